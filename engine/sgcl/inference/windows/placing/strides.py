"""A sum over a wide, smooth peak needs only every h-th value, with the weight h.

By Poisson's summation formula, the error is the posterior's characteristic function at 2π/h. For a
count with variance σ² given all the others, that is about exp(−σ²·(1 − cos(2π/h))). So a window
takes some thirty values however large its counts are (Trefethen and Weideman, 2014). The formula
only proposes a stride: the sum is always checked against one with a longer stride.
"""

import numpy as np

from sgcl.formulas import Formula
from sgcl.inference.windows.networks.frames import Floats
from sgcl.inference.windows.networks.network import COPIES, Network, is_linear
from sgcl.inference.windows.sweeps.sweep import Sweep, Windows

_FEWEST_VALUES = 40  # a window with no more is not worth a stride
_SHARPEST = 50.0  # stands for the bend of a log beside a cell that is impossible
_SAMPLED = 10  # so many values of each other axis tell a factor's mean curvature


class Strides:
    """Axes that a sum ties together form a group, and share a stride."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sums: list[tuple[int, float, list[tuple[int, float]]]] = []
        groups = list(range(len(network.axes)))

        def root(axis: int) -> int:
            while groups[axis] != axis:
                groups[axis] = axis = groups[groups[axis]]
            return axis

        for n, axis in enumerate(network.axes):
            if isinstance(total := axis.formula, Formula) and is_linear(total):
                terms = [(int(term.name[1:]), float(share)) for term, share in total.terms]
                self._sums.append((n, float(total.numbers[0]), terms))
                for parent in axis.parents:
                    groups[root(parent)] = n
        self._groups = np.array([root(n) for n in range(len(groups))])
        jagged = [each.jagged or each.high - each.low < _FEWEST_VALUES for each in network.axes]
        self.smooth = self.most(np.array([jagged], np.float64))[0] == 0
        self._drawn = np.array([each.formula is None for each in network.axes])

    def most(self, values: Floats) -> Floats:
        """The greatest value in each axis's group."""
        if not self._sums:
            return values
        found = np.full(values.shape, -np.inf)
        np.maximum.at(found, (slice(None), self._groups), values)
        return found[:, self._groups]

    def least(self, values: Floats) -> Floats:
        return -self.most(-values)

    def for_sizes(self, widths: Floats, count: float) -> Floats:
        """Those that leave no more than so many values in a window."""
        return np.where(self.smooth, self.most(np.maximum(np.ceil(widths / count), 1)), 1)

    def allowed(self, curvature: Floats, widths: Floats, depth: Floats) -> Floats:
        """Such that the check, too, has an error of about e^−depth. `depth` is by row."""
        longest = 2 * np.pi / np.arccos(np.maximum(1 - depth[:, None] * curvature, -1))
        longest = np.floor(np.fmin(longest, widths / 12))
        found = np.where(self._drawn, longest - np.maximum(longest // 8, 1), np.inf)
        useful = self.smooth & (self.most(widths) > _FEWEST_VALUES)
        return np.where(useful, np.maximum(self.least(found), 1), 1)

    def aligned(self, low: Floats, high: Floats, stride: Floats) -> Windows:
        """The values of a sum must be those that its terms can give."""
        if self._sums and stride.max() > 1:
            low = low.copy()
            for n, offset, terms in self._sums:
                start = sum([by * low[:, parent] for parent, by in terms], offset)
                low[:, n] -= (low[:, n] - start) % stride[:, n]
        return Windows(low, low + stride * np.ceil((high - low) / stride), stride)

    def longer(self, windows: Windows) -> Windows:
        low, high, stride = windows
        return self.aligned(low, high, np.where(stride > 1, stride + np.maximum(stride // 7, 1), 1))

    def curvature(self, sweep: Sweep) -> Floats:
        """The posterior mean of minus the second difference of the log weight, by row and axis."""
        low, high, stride = sweep.windows
        found = np.zeros(low.shape)
        wanted = (self.smooth & (self.most(high - low).max(axis=0) > _FEWEST_VALUES)).tolist()
        for factor, table, shares in zip(
            self._network.factors, sweep.tables, sweep.posteriors, strict=True
        ):
            for place, axis in enumerate(factor.axes, 1):
                if wanted[axis] and factor.weight is not None and sweep.sizes[axis] > 2:
                    found[:, axis] += _mean_bend(table.logs, shares, place, factor.axes)
        found /= stride * stride
        for n, _, terms in reversed(self._sums):
            for parent, by in terms:
                found[:, parent] += by * by * found[:, n]
        return found


def _mean_bend(logs: Floats, shares: Floats, place: int, axes: tuple[int, ...]) -> Floats:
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
    bends = bends.reshape(len(logs), -1)
    total = weights.sum(axis=1)
    return np.where(total > 0, np.vecdot(bends, weights) / total, _SHARPEST)
