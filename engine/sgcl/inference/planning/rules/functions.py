"""Rules for Y = max(X − n, 0), Y = a·(1 − X) + b·X and Y = q^X.

Each replaces the function of Y in a column by the function of X that it equals.
"""

from fractions import Fraction

import numpy as np

from sgcl.arithmetic.indices import LARGEST, collapsed, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.core import Support
from sgcl.distributions import Dirac
from sgcl.formulas import Real
from sgcl.inference.lowering.functions import Exponentiation, Multiple
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning import bases
from sgcl.inference.planning.bases import union, width_of
from sgcl.inference.planning.order_vectors import OrderVectors
from sgcl.inference.planning.products import without_complement
from sgcl.inference.planning.rules.constant_draws import added_in_general
from sgcl.inference.planning.table import Table, complement
from sgcl.inference.planning.value_tests import among, cheap_by_value

_POWER = "#power"
_FEW_VALUES = 256  # so many are listed sooner than a function is shifted, which subtracts


def decremented(table: Table, name: str, amount: int, before: Support) -> Table:
    """f(max(X − n, 0)) = f(X − n)·[X ≥ n] + f(0)·[X < n]."""
    if not amount:
        return table
    if before.high is not None and before.high <= amount:
        return table.where(table.orders(name) == 0).without(name)
    after = Support(True, max(before.low - amount, 0), before.high and before.high - amount)
    subtracts = before.low < amount or (width_of(after) or LARGEST) <= _FEW_VALUES
    if subtracts and cheap_by_value(table, after):
        table = bases.by_value(table, name, after)
    unchanged, table = table.partition((table.points(name) == ONE) & (table.orders(name) == 0))
    below = range(amount)
    stopped = table.where(table.orders(name) == 0).without(name)
    valued, general = table.partition(table.by_value(name))
    if valued.size:
        orders = valued.orders(name) + bases.checked_order(table, amount)
        valued = valued.rekeyed(name, ZERO, orders)
    if general.size:
        table.tape.budget.subtracts = True
        general = added_in_general(general, name, Dirac(Fraction(-amount)), LARGEST, LARGEST)
        general = among(general, name, below, before, holds=False)
    return union([unchanged, valued, general, among(stopped, name, below, before, holds=True)])


def remaining(table: Table, name: str, caught: int, chance: Real, before: Support) -> Table:
    """For c seen from Binomial(X, p) and then removed, with q = 1 − p:

    C(X, c)·p^c·q^(X − c)·C(X − c, k)·w^(X − c − k)
    = C(c + k, c)·p^c·q^k·C(X, c + k)·(q·w)^(X − c − k)
    """
    registry, table = table.tape.points, bases.in_binomials(table, name, bases.highest(before))
    if not table.size:
        return table
    orders = table.orders(name) + bases.checked_order(table, caught)
    table = table.scaled(
        lambda n: _binomial_terms(n, orders, np.array([caught]), 1 - chance, chance)
    )
    points = registry.each_times(table.points(name), registry.bernoulli(ZERO, chance))
    table = table.rekeyed(name, points, orders, powers=False, one_to_one=chance != 1)
    return bases.pruned(table, name, before)


def interpolated(table: Table, name: str, at_zero: Real, at_one: Real) -> Table:
    """With Y = a·(1 − X) + b·X, and so 1 − Y = (1 − a)·(1 − X) + (1 − b)·X, the binomial theorem

        Y^k = Σ_j C(k, j)·b^j·a^(k − j)·X^j·(1 − X)^(k − j)

    and its like for (1 − Y)^m have no negative term. Their product is one convolution.
    A factor w^Y is w^a·(w^(b − a))^X; a point other than 1 only comes with b > a.
    """
    if at_zero == 0 and at_one == 1:
        return table
    column, registry = complement(name), table.tape.points
    own, others = table.orders(name).copy(), table.orders(column).copy()
    if np.count_nonzero(points := table.points(name).copy()):
        table = table.scaled(lambda n: bases.at_constant(n, True, points, own * 0, at_zero))
        table = table.rekeyed(name, registry.each(registry.power, points, at_one - at_zero))
    low, high = others * (at_zero == 1), others * (at_one != 1)
    table, rows, shares = table.repeated(low, high)
    if not table.size:
        return table
    if greatest(others):
        counts = others[rows]
        table = table.scaled(lambda n: _binomial_terms(n, counts, shares, 1 - at_zero, 1 - at_one))
    table = table.rekeyed(column, orders=(own + others)[rows]).rekeyed(_POWER, orders=own[rows])
    table = table.rekeyed(name, orders=shares, powers=True, one_to_one=False)
    if at_zero == 0 or at_one == 0:
        powers = own[rows]
        table = table.scaled(lambda numbers: numbers.constant_powers(at_zero + at_one, powers))
        table = table.rekeyed(name, orders=shares + powers * (at_zero == 0))
    elif greatest(own):
        vectors = OrderVectors(table, name)
        totals = collapsed(vectors.shared.orders(_POWER))[:, None]
        steps = np.arange(greatest(totals) + 1)[None, :]
        table = vectors.convolved(
            lambda numbers: _binomial_terms(numbers, totals, steps, at_zero, at_one),
            range(steps.size),
            0,
            vectors.high + totals[:, 0],
        )
    table = table.without(_POWER)
    return table.rekeyed(column, orders=table.orders(column) - table.orders(name))


def _binomial_terms(numbers: Numbers, totals: Array, chosen: Array, rest: Real, own: Real) -> Array:
    """C(total, chosen)·own^chosen·rest^(total − chosen), which is 0 past the total."""
    found = numbers.binomials(totals, chosen) * numbers.constant_powers(own, chosen)
    return found * numbers.constant_powers(rest, (totals - chosen).clip(0))


def exponentiated_by_value(table: Table, name: str, law: Exponentiation) -> Table:
    """Where X is held by value, Y^k·(1 − Y)^m is a number in each row."""
    column = complement(name)
    table = table.where((table.orders(law.variable) > 0) | (table.orders(column) == 0))
    values, own, others = (table.orders(each).copy() for each in (law.variable, name, column))

    def scale(numbers: Numbers) -> Array:
        rest = numbers.complement(numbers.constant_powers(law.base, values.clip(1)))
        return numbers.constant_powers(law.base, values * own) * bases.raised(numbers, rest, others)

    return table.scaled(scale).without(name).without(column)


def exponentiated(table: Table, name: str, base: Real) -> Table:
    """Y^k = (q^k)^X. A factor (1 − Y)^m is multiplied out first, which subtracts."""
    table = without_complement(table, name, Support(False, 0, 1)).compact()
    assert (table.points(name) == ONE).all()
    registry = table.tape.points
    point = registry.bernoulli(ZERO, 1 - base)
    points = registry.each(lambda k, q: registry.power(q, Fraction(k)), table.orders(name), point)
    return table.rekeyed(name, points, 0, powers=False, one_to_one=base not in (0, 1))


def is_interpolation(step: Sample) -> bool:
    """Whether it takes a multiple c·X of a real X, with c and X both within [0, 1]."""
    if step.adds or step.cases or not isinstance(law := step.law, Multiple):
        return False
    integer, _, high = step.supports[law.variable]
    most = Dirac(law.coefficient).support({}).high
    return not integer and high is not None and high <= 1 and most is not None and most <= 1
