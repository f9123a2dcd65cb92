"""The priors of parameters. Each has a density, and a range that its arguments give."""

from collections.abc import Callable
from fractions import Fraction
from math import e
from typing import Any, NamedTuple

from sgcl.core import POSITIVE, Domain
from sgcl.formulas import Real, apply

_ZERO, _ONE = Fraction(0), Fraction(1)


class PriorFamily(NamedTuple):
    name: str
    arguments: dict[str, Domain | None]  # None takes any real number
    summary: str
    range: Callable[..., tuple[Real | None, Real | None]]  # given the arguments
    log_density: Callable[..., Real]  # given the value, then the arguments
    quantile: Callable[..., Any]  # given scipy.special, levels and the arguments, all arrays

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"


def _log(value: Real | int) -> Real:
    return apply("log", value)


def _log_gamma(value: Real) -> Real:
    return apply("log_rising", 1, value - 1)


def _gamma(x: Real, shape: Real, rate: Real) -> Real:
    return shape * _log(rate) - _log_gamma(shape) + (shape - 1) * _log(x) - rate * x


def _beta(x: Real, a: Real, b: Real) -> Real:
    scale = _log_gamma(a + b) - _log_gamma(a) - _log_gamma(b)
    return scale + (a - 1) * _log(x) + (b - 1) * _log(1 - x)


def _normal(x: Real, mean: Real, sd: Real) -> Real:
    """Γ(1/2) is the root of π."""
    z = (x - mean) / sd
    return -z * z / 2 - _log(sd) - _log(2) / 2 - _log_gamma(_ONE / 2)


_FAMILIES = (
    PriorFamily(
        "Beta",
        {"a": POSITIVE, "b": POSITIVE},
        "A probability, with mean a / (a + b).",
        lambda a, b: (_ZERO, _ONE),
        _beta,
        lambda special, level, a, b: special.betaincinv(a, b, level),
    ),
    PriorFamily(
        "Gamma",
        {"shape": POSITIVE, "rate": POSITIVE},
        "A positive number, with mean shape / rate.",
        lambda shape, rate: (_ZERO, None),
        _gamma,
        lambda special, level, shape, rate: special.gammaincinv(shape, level) / rate,
    ),
    PriorFamily(
        "Exponential",
        {"rate": POSITIVE},
        "A positive number, with mean 1 / rate.",
        lambda rate: (_ZERO, None),
        lambda x, rate: _log(rate) - rate * x,
        lambda special, level, rate: -special.log1p(-level) / rate,
    ),
    PriorFamily(
        "UniformCont",
        {"a": None, "b": None},
        "A real number spread evenly from a to b.",
        lambda a, b: (a, b),
        lambda x, a, b: -_log(b - a),
        lambda special, level, a, b: a + (b - a) * level,
    ),
    PriorFamily(
        "Normal",
        {"mean": None, "sd": POSITIVE},
        "Any real number. It takes a standard deviation, not a variance or a precision.",
        lambda mean, sd: (None, None),
        _normal,
        lambda special, level, mean, sd: mean + sd * special.ndtri(level),
    ),
    PriorFamily(
        "LogNormal",
        {"mu": None, "sigma": POSITIVE},
        "A positive number whose log is Normal(mu, sigma).",
        lambda mu, sigma: (_ZERO, None),
        lambda x, mu, sigma: _normal(_log(x), mu, sigma) - _log(x),
        lambda special, level, mu, sigma: e ** (mu + sigma * special.ndtri(level)),
    ),
    PriorFamily(
        "HalfNormal",
        {"sd": POSITIVE},
        "The absolute value of Normal(0, sd).",
        lambda sd: (_ZERO, None),
        lambda x, sd: _normal(x, _ZERO, sd) + _log(2),
        lambda special, level, sd: sd * special.ndtri((1 + level) / 2),
    ),
)
PRIORS = {family.name: family for family in _FAMILIES}
