"""What positions pick from a series, a table or an array: a value, a column or a slice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Protocol, TypeAlias

from sgcl.analysis.checks import misused_data, parameter_range, random_position
from sgcl.analysis.expressions.choices import Choice, Step
from sgcl.analysis.names.scope import Binding, Problem, Scope
from sgcl.analysis.names.series import Axis, Cell, Datum, Key, Series
from sgcl.analysis.supports.facts import Facts
from sgcl.core.evaluation import Value, plain
from sgcl.formulas import Formula, apply, parameters_of, total, variables_of
from sgcl.syntax import tree

_Element: TypeAlias = tree.Index | tree.Pick
_Several: TypeAlias = tree.ColumnRange | range | Series


class Evaluating(Protocol):
    """What gives the values of positions."""

    scope: Scope
    facts: Facts | None
    reads: list[tree.Name]

    def look_up(self, node: tree.Expression) -> Datum | Choice | None: ...
    def number(self, datum: Datum | Choice | None, node: tree.Expression) -> Value: ...
    def constant(self, node: tree.Expression, what: str) -> Value: ...
    def whole(self, node: tree.Expression, what: str) -> int: ...
    def span(self, node: tree.Range) -> range: ...
    def cell(self, node: tree.Expression) -> Cell | None: ...
    def guarded(self, value: Value, safe: Value) -> Value: ...
    def picked(self, choice: Choice, of: Callable[[Datum | None], Value | None]) -> Value: ...


class Positions:
    def __init__(self, lookup: Evaluating) -> None:
        self._lookup, self._scope = lookup, lookup.scope

    def locate(
        self, node: _Element, datum: Datum | Choice | None, binding: Binding | None = None
    ) -> tuple[Datum | Choice | None, Cell | None]:
        """What is picked, and its cell if it is one value of the data."""
        only = node.positions[0] if len(node.positions) == 1 else None
        if type(only) is tree.Field and type(datum) is Series and datum.axis is not None:
            at = datum.axis.position(only.value)  # a short cut for `row.count`
            if at is not None and at not in datum.axis.faults:
                return datum.values[at - 1], datum.origin(at)
        steps: list[Step] = []  # from the first random position on
        if isinstance(datum, Choice):
            steps, datum = list(datum.steps), datum.row
        cell: Cell | None = None
        across = False  # after `y[2..5,`, a position is one in each row
        for depth, written in enumerate(node.positions):
            key = self._key(written)
            if isinstance(key, str) and _is_titled(datum, binding, key) and not depth:
                cell = (
                    binding.series.origin(binding.position) if binding and binding.series else None
                )
                continue
            if not isinstance(series := datum, Series):
                raise misused_data.too_many_positions(self._scope, node, depth)
            by_name = series.columns is not None and _is_text(key)
            if isinstance(key, tree.ColumnRange | range | Series):
                datum = self._part(node, written, series, key, across or by_name)
                if steps:  # the same columns of every row
                    table = self._part(node, written, steps[0].series, key, True)
                    steps = [steps[0]._replace(series=table)]
                across = isinstance(written, tree.Range) and not written.closed and not across
                across, cell = across and datum.is_table, None
            elif isinstance(key, Choice) or (isinstance(key, Formula) and key.variables):
                if across:
                    raise random_position.after_slice(self._scope, written)
                steps.append(Step(written, self._random(written, key, series), series))
                datum = series.values[0] if series.values else None  # all rows are alike
            elif across or by_name:
                datum = series.column(self._position(written, series.first_row, key, steps))
                across, cell = False, None
            else:
                position = self._position(written, series, key, steps)
                datum, cell = series.values[position - 1], series.origin(position)
                if steps:
                    steps.append(Step(written, position, series))
        if not steps:
            return datum, cell
        assert self._lookup.facts is not None
        return Choice(self._scope, self._lookup.facts, node, steps), None

    def _key(self, node: tree.Expression) -> Value | str | Choice | _Several:
        lookup = self._lookup
        if isinstance(node, tree.ColumnRange):
            return node
        if isinstance(node, tree.Range):
            return lookup.span(node)
        key = lookup.look_up(node)
        if isinstance(key, int | str | Series) or (isinstance(key, Choice) and key.has_text):
            return key
        return lookup.number(key, node)

    def _position(
        self, node: tree.Expression, series: Series, key: Value | str, steps: Sequence[Step] = ()
    ) -> int:
        if isinstance(node, tree.Ordinal):
            return int(node.value)
        position = None if isinstance(key, Formula) else series.position(key)
        if position is None:
            raise self._no_such(node, series, key, is_random=bool(steps))
        if (fault := misused_data.unreadable(series.axis, position)) is not None:
            raise fault
        return position

    def _no_such(
        self, node: tree.Expression, series: Series, key: Value | str, is_random: bool
    ) -> Problem:
        lookup, scope = self._lookup, self._scope
        if series.levels is not None and not isinstance(key, Formula):
            cell, keys = lookup.cell(node), series.levels.keys
            return misused_data.no_such_level(scope, node, series.name, keys, key, cell)
        if isinstance(key, str):
            return misused_data.no_such_column(scope, node, series, series.axis, key)
        if not isinstance(key, int):
            key = lookup.whole(
                tree.Known(node.start, node.end, key, lookup.cell(node)), "A position"
            )
        if is_random:
            return random_position.no_such_column(scope, node, series, key)
        return misused_data.no_such_position(scope, node, series, key)

    def _part(
        self, whole: _Element, node: tree.Expression, series: Series, keys: _Several, across: bool
    ) -> Series:
        """Some of its values or rows, or with `across`, some of its columns."""

        def make() -> Series:
            within = series.first_row if across else series
            positions: Sequence[int]
            if isinstance(keys, tree.ColumnRange):
                first, last = (self._position(e, within, e.value) for e in (keys.first, keys.last))
                if last < first:
                    raise misused_data.backwards(self._scope, keys)
                positions = range(first, last + 1)
                for position in positions:
                    if (fault := misused_data.unreadable(within.axis, position)) is not None:
                        raise fault
            else:
                positions = tuple(self._position(node, within, k) for k in self._each(node, keys))
            name = self._scope.written(whole)
            name = (
                name
                if node is whole.positions[-1]
                else f"{series.label}[{self._scope.written(node)}]"
            )
            return series.narrowed(positions, name) if across else series.part(positions, name)

        return series.kept((keys, across), make)

    def _each(self, node: tree.Expression, keys: range | Series) -> Sequence[Value | str]:
        if isinstance(keys, range):
            return keys
        lookup, found = self._lookup, list[Value | str]()
        for at, key in enumerate(keys.values, 1):
            known = tree.Known(node.start, node.end, key, keys.origin(at))
            found.append(
                key if isinstance(key, str) else lookup.constant(known, "A list of positions")
            )
        return found

    def _random(self, node: tree.Expression, key: Formula | Choice, series: Series) -> Value:
        """The position that a random index has, counted from 1."""
        lookup = self._lookup
        if isinstance(key, Choice):
            return lookup.picked(key, lambda k: series.position(k) if isinstance(k, str) else None)
        if lookup.facts is None:
            read = next(read for read in lookup.reads if read.text in variables_of(key))
            raise random_position.too_early(self._scope, read)
        if parameters_of(key):
            raise parameter_range.misplaced(self._scope, node, key, "an index")
        return lookup.guarded(key if series.levels is None else _ranked(key, series.levels), 1)


def _ranked(index: Formula, levels: Axis) -> Value:
    """It is outside the positions where the index is no level."""
    keys: Sequence[Key] = levels.keys
    if isinstance(first := keys[0], int) and keys == tuple(range(first, first + len(keys))):
        return plain(index + (1 - first))
    numbered = ((key, at) for at, key in enumerate(keys, 1) if not isinstance(key, str))
    return plain(total((apply("equal", index, key), Fraction(at)) for key, at in numbered))


def _is_text(key: object) -> bool:
    first = key.values[0] if isinstance(key, Series) and key.values else key
    return isinstance(first, str | tree.ColumnRange)


def _is_titled(datum: object, binding: Binding | None, name: str) -> bool:
    """A file of one column is a series, and its name still picks that, or its value in a row."""
    series = datum if isinstance(datum, Series) else binding and binding.series
    title = series.title if series else None
    return title is not None and title.casefold() == name.strip().casefold()
