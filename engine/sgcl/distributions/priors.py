"""The priors of parameters. Each has a density, and a range that its arguments give."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from sgcl.core import POSITIVE, Domain
from sgcl.formulas import Real

_ZERO, _ONE = Fraction(0), Fraction(1)


class PriorFamily(NamedTuple):
    name: str
    arguments: dict[str, Domain | None]  # None takes any real number
    summary: str
    range: Callable[..., tuple[Real | None, Real | None]]  # given the arguments
    # Its name in scipy.stats, and the keywords there, given the arguments and an exponential.
    scipy_name: str
    scipy_keywords: Callable[..., dict[str, object]]

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"


_FAMILIES = (
    PriorFamily(
        "Beta",
        {"a": POSITIVE, "b": POSITIVE},
        "A probability, with mean a / (a + b).",
        lambda a, b: (_ZERO, _ONE),
        "beta",
        lambda exp, a, b: {"a": a, "b": b},
    ),
    PriorFamily(
        "Gamma",
        {"shape": POSITIVE, "rate": POSITIVE},
        "A positive number, with mean shape / rate.",
        lambda shape, rate: (_ZERO, None),
        "gamma",
        lambda exp, shape, rate: {"a": shape, "scale": 1 / rate},
    ),
    PriorFamily(
        "Exponential",
        {"rate": POSITIVE},
        "A positive number, with mean 1 / rate.",
        lambda rate: (_ZERO, None),
        "expon",
        lambda exp, rate: {"scale": 1 / rate},
    ),
    PriorFamily(
        "UniformCont",
        {"a": None, "b": None},
        "A real number spread evenly from a to b.",
        lambda a, b: (a, b),
        "uniform",
        lambda exp, a, b: {"loc": a, "scale": b - a},
    ),
    PriorFamily(
        "Normal",
        {"mean": None, "sd": POSITIVE},
        "Any real number. It takes a standard deviation, not a variance or a precision.",
        lambda mean, sd: (None, None),
        "norm",
        lambda exp, mean, sd: {"loc": mean, "scale": sd},
    ),
    PriorFamily(
        "LogNormal",
        {"mu": None, "sigma": POSITIVE},
        "A positive number whose log is Normal(mu, sigma).",
        lambda mu, sigma: (_ZERO, None),
        "lognorm",
        lambda exp, mu, sigma: {"s": sigma, "scale": exp(mu)},
    ),
    PriorFamily(
        "HalfNormal",
        {"sd": POSITIVE},
        "The absolute value of Normal(0, sd).",
        lambda sd: (_ZERO, None),
        "halfnorm",
        lambda exp, sd: {"scale": sd},
    ),
)
PRIORS = {family.name: family for family in _FAMILIES}
