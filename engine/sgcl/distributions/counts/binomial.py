"""Successes in independent trials. Bernoulli has one trial."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    COUNT,
    PROBABILITY,
    Argument,
    Count,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.entry import SUCCESS, Entry, Slot
from sgcl.distributions.factors import Choose, Power, Product
from sgcl.distributions.kinds import HALF, Law, Tailed, count, number, whole
from sgcl.formulas import Function, Real
from sgcl.formulas.libraries import np

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.arithmetic.scalars import Scalar, Scalars
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class Binomial(Tailed):
    trials: Count | str
    chance: Real | str

    domains = (COUNT, PROBABILITY)

    def support(self, supports: Supports) -> Support:
        return Support(True, 0, of_number(self.trials, supports).high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return (
            ("Bernoulli", (self.chance,))
            if self.trials == 1
            else ("Binomial", (self.trials, self.chance))
        )

    def outcomes(self) -> tuple[int, Real | int]:
        return 0, number(self.trials)

    def mass(self, value: Count) -> Product:
        trials, chance = count(self.trials), number(self.chance)
        return [Choose(trials, value), Power(chance, value), Power(1 - chance, trials - value)]

    def factorial_moment(self, order: int) -> list[Product]:
        return [[Choose(count(self.trials), order), Power(number(self.chance), order)]]

    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """C(n, k)·p^k·(1 − p + p·w)^(n − k)."""
        scalars, trials, chance = numbers.scalars, whole(self.trials), number(self.chance)
        p, q = scalars.of(chance), scalars.of(1 - chance)
        found = numbers.binomials_of(trials, orders) * numbers.constant_powers(chance, orders)
        # A power of any size is taken as a single number, and only the rest entry by entry.
        top = min(int(orders.max()), trials)
        rest = (top - orders).clip(0)
        found = found * numbers.each_power(points, lambda w: q + p * scalars.value(w), rest)
        return found * numbers.each(
            points, lambda w: scalars.power(q + p * scalars.value(w), trials - top)
        )

    def tail(self) -> tuple[Function, tuple[Real | int, ...]]:
        chance = number(self.chance)
        return "binomial_between", (number(self.trials), chance, 1 - chance)

    def tilted(self, scalars: Scalars, point: int, order: int) -> tuple[Function, list[Scalar]]:
        of, chance, left = scalars.of, number(self.chance), max(whole(self.trials) - order, 0)
        return "binomial_between", [of(left), of(chance) * scalars.value(point), of(1 - chance)]

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        trials = np.rint(of(self.trials)).astype(np.int64)
        return rng.binomial(trials, np.clip(of(self.chance), 0, 1), size)

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        trials, chance = number(self.trials), number(self.chance)
        return trials * chance, trials * chance * (1 - chance)

    def surrogate(self) -> Law:
        certain = isinstance(self.chance, str) or self.chance in (0, 1)
        return self if certain else Binomial(self.trials, HALF)


def binomial(trials: Real | str, chance: Real | str) -> Binomial:
    return Binomial(trials if isinstance(trials, str) else count(trials), chance)


ENTRIES = (
    Entry(
        "Bernoulli",
        (Slot("p", SUCCESS, PROBABILITY, "unit"),),
        True,
        "1 with chance p, otherwise 0.",
        "0, 1",
        "p",
        "1 − p + p·x",
        lambda chance: Binomial(1, chance),
    ),
    Entry(
        "Binomial",
        (
            Slot("n", "number of trials", COUNT, "integer"),
            Slot("p", SUCCESS, PROBABILITY, "unit"),
        ),
        True,
        "The successes in n independent trials. Either parameter may be a variable, but not both.",
        "0, …, n",
        "n·p",
        "(1 − p + p·x)^n",
        binomial,
    ),
)
