"""Equal chances for a run of integers."""

from dataclasses import dataclass

from sgcl.core import (
    COUNT,
    Argument,
    Count,
    Distribution,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.formulas import Formula, Real


@dataclass(slots=True, eq=False)
class UniformDisc(Distribution):
    low: Count
    high: Count  # included

    domains = (COUNT, COUNT)

    def support(self, supports: Supports) -> Support:
        return Support(True, of_number(self.low, supports).low, of_number(self.high, supports).high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "UniformDisc", (self.low, self.high + 1)


def _up_to(low: Real, stop: Real) -> UniformDisc:
    first, last = (end if isinstance(end, Formula) else int(end) for end in (low, stop - 1))
    return UniformDisc(first, last)


_ENTRY = Entry(
    "UniformDisc",
    (Slot("m", "lowest value", COUNT), Slot("n", "first value left out", COUNT)),
    True,
    "Each integer from m up to n, which is left out, with equal chance. Uniform{m..n} includes n.",
    "m, …, n − 1",
    "(m + n − 1) / 2",
    "(x^m + … + x^(n−1)) / (n − m)",
    _up_to,
)
ENTRIES = (
    _ENTRY,
    _ENTRY._replace(
        name="Uniform",
        summary="Uniform(m, n) is UniformDisc(m, n), which leaves n out. "
        "Uniform{m..n} includes n, and Uniform[a, b] is UniformCont(a, b).",
    ),
)
