"""Interval arithmetic on fractions."""

from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from math import floor
from typing import Any, TypeAlias

from sgcl.formulas.balls import ball, ends_of, working_at

Bound: TypeAlias = int | Fraction | None  # None where there is none
Interval: TypeAlias = tuple[Bound, Bound]

EVERYTHING: Interval = (None, None)
# Exponentials and logs are taken to 60 digits and widened by far more than their rounding. That
# tells two constants apart unless they agree to some 50 digits.
_DECIMALS = Context(prec=60)
_SLACK = Fraction(1, 10**54)
_BALL_BITS = 200
_LARGEST_EXPONENT = 5000  # e^5000 has about as many digits as a constant may
_LARGEST_POWER_BITS = 20_000


def negated(interval: Interval) -> Interval:
    low, high = interval
    return None if high is None else -high, None if low is None else -low


def add(first: Interval, second: Interval) -> Interval:
    low, high = (
        None if left is None or right is None else left + right
        for left, right in zip(first, second, strict=True)
    )
    return low, high


def greater(first: Interval, second: Interval) -> Interval:
    low = max((end for end in (first[0], second[0]) if end is not None), default=None)
    return low, None if first[1] is None or second[1] is None else max(first[1], second[1])


def lesser(first: Interval, second: Interval) -> Interval:
    return negated(greater(negated(first), negated(second)))


def absolute(interval: Interval) -> Interval:
    low, high = greater(interval, negated(interval))
    return max(low or 0, 0), high


def floored(interval: Interval) -> Interval:
    low, high = interval
    return None if low is None else floor(low), None if high is None else floor(high)


def remainder(_: Interval, divisor: Interval) -> Interval:
    """It has the sign of the divisor."""
    return lesser(divisor, (0, 0))[0], greater(divisor, (0, 0))[1]


def compared(first: Interval, second: Interval, if_less: int) -> Interval:
    """Of a comparison that is 0 where the first is the greater."""
    low, high = add(second, negated(first))
    if low is not None and low > 0:
        return if_less, if_less
    return (0, 0) if high is not None and high < 0 else (0, 1)


def times(first: Interval, second: Interval) -> Interval:
    finite: list[int | Fraction] = []
    infinite: set[bool] = set()  # the signs of the infinite products
    for left, left_up in zip(first, (False, True), strict=True):
        for right, right_up in zip(second, (False, True), strict=True):
            if left is not None and right is not None:
                finite.append(left * right)
            elif left == 0 or right == 0:
                finite.append(0)
            else:
                positive = left_up if left is None else left > 0
                infinite.add(positive == (right_up if right is None else right > 0))
    return None if False in infinite else min(finite), None if True in infinite else max(finite)


def inverse(interval: Interval) -> Interval:
    low, high = interval
    if low is not None and low >= 0:
        return 1 / Fraction(high) if high else 0, 1 / Fraction(low) if low else None
    if high is not None and high <= 0:
        return negated(inverse(negated(interval)))
    return EVERYTHING


def power(base: Interval, exponent: Interval) -> Interval:
    whole = exponent[0]
    if whole is not None and whole == exponent[1] and whole.denominator == 1:
        if whole < 0:
            return inverse(power(base, (-whole, -whole)))
        low, high = base if whole % 2 else absolute(base)
        sizes = [part.bit_length() for end in base if end for part in end.as_integer_ratio()]
        if (max(sizes, default=0) - 1) * whole < _LARGEST_POWER_BITS:
            count = int(whole)
            return None if low is None else low**count, None if high is None else high**count
    sizes_of = exp(times(log(absolute(base)), exponent))
    if base[0] is not None and base[0] >= 0:
        return sizes_of
    return negated(sizes_of)[0], sizes_of[1]


def _rounded(function: Callable[[Decimal], Decimal], value: int | Fraction, side: int) -> Fraction:
    found = Fraction(function(_DECIMALS.divide(*value.as_integer_ratio())))
    return found + side * _SLACK * (abs(found) + (function == _DECIMALS.ln))


def exp(interval: Interval) -> Interval:
    low, high = interval
    least: Bound = 0
    if low is not None and low > -_LARGEST_EXPONENT:
        least = _rounded(_DECIMALS.exp, min(low, _LARGEST_EXPONENT), -1) if low else 1
    if high is None or high > _LARGEST_EXPONENT:
        return least, None
    return least, _rounded(_DECIMALS.exp, max(high, -_LARGEST_EXPONENT), 1) if high else 1


def log(interval: Interval) -> Interval:
    low, high = (
        None if end is None or end <= 0 else 0 if end == 1 else _rounded(_DECIMALS.ln, end, side)
        for end, side in zip(interval, (-1, 1), strict=True)
    )
    return low, high


def logistic(interval: Interval) -> Interval:
    return inverse(add(exp(negated(interval)), (1, 1)))


def by_balls(function: Callable[..., Any], limits: Interval, *operands: Interval) -> Interval:
    """Of any function whose values lie within the limits. It is tight for narrow operands."""
    balls = []
    if any(low is None or high is None for low, high in operands):
        return limits
    with working_at(_BALL_BITS):
        for low, high in operands:
            balls.append(ball(low or 0).union(ball(high or 0)))
        return _clipped(ends_of(function(*balls)), limits)


def rising(function: Callable[[Any], Any], limits: Interval, interval: Interval) -> Interval:
    """Of a function that never falls, and tends to these limits."""
    low, high = (by_balls(function, limits, (end, end)) for end in interval)
    return low[0], high[1]


def _clipped(interval: Interval, limits: Interval) -> Interval:
    return greater(interval, limits)[0], lesser(interval, limits)[1]
