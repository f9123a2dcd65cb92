"""The exact distributions of real variables and of returned expressions.

`tracing` follows a quantity back to the continuous draws and the counts that it is made of. The
weights there make its posterior a finite mixture (`mixtures`), whose densities are known in
closed form. Only their integrals are numerical (`curves`, `pieces`, `laws`).
"""
