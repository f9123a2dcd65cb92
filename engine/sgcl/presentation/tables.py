"""What a result says, as rows of text that the terminal, Python and notebooks lay out."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from sgcl.common.printable import padded, width
from sgcl.presentation import figures, intervals
from sgcl.results import PROMISED_DIGITS, Fit, FittedParameter, Posterior

Row: TypeAlias = tuple[str, ...]

DERIVED_TITLE = "Functions of the parameters, by the delta method"
_FIT_DIGITS = 4


def aligned(rows: Sequence[Sequence[str]], least: int = 0) -> list[str]:
    widths = [max(least, *map(width, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(padded, row, widths)).rstrip() for row in rows]


def overview_rows(
    posteriors: Sequence[Posterior],
    digits: int = PROMISED_DIGITS,
    describe: Callable[..., str] = figures.show,
) -> list[Row]:
    """A heading, then a row for each posterior with its mean, spread and quantiles."""
    quantiles = [dict(intervals.quantile_rows(posterior, digits)) for posterior in posteriors]
    labels = list(dict.fromkeys(label for each in quantiles for label in each))
    if len(labels) > 1 and "median" in labels:
        labels.remove("median")
    rows = [
        (
            posterior.variable,
            describe(posterior.mean, figures.mean_digits(posterior, digits)),
            describe(posterior.stddev, digits),
            *(own.get(label, "") for label in labels),
        )
        for posterior, own in zip(posteriors, quantiles, strict=True)
    ]
    return [("", "mean", "std. deviation", *labels), *rows]


def estimate_digits(parameter: FittedParameter) -> int:
    """Enough to tell the estimate from the ends of its interval."""
    value, error = parameter.estimate.value, parameter.standard_error
    if not value or not value.is_finite() or error is None or not error.value:
        return _FIT_DIGITS
    return max(_FIT_DIGITS, value.adjusted() - error.value.adjusted() + 2)


def estimate_and_error(parameter: FittedParameter) -> str:
    """Short enough for the end of a line."""
    estimate = figures.show(parameter.estimate, estimate_digits(parameter))
    if parameter.standard_error is None:
        return f"{estimate} (no standard error)"
    return f"{estimate} ± {figures.show(parameter.standard_error, _FIT_DIGITS)}"


def fit_rows(fit: Fit) -> list[Row]:
    """A heading, then a row for each parameter."""
    kind = "profile interval" if fit.intervals == "profile" else "interval"
    return _estimate_rows(fit.parameters, f"{level_label(fit)} {kind}")


def derived_rows(fit: Fit) -> list[Row]:
    """A heading, then a row for each returned function of the parameters."""
    kind = "Wald interval" if fit.intervals == "profile" else "interval"
    return _estimate_rows(fit.derived, f"{level_label(fit)} {kind}")


def level_label(fit: Fit) -> str:
    return f"{100 * fit.level:.10g}%"


def derived_notes(fit: Fit) -> list[str]:
    """The sentences that go below `derived_rows`."""
    notes = [
        f"`{each.name}` has no standard error. {each.why_no_standard_error}"
        for each in fit.derived
        if each.why_no_standard_error
    ]
    if fit.intervals == "profile" and any(each.interval for each in fit.derived):
        notes.append("These intervals are Wald's, not by profile likelihood.")
    return notes


def not_estimated(posteriors: Sequence[Posterior], fit: Fit | None) -> list[Posterior]:
    """Without those that have a row in the fit's tables, and would only pass for certain."""
    estimated = {each.name for each in (*fit.parameters, *fit.derived)} if fit else set()
    return [each for each in posteriors if each.variable not in estimated]


def _estimate_rows(parameters: Sequence[FittedParameter], interval: str) -> list[Row]:
    rows: list[Row] = [("", "estimate", "std. error", interval)]
    for parameter in parameters:
        digits, error = estimate_digits(parameter), parameter.standard_error
        ends = [figures.show(end, digits) for end in parameter.interval or ()]
        rows.append(
            (
                parameter.name,
                figures.show(parameter.estimate, digits),
                "none" if error is None else figures.show(error, _FIT_DIGITS),
                " to ".join(ends) or "none",
            )
        )
    return rows


def given_words(fit: Fit | None) -> str:
    """What follows "Posterior of N" in a title."""
    if fit is None:
        return ""
    return ", with the estimates' uncertainty" if fit.with_uncertainty else " at the estimates"


def fit_title(fit: Fit) -> str:
    if fit.converged:
        return "Maximum likelihood estimates"
    return "The fit did not converge. These are the best values found, not estimates"


def likelihood_rows(fit: Fit) -> list[tuple[str, str]]:
    """Two decimal places at least, since models are compared by differences."""

    def digits(value: object) -> int:
        return max(PROMISED_DIGITS, len(str(value).lstrip("-").partition(".")[0]) + 2)

    log_likelihood = figures.show(fit.log_likelihood, digits(fit.log_likelihood.value), places=True)
    return [
        ("log-likelihood", log_likelihood),
        ("AIC", figures.show(fit.aic, digits(fit.aic.value))),
    ]
