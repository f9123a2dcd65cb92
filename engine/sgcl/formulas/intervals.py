"""Bounds on the value of a formula."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from sgcl.formulas.nodes import Formula, Real, parts
from sgcl.formulas.ranges import Interval, add, greater, negated, power, times
from sgcl.formulas.table import DEFINITIONS


class _Bounded:
    """The formulas whose bounds are known."""

    def __contains__(self, formula: object) -> bool:
        return isinstance(formula, Formula) and formula.known_bounds is not None


def bounds(value: Real | int, variables: Mapping[str, Interval] | None = None) -> Interval:
    """Both ends included, wherever the formula is defined. They may be far from tight."""
    if not isinstance(value, Formula):
        return value, value
    if value.known_bounds is not None:
        return value.known_bounds
    found: dict[Formula, Interval] = {}

    def of(operand: Real) -> Interval:
        if not isinstance(operand, Formula):
            return operand, operand
        return operand.known_bounds or found[operand]

    for formula in parts([value], _Bounded()):
        operation = formula.operation
        if formula.name:
            interval = (variables or {}).get(formula.name, (0, None))
        elif operation == "sum":
            terms = [(term, times(of(term), of(share))) for term, share in formula.terms]
            interval = add(of(formula.numbers[0]), _total(terms))
        elif operation == "product" and formula.operands[0] is formula.operands[1]:
            interval = power(of(formula.operands[0]), (2, 2))
        else:
            interval = DEFINITIONS[operation].range(*map(of, formula.operands))
        found[formula] = interval
        if not formula.variables:
            formula.known_bounds = interval
    return of(value)


def is_nonnegative(value: Real | int) -> bool:
    """Whether its bounds show that."""
    low = bounds(value)[0]
    return low is not None and low >= 0


def is_chance(value: Real | int) -> bool:
    """Whether its bounds show that it lies within [0, 1]."""
    low, high = bounds(value)
    return low is not None and high is not None and low >= 0 and high <= 1


def _total(terms: list[tuple[Formula, Interval]]) -> Interval:
    """Of the multiples of (x = 1), (x = 2) and so on, those of one value at most are not 0."""
    found: Interval = (0, 0)
    tests: dict[Real, dict[Real, Interval]] = {}
    for term, interval in terms:
        if (test := _test(term)) is None:
            found = add(found, interval)
        else:
            by_value = tests.setdefault(test[0], {})
            by_value[test[1]] = add(by_value.get(test[1], (0, 0)), interval)
    for by_value in tests.values():
        each = list(by_value.values())
        low, high = reduce(add, each)
        each.append((0, 0))
        least, most = reduce(greater, map(negated, each))[1], reduce(greater, each)[1]
        low = low if low is None or least is None else max(low, -least)
        found = add(found, (low, high if high is None or most is None else min(high, most)))
    return found


def _test(term: Formula) -> tuple[Real, ...] | None:
    """A formula and a fraction, if the term is 0 unless they are equal."""
    for factor in term.operands if term.operation == "product" else (term,):
        match factor:
            case Formula(operation="equal", operands=(_, Fraction())):
                return factor.operands
    return None
