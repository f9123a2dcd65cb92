"""Helpers for arrays of integers: finding equal rows, and listing ranges."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

LARGEST = 1 << 61  # stands for "no bound" where an index is needed; twice it still fits
_FEW_KEYS = 40  # below this, numpy's overhead is more than Python's work


def least(values: Ints) -> int:
    return values.item(values.argmin())  # a quarter of the overhead of `min`


def greatest(values: Ints) -> int:
    return values.item(values.argmax())


def collapsed(values: Ints) -> Ints:
    """One entry in place of many equal ones, to be broadcast."""
    return values[:1] if len(values) > 1 and least(values) == greatest(values) else values


def distinct(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values in ascending order, and the place of each entry among them."""
    if values.size == 1:
        return values.reshape(1), np.zeros(values.shape, np.int64)
    low, high = least(values), greatest(values)
    if low == high:
        return np.array([low]), np.zeros(values.shape, np.int64)
    if high - low > 4 * values.size + 1024:  # sorting is then quicker than a table of the range
        found, places = np.unique(values, return_inverse=True)
        return found, places.reshape(values.shape)
    shifted = values - low
    ranks = np.zeros(high - low + 1, np.int64)
    ranks[shifted] = 1
    found = ranks.nonzero()[0]
    ranks[found] = np.arange(len(found))
    return found + low, ranks[shifted]


def group_columns(keys: Ints) -> tuple[Ints, Ints]:
    """One column for each set of equal columns, in ascending order, and each column's set."""
    size = keys.shape[1]
    if keys.size <= _FEW_KEYS:
        return _group_few(keys)
    codes, span = _encoded(keys)
    if codes is None:
        return np.zeros(1, np.int64), np.zeros(size, np.int64)
    if span <= 4 * size:
        found, groups = distinct(codes)
        examples = np.empty(len(found), np.int64)
        examples[groups] = np.arange(size)
        return examples, groups
    # Tables are mostly a few sorted runs, which the stable sort merges in linear time.
    order = codes.argsort(kind="stable")
    codes = codes[order]
    starts = np.empty(size, np.bool_)
    np.not_equal(codes[1:], codes[:-1], out=starts[1:])
    starts[0] = False
    groups = np.empty(size, np.int64)
    groups[order] = starts.cumsum()
    starts[0] = True
    return order.compress(starts), groups


def _group_few(keys: Ints) -> tuple[Ints, Ints]:
    columns = list(map(tuple, keys.T.tolist()))
    examples = {column: place for place, column in enumerate(columns)}
    groups = {column: group for group, column in enumerate(sorted(examples))}
    return np.array([examples[each] for each in groups]), np.array([groups[c] for c in columns])


def _encoded(keys: Ints) -> tuple[Ints | None, int]:
    """One number for each column, equal only for equal columns, and how far they spread."""
    codes: Ints | None = None
    span = 1
    for digits in keys:
        low, high = least(digits), greatest(digits)
        if low == high:
            continue
        radix = high - low + 1
        if codes is None:
            codes, span = digits - low, radix
            continue
        if span * radix > LARGEST:
            found, codes = distinct(codes)
            seen, digits = distinct(digits)
            span, radix = len(found), len(seen)
        codes *= radix
        codes += digits  # leaving `low` in moves all codes alike
        span *= radix
        if low > radix:
            codes -= least(codes)
    return codes, span


class Packed:
    """Indices that are kept for long. They mostly rise in small steps, which take a byte each."""

    __slots__ = ("_leaps", "_long", "_steps")

    def __init__(self, values: Ints) -> None:
        steps = np.empty_like(values)
        steps[0] = values[0]
        np.subtract(values[1:], values[:-1], out=steps[1:])
        self._steps: NDArray[np.signedinteger[Any]] = steps.astype(np.int8)
        self._long = (self._steps != steps).nonzero()[0]
        if len(self._long) > len(values) // 8 and greatest(values) < 2**31:  # 16 bytes for each
            self._steps, self._long = steps.astype(np.int32), self._long[:0].copy()
        self._leaps = steps[self._long]

    def unpacked(self) -> Ints:
        values = self._steps.astype(np.int64)
        values[self._long] = self._leaps
        return values.cumsum(out=values)


def listed(low: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Ranges laid end to end: for each entry, the range that it is from, and its value."""
    sources = np.arange(len(counts)).repeat(counts)
    offsets = low - (counts.cumsum() - counts)
    return sources, np.arange(len(sources)) + offsets.repeat(counts)
