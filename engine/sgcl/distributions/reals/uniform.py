"""A real number spread evenly over a range."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    AMOUNT,
    Argument,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.counts.dirac import Dirac
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.kinds import Law, log
from sgcl.formulas import Real

if TYPE_CHECKING:
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class UniformCont(Law):
    """The engine draws low + (high − low)·U in its place, for U ~ Beta(1, 1)."""

    low: Real
    high: Real  # above `low`; equal bounds are a Dirac

    domains = (AMOUNT, AMOUNT)

    def support(self, supports: Supports) -> Support:
        return Support(
            False, of_number(self.low, supports).low, of_number(self.high, supports).high
        )

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "UniformCont", (self.low, self.high)

    def ordered(self) -> list[tuple[Real | int, Real | int, str]]:
        return [(self.low, self.high, "The lower end must not pass the upper end")]

    def quantiles(self, levels: Any, of: Of) -> Any:
        return of(self.low) + levels * of(self.high - self.low)

    def surrogate(self) -> Law:
        return self


def _uniform_reals(low: Real, high: Real) -> Law:
    return Dirac(low) if low == high else UniformCont(low, high)


_UNIFORM = Entry(
    "UniformCont",
    (Slot("a", "lower end", AMOUNT), Slot("b", "upper end", AMOUNT)),
    False,
    "A real number spread evenly from a to b. Also written Uniform[a, b].",
    "[a, b]",
    "(a + b) / 2",
    "(e^(b·t) − e^(a·t)) / ((b − a)·t)",
    _uniform_reals,
)
ENTRIES = (
    _UNIFORM,
    _UNIFORM.as_prior(
        "A real number spread evenly from a to b.",
        lambda a, b: (a, b),
        lambda x, a, b: -log(b - a),
        lambda special, level, a, b: a + (b - a) * level,
    ),
)
