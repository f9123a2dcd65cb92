"""Rules for `X ~ D` and `X +~ D` with constant D."""

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import LARGEST, Ints, collapsed, distinct, greatest, least
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.core import Support
from sgcl.distributions import Beta, Dirac
from sgcl.formulas import Real
from sgcl.inference.planning.bases import highest, lowest, pruned, union
from sgcl.inference.planning.expectations import (
    charge,
    expectations,
    masses,
    total_weight,
)
from sgcl.inference.planning.order_vectors import OrderVectors
from sgcl.inference.planning.table import Table, complement

_KEPT_SERIES = 32  # so short a series costs more to begin than to keep


def times_constant(table: Table, factor: Real | int) -> Table:
    if factor == 1:
        return table
    if factor == 0:
        return Table.empty(table.tape)
    return table.scaled(lambda n: n.array([n.scalars.of(factor)]), formula=False)


def drawn(table: Table, name: str, law: core.Distribution, support: Support) -> Table:
    """f(X) becomes the number E[f(D)]. This is `X ~ D` in the paper's Table 2.

    A complement column is only allowed for Beta and Dirac.
    """
    if isinstance(law, Dirac) and law.value in (0, 1):  # rows of weight 0 would pile up
        table = table.where(table.orders(complement(name) if law.value else name) == 0)
        if not law.value:
            return table.without(name).without(complement(name))
        table = table.without(complement(name), one_to_one=True)
    if complement(name) in table.names:
        counts = table.orders(complement(name)).copy()
        table = table.without(complement(name))
        if isinstance(law, Beta):
            points, orders = table.points(name).copy(), table.orders(name).copy()
            charge(table.tape.budget, law, True, points, greatest(orders))
            return table.scaled(lambda n: law.moments(n, points, orders, counts)).without(name)
        assert isinstance(law, Dirac)
        table = table.scaled(lambda numbers: numbers.constant_powers(1 - law.value, counts))
    if name not in table.names:
        return times_constant(table, total_weight(law))
    if not support.integer:
        return _times_expectations(table, name, law).without(name)
    table = pruned(table, name, support)
    valued, general = table.partition(table.by_value(name))
    if valued.size and not isinstance(law, Dirac):
        values = valued.orders(name)
        values = values.astype(np.min_scalar_type(greatest(values)))  # the plan keeps them
        formula = support.high is None or support.high > 1
        valued = valued.scaled(
            lambda numbers: masses(numbers, law, values.astype(np.int64)), formula
        )
    valued = valued.without(name, one_to_one=support.low == support.high)
    return union([valued, _times_expectations(general, name, law).without(name)])


def _times_expectations(table: Table, name: str, law: core.Distribution) -> Table:
    if not table.size:
        return table
    powers, points, orders = name in table.powers, table.points(name), table.orders(name)
    charge(table.tape.budget, law, powers, points, greatest(orders))
    points, orders = collapsed(points).copy(), collapsed(orders).copy()
    return table.scaled(lambda numbers: expectations(numbers, law, powers, points, orders))


def added(table: Table, name: str, law: core.Distribution, own: Support, step: Support) -> Table:
    """f(X) becomes E[f(X + D)]: the paper multiplies the generating function by that of D.

    `own` is the variable's support before, and `step` that of what is added.
    """
    if name not in table.names:
        return times_constant(table, total_weight(law))
    valued, general = table.partition(table.by_value(name))
    if valued.size:
        valued = _added_by_value(valued, name, law, own, step)
    if general.size:
        general = added_in_general(general, name, law, highest(own), highest(step))
    return union([valued, general])


def _added_by_value(
    table: Table, name: str, law: core.Distribution, own: Support, step: Support
) -> Table:
    """[X + D = k] = Σ_j P(D = j)·[X = k − j]."""
    orders = table.orders(name)
    first = max(lowest(step), least(orders) - highest(own))
    last = min(highest(step), greatest(orders) - lowest(own))
    if first > last:
        return Table.empty(table.tape)
    if isinstance(law, Dirac):
        return pruned(table.rekeyed(name, orders=orders - first).where(orders >= first), name, own)

    def kernel(numbers: Numbers) -> Array:
        # A loop adds the same draw to ever more values, so a longer list is kept for next time.
        count = min(1 << (last - first).bit_length(), highest(step) - first + 1)
        values = np.arange(first, first + count)
        key = "masses", law, first, count
        listed = numbers.remember(key, lambda: masses(numbers, law, values))
        return listed[None, last - first :: -1]

    return OrderVectors(table, name).convolved(
        kernel, range(-last, 1 - first), lowest(own), highest(own)
    )


def added_in_general(
    table: Table, name: str, law: core.Distribution, ceiling: int, largest_step: int
) -> Table:
    """f_k(X + D) = Σ_j f_j(D)·f_(k − j)(X), for f_k = C(X, k)·w^(X − k) or X^k·w^X / k!."""
    powers = name in table.powers
    if not table.has_basis(name):
        return _times_expectations(table, name, law)
    last = greatest(table.orders(name))
    if powers:
        table, ceiling = times_factorials(table, name, inverse=False), LARGEST
    else:
        last = min(last, largest_step)
    vectors = OrderVectors(table, name)
    points, places = distinct(collapsed(vectors.shared.points(name)))
    charge(table.tape.budget, law, powers, points[:, None], last)

    def series(numbers: Numbers) -> Array:
        orders: Ints = np.arange(last, -1, -1)[None, :]
        found = expectations(numbers, law, powers, points[:, None], orders)
        return found * numbers.inverse_factorials(orders) if powers else found

    def kernel(numbers: Numbers) -> Array:
        if len(points) * last > _KEPT_SERIES:
            found = series(numbers)
        else:
            key = "series", law.written(), powers, last, *points.tolist()
            found = numbers.remember(key, lambda: series(numbers))
        return found[places] if found.shape[0] > 1 else found

    table = vectors.convolved(kernel, range(-last, 1), 0, ceiling)
    return times_factorials(table, name, inverse=True) if powers else table


def times_factorials(table: Table, name: str, inverse: bool) -> Table:
    orders = table.orders(name).copy()
    return table.scaled(lambda n: n.inverse_factorials(orders) if inverse else n.factorials(orders))
