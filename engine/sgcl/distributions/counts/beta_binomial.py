"""Successes in trials that share one unknown chance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sgcl.core import COUNT, POSITIVE, Argument, Count, Support, Supports
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Choose, Over, Product, Rising
from sgcl.distributions.kinds import ONE, Finite, Law, count, whole
from sgcl.formulas import Real
from sgcl.formulas.libraries import np

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class BetaBinomial(Finite):
    trials: Count
    alpha: Real
    beta: Real

    domains = (COUNT, POSITIVE, POSITIVE)

    def support(self, supports: Supports) -> Support:
        return Support(True, 0, of_number(self.trials, supports).high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "BetaBinomial", (self.trials, self.alpha, self.beta)

    def outcomes(self) -> tuple[int, Count]:
        return 0, self.trials

    def mass(self, value: Count) -> Product:
        failures = Rising(self.beta, count(self.trials - value))
        every = Over(Rising(self.alpha + self.beta, self.trials))
        return [Choose(self.trials, value), Rising(self.alpha, value), failures, every]

    def masses(self, numbers: Numbers, values: Ints) -> Array:
        trials, rising = whole(self.trials), numbers.rising
        ways = numbers.binomials_of(trials, values) * rising(self.alpha, values)
        every = numbers.array([numbers.scalars.rising(self.alpha + self.beta, trials)])
        return ways * rising(self.beta, trials - values) * numbers.reciprocal(every)

    def factorial_moment(self, order: int) -> list[Product]:
        every = Over(Rising(self.alpha + self.beta, order))
        return [[Choose(self.trials, order), Rising(self.alpha, order), every]]

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        chances = rng.beta(of(self.alpha), of(self.beta), size)
        return rng.binomial(np.rint(of(self.trials)).astype(np.int64), chances)

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        both = self.alpha + self.beta
        mean = self.trials * self.alpha / both
        return mean, mean * self.beta / both * (both + self.trials) / (both + 1)

    def surrogate(self) -> Law:
        return BetaBinomial(self.trials, ONE, ONE)


ENTRIES = (
    Entry(
        "BetaBinomial",
        (
            Slot("n", "number of trials", COUNT),
            Slot("a", "weight towards success", POSITIVE),
            Slot("b", "weight towards failure", POSITIVE),
        ),
        True,
        "The successes in n trials that share one chance, which is drawn from Beta(a, b).",
        "0, …, n",
        "n·a / (a + b)",
        "₂F₁(−n, a; a + b; 1 − x)",
        lambda trials, alpha, beta: BetaBinomial(count(trials), alpha, beta),
        enumerates=True,
    ),
)
