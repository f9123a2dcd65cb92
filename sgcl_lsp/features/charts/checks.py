"""The checks of a fit, for a rootogram and a plot of residuals."""

from collections import defaultdict
from statistics import NormalDist

from sgcl.presentation.checks import verdict
from sgcl.presentation.figures import finite
from sgcl.presentation.report import Json
from sgcl.results.checks import LineCheck, Prediction
from sgcl_lsp.features.charts.abridging import Abridger
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.wording import name_observation

_NORMAL = NormalDist()


def checks_json(result: Result, abridger: Abridger) -> list[Json] | None:
    assessment = result.outcome.assessment
    if assessment is None:
        return None
    by_line = defaultdict(list)
    for seen in assessment.observations:
        by_line[seen.origin.start].append(seen)
    return [
        _check_json(result, line, by_line[line.origin.start], abridger) for line in assessment.lines
    ]


def _check_json(
    result: Result, line: LineCheck, seen: list[Prediction], abridger: Abridger
) -> Json:
    order = sorted(range(len(seen)), key=lambda at: seen[at].residual)
    quantiles = [(at, (rank + 0.5) / len(seen)) for rank, at in enumerate(order)]
    return {
        "range": result.snapshot.text.range(*result.span(line.origin)),
        "verdict": verdict(line),
        "misfit": line.misfit and line.misfit.message,
        "count": line.count,
        "frequencies": {
            "from": line.first,
            "width": line.width,
            "observed": line.observed,
            "expected": line.expected,
        },
        "observations": [
            _observation_json(seen[at]) | {"normalQuantile": _NORMAL.inv_cdf(level)}
            for at, level in sorted(abridger.with_tails(quantiles, "observe"))
        ],
    }


def _observation_json(seen: Prediction) -> Json:
    figures = ("mean", "variance", "probability", "below", "residual")
    named = {name: finite(getattr(seen, name)) for name in figures}
    return {"name": name_observation(seen), "value": seen.value, **named}
