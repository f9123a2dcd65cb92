"""Quantiles and credible intervals, as they are put to people."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sgcl.presentation import figures
from sgcl.results import DEFAULT_LEVELS, PROMISED_DIGITS, Figure, Posterior

MEDIAN = Fraction(1, 2)


class Interval(NamedTuple):
    """Equal-tailed, with both ends included."""

    level: Fraction
    low: Figure
    high: Figure

    @property
    def label(self) -> str:
        return f"{percent(self.level)} interval"


def level_text(level: Fraction) -> str:
    """`0.025`, as a quantile's key in JSON."""
    return figures.show_decimal(_decimal(level))


def percent(level: Fraction) -> str:
    return f"{figures.show_decimal(_decimal(100 * level))}%"


def _decimal(number: Fraction) -> Decimal:
    exact = figures.context(max(17, len(str(number.denominator)) * 4))
    value = exact.divide(number.numerator, number.denominator)
    return exact.normalize(value) if Fraction(value) == number else figures.context(17).plus(value)


def central_levels(level: Fraction) -> tuple[Fraction, Fraction]:
    return (1 - level) / 2, (1 + level) / 2


def with_median(level: Fraction) -> tuple[Fraction, ...]:
    low, high = central_levels(level)
    return low, MEDIAN, high


def central_interval(posterior: Posterior) -> Interval | None:
    """The 95% interval, or else the widest that two of the quantiles make."""
    known = {
        level: figure
        for level, figure in (posterior.quantiles or {}).items()
        if figure.value is not None
    }
    for tail in (DEFAULT_LEVELS[0], *sorted(known)):
        if tail < MEDIAN and tail in known and 1 - tail in known:
            return Interval(1 - 2 * tail, known[tail], known[1 - tail])
    return None


def show_quantile(posterior: Posterior, figure: Figure, digits: int = PROMISED_DIGITS) -> str:
    """A count in full, and a real value with enough digits to tell it from the mean."""
    if posterior.integer and figure.value is not None and figure.value.is_finite():
        return f"{figure.value.to_integral_value():f}"
    return figures.show(figure, figures.mean_digits(posterior, digits))


def show_interval(posterior: Posterior, interval: Interval, digits: int = PROMISED_DIGITS) -> str:
    low, high = (show_quantile(posterior, end, digits) for end in (interval.low, interval.high))
    return f"{low} to {high}"


def quantile_rows(posterior: Posterior, digits: int = PROMISED_DIGITS) -> list[tuple[str, str]]:
    """Labels and texts for a table: the median, the interval, and any other quantile."""
    rest = {q: x for q, x in (posterior.quantiles or {}).items() if x.value is not None}
    rows = []
    if MEDIAN in rest:
        rows.append(("median", show_quantile(posterior, rest.pop(MEDIAN), digits)))
    if interval := central_interval(posterior):
        rows.append((interval.label, show_interval(posterior, interval, digits)))
        for level in central_levels(interval.level):
            del rest[level]
    return rows + [
        (f"{percent(level)} quantile", show_quantile(posterior, figure, digits))
        for level, figure in sorted(rest.items())
    ]
