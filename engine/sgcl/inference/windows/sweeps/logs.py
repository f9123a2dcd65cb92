"""The same steps on the logs of the cells, for rows whose cells differ by more than floats can.

Backwards, each carries the posterior of its result's cells to those of its operands.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.inference.windows.networks.frames import LOG_OF_ZERO, Floats
from sgcl.inference.windows.sweeps.products import Back, Passage, Product, Sum, scattered, times

DEAD = LOG_OF_ZERO / 1e5  # a log below this is that of 0
_MOST_TERMS = 1 << 21  # that are held at once
_SAFE = 1e-280  # a sum of products of numbers up to 1 that is this large has lost nothing


def _scaled(logs: Floats, axis: int | tuple[int, ...]) -> tuple[Floats, Floats]:
    top = np.maximum(logs.max(axis=axis, keepdims=True), DEAD)
    return np.exp(logs - top), top


def _log(sums: Floats, scale: Floats) -> Floats:
    return np.where(sums > 0, np.log(sums) + scale, LOG_OF_ZERO)


def _over(shares: Floats, sums: Floats) -> Floats:
    return np.where(sums > 0, shares / sums, 0.0)


def summed(step: Sum, left: Floats) -> tuple[Floats, Back]:
    cells, top = _scaled(left, step.summed)
    sums = cells.sum(axis=step.summed, keepdims=True)
    found = _log(sums, top).squeeze(step.summed)
    return found, lambda shares: [cells * _over(shares.reshape(sums.shape), sums)]


def multiplied(
    step: Product, left: Floats, right: Floats, sizes: Sequence[int]
) -> tuple[Floats, Back]:
    """Rows and columns are scaled. The sums that this leaves too small are taken term by term."""
    first, second = step.matrices(left, right, sizes)
    if first.shape[-1] == 1:
        found = first + second

        def spread(shares: Floats) -> Sequence[Floats]:
            shares = shares.reshape(found.shape)
            return step.restored((shares.sum(axis=3), shares.sum(axis=2)), (left, right))

        return step.shaped(found, sizes), spread
    (rows, row_tops), (columns, column_tops) = _scaled(first, 3), _scaled(second, 2)
    sums = times(rows, columns)
    found, lost = _log(sums, row_tops + column_tops), sums < _SAFE
    if lost.any():
        sums[lost] = 0
        lost &= times(*(np.where(each > DEAD, 1.0, 0.0) for each in (first, second))) > 0
    across = second.swapaxes(2, 3)

    def terms(where: Ints) -> tuple[Floats, Floats]:
        row, stack, line, column = np.unravel_index(where, found.shape)
        return _scaled(first[row, stack, line] + across[row, stack, column], 1)

    def batches(where: Ints) -> list[Ints]:
        count = max(_MOST_TERMS // first.shape[3], 1)
        return [where[start : start + count] for start in range(0, len(where), count)]

    for where in batches(np.flatnonzero(lost)):
        cells, top = terms(where)
        found.flat[where] = _log(cells.sum(axis=1), top[:, 0])

    def back(shares: Floats) -> Sequence[Floats]:
        shares = shares.reshape(found.shape)
        slope = _over(shares, sums)
        of_left, of_right = rows * times(slope, columns.mT), columns * times(rows.mT, slope)
        for where in batches(np.flatnonzero(lost & (shares > 0))):
            cells = terms(where)[0]
            cells *= _over(shares.flat[where], cells.sum(axis=1))[:, None]
            row, stack, line, column = np.unravel_index(where, found.shape)
            np.add.at(of_left, (row, stack, line), cells)
            np.add.at(of_right.swapaxes(2, 3), (row, stack, column), cells)
        return step.restored((of_left, of_right), (left, right))

    return step.shaped(found, sizes), back


def passed(step: Passage, left: Floats, places: Ints, sizes: Sequence[int]) -> tuple[Floats, Back]:
    sources, targets = step.lines(places, sizes)
    lines, shape = step.as_lines(left, sizes), step.shape(len(left), sizes)
    count, width = lines.shape
    moved, top = lines[sources], np.full(prod(shape), DEAD)
    np.maximum.at(top, (targets[:, None] * width + np.arange(width)).ravel(), moved.ravel())
    tops = top.reshape(-1, width)
    cells = np.exp(moved - tops[targets])
    sums = scattered(cells, targets, len(tops))

    def back(shares: Floats) -> Sequence[Floats]:
        slopes = _over(shares.reshape(sums.shape), sums)[targets]
        return [step.restored(scattered(cells * slopes, sources, count), left)]

    return _log(sums, tops).reshape(shape), back
