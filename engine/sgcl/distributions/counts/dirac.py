"""A certain value."""

from dataclasses import dataclass

from sgcl.core import (
    AMOUNT,
    Argument,
    Count,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Product
from sgcl.distributions.kinds import Finite, Law
from sgcl.formulas import Real


@dataclass(slots=True, eq=False)
class Dirac(Finite):
    value: Real

    domains = (AMOUNT,)

    def support(self, supports: Supports) -> Support:
        return of_number(self.value, supports)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Dirac", (self.value,)

    def outcomes(self) -> tuple[Real, Real]:
        return self.value, self.value

    def mass(self, value: Count) -> Product:
        return []

    def surrogate(self) -> Law:
        return self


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
