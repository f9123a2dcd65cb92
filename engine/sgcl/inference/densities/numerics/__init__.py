"""Numbers, formulas, curves and integrals. Nothing here knows of programs or plans."""
