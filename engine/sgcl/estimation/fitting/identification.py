"""Names the parameters that a fit leaves open, or puts at an end of their range."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Mask
from sgcl.common.wording import listed
from sgcl.core.walk import nodes_in
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.optimum import Optimum
from sgcl.estimation.fitting.reported import Reported
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.sample import Sample
from sgcl.estimation.tape import Tape
from sgcl.formulas import Formula, Real, substitution
from sgcl.results import Notice

_INVOLVED = 1e-3  # a parameter's share in a flat direction, above what differences leave there
_FAR = 40.0  # a coordinate from which the end of its range is within a float's rounding
_NO_WORSE = 1e-7
_APART = 0.1  # standard errors between the values of a parameter at two equal peaks
_SAME = 0.02  # of how far two peaks' numbers differ: what may be left once they are sorted
_LEAST_MOVE = 1e-5
_MOST_NAMED = 8
_CHECKED_PARTS = 50


class Identification(NamedTuple):
    """The masks are by what is reported."""

    point: Floats  # with the boundary estimates at their ends
    sides: Floats  # by coordinate: −1 or 1 at an end of its range, and else 0
    at_end: Mask
    open: Mask  # not identified
    notices: list[Notice]


def named(reported: Reported, chosen: Mask) -> str:
    names = [reported.parameters[number].name for number in chosen.nonzero()[0].tolist()]
    return listed(names, whole=len(names) <= _MOST_NAMED)


def involved(slopes: Floats, directions: Floats, optimum: Optimum) -> Mask:
    """For quantities with these slopes by the coordinates, whether each moves in the directions by
    more than the noise in the curvature can account for.
    """
    back = np.linalg.inv(optimum.axes)
    moves = np.linalg.norm(slopes @ directions / np.linalg.norm(back @ directions, axis=0), axis=1)
    units = np.linalg.norm(slopes @ optimum.axes, axis=1)
    leans = optimum.noise * np.linalg.norm(slopes @ optimum.covariance @ back.T, axis=1)
    found: Mask = moves > np.clip(leans, _INVOLVED**2 * units, _INVOLVED * units)
    return found


def _reined(likelihood: Likelihood, optimum: Optimum, loose: Mask) -> Floats:
    """A coefficient that has run off by itself is shown no farther out than it needs to be."""
    point = optimum.point.copy()
    limits = _FAR / np.linalg.norm(np.linalg.inv(optimum.axes), axis=0)
    far = np.flatnonzero(loose & ~likelihood.coordinates.bounded & (np.abs(point) > limits))
    trials, nearer = np.tile(point, (len(far), 1)), np.copysign(limits, point)
    trials[np.arange(len(far)), far] = nearer[far]
    least = optimum.value - optimum.error
    far = far[likelihood.values(trials, optimum.value) > least]
    point[far] = nearer[far]
    is_good = len(far) and likelihood.values(point[None], optimum.value)[0] > least
    return point if is_good else optimum.point.copy()


def _sides(likelihood: Likelihood, optimum: Optimum, loose: Mask) -> tuple[Floats, Floats]:
    """At a true boundary, the end is as good as the estimate, and the middle is worse."""
    point, sides = _reined(likelihood, optimum, loose), np.zeros(likelihood.size)
    for axis in loose.nonzero()[0].tolist():
        declared = likelihood.coordinates.parameters[axis]
        if (declared.high if point[axis] > 0 else declared.low) is None:
            continue
        trials = np.array([point, point])
        trials[:, axis] = point[axis] + np.copysign(_FAR, point[axis]), 0
        end, middle = likelihood.values(trials, optimum.value)
        slack = _NO_WORSE + 4 * optimum.error * optimum.converged
        if end > optimum.value - slack and not middle > optimum.value - slack - 100 * _NO_WORSE:
            point, sides[axis] = trials[0], np.sign(point[axis])
    return point, sides


def has_meaning(likelihood: Likelihood, numbers: Mapping[str, Real], at_end: Mask) -> bool:
    """Whether the model surely holds with some parameters exactly at their ends. Otherwise it may
    only have a limit there, as a count that is given to be above 0 has at a rate of 0.
    """
    names = {likelihood.coordinates.names[axis] for axis in at_end.nonzero()[0]}
    count, at = len(likelihood.counts), substitution(numbers)
    for part in range(0, count, count // _CHECKED_PARTS + 1):
        for node in nodes_in(likelihood.part(part)):
            if isinstance(node, core.Normalize):
                return False
            for value, domain in node.numbers() if isinstance(node, core.Distribution) else ():
                if not isinstance(value, Formula) or names.isdisjoint(value.parameters):
                    continue
                try:
                    number = at(value)
                except ArithmeticError:
                    return False
                if isinstance(number, Fraction) and not domain.holds(*number.as_integer_ratio()):
                    return False
    return True


def identify(
    likelihood: Likelihood,
    optimum: Optimum,
    reported: Reported,
    rivals: Sequence[Floats],
    sample: Sample,
) -> Identification:
    """The `rivals` are other peaks that are just as high."""
    loose = involved(np.eye(likelihood.size), optimum.flat, optimum)
    point, sides = _sides(likelihood, optimum, loose)
    scaled, slopes = reported.scaled(point)
    # What runs off on its own scale is at its end. If nothing does, two ordered elements have met.
    runs = np.abs(slopes * sides) > 0.5
    at_end = runs.any(axis=1) | np.isin(reported.axes, np.flatnonzero(sides * ~runs.any(axis=0)))
    ways = np.where(runs.any(axis=1), np.sign(scaled), sides[reported.axes])
    notices = [_boundary(reported, n, ways[n]) for n in at_end.nonzero()[0].tolist()]
    left = (np.abs(slopes[:, loose & (sides == 0)]) > _INVOLVED).any(axis=1) & ~at_end
    if left.any():
        origin = reported.parameters[int(left.argmax())].origin
        notices.append(Notice("not-identified", _open(reported, left), origin))
    errors = np.sqrt(((slopes @ optimum.covariance) * slopes).sum(axis=1))
    swap: Notice | None = None
    for rival in rivals if optimum.converged else ():
        differs = (np.abs(reported.scaled(rival)[0] - scaled) > _APART * errors) & ~(left | at_end)
        if not differs.any():
            continue
        names, where = named(reported, differs), likelihood.coordinates.described(rival)
        origin = reported.parameters[int(differs.argmax())].origin
        if _swaps_labels(likelihood, sample, optimum.point, rival):
            message = (
                f"The likelihood is just as high at {where}, which only swaps the labels of the "
                "components or states. The estimates and standard errors hold for the labels as "
                "shown. To fix the labels, order the components, as in "
                "`param rate[1..2] > 0 increasing;`."
            )
            swap = swap or Notice("not-identified", message, origin)
        elif not left.any():  # along a ridge, any two points are rivals
            message = (
                f"The data cannot tell two values of {names} apart: the likelihood is just as high "
                f"at {where}. Narrow the ranges in `param` so that only one is left."
            )
            notices.append(Notice("not-identified", message, origin))
            left = differs
    return Identification(point, sides, at_end, left, [*notices, swap] if swap else notices)


def _swaps_labels(likelihood: Likelihood, sample: Sample, point: Floats, rival: Floats) -> bool:
    """Whether the arguments of the observations, the rates or the parameters trade places."""
    coordinates = likelihood.coordinates
    values = coordinates.declared(np.array([point, rival]))
    observed = [each.formula for each in sample.numbers if each.is_observed]
    rates = [each.formula for each in sample.numbers if not each.is_chance]
    own: list[Formula] = [each.formula for each in coordinates.parameters]
    for formulas in (observed, rates, own):
        logs = np.log(np.abs(Tape(formulas, coordinates.names).values(values)) + 1e-4)
        moved = np.abs(logs[0] - logs[1]).max(initial=0)
        left = np.abs(np.sort(logs[0]) - np.sort(logs[1])).max(initial=0)
        if moved > _LEAST_MOVE and left < _SAME * moved:
            return True
    return False


def _boundary(reported: Reported, number: int, side: float) -> Notice:
    declared = reported.parameters[number]
    message = (
        f"The likelihood is highest with `{declared.name}` at the "
        f"{'upper' if side > 0 else 'lower'} end of its range, so it has no standard error, and "
        "those of the others take it as known. An interval by profile likelihood (`--profile`) "
        "still holds, as does a posterior from a prior."
    )
    return Notice("boundary-estimate", message, declared.origin)


def _open(reported: Reported, chosen: Mask) -> str:
    names = named(reported, chosen)
    fault = (
        f"The data cannot tell {names} apart: other values of them are just as likely, or "
        "ever more likely as they run off to infinity"
        if np.count_nonzero(chosen) > 1
        else f"The data do not determine {names}: other values are just as likely, or ever "
        "more likely as it runs off to infinity"
    )
    return (
        f"{fault}. The estimate is one such point, and has no standard error; the variables' "
        "posteriors may depend on which. Add data that set it apart, such as repeat visits, "
        "give a value with `--set`, or use a prior."
    )
