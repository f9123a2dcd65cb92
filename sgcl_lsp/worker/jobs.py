"""What a worker does with each kind of job."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from sgcl import core
from sgcl.analysis.check import Analysis, check
from sgcl.common.diagnostics import Diagnostic
from sgcl.inference.queries import engine
from sgcl.presentation import report
from sgcl.results import InferenceError, Options
from sgcl.running import pipeline
from sgcl.syntax import Parser
from sgcl_lsp.worker import messages
from sgcl_lsp.worker.messages import Answer, Estimated, Finished, Model, Query

_WARM_UP = "R ~ Gamma(2, 1); X ~ Poisson(R); observe 1 ~ Binomial(X, 0.5); return X;"


class _Checked(NamedTuple):
    parser: Parser
    model: Model
    analysis: Analysis
    seconds: float


class _Planned(NamedTuple):
    model: Model
    plan: engine.Plan
    seconds: float


class Jobs:
    """Keeps each document's latest model, since several jobs follow one edit."""

    def __init__(self) -> None:
        self._latest: dict[str, _Checked] = {}
        self._planned: _Planned | None = None  # kept until the next job, which is often its run
        pipeline.run(_WARM_UP, Options(sites=True))  # loads what the engine imports on demand

    def forget(self, uri: str) -> None:
        self._latest.pop(uri, None)
        if self._planned and self._planned.model.uri == uri:
            self._planned = None

    def do(self, job: messages.Job[Any], progress: Callable[[float], None]) -> object:
        plan, planning_seconds = self._take_plan(job)
        _, model, analysis, seconds = self._check(job.model)
        progress(0.0)
        options = model.options._replace(progress=progress)
        if isinstance(job, messages.Run):
            run = pipeline.run_checked(
                model.text, analysis, options, seconds + planning_seconds, plan
            )
            return Finished(run.inference, _engine_findings(run), run.seconds), report.to_json(run)
        if analysis.program is None:
            return messages.Failure("A data file changed while the model was being read.")
        if isinstance(job, messages.Question):
            return _answer(analysis.program, job.query, options)
        start = time.perf_counter()
        try:
            plan = engine.plan(analysis.program, options)
        except InferenceError as error:
            return Estimated(None, (pipeline.diagnostic_of(error, "error"),))
        if plan.query:
            self._planned = _Planned(model, plan, time.perf_counter() - start)
        run = pipeline.assemble(model.text, analysis, estimate=plan.estimate)
        return Estimated(plan.estimate, _engine_findings(run))

    def _take_plan(self, job: messages.Job[Any]) -> tuple[engine.Plan | None, float]:
        planned, self._planned = self._planned, None
        if planned and isinstance(job, messages.Run) and planned.model == job.model:
            return planned.plan, planned.seconds
        return None, 0.0

    def _check(self, model: Model) -> _Checked:
        latest = self._latest.get(model.uri)
        if latest and latest.model._replace(options=model.options) == model:
            return latest._replace(model=model)
        parser = latest.parser if latest else Parser()
        source = parser.parse(model.text)
        start = time.perf_counter()
        analysis = check(source, folder=model.folder, unroll=model.unroll)
        self._latest[model.uri] = _Checked(parser, model, analysis, time.perf_counter() - start)
        return self._latest[model.uri]


def _engine_findings(run: pipeline.Run) -> tuple[Diagnostic, ...]:
    checker = set(run.analysis.diagnostics)
    return tuple(found for found in run.diagnostics if found not in checker)


def _answer(program: core.Program, query: Query, options: Options) -> Answer:
    origin = program.end if query.start is None else _last_execution(program.body, query.start)
    if origin is None:
        return Answer()
    options = options._replace(sites=False)
    try:
        if query.asks == "observation":
            chance = engine.observation_probability(program, origin, options)
            return Answer(origin.passes, probability=chance)
        posterior = engine.posterior_at(program, origin, query.asks, options, query.variable)
    except InferenceError as error:
        return Answer(origin.passes, problem=error.message)
    return Answer(origin.passes, posterior)


def _last_execution(block: core.Block, start: int) -> core.Origin | None:
    for index in reversed(range(len(block.statements))):
        statement = block.statements[index]
        inner: list[core.Block] = []
        if isinstance(statement, core.Branch):
            for arm in statement.arms:
                if arm.origin.start == start:
                    return arm.origin
            inner = [statement.otherwise, *(arm.body for arm in statement.arms)]
        elif block.origins[index].start == start:
            return block.origins[index]
        elif isinstance(statement, core.Normalize):
            inner = [statement.body]
        elif isinstance(statement, core.While):
            inner = list(statement.passes)
        for body in reversed(inner):
            if found := _last_execution(body, start):
                return found
    return None
