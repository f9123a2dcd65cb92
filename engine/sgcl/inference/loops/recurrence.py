"""Solves x[k] = b[k] + Σ M[d]·x[k + d], where k and d hold one order for each counter.

Each x[k] is a vector over the states. No shift d is negative, so the system is block triangular:
it is solved level by level, from the highest total order down, with one solve for M[0] each.

Within a level, the order of the first counter follows from those of the others. It is therefore
left out of the index, and every level has the same sparse matrix. The cells where it would be
out of range are either 0 or never read.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.inference.cost.budget import Budget
from sgcl.inference.loops import timings
from sgcl.inference.loops.sparse import Pattern, on_top, summed, zeros

# Multiplies a matrix, with a row for each state, by (I − M[0])⁻¹ or by its transpose.
Solve: TypeAlias = Callable[[Array], Array]


class Cells(NamedTuple):
    """Places in x. The systems of all `lines` are the same but for b."""

    states: Ints
    orders: Ints  # a row for each counter
    lines: Ints


class Shifts(NamedTuple):
    """The entries of each M[d] but M[0]."""

    rows: Ints
    columns: Ints
    orders: Ints  # d: a row for each counter


class Levels:
    """Entries of a flat vector, by the level that each belongs to."""

    def __init__(self, levels: Ints, places: Ints, count: int) -> None:
        self._order = levels.argsort(kind="stable")
        self._places = places[self._order]
        self._starts = levels[self._order].searchsorted(np.arange(count + 1)).tolist()

    def _span(self, level: int) -> slice:
        return slice(self._starts[level], self._starts[level + 1])

    def has(self, level: int) -> bool:
        return bool(self._starts[level] < self._starts[level + 1])

    def spread(self, numbers: Numbers, vector: Array, level: int, size: int) -> Array:
        """The level's entries of the vector, each at its place."""
        span = self._span(level)
        return summed(numbers, vector[self._order[span]], self._places[span], size)

    def picked(self, whole: Array, level: int) -> Array:
        return whole.reshape(-1)[self._places[self._span(level)]]

    def joined(self, numbers: Numbers, picked: dict[int, Array]) -> Array:
        """The vector whose entries were picked level by level."""
        ascending = numbers.concatenate([picked[level] for level in sorted(picked)])
        return ascending[self._order.argsort()]


class Recurrence:
    """A linear map from b at the `given` cells to x at the `wanted` ones."""

    def __init__(
        self,
        shifts: Shifts,
        tops: Sequence[int],
        size: tuple[int, int],
        given: Cells,
        wanted: Cells,
        budget: Budget,
    ) -> None:
        """`tops` are the highest orders, greatest first. `size` counts the states and lines."""
        self._budget = budget
        self._states, self._lines = size
        self._count = greatest(given.orders.sum(axis=0)) + 1
        box = [top + 1 for top in tops[1:]]
        others = prod(box)
        self._width = self._states * others
        degrees = shifts.orders.sum(axis=0)
        self._depth = greatest(degrees) if len(degrees) else 0
        entries = (len(degrees) * others + (self._depth + 1) * self._width) * self._lines
        timings.charge_recurrence(budget, self._count, 10, entries)

        strides = np.array([prod(box[n + 1 :]) for n in range(len(box))], np.int64)
        grid = np.indices(box).reshape(len(box), others)
        shifted = grid[:, None, :] + shifts.orders[1:, :, None]
        fits = np.logical_and.reduce(shifted < np.array(box, np.int64)[:, None, None])
        self._entries, low = fits.nonzero()
        high = low + (strides @ shifts.orders[1:])[self._entries]
        rows = shifts.rows[self._entries] * others + low
        columns = shifts.columns[self._entries] * others + high
        past = (degrees[self._entries] - 1) * self._width
        shape = self._width, self._depth * self._width
        self._downward = Pattern(rows, past + columns, shape)
        self._upward = Pattern(columns, past + rows, shape)

        def levels(cells: Cells) -> Levels:
            places = (cells.states * others + strides @ cells.orders[1:]) * self._lines
            return Levels(cells.orders.sum(axis=0), places + cells.lines, self._count)

        self._given, self._wanted = levels(given), levels(wanted)
        self.solves, self.columns = self._count, others * self._lines

    def apply(
        self, numbers: Numbers, entries: Array, solve: Solve, vector: Array, transposed: bool
    ) -> Array:
        """`entries` are those of the shifts."""
        source, sink, pattern = self._given, self._wanted, self._downward
        order = range(self._count - 1, -1, -1)
        if transposed:
            source, sink, pattern, order = sink, source, self._upward, order[::-1]
        entries, width, lines = entries[self._entries], self._width, self._lines
        latest = zeros(numbers, max(self._depth, 1) * width, lines)  # levels, the most recent first
        picked = {}
        for level in order:
            self._budget.check_time()
            found = pattern.times(numbers, entries, latest)
            if source.has(level):
                given = source.spread(numbers, vector, level, width * lines)
                found = found + given.reshape(width, lines)
            found = solve(found.reshape(self._states, -1)).reshape(width, lines)
            if sink.has(level):
                picked[level] = sink.picked(found, level)
            latest = on_top(numbers, [found, latest[:-width]]) if self._depth > 1 else found
        return sink.joined(numbers, picked)
