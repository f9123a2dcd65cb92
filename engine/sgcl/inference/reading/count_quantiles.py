"""The quantiles of a count, from the masses of some of its values.

P(X ≤ k) ≥ level is tested as (1 − level) · P(X ≤ k) ≥ level · P(X > k). Each side is a sum of
masses, so that both tails keep their digits wherever all masses are known.
"""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from flint import arb, fmpq

from sgcl.arithmetic.scalars import Scalar, is_zero
from sgcl.inference.reading.loop_bounds import with_excess
from sgcl.inference.reading.questions import Subject
from sgcl.inference.reading.reader import Reader

_TIE = 1e-9  # two sides that may agree, but are not known to so many digits, make no tie


class Located(NamedTuple):
    """The quantile is from `least` to `most`. None is for a side on which no mass was listed."""

    least: int | None
    most: int | None
    tie: bool = False  # P(X ≤ least) is the level, for all that this arithmetic can tell
    imprecise: bool = False  # it is precision that is lacking, and not more masses


class Tally:
    """Masses, with what they leave out. `unfinished` is the mass that a `while` has not let out."""

    def __init__(
        self,
        values: Sequence[int],
        masses: Sequence[Scalar],
        total: Scalar,
        open_ends: tuple[bool, bool] = (False, False),
        unfinished: Scalar = 0,
    ) -> None:
        zero = 0 * total
        self._values, self._masses, self._total = values, masses, total
        self._below = [*accumulate(masses, initial=zero)]
        self._above = [*accumulate(reversed(masses), initial=zero)][::-1]
        self._open_ends = open_ends
        self._unlisted = total - self._below[-1] if any(open_ends) else zero
        self._unfinished = unfinished

    def locate(self, level: Fraction) -> Located:
        share = fmpq(*level.as_integer_ratio())
        starts_open, ends_open = self._open_ends

        def margin(count: int, strays_below: bool) -> Scalar:
            """After so many values, with all mass whose place is unknown on one side."""
            below, above = self._below[count], self._above[count]
            if starts_open and (strays_below or not ends_open):
                below = below + self._unlisted
            else:
                above = above + self._unlisted
            strays = self._unfinished * (1 - share if strays_below else -share)
            return (1 - share) * below - share * above + strays

        counts = range(len(self._masses) + 1)
        first = bisect_left(counts, True, key=lambda count: not margin(count, True) < 0)
        last = bisect_left(counts, True, first, key=lambda count: bool(margin(count, False) >= 0))
        least, most = (self._values[n - 1] if 0 < n < len(counts) else None for n in (first, last))
        if first == len(counts) and self._values:
            least = self._values[-1] + 1
        if first == last or not is_zero(self._unfinished):
            return Located(least, most)
        if least is None or most is None:
            return Located(least, most, imprecise=not self._unlisted > 0)
        doubt = arb(margin(first, True)).union(arb(margin(first, False))).rad()
        is_tight = doubt < _TIE * arb(self._total * min(share, 1 - share))
        if is_tight and all(map(is_zero, self._masses[first : last - 1])):
            return Located(least, most, tie=True)
        return Located(least, most, imprecise=not (all(self._open_ends) and self._unlisted > 0))


def tally(subject: Subject, values: range, every_value: bool, reader: Reader) -> Tally:
    """Of these values, or of all that the plans hold if they are few or `every_value` is set."""
    total, unfinished = reader.mass(subject.probes), reader.left_in_loops
    if not is_zero(unfinished):
        if reader.lowered.unbounded or is_zero(total):
            return Tally((), (), total, unfinished=unfinished)
        unfinished = with_excess(reader.lowered, arb(unfinished))
    if (masses := reader.all_masses(subject.probes, every_value)) is not None:
        known = sorted(masses)
        return Tally([*map(int, known)], [masses[n] for n in known], total, unfinished=unfinished)
    low, high = subject.support.low, subject.support.high
    open_ends = values.start > low, high is None or values.stop <= high
    return Tally(values, reader.masses(subject.probes, values), total, open_ends, unfinished)
