"""The exact values of formulas in many cases, for whatever decides which rows a table has."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from math import floor
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.formula_balls import ball
from sgcl.arithmetic.indices import LARGEST, Ints, Mask, greatest, group_columns
from sgcl.core import Domain
from sgcl.formulas import (
    DEFINITIONS,
    Formula,
    Real,
    UndefinedError,
    apply,
    bounds,
    parts,
    substitution,
)
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.bases import checked_count

_WORD_BITS = 62
_MOST_BITS = 10**8  # in all the cases of one long number
_SUBSTITUTION_SECONDS = 1e-4
FEW_CASES = 64  # so many are worked out one by one, which keeps every cancellation exact


Case: TypeAlias = tuple[tuple[str, int], ...]  # the value of each variable


class InexactError(Exception):
    """A number is irrational, reads a parameter, or is too long."""


class Ratios(NamedTuple):
    """Fractions as int64 or Python's own integers. The bottom is 0 where one is undefined."""

    top: Any
    bottom: Any


@lru_cache(maxsize=1 << 14)
def substituted(value: Real, case: Case) -> Real | None:
    """None where it is undefined."""
    try:
        return substitution(dict(case))(value)
    except (UndefinedError, ZeroDivisionError):
        return None


def in_case(value: Real, case: Case, domain: Domain | None = None) -> Real | None:
    """None where it is undefined or outside its domain, which a `Forbid` has ruled out.

    No `Forbid` covers a formula of parameters. That is left without a value, to be reported if
    the case turns out to have any weight.
    """
    found = substituted(value, case)
    if found is not None and (domain is None or _is_within(found, domain)):
        return found
    unknowns = (part for part in parts([value]) if part.operation == "parameter")
    unknown = next(unknowns, None)
    return None if unknown is None else apply("log", -1 - apply("abs", unknown))


def _is_within(value: Real | int, domain: Domain) -> bool:
    if not isinstance(value, Formula):
        return domain.holds(*value.as_integer_ratio())
    if value.parameters:
        return True
    low, high = bounds(value)
    return (high is None or high >= 0) and not (domain.at_most_one and (low or 0) > 1)


class Cases:
    """Values of some variables: one array for each, with one entry for each case."""

    def __init__(self, columns: Mapping[str, Ints], size: int, budget: Budget) -> None:
        self.columns = columns
        self.size = size
        self.budget = budget
        self._ratios: dict[tuple[Formula, bool], Ratios] = {}
        self._distinct: dict[frozenset[str], tuple[Cases, Ints]] = {}

    def taken(self, places: Ints) -> Cases:
        columns = {name: column[places] for name, column in self.columns.items()}
        return Cases(columns, len(places), self.budget)

    def distinct(self, names: frozenset[str]) -> tuple[Cases, Ints]:
        """The distinct cases of some of the variables, and the place of each case among them."""
        if names not in self._distinct:
            ordered = sorted(names)
            keys = np.array([self.columns[name] for name in ordered]).reshape(-1, self.size)
            examples, places = group_columns(keys)
            columns = dict(zip(ordered, keys[:, examples], strict=True))
            self._distinct[names] = Cases(columns, len(examples), self.budget), places
        return self._distinct[names]

    def __iter__(self) -> Iterator[Case]:
        if self.size > FEW_CASES:
            self.budget.spend(_SUBSTITUTION_SECONDS * self.size, 0)
        for place in range(self.size):
            if place % FEW_CASES == FEW_CASES - 1:
                self.budget.check_time()
            yield tuple((name, column.item(place)) for name, column in self.columns.items())

    def whole(self, value: Real | int) -> Ints:
        """Of a formula that is whole: −1 where it is undefined, and at most `LARGEST`."""
        if not isinstance(value, Formula):
            return np.full(self.size, min(int(value), LARGEST))
        try:
            top, bottom = self.ratios(value, long=True)
        except InexactError:
            ends = (bounds(-1 if (v := substituted(value, c)) is None else v)[1] for c in self)
            top, bottom = np.array([LARGEST if e is None else floor(e) for e in ends], object), 1
        found: Ints = np.where(bottom == 0, -1, top).clip(-LARGEST, LARGEST).astype(np.int64)
        return found

    def counts(self, value: Real | int) -> Ints:
        """The same, where each must be exact."""
        found = self.whole(value)
        checked_count(self.budget, greatest(abs(found)))
        return found

    def truth(self, value: Real) -> tuple[Mask, Mask]:
        """Where a formula is defined and not 0, and where it is 0."""
        if not isinstance(value, Formula):
            return np.full(self.size, value != 0), np.full(self.size, value == 0)
        try:
            top, bottom = self.ratios(value, long=True)
        except InexactError:
            equal, bottom = self._decided("equal", value, Fraction(0))
            top = 1 - equal
        return (top != 0) & (bottom != 0), (top == 0) & (bottom != 0)

    def within(self, value: Real | int, domain: Domain) -> Mask:
        """Where a number is defined and not known to be outside its domain."""
        if not (isinstance(value, Formula) and value.variables) or value.parameters:
            return np.full(self.size, _is_within(value, domain))
        cases, places = self.distinct(value.variables)
        found: Mask
        try:
            top, bottom = cases.ratios(value, long=domain.whole)
            found = (top >= domain.positive) & (bottom == 1 if domain.whole else bottom != 0)
            found &= top <= bottom if domain.at_most_one else True
        except InexactError:
            found = cases._roughly_within(value, domain)
        return found[places]

    def _roughly_within(self, value: Formula, domain: Domain) -> Mask:
        if self.size <= FEW_CASES:
            return np.array([in_case(value, case, domain) is not None for case in self])
        balls = self._balls(value)
        found = _each(lambda each: each.is_finite(), balls)
        doubtful = ~found
        found &= ~(balls < 0) & ~((balls > 1) & domain.at_most_one)
        doubtful |= found & ~(balls > 0)
        rows = doubtful.nonzero()[0]
        found[rows] = [in_case(value, case, domain) is not None for case in self.taken(rows)]
        return found

    def ratios(self, value: Real, long: bool) -> Ratios:
        """Raises `InexactError`, also where it passes 62 bits unless it may be `long`."""
        if not isinstance(value, Formula):
            return Ratios(*(self._constant(part, long) for part in value.as_integer_ratio()))
        if (value, long) not in self._ratios:
            self.budget.check_time()
            self._ratios[value, long] = self._afresh(value, long)
        return self._ratios[value, long]

    def _constant(self, value: int, long: bool) -> Any:
        if value.bit_length() <= _WORD_BITS:
            return np.full(self.size, value)
        if not long:
            raise InexactError
        return np.full(self.size, value, object)

    def _afresh(self, formula: Formula, long: bool) -> Ratios:
        operation = formula.operation
        if operation == "variable":
            return Ratios(self.columns[formula.name], np.ones(self.size, np.int64))
        if operation == "less" or operation == "equal" or operation == "floor":
            return self._decided(operation, *formula.operands)
        if operation == "parameter":
            raise InexactError
        first, *rest = (self.ratios(operand, long) for operand in formula.operands)
        match operation:
            case "sum":
                constant, *shares = (self.ratios(number, long) for number in formula.numbers)
                terms = map(lambda a, b: _product(a, b, long), shares, (first, *rest))
                return reduce(lambda a, b: _combined(np.add, a, b, long), terms, constant)
            case "product":
                return _product(first, rest[0], long)
            case "power":
                return _power(first, rest[0], long)
            case "abs":
                return Ratios(abs(first.top), first.bottom)
            case "min" | "max":
                choose = np.minimum if operation == "min" else np.maximum
                return _combined(choose, first, rest[0], long)
            case "mod":
                divisor = Ratios(rest[0].top + (rest[0].top == 0), rest[0].bottom)
                top, bottom = _combined(np.mod, first, divisor, long)
                return Ratios(top, bottom * (rest[0].top != 0))
        raise InexactError

    def _decided(self, operation: str, *operands: Real) -> Ratios:
        """A comparison or a floor, which is exact even where its operands are not."""
        inner = operands[0] if operation == "floor" else operands[0] - operands[1]
        try:
            top, bottom = self.ratios(inner, long=True)
        except InexactError:
            return self._decided_by_balls(operation, inner)
        if operation == "floor":
            top = top // (bottom + (bottom == 0))
        else:
            top = (top < 0 if operation == "less" else top == 0).astype(np.int64)
        return Ratios(top, (bottom != 0).astype(np.int64))

    def _decided_by_balls(self, operation: str, inner: Real) -> Ratios:
        """Numbers that agree to all the 50 digits of `bounds` are taken to be equal."""
        balls, bottom = self._balls(inner), np.ones(self.size, np.int64)
        if operation == "floor":
            floors = [each.floor().unique_fmpz() if each.is_finite() else None for each in balls]
            doubtful = np.array([each is None for each in floors])
            top = np.array([int(each or 0) for each in floors], object)
        else:
            doubtful = ~((balls < 0) | (balls > 0))
            top = ((balls < 0) & (operation == "less")).astype(np.int64)
        rows = doubtful.nonzero()[0]
        for row, case in zip(rows.tolist(), self.taken(rows), strict=True):
            value = substituted(inner, case)
            low, high = (None, None) if value is None else bounds(value)
            if low is None or high is None:
                bottom[row] = 0
            elif operation == "floor":
                top[row] = floor(high)
            else:
                top[row] = high < 0 if operation == "less" else low <= 0 <= high
        return Ratios(top, bottom)

    def _balls(self, value: Real) -> Any:
        """Balls that hold the values, as an array of objects or one ball for all."""
        self.budget.spend(2e-6 * self.size, 0)
        return np.broadcast_to(np.array(self._ball_parts(value), object), self.size)

    def _ball_parts(self, value: Real) -> Any:
        if not isinstance(value, Formula):
            return np.array(ball(value), object)
        self.budget.check_time()
        operation = value.operation
        if operation == "variable":
            return np.frompyfunc(ball, 1, 1)(self.columns[value.name])
        assert operation != "parameter"
        if operation == "less" or operation == "equal" or operation == "floor":
            top, bottom = self._decided(operation, *value.operands)
            return np.frompyfunc(ball, 1, 1)(top) / bottom
        operands = [self._ball_parts(operand) for operand in value.operands]
        if operation == "sum":
            constant, *shares = map(self._ball_parts, value.numbers)
            return sum((a * b for a, b in zip(operands, shares, strict=True)), constant)
        return np.frompyfunc(DEFINITIONS[operation].ball, len(operands), 1)(*operands)


def at_most(smaller: Real | int, larger: Real | int) -> Real:
    """A formula that is 1 where this holds, and 0 elsewhere."""
    return 1 - apply("less", larger, smaller)


def _each(test: Callable[[Any], bool], items: Any) -> Mask:
    return np.fromiter(map(test, items), np.bool_, len(items))


def _bits(values: Any) -> int:
    return int(abs(values).max()).bit_length()


def _roomy(values: Any, bits: int, long: bool) -> Any:
    """In a type that can hold results of so many bits."""
    if bits <= _WORD_BITS:
        return values
    if not long or bits * len(values) > _MOST_BITS:
        raise InexactError
    return values.astype(object)


def _times(first: Any, second: Any, long: bool) -> Any:
    return _roomy(first, _bits(first) + _bits(second), long) * second


def _reduced(top: Any, bottom: Any) -> Ratios:
    if (bottom == 1).all():
        return Ratios(top, bottom)
    common = np.gcd(top, bottom)
    common = common + (common == 0)
    return Ratios(top // common, bottom // common)


def _product(first: Ratios, second: Ratios, long: bool) -> Ratios:
    return _reduced(_times(first.top, second.top, long), _times(first.bottom, second.bottom, long))


def _combined(function: Callable[..., Any], first: Ratios, second: Ratios, long: bool) -> Ratios:
    """For a function that commutes with scaling, and at most doubles the size."""
    left, right = _times(first.top, second.bottom, long), _times(second.top, first.bottom, long)
    return _reduced(function(left, right), _times(first.bottom, second.bottom, long))


def _power(base: Ratios, exponent: Ratios, long: bool) -> Ratios:
    if (exponent.bottom > 1).any():
        raise InexactError
    counts, inverted = abs(exponent.top), exponent.top < 0
    largest = max(int(abs(base.top).max()), int(base.bottom.max()))
    bits = largest.bit_length() * int(counts.max()) if largest > 1 else 1
    top, bottom = (_roomy(part, bits, long) ** counts for part in base)
    top, bottom = np.where(inverted, bottom, top), np.where(inverted, top, bottom)
    defined = (base.bottom != 0) & (exponent.bottom != 0)
    return Ratios(np.where(bottom < 0, -top, top), abs(bottom) * defined)
