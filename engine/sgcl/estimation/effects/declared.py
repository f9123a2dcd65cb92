"""The likelihood for other optimisers and samplers, with any normal effects integrated out."""

import numpy as np

from sgcl import core
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.marginal import Marginal
from sgcl.estimation.likelihood.declared import DeclaredLikelihood
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options

_TOLERANCE = 1e-6  # in the log likelihood


class _Everywhere(Marginal):
    """A point at which the rule for the peak falls short gets a rule of its own."""

    def evaluate(
        self, points: Floats, gradient: bool = False, exact: bool = False, best: float = -np.inf
    ) -> Evaluation:
        found = super().evaluate(points, gradient, exact, best)
        for row in np.flatnonzero(exact & (found.errors > _TOLERANCE) & np.isfinite(found.values)):
            own, point = self.copy(), points[row : row + 1]
            own.refine(point, np.array([_TOLERANCE]))
            again = Marginal.evaluate(own, point, gradient, exact)
            for old, new in zip(found, again, strict=True):
                old[row] = new[0]
        return found


def declared_likelihood(program: core.Program, options: Options) -> DeclaredLikelihood:
    likelihood = Likelihood(Model(program), options, Budget(options))
    if any(each.is_effect for each in program.parameters):
        likelihood = _Everywhere(likelihood)
        likelihood.refine_for_posterior(_TOLERANCE / 10)
    return DeclaredLikelihood(likelihood)
