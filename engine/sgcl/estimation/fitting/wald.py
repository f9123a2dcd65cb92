"""The normal approximation at the estimates, carried over to the parameters' own units."""

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.optimum import Optimum
from sgcl.estimation.fitting.profile import Z_95
from sgcl.estimation.likelihood.coordinates import Coordinates


class Wald:
    def __init__(self, coordinates: Coordinates, optimum: Optimum, point: Floats) -> None:
        jacobian = coordinates.jacobians(point[None])[0]
        self.estimates = coordinates.declared(point[None])[0]
        self.remaining = jacobian @ optimum.remaining
        self.covariance = jacobian @ optimum.covariance @ jacobian.T
        self.rough_covariance = jacobian @ optimum.rough_covariance @ jacobian.T
        self._optimum = optimum

    def reach(self, axis: int) -> Floats:
        """The step, in the coordinates of the search, to an end of a parameter's 95% interval."""
        covariance = self._optimum.covariance
        step: Floats = Z_95 * covariance[axis] / np.sqrt(covariance[axis, axis])
        return step
