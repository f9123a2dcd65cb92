"""Every execution of a program's outermost statements, as arrays, and the parts that they form.

An independent *part* is a set of executions among which values pass, and to which none come from
elsewhere. A loop over sites has one for each site, in whatever order the rows of the data are.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, Mask, distinct
from sgcl.core.parts import Footprints, joined, only
from sgcl.core.passes import COMPOUND
from sgcl.core.plates import Plate, outline_of
from sgcl.inference.queries.rewriting import path_to


class Line(NamedTuple):
    """A statement of the program's outline."""

    block: core.Block
    number: int  # its position there
    plate: Plate | None
    executions: Ints | int  # one for each pass of the plate

    @property
    def statement(self) -> core.Statement:
        return self.block.statements[self.number]


class Executions:
    """They are numbered in the order in which they run."""

    def __init__(self, block: core.Block) -> None:
        self.lines: list[Line] = []
        self.count = 0
        self.variables: dict[str, int] = {}
        self._columns: dict[tuple[Plate, str], Ints] = {}
        self._footprints = Footprints()
        for stretch in outline_of(block):
            if isinstance(stretch, core.Block):
                numbers = range(len(stretch.statements))
                self.lines += [Line(stretch, n, None, self.count + n) for n in numbers]
                self.count += len(numbers)
            else:
                self._add_loop(stretch)
        self.line, self.row = np.zeros((2, self.count), np.int64)
        for number, line in enumerate(self.lines):
            self.line[line.executions] = number
            if line.plate is not None:
                self.row[line.executions] = np.arange(len(line.plate.passes))
        self._follow_values()

    def _add_loop(self, plates: Sequence[Plate]) -> None:
        order = np.concatenate([plate.passes for plate in plates]).argsort()
        counts = [len(plate.passes) for plate in plates]
        lengths = np.repeat([len(plate.body.statements) for plate in plates], counts)[order]
        starts = np.empty_like(order)
        starts[order] = self.count + lengths.cumsum() - lengths
        self.count += int(lengths.sum())
        for plate, own in zip(plates, np.split(starts, np.cumsum(counts)[:-1]), strict=True):
            numbers = range(len(plate.body.statements))
            self.lines += [Line(plate.body, n, plate, own + n) for n in numbers]

    def variable(self, name: str) -> int:
        return self.variables.setdefault(name, len(self.variables))

    def column(self, plate: Plate, name: str) -> Ints:
        """The number of a variable in each pass. Where a pass lacks it, one that nothing sets."""
        if (plate, name) not in self._columns:
            if name in plate.names:
                found = np.array([self.variable(each or "") for each in plate.names[name]])
            else:
                found = np.full(len(plate.passes), self.variable(name))
            self._columns[plate, name] = found
        return self._columns[plate, name]

    def _follow_values(self) -> None:
        """Finds, for each variable that an execution reads, the execution that last set it."""
        single: list[tuple[int, int, bool, bool]] = []
        tables = []
        for line in self.lines:
            reads, writes = self._footprints.of(line.statement)
            for name in sorted(reads | writes):
                uses = name in reads, name in writes
                if isinstance(line.executions, int):
                    single.append((self.variable(name), line.executions, *uses))
                elif line.plate is not None:
                    column = self.column(line.plate, name)
                    tables.append(np.array(np.broadcast_arrays(column, line.executions, *uses)))
        table = np.hstack([np.array(single, np.int64).reshape(-1, 4).T, *tables])
        table = table[:, table[0] != self.variables.get("", -1)]
        variable, execution, reads, writes = table[:, (table[0] * self.count + table[1]).argsort()]
        setter = np.maximum.accumulate(np.where(writes, np.arange(len(writes)), -1))
        linked = (reads[1:] > 0) & (setter[:-1] >= 0) & (variable[setter[:-1]] == variable[1:])
        self._readers, self._setters = execution[1:][linked], execution[setter[:-1][linked]]
        self._passed = variable[1:][linked]
        self._set = variable[writes > 0], execution[writes > 0]
        self.last_setter = np.full(len(self.variables), -1)
        np.maximum.at(self.last_setter, *self._set)

    def needed(self, matters: Callable[[Line], bool]) -> Mask:
        """The executions of the lines that matter, and all that these get values from."""
        found = np.array([matters(line) for line in self.lines], np.bool_)[self.line]
        open_ = ~found[self._setters]
        readers, setters = self._readers[open_], self._setters[open_]
        order = (-readers).argsort(kind="stable")  # a value only comes from an earlier execution
        marks = found.tolist()
        for reader, setter in zip(readers[order].tolist(), setters[order].tolist(), strict=True):
            if marks[reader]:
                marks[setter] = True
        return np.array(marks, np.bool_)

    def parts(self, kept: Mask | None = None, apart: Mask | None = None) -> "Parts":
        """Of all executions, or of some. A variable that is `apart` ties none: it is a tally."""
        kept = np.ones(self.count, np.bool_) if kept is None else kept
        links = kept[self._readers] & kept[self._setters]
        if apart is not None:
            links &= ~apart[self._passed]
        readers, setters = self._readers[links], self._setters[links]
        # Each set hangs itself on the earliest that it touches, until each is one part.
        root = np.arange(self.count)
        while (apart := root[readers] != root[setters]).any():
            readers, setters = readers[apart], setters[apart]
            ends = root[readers], root[setters]
            np.minimum.at(root, np.maximum(*ends), np.minimum(*ends))
            while not np.array_equal(higher := root[root], root):
                root = higher
        labels = np.full(self.count, -1)
        if kept.any():
            labels[kept] = distinct(root[kept])[1]
        return Parts(self, labels)

    def holding(self, origin: core.Origin) -> list[int]:
        """Those that one execution of a written statement became, or the one that it is within."""
        found = []
        for block, number, plate, own in self.lines:
            around = block.origins[number]
            is_compound = type(block.statements[number]) in COMPOUND
            if not (is_compound or around.start == origin.start):
                continue
            if plate is not None and not isinstance(own, int):
                passes = origin.passes[plate.depth : plate.depth + 1]
                row = bisect_left(plate.passes, passes[0]) if passes else len(own)
                if row == len(own) or (plate.passes[row],) != passes:
                    continue
                own = int(own[row])
            if path_to(self.block(np.array([own])), origin):
                found.append(int(own))
        return sorted(found)

    def setter(self, name: str, before: int) -> int:
        """The last execution before this one that sets a variable, or −1."""
        variables, executions = self._set
        chosen = (variables == self.variables.get(name, -1)) & (executions < before)
        return int(executions[chosen].max(initial=-1))

    def block(self, executions: Ints) -> core.Block:
        """These executions, which are ascending, written out."""
        lines = [self.lines[number] for number in self.line[executions].tolist()]
        pairs = zip(lines, self.row[executions].tolist(), strict=True)
        blocks = []
        for (block, plate, row), run in groupby(pairs, lambda p: (p[0].block, p[0].plate, p[1])):
            numbers = [line.number for line, _ in run]
            blocks.append(only(block, numbers) if plate is None else plate.written(row, numbers))
        return joined(blocks)


class Parts:
    """They are numbered in the order in which they begin."""

    def __init__(self, executions: Executions, labels: Ints) -> None:
        self.executions = executions
        self.labels = labels  # by execution; −1 for one that is left out
        self.count = int(labels.max(initial=-1)) + 1

    @cached_property
    def members(self) -> list[Ints]:
        """Of each part, its executions."""
        order, starts = self._sorted
        return np.split(order[starts[0] :], starts[1:-1] - starts[0]) if self.count else []

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        order = self.labels.argsort(kind="stable")
        return order, self.labels[order].searchsorted(np.arange(self.count + 1))

    @cached_property
    def final(self) -> dict[str, int]:
        """For each variable that is set, the part that has its last value."""
        setters = self.executions.last_setter
        parts = np.append(self.labels, -1)[setters].tolist()
        return {
            name: n for name, n in zip(self.executions.variables, parts, strict=False) if n >= 0
        }

    def block(self, parts: Iterable[int]) -> core.Block:
        order, starts = self._sorted
        members = [order[starts[part] : starts[part + 1]] for part in parts]
        return self.executions.block(np.sort(np.concatenate([order[:0], *members])))
