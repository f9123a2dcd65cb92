"""One module for each distribution. The checker, the engine, the editor and the docs read them."""

from importlib import import_module

from sgcl.distributions.beta import Beta
from sgcl.distributions.binomial import Binomial
from sgcl.distributions.categorical import Categorical
from sgcl.distributions.dirac import Dirac
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.gamma import Gamma
from sgcl.distributions.hypergeometric import Hypergeometric
from sgcl.distributions.negative_binomial import NegBinomial
from sgcl.distributions.poisson import Poisson
from sgcl.distributions.priors import PRIORS, PriorFamily
from sgcl.distributions.uniform_counts import UniformDisc
from sgcl.distributions.uniform_reals import UniformCont

# The registry: the modules whose `ENTRIES` are the distributions of the language.
_MODULES = (
    "binomial",
    "categorical",
    "dirac",
    "hypergeometric",
    "negative_binomial",
    "poisson",
    "uniform_counts",
    "uniform_reals",
    "gamma",
    "beta",
)
DISTRIBUTIONS: dict[str, Entry] = {
    entry.name: entry
    for module in _MODULES
    for entry in import_module(f"{__name__}.{module}").ENTRIES
}

__all__ = [
    "DISTRIBUTIONS",
    "PRIORS",
    "Beta",
    "Binomial",
    "Categorical",
    "Dirac",
    "Entry",
    "Gamma",
    "Hypergeometric",
    "NegBinomial",
    "Poisson",
    "PriorFamily",
    "Slot",
    "UniformCont",
    "UniformDisc",
]
