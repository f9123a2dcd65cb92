"""A sum over a wide, smooth peak needs only every h-th value, with the weight h.

By Poisson's summation formula, the error is the posterior's characteristic function at 2π/h. For a
count with variance σ² given all the others, that is about exp(−σ²·(1 − cos(2π/h))). So a window
takes some thirty values however large its counts are. The formula only proposes a stride: a sum
whose digits matter is checked against one with a longer stride.

The terms of a sum share a stride. The sum itself is as smooth as its smoothest term, so it may take
a multiple of theirs: many survivors and a few arrivals make a wide count.
"""

from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.formulas import Formula
from sgcl.inference.windows.networks.frames import Floats
from sgcl.inference.windows.networks.network import COPIES, Network, is_linear
from sgcl.inference.windows.sweeps.sweep import Sweep, Windows

_FEWEST_VALUES = 40  # a window with no more is not worth a stride
_SHARPEST = 50.0  # stands for the bend of a log beside a cell that is impossible
_SAMPLED = 10  # so many values of each other axis tell a factor's mean curvature


class _Sum(NamedTuple):
    axis: int
    offset: float
    terms: list[tuple[int, float]]


class Strides:
    def __init__(self, network: Network) -> None:
        self._network, axes = network, network.axes
        self._sums: list[_Sum] = []
        groups = list(range(len(axes)))

        def root(axis: int) -> int:
            while groups[axis] != axis:
                axis = groups[axis]
            return axis

        for n, axis in enumerate(axes):
            if isinstance(total := axis.formula, Formula) and is_linear(total):
                terms = [(int(term.name[1:]), float(share)) for term, share in total.terms]
                self._sums.append(_Sum(n, float(total.numbers[0]), terms))
                for parent in axis.parents:
                    groups[root(parent)] = n
        self._groups = np.array([root(n) for n in range(len(groups))])
        self._sharp = np.array([a.jagged or a.high - a.low < _FEWEST_VALUES for a in axes])
        added = {parent for each in self._sums for parent, _ in each.terms}
        outer = [each for each in self._sums if each.axis not in added]
        self._outer = np.zeros(len(axes), np.bool_)  # the sums that are no term of another
        self._outer[[each.axis for each in outer]] = True
        self._term = np.arange(len(axes))  # of an outer sum; any other axis stands for itself
        self._term[self._outer] = [each.terms[0][0] for each in outer]
        self._drawn = np.array([each.formula is None for each in axes])
        rough = self.most(1.0 * self._sharp[None])[0] > 0
        self.smooth = np.where(self._outer, ~self._sharp, ~rough)

    def most(self, values: Floats) -> Floats:
        """The greatest value among the axes that sums tie to each."""
        if not self._sums:
            return values
        found = np.full(values.shape, -np.inf)
        np.maximum.at(found.T, self._groups, values.T)
        return found[:, self._groups]

    def shared(self, strides: Floats) -> Floats:
        """The terms of a sum all take the longest of theirs."""
        return np.where(self._outer, strides, self.most(np.where(self._outer, 1, strides)))

    def for_sizes(self, widths: Floats, count: float) -> Floats:
        """Those that leave no more than so many values in a window."""
        return np.where(self.smooth, self.shared(np.maximum(np.ceil(widths / count), 1)), 1)

    def allowed(self, curvature: Floats, widths: Floats, cut: Mask, depth: Floats) -> Floats:
        """Such that the check, too, has an error of about e^−depth, which is by row.

        `curvature` is that of the factors that read each axis itself. A sum that is `cut` off
        where it is not small is no smooth peak.
        """
        own = np.where(self._sharp | cut, np.inf, curvature)
        as_term, as_sum = own.copy(), own.copy()
        for n, _, terms in reversed(self._sums):
            for parent, by in terms:
                as_term[:, parent] += by * by * as_term[:, n]
        for n, _, terms in self._sums:
            units = [as_sum[:, parent] for parent, by in terms if abs(by) == 1]
            as_sum[:, n] += np.min(units, axis=0) if units else np.inf
        sharpness = depth[:, None] * np.where(self._outer, as_sum, as_term)
        longest = np.floor(np.fmin(2 * np.pi / np.arccos(np.fmax(1 - sharpness, -1)), widths / 12))
        found = np.maximum(longest - np.maximum(longest // 8, 1), 1)
        of_terms = -self.most(np.where(self._drawn, -found, -np.inf))
        useful = self.smooth & (self.most(widths) > _FEWEST_VALUES)
        return np.where(useful, np.where(self._outer, np.maximum(found, of_terms), of_terms), 1)

    def aligned(self, low: Floats, high: Floats, stride: Floats) -> Windows:
        """The values of a sum must be among those that its terms can give."""
        if self._sums and stride.max() > 1:
            low, unit = low.copy(), stride[:, self._term]
            stride = np.maximum(stride // unit, 1) * unit
            for n, offset, terms in self._sums:
                start = sum([by * low[:, parent] for parent, by in terms], offset)
                low[:, n] -= (low[:, n] - start) % unit[:, n]
        return Windows(low, low + stride * np.ceil((high - low) / stride), stride)

    def longer(self, windows: Windows) -> Windows:
        low, high, stride = windows
        found = np.where(stride > 1, stride + np.maximum(stride // 7, 1), 1)
        unit = found[:, self._term]
        return self.aligned(low, high, np.ceil(found / unit) * unit)

    def curvature(self, sweep: Sweep) -> Floats:
        """The posterior mean of the size of the log weight's second difference, by row and axis."""
        low, high, stride = sweep.windows
        found = np.zeros(low.shape)
        wanted = (~self._sharp & (self.most(high - low).max(axis=0) > _FEWEST_VALUES)).tolist()
        for factor, table, shares in zip(
            self._network.factors, sweep.tables, sweep.posteriors, strict=True
        ):
            for place, axis in enumerate(factor.axes, 1):
                if wanted[axis] and factor.weight is not None:
                    found[:, axis] += _mean_bend(table.logs, shares, place, factor.axes)
        return found / (stride * stride)


def _mean_bend(logs: Floats, shares: Floats, place: int, axes: tuple[int, ...]) -> Floats:
    if logs.shape[place] < 3:
        return np.full(len(logs), _SHARPEST)
    some = [slice(None, None, max(size // _SAMPLED, 1) | 1) for size in logs.shape]
    some[0] = slice(None)
    if axes[0] == COPIES:
        some[1] = slice(None, None, max(logs.shape[1] // 4, 1))

    def along(values: Floats, start: int | None, stop: int | None) -> Floats:
        some[place] = slice(start, stop)
        return values[tuple(some)]

    middle, weights = along(logs, 1, -1), along(shares, 1, -1).reshape(len(logs), -1)
    bends = np.abs((middle - along(logs, None, -2)) + (middle - along(logs, 2, None)))
    bends[bends > 1e20] = _SHARPEST
    total = weights.sum(axis=1)
    return np.where(total > 0, np.vecdot(bends.reshape(len(logs), -1), weights) / total, _SHARPEST)
