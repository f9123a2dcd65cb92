"""The variables that a loop only adds to.

In the bases used here, f_k(X + Y) = Σ f_(k−d)(X)·f_d(Y). So a pass keeps a counter's point and
lowers its order by some d, with a weight that does not depend on k. For a count, f_k is the
binomial basis; for a real, it is the power basis over k!.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import LARGEST, Ints, greatest, group_columns, listed
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.core import Supports
from sgcl.inference.loops.recurrence import Cells
from sgcl.inference.planning.bases import highest, in_binomials, lowest
from sgcl.inference.planning.table import Table


class Counter(NamedTuple):
    name: str
    point: int
    top: int  # the highest order that is needed
    real: bool


def in_additive_basis(table: Table, name: str, real: bool) -> Table:
    """The weights of the same rows, once they stand for f_k."""
    if not real or not table.size:
        return in_binomials(table, name)
    orders = table.orders(name).copy()
    return table.scaled(lambda numbers: numbers.factorials(orders))


def in_usual_basis(table: Table, counters: tuple[Counter, ...]) -> Table:
    for counter in counters:
        if counter.real:
            table = _over_factorials(table, counter.name)
    return table


def _over_factorials(table: Table, name: str) -> Table:
    orders = table.orders(name).copy()
    return table.scaled(lambda numbers: numbers.inverse_factorials(orders))


class Group:
    """The rows of a table that share each counter's point, in the additive basis.

    A *line* is a set of rows that agree on all the variables that the loop has no use for.
    """

    def __init__(self, table: Table, counters: Supports, state: tuple[str, ...]) -> None:
        found = []
        for name in table.names:
            if name in counters:
                point, top = table.points(name).item(0), greatest(table.orders(name))
                if point == ONE and not top:
                    table = table.without(name, one_to_one=True)
                    continue
                found.append(Counter(name, point, top, not counters[name].integer))
                table = in_additive_basis(table, name, found[-1].real)
        self.table = table
        self.counters = tuple(sorted(found, key=lambda each: (-each.top, each.name)))
        self.tops = [counter.top for counter in self.counters]
        self._others = table
        for name in (*state, *(counter.name for counter in found)):
            self._others = self._others.without(name)
        self._examples, self._lines = _equal_columns(self._others.keys)
        self.line_count = len(self._examples)
        orders = np.array([table.orders(each.name) for each in self.counters], np.int64)
        self._orders = orders.reshape(len(found), table.size)

    def given(self, states: Ints) -> Cells:
        return Cells(states, self._orders, self._lines)

    def wanted(self, state_count: int, entry: Supports) -> tuple[Cells, Ints]:
        """The cells that matter before the loop, and how far each is below its line's top level."""
        self.table.reserve(self.line_count * state_count)
        lines, states = np.indices((self.line_count, state_count)).reshape(2, -1)
        orders = np.zeros((0, len(lines)), np.int64)
        room = self._tops(self._orders.sum(axis=0))[lines]
        for counter, own in zip(self.counters, self._orders, strict=True):
            support = entry[counter.name]
            low = lowest(support) if counter.point == ZERO else 0
            high = LARGEST if counter.real and support.high != 0 else highest(support)
            highs = np.minimum(np.minimum(self._tops(own)[lines], high), room)
            counts = np.maximum(highs - low + 1, 0)
            self.table.reserve(int(counts.sum(dtype=np.float64)))
            copies, new = listed(np.full(len(lines), low), counts)
            lines, states, room = lines[copies], states[copies], room[copies] - new
            orders = np.concatenate((orders[:, copies], new[None, :]))
        return Cells(states, orders, lines), room

    def _tops(self, orders: Ints) -> Ints:
        tops = np.zeros(self.line_count, np.int64)
        np.maximum.at(tops, self._lines, orders)
        return tops

    def rows(self, node: int, cells: Cells, names: tuple[str, ...], keys: Ints) -> Table:
        """The table of these cells, with more columns, in the usual basis again."""
        others = self._others
        own = np.empty((2 * len(self.counters), len(cells.lines)), np.int64)
        own[::2] = np.array([counter.point for counter in self.counters], np.int64)[:, None]
        own[1::2] = cells.orders
        table = Table(
            others.tape,
            node,
            np.concatenate((others.keys[:, self._examples[cells.lines]], own, keys)),
            (*others.names, *(counter.name for counter in self.counters), *names),
            others.powers | {counter.name for counter in self.counters if counter.real},
        )
        return in_usual_basis(table, self.counters)


def groups(table: Table, counters: Supports, state: tuple[str, ...] = ()) -> Iterator[Group]:
    """`counters` has their supports at the head of the loop."""
    present = [name for name in table.names if name in counters]
    for name in present:
        if counters[name].integer:
            table = in_binomials(table, name)
    if not table.size:
        return
    table = table.compact()
    points = np.array([table.points(name) for name in present], np.int64)
    examples, numbers = _equal_columns(points.reshape(len(present), table.size))
    for number in range(len(examples)):
        yield Group(table.where(numbers == number), counters, state)


def _equal_columns(keys: Ints) -> tuple[Ints, Ints]:
    if len(keys):
        return group_columns(keys)
    return np.zeros(1, np.int64), np.zeros(keys.shape[1], np.int64)
