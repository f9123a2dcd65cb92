"""A fit's figures: estimates, standard errors and intervals on the declared scale."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import isnan
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.marginal import FEW_DIGITS, Marginal
from sgcl.estimation.fitting.delta import DeltaMethod
from sgcl.estimation.fitting.given import require_level, starting_values
from sgcl.estimation.fitting.identification import (
    Identification,
    has_meaning,
    identify,
    involved,
    named,
)
from sgcl.estimation.fitting.optimum import Optimum, polished
from sgcl.estimation.fitting.profile import BetterPointError, profile_end
from sgcl.estimation.fitting.reported import Reported
from sgcl.estimation.fitting.wald import Wald, normal_reach
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.climbing import Peak, climb
from sgcl.estimation.search.summit import ImpossibleStartError, Search
from sgcl.formulas import Real, substitution
from sgcl.results import Figure, Fit, FittedParameter, Notice

_RESTARTS = 5
_QUADRATURE_ERROR = 2e-7  # in the log likelihood


class Fitted(NamedTuple):
    fit: Fit
    values: Mapping[str, Real]  # the estimates, as numbers of the model
    log_likelihood: float
    error: float
    notices: list[Notice]
    delta_method: DeltaMethod
    point: Floats  # the estimates' coordinates
    # Of those, with rows of 0 at a boundary. None unless the fit converged and all are identified.
    covariance: Floats | None


def fit(likelihood: Likelihood, profile: bool) -> Fitted:
    require_level(likelihood)
    reported = Reported(likelihood.coordinates, likelihood.model.program)
    z, numbers = normal_reach(likelihood.options.level), range(len(reported.parameters))
    with np.errstate(all="ignore"):
        if not likelihood.size:
            return _without_parameters(likelihood, reported, z)
        search = _search(likelihood, z * profile)
        peak, ends = _plainest(search), None
        for _ in range(_RESTARTS):
            finer = likelihood.finer() if isinstance(likelihood, Marginal) else None
            optimum = polished(likelihood, peak, search.natural.at(peak.point), finer)
            if not (profile and optimum.converged):
                break
            try:
                ends = [
                    [
                        profile_end(likelihood, optimum, reported, number, reach)
                        for number in numbers
                    ]
                    for reach in (-z, z)
                ]
                break
            except BetterPointError as better:
                peak = climb(likelihood, better.point, optimum.axes)
        rivals = [each.point for each in search.tied() if each is not peak]
        rivals *= any(each is peak for each in search.peaks)
        found = identify(likelihood, optimum, reported, rivals, search.starts.sample)
        wald = Wald(reported, optimum, found.point, z)
        return _described(
            likelihood, optimum, found, wald, None if ends is None else np.array(ends), profile
        )


def _without_parameters(likelihood: Likelihood, reported: Reported, z: float) -> Fitted:
    """Effects alone have a likelihood, to compare with that of other models."""
    point, none = np.zeros(0), np.zeros((0, 0))
    if isinstance(likelihood, Marginal):
        likelihood.refine_for_posterior()
    (value,), (error,), _ = likelihood.evaluate(point[None], exact=True)
    if not np.isfinite(value):
        raise likelihood.out_of_range(point, "")
    optimum = Optimum(
        point, value, error, none, none, none, point, none, none, 0.0, 0.0, False, True
    )
    found = Identification(point, point, point > 0, point > 0, [])
    return _described(likelihood, optimum, found, Wald(reported, optimum, point, z), None, False)


def _search(likelihood: Likelihood, reach: float) -> Search:
    """Any quadrature over effects is chosen to hold so many standard errors from the peak."""
    given = starting_values(likelihood)
    try:
        if isinstance(likelihood, Marginal):
            search = likelihood.searched(given, reach, _QUADRATURE_ERROR)
        else:
            search = Search(likelihood, given)
            search.go_on()
    except ImpossibleStartError as error:
        advice = "The data must be possible at the values of `--start`."
        raise likelihood.out_of_range(error.point, advice) from None
    if not search.peaks:
        advice = (
            "No values were found at which the whole model is in range: narrow `param`'s, or give "
            "some with `--start`."
        )
        raise likelihood.out_of_range(np.zeros(likelihood.size), advice)
    return search


def _plainest(search: Search) -> Peak:
    """Of the highest peaks. Along a ridge it is the one nearest the origin, and of a mixture's
    labellings the one whose first parameters are least.
    """
    top, tied = search.peaks[0], search.tied()
    if len(tied) == 1:
        return top
    axes = search.natural.at(top.point)
    if np.linalg.eigvalsh(axes.T @ top.curvature @ axes)[0] < 1e-3:
        return min(tied, key=lambda each: float(np.linalg.norm(np.linalg.solve(axes, each.point))))
    points, errors = np.array([p.point for p in tied]), np.diag(top.curvature) ** -0.5
    return tied[int(np.lexsort(((points - points.min(axis=0)) / errors).round().T[::-1])[0])]


def _numbers(likelihood: Likelihood, point: Floats, sides: Floats) -> dict[str, Real]:
    """One that has a side is exactly at that end of its range."""
    coordinates, numbers = likelihood.coordinates, dict[str, Real]()
    values = coordinates.declared(point[None])[0]
    for declared, value, side in zip(coordinates.parameters, values, sides, strict=True):
        number: Real = Fraction(Decimal(f"{np.nan_to_num(value):.15g}"))
        if side and (end := declared.high if side > 0 else declared.low) is not None:
            number = substitution(numbers)(end)
        elif isinstance(number, Fraction) and coordinates.linked[len(numbers)]:
            # Rounding must not take it out of its range.
            low, high = (e and substitution(numbers)(e) for e in (declared.low, declared.high))
            number = max(number, low) if isinstance(low, Fraction) else number
            number = min(number, high) if isinstance(high, Fraction) else number
        numbers[declared.name] = number
    return numbers


def _described(
    likelihood: Likelihood,
    optimum: Optimum,
    found: Identification,
    wald: Wald,
    profile_ends: Floats | None,
    profile: bool,
) -> Fitted:
    known = ~(found.open | found.at_end) & optimum.converged
    numbers = _numbers(likelihood, found.point, found.sides)
    parameters = _parameters(wald, found, known, numbers, profile_ends, profile)
    value, error = optimum.value, optimum.error
    if found.sides.any():
        value = likelihood.evaluate(found.point[None], exact=True).values[0]
        error += abs(value - optimum.value) / 10
        if not has_meaning(likelihood, numbers, found.sides != 0):
            numbers = _numbers(likelihood, found.point, 0 * found.sides)
    rows = np.where(known & known[:, None], wald.covariance, np.nan).tolist()
    result = Fit(
        figures.figure(value, error, places=True),
        figures.figure(2 * likelihood.size - 2 * value, 2 * error),
        optimum.converged,
        tuple(parameters),
        tuple(tuple(None if isnan(x) else float(f"{x:.6g}") for x in row) for row in rows),
        "profile" if profile else "wald",
        likelihood.evaluations,
        level=float(likelihood.options.level),
        effects=likelihood.method if isinstance(likelihood, Marginal) else None,
    )
    notices = [*found.notices, *likelihood.examine(optimum.point)]
    if isinstance(likelihood, Marginal) and not error < FEW_DIGITS:
        message = (
            "Quadrature over the normal effects leaves the likelihood with few digits, and only "
            "those that hold are shown. A group's effect may have several narrow peaks, or a very "
            "large standard deviation. With priors, `sgcl run --sample` needs no quadrature."
        )
        effect = next(each for each in likelihood.model.program.parameters if each.is_effect)
        notices.append(Notice("reduced-accuracy", message, effect.origin))
    if not optimum.converged:
        notices.append(_not_converged(optimum, wald.reported))
    delta_method = DeltaMethod(wald, found, optimum.converged, likelihood.options.level)
    inside = found.sides == 0
    is_normal = optimum.converged and not found.open.any()
    covariance = optimum.covariance * inside * inside[:, None] if is_normal else None
    return Fitted(result, numbers, value, error, notices, delta_method, found.point, covariance)


def _parameters(
    wald: Wald,
    found: Identification,
    known: Mask,
    numbers: Mapping[str, Real],
    profile_ends: Floats | None,
    profile: bool,
) -> list[FittedParameter]:
    scales, errors = wald.reported.scales, wald.errors
    slips = np.maximum(2 * np.abs(wald.remaining), figures.ESTIMATE_ERROR * errors)
    ends, doubts = wald.scaled + np.outer((-1, 1), wald.reaches), np.tile(wald.doubts, (2, 1))
    if profile_ends is not None:
        ends, doubts = profile_ends[..., 0], profile_ends[..., 1]
    limits, reaches = scales.declared(ends), np.abs(ends - wald.scaled) * scales.slopes(ends)
    parameters, at_estimates = [], substitution(numbers)
    for number, declared in enumerate(scales.parameters):
        value, error = wald.estimates[number], errors[number]
        estimate = figures.figure(value, abs(value) / 10**figures.UNCHECKED_DIGITS)
        interval = standard_error = None
        if known[number]:
            estimate = figures.location(value, slips[number], error)
            standard_error = figures.figure(error, error * wald.doubts[number])
        elif found.at_end[number]:
            exact = at_estimates(wald.reported.formulas[number])
            if not isinstance(exact, Fraction):
                estimate = figures.figure(value, 0)
            elif exact in (declared.low, declared.high):
                estimate = figures.figure(float(exact), 0)
        if profile_ends is not None or (known[number] and not profile):
            low, high = (
                _end(limits[side, number], doubts[side, number], reaches[side, number])
                for side in (0, 1)
            )
            interval = low, high
        parameters.append(
            FittedParameter(declared.name, declared.origin, estimate, standard_error, interval)
        )
    return parameters


def _end(value: float, doubt: float, reach: float) -> Figure:
    """`doubt` is the error as a share of the `reach`. With none, it is the end of the range."""
    if not 0 < reach < np.inf:
        return Figure(Decimal(repr(float(value))), figures.MOST_DIGITS)
    return figures.location(value, doubt * reach, reach)


def _not_converged(optimum: Optimum, reported: Reported) -> Notice:
    kinked = involved(reported.scaled(optimum.point)[1], optimum.kinks, optimum)
    if optimum.is_cut_off:
        cause = (
            "The likelihood is highest at the edge of the values for which the model has a "
            "meaning, where a rate would become negative or a chance pass 1. Write it with `exp` "
            "or `logistic`, or give `param` the range that it needs."
        )
    elif kinked.any():
        cause = (
            f"The likelihood has no steady curvature in {named(reported, kinked)} there, as at a "
            "corner that `abs`, `min` or `max` makes. Write the model with a smooth function, give "
            "a value with `--set`, or use priors."
        )
    else:
        cause = (
            "The search stopped where the likelihood still rises, or has a kink. A simpler model, "
            "narrower ranges in `param`, or values for `--start` may help."
        )
    message = (
        "The fit did not converge, so these values are only the best that were found, and have "
        f"no standard errors. {cause}"
    )
    return Notice("not-converged", message, reported.parameters[int(kinked.argmax())].origin)
