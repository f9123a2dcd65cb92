"""The values that differ between the passes of a plate."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeAlias

from sgcl.analysis.names.scope import Datum, Series, Unusable
from sgcl.core.evaluation import Value, plain, real
from sgcl.core.plates import COLUMN
from sgcl.formulas import Bound, Formula, Real, bounds, parameter, substitution

Entries: TypeAlias = Sequence[Any]  # one for each pass

FAULT = object()  # the entry of a pass in which an expression has no meaning
_LARGEST_WHOLE, _TINY, _NEAR_ONE = 2**53, 1e-300, 1e-6
_NUMBERS = frozenset({int, Fraction, Formula})


class Differs(Unusable):
    """One value is needed for all passes. Those that agree in these keys may have one."""

    def __init__(self, keys: Sequence[Hashable] | None = None) -> None:
        self.keys = keys


class Column:
    def __init__(self, name: str, entries: Entries) -> None:
        self.entries, kinds = entries, set(map(type, entries))
        self.is_whole = kinds <= {int, type(None)}
        # The passes in which it is no number.
        self.gaps = set[int]()
        numbers = entries
        if not kinds <= _NUMBERS:
            self.gaps = {row for row, each in enumerate(entries) if type(each) not in _NUMBERS}
            numbers = [each for each in entries if type(each) in _NUMBERS]
        self.faults = {row for row in self.gaps if entries[row] is FAULT}
        self.has_text = str in kinds
        self.has_parameters = Formula in kinds and any(
            type(each) is Formula and each.parameters for each in numbers
        )
        self.leaf = parameter(name, *_hull(numbers, kinds))

    def numbers(self) -> list[Value | None]:
        found = list(self.entries)
        for row in self.gaps:
            found[row] = None
        return found


def _hull(numbers: Entries, kinds: set[type]) -> tuple[Bound, Bound]:
    if not numbers:
        return None, None
    if Formula in kinds:
        lows, highs = zip(*map(bounds, set(numbers)), strict=True)
        return None if None in lows else min(lows), None if None in highs else max(highs)
    if Fraction not in kinds:
        if max(map(abs, ends := [min(numbers), max(numbers)])) > _LARGEST_WHOLE:
            raise Differs
        return ends[0], ends[1]
    try:  # comparing fractions is slow
        rough = [each.numerator / each.denominator for each in numbers]
    except OverflowError:
        raise Differs from None
    # The likelihood takes a column as floats, in which these or their complements lose digits.
    edges = (
        x
        for x, near in zip(numbers, rough, strict=True)
        if abs(near) < _TINY or abs(1 - near) < _NEAR_ONE
    )
    if not {0, 1}.issuperset(edges):
        raise Differs
    least, most = min(rough), max(rough)
    ends = [each for each, near in zip(numbers, rough, strict=True) if near in (least, most)]
    return min(ends), max(ends)


class _Cells(Sequence[Datum | None]):
    """Of a wide table, only the columns that are read are made."""

    def __init__(self, columns: Columns, rows: Entries, length: int) -> None:
        self._columns, self._rows, self._length = columns, rows, length
        self._made: dict[int, Datum | None] = {}

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: int) -> Datum | None:  # type: ignore[override]  # never sliced
        at = range(self._length)[index]
        if at not in self._made:
            cells = [row.values[at] if type(row) is Series else FAULT for row in self._rows]
            self._made[at] = self._columns.add(cells)
        return self._made[at]


class Columns:
    def __init__(self, count: int) -> None:
        self.count = count
        self.active: Sequence[int] = range(count)  # the passes that get to the place at hand
        self.by_name: dict[str, Column] = {}
        self.counts: dict[str, Entries] = {}  # those that stand where a whole number must
        self._series: dict[Series, Entries] = {}
        self._wholes: dict[tuple[Any, ...], Formula] = {}

    @contextmanager
    def within(self, rows: Sequence[int]) -> Iterator[None]:
        outer, self.active = self.active, rows
        try:
            yield
        finally:
            self.active = outer

    def add(self, entries: Entries) -> Datum | None:
        """What stands for them: the one value that they have, a leaf, or a series of those."""
        first = entries[0]
        if first == entries[-1] and entries.count(first) == len(entries):
            if first is FAULT:
                raise Differs
            return first  # type: ignore[no-any-return]
        if (like := next((each for each in entries if each not in (None, FAULT)), None)) is None:
            raise Differs([each is None for each in entries])
        if isinstance(like, Series):
            return self._across(entries, like)
        column = Column(f"{COLUMN}{len(self.by_name)}", entries)
        is_index = column.is_whole or column.has_text  # equal indices must name one variable
        known = self._wholes.setdefault(tuple(entries), column.leaf) if is_index else column.leaf
        if known is not column.leaf:
            return known
        self.by_name[column.leaf.name] = column
        return column.leaf

    def _across(self, rows: Entries, like: Series) -> Series:
        shapes = [(len(row.values), row.axis) if type(row) is Series else row for row in rows]
        if set(shapes) - {FAULT} != {(len(like.values), like.axis)}:
            raise Differs([len(row.values) if type(row) is Series else -1 for row in rows])
        made = Series.computed(like.name, (), axis=like.axis)
        made.values, made.title = _Cells(self, rows, len(like.values)), like.title  # type: ignore[assignment]
        self._series[made] = rows
        return made

    def count_of(self, entries: Entries, high: int | None = None) -> Formula:
        """A leaf for whole numbers, which only the passes at hand use."""
        own: list[int | None] = [None] * self.count
        for row in self.active:
            own[row] = entries[row]
        self.counts[name := f"{COLUMN}count{len(self.counts)}"] = own
        return parameter(name, 0, high)

    def as_one_count(self, value: Real) -> Real:
        """A sum of leaves from `count_of` as one such leaf. Anything else stays as it is."""
        if (
            not isinstance(value, Formula)
            or value.name
            or not value.parameters & self.counts.keys()
        ):
            return value
        if value.operation != "sum" or not all(term.name in self.counts for term, _ in value.terms):
            raise Differs
        totals = [int(value.numbers[0])] * self.count
        for term, share in value.terms:
            entries, factor = self.counts[term.name], int(share)
            totals = [total + factor * (n or 0) for total, n in zip(totals, entries, strict=True)]
        return self.count_of(totals)

    def read_by(self, value: object) -> list[Column]:
        if not isinstance(value, Formula):
            return []
        return [self.by_name[name] for name in sorted(value.parameters) if name in self.by_name]

    def varies(self, value: object) -> bool:
        if not isinstance(value, Series):
            return bool(self.read_by(value))
        if value.is_declared:
            return False
        return value in self._series or any(map(self.varies, value.values))

    def is_data(self, value: object) -> bool:
        """Whether it reads columns, and in each pass no parameter."""
        columns = self.read_by(value)
        if not isinstance(value, Formula) or not columns or len(columns) < len(value.parameters):
            return False
        return not any(column.has_parameters for column in columns)

    def require_numbers(self, value: object, may_miss: bool = False) -> None:
        """In all the passes at hand."""
        for column in self.read_by(value):
            lacking = column.faults if may_miss and not column.has_text else column.gaps
            if lacking and not lacking.isdisjoint(self.active):
                is_faulty = not column.faults.isdisjoint(self.active)
                raise Differs(
                    None if is_faulty else [type(each).__name__ for each in column.entries]
                )

    def entries(self, value: Any) -> Entries:
        """What it is in each pass."""
        if isinstance(value, Series) and self.varies(value):
            if value in self._series:
                return self._series[value]
            rows = zip(*map(self.entries, value.values), strict=True)
            return [
                FAULT if FAULT in cells else Series.computed(value.name, cells, axis=value.axis)
                for cells in rows
            ]
        if not (columns := self.read_by(value)):
            return [value] * self.count
        if value.name:
            return columns[0].entries
        known: dict[tuple[Any, ...], Any] = {}
        found = []
        for cells in zip(*(column.entries for column in columns), strict=True):
            if cells not in known:
                known[cells] = _in_one_pass(value, columns, cells)
            found.append(known[cells])
        return found

    def samples(self, value: Formula, every: bool) -> list[Value]:
        """Its distinct values in the passes at hand, or one for each set of columns that are 0."""
        columns = self.read_by(value)
        self.require_numbers(value, may_miss=True)
        chosen: dict[Hashable, tuple[Any, ...]] = {}
        table = list(zip(*(column.entries for column in columns), strict=True))
        for cells in map(table.__getitem__, self.active):
            if None not in cells:
                chosen[cells if every else tuple(map(bool, cells))] = cells
        found = [_in_one_pass(value, columns, cells) for cells in chosen.values()]
        if FAULT in found:
            raise Differs
        return found


def _in_one_pass(value: Formula, columns: Sequence[Column], cells: Sequence[Any]) -> Any:
    if not _NUMBERS.issuperset(map(type, cells)):
        return None if all(each is None or type(each) in _NUMBERS for each in cells) else FAULT
    given = {column.leaf.name: cell for column, cell in zip(columns, cells, strict=True)}
    if value.operation == "sum" and all(term.name in given for term, _ in value.terms):
        terms = [given[term.name] * plain(share) for term, share in value.terms]
        return plain(sum(terms, plain(value.numbers[0])))
    try:
        return plain(substitution(given)(real(value)))
    except ArithmeticError:
        return FAULT
