"""Functions of fractions and formulas. Each gives a fraction wherever it can be told to be one."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from sgcl.formulas.intervals import bounds, is_nonnegative
from sgcl.formulas.libraries import np
from sgcl.formulas.nodes import Formula, Function, Real, fold, node, reciprocal, scaled_part, total
from sgcl.formulas.table import DEFINITIONS

_ZERO, _ONE = Fraction(0), Fraction(1)
_LONGEST_POWER_BITS = 20_000  # a longer power of a fraction is left unevaluated
_HIGHEST_ROOT = 64
_RATIONAL_SINES = {_ZERO: _ZERO, _ONE / 6: _ONE / 2, _ONE / 2: _ONE}  # by multiple of π

PI = node("times_pi", (_ONE,))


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
    definition = DEFINITIONS[function]
    if Formula not in map(type, operands) and (exact := definition.exact(*operands)) is not None:
        return Fraction(exact)
    if function in ("sin", "cos") and isinstance(first, Formula) and scaled_part(first)[1] is PI:
        return _of_half_turns(function, scaled_part(first)[0])
    if isinstance(first, Formula) and (function, first.operation) == ("log", "exp"):
        return first.operands[0]
    if isinstance(first, Formula) and (function, first.operation) == ("exp", "log"):
        inner = first.operands[0]
        if (bounds(inner)[0] or 0) > 0:
            return inner
    if function == "share" and 0 in operands:  # the other is taken not to be 0
        return Fraction(first != 0)
    if function in ("less", "equal") and first is operands[1]:
        return Fraction(function == "equal")
    made = node(function, operands)
    if definition.whole == "always" and not varies(made):
        low, high = bounds(made)
        return Fraction(low) if low is not None and low == high else made
    return made


def varies(value: Real | int) -> bool:
    """Whether it reads a parameter or a variable. Any other formula is an irrational constant."""
    return isinstance(value, Formula) and bool(value.parameters or value.variables)


def _of_half_turns(function: Function, turns: Fraction) -> Real:
    """The sine or cosine of so many times π, from the sine of an angle up to a right one."""
    whole, part = divmod(turns + Fraction(function == "cos", 2), 1)
    part = min(part, 1 - part)
    size = _RATIONAL_SINES[part] if part in _RATIONAL_SINES else node("sin", (PI * part,))
    return -size if whole % 2 else size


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

    def applied(formula: Formula, *operands: Real) -> Real:
        if not formula.name:
            return apply(formula.operation, *operands)
        given = values.get(formula.name, formula)
        return Fraction(given) if isinstance(given, int) else given

    def substituted(value: Real) -> Real:
        return fold(value, done, _same, applied, resummed) if isinstance(value, Formula) else value

    return substituted


def _same(value: Real) -> Real:
    return value


def resummed(formula: Formula, *terms: Real) -> Real:
    """A sum with other terms."""
    return total([(formula.numbers[0], _ONE), *zip(terms, formula.numbers[1:], strict=True)])


def is_whole(value: Real | int, whole_variable: Callable[[str], bool]) -> bool:
    """Whether its form shows that it is always an integer."""

    def applied(formula: Formula, *whole: bool) -> bool:
        if formula.name:
            return formula.operation == "variable" and whole_variable(formula.name)
        if formula.operation == "power":
            return all(whole) and is_nonnegative(formula.operands[1])
        kind = DEFINITIONS[formula.operation].whole
        return kind == "always" or (kind == "kept" and all(whole))

    def summed(formula: Formula, *whole: bool) -> bool:
        return all(whole) and all(number.denominator == 1 for number in formula.numbers)

    return fold(value, {}, lambda number: bool(number.denominator == 1), applied, summed)


def in_floats(value: Real | int, leaf: Callable[[Formula], Any], known: dict[Formula, Any]) -> Any:
    """On arrays, which `leaf` gives for the variables and parameters."""

    def applied(formula: Formula, *operands: Any) -> Any:
        return leaf(formula) if formula.name else DEFINITIONS[formula.operation].value(*operands)

    return fold(value, known, np.float64, applied)
