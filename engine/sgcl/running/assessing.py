"""Checks a model against its data. Whatever is wrong comes back as a diagnostic."""

from __future__ import annotations

from typing import NamedTuple

from sgcl.analysis.check import Analysis
from sgcl.common.diagnostics import Diagnostic
from sgcl.results import Figure, Inference, InferenceError, Options
from sgcl.results.checks import Assessment
from sgcl.running.pipeline import Run, assemble, diagnostic_of
from sgcl.running.studies import Limits, estimates_of, free_parameters, solved, with_findings

_CONFIRMING_SHARE = 0.1  # of the time limit, for the evidence of a model that needs no fit


class Assessed(NamedTuple):
    run: Run  # with the fit, if there is one, and all the diagnostics
    assessment: Assessment | None

    @property
    def text(self) -> str:
        return self.run.text

    @property
    def analysis(self) -> Analysis:
        return self.run.analysis

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return self.run.diagnostics

    @property
    def failed(self) -> bool:
        return self.run.failed


def assess_checked(
    text: str, analysis: Analysis, options: Options, fitted: Inference | None = None
) -> Assessed:
    """`fitted` is the model's fit or run, if that has been made."""
    if analysis.program is None:
        return Assessed(assemble(text, analysis, options), None)
    from sgcl.checking.assessment import LogLikelihood, assess

    limits = Limits(options)
    run = _baseline(text, analysis, limits.rest, fitted)
    if run.failed:
        return Assessed(with_findings(run), None)
    fit, total = run.inference and run.inference.fit, _log_likelihood(run.inference)
    known = None
    if total is not None and total.value is not None:
        size = max(abs(float(total.value)), 1)
        known = LogLikelihood(float(total.value), size * 10.0 ** (1 - total.digits))
    try:
        estimates = estimates_of(fit) if fit else {}
        found = limits.enforce(lambda: assess(analysis, estimates, options, known), "Assessing")
    except InferenceError as error:
        return Assessed(with_findings(run, error), None)
    warnings = (diagnostic_of(notice, "warning") for notice in found.notices)
    return Assessed(with_findings(run, *warnings)._replace(seconds=limits.seconds), found)


def _baseline(text: str, analysis: Analysis, options: Options, fitted: Inference | None) -> Run:
    """The engine's own answer gives the estimates, and confirms the predictions' total."""
    needs_fit = bool(free_parameters(analysis))
    if fitted is not None and (fitted.fit is not None) == needs_fit:
        return assemble(text, analysis, options, fitted)
    if needs_fit:
        return solved(text, analysis, options)
    bare = assemble(text, analysis, options)
    if analysis.parameters:  # effects alone, which a run might have to sample
        return bare
    run = solved(
        text, analysis, options._replace(time_limit=options.time_limit * _CONFIRMING_SHARE)
    )
    if any(each.severity == "error" and each.code != "limit-exceeded" for each in run.diagnostics):
        return run
    return bare._replace(inference=run.inference)


def _log_likelihood(inference: Inference | None) -> Figure | None:
    if inference is None or not inference.finished:
        return None
    return inference.log_total if inference.fit is None else inference.fit.log_likelihood
