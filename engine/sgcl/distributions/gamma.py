"""A positive real number. Exponential has shape 1."""

from dataclasses import dataclass
from fractions import Fraction

from sgcl.core import (
    POSITIVE,
    Argument,
    Distribution,
    Support,
    Supports,
)
from sgcl.core.support import REALS
from sgcl.distributions.entry import Entry, Slot
from sgcl.formulas import Real


@dataclass(slots=True, eq=False)
class Gamma(Distribution):
    shape: Real | str  # a variable may be real, and gives 0 where it is 0
    rate: Real

    domains = (POSITIVE, POSITIVE)

    def support(self, supports: Supports) -> Support:
        return REALS

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return (
            ("Exponential", (self.rate,)) if self.shape == 1 else ("Gamma", (self.shape, self.rate))
        )


ENTRIES = (
    Entry(
        "Exponential",
        (Slot("rate", "rate", POSITIVE),),
        False,
        "The wait for an event that happens at a steady rate.",
        "[0, ∞)",
        "1 / rate",
        "rate / (rate − t)",
        lambda rate: Gamma(Fraction(1), rate),
    ),
    Entry(
        "Gamma",
        (Slot("shape", "shape", POSITIVE, "any"), Slot("rate", "rate", POSITIVE)),
        False,
        "A positive real number, the usual prior for a rate. It takes a rate, not a scale.",
        "[0, ∞)",
        "shape / rate",
        "(rate / (rate − t))^shape",
        Gamma,
    ),
)
