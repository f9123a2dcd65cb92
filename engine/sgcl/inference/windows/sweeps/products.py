"""The steps of an order on arrays, whose first dimension is the row. Each also runs backwards."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.inference.windows.networks.frames import Floats
from sgcl.inference.windows.sweeps.ordering import Axes

# Gives the slopes by the operands, from that by the result.
Back: TypeAlias = Callable[[Floats], Sequence[Floats]]


def _turn(axes: Axes, wanted: Sequence[int]) -> Axes:
    return (0, *[axes.index(each) + 1 for each in wanted])


def _undone(turn: Axes) -> Axes:
    return tuple(sorted(range(len(turn)), key=turn.__getitem__))


class Product:
    """Of two arrays, as a stack of products of matrices."""

    def __init__(self, left: Axes, right: Axes, result: Axes) -> None:
        stacked = [each for each in result if each in left and each in right]
        summed = [each for each in left if each not in result]
        own = [each for each in left if each not in right]
        other = [each for each in right if each not in left]
        self._groups = stacked, own, summed, other
        self._turns = _turn(left, stacked + own + summed), _turn(right, stacked + summed + other)
        self._returns = tuple(map(_undone, self._turns))
        self._result = result

    def matrices(self, left: Floats, right: Floats, sizes: Sequence[int]) -> tuple[Floats, Floats]:
        stacked, own, summed, other = [prod([sizes[n] for n in each]) for each in self._groups]
        first, second = left.transpose(self._turns[0]), right.transpose(self._turns[1])
        return first.reshape(-1, stacked, own, summed), second.reshape(-1, stacked, summed, other)

    def shaped(self, found: Floats, sizes: Sequence[int]) -> Floats:
        return found.reshape(-1, *[sizes[n] for n in self._result])

    def restored(self, slopes: Sequence[Floats], operands: Sequence[Floats]) -> list[Floats]:
        return [
            slope.reshape([operand.shape[n] for n in turn]).transpose(back)
            for slope, operand, turn, back in zip(
                slopes, operands, self._turns, self._returns, strict=True
            )
        ]

    def run(self, left: Floats, right: Floats, sizes: Sequence[int]) -> tuple[Floats, Back]:
        def back(slope: Floats) -> Sequence[Floats]:
            first, second = self.matrices(left, right, sizes)  # again, as they may be copies
            slope = slope.reshape(*first.shape[:3], -1)
            slopes = times(slope, second.mT), times(first.mT, slope)
            return self.restored(slopes, (left, right))

        return self.shaped(times(*self.matrices(left, right, sizes)), sizes), back


def times(first: Floats, second: Floats) -> Floats:
    if first.shape[-1] == 1:
        return first * second
    if first.shape[-2] == second.shape[-1] == 1:  # BLAS would be called for each row of the stack
        return np.einsum("...ij,...jk->...ik", first, second)  # type: ignore[no-any-return]
    return _for_blas(first) @ _for_blas(second)


def _for_blas(matrices: Floats) -> Floats:
    """numpy multiplies by a slow loop of its own unless the rows or the columns are contiguous."""
    return matrices if matrices.itemsize in matrices.strides[-2:] else matrices.copy()


class Passage:
    """Of an array and a link. Each combination of the values that decide the link's axis carries
    one line of the array to one line of the result.
    """

    def __init__(self, left: Axes, link: Axes, result: Axes) -> None:
        self._link, self._result = link, result
        self._from = [each for each in link if each in left]
        self._to = [each for each in link if each in result]
        self._rest = [each for each in left if each not in link]
        self._turn = _turn(left, self._from + self._rest)
        self._return = _undone(self._turn)

    def lines(self, places: Ints, sizes: Sequence[int]) -> tuple[Ints, Ints]:
        """From where and to where. `places` has the link's result, or −1 outside its window."""
        rows, *along = np.ogrid[tuple(map(slice, places.shape))]
        indices = dict(zip(self._link, (*along, places), strict=True))
        inside = places >= 0

        def flat(axes: Sequence[int]) -> Ints:
            found = rows
            for axis in axes:
                found = found * sizes[axis] + indices[axis]
            return np.broadcast_to(found, places.shape)[inside]

        return flat(self._from), flat(self._to)

    def as_lines(self, left: Floats, sizes: Sequence[int]) -> Floats:
        return left.transpose(self._turn).reshape(-1, prod([sizes[n] for n in self._rest]))

    def shape(self, rows: int, sizes: Sequence[int]) -> Axes:
        return (rows, *[sizes[n] for n in self._result])

    def restored(self, slope: Floats, left: Floats) -> Floats:
        return slope.reshape([left.shape[n] for n in self._turn]).transpose(self._return)

    def run(self, left: Floats, places: Ints, sizes: Sequence[int]) -> tuple[Floats, Back]:
        sources, targets = self.lines(places, sizes)
        lines, shape = self.as_lines(left, sizes), self.shape(len(left), sizes)
        count, width = lines.shape

        def back(slope: Floats) -> Sequence[Floats]:
            found = scattered(slope.reshape(-1, width)[targets], sources, count)
            return [self.restored(found, left)]

        return scattered(lines[sources], targets, prod(shape) // width).reshape(shape), back


def scattered(lines: Floats, targets: Ints, count: int) -> Floats:
    width = lines.shape[1]
    cells: Any = targets if width == 1 else (targets[:, None] * width + np.arange(width)).ravel()
    found = np.bincount(cells, lines.ravel(), count * width)
    return found.astype(np.float64, copy=False).reshape(count, width)


class Sum:
    """Of one array, over some of its axes."""

    def __init__(self, left: Axes, result: Axes) -> None:
        self.summed = tuple([n for n, each in enumerate(left, 1) if each not in result])

    def run(self, left: Floats) -> tuple[Floats, Back]:
        def back(slope: Floats) -> Sequence[Floats]:
            return [np.broadcast_to(np.expand_dims(slope, self.summed), left.shape)]

        return left.sum(axis=self.summed), back
