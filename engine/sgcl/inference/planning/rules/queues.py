"""The rule for `X +~ D; X -= n`, a queue's arrivals and service, on the moments of X.

    max(X + D − n, 0)^k = (X + D − n)^k − Σ_(x < n) (x − n)^k·[X + D = x]

Step by step, the large moments of D and of n would cancel again in every pass. Those of D − n are
small where the queue is stable, and are found here as exact fractions.
"""

from fractions import Fraction
from math import comb

import numpy as np

from sgcl.arithmetic.indices import greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE, ZERO, Points
from sgcl.arithmetic.scalars import RationalScalars
from sgcl.core import support
from sgcl.distributions.kinds import Discrete
from sgcl.inference.lowering.functions import Served
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning.bases import polynomials, union
from sgcl.inference.planning.expectations import product_of
from sgcl.inference.planning.rules.constant_draws import added
from sgcl.inference.planning.rules.functions import decremented
from sgcl.inference.planning.table import Table

_HIGHEST_MOMENT = 8


def served(table: Table, step: Sample, law: Served) -> Table:
    name, amount, arrivals = step.target, law.amount, law.arrivals
    own, step_support = step.supports[name], arrivals.support({})
    between, orders = support.add(own, step_support), table.orders(name)
    plain = (table.points(name) == ONE) & (orders > 0) & (orders <= _HIGHEST_MOMENT)
    moments, table = table.partition(plain & (name in table.powers))
    parts = [decremented(table, name, amount, between) if table.size else table]
    shifted = Table.empty(table.tape)
    if moments.size:
        table.tape.budget.subtracts = True
        parts.append(_at_the_floor(moments, name, amount, int(between.low)))
        shifted = _shifted(moments, name, arrivals, amount)
    table = union(parts).compact()
    return union([added(table, name, arrivals, own, step_support), shifted])


def _at_the_floor(table: Table, name: str, amount: int, low: int) -> Table:
    orders = table.orders(name)
    table, rows, values = table.repeated(low, amount - 1)
    orders = orders[rows]
    table = table.scaled(
        lambda n: polynomials(n, True, orders, amount - values) * n.signs(orders % 2 == 0)
    )
    return table.rekeyed(name, ZERO, values, one_to_one=False)


def _shifted(table: Table, name: str, arrivals: Discrete, amount: int) -> Table:
    orders = table.orders(name)
    key = "net moments", arrivals, amount, greatest(orders)
    known = table.tape.budget.shared
    if key not in known:
        known[key] = _net_moments(table.tape.points, *key[1:])
    net: list[Fraction] = known[key]
    table, rows, taken = table.repeated(0, orders)
    orders = orders[rows]

    def coefficients(numbers: Numbers) -> Array:
        def moments() -> Array:
            sizes = numbers.array([numbers.scalars.of(abs(each)) for each in net])
            return sizes * numbers.signs(np.array([each < 0 for each in net]))

        return numbers.binomials(orders, taken) * numbers.remember(key, moments)[taken]

    return table.scaled(coefficients).rekeyed(name, orders=orders - taken, one_to_one=False)


def _net_moments(points: Points, law: Discrete, amount: int, top: int) -> list[Fraction]:
    """E[(D − n)^k] = Σ_j E[C(D, j)]·(the j-th difference of (x − n)^k at 0)."""
    scalars, factorial_moments = RationalScalars(points), []
    for order in range(top + 1):
        terms = law.factorial_moment(order) or ()
        found = sum((product_of(scalars, term) for term in terms), scalars.of(0))
        factorial_moments.append(Fraction(int(found.p), int(found.q)))
    return [
        sum(
            (
                moment * (-1) ** (order - x) * comb(order, x) * (x - amount) ** power
                for order, moment in enumerate(factorial_moments)
                for x in range(order + 1)
            ),
            Fraction(0),
        )
        for power in range(top + 1)
    ]
