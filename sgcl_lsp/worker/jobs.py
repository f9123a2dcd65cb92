"""What a worker does with each kind of job."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from sgcl.analysis.check import Analysis, check
from sgcl.analysis.cost import Cost
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.kept import Kept
from sgcl.common.meter import Start
from sgcl.presentation import report
from sgcl.results import Inference, InferenceError, Options, Site, ValueSite
from sgcl.running import assessing, comparing, pipeline, queries
from sgcl.running.reading import Reading, read
from sgcl.syntax import Parser
from sgcl_lsp.worker import affording, messages, questions
from sgcl_lsp.worker.messages import Estimated, Finished, Model, Variant

_WARM_UP = "R ~ Gamma(2, 1); X ~ Poisson(R); observe 1 ~ Binomial(X, 0.5); return X;"


class _Checked(NamedTuple):
    parser: Parser
    model: Model
    reading: Reading
    kept: Kept  # its compiled likelihood and its solution


class _Planned(NamedTuple):
    model: Model
    choice: affording.Choice
    seconds: float


class Jobs:
    """Keeps each document's latest model, since several jobs follow one edit."""

    def __init__(self, loading: Callable[[], AbstractContextManager[None]] = nullcontext) -> None:
        self._loading = loading  # entered while further libraries are imported
        self._latest: dict[str, _Checked] = {}
        self._planned: _Planned | None = None  # kept until the next job, which is often its run
        pipeline.run(_WARM_UP, Options(sites=True))  # loads what the engine imports on demand

    def forget(self, uri: str) -> None:
        self._latest.pop(uri, None)
        if self._planned and self._planned.model.uri == uri:
            self._planned = None

    def do(
        self,
        job: messages.Job[Any],
        progress: Callable[[float], None],
        on_draws: Callable[[float], None] | None = None,
    ) -> object:
        model = job.model
        if not (isinstance(job, messages.Run) and self._planned and self._planned.model == model):
            self._planned = None
        analysis, seconds, rest, stopped = self._read(model)
        if stopped:
            return messages.Failure(analysis.diagnostics[0].message)
        if analysis.program and analysis.parameters:
            with self._loading():
                queries.load(analysis.program, model.options)
        progress(0.0)
        options = model.options._replace(progress=progress, on_draws=on_draws, start=rest)
        kept = self._latest[model.uri].kept
        if isinstance(job, messages.Run):
            seconds += self._planned.seconds if self._planned else 0
            run = affording.run(model.text, analysis, options, seconds, self._take_choice, kept)
            items = analysis.program.items if analysis.program else ()
            return Finished(
                run.inference and _as_shown(run.inference),
                _engine_findings(run),
                run.seconds,
                run.options.sites,
                report.conditions(run),
                tuple(each.origin.start for each in items if each.origin),
                report.to_json(run) if job.reports else None,
            )
        if isinstance(job, messages.Entry):
            entrant = comparing.entrant_checked(job.name, model.text, analysis, options)
            return messages.Entered(entrant, analysis.data_files)
        if analysis.program is None:
            return messages.Failure("A data file changed while the model was being read.")
        if isinstance(job, messages.Check):
            assessed = assessing.assess_checked(model.text, analysis, options, job.fitted)
            return messages.Checked(assessed.assessment, _engine_findings(assessed.run))
        if isinstance(job, messages.Question):
            if isinstance(job.query, Variant):
                return questions.infer_variant(model, job.query, options)
            return questions.answer(analysis.program, job.query, options, kept)
        start = time.perf_counter()
        try:
            choice = affording.choose(analysis.program, options, kept)
        except InferenceError as error:
            refused = pipeline.assemble(model.text, analysis, options, error)
            return Estimated(None, _engine_findings(refused), _largest_part(analysis))
        self._planned = _Planned(model, choice, time.perf_counter() - start)
        run = pipeline.assemble(model.text, analysis, estimate=choice.plan.estimate)
        return Estimated(choice.plan.estimate, _engine_findings(run), _largest_part(analysis))

    def _take_choice(self) -> affording.Choice | None:
        planned, self._planned = self._planned, None
        return planned.choice if planned else None

    def _read(self, model: Model) -> Reading:
        latest = self._latest.get(model.uri)
        if latest and latest.model.reads_as(model):
            return latest.reading._replace(rest=Start())
        self._latest.pop(model.uri, None)  # a parser that is interrupted is not used again
        parser = latest.parser if latest else Parser()
        del latest
        check_tree = partial(check, folder=model.folder, unroll=model.unroll, strict=model.strict)
        reading = read(model.text, model.options, check_tree, parser.parse)
        if not reading.stopped:
            self._latest[model.uri] = _Checked(parser, model, reading, Kept())
        return reading


def _largest_part(analysis: Analysis) -> Cost | None:
    """None where it says nothing new."""
    part, whole = analysis.largest_part, analysis.cost
    return part if part and (part.variables, part.order) != (whole.variables, whole.order) else None


def _engine_findings(run: pipeline.Run) -> tuple[Diagnostic, ...]:
    checker = set(run.analysis.diagnostics)
    return tuple(found for found in run.diagnostics if found not in checker)


def _as_shown(inference: Inference) -> Inference:
    """Only a statement's last pass is drawn. Of the others, the moments are listed."""

    def brief(site: Site, following: Site) -> Site:
        if isinstance(site, ValueSite) and isinstance(following, ValueSite):
            is_last = site.origin.start != following.origin.start or not following.posterior
            if site.posterior and not is_last:
                moments = site.posterior._replace(masses=None, density=None, atoms=None)
                return site._replace(posterior=moments)
        return site

    sites = inference.sites
    return inference._replace(sites=(*map(brief, sites, sites[1:]), *sites[-1:]))
