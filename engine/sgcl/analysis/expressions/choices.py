"""A place in the data whose position is random, as in `rate[Z + 1]`.

Its value is the sum, over the positions k that the supports allow, of (position = k) times the cell
at k. That is a formula of bounded integers like any other, so it is computed case by case.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import ceil, floor, prod
from typing import NamedTuple, TypeAlias

from sgcl.analysis.checks import random_position
from sgcl.analysis.names.scope import Cell, Datum, Scope, Series
from sgcl.analysis.supports.facts import Facts, Sign
from sgcl.common.limits import MAX_PICKED_CELLS
from sgcl.core.evaluation import Value, plain
from sgcl.formulas import Formula, apply, parameters_of, total, variables_of
from sgcl.syntax import tree

_ONE = Fraction(1)
_Path: TypeAlias = tuple[int, ...]  # a value for each position


class Fault(NamedTuple):
    """There is no usable cell in the cases in which `value` compares so with 0."""

    value: Value
    sign: Sign
    complaint: str


class Step(NamedTuple):
    """One position, counted from 1. After a random one, the series is the first row."""

    node: tree.Expression
    position: Value
    series: Series


class Choice:
    """The cells, or the rows, that some positions can pick. At least one position is random."""

    def __init__(
        self,
        scope: Scope,
        facts: Facts,
        node: tree.Expression,
        steps: Sequence[Step],
    ) -> None:
        self.steps = steps
        levels, positions = [step.series for step in steps], [step.position for step in steps]
        self.node, self._scope, self._facts, self._positions = node, scope, facts, positions
        self.variables = frozenset().union(*map(variables_of, positions))
        first = levels[-1].values[0] if levels[-1].values else None
        self.row = first if isinstance(first, Series) else None  # if it picks rows, one like them
        self.faults: dict[Fault, None] = {}
        self._reach = [self._reached(*step) for step in steps]
        if (size := prod(map(len, self._reach))) > MAX_PICKED_CELLS:
            raise random_position.too_many_cells(scope, node, size)
        self._cells = dict(self._within(levels[0], ()))

    def _reached(self, node: tree.Expression, position: Value, series: Series) -> Sequence[int]:
        """The valid values of a position. Any others that it may have are noted as faults."""
        if isinstance(position, int):
            return [position]
        scope, facts, size = self._scope, self._facts, len(series.values)
        if loose := [name for name in facts.unbounded(position) if not self._is_fixed(name)]:
            raise random_position.no_cases(scope, node, series, facts.supports(loose))
        below, above = (
            random_position.too_low(scope, node),
            random_position.too_high(scope, node, series),
        )
        if series.levels is not None and series.levels.keys != tuple(range(1, size + 1)):
            below = above = random_position.no_level(scope, node, series)
        self._avoid(position - 1, "<", below)
        self._avoid(size - position, "<", above)
        if not facts.is_whole(position):
            fraction = apply("floor", position) - position
            self._avoid(fraction, "<", random_position.fraction(scope, node))
        if (listed := facts.outcomes(position)) is not None:
            return sorted(each for each in listed if isinstance(each, int) and 1 <= each <= size)
        low, high = facts.interval(position)
        last = size if high is None else min(floor(high), size)
        return range(max(ceil(low or 0), 1), last + 1)

    def _is_fixed(self, name: str) -> bool:
        only = self._facts.only_value(name)
        return only is not None and not parameters_of(only)

    def _avoid(self, value: Value, sign: Sign, complaint: str) -> None:
        if self._facts.decide(value, sign) is not False:
            self.faults[Fault(value, sign, complaint)] = None

    def _within(self, series: Series, path: _Path) -> Iterator[tuple[_Path, Cell]]:
        for at in self._reach[len(path)]:
            if len(path) + 1 == len(self._reach):
                yield (*path, at), (series, at)
            elif isinstance(row := series.values[at - 1], Series):
                yield from self._within(row, (*path, at))

    def options(self) -> Iterator[tuple[Datum | None, Cell]]:
        return ((series.values[at - 1], (series, at)) for series, at in self._cells.values())

    @property
    def has_text(self) -> bool:
        return any(isinstance(datum, str) for datum, _ in self.options())

    def formula(self, of: Callable[[Datum | None], Value | None]) -> Value:
        """A function of what is picked. It gives None for a cell of the wrong kind: a fault.

        Where there is a fault the formula has no value, so that it cannot pass for 0 in a program
        that has lost the complaints, as an expanded one has.
        """
        values: dict[_Path, Value] = {}
        for path, (series, at) in self._cells.items():
            if (value := of(series.values[at - 1])) is not None:
                values[path] = value
            else:
                complaint = random_position.unusable(self._scope, self.node, (series, at))
                self._avoid(self._distance(path), "=", complaint)
        found = self._sum(values, ())
        if self.faults:
            valid = self._sum(dict.fromkeys(values, 1), ())
            never = apply("less", apply("abs", self._distance((0,) * len(self._reach))), 0)
            found = found + apply("mod", 0, valid if values else never)
        return plain(found)

    def _distance(self, path: _Path) -> Value:
        """It is 0 just where the random positions have these values."""
        pairs = zip(self._positions, path, strict=True)
        gaps = [position - at for position, at in pairs if isinstance(position, Formula)]
        return gaps[0] if len(gaps) == 1 else total((apply("abs", gap), _ONE) for gap in gaps)

    def _sum(self, values: dict[_Path, Value], path: _Path) -> Value:
        if len(path) == len(self._reach):
            return values.get(path, 0)
        position = self._positions[len(path)]
        parts = ((at, self._sum(values, (*path, at))) for at in self._reach[len(path)])
        return total((apply("equal", position, at) * part, _ONE) for at, part in parts if part != 0)
