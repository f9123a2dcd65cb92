"""What assessing, simulating and comparing share: a fit for its estimates alone, and limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from sgcl.analysis.check import Analysis
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.meter import Meter, Start
from sgcl.common.watchdog import guarded
from sgcl.results import Fit, InferenceError, Options
from sgcl.running.pipeline import Run, diagnostic_of, run_checked

_Found = TypeVar("_Found")


def free_parameters(analysis: Analysis) -> list[str]:
    return [each.name for each in analysis.parameters if not each.is_effect]


def solved(text: str, analysis: Analysis, options: Options) -> Run:
    """Its fit, or with no free parameter its evidence. What the model returns is not computed."""
    free, program = free_parameters(analysis), analysis.program
    counts = [name for name, each in analysis.supports.items() if each.integer]
    names = free or counts[-1:] or list(program.supports if program else ())
    brief = options._replace(
        fit=bool(free), variable=next(iter(names), None), masses=False, levels=(), sites=False
    )
    return run_checked(text, analysis, brief)


def estimates_of(fit: Fit) -> dict[str, float]:
    unknown = [each for each in fit.parameters if each.estimate.value is None]
    for each in unknown:
        message = f"`{each.name}` has no estimate. Give it a value, as in `--set {each.name}=…`."
        raise InferenceError("not-converged", message, each.origin)
    return {each.name: float(each.estimate.value or 0) for each in fit.parameters}


class Limits:
    """The time and memory of one command, over all its stages."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._meter = Meter(options.time_limit, options.memory_limit, options.start)

    @property
    def rest(self) -> Options:
        return self._options._replace(start=self._meter.so_far())

    @property
    def seconds(self) -> float:
        return self._meter.seconds

    def enforce(self, work: Callable[[], _Found], doing: str) -> _Found:
        def breach() -> InferenceError | None:
            if (limit := self._meter.passed()) is None:
                return None
            message = f"{doing} passed {self._meter.describe(limit)}. Raise it, or use fewer data."
            return InferenceError("limit-exceeded", message)

        try:
            return guarded(work, breach)
        except MemoryError:
            message = f"{doing} needs more memory than the machine has free."
            raise InferenceError("limit-exceeded", message) from None


def with_findings(run: Run, *found: Diagnostic | InferenceError) -> Run:
    added = (diagnostic_of(f, "error") if isinstance(f, InferenceError) else f for f in found)
    ordered = sorted(dict.fromkeys((*run.diagnostics, *added)), key=lambda each: each.start)
    return run._replace(diagnostics=tuple(ordered), options=run.options._replace(start=Start()))
