"""Seeks the highest peak, from the more starts the more different peaks turn up."""

from collections.abc import Mapping

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.axes import NaturalAxes
from sgcl.estimation.search.climbing import Peak, climb_seconds, peaks
from sgcl.estimation.search.starts import Starts

_FIRST_CLIMBS, _LATER_CLIMBS = 8, 16  # in one round
_MOST_ROUNDS = 8
_SCANNED = 4  # points for each that is climbed from
_WIDER_SCANS = (1.0, 4.0, 16.0)  # around the origin, for where nothing was in range
_DIFFERENT = 1e-3  # in the heights of two peaks
_EXTREME = 7.0  # a log or a logit at which a part of the model may have died out
_TIED = 1e-5


class Search:
    """It makes its first round at once. No step depends on the time that it takes."""

    def __init__(self, likelihood: Likelihood, given: Mapping[str, float]) -> None:
        self._likelihood, self._best = likelihood, -np.inf
        self.starts = Starts(likelihood)
        self.natural = NaturalAxes(likelihood.coordinates, self.starts.sample)
        self.peaks = self._first(given)

    def tied(self) -> list[Peak]:
        """The peaks that are as high as any."""
        top = self.peaks[0]
        return [p for p in self.peaks if p.value > top.value - _TIED - 4 * (p.error + top.error)]

    def _highest(self, points: Floats, count: int) -> Floats:
        values = np.full(len(points), -np.inf)
        # After a first few, those far below may be rough, which is quicker where floats cancel.
        for chosen in (slice(2), slice(2, None)) if self._best == -np.inf else (slice(None),):
            values[chosen] = self._likelihood.values(points[chosen], self._best)
            self._best = np.fmax.reduce(values, initial=self._best)
        return points[np.argsort(-values, kind="stable")[: min(count, np.isfinite(values).sum())]]

    def _first(self, given: Mapping[str, float]) -> list[Peak]:
        size, scanned = self._likelihood.size, _SCANNED * _FIRST_CLIMBS
        origin = self._likelihood.typical / 10
        starts = self._highest(np.vstack((self.starts.drawn(scanned), origin)), _FIRST_CLIMBS)
        for spread in _WIDER_SCANS:
            if len(starts) == _FIRST_CLIMBS:
                break
            places = spread * np.random.default_rng(0).standard_normal((4 * scanned, size))
            around = places @ self.natural.at(origin).T
            points = np.vstack((starts, self.starts.drawn(4 * scanned), around))
            starts = self._highest(points, _FIRST_CLIMBS)
        if given:
            own = self._highest(self.starts.drawn(1 if len(given) == size else scanned, given), 1)
            if not len(own):
                raise ImpossibleStartError(self.starts.drawn(1, given)[0])
            starts = np.vstack((starts, own))
        if not len(starts):
            return []
        return peaks(self._likelihood, starts, self.natural.at(starts[0]), best=self._best)

    def go_on(self) -> None:
        """Goes on until two rounds in a row find nothing higher, or one if all is plain."""
        idle = 0
        for _ in range(_MOST_ROUNDS if self.peaks else 0):
            top = self.peaks[0]
            different = _DIFFERENT + 10 * top.error
            heights = np.array([each.value for each in self.peaks])
            doubts = np.count_nonzero(-np.diff(heights) > different) + self._extreme(top).any()
            axes = self.natural.at(top.point)
            is_level = np.linalg.eigvalsh(axes.T @ top.curvature @ axes)[0] < _DIFFERENT
            if idle >= min(max(doubts, is_level, len(heights) > 1), 2 + (doubts > 5)):
                return
            self._best, half = top.value, _LATER_CLIMBS // 2
            fresh = self._highest(self.starts.drawn(2 * half), half)
            varied = self.starts.completed([self._kept(top) for _ in range(half)])
            starts = np.vstack((fresh, varied))
            self.peaks = peaks(self._likelihood, starts, axes, self.peaks, best=self._best)
            idle = 0 if self.peaks[0].value > top.value + different else idle + 1

    def _extreme(self, peak: Peak) -> Mask:
        """For each coordinate, whether it has run towards an end of its range."""
        curvatures = np.diag(peak.curvature)
        far = self._likelihood.coordinates.bounded & (np.abs(peak.point) > _EXTREME)
        found: Mask = far & (curvatures < _DIFFERENT)
        return found

    def _kept(self, peak: Peak) -> dict[str, float]:
        """Some of a peak's values. The others are drawn anew, which may revive a component."""
        coordinates, random = self._likelihood.coordinates, self.starts.random
        values = coordinates.declared(peak.point[None])[0].tolist()
        share = random.uniform(0.2, 0.6)
        return {
            name: value
            for name, value, extreme in zip(
                coordinates.names, values, self._extreme(peak), strict=True
            )
            if not extreme and random.random() > share
        }


class ImpossibleStartError(Exception):
    """The likelihood is 0, or has no value, at the start that the user gave."""

    def __init__(self, point: Floats) -> None:
        self.point = point


def search_seconds(likelihood: Likelihood) -> float:
    """What a search usually takes, by the model of the machine."""
    scan = likelihood.seconds(_SCANNED * _FIRST_CLIMBS)
    return 0.01 + scan + 0.7 * climb_seconds(likelihood, _FIRST_CLIMBS)
