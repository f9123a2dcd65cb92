"""What the engine needs of a distribution. A new one subclasses one of the three kinds here.

The methods are only called where no argument is the name of a variable. `points` and `orders`
are arrays that broadcast; a point w stands for a number within [0, 1], which `numbers.scalars`
gives as `value(w)`, `deficit(w)` = 1 − w and `log(w)`. None of them should subtract.

The checker reads these modules too, so they import numpy only inside the engine's methods.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

from sgcl.core import Count, Distribution
from sgcl.distributions.factors import Product, formula_of, powers_of
from sgcl.formulas import (
    Formula,
    Function,
    Real,
    apply,
    bounds,
    in_floats,
    log_of,
    steadied,
    total,
    variable,
)
from sgcl.formulas.libraries import np

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.arithmetic.scalars import Scalar, Scalars

# Gives an argument, or a variable by its name, as an array of floats. They all broadcast.
Of: TypeAlias = Callable[[Real | int | str], Any]

_VALUE = "#value"
_FLOOR = -600  # the log of 0 lies below this, whatever it is multiplied by
_LONGEST_SUM = 100_000
ZERO, HALF, ONE = Fraction(0), Fraction(1, 2), Fraction(1)


class Law(Distribution):
    """Anything that the engine draws from."""

    __slots__ = ()

    @abstractmethod
    def surrogate(self) -> Law:
        """One with the same possible values, whose generating function is rational.

        No argument is a formula. Short fractions are best, as the surrogate is computed exactly.
        """

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        """So many draws. The arguments are valid."""
        return self.quantiles(rng.random(size), of)

    def quantiles(self, levels: Any, of: Of) -> Any:
        raise NotImplementedError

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

    def mean_and_variance(self) -> tuple[Real | int, Real | int] | None:
        """Where they have closed forms."""
        return None

    def between(self, low: Count, high: Count | None) -> Real:
        """P(low ≤ X ≤ high). Raises `OverflowError` where that is a sum of too many masses."""
        first, last = self.outcomes()
        ends = [end for end in (last, high) if end is not None]
        tops = [top for end in ends if (top := bounds(end)[1]) is not None]
        start = max(bounds(first)[0] or 0, bounds(low)[0] or 0, 0)
        if not tops or (high is None and isinstance(last, Formula)):
            if high is not None or isinstance(low, Formula):
                raise OverflowError
            return ZERO + self.total_weight() - (self.between(0, low - 1) if low else 0)
        if min(tops) - start > _LONGEST_SUM:
            raise OverflowError
        terms = []
        for value in range(int(start), int(min(tops)) + 1):
            within = 1 - apply("less", value, apply("max", first, low))
            for end in ends:
                within *= 1 - apply("less", end, value)
            if within != 0:
                terms.append((within * formula_of(self.mass(value)), ONE))
        return total(terms)

    def log_masses(self, values: Any, of: Of) -> Any:
        """In floats, and −inf outside the outcomes."""
        law, known = self.by_cases(), dict[Formula, Any]()
        assert isinstance(law, Discrete)

        def at(number: Real | int) -> Any:
            return in_floats(number, lambda x: values if x.name == _VALUE else of(x), known)

        kind: Any = type(law)
        (low, high), found = law.outcomes(), np.zeros(np.shape(values))
        with np.errstate(all="ignore"):
            for base, exponent in _powers(kind, *(getattr(law, f) for f in law.__match_args__)):
                log, times = _log_in_floats(base, at), at(exponent)
                found = found + np.where(times == 0, 0.0, times * log)
            outside = (values < at(low)) | (values > (np.inf if high is None else at(high)))
        return np.where(outside, -np.inf, found)

    def quantiles(self, levels: Any, of: Of) -> Any:
        """By running through the masses from the least value on."""
        law = self.by_cases()
        assert isinstance(law, Discrete)
        low, high = law.outcomes()
        found, last = of(low) + np.zeros(np.shape(levels)), np.inf if high is None else of(high)
        left = levels * of(law.total_weight())
        while True:
            mass = np.exp(law.log_masses(found, of))
            # Once the masses are too small to count, only rounding keeps a level from being met.
            goes_on = (left >= mass) & (found < last) & ((left > 1e-13) | (mass == 0))
            if not goes_on.any():
                return found
            found, left = found + goes_on, np.where(goes_on, left - mass, -1.0)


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
        from sgcl.arithmetic import points

        return self.series(numbers, np.array([points.ZERO]), values)


class Tailed(Series):
    """One special function gives the chance of a range, and the share of it in a coefficient."""

    __slots__ = ()

    @abstractmethod
    def tail(self) -> tuple[Function, tuple[Real | int, ...]]:
        """That function, and its operands before the limits."""

    @abstractmethod
    def tilted(self, scalars: Scalars, point: int, order: int) -> tuple[Function, list[Scalar]]:
        """The same for X − k, with each mass weighted by C(X, k)·w^(X − k)."""

    def between(self, low: Count, high: Count | None) -> Real:
        if high is None and low in (0, 1):
            return 1 - formula_of(self.mass(0)) if low else ONE
        function, operands = self.tail()
        return apply(function, *operands, low, -1 if high is None else high)


class Continuous(Law):
    """It has no mass at 0."""

    __slots__ = ()

    @abstractmethod
    def moments(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """E[X^k·w^X], the k-th derivative of the moment generating function at log w."""

    def moment_seconds(self) -> float:
        """The cost of one moment at a point below 1, where each needs a special function."""
        return 0.0


@lru_cache(maxsize=256, typed=True)
def _powers(kind: Any, *arguments: object) -> list[tuple[Real | int, Real | int]]:
    return [
        pair for factor in kind(*arguments).mass(variable(_VALUE)) for pair in powers_of(factor)
    ]


@lru_cache(maxsize=1024)
def _steady_log(value: Formula) -> Real:
    return log_of(steadied(value))


def _log_in_floats(base: Real | int, at: Callable[[Real | int], Any]) -> Any:
    """Unlike a circuit's, it is −inf where a chance, a rate or a size is exactly 0."""
    if not isinstance(base, Formula):
        return math.log(base.numerator) - math.log(base.denominator) if base > 0 else -math.inf
    found = at(_steady_log(base))
    if base.operation == "exp" or base.operation.endswith("_between"):
        return found
    if base.operation == "rising":
        return np.where((at(base.operands[0]) == 0) & (at(base.operands[1]) > 0), -np.inf, found)
    return np.where((at(base) <= 0) & (found < _FLOOR), -np.inf, found)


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
