"""Judges windows by the posterior within them, and proposes better ones."""

from collections.abc import Sequence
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
        return Placement(*(each[rows] for each in self))

    @staticmethod
    def stacked(placements: Sequence["Placement"]) -> "Placement":
        fields: list[Any] = [np.concatenate(each) for each in zip(*placements, strict=True)]
        return Placement(*fields)

    def moved(self, windows: Windows) -> "Placement":
        return self._replace(low=windows.low, high=windows.high, stride=windows.stride)


class Verdict(NamedTuple):
    holds: Mask  # by row: the edges are empty, and the strides short enough
    pressed: Mask  # by row
    is_sharp: Mask  # by row: the strides are nearly short enough
    left_out: Floats  # by row and axis, an estimate of the share of the posterior outside
    proposal: Placement


class _Marginals:
    """Those of all axes, side by side in one array."""

    def __init__(self, sweep: Sweep, witnesses: list[int | None], depths: Floats) -> None:
        self.tiny = np.exp(-depths)[:, None]  # the least mass that matters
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
        self.modes = self.last(self.masses >= self.each(self.peak))

    def each(self, by_axis: Any) -> Any:
        return by_axis.repeat(self.sizes, axis=1)

    def first(self, where: Mask) -> Any:
        return np.minimum.reduceat(np.where(where, self.places, self.sizes.max()), self.starts, 1)

    def last(self, where: Mask) -> Any:
        return np.maximum.reduceat(self.places * where, self.starts, axis=1)

    def total(self, where: Mask) -> Floats:
        return np.add.reduceat(self.masses * where, self.starts, axis=1)


class _Side(NamedTuple):
    """One end of every window, by row and axis."""

    sign: int  # of the way outwards
    end: Floats
    inner: Floats  # the outermost value that matters
    edge: Floats  # how wide a margin must be empty
    mass: Floats  # in that margin; 0 where nothing lies beyond
    clear: Mask
    pushes: Mask
    cut: Mask  # the range of the count ends here, where its mass still matters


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

    def verdict(
        self, sweep: Sweep, placement: Placement, depths: Floats, may_shrink: Mask
    ) -> Verdict:
        found, (low, high, stride) = _Marginals(sweep, self._witnesses, depths), sweep.windows
        below, above = sides = self._sides(found, sweep.windows, placement.gaps)
        is_clear, pressed = _all(below.clear & above.clear), ~_all(~(below.pushes | above.pushes))
        extent = above.inner - below.inner
        spare = below.edge + _SPARE * extent
        # While some window is on its way, the others may have to follow it.
        roomy = np.maximum(np.maximum(extent, spare), (high - low + stride) / 4)
        spare = np.where(pressed[:, None], roomy, spare)
        start, stop = self.within(
            *(self._moved(side, found, sweep.windows, spare, pressed, may_shrink) for side in sides)
        )

        strides, cut, allowed = self.strides, below.cut | above.cut, stride
        if not (is_clear & placement.is_tried).all() or (cut & (stride > 1)).any():
            allowed = strides.allowed(strides.curvature(sweep), extent, cut, placement.caution)
        resolved, is_sharp = (
            _all(stride <= allowed + (allowed + 5) // 8),
            _all(stride <= 2 * allowed + 1),
        )
        blurred = ~_all((stride <= 2 * allowed) | (3 * (stop - start) >= high - low + stride))
        # The curvature is measured a little differently at each stride. Were one lengthened while
        # another is shortened, the two could take turns for ever.
        is_settling = (is_clear & ~resolved | ~may_shrink) & ~pressed
        allowed = np.where(is_settling[:, None], np.minimum(allowed, stride), allowed)
        coarse = strides.for_sizes(stop - start, _SEARCHED) * (pressed | blurred)[:, None]
        proposal = placement.moved(strides.aligned(start, stop, np.maximum(allowed, coarse)))
        proposal = proposal._replace(is_tried=is_clear & ~blurred)
        left_out = (below.mass + above.mass) * np.maximum(found.sizes / 16, 1)
        return Verdict(is_clear & resolved, pressed, is_sharp, left_out, proposal)

    def _sides(self, found: _Marginals, windows: Windows, gaps: Floats) -> tuple[_Side, _Side]:
        (low, high, stride), matters = windows, found.masses > found.tiny
        # The edge is wide enough to show the next value that has any weight.
        edge = np.maximum(stride, 1.5 * gaps)
        edge = np.maximum(edge, self._jagged * (3 + (high - low + stride) // 20))
        cells, idle = found.each(np.ceil(edge / stride)), self.fixed | ~found.reached

        def side(
            sign: int, end: Floats, inner: Any, closed: Mask, in_edge: Mask, last: Any
        ) -> _Side:
            inner, closed = np.where(found.reached, low + stride * inner, end), closed | idle
            mass = np.where(closed, 0, found.total(in_edge))
            clear = closed | (sign * (end - inner) >= edge)
            cut = closed & (found.masses[:, last] > _CUT * found.tiny)
            return _Side(sign, end, inner, edge, mass, clear, mass > _PRESSED * found.peak, cut)

        places, lasts = found.places, found.starts + found.sizes - 1
        near_top = places >= found.each(found.sizes[None]) - cells
        return (
            side(-1, low, found.first(matters), low <= self.least, places < cells, found.starts),
            side(1, high, found.last(matters), high >= self.most, near_top, lasts),
        )

    def _moved(
        self,
        side: _Side,
        found: _Marginals,
        windows: Windows,
        spare: Floats,
        pressed: Mask,
        may_shrink: Mask,
    ) -> Floats:
        """Where that end should be. Distances are measured outwards from where it is."""
        low, high, stride = windows
        mode, farthest = low + stride * found.modes, 2 * (high - low + stride)
        # Were the tail normal, the first power of `ratio` would do; it is 2 for an exponential.
        ratio = np.sqrt(np.log(found.peak / found.tiny) / np.log(found.peak / side.mass))
        further = np.fmin(np.abs(side.end - mode) * (ratio**1.6 - 1), farthest)
        further = np.where(side.pushes, farthest, np.fmax(further, 0) + spare)
        trimmed = np.minimum(side.sign * (side.inner - side.end) + spare, ~pressed[:, None] * spare)
        trimmed = np.where(may_shrink[:, None], trimmed, np.maximum(trimmed, 0)) * found.reached
        moved: Floats = side.end + side.sign * np.where(side.clear, trimmed, further)
        return moved


def _all(where: Mask) -> Mask:
    """For each row, over its axes."""
    return np.asarray(where.all(axis=1))
