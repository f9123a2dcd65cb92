"""Gives up the posterior at every line where it would cost the user the result itself."""

import time
from collections.abc import Callable
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.check import Analysis
from sgcl.common.kept import Kept
from sgcl.results import InferenceError, Options
from sgcl.running import pipeline, queries
from sgcl_lsp.worker.messages import out_of_time

_REFUSED = "limit-exceeded"
# Hints are not worth a wait of so many seconds that is also so many times the result's own.
_LONG_SECONDS, _LONG_FACTOR = 30.0, 10
# Of the time limit. The rest is kept for the result alone, which takes about a third as long.
_SHARE_WITH_SITES = 2 / 3


class Choice(NamedTuple):
    sites: bool
    plan: queries.Plan


def choose(program: core.Program, options: Options, kept: Kept | None) -> Choice:
    """Raises `InferenceError` if the model is refused either way."""
    if not options.sites:
        return Choice(False, queries.plan(program, options, kept))
    affordable = _affordable_plan(program, options, kept)
    if affordable and affordable.estimate.seconds <= _LONG_SECONDS:
        return Choice(True, affordable)
    alone = queries.plan(program, options._replace(sites=False), kept)
    if affordable and affordable.estimate.seconds <= _LONG_FACTOR * alone.estimate.seconds:
        return Choice(True, affordable)
    return Choice(False, alone)


def _affordable_plan(
    program: core.Program, options: Options, kept: Kept | None
) -> queries.Plan | None:
    try:
        plan = queries.plan(program, options, kept)
    except InferenceError as error:
        if error.code != _REFUSED:
            raise
        return None
    in_time = plan.estimate.seconds <= options.time_limit * _SHARE_WITH_SITES
    return plan if in_time and plan.estimate.memory <= options.memory_limit else None


def run(
    text: str,
    analysis: Analysis,
    options: Options,
    seconds: float,
    take_choice: Callable[[], Choice | None] = lambda: None,
    kept: Kept | None = None,
) -> pipeline.Run:
    """`seconds` were spent on checking and planning. The run's options say if it has sites.

    An earlier choice is taken, not passed, so that no caller holds on to a plan that is given up.
    """
    start, limit, choice = time.perf_counter(), options.time_limit, take_choice()

    def spent() -> float:
        return time.perf_counter() - start

    def attempt(sites: bool, allowed: float, plan: queries.Plan | None) -> pipeline.Run:
        wanted = options._replace(sites=sites, time_limit=allowed)
        return pipeline.run_checked(text, analysis, wanted, seconds + spent(), plan, kept)

    if choice is None and analysis.program is not None:
        try:
            choice = choose(analysis.program, options, kept)
        except InferenceError as error:
            return pipeline.assemble(text, analysis, options, error)
    if choice is None or not choice.sites:
        return attempt(False, limit, choice and choice.plan)
    found = attempt(True, limit * _SHARE_WITH_SITES, choice.plan)
    if found.inference or all(each.code != _REFUSED for each in found.diagnostics):
        return found
    del choice
    allowed = limit - spent()
    if allowed > 0:
        found = attempt(False, round(allowed, 1) or allowed, None)
    if found.inference is None and spent() > limit * _SHARE_WITH_SITES:
        # The engine's own message would give a part of the limit as the whole.
        late = InferenceError(_REFUSED, out_of_time(limit).message)
        return pipeline.assemble(text, analysis, options, late)
    return found
