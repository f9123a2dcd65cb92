"""Intervals by profile likelihood: how far a parameter can go while the others follow.

The parameter is drawn along by a stiff spring, so it need not be a coordinate. Wherever it comes to
rest, the others are at their best for that value, and the spring's pull is the profile's slope.
"""

from typing import NamedTuple

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.optimum import Optimum
from sgcl.estimation.fitting.reported import Reported
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood
from sgcl.estimation.search.climbing import climb

_OPEN_AFTER = 40.0  # natural units; a likelihood that has not fallen by then is taken never to
_STIFFNESS = 100.0  # beside the profile's own curvature
_GROWTH = 1.6
_BETTER = 1e-5
_CLOSE = 3e-6  # in the root of the fall, from where one step along the slope finishes
_MOST_STEPS = 120
_ROUGH_ERROR = 1e-3  # of an end at which the profile jumps or stops
_RELATIVE_ERROR = 1e-7  # of an end, beside its distance from the estimate


class BetterPointError(Exception):
    """The profile has come upon a higher likelihood than the fit's."""

    def __init__(self, point: Floats) -> None:
        self.point = point


class _Tethered(NamedTuple):
    likelihood: Likelihood
    reported: Reported
    number: int
    anchor: float
    stiffness: float

    def evaluate(
        self, points: Floats, gradient: bool = False, *, best: float = -np.inf
    ) -> Evaluation:
        values, errors, gradients = self.likelihood.evaluate(points, gradient, exact=True)
        scaled, slopes = self.reported.one_scaled(self.number, points)
        pull = self.stiffness * (self.anchor - scaled)
        values = values - pull * (self.anchor - scaled) / 2
        return Evaluation(values, errors, gradients + pull[:, None] * slopes)


def profile_end(
    likelihood: Likelihood, optimum: Optimum, reported: Reported, number: int, reach: float
) -> tuple[float, float]:
    """The end on the parameter's scale, where it may be infinite, and its error as a share of its
    distance from the estimate.

    `reach` is in standard deviations of a
    normal distribution, and its sign gives the side: by Wilks's theorem, the fall is reach² / 2.
    """
    side, axes, z = np.sign(reach), optimum.axes, abs(reach)
    (centre,), (slopes,) = reported.one_scaled(number, optimum.point[None])
    unit, variance = float(np.linalg.norm(slopes @ axes)), slopes @ optimum.covariance @ slopes
    is_firm = variance > 0 and np.abs(slopes @ optimum.flat).max(initial=0) < 1e-3 * unit
    spread = optimum.covariance if is_firm else axes @ axes.T
    path = spread @ slopes / (slopes @ spread @ slopes)
    stiffness = _STIFFNESS / (min(variance, unit**2) if is_firm else unit**2)
    visited = {0.0: optimum.point}
    farthest = abs(centre) + max(_OPEN_AFTER * unit, 20 * np.sqrt(variance))
    inner, outer, distance = 0.0, np.inf, min(z * np.sqrt(variance), 4 * unit) if is_firm else unit
    for _ in range(_MOST_STEPS):
        nearest = min(visited, key=lambda each: abs(each - distance))
        tethered = _Tethered(likelihood, reported, number, centre + side * distance, stiffness)
        peak = climb(tethered, visited[nearest] + side * (distance - nearest) * path, axes, 1e-11)
        if not np.isfinite(peak.value):
            peak = climb(tethered, visited[inner], axes, 1e-11)
        reached = side * (reported.one_scaled(number, peak.point[None])[0][0] - centre)
        pull = stiffness * (distance - reached)
        fall = optimum.value - peak.value - pull * (distance - reached) / 2
        if fall < -_BETTER:
            raise BetterPointError(peak.point)
        root, visited[distance] = np.sqrt(2 * max(fall, 0)), peak.point
        step = (z - root) * root / pull if pull > 0 and root > 0.01 else np.inf
        if abs(z - root) < _CLOSE + 4 * peak.error and np.isfinite(step):
            error = (peak.error + optimum.error) / (pull * reached)
            return float(centre + side * (reached + step)), _RELATIVE_ERROR + error
        inner, outer = (distance, outer) if root < z else (inner, distance)
        if inner > farthest or outer - inner < _RELATIVE_ERROR * inner / 10:
            break
        longest = min((_GROWTH - 1) * distance, max(4 * unit, np.sqrt(variance)))
        stretch = (distance - reached) * (z / root - 1) if root > 0.01 else 0
        distance += min(step + stretch, longest)
        if not inner < distance < outer:
            distance = (inner + outer) / 2 if outer < np.inf else inner + longest
    # A parameter that the spring could not draw far has met the edge of the model's meaning.
    is_open = inner > farthest and reached > inner / 2
    return float(side * np.inf if is_open else centre + side * reached), _ROUGH_ERROR
