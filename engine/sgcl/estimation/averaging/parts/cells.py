"""The exact posteriors of many parts at many points, with each shape of part traced once.

A *cell* is one number of one part: its share in an item, a value that a statement sets, or whether
an arm is taken. Equal parts have the same cells. Cell 0 is the constant 1.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sgcl import core
from sgcl.arithmetic.floats import SCALAR_BITS
from sgcl.arithmetic.indices import Ints, Mask, listed
from sgcl.arithmetic.scalars import ImpreciseError, working_at
from sgcl.core import Origin
from sgcl.estimation.averaging import moments
from sgcl.estimation.averaging.layout import Layout
from sgcl.estimation.averaging.parts.places import numbered, places_in
from sgcl.estimation.averaging.parts.pointwise import Pointwise
from sgcl.estimation.averaging.parts.readings import BY_VALUE, Reading, traced
from sgcl.estimation.circuits.circuit import Circuit
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.batches import Batch, Batches
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.kinds import kinds_of
from sgcl.estimation.likelihood.likelihood import ROUNDING
from sgcl.estimation.likelihood.slots import SlotNodes, Slots
from sgcl.estimation.likelihood.weights import weighed
from sgcl.formulas import Formula, Real, substitution, variable, variables_of
from sgcl.inference.cost.budget import Budget, TooDearError
from sgcl.results import InferenceError, Options

Share = tuple[int, Real]  # a part, and a formula of its variables
_HUGE = 200.0  # the log of a moment that no count has
_CELL_SECONDS = 1e-7


class Place(NamedTuple):
    """Where a hint stands. It has no variable if it is the condition of an arm."""

    origin: Origin
    variable: str | None
    cell: int
    part: int


class Table(NamedTuple):
    """The masses of successive values of some cells."""

    cells: Ints
    firsts: Ints
    masses: Floats  # by cell, value and point


class _Item(NamedTuple):
    """One cell in each copy of a batch."""

    cells: slice
    evidence: int
    reading: Reading
    sources: list[slice]  # the cells whose windows its masses need


class Cells:
    def __init__(
        self,
        model: Model,
        program: core.Program,
        layout: Layout,
        shares: Sequence[Share],
        watched: Sequence[int],
        options: Options,
        budget: Budget,
        untraced: Mask | None = None,
    ) -> None:
        """`watched` parts get hints, and `untraced` ones go through the ordinary engine."""
        self._model, self._layout, self._options, self._budget = model, layout, options, budget
        self._program, self.check_time = program, budget.check_time
        self.of_share: dict[Share, int] = {}
        self.places: list[Place] = []
        self.parts, self.integer = [-1], [True]  # by cell: one part that has it
        self._items: list[_Item] = []
        self._pointwise: list[tuple[int, Pointwise]] = []
        self._entries: list[tuple[float, ...]] = []  # after its copies, its first cell and evidence
        self._wanted: dict[int, list[Real]] = {}
        for part, value in dict.fromkeys(shares):
            self._wanted.setdefault(part, []).append(value)
        self._is_watched = np.zeros(layout.parts.count, np.bool_)
        self._is_watched[list(watched)] = True
        chosen = self._is_watched.copy()
        chosen[list(self._wanted)] = True
        self._nodes = SlotNodes(model.coordinates)
        self._names = list(layout.executions.variables)
        apart = chosen & untraced if untraced is not None else chosen & False
        for part in np.flatnonzero(apart).tolist():
            self._add_pointwise([part])
        for batch in self._batches(chosen & ~apart):
            self._add(batch)
        self._circuit = Circuit(self._nodes.builder, budget.check_time)
        table = np.array(self._entries, np.float64).reshape(-1, 7)
        which, copies = listed(np.zeros(len(table), np.int64), table[:, 0].astype(np.int64))
        self._cells, self._evidence, self._rows = table[which, 1:4].T.astype(np.int64) + copies
        self._values, self._powers, self._shares = table[which, 4:].T
        self._centres: Floats | None = None
        # By the first cell of an item: the windows that it was listed for, and each value's row.
        self._listed: dict[int, tuple[list[range], Mapping[int, int]]] = {}

    def __len__(self) -> int:
        return len(self.parts)

    @property
    def is_pointwise(self) -> bool:
        return bool(self._pointwise)

    def seconds(self, points: int) -> float:
        each = _CELL_SECONDS * len(self) + sum(own.seconds for _, own in self._pointwise)
        return self._circuit.seconds(points) + points * each

    def _batches(self, chosen: Mask) -> Iterator[Batch]:
        if chosen.any():
            parts, slots = self._layout.parts, Slots(self._nodes, self._model.coordinates.placed)
            kinds = kinds_of(parts.executions, np.append(chosen, False)[parts.labels], slots)
            for kind in kinds if self._is_watched.any() else ():
                kind.statements = [numbered(kind.statements[0])]
            yield from Batches(weighed(kinds, parts, slots, self._budget), parts, slots)

    def _in_first_part(self, batch: Batch, row: int, value: Real) -> Real:
        """The formula in the variables that the batch's first part has in the same roles."""
        if not row:
            return value
        ids, own = self._layout.executions.variables, batch.variables[row].tolist()
        roles = {name: own.index(ids[name]) for name in variables_of(value) if ids.get(name) in own}
        renamed = {name: variable(self._names[batch.variables[0, n]]) for name, n in roles.items()}
        if isinstance(value, Formula) and value.name in renamed:
            return renamed[value.name]
        return substitution(renamed)(value)

    def _add(self, batch: Batch) -> None:
        parts, copies, items = batch.parts.tolist(), batch.copies.tolist(), dict[Real, int]()
        shares = [
            (part, value, items.setdefault(self._in_first_part(batch, row, value), len(items)), own)
            for row, (part, own) in enumerate(zip(parts, copies, strict=True))
            for value in self._wanted.get(part, ())
        ]
        is_watched = bool(self._is_watched[batch.parts].any())
        try:
            with working_at(SCALAR_BITS):
                found = traced(
                    batch, list(items), is_watched, self._model, self._nodes, self._budget
                )
        except (TooDearError, ImpreciseError, InferenceError):
            self._budget.check_time()  # any other fault is told by the engine, at its own line
            for equal in range(batch.size):
                self._add_pointwise(batch.parts[batch.copies == equal].tolist(), batch)
            return
        examples = batch.parts[np.unique(batch.copies, return_index=True)[1]].tolist()

        def cells(reading: Reading) -> slice:
            first = len(self.parts)
            self.parts += examples
            self.integer += [reading.integer] * batch.size
            self._entries += [(batch.size, first, found.evidence, *e) for e in reading.entries]
            return slice(first, len(self.parts))

        spans = list(map(cells, found.items))
        for span, reading in zip(spans, found.items, strict=True):
            sources = [spans[number] for number in reading.counts] or [span]
            self._items.append(_Item(span, found.evidence, reading, sources))
        self.of_share |= {(part, value): spans[n].start + own for part, value, n, own in shares}
        self._place(batch, {origin: cells(each).start for origin, each in found.hints.items()})

    def _place(self, batch: Batch, hints: dict[Origin, int]) -> None:
        executions, known = self._layout.executions, dict[int, Any]()
        for row in np.flatnonzero(self._is_watched[batch.parts]).tolist() if hints else ():
            part, own = int(batch.parts[row]), int(batch.copies[row])
            for (number, _, (step,)), first in hints.items():
                execution = batch.executions[row, step]
                line = executions.lines[at := executions.line[execution]]
                if at not in known:
                    known[at] = list(places_in(line.statement, line.block.origins[line.number]))
                origin, name = known[at][number]
                if line.plate is not None and name in line.plate.names:
                    name = line.plate.names[name][executions.row[execution]] or name
                self.places.append(
                    Place(self._layout.origin(execution, origin), name, first + own, part)
                )

    def _add_pointwise(self, equal: Sequence[int], batch: Batch | None = None) -> None:
        """Equal parts share their cells, unless they have hints, each with its own origin."""
        found: dict[tuple[Real, ...], int] = {}
        for part in equal:
            values, is_watched = self._wanted.get(part, []), self._is_watched[part]
            row = int(np.flatnonzero(batch.parts == part)[0]) if batch else 0
            key = tuple(self._in_first_part(batch, row, each) if batch else each for each in values)
            if is_watched or key not in found:
                block = self._layout.parts.block([part])
                own = Pointwise(
                    self._model.coordinates,
                    self._program,
                    block,
                    values,
                    bool(is_watched),
                    self._options,
                )
                self._pointwise.append((first := len(self.parts), own))
                self.parts += [part] * len(own.integer)
                self.integer += own.integer
                found[key] = first
                hints = enumerate(own.places, first + len(values))
                self.places += [Place(origin, name, cell, part) for cell, (origin, name) in hints]
            self.of_share |= {(part, value): n for n, value in enumerate(values, found[key])}

    def _read(self, rows: Ints, evidence: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Entries as shares of their parts' evidence, and their errors, by entry and point."""
        circuit = self._circuit
        values, errors = np.empty((2, len(rows), len(points)))
        for batch in circuit.batches(len(points) * bool(len(rows))):
            nodes, negative, sizes = circuit.forward(circuit.started(points[batch]))
            whole = nodes[evidence]
            found = own = np.exp(nodes[rows] - whole)
            if negative is not None and sizes is not None:
                own = np.exp(sizes[rows] - whole) + found * np.exp(sizes[evidence] - whole)
                found = found * (1 - 2 * negative[rows])
            is_possible = whole > -1e100
            values[:, batch] = np.where(is_possible, found, np.nan)
            errors[:, batch] = own * (ROUNDING * (np.abs(whole) + circuit.largest_log))
        return values, errors

    def moments(self, points: Floats) -> Floats:
        values, errors = self._read(self._rows, self._evidence, points)
        by_value, cells, entries = (
            self._powers == BY_VALUE,
            self._cells,
            np.arange(len(self._cells)),
        )
        if self._centres is None:  # about the likeliest value, next to nothing cancels
            self._centres = np.zeros(len(self))
            order = np.flatnonzero(by_value)[np.nansum(values[by_value], axis=1).argsort()]
            self._centres[cells[order]] = self._values[order]
            # An entry for a power holds its offset as its value. Any other adds to every power.
            self._centres[cells[~by_value]] = self._values[~by_value]
            factors = (self._values - self._centres[cells])[:, None] ** np.arange(5)
            shares = self._shares[:, None] * (self._powers[:, None] == np.arange(5))
            factors = np.where(by_value[:, None], factors, shares)
            places = (5 * cells[:, None] + np.arange(5)).ravel(), entries.repeat(5)
            self._matrix = csr_array((factors.ravel(), places), (5 * len(self), len(entries)))
            self._matrix.eliminate_zeros()
            self._sizes = abs(self._matrix)
        sums = (self._matrix @ values).reshape(len(self), 5, -1)
        slips = (self._sizes @ errors).reshape(sums.shape)
        found = moments.of_power_sums(sums, slips, self._centres[:, None])
        found[0, :2] = 1
        for first, own in self._pointwise:
            found[first : first + len(own.integer)] = own.moments(points)
        return found

    def finite_orders(self, points: Floats, log_weights: Floats) -> Ints:
        """By cell, the highest moment to which none of these far points adds a huge term.

        It goes by logs, as both the term and the weight may be beyond the range of floats.
        """
        found, circuit = np.full(len(self), 4), self._circuit
        for batch in circuit.batches(len(points) * bool(len(self._rows))):
            nodes = circuit.forward(circuit.started(points[batch])).nodes
            whole = nodes[self._evidence]
            logs = np.where(whole > -1e100, nodes[self._rows] - whole, -np.inf)
            is_huge = (logs + log_weights[batch] > _HUGE).any(axis=1) & (self._powers > 0)
            np.minimum.at(found, self._cells[is_huge], self._powers[is_huge].astype(np.int64) - 1)
        return found

    def with_sources(self, cells: Iterable[int]) -> list[int]:
        """These cells, and those from whose masses theirs are made."""
        is_needed = np.zeros(len(self), np.bool_)
        is_needed[list(cells)] = True
        for item in self._items:
            for source in item.sources:
                is_needed[source] |= is_needed[item.cells]
        found: list[int] = np.flatnonzero(is_needed).tolist()
        return found

    def list_masses(self, cells: Ints, starts: Ints, stops: Ints) -> None:
        """Prepares `tables` for at least these values of these cells."""
        lows, highs = np.full(len(self), 1 << 62), np.full(len(self), -1 << 62)
        lows[cells], highs[cells] = starts, stops
        for span, _, reading, sources in self._items:
            windows = [range(lows[each].min(), highs[each].max()) for each in (span, *sources)]
            if not all(windows) or reading.masses is None:
                continue
            if self._listed.get(span.start, [None])[0] != windows:
                self._nodes.builder.copies = span.stop - span.start
                with working_at(SCALAR_BITS):
                    self._listed[span.start] = windows, reading.masses(windows[1:])
        self._circuit.extend()
        for first, own in self._pointwise:
            span = slice(first, first + len(own.integer))
            own.windows = list(map(range, lows[span].tolist(), highs[span].tolist()))
        self._lay_out_tables()

    def _lay_out_tables(self) -> None:
        """Windows of about one length are padded to the same."""
        by_length: dict[int, list[tuple[Ints, ...]]] = {}
        for span, evidence, *_ in self._items:
            known = self._listed[span.start][1] if span.start in self._listed else {}
            if not (values := [value for value, row in known.items() if row]):
                continue
            first, length = min(values), max(values) - min(values) + 1
            length += -length % (1 << max(length.bit_length() - 2, 0))
            rows = np.array([known.get(value, 0) for value in range(first, first + length)])
            copies = np.arange(span.stop - span.start)
            padded = np.where(rows > 0, rows + copies[:, None], 0)
            columns = span.start + copies, first + 0 * copies, evidence + copies, padded
            by_length.setdefault(length, []).append(columns)
        self._tables = [
            tuple(map(np.concatenate, zip(*each, strict=True))) for each in by_length.values()
        ]
        self.listed_count = sum(rows.size for *_, rows in self._tables)
        self.listed_count += sum(len(w) for _, own in self._pointwise for w in own.windows)

    def tables(self, points: Floats) -> list[Table]:
        """A cell's masses are 0 at a point where its part is impossible."""
        one, empty = np.ones(1, np.int64), np.zeros(0, np.int64)
        rows = np.concatenate([empty, *(each[3].ravel() for each in self._tables)])
        evidence = np.concatenate([empty, *(e[2].repeat(e[3].shape[1]) for e in self._tables)])
        values = np.zeros((len(rows), len(points)))
        values[rows > 0] = np.nan_to_num(self._read(rows[rows > 0], evidence[rows > 0], points)[0])
        found, start = [Table(0 * one, one, np.ones((1, 1, len(points))))], 0
        for cells, firsts, _, own in self._tables:
            masses = values[start : (start := start + own.size)]
            found.append(Table(cells, firsts, masses.reshape(*own.shape, -1)))
        for first, part in self._pointwise:
            found += [
                Table((first + n) * one, low * one, m[None]) for n, low, m in part.masses(points)
            ]
        return found
