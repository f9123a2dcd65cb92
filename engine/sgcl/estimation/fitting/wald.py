"""The normal approximation at the estimates, carried over to the parameters' own units."""

from fractions import Fraction

import numpy as np
from scipy import special

from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.optimum import Optimum
from sgcl.estimation.fitting.reported import Reported


def normal_reach(level: Fraction) -> float:
    """The standard deviations, to each side, that hold this share of a normal distribution."""
    return float(-special.ndtri(float((1 - level) / 2)))


class Wald:
    """Arrays are by what is reported."""

    def __init__(self, reported: Reported, optimum: Optimum, point: Floats, z: float) -> None:
        self.reported, self.z = reported, z
        self.scaled, slopes = reported.scaled(point)
        self.estimates = reported.scales.declared(self.scaled[None])[0]
        self.slopes = reported.scales.slopes(self.scaled[None])[0]
        jacobian = self.slopes[:, None] * slopes
        self.remaining = jacobian @ optimum.remaining
        self.covariance = jacobian @ optimum.covariance @ jacobian.T
        self.rough_covariance = jacobian @ optimum.rough_covariance @ jacobian.T
        scaled, rough = (
            np.sqrt(((slopes @ each) * slopes).sum(axis=1))
            for each in (optimum.covariance, optimum.rough_covariance)
        )
        self.errors = self.slopes * scaled
        self.reaches = z * scaled  # from each estimate to the ends of its interval, on its scale
        # The error in each standard error, as a share of it.
        self.least_doubt = max(optimum.doubt, figures.CURVATURE_ERROR)
        self.doubts = np.maximum(np.abs(rough / scaled - 1), self.least_doubt)
