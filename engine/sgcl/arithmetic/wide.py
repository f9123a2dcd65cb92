"""Arrays of 64-bit floats with an exponent that does not overflow, and an error estimate."""

from collections.abc import Sequence
from math import prod, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError

Reals: TypeAlias = NDArray[np.float64]

ULP = 2.0**-53
MAX_EXPONENT = 1 << 42  # leaves ten bits of an exponent for the fractions that tilting adds
VOID = -(2.0**60)  # the exponent of a normalised zero
SAFE_SPAN = 880  # leaves room for one sum and one cancellation
NARROW_SPAN = SAFE_SPAN // 4  # so that a new array can go through a few products as it is
FLOOR = -1000.0  # a term that is this many bits below another is too small to matter


class Wide:
    """mantissa · 2^exponent.

    The exponent is one integer while the entries are near enough in size, which makes
    arithmetic as cheap as numpy's own, and an array of whole floats otherwise. No mantissa but
    0 is more than `span` bits from 1. The error of each entry is estimated as `ulps` units in the
    last place of the sum of the magnitudes of its terms, which is the entry unless it is `signed`.
    """

    __slots__ = ("exponent", "mantissa", "signed", "span", "ulps")

    def __init__(
        self, mantissa: Reals, exponent: Reals | int, span: int, ulps: float, signed: bool = False
    ) -> None:
        self.mantissa = mantissa
        self.exponent = exponent
        self.span = span
        self.ulps = ulps
        self.signed = signed

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mantissa.shape

    def __getitem__(self, index: Any) -> "Wide":
        exponent = self.exponent if isinstance(self.exponent, int) else self.exponent[index]
        return Wide(self.mantissa[index], exponent, self.span, self.ulps, self.signed)

    def reshape(self, *shape: int) -> "Wide":
        old = self.exponent
        exponent = old if isinstance(old, int) else old.reshape(shape)
        return Wide(self.mantissa.reshape(shape), exponent, self.span, self.ulps, self.signed)

    @property
    def T(self) -> "Wide":
        exponent = self.exponent if isinstance(self.exponent, int) else self.exponent.T
        return Wide(self.mantissa.T, exponent, self.span, self.ulps, self.signed)

    def __mul__(self, other: "Wide") -> "Wide":
        first, second = fit_for_product(self, other)
        mantissa = first.mantissa * second.mantissa
        left, right = first.exponent, second.exponent
        exponent: Reals | int
        if isinstance(left, int) and isinstance(right, int):
            exponent = left + right
        else:
            exponent = np.add(_checked(left), _checked(right))
            if exponent.shape != mantissa.shape:
                exponent = exponent + np.zeros(mantissa.shape)
        span, ulps = first.span + second.span, self.ulps + other.ulps + 1
        return Wide(mantissa, exponent, span, ulps, self.signed or other.signed)

    def __add__(self, other: "Wide") -> "Wide":
        ulps, signed = max(self.ulps, other.ulps) + 1, self.signed or other.signed
        if shared := _aligned((self, other)):
            (first, second), exponent, span = shared
            return Wide(first + second, exponent, span + _growth(2, signed), ulps, signed)
        (first, left), (second, right) = self.normalised(), other.normalised()
        top = np.maximum(left, right)
        mantissa = shifted(first, left - top) + shifted(second, right - top)
        return Wide(mantissa, top, 1 + _growth(2, signed), ulps, signed)

    def normalised(self) -> tuple[Reals, Reals]:
        """Mantissas within [1/2, 1), and an exponent for each."""
        mantissa, extra = np.frexp(self.mantissa)
        exponent: Reals = extra.astype(np.float64)
        exponent += _checked(self.exponent)
        exponent[mantissa == 0] = VOID
        return mantissa, exponent

    def tightened(self) -> "Wide":
        """The same numbers with a span of at most half the safe one."""
        if self.span <= 1:
            return self
        if isinstance(self.exponent, int):
            sizes = np.abs(self.mantissa[self.mantissa != 0])
            if not sizes.size:
                return Wide(self.mantissa, 0, 0, self.ulps, self.signed)
            low, high = np.frexp(np.array([sizes.min(), sizes.max()]))[1].tolist()
            if high - low < SAFE_SPAN - 8:
                middle = (high + low) // 2
                mantissa, span = np.ldexp(self.mantissa, -middle), (high - low) // 2 + 2
                return Wide(mantissa, self.exponent + middle, span, self.ulps, self.signed)
        return Wide(*self.normalised(), 1, self.ulps, self.signed)


def narrowed(mantissa: Reals, exponent: Reals, ulps: float) -> Wide:
    """Mantissas near 1 with exponents of their own, over one exponent where they fit."""
    low, high = exponent.item(exponent.argmin()), exponent.item(exponent.argmax())
    if not max(-low, high) <= MAX_EXPONENT:
        raise ImpreciseError
    if high - low > 2 * NARROW_SPAN:
        return Wide(mantissa, exponent, 2, ulps)
    middle = int(high + low) // 2
    shifts = (exponent - middle).astype(np.int32)
    return Wide(np.ldexp(mantissa, shifts), middle, int(high - low) // 2 + 3, ulps)


def _checked(exponent: Reals | int) -> Reals | float:
    if not isinstance(exponent, int):
        return exponent
    if abs(exponent) > MAX_EXPONENT:
        raise ImpreciseError
    return float(exponent)


def _growth(terms: int, signed: bool) -> int:
    """How much a sum can widen the span: by its carries, and by cancelling all but a last bit."""
    return terms.bit_length() + 54 * signed


def shifted(mantissa: Reals, bits: Reals) -> Reals:
    """mantissa · 2^bits for bits ≤ 0. Nothing underflows, so only 0 gives 0."""
    return np.ldexp(mantissa, np.maximum(bits, FLOOR).astype(np.int32))


def fit_for_product(first: Wide, second: Wide) -> tuple[Wide, Wide]:
    if first.span + second.span <= SAFE_SPAN:
        return first, second
    return first.tightened(), second.tightened()


def rounding_of_sum(terms: float) -> float:
    """In units of the last place. Errors mostly cancel, but equal terms all round the same way."""
    return min(terms - 1, terms / 4 + sqrt(terms))


def summed(mantissa: Reals, exponent: Reals | int, span: int, terms: int, of: Wide) -> Wide:
    """The result of adding up to `terms` entries of `of` at a time."""
    ulps = of.ulps + rounding_of_sum(terms)
    return Wide(mantissa, exponent, span + _growth(terms, of.signed), ulps, of.signed)


def _aligned(parts: Sequence[Wide]) -> tuple[list[Reals], int, int] | None:
    """Mantissas over one exponent, that exponent and their span, if they are near enough."""
    for attempt in range(2):
        exponents = [part.exponent for part in parts if isinstance(part.exponent, int)]
        if len(exponents) < len(parts):
            break
        shifts = [exponent - exponents[0] for exponent in exponents]
        span = max([part.span + abs(shift) for part, shift in zip(parts, shifts, strict=True)])
        if span <= SAFE_SPAN:
            mantissas = [
                part.mantissa * 2.0**shift if shift else part.mantissa
                for part, shift in zip(parts, shifts, strict=True)
            ]
            return mantissas, exponents[0], span
        if not attempt:
            parts = [part.tightened() for part in parts]
    return None


def concatenate(parts: Sequence[Wide]) -> Wide:
    ulps, signed = max([part.ulps for part in parts]), any(part.signed for part in parts)
    if shared := _aligned(parts):
        return Wide(np.concatenate(shared[0]), shared[1], shared[2], ulps, signed)
    exponents = [
        np.full(part.shape, _checked(part.exponent))
        if isinstance(part.exponent, int)
        else part.exponent
        for part in parts
    ]
    mantissa, span = np.concatenate([p.mantissa for p in parts]), max(p.span for p in parts)
    return Wide(mantissa, np.concatenate(exponents), span, ulps, signed)


def scatter(vector: Wide, places: Ints, size: int, terms: int) -> Wide:
    if vector.span > SAFE_SPAN:
        vector = vector.tightened()
    if isinstance(vector.exponent, int):
        sums: Any = np.bincount(places, vector.mantissa, size)
        return summed(sums, vector.exponent, vector.span, terms, vector)
    if terms == 1:
        mantissa, exponent = np.zeros(size), np.zeros(size)
        mantissa[places], exponent[places] = vector.mantissa, vector.exponent
        return Wide(mantissa, exponent, vector.span, vector.ulps, vector.signed)
    mantissa, exponent = vector.normalised()
    top = np.full(size, VOID)
    np.maximum.at(top, places, exponent)
    sums = np.bincount(places, shifted(mantissa, exponent - top[places]), size)
    return _without_dust(summed(sums, top, 1, terms, vector))


def sum_over(array: Wide, axes: tuple[int, ...]) -> Wide:
    terms = prod([array.shape[axis] for axis in axes])
    if array.span > SAFE_SPAN:
        array = array.tightened()
    if isinstance(array.exponent, int):
        sums = np.add.reduce(array.mantissa, axes).reshape(-1)
        return summed(sums, array.exponent, array.span, terms, array)
    mantissa, exponent = array.normalised()
    top = np.maximum.reduce(exponent, axes, keepdims=True)
    sums = np.add.reduce(shifted(mantissa, exponent - top), axes).reshape(-1)
    return _without_dust(summed(sums, top.reshape(-1), 1, terms, array))


def total(vector: Wide) -> Wide:
    # numpy adds pairwise, so the error grows like that of a sum of log n terms.
    size = vector.shape[0]
    if vector.span > SAFE_SPAN:
        vector = vector.tightened()
    if isinstance(vector.exponent, int):
        mantissa, top, span = vector.mantissa, vector.exponent, vector.span
    else:
        mantissa, exponent = vector.normalised()
        largest = exponent.max()
        mantissa, span = shifted(mantissa, exponent - largest), 1
        top = 0 if largest == VOID else int(largest)
        _checked(top)
    span += _growth(size, vector.signed)
    result = Wide(mantissa.sum(keepdims=True), top, span, vector.ulps, vector.signed)
    result.ulps += size.bit_length()
    return _without_dust(result)


def _without_dust(sums: Wide) -> Wide:
    """Where large terms cancel exactly, tiny ones are left, which the span does not cover."""
    return Wide(*sums.normalised(), 1, sums.ulps, True) if sums.signed else sums
