"""A linear change of coordinates in which the posterior is near a standard normal.

If the draws have the covariance X and their gradients G, the covariance that fits best by Fisher's
divergence is the geometric mean of X and G⁻¹, as in nutpie. For a normal posterior that is exact
from a handful of draws, even before the chains have mixed.
"""

from typing import NamedTuple

import numpy as np

from sgcl.estimation.circuits.functions import Floats

_MOST_DIRECTIONS = 64
_AMPLE = 200  # draws, from which their own spread is worth following
_TIED = 3.0  # the factor by which the others inflate a coordinate's variance
_NOTABLE = 1.15  # a direction that would be stretched or shrunk by less is left as it is


class Metric(NamedTuple):
    """Points are by row. The map stretches a few orthogonal directions, and then scales."""

    centre: Floats
    scales: Floats
    directions: Floats  # as columns
    stretches: Floats

    def _stretched(self, rows: Floats, stretches: Floats) -> Floats:
        if not len(stretches):
            return rows
        found: Floats = rows + (rows @ self.directions * (stretches - 1)) @ self.directions.T
        return found

    def points(self, white: Floats) -> Floats:
        return self.centre + self.scales * self._stretched(white, self.stretches)

    def whitened(self, points: Floats) -> Floats:
        return self._stretched((points - self.centre) / self.scales, 1 / self.stretches)

    def white_gradients(self, gradients: Floats) -> Floats:
        return self._stretched(gradients * self.scales, self.stretches)

    def plain_gradients(self, white: Floats) -> Floats:
        return self._stretched(white, 1 / self.stretches) / self.scales


def diagonal(centre: Floats, scales: Floats) -> Metric:
    return Metric(centre, scales, np.zeros((len(scales), 0)), np.zeros(0))


def fitted(points: Floats, gradients: Floats, earlier: Metric) -> Metric:
    """Both are by chain, draw and coordinate. What lies between the chains does not count."""
    size = points.shape[2]
    moves, slopes = (
        (each - each.mean(axis=1, keepdims=True)).reshape(-1, size) for each in (points, gradients)
    )
    centre = np.median(points[:, -1], axis=0)
    scales = np.sqrt(np.linalg.norm(moves, axis=0) / np.linalg.norm(slopes, axis=0))
    is_known = np.isfinite(scales) & (scales > 0)
    if not is_known.all():
        return diagonal(centre, np.where(is_known, scales, earlier.scales))
    moves, slopes = (each / np.sqrt(len(moves)) for each in (moves / scales, slopes * scales))
    basis = np.eye(size) if size <= 2 * len(moves) else _span(np.vstack((moves, slopes)))
    # With few draws for so many coordinates, much of both covariances is noise.
    crowding = min(size / len(moves), 1.0)
    ridge = (1e-9 + (crowding * min(4 * crowding, 1.0)) ** 2 / 2) * np.eye(basis.shape[1])
    spread, curvature = (each.T @ each + ridge for each in (moves @ basis, slopes @ basis))
    inverse_root, root = _power(curvature, -0.5), _power(curvature, 0.5)
    covariance = inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root
    if not np.isfinite(covariance).all():
        return diagonal(centre, scales)
    variances, directions = np.linalg.eigh(covariance)
    stretches = np.sqrt(np.maximum(variances, 1e-16))
    change = np.abs(np.log(stretches))
    kept = np.argsort(-change)[: min(np.count_nonzero(change > np.log(_NOTABLE)), _MOST_DIRECTIONS)]
    found = Metric(centre, scales, basis @ directions[:, kept], stretches[kept])
    return _widened(found, np.linalg.norm(moves, axis=0)) if len(moves) >= _AMPLE else found


def _widened(metric: Metric, spreads: Floats) -> Metric:
    """Fisher's fit follows the steep side of a skewed posterior, and is slow in the long tail. So
    a coordinate that no ridge ties to others gets the spread of its draws, in units of its scale.
    """
    squares = metric.directions**2
    variances, precisions = (1 + squares @ (metric.stretches**power - 1) for power in (2, -2))
    factors = np.where(variances * precisions < _TIED, spreads / np.sqrt(variances), 1)
    return metric._replace(scales=metric.scales * np.maximum(factors, 1))


def _span(rows: Floats) -> Floats:
    basis: Floats = np.linalg.qr(rows.T)[0]
    return basis


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix))
    found: Floats = vectors * np.maximum(values, 1e-16 * values[-1]) ** exponent @ vectors.T
    return found
