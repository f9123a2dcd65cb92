"""Names the parameters that a fit leaves open, or puts at an end of their range."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.common.wording import listed
from sgcl.core import Parameter
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.optimum import Optimum
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.results import Notice

_INVOLVED = 1e-3  # a parameter's share in a flat direction, above what differences leave there
_FAR = 40.0  # a coordinate from which the end of its range is within a float's rounding
_NO_WORSE = 1e-7
_APART = 1.0  # standard errors between the values of a parameter at two equal peaks


class Identification(NamedTuple):
    point: Floats  # with the boundary estimates at their ends
    at_end: Mask
    open: Mask  # not identified
    notices: list[Notice]


def _listed(parameters: Sequence[Parameter], chosen: Mask) -> str:
    return listed((parameters[axis].name for axis in chosen.nonzero()[0].tolist()), whole=True)


def identify(likelihood: Likelihood, optimum: Optimum) -> Identification:
    parameters, point = likelihood.coordinates.parameters, optimum.point.copy()
    shares = np.linalg.norm(optimum.flat, axis=1) / np.linalg.norm(optimum.axes, axis=1)
    involved, at_end = shares > _INVOLVED, np.zeros(len(point), np.bool_)
    notices = []
    for axis in involved.nonzero()[0]:
        name, low, high, _, origin, _ = parameters[axis]
        if (high if point[axis] > 0 else low) is None:
            continue
        # At a true boundary, the end is as good as the estimate, and the middle is worse.
        trials = np.array([point, point])
        trials[:, axis] = point[axis] + np.copysign(_FAR, point[axis]), 0
        end, middle = likelihood.values(trials)
        if end > optimum.value - _NO_WORSE and not middle > optimum.value - 1e3 * _NO_WORSE:
            point, at_end[axis] = trials[0], True
            side = "upper" if point[axis] > 0 else "lower"
            message = (
                f"The likelihood is highest with `{name}` at the {side} end of its range, so it "
                "has no standard error, and those of the others take it as known. An interval by "
                "profile likelihood (`--profile`) still holds, as does a posterior from a prior."
            )
            notices.append(Notice("boundary-estimate", message, origin))
    left = involved & ~at_end
    if left.any():
        names, several = _listed(parameters, left), np.count_nonzero(left) > 1
        fault = (
            f"The data cannot tell {names} apart: other values of them are just as likely, or "
            "ever more likely as they run off to infinity"
            if several
            else f"The data do not determine {names}: other values are just as likely, or ever "
            "more likely as it runs off to infinity"
        )
        message = (
            f"{fault}. The estimate is one such point, and has no standard error; the variables' "
            "posteriors may depend on which. Add data that set it apart, such as repeat visits, "
            "give a value with `--set`, or use a prior."
        )
        notices.append(Notice("not-identified", message, parameters[int(left.argmax())].origin))
    errors = np.sqrt(np.diag(optimum.covariance))
    for rival in optimum.rivals:
        if (differs := np.abs(rival.point - optimum.point) > _APART * errors).any():
            message = (
                f"The data cannot tell two values of {_listed(parameters, differs)} apart: the "
                f"likelihood is just as high at {likelihood.coordinates.described(rival.point)}. "
                "Narrow the ranges in `param` so that only one is left."
            )
            notices.append(
                Notice("not-identified", message, parameters[int(differs.argmax())].origin)
            )
            left = left | differs
            break
    return Identification(point, at_end, left, notices)
