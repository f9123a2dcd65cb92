"""Figures for numbers whose error is estimated numerically."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from math import floor, isfinite, log10

from sgcl.results import Figure

MOST_DIGITS = 12  # beyond these, sums of many floats agree by chance as often as by merit
_WIDE = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX)
# Half a unit of the last digit goes to rounding, so the error must stay below the other half.
_MARGIN = 2
# The least errors that a fit claims, as shares of a standard error: of an estimate, and of a
# standard error itself. Two ways of differencing can agree better than either is right.
ESTIMATE_ERROR = 1e-7
CURVATURE_ERROR = 1e-6
UNCHECKED_DIGITS = 6  # of a point that is only shown, with no claim to be the best


def digits_within(size: float, error: float) -> int:
    """How many leading digits of a number of this size such an error leaves right."""
    if not (isfinite(error) and isfinite(size)):
        return 0
    if not error or not size:
        return 0 if error else MOST_DIGITS
    return min(max(floor(log10(size)) + 1 + floor(-log10(_MARGIN * error)), 0), MOST_DIGITS)


def figure(value: float, error: float, places: bool = False) -> Figure:
    """`places` counts decimal places for a number below 1."""
    digits = digits_within(max(abs(value), 0.1) if places else abs(value), error)
    return Figure(Decimal(repr(float(value))) if digits else None, digits)


def location(value: float, error: float, spread: float) -> Figure:
    """For a mean or an estimate, which is known well enough if it is 0 within a small error."""
    found = figure(value, error)
    if found.digits or not digits_within(spread, error):
        return found
    return Figure(Decimal(repr(round(float(value), floor(-log10(_MARGIN * error))) + 0.0)), 1)


def evidence(log: float, error: float) -> tuple[Figure, Figure]:
    """The evidence and its log."""
    total = _WIDE.exp(Decimal(repr(float(log))))
    leading = float(total.scaleb(-total.adjusted(), _WIDE))
    digits = digits_within(leading, leading * error)
    return Figure(total if digits else None, digits), figure(log, error, places=True)
