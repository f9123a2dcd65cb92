"""One module for each distribution. The checker, the engine, the editor and the docs read them."""

from importlib import import_module

from sgcl.distributions.counts.beta_binomial import BetaBinomial
from sgcl.distributions.counts.binomial import Binomial
from sgcl.distributions.counts.categorical import Categorical
from sgcl.distributions.counts.dirac import Dirac
from sgcl.distributions.counts.hypergeometric import Hypergeometric
from sgcl.distributions.counts.negative_binomial import NegBinomial, Offspring
from sgcl.distributions.counts.poisson import Poisson
from sgcl.distributions.counts.truncated import Truncated, truncated
from sgcl.distributions.counts.uniform import UniformDisc
from sgcl.distributions.entry import Entry, PriorFamily, Slot
from sgcl.distributions.reals.beta import Beta
from sgcl.distributions.reals.gamma import Gamma
from sgcl.distributions.reals.uniform import UniformCont

# The registry: the modules whose `ENTRIES` are the distributions of variables and of parameters.
_MODULES = (
    "counts.beta_binomial",
    "counts.binomial",
    "counts.categorical",
    "counts.dirac",
    "counts.hypergeometric",
    "counts.multinomial",
    "counts.negative_binomial",
    "counts.poisson",
    "counts.truncated",
    "counts.uniform",
    "reals.beta",
    "reals.gamma",
    "reals.uniform",
    "reals.normal",
    "reals.heavy_tailed",
)
_ENTRIES = [each for name in _MODULES for each in import_module(f"{__name__}.{name}").ENTRIES]
DISTRIBUTIONS = {each.name: each for each in _ENTRIES if isinstance(each, Entry)}
PRIORS = {each.name: each for each in _ENTRIES if isinstance(each, PriorFamily)}
WRITTEN_PRIORS = {name: family for name, family in PRIORS.items() if not family.hidden}

__all__ = [
    "DISTRIBUTIONS",
    "PRIORS",
    "WRITTEN_PRIORS",
    "Beta",
    "BetaBinomial",
    "Binomial",
    "Categorical",
    "Dirac",
    "Entry",
    "Gamma",
    "Hypergeometric",
    "NegBinomial",
    "Offspring",
    "Poisson",
    "PriorFamily",
    "Slot",
    "Truncated",
    "UniformCont",
    "UniformDisc",
    "truncated",
]
