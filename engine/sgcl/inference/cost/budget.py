"""Counts what a run costs, reports progress, and stops it before it passes a limit."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from math import inf, log
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from sgcl.common.origins import Located
from sgcl.inference.cost import timings
from sgcl.results import InferenceError, Options

_STEP_BYTES = 1500
_STEP_SECONDS = 1e-4  # to lower, plan and run one on a small table
_DOUBT = 1.5  # an estimate must pass a limit by this factor to be refused
_OVERHEAD_SECONDS = 2e-4
_LISTING_SECONDS = 30
_PROGRESS_INTERVAL = 0.1
_PROJECTED_FROM = 0.5  # seconds; a quicker plan is over before anyone asks

Workload: TypeAlias = tuple[Mapping[object, float], float]  # done at each step, and in all


class _Mark(NamedTuple):
    step: object
    seconds: float
    kept: int


class PlanCutShortError(Exception):
    """An estimate, or an optional plan, has used up its own time."""


class TooDearError(PlanCutShortError):
    """An optional plan has used up its allowance."""


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"


def size(count: float) -> str:
    return f"{count / 2**30:.3g} GB" if count >= 2**30 else f"{count / 2**20:.3g} MB"


def _passes(spent: float, projected: float, limit: float) -> bool:
    """Growth may level off, so a projection counts for more as more real work lies behind it."""
    if spent > limit / 10:
        return projected > _DOUBT * limit
    return spent > limit / 100 and projected > 10 * limit


class Budget:
    """`seconds` and `memory` come from a model of the machine, so they are the same every time."""

    def __init__(self, options: Options, planning_seconds: float | None = None) -> None:
        self.seconds = 0.0
        self.bulk_seconds = 0.0  # of those, in arithmetic on long arrays
        self.kept = 0  # bytes that plans hold on to
        self.memory = 0
        self.largest = 0  # the most numbers held at once
        self.live_variables = 0
        self.place: Located | None = None
        self.by_place: dict[Located, float] = {}
        self.projected_seconds = 0.0
        self.projected_memory = 0.0
        self.shared: dict[Hashable, Any] = {}  # work that the plans of one run have in common
        self._options = options
        self._planning_seconds = planning_seconds
        self._planned = self._checked_at = 0.0
        self._ceiling = inf
        self._started = self._reported = monotonic()
        self._share = 0.0
        self._history: list[_Mark] = []
        self._workload: Callable[[], Workload] = lambda: ({}, 0.0)
        self._projected_at = _PROJECTED_FROM
        self._steps_in_plan = 0

    def restart(self, options: Options) -> None:
        """An estimate's plan is about to be run. The time that it lay idle does not count."""
        self._options, self._planning_seconds = options, None
        self._started = self._reported = monotonic()
        self._share = 0.0

    @contextmanager
    def optional(self, seconds: float) -> Iterator[None]:
        """For a plan that the result can do without, and that is given up past this cost."""
        before = self.seconds, self.kept, self.memory, self.largest
        self._ceiling = self.seconds + seconds
        try:
            yield
        except (InferenceError, PlanCutShortError):
            self.seconds, self.kept, self.memory, self.largest = before
            self.projected_seconds = 0.0
            raise
        finally:
            self._ceiling = inf

    def listing_allowance(self) -> float:
        """Masses that nobody asked for by number must not hold up the moments for long."""
        return max(_LISTING_SECONDS, 5 * self.seconds) if self._options.limit is None else inf

    def start_plan(self, steps: int, workload: Callable[[], Workload]) -> None:
        self._history = [_Mark(None, self.seconds, self.kept)]
        self._steps_in_plan = steps
        self._workload = cache(workload)

    def enter(self, step: object, place: Located | None) -> None:
        """The planner begins a step."""
        self.place = place or self.place
        self._history.append(_Mark(step, self.seconds, self.kept))
        if len(self._history) % 8 == 0:
            self.check_time()
        if self.seconds > 1.25 * self._projected_at:
            self._check_projection()
        if self._planning_seconds is not None and self._planned > self._planning_seconds:
            self._project()
            raise PlanCutShortError

    def spend(self, planning: float, running: float, kept: int = 0) -> None:
        self._planned += planning
        self.seconds += planning + running
        self.kept += kept
        if running > _OVERHEAD_SECONDS:
            self.bulk_seconds += running - _OVERHEAD_SECONDS
        if planning + running > 1e-4 and self.place is not None:
            self.by_place[self.place] = self.by_place.get(self.place, 0) + planning + running
            if self.seconds > self._ceiling:
                raise TooDearError
            if self.seconds > _DOUBT * self._options.time_limit:
                raise self._too_slow(self.seconds)

    def work(self, planning: float) -> None:
        """Planning outside the steps, which leaves nothing to run."""
        self._planned += planning
        self.seconds += planning
        if self._planned > self._checked_at:
            self._checked_at = self._planned + 0.005
            self.check_time()
            if self._planning_seconds is not None and self._planned > 4 * self._planning_seconds:
                raise PlanCutShortError

    def charge_factors(self, seconds: float, cells: int, held: int, variables: int) -> None:
        self.live_variables = max(self.live_variables, variables)
        self.largest = max(self.largest, held)
        self.memory = max(self.memory, self.kept + held * timings.CELL_BYTES)
        if self.memory > self._options.memory_limit:
            raise self._too_large(self.memory)
        self.spend(0, seconds)

    def reserve(self, numbers: int, bytes_each: int) -> None:
        """Call before making a table or a matrix of so many numbers."""
        if numbers <= self.largest // 2 and not self.kept >> 26:
            return
        self.largest = max(self.largest, numbers)
        self.memory = max(self.memory, self.kept + numbers * bytes_each)
        if self.memory > self._options.memory_limit:
            raise self._too_large(self.memory)
        if self._planning_seconds is not None and numbers * 1e-7 > self._planning_seconds:
            self.spend(numbers * 1e-7, numbers * 1e-7)
            self._project()
            raise PlanCutShortError
        self.check_time()

    def check_steps(self, count: int, place: Located | None) -> None:
        self.place = place
        if count * _STEP_BYTES > self._options.memory_limit:
            raise self._too_large(count * _STEP_BYTES)
        if count * _STEP_SECONDS > self._options.time_limit:
            raise self._too_slow(count * _STEP_SECONDS)
        if self._planning_seconds is not None and count * timings.STEP > self._planning_seconds:
            self.projected_seconds = count * _STEP_SECONDS
            raise PlanCutShortError
        self.check_time()

    def check_numbers(self, bytes_each: int) -> None:
        """Call before running the plans with numbers of this size."""
        if (needed := self.kept + self.largest * bytes_each) > self._options.memory_limit:
            raise self._too_large(needed)

    def check_time(self) -> None:
        now = monotonic()
        if now - self._started > self._options.time_limit:
            raise self._too_slow(None)
        if self._options.progress and now - self._reported > _PROGRESS_INTERVAL:
            elapsed = now - self._started
            expected = max(self.seconds, self.projected_seconds, elapsed * 1.1)
            self._reported, self._share = now, max(self._share, elapsed / expected)
            self._options.progress(self._share)

    def _project(self) -> None:
        """Extend the plan's cost so far to its end, as a power of the workload that is done."""
        self._projected_at = self.seconds
        if len(self._history) < 2:
            return
        done, total = self._workload()
        start, *marks = self._history
        half, work = marks[len(marks) // 2], done[marks[-1].step]
        steps_left, projected = max(self._steps_in_plan - len(marks), 0), []
        amounts = zip(start[1:], half[1:], (self.seconds, self.kept), strict=True)
        for (first, middle, now), least in zip(amounts, (_STEP_SECONDS, _STEP_BYTES), strict=True):
            power = 1.0
            if middle > first and work > done[half.step]:
                power = min(log((now - first) / (middle - first), work / done[half.step]), 1.2)
            grown = first + (now - first) * (total / work) ** power
            projected.append(max(grown, now + steps_left * least))
        self.projected_seconds, self.projected_memory = projected

    def _check_projection(self) -> None:
        self._project()
        if _passes(self.seconds, self.projected_seconds, self._options.time_limit):
            raise self._too_slow(self.projected_seconds)
        if _passes(self.kept, self.projected_memory, self._options.memory_limit):
            raise self._too_large(self.projected_memory)

    def _too_slow(self, seconds: float | None) -> InferenceError:
        limit = duration(self._options.time_limit)
        if seconds is None:
            return self._refusal(f"Inference passed the time limit of {limit}.", "time")
        self.projected_seconds = max(self.projected_seconds, seconds)
        needs = f"Inference would take about {duration(seconds)}"
        return self._refusal(f"{needs}, past the time limit of {limit}.", "time")

    def _too_large(self, count: float) -> InferenceError:
        count = min(count, 1e300)
        self.projected_memory = max(self.projected_memory, count)
        needs = f"Inference would need about {size(count)}"
        limit = size(self._options.memory_limit)
        return self._refusal(f"{needs}, past the memory limit of {limit}.", "memory")

    def _refusal(self, fact: str, limit: str) -> InferenceError:
        origin = None if self.place is None else self.place.origin
        message = f"{fact} {ADVICE} Or raise the {limit} limit."
        return InferenceError("limit-exceeded", message, origin)


ADVICE = (
    "The work is the product, over the variables that are live at once, of the counts that are "
    "observed from each: observe smaller or fewer counts, or make fewer variables depend on "
    "each other."
)
