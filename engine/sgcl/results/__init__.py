"""What inference is asked and what it answers. Importing this loads no numerical library."""

from sgcl.results.findings import Estimate, InferenceError, Notice
from sgcl.results.inference import BranchSite, Inference, LoopSite, Site, ValueSite
from sgcl.results.options import DEFAULT_DRAWS, DEFAULT_LEVEL, DEFAULT_LEVELS, FLOAT_BITS, Options
from sgcl.results.parameters import Fit, FittedParameter, IntegratedParameter, Integration, Sampling
from sgcl.results.posteriors import (
    PROMISED_DIGITS,
    Atom,
    Density,
    Figure,
    Masses,
    Posterior,
    RealDistribution,
)

__all__ = [
    "DEFAULT_DRAWS",
    "DEFAULT_LEVEL",
    "DEFAULT_LEVELS",
    "FLOAT_BITS",
    "PROMISED_DIGITS",
    "Atom",
    "BranchSite",
    "Density",
    "Estimate",
    "Figure",
    "Fit",
    "FittedParameter",
    "Inference",
    "InferenceError",
    "IntegratedParameter",
    "Integration",
    "LoopSite",
    "Masses",
    "Notice",
    "Options",
    "Posterior",
    "RealDistribution",
    "Sampling",
    "Site",
    "ValueSite",
]
