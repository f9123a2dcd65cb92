"""The precise arithmetic: numpy arrays of flint's balls or fractions."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from flint import arb_mat, arb_poly, fmpq_mat, fmpq_poly

from sgcl.arithmetic.indices import Ints, Mask, distinct, greatest, least
from sgcl.arithmetic.interface import Array, Numbers, Triangle
from sgcl.arithmetic.objects import Objects, filled, objects, pieces
from sgcl.arithmetic.scalars import RationalScalars, Scalar, Scalars
from sgcl.formulas import Real

_SHORT = 6  # below this length, making flint's polynomials costs more than it saves
_PIECE = 1024  # flint cannot be interrupted, and is no faster on longer ones


class Precise(Numbers):
    def __init__(self, scalars: Scalars, check_time: Callable[[], None]) -> None:
        super().__init__(scalars)
        exact = isinstance(scalars, RationalScalars)
        self._polynomial: Any = fmpq_poly if exact else arb_poly
        self._matrix: Any = fmpq_mat if exact else arb_mat
        self._zero = scalars.of(0)
        self._check_time = check_time

    def read(self, compute: Callable[[Numbers], Array]) -> list[Scalar]:
        return list(compute(self))

    def array(self, scalars: Sequence[Scalar]) -> Array:
        return objects(scalars)

    def integers(self, values: Ints | Mask) -> Array:
        return self.each(values.astype(np.int64), self.scalars.of)

    def signs(self, negative: Mask) -> Array:
        return self.integers(1 - 2 * negative.astype(np.int64))

    def powers(self, bases: Sequence[Scalar], which: Ints | int, exponents: Ints) -> Array:
        low, power = least(exponents), self.scalars.power
        radix = greatest(exponents) - low + 1
        if radix * len(bases) > 1 << 60:
            found, exponents = distinct(exponents)
            listed: Sequence[int] = found.tolist()
            low, radix = 0, len(listed)
        else:
            listed = range(low, low + radix)
        codes, places = distinct(which * radix + (exponents - low))
        results: list[Scalar] = []
        previous = None
        for code in codes.tolist():
            base, exponent = code // radix, listed[code % radix]
            follows = previous == (base, exponent - 1)
            results.append(results[-1] * bases[base] if follows else power(bases[base], exponent))
            previous = base, exponent
        return objects(results)[places]

    def running_products(self, first: Real | int, step: int, count: int) -> Array:
        self.scalars.rising(first, count)  # refuses fractions that would be too long
        products, start = [self.scalars.of(1)], self.scalars.of(first)
        for piece in pieces(count - 1):
            for index in range(count - 1)[piece]:
                products.append(products[-1] * (start + step * index))
        return objects(products)

    def is_zero(self, array: Array) -> bool:
        return all(entry == 0 for entry in array.flat)

    def is_positive(self, array: Array) -> bool:
        return all(entry > 0 for entry in array.flat)

    def power(self, array: Array, exponent: int) -> Array:
        if exponent == 1:
            return array
        raised = [self.scalars.power(entry, exponent) for entry in array.flat]
        return objects(raised).reshape(array.shape)

    def sum_over(self, array: Array, axes: tuple[int, ...]) -> Array:
        if array.size > _PIECE:
            return super().sum_over(array, axes)
        return array.sum(axes, keepdims=True).reshape(-1)

    def reciprocal(self, array: Array) -> Array:
        return 1 / array

    def inverse_factorials(self, values: Ints) -> Array:
        """A division is dear here, so each distinct value gets only one."""
        found, places = distinct(values)
        return super().inverse_factorials(found)[places]

    def concatenate(self, arrays: Sequence[Array]) -> Array:
        return np.concatenate(arrays).view(Objects)

    def scatter(self, vector: Array, places: Ints, size: int, terms: int) -> Array:
        sums = filled(size, self._zero)
        if terms == 1:
            sums[places] = vector
        else:
            for piece in pieces(len(places)):
                np.add.at(sums, places[piece], vector[piece])
        return sums

    def total(self, vector: Array) -> Array:
        return objects(
            [
                sum(
                    (np.add.reduce(np.asarray(vector[piece])) for piece in pieces(len(vector))),
                    self._zero,
                )
            ]
        )

    def convolve(self, first: Array, second: Array, start: int, stop: int) -> Array:
        if first.shape[1] < second.shape[1]:
            first, second = second, first
        rows, length = max(len(first), len(second)), second.shape[1]
        found = filled((rows, stop - start), self._zero)
        if length < _SHORT:
            for shift in range(length):
                low, high = max(start, shift), min(stop, shift + first.shape[1])
                if low < high:
                    terms = first[:, low - shift : high - shift] * second[:, shift, None]
                    found[:, low - start : high - start] += terms
        elif stop - start < _SHORT:
            for place in range(start, stop):
                partners = np.arange(max(0, place - first.shape[1] + 1), min(length, place + 1))
                found[:, place - start] += (first[:, place - partners] * second[:, partners]).sum(1)
        else:
            for left, right in product(range(0, first.shape[1], _PIECE), range(0, length, _PIECE)):
                if start - 2 * _PIECE < (shift := left + right) < stop:
                    parts = first[:, left : left + _PIECE], second[:, right : right + _PIECE]
                    self._add_products(found, *parts, start - shift)
        return found

    def _add_products(self, found: Array, first: Array, second: Array, start: int) -> None:
        stop, skipped = start + found.shape[1], max(-start, 0)
        lefts = [self._polynomial(row) for row in first[:, :stop].tolist()]
        rights = [self._polynomial(row) for row in second[:, :stop].tolist()]
        for row in range(len(found)):
            self._check_time()
            whole = lefts[row % len(lefts)] * rights[row % len(rights)]
            terms = whole.coeffs()[max(start, 0) : stop]
            found[row, skipped : skipped + len(terms)] += objects(terms)

    def matmul(self, first: Array, second: Array) -> Array:
        right, parts = self._matrix(second.tolist()), []
        rows = max(_PIECE**2 // second.size, 1)
        for start in range(0, len(first), rows):
            self._check_time()
            parts += (self._matrix(first[start : start + rows].tolist()) * right).entries()
        return objects(parts).reshape(len(first), second.shape[1])

    def triangle(self, triangle: Triangle, rows: Ints, width: int) -> Array:
        found = filled((len(rows), width), self._zero)
        wanted = {row: place for place, row in enumerate(rows.tolist())}
        current = filled(width, self._zero)
        current[0] = self.scalars.of(1)
        for row in range(int(rows[-1]) + 1):
            self._check_time()
            if row in wanted:
                found[wanted[row]] = current
            begun = current[: row + 2]
            own, carried = triangle.step(row, np.arange(len(begun)).astype(object))
            incoming = np.roll(begun, 1) * carried
            begun *= own
            begun[1:] += incoming[1:]
        return found
