"""Algebra on the formula of a returned expression: its cases, its roots and its derivative."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from sgcl.formulas import Formula, Real, apply, parts, power, substitution, total
from sgcl.inference.densities.numerics.working import NoDensityError

_ZERO, _ONE = Fraction(0), Fraction(1)
_MOST_CASES = 64
_UNSOLVED = "its formula cannot be solved for one of the real variables in it"

_Polynomial: TypeAlias = list[Real]  # from the constant term up
_Ratio: TypeAlias = tuple[_Polynomial, _Polynomial]


class Guard(NamedTuple):
    comparison: Formula  # `less` or `equal`
    holds: bool

    @property
    def gap(self) -> Real:
        """It is below 0 where `less` holds."""
        return self.comparison.operands[0] - self.comparison.operands[1]


class Solution(NamedTuple):
    """Formulas for the unknown. Some may be spurious, or have no value."""

    roots: list[Real]  # where the equation holds
    poles: list[Real]  # where its sides may cross without meeting


def reads(value: Real, names: Collection[str]) -> bool:
    return isinstance(value, Formula) and not value.variables.isdisjoint(names)


def replaced(value: Real, new: Mapping[Formula, Real]) -> Real:
    """With other values for some of its parts."""
    return substitution({}, new)(value)


def smooth_cases(value: Real, names: Collection[str]) -> list[tuple[tuple[Guard, ...], Real]]:
    """Formulas with no jump or corner in these variables, and where each is the value."""
    found: list[tuple[tuple[Guard, ...], Real]] = []
    pending: list[tuple[tuple[Guard, ...], Real]] = [((), value)]
    while pending:
        guards, rest = pending.pop()
        rough = ("less", "equal", "abs", "min", "max", "floor", "mod")
        corner = next((p for p in parts([rest]) if p.operation in rough and reads(p, names)), None)
        if corner is None:
            found.append((guards, rest))
            continue
        if len(found) + len(pending) > _MOST_CASES or corner.operation in ("floor", "mod"):
            raise NoDensityError("its formula has too many jumps")
        test, outcomes = _outcomes(corner)
        for holds, outcome in zip((True, False), outcomes, strict=True):
            if isinstance(test, Formula) and Guard(test, not holds) not in guards:
                pending.append(((*guards, Guard(test, holds)), replaced(rest, {corner: outcome})))
            elif test == holds:
                pending.append((guards, replaced(rest, {corner: outcome})))
    return found


def _outcomes(corner: Formula) -> tuple[Real, tuple[Real, Real]]:
    """A comparison, and the value where it holds and where it does not."""
    first, second = corner.operands[0], corner.operands[-1]
    if corner.operation == "abs":
        return apply("less", first, 0), (-first, first)
    if corner.operation == "min":
        return apply("less", first, second), (first, second)
    if corner.operation == "max":
        return apply("less", first, second), (second, first)
    return corner, (_ONE, _ZERO)


def solved(value: Real, target: Real, name: str) -> Solution:
    """Where a smooth formula equals a target that does not read the variable `name`.

    The formula must be a ratio of polynomials, of degree 2 at most, in one part. That part is the
    variable, or a function that can be undone, of a formula that can be solved in turn.
    """
    if not reads(value, [name]):
        return Solution([], [])
    assert isinstance(value, Formula)
    if value.operation == "variable":
        return Solution([target], [])
    inner = [each for each in value.operands if isinstance(each, Formula) and reads(each, [name])]
    if len(inner) == 1:
        unknown, (roots, poles) = inner[0], _undone(value, inner[0], target)
    else:
        unknown, (roots, poles) = _as_quadratic(value, target, name)
    at_roots = [solved(unknown, root, name) for root in roots]
    at_poles = [solved(unknown, pole, name) for pole in poles]
    breaks = [x for each in at_roots for x in each.poles]
    breaks += [x for each in at_poles for x in (*each.roots, *each.poles)]
    return Solution([x for each in at_roots for x in each.roots], list(dict.fromkeys(breaks)))


def zeros(values: Iterable[Real], name: str) -> list[Real]:
    """Where any of these smooth formulas may change its sign."""
    solutions = [solved(value, _ZERO, name) for value in values]
    return [*dict.fromkeys(x for each in solutions for x in (*each.roots, *each.poles))]


def _undone(value: Formula, inner: Formula, target: Real) -> Solution:
    """The values of one operand for which a function gives the target."""
    other = next((each for each in value.operands if each is not inner), _ONE)
    try:
        match value.operation:
            case "sum":
                share = dict(value.terms)[inner]
                return Solution([(target - (value - inner * share)) / share], [])
            case "product":
                return Solution([target / other], [])
            case "exp":
                return Solution([apply("log", target)], [])
            case "log":
                return Solution([apply("exp", target)], [])
            case "logistic":
                return Solution([apply("log", target) - apply("log", 1 - target)], [])
            case "power" if value.operands[1] is inner:
                return Solution([apply("log", target) / apply("log", other)], [])
            case "power":
                size = power(apply("abs", target), 1 / other) if target != 0 else _ZERO
                return Solution([size, -size], [_ZERO])
    except ArithmeticError:  # the target is a constant that the function never gives
        return Solution([], [])
    raise NoDensityError(_UNSOLVED)


def _as_quadratic(value: Formula, target: Real, name: str) -> tuple[Formula, Solution]:
    unknowns = set(_irrational_parts(value, name))
    if len(unknowns) != 1 or value in unknowns:
        raise NoDensityError(_UNSOLVED)
    (unknown,) = unknowns
    top, bottom = _ratio(value, unknown, name)
    roots = _zeros(_sum(top, _times(bottom, [-target])))
    return unknown, Solution(roots, _zeros(bottom))


def _is_rational(value: Formula) -> bool:
    if value.operation == "power":
        return value.operands[1] in (-2, -1, 2)
    return value.operation in ("sum", "product")


def _irrational_parts(value: Real, name: str) -> Iterator[Formula]:
    if isinstance(value, Formula) and name in value.variables:
        if not _is_rational(value):
            yield value
            return
        for operand in value.operands:
            yield from _irrational_parts(operand, name)


def _ratio(value: Real, unknown: Formula, name: str) -> _Ratio:
    if value is unknown:
        return [_ZERO, _ONE], [_ONE]
    if not (isinstance(value, Formula) and name in value.variables):
        return [value], [_ONE]
    top: _Polynomial
    bottom: _Polynomial
    if value.operation == "sum":
        top, bottom = [value.numbers[0]], [_ONE]
        for term, share in value.terms:
            above, below = _ratio(term, unknown, name)
            above = _times(above, [share])
            if below == bottom:
                top = _sum(top, above)
            else:
                top, bottom = _sum(_times(top, below), _times(above, bottom)), _times(bottom, below)
        return top, bottom
    top, bottom = _ratio(value.operands[0], unknown, name)
    if value.operation == "product":
        above, below = _ratio(value.operands[1], unknown, name)
        return _times(top, above), _times(bottom, below)
    if value.operands[1] != -1:
        top, bottom = _times(top, top), _times(bottom, bottom)
    return (top, bottom) if value.operands[1] == 2 else (bottom, top)


def _sum(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    return [left + right for left, right in zip_longest(first, second, fillvalue=_ZERO)]


def _times(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    found: _Polynomial = []
    for shift, factor in enumerate(first):
        found = _sum(found, [*[_ZERO] * shift, *(factor * each for each in second)])
    return found


def _zeros(polynomial: _Polynomial) -> list[Real]:
    while polynomial and polynomial[-1] == 0:
        polynomial = polynomial[:-1]
    if len(polynomial) > 3:
        raise NoDensityError(_UNSOLVED)
    if len(polynomial) < 3:
        return [-polynomial[0] / polynomial[1]] if len(polynomial) == 2 else []
    constant, linear, square = polynomial
    try:
        root = power(linear * linear - 4 * square * constant, Fraction(1, 2))
    except ArithmeticError:
        return []
    # The form of the two roots that subtracts nothing.
    half = -(linear + (1 - 2 * apply("less", linear, 0)) * root) / 2
    return [half / square, *([constant / half] if half != 0 else [])]


def derivative(value: Real, name: str) -> Real:
    """Of a formula that `solved` can solve."""
    if not (isinstance(value, Formula) and name in value.variables):
        return _ZERO
    if value.operation == "variable":
        return _ONE
    if value.operation == "sum":
        return total((derivative(term, name), share) for term, share in value.terms)
    first, last = value.operands[0], value.operands[-1]
    slope = derivative(first, name)
    match value.operation:
        case "product":
            return slope * last + first * derivative(last, name)
        case "exp":
            return slope * value
        case "log":
            return slope / first
        case "logistic":
            return slope * value * (1 - value)
        case "power" if reads(last, [name]):
            return value * apply("log", first) * derivative(last, name)
        case "power":
            return slope * last * power(first, last - 1)
    raise NoDensityError(_UNSOLVED)
