"""Ways to evaluate one independent part of a model, other than the circuit."""

from typing import NamedTuple, Protocol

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

    def evaluate(self, points: Floats, gradient: bool, floors: Floats | None = None) -> Evaluation:
        """The points have all coordinates. A value far below its floor may be rough."""


class ExactTerm:
    """By the ordinary engine, in as many bits as it takes. It suits every part, and is slow."""

    def __init__(self, model: Model, part: core.Block, budget: Budget, count: int = 1) -> None:
        self._model, self._part, self._budget, self._count = model, part, budget, count
        self.axes = model.axes_of(part)

    def seconds(self, points: float) -> float:
        return points * _EXACT_SECONDS

    def evaluate(self, points: Floats, gradient: bool, floors: Floats | None = None) -> Evaluation:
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
