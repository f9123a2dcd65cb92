"""Applies every power of one series h that has no constant term, as far as any is left."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np

from sgcl.arithmetic.indices import Ints, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.inference.cost.budget import Budget
from sgcl.inference.loops import timings
from sgcl.inference.loops.recurrence import Cells, Levels
from sgcl.inference.loops.sparse import summed


class Powers:
    """A linear map from x[0] at the `given` cells to x[j] at the `wanted` ones.

    Here x[j + 1][k] = Σ h[d]·x[j][k + d], and the state of a wanted cell is its power j. The
    orders of all counters are laid out along one axis, with room between them so that one
    convolution serves (Kronecker's substitution).
    """

    def __init__(
        self,
        shifts: Ints,
        tops: Sequence[int],
        lines: int,
        given: Cells,
        wanted: Cells,
        budget: Budget,
    ) -> None:
        self._budget = budget
        self._lines = lines
        box = [top + 1 + (greatest(shifts[n]) if n else 0) for n, top in enumerate(tops)]
        strides = np.array([prod(box[n + 1 :]) for n in range(len(box))])
        self._width = prod(box)
        self._terms = strides @ shifts
        self._count = greatest(wanted.states) + 1
        terms = greatest(self._terms) + 1
        timings.charge_convolutions(budget, self._count, lines * self._width, terms)
        grid = np.indices(box).reshape(len(box), -1)
        self._inside = np.logical_and.reduce(grid <= np.array(tops)[:, None])[None, :]

        def levels(cells: Cells) -> Levels:
            places = cells.lines * self._width + strides @ cells.orders
            return Levels(cells.states, places, self._count)

        self._given, self._wanted = levels(given), levels(wanted)

    def apply(self, numbers: Numbers, entries: Array, vector: Array, transposed: bool) -> Array:
        """`entries` are those of h."""
        length, width, size = greatest(self._terms) + 1, self._width, self._lines * self._width
        series = summed(numbers, entries, self._terms, length).reshape(1, length)
        kernel, start = (series, 0) if transposed else (series[:, ::-1], length - 1)
        inside = None if self._inside.all() else numbers.integers(self._inside)

        def once(found: Array) -> Array:
            self._budget.check_time()
            found = numbers.convolve(found.reshape(-1, width), kernel, start, start + width)
            return (found if inside is None else found * inside).reshape(-1)

        if transposed:  # by Horner's rule
            found = self._wanted.spread(numbers, vector, self._count - 1, size)
            for power in range(self._count - 2, -1, -1):
                found = once(found) + self._wanted.spread(numbers, vector, power, size)
            return self._given.joined(numbers, {0: self._given.picked(found, 0)})
        found, picked = self._given.spread(numbers, vector, 0, size), {}
        for power in range(self._count):
            found = once(found) if power else found
            if self._wanted.has(power):
                picked[power] = self._wanted.picked(found, power)
        return self._wanted.joined(numbers, picked)
