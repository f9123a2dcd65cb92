"""Functions of fractions and formulas. Each gives a fraction wherever it can be told to be one."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from math import floor
from typing import assert_never

from sgcl.formulas.intervals import bounds
from sgcl.formulas.nodes import Formula, Function, Real, node, parts, reciprocal, total

_ZERO, _ONE = Fraction(0), Fraction(1)
_LONGEST_POWER_BITS = 20_000  # a longer power of a fraction is left unevaluated
_HIGHEST_ROOT = 64


class UndefinedError(ArithmeticError):
    """A function has no value here, such as the log of 0. The message is a noun phrase."""


def apply(function: Function, *given: Real | int) -> Real:
    operands = tuple(Fraction(each) if isinstance(each, int) else each for each in given)
    if function == "product":
        return operands[0] * operands[1]
    if function == "power":
        return power(*operands)
    first = operands[0]
    if function == "log" and not varies(first) and (bounds(first)[1] or 0) <= 0:
        raise UndefinedError("the log of a number that is not above 0")
    if function == "mod" and operands[1] == 0:
        raise UndefinedError("a remainder after dividing by 0")
    numbers = [each for each in operands if isinstance(each, Fraction)]
    if len(numbers) == len(operands) and (exact := _exact(function, *numbers)) is not None:
        return exact
    if isinstance(first, Formula) and (function, first.operation) == ("log", "exp"):
        return first.operands[0]
    if isinstance(first, Formula) and (function, first.operation) == ("exp", "log"):
        inner = first.operands[0]
        if (bounds(inner)[0] or 0) > 0:
            return inner
    if function in ("less", "equal") and first is operands[1]:
        return Fraction(function == "equal")
    made = node(function, operands)
    if function in ("floor", "less", "equal") and not varies(made):
        low, high = bounds(made)
        return Fraction(low) if low is not None and low == high else made
    return made


def varies(value: Real | int) -> bool:
    """Whether it reads a parameter or a variable. Any other formula is an irrational constant."""
    return isinstance(value, Formula) and bool(value.parameters or value.variables)


def _exact(function: Function, first: Fraction, *rest: Fraction) -> Fraction | None:
    match function:
        case "exp" | "expm1" | "log1p" | "logistic":
            at_zero = {"exp": _ONE, "logistic": _ONE / 2}.get(function, _ZERO)
            return None if first else at_zero
        case "log":
            return _ZERO if first == 1 else None
        case "abs":
            return abs(first)
        case "floor":
            return Fraction(floor(first))
        case "min":
            return min(first, *rest)
        case "max":
            return max(first, *rest)
        case "mod":
            return first % rest[0]
        case "less":
            return Fraction(first < rest[0])
        case "equal":
            return Fraction(first == rest[0])
        case "product" | "power" | "log_rising" | "log_kummer":
            return None
    assert_never(function)


def power(base: Real | int, exponent: Real | int) -> Real:
    """0^0 is 1."""
    base = Fraction(base) if isinstance(base, int) else base
    exponent = Fraction(exponent) if isinstance(exponent, int) else exponent
    if exponent == 0 or base == 1:
        return _ONE
    if exponent == 1:
        return base
    if isinstance(exponent, Formula):
        return node("power", (base, exponent))
    if exponent.denominator > 1 and not varies(base) and (bounds(base)[1] or 0) < 0:
        raise UndefinedError("a root of a negative number")
    if isinstance(base, Fraction):
        return _power_of_fraction(base, exponent)
    if base.operation == "power" and (exponent.denominator == 1 or not varies(base)):
        inner, earlier = base.operands
        if isinstance(inner, Fraction) and inner > 0:
            return power(inner, earlier * exponent)
    return reciprocal(base) if exponent == -1 else node("power", (base, exponent))


def _power_of_fraction(base: Fraction, exponent: Fraction) -> Real:
    if base == 0:
        if exponent < 0:
            raise UndefinedError("a division by 0")
        return base
    top, bottom = (_root(part, exponent.denominator) for part in base.as_integer_ratio())
    if top is not None and bottom is not None:
        bits = max(top.bit_length(), bottom.bit_length()) - 1
        if bits * abs(exponent.numerator) <= _LONGEST_POWER_BITS:
            return Fraction(top, bottom) ** exponent.numerator
    return node("power", (base, exponent))


def _root(whole: int, degree: int) -> int | None:
    """The whole root, if there is one, by Newton's method from above."""
    if degree == 1 or whole == 1:
        return whole
    if degree > _HIGHEST_ROOT:
        return None
    root = 1 << -(-whole.bit_length() // degree)
    while (lower := ((degree - 1) * root + whole // root ** (degree - 1)) // degree) < root:
        root = lower
    return root if root**degree == whole else None


def substitution(
    values: Mapping[str, Real | int], formulas: Mapping[Formula, Real] | None = None
) -> Callable[[Real], Real]:
    """Puts values for the parameters or variables of these names, and for whole formulas."""
    done: dict[Formula, Real] = dict(formulas or {})

    def substituted(value: Real) -> Real:
        if not isinstance(value, Formula):
            return value
        for formula in parts([value], done):
            operation = formula.operation
            if operation == "parameter" or operation == "variable":
                given = values.get(formula.name, formula)
                done[formula] = Fraction(given) if isinstance(given, int) else given
            elif operation == "sum":
                terms = [(done[term], share) for term, share in formula.terms]
                done[formula] = total([(formula.numbers[0], _ONE), *terms])
            else:
                operands = (done[o] if isinstance(o, Formula) else o for o in formula.operands)
                done[formula] = apply(operation, *operands)
        return done[value]

    return substituted


def is_whole(value: Real | int, whole_variable: Callable[[str], bool]) -> bool:
    """Whether its form shows that it is always an integer."""
    whole: dict[Formula, bool] = {}

    def of(operand: Real | int) -> bool:
        return whole[operand] if isinstance(operand, Formula) else operand.denominator == 1

    for formula in parts([value]):
        operation, operands = formula.operation, formula.operands
        if operation == "variable":
            whole[formula] = whole_variable(formula.name)
        elif operation in ("sum", "product", "abs", "min", "max", "mod"):
            whole[formula] = all(map(of, (*operands, *formula.numbers)))
        elif operation == "power":
            least = bounds(operands[1])[0]
            whole[formula] = all(map(of, operands)) and least is not None and least >= 0
        else:
            whole[formula] = operation in ("floor", "less", "equal")
    return of(value)
