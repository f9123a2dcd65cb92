"""95% intervals by profile likelihood: how far a parameter can go while the others follow."""

import numpy as np
from scipy import optimize

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.optimum import Optimum
from sgcl.estimation.likelihood.climbing import climb
from sgcl.estimation.likelihood.likelihood import Likelihood

Z_95 = 1.959963984540054  # the normal distribution's 97.5% point
_FALL = Z_95**2 / 2  # in the log likelihood, by Wilks's theorem
_OPEN_AFTER = 40.0  # natural units; a likelihood that has not fallen by then is taken never to
_GROWTH = 1.6
_BETTER = 1e-5
RELATIVE_ERROR = 1e-7  # of an end, beside its distance from the estimate


class BetterPointError(Exception):
    """The profile has come upon a higher likelihood than the fit's."""

    def __init__(self, point: Floats) -> None:
        self.point = point


def profile_end(likelihood: Likelihood, optimum: Optimum, axis: int, side: int) -> Floats:
    """The point at one end of a coordinate's interval. That coordinate may be infinite."""
    unit = np.linalg.norm(optimum.axes[axis])
    along = optimum.axes[axis] / unit
    # The natural axes, turned so that all but the first leave this coordinate alone.
    others = optimum.axes @ np.linalg.svd(along[None])[2][1:].T
    others[axis] = 0
    variance = optimum.covariance[axis, axis]
    is_firm = variance > 0 and np.abs(optimum.flat[axis]).max(initial=0) < 1e-3 * unit
    path = optimum.covariance[axis] / variance if is_firm else optimum.axes @ along / unit
    visited = {0.0: optimum.point}

    def excess(distance: float) -> float:
        nearest = min(visited, key=lambda each: abs(each - distance))
        peak = climb(likelihood, visited[nearest] + side * (distance - nearest) * path, others)
        if peak.value > optimum.value + _BETTER:
            raise BetterPointError(peak.point)
        if not np.isfinite(peak.value):
            return _FALL
        visited[distance] = peak.point
        return float(optimum.value - peak.value - _FALL)

    inner, outer = 0.0, float(min(Z_95 * np.sqrt(variance), 4 * unit) if is_firm else unit)
    farthest = abs(optimum.point[axis]) + max(_OPEN_AFTER * unit, 20 * np.sqrt(variance))
    while excess(outer) < 0:
        if outer > farthest:
            found = visited[outer].copy()
            found[axis] = side * np.inf
            return found
        inner, outer = outer, outer + min((_GROWTH - 1) * outer, max(4 * unit, np.sqrt(variance)))
    distance = optimize.brentq(excess, inner, outer, xtol=RELATIVE_ERROR * outer / 10)
    found = visited[min(visited, key=lambda each: abs(each - distance))].copy()
    found[axis] = optimum.point[axis] + side * distance
    return found
