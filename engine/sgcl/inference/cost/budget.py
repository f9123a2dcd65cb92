"""Counts what a run costs, reports progress, and stops it before it passes a limit.

The counts come from a model of the machine, so that a model takes the same route every time. They
refuse what is sure to pass a limit; the clock and the process's own size stop the rest.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from math import inf
from time import thread_time
from typing import Any, Literal, NamedTuple, TypeVar

from sgcl.common.meter import Meter
from sgcl.common.origins import Located
from sgcl.common.watchdog import guarded
from sgcl.common.wording import duration, size
from sgcl.core import Supports
from sgcl.inference.cost import host, timings
from sgcl.inference.cost.advice import Cause, advice, shared_reals
from sgcl.inference.cost.growth import Growth, Workload, passes_to_come
from sgcl.results import InferenceError, Options

_Found = TypeVar("_Found")

TRIAL_SECONDS = 0.25  # a model that is this cheap is estimated by running it
_TRIAL_CLOCK_SECONDS = 1.5  # by then a trial has shown that the model is not
_DOUBT = 1.5  # an estimate must pass the time limit by this factor to be refused
_PRECISE_DOUBT = 4  # the cost of balls is known less well
_LISTING_SECONDS = 30  # masses that nobody asked for by number may take this long,
_LISTING_FACTOR = 5  # or this many times what the moments did
_PROGRESS_INTERVAL = 0.1
_PROJECTED_FROM = 0.5  # seconds; a quicker plan is over before anyone asks
CALIBRATED_FROM = 0.05  # seconds; to time the host takes a few milliseconds
_SLOWEST_HOST = 100
_NOTABLE_SECONDS = 1e-4  # cheaper operations are not put down to their statements
_LOOK_INTERVAL = 0.005  # seconds of planning between two looks at the clock
_POINTS_IN_BATCH = 50  # few enough that their cost counts as overhead, in any arithmetic
_MANY_STEPS = 1000  # fewer take under a second, so their number is never the cause


class PlanCutShortError(Exception):
    """An estimate, or an optional plan, has used up its own time."""


class TooDearError(PlanCutShortError):
    """An optional plan has used up its allowance."""


class TrialOverError(Exception):
    """A run that was made for an estimate has come to work that is not cheap."""


class Foresight(NamedTuple):
    """What was known when a trial ended, or would have ended."""

    seconds: float
    memory: float
    projected: bool


def _passes(spent: float, projected: float, limit: float) -> bool:
    """Growth may level off, so a projection counts for more as more real work lies behind it."""
    if spent > limit / 10:
        return projected > _DOUBT * limit
    return spent > limit / 100 and projected > 10 * limit


def _written(names: Sequence[str]) -> list[str]:
    return sorted(name for name in names if not name.startswith("#"))


def on_this_host(seconds: float) -> float:
    return seconds * host.slowness() if seconds > CALIBRATED_FROM else seconds


def _outlasts(seconds: float, limit: float) -> bool:
    """On this host, which is timed only where its speed could make the difference."""
    return seconds * _SLOWEST_HOST > limit and on_this_host(seconds) > limit


class Budget:
    def __init__(self, options: Options, planning_seconds: float | None = None) -> None:
        """With `planning_seconds` it serves an estimate, whose planning is cut short after them."""
        self.seconds = 0.0
        self.bulk_seconds = 0.0  # of those, in arithmetic on long arrays of floats
        self.kept = 0  # bytes that plans hold on to
        self.memory = 0
        self.largest = 0  # the most numbers held at once
        self.live_variables = 0
        self.subtracts = False  # so that floats may not do
        self.place: Located | None = None
        self.by_place: dict[Located, float] = {}
        self.projected_seconds = 0.0
        self.projected_memory = 0.0
        self.supports: Supports = {}  # of the model's variables, to tell the real ones
        self.foresight: Foresight | None = None
        self.shared: dict[Hashable, Any] = {}  # work that the plans of one run have in common
        self._options = options
        self._planning_seconds = planning_seconds
        self._planned = self._next_look = 0.0
        self._running = 0.0  # one sweep of all plans in floats
        self._slowdown = timings.FLOATS
        self._points = [0, 0, 0]  # not yet charged: products, new ones among them, and factors
        self._ceiling = inf
        self._is_running = False
        self._table = Cause("length"), timings.SMALL_TABLE_ROWS  # the largest so far
        self._steps = 0
        self._held: Sequence[str] = ()
        self._arithmetic: Cause | None = None
        self._growth = Growth(0, lambda: ({}, 0.0), 0, 0)
        self._by_passes: tuple[float, float] | None = None  # the seconds and bytes in the end
        self._projected_at = _PROJECTED_FROM
        self._first_cpu_seconds = thread_time()
        self._start_meter()

    @property
    def cause(self) -> Cause:
        cause = self._arithmetic or self._table[0]
        if cause.kind == "length" and self._steps < _MANY_STEPS:
            return Cause("table", _written(self._held))
        return cause

    @property
    def cpu_seconds(self) -> float:
        """What this thread has really used since the budget was made."""
        return thread_time() - self._first_cpu_seconds

    @property
    def options(self) -> Options:
        return self._options

    @property
    def is_estimating(self) -> bool:
        return self._planning_seconds is not None

    @property
    def seconds_left(self) -> float:
        return self._options.time_limit - self._meter.seconds

    def restart(self, options: Options) -> None:
        """An estimate's plan is about to be run. The time that it lay idle does not count."""
        self._options, self._planning_seconds = options, None
        self._start_meter()

    def _start_meter(self) -> None:
        options = self._options
        self._meter = Meter(options.time_limit, options.memory_limit, options.start, self.kept)
        self._reported, self._share = options.start.seconds, 0.0

    def enforce(self, work: Callable[[], _Found]) -> _Found:
        """Does the work, and stops it at a limit even where it makes no checks of its own."""
        return guarded(work, self._breach)

    # Planning

    @contextmanager
    def optional(self, seconds: float) -> Iterator[None]:
        """For a plan that the result can do without, and that is given up past this cost."""
        spent, planned, ceiling = self.seconds, self._planned, self._ceiling
        before = {name: getattr(self, name) for name in _UNDONE}
        self._ceiling = min(ceiling, spent + seconds)
        try:
            yield
        except (InferenceError, PlanCutShortError) as error:
            if type(error) is PlanCutShortError:  # the estimate is wanted as it stands
                raise
            vars(self).update(before)
            self.seconds = spent + self._planned - planned
            raise
        finally:
            self._ceiling = ceiling
        self._foresee()

    def listing_allowance(self) -> float:
        """Masses that nobody asked for by number must not hold up the moments for long."""
        if self._options.limit is not None:
            return inf
        return max(_LISTING_SECONDS, _LISTING_FACTOR * self.seconds)

    def start_plan(self, steps: int, workload: Callable[[], Workload]) -> None:
        self._growth, self._by_passes = Growth(steps, workload, self.seconds, self.kept), None

    def enter(self, step: object, place: Located | None) -> None:
        """The planner begins a step."""
        self.place = place or self.place
        self._growth.mark(step, self.seconds, self.kept)
        if self._planned > self._next_look:
            self._next_look = self._planned + _LOOK_INTERVAL
            self.check_time()
        if self.seconds > 1.25 * self._projected_at:
            self._check_projection()
        if self._planning_seconds is not None and self._planned > self._planning_seconds:
            self._cut_short()

    def passes(self, times: int, rows: Callable[[], int]) -> Iterator[None]:
        """For the planner to go through the same steps so many times, on a table that may grow."""
        outer = self._by_passes
        try:
            for done in range(1, times + 1):
                before, seconds, kept = rows(), self.seconds, self.kept
                yield
                if outer is None and done > 1:
                    more = passes_to_come(done, times, before, rows())
                    self._by_passes = (
                        self.seconds + more * (self.seconds - seconds),
                        self.kept + more * (self.kept - kept),
                    )
        finally:
            self._by_passes = outer

    def hold(self, names: Sequence[str], rows: int) -> None:
        """The planner has come to a table of these variables."""
        self._held = names
        if len(names) > self.live_variables or rows > self._table[1]:
            written = _written(names)
            self.live_variables = max(self.live_variables, len(written))
            if rows > self._table[1] and written:
                self._table = Cause("table", written), rows

    def spend(self, planning: float, running: float, kept: int = 0) -> None:
        self._planned += planning
        self._running += running
        self.kept += kept
        bulk = running - timings.OVERHEAD if running > timings.OVERHEAD else 0.0
        self.bulk_seconds += bulk
        if self._arithmetic is not None:
            running = self._slowdown.of(running, bulk)
        self.seconds += planning + running
        if planning + running > _NOTABLE_SECONDS and self.place is not None:
            self.by_place[self.place] = self.by_place.get(self.place, 0) + planning + running
            if self.seconds > self._ceiling:
                raise TooDearError
            if _outlasts(self.seconds, _DOUBT * self._options.time_limit):
                raise self._too_slow(self.seconds)

    def work(self, planning: float) -> None:
        """Planning outside the steps, which leaves nothing to run."""
        self._planned += planning
        self.seconds += planning
        if self._planned > self._next_look:
            self._next_look = self._planned + _LOOK_INTERVAL
            self.check_time()
            # There is no growth to project here, so an estimate goes on for longer.
            if self._planning_seconds is not None and self._planned > 4 * self._planning_seconds:
                self._cut_short()

    def count_point(self, factors: int, is_new: bool) -> None:
        """Points are many and cheap, so they are charged a batch at a time."""
        batch = self._points
        batch[0] += 1
        batch[1] += is_new
        batch[2] += factors
        if batch[0] >= _POINTS_IN_BATCH:
            self._points = [0, 0, 0]
            self.spend(*timings.naming_points(*batch))

    def charge_factors(self, seconds: float, held: int, names: Sequence[str], live: int) -> None:
        self.live_variables = max(self.live_variables, live)
        if held > max(self._table[1], timings.SMALL_FACTOR_CELLS):
            self._table = Cause("factors", names), held
        self._allocate(held, timings.CELL_BYTES)
        self.spend(0, seconds)

    def charge_windows(self, seconds: float, memory: int, live: int) -> None:
        """They keep to the limits by themselves, so nothing is refused here."""
        self.live_variables = max(self.live_variables, live)
        self.memory = max(self.memory, min(self.kept + memory, self._options.memory_limit))
        self.seconds += seconds

    def forget_plans(self) -> None:
        """Another route is taken, and the one that was begun no longer counts."""
        fresh = Budget(self._options)
        vars(self).update({name: getattr(fresh, name) for name in _UNDONE})
        self.seconds, self.by_place, self._planned = self._planned, {}, 0.0

    def reserve(self, numbers: int, bytes_each: int) -> None:
        """Call before making a table or a matrix of so many numbers."""
        if numbers <= self.largest // 2 and not self.kept >> 22:
            return
        if numbers > 100 * self._table[1] and self._table[0].kind == "length":
            self._table = Cause("table", _written(self._held)), self._table[1]
        self._allocate(numbers, bytes_each)
        if self._planning_seconds is not None and numbers * timings.ROW > self._planning_seconds:
            self.spend(numbers * timings.ROW, numbers * timings.ROW)
            self._cut_short()
        self.check_time()

    def _allocate(self, numbers: int, bytes_each: int) -> None:
        self.largest = max(self.largest, numbers)
        self.memory = max(self.memory, self.kept + numbers * bytes_each)
        if self.memory > self._options.memory_limit:
            raise self._too_large(self.memory)
        self.require_room(numbers * bytes_each)

    def require_room(self, count: int) -> None:
        """Call before filling so many bytes in one go, which nothing could interrupt."""
        if count > self._options.memory_limit / 50 and not self._meter.has_room_for(count):
            raise self._too_large(self._meter.memory + count)

    def check_steps(self, count: int, place: Located | None) -> None:
        self.place, self._steps = place, max(self._steps, count)
        if count * timings.STEP_BYTES > self._options.memory_limit:
            raise self._too_large(count * timings.STEP_BYTES, is_whole=True)
        if _outlasts(count * timings.WHOLE_STEP, self._options.time_limit):
            raise self._too_slow(count * timings.WHOLE_STEP, is_whole=True)
        if self._planning_seconds is not None and count * timings.STEP > self._planning_seconds:
            self.projected_seconds = count * timings.WHOLE_STEP
            raise PlanCutShortError
        self.check_time()

    def _project(self) -> None:
        self._projected_at = self.seconds
        found = self._by_passes or self._growth.projected(self.seconds, self.kept)
        self.projected_seconds, self.projected_memory = found

    def _check_projection(self) -> None:
        self._project()
        seconds = on_this_host(self.seconds), on_this_host(self.projected_seconds)
        if _passes(*seconds, self._options.time_limit):
            raise self._too_slow(self.projected_seconds, is_whole=True)
        if _passes(self.kept, self.projected_memory, self._options.memory_limit):
            raise self._too_large(self.projected_memory, is_whole=True)

    def _cut_short(self) -> None:
        self._project()
        if not self._is_running:
            raise PlanCutShortError
        seconds = max(self.seconds, self.projected_seconds)
        self.foresight = Foresight(seconds, max(self.memory, self.projected_memory), True)
        raise TrialOverError

    # Running

    @contextmanager
    def running(self) -> Iterator[None]:
        """Past this point, more work can only come of what the figures turn out to be."""
        before = self.seconds
        self._is_running, self.foresight = True, None
        try:
            yield
        except TrialOverError:
            self.seconds = before
            raise
        finally:
            self._is_running = False
            self.use_floats()

    def sweep_seconds(self, bits: int | None) -> float:
        """For all the plans so far, in balls of so many bits, or with None in fractions."""
        return timings.slowdown(bits).of(self._running, self.bulk_seconds)

    def use_floats(self) -> None:
        self._arithmetic = None

    def use_precise(self, bits: int | None) -> None:
        """Call before running the plans in balls of so many bits, or with None in fractions."""
        self._slowdown, seconds = timings.slowdown(bits), self.sweep_seconds(bits)
        self._arithmetic = Cause("fractions" if bits is None else "digits")
        needed = self.kept + self.largest * timings.bytes_per_number(bits)
        if needed > self._options.memory_limit:
            raise self._too_large(needed, is_whole=True)
        if _outlasts(seconds, _PRECISE_DOUBT * self._options.time_limit):
            raise self._too_slow(self.seconds + seconds, is_whole=True)
        self.memory = max(self.memory, needed)
        self.seconds += seconds
        self._foresee()

    def _foresee(self) -> None:
        if self._is_running and self.foresight is None and self.seconds > 2 * TRIAL_SECONDS:
            self.foresight = Foresight(self.seconds, self.memory, False)
            if self._planning_seconds is not None:
                raise TrialOverError

    def check_time(self) -> None:
        elapsed = self._meter.seconds
        if elapsed > self._options.time_limit:
            raise self._passed("time")
        if self._options.progress and elapsed - self._reported > _PROGRESS_INTERVAL:
            expected = max(on_this_host(max(self.seconds, self.projected_seconds)), elapsed * 1.1)
            self._reported, self._share = elapsed, max(self._share, elapsed / expected)
            self._options.progress(self._share)

    # Refusing

    def _breach(self) -> Exception | None:
        if limit := self._meter.passed():
            return self._passed(limit)
        elapsed = self._meter.seconds - self._options.start.seconds
        if elapsed > _TRIAL_CLOCK_SECONDS and self._is_running and self._planning_seconds:
            self.foresight = Foresight(self.seconds, self.memory, False)
            return TrialOverError()
        return None

    def _passed(self, limit: Literal["time", "memory"]) -> InferenceError:
        return self._refusal(f"Inference passed {self._meter.describe(limit)}.", limit)

    def _too_slow(self, seconds: float, is_whole: bool = False) -> InferenceError:
        self.projected_seconds = max(self.projected_seconds, seconds)
        return self._foreseen("time", duration(on_this_host(seconds)) if is_whole else None)

    def _too_large(self, count: float, is_whole: bool = False) -> InferenceError:
        count = min(count, 1e300)
        self.projected_memory = max(self.projected_memory, count)
        return self._foreseen("memory", size(count) if is_whole else None)

    def _foreseen(self, limit: Literal["time", "memory"], whole: str | None) -> InferenceError:
        """Only an estimate of the whole is given: where a plan was stopped does not tell it."""
        verb, allowed = "take" if limit == "time" else "need", self._meter.describe(limit)
        if whole is not None:
            return self._refusal(f"Inference would {verb} about {whole}, past {allowed}.", limit)
        return self._refusal(
            f"Inference would {verb} more than {allowed}, perhaps far more.", limit
        )

    def _refusal(self, fact: str, limit: str) -> InferenceError:
        origin, cause = None if self.place is None else self.place.origin, self.cause
        message = f"{fact} {advice(cause, self.supports)} Or raise the {limit} limit."
        shared = shared_reals(cause, self.supports)
        return InferenceError("limit-exceeded", message, origin, shared)


# What an optional plan that is given up leaves as it was.
_UNDONE = (
    "bulk_seconds", "kept", "memory", "largest", "live_variables", "subtracts",
    "projected_seconds", "projected_memory", "_running", "_table",
)  # fmt: skip
