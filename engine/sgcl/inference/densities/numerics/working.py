"""The numbers that densities are integrated in: arrays of floats, or of flint's long numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from math import inf
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly

from sgcl.arithmetic.formula_balls import ball
from sgcl.arithmetic.indices import Ints, Mask

Values: TypeAlias = Any  # a numpy array of either kind, or one entry
Spend: TypeAlias = Callable[[float], None]  # is told estimated seconds, and may raise
RequireRoom: TypeAlias = Callable[[int], None]  # is told bytes, and may raise
Elementary: TypeAlias = Literal["exp", "expm1", "log", "log1p", "sqrt", "floor"]

_FLOAT_DEGREE = 24  # a panel of `curves` seldom needs more for 14 digits
_FLOAT_SECONDS, _LONG_SECONDS, _CALL_SECONDS = 4e-9, 3e-7, 2e-4
_FLOAT_BYTES, _LONG_BYTES = 32, 320  # for each number of an array, with its temporaries
_MOST_BYTES = 500_000_000  # a density comes unasked, so it may not take all that the limit allows


class NoDensityError(Exception):
    """The message is a clause that says why: "it depends on three continuous draws"."""


class TooManyDensitiesError(NoDensityError):
    pass


class Rule(NamedTuple):
    """Interpolation and Clenshaw-Curtis quadrature at the Chebyshev points of [−1, 1]."""

    nodes: Values
    weights: Values
    to_chebyshev: Values  # from the values at the nodes to the coefficients
    to_powers: Values  # from those coefficients to the coefficients of 1, s, s², …


class Working(ABC):
    degree: int
    precision: int  # the bits that flint needs for it
    tolerance: Values  # the relative error that integrals aim for
    rounding: Values
    _seconds_each: float
    _bytes_each: int

    def __init__(self, spend: Spend, require_room: RequireRoom = lambda _: None) -> None:
        self.spend, self._require_room = spend, require_room

    def reserve(self, numbers: int) -> None:
        """Call before making an array that may be long."""
        if numbers * self._bytes_each > _MOST_BYTES:
            raise TooManyDensitiesError("it is a mixture of too many densities")
        self._require_room(numbers * self._bytes_each)

    def charge(self, operations: float) -> None:
        self.spend(_CALL_SECONDS + operations * self._seconds_each)

    @abstractmethod
    def array(self, values: Any) -> Values:
        """Of floats, fractions or the midpoints of balls."""

    @abstractmethod
    def number(self, value: Fraction | int) -> Values: ...

    @abstractmethod
    def apply(self, function: Elementary, values: Values) -> Values: ...

    @abstractmethod
    def power(self, base: Values, exponent: Values) -> Values: ...

    @abstractmethod
    def product(self, left: Values, right: Values) -> Values:
        """Of two matrices."""

    @abstractmethod
    def polynomials(self, coefficients: Values) -> Callable[[Ints, Values], Values]:
        """From coefficients by power, panel and column: gives every column at (panel, s).

        The arguments have a row for each point, and either one column or all.
        """

    def along(self, matrix: Values, values: Values, axis: int) -> Values:
        """The matrix applied to one axis."""
        moved = np.moveaxis(values, axis, 0)
        found = self.product(matrix, moved.reshape(len(moved), -1))
        return np.moveaxis(found.reshape(len(matrix), *moved.shape[1:]), 0, axis)

    def logistic(self, values: Values) -> Values:
        small = self.apply("exp", -abs(values))
        return np.where(values < 0, small, 1) / (1 + small)

    @cached_property
    def rule(self) -> Rule:
        degree, steps = self.degree, np.arange(self.degree + 1)
        cosines = self.array([arb.cos_pi_fmpq(fmpq(n, degree)) for n in range(2 * degree)])
        halves = self.array(np.where(steps % degree, 1, 0.5))
        basis = cosines[np.outer(steps, degree - steps) % (2 * degree)]
        to_chebyshev = basis * np.outer(halves, halves) * self.number(Fraction(2, degree))
        integrals = [0 if n % 2 else fmpq(2, 1 - n * n) for n in range(degree + 1)]
        weights = self.product(self.array([integrals]), to_chebyshev)[0]
        return Rule(basis[1], weights, to_chebyshev, self.array(_chebyshev_powers(degree)).T)


def _chebyshev_powers(degree: int) -> list[list[int]]:
    rows = (fmpz_poly.chebyshev_t(n).coeffs() for n in range(degree + 1))
    return [[*map(int, row), *[0] * (degree + 1 - len(row))] for row in rows]


def floats(values: Values) -> Values:
    try:
        return np.asarray(values).astype(np.float64, copy=False)
    except TypeError:  # python-flint 0.8 makes no float of a fraction
        return _objects(arb, values).astype(np.float64)


def is_finite(values: Values) -> Mask:
    if np.asarray(values).dtype != object:
        return np.isfinite(values)  # type: ignore[no-any-return]
    finite: Mask = _objects(lambda v: not isinstance(v, arb | float) or arb(v).is_finite(), values)
    return finite.astype(np.bool_)


class Doubles(Working):
    degree, precision, tolerance, rounding = _FLOAT_DEGREE, 53, 2e-14, 2.0**-53
    _bytes_each, _seconds_each = _FLOAT_BYTES, _FLOAT_SECONDS

    @cached_property
    def rule(self) -> Rule:
        return _rule_in_floats()

    def array(self, values: Any) -> Values:
        return floats(values)

    def number(self, value: Fraction | int) -> Values:
        return np.float64(float(ball(value)))

    def apply(self, function: Elementary, values: Values) -> Values:
        return getattr(np, function)(values)

    def power(self, base: Values, exponent: Values) -> Values:
        return np.power(base, exponent)

    def product(self, left: Values, right: Values) -> Values:
        self.charge(left.size * right.shape[1] / 16)
        return left @ right

    def polynomials(self, coefficients: Values) -> Callable[[Ints, Values], Values]:
        terms, _, width = coefficients.shape
        flat = coefficients.reshape(terms, -1)

        def evaluate(panels: Ints, at: Values) -> Values:
            if at.shape[1] == width:
                self.charge(at.size * terms / 2)
                places, total = panels * width + np.arange(width), np.zeros(at.shape)
                for row in flat[::-1]:
                    total *= at
                    total += row.take(places)
                return total
            self.charge(len(at) * (terms / 2 + width))
            order = panels[:, 0].argsort(kind="stable")
            powers, found = np.ones((terms, len(at))), np.empty((len(at), width))
            places = at[order, 0]
            for power in range(1, terms):
                np.multiply(powers[power - 1], places, out=powers[power])
            stops = np.bincount(panels[:, 0]).cumsum().tolist()
            for panel, (start, stop) in enumerate(pairwise([0, *stops])):
                if start < stop:
                    found[order[start:stop]] = powers[:, start:stop].T @ coefficients[:, panel]
            return found

        return evaluate


@cache
def _rule_in_floats() -> Rule:
    with ctx.workprec(128):
        return Rule(*map(floats, Long(lambda _: None, 2 * _FLOAT_DEGREE).rule))


def _objects(function: Callable[..., Any], *arguments: Values) -> Values:
    # Wrapping keeps numpy from handing back a bare object for one number.
    wrapped = (np.asarray(each, object) for each in arguments)
    return np.asarray(np.frompyfunc(function, len(arguments), 1)(*wrapped), object)


def _power(base: Any, exponent: Any) -> Any:
    if base == 0:
        return arb(inf) if exponent < 0 else fmpq(int(exponent == 0))
    if isinstance(base, fmpq) and isinstance(exponent, fmpq) and exponent.q == 1:
        return base ** int(exponent.p)
    return arb(base) ** arb(exponent)


class Long(Working):
    """Balls at flint's working precision, used for their midpoints alone."""

    _bytes_each, _seconds_each = _LONG_BYTES, _LONG_SECONDS

    def __init__(self, spend: Spend, bits: int, require_room: RequireRoom = lambda _: None) -> None:
        super().__init__(spend, require_room)
        self.degree = max(2 * (bits // 4), _FLOAT_DEGREE)
        self.precision = bits + 2 * self.degree  # powers of s lose up to 1.3 bits for each degree
        self.tolerance, self.rounding = arb((1, -bits)), arb((1, -self.precision))
        self._seconds_each *= 1 + (self.precision / 1000) ** 1.5
        self._bytes_each += self.precision // 2

    def array(self, values: Any) -> Values:
        return _objects(arb.mid, _objects(arb, values))

    def number(self, value: Fraction | int) -> Values:
        return ball(value).mid()

    def apply(self, function: Elementary, values: Values) -> Values:
        self.charge(3 * np.size(values))
        method = getattr(arb, function)
        try:
            return _objects(method, values)
        except TypeError:  # some are plain numbers
            return _objects(lambda value: method(arb(value)), values)

    def power(self, base: Values, exponent: Values) -> Values:
        return _objects(_power, base, exponent)

    def product(self, left: Values, right: Values) -> Values:
        self._require_room((left.size + right.size + len(left) * right.shape[1]) * self._bytes_each)
        self.charge(left.size * right.shape[1] / 8 + left.size + right.size)
        entries = (arb_mat(left.tolist()) * arb_mat(right.tolist())).mid().entries()
        return np.fromiter(entries, object, len(entries)).reshape(len(left), -1)

    def polynomials(self, coefficients: Values) -> Callable[[Ints, Values], Values]:
        terms, _, width = coefficients.shape
        table = [
            [arb_poly(each) for each in row] for row in coefficients.transpose(1, 2, 0).tolist()
        ]

        def value(panel: int, column: int, at: arb) -> arb:
            return table[panel][column](at.mid())

        def evaluate(panels: Ints, at: Values) -> Values:
            self.charge(len(at) * width * (terms / 4 + 10))
            return _objects(value, panels, np.arange(width), at)

        return evaluate


class Exact(Long):
    """Fractions for as long as a formula stays rational, so that comparisons come out right."""

    def number(self, value: Fraction | int) -> Values:
        return fmpq(value.numerator, value.denominator)

    def apply(self, function: Elementary, values: Values) -> Values:
        def applied(value: Any) -> Any:
            if function == "floor" and isinstance(value, fmpq):
                return fmpq(value.floor())
            if function == "log" and value == 0:
                return arb(-inf)
            return getattr(arb(value), function)()

        return _objects(applied, values)
