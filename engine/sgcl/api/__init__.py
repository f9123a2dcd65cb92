"""The Python interface. Its names are used from the package itself: `sgcl.infer`."""

from sgcl.api.checks import assess, compare, simulate
from sgcl.api.entry import fit, infer, likelihood
from sgcl.api.errors import Diagnostic, ModelError, ModelWarning
from sgcl.api.estimates import Estimate, Fit
from sgcl.api.likelihoods import Likelihood
from sgcl.api.posterior import Posterior
from sgcl.api.result import Result, Site
from sgcl.api.studies import Assessment, Simulation
from sgcl.presentation.frames import Table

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
