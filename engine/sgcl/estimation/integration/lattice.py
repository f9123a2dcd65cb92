"""The trapezoid rule on a lattice that is grown outwards from the peaks, for a few parameters.

On a smooth density that dies away, that rule's error falls exponentially with the step. Growing
the lattice only where the density matters lets it follow ridges, and join several peaks.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count, product
from math import gamma
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.modes import Survey, require_range
from sgcl.estimation.integration.rules import Increasing, Marginal, OfPoints, Rule, Stage, binned


class _Design(NamedTuple):
    step: float  # of the first lattice, in standard deviations
    ratio: float  # to the next one's, which then has about twice the points
    depth: float  # how far below the peak, in logs, the first lattice ends
    deeper: float  # how much lower each next one ends, so that a comparison shows what ends lose
    moments: int  # the highest power of a parameter whose tail is followed too
    block: int  # points are taken in cubes of this side, so that a sweep has many
    straight: float  # standard deviations, beyond which the steps of a log or logit begin to widen


_DESIGNS = {
    1: _Design(0.35, 0.6, 22, 6, 4, 48, 5),
    2: _Design(0.5, 0.7, 20, 5, 4, 4, 5),
    3: _Design(0.85, 0.78, 13, 2.5, 2, 1, 3),
    4: _Design(1.05, 0.82, 11, 1.2, 2, 1, 3),
}
MOST_AXES = max(_DESIGNS)
_TURNS = 2000
_LONGEST_TAIL = 120.0  # in logs, by which a power of a parameter may deepen the lattice
_WINDOW = 6.0  # steps; a wider window blurs less, and reaches further
_REACH = 7 * _WINDOW  # where the window is down to 2e-11


class TooManyPointsError(Exception):
    pass


@cache
def _step_function() -> tuple[Floats, Floats]:
    """A unit step without the frequencies that a lattice cannot hold: a windowed sine integral.

    The density has next to none of those, so this step gives the same integral as a sharp one,
    and its product with the density is smooth enough for the trapezoid rule.
    """
    places = np.linspace(-_REACH, _REACH, 200_001)
    slopes = _pulse(places)
    sums = np.concatenate(([0.0], ((slopes[1:] + slopes[:-1]) / 2).cumsum()))
    return places, sums / sums[-1]


def _pulse(distances: Floats) -> Floats:
    found: Floats = np.sinc(distances) * np.exp(-((distances / _WINDOW) ** 2) / 2)
    return found


class _Smooth(Marginal):
    def __init__(self, values: Floats, steps: Floats, shares: Floats) -> None:
        """`steps` is the most that the quantity changes from each point to a neighbour."""
        order = values.argsort()  # which makes interpolation quick
        self._values, self._shares = values[order], shares[order]
        self._steps = np.maximum(steps[order], 1e-300)
        self.span = float((values - _REACH * steps).min()), float((values + _REACH * steps).max())

    def cdf(self, x: float) -> float:
        return float(self._shares @ np.interp((x - self._values) / self._steps, *_step_function()))

    def pdf(self, x: float) -> float:
        distances = ((x - self._values) / self._steps).clip(-2 * _REACH, 2 * _REACH)
        return float(self._shares @ (_pulse(distances) / self._steps))

    def guess(self, level: float) -> float:
        return float(np.interp(level, self._shares.cumsum() - self._shares / 2, self._values))

    def rough(self) -> Marginal:
        if np.ptp(self._steps) > 0:
            kept = self._shares > 1e-4 / len(self._shares)
            return _Smooth(self._values[kept], self._steps[kept], self._shares[kept])
        values, shares = binned(self._values, self._shares, self._steps[0] / 32)
        return _Smooth(values, np.full(len(values), self._steps[0]), shares)


def _turned(root: Floats) -> Floats:
    """The same lattice, turned so that no parameter runs along any of its rows.

    A step then changes each parameter by less, which resolves its quantiles with far fewer points.
    """
    size = len(root)
    turns = np.linalg.qr(np.random.default_rng(0).normal(size=(_TURNS, size, size)))[0]
    directions = root / np.linalg.norm(root, axis=1, keepdims=True)
    turned: Floats = root @ turns[np.abs(directions @ turns).max(axis=(1, 2)).argmin()]
    return turned


class _Frame:
    """Coordinates t in which the lattice is straight: u = centre + scale · sinh(t / scale).

    That turns the exponential tails of a log or a logit into far shorter ones.
    """

    def __init__(self, found: Survey) -> None:
        modes, bounded = found.modes, found.density.coordinates.bounded & ~found.density.is_long
        self.centre = np.sum([mode.share * mode.point for mode in modes], axis=0)
        spreads = [(m.root**2).sum(axis=1) + (m.point - self.centre) ** 2 for m in modes]
        straight = _DESIGNS[found.density.size].straight
        self.scale = straight * np.sqrt(np.max(spreads, axis=0)) * np.where(bounded, 1, 1e6)
        roots = [mode.root / self.slopes(self.straight(mode.point))[:, None] for mode in modes]
        # The first peak's own axes, shortened to the narrowest of all the peaks.
        first, inverses = roots[0], [np.linalg.solve(root, roots[0]) for root in roots]
        shortened = first / np.max([np.linalg.norm(each, axis=0) for each in inverses], axis=0)
        self.root = _turned(shortened)

    def points(self, straight: Floats) -> Floats:
        found: Floats = self.centre + self.scale * np.sinh(straight / self.scale)
        return found

    def straight(self, points: Floats) -> Floats:
        found: Floats = self.scale * np.arcsinh((points - self.centre) / self.scale)
        return found

    def slopes(self, straight: Floats) -> Floats:
        found: Floats = np.cosh(straight / self.scale)
        return found


class Lattice(Rule):
    def __init__(
        self,
        found: Survey,
        frame: _Frame,
        basis: Floats,
        straight: Floats,
        values: Floats,
        errors: Floats,
        rim: Mask,
    ) -> None:
        self._frame, self._basis, self._straight = frame, basis, straight
        self._density = found.density
        volumes = np.log(frame.slopes(straight)).sum(axis=1) + np.linalg.slogdet(basis)[1]
        super().__init__(self._unbounded(straight), values + volumes, errors, rim, found.tails)

    def _unbounded(self, straight: Floats) -> Floats:
        return self._density.unbounded(self._frame.points(straight))

    def marginal(self, quantity: OfPoints) -> Marginal:
        def at(offset: Floats) -> Floats:
            return quantity(self._unbounded(self._straight + offset))

        values = quantity(self.points)
        steps = [np.abs(at(step / 10_000) - values) * 10_000 for step in self._basis.T]
        return _Smooth(values, np.max(steps, axis=0), self.shares)

    def coordinate(self, axis: int) -> Marginal:
        frame, density = self._frame, self._density
        steps = np.full(len(self.points), np.abs(self._basis[axis]).max())

        def slope(t: Floats) -> Floats:
            return frame.slopes(t) * density.slopes(frame.points(t))

        def on_axis(function: OfPoints) -> Callable[[float], float]:
            return lambda x: float(function(np.full(len(self._basis), x))[axis])

        return Increasing(
            _Smooth(self._straight[:, axis], steps, self.shares),
            on_axis(self._unbounded),
            on_axis(lambda u: frame.straight(density.of_unbounded(u))),
            on_axis(slope),
        )


class _Growth:
    def __init__(self, found: Survey) -> None:
        self._found, self._density = found, found.density
        self._design, self._frame = _DESIGNS[found.density.size], _Frame(found)
        first = found.modes[0]
        self._middle = self._declared(first.point[None])
        reach = np.linalg.norm(first.root, axis=1)
        moves = (
            np.abs(self._declared(first.point + side * reach[None]) - self._middle)
            for side in (-1, 1)
        )
        self._spreads = np.maximum(*moves)
        self._top = np.nanmax(found.values)
        self._seeds = found.points[found.values > self._top - self._design.depth]

    def _declared(self, points: Floats) -> Floats:
        found: Floats = self._density.coordinates.declared(self._density.unbounded(points))
        return found

    def _depths(self, points: Floats, values: Floats) -> Floats:
        """How far below the peak each point is, for the moment to which it adds most."""
        distances = np.abs(self._declared(points) - self._middle) / self._spreads
        tail = self._design.moments * np.log1p(np.fmax.reduce(distances, axis=1, initial=0))
        # A moment that is infinite would be followed for ever.
        depths: Floats = self._top - values - np.minimum(tail, _LONGEST_TAIL)
        return depths

    def _measure(self, points: Floats, values: Floats) -> None:
        """Under a vague prior, a parameter's spread is far more than its peak's own width."""
        shares = np.exp(values - values.max())
        distances = np.nan_to_num(np.abs(self._declared(points) - self._middle), posinf=0)
        vague = self._density.is_long & self._density.coordinates.bounded
        self._spreads = np.where(vague, shares @ distances / shares.sum(), self._spreads)

    def fewest_points(self) -> float:
        """Of the first lattice, if every peak were normal."""
        design, frame, size = self._design, self._frame, self._density.size
        ball = (2 * np.pi * design.depth) ** (size / 2) / gamma(size / 2 + 1)
        volumes = [
            abs(np.linalg.det(mode.root)) / frame.slopes(frame.straight(mode.point)).prod()
            for mode in self._found.modes
            if mode.share > 1e-3
        ]
        return float(ball * sum(volumes) / abs(np.linalg.det(frame.root * design.step)))

    def lattice(self, level: int, most: float) -> Lattice:
        design, frame, size = self._design, self._frame, self._density.size
        basis, depth = (
            frame.root * design.step * design.ratio**level,
            design.depth + design.deeper * level,
        )
        # Another offset for each lattice keeps their errors apart.
        offset = (level + 1) * np.sqrt([2, 3, 5, 7][:size]) % 1
        cube = np.array([*product(range(design.block), repeat=size)]) + offset
        around = np.vstack((np.eye(size, dtype=np.int64), -np.eye(size, dtype=np.int64)))
        places = np.linalg.solve(basis, frame.straight(self._seeds).T).T - offset + 0.5
        frontier, seen = (places // design.block).astype(np.int64), np.zeros(0, np.int64)
        frontier = np.vstack((frontier, (frontier[-8:, None] + around).reshape(-1, size)))
        parts = []
        while len(frontier):
            keys, firsts = np.unique(_keys(frontier), return_index=True)
            fresh = ~np.isin(keys, seen, assume_unique=True)
            frontier, seen = frontier[firsts[fresh]], np.append(seen, keys[fresh])
            if len(seen) * len(cube) > most:
                raise TooManyPointsError
            if not len(frontier):
                break
            straight = (frontier[:, None] * design.block + cube).reshape(-1, size) @ basis.T
            points = frame.points(straight)
            values, errors, _ = self._density.evaluate(points)
            require_range(self._density, points, values)
            weights = values + np.log(frame.slopes(straight)).sum(axis=1)
            depths = self._depths(points, weights)
            kept = depths < depth
            parts.append((straight[kept], values[kept], errors[kept], depths[kept]))
            growing = kept.reshape(-1, len(cube)).any(axis=1)
            frontier = (frontier[growing][:, None] + around).reshape(-1, size)
        straight, values, errors, depths = map(np.concatenate, zip(*parts, strict=True))
        if not len(values):
            raise TooManyPointsError
        self._measure(frame.points(straight), values)
        made = Lattice(self._found, frame, basis, straight, values, errors, depths > 0.8 * depth)
        inner = frame.points(straight[values > self._top - depth])
        self._seeds = np.vstack((inner, self._seeds[-64 - len(self._found.modes) :]))
        return made


def _keys(blocks: Ints) -> Ints:
    bits = 60 // blocks.shape[1]
    if np.abs(blocks).max() >= 1 << (bits - 1):
        raise TooManyPointsError
    keys: Ints = blocks @ (1 << bits * np.arange(blocks.shape[1]))
    return keys


def stages(found: Survey, most: float) -> Iterator[Stage]:
    """Ever finer lattices, each checked by the one before, within so many points in all."""
    likelihood = found.density.likelihood
    growth, earlier, start = _Growth(found), None, likelihood.evaluations
    if 4 * growth.fewest_points() > most:
        return
    for level in count():
        left = most - (likelihood.evaluations - start)
        if earlier is not None and 1.8 * len(earlier.points) > left:
            return
        try:
            rule = growth.lattice(level, left if level else left / 3)
        except TooManyPointsError:
            return
        if earlier is not None:
            yield Stage(rule, [earlier], 1.0, "the trapezoid rule on an adaptive lattice")
        earlier = rule
