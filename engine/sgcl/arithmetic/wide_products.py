"""Convolutions and matrix products of wide floats, done by BLAS.

Operands are rescaled so that the terms that matter fit a plain float, and the result is checked:
where an entry is so small that a term which did not fit could matter, the work is split up and
scaled again. There is no FFT, which would lose the small coefficients.

*Scaling.* Each operand's largest entry is brought to 2^480. One that is over 1000 bits below that
is raised to 2^−520, so it adds at most 2^−40 to any entry of the result. An entry of 2^50 or more
is then right to 2^−90 for each such term, and is *trusted*.

*Tilting.* Taylor coefficients span far more than 1000 bits, but fall smoothly. If c = a * b, then
c_k · t^k is the convolution of a_i · t^i and b_j · t^j. So both are divided by 2^(slope · k), with
the slope of the chord through the first and last exponents of the result, which levels it. Where
it bulges too far above the chord, each half gets a chord of its own.

*Balancing.* A · B = (A · D) · (D⁻¹ · B) for a diagonal D, which is given the size of each of B's
rows. Then the rows of A · D and the columns of D⁻¹ · B are scaled one by one.
"""

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.arithmetic.wide import (
    FLOOR,
    MAX_EXPONENT,
    VOID,
    Reals,
    Wide,
    fit_for_product,
    rounding_of_sum,
    shifted,
)

_Parts = tuple[Reals, Reals]  # mantissas and exponents

_HEADROOM = 480.0  # scaled operands reach 2^480, so their products are never subnormal
_TRUSTED = 2.0 ** (2 * _HEADROOM + FLOOR + 90)  # raising tiny terms to the floor adds far less
_MOST_BULGE = -FLOOR - 150  # bits; with more, the ends of a tilted result would not be trusted
_MANY_LINES = 8  # from here on a matrix product is quicker than dot products
_DOT_LANES = 8  # partial sums that BLAS keeps in a dot product, at the least
_DIRECT_TERMS = 1024  # so few are quicker to align one by one than to find a slope for
_DIRECT_KERNEL = 48  # so are those of a kernel this short, against splitting the result up
_MOST_DIRECT_TERMS = 500_000  # they are all held at once, at some 40 bytes each
_UNTILTED_LENGTH = 512  # up to here, a try without a tilt costs less than finding one
_SHORT_KERNEL = 4  # a pass over the operand for each term is then quicker than dot products
_SLOPE_STEPS = 1024  # a slope is a multiple of 2^−10, so that its multiples are exact


def convolve(first: Wide, second: Wide, start: int, stop: int) -> Wide:
    if first.shape[1] < second.shape[1]:
        first, second = second, first
    terms = second.shape[1]
    if terms == 1 and start >= 0 and stop <= first.shape[1]:
        return first[:, start:stop] * second
    first, second = fit_for_product(first, second)
    signed = first.signed or second.signed
    lanes = _DOT_LANES if first.shape[0] < _MANY_LINES else 1
    if isinstance(first.exponent, int) and isinstance(second.exponent, int):
        mantissa = _plain(first.mantissa, second.mantissa, start, stop)
        return _result((mantissa, first.exponent + second.exponent), first, second, terms, lanes)
    long, short = first.normalised(), second.normalised()
    found = None
    if first.shape[1] <= _UNTILTED_LENGTH:
        found = _attempt(long, short, start, stop, signed, None)
    return _result(found or _tilted(long, short, start, stop, signed), first, second, terms, lanes)


def matmul(first: Wide, second: Wide) -> Wide:
    first, second = fit_for_product(first, second)
    terms, signed = second.shape[0], first.signed or second.signed
    if isinstance(first.exponent, int) and isinstance(second.exponent, int):
        found = first.mantissa @ second.mantissa, first.exponent + second.exponent
        return _result(found, first, second, terms)
    if first.shape[0] < second.shape[1] // 16:  # the side that is split should be the short one
        return matmul(second.T, first.T).T
    return _result(_balanced(first.normalised(), second.normalised(), signed), first, second, terms)


def _result(
    found: tuple[Reals, Reals | int], first: Wide, second: Wide, terms: int, lanes: int = 1
) -> Wide:
    signed = first.signed or second.signed
    # One rounding is the product's, and three are for the tilts of the operands and the result.
    ulps = first.ulps + second.ulps + 4 + rounding_of_sum(max(terms / lanes, 1))
    if isinstance(found[1], int):
        # What cancels can leave as little as the last bit of a product, which has 106 of them.
        span = first.span + second.span + terms.bit_length() + 107 * signed
        return Wide(found[0], found[1], span, ulps, signed)
    mantissa, extra = np.frexp(found[0])
    return Wide(mantissa, found[1] + extra, 1, ulps, signed)


def _windows(rows: Reals, length: int, start: int, stop: int, padding: float) -> Reals:
    """For each term of a convolution, the `length` entries that meet the other operand."""
    first = start - length + 1
    padded = np.full((len(rows), stop - first), padding)
    present = rows[:, max(first, 0) : stop]
    padded[:, max(-first, 0) : max(-first, 0) + present.shape[1]] = present
    shape, strides = (len(rows), stop - start, length), (*padded.strides, padded.strides[1])
    return np.ndarray(shape, np.float64, padded, 0, strides)


def _plain(long: Reals, short: Reals, start: int, stop: int) -> Reals:
    """Many lines with one kernel are a product with its band matrix, if that is not mostly 0."""
    length = short.shape[1]
    if (
        len(short) == 1
        and len(long) >= _MANY_LINES
        and length > _SHORT_KERNEL
        and long.shape[1] <= 8 * length + 256
    ):
        backward = _windows(short, long.shape[1], start, stop, 0.0)[0, :, ::-1]
        return long @ np.ascontiguousarray(backward).T
    windows = _windows(long, length, start, stop, 0.0)
    if length > _SHORT_KERNEL:
        found: Reals = np.vecdot(windows, np.ascontiguousarray(short[:, None, ::-1]))
        return found
    found = windows[:, :, 0] * short[:, -1:]
    for place in range(1, length):
        found += windows[:, :, place] * short[:, -1 - place, None]
    return found


def _tops(exponent: Reals, axis: int) -> Reals:
    top: Reals = np.maximum.reduce(exponent, axis, keepdims=True)
    if max(top.item(top.argmax()), -top.item(top.argmin())) > MAX_EXPONENT:
        top[top < VOID / 2] = 0
        if np.abs(top).max() > MAX_EXPONENT:
            raise ImpreciseError
    return top


def _scaled(parts: _Parts, axis: int) -> _Parts:
    """Plain floats, and the exponent of each row or column."""
    top = _tops(parts[1], axis)
    return shifted(parts[0] * 2.0**_HEADROOM, parts[1] - top), top - _HEADROOM


def _doubtful(sizes: Reals) -> bool:
    return sizes.item(sizes.argmin()) < _TRUSTED and bool(((sizes < _TRUSTED) & (sizes > 0)).any())


def _tilt(parts: _Parts, slopes: Reals) -> _Parts:
    """Divide entry k by 2^(slope·k), which commutes with convolution."""
    tilt = slopes * np.arange(parts[0].shape[1])
    whole = np.floor(tilt)
    return parts[0] * np.exp2(whole - tilt), parts[1] - whole


def _attempt(
    long: _Parts, short: _Parts, start: int, stop: int, signed: bool, slopes: Reals | None
) -> _Parts | None:
    if slopes is not None:
        long, short = _tilt(long, slopes), _tilt(short, slopes)
    (first, left), (second, right) = _scaled(long, 1), _scaled(short, 1)
    found = _plain(first, second, start, stop)
    if _doubtful(_plain(np.abs(first), np.abs(second), start, stop) if signed else found):
        return None
    if slopes is None:
        return found, left + right
    tilt = slopes * np.arange(start, stop)
    whole = np.floor(tilt)
    return found * np.exp2(tilt - whole), left + right + whole


def _tilted(long: _Parts, short: _Parts, start: int, stop: int, signed: bool) -> _Parts:
    count, length = stop - start, short[0].shape[1]
    if count <= _SHORT_KERNEL or count * length <= _DIRECT_TERMS:
        return _direct(long, short, start, stop)
    slopes, gap = _chord(long[1], short[1], start, stop)
    if gap < _MOST_BULGE and (found := _attempt(long, short, start, stop, signed, slopes)):
        return found
    if length <= _DIRECT_KERNEL and len(long[0]) * count * length <= _MOST_DIRECT_TERMS:
        return _direct(long, short, start, stop)
    middle = (start + stop) // 2
    return _side_by_side(
        _tilted(long, short, start, middle, signed), _tilted(long, short, middle, stop, signed)
    )


def _side_by_side(left: _Parts, right: _Parts) -> _Parts:
    exponents = [np.broadcast_to(half[1], half[0].shape) for half in (left, right)]
    return np.hstack((left[0], right[0])), np.hstack(exponents)


def _chord(long: Reals, short: Reals, start: int, stop: int) -> tuple[Reals, float]:
    """The slope of the result's exponents in each row, and how far their ends are below the top."""
    (long_first, long_last), (short_first, short_last) = _extent(long), _extent(short)
    low, high = np.maximum(long_first + short_first, start), long_last + short_last
    high = np.minimum(high, stop - 1)
    at_low, at_high = _largest_term(long, short, low), _largest_term(long, short, high)
    usable = (low <= high) & (np.minimum(at_low, at_high) > VOID / 2)
    slopes = np.where(usable, at_high - at_low, 0) / np.maximum(high - low, 1)
    slopes = np.round(slopes * _SLOPE_STEPS) / _SLOPE_STEPS
    if np.abs(slopes).max() * (long.shape[1] + short.shape[1]) > MAX_EXPONENT:
        raise ImpreciseError
    top = sum(
        (side - slopes * np.arange(side.shape[1])).max(axis=1, keepdims=True)
        for side in (long, short)
    )
    return slopes, float(np.where(usable, top - (at_low - slopes * low), 0).max())


def _extent(exponents: Reals) -> tuple[Ints, Ints]:
    present = exponents > VOID / 2
    last = present.shape[1] - 1 - present[:, ::-1].argmax(axis=1, keepdims=True)
    return present.argmax(axis=1, keepdims=True), last


def _largest_term(long: Reals, short: Reals, place: Ints) -> Reals:
    partners = place - np.arange(short.shape[1])
    inside = partners.clip(0, long.shape[1] - 1)
    terms = long[np.arange(len(long))[:, None], inside] + short
    largest: Reals = np.where(partners == inside, terms, VOID).max(axis=1, keepdims=True)
    return largest


def _direct(long: _Parts, short: _Parts, start: int, stop: int) -> _Parts:
    length = short[0].shape[1]
    mantissa = _windows(long[0], length, start, stop, 0.0) * short[0][:, None, ::-1]
    exponent = _windows(long[1], length, start, stop, VOID) + short[1][:, None, ::-1]
    top = exponent.max(axis=2)
    return shifted(mantissa, exponent - top[:, :, None]).sum(axis=2), top


def _balanced(first: _Parts, second: _Parts, signed: bool) -> _Parts:
    """Move the size of each of the second's rows to the first; exact for a single column."""
    sizes = second[1].max(axis=1)
    rows, left = _scaled((first[0], first[1] + sizes), 1)
    sizes[sizes < VOID / 2] = 0
    columns, right = _scaled((second[0], second[1] - sizes[:, None]), 0)
    found, count = rows @ columns, columns.shape[1]
    if count == 1 or not _doubtful(np.abs(rows) @ np.abs(columns) if signed else found):
        return found, left + right
    halves = slice(count // 2), slice(count // 2, None)
    return _side_by_side(
        *(_balanced(first, (second[0][:, half], second[1][:, half]), signed) for half in halves)
    )
