"""Coordinates in which no prior has a very long tail.

On the log scale, half of Gamma(0.001, 0.001) lies on a level stretch that reaches past −700, and a
Cauchy prior falls only as a power. With u = centre + scale · sinh((v − centre) / scale), the first
becomes an ordinary peak in v, and the second falls exponentially.
"""

from functools import cached_property
from typing import Any

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.formulas import Formulas
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood

_LONG_LOG = 40.0  # a log or logit has a long tail if the prior reaches so far from its median
_LONG_TAIL = 15.0  # and any other, so many half interquartile ranges: a normal prior reaches 7
_LOG_SCALE = 1.5
_SCALE = 3.0  # half interquartile ranges
_FARTHEST = 1e60  # its fourth power is still a float
_OVERFLOW = 300.0  # the square of e^300 is still a float


class Stretched:
    """A posterior's log density in those coordinates. In all else it is its `Likelihood`."""

    def __init__(self, likelihood: Likelihood, draws: Floats) -> None:
        """`draws` are from the priors, and some of them lie one in a million out."""
        self.likelihood, self._bounded = likelihood, likelihood.coordinates.bounded
        low, median, high = np.nanquantile(draws, [0.25, 0.5, 0.75], axis=0)
        reach, spread = np.nanmax(np.abs(draws - median), axis=0), (high - low) / 2
        self.is_long: Mask = reach > np.where(self._bounded, _LONG_LOG, _LONG_TAIL * spread)
        self._centre = np.where(self._bounded, 0.0, median)
        self._scale = np.where(self._bounded, _LOG_SCALE, _SCALE * spread)
        self.best = -np.inf  # the highest value that is known

    def __getattr__(self, name: str) -> Any:
        return getattr(self.likelihood, name)

    def _reduced(self, points: Floats) -> Floats:
        return np.where(self.is_long, (points - self._centre) / self._scale, 0.0)

    def unbounded(self, points: Floats) -> Floats:
        """From these coordinates to the likelihood's."""
        if not self.is_long.any():
            return points
        stretched = self._centre + self._scale * np.sinh(self._reduced(points))
        return np.where(self.is_long, stretched, points)

    def of_unbounded(self, points: Floats) -> Floats:
        shrunk = self._centre + self._scale * np.arcsinh(self._reduced(points))
        return np.where(self.is_long, shrunk, points)

    def slopes(self, points: Floats) -> Floats:
        found: Floats = np.cosh(self._reduced(points))
        return found

    def values(self, points: Floats, best: float = -np.inf) -> Floats:
        return self.evaluate(points, best=best).values

    def evaluate(
        self, points: Floats, gradient: bool = False, exact: bool = False, best: float = -np.inf
    ) -> Evaluation:
        best, places = max(best, self.best), self.unbounded(points)
        if not self.is_long.any():
            return self.likelihood.evaluate(places, gradient, exact, best)
        within = (np.abs(places) < _FARTHEST).all(axis=1)
        slopes, places = self.slopes(points), places.clip(-_FARTHEST, _FARTHEST)
        volumes = np.where(within, np.log(slopes).sum(axis=1), 0)
        found = self.likelihood.evaluate(places, gradient, exact, best - volumes.max(initial=0))
        values, errors, gradients = found
        overflowed = ~np.isfinite(values) & (np.abs(places[:, self._bounded]) > _OVERFLOW).any(1)
        if overflowed.any():
            again = self._beyond_floats(places[overflowed], gradient)
            for whole, part in zip(found, again, strict=True):
                whole[overflowed] = part
        if gradient:
            gradients = gradients * slopes + np.tanh(self._reduced(points)) / self._scale
        return Evaluation(np.where(within, values + volumes, -np.inf), errors, gradients)

    @cached_property
    def _log_prior(self) -> Formulas:
        coordinates = self.likelihood.coordinates
        return Formulas(coordinates, [coordinates.log_prior()], self.likelihood.budget, True)

    def _beyond_floats(self, places: Floats, gradient: bool) -> Evaluation:
        """Where a parameter is too large for a float, the likelihood is level or negligible."""
        nearer = np.where(self._bounded, places.clip(-_OVERFLOW, _OVERFLOW), places)
        values, errors, gradients = self.likelihood.evaluate(nearer, gradient, best=self.best)

        def gain(shift: Floats | float) -> Floats:
            (far,), (near,) = (self._log_prior.at(each + shift) for each in (places, nearer))
            found: Floats = far - near
            return found

        for axis, step in enumerate(np.eye(places.shape[1])[: gradients.shape[1]] / 1000):
            gradients[:, axis] += (gain(step) - gain(-step)) * 500
        values = values + gain(0.0)
        return Evaluation(np.where(np.isfinite(values), values, -np.inf), errors, gradients)
