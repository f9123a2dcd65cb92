"""The fast arithmetic: wide floats, with an estimate of their rounding error."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import frexp, isfinite, sqrt

import numpy as np
from flint import arb

from sgcl.arithmetic import wide, wide_products
from sgcl.arithmetic.indices import Ints, Mask, distinct, greatest
from sgcl.arithmetic.interface import Array, Numbers, Triangle
from sgcl.arithmetic.points import ZERO
from sgcl.arithmetic.scalars import ImpreciseError, Scalars
from sgcl.arithmetic.wide import (
    MAX_EXPONENT,
    NARROW_SPAN,
    ULP,
    Wide,
    narrowed,
    rounding_of_sum,
)
from sgcl.arithmetic.wide_powers import Log2, powers, split_log2
from sgcl.formulas import Formula, Real

SCALAR_BITS = 128  # single numbers are worked out as balls, then rounded once

_LONG_ULPS = float(np.finfo(np.longdouble).eps) / 2 / ULP  # 1 where a long double is a double
_SURE_BITS = 60  # a ball with so many adds under 1% to the error of rounding it to 53
_PRODUCT_BLOCK = 1000  # so many mantissas of 1/2 or more multiply to a normal float
_MOST_CANCELLED_BITS = 12  # in a complement that is still counted as a plain number
_MOST_UNSIGNED_BITS = 30  # past this, an error that is first order in ulps is no bound


def _parts(value: arb) -> tuple[float, int]:
    if value.rel_accuracy_bits() < _SURE_BITS:
        raise ImpreciseError
    rounded = float(value)
    if 1e-300 < abs(rounded) < 1e300 or value.is_zero():
        return frexp(rounded)
    whole, exponent = value.mid().man_exp()
    mantissa, extra = frexp(int(whole))
    return mantissa, int(exponent) + extra


class Floats(Numbers):
    def __init__(self, scalars: Scalars, magnitudes_of: "Floats | None" = None) -> None:
        super().__init__(scalars)
        self._magnitudes_of = magnitudes_of
        self._point_logs: dict[int, Log2] = {}

    @cached_property
    def _magnitudes(self) -> "Floats":
        """The same sums with every sign dropped, which shows how much has cancelled."""
        return Floats(self.scalars, self)

    def read(self, compute: Callable[[Numbers], Array]) -> list[arb]:
        found: Wide = compute(self)
        values = _balls(found)
        spread = arb(0, (found.ulps + 1) * ULP)
        if not found.signed:
            spread += 1
            return [value * spread for value in values]
        sizes = _balls(compute(self._magnitudes))
        return [value + size * spread for value, size in zip(values, sizes, strict=True)]

    def set_error_aside(self, weights: Wide) -> tuple[Wide, float]:
        if weights.signed:
            return weights, 0.0
        return Wide(weights.mantissa, weights.exponent, weights.span, 0), weights.ulps * ULP

    def with_error(self, array: Wide, relative: float) -> Wide:
        ulps = array.ulps + relative / ULP
        return Wide(array.mantissa, array.exponent, array.span, ulps, array.signed)

    def unsigned(self, compute: Callable[[Numbers], Array]) -> Wide:
        signed = self._magnitudes_of or self
        found: Wide = compute(signed)
        if not found.signed:
            return found
        mantissa, exponent = found.normalised()
        sizes, size_exponent = compute(signed._magnitudes).normalised()
        present = sizes > 0
        if (mantissa[present] > 0).all():
            lost = np.log2(sizes[present] / mantissa[present]) + (size_exponent - exponent)[present]
            if (bits := lost.max(initial=0)) <= _MOST_UNSIGNED_BITS:
                return Wide(mantissa, exponent, 1, (found.ulps + 1) * 2.0**bits)
        return compute(self) if self._magnitudes_of else found

    def complement(self, chances: Wide) -> Wide:
        """Where little cancels it counts as error, so that the result can still be a divisor."""
        mantissa, exponent = chances.normalised()
        rest = 1 - wide.shifted(mantissa, np.minimum(exponent, 2))
        if chances.signed or rest.min() < 2.0**-_MOST_CANCELLED_BITS:
            found: Wide = super().complement(chances)
            return found
        return Wide(rest, 0, _MOST_CANCELLED_BITS + 1, chances.ulps * (1 / rest.min() - 1) + 1)

    def is_positive(self, array: Wide) -> bool:
        return not array.signed and bool(array.mantissa.all())

    def sum_over(self, array: Wide, axes: tuple[int, ...]) -> Wide:
        return wide.sum_over(array, axes)

    def array(self, scalars: Sequence[arb]) -> Wide:
        if len(scalars) == 1:
            mantissa, exponent = _parts(scalars[0])
            return Wide(np.array([mantissa]), exponent, 1, 1)
        mantissas, exponents = zip(*map(_parts, scalars), strict=True)
        if max(map(abs, exponents)) > MAX_EXPONENT:
            raise ImpreciseError
        return narrowed(np.array(mantissas), np.array(exponents, np.float64), 1)

    def integers(self, values: Ints | Mask) -> Wide:
        span = 0 if values.dtype == np.bool_ else greatest(values.astype(np.int64)).bit_length()
        return Wide(values.astype(np.float64), 0, span, span > 53)

    def signs(self, negative: Mask) -> Wide:
        return Wide(np.where(negative, 1.0 if self._magnitudes_of else -1.0, 1.0), 0, 0, 0, True)

    def powers(self, bases: Sequence[arb], which: Ints | int, exponents: Ints) -> Wide:
        logs = [split_log2(None if base.is_zero() else base.log()) for base in bases]
        return powers(logs, which, exponents)

    def constant_powers(self, base: Real | int, exponents: Ints) -> Wide:
        def log() -> Log2:
            return split_log2(self.scalars.of(base).log() if base else None)

        key = base if isinstance(base, Formula) else base.as_integer_ratio()
        return powers([self.remember(("log", key), log)], 0, exponents)

    def point_powers(self, points: Ints, exponents: Ints) -> Wide:
        found, places = distinct(points) if points.size > 1 else (points.ravel(), 0)
        logs, listed = self._point_logs, found.tolist()
        for point in listed:
            if point not in logs:
                logs[point] = split_log2(None if point == ZERO else self.scalars.log(point))
        return powers([logs[point] for point in listed], places, exponents)

    def running_products(self, first: Real | int, step: int, count: int) -> Wide:
        if isinstance(first, Formula) or max(first.as_integer_ratio()) >= 1 << 62:
            return self._running_products_of_balls(first, step, count)
        top, bottom = first.as_integer_ratio()
        factors = np.longdouble(top) / np.longdouble(bottom) + step * np.arange(-1, count - 1)
        factors[0] = 1
        products, bits = np.frexp(factors)
        exponent = bits.cumsum(dtype=np.float64)
        carried, scale = np.longdouble(1), 0
        for start in range(0, count, _PRODUCT_BLOCK):  # short enough not to underflow
            block = slice(start, start + _PRODUCT_BLOCK)
            products[block], extra = np.frexp(products[block].cumprod() * carried)
            exponent[block] += extra + scale
            carried, scale = products[block][-1], scale + int(extra[-1])
        # Whole factors are exact, so that their roundings add at random. A rounded start tilts all.
        ulps = 1 + _LONG_ULPS * (sqrt(count) if bottom == 1 else count)
        return Wide(products.astype(np.float64), exponent, 1, ulps)

    def _running_products_of_balls(self, first: Real | int, step: int, count: int) -> Wide:
        products, start = [arb(1)], self.scalars.of(first)
        for index in range(count - 1):
            products.append(products[-1] * (start + step * index))
        return self.array(products)

    def _taken(self, ascending: Wide, places: Ints, last: int) -> Wide:
        assert not isinstance(ascending.exponent, int)
        span = int(ascending.exponent[last]) + 1
        if span > NARROW_SPAN:
            return ascending[places]
        shifts = ascending.exponent[: last + 1].astype(np.int32)
        plain = np.ldexp(ascending.mantissa[: last + 1], shifts)
        return Wide(plain[places], 0, span, ascending.ulps)

    def is_zero(self, array: Wide) -> bool:
        return not (array.signed or array.mantissa.any())

    def reciprocal(self, array: Wide) -> Wide:
        if array.signed:
            raise ImpreciseError
        return Wide(1 / array.mantissa, -array.exponent, array.span, array.ulps + 1)

    def concatenate(self, arrays: Sequence[Wide]) -> Wide:
        return wide.concatenate(arrays)

    def scatter(self, vector: Wide, places: Ints, size: int, terms: int) -> Wide:
        return wide.scatter(vector, places, size, terms)

    def total(self, vector: Wide) -> Wide:
        return wide.total(vector)

    def convolve(self, first: Wide, second: Wide, start: int, stop: int) -> Wide:
        return wide_products.convolve(first, second, start, stop)

    def matmul(self, first: Wide, second: Wide) -> Wide:
        return wide_products.matmul(first, second)

    def triangle(self, triangle: Triangle, rows: Ints, width: int) -> Wide:
        if triangle.slope > 1 << 53:
            raise ImpreciseError
        last = int(rows[-1])
        mantissa, exponent = np.zeros((len(rows), width)), np.zeros((len(rows), width))
        wanted = {row: place for place, row in enumerate(rows.tolist())}
        # Each column keeps its exponent for as many rows as cannot overflow. An entry grows by at
        # most the cube of the largest factor in a row, and is allowed 400 bits.
        stride = max(1, 400 // (3 * (triangle.slope * (last + width)).bit_length()))
        current, scales, ratios = np.zeros(width), np.zeros(width), np.ones(width)
        current[0] = 1
        columns: Array = np.arange(width, dtype=np.float64)
        for row in range(last + 1):
            if row in wanted:
                mantissa[wanted[row]], exponent[wanted[row]] = current, scales
            if row % stride == 0:
                current, extra = np.frexp(current)
                scales = scales + extra
                scales[row + 1 :] = scales[min(row, width - 1)]
                gaps = np.where(current[:-1] == 0, 0, scales[:-1] - scales[1:])
                ratios[1:] = np.exp2(gaps.clip(-900, None))
            own, carried = triangle.step(row, columns)
            incoming = (carried * ratios)[1:] * current[:-1]
            current *= own
            current[1:] += incoming
        if not isfinite(mantissa.max()):
            raise ImpreciseError
        mantissa, extra = np.frexp(mantissa)
        return Wide(mantissa, exponent + extra, 1, 2 * rounding_of_sum(last + 1) + 1)


def _balls(vector: Wide) -> list[arb]:
    if isinstance(vector.exponent, int):
        scale = arb((1, vector.exponent))
        return [scale * mantissa for mantissa in vector.mantissa.tolist()]
    mantissas, exponents = vector.normalised()
    exponents[mantissas == 0] = 0
    if not np.abs(exponents).max() <= MAX_EXPONENT:
        raise ImpreciseError
    # Making a power of two is the dear part, so each serves a stretch of exponents.
    stretches, rest = np.divmod(exponents.astype(np.int64), 64)
    scales = {stretch: arb((1, 64 * stretch)) for stretch in set(stretches.tolist())}
    pairs = zip(
        np.ldexp(mantissas, rest.astype(np.int32)).tolist(), stretches.tolist(), strict=True
    )
    return [scales[stretch] * mantissa for mantissa, stretch in pairs]
