"""The likelihood in the parameters' own units, for optimisers and samplers other than ours."""

from collections.abc import Iterator
from itertools import groupby
from math import inf

import numpy as np

from sgcl import core
from sgcl.common.wording import listed
from sgcl.core.writing import write
from sgcl.estimation.circuits.circuit import Circuit
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood, formula_nodes
from sgcl.formulas import Real, parameter
from sgcl.results import InferenceError

_POSITIVE_PRIOR = "Gamma(1, 0.1)"


def require_priors(program: core.Program) -> None:
    lacking = [each for each in program.parameters if each.prior is None]
    if not lacking:
        return
    names, several = listed((each.name for each in lacking), whole=True), len(lacking) > 1
    fault = (
        f"{names} have no priors, so they have no posterior. Give each one"
        if several
        else f"{names} has no prior, so it has no posterior. Give it one"
    )
    them = "them" if several else "it"
    message = (
        f"{fault}, as in `{' '.join(_declarations(program))}`, estimate {them} with `sgcl fit` or "
        f'"Fit parameters", or give {"each" if several else "it"} a value with `--set`.'
    )
    raise InferenceError("missing-prior", message, lacking[0].origin)


def _declarations(program: core.Program) -> Iterator[str]:
    """To stand in place of those with no prior. Each keeps its parameter's range."""
    taken = {*program.supports, *(each.name for each in program.parameters)}
    for ends, run in groupby(program.parameters, lambda p: None if p.prior else (p.low, p.high)):
        if ends is None:
            continue
        names, (low, high) = [each.name for each in run], ends
        if prior := _prior_between(low, high):
            yield f"param {', '.join(names)} ~ {prior};"
            continue
        # No prior has this range, so the distance from its end gets one.
        for name in names:
            gap = f"{name}_gap"
            while gap in taken:
                gap += "_"
            end, sign = (high, -1) if low is None else (low, 1)
            assert end is not None
            value = write(end + sign * parameter(gap))
            yield f"param {gap} ~ {_POSITIVE_PRIOR}; const {name} = {value};"


def _prior_between(low: Real | None, high: Real | None) -> str | None:
    if low is not None and high is not None:
        is_chance = low == 0 and high == 1
        return "Beta(1, 1)" if is_chance else f"UniformCont({write(low)}, {write(high)})"
    if low is None and high is None:
        return "Normal(0, 2.5)"
    return _POSITIVE_PRIOR if low == 0 else None


class DeclaredLikelihood:
    """Arrays are by point and then by parameter. Outside the ranges the likelihood is 0."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._program, self._likelihood = likelihood.model.program, likelihood
        likelihood.examine(likelihood.typical)
        # The caller decides how long to go on.
        likelihood.budget.restart(likelihood.options._replace(time_limit=inf))
        self._coordinates = self._likelihood.coordinates
        self._prior: tuple[Circuit, int] | None = None
        self.names = tuple(self._coordinates.names)
        self.ranges = tuple(_range(each) for each in self._coordinates.parameters)

    def _evaluate(self, points: Floats, gradient: bool) -> tuple[Floats, Evaluation]:
        with np.errstate(all="ignore"):
            unbounded = self._coordinates.unbounded(points)
        found = self._likelihood.evaluate(np.nan_to_num(unbounded), gradient, exact=True)
        outside = np.isnan(found.values) | ~np.isfinite(unbounded).all(axis=1)
        found.values[outside], found.gradients[outside] = -inf, np.nan
        return np.nan_to_num(unbounded), found

    def log_likelihood(self, points: Floats) -> Floats:
        return self._evaluate(points, gradient=False)[1].values

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        unbounded, found = self._evaluate(points, gradient=True)
        with np.errstate(all="ignore"):
            return found.values, self._coordinates.by_declared(points, unbounded, found.gradients)

    def log_prior(self, points: Floats) -> Floats:
        require_priors(self._program)
        with np.errstate(all="ignore"):
            if self._prior is None:
                nodes = formula_nodes(self._coordinates)
                row = nodes.value(self._coordinates.log_prior()).row
                self._prior = Circuit(nodes.builder, lambda: None), row
            (circuit, row), unbounded = self._prior, self._coordinates.unbounded(points)
            found = circuit.forward(circuit.started(unbounded)).nodes[row]
            found = found - np.log(self._coordinates.slopes(unbounded)).sum(axis=1)
        return np.where(np.isnan(found), -inf, found)


def _range(declared: core.Parameter) -> tuple[float, float]:
    low, high = declared.widest_range
    return -inf if low is None else float(low), inf if high is None else float(high)
