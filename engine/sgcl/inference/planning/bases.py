"""The algebra of the functions that name a table's rows: values, changes of basis and unions."""

from collections.abc import Sequence

import numpy as np

from sgcl.arithmetic.indices import LARGEST, Ints, Mask, collapsed, distinct, greatest, least
from sgcl.arithmetic.interface import POWERS_IN_BINOMIALS, Array, Numbers, Triangle
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.core import Support
from sgcl.formulas import Formula, Real
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.order_vectors import OrderVectors, spread
from sgcl.inference.planning.table import Table, stacked
from sgcl.results import InferenceError

_LOW_ORDER = 16
_LONG_RUN = 48  # from here on, making a matrix costs more than a convolution


def lowest(support: Support) -> int:
    return min(int(support.low), LARGEST)


def highest(support: Support) -> int:
    return LARGEST if support.high is None else min(int(support.high), LARGEST)


def width_of(support: Support) -> int | None:
    """How many values a bounded integer variable has, if they can serve as orders."""
    if not support.integer or highest(support) == LARGEST:
        return None
    return highest(support) - lowest(support) + 1


def checked_order(table: Table, order: int) -> int:
    return checked_count(table.tape.budget, order)


def checked_count(budget: Budget, order: int) -> int:
    if order >= LARGEST >> 8:
        place = budget.place
        message = "A count here is too large to follow value by value. Use a smaller unit."
        raise InferenceError("limit-exceeded", message, place.origin if place else None)
    return order


def pruned(table: Table, name: str, support: Support) -> Table:
    """Without the rows whose function is 0 all over the support."""
    if name not in table.names or not table.size:
        return table
    orders, low, high = table.orders(name), lowest(support), highest(support)
    if greatest(orders) <= high and (not low or least(orders) >= low):
        return table
    general = ~table.by_value(name)
    if name in table.powers:
        return table.where(general | ((low <= orders) & (orders <= high)))
    return table.where((orders <= high) & (general | (low <= orders)))


def union(tables: Sequence[Table]) -> Table:
    parts = [table for table in tables if table.size]
    if len(parts) < 2:
        return parts[0] if parts else tables[0]
    powers = frozenset().union(*[table.powers for table in parts])
    for name in powers:
        if any(table.in_binomials(name) for table in parts):
            parts = [in_binomials(table, name) for table in parts]
            powers -= {name}
    return stacked(parts, powers)


def in_binomials(table: Table, name: str, ceiling: int = LARGEST) -> Table:
    """For an integer variable of at most `ceiling`. This direction has no negative weight."""
    if name not in table.powers:
        return table
    relabelled = table.rekeyed(name, powers=False)
    if not table.has_basis(name):
        return relabelled
    valued, general = relabelled.partition(table.by_value(name))
    general = expanded(general, name, POWERS_IN_BINOMIALS, ceiling)
    return union([valued, times_point_powers(general, name, general.orders(name))])


def expanded(table: Table, name: str, triangle: Triangle, ceiling: int) -> Table:
    """Order k goes to each order j, times the triangle's entry."""
    orders = table.orders(name)
    high = np.minimum(orders, ceiling)
    width = greatest(high) + 1
    if greatest(orders) == 0:
        return table
    table.tape.budget.spend(*timings.triangle(greatest(orders), width))
    low = np.minimum(orders, 1)
    return spread(table, name, lambda n, rows: n.triangle(triangle, rows, width), width, low, high)


def times_point_powers(table: Table, name: str, exponents: Ints) -> Table:
    points = table.points(name)
    if not np.count_nonzero(points) or not np.count_nonzero(exponents):
        return table
    points, exponents = collapsed(points), exponents.copy()
    return table.scaled(lambda numbers: numbers.point_powers(points, exponents))


def polynomials(numbers: Numbers, powers: bool, orders: Ints, values: Ints) -> Array:
    """x^k or C(x, k)."""
    if not powers:
        return numbers.binomials(values, orders)
    # A log for each value is dear, and so is a product for each bit of a high order.
    if values.size > _LONG_RUN and greatest(orders) <= _LOW_ORDER:
        return raised(numbers, numbers.integers(values), orders)
    return numbers.each_power(values, numbers.scalars.of, orders)


def raised(numbers: Numbers, bases: Array, exponents: Ints) -> Array:
    """By repeated squaring. The two broadcast."""
    found = numbers.integers(np.ones(np.broadcast_shapes(bases.shape, exponents.shape), np.bool_))
    if least(exponents) < 0:
        inverses = numbers.reciprocal(or_one(numbers, bases, exponents < 0))
        found, exponents = raised(numbers, inverses, (-exponents).clip(0)), exponents.clip(0)
    for bit in range(greatest(exponents).bit_length()):
        bases = bases * bases if bit else bases
        if (odd := (exponents >> bit) % 2 == 1).any():
            found = found * or_one(numbers, bases, odd)
    return found


def or_one(numbers: Numbers, array: Array, mask: Mask) -> Array:
    """The array where the mask holds, and 1 elsewhere. The two broadcast."""
    if mask.all():
        return array
    padded = numbers.concatenate([numbers.integers(np.ones(1, np.bool_)), array.reshape(-1)])
    return padded[mask * np.arange(1, padded.shape[0]).reshape(array.shape)]


def evaluated(table: Table, name: str, values: Ints) -> Table:
    """Replace a variable's function, which is not by value, with its value at a number."""
    if not table.size:
        return table
    powers, orders = name in table.powers, table.orders(name).copy()
    table = times_point_powers(table, name, values if powers else values - orders)
    if np.count_nonzero(orders):
        values = values.copy()
        table = table.scaled(lambda numbers: polynomials(numbers, powers, orders, values))
    return table.without(name)


def at_values(
    table: Table, name: str, values: Ints, first: Ints | int = 0, last: Ints | None = None
) -> Table:
    """Rows that are not by value, times [X is one of values[first..last]], by value."""
    if not table.size or not len(values):
        return Table.empty(table.tape)
    if last is None and table.in_binomials(name):
        table = table.where(table.orders(name) <= values[-1])
        if table.size and _are_long_runs(table.orders(name), values):
            return _at_run_of_values(table, name, int(values[0]), int(values[-1]))
        if not table.size:
            return table
    nothing = np.zeros(table.size, np.int64)
    low, high = nothing + first, nothing + (len(values) - 1) if last is None else last
    if not table.has_basis(name):
        table, _, places = table.repeated(low, high)
    else:
        powers, orders = name in table.powers, table.orders(name)
        if not powers:
            low = np.maximum(low, values.searchsorted(orders))
            table = times_point_powers(table, name, -orders)

        def matrix(numbers: Numbers, rows: Ints) -> Array:
            return polynomials(numbers, powers, rows[:, None], values[None, :])

        table = spread(table, name, matrix, len(values), low, high)
        places = table.orders(name)
    table = times_point_powers(table, name, values[places])
    return table.rekeyed(name, ZERO, values[places], powers=False, one_to_one=False)


def _are_long_runs(orders: Ints, values: Ints) -> bool:
    span = greatest(orders) - least(orders) + 1
    if min(span, len(values)) < _LONG_RUN or values[-1] - values[0] >= len(values):
        return False
    return span <= 2 * len(distinct(orders)[0])


def _at_run_of_values(table: Table, name: str, first: int, last: int) -> Table:
    """C(x, k)·w^(x − k) is x!·(1 / k!)·w^(x − k) / (x − k)!: a convolution, and no matrix."""
    orders = table.orders(name).copy()
    shifts = range(max(first - greatest(orders), 0), last - least(orders) + 1)
    vectors = OrderVectors(table.scaled(lambda numbers: numbers.inverse_factorials(orders)), name)
    points = collapsed(vectors.shared.points(name))[:, None]

    def kernel(numbers: Numbers) -> Array:
        steps = np.arange(shifts.start, shifts.stop)[None, :]
        return numbers.point_powers(points, steps) * numbers.inverse_factorials(steps)

    table = vectors.convolved(kernel, shifts, first, last)
    values = table.orders(name).copy()
    table = table.scaled(lambda numbers: numbers.factorials(values))
    return table.rekeyed(name, ZERO, powers=False, one_to_one=len(points) == 1)


def consecutive(table: Table, start: int, stop: int) -> Ints:
    table.reserve(max(stop - start, 0))
    return np.arange(start, checked_order(table, stop)) if start < stop else np.arange(0)


def by_value(table: Table, name: str, support: Support) -> Table:
    """The same functions of a bounded integer variable, every one by value."""
    valued, general = table.partition(table.by_value(name))
    valued = pruned(valued, name, support)
    if not general.size:
        return valued
    values = consecutive(table, lowest(support), highest(support) + 1)
    if name not in table.names:
        copies, _, places = table.repeated(0, len(values) - 1)
        copies = copies.rekeyed(name, ZERO, values[places])
        copies.distinct = table.distinct
        return copies
    return union([valued, at_values(general, name, values)])


def at_constant(
    numbers: Numbers, powers: bool, points: Ints, orders: Ints, value: Real | int
) -> Array:
    """Functions that are not by value, at a number of any size or sign."""
    scalars = numbers.scalars
    if isinstance(value, Formula):
        found = numbers.constant_powers(value, orders)
    elif powers:
        found = numbers.constant_powers(max(value, -value), orders)
    elif value >= 0:
        found = numbers.binomials_of(int(value), orders) * numbers.point_powers(points, -orders)
    else:
        found = numbers.rising(-value, orders) * numbers.inverse_factorials(orders)
        found = found * numbers.point_powers(points, -orders)
    if not isinstance(value, Formula) and value < 0:
        found = found * numbers.signs(orders % 2 == 1)
    if value == 0 or greatest(points) == ONE:
        return found
    return found * numbers.each(points, lambda point: scalars.power(scalars.value(point), value))
