"""Asks a question of a quantity's mixture, with ever more care until the answer has its digits.

Four things may be lacking, and they are tried in order of cost: wider windows for the counts,
deeper tails, long numbers for the integrals, and a higher precision for the model's weights.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property
from math import inf, log, log2
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from flint import arb, ctx

from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.inference.cost.budget import Budget, PlanCutShortError, TooDearError
from sgcl.inference.densities.laws import Law
from sgcl.inference.densities.mixtures import Mixture, mixture
from sgcl.inference.densities.numerics.working import (
    Doubles,
    Long,
    NoDensityError,
    TooManyDensitiesError,
    Working,
)
from sgcl.inference.densities.tracing import Target, Trace, traced
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.reader import Reader
from sgcl.inference.reading.writer import Writer
from sgcl.results import InferenceError, Options

_Answer = TypeVar("_Answer")
Settle: TypeAlias = Callable[[Sequence[Callable[[Reader, Writer], None]]], object]

_FIRST_REACH, _LAST_REACH = 8, 1024
USUAL_DEPTH = 32  # e^−32 is about the error of an integral in floats
_DEEPEST_FLOAT, _DEEPEST = 650, 12_000
_MOST_DIGITS_IN_FLOATS = 9  # that deeper tails might still improve on
_GUARD_BITS = 20  # a density falls by e^6 in a panel, and the errors of many panels add up
_MOST_RERUNS = 4  # of the model, which takes it to 4,000 bits
_TOLD_SECONDS = 0.05
_WORST_WEIGHTS = 1e-3


class Effort:
    """The estimated seconds that a query's integrals have taken, and what they may take."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.left = inf
        self._untold = 0.0

    def spend(self, seconds: float) -> None:
        self.left -= seconds
        if self.left < 0:
            raise TooDearError
        self._untold += seconds
        if self._untold > _TOLD_SECONDS:
            with self.budget.optional(inf):  # on leaving which an estimate's trial may end
                self.budget.work(self._untold)
            self._untold = 0
        self.budget.check_time()


class Stage:
    """A mixture in working numbers, with each density followed until it has fallen by e^depth."""

    def __init__(self, work: Working, mixture: Mixture, depth: float) -> None:
        self.work, self.mixture, self.depth = work, mixture, depth

    @property
    def is_quick(self) -> bool:
        """A shallower stage would save less than it takes to make."""
        draws = max(len(part.draws) for part in self.mixture.parts)
        return not draws or (draws == 1 and isinstance(self.work, Doubles))

    @cached_property
    def law(self) -> Law:
        return Law(self.work, self.mixture, self.depth)


class Needs(NamedTuple):
    depth: float  # the log of 1 over the least mass that matters, as far as that is known
    deepens: bool = True  # the answer may turn out to lie further down a tail


class Refined(NamedTuple, Generic[_Answer]):
    answer: _Answer
    digits: int
    stage: Stage
    cut_short: bool = False  # more care was ruled out by its cost


class Refinement:
    def __init__(self, plans: Plans, target: Target, options: Options, effort: Effort) -> None:
        self.target = target
        self._plans, self._effort = plans, effort
        self._options = options._replace(bounds=False)  # the error of an integral is estimated
        self._aim = Writer(options).aim
        self._floats_may_do = self._aim <= _MOST_DIGITS_IN_FLOATS and not options.rational
        self._traces: dict[int, Trace] = {}
        self._reach = _FIRST_REACH
        self._mixture: tuple[Reader, int, Mixture] | None = None
        self._stage: Stage | None = None

    def afresh(self) -> "Refinement":
        """With the same traces, for another arithmetic."""
        fresh = copy(self)
        fresh._mixture = fresh._stage = None
        return fresh

    def answer(
        self, settle: Settle, question: Callable[[Stage, Writer], _Answer], needs: Needs
    ) -> Refined[_Answer]:
        """The best within the limits."""
        self._effort.spend(0)  # raises at once if nothing is left
        best: list[Refined[_Answer]] = []
        reruns = 0

        def attempt(stage: Stage) -> int:
            writer = Writer(self._options)
            with ctx.workprec(max(ctx.prec, stage.work.precision)):
                found = Refined(question(stage, writer), writer.fewest, stage)
            if not best or found.digits >= best[0].digits:
                best[:] = [found]
            return found.digits

        def ask(reader: Reader, writer: Writer) -> None:
            nonlocal reruns
            reruns += 1
            if not self._is_answered(reader, attempt, needs, reruns - 1) and reruns <= _MOST_RERUNS:
                writer.ask_for_more()

        try:
            settle([ask])
        except (InferenceError, TooManyDensitiesError, PlanCutShortError, MemoryError):
            if not best:
                raise
            best[0] = best[0]._replace(cut_short=True)
        except NoDensityError:
            if not best:
                raise
        if not best:
            raise NoDensityError("its terms cancel, or lie beyond the range of the numbers at hand")
        self._stage = best[0].stage if needs.depth >= USUAL_DEPTH else self._stage
        return best[0]

    def _is_answered(
        self, reader: Reader, attempt: Callable[[Stage], int], needs: Needs, reruns: int
    ) -> bool:
        def digits_at(stage: Stage) -> int:
            try:
                return attempt(stage)
            except ImpreciseError:
                return -1

        known = None if reruns else self._stage
        if (
            known
            and (needs.depth >= USUAL_DEPTH or known.is_quick)
            and digits_at(known) >= self._aim
        ):
            return True
        digits = 0
        for work, depth, deepest in self._workings(reader, needs.depth, reruns):
            # Cheaper than long integrals is to see first whether better weights will do.
            if isinstance(work, Long) and digits > 0 and reruns < 2 and self._floats_may_do:
                break
            reached = -1
            while True:
                digits = digits_at(Stage(work, self._read(reader, depth), depth))
                if digits >= self._aim:
                    return True
                stalled = digits < 0 or 0 < digits <= reached or depth >= deepest
                if (
                    stalled
                    or not needs.deepens
                    or (digits > _MOST_DIGITS_IN_FLOATS and reached < 0)
                ):
                    break
                reached, depth = digits, min(4 * depth, deepest)
                self._widen()
        return False

    def _workings(
        self, reader: Reader, depth: float, reruns: int
    ) -> Iterator[tuple[Working, float, float]]:
        """Each with the depth to start from, and the greatest."""
        found, spend = self._read(reader, depth).parts, self._effort.spend
        room = self._effort.budget.require_room
        gain = arb(sum(abs(part.weights).sum() for part in found))
        if not arb(sum(part.errors.sum() for part in found)) < _WORST_WEIGHTS:
            return
        lost = float(gain.max(1).log())
        bits = int(self._aim * log2(10) + lost / log(2)) + _GUARD_BITS * (1 + reruns)
        long_depth = depth + max(bits * log(2) - lost - USUAL_DEPTH, 0)
        if not any(part.draws for part in found):
            yield Long(spend, max(bits, ctx.prec - 8), room), long_depth, 16 * long_depth
            return
        if depth < _DEEPEST_FLOAT:
            yield Doubles(spend, room), depth, _DEEPEST_FLOAT
        if isinstance(reader.numbers, Precise) or gain < 1.001:
            yield Long(spend, bits, room), long_depth, max(_DEEPEST, depth)

    def _widen(self) -> bool:
        if not self._traces[self._reach].truncated or self._reach >= _LAST_REACH:
            return False
        self._reach *= 2
        return True

    def _read(self, reader: Reader, depth: float) -> Mixture:
        """With windows so wide that what they leave out is negligible, or cannot be seen."""
        while True:
            if self._reach not in self._traces:
                budget = self._effort.budget
                before = budget.seconds
                with budget.optional(self._effort.left):
                    self._traces[self._reach] = traced(self._plans, self.target, self._reach)
                self._effort.left -= budget.seconds - before
            if self._mixture is None or self._mixture[:2] != (reader, self._reach):
                evidence = self._plans.lowered.evidence
                probes: Any = self.target.probes or [evidence]
                given = self._traces[self._reach], reader.numbers, self._plans.points
                found = mixture(*given, reader.mass(probes), self._effort.spend)
                self._mixture = reader, self._reach, found
            found = self._mixture[2]
            if not (found.unlisted > arb(-depth).exp() and self._widen()):
                return found
