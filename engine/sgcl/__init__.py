"""Exact Bayesian inference for discrete models written in SGCL.

>>> import sgcl
>>> sgcl.infer("X ~ Poisson(20); observe 2 ~ Binomial(X, 0.1); return X;").mean
20.0

The names in `__all__` are the whole public interface; docs/python.md describes them.
"""

from typing import TYPE_CHECKING

__all__ = [
    "Assessment",
    "Diagnostic",
    "Estimate",
    "Fit",
    "Likelihood",
    "ModelError",
    "ModelWarning",
    "Posterior",
    "Result",
    "Simulation",
    "Site",
    "Table",
    "assess",
    "compare",
    "fit",
    "infer",
    "likelihood",
    "simulate",
]
__version__: str

if TYPE_CHECKING:
    from sgcl.api import (
        Assessment,
        Diagnostic,
        Estimate,
        Fit,
        Likelihood,
        ModelError,
        ModelWarning,
        Posterior,
        Result,
        Simulation,
        Site,
        Table,
        assess,
        compare,
        fit,
        infer,
        likelihood,
        simulate,
    )
else:
    # Loaded on first use, so that the command line and the server do not pay for numpy here.
    def __getattr__(name):
        if name == "__version__":
            from importlib.metadata import version

            return version("sgcl-lsp")
        if name in __all__:
            from sgcl import api

            return getattr(api, name)
        raise AttributeError(f"module 'sgcl' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
