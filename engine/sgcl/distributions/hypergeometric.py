"""The marked items in a sample that is drawn without replacement."""

from dataclasses import dataclass

from sgcl.core import COUNT, Argument, Count, Distribution, Support, Supports
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.formulas import Formula, Real


@dataclass(slots=True, eq=False)
class Hypergeometric(Distribution):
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


def _hypergeometric(*counts: Real) -> Hypergeometric:
    return Hypergeometric(*(each if isinstance(each, Formula) else int(each) for each in counts))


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
