"""All parameters and variables of a result at a glance."""

from collections.abc import Iterator

from sgcl.common.diagnostics import Edit
from sgcl.presentation.report import Json
from sgcl.results import FittedParameter, Posterior
from sgcl_lsp.features.charts.figures import credible_interval, figure_json, interval_json
from sgcl_lsp.worker.messages import Variant
from sgcl_lsp.workspace.result import Result


def overview_question(result: Result) -> Variant | None:
    """A model with no `return` reports every variable."""
    if all(map(result.at_end, result.snapshot.analysis.variables)) or not result.return_place:
        return None
    _, start, end = result.outcome.snapshot.places[-1]
    return result.variant([Edit(start, end, "")], sites=False)


def overview_json(result: Result) -> list[Json]:
    returned = set(result.returned)
    return [row | {"returned": row["name"] in returned} for row in _rows(result)]


def _rows(result: Result) -> Iterator[Json]:
    snapshot, question = result.snapshot, overview_question(result)
    whole = question and result.outcome.answers[question].inference
    posteriors = [*(whole.posteriors if whole else ()), *result.inference.posteriors]
    by_name = {each.variable: each for each in posteriors}
    for name in snapshot.parameters:
        by_name.pop(name, None)
        parameter = result.parameter(name)
        if isinstance(parameter, FittedParameter):
            yield _fitted_row(parameter, "parameter")
        else:
            yield _row(name, "parameter", parameter and parameter.posterior)
    for name in snapshot.analysis.variables:
        posterior, fitted = by_name.pop(name, None), result.estimate(name)
        yield _fitted_row(fitted, "variable") if fitted else _row(name, "variable", posterior)
    for name, posterior in by_name.items():
        kind = "condition" if name in result.outcome.conditions else "expression"
        fitted = result.estimate(name)
        yield _fitted_row(fitted, kind) if fitted else _row(name, kind, posterior)


def _fitted_row(fitted: FittedParameter, kind: str) -> Json:
    return _row(fitted.name, kind, None) | {
        "mean": figure_json(fitted.estimate),
        "stddev": figure_json(fitted.standard_error),
        "interval": interval_json(fitted.interval),
    }


def _row(name: str, kind: str, posterior: Posterior | None) -> Json:
    return {
        "name": name,
        "kind": kind,
        "integer": posterior is not None and posterior.integer,
        "mean": posterior and figure_json(posterior.mean),
        "stddev": posterior and figure_json(posterior.stddev),
        "interval": posterior and interval_json(credible_interval(posterior)),
    }


def fit_json(result: Result) -> Json | None:
    fit = result.inference.fit
    return fit and {
        "logLikelihood": figure_json(fit.log_likelihood, places=True),
        "aic": figure_json(fit.aic),
        "converged": fit.converged,
        "intervals": fit.intervals,
        "parameters": [_estimate_json(result, each) for each in fit.parameters],
        "derived": [
            _estimate_json(result, each) | {"whyNoStandardError": each.why_no_standard_error}
            for each in fit.derived
        ],
    }


def _estimate_json(result: Result, fitted: FittedParameter) -> Json:
    return {
        "name": fitted.name,
        "range": result.snapshot.text.range(*result.span(fitted.origin)),
        "estimate": figure_json(fitted.estimate),
        "standardError": figure_json(fitted.standard_error),
        "interval": interval_json(fitted.interval),
    }
