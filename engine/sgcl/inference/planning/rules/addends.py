"""The rule for `T += N`, together with the steps of an independent part that makes N.

With g the likelihood of the part's own data, and f_k = C(X, k)·w^(X − k) or X^k·w^X / k!,

    E[g·f_k(T + N)] = Σ_j E[g·f_j(N)]·f_(k − j)(T).

So the part is planned apart for the E[g·f_j(N)], and the table is convolved with them. A joint
table would have a row for each pair of j and k. The first term, `T := N`, is added to 0.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sgcl.arithmetic.indices import LARGEST, collapsed, distinct, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.core.support import ZERO
from sgcl.inference.lowering.steps import Sample, Step
from sgcl.inference.planning.bases import highest, pruned
from sgcl.inference.planning.order_vectors import OrderVectors
from sgcl.inference.planning.rules.constant_draws import times_factorials
from sgcl.inference.planning.table import NO_NODE, Table, complement
from sgcl.inference.planning.tape import Tape


def stands_apart(table: Table, step: Sample) -> bool:
    name = step.target
    if step.addend is None or name not in table.names:
        return False
    own = step.addend.writes
    if not {*own, *map(complement, (*own, name))}.isdisjoint(table.names):
        return False
    return not (table.in_powers(name) and table.by_value(name).any())


def added(
    table: Table, step: Sample, part: Sequence[Step], plan: Callable[[Sequence[Step], Table], None]
) -> Table:
    """`plan` takes a table back through steps to a start at which all variables are 0."""
    name = step.target
    own = step.supports[name] if step.adds else ZERO
    powers, last = table.in_powers(name), greatest(table.orders(name))
    if powers:
        table = times_factorials(table, name, inverse=False)
    else:
        last = min(last, highest(step.drawn))
    vectors = OrderVectors(table, name)
    points, places = distinct(collapsed(vectors.shared.points(name)))
    table.reserve(len(points) * (last + 1))
    orders = np.arange(last, -1, -1)
    keys = np.array([points.repeat(last + 1), np.tile(orders, len(points))])
    side = Tape(table.tape.points, table.tape.budget)
    asked = Table(side, NO_NODE, keys, (name,), frozenset([name] * powers)).restarted(side)
    side.kept.add(asked.node)
    draw = Sample(name, step.law, False, step.supports, step.drawn, step.drawn)
    draw.place = step.place
    plan([*part, draw], asked)
    if side.start is None:
        return Table.empty(table.tape)

    def values(numbers: Numbers) -> Array:
        found = side.values(numbers, asked.node)
        assert found is not None
        return found

    def kernel(numbers: Numbers) -> Array:
        found = numbers.unsigned(values).reshape(len(points), last + 1)
        found = found * numbers.inverse_factorials(orders[None, :]) if powers else found
        return found[places] if len(points) > 1 else found

    ceiling = LARGEST if powers and step.adds else highest(own)
    table = vectors.convolved(kernel, range(-last, 1), 0, ceiling)
    if not step.adds:
        return table.without(name)
    return times_factorials(table, name, inverse=True) if powers else pruned(table, name, own)
