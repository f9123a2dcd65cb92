"""Takes a long run of equal passes that carry a small state, as in a hidden Markov model, at once.

One pass is a matrix: the weight of each state after it, given each state before. Every entry is
traced once, with the passes as its copies. Neighbouring matrices are then multiplied in pairs until
one is left, so T passes cost no more planning than one, and make a circuit of depth log T.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, distinct, group_columns
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core.parts import Footprints
from sgcl.core.plates import COLUMN
from sgcl.core.walk import nodes_in
from sgcl.distributions import Binomial, Categorical
from sgcl.estimation.circuits.layers import FACTORS
from sgcl.estimation.circuits.tracing import Traced
from sgcl.estimation.likelihood.batches import Batches, Placed
from sgcl.estimation.likelihood.executions import Parts
from sgcl.estimation.likelihood.kinds import Kind
from sgcl.estimation.likelihood.slots import VARIES, Slots
from sgcl.formulas import Formula, Real, apply, parameter, total, variable

_LONGEST_PASS = 64  # in statements
_MOST_STATES = 12  # a product of matrices costs its cube, and a step of a vector its square
_PASSES_PER_ENTRY = 4  # a matrix's entry takes as long to plan as so many passes
_FEWEST_PASSES = 24
_UNFIT = (core.Forbid, core.Normalize, core.While)  # they depend on more than one state at a time
_NONE = -1  # the row of an entry that is sure to be 0


class _Chain(NamedTuple):
    start: int
    length: int  # of one pass
    passes: int
    state: dict[str, int]  # each variable's highest value


class ScannedBatches(Batches):
    def __init__(
        self,
        kinds: Sequence[Kind],
        parts: Parts,
        slots: Slots,
        highest: Callable[[str], float],
        trace: Callable[[core.Block], Traced | None],
    ) -> None:
        """`trace` gives a block's evidence, or None for 0. It may raise `ImpreciseError`."""
        super().__init__(kinds, parts, slots)
        self._highest, self._trace = highest, trace

    def _body(self, start: int, stop: int, rows: Ints, own: dict[bytes, Formula]) -> list[Placed]:
        run = self._run(start, stop) if stop - start >= _FEWEST_PASSES else None
        if run is None:
            return super()._body(start, stop, rows, own)
        end = run.start + run.passes * run.length
        before, after = (
            int(self._row_starts[n] - self._row_starts[start]) for n in (run.start, end)
        )
        matrix = self._matrix(run, rows[:, before:after])
        if matrix is None:
            return super()._body(start, stop, rows, own)
        return [
            *super()._body(start, run.start, rows[:, :before], own),
            *(Placed(each, run.start) for each in self._jump(run.state, matrix, own)),
            *super()._body(end, stop, rows[:, after:], own),
        ]

    def _run(self, start: int, stop: int) -> _Chain | None:
        """The one through the middle, but for a pass at each end, which meets the rest."""
        starts, varieties = self._variable_starts[start : stop + 1], self._varieties[start:stop]
        steps = zip(varieties.tolist(), starts.tolist(), starts[1:].tolist(), strict=False)
        known: dict[tuple[int, bytes], int] = {}
        keys = ((variety, self._variables[first:last].tobytes()) for variety, first, last in steps)
        alike = np.array([known.setdefault(key, len(known)) for key in keys])
        middle, best = len(alike) // 2, (0, 0, 0)
        again = np.flatnonzero(alike[middle + 1 :][:_LONGEST_PASS] == alike[middle]) + 1
        for length in map(int, again):
            breaks = np.flatnonzero(alike[length:] != alike[:-length])
            first = int(breaks[breaks < middle].max(initial=-1)) + 1
            last = int(breaks[breaks >= middle].min(initial=len(alike) - length)) + length
            if last - first > 1.5 * best[0]:
                best = last - first, first, length
        size, first, length = best
        if not length or size < _FEWEST_PASSES * length:
            return None
        first += start + length
        window = int(self._row_starts[first + 2 * length] - self._row_starts[first])
        steps_of = super()._body(first, first + 2 * length, self._rows_from(first, window), {})
        if any(isinstance(node, _UNFIT) for each in steps_of for node in nodes_in(each.statement)):
            return None
        runs = []
        for cut in range(first, first + length):
            statements = [each.statement for each in steps_of if cut <= each.step < cut + length]
            reads = Footprints().of_block(core.Block(statements, ())).reads
            state = {name: self._highest(name) for name in sorted(reads)}
            runs.append((prod(high + 1 for high in state.values()), cut, state))
        states, cut, state = min(runs, key=lambda each: each[:2])
        passes = size // length - 3
        if states > _MOST_STATES or passes < _PASSES_PER_ENTRY * states**2:
            return None
        return _Chain(cut, length, passes, {name: int(high) for name, high in state.items()})

    def _rows_from(self, step: int, count: int) -> Ints:
        return self._rows[None, self._row_starts[step] : self._row_starts[step] + count]

    def _matrix(self, run: _Chain, rows: Ints) -> Ints | None:
        """Of the whole run: its rows by copy, state before and state after."""
        copies, slots = len(rows), self._slots
        rows = rows.reshape(copies * run.passes, -1)
        examples, places = group_columns(rows.T) if rows.size else (np.zeros(1, np.int64), None)
        own: dict[bytes, Formula] = {}
        steps = super()._body(run.start, run.start + run.length, rows[examples], own)
        slots.start(own, len(examples))
        cases = _cases(run.state)
        entries, depth = np.full((len(examples), len(cases), len(cases)), _NONE), slots.depth
        origin = self._origin(run.start)
        for (row, old), (column, new) in product(enumerate(cases), repeat=2):
            statements = [
                *(core.Assign(name, (), Fraction(value)) for name, value in old.items()),
                *(each.statement for each in steps),
                *(core.Observe(core.Among(name, (value,))) for name, value in new.items()),
            ]
            try:
                found = self._trace(core.Block(statements, [origin] * len(statements)))
            except ImpreciseError:
                return None
            if found is not None and found.signed:  # a slot cannot tell how much has cancelled
                return None
            if found is not None and (first := found.numbers.rows_of(found).item()):
                entries[:, row, column] = first + np.arange(len(examples))
                depth = max(depth, found.depth + 1)
        entries[:, (entries[0] == _NONE).all(axis=0)] = _NONE  # no pass ends in those states
        chosen = np.zeros(len(rows), np.int64) if places is None else places
        matrices = entries[chosen].reshape(copies, run.passes, len(cases), len(cases))
        slots.start({}, 1)
        while matrices.shape[1] > 1:
            pairs, depth = matrices.shape[1] // 2 * 2, depth + 1
            products = self._products(matrices[:, 0:pairs:2], matrices[:, 1:pairs:2], depth)
            matrices = np.concatenate((products, matrices[:, pairs:]), axis=1)
        slots.depth = depth
        return matrices[:, 0]

    def _products(self, first: Ints, second: Ints, depth: int) -> Ints:
        left, right = np.broadcast_arrays(first[..., :, :, None], second[..., None, :, :])
        present = (left != _NONE) & (right != _NONE)
        found = np.full(first.shape, _NONE)
        if present.any():
            cells = np.broadcast_to(
                np.arange(found.size).reshape(first.shape)[..., None, :], left.shape
            )
            outputs, places = distinct(cells[present])
            terms = np.zeros((len(places), FACTORS + 4))
            terms[:, FACTORS::2] = np.column_stack((left[present], right[present]))
            terms[:, FACTORS + 1 :: 2] = 1
            builder = self._slots.nodes.builder
            found.flat[outputs] = builder.sums(terms, places, len(outputs), depth, False)
        return found

    def _jump(
        self, state: dict[str, int], matrix: Ints, own: dict[bytes, Formula]
    ) -> list[core.Statement]:
        """Statements that draw the next state evenly, and weigh it by the matrix."""
        cases, weight = _cases(state), list[tuple[Real, Fraction]]()
        new = {name: f"#next{number}" for number, name in enumerate(state)}
        for row, column in np.argwhere(matrix[0] != _NONE).tolist():
            leaf = parameter(f"{COLUMN}entry")
            value = self._slots.filled([leaf], [VARIES], matrix[:, row, column, None], own)[
                leaf.name
            ]
            values = cases[row] | {new[name]: each for name, each in cases[column].items()}
            tests = [apply("equal", variable(name), each) for name, each in values.items()]
            assert value is not None
            weight.append((prod(tests, start=apply("exp", value)), Fraction(len(cases))))
        return [
            *(core.Draw(new[name], _evenly(high), False) for name, high in state.items()),
            core.Observe(core.Drawn(1, Binomial(1, total(weight)))),
            *(core.Assign(name, ((new[name], Fraction(1)),), Fraction(0)) for name in state),
        ]


def _cases(state: dict[str, int]) -> list[dict[str, int]]:
    values = product(*(range(high + 1) for high in state.values()))
    return [dict(zip(state, case, strict=True)) for case in values]


def _evenly(high: int) -> core.Distribution:
    return Categorical((Fraction(1, high + 1),) * (high + 1))
