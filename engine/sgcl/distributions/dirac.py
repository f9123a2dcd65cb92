"""A certain value."""

from dataclasses import dataclass

from sgcl.core import (
    AMOUNT,
    Argument,
    Distribution,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.formulas import Real


@dataclass(slots=True, eq=False)
class Dirac(Distribution):
    value: Real

    domains = (AMOUNT,)

    def support(self, supports: Supports) -> Support:
        return of_number(self.value, supports)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Dirac", (self.value,)


ENTRIES = (
    Entry(
        "Dirac",
        (Slot("a", "value", AMOUNT),),
        True,
        "Always a.",
        "a",
        "a",
        "x^a",
        Dirac,
    ),
)
