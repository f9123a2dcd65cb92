"""A fit's figures: estimates, standard errors and intervals on the declared scale."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.delta import DeltaMethod
from sgcl.estimation.fitting.identification import Identification, identify
from sgcl.estimation.fitting.optimum import Optimum, maximise, polished
from sgcl.estimation.fitting.profile import RELATIVE_ERROR, BetterPointError, profile_end
from sgcl.estimation.fitting.wald import Wald
from sgcl.estimation.likelihood.climbing import climb
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import Real, substitution
from sgcl.results import Figure, Fit, FittedParameter, Notice

_RESTARTS = 5


class Fitted(NamedTuple):
    fit: Fit
    values: Mapping[str, Real]  # the estimates, as numbers of the model
    log_likelihood: float
    error: float
    notices: list[Notice]
    delta_method: DeltaMethod


def fit(likelihood: Likelihood, profile: bool) -> Fitted:
    with np.errstate(all="ignore"):
        optimum, ends = maximise(likelihood), None
        for _ in range(_RESTARTS * profile):
            try:
                ends = _profile_ends(likelihood, optimum) if optimum.converged else None
                break
            except BetterPointError as better:
                peak = climb(likelihood, better.point, optimum.axes)
                optimum = polished(likelihood, peak.point, optimum.axes, [])
        return _described(likelihood, optimum, identify(likelihood, optimum), ends, profile)


def _profile_ends(likelihood: Likelihood, optimum: Optimum) -> Floats:
    """By parameter and side, the point at which each interval ends."""
    axes = range(likelihood.size)
    return np.array([[profile_end(likelihood, optimum, n, side) for side in (-1, 1)] for n in axes])


def _described(
    likelihood: Likelihood,
    optimum: Optimum,
    found: Identification,
    profile_ends: Floats | None,
    profile: bool,
) -> Fitted:
    coordinates, point = likelihood.coordinates, found.point
    wald = Wald(coordinates, optimum, point)
    values, covariance = wald.estimates, wald.covariance
    errors = np.sqrt(np.diag(covariance))
    rough = np.sqrt(np.diag(wald.rough_covariance))
    doubts = np.maximum(np.abs(rough / errors - 1), figures.CURVATURE_ERROR)
    slips = np.maximum(2 * np.abs(wald.remaining), figures.ESTIMATE_ERROR * errors)
    known = ~(found.open | found.at_end) & optimum.converged
    lows, highs = (side[0] for side in coordinates.ends(values[None]))
    parameters, numbers = [], dict[str, Real]()
    for axis, (name, low, high, _, origin, _) in enumerate(coordinates.parameters):
        value, error = values[axis], errors[axis]
        numbers[name] = Fraction(Decimal(f"{value:.15g}"))
        estimate = figures.figure(value, abs(value) / 10**figures.UNCHECKED_DIGITS)
        if found.at_end[axis]:
            end, value = (high, highs[axis]) if point[axis] > 0 else (low, lows[axis])
            assert end is not None
            numbers[name], estimate = substitution(numbers)(end), figures.figure(value, 0)
        elif known[axis]:
            estimate = figures.location(value, slips[axis], error)
        interval = standard_error = None
        if known[axis]:
            standard_error = figures.figure(error, error * doubts[axis])
        if profile_ends is not None:
            interval = _interval(likelihood, profile_ends[axis], axis, point, RELATIVE_ERROR)
        elif known[axis] and not profile:
            reach = wald.reach(axis)
            ends = np.array([point - reach, point + reach])
            interval = _interval(likelihood, ends, axis, point, doubts[axis])
        parameters.append(FittedParameter(name, origin, estimate, standard_error, interval))
    last = likelihood.evaluate(point[None], exact=True)
    value, error = last.values[0], optimum.error + abs(last.values[0] - optimum.value) / 10
    rows = np.where(known & known[:, None], covariance, np.nan).tolist()
    result = Fit(
        figures.figure(value, error, places=True),
        figures.figure(2 * likelihood.size - 2 * value, 2 * error),
        optimum.converged,
        tuple(parameters),
        tuple(tuple(None if np.isnan(x) else float(f"{x:.6g}") for x in row) for row in rows),
        "profile" if profile else "wald",
        likelihood.evaluations,
    )
    notices = [*found.notices, *likelihood.examine(optimum.point)]
    if not optimum.converged:
        notices.append(Notice("not-converged", _why_not(optimum), parameters[0].origin))
    delta_method = DeltaMethod(coordinates, wald, found, optimum.converged)
    return Fitted(result, numbers, value, error, notices, delta_method)


def _interval(
    likelihood: Likelihood, ends: Floats, axis: int, centre: Floats, doubt: float
) -> tuple[Figure, Figure]:
    """`doubt` is the error in each end's coordinate, as a share of its distance from the centre."""
    coordinates, finite = likelihood.coordinates, np.nan_to_num(ends, posinf=0, neginf=0)
    values, slopes = coordinates.declared(finite), coordinates.slopes(finite)[:, axis]
    found = []
    for side, limits in enumerate(coordinates.ends(values)):
        if np.isinf(ends[side, axis]):
            limit = limits[side, axis]
            found.append(Figure(Decimal(repr(float(limit))), figures.MOST_DIGITS))
        else:
            reach = abs(ends[side, axis] - centre[axis]) * slopes[side]
            found.append(figures.location(values[side, axis], doubt * reach, reach))
    return found[0], found[1]


def _why_not(optimum: Optimum) -> str:
    cause = (
        "The search stopped where the likelihood still rises, or has a kink. A simpler model, or "
        "narrower ranges in `param`, may help."
        if not optimum.is_cut_off
        else "The likelihood is highest at the edge of the values for which the model has a "
        "meaning, where a rate would become negative or a chance pass 1. Write it with `exp` or "
        "`logistic`, or give `param` the range that it needs."
    )
    return (
        "The fit did not converge, so these values are only the best that were found, and have "
        f"no standard errors. {cause}"
    )
