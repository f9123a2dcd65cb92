"""Lists the values of a count that are likely enough to matter, for many rows at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sgcl.checking.interpreters.rows import Array, at, grouped, spread
from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import Floats

_NORMAL_FROM = 8  # standard deviations between the mean and either end
_MOST_BATCHES = 50
_MANY = 2000
_NARROW = 32  # so few outcomes are all listed


class TooManyRowsError(Exception):
    """The values that matter do not fit in memory."""


def likely_values(
    family: Family,
    arguments: Sequence[Floats],
    floor: Array,
    top: Floats,
    at_once: int,
    stride: Floats = 1,
) -> Iterator[tuple[Array, Array, Array]]:
    """In batches: the row, value and log mass of each value up to `top` that is over `floor`.

    With a `stride`, only its multiples are listed, and each stands for that many values.
    """
    low, high = _window(family, arguments, floor, top)
    stride = stride + np.zeros(len(floor))
    spans = np.maximum(high - low + 1, 0)
    first = np.ceil(low / stride)
    counts = np.maximum(high // stride - first + 1, 0)
    if not (counts.max(initial=0) <= at_once and counts.sum() <= _MOST_BATCHES * at_once):
        raise TooManyRowsError
    batch = np.cumsum(counts) // at_once
    log_masses = _tabulated(family, arguments, low, spans, counts.sum())
    for rows in np.split(np.arange(len(floor)), np.flatnonzero(np.diff(batch)) + 1):
        source, step = spread(counts[rows].astype(np.int64))
        source = rows[source]
        values = (first[source] + step) * stride[source]
        logs = log_masses(source, values) + np.log(stride)[source]
        kept = logs > floor[source]
        yield source[kept], values[kept], logs[kept]


def strides(family: Family, arguments: Sequence[Floats], spacing: float) -> Floats:
    """Powers of 2, of about so many standard deviations where a count is close to normal."""
    if not family.has_moments:
        return 1
    (mean, variance), (least, most) = family.moments(arguments), family.ends(arguments)
    deviation = np.sqrt(variance)
    is_normal = np.minimum(mean - least, most - mean) > _NORMAL_FROM * deviation
    return np.where(is_normal, 2 ** np.floor(np.log2(np.maximum(spacing * deviation, 1))), 1)


def _tabulated(
    family: Family, arguments: Sequence[Floats], low: Array, spans: Array, count: float
) -> Callable[[Array, Array], Array]:
    """By row and value. Where many rows have the same arguments, their masses are computed once."""
    if count > _MANY:
        kind, first = grouped(np.zeros(len(low), np.int64), arguments)
        start, end = low[spans > 0].min(), (low + spans)[spans > 0].max()
        if len(first) * (end - start) < count / 2:
            values = np.arange(start, end) + np.zeros((len(first), 1))
            table = family.log_masses(values, at(arguments, first[:, None]))
            return lambda row, value: table[kind[row], (value - start).astype(np.int64)]
    return lambda row, value: family.log_masses(value, at(arguments, row))


def _window(
    family: Family, arguments: Sequence[Floats], floor: Array, top: Floats
) -> tuple[Array, Array]:
    """It grows from the mean until the masses at its ends lie below the floor."""
    least, most = (end + np.zeros(len(floor)) for end in family.ends(arguments))
    last = np.minimum(most, top)
    if (last - least).max(initial=0) < _NARROW:
        return least, last
    mean, variance = family.moments(arguments)
    middle = np.clip(np.rint(mean), least, most)
    reach = np.ceil(np.sqrt(2 * np.maximum(-floor, 1) * variance)) + 2
    found = []
    for sign, end in ((-1, least), (1, last)):
        edge = sign * np.minimum(sign * middle + reach, sign * end)
        growing = np.flatnonzero(edge != end)
        while len(growing):
            is_high = family.log_masses(edge[growing], at(arguments, growing)) > floor[growing]
            growing = growing[is_high]
            further = sign * edge[growing] + np.ceil(np.abs(edge - middle)[growing] / 2) + 2
            edge[growing] = sign * np.minimum(further, sign * end[growing])
            growing = growing[edge[growing] != end[growing]]
        found.append(edge)
    return found[0], found[1]
