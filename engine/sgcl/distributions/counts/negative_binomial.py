"""Failures before so many successes. Geometric has one success."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    AMOUNT,
    CHANCE,
    Argument,
    Count,
    Support,
    Supports,
)
from sgcl.core.support import COUNTS
from sgcl.distributions.entry import SUCCESS, Entry, Slot
from sgcl.distributions.factors import Multichoose, Power, Product
from sgcl.distributions.kinds import HALF, ONE, Law, Series, Tailed, number
from sgcl.formulas import Function, Real, variable

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.arithmetic.scalars import Scalar, Scalars
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class NegBinomial(Tailed):
    successes: Real | str
    chance: Real | str  # a variable only where it is observed, and the successes are whole

    domains = (AMOUNT, CHANCE)

    def support(self, supports: Supports) -> Support:
        return COUNTS

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return (
            ("Geometric", (self.chance,))
            if self.successes == 1
            else ("NegBinomial", (self.successes, self.chance))
        )

    def outcomes(self) -> tuple[int, None]:
        return 0, None

    def mass(self, value: Count) -> Product:
        successes, chance = number(self.successes), number(self.chance)
        return [Multichoose(successes, value), Power(1 - chance, value), Power(chance, successes)]

    def factorial_moment(self, order: int) -> list[Product]:
        chance = number(self.chance)
        odds = [Power(1 - chance, order), Power(chance, -order)]
        return [[Multichoose(number(self.successes), order), *odds]]

    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """C(n + k − 1, k)·(q / d)^k·(p / d)^n, where q = 1 − p and d = p + q·(1 − w)."""
        scalars, successes, chance = numbers.scalars, number(self.successes), number(self.chance)
        p, q, deficit = scalars.of(chance), scalars.of(1 - chance), scalars.deficit
        ratios = numbers.each_power(points, lambda w: q / (p + q * deficit(w)), orders)
        scale = numbers.each(points, lambda w: scalars.power(p / (p + q * deficit(w)), successes))
        if successes == 1:
            return ratios * scale
        ways = numbers.rising(successes, orders) * numbers.inverse_factorials(orders)
        return ratios * scale * ways

    def tail(self) -> tuple[Function, tuple[Real | int, ...]]:
        chance = number(self.chance)
        return "negbinomial_between", (number(self.successes), 1 - chance, chance)

    def tilted(self, scalars: Scalars, point: int, order: int) -> tuple[Function, list[Scalar]]:
        p, q = scalars.of(number(self.chance)), scalars.of(1 - number(self.chance))
        weights = q * scalars.value(point), p + q * scalars.deficit(point)
        return "negbinomial_between", [scalars.of(number(self.successes) + order), *weights]

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        chance = variable(self.chance) if isinstance(self.chance, str) else self.chance
        return rng.poisson(rng.gamma(of(self.successes), of(1 - chance) / of(chance), size))

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        chance = number(self.chance)
        mean = number(self.successes) * (ONE - chance) / chance
        return mean, mean / chance

    def surrogate(self) -> Law:
        if isinstance(self.chance, str) or self.chance == 1 or not self.successes:
            return self
        return NegBinomial(self.successes if isinstance(self.successes, str) else ONE, HALF)


@dataclass(slots=True, eq=False)
class Offspring(Series):
    """NegBinomial(size·parents, chance): each parent has its own, as in a branching process."""

    size: Real
    chance: Real
    parents: str | int  # a number only where a case has been put in

    domains = (AMOUNT, CHANCE, AMOUNT)

    def by_cases(self) -> NegBinomial:
        parents = variable(self.parents) if isinstance(self.parents, str) else self.parents
        return NegBinomial(self.size * parents, self.chance)

    def support(self, supports: Supports) -> Support:
        return COUNTS

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return self.by_cases().written()

    def outcomes(self) -> tuple[int, None]:
        return 0, None

    def mass(self, value: Count) -> Product:
        return self.by_cases().mass(value)

    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        return self.by_cases().series(numbers, points, orders)

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        return self.by_cases().sample(rng, of, size)

    def surrogate(self) -> Law:
        return self.by_cases().surrogate()


ENTRIES = (
    Entry(
        "Geometric",
        (Slot("p", SUCCESS, CHANCE),),
        True,
        "The failures before the first success.",
        "0, 1, 2, …",
        "(1 − p) / p",
        "p / (1 − (1 − p)·x)",
        lambda chance: NegBinomial(Fraction(1), chance),
    ),
    Entry(
        "NegBinomial",
        (
            Slot("n", "number of successes", AMOUNT, "integer"),
            Slot("p", SUCCESS, CHANCE),
        ),
        True,
        "The failures before the n-th success. As in R, NegBinomial(mean = m, size = k) has the "
        "variance m + m² / k; both may be proportional to one count.",
        "0, 1, 2, …",
        "n·(1 − p) / p",
        "(p / (1 − (1 − p)·x))^n",
        NegBinomial,
    ),
)
