"""Finishes the climb to a maximum, measures the curvature there, and checks that it is one.

The curvature is measured along the natural axes, and then again along the peak's own, in units of
its width. A direction is *firm* if the likelihood falls along it as a parabola, and else *flat*.
"""

from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.likelihood import ROUNDING, Likelihood
from sgcl.estimation.search.climbing import Peak, climb
from sgcl.estimation.search.summit import search_seconds

_ATTEMPTS, _NEWTON_STEPS = 8, 6
_STEP = 1e-4  # of central differences; truncation and rounding both leave about 1e-8
_OTHER_STEPS = (1 / 4, 1 / 16, 1 / 64, 4, 16, 64)  # times that, where two measurements disagree
_AGREED, _SMOOTH = 1e-5, 1e-3  # the relative difference of two curvatures that is good, or will do
_WEAK = 1e-4  # below this curvature, a standard error would be 100 on the natural scale
_NOISE = 1e-7  # of the largest curvature, in the others
_LADDER = 4.0 ** np.arange(-3, 11)  # distances at which a weak direction is tried
_LONGEST_MOVE = 40.0  # of a log or a logit, on that ladder
_DISTINCT = 0.02  # the least curvature on the whitened scale, where 1 is expected
_CONVERGED = 1e-8  # the most that a Newton step may still gain, doubled
_NO_GAIN = 1e-9
_LEVEL = 1e-6  # the most slope that a flat direction may have


class Optimum(NamedTuple):
    point: Floats
    value: float
    error: float  # in the value
    axes: Floats  # the natural ones
    covariance: Floats  # of the coordinates, within the firm directions
    rough_covariance: Floats  # by other differences, to show how far it holds
    remaining: Floats  # the Newton step that is left
    flat: Floats  # as columns, the directions that the data leave open
    kinks: Floats  # as columns, those along which the curvature cannot be measured
    noise: float  # in the curvature along the natural axes
    doubt: float  # the least relative error of any standard error
    is_cut_off: bool  # the model has no value at some point beside this one
    converged: bool


class _Here(NamedTuple):
    point: Floats
    value: float
    error: float
    gradient: Floats
    noise: float  # the part of the error that is from rounding the point


class _Shape(NamedTuple):
    firm: Floats  # as columns, each about one standard error long
    steps: Floats  # for each, the share of it by which to take differences
    is_weak: Mask  # of those, the ones whose length is from values alone
    flat: Floats
    higher: Floats | None  # a point along a weak direction
    gain: float  # there
    noise: float
    is_walled: bool  # the nearest point along some weak direction is out of range


def expected_seconds(likelihood: Likelihood) -> float:
    checks = 2 * likelihood.seconds(2 * likelihood.size) + 4 * likelihood.seconds(1)
    return search_seconds(likelihood) + 3 * checks


def _here(likelihood: Likelihood, point: Floats, noise: float) -> _Here:
    values, errors, gradients = likelihood.evaluate(point[None], gradient=True, exact=True)
    return _Here(point, values[0], errors[0] + noise, gradients[0], noise)


def _curvature(likelihood: Likelihood, point: Floats, axes: Floats, steps: Floats) -> Floats:
    """Minus the Hessian along the columns of `axes`, by central differences of gradients."""
    offsets, size = steps[:, None] * axes.T, len(steps)
    found = likelihood.evaluate(point + np.vstack((offsets, -offsets)), gradient=True, exact=True)
    slopes = np.where(np.isfinite(found.values)[:, None], found.gradients, np.nan) @ axes
    # Of the two differences for an entry, the one with the longer step has less rounding in it.
    changes = (slopes[size:] - slopes[:size]) / 2 * steps[:, None]
    matrix: Floats = (changes + changes.T) / (steps**2 + steps[:, None] ** 2)
    return matrix


def _newton(likelihood: Likelihood, here: _Here, root: Floats) -> _Here:
    """The gradient is more precise than the value, so it decides whether a step has helped."""
    for _ in range(_NEWTON_STEPS):
        slopes = here.gradient @ root
        if not (gain := slopes @ slopes) > 1e-17 + here.error**2:
            break
        moved = _here(likelihood, here.point + root @ slopes, here.noise)
        left = np.square(moved.gradient @ root).sum()
        if not (moved.value >= here.value - 4 * here.error - 1e-12 and left < gain):
            break
        here = moved
    return here


def _strong(spreads: Floats) -> Mask:
    return spreads > max(_WEAK, _NOISE * spreads[-1])


def _shape(likelihood: Likelihood, here: _Here, matrix: Floats, axes: Floats) -> _Shape:
    spreads, directions = np.linalg.eigh(matrix)
    directions, firm = axes @ directions, _strong(spreads)
    weak, widths = np.flatnonzero(~firm), np.abs(spreads) ** -0.5
    steps, higher, gain = _STEP * np.minimum(10, 1 / widths), None, 0.0
    offsets = np.multiply.outer(np.outer(_LADDER, (1, -1)), directions[:, weak].T)
    points = (here.point + offsets).reshape(-1, len(axes))
    moves = np.abs(points - here.point)[:, likelihood.coordinates.bounded]
    tried = moves.max(axis=1, initial=0) < _LONGEST_MOVE
    values, errors = np.full(len(points), np.nan), np.zeros(len(points))
    values[tried], errors[tried], _ = likelihood.evaluate(points[tried], best=here.value)
    noise = _NO_GAIN + 4 * (here.error + errors)
    rises = np.nan_to_num(values - here.value - noise, nan=-np.inf)
    if len(weak) and (gain := rises.max()) > 0:
        higher = points[(rises >= 0.999 * gain).argmax()]  # the nearest
    falls = (here.value - values).reshape(offsets.shape[:3])
    sums, lean = falls.sum(axis=1), np.abs(falls[:, 0] - falls[:, 1])
    is_clear = sums > 100 * noise.reshape(falls.shape).max(axis=1)
    fits = is_clear[:-1] & (np.abs(sums[1:] / sums[:-1] - 16) < 4) & (lean < sums / 2)[1:]
    for number in np.flatnonzero(fits.any(axis=0)):
        rung, axis = fits[:, number].argmax(), weak[number]
        share = np.sqrt(sums[rung, number])
        firm[axis], widths[axis], steps[axis] = True, _LADDER[rung] / share, min(share / 30, 1e-3)
    is_weak = ~_strong(spreads)[firm]
    columns = (directions * widths)[:, firm]
    return _Shape(
        columns,
        steps[firm],
        is_weak,
        directions[:, ~firm],
        higher,
        max(gain, 0.0),
        _NOISE * (10 + spreads[-1]),
        bool(np.isnan(falls[0]).any()),
    )


def _distinct(matrix: Floats, is_weak: Mask) -> Mask:
    """A weak direction may only seem firm, by a slight lean towards one that is."""
    kept = ~is_weak
    for axis in np.flatnonzero(is_weak):
        kept[axis] = True
        block = matrix[np.ix_(kept, kept)]
        kept[axis] = np.isfinite(block).all() and np.linalg.eigvalsh(block)[0] > _DISTINCT
    return kept


def _difference(first: Floats, second: Floats) -> float:
    return float(np.nan_to_num(np.abs(first - second), nan=np.inf).max(initial=0))


def _measured(
    likelihood: Likelihood, point: Floats, axes: Floats, steps: Floats, first: Floats
) -> tuple[Floats, Floats]:
    """The two measurements of a whitened curvature that agree best, with steps of other lengths."""
    best, last = (first, np.full(first.shape, np.nan)), first
    for factor in _OTHER_STEPS:
        last = first if factor == 4 else last
        other = _curvature(likelihood, point, axes, factor * steps)
        if _difference(last, other) < _difference(*best):
            best = other, last
        if _difference(*best) < _AGREED:
            break
        last = other
    return best


def _is_peak(matrix: Floats) -> bool:
    return bool(np.isfinite(matrix).all() and (np.linalg.eigvalsh(matrix) > 0).all())


def polished(
    likelihood: Likelihood, peak: Peak, axes: Floats, finer: Likelihood | None = None
) -> Optimum:
    """If the likelihood is an approximation, a `finer` one shows how far its figures hold."""
    size = len(axes)
    # Beside dates an intercept is in the millions, and its rounding moves the likelihood.
    noise = 4 * ROUNDING * float(np.abs(peak.point) @ np.sqrt(np.abs(np.diag(peak.curvature))))
    spreads, directions = np.linalg.eigh(axes.T @ peak.curvature @ axes)
    root = (axes @ directions / np.sqrt(np.abs(spreads)))[:, _strong(spreads)]
    here = _newton(likelihood, _here(likelihood, peak.point, noise), root)
    for attempt in range(_ATTEMPTS):
        matrix = _curvature(likelihood, here.point, axes, np.full(size, _STEP))
        if not np.isfinite(matrix).all():
            matrix = _curvature(likelihood, here.point, axes, np.full(size, _STEP / 100))
        if not np.isfinite(matrix).all():
            unknown, none = np.full((size, size), np.nan), np.zeros((size, 0))
            return Optimum(
                *here[:3],
                axes,
                unknown,
                unknown,
                unknown[0],
                none,
                none,
                np.inf,
                np.nan,
                True,
                False,
            )
        shape = _shape(likelihood, here, matrix, axes)
        gain = np.square(here.gradient @ shape.firm).sum()
        if attempt == _ATTEMPTS - 1 or (
            shape.higher is None and gain < 1e-14 + 100 * here.error**2
        ):
            break
        start = here if shape.higher is None else _here(likelihood, shape.higher, noise)
        if shape.gain > 1e-4 or gain > 1e-4:
            start = _here(likelihood, climb(likelihood, start.point, axes).point, noise)
        moved = _newton(likelihood, start, shape.firm)
        if np.array_equal(moved.point, here.point):
            break
        here = moved
    if finer is None:
        return _checked(likelihood, here, shape, axes)
    other = _here(finer, here.point, here.error)
    return _checked(finer, other._replace(value=here.value), shape, axes, is_other=True)


def _checked(
    likelihood: Likelihood, here: _Here, shape: _Shape, axes: Floats, is_other: bool = False
) -> Optimum:
    matrix = _curvature(likelihood, here.point, shape.firm, shape.steps)
    kept = _distinct(matrix, shape.is_weak)
    firm, leaning = shape.firm[:, kept], shape.firm[:, ~kept]
    flat = np.hstack((shape.flat, leaning / np.linalg.norm(np.linalg.solve(axes, leaning), axis=0)))
    matrix, rough = matrix[np.ix_(kept, kept)], np.eye(firm.shape[1])
    strong = np.ix_(~shape.is_weak[kept], ~shape.is_weak[kept])
    doubt = _difference(matrix[strong], rough[strong]) if is_other else 0.0
    if shape.is_weak[kept].any() or _difference(matrix, rough) > _AGREED + is_other * _SMOOTH / 10:
        matrix, rough = _measured(likelihood, here.point, firm, shape.steps[kept], matrix)
    is_smooth = _is_peak(matrix) and _is_peak(rough)
    if is_smooth:
        root = np.linalg.inv(np.linalg.cholesky(matrix)).T
        firm, rough = firm @ root, root.T @ rough @ root
    is_kinked = ~(np.abs(rough - np.eye(len(rough))).max(axis=0, initial=0) < _SMOOTH)
    slopes = here.gradient @ firm
    gain = float(slopes @ slopes) + 2 * shape.gain
    is_level = np.abs(here.gradient @ flat).max(initial=0) < _LEVEL + 1e3 * here.error
    converged = (
        is_smooth
        and is_level
        and not is_kinked.any()
        and gain < _CONVERGED + min(10 * here.error, 0.01)
    )
    return Optimum(
        here.point,
        here.value,
        here.error + gain + _NO_GAIN * bool(flat.size),
        axes,
        firm @ firm.T,
        firm @ np.linalg.solve(rough, firm.T) if is_smooth else firm @ firm.T,
        firm @ slopes,
        flat,
        firm[:, is_kinked],
        shape.noise + 10 * here.error / _STEP,
        doubt,
        is_cut_off=shape.is_walled,
        converged=bool(converged),
    )
