"""The likelihood in the parameters' own units, for optimisers and samplers other than ours."""

from math import inf

import numpy as np

from sgcl import core
from sgcl.estimation.circuits.circuit import Circuit
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood, formula_nodes
from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError, Options


def require_priors(program: core.Program) -> None:
    for parameter in program.parameters:
        name, _, _, prior, origin = parameter
        if prior is None:
            message = (
                f"`{name}` has no prior, so it has no posterior. Give it one, as in "
                f"`param {name} ~ {_suggested_prior(parameter)};`, estimate it with "
                '`sgcl fit` or "Fit parameters", or give it a value with `--set`.'
            )
            raise InferenceError("missing-prior", message, origin)


def _suggested_prior(parameter: core.Parameter) -> str:
    _, low, high, _, _ = parameter
    if low == 0 and high == 1:
        return "Beta(1, 1)"
    if low is not None and high is not None:
        least, most = parameter.widest_range
        return f"UniformCont({least}, {most})"
    return "Normal(0, 2.5)" if low is None else "Gamma(1, 0.1)"


class DeclaredLikelihood:
    """Arrays are by point and then by parameter. Outside the ranges the likelihood is 0."""

    def __init__(self, program: core.Program, options: Options) -> None:
        self._program = program
        budget = Budget(options)
        self._likelihood = Likelihood(Model(program), options, budget)
        self._likelihood.examine(self._likelihood.typical)
        budget.restart(options._replace(time_limit=inf))  # the caller decides how long to go on
        self._coordinates = self._likelihood.coordinates
        self._prior: tuple[Circuit, int] | None = None
        self.names = tuple(self._coordinates.names)
        self.ranges = tuple(_range(each) for each in program.parameters)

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
            jacobians, gradients = self._coordinates.jacobians(unbounded), found.gradients
            for axis in reversed(range(len(self.names))):
                gradients[:, axis] /= jacobians[:, axis, axis]
                gradients[:, :axis] -= gradients[:, axis, None] * jacobians[:, axis, :axis]
        return found.values, gradients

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


def _range(parameter: core.Parameter) -> tuple[float, float]:
    low, high = parameter.widest_range
    return -inf if low is None else float(low), inf if high is None else float(high)
