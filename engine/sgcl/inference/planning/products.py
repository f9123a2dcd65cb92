"""Products of two functions of one variable, and functions of a sum of two."""

import numpy as np

from sgcl.arithmetic.indices import Ints, collapsed, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE
from sgcl.core import Support
from sgcl.inference.planning.bases import (
    by_value,
    checked_order,
    evaluated,
    highest,
    in_binomials,
    lowest,
    pruned,
    union,
)
from sgcl.inference.planning.order_vectors import OrderVectors
from sgcl.inference.planning.table import Table, complement

TEMPORARY = "#"


def product(table: Table, name: str, other: str, support: Support) -> Table:
    """The column `other` is a function of the variable `name` too: multiply the two."""
    if complement(other) in table.names:
        orders = table.orders(complement(name)) + table.orders(complement(other))
        table = table.without(complement(other)).rekeyed(complement(name), orders=orders)
    table = pruned(table, other, support)
    if other not in table.names:
        return table
    if name not in table.names:
        return table.renamed(other, name)
    valued, table = table.partition(table.by_value(name))
    parts = [_with_value(valued, name, other)]
    valued, table = table.partition(table.by_value(other))
    parts.append(_with_value(valued, other, name).renamed(other, name))
    if table.in_binomials(name) or table.in_binomials(other):
        for column in (name, other):
            table = in_binomials(table, column, highest(support))
        parts.append(_of_binomials(table, name, other, highest(support)))
    elif table.size:
        points = table.tape.points.pairwise_times(table.points(name), table.points(other))
        orders = table.orders(name) + table.orders(other)
        parts.append(table.without(other).rekeyed(name, points, orders, powers=True))
    return union(parts)


def _with_value(table: Table, valued: str, other: str) -> Table:
    if not table.size:
        return table
    both, table = table.partition(table.by_value(other))
    both = both.where(both.orders(valued) == both.orders(other)).without(other, one_to_one=True)
    if other not in table.powers:
        table = table.where(table.orders(other) <= table.orders(valued))
    return union([both, evaluated(table, other, table.orders(valued))])


def _of_binomials(table: Table, name: str, other: str, ceiling: int) -> Table:
    """C(X, k) w^(X−k) · C(X, m) v^(X−m) is the sum over j ≤ m, with n = k + j, of

    w^j / (j! (m − j)!) · n! / (n − m)! · v^(n − m) · C(X, n) (wv)^(X − n).
    """
    if not table.size:
        return table
    vectors = OrderVectors(table, name)
    own_points, counts = (
        collapsed(vectors.shared.points(name)),
        collapsed(vectors.shared.orders(other)),
    )
    shifts = range(greatest(counts) + 1)

    def kernel(numbers: Numbers) -> Array:
        steps = np.arange(len(shifts))[None, :]
        inverses = numbers.inverse_factorials(counts[:, None] - steps)
        rises = numbers.point_powers(own_points[:, None], steps) * numbers.inverse_factorials(steps)
        return rises * inverses

    table = vectors.convolved(kernel, shifts, counts, np.minimum(vectors.high + counts, ceiling))
    if not table.size:
        return table
    orders, points = table.orders(name).copy(), collapsed(table.points(other)).copy()
    left = orders - table.orders(other)

    def rescale(numbers: Numbers) -> Array:
        falling = numbers.factorials(orders) * numbers.inverse_factorials(left)
        return falling * numbers.point_powers(points, left)

    merged = table.tape.points.pairwise_times(table.points(name), points)
    one_to_one = len(points) == 1 and len(counts) == 1
    return table.scaled(rescale).without(other, one_to_one).rekeyed(name, merged)


def shifted(table: Table, name: str, point: int, order: int, support: Support) -> Table:
    """Times X^order · point^X."""
    checked_order(table, order)
    if point == ONE and not order:
        return table
    if name not in table.names:
        return table.rekeyed(name, point, order, powers=True)
    if name not in table.powers or np.count_nonzero(table.by_value(name)):
        return product(table.rekeyed(TEMPORARY, point, order, True), name, TEMPORARY, support)
    points = table.tape.points.each_times(table.points(name), point)
    return table.rekeyed(name, points, table.orders(name) + order)


def split(table: Table, name: str, own: Support, added: Support) -> Table:
    """A function of X + T as a sum of products; T's factor goes in the column `TEMPORARY`.

    C(X + T, k) = Σ_j C(X, k − j)·C(T, j), and (X + T)^k = Σ_j C(k, j)·X^(k − j)·T^j.
    """
    powers = name in table.powers
    orders, valued = table.orders(name), table.by_value(name)
    low: Ints = np.maximum(orders - highest(own), np.where(valued, lowest(added), 0))
    high: Ints = np.minimum(orders - np.where(valued, lowest(own), 0), highest(added))
    if powers:
        low, high = np.where(valued, low, 0), np.where(valued, high, orders)
    table, rows, share = table.repeated(low, high)
    if powers and table.size:
        whole, part = np.where(valued[rows], 0, orders[rows]), np.where(valued[rows], 0, share)
        table = table.scaled(lambda numbers: numbers.binomials(whole, part))
    table = table.rekeyed(TEMPORARY, table.points(name), share, powers)
    return table.rekeyed(name, orders=orders[rows] - share)


def without_complement(table: Table, name: str, support: Support) -> Table:
    """Multiply out (1 − X)^b, which takes subtraction unless X is 0 or 1."""
    column = complement(name)
    if column not in table.names:
        return table
    if support.integer and highest(support) <= 1:
        table = by_value(table, name, support)
        return table.where((table.orders(column) == 0) | (table.orders(name) == 0)).without(column)
    counts = table.orders(column)
    table.tape.budget.subtracts |= bool(np.count_nonzero(counts))
    table, rows, orders = table.without(column).repeated(0, counts)
    counts = counts[rows]
    table = table.scaled(lambda n: n.binomials(counts, orders) * n.signs(orders % 2 == 1))
    return product(table.rekeyed(TEMPORARY, ONE, orders, powers=True), name, TEMPORARY, support)
