"""Notices a row that sums up the others, which would be taken for one more value."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from fractions import Fraction

from sgcl.files.rows import Remarks, Row, folded, quoted
from sgcl.files.values import Cell

_TOTALS = frozenset({"total", "totals", "grand total", "subtotal"})
_SUMMARIES = _TOTALS | {"sum", "mean", "average"}
# These can also be honest labels, so they count only if the numbers add up.
_POSSIBLE_SUMMARIES = frozenset({"all", "overall", "summe", "gesamt", "totaal", "totale", "suma"})
_SPELLINGS = frozenset(
    spell(word) + end
    for word in _SUMMARIES
    for spell in (str.lower, str.upper, str.capitalize, str.title)
    for end in ("", ":", " ")
)
_CONVINCING_SUM = 30  # a smaller one can be the next count by chance


def names_a_summary(label: str) -> bool:
    return folded(label).rstrip(":") in _SUMMARIES | _POSSIBLE_SUMMARIES


class Totals:
    """Sees each row of data, and then judges the last."""

    def __init__(self) -> None:
        self._labelled: list[Row] = []
        self._last: deque[Row] = deque(maxlen=2)

    def see(self, row: Row) -> None:
        self._last.append(row)
        if len(self._labelled) < 2 and not _SPELLINGS.isdisjoint(row.cells):
            self._labelled.append(row)

    def check(self, columns: Sequence[Sequence[Cell]], remarks: Remarks) -> None:
        if len(self._last) < 2:
            return
        above, last = self._last
        earlier = [row for row in self._labelled if row is not last]
        for index, cell in enumerate(last.cells):
            label = folded(cell).rstrip(":")
            # In a later column, a word that other rows have too is a category.
            certain = label in _SUMMARIES and (index == 0 or (label in _TOTALS and not earlier))
            possible = names_a_summary(cell) or label.startswith("total")
            if certain or (possible and _sums(columns)):
                cause = (
                    f"{quoted(cell)} looks like a summary of the rows above, which would be taken "
                    "for one more value. Remove that row, or rename it."
                )
                raise remarks.error(last.number, last.line, cause)
        for row in earlier[:1]:
            if label := next((c for c in row.cells if folded(c).rstrip(":") in _TOTALS), ""):
                cause = f"{quoted(label)} was read as data. If it sums up other rows, remove it."
                remarks.warn(row.number, row.line, cause)
        sums = _sums(columns) if len(columns[0]) > 3 else []
        if sums and (last.filled < above.filled or sum(sums) >= _CONVINCING_SUM):
            cause = "this row is the sum of those above, and was read as data. Is it a total?"
            remarks.warn(last.number, last.line, cause)


def _sums(columns: Sequence[Sequence[Cell]]) -> list[Fraction]:
    """The last number of each column, if each is the sum of several above it."""
    found: list[Fraction] = []
    for *above, last in columns:
        if isinstance(last, Fraction) and last:
            # Most last values are no larger than the first few, which spares the long sum.
            if any(isinstance(value, Fraction) and value >= last for value in above[:20]):
                return []
            terms = [value for value in above if isinstance(value, Fraction) and value]
            if len(terms) < 2 or sum(terms) != last:
                return []
            found.append(last)
    return found
