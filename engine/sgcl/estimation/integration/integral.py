"""Refines the integral over the parameters until an answer has the digits that are promised."""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sgcl import core
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration import lattice, sampling
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.modes import survey
from sgcl.estimation.integration.rules import Rule, Stage
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.results import InferenceError

_Answer = TypeVar("_Answer")

MOST_PARAMETERS = 12
_DIGITS = {1: 6, 2: 6, 3: 4, 4: 3}  # by the number of parameters; two for any more
_TYPICAL_POINTS = {1: 600, 2: 12_000, 3: 80_000, 4: 100_000}
_TYPICAL_SAMPLE = 20_000  # for each parameter
_MOST_POINTS = 1_500_000
_SHARE_OF_TIME = 0.3  # of the time limit, for points by the model of the machine
_POINT_SECONDS = 1e-5  # what a point costs besides its likelihood
_CHANCE_AGREEMENT = 0.2
_SHARED_ERROR = 1e-8  # what all rules have in common, such as the tabulated step function
# Three stages have eight times the points, which divides even plain sampling's error by 2.8.
# Where they gain far less, more are of no use.
_PATIENCE, _GAIN = 3, 1.5
_SPARE_DIGIT_SECONDS = 2.5  # a digit beyond the promise is sought only if no more is spent yet


def promised_digits(program: core.Program) -> int:
    count = len(program.parameters)
    if count > MOST_PARAMETERS:
        extra = program.parameters[MOST_PARAMETERS]
        message = (
            f"With `{extra.name}` the model has more than {MOST_PARAMETERS} parameters, which is "
            "the most that can be integrated over. `sgcl fit` has no such limit. Or give some a "
            "value with `--set`, or make those with a Gamma or Beta prior ordinary variables."
        )
        raise InferenceError("limit-exceeded", message, extra.origin)
    return _DIGITS.get(count, 2)


def _seconds(likelihood: Likelihood, points: float) -> float:
    return likelihood.seconds(points) + points * _POINT_SECONDS


def _most_points(likelihood: Likelihood) -> float:
    each = _seconds(likelihood, 10_000) / 10_000
    seconds = _SHARE_OF_TIME * min(likelihood.options.time_limit, 3600)
    return min(seconds / each, _MOST_POINTS, likelihood.options.memory_limit / 1000)


def expected_seconds(likelihood: Likelihood) -> float:
    points: float = _TYPICAL_POINTS.get(likelihood.size, _TYPICAL_SAMPLE * likelihood.size)
    if _seconds(likelihood, points) < _SPARE_DIGIT_SECONDS:
        points *= 2
    points = min(points, _most_points(likelihood))
    return 0.2 + 100 * likelihood.seconds(1) + _seconds(likelihood, points)


class Settled(NamedTuple, Generic[_Answer]):
    answer: _Answer
    digits: int  # the fewest of any figure that is shown
    is_short: bool  # of the promise
    stage: Stage
    log_evidence_error: float


class Integral:
    """It keeps its stages. Each question goes through them only as far as it needs."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.promised = promised_digits(likelihood.model.program)
        with np.errstate(all="ignore"):
            self._survey = survey(likelihood)
            self.notices = likelihood.examine(self._survey.modes[0].point)
        self._made: list[Stage] = []
        self._coming = self._all_stages()

    def _all_stages(self) -> Iterator[Stage]:
        """Sampling also takes over from a lattice that would be too large."""
        likelihood, most, made = self.likelihood, _most_points(self.likelihood), False
        if likelihood.size <= lattice.MOST_AXES:
            for stage in lattice.stages(likelihood, self._survey, most):
                made = True
                yield stage
        if not made:
            yield from sampling.stages(likelihood, self._survey, most)

    @staticmethod
    def _agreement(stage: Stage) -> tuple[Agreement, float]:
        """With the error of the log evidence."""
        rule, checks, factor, _ = stage
        spreads = np.sqrt(rule.shares @ (rule.points - rule.shares @ rule.points) ** 2)

        def summary(each: Rule) -> Floats:
            return np.append(each.shares @ each.points / spreads, each.log_evidence)

        deviations = np.array([summary(each) - summary(rule) for each in checks])
        errors = factor * np.sqrt((deviations**2).mean(axis=0))
        least = max(_CHANCE_AGREEMENT * errors.max(), rule.rounding, _SHARED_ERROR)
        agreement = Agreement(factor, least)
        error = max(errors[-1], least)
        agreement.count(0.5, error / 2)
        return agreement, error

    def settle(self, answer: Callable[[list[Rule], Agreement], _Answer]) -> Settled[_Answer]:
        """`answer` gets the rule and then its checks. As in the engine, a digit more than is
        promised keeps a rounded figure within the promise.
        """
        history: list[float] = []
        spent = 0.0
        with np.errstate(all="ignore"):
            for stage in self._stages():
                agreement, error = self._agreement(stage)
                found = answer([stage.rule, *stage.checks], agreement)
                digits = agreement.fewest
                history.append(agreement.worst)
                spent += _seconds(self.likelihood, 2 * len(stage.rule.points))
                enough = self.promised + (spent < _SPARE_DIGIT_SECONDS)
                stuck = len(history) > _PATIENCE and _GAIN * history[-1] > history[-1 - _PATIENCE]
                heavy_tail = agreement.has_gaps and spent > _SPARE_DIGIT_SECONDS / 2
                if digits >= enough or stuck or heavy_tail:
                    break
        short = agreement.has_gaps or min(digits, agreement.shown) < self.promised
        return Settled(found, agreement.shown, short, stage, error)

    def _stages(self) -> Iterator[Stage]:
        yield from self._made.copy()
        while (stage := next(self._coming, None)) is not None:
            self._made.append(stage)
            yield stage
