"""The log of a formula, taken apart so that nothing in it overflows or underflows.

The log of a chance near 1 keeps its relative precision, so that 1 − p and p^n follow from it.
"""

from fractions import Fraction
from functools import reduce

from sgcl.formulas.functions import apply
from sgcl.formulas.intervals import bounds, is_nonnegative
from sgcl.formulas.nodes import Formula, Real, node, scaled_part, total
from sgcl.formulas.table import DEFINITIONS

_ONE = Fraction(1)
_FAR = Fraction(-10_000)  # stands for the log of 0
_MOST_TERMS = 4  # a longer sum is cheaper as it stands, and seldom has only extreme terms


def log_of(value: Real) -> Real:
    """Like `log`, it has no value where the formula is negative."""
    terms: list[tuple[Real, Fraction]] = []
    pending = [(value, _ONE)]
    while pending:
        part, exponent = pending.pop()
        if not isinstance(part, Formula):
            terms.append((apply("log", part), exponent))
        elif factors := _factors(part):
            pending += [(factor, exponent * power) for factor, power in factors]
        else:
            terms.append((_of_factor(part), exponent))
    return total(terms)


def _factors(value: Formula) -> list[tuple[Real, Fraction]]:
    """With their exponents. One of them at most may be negative, and then the whole is."""
    share, rest = scaled_part(value)
    if rest is not value:
        return [(share, _ONE), (rest, _ONE)] if share > 0 else []
    operands = value.operands
    if value.operation == "product" and any(map(is_nonnegative, operands)):
        return [(operand, _ONE) for operand in operands]
    if value.operation == "power" and isinstance(operands[1], Fraction):
        return [(operands[0], operands[1])] if is_nonnegative(operands[0]) else []
    return []


def _of_factor(value: Formula) -> Real:
    operation, operands = value.operation, value.operands
    if operation == "sum":
        return _of_sum(value)
    if operation == "exp":
        return operands[0]
    if operation == "product" and operands[0] is operands[1]:
        return 2 * apply("log_abs", operands[0])
    if operation == "power" and _has_log(*operands):
        return operands[1] * log_of(operands[0])
    if operation == "rest" and _is_log_linear(-operands[0]):
        return apply("log_any", log_of(-operands[0]))
    if not value.name and (own := DEFINITIONS[operation]).log:
        given = (_log_or_far(x) if at in own.logged else x for at, x in enumerate(operands))
        return apply(own.log, *given)
    return node("log", (value,))


def _log_or_far(value: Real) -> Real:
    return _FAR if value == 0 else log_of(value)


def _has_log(base: Real, exponent: Real) -> bool:
    """A circuit's log of 0 is finite, which would spoil a small power of a covariate that is 0."""
    if not isinstance(base, Formula):
        return base > 0
    may_be_zero = bool(base.name) and bounds(base)[0] == 0
    is_count = isinstance(exponent, Formula) and bool(exponent.name) and is_nonnegative(exponent)
    if is_count or not isinstance(exponent, Formula):  # a whole power may hide a sign
        return is_nonnegative(base)
    return not may_be_zero


def _is_log_linear(value: Real) -> bool:
    if not isinstance(value, Formula) or value.name or value.operation == "exp":
        return is_nonnegative(value)
    factors = _factors(value)
    return bool(factors) and all(_is_log_linear(factor) for factor, _ in factors)


def _of_sum(value: Formula) -> Real:
    constant, terms = value.numbers[0], [term * share for term, share in value.terms]
    if constant >= 0 and len(terms) <= _MOST_TERMS and all(map(is_nonnegative, terms)):
        if constant or len(terms) > 1:
            found = reduce(lambda *pair: apply("log_sum", *pair), map(log_of, terms))
            scale = apply("log", constant or 1)
            return scale - apply("log_logistic", scale - found) if constant else found
    elif not constant and len(terms) == 2:
        for larger, smaller in (terms, terms[::-1]):
            if is_nonnegative(larger) and is_nonnegative(-smaller):
                ratio = log_of(-smaller) - (found := log_of(larger))
                return found + node("log", (-apply("expm1", ratio),))
    return node("log", (value,))


def rest_of(chance: Real) -> Real:
    """1 − chance."""
    rest = 1 - chance
    if not isinstance(rest, Formula) or rest.operation != "sum" or not rest.numbers[0]:
        return rest
    assert isinstance(chance, Formula)
    if chance.operation == "rest":
        return apply("exp", chance.operands[0])
    return rest if chance.operation == "sum" else apply("rest", log_of(chance))
