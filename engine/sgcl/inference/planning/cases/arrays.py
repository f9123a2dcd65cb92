"""Formulas and products of factors in many cases, as arrays of any arithmetic.

The cases are valid ones. Whole arrays are multiplied and added wherever the form allows.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import assert_never

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import Scalar
from sgcl.distributions.factors import (
    Choose,
    Exp,
    Factor,
    Multichoose,
    Over,
    OverFactorial,
    Pick,
    Power,
    Rising,
)
from sgcl.formulas import Formula, Real, apply, bounds, is_whole, parts, power, scaled_part
from sgcl.inference.planning.bases import or_one, raised
from sgcl.inference.planning.cases.values import FEW_CASES, Cases, InexactError, in_case

# C(n, k) is a product of k factors up to this k, as the factorials of many n are long numbers.
_SHORT_PRODUCT = 32


def product_in(numbers: Numbers, factors: Sequence[Factor], cases: Cases) -> Array:
    """One entry for each case."""
    found = reduce(mul, [_factor(numbers, factor, cases) for factor in factors] or [_one(numbers)])
    return _for_each(found, cases.size)


def _for_each(array: Array, size: int) -> Array:
    return array if array.shape[0] == size else array[np.zeros(size, np.int64)]


def _one(numbers: Numbers) -> Array:
    return numbers.integers(np.ones(1, np.bool_))


def _varies(value: Real | int) -> bool:
    return isinstance(value, Formula) and bool(value.variables)


def _has_parameters(value: Real | int) -> bool:
    return isinstance(value, Formula) and bool(value.parameters)


def _is_negative(value: Real | int) -> bool:
    return not _has_parameters(value) and (bounds(value)[1] or 0) < 0


def _is_whole(value: Real | int) -> bool:
    return is_whole(value, lambda _: True)


def _factor(numbers: Numbers, factor: Factor, cases: Cases) -> Array:
    match factor:
        case Power(base, exponent):
            return _power(numbers, base, exponent, cases)
        case Exp(exponent):
            return _formula(numbers, apply("exp", exponent), cases)
        case Choose(total, chosen, divides):
            counts = cases.counts(chosen)
            if isinstance(total, int):
                found = numbers.binomials_of(total, counts)
            else:
                found = _binomials(numbers, cases.counts(total), counts)
            return numbers.reciprocal(found) if divides else found
        case Multichoose(kinds, chosen):
            counts = cases.counts(chosen)
            if _varies(kinds) and _is_whole(kinds):
                return _binomials(numbers, (cases.counts(kinds) + counts - 1).clip(0), counts)
            return _rising(numbers, kinds, counts, cases) * numbers.inverse_factorials(counts)
        case Rising(first, length):
            return _rising(numbers, first, cases.counts(length), cases)
        case Over(inner):
            return numbers.reciprocal(_factor(numbers, inner, cases))
        case OverFactorial(count):
            return numbers.inverse_factorials(cases.counts(count))
        case Pick(options, place):
            parts = [_for_each(_formula(numbers, each, cases), cases.size) for each in options]
            cells = cases.counts(place) * cases.size + np.arange(cases.size)
            return numbers.concatenate(parts)[cells]
    assert_never(factor)


def _rising(numbers: Numbers, first: Real | int, counts: Ints, cases: Cases) -> Array:
    if not _varies(first):
        return numbers.rising(first, counts)
    start, found = _formula(numbers, first, cases), _one(numbers)
    for step in range(greatest(counts)):
        cases.budget.check_time()
        found = found * or_one(numbers, start + numbers.integers(np.array([step])), counts > step)
    return found


def _binomials(numbers: Numbers, totals: Ints, chosen: Ints) -> Array:
    most = greatest(chosen)
    if most > _SHORT_PRODUCT or greatest(totals) < _SHORT_PRODUCT**2:
        return numbers.binomials(totals, chosen)
    found, run = numbers.inverse_factorials(chosen), 62 // greatest(totals).bit_length()
    for start in range(0, most, run):  # as many factors at a time as fit a machine word
        steps = np.arange(start, min(start + run, most))[:, None]
        terms = np.where(steps < chosen, (totals - steps).clip(0), 1)
        found = found * numbers.integers(terms.prod(axis=0))
    return found


def _power(numbers: Numbers, base: Real | int, exponent: Real | int, cases: Cases) -> Array:
    if exponent == 1 or not _is_whole(exponent):
        return _formula(numbers, power(base, exponent), cases)
    counts = cases.counts(exponent)
    if not isinstance(base, Formula) or not base.variables:
        return numbers.constant_powers(base, counts)
    distinct, places = cases.distinct(base.variables)
    if distinct.size <= FEW_CASES:
        return numbers.powers(_scalars(numbers, base, distinct), places, counts)
    return raised(numbers, _formula(numbers, base, cases), counts)


def _scalars(numbers: Numbers, value: Formula, cases: Cases) -> list[Scalar]:
    return [numbers.scalars.of(in_case(value, case) or 0) for case in cases]


def _signed(numbers: Numbers, sizes: Array, negative: Mask) -> Array:
    return sizes * numbers.signs(negative) if negative.any() else sizes


def _formula(numbers: Numbers, value: Real | int, cases: Cases) -> Array:
    """One entry for each case, or one for all."""
    if not isinstance(value, Formula) or not value.variables:
        negative = _is_negative(value)
        size = numbers.array([numbers.scalars.of(-value if negative else value)])
        return _signed(numbers, size, np.array([negative]))
    distinct, places = cases.distinct(value.variables)
    one_by_one = distinct.size <= FEW_CASES or _divides_by_zero(value, distinct)
    found = None if one_by_one else _by_arrays(numbers, value, distinct)
    if found is None:
        values = [in_case(value, case) or Fraction(0) for case in distinct]
        signs = [_is_negative(each) for each in values]
        sizes = [numbers.scalars.of(-v if s else v) for v, s in zip(values, signs, strict=True)]
        found = _signed(numbers, numbers.array(sizes), np.array(signs))
    return _for_each(found, distinct.size)[places]


def _divides_by_zero(value: Formula, cases: Cases) -> bool:
    """Only a formula of parameters can, in valid cases."""
    powers = [part.operands for part in parts([value]) if part.operation == "power"]
    divisors = [base for base, exponent in powers if _is_negative(exponent) and _varies(base)]
    return bool(value.parameters) and any(
        cases.truth(base)[1].any() for base in divisors if not _has_parameters(base)
    )


def _by_arrays(numbers: Numbers, value: Formula, cases: Cases) -> Array | None:
    try:
        top, bottom = (part.astype(np.int64) for part in cases.ratios(value, long=False))
    except (InexactError, OverflowError):
        return _by_operation(numbers, value, cases)
    found = _signed(numbers, numbers.integers(abs(top)), top < 0)
    return found * numbers.reciprocal(numbers.integers(bottom)) if greatest(bottom) > 1 else found


def _by_operation(numbers: Numbers, value: Formula, cases: Cases) -> Array | None:
    first, scalars = value.operands[0], numbers.scalars
    if value.operation == "sum":
        terms = [
            _formula(numbers, term, cases) * _formula(numbers, share, cases)
            for term, share in value.terms
        ]
        constant = value.numbers[0]
        return reduce(add, terms + [_formula(numbers, constant, cases)] * bool(constant))
    if value.operation == "product":
        return _formula(numbers, first, cases) * _formula(numbers, value.operands[1], cases)
    if value.operation == "logistic":
        return numbers.reciprocal(_one(numbers) + _formula(numbers, apply("exp", -first), cases))
    if value.operation == "exp":
        assert isinstance(first, Formula)
        return _exponential(numbers, first, cases)
    if value.operation != "power":
        return None
    exponent = value.operands[1]
    if _is_whole(exponent):
        if _varies(first) or (bounds(first)[0] or 0) < 0:
            return raised(numbers, _formula(numbers, first, cases), cases.counts(exponent))
        return numbers.constant_powers(first, cases.counts(exponent))
    if _varies(exponent) or (bases := _each_ratio(numbers, first, cases)) is None:
        return None
    return numbers.array([scalars.power(base, exponent) for base in bases])


def _each_ratio(numbers: Numbers, value: Real, cases: Cases) -> list[Scalar] | None:
    try:
        top, bottom = cases.ratios(value, long=False)
    except InexactError:
        return None
    of = numbers.scalars.of
    return [of(a) / of(b) for a, b in zip(top.tolist(), bottom.tolist(), strict=True)]


def _exponential(numbers: Numbers, exponent: Formula, cases: Cases) -> Array | None:
    """exp(c·n) is exp(c)^n for a whole n, and that of a sum is a product."""
    if exponent.operation == "sum" and scaled_part(exponent)[1] is exponent:
        terms = [exponent.numbers[0], *(term * share for term, share in exponent.terms)]
        return reduce(mul, [_formula(numbers, apply("exp", term), cases) for term in terms])
    constant, varying = _apart(exponent)
    try:
        top, bottom = cases.ratios(varying, long=False)
    except InexactError:
        return None
    scalars = numbers.scalars
    if greatest(bottom) == 1:
        return numbers.powers([scalars.exp(scalars.of(constant))], 0, top.astype(np.int64))
    scale = scalars.of(constant)
    return numbers.array(
        [scalars.exp(scale * x) for x in _each_ratio(numbers, varying, cases) or ()]
    )


def _apart(value: Real) -> tuple[Real, Real]:
    """As a product of what reads no variable and the rest."""
    if not isinstance(value, Formula) or not value.variables:
        return value, Fraction(1)
    share, rest = scaled_part(value)
    if rest.operation != "product":
        return share, rest
    (first, left), (second, right) = map(_apart, rest.operands)
    return share * first * second, left * right
