"""For rules that spread a variable's order over many others: they work on dense vectors."""

from collections.abc import Callable

import numpy as np

from sgcl.arithmetic.indices import LARGEST, Ints, distinct, greatest, group_columns, least, listed
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.inference.cost import timings
from sgcl.inference.planning.table import NO_NODE, Table
from sgcl.inference.planning.tape import Coefficients, Convolve, Multiply, Operation, Reindex

_FEW_ROWS = 2000


class OrderVectors:
    """The rows of a table, as vectors: sets of rows that differ only in one variable's order."""

    def __init__(self, table: Table, name: str) -> None:
        table.tape.budget.spend(timings.merging(table.size, len(table.keys))[0], 0)
        self._table = table
        self._order_line = 2 * table.names.index(name) + 1
        self._orders = table.keys[self._order_line]
        others = np.concatenate(
            (table.keys[: self._order_line], table.keys[self._order_line + 1 :])
        )
        examples, self._vectors = group_columns(others)
        self.count = len(examples)
        # One row of each vector, to read what its rows share.
        self.shared = Table(table.tape, NO_NODE, table.keys.take(examples, axis=1), table.names)
        self.low, self.high = self.extremes(self._orders, self._orders)

    def extremes(self, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        if self.count == 1:
            return np.array([least(low)]), np.array([greatest(high)])
        lowest, highest = np.full(self.count, LARGEST), np.full(self.count, -1)
        np.minimum.at(lowest, self._vectors, low)
        np.maximum.at(highest, self._vectors, high)
        return lowest, highest

    def convolved(
        self, kernel: Coefficients, shifts: range, floor: Ints | int, ceiling: Ints | int
    ) -> Table:
        """Order k goes to k + shifts[i], times kernel[vector, i]; one kernel may serve all."""
        if self.count == 1:
            return self._one_convolved(kernel, shifts, _only(floor), _only(ceiling))
        origin = self.low + shifts.start
        low = np.maximum(origin, floor)
        high = np.minimum(self.high + (shifts.stop - 1), ceiling)
        alive = low <= high
        if not alive.any():
            return Table.empty(self._table.tape)
        start, stop = least((low - origin)[alive]), greatest((high - origin)[alive]) + 1
        width = greatest(self.high - self.low) + 1
        convolution = self._convolution(kernel, shifts, width, start, stop)
        places = self._orders - self.low[self._vectors]
        return self._through(convolution, places, width, stop - start, origin + start, low, high)

    def _one_convolved(
        self, kernel: Coefficients, shifts: range, floor: int, ceiling: int
    ) -> Table:
        """With one vector, as in models of one count, numpy's overhead would be most of it."""
        table, first, last = self._table, self.low.item(), self.high.item()
        origin, width = first + shifts.start, last - first + 1
        low, stop = max(origin, floor), min(last + shifts.stop - 1, ceiling) + 1
        if low >= stop:
            return Table.empty(table.tape)
        convolution = self._convolution(kernel, shifts, width, low - origin, stop - origin)
        node = table.tape.add(convolution, (self._laid_out(self._orders - first, width),))
        keys = self.shared.keys.repeat(stop - low, axis=1)
        keys[self._order_line] = np.arange(low, stop)
        return Table(table.tape, node, keys, table.names, table.powers)

    def _convolution(
        self, kernel: Coefficients, shifts: range, width: int, start: int, stop: int
    ) -> Convolve:
        length = shifts.stop - shifts.start
        cells = self.count * (width + length + stop - start)
        self._table.reserve(cells)
        self._table.tape.budget.spend(*timings.convolving(cells // 2, min(width, length)))
        return Convolve(kernel, width, start, stop)

    def _laid_out(self, cells: Ints, size: int) -> int:
        """The node of a dense vector that has each row in its cell."""
        table = self._table
        if table.distinct and table.size == size and not np.count_nonzero(cells[1:] <= cells[:-1]):
            return table.node
        terms = 1 if table.distinct else greatest(np.bincount(cells))
        return table.tape.add(Reindex(cells, size, terms, merges=True), (table.node,))

    def multiplied(
        self, matrix: Coefficients, places: Ints, shape: tuple[int, int], low: Ints, high: Ints
    ) -> Table:
        self._table.reserve(self.count * sum(shape))
        self._table.tape.budget.spend(*timings.multiplying(self.count, *shape))
        origin = np.zeros(self.count, np.int64)
        return self._through(Multiply(matrix), places, *shape, origin, low, high)

    def _through(
        self,
        operation: Operation,
        places: Ints,
        width: int,
        result_width: int,
        origin: Ints,
        low: Ints,
        high: Ints,
    ) -> Table:
        """Lay the rows out densely, apply an operation, and keep the orders `low` to `high`."""
        table, tape = self._table, self._table.tape
        dense = self._laid_out(self._vectors * width + places, self.count * width)
        node = tape.add(operation, (dense,))
        counts = np.maximum(high - low + 1, 0)
        owners, orders = listed(low, counts)
        if len(owners) < self.count * result_width:
            cells = orders + (np.arange(self.count) * result_width - origin).repeat(counts)
            node = tape.add(Reindex(cells, self.count * result_width, 1, merges=False), (node,))
        keys = self.shared.keys.repeat(counts, axis=1)
        keys[self._order_line] = orders
        return Table(tape, node, keys, table.names, table.powers)


def _only(bound: Ints | int) -> int:
    return bound if isinstance(bound, int) else bound.item()


def spread(
    table: Table,
    name: str,
    matrix: Callable[[Numbers, Ints], Array],
    width: int,
    low: Ints,
    high: Ints,
) -> Table:
    """Order k goes to each j from `low` to `high`, times `matrix(ks)[place of k, j]`.

    Among rows that differ only in this order, a row's entries outside its own range must be 0.
    """
    orders, places = distinct(table.orders(name))
    table.tape.budget.reserve(len(orders) * width, timings.bytes_per_row(0))
    entries = int(np.maximum(high - low + 1, 0).sum(dtype=np.float64))
    if entries > _FEW_ROWS and len(orders) > 1:
        vectors = OrderVectors(table, name)
        if vectors.count * (len(orders) + width) < 2 * entries:
            shape, extremes = (len(orders), width), vectors.extremes(low, high)
            return vectors.multiplied(lambda n: matrix(n, orders), places, shape, *extremes)
    table.tape.budget.spend(*timings.multiplying(0, len(orders), width))
    copies, rows, columns = table.repeated(low, high)
    places = places[rows]
    copies = copies.rekeyed(name, orders=columns, one_to_one=False)
    return copies.scaled(lambda numbers: matrix(numbers, orders)[places, columns])
