"""The marked items in a sample that is drawn without replacement."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sgcl.core import COUNT, Argument, Count, Support, Supports
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Choose, Product
from sgcl.distributions.kinds import Finite, Law, count
from sgcl.formulas import Real, apply
from sgcl.formulas.libraries import np

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class Hypergeometric(Finite):
    total: Count
    marked: Count  # at most `total`
    drawn: Count  # at most `total`

    domains = (COUNT, COUNT, COUNT)

    def support(self, supports: Supports) -> Support:
        highs = [of_number(count, supports).high for count in (self.marked, self.drawn)]
        high = min((each for each in highs if each is not None), default=None)
        low = of_number(self.marked + self.drawn - self.total, supports).low
        return Support(True, max(low if high is None else min(low, high), 0), high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Hypergeometric", (self.total, self.marked, self.drawn)

    def ordered(self) -> list[tuple[Real | int, Real | int, str]]:
        return [
            (self.marked, self.total, "The marked items must not outnumber all items"),
            (self.drawn, self.total, "The sample must not outnumber all items"),
        ]

    def outcomes(self) -> tuple[Real, Real]:
        overlap = self.marked + self.drawn - self.total
        return apply("max", overlap, 0), apply("min", self.marked, self.drawn)

    def mass(self, value: Count) -> Product:
        others = Choose(count(self.total - self.marked), count(self.drawn - value))
        return [Choose(self.marked, value), others, Choose(self.total, self.drawn, divides=True)]

    def factorial_moment(self, order: int) -> list[Product]:
        # With fewer items than the order, the first factor is 0 and the divisor must not be.
        every = Choose(count(apply("max", self.total, order)), order, divides=True)
        return [[Choose(self.marked, order), Choose(self.drawn, order), every]]

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        counts = (self.marked, self.total - self.marked, self.drawn)
        marked, others, drawn = (np.rint(of(each)).astype(np.int64) for each in counts)
        return rng.hypergeometric(marked, others, drawn, size)

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        every, others = apply("max", self.total, 1), apply("max", self.total - 1, 1)
        mean = self.drawn * self.marked / every
        return mean, mean * (self.total - self.marked) / every * (self.total - self.drawn) / others

    def surrogate(self) -> Law:
        return self


def _hypergeometric(*counts: Real) -> Hypergeometric:
    return Hypergeometric(*map(count, counts))


ENTRIES = (
    Entry(
        "Hypergeometric",
        (
            Slot("total", "number of items", COUNT),
            Slot("marked", "number of marked items", COUNT),
            Slot("drawn", "size of the sample", COUNT),
        ),
        True,
        "The marked items in a sample that is drawn without replacement.",
        "0, …, min(marked, drawn)",
        "drawn·marked / total",
        "Σ C(marked, k)·C(total − marked, drawn − k)·x^k / C(total, drawn)",
        _hypergeometric,
    ),
)
