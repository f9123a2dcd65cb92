"""Checks what the user asks of a fit: the level of its intervals, and a starting point."""

from difflib import get_close_matches

import numpy as np

from sgcl.common.wording import listed
from sgcl.estimation.circuits.functions import evaluated
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import parameters_of
from sgcl.results import InferenceError


def require_level(likelihood: Likelihood) -> None:
    if not 0 < (level := likelihood.options.level) < 1:
        message = f"`--level` must lie between 0 and 1, as 0.9 does, but is {float(level):g}."
        origin = likelihood.model.program.parameters[0].origin
        raise InferenceError("invalid-parameter", message, origin)


def starting_values(likelihood: Likelihood) -> dict[str, float]:
    coordinates, given = likelihood.coordinates, dict(likelihood.options.starts)
    known = {name: np.array([value]) for name, value in given.items()}
    for name, value in given.items():
        if name not in coordinates.axes:
            close = get_close_matches(name, coordinates.names, 1)
            advice = (
                f"Did you mean `{close[0]}`?"
                if close
                else f"Choose from {listed(coordinates.names)}."
            )
            message = f"`--start` names `{name}`, which is not a free parameter. {advice}"
            raise InferenceError("invalid-parameter", message, coordinates.parameters[0].origin)
        declared = coordinates.parameters[coordinates.axes[name]]
        ends = []
        pairs = zip((declared.low, declared.high), declared.widest_range, strict=True)
        for (end, widest), infinite in zip(pairs, (-np.inf, np.inf), strict=True):
            if end is not None and parameters_of(end) <= given.keys():
                ends.append(float(np.ravel(evaluated(end, known))[0]))
            else:
                ends.append(infinite if widest is None else float(widest))
        if not ends[0] < value < ends[1]:
            sides = zip(("above", "below"), ends, strict=True)
            limits = " and ".join(f"{side} {end:g}" for side, end in sides if np.isfinite(end))
            message = f"`--start` gives `{name}` as {value:g}, but it must be {limits or 'finite'}."
            raise InferenceError("invalid-parameter", message, declared.origin)
    return given
