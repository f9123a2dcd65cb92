"""Refines the integral over the parameters until an answer has the digits that are promised."""

from collections.abc import Callable, Iterator
from itertools import islice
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
_TYPICAL_SAMPLE = 70_000
_MOST_POINTS = 1_500_000
_SHARE_OF_TIME = 0.3  # of the time limit, for points by the model of the machine
_POINT_SECONDS = 1e-5  # what a point costs besides its likelihood
_CHANCE_AGREEMENT = 0.2
_SHARED_ERROR = 1e-8  # what all rules have in common, such as the tabulated step function
_PATIENCE = 3  # stages in a row that gain no digit, after which more are of no use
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
    points = min(_TYPICAL_POINTS.get(likelihood.size, _TYPICAL_SAMPLE), _most_points(likelihood))
    return 0.2 + 100 * likelihood.seconds(1) + _seconds(likelihood, points)


class Settled(NamedTuple, Generic[_Answer]):
    answer: _Answer
    digits: int  # the fewest of any figure that is shown
    is_short: bool  # of the promise
    stage: Stage
    log_evidence_error: float


class Integral:
    """It keeps its latest stage, so that further questions cost no new points."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.promised = promised_digits(likelihood.model.program)
        with np.errstate(all="ignore"):
            self._survey = survey(likelihood)
            self.notices = likelihood.examine(self._survey.modes[0].point)
            self._stages = self._all_stages()
            self._stage = next(self._stages)

    def _all_stages(self) -> Iterator[Stage]:
        """Sampling also takes over from a lattice that would be too large."""
        likelihood, most, made = self.likelihood, _most_points(self.likelihood), False
        if likelihood.size <= lattice.MOST_AXES:
            for stage in lattice.stages(likelihood, self._survey, most):
                made = True
                yield stage
        if not made:
            yield from sampling.stages(likelihood, self._survey, most)

    def _agreement(self) -> tuple[Agreement, float]:
        """With the error of the log evidence."""
        rule, checks, factor, _ = self._stage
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
        history: list[int] = []
        with np.errstate(all="ignore"):
            while True:
                stage, (agreement, error) = self._stage, self._agreement()
                found = answer([stage.rule, *stage.checks], agreement)
                history.append(digits := agreement.fewest)
                stuck = len(history) > _PATIENCE and digits <= history[-1 - _PATIENCE]
                spent = _seconds(self.likelihood, self.likelihood.evaluations)
                enough = self.promised + (spent < _SPARE_DIGIT_SECONDS)
                stuck |= agreement.has_gaps and spent > _SPARE_DIGIT_SECONDS / 2  # a heavy tail
                following = [] if digits >= enough or stuck else list(islice(self._stages, 1))
                if not following:
                    short = agreement.has_gaps or min(digits, agreement.shown) < self.promised
                    return Settled(found, agreement.shown, short, stage, error)
                self._stage = following[0]
