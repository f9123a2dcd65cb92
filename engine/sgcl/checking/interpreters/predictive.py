"""The distribution of an observation, as a mixture over weighted rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sgcl.checking.interpreters.rows import Array, Rows, at, grouped, log_sums
from sgcl.checking.interpreters.windows import TooManyRowsError, likely_values
from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import Floats

FAR = 5  # standard deviations; the masses are listed at least so far, unless the tail is long
_LONG_TAIL = 4  # times the largest value seen
_FAINT = -28.0  # the log of a term that no listed mass needs


class Arm(NamedTuple):
    """How the observation comes about in some of the rows."""

    family: Family
    active: Array
    arguments: list[Floats]


class _Components(NamedTuple):
    """An arm, with the rows that have the same lane and arguments made one."""

    family: Family
    arguments: list[Floats]
    lane: Array
    log_weight: Array


class Predictive(NamedTuple):
    """Of one observation, given that it is reached."""

    mean: float
    variance: float
    log_probability: float
    below: float
    zero: float
    reached: float  # the probability of that
    first: int
    masses: Array  # of `first`, `first + 1`, …


def predict(
    rows: Rows, arms: Sequence[Arm], seen: Array, largest: Array, at_once: int
) -> tuple[list[Predictive], Array, Array]:
    """For each lane, with weights of about 1 in all. `largest` is the largest value on its line.

    Also gives each row's log likelihood, and its term in the variance of its lane.
    """
    size, weight = len(seen), np.exp(rows.log_weight)
    likelihood, (means, variances, zeros, is_reached) = (
        np.zeros(len(rows)),
        np.zeros((4, len(rows))),
    )
    mixture = []
    for family, active, by_row in arms:
        group, first = grouped(rows.lane[active], by_row)
        lane, arguments = rows.lane[active[first]], at(by_row, first)
        logs = family.log_masses(np.stack([seen[lane], np.zeros(len(lane))]), arguments)
        likelihood[active], zeros[active] = logs[0][group], np.exp(logs[1])[group]
        means[active], variances[active] = at(
            _moments(family, arguments, len(lane), at_once), group
        )
        is_reached[active] = 1
        log_weight = log_sums(rows.log_weight[active], group, len(lane))
        mixture.append(_Components(family, arguments, lane, log_weight))
    reached = np.bincount(rows.lane, weight * is_reached, size)

    def average(values: Array) -> Array:
        return np.bincount(rows.lane, weight * is_reached * values, size) / reached

    mean = average(means)
    terms = (variances + (means - mean[rows.lane]) ** 2) * is_reached
    variance = average(terms)
    variance[variance < 1e-26 * mean**2] = 0
    joint = np.where(is_reached > 0, rows.log_weight + likelihood, -np.inf)
    log_probability = np.minimum(log_sums(joint, rows.lane, size) - np.log(reached), 0)
    far = np.minimum(np.ceil(mean + FAR * np.sqrt(variance)), _LONG_TAIL * largest + 100)
    floor = np.clip(log_probability + _FAINT * 2 / 3, -700, _FAINT) + np.log(reached)
    first, masses = _masses(mixture, floor, np.fmax(largest, far), reached, at_once)
    share = reached / np.bincount(rows.lane, weight, size)
    figures = zip(
        *(each.tolist() for each in (mean, variance, log_probability, average(zeros), share)),
        (seen - first).tolist(),
        first.tolist(),
        masses,
        strict=True,
    )
    found = [
        Predictive(m, v, log, float(listed[: max(int(k), 0)].sum()), z, r, start, listed)
        for m, v, log, z, r, k, start, listed in figures
    ]
    return found, likelihood, terms


def _moments(
    family: Family, arguments: list[Floats], size: int, at_once: int
) -> tuple[Floats, Floats]:
    centre, variance = family.moments(arguments)
    if family.has_moments:
        return centre, variance
    centre, sums = np.clip(centre + np.zeros(size), *family.ends(arguments)), np.zeros((3, size))
    for row, value, log in likely_values(family, arguments, np.full(size, -45.0), np.inf, at_once):
        for power in range(3):
            sums[power] += np.bincount(row, np.exp(log) * (value - centre[row]) ** power, size)
    shift = sums[1] / sums[0]
    return centre + shift, np.maximum(sums[2] / sums[0] - shift**2, 0)


def _masses(
    mixture: Sequence[_Components], floor: Array, top: Array, reached: Array, at_once: int
) -> tuple[Array, list[Array]]:
    """For each lane, its first value that matters and the masses from there on."""
    size = len(top)
    stride = int(top.max()) + 1
    if stride * size > 2**62:
        raise TooManyRowsError
    keys, terms = [np.zeros(0, np.int64)], [np.zeros(0)]
    for family, arguments, lane, log_weight in mixture:
        needs = floor[lane] - log_weight
        *arguments, lane, log_weight, needs = at([*arguments, lane, log_weight, needs], needs < 0)
        for row, value, log in likely_values(family, arguments, needs, top[lane], at_once):
            key, term = lane[row] * stride + value.astype(np.int64), np.exp(log + log_weight[row])
            if size * stride <= 4 * len(key):
                summed = np.bincount(key, term)
                key, term = np.flatnonzero(summed), summed[summed > 0]
            keys.append(key)
            terms.append(term)
    lane, value = np.divmod(np.concatenate(keys), stride)
    first, last = np.full(size, stride), np.full(size, -1)
    np.minimum.at(first, lane, value)
    np.maximum.at(last, lane, value)
    ends = np.cumsum(counts := np.maximum(last - first + 1, 0))
    if ends[-1] > at_once:
        raise TooManyRowsError
    flat = np.bincount(
        (ends - counts - first)[lane] + value, np.concatenate(terms) / reached[lane], ends[-1]
    )
    return first, [flat[end - count : end] for end, count in zip(ends, counts, strict=True)]
