"""Sorts executions into *kinds*: statements that differ only in their variables and their slots."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, Mask
from sgcl.core.passes import COMPOUND
from sgcl.core.patterns import Patterns
from sgcl.core.plates import COLUMN, Plate, is_column, observed_column
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import inner_blocks, nodes_in
from sgcl.estimation.likelihood.executions import Executions, Line
from sgcl.estimation.likelihood.slots import VARIES, Slots, is_unbounded
from sgcl.formulas import Formula, Real, bounds, parameter, substitution

_KEEPING_FORM = ((Fraction(0), Fraction(-1)), (Fraction(1), Fraction(-1)))
_LARGEST_COUNT = 2**53
_SHELTERING = ("exp", "logistic")  # an argument of 0 or 1 is no special case for them


@dataclass(eq=False)
class Kind:
    """Its arrays are by execution, and then by name or by leaf."""

    statements: Sequence[core.Statement]  # one, until `weights` rewrites it
    names: Sequence[str]
    leaves: Sequence[Formula]  # which stand for the slots
    executions: Ints
    variables: Ints
    codes: Ints
    rows: Ints

    def slot(self, name: str) -> int:
        return next(slot for slot, leaf in enumerate(self.leaves) if leaf.name == name)

    def runs(self) -> Iterator[tuple[core.Statement | core.Event, Mask]]:
        """Its simple statements and conditions, each with the executions whose data let it run."""
        return self._runs(self.statements, np.ones(len(self.executions), np.bool_))

    def _runs(
        self, statements: Sequence[core.Statement], mask: Mask
    ) -> Iterator[tuple[core.Statement | core.Event, Mask]]:
        for statement in statements:
            if isinstance(statement, core.Branch):
                rest = mask
                for arm in statement.arms:
                    yield arm.event, rest
                    yield from self._runs(arm.body.statements, rest & self.may(arm.event, True))
                    rest = rest & self.may(arm.event, False)
                yield from self._runs(statement.otherwise.statements, rest)
            elif type(statement) in COMPOUND:
                if isinstance(statement, core.While | core.SolvedWhile):
                    yield statement.event, mask
                for body in inner_blocks(statement):
                    yield from self._runs(body.statements, mask)
            elif (column := observed_column(statement)) is not None:
                yield statement, mask & (self.codes[:, self.slot(column)] >= 0)
            else:
                yield statement, mask

    def may(self, event: core.Event, hold: bool) -> Any:
        """By execution, whether the data let the event hold, or let it fail."""
        if isinstance(event, core.Holds) and is_column(event.formula):
            return self.codes[:, self.slot(event.formula.name)] == int(hold)
        if isinstance(event, core.Not):
            return self.may(event.event, not hold)
        if not isinstance(event, core.And | core.Or):
            return True
        found = every = isinstance(event, core.And) == hold
        for each in event.events:
            found = found & self.may(each, hold) if every else found | self.may(each, hold)
        return found


class _Hollowing(Rewriter):
    """Puts a leaf in the place of each slot of one statement."""

    def __init__(self, slots: Slots, plate: Plate | None) -> None:
        super().__init__(self._hollowed)
        self._slots, self._plate = slots, plate
        self.leaves: list[Formula] = []
        self.values: list[Formula | int] = []
        self.exposed: set[Formula] = set()
        self._leaf_of: dict[Formula, Real] = {}

    def _leaf(self, value: Formula | int) -> Formula:
        ends = bounds(value) if isinstance(value, Formula) else (0, None)
        self.leaves.append(parameter(f"{COLUMN}{len(self.leaves)}", *ends))
        self.values.append(value)
        return self.leaves[-1]

    def _afresh(self, statement: core.Statement) -> core.Statement:
        found = super()._afresh(statement)
        match found:
            case core.Observe(core.Drawn(int(value), law)) if value < _LARGEST_COUNT:
                return core.Observe(core.Drawn(self._leaf(value), law))
        return found

    def _hollowed(self, value: Real) -> Real:
        if not isinstance(value, Formula) or not value.parameters:
            return value
        pending, seen = [(value, True)], set()
        while pending:
            formula, exposed = entry = pending.pop()
            if entry in seen or not formula.parameters:
                continue
            seen.add(entry)
            if self._is_slot(formula):
                if formula not in self._leaf_of:
                    self._leaf_of[formula] = self._leaf(formula)
                self.exposed.update([formula] * exposed)
            else:
                exposed &= formula.operation not in _SHELTERING
                pending += [(o, exposed) for o in formula.operands if isinstance(o, Formula)]
        return substitution({}, self._leaf_of)(value) if self._leaf_of else value

    def _is_slot(self, formula: Formula) -> bool:
        if formula.name:
            return is_column(formula) or is_unbounded(formula)
        if formula.variables or not self._is_linear(formula):
            return False
        # `1 − p` and `−x` keep their form, in which they lose no digits.
        return formula.numbers not in _KEEPING_FORM or self._slots.is_data(self._plate, formula)

    def _is_linear(self, value: Real) -> bool:
        plate, is_data = self._plate, self._slots.is_data
        if not isinstance(value, Formula) or is_data(plate, value):
            return True
        if value.name:
            return plate is None or value.name not in plate.counts
        if value.operation == "product" and not any(is_data(plate, o) for o in value.operands):
            return False
        return value.operation in ("sum", "product") and all(map(self._is_linear, value.operands))


@dataclass
class _Gathered:
    statement: core.Statement
    names: Sequence[str]
    leaves: Sequence[Formula]
    single: list[list[int]] = field(default_factory=list)
    tables: list[Ints] = field(default_factory=list)

    def kind(self) -> Kind:
        names, leaves = len(self.names), len(self.leaves)
        single = np.array(self.single, np.int64).reshape(-1, 1 + names + 2 * leaves)
        table = np.vstack([single, *self.tables])
        first, variables, slots = table[:, 0], table[:, 1 : 1 + names], table[:, 1 + names :]
        return Kind(
            [self.statement],
            self.names,
            self.leaves,
            first,
            variables,
            slots[:, ::2],
            slots[:, 1::2],
        )


def kinds_of(executions: Executions, kept: Mask, slots: Slots) -> list[Kind]:
    patterns, gathered = Patterns(), dict[Hashable, _Gathered]()
    known: dict[core.Statement, tuple[_Gathered, list[int]]] = {}

    def hollowed(line: Line) -> tuple[_Gathered, Sequence[str], _Hollowing]:
        hollowing = _Hollowing(slots, line.plate)
        statement = hollowing.statement(line.statement)
        number, names, _ = patterns.of(statement)
        key = number, *_unwritten(statement)
        if key not in gathered:
            gathered[key] = _Gathered(statement, names, hollowing.leaves)
        return gathered[key], names, hollowing

    for line in executions.lines:
        if isinstance(line.executions, int):
            if not kept[line.executions]:
                continue
            if line.statement not in known:
                kind, names, hollowing = hollowed(line)
                entries = list(map(executions.variable, names))
                for value in hollowing.values:
                    entries += (value, 0) if isinstance(value, int) else (VARIES, slots.row(value))
                known[line.statement] = kind, entries
            kind, entries = known[line.statement]
            kind.single.append([line.executions, *entries])
        elif (plate := line.plate) is not None and (chosen := kept[line.executions]).any():
            kind, names, hollowing = hollowed(line)
            columns: list[Any] = [line.executions, *(executions.column(plate, n) for n in names)]
            for value in hollowing.values:
                if isinstance(value, int):
                    columns += value, 0
                else:
                    columns += slots.in_passes(plate, value, value in hollowing.exposed)
            kind.tables.append(np.array(np.broadcast_arrays(*columns)).T[chosen])
    return [each.kind() for each in gathered.values()]


def _unwritten(statement: core.Statement) -> Iterator[Hashable]:
    """What a pattern leaves out, and a plan or a message depends on."""
    for node in nodes_in(statement) if type(statement) in COMPOUND else [statement]:
        if isinstance(node, core.SolvedWhile):
            yield *node.state.values(), *map(tuple, node.reachable.values())
        elif isinstance(node, core.Forbid):
            yield node.complaint
