"""A table of the coefficients that one point of a program needs.

A row stands for the expectation of a product of one function of each variable. The function is
named by a point w and an order k, in one of two bases that each variable picks:

    binomials   C(X, k) · w^(X − k), the k-th Taylor coefficient of the generating function at w
    powers      X^k · w^X, the k-th derivative of the moment generating function at log w

In both, the point 0 means [X = k]: the variable is held by value. A variable with no column has
the point 1 and the order 0. The column `complement(X)` holds the b of a factor (1 − X)^b.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask, greatest, group_columns, listed
from sgcl.arithmetic.points import ZERO
from sgcl.inference.cost import timings
from sgcl.inference.planning.tape import (
    Coefficients,
    Operation,
    Reindex,
    Scale,
    Source,
    Stack,
    Tape,
)

NO_NODE = -1
_NO_KEYS = np.zeros((0, 0), np.int64)


def complement(name: str) -> str:
    return f"#1-{name}"


def is_complement(name: str) -> bool:
    return name.startswith("#1-")


class Table:
    """Never changed once made. `keys` has a line of points and a line of orders for each name."""

    __slots__ = ("distinct", "keys", "names", "node", "powers", "size", "tape")

    def __init__(
        self,
        tape: Tape,
        node: int,
        keys: Ints,
        names: tuple[str, ...] = (),
        powers: frozenset[str] = frozenset(),
        distinct: bool = True,
    ) -> None:
        self.tape = tape
        self.node = node
        self.keys = keys
        self.names = names
        self.powers = powers
        self.size: int = keys.shape[1]
        self.distinct = distinct or self.size < 2

    @staticmethod
    def empty(tape: Tape) -> Table:
        return Table(tape, NO_NODE, _NO_KEYS)

    @staticmethod
    def unit(tape: Tape, weights: Coefficients | None = None) -> Table:
        """The one row that stands for the total mass."""
        return Table(tape, tape.add(Source(weights), ()), np.zeros((0, 1), np.int64))

    def restarted(self, tape: Tape, weights: Coefficients | None = None) -> Table:
        """The same rows, as the source of another plan."""
        node = tape.add(Source(weights), ())
        return Table(tape, node, self.keys, self.names, self.powers, self.distinct)

    def __str__(self) -> str:
        """The function of each row. A point other than 0 and 1 is shown by its number."""
        return "\n".join(
            " · ".join(self._function(name, row) for name in self.names) or "1"
            for row in range(self.size)
        )

    def _function(self, name: str, row: int) -> str:
        point, order = self.points(name)[row], self.orders(name)[row]
        if is_complement(name):
            return f"(1 − {name.removeprefix(complement(''))})^{order}"
        if point == ZERO:
            return f"[{name} = {order}]"
        if name in self.powers:
            return f"{name}^{order}" + f" · w{point}^{name}" * bool(point)
        return f"C({name}, {order})" + f" · w{point}^({name} − {order})" * bool(point)

    def points(self, name: str) -> Ints:
        return self._line(name, 0)

    def orders(self, name: str) -> Ints:
        return self._line(name, 1)

    def _line(self, name: str, offset: int) -> Ints:
        if name not in self.names:
            return np.zeros(self.size, np.int64)
        line: Ints = self.keys[2 * self.names.index(name) + offset]
        return line

    def by_value(self, name: str) -> Mask:
        mask: Mask = self.points(name) == ZERO
        return mask

    def all_by_value(self, name: str) -> bool:
        return name in self.names and np.count_nonzero(self.by_value(name)) == self.size

    def has_basis(self, name: str) -> bool:
        """Whether any of a variable's functions differs between the two bases."""
        if name not in self.names or not np.count_nonzero(self.orders(name)):
            return False
        return bool(np.count_nonzero(self.orders(name)[self.points(name) != ZERO]))

    def in_powers(self, name: str) -> bool:
        return name in self.powers and self.has_basis(name)

    def in_binomials(self, name: str) -> bool:
        return name not in self.powers and self.has_basis(name)

    def rekeyed(
        self,
        name: str,
        points: Ints | int | None = None,
        orders: Ints | int | None = None,
        powers: bool | None = None,
        one_to_one: bool = True,
    ) -> Table:
        """With another function of one variable in each row. What is not given stays."""
        if not self.size:
            return self
        names = self.names
        if name in names:
            keys, line = self.keys.copy(), 2 * names.index(name)
        else:
            keys, line = np.zeros((len(self.keys) + 2, self.size), np.int64), len(self.keys)
            keys[:line] = self.keys
            names += (name,)
        if points is not None:
            keys[line] = points
        if orders is not None:
            keys[line + 1] = orders
        self.tape.budget.spend(timings.rekeying(keys.size), 0)
        basis = self.powers
        if powers is not None and powers != (name in basis):
            basis = basis ^ {name}
        return Table(self.tape, self.node, keys, names, basis, self.distinct and one_to_one)

    def without(self, name: str, one_to_one: bool = False) -> Table:
        if name not in self.names:
            return self
        place = self.names.index(name)
        keys, names = self.keys[: 2 * place], self.names[:place] + self.names[place + 1 :]
        if place < len(names):
            keys = np.concatenate((keys, self.keys[2 * place + 2 :]))
        distinct = self.distinct and one_to_one
        return Table(self.tape, self.node, keys, names, self.powers - {name}, distinct)

    def renamed(self, old: str, new: str) -> Table:
        names = tuple(new if name == old else name for name in self.names)
        powers = self.powers - {old} | {new} if old in self.powers else self.powers
        return Table(self.tape, self.node, self.keys, names, powers, self.distinct)

    def through(self, operation: Operation, keys: Ints, distinct: bool) -> Table:
        node = self.tape.add(operation, (self.node,))
        return Table(self.tape, node, keys, self.names, self.powers, distinct)

    def scaled(self, by: Coefficients, formula: bool = True) -> Table:
        """Each row times a coefficient, which is cheap to find unless it is a `formula`."""
        if not self.size:
            return self
        self.tape.budget.spend(*timings.scaling(self.size, formula))
        return self.through(Scale(by), self.keys, self.distinct)

    def negated(self) -> Table:
        self.tape.budget.subtracts |= bool(self.size)
        return self.scaled(lambda numbers: numbers.signs(np.ones(1, np.bool_)), formula=False)

    def marked(self) -> Table:
        """The same rows, with vectors of their own that the sweeps keep."""
        if not self.size:
            return self
        table = self.through(Stack([self.size]), self.keys, self.distinct)
        self.tape.kept.add(table.node)
        self.tape.budget.spend(0, 0, self.keys.nbytes + 32 * self.size)
        return table

    def where(self, mask: Mask) -> Table:
        rows = mask.nonzero()[0]
        return self if len(rows) == self.size else self._copied(rows, 1)

    def partition(self, mask: Mask) -> tuple[Table, Table]:
        count = np.count_nonzero(mask)
        if count == 0:
            return Table.empty(self.tape), self
        if count == self.size:
            return self, Table.empty(self.tape)
        return self.where(mask), self.where(~mask)

    def repeated(self, low: Ints | int, high: Ints | int) -> tuple[Table, Ints, Ints]:
        """A copy of each row for each number in its range; each copy's row, and its number."""
        nothing = np.zeros(self.size, np.int64)
        counts = np.maximum(nothing + (high - low + 1), 0)
        self.reserve(int(counts.sum(dtype=np.float64)))
        rows, numbers = listed(nothing + low, counts)
        return self._copied(rows, greatest(counts)), rows, numbers

    def reserve(self, rows: int) -> None:
        self.tape.budget.reserve(rows, timings.bytes_per_row(len(self.keys)))

    def _copied(self, rows: Ints, most: int) -> Table:
        if not len(rows):
            return Table.empty(self.tape)
        if len(rows) == self.size and most == 1:
            return self
        self.tape.budget.spend(*timings.copying(len(rows), len(self.keys)))
        copy = Reindex(rows, self.size, most, merges=False)
        return self.through(copy, self.keys.take(rows, axis=1), self.distinct and most == 1)

    def compact(self) -> Table:
        """With equal rows merged."""
        if self.distinct:
            return self
        self.tape.budget.spend(*timings.merging(self.size, len(self.keys)))
        examples, groups = group_columns(self.keys)
        terms = 1 if len(examples) == self.size else greatest(np.bincount(groups))
        merge = Reindex(groups, len(examples), terms, merges=True)
        return self.through(merge, self.keys.take(examples, axis=1), distinct=True)


def stacked(tables: Sequence[Table], powers: frozenset[str], distinct: bool = False) -> Table:
    """The rows of several tables, none empty, that agree on each variable's basis."""
    first = tables[0]
    names = first.names
    sizes = [table.size for table in tables]
    if all(table.names == names for table in tables):
        first.reserve(sum(sizes))
        keys = np.concatenate([table.keys for table in tables], axis=1)
    else:
        names = tuple(dict.fromkeys(name for table in tables for name in table.names))
        first.tape.budget.reserve(sum(sizes), timings.bytes_per_row(2 * len(names)))
        keys, start = np.zeros((2 * len(names), sum(sizes)), np.int64), 0
        for table in tables:
            lines = [2 * names.index(name) + offset for name in table.names for offset in (0, 1)]
            keys[lines, start : start + table.size] = table.keys
            start += table.size
    first.tape.budget.spend(*timings.stacking(keys.shape[1], len(keys)))
    node = first.tape.add(Stack(sizes), [table.node for table in tables])
    return Table(first.tape, node, keys, names, powers, distinct)
