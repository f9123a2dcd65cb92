"""The pieces in which a distribution writes its masses.

A mass is the product of a list of them. Their numbers may be formulas, so one list serves for a
single value, and for all the cases of some bounded variables at once.
"""

from fractions import Fraction
from functools import reduce
from operator import mul
from typing import NamedTuple, TypeAlias, assert_never

from sgcl.core import Count
from sgcl.formulas import Real, apply, is_nonnegative, power


class Power(NamedTuple):
    """base^exponent, where 0^0 is 1. The base is not negative."""

    base: Real | int
    exponent: Real | int = 1


class Exp(NamedTuple):
    exponent: Real


class Choose(NamedTuple):
    """C(total, chosen), or its reciprocal."""

    total: Count
    chosen: Count
    divides: bool = False


class Multichoose(NamedTuple):
    """C(kinds + chosen − 1, chosen), for any real number of kinds that is not negative."""

    kinds: Real | int
    chosen: Count


class OverFactorial(NamedTuple):
    """1 / count!."""

    of: Count


class Pick(NamedTuple):
    options: tuple[Real, ...]
    place: Count


class Rising(NamedTuple):
    """first·(first + 1)·… with `length` factors."""

    first: Real | int
    length: Count


class Over(NamedTuple):
    """The reciprocal of a factor that is not 0."""

    factor: Rising


Factor: TypeAlias = Power | Exp | Choose | Multichoose | OverFactorial | Pick | Rising | Over
Product: TypeAlias = list[Factor]


def powers_of(factor: Factor) -> list[tuple[Real | int, Real | int]]:
    """The factor as a product of formulas with their exponents."""
    match factor:
        case Power(base, exponent):
            return [(base, exponent)]
        case Exp(exponent):
            return [(apply("exp", exponent), 1)]
        case Choose(every, chosen, divides):
            ways = powers_of(Multichoose(every - chosen + 1, chosen))
            return [(base, -exponent) for base, exponent in ways] if divides else ways
        case Multichoose(kinds, chosen):
            return [(_rising(kinds, chosen), 1), (_rising(1, chosen), -1)]
        case OverFactorial(count):
            return [(_rising(1, count), -1)]
        case Pick(options, place):
            if isinstance(place, int):
                return [(options[place], 1)]
            return [(each, apply("equal", place, at)) for at, each in enumerate(options)]
        case Rising(first, length):
            return [(_rising(first, length), 1)]
        case Over(inner):
            return [(base, -exponent) for base, exponent in powers_of(inner)]
    assert_never(factor)


def _rising(first: Real | int, length: Count) -> Real:
    """A length is negative only outside the outcomes, where it should still give a number."""
    return apply("rising", first, length if is_nonnegative(length) else apply("max", length, 0))


def formula_of(factors: Product) -> Real:
    pairs = (pair for factor in factors for pair in powers_of(factor))
    return reduce(mul, (power(*pair) for pair in pairs), Fraction(1))
