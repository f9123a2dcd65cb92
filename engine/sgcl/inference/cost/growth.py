"""Projects the cost of a plan that has been begun to its end."""

from collections.abc import Callable, Mapping
from functools import cache
from math import exp, lgamma, log
from typing import NamedTuple, TypeAlias

from sgcl.inference.cost import timings

Workload: TypeAlias = tuple[Mapping[object, float], float]  # done at each step, and in all

_STEEPEST = 1.2  # a convolution's cost grows a little faster than the table that it works on


class _Mark(NamedTuple):
    step: object
    seconds: float
    kept: float


class Growth:
    def __init__(
        self, steps: int, workload: Callable[[], Workload], seconds: float, kept: float
    ) -> None:
        self._marks = [_Mark(None, seconds, kept)]
        self._steps = steps
        self._workload = cache(workload)

    def mark(self, step: object, seconds: float, kept: float) -> None:
        self._marks.append(_Mark(step, seconds, kept))

    def projected(self, seconds: float, kept: float) -> tuple[float, float]:
        """Each is taken to be a power of the workload that is done, fitted to the last half."""
        start, *marks = self._marks
        if not marks:
            return seconds, kept
        done, total = self._workload()
        marks = [mark for mark in marks if mark.step in done]
        if not marks:
            return seconds, kept
        half, work = marks[len(marks) // 2], done[marks[-1].step]
        steps_left = max(self._steps - len(marks), 0)

        def grown(first: float, middle: float, now: float, each_step: float) -> float:
            power = 1.0
            if now >= middle > first and work > done[half.step]:
                power = min(
                    log((now - first) / (middle - first), work / done[half.step]), _STEEPEST
                )
            whole: float = first + (now - first) * (total / work) ** power
            return max(whole, now + steps_left * each_step)

        return (
            grown(start.seconds, half.seconds, seconds, timings.WHOLE_STEP),
            grown(start.kept, half.kept, kept, timings.STEP_BYTES),
        )


def passes_to_come(done: int, times: int, rows_before: int, rows: int) -> float:
    """What the rest of some equal passes will cost, in units of the last one.

    A product of j equal functions of d + 1 terms has up to C(j + d, d) terms. Some may coincide,
    so d is taken from the last pass, which multiplied the rows by (j + d) / j.
    """
    degree = done * max(rows / max(rows_before, 1) - 1, 0)

    def log_terms(passes: int, degree: float) -> float:
        return lgamma(passes + degree + 1) - lgamma(passes + 1) - lgamma(degree + 1)

    so_far, in_all = (
        log_terms(each, degree + 1) - log_terms(done, degree) for each in (done, times)
    )
    return exp(min(in_all, 600)) - exp(so_far)
