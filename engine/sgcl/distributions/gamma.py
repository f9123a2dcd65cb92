"""A positive real number. Exponential has shape 1."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from sgcl.core import (
    POSITIVE,
    Argument,
    Support,
    Supports,
)
from sgcl.core.support import REALS
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.kinds import ONE, Continuous, Law, number
from sgcl.formulas import Real

if TYPE_CHECKING:
    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers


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
        rate, log, power = scalars.of(self.rate), scalars.log, scalars.power
        if points.size == 1 and orders.size == 1:
            slowed, order = rate - log(points.item()), orders.item()
            moment = scalars.rising(shape, order) / power(slowed, order)
            return numbers.array([moment * power(rate / slowed, shape)]).reshape(*orders.shape)
        scale = numbers.each(points, lambda w: power(rate / (rate - log(w)), shape))
        found = numbers.each_power(points, lambda w: rate - log(w), -orders)
        return found * numbers.rising(shape, orders) * scale

    def surrogate(self) -> Law:
        return Gamma(ONE, ONE) if self.shape and not isinstance(self.shape, str) else self


ENTRIES = (
    Entry(
        "Exponential",
        (Slot("rate", "rate", POSITIVE),),
        False,
        "The wait for an event that happens at a steady rate.",
        "[0, ∞)",
        "1 / rate",
        "rate / (rate − t)",
        lambda rate: Gamma(Fraction(1), rate),
    ),
    Entry(
        "Gamma",
        (Slot("shape", "shape", POSITIVE, "any"), Slot("rate", "rate", POSITIVE)),
        False,
        "A positive real number, the usual prior for a rate. It takes a rate, not a scale.",
        "[0, ∞)",
        "shape / rate",
        "(rate / (rate − t))^shape",
        Gamma,
    ),
)
