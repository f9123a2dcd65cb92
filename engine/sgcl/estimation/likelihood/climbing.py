"""Finds the peaks of a likelihood, with no starting values and whatever the covariates' units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.likelihood import Likelihood

_STEP = 1e-6  # of the one-sided differences of gradients that steer a climb
_USUAL_ITERATIONS, _MOST_ITERATIONS = 15, 200
_LONGEST_STRIDE = 1e6
_SETTLED = 1e-9  # a climb ends where a Newton step would gain less than this
_GRADIENT = 1e-8  # or where the slope is less than this, as it comes to be at a range's end
_SAME_PEAK = 0.25  # the squared distance, in standard deviations, within which a climb has arrived
_COLLINEAR = 1e-12  # an eigenvalue of the covariates' correlations that is only rounding
_NO_CURVATURE = 1e-9  # of the largest: what rounding leaves in differences of gradients
_FORESEEN = 2.0  # the factor within which a curvature along a step counts as foreseen

_Local = tuple[float, Floats, Floats]  # a value, its gradient and its Hessian


class Peak(NamedTuple):
    point: Floats
    value: float
    curvature: Floats  # minus the Hessian, roughly


def natural_axes(likelihood: Likelihood) -> Floats:
    """Columns along which a unit step changes a typical predictor by about 1.

    They whiten the covariates, so that years need no centring and metres no scaling.
    """
    coordinates, axes = likelihood.coordinates, np.eye(likelihood.size)
    free = (~coordinates.bounded).nonzero()[0]
    columns = {coordinates.names[axis]: column for column, axis in enumerate(free)}
    predictors = {p: None for t in likelihood.templates for copy in t.predictors for p in copy}
    design = np.zeros((len(predictors), len(free)))
    for row, predictor in enumerate(predictors):
        for term, coefficient in predictor.terms:
            if term.name in columns:
                design[row, columns[term.name]] = coefficient
    uses = np.count_nonzero(design, axis=0)
    if not uses.any():
        return axes
    design, free, uses = design[:, uses > 0], free[uses > 0], uses[uses > 0]
    lengths = np.linalg.norm(design, axis=0)
    spreads, directions = np.linalg.eigh((design / lengths).T @ (design / lengths))
    roots = np.sqrt(np.where(spreads > _COLLINEAR, spreads, 1))
    axes[np.ix_(free, free)] = (np.sqrt(uses) / lengths)[:, None] * (directions / roots)
    return axes


class _Objective:
    """Minus the likelihood along some axes.

    One sweep of several points gives the Hessian too. Where those cost much more than one, it is
    only renewed when updating it fails.
    """

    def __init__(self, likelihood: Likelihood, origin: Floats, axes: Floats) -> None:
        self._likelihood, self._origin, self._axes = likelihood, origin, axes
        self._known: dict[bytes, _Local] = {}
        self._latest: tuple[Floats, _Local] | None = None
        self._is_dear = likelihood.seconds(axes.shape[1] + 1) > 1.3 * likelihood.seconds(1)

    def point(self, place: Floats) -> Floats:
        return self._origin + self._axes @ place

    def __call__(self, place: Floats) -> _Local:
        if (key := place.tobytes()) not in self._known:
            found = self._at(place)
            if np.isfinite(found[0]) and (np.abs(found[2]) < 1e100).all():
                self._latest = place, found
            else:
                found = np.inf, np.ones(len(place)), np.eye(len(place))
            self._known[key] = found
        return self._known[key]

    def _slopes(self, places: Floats) -> tuple[Floats, Floats]:
        found = self._likelihood.evaluate(self._origin + places @ self._axes.T, gradient=True)
        return -found.values, -found.gradients @ self._axes

    def _at(self, place: Floats) -> _Local:
        steps = _STEP * np.maximum(np.abs(place), 1)
        places = np.vstack((place, place + np.diag(steps)))
        if self._is_dear and self._latest is not None:
            (value,), slopes = self._slopes(places[:1])
            if (hessian := self._updated(place, slopes[0], *self._latest)) is not None:
                return value, slopes[0], hessian
            slopes = np.vstack((slopes, self._slopes(places[1:])[1]))
        else:
            (value, *_), slopes = self._slopes(places)
        hessian = (slopes[1:] - slopes[0]) / steps[:, None]
        return value, slopes[0], (hessian + hessian.T) / 2

    def _updated(self, place: Floats, slope: Floats, last: Floats, local: _Local) -> Floats | None:
        """The last Hessian with BFGS's correction, if it came near to foreseeing this slope."""
        step, change, hessian = place - last, slope - local[1], local[2]
        foreseen = hessian @ step
        seen, expected = change @ step, foreseen @ step
        if not 0 < expected / _FORESEEN < seen < expected * _FORESEEN:
            return None
        return hessian + np.outer(change, change) / seen - np.outer(foreseen, foreseen) / expected


def _stiffened(slope: Floats, hessian: Floats) -> Floats:
    """The Hessian with a curvature of 1 along each direction that has no curvature and no slope.

    Along such a ridge the method would go as far as it may at every step, until floats overflow.
    """
    spreads, directions = np.linalg.eigh(hessian)
    straight = np.abs(spreads) < _NO_CURVATURE * np.abs(spreads).max()
    ridges = directions[:, straight & (np.abs(slope @ directions) < _GRADIENT)]
    stiffened: Floats = hessian + ridges @ ridges.T
    return stiffened


def climb_seconds(likelihood: Likelihood) -> float:
    """What a climb usually takes, by the model of the machine."""
    return _USUAL_ITERATIONS * (3 * likelihood.seconds(likelihood.size + 1) + 5e-4)


def climb(likelihood: Likelihood, start: Floats, axes: Floats, known: Sequence[Peak] = ()) -> Peak:
    """By scipy's trust-region Newton method. It gives a `known` peak on coming close to that."""
    objective, arrived = _Objective(likelihood, start, axes), list[Peak]()

    def watch(intermediate_result: Any) -> None:
        value, slope, hessian = objective(intermediate_result.x)
        point = objective.point(intermediate_result.x)
        for peak in known:
            distance = (point - peak.point) @ peak.curvature @ (point - peak.point)
            if abs(distance) < _SAME_PEAK and 0 <= peak.value + value < _SAME_PEAK:
                arrived.append(peak)
                raise StopIteration
        spreads, directions = np.linalg.eigh(hessian)
        if spreads[0] > 0 and ((slope @ directions) ** 2 / spreads).sum() < _SETTLED:
            raise StopIteration

    minimize: Any = optimize.minimize  # its stubs do not know of `jac=True` with `hess`
    place = np.zeros(axes.shape[1])
    if len(place) and objective(place)[0] < np.inf:
        with np.errstate(all="ignore"):
            place = minimize(
                lambda place: objective(place)[:2],
                place,
                method="trust-exact",
                jac=True,
                hess=lambda place: _stiffened(*objective(place)[1:]),
                callback=watch,
                options={
                    "gtol": _GRADIENT,
                    "maxiter": _MOST_ITERATIONS,
                    "max_trust_radius": _LONGEST_STRIDE,
                },
            ).x
    if arrived:
        return arrived[0]
    value, _, hessian = objective(place)
    back = np.linalg.pinv(axes)
    return Peak(objective.point(place), -value, back.T @ hessian @ back)


def peaks(likelihood: Likelihood, starts: Floats, axes: Floats) -> list[Peak]:
    """The different ones that these starts lead to, highest first."""
    found: list[Peak] = []
    for start in starts:
        peak = climb(likelihood, start, axes, found)
        if np.isfinite(peak.value) and not any(peak is other for other in found):
            found.append(peak)
    return sorted(found, key=lambda peak: -peak.value)


def promising(places: Floats, values: Floats, most: int, fewest: int = 3) -> Ints:
    """Of scattered places, the numbers of those that beat their neighbours, best first.

    Each such place is likely to lie under a peak of its own. The next best fill up to the `fewest`.
    """
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    squares = (places**2).sum(axis=1)
    distances = squares[order, None] + squares - 2 * places[order] @ places.T
    neighbours = distances.argsort(axis=1)[:, 1 : 2 * places.shape[1] + 1]
    highest = ~(values[neighbours] > values[order, None]).any(axis=1)
    chosen: Ints = np.concatenate(
        (order[highest], order[~highest][: max(fewest - highest.sum(), 0)])
    )
    return chosen[:most]
