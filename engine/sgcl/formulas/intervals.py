"""Bounds on the value of a formula, by interval arithmetic on fractions."""

from collections.abc import Callable, Mapping
from decimal import Context, Decimal
from fractions import Fraction
from functools import reduce
from math import floor
from typing import TypeAlias, assert_never

from sgcl.formulas.nodes import Bound, Formula, Function, Real, parts

Interval: TypeAlias = tuple[Bound, Bound]

_EVERYTHING: Interval = (None, None)
# Exponentials and logs are taken to 60 digits and widened by far more than their rounding. That
# tells two constants apart unless they agree to some 50 digits.
_DECIMALS = Context(prec=60)
_SLACK = Fraction(1, 10**54)
_LARGEST_EXPONENT = 5000  # e^5000 has about as many digits as a constant may
_LARGEST_POWER_BITS = 20_000


def bounds(value: Real | int, variables: Mapping[str, Interval] | None = None) -> Interval:
    """Both ends included, wherever the formula is defined. They may be far from tight."""
    if not isinstance(value, Formula):
        return value, value
    if value.known_bounds is not None:
        return value.known_bounds
    found: dict[Formula, Interval] = {}

    def of(operand: Real) -> Interval:
        return found[operand] if isinstance(operand, Formula) else (operand, operand)

    for formula in parts([value]):
        if formula.known_bounds is not None:
            found[formula] = formula.known_bounds
            continue
        operation = formula.operation
        if operation == "variable" or operation == "parameter":
            interval = (variables or {}).get(formula.name, (0, None))
        elif operation == "sum":
            terms = [(term, _times(found[term], of(share))) for term, share in formula.terms]
            interval = _add(of(formula.numbers[0]), _total(terms))
        elif operation == "product" and formula.operands[0] is formula.operands[1]:
            interval = _power(of(formula.operands[0]), (2, 2))
        else:
            interval = _function(operation, *map(of, formula.operands))
        found[formula] = interval
        if not formula.variables:
            formula.known_bounds = interval
    return found[value]


def _total(terms: list[tuple[Formula, Interval]]) -> Interval:
    """Of the multiples of (x = 1), (x = 2) and so on, those of one value at most are not 0."""
    found: Interval = (0, 0)
    tests: dict[Real, dict[Real, Interval]] = {}
    for term, interval in terms:
        if (test := _test(term)) is None:
            found = _add(found, interval)
        else:
            by_value = tests.setdefault(test[0], {})
            by_value[test[1]] = _add(by_value.get(test[1], (0, 0)), interval)
    for by_value in tests.values():
        each = list(by_value.values())
        low, high = reduce(_add, each)
        each.append((0, 0))
        least, most = reduce(_greater, map(_negated, each))[1], reduce(_greater, each)[1]
        low = low if low is None or least is None else max(low, -least)
        found = _add(found, (low, high if high is None or most is None else min(high, most)))
    return found


def _test(term: Formula) -> tuple[Real, ...] | None:
    """A formula and a fraction, if the term is 0 unless they are equal."""
    for factor in term.operands if term.operation == "product" else (term,):
        match factor:
            case Formula(operation="equal", operands=(_, Fraction())):
                return factor.operands
    return None


def _function(function: Function, first: Interval, *rest: Interval) -> Interval:
    low, high = first
    second = rest[0] if rest else _EVERYTHING
    match function:
        case "product":
            return _times(first, second)
        case "power":
            return _power(first, second)
        case "exp":
            return _exp(first)
        case "expm1":
            return _add(_exp(first), (-1, -1))
        case "log":
            return _log(first)
        case "log1p":
            return _log(_add(first, (1, 1)))
        case "logistic":
            return _inverse(_add(_exp(_negated(first)), (1, 1)))
        case "abs":
            return max(_greater(first, _negated(first))[0] or 0, 0), _reach(first)
        case "floor":
            return None if low is None else floor(low), None if high is None else floor(high)
        case "max":
            return _greater(first, second)
        case "min":
            return _negated(_greater(_negated(first), _negated(second)))
        case "mod":  # it has the sign of the divisor
            return _negated(_greater(_negated(second), (0, 0)))[0], _greater(second, (0, 0))[1]
        case "less" | "equal":
            low, high = _add(second, _negated(first))
            if low is not None and low > 0:
                return (1, 1) if function == "less" else (0, 0)
            return (0, 0) if high is not None and high < 0 else (0, 1)
        case "log_rising" | "log_kummer":
            return _EVERYTHING
    assert_never(function)


def _negated(interval: Interval) -> Interval:
    low, high = interval
    return None if high is None else -high, None if low is None else -low


def _add(first: Interval, second: Interval) -> Interval:
    low, high = (
        None if left is None or right is None else left + right
        for left, right in zip(first, second, strict=True)
    )
    return low, high


def _greater(first: Interval, second: Interval) -> Interval:
    low = max((end for end in (first[0], second[0]) if end is not None), default=None)
    return low, None if first[1] is None or second[1] is None else max(first[1], second[1])


def _reach(interval: Interval) -> Bound:
    return _greater(interval, _negated(interval))[1]


def _times(first: Interval, second: Interval) -> Interval:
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


def _inverse(interval: Interval) -> Interval:
    low, high = interval
    if low is not None and low >= 0:
        return 1 / Fraction(high) if high else 0, 1 / Fraction(low) if low else None
    if high is not None and high <= 0:
        return _negated(_inverse(_negated(interval)))
    return _EVERYTHING


def _power(base: Interval, exponent: Interval) -> Interval:
    whole = exponent[0]
    if whole is not None and whole == exponent[1] and whole.denominator == 1:
        if whole < 0:
            return _inverse(_power(base, (-whole, -whole)))
        low, high = base if whole % 2 else _function("abs", base)
        sizes = [part.bit_length() for end in base if end for part in end.as_integer_ratio()]
        if (max(sizes, default=0) - 1) * whole < _LARGEST_POWER_BITS:
            count = int(whole)
            return None if low is None else low**count, None if high is None else high**count
    sizes_of = _exp(_times(_log(_function("abs", base)), exponent))
    if base[0] is not None and base[0] >= 0:
        return sizes_of
    return _negated(sizes_of)[0], sizes_of[1]


def _rounded(function: Callable[[Decimal], Decimal], value: int | Fraction, side: int) -> Fraction:
    found = Fraction(function(_DECIMALS.divide(*value.as_integer_ratio())))
    return found + side * _SLACK * (abs(found) + (function == _DECIMALS.ln))


def _exp(interval: Interval) -> Interval:
    low, high = interval
    least: Bound = 0
    if low is not None and low > -_LARGEST_EXPONENT:
        least = _rounded(_DECIMALS.exp, min(low, _LARGEST_EXPONENT), -1) if low else 1
    if high is None or high > _LARGEST_EXPONENT:
        return least, None
    return least, _rounded(_DECIMALS.exp, max(high, -_LARGEST_EXPONENT), 1) if high else 1


def _log(interval: Interval) -> Interval:
    low, high = (
        None if end is None or end <= 0 else 0 if end == 1 else _rounded(_DECIMALS.ln, end, side)
        for end, side in zip(interval, (-1, 1), strict=True)
    )
    return low, high
