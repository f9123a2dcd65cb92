"""An effect's distribution function between the nodes of its rule.

The density is interpolated by Hermite functions, which are orthogonal under that very rule, so the
error falls geometrically with the order.
"""

from functools import lru_cache

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.quadrature import hermite

_STEP = 0.02  # of the table, between whose entries a cubic leaves 1e-9
_BEYOND = 3.0  # the outermost nodes


def _functions(places: Floats, order: int) -> Floats:
    """He_k(t) · exp(−t² / 4), normalised, by degree and place."""
    found = np.zeros((order + 1, len(places)))
    found[0] = np.exp(-(places**2) / 4) / (2 * np.pi) ** 0.25
    for degree in range(order):
        lower = np.sqrt(degree) * found[degree - 1]
        found[degree + 1] = (places * found[degree] - lower) / np.sqrt(degree + 1)
    return found[:order]


class Interpolation:
    def __init__(self, order: int) -> None:
        self.nodes = hermite(order)[0]
        self._first = self.nodes[0] - _BEYOND
        halves = self._first + _STEP / 2 * np.arange(2 * int(-2 * self._first / _STEP) + 1)
        heights = _functions(halves, order).T @ _functions(self.nodes, order)
        simpson = _STEP / 6 * (heights[:-2:2] + 4 * heights[1::2] + heights[2::2])
        self._densities = heights[::2]
        self._areas = np.vstack((np.zeros(order), simpson.cumsum(axis=0)))

    def totals(self, masses: Floats) -> Floats:
        """For rows of masses at the nodes. Each is near their sum."""
        found: Floats = masses @ self._areas[-1]
        return found

    def at(self, masses: Floats, places: Floats) -> tuple[Floats, Floats]:
        """For each row, the mass below its place, and the density there."""
        steps = (places - self._first) / _STEP
        cells = steps.astype(np.int64)
        u = steps - cells
        low, high, left, right = (
            np.einsum("ij,ij->i", table[cells + side], masses)
            for table in (self._areas, self._densities)
            for side in (0, 1)
        )
        mean = (high - low) / _STEP
        second, third = 3 * mean - 2 * left - right, left + right - 2 * mean
        below = low + _STEP * u * (left + u * (second + u * third))
        return below, left + u * (2 * second + 3 * u * third)


interpolation = lru_cache(maxsize=4)(Interpolation)
