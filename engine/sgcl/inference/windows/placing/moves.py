"""Judges windows by the posterior within them, and proposes better ones."""

from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.inference.windows.networks.frames import Floats
from sgcl.inference.windows.networks.network import COPIES, Network
from sgcl.inference.windows.placing.reach import FARTHEST, FEW_VALUES
from sgcl.inference.windows.placing.strides import Strides
from sgcl.inference.windows.sweeps.sweep import Sweep, Windows

_SEARCHED = 48  # values in a window that is still on its way
_PRESSED = 1e-3  # with this share of the peak's height at an edge, the peak may lie anywhere beyond
_SPARE = 0.03  # of a window's width on each side, so that it also serves points nearby
_CUT = 10  # times the least mass that matters, at the end of a range
_UNREACHED = 1e-200


class Placement(NamedTuple):
    """What is carried from one sweep to the next, by row."""

    low: Floats
    high: Floats
    stride: Floats
    gaps: Floats  # see `Reach`
    caution: Floats  # the log of the error that strides are chosen for, negated
    in_logs: Mask
    is_tried: Mask  # the strides were chosen by the curvature, in windows that held

    @property
    def windows(self) -> Windows:
        return Windows(self.low, self.high, self.stride)

    def chosen(self, rows: Any) -> "Placement":
        return Placement(*(each[rows] for each in self))  # type: ignore[arg-type]

    def moved(self, windows: Windows) -> "Placement":
        return Placement(*windows, *self[3:])  # type: ignore[call-arg]


class Verdict(NamedTuple):
    holds: Mask  # by row: the edges are empty, and the strides short enough
    pressed: Mask  # by row
    is_sharp: Mask  # by row: the strides are nearly short enough
    left_out: Floats  # by row and axis, an estimate of the share of the posterior outside
    proposal: Placement


class _Marginals:
    """Those of all axes, side by side in one array."""

    def __init__(self, sweep: Sweep, witnesses: list[int | None]) -> None:
        network, found = sweep.plan.network, []
        for n, (axis, witness) in enumerate(zip(network.axes, witnesses, strict=True)):
            if witness is None:
                found.append(np.ones((sweep.rows, sweep.sizes[n])))
                continue
            axes, shares = network.factors[witness].axes, sweep.posteriors[witness]
            if axis.gate is not None:
                shares = shares.take([axis.gate.arm], axes.index(axis.gate.axis) + 1)
            others = tuple([place for place, each in enumerate(axes, 1) if each != n])
            found.append(shares.sum(axis=others) if others else shares)
        self.sizes = np.array(sweep.sizes)
        self.starts = self.sizes.cumsum() - self.sizes
        masses = np.concatenate(found, axis=1)
        totals = np.add.reduceat(masses, self.starts, axis=1)
        self.reached = totals > _UNREACHED
        self.masses = masses / self.each(np.where(self.reached, totals, 1))
        self.places = np.arange(masses.shape[1]) - self.each(self.starts[None])
        self.peak = np.maximum.reduceat(self.masses, self.starts, axis=1)

    def each(self, by_axis: Any) -> Any:
        return by_axis.repeat(self.sizes, axis=1)

    def first(self, where: Mask) -> Any:
        return np.minimum.reduceat(np.where(where, self.places, self.sizes.max()), self.starts, 1)

    def last(self, where: Mask) -> Any:
        return np.maximum.reduceat(self.places * where, self.starts, axis=1)

    def total(self, where: Mask) -> Floats:
        return np.add.reduceat(self.masses * where, self.starts, axis=1)


class Judge:
    def __init__(self, network: Network, depth: float) -> None:
        """A value matters if its posterior probability is above e^−depth."""
        self.depth, self.strides = depth, Strides(network)
        axes = network.axes
        self.least = np.maximum([each.low for each in axes], -FARTHEST)
        self.most = np.array([each.high for each in axes], np.float64)
        self.most[COPIES] = len(network.copies) - 1
        self.fixed = self.most - self.least < FEW_VALUES
        self.fixed[COPIES] = True
        self._jagged = np.array([each.jagged for each in axes])
        self._witnesses: list[int | None] = [None] * len(axes)
        by_size = sorted(enumerate(network.factors), key=lambda each: -len(each[1].axes))
        for place, factor in by_size:
            for n in factor.axes:
                gate = axes[n].gate
                if not self.fixed[n] and (gate is None or gate.axis in factor.axes):
                    self._witnesses[n] = place

    def within(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        low = np.clip(np.floor(low), self.least, np.minimum(self.most, FARTHEST))
        high = np.clip(np.ceil(high), low, np.minimum(self.most, FARTHEST + FEW_VALUES))
        return np.where(self.fixed, self.least, low), np.where(self.fixed, self.most, high)

    def covers(self, windows: Windows) -> bool:
        """Whether they hold every possible value."""
        low, high, stride = windows
        return bool(((low <= self.least) & (high >= self.most) & (stride == 1)).all())

    def verdict(self, sweep: Sweep, placement: Placement, may_shrink: bool) -> Verdict:
        found, (low, high, stride) = _Marginals(sweep, self._witnesses), sweep.windows
        width, tiny = high - low + stride, np.exp(-self.depth)
        matters = found.masses > tiny
        first, last = low + stride * found.first(matters), low + stride * found.last(matters)
        first, last = np.where(found.reached, first, low), np.where(found.reached, last, high)
        mode = low + stride * found.last(found.masses >= found.each(found.peak))
        # The edge is wide enough to show the next value that has any weight.
        edge = np.maximum(
            np.maximum(stride, 1.5 * placement.gaps), self._jagged * (3 + width // 20)
        )
        cells = found.each(np.ceil(edge / stride))
        in_edge = found.places < cells, found.places >= found.each(found.sizes[None]) - cells
        idle = self.fixed | ~found.reached
        closed = idle | (low <= self.least), idle | (high >= self.most)
        ends = [np.where(c, 0, found.total(side)) for c, side in zip(closed, in_edge, strict=True)]
        clear = closed[0] | (first - low >= edge), closed[1] | (high - last >= edge)
        pushes = [end > _PRESSED * found.peak for end in ends]
        pressed = (pushes[0] | pushes[1]).any(axis=1)

        spare = edge + _SPARE * (last - first)
        spare = np.where(
            pressed[:, None], np.maximum(spare, np.maximum(last - first, width / 4)), spare
        )
        bounds = []
        for side, own, end, sign in ((0, first, low, -1), (1, last, high, 1)):
            # Were the tail normal, the first power of `ratio` would do; it is 2 for an exponential.
            ratio = np.sqrt(np.log(found.peak / tiny) / np.log(found.peak / ends[side]))
            further = np.fmin(np.abs(end - mode) * (ratio**1.6 - 1), 2 * width)
            further = np.where(pushes[side], 2 * width, np.fmax(further, 0) + spare)
            kept = own + sign * spare
            outer = np.minimum(sign * kept, sign * end + ~pressed[:, None] * spare) * sign
            inner = outer if may_shrink else np.maximum(sign * outer, sign * end) * sign
            bounds.append(np.where(clear[side], np.where(idle, end, inner), end + sign * further))
        start, stop = self.within(*bounds)

        strides = self.strides
        at_ends = found.masses[:, found.starts], found.masses[:, found.starts + found.sizes - 1]
        cut = closed[0] & (at_ends[0] > _CUT * tiny) | closed[1] & (at_ends[1] > _CUT * tiny)
        allowed, is_clear = stride, (clear[0] & clear[1]).all(axis=1)
        if not (is_clear & placement.is_tried).all() or (cut & (stride > 1)).any():
            allowed = strides.allowed(
                strides.curvature(sweep), last - first, cut, placement.caution
            )
        resolved = (stride <= allowed + (allowed + 5) // 8).all(axis=1)
        is_sharp = (stride <= 2 * allowed + 1).all(axis=1)
        blurred = ((stride > 2 * allowed) & (3 * (stop - start) < width)).any(axis=1)
        coarse = strides.for_sizes(stop - start, _SEARCHED) * (pressed | blurred)[:, None]
        proposal = placement.moved(strides.aligned(start, stop, np.maximum(allowed, coarse)))
        left_out = (ends[0] + ends[1]) * np.maximum(found.sizes / 16, 1)
        proposal = proposal._replace(is_tried=is_clear & ~blurred)
        return Verdict(is_clear & resolved, pressed, is_sharp, left_out, proposal)
