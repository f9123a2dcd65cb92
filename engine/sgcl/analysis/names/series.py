"""Series, tables and arrays of parameters, their parts, and where each value was written."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.common.wording import shortened, show_number
from sgcl.core.evaluation import Value

if TYPE_CHECKING:
    from sgcl.files import Recipe

_MOST_PARTS = 512

Key: TypeAlias = int | Fraction | str  # an index, a level, or the name of a column


def written_key(key: Key) -> str:
    if isinstance(key, str):
        return '"' + key.replace('"', '""') + '"'
    return str(key) if isinstance(key, int) else show_number(key)


def indexed(name: str, indices: Iterable[Key]) -> str:
    """The name of an indexed variable or of an element of an array, as results have it."""
    return f"{name}[{', '.join(map(written_key, indices))}]"


def _column_name(table: str, key: Key) -> str:
    return f"{table}.{key}" if str(key).isidentifier() else indexed(table, [key])


class Heading(NamedTuple):
    """A column's name, and where its file has it."""

    name: str
    line: int  # from 1
    start: int  # in characters, from 0
    end: int


class DataFile(NamedTuple):
    written: str  # its path as the model has it
    path: str
    headings: tuple[Heading, ...]  # of the columns that were read
    rows: tuple[int, ...]  # of each value, as a spreadsheet counts
    lines: tuple[int, ...]  # as an editor counts, from 1
    recipe: Recipe | None = None  # how it was read


class Axis:
    """What the positions of a series are called: the columns of a row, or an array's levels.

    A number picks a column by its position, and a level by its value.
    """

    __slots__ = ("_positions", "faults", "keys", "of_columns")

    def __init__(self, keys: Iterable[Key], *, of_columns: bool) -> None:
        self.keys, self.of_columns = tuple(keys), of_columns
        self.faults: dict[int, Diagnostic] = {}  # why the column at a position cannot be read
        self._positions: dict[Key, int] = {}
        for position, key in enumerate(self.keys, 1):
            self._positions[key] = 0 if key in self._positions else position

    def position(self, key: Key) -> int | None:
        """From 1. The name of a column matches in any case, unless that fits several."""
        if not isinstance(key, str):
            return self._positions.get(key)
        if (found := self._positions.get(key := key.strip())) is not None:
            return found or None
        if self.of_columns:
            folded = key.casefold()
            alike = [at for at, each in enumerate(self.keys, 1) if str(each).casefold() == folded]
            return alike[0] if len(alike) == 1 else None
        from sgcl.files import truth_value

        answer = truth_value(key)  # a column of yes and no has been read as 1 and 0
        return None if answer is None or not {*self.keys} <= {0, 1} else self.position(answer)

    def part(self, positions: Sequence[int]) -> Axis:
        made = Axis([self.keys[at - 1] for at in positions], of_columns=self.of_columns)
        made.faults = {n: self.faults[at] for n, at in enumerate(positions, 1) if at in self.faults}
        return made


class Series:
    """Values in order; None is a missing one. A table's values are its rows."""

    __slots__ = (
        "_parts",
        "axis",
        "is_declared",
        "name",
        "picks",
        "row",
        "source",
        "title",
        "values",
    )

    def __init__(
        self,
        name: str,
        values: tuple[Datum | None, ...],
        source: DataFile | None = None,
        row: int | None = None,
        axis: Axis | None = None,
    ) -> None:
        self.name, self.values, self.source, self.axis = name, values, source, axis
        self.row = row  # its position in a table, if it is a row of one
        self.title: str | None = None  # of the one column of a file
        self.is_declared = True
        self.picks: Sequence[Cell | None] | _Picks | None = None  # the cells that it has copies of
        self._parts: dict[Hashable, Series] | None = None

    def __getstate__(self) -> tuple[None, dict[str, object]]:
        """Its parts can be made again."""
        return None, {name: getattr(self, name) for name in self.__slots__} | {"_parts": None}

    @classmethod
    def computed(
        cls,
        name: str,
        values: Iterable[Datum | None],
        picks: Sequence[Cell | None] | _Picks | None = None,
        axis: Axis | None = None,
    ) -> Series:
        """One that no declaration made. Its name is for messages."""
        made = cls(name, tuple(values), axis=axis)
        made.is_declared, made.picks = False, picks
        return made

    @property
    def is_table(self) -> bool:
        return bool(self.values) and isinstance(self.values[0], Series)

    @property
    def rows(self) -> list[Series]:
        return [row for row in self.values if isinstance(row, Series)]

    @property
    def first_row(self) -> Series:
        row = self.values[0]
        assert isinstance(row, Series)
        return row

    @property
    def levels(self) -> Axis | None:
        """Its indices, if it is an array."""
        return None if self.axis is None or self.axis.of_columns else self.axis

    @property
    def columns(self) -> Axis | None:
        """The names of its columns, if it is a table that has them."""
        first = self.values[0] if self.values and self.levels is None else None
        axis = first.axis if isinstance(first, Series) else None
        return axis if axis is not None and axis.of_columns else None

    @property
    def label(self) -> str:
        return self.name if self.row is None else indexed(self.name, [self.row])

    def cells(self) -> Iterator[Value | str | None]:
        """Row by row."""
        for value in self.values:
            if isinstance(value, Series):
                yield from value.cells()
            else:
                yield value

    def position(self, key: Key) -> int | None:
        """Of one of its own values, from 1."""
        axis = self.axis
        if axis is not None and not (axis.of_columns and isinstance(key, int)):
            return axis.position(key)
        return key if isinstance(key, int) and 1 <= key <= len(self.values) else None

    def at(self, key: Key) -> Datum | None:
        """A value, a row or a column. Raises `LookupError` if there is none."""
        if (position := self.position(key)) is not None:
            return self.values[position - 1]
        columns = self.columns if isinstance(key, str) else None
        if columns is None or (position := columns.position(key)) is None:
            raise LookupError
        return self.column(position)

    def kept(self, key: Hashable, make: Callable[[], Series]) -> Series:
        """A part of it is made once, so that a loop can ask for it in every pass."""
        if self._parts is None:
            self._parts = {}
        if (found := self._parts.get(key)) is None:
            if len(self._parts) >= _MOST_PARTS:
                self._parts.clear()
            found = self._parts[key] = make()
        return found

    def column(self, position: int) -> Series:
        def make() -> Series:
            rows = self.rows
            key = position if rows[0].axis is None else rows[0].axis.keys[position - 1]
            name = f"{self.name}[1..{len(rows)}, {written_key(key)}]"
            if self.columns is not None and key:
                name = _column_name(self.name, key)
            values = [row.values[position - 1] for row in rows]
            return Series.computed(name, values, [row.origin(position) for row in rows], self.axis)

        return self.kept(position, make)

    def part(self, positions: Sequence[int], name: str, axis: Axis | None = None) -> Series:
        """Its values at some positions. They count from 1 again, but for names."""

        def make() -> Series:
            named = self.axis is not None and any(isinstance(k, str) for k in self.axis.keys[:1])
            own = axis or (self.axis.part(positions) if self.axis and named else None)
            values = [self.values[at - 1] for at in positions]
            return Series.computed(name, values, _Picks(self, positions), own)

        return self.kept(("part", positions), make)

    def narrowed(self, positions: Sequence[int], name: str) -> Series:
        """The table of some of its columns."""

        def make() -> Series:
            axis = self.columns and self.columns.part(positions)
            rows = [r.part(positions, f"{name}[{n}]", axis) for n, r in enumerate(self.rows, 1)]
            return Series.computed(name, rows, axis=self.axis)

        return self.kept(("columns", positions), make)

    def declared_as(self, name: str, row: int | None = None) -> Series:
        values = tuple(
            value.declared_as(name, number) if isinstance(value, Series) else value
            for number, value in enumerate(self.values, 1)
        )
        made = Series(name, values, None, row, self.axis)
        if not self.is_table:
            made.picks = _Picks(self, range(1, len(values) + 1))
        return made

    def origin(self, position: int) -> Cell | None:
        """The cell of the declared data that a value is, unless it was computed."""
        pick = None if self.picks is None else self.picks[position - 1]
        return pick or ((self, position) if self.is_declared else None)

    def place(self, position: int, *, by_name: bool = False) -> str:
        """Where the value at a position, counted from 1, was written."""
        series, position = self.origin(position) or (self, position)
        key = position if series.levels is None else series.levels.keys[position - 1]
        element = f"`{indexed(series.name, [key] if series.row is None else [series.row, key])}`"
        if by_name and series.row is not None and series.axis and series.axis.keys[position - 1]:
            element = f"`{_column_name(series.name, series.axis.keys[position - 1])}[{series.row}]`"
        if series.source is None:
            return element
        row = series.source.rows[(series.row or position) - 1]
        return f"{element} ({shortened(series.source.written)}, row {row})"

    def links(self, position: int) -> tuple[Related, ...]:
        """To the line of the file that holds the value at a position."""
        series, position = self.origin(position) or (self, position)
        if series.source is None:
            return ()
        line = series.source.lines[(series.row or position) - 1]
        return (Related("The value is in this row", 0, 0, series.source.path, line),)


class _Picks:
    """The cells of a slice, found on demand."""

    def __init__(self, whole: Series, positions: Sequence[int]) -> None:
        self._whole, self._positions = whole, positions

    def __getitem__(self, index: int) -> Cell | None:
        return self._whole.origin(self._positions[index])


Datum: TypeAlias = Value | str | Series
Cell: TypeAlias = tuple[Series, int]
