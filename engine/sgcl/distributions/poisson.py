"""A count of independent events."""

from dataclasses import dataclass
from fractions import Fraction

from sgcl.core import (
    AMOUNT,
    Argument,
    Distribution,
    Support,
    Supports,
)
from sgcl.core.support import COUNTS
from sgcl.distributions.entry import Entry, Slot
from sgcl.formulas import Real, variable


@dataclass(slots=True, eq=False)
class Poisson(Distribution):
    rate: Real
    times: str | None = None  # a variable that multiplies the rate

    domains = (AMOUNT, AMOUNT)

    def support(self, supports: Supports) -> Support:
        return COUNTS

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Poisson", (self.rate if self.times is None else self.rate * variable(self.times),)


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
