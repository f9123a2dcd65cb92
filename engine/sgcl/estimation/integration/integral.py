"""Refines the integral over the parameters until an answer has the digits that are promised."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Mask
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.marginal import Marginal
from sgcl.estimation.integration import lattice, sampling
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.effect_rules import EffectRules
from sgcl.estimation.integration.modes import survey
from sgcl.estimation.integration.quantities import Described, Quantity
from sgcl.estimation.integration.rules import Rule, Stage
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.climbing import climb_seconds
from sgcl.formulas import parameters_of
from sgcl.results import PROMISED_DIGITS, Notice, Posterior, Sampling

_Answer = TypeVar("_Answer")

MOST_PARAMETERS = 12
_DIGITS = {1: 6, 2: 6, 3: 4, 4: 3}  # by the number of parameters; two for any more
_EFFECT_DIGITS = 4  # for a posterior over normal effects
_WARY_OF_NODES = 2.0  # two orders of nodes err alike more often than two lattices do
_TYPICAL_POINTS = {1: 1500, 2: 5000, 3: 12_000, 4: 40_000}
_TYPICAL_SAMPLE = 6000  # for each parameter
_HINT_POINTS = 10_000  # values of the likelihood that cost what all hints do
_MOST_POINTS = 1_500_000
_POINT_BYTES, _COORDINATE_BYTES = 600, 200  # that all stages and their answers come to hold
_SHARE_OF_TIME = 0.3  # of the time limit, for points by the model of the machine
_POINT_SECONDS = 1e-5  # what a point costs besides its likelihood
_CHANCE_AGREEMENT = 0.2
_SHARED_ERROR = 1e-8  # what all rules have in common, such as the tabulated step function
_MOST_SKIPPED = 2
# Three stages have eight times the points, which divides even plain sampling's error by 2.8.
# Where they gain far less, more are of no use.
_PATIENCE, _GAIN = 3, 1.5
_SPARE_DIGIT_SECONDS = 1.0  # a digit beyond the promise is sought only if no more is spent yet
_PEER = 0.1  # of the highest peak's mass
_ORDER_THEM = (
    "If they only swap a mixture's components, declare those in order, as in `param rate[1..4] ~ "
    "Exponential(0.1) increasing;`."
)
_SEVERAL_PEAKS = (
    "The posterior has {} peaks, and a quantile that falls between two is ill defined. "
    + _ORDER_THEM
)
_MORE_PEAKS = (
    "The posterior has more peaks than could be found within the time limit, so no figure holds. "
    + _ORDER_THEM
)


def _seconds(likelihood: Likelihood, points: float) -> float:
    return likelihood.seconds(points) + points * _POINT_SECONDS


def _most_points(likelihood: Likelihood) -> float:
    each = _seconds(likelihood, 10_000) / 10_000
    seconds = _SHARE_OF_TIME * min(likelihood.options.time_limit, 3600)
    room = likelihood.options.memory_limit / (_POINT_BYTES + _COORDINATE_BYTES * likelihood.size)
    return min(seconds / each, _MOST_POINTS, room)


def expected_seconds(likelihood: Likelihood) -> float:
    if not likelihood.size:
        return 0.3 + 20 * likelihood.seconds(1)
    points: float = _TYPICAL_POINTS.get(likelihood.size, _TYPICAL_SAMPLE * likelihood.size)
    if _seconds(likelihood, points) < _SPARE_DIGIT_SECONDS:
        points *= 2
    points = min(points, _most_points(likelihood))
    # The variables' posteriors are read from about as many points, and a hint from a few thousand.
    reading = likelihood.seconds(points / 2 + _HINT_POINTS * likelihood.options.sites)
    return 0.3 + climb_seconds(likelihood, 16) + _seconds(likelihood, points) + reading


class Settled(NamedTuple, Generic[_Answer]):
    answer: _Answer
    digits: int  # the fewest of any figure that is shown
    is_short: bool  # of the promise
    stage: Stage
    log_evidence_error: float
    causes: tuple[str, ...]  # sentences that say why it is short, as far as that is known


class _Skipping:
    """Goes past some stages, but never past the last."""

    def __init__(self, stages: Iterator[Stage]) -> None:
        self._stages, self.skipped = stages, 0

    def __iter__(self) -> Iterator[Stage]:
        while found := list(islice(self._stages, 1 + self.skipped)):
            self.skipped = 0
            yield found[-1]


class Staged(ABC):
    """Ever better rules for the parameters. A question goes through as many as it needs."""

    likelihood: Likelihood
    notices: list[Notice]
    promised: int
    sampling: Sampling | None = None

    @abstractmethod
    def stages(self) -> Iterator[Stage]: ...

    def seconds(self, stage: Stage) -> float:
        """What the next stage would cost to make."""
        return 0.0

    def agreement(self, stage: Stage) -> tuple[Agreement, float]:
        """With the error of the log evidence."""
        rule, checks, factor, *_ = stage
        spreads = np.sqrt(rule.shares @ (rule.points - rule.shares @ rule.points) ** 2)

        def summary(each: Rule) -> Floats:
            means = each.shares @ each.points / np.where(spreads > 0, spreads, np.inf)
            return np.append(means, each.log_evidence)

        deviations = np.array([summary(each) - summary(rule) for each in checks])
        errors = factor * np.sqrt((deviations**2).mean(axis=0))
        # A coordinate whose prior has a very long tail may have no mean.
        worst = max(errors[-1], errors[:-1][self._has_mean].max(initial=0))
        missed = np.exp(rule.beyond.log_weights).sum()
        least = max(_CHANCE_AGREEMENT * worst, rule.rounding, _SHARED_ERROR, missed)
        agreement = Agreement(factor, least)
        error = max(errors[-1], least)
        agreement.count(0.5, error / 2)
        return agreement, error

    @property
    def _has_mean(self) -> Mask:
        return np.ones(self.likelihood.size, np.bool_)

    def settle(self, answer: Callable[[Stage, Agreement], _Answer]) -> Settled[_Answer]:
        """As in the engine, a digit more than is promised keeps a rounded figure within the
        promise.
        """
        history: list[float] = []
        best: Settled[_Answer] | None = None
        spent, allowed = 0.0, _SHARE_OF_TIME * self.likelihood.options.time_limit
        with np.errstate(all="ignore"):
            for stage in (stages := _Skipping(self.stages())):
                agreement, error = self.agreement(stage)
                agreement.promised = self.promised
                found = answer(stage, agreement)
                if best and agreement.is_final and agreement.worst > history[-1]:
                    return best  # thinning has lost more than the larger rule has gained
                best = self._settled(found, stage, agreement, error)
                digits = agreement.fewest
                history.append(agreement.worst)
                spent += self.seconds(stage) + 2 * agreement.seconds
                enough = self.promised + (spent < _SPARE_DIGIT_SECONDS)
                stuck = len(history) > _PATIENCE and _GAIN * history[-1] > history[-1 - _PATIENCE]
                heavy_tail = agreement.has_gaps and spent > _SPARE_DIGIT_SECONDS
                is_dear = agreement.is_final or 4 * agreement.seconds > allowed
                if digits >= enough or stuck or heavy_tail or is_dear:
                    break
                # A sample's error falls so slowly that the next stages would gain no digit.
                if stage.is_pooled and digits < self.promised:
                    excess = 2 * agreement.worst * 10 ** (self.promised - 1)
                    stages.skipped = int(np.clip(1.3 * np.log2(excess), 0, _MOST_SKIPPED))
        assert best is not None
        return best

    def _settled(
        self, found: _Answer, stage: Stage, by: Agreement, error: float
    ) -> Settled[_Answer]:
        short = by.has_gaps or by.lacks_some or min(by.fewest, by.shown) < self.promised
        return Settled(found, min(by.shown, by.coarsest), short, stage, error, tuple(by.causes))

    def quantities(
        self, items: Sequence[core.Returned], levels: Sequence[Fraction] | None, shapes: int
    ) -> Settled[list[Posterior]]:
        """Of formulas of parameters. So many of the first have a skewness and a kurtosis."""
        likelihood = self.likelihood
        effects = {each.name for each in likelihood.model.program.parameters if each.is_effect}
        quantities: dict[int, Quantity] = {}

        def described(number: int, rule: Rule, is_check: bool) -> Described:
            item, coordinates = items[number], likelihood.coordinates
            if not effects.isdisjoint(parameters_of(item.value)):
                given = cast(Marginal, likelihood), rule.points, rule.log_weights, is_check
                lines = rule.remember((EffectRules, is_check), partial(EffectRules, *given))
                coordinates, rule = lines.of(item.value)
            if number not in quantities:
                quantities[number] = Quantity(item, coordinates, likelihood.budget)
            return quantities[number].described(rule, levels, number < shapes)

        def agreed(number: int, stage: Stage, agreement: Agreement) -> Posterior:
            key = items[number], levels, number < shapes
            has_effects = not effects.isdisjoint(parameters_of(items[number].value))
            found = [
                rule.remember((*key, is_check), partial(described, number, rule, is_check))
                for place, rule in enumerate((stage.rule, *stage.checks))
                for is_check in [has_effects and bool(place % 2)]
            ]
            likelihood.budget.check_time()
            agreement.seconds += found[0].seconds
            agreement.causes |= dict.fromkeys(filter(None, [found[0].cause]))
            posteriors = [each.posterior for each in found]
            return (agreement.warily if found[0].has_corners else agreement.posterior)(posteriors)

        return self.settle(lambda *by: [agreed(n, *by) for n in range(len(items))])


class AtPoint(Staged):
    """Normal effects are still averaged over, by two orders of nodes that check each other."""

    def __init__(self, likelihood: Likelihood, point: Floats, log_evidence: float = 0.0) -> None:
        self.likelihood, self.notices, self.error = likelihood, [], 0.0
        rule, check = (sampling.Sample(point[None], np.array([log_evidence])) for _ in range(2))
        method = likelihood.method if isinstance(likelihood, Marginal) else ""
        self._stage = Stage(rule, [check] if method else [], 1.0, method)
        self.promised = _EFFECT_DIGITS if method else PROMISED_DIGITS

    def stages(self) -> Iterator[Stage]:
        yield self._stage

    def agreement(self, stage: Stage) -> tuple[Agreement, float]:
        return Agreement(_WARY_OF_NODES, _SHARED_ERROR * len(stage.checks)), self.error


def integral(likelihood: Likelihood) -> Staged:
    if likelihood.size:
        return Integral(likelihood)
    nowhere = np.zeros((1, 0))  # it has normal effects alone
    (value,), (error,), _ = likelihood.evaluate(nowhere, exact=True)
    notices = likelihood.examine(nowhere[0])
    if not np.isfinite(value):
        raise likelihood.out_of_range(nowhere[0], "")
    found = AtPoint(likelihood, nowhere[0], value)
    found.notices, found.error = notices, max(error, _SHARED_ERROR)
    return found


class Integral(Staged):
    """By quadrature. It keeps its stages."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.promised = _DIGITS.get(likelihood.size, 2)
        if isinstance(likelihood, Marginal):
            self.promised = min(self.promised, _EFFECT_DIGITS)
        with np.errstate(all="ignore"):
            self._survey = found = survey(likelihood)
            self.notices = likelihood.examine(found.density.unbounded(found.modes[0].point))
        self._made: list[Stage] = []
        self._coming = self._all_stages()

    def _all_stages(self) -> Iterator[Stage]:
        """Sampling also takes over from a lattice that would be too large."""
        most, made = _most_points(self.likelihood), False
        if self.likelihood.size <= lattice.MOST_AXES:
            for stage in lattice.stages(self._survey, most):
                made = True
                yield stage
        if not made:
            yield from sampling.stages(self._survey, most)

    def stages(self) -> Iterator[Stage]:
        yield from self._made.copy()
        while self._survey.is_complete or not self._made:
            with np.errstate(all="ignore"):
                stage = next(self._coming, None)
            if stage is None:
                return
            self._made.append(stage)
            yield stage

    def seconds(self, stage: Stage) -> float:
        return _seconds(self.likelihood, 2 * len(stage.rule.points))

    @property
    def _has_mean(self) -> Mask:
        return ~self._survey.density.is_long

    def agreement(self, stage: Stage) -> tuple[Agreement, float]:
        if self._survey.is_complete:
            (agreement, error), modes = super().agreement(stage), self._survey.modes
            if (count := sum(mode.share > _PEER * modes[0].share for mode in modes)) > 1:
                agreement.causes[_SEVERAL_PEAKS.format(count)] = None
            return agreement, error
        nothing = Agreement(stage.factor, np.inf)
        nothing.causes[_MORE_PEAKS] = None
        return nothing, np.inf
