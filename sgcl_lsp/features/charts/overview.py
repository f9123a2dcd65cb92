"""All parameters and variables of a result at a glance."""

from collections.abc import Iterator
from functools import cache
from operator import attrgetter, itemgetter

from sgcl.common.diagnostics import Edit
from sgcl.presentation.figures import finite
from sgcl.presentation.report import Json
from sgcl.results import FittedParameter, Inference, Posterior
from sgcl.syntax import tree, walk
from sgcl_lsp.features.charts.abridging import Abridger
from sgcl_lsp.features.charts.figures import figure_json, interval_json, summary_json
from sgcl_lsp.worker.messages import Variant
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.wording import family_of


def overview_question(result: Result) -> Variant | None:
    """A model with no `return` reports every variable."""
    known = result.outcome.at_end.keys() | _final_values(result).keys()
    if known.issuperset(result.snapshot.analysis.variables) or not result.return_place:
        return None
    _, start, end = result.outcome.snapshot.places[-1]
    return result.variant([Edit(start, end, "")], sites=False)


def _final_values(result: Result) -> dict[str, Posterior]:
    """Those of a large model that its run has given: they are set once, and in no branch."""
    if not result.outcome.is_large:
        return {}
    body, sites = result.outcome.snapshot.source.body, result.outcome.set_once

    @cache
    def is_sure(start: int) -> bool:
        *around, _ = walk.statements_at(body, start)
        return all(isinstance(statement, tree.For) for statement, _ in around)

    return {
        name: site.posterior
        for name, site in sites.items()
        if site.posterior and is_sure(site.origin.start)
    }


def overview_json(result: Result, abridger: Abridger) -> list[Json]:
    returned, nothing = set(result.returned), dict.fromkeys(("mean", "stddev", "interval"))
    return [
        (summary_json(found) if found else nothing)
        | {"name": name, "kind": kind, "returned": name in returned}
        | {"integer": isinstance(found, Posterior) and found.integer}
        for name, kind, found in abridger.first(_rows(result), itemgetter(0))
    ]


def _rows(result: Result) -> Iterator[tuple[str, str, FittedParameter | Posterior | None]]:
    question = overview_question(result)
    whole = question and result.outcome.answers[question].inference
    posteriors = [*(whole.posteriors if whole else ()), *result.inference.posteriors]
    by_name = _final_values(result) | {each.variable: each for each in posteriors}
    for name, parameter in result.outcome.parameters.items():
        by_name.pop(name, None)
        yield (
            name,
            "parameter",
            parameter if isinstance(parameter, FittedParameter) else parameter.posterior,
        )
    for name in result.snapshot.analysis.variables:
        posterior = by_name.pop(name, None)
        yield name, "variable", result.estimate(name) or posterior
    for name, posterior in by_name.items():
        if family_of(name) in result.snapshot.effects and not result.at_end(name):
            continue
        kind = "condition" if name in result.outcome.conditions else "expression"
        yield name, kind, result.estimate(name) or posterior


def fit_json(result: Result, abridger: Abridger) -> Json | None:
    fit = result.inference.fit
    if fit is None:
        return None
    parameters, derived = (
        abridger.first(each, attrgetter("name")) for each in (fit.parameters, fit.derived)
    )
    return {
        "logLikelihood": figure_json(fit.log_likelihood, places=True),
        "aic": figure_json(fit.aic),
        "converged": fit.converged,
        "intervals": fit.intervals,
        "withUncertainty": fit.with_uncertainty,
        "parameters": [_estimate_json(result, each) for each in parameters],
        "derived": [
            _estimate_json(result, each) | {"whyNoStandardError": each.why_no_standard_error}
            for each in derived
        ],
    }


def integration_json(inference: Inference) -> Json | None:
    integration = inference.integration
    if integration is None:
        return None
    found: Json = {"method": integration.method, "evaluations": integration.evaluations}
    if sampling := integration.sampling:
        found["sampling"] = {
            "effectiveDraws": finite(float(sampling.effective_draws)) or 0.0,
            "rHat": finite(float(sampling.r_hat)),
            "divergences": int(sampling.divergences),
            "converged": all(notice.code != "not-converged" for notice in inference.notices),
        }
    return found


def _estimate_json(result: Result, fitted: FittedParameter) -> Json:
    return {
        "name": fitted.name,
        "range": result.snapshot.text.range(*result.span(fitted.origin)),
        "estimate": figure_json(fitted.estimate),
        "standardError": figure_json(fitted.standard_error),
        "interval": interval_json(fitted.interval),
    }
