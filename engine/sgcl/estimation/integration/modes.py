"""Searches the priors' whole range for the peaks of a posterior, and measures their widths."""

from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.climbing import Peak, climb_seconds, natural_axes, peaks, promising
from sgcl.estimation.likelihood.likelihood import Likelihood

_SCAN_POWERS = (6, 10)  # the scan has from 2^6 to 2^10 points
_SCAN_SECONDS = 0.15
_CLIMB_SECONDS = 1.0
_CLIMBS = (4, 24)
_NEGLIGIBLE = 25.0  # a peak with e^−25 of the largest's mass changes no digit that is promised
_MODERATE = 30.0  # beyond such a coordinate, a NaN may be an overflow
_STEEPEST_FALL = 2.0  # at one standard deviation, where a normal density's is 1/2
_NARROWINGS = 40
PRIOR_ADVICE = (
    "The priors allow those values. Choose priors that do not, or write the number with `exp` or "
    "`logistic`, which keep it in range."
)


class Mode(NamedTuple):
    point: Floats
    root: Floats  # its columns are one standard deviation along each principal axis
    share: float  # of the mass, by Laplace's approximation


class Survey(NamedTuple):
    modes: list[Mode]
    points: Floats  # those that were scanned, and the peaks
    values: Floats


def require_range(likelihood: Likelihood, points: Floats, values: Floats) -> None:
    """For points that the priors allow."""
    invalid = np.isnan(values) & (np.abs(points) < _MODERATE).all(axis=1)
    if invalid.any():
        nearest = np.where(invalid, np.abs(points).max(axis=1), np.inf).argmin()
        raise likelihood.out_of_range(points[nearest], PRIOR_ADVICE)


def survey(likelihood: Likelihood) -> Survey:
    coordinates, size = likelihood.coordinates, likelihood.size
    affordable = np.log2(_SCAN_SECONDS * 1000 / likelihood.seconds(1000))
    levels = qmc.Sobol(size, seed=0).random_base2(int(np.clip(affordable, *_SCAN_POWERS)))
    # The outermost points go far into the tails, where a range is most easily overlooked.
    levels = np.vstack((levels, np.where(levels[:16] < 0.5, 1e-6, 1 - 1e-6)))
    points = coordinates.unbounded(coordinates.prior_quantiles(levels))
    values = likelihood.values(points)
    require_range(likelihood, points, values)
    axes = natural_axes(likelihood)
    climbs = int(np.clip(_CLIMB_SECONDS / climb_seconds(likelihood), *_CLIMBS))
    found = peaks(likelihood, points[promising(levels, values, climbs)], axes)
    if not found:
        raise likelihood.out_of_range(points[0], PRIOR_ADVICE)
    roots = [_root(likelihood, peak, axes) for peak in found]
    masses = np.array(
        [p.value + np.linalg.slogdet(r)[1] for p, r in zip(found, roots, strict=True)]
    )
    shares = np.exp(masses - masses.max())
    modes = [
        Mode(peak.point, root, share / shares.sum())
        for peak, root, share in zip(found, roots, shares, strict=True)
        if share > np.exp(-_NEGLIGIBLE)
    ]
    points = np.vstack((points, *(peak.point for peak in found)))
    return Survey(modes, points, np.append(values, [peak.value for peak in found]))


def _root(likelihood: Likelihood, peak: Peak, axes: Floats) -> Floats:
    """From the curvature, narrowed where the peak has a flat top and steep sides."""
    spreads, directions = np.linalg.eigh(axes.T @ peak.curvature @ axes)
    root: Floats = axes @ directions / np.sqrt(np.maximum(np.abs(spreads), 1e-14))
    for _ in range(_NARROWINGS):
        falls = peak.value - likelihood.values(peak.point + np.vstack((root.T, -root.T)))
        steep = ~(falls.reshape(2, -1).max(axis=0) < _STEEPEST_FALL)
        if not steep.any():
            break
        root[:, steep] /= 2
    return root
