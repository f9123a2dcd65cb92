"""The pieces in which a distribution writes its masses.

A mass is the product of a list of them. Their numbers may be formulas, so one list serves for a
single value, and for all the cases of some bounded variables at once.
"""

from typing import NamedTuple, TypeAlias

from sgcl.core import Count
from sgcl.formulas import Real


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


Factor: TypeAlias = Power | Exp | Choose | Multichoose | OverFactorial | Pick
Product: TypeAlias = list[Factor]
