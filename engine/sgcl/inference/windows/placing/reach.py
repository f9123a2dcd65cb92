"""How far each count can reach, by its own law and the observations of it alone.

That gives the first windows. It also gives windows that are sure to hold every peak: no factor is
above its ceiling, so a value at which one lies far below it cannot be part of a heavy outcome.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sgcl.distributions import Binomial
from sgcl.distributions.kinds import number
from sgcl.formulas import Formula
from sgcl.inference.windows.networks.frames import Floats, Frame, Inputs
from sgcl.inference.windows.networks.network import (
    COPIES,
    Axis,
    Factor,
    Network,
    is_linear,
    mean_and_variance,
    symbol,
)
from sgcl.inference.windows.sweeps.logs import DEAD

FARTHEST = 1e13  # no window goes beyond it
FEW_VALUES = 16  # the window of an axis with no more is always its whole range
_BLIND = 64  # the first width, where a law tells nothing of its spread
_MOST_LISTED = 1 << 21
_COARSE = np.unique(np.floor(np.geomspace(1, FARTHEST, 100)) - 1)
_FINE = np.linspace(0, 1, 48)


class Reach(NamedTuple):
    """By row and axis."""

    low: Floats
    high: Floats
    # The gap between the values to which neighbouring values of earlier counts lead, if it shows.
    gaps: Floats
    curvature: Floats  # a guess at that of the log of the factors, along the axis


def reach(network: Network, inputs: Inputs, depth: float, is_sure: bool = False) -> Reach:
    """Of the values whose log weight is within `depth` of the best, or if `is_sure`, of 0."""
    return _Reacher(network, inputs, depth, is_sure).found


def _over_cells(values: Any, rows: int) -> Floats:
    return values.reshape(len(values), -1) if np.ndim(values) else np.full((rows, 1), values)


class _Reacher:
    def __init__(self, network: Network, inputs: Inputs, depth: float, is_sure: bool) -> None:
        self._network, self._inputs, self._depth, self._is_sure = network, inputs, depth, is_sure
        self.found = Reach(*np.zeros((4, inputs.rows, len(network.axes))))
        low, high = self.found[:2]
        high[:, COPIES] = len(network.copies) - 1
        alone: dict[int, list[Factor]] = {}
        for factor in network.factors:
            own = [each for each in factor.axes if each != COPIES]
            if len(own) == 1 and factor.weight is not None and factor.forbid is None:
                alone.setdefault(own[0], []).append(factor)
        for n, axis in enumerate(network.axes[1:], 1):
            ends: Sequence[Any] = axis.low, axis.high
            if axis.high - axis.low >= FEW_VALUES:
                ends = self._within(axis, *self._by_law(n, axis))
                ends = self._within(axis, *self._narrowed(n, alone.get(n, ()), *ends))
            low[:, n], high[:, n] = ends
        if not is_sure:
            for n in range(len(network.axes) - 1, COPIES, -1):
                self._let_reach(n, network.axes[n])

    def _within(self, axis: Axis, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A law that lies beyond what is possible leaves the nearest values."""
        least, most = max(axis.low, -FARTHEST), min(axis.high, FARTHEST)
        low = np.fmin(np.fmax(np.floor(low), least), max(most - FEW_VALUES, least))
        return low, np.fmin(np.fmax(np.ceil(high), low + FEW_VALUES // 2), most)

    def _grid(self, axis: Axis) -> tuple[Frame, list[Floats], Any]:
        """Some values of the parents, and the share of the depth that each combination leaves."""
        (low, high, *_), parents = self.found, axis.parents
        count = 5 if self._network.is_plain else max(int(2000 ** (1 / (len(parents) or 1))), 2) | 1
        along, grids, left = np.linspace(0, 1, min(count, 257)), [], np.ones(())
        for place, parent in enumerate(parents):
            shape = [1, 1, *[1] * len(parents)]
            shape[2 + place] = -1
            start, stop = (end[:, parent].reshape(-1, *[1] * len(shape[1:])) for end in (low, high))
            grids.append(np.rint(start + (stop - start) * along.reshape(shape)))
            source = self._network.axes[parent]
            if not self._is_sure and source.high - source.low >= FEW_VALUES:
                left = left - 0.9 * (2 * along.reshape(shape) - 1) ** 2
        frame = Frame(self._inputs, dict(zip(map(symbol, parents), grids, strict=True)))
        return frame, grids, np.maximum(left, 0.05)

    def _by_law(self, n: int, axis: Axis) -> tuple[Floats, Floats]:
        frame, grids, left = self._grid(axis)
        spread = axis.law and mean_and_variance(axis.law)
        if axis.formula is not None:
            low = high = frame.of(axis.formula)
            self._note_slopes(n, axis, grids, low, None)
        elif spread:
            mean, variance = map(frame.of, spread)
            self._note_slopes(n, axis, grids, mean, variance)
            # By Bernstein's inequality, whose second term is for a tail that falls exponentially.
            depth, skew = self._depth * left, np.fmax(variance / mean - 2 / 3, 1 / 3)
            near = np.sqrt(2 * depth * variance)
            low, high = mean - near, mean + near + depth * skew * np.where(skew > 1, 1.5, 1)
            if type(axis.law) is Binomial:
                low = low - depth / 3 * (variance < mean / 2)
                high = np.fmin(high, frame.of(number(axis.law.trials)))
        else:
            least, most = axis.law.outcomes() if axis.law else (int(axis.low), int(axis.high))
            low = frame.of(least)
            blind = _BLIND + self._depth**1.5 * self._is_sure
            high = low + blind if most is None else frame.of(most)
        rows = self._inputs.rows
        return (
            np.fmin.reduce(_over_cells(low, rows), axis=1),
            np.fmax.reduce(_over_cells(high, rows), axis=1),
        )

    def _note_slopes(
        self, n: int, axis: Axis, grids: Sequence[Floats], mean: Any, variance: Any
    ) -> None:
        def middle(values: Any, moved: int = -1) -> Any:
            if not np.ndim(values):
                return values
            at = [
                min(size // 2 + (k == moved), size - 1) for k, size in enumerate(values.shape[2:])
            ]
            return values[(slice(None), 0, *at)]

        _, _, gaps, curvature = self.found
        spread = 0.25 if variance is None else np.fmax(middle(variance), 0.25)
        curvature[:, n] += 0 if variance is None else 1 / spread
        for place, (parent, grid) in enumerate(zip(axis.parents, grids, strict=True)):
            run = np.maximum(middle(grid, place) - middle(grid), 1)
            slope = np.nan_to_num(np.abs(middle(mean, place) - middle(mean)) / run, posinf=0)
            curvature[:, parent] += 0 if variance is None else slope * slope / spread
            gap = np.minimum(slope * np.maximum(gaps[:, parent], 1), FARTHEST)
            gaps[:, n] = np.maximum(gaps[:, n], gap * (gap * gap > 4 * spread))

    def _scores(self, n: int, factors: Sequence[Factor], values: Floats) -> Floats:
        """By row, copy and value."""
        frame, found = Frame(self._inputs, {symbol(n): values[:, None]}), np.zeros((1, 1, 1))
        for factor in factors:
            assert factor.weight is not None
            logs = factor.weight.logs(frame)[0] - factor.ceiling
            found = found + np.where(np.isnan(logs), 0 if self._is_sure else 2 * DEAD, logs)
        return np.broadcast_to(found, (len(values), found.shape[1], values.shape[1]))

    def _kept(self, n: int, factors: Sequence[Factor], values: Floats) -> tuple[Floats, Floats]:
        """The values on either side of those that are good enough, and of the best."""
        scores = self._scores(n, factors, values)
        best = scores.max(axis=2, keepdims=True)
        enough = np.minimum(best, -self._depth) if self._is_sure else best - self._depth
        good = ((scores >= enough) | (best < DEAD)).any(axis=1)
        rows, last = np.arange(len(values)), values.shape[1] - 1
        first, final = good.argmax(axis=1), last - good[:, ::-1].argmax(axis=1)
        return values[rows, np.maximum(first - 1, 0)], values[rows, np.minimum(final + 1, last)]

    def _narrowed(
        self, n: int, factors: Sequence[Factor], low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        axis, width = self._network.axes[n], high - low
        cells = (width.max() + 1) * len(low) * len(self._network.copies)
        if self._is_sure and factors and cells <= _MOST_LISTED:
            return self._kept(n, factors, low[:, None] + np.arange(width.max() + 1))
        factors = [f for f in factors if (f.is_plain if self._is_sure else f.is_smooth)]
        if not factors:
            return low, high
        values = np.minimum(max(axis.low, 0) + _COARSE, axis.high) + np.zeros((len(low), 1))
        for _ in range(8):
            first, last = self._kept(n, factors, values)
            if (last - first > (values[:, -1] - values[:, 0]) / 4).all():
                break
            values = np.rint(first[:, None] + (last - first)[:, None] * _FINE)
        if self._is_sure:
            return np.maximum(low, first), np.minimum(high, last)
        self.found.curvature[:, n] += 8 * self._depth / np.maximum(last - first, 1) ** 2
        # Where the observations say more than the law, or contradict it, the window is theirs.
        width = np.where(last - first < 3 * width, FARTHEST, width + _BLIND)
        start = np.maximum(first, np.minimum(low, last - width))
        return start, np.minimum(last, np.maximum(high, start + width))

    def _let_reach(self, n: int, axis: Axis) -> None:
        """Widens the windows of earlier counts where no value of theirs could give this one."""
        low, high, _, _ = self.found
        total = number(axis.law.trials) if type(axis.law) is Binomial else axis.formula
        if not isinstance(total, Formula) or not is_linear(total):
            return
        terms = list(total.terms) if total.operation == "sum" else [(total, 1)]
        shares = {int(term.name[1:]): float(share) for term, share in terms}
        offset = float(total.numbers[0]) if total.numbers else 0.0
        least = offset + sum(by * (low if by > 0 else high)[:, p] for p, by in shares.items())
        most = offset + sum(by * (high if by > 0 else low)[:, p] for p, by in shares.items())
        middle = (low[:, n] + high[:, n]) / 2
        short = np.maximum((middle if axis.formula else low[:, n] + 1) - most, 0)
        excess = np.maximum(least - middle, 0) * (axis.formula is not None)
        for parent, by in shares.items():
            source, (up, down) = self._network.axes[parent], (short, excess)[:: 1 if by > 0 else -1]
            high[:, parent] = np.minimum(high[:, parent] + np.ceil(up / abs(by)), source.high)
            floor = max(source.low, -FARTHEST)
            low[:, parent] = np.maximum(low[:, parent] - np.ceil(down / abs(by)), floor)
