"""A real number from 0 to 1."""

from dataclasses import dataclass

from sgcl.core import (
    POSITIVE,
    Argument,
    Distribution,
    Support,
    Supports,
)
from sgcl.distributions.entry import Entry, Slot
from sgcl.formulas import Real


@dataclass(slots=True, eq=False)
class Beta(Distribution):
    alpha: Real
    beta: Real

    domains = (POSITIVE, POSITIVE)

    def support(self, supports: Supports) -> Support:
        return Support(False, 0, 1)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Beta", (self.alpha, self.beta)


ENTRIES = (
    Entry(
        "Beta",
        (
            Slot("a", "weight towards 1", POSITIVE),
            Slot("b", "weight towards 0", POSITIVE),
        ),
        False,
        "A real number from 0 to 1, the usual prior for a probability.",
        "[0, 1]",
        "a / (a + b)",
        "₁F₁(a; a + b; t)",
        Beta,
    ),
)
