"""Sorts a model's independent parts into *batches*, each of which is planned and traced once.

The parts of a batch have the same kinds of statement in the same order, with the same codes, and
pass values between them alike. They differ only in the rows of their slots.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, group_columns, listed
from sgcl.core.passes import LazyOrigins, later
from sgcl.core.plates import Filling, observed_column
from sgcl.estimation.likelihood.executions import Executions, Parts
from sgcl.estimation.likelihood.kinds import Kind
from sgcl.estimation.likelihood.slots import MISSING, Slots
from sgcl.formulas import Formula


class Batch(NamedTuple):
    body: core.Block  # in the variables of the first part, with a leaf for each slot that differs
    parts: Ints
    copies: Ints  # for each part; parts that are equal have the same
    size: int  # the number of copies
    executions: Ints  # by part and step
    steps: list[int]  # for each statement of the body
    variables: Ints  # by part and mention; those of one column play the same role


class Placed(NamedTuple):
    statement: core.Statement
    step: int  # the place of its execution among those of all parts


class _Origins(LazyOrigins):
    def __init__(self, executions: Executions, numbers: Sequence[int]) -> None:
        self._executions, self._numbers = executions, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def _origin(self, index: int) -> core.Origin:
        executions, number = self._executions, self._numbers[index]
        block, position, plate, _ = executions.lines[int(executions.line[number])]
        origin = block.origins[position]
        if plate is None:
            return origin
        return later(origin, plate.depth, plate.passes[executions.row[number]] - 1)


class Batches:
    """While one is at hand, the circuit's builder makes its number of copies."""

    def __init__(self, kinds: Sequence[Kind], parts: Parts, slots: Slots) -> None:
        self._kinds, self._parts, self._slots = kinds, parts, slots
        self._names = list(parts.executions.variables)
        count = parts.executions.count
        # By execution. One *variety* is one kind with the same codes.
        self._kind, self._place, variety, commutes = np.full((4, count), -1)
        varieties = 0
        for number, kind in enumerate(kinds):
            chosen, first = np.arange(len(kind.executions)), kind.statements[0]
            column = observed_column(first) if len(kind.statements) == 1 else None
            if column is not None:
                chosen = np.flatnonzero(kind.codes[:, kind.slot(column)] != MISSING)
            own, codes = kind.executions[chosen], kind.codes[chosen]
            groups = group_columns(codes.T)[1] if codes.size else np.zeros(len(own), np.int64)
            self._kind[own], self._place[own], variety[own] = number, chosen, varieties + groups
            commutes[own] = column is not None
            varieties += int(groups.max(initial=0)) + 1
        order = np.flatnonzero(variety >= 0)
        order = order[parts.labels[order].argsort(kind="stable")]
        # Observations that follow each other commute, so counts of 3, 1 and of 1, 3 share a plan.
        loose, labels = commutes[order] > 0, parts.labels[order]
        goes_on = loose[1:] & loose[:-1] & (labels[1:] == labels[:-1])
        runs = np.concatenate(([0], (~goes_on).cumsum()))[: len(order)]
        self._order = order = order[(runs * varieties + variety[order]).argsort(kind="stable")]
        self._varieties = variety[order]
        self._starts = labels.searchsorted(np.arange(parts.count + 1))
        self._rows, self._row_starts = self._laid_out([kind.rows for kind in kinds])
        self._variables, self._variable_starts = self._laid_out([k.variables for k in kinds])

    def _laid_out(self, tables: Sequence[Ints]) -> tuple[Ints, Ints]:
        """Each kind's entries in the order of the executions, and where each execution's begin."""
        kinds = self._kind[self._order]
        widths = np.array([table.shape[1] for table in tables], np.int64)
        offsets = np.cumsum([0, *(table.size for table in tables)])
        firsts = offsets[kinds] + self._place[self._order] * widths[kinds]
        pool = np.concatenate([widths[:0], *(table.ravel() for table in tables)])
        return pool[listed(firsts, widths[kinds])[1]], np.concatenate(([0], widths[kinds].cumsum()))

    def _wiring(self) -> Ints:
        """For each mention of a variable, how far back its part first has it."""
        labels = self._parts.labels[self._order].repeat(np.diff(self._variable_starts))
        keys = labels * len(self._names) + self._variables
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        return np.arange(len(keys)) - firsts[places]

    def __iter__(self) -> Iterator[Batch]:
        wiring, wiring_starts = self._wiring(), self._variable_starts
        varieties, wires = self._varieties.tobytes(), wiring.tobytes()
        size = wiring.itemsize
        ends = (size * self._starts).tolist(), (size * wiring_starts[self._starts]).tolist()
        alike: dict[Hashable, list[int]] = {}
        spans = zip(ends[0], ends[0][1:], ends[1], ends[1][1:], strict=False)
        for part, (start, stop, first, last) in enumerate(spans):
            if stop > start:
                alike.setdefault((varieties[start:stop], wires[first:last]), []).append(part)
        return (self._batch(np.array(parts)) for parts in alike.values())

    def _batch(self, parts: Ints) -> Batch:
        start, stop = self._starts[parts[0] : parts[0] + 2].tolist()
        width = self._row_starts[stop] - self._row_starts[start]
        rows = self._rows[self._row_starts[self._starts[parts]][:, None] + np.arange(width)]
        copies = np.zeros(len(parts), np.int64)
        if len(parts) > 1 and rows.size:
            examples, copies = group_columns(rows.T)
            rows = rows[examples]
        else:
            rows = rows[:1]
        own: dict[bytes, Formula] = {}
        made = self._body(start, stop, rows, own)
        statements, steps = [each.statement for each in made], [each.step - start for each in made]
        self._slots.start(own, len(rows))
        firsts, starts = self._starts[parts][:, None], self._variable_starts
        executions = self._order[firsts + np.arange(stop - start)]
        mentions = self._variables[starts[firsts] + np.arange(starts[stop] - starts[start])]
        origins = _Origins(self._parts.executions, executions[0, steps].tolist())
        body = core.Block(statements, origins)
        return Batch(body, parts, copies, len(rows), executions, steps, mentions)

    def _body(self, start: int, stop: int, rows: Ints, own: dict[bytes, Formula]) -> list[Placed]:
        """Of some steps, given the rows of their slots by copy. It adds their leaves to `own`."""
        offsets = (self._row_starts[start : stop + 1] - self._row_starts[start]).tolist()
        made: dict[Hashable, Sequence[core.Statement]] = {}  # equal statements are one object
        found: list[Placed] = []
        for number, execution in enumerate(self._order[start:stop].tolist()):
            kind, place = self._kinds[self._kind[execution]], self._place[execution]
            variables, slots = kind.variables[place], rows[:, offsets[number] : offsets[number + 1]]
            key = self._varieties[start + number], variables.tobytes(), slots.tobytes()
            if key not in made:
                values = self._slots.filled(kind.leaves, kind.codes[place].tolist(), slots, own)
                names = {n: self._names[v] for n, v in zip(kind.names, variables, strict=True)}
                made[key] = list(map(Filling(values, names).statement, kind.statements))
            found += [Placed(statement, start + number) for statement in made[key]]
        return found

    def _origin(self, step: int) -> core.Origin:
        return _Origins(self._parts.executions, [int(self._order[step])])[0]
