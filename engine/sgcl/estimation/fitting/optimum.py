"""Finds the maximum of the likelihood, and checks that it is one."""

from typing import NamedTuple

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.climbing import (
    Peak,
    climb,
    climb_seconds,
    natural_axes,
    peaks,
    promising,
)
from sgcl.estimation.likelihood.likelihood import Likelihood

_SCANNED = 32  # points for each parameter, at the most
_SCAN_SECONDS = 0.05
_SEARCH_SECONDS = 0.3  # further climbs are made within this, and a second for a second peak
_MOST_CLIMBS = 8
_SPREADS = (1.0, 4.0, 16.0)  # of the scan; the wider ones are for where nothing was in range
_POLISHES = 6
_STEP = 1e-4  # of central differences; truncation and rounding both leave about 1e-8
_FLAT = 1e-4  # below this curvature, a standard error would be 100 on the natural scale
_NOISE = 1e-7  # of the largest curvature, in the others
_CONVERGED = 1e-8  # the most that a Newton step may still gain, doubled
_LEVEL = 1e-5  # the most slope that a flat direction may have
_TIED = 1e-6


class Optimum(NamedTuple):
    point: Floats
    value: float
    error: float  # in the value
    covariance: Floats  # of the coordinates, within the directions that the data determine
    rough_covariance: Floats  # by other differences, to show how far it holds
    remaining: Floats  # the Newton step that is left
    flat: Floats  # as columns, the directions that the data leave open
    is_cut_off: bool  # the model has no value at some point beside this one
    converged: bool
    axes: Floats
    rivals: list[Peak]  # other peaks that are just as high


def _scattered(count: int, size: int) -> Floats:
    """The origin, and normal draws from a fixed seed. It is too few points for Sobol's to pay."""
    return np.vstack((np.zeros(size), np.random.default_rng(0).standard_normal((count, size))))


def expected_seconds(likelihood: Likelihood) -> float:
    return _SCAN_SECONDS + (_climbs(likelihood) + 0.5) * climb_seconds(likelihood)


def _climbs(likelihood: Likelihood) -> int:
    return int(np.clip(_SEARCH_SECONDS / climb_seconds(likelihood), 1, _MOST_CLIMBS))


def maximise(likelihood: Likelihood) -> Optimum:
    axes, size = natural_axes(likelihood), likelihood.size
    affordable = _SCAN_SECONDS * 100 / likelihood.seconds(100)
    places = _scattered(int(np.clip(affordable, 4 * size, _SCANNED * size)), size)
    found: list[Peak] = []
    for spread in _SPREADS:
        points = spread * places @ axes.T
        values = likelihood.values(points)
        climbs = _climbs(likelihood)
        starts = points[promising(places, values, max(climbs, 2), min(climbs, 3))]
        if found := peaks(likelihood, starts, axes):
            break
    else:
        advice = "No values were found at which the whole model is in range: narrow `param`'s."
        raise likelihood.out_of_range(np.zeros(size), advice)
    # Along a ridge a climb drifts, and the point that is nearest the origin is the plainest.
    tied = [peak for peak in found if peak.value > found[0].value - _TIED]
    best = min(tied, key=lambda peak: float(np.linalg.norm(np.linalg.solve(axes, peak.point))))
    return polished(likelihood, best.point, axes, [peak for peak in tied if peak is not best])


def _curvature(likelihood: Likelihood, point: Floats, steps: Floats) -> Floats:
    """Minus the Hessian along the columns of `steps`, by central differences of gradients."""
    offsets = _STEP * np.vstack((steps.T, -steps.T))
    found = likelihood.evaluate(point + offsets, gradient=True)
    slopes = np.where(np.isnan(found.values)[:, None], np.nan, found.gradients) @ steps
    matrix = (slopes[len(point) :] - slopes[: len(point)]) / (2 * _STEP)
    symmetric: Floats = (matrix + matrix.T) / 2
    return symmetric


def _determined(likelihood: Likelihood, point: Floats, value: float, step: Floats) -> bool:
    """Whether the likelihood falls on both sides as a parabola would, by 1/2 at one `step`."""
    falls = value - likelihood.values(point + np.array([[1], [-1]]) * step / 4)
    return bool(((falls > 1 / 64) & (falls < 1 / 16)).all())


def polished(likelihood: Likelihood, point: Floats, axes: Floats, others: list[Peak]) -> Optimum:
    """Plain Newton steps finish the climb, since the gradient is more precise than the value."""
    size = len(point)
    for attempt in range(_POLISHES):
        here = likelihood.evaluate(point[None], gradient=True, exact=True)
        value, gradient = here.values[0], here.gradients[0]
        matrix = _curvature(likelihood, point, axes)
        if not np.isfinite(matrix).all():
            nothing = np.full((size, size), np.nan)
            return Optimum(
                point, value, here.errors[0], nothing, nothing, np.full(size, np.nan),
                np.zeros((size, 0)), is_cut_off=True, converged=False, axes=axes, rivals=[],
            )  # fmt: skip
        spreads, directions = np.linalg.eigh(matrix)
        directions = axes @ directions
        firm = spreads > max(_FLAT, _NOISE * spreads[-1])
        for axis in (~firm & (spreads > 0)).nonzero()[0]:
            step = directions[:, axis] / np.sqrt(spreads[axis])
            firm[axis] = _determined(likelihood, point, value, step)
        whitened = directions[:, firm] / np.sqrt(spreads[firm])
        remaining = whitened @ (gradient @ whitened)
        gain = gradient @ remaining
        level = np.abs(gradient @ directions[:, ~firm]).max(initial=0) < _LEVEL
        no_saddle = spreads[0] > -max(_FLAT, _NOISE * spreads[-1])
        if gain < 1e-16 or attempt == _POLISHES - 1:
            break
        moved = likelihood.values((point + remaining)[None])[0]
        if not moved >= value - 4 * here.errors[0] - 1e-12:
            if attempt:
                break
            remaining = climb(likelihood, point, axes).point - point
        point = point + remaining
    covariance = rough = whitened @ whitened.T
    if firm.any():
        # Steps that follow the peak's own shape keep a ridge's small curvature clear of the large.
        scales = np.where(firm, 1 / np.sqrt(np.abs(spreads)), 1)
        shortened = np.where(spreads > _FLAT, np.minimum(10 * scales, 1), scales)
        aligned = _curvature(likelihood, point, directions * shortened)[np.ix_(firm, firm)]
        kept = (directions * shortened)[:, firm]
        if np.isfinite(aligned).all() and np.linalg.eigvalsh(aligned)[0] > 0:
            covariance = kept @ np.linalg.solve(aligned, kept.T)
        else:
            no_saddle = False
    converged = bool(gain < _CONVERGED and level and no_saddle)
    rivals = others if firm.all() else []
    return Optimum(
        point, value, here.errors[0] + gain, covariance, rough, remaining, directions[:, ~firm],
        is_cut_off=False, converged=converged, axes=axes, rivals=rivals,
    )  # fmt: skip
