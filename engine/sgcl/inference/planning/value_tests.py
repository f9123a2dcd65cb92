"""Rules for tests on the values of variables. They mask rows that are by value."""

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, Mask, greatest, least
from sgcl.arithmetic.points import ZERO
from sgcl.core import Support, Supports
from sgcl.core.support import within
from sgcl.inference.planning import bases
from sgcl.inference.planning.bases import at_values, highest, lowest, union, width_of
from sgcl.inference.planning.table import Table

Values = range | tuple[int, ...]

# Within these sizes a complement is listed value by value. Past them it is a subtraction.
_MOST_VALUES = 20_000
_MOST_ROWS = 1_000_000
_LONGER = 4  # or if it has at most a few times the rows of what would be subtracted


def cheap_by_value(table: Table, support: Support) -> bool:
    width = width_of(support)
    return width is not None and (
        width <= 8 or width <= min(_MOST_VALUES, _MOST_ROWS // table.size)
    )


def among(table: Table, name: str, values: Values, support: Support, holds: bool) -> Table:
    """f(X)·[X in A] = Σ f(x)·[X = x] over x in A, the paper's G_{X ∈ A}. Or f less that."""
    values = within(values, support)
    if not values or not table.size:
        return Table.empty(table.tape) if holds else table
    if isinstance(values, range) and (values[0], values[-1]) == (support.low, support.high):
        return table if holds else Table.empty(table.tape)
    bases.checked_order(table, values[-1])
    if name not in table.names and (only := _only_value(values, support, holds)) is not None:
        return table.rekeyed(name, ZERO, only)
    valued, general = table.partition(table.by_value(name))
    if valued.size:
        inside = _contained(valued.orders(name), values)
        valued = valued.where(inside if holds else ~inside)
    if not general.size:
        return valued
    width = width_of(support)
    if not holds and width and (width <= _LONGER * len(values) or cheap_by_value(general, support)):
        others = bases.consecutive(table, lowest(support), highest(support) + 1)
        return union([valued, at_values(general, name, others[~_contained(others, values)])])
    if isinstance(values, range):
        chosen = at_values(general, name, bases.consecutive(table, values.start, values.stop))
    else:
        chosen = at_values(general, name, np.array(values))
    return union([valued, chosen] if holds else [valued, general, chosen.negated()])


def _only_value(values: Values, support: Support, holds: bool) -> int | None:
    if values[0] != values[-1]:
        return None
    if holds:
        return values[0]
    return lowest(support) + highest(support) - values[0] if width_of(support) == 2 else None


def _contained(numbers: Ints, values: Values) -> Mask:
    mask: Mask
    if len(values) == 1:
        mask = numbers == values[0]
    elif isinstance(values, range):
        mask = (values.start <= numbers) & (numbers < values.stop)
    else:
        listed = np.array(values)
        mask = listed[np.minimum(listed.searchsorted(numbers), len(listed) - 1)] == numbers
    return mask


def compared(table: Table, event: core.Compare, supports: Supports, holds: bool) -> Table:
    """The variable with fewer values goes by value; each row then tests the other's range."""
    known, other = sorted(
        (event.left, event.right), key=lambda name: highest(supports[name]) - lowest(supports[name])
    )
    table = bases.by_value(table, known, supports[known])
    if not table.size:
        return table
    # Only `other = x`, `other < x` and `other ≤ x` are finite; the rest are their complements.
    if event.relation == "<" and other == event.right:
        holds = not holds

    def accepted(rows: Table) -> tuple[Ints, Ints]:
        values = rows.orders(known)
        if event.relation == "=":
            return values, values
        return np.zeros_like(values), values - (other == event.left)

    if not holds and cheap_by_value(table, supports[other]):
        table = bases.by_value(table, other, supports[other])
    valued, general = table.partition(table.by_value(other))
    (low, high), values = accepted(valued), valued.orders(other)
    valued = valued.where(((low <= values) & (values <= high)) == holds)
    if not general.size:
        return valued
    low, high = accepted(general)
    low, high = np.maximum(low, lowest(supports[other])), np.minimum(high, highest(supports[other]))
    start = least(low)
    values = bases.consecutive(table, start, greatest(high) + 1)
    chosen = at_values(general, other, values, low - start, high - start)
    return union([valued, chosen] if holds else [valued, general, chosen.negated()])
