"""Results built by hand, so that what is shown does not depend on the engine."""

from decimal import Decimal

import numpy as np

from sgcl.common.origins import Origin
from sgcl.results import DEFAULT_LEVELS, Density, Figure, Fit, FittedParameter, Posterior


def figure(value, digits=12):
    return Figure(Decimal(str(value)), digits)


def real(distribution, name="X", levels=DEFAULT_LEVELS):
    """The posterior that is this distribution of scipy's."""
    mean, variance, skewness, excess = map(float, distribution.stats("mvsk"))
    x = distribution.ppf(np.linspace(1e-5, 1 - 1e-5, 2001))
    return Posterior(
        name,
        *map(figure, (mean, variance, variance**0.5, skewness, excess + 3)),
        integer=False,
        masses=None,
        quantiles={level: figure(distribution.ppf(float(level))) for level in levels},
        density=Density(tuple(x), tuple(distribution.pdf(x))),
        atoms=(),
    )


def fit(converged=True):
    parameters = (
        FittedParameter(
            "year",
            Origin(6, 10),
            figure(2017.254),
            figure(0.0312),
            (figure(2017.19), figure("inf")),
        ),
        FittedParameter("p", Origin(12, 13), figure(1), None, None),
    )
    covariance = ((0.0312**2, None), (None, None))
    log_likelihood, aic = figure(-123456.789), figure(246917.578)
    return Fit(log_likelihood, aic, converged, parameters, covariance, "profile", 40)
