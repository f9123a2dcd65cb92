"""The figures of a run or a fit as one table."""

from collections.abc import Iterator

from sgcl.presentation import figures, intervals, tables
from sgcl.presentation.frames import Cell, Table
from sgcl.results import Figure, Fit, Inference, Posterior

FIRST_COLUMNS = ("name", "kind")
_FIT_COLUMNS = (*FIRST_COLUMNS, "estimate", "standard_error", "low", "high")
_RUN_COLUMNS = (*FIRST_COLUMNS, "mean", "stddev", "low", "high")


def result_table(inference: Inference, array: str | None = None) -> Table:
    """After a fit, a variable's row has its posterior mean and standard deviation."""
    rows = [row for row in _rows(inference) if array in (None, str(row[0]).partition("[")[0])]
    return Table(_FIT_COLUMNS if inference.fit else _RUN_COLUMNS, rows)


def covariance_table(fit: Fit) -> Table:
    names = [each.name for each in fit.parameters]
    rows = [(name, *row) for name, row in zip(names, fit.covariance, strict=True)]
    return Table(("", *names), rows)


def _rows(inference: Inference) -> Iterator[tuple[Cell, ...]]:
    fit, integration = inference.fit, inference.integration
    for kind, estimates in (("parameter", fit.parameters), ("derived", fit.derived)) if fit else ():
        for each in estimates:
            numbers = each.estimate, each.standard_error, *(each.interval or (None, None))
            yield each.name, kind, *map(_number, numbers)
    parameters = [each.posterior for each in integration.parameters] if integration else []
    yield from (_posterior_row(each, "parameter") for each in parameters)
    names = {each.variable for each in parameters}
    others = tables.not_estimated(inference.posteriors, fit)
    yield from (_posterior_row(each, "variable") for each in others if each.variable not in names)


def _posterior_row(posterior: Posterior, kind: str) -> tuple[Cell, ...]:
    interval = intervals.central_interval(posterior)
    ends = (interval.low, interval.high) if interval else (None, None)
    return posterior.variable, kind, *map(_number, (posterior.mean, posterior.stddev, *ends))


def _number(figure: Figure | None) -> float | None:
    return None if figure is None else figures.as_float(figure)
