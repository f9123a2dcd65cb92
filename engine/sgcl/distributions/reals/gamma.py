"""A positive real number. Exponential has shape 1."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    POSITIVE,
    Argument,
    Support,
    Supports,
)
from sgcl.core.support import REALS
from sgcl.distributions.entry import Entry, PriorFamily, Slot, above_zero
from sgcl.distributions.kinds import ONE, Continuous, Law, log, log_gamma, number
from sgcl.formulas import Real
from sgcl.formulas.libraries import np, special

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class Gamma(Continuous):
    shape: Real | str  # a variable may be real, and gives 0 where it is 0
    rate: Real

    domains = (POSITIVE, POSITIVE)

    def support(self, supports: Supports) -> Support:
        return REALS

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return (
            ("Exponential", (self.rate,)) if self.shape == 1 else ("Gamma", (self.shape, self.rate))
        )

    def moments(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """a·(a + 1)·…·(a + k − 1)·r^a / (r − log w)^(a + k), for the shape a and the rate r."""
        scalars, shape = numbers.scalars, number(self.shape)
        rate, log_of, power = scalars.of(self.rate), scalars.log, scalars.power
        if points.size == 1 and orders.size == 1:
            slowed, order = rate - log_of(points.item()), orders.item()
            moment = scalars.rising(shape, order) / power(slowed, order)
            return numbers.array([moment * power(rate / slowed, shape)]).reshape(*orders.shape)
        scale = numbers.each(points, lambda w: power(rate / (rate - log_of(w)), shape))
        found = numbers.each_power(points, lambda w: rate - log_of(w), -orders)
        return found * numbers.rising(shape, orders) * scale

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        return rng.gamma(of(self.shape), 1 / of(self.rate), size)

    def quantiles(self, levels: Any, of: Of) -> Any:
        shape = of(self.shape)
        return np.where(shape == 0, 0.0, special.gammaincinv(shape, levels)) / of(self.rate)

    def surrogate(self) -> Law:
        return Gamma(ONE, ONE) if self.shape and not isinstance(self.shape, str) else self


def _log_height(shape: Real, rate: Real) -> Real:
    return shape * log(rate) - log_gamma(shape)


_EXPONENTIAL = Entry(
    "Exponential",
    (Slot("rate", "rate", POSITIVE),),
    False,
    "The wait for an event that happens at a steady rate.",
    "[0, ∞)",
    "1 / rate",
    "rate / (rate − t)",
    lambda rate: Gamma(Fraction(1), rate),
)
_GAMMA = Entry(
    "Gamma",
    (Slot("shape", "shape", POSITIVE, "any"), Slot("rate", "rate", POSITIVE)),
    False,
    "A positive real number, the usual prior for a rate. It takes a rate, not a scale.",
    "[0, ∞)",
    "shape / rate",
    "(rate / (rate − t))^shape",
    Gamma,
)
ENTRIES = (
    _EXPONENTIAL,
    _GAMMA,
    _GAMMA.as_prior(
        "A positive number, with mean shape / rate.",
        above_zero,
        lambda x, shape, rate: _log_height(shape, rate) + (shape - 1) * log(x) - rate * x,
        lambda special, level, shape, rate: special.gammaincinv(shape, level) / rate,
    ),
    _EXPONENTIAL.as_prior(
        "A positive number, with mean 1 / rate.",
        above_zero,
        lambda x, rate: log(rate) - rate * x,
        lambda special, level, rate: -special.log1p(-level) / rate,
    ),
    PriorFamily(
        "InverseGamma",
        {"shape": POSITIVE, "scale": POSITIVE},
        "A positive number whose reciprocal is Gamma(shape, scale), with the scale as the rate.",
        above_zero,
        lambda x, shape, scale: _log_height(shape, scale) - (shape + 1) * log(x) - scale / x,
        lambda special, level, shape, scale: scale / special.gammainccinv(shape, level),
    ),
)
