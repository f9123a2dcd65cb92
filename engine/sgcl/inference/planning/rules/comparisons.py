"""The rule for comparing a variable with a fresh draw, which needs no table of pairs.

    E[f(X)·[Y < X]] = Σ_x P(Y < x)·E[f(X)·[X = x]]

The chances P(Y < x) are running sums of the masses of Y.
"""

from dataclasses import dataclass

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.core import Supports
from sgcl.inference.cost import timings
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning.bases import by_value, highest, lowest, union
from sgcl.inference.planning.expectations import masses
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.value_tests import among

# An upper tail is summed, not subtracted from 1, if that takes at most so many more masses.
_LONGEST_TAIL = 100_000


@dataclass(slots=True, eq=False)
class CompareWithDraw(core.Compare):
    draw: Sample  # of one of the two


def compared_with_draw(
    table: Table, event: CompareWithDraw, supports: Supports, holds: bool
) -> Table:
    draw = event.draw
    name = event.right if draw.target == event.left else event.left
    # The event is Y < X + shift, or if `above`, its opposite.
    shift, above = (0, not holds) if draw.target == event.left else (1, holds)
    low, high, support = lowest(draw.drawn), highest(draw.drawn), supports[name]
    beyond = Table.empty(table.tape)
    if high < highest(support):
        if not above:
            beyond = among(table, name, range(high + 1), support, False)
        table = among(table, name, range(high + 1), support, True)
    table = by_value(table, name, support) if table.size else table
    if not table.size:
        return beyond
    below = (table.orders(name) + (shift - low)).clip(0, high - low + 1)  # how many values of Y
    summed = above and high - low < greatest(below) + _LONGEST_TAIL
    count = high - low + 1 if summed else max(greatest(below), 1)
    table.reserve(count)
    table.tape.budget.spend(0, 4 * timings.scaling(count, True)[1])

    def chances(numbers: Numbers) -> Array:
        each = masses(numbers, draw.law, np.arange(count) + low)
        if summed:
            return running_sums(numbers, each[::-1])[count - below]
        sums = running_sums(numbers, each)[below]
        return numbers.complement(sums) if above else sums

    return union([beyond, table.scaled(chances)])


def running_sums(numbers: Numbers, terms: Array) -> Array:
    """The sums of the first 0, 1, …, n terms. Those of pairs come first, so errors stay small."""
    size = terms.shape[0]
    if size == 1:
        return numbers.concatenate([numbers.integers(np.zeros(1, np.bool_)), terms])
    even = running_sums(numbers, terms[: size - 1 : 2] + terms[1::2])
    odd = even[: (size + 1) // 2] + terms[::2]
    places = np.arange(size + 1)
    return numbers.concatenate([even, odd])[places // 2 + places % 2 * even.shape[0]]
