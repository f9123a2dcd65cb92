"""What the engine needs of a distribution. A new one subclasses one of the three kinds here.

The methods are only called where no argument is the name of a variable. `points` and `orders`
are arrays that broadcast; a point w stands for a number within [0, 1], which `numbers.scalars`
gives as `value(w)`, `deficit(w)` = 1 − w and `log(w)`. None of them should subtract.

The checker reads these modules too, so they import numpy only inside the engine's methods.
"""

from __future__ import annotations

from abc import abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING

from sgcl.core import Count, Distribution
from sgcl.distributions.factors import Product
from sgcl.formulas import Formula, Real, apply, variable

if TYPE_CHECKING:
    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers

ZERO, HALF, ONE = Fraction(0), Fraction(1, 2), Fraction(1)


class Law(Distribution):
    """Anything that the engine draws from."""

    __slots__ = ()

    @abstractmethod
    def surrogate(self) -> Law:
        """One with the same possible values, whose generating function is rational.

        No argument is a formula. Short fractions are best, as the surrogate is computed exactly.
        """

    def by_cases(self) -> Law:
        """The same, with its source as a formula, to be computed for each of its values."""
        fields = [getattr(self, field) for field in self.__match_args__]
        return type(self)(*(variable(each) if isinstance(each, str) else each for each in fields))


class Discrete(Law):
    __slots__ = ()

    @abstractmethod
    def outcomes(self) -> tuple[Real | int, Real | int | None]:
        """The least and the greatest value, if there is one."""

    @abstractmethod
    def mass(self, value: Count) -> Product:
        """P(X = value), for a value among the outcomes."""

    def total_weight(self) -> Real | int:
        return 1

    def factorial_moment(self, order: int) -> list[Product] | None:
        """E[C(X, order)] as a sum, if it has a closed form: that saves listing the values."""
        return None


class Finite(Discrete):
    """Its expectations are sums over its masses, so it suits up to a million values or so."""

    __slots__ = ()


class Series(Discrete):
    """Its expectations come from its generating function G(x) = E[x^X]."""

    __slots__ = ()

    @abstractmethod
    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """E[C(X, k)·w^(X − k)], the k-th Taylor coefficient of G at w."""

    def series_terms(self, order: int) -> int:
        """The cost of one coefficient of up to this order, in multiplications."""
        return 1

    def masses(self, numbers: Numbers, values: Ints) -> Array:
        import numpy as np

        from sgcl.arithmetic import points

        return self.series(numbers, np.array([points.ZERO]), values)


class Continuous(Law):
    """It has no mass at 0."""

    __slots__ = ()

    @abstractmethod
    def moments(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """E[X^k·w^X], the k-th derivative of the moment generating function at log w."""

    def moment_seconds(self) -> float:
        """The cost of one moment at a point below 1, where each needs a special function."""
        return 0.0


def number(argument: Real | int | str) -> Real | int:
    assert not isinstance(argument, str)
    return argument


def whole(argument: Count | str) -> int:
    """An argument that is known to be a plain count."""
    assert isinstance(argument, int)
    return argument


def count(value: Real | int | str) -> Count:
    """A number that is known to be whole."""
    return value if isinstance(value, Formula) else int(value)


def log(value: Real | int) -> Real:
    return apply("log", value)


def log_gamma(value: Real) -> Real:
    """By Γ(x) = Γ(1 + x) / x, which holds its digits for a tiny x."""
    return apply("log_rising", 1, value) - log(value)
