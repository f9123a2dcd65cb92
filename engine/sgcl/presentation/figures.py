"""Figures as text and as floats. Nothing here gives a digit that does not hold."""

import math
import sys
from collections.abc import Callable
from decimal import (
    MAX_EMAX,
    MIN_EMIN,
    ROUND_CEILING,
    ROUND_FLOOR,
    ROUND_HALF_EVEN,
    Context,
    Decimal,
)
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from sgcl.common.wording import counted
from sgcl.results import PROMISED_DIGITS, Figure, Inference, Posterior

Bounds: TypeAlias = tuple[Decimal | None, Decimal | None]

# A decimal of this length survives the trip through a double, so `repr` adds no digit of its own.
FLOAT_DIGITS = sys.float_info.dig
_SMALLEST_FLOAT = Decimal(sys.float_info.min)
_LARGEST_FLOAT = Decimal(sys.float_info.max)


@cache
def context(digits: int, rounding: str = ROUND_HALF_EVEN) -> Context:
    """Decimal arithmetic with any exponent, whatever context the caller's thread has."""
    return Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])


def digits_of_bits(bits: int) -> int:
    return max(1, math.floor(bits * math.log10(2)))


def rounded(figure: Figure, digits: int, *, places: bool = False) -> Decimal | None:
    """The value to at most so many digits, or None if it has none.

    `places` is for a skewness or a log evidence, whose digits below 1 are decimal places.
    """
    value, held = figure.value, figure.digits
    if value is not None and not value.is_finite():
        return value
    if value is None or held < 1:
        return None
    if places and value and value.adjusted() < 0:
        last_place, held = -held, held + value.adjusted() + 1
        if held < 1:
            return context(1).quantize(value, Decimal((0, (1,), last_place))) or Decimal(0)
    return context(min(held, digits)).plus(value) if value else Decimal(0)


def fits_float(value: Decimal | None) -> bool:
    return not value or (
        value.is_finite() and _SMALLEST_FLOAT <= value.copy_abs() <= _LARGEST_FLOAT
    )


def as_float(figure: Figure, *, places: bool = False) -> float | None:
    """Below the range of a double this is 0, and above it infinite."""
    value = figure.value if figure.is_sampled else rounded(figure, FLOAT_DIGITS, places=places)
    if value is None:
        return None
    number = float(value)
    return 0.0 if abs(number) < sys.float_info.min else number


def finite(number: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return number if number is not None and math.isfinite(number) else None


def outward_floats(bounds: Bounds) -> tuple[float, float]:
    """Doubles that enclose the bounds, read as doubles or as the decimals that they print as."""
    low, high = bounds
    return (
        -math.inf if low is None else _float_below(low),
        math.inf if high is None else 0.0 - _float_below(high.copy_negate()),
    )


def _float_below(value: Decimal) -> float:
    number = float(value)
    while max(Decimal.from_float(number), Decimal(repr(number))) > value:
        number = math.nextafter(number, -math.inf)
    return number + 0.0


def outward_decimals(bounds: Bounds, digits: int) -> Bounds:
    low, high = bounds
    return (
        None if low is None else context(digits, ROUND_FLOOR).normalize(low),
        None if high is None else context(digits, ROUND_CEILING).normalize(high),
    )


def show_decimal(value: Decimal, whole_digits: int = PROMISED_DIGITS) -> str:
    """Plain where that is short and pads to no more than `whole_digits`; else with an exponent."""
    if not value:
        return "0"
    if not value.is_finite():
        return "undefined" if value.is_nan() else "∞" if value > 0 else "-∞"
    if -5 < value.adjusted() < max(whole_digits, len(value.as_tuple().digits)):
        return f"{value:f}"
    return f"{value:e}".replace("e+", "e")


def show(figure: Figure, digits: int = PROMISED_DIGITS, *, places: bool = False) -> str:
    """The figure to so many digits; its bounds where it has no value; else a question mark."""
    if figure.value is not None and not figure.value.is_finite():
        return show_decimal(figure.value)
    whole_digits = min(figure.digits, FLOAT_DIGITS)
    if figure.value and digits <= figure.value.adjusted() < whole_digits:
        digits = figure.value.adjusted() + 1  # 1234567 reads better than 1.23457e6
    value = rounded(figure, digits, places=places)
    if value is None:
        return "?" if figure.bounds is None else show_bounds(figure.bounds, digits)
    # Zeros at the end say how far a figure is known; they go only if all that is known is zeros.
    if figure.digits >= PROMISED_DIGITS and value == rounded(figure, figure.digits, places=places):
        value = context(digits).normalize(value)
    return show_decimal(value, whole_digits)


def show_in_full(
    figure: Figure,
    digits: int,
    *,
    places: bool = False,
    bound_digits: int | None = None,
    longest_fraction: float = math.inf,
) -> str:
    """The figure with all that is known of it: its fraction, or its enclosure."""
    text = show(figure, digits, places=places)
    if figure.value is None or not figure.value.is_finite():
        return text
    if figure.exact is not None:
        fraction = show_fraction(figure.exact)
        if len(fraction) > longest_fraction:
            return text
        return fraction if figure.exact.denominator == 1 else f"{fraction} ≈ {text}"
    if figure.bounds is not None:
        return f"{text} in {show_bounds(figure.bounds, bound_digits or max(digits, 12))}"
    return text


def show_bounds(bounds: Bounds, digits: int = PROMISED_DIGITS) -> str:
    low, high = outward_decimals(bounds, digits)
    left = "(-∞" if low is None else f"[{show_decimal(low)}"
    right = "∞)" if high is None else f"{show_decimal(high)}]"
    return f"{left}, {right}"


def show_fraction(fraction: Fraction) -> str:
    # Decimal has no limit on the length of an integer, where `str` stops at 4,300 digits.
    numerator = f"{Decimal(fraction.numerator):f}"
    if fraction.denominator == 1:
        return numerator
    return f"{numerator}/{Decimal(fraction.denominator):f}"


def show_seconds(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{max(seconds * 1000, 1):.0f} ms"
    for unit, size, below in (("s", 1, 120), ("min", 60, 120), ("h", 3600, 48)):
        if seconds / size < below:
            return f"{seconds / size:.{1 if seconds / size < 10 else 0}f} {unit}"
    days = seconds / 86400
    return f"{days:.0f} days" if days < 366 else "over a year"


def is_point_mass(posterior: Posterior) -> bool:
    return posterior.skewness is None and posterior.variance.value == 0


def mean_digits(posterior: Posterior, digits: int) -> int:
    """So many digits, or more where the mean needs them to be told apart within its spread."""
    mean, spread = posterior.mean.value, posterior.stddev.value
    if not mean or not mean.is_finite() or (spread and not spread.is_finite()):
        return digits
    wanted = mean.adjusted() - spread.adjusted() + 2 if spread else 0
    if is_point_mass(posterior):  # rounded to a whole number, it would pass for one
        wanted = mean.adjusted() + 4
    return max(digits, min(wanted, FLOAT_DIGITS))


def chance_digits(chance: Figure, digits: int) -> int:
    """So many digits, or more where a probability would be rounded to 1."""
    rest = chance.value and context(FLOAT_DIGITS).subtract(1, chance.value)
    return max(digits, min(1 - rest.adjusted(), FLOAT_DIGITS)) if rest else digits


def mean_and_spread(posterior: Posterior, digits: int = 4) -> str:
    """The mean and the standard deviation, short enough for the end of a line."""
    if posterior.mean.value is None and posterior.mean.bounds is not None:
        return f"mean in {show_bounds(posterior.mean.bounds, digits)}"
    if is_point_mass(posterior):
        shown = mean_digits(posterior, max(digits, PROMISED_DIGITS))
        return f"{show(posterior.mean, shown)} (certain)"
    mean = show(posterior.mean, mean_digits(posterior, digits))
    return f"{mean} ± {show(posterior.stddev, digits)}"


def moments(posterior: Posterior) -> dict[str, Figure | None]:
    return {
        "mean": posterior.mean,
        "variance": posterior.variance,
        "stddev": posterior.stddev,
        "skewness": posterior.skewness,
        "kurtosis": posterior.kurtosis,
    }


def counts_places(name: str) -> bool:
    return name in ("skewness", "log_total", "log_evidence", "log_likelihood")


def moment_rows(
    posterior: Posterior, digits: int = PROMISED_DIGITS, describe: Callable[..., str] = show
) -> list[tuple[str, str]]:
    """Labels and texts for a table. A point mass has no skewness or kurtosis to list."""
    rows = [
        ("mean", describe(posterior.mean, mean_digits(posterior, digits))),
        ("std. deviation", describe(posterior.stddev, digits)),
        ("variance", describe(posterior.variance, digits)),
    ]
    if posterior.skewness is not None:
        rows.append(("skewness", describe(posterior.skewness, digits, places=True)))
    if posterior.kurtosis is not None:
        rows.append(("kurtosis", describe(posterior.kurtosis, digits)))
    return rows


def describe_arithmetic(inference: Inference) -> str:
    """As it reads after "Computed with"."""
    if inference.integration is not None:
        method = "sampling" if inference.integration.sampling else "numerical integration"
        return f"{method}, good to about {counted(inference.digits, 'digit')}"
    if inference.fit is not None:
        return (
            f"numerical maximisation, from {counted(inference.fit.evaluations, 'exact likelihood')}"
        )
    if inference.arithmetic == "rational":
        numbers = "exact fractions"
    elif inference.arithmetic == "float":
        numbers = "64-bit floats"
    else:
        numbers = f"{inference.bits}-bit ball arithmetic"
    if not inference.finished:
        return f"{numbers}, bounds only"
    if inference.arithmetic == "rational":
        return numbers
    if inference.digits < PROMISED_DIGITS:
        return f"{numbers}, only the digits shown hold"
    return f"{numbers}, at least {inference.digits} digits hold"
