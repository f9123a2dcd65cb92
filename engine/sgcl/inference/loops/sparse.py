"""Sparse matrices. Where the entries are is known when planning; their values only in a run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sgcl.arithmetic.indices import Ints, greatest
from sgcl.arithmetic.interface import Array, Numbers


def zeros(numbers: Numbers, *shape: int) -> Array:
    return numbers.integers(np.zeros(shape, np.bool_))


def ones(numbers: Numbers, *shape: int) -> Array:
    return numbers.integers(np.ones(shape, np.bool_))


def on_top(numbers: Numbers, matrices: Sequence[Array]) -> Array:
    """Matrices of one width, each above the next."""
    whole = numbers.concatenate([matrix.reshape(-1) for matrix in matrices])
    return whole.reshape(-1, matrices[0].shape[1])


def summed(numbers: Numbers, values: Array, places: Ints, size: int) -> Array:
    """A vector with each value added to its place."""
    if not len(places):
        return zeros(numbers, size)
    return numbers.scatter(values, places, size, greatest(np.bincount(places)))


class Pattern:
    """The row and the column of each entry of a matrix."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        self.rows = rows
        self.columns = columns
        self.shape = shape
        self.size = len(rows)
        self._terms = greatest(np.bincount(rows)) if self.size else 0
        self._places = {1: rows}  # in a flat product, by its width

    @cached_property
    def transposed(self) -> Pattern:
        return Pattern(self.columns, self.rows, (self.shape[1], self.shape[0]))

    def times(self, numbers: Numbers, entries: Array, matrix: Array) -> Array:
        """The matrix that has these entries, times a dense one."""
        height, width = self.shape[0], matrix.shape[1]
        if not self.size:
            return zeros(numbers, height, width)
        if width not in self._places:
            self._places[width] = (self.rows[:, None] * width + np.arange(width)).reshape(-1)
        terms = (matrix[self.columns] * entries.reshape(-1, 1)).reshape(-1)
        sums = numbers.scatter(terms, self._places[width], height * width, self._terms)
        return sums.reshape(height, width)
