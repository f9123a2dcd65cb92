"""From written expressions and declarations to numbers, formulas and data."""
