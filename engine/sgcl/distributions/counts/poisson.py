"""A count of independent events."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    AMOUNT,
    Argument,
    Count,
    Support,
    Supports,
)
from sgcl.core.support import COUNTS
from sgcl.distributions.counts.negative_binomial import NegBinomial
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Exp, OverFactorial, Power, Product
from sgcl.distributions.kinds import HALF, ONE, Law, Tailed
from sgcl.formulas import Function, Real, variable

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.arithmetic.scalars import Scalar, Scalars
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class Poisson(Tailed):
    rate: Real
    times: str | None = None  # a variable that multiplies the rate

    domains = (AMOUNT, AMOUNT)

    def support(self, supports: Supports) -> Support:
        return COUNTS

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Poisson", (self.rate if self.times is None else self.rate * variable(self.times),)

    def by_cases(self) -> Law:
        return self if self.times is None else Poisson(self.rate * variable(self.times))

    def outcomes(self) -> tuple[int, None]:
        return 0, None

    def mass(self, value: Count) -> Product:
        return [Power(self.rate, value), OverFactorial(value), Exp(-self.rate)]

    def factorial_moment(self, order: int) -> list[Product]:
        return [[Power(self.rate, order), OverFactorial(order)]]

    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """λ^k / k!·exp(−λ·(1 − w))."""
        scalars, rate = numbers.scalars, numbers.scalars.of(self.rate)
        found = numbers.constant_powers(self.rate, orders) * numbers.inverse_factorials(orders)
        return found * numbers.each(points, lambda w: scalars.exp(-rate * scalars.deficit(w)))

    def tail(self) -> tuple[Function, tuple[Real | int, ...]]:
        return "poisson_between", (self.rate,)

    def tilted(self, scalars: Scalars, point: int, order: int) -> tuple[Function, list[Scalar]]:
        return "poisson_between", [scalars.of(self.rate) * scalars.value(point)]

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        return rng.poisson(of(self.rate) * of(self.times or 1), size)

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        return self.rate, self.rate

    def surrogate(self) -> Law:
        return NegBinomial(self.times or ONE, HALF) if self.rate else self


def _poisson(rate: Real | str) -> Poisson:
    return Poisson(Fraction(1), rate) if isinstance(rate, str) else Poisson(rate)


ENTRIES = (
    Entry(
        "Poisson",
        (Slot("λ", "rate", AMOUNT, "multiple"),),
        True,
        "A count of independent events, of which λ are expected.",
        "0, 1, 2, …",
        "λ",
        "e^(λ·(x − 1))",
        _poisson,
    ),
)
