"""The values that a loop's bounded variables can hold together at its head."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from math import prod

import numpy as np

from sgcl.arithmetic.indices import Ints, distinct, greatest, group_columns
from sgcl.arithmetic.points import ZERO
from sgcl.core import Supports
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.bases import at_values, highest, lowest, union, width_of
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Source, Tape
from sgcl.results import InferenceError

MOST_COMBINATIONS = 1_000_000  # of values within their bounds, where the reachable are not known


class States:
    """`values` has a row for each name and a column for each state. With no name there is one."""

    def __init__(
        self,
        names: Sequence[str],
        bounds: Supports,
        reachable: Mapping[str, Sequence[int]],
        budget: Budget,
    ) -> None:
        listed = [name for name in names if name in reachable]
        boxed = [name for name in names if name not in reachable]
        widths = [_width(name, bounds, budget) for name in boxed]
        known = np.zeros((0, 1), np.int64)
        if listed:
            known = np.array([reachable[name] for name in listed], np.int64)
            known = known[:, group_columns(known)[0]]
        self.names = (*listed, *boxed)
        self.count = known.shape[1] * prod(widths)
        if self.count > MOST_COMBINATIONS:
            message = (
                f"The variables that this loop reads have {self.count:,} combinations of values, "
                f"and the limit is {MOST_COMBINATIONS:,}. Narrow them, or get bounds with `unroll`."
            )
            raise _refusal(budget, "limit-exceeded", message)
        budget.reserve(self.count, timings.bytes_per_row(2 * len(names)))
        places = np.indices((known.shape[1], *widths)).reshape(-1, self.count)
        lows = np.array([lowest(bounds[name]) for name in boxed], np.int64)
        self.values = np.concatenate((known[:, places[0]], places[1:] + lows[:, None]))

    def within(self, supports: Supports) -> Ints:
        """The numbers of the states that these supports allow."""
        inside = np.ones(self.count, np.bool_)
        for name, values in zip(self.names, self.values, strict=True):
            inside &= (lowest(supports[name]) <= values) & (values <= highest(supports[name]))
        return inside.nonzero()[0]

    def only(self, numbers: Ints) -> States:
        some = copy(self)
        some.values, some.count = self.values[:, numbers], len(numbers)
        return some

    def keys(self, numbers: Ints) -> Ints:
        """Those of a table that holds these states by value."""
        keys = np.full((2 * len(self.names), len(numbers)), ZERO, np.int64)
        keys[1::2] = self.values[:, numbers]
        return keys

    def source(self, tape: Tape) -> Table:
        """A row for each state, of weight 1."""
        node = tape.add(Source(lambda n: n.integers(np.ones(self.count, np.bool_))), ())
        return Table(tape, node, self.keys(np.arange(self.count)), self.names)

    def by_value(self, table: Table) -> Table:
        """The same functions of the states, with each row for one state."""
        if not self.count:
            return Table.empty(table.tape)
        done: list[str] = []
        for name in sorted(self.names, key=lambda name: not table.all_by_value(name)):
            valued, general = table.partition(table.by_value(name))
            if general.size:
                values = distinct(self.values[self.names.index(name)])[0]
                table = union([valued, at_values(general, name, values)])
            if not table.size:
                break
            done.append(name)
            table = table.where(self._numbers(table, done) >= 0)
        return table.compact()

    def numbers(self, table: Table) -> Ints:
        """The state of each row of a table that is `by_value`."""
        return self._numbers(table, self.names)

    def _numbers(self, table: Table, names: Sequence[str]) -> Ints:
        """For each row, a state that agrees with it on these names, or −1."""
        if not names or not table.size:
            return np.zeros(table.size, np.int64)
        table.tape.budget.spend(timings.merging(table.size + self.count, len(names))[0], 0)
        own = self.values[[self.names.index(name) for name in names]]
        rows = np.array([table.orders(name) for name in names])
        groups = group_columns(np.concatenate((own, rows), axis=1))[1]
        states = np.full(greatest(groups) + 1, -1)
        states[groups[: self.count]] = np.arange(self.count)
        return states[groups[self.count :]]


def _width(name: str, bounds: Supports, budget: Budget) -> int:
    width = width_of(bounds[name]) if name in bounds else None
    if width is None:
        raise not_solvable(name, budget)
    return width


def not_solvable(name: str, budget: Budget) -> InferenceError:
    message = (
        f"This loop cannot be followed to its end: a later pass or a result needs `{name}`, which "
        "it neither only adds to nor sets in every pass. Give it a new value in every pass, or "
        "leave it out of the results with `return`."
    )
    return _refusal(budget, "unbounded-loop", message)


def _refusal(budget: Budget, code: str, message: str) -> InferenceError:
    return InferenceError(code, message, budget.place.origin if budget.place else None)
