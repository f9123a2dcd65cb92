"""Searches the priors' whole range for the peaks of a posterior, and measures their widths.

A peak seldom comes alone: a mixture has one for each order of its components. So the search climbs
from scattered draws, and then from each new peak with two of its coordinates swapped or one of them
mirrored, until a round brings no more.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.stretching import Stretched
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.axes import natural_axes
from sgcl.estimation.search.climbing import Peak, climb_seconds, peaks, promising
from sgcl.estimation.search.starts import Starts

_SCANNED = (64, 1024)
_SCAN_SECONDS = 0.15
_CLIMB_SECONDS = 1.0
_CLIMBS = (4, 24)
_ROUNDS_SHARE = 0.15  # of the time limit, by the model of the machine
_MOST_PEAKS = 1000
_NEGLIGIBLE = 25.0  # a peak with e^−25 of the largest's mass changes no digit that is promised
_NOTABLE = 12.0  # the kin of a lower peak are as low, and are not sought
_MODERATE = 30.0  # beyond such a coordinate, a NaN may be an overflow
_MIDDLING = 8.0  # the logs of most numbers that data speak for are within this of 0
_STEEPEST_FALL = 2.0  # at one standard deviation, where a normal density's is 1/2
_NARROWINGS = 40
_PROBES = 18  # along a ray, each twice as far out as the last
# A ray ends so far below the peak: sooner where the far values of a likelihood are dear.
_PLAIN_FLOOR, _DEAR_FLOOR = 1e6, 60.0
PRIOR_ADVICE = (
    "The priors allow those values. Choose priors that do not, or write the number with `exp` or "
    "`logistic`, which keep it in range."
)


class Mode(NamedTuple):
    point: Floats
    root: Floats  # its columns are one standard deviation along each principal axis
    share: float  # of the mass, by Laplace's approximation


class Tails(NamedTuple):
    """Points ever further out, in unbounded coordinates, each with the rough mass about it."""

    points: Floats
    log_weights: Floats


class Survey(NamedTuple):
    """All but the `tails` is in the coordinates of the `density`."""

    density: Stretched
    modes: list[Mode]  # the highest first
    points: Floats  # those that were scanned, and the peaks
    values: Floats
    tails: Tails
    is_complete: bool  # False if new peaks were still turning up when the search had to stop


def require_range(density: Stretched, points: Floats, values: Floats) -> None:
    """For points that the priors allow."""
    if np.isnan(values).any():
        require_in_range(density.likelihood, density.unbounded(points), values)


def require_in_range(likelihood: Likelihood, points: Floats, values: Floats) -> None:
    """The same in unbounded coordinates."""
    invalid = np.isnan(values) & (np.abs(points) < _MODERATE).all(axis=1)
    if invalid.any():
        nearest = np.where(invalid, np.abs(points).max(axis=1), np.inf).argmin()
        raise likelihood.out_of_range(points[nearest], PRIOR_ADVICE)


def _even_levels(size: int, start: int, count: int) -> Floats:
    """Kronecker's sequence in the unit cube, with steps from the root of x^(size+1) = x + 1."""
    root = 2.0
    for _ in range(64):
        root = (1 + root) ** (1 / (size + 1))
    steps = root ** -np.arange(1.0, size + 1)
    return np.asarray((0.5 + np.arange(start, start + count)[:, None] * steps) % 1, np.float64)


class _Search:
    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self._drawn = likelihood, 0
        count = int(np.clip(_SCAN_SECONDS * 1000 / likelihood.seconds(1000), *_SCANNED))
        levels = _even_levels(likelihood.size, 0, count)
        # The outermost points go far into the tails, where a range is most easily overlooked.
        corners = np.random.default_rng(0).random((8, likelihood.size)) < 0.5
        outermost = np.where(np.vstack((corners, ~corners)), 1e-6, 1 - 1e-6)
        self.density = Stretched(likelihood, self._from_priors(np.vstack((levels, outermost))))
        self._by_data = Starts(likelihood)
        self._count, self._outermost = count, outermost
        self._axes = natural_axes(likelihood)
        self.peaks: list[Peak] = []
        self.roots: list[Floats] = []
        self.masses: list[float] = []  # logs
        self.scanned: list[tuple[Floats, Floats]] = []

    def _from_priors(self, levels: Floats) -> Floats:
        coordinates = self._likelihood.coordinates
        return coordinates.unbounded(coordinates.prior_quantiles(levels))

    def scan(self, climbs: int) -> Floats:
        """The most promising of fresh draws. A vague prior would put few of its own near the
        data, so some are placed by the data, and some are spread over the middling values.
        """
        density, size = self.density, self._likelihood.size
        levels = _even_levels(size, self._drawn, max(self._count, 4 * climbs))
        levels = np.vstack((levels, self._outermost[: 16 * (not self._drawn)]))
        self._drawn += len(levels)
        points = self._from_priors(levels)
        vague = density.is_long & self._likelihood.coordinates.bounded
        points[::2, vague] = _MIDDLING * (2 * levels[::2, vague] - 1)
        points[1:-16:4] = self._by_data.drawn(len(points[1:-16:4]))
        points = density.of_unbounded(points)
        values = density.values(points)
        require_range(density, points, values)
        self.scanned.append((points, values))
        places = points.argsort(axis=0).argsort(axis=0) / len(points)
        return points[promising(places, values, climbs, max(climbs // 3, 3))]

    def unknown(self, points: Floats) -> Floats:
        """Those that are over a standard deviation from every peak."""
        for peak, root in zip(self.peaks, self.roots, strict=True):
            points = points[(np.linalg.solve(root, (points - peak.point).T) ** 2).sum(axis=0) > 1]
        return points

    def climb(self, starts: Floats) -> list[Peak]:
        """Gives the notable peaks that are new."""
        first = len(self.peaks)
        for peak in peaks(self.density, starts, self._axes, self.peaks.copy()):
            self.density.best = max(self.density.best, peak.value)
            if peak.value > self.density.best - 4 * _NEGLIGIBLE and self._is_new(peak):
                self.peaks.append(peak)
                self.roots.append(_root(self.density, peak, self._axes))
                self.masses.append(peak.value + np.linalg.slogdet(self.roots[-1])[1])
        least = max(self.masses, default=0) - _NOTABLE
        pairs = zip(self.peaks[first:], self.masses[first:], strict=True)
        return [peak for peak, mass in pairs if mass > least]

    def _is_new(self, peak: Peak) -> bool:
        if not self.peaks:
            return True
        gaps = peak.point - np.array([each.point for each in self.peaks])
        return bool((np.linalg.solve(self.roots, gaps[..., None]) ** 2).sum(axis=(1, 2)).min() > 1)

    def kin(self, found: Sequence[Peak]) -> Floats:
        """Starts for the peaks that may mirror these, the highest first."""
        density, bounded = self.density, self._likelihood.coordinates.bounded

        def changed(points: Floats) -> Iterator[Floats]:
            for pair in combinations(range(points.shape[1]), 2):
                if bounded[pair[0]] == bounded[pair[1]]:
                    swapped = points.copy()
                    swapped[:, pair] = points[:, pair[::-1]]
                    yield swapped
            for signs in 1 - 2 * np.eye(points.shape[1]):
                yield points * signs
            yield -points

        places = density.unbounded(np.array([peak.point for peak in found]))
        starts = density.of_unbounded(np.vstack(list(changed(places))))
        starts = self.unknown(starts[np.unique(starts.round(3), axis=0, return_index=True)[1]])
        values = density.values(starts)
        # One that is worse than the best of the draws was no kin.
        floor = min(np.nanmax(self.scanned[0][1]), density.best - _NEGLIGIBLE)
        order = np.argsort(-values)[: np.count_nonzero(values > floor)]
        return starts[order]


def survey(likelihood: Likelihood) -> Survey:
    search, each = _Search(likelihood), climb_seconds(likelihood, 16) / 16
    density, climbs = search.density, int(np.clip(_CLIMB_SECONDS / each, *_CLIMBS))
    fresh = search.climb(search.scan(climbs))
    if not fresh:
        raise likelihood.out_of_range(density.unbounded(search.scanned[0][0][0]), PRIOR_ADVICE)
    left = max(_ROUNDS_SHARE * min(likelihood.options.time_limit, 600) / each, 4 * climbs)
    while fresh and left >= 1 and len(search.peaks) < _MOST_PEAKS:
        starts = search.kin(fresh)[: int(left)]
        left -= len(starts)
        fresh = search.climb(starts) if len(starts) else []
        if not fresh and len(search.peaks) > 1:
            starts = search.scan(int(np.clip(2 * len(search.peaks), climbs, max(left, climbs))))
            left -= len(starts)
            fresh = search.climb(starts)
    masses = np.array(search.masses)
    shares = np.exp(masses - masses.max())
    modes = [
        Mode(search.peaks[n].point, search.roots[n], shares[n] / shares.sum())
        for n in np.argsort(-shares, kind="stable")
        if shares[n] > np.exp(-_NEGLIGIBLE)
    ]
    tops = np.array([p.point for p in search.peaks]), np.array([p.value for p in search.peaks])
    points, values = map(np.concatenate, zip(*search.scanned, tops, strict=True))
    return Survey(density, modes, points, values, _tails(density, modes[0]), not fresh)


def _root(density: Stretched, peak: Peak, axes: Floats) -> Floats:
    """From the curvature, narrowed where the peak has a flat top and steep sides."""
    spreads, directions = np.linalg.eigh(axes.T @ peak.curvature @ axes)
    root: Floats = axes @ directions / np.sqrt(np.maximum(np.abs(spreads), 1e-14))
    for _ in range(_NARROWINGS):
        falls = peak.value - density.values(peak.point + np.vstack((root.T, -root.T)))
        steep = ~(falls.reshape(2, -1).max(axis=0) < _STEEPEST_FALL)
        if not steep.any():
            break
        root[:, steep] /= 2
    return root


def _tails(density: Stretched, mode: Mode) -> Tails:
    """Along a ray for each coordinate and side, on which the others follow their regression."""
    covariance = mode.root @ mode.root.T
    rays = covariance / np.sqrt(np.diag(covariance))[:, None]
    rays, found = np.vstack((rays, -rays)), []
    across = np.linalg.slogdet(mode.root)[1] + (len(mode.point) - 1) * np.log(2 * np.pi) / 2
    floor = _PLAIN_FLOOR if getattr(density, "is_plain", False) else _DEAR_FLOOR
    for distance in 4 * 2.0 ** np.arange(_PROBES):
        points = mode.point + distance * rays
        values = density.values(points)
        seen = np.isfinite(values)
        found.append(
            (density.unbounded(points[seen]), values[seen] + across + np.log(distance / 2))
        )
        rays = rays[seen & (values > density.best - floor)]
        if not len(rays):
            break
    return Tails(*map(np.concatenate, zip(*found, strict=True)))
