"""A certain value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from sgcl.distributions.kinds import Of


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

    def quantiles(self, levels: Any, of: Of) -> Any:
        return of(self.value) + 0 * levels

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        return self.value, 0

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
