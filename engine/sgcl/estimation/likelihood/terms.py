"""Ways to evaluate one independent part of a model, other than the circuit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.exact import Model
from sgcl.inference.cost.budget import Budget

ROUNDING = 2.0**-52
_EXACT_SECONDS = 5e-3  # for one part at one point, by the ordinary engine


class Evaluation(NamedTuple):
    values: Floats  # by point; NaN where a number of the model is out of range
    errors: Floats  # estimates of the error in each
    gradients: Floats  # by point and coordinate; it has no columns unless it is asked for


class Term(Protocol):
    """The log likelihood of one part, as a pure function of the coordinates."""

    @property
    def axes(self) -> Ints:
        """The coordinates that it reads. Its gradients have one column for each of these."""

    def seconds(self, points: float) -> float:
        """What so many values cost, by a model of the machine."""

    def evaluate(self, points: Floats, gradient: bool) -> Evaluation:
        """The points have all coordinates."""


# Gives None for a part that it does not suit. The part's formulas are in the declared parameters.
Route: TypeAlias = Callable[[Model, core.Block, Budget], Term | None]


def cheapest_term(model: Model, part: core.Block, budget: Budget) -> Term | None:
    routes: list[Route] = []
    offers = (term for route in routes if (term := route(model, part, budget)) is not None)
    return min(offers, key=lambda term: term.seconds(1), default=None)


def joint_terms(
    model: Model, parts: Sequence[tuple[core.Block, int]], budget: Budget
) -> list[tuple[list[int], Term]]:
    """Terms for parts with their counts. Each is the sum over the parts at some places."""
    return [([n], ExactTerm(model, part, budget, count)) for n, (part, count) in enumerate(parts)]


class ExactTerm:
    """By the ordinary engine, in as many bits as it takes. It suits every part, and is slow."""

    def __init__(self, model: Model, part: core.Block, budget: Budget, count: int = 1) -> None:
        self._model, self._part, self._budget, self._count = model, part, budget, count
        self.axes = model.axes_of(part)

    def seconds(self, points: float) -> float:
        return points * _EXACT_SECONDS

    def evaluate(self, points: Floats, gradient: bool) -> Evaluation:
        model, part, budget = self._model, self._part, self._budget
        values, gradients = (
            np.zeros(len(points)),
            np.zeros((len(points), len(self.axes) * gradient)),
        )
        for number, point in enumerate(points):
            if gradient:
                values[number], gradients[number] = model.with_slopes(part, point, budget)
            else:
                values[number] = model.log_evidence(part, point, budget)
        errors = ROUNDING * (np.abs(np.nan_to_num(values, neginf=0)) + 1)
        return Evaluation(self._count * values, self._count * errors, self._count * gradients)
