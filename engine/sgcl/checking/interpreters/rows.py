"""Rows of concrete values, each with a weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any

_WIDEST_KEY = 2**62


@dataclass(slots=True)
class Rows:
    """Independent parts of a model that take the same steps share their rows. Each is a *lane*."""

    lane: Array  # of each row, from 0
    columns: dict[int, Array]
    log_weight: Array
    # For each of two cruder approximations, the weight that it gives a row over the row's own.
    crude: Array

    @classmethod
    def fresh(cls, lane: Array) -> Rows:
        return cls(lane, {}, np.zeros(len(lane)), np.ones((len(lane), 2)))

    def __len__(self) -> int:
        return len(self.lane)

    def taken(self, index: Array) -> Rows:
        columns = {key: column[index] for key, column in self.columns.items()}
        return Rows(self.lane[index], columns, self.log_weight[index], self.crude[index])

    def merged(self) -> Rows:
        """With the weights of equal rows added up."""
        group, first = grouped(self.lane, list(self.columns.values()))
        if len(first) == len(self):
            return self
        totals = log_sums(self.log_weight, group, len(first))
        share = np.exp(self.log_weight - totals[group])
        crude = np.stack([np.bincount(group, share * each) for each in self.crude.T], axis=1)
        return replace(self.taken(first), log_weight=totals, crude=crude)


def grouped(lane: Array, columns: Sequence[Array]) -> tuple[Array, Array]:
    """Numbers the rows that agree in lane and columns. Also gives a row of each such group."""
    key, width = lane, int(lane.max(initial=0)) + 1
    for column in filter(np.ndim, columns):
        low, high = column.min(initial=0), column.max(initial=0)
        if high - low < 2**20 and ((codes := column.astype(np.int64)) == column).all():
            codes, size = codes - int(low), int(high - low) + 1
        else:
            values, codes = np.unique(column, return_inverse=True)
            size = len(values)
        if width * size > _WIDEST_KEY:
            key, width = np.unique(key, return_inverse=True)[1], len(key)
        key, width = key * size + codes, width * size
    if width > 8 * len(key) + 4096:
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        return group, first
    member = np.full(width, -1)
    member[key] = np.arange(len(key))
    return (np.cumsum(member >= 0) - 1)[key], member[member >= 0]


def joined(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    return Rows(
        np.concatenate([part.lane for part in parts]),
        {key: np.concatenate([part.columns[key] for part in parts]) for key in parts[0].columns},
        np.concatenate([part.log_weight for part in parts]),
        np.concatenate([part.crude for part in parts]),
    )


def log_sums(logs: Array, group: Array, size: int) -> Array:
    """log Σ exp, within each group."""
    top = np.full(size, -1e300)
    np.maximum.at(top, group, logs)
    return top + np.log(np.bincount(group, np.exp(logs - top[group]), size))


def spread(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths: each entry's run, and its place in it from 0."""
    source = np.repeat(np.arange(len(counts)), counts)
    return source, np.arange(len(source)) - (np.cumsum(counts) - counts)[source]


def at(values: Sequence[Array], index: Array) -> list[Array]:
    """Of arrays by row, and of numbers that hold for all rows."""
    return [value[index] if np.ndim(value) else value for value in values]
