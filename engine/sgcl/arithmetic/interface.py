"""The number interface. Every rule of the engine is written once, against this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from math import prod
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask, distinct, greatest, least
from sgcl.arithmetic.scalars import Scalar, Scalars
from sgcl.formulas import Real

# What a `Numbers` makes. It has `shape`, `reshape`, numpy's indexing, and broadcasting `*` and `+`.
Array: TypeAlias = Any

_Found = TypeVar("_Found")
_TABULATED_FACTORIALS = 1 << 17  # 2 MB in floats; rarer ones are worked out one by one
_ENTRIES_PER_SCALAR = 32  # so many entries of a running product cost what one single number does
_FREE_ENTRIES = 64  # and so many, the call that makes them


class Triangle(NamedTuple):
    """Row k writes the product of (slope·X + drift·i) over i < k as a sum of C(X, j), or of X^j.

    Multiplying a term by the next factor gives the next row, by one of

        (s·X + d·k) · X^j      =  d·k · X^j                +  s · X^(j+1)
        (s·X + d·k) · C(X, j)  =  (s·j + d·k) · C(X, j)    +  s·(j + 1) · C(X, j + 1)

    as X · C(X, j) = j · C(X, j) + (j + 1) · C(X, j + 1). So no entry is negative. They are the
    Stirling and Lah numbers and their kin: with s = 1 and d = 0, X² = C(X, 1) + 2 · C(X, 2).
    """

    slope: int
    drift: int
    in_binomials: bool

    def step(self, row: int, columns: Ints) -> tuple[Ints | int, Ints | int]:
        """f and g in T(row + 1, j) = f·T(row, j) + g·T(row, j − 1)."""
        if not self.in_binomials:
            return self.drift * row, self.slope
        scaled = columns if self.slope == 1 else self.slope * columns
        return (scaled + self.drift * row if self.drift else scaled), scaled


POWERS_IN_BINOMIALS = Triangle(1, 0, True)


def _is_sparse(reach: int, wanted: Ints) -> bool:
    """Whether the wanted entries are quicker one by one than from a table of this length."""
    return reach > _ENTRIES_PER_SCALAR * wanted.size + _FREE_ENTRIES


class Numbers(ABC):
    def __init__(self, scalars: Scalars) -> None:
        self.scalars = scalars
        self.read_scalars = scalars  # of the kind that `read` gives
        self._remembered: dict[Hashable, Any] = {}
        self._factorials: Array | None = None

    def remember(self, key: Hashable, make: Callable[[], _Found]) -> _Found:
        found: _Found | None = self._remembered.get(key)
        if found is None:
            found = self._remembered[key] = make()
        return found

    @abstractmethod
    def read(self, compute: Callable[["Numbers"], Array]) -> list[Scalar]:
        """The entries of a computed vector, as fractions or as balls that show their error."""

    def set_error_aside(self, weights: Array) -> tuple[Array, float]:
        """The array as if exact, and its relative error, where that is known entry by entry."""
        return weights, 0.0

    def with_error(self, array: Array, relative: float) -> Array:
        """Puts back, by a bound of the caller's, what `set_error_aside` took away."""
        return array

    def unsigned(self, compute: Callable[["Numbers"], Array]) -> Array:
        """A computed array of positive numbers, with what has cancelled counted as its error.

        In a product of many such arrays the errors then add, where their cancellations multiply.
        """
        return compute(self)

    def complement(self, chances: Array) -> Array:
        """1 − chances."""
        one = np.ones(1, np.bool_)
        return self.integers(one) + self.signs(one) * chances

    def is_positive(self, array: Array) -> bool:
        """Whether every entry is sure to be above 0."""
        return False

    def power(self, array: Array, exponent: int) -> Array:
        """Entry by entry, by repeated squaring. The exponent is 1 or more."""
        found = array
        for bit in bin(exponent)[3:]:
            found = found * found * array if bit == "1" else found * found
        return found

    def sum_over(self, array: Array, axes: tuple[int, ...]) -> Array:
        """The sums along these axes, as a vector."""
        shape = array.shape
        left = [1 if axis in axes else size for axis, size in enumerate(shape)]
        places = np.broadcast_to(np.arange(prod(left)).reshape(left), shape).ravel()
        return self.scatter(array.reshape(-1), places, prod(left), prod(shape) // prod(left))

    @abstractmethod
    def array(self, scalars: Sequence[Scalar]) -> Array: ...

    @abstractmethod
    def integers(self, values: Ints | Mask) -> Array: ...

    @abstractmethod
    def signs(self, negative: Mask) -> Array:
        """−1 or 1. All subtraction comes from here."""

    @abstractmethod
    def powers(self, bases: Sequence[Scalar], which: Ints | int, exponents: Ints) -> Array:
        """bases[which] ** exponents. No base is negative, and 0 has no negative power."""

    @abstractmethod
    def running_products(self, first: Real | int, step: int, count: int) -> Array:
        """1, first, first · (first + step), …: `count` products, no factor being negative."""

    @abstractmethod
    def is_zero(self, array: Array) -> bool:
        """Whether every entry is sure to be 0."""

    @abstractmethod
    def reciprocal(self, array: Array) -> Array: ...

    @abstractmethod
    def concatenate(self, arrays: Sequence[Array]) -> Array: ...

    @abstractmethod
    def scatter(self, vector: Array, places: Ints, size: int, terms: int) -> Array:
        """Add each entry to its place in a vector of zeros. At most `terms` share a place."""

    @abstractmethod
    def total(self, vector: Array) -> Array:
        """The sum, as a vector of one entry."""

    @abstractmethod
    def convolve(self, first: Array, second: Array, start: int, stop: int) -> Array:
        """Row by row, the terms from `start` to `stop` of a product, 0 beyond its ends."""

    @abstractmethod
    def matmul(self, first: Array, second: Array) -> Array: ...

    @abstractmethod
    def triangle(self, triangle: Triangle, rows: Ints, width: int) -> Array:
        """The ascending `rows` of a triangle, cut or padded to `width`."""

    def rising(self, first: Real | int, counts: Ints) -> Array:
        """first · (first + 1) · … with `counts` factors."""
        low, high = least(counts), greatest(counts)
        if _is_sparse(high - low, counts) or low == high:
            found, places = distinct(counts)
            return self.array([self.scalars.rising(first, n) for n in found.tolist()])[places]
        table = self.running_products(first + low, 1, high - low + 1)
        if low:
            table = table * self.array([self.scalars.rising(first, low)])
        return table[counts - low]

    def factorials(self, values: Ints) -> Array:
        high, table = greatest(values), self._factorials
        if table is None or high >= table.shape[0]:
            # The table is kept, so it may be longer than one use would repay.
            if high > _TABULATED_FACTORIALS or _is_sparse(high // 4, values):
                return self.rising(1, values)
            table = self._factorials = self.running_products(1, 1, high + high // 2 + 8)
        return self._taken(table, values, high)

    def _taken(self, ascending: Array, places: Ints, last: int) -> Array:
        return ascending[places]

    def inverse_factorials(self, values: Ints) -> Array:
        """1 / n!, which is 0 for negative n."""
        if least(values) >= 0:
            return self.reciprocal(self.factorials(values))
        return self.reciprocal(self.factorials(np.abs(values))) * self.integers(values >= 0)

    def binomials(self, total: Ints, chosen: Ints) -> Array:
        inverses = self.inverse_factorials(chosen) * self.inverse_factorials(total - chosen)
        return self.factorials(total) * inverses

    def binomials_of(self, total: int, chosen: Ints) -> Array:
        """C(total, chosen) for a total of any size."""
        high = greatest(chosen)
        if _is_sparse(high, chosen) and total < 1 << 60:
            return self.binomials(np.array([total]), chosen)
        if _is_sparse(high, chosen):
            return self.each(chosen, lambda count: self.scalars.binomial(total, count))
        falling = self.running_products(total, -1, min(high, total + 1) + 1)
        return falling[np.minimum(chosen, min(high, total + 1))] * self.inverse_factorials(chosen)

    def constant_powers(self, base: Real | int, exponents: Ints) -> Array:
        return self.powers([self.scalars.of(base)], 0, exponents)

    def each(self, keys: Ints, compute: Callable[[int], Scalar]) -> Array:
        """`compute` of every entry, called once for each distinct one."""
        found, places = distinct(keys)
        return self.array([compute(key) for key in found.tolist()])[places]

    def each_power(self, keys: Ints, base: Callable[[int], Scalar], exponents: Ints) -> Array:
        found, places = distinct(keys)
        return self.powers([base(key) for key in found.tolist()], places, exponents)

    def point_powers(self, points: Ints, exponents: Ints) -> Array:
        if not exponents.any():  # the point itself may be irrational
            return self.integers(np.ones(np.broadcast(points, exponents).shape, np.int64))
        return self.each_power(points, self.scalars.value, exponents)
