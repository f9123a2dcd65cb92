"""Failures before so many successes. Geometric has one success."""

from dataclasses import dataclass
from fractions import Fraction

from sgcl.core import (
    AMOUNT,
    CHANCE,
    Argument,
    Distribution,
    Support,
    Supports,
)
from sgcl.core.support import COUNTS
from sgcl.distributions.entry import SUCCESS, Entry, Slot
from sgcl.formulas import Real


@dataclass(slots=True, eq=False)
class NegBinomial(Distribution):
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
        "The failures before the n-th success.",
        "0, 1, 2, …",
        "n·(1 − p) / p",
        "(p / (1 − (1 − p)·x))^n",
        NegBinomial,
    ),
)
