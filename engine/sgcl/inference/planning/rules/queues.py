"""The rule for additions to a count and then `X -= n`, as in a queue, on the moments of X.

With D for the sum of the constants and the fresh draws that are added, however they are written:

    max(X + D − n, 0)^k = (X + D − n)^k − Σ_(x < n) (x − n)^k·[X + D = x]

Step by step, the large moments of D and of n would cancel again in every pass. Those of D − n are
small where the queue is stable, and are found here as exact fractions or formulas.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import comb

import numpy as np

from sgcl.arithmetic.indices import greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.core import support
from sgcl.distributions.factors import formula_of
from sgcl.distributions.kinds import Discrete
from sgcl.formulas import Real, bounds, total, varies
from sgcl.inference.lowering.functions import Difference, Served
from sgcl.inference.lowering.steps import Sample, Step
from sgcl.inference.planning.bases import polynomials, union, width_of
from sgcl.inference.planning.rules.constant_draws import added
from sgcl.inference.planning.rules.functions import decremented
from sgcl.inference.planning.rules.fusions import fused
from sgcl.inference.planning.table import Table

_HIGHEST_MOMENT = 8
_FEW = range(1, 65)  # so many values are summed over, where a law has no formula for its moments


def service(steps: Sequence[Step], last: int, after: Table) -> tuple[Sample, int] | None:
    """The one step that those up to the last stand for, and how many they are."""
    step = steps[last]
    if not (isinstance(step, Sample) and isinstance(law := step.law, Difference)):
        return None
    if not isinstance(law.amount, int) or step.after.high is not None:
        return None
    arrivals: list[Discrete] = []
    first, supports = last, step.supports
    while first and isinstance(earlier := steps[first - 1], Sample):
        length = 1
        if first > 1 and (both := fused(steps[first - 2], earlier, after)):
            earlier, length = (both, 2) if isinstance(both, Sample) else (earlier, 1)
        if not (earlier.adds and earlier.target == step.target and _has_moments(earlier)):
            break
        assert isinstance(earlier.law, Discrete)
        arrivals.append(earlier.law)
        first, supports = first - length, {step.target: earlier.supports[step.target]}
    if not arrivals:
        return None
    whole = Served(step.target, tuple(arrivals[::-1]), law.amount)
    return Sample(step.target, whole, False, supports, step.after, step.after), last + 1 - first


def _has_moments(step: Sample) -> bool:
    law = step.law
    if step.source or step.cases or not isinstance(law, Discrete) or law.total_weight() != 1:
        return False
    is_known = not any(varies(number) for number, _ in law.numbers())
    return is_known and (law.factorial_moment(0) is not None or width_of(step.drawn) in _FEW)


def served(table: Table, step: Sample, law: Served) -> Table:
    name, amount, arrivals = step.target, law.amount, law.arrivals
    added_supports = [each.support({}) for each in arrivals]
    *befores, between = accumulate(added_supports, support.add, initial=step.supports[name])
    orders = table.orders(name)
    plain = (table.points(name) == ONE) & (orders > 0) & (orders <= _HIGHEST_MOMENT)
    moments, table = table.partition(plain & (name in table.powers))
    parts = [decremented(table, name, amount, between) if table.size else table]
    shifted = Table.empty(table.tape)
    if moments.size:
        table.tape.budget.subtracts = True
        parts.append(_at_the_floor(moments, name, amount, int(between.low)))
        shifted = _shifted(moments, name, arrivals, amount)
    table = union(parts)
    for each, own, step_support in [*zip(arrivals, befores, added_supports, strict=True)][::-1]:
        table = added(table.compact(), name, each, own, step_support) if table.size else table
    return union([table, shifted])


def _at_the_floor(table: Table, name: str, amount: int, low: int) -> Table:
    orders = table.orders(name)
    table, rows, values = table.repeated(low, amount - 1)
    orders = orders[rows]
    table = table.scaled(
        lambda n: polynomials(n, True, orders, amount - values) * n.signs(orders % 2 == 0)
    )
    return table.rekeyed(name, ZERO, values, one_to_one=False)


def _shifted(table: Table, name: str, arrivals: tuple[Discrete, ...], amount: int) -> Table:
    orders = table.orders(name)
    key = "net moments", arrivals, amount, greatest(orders)
    known = table.tape.budget.shared
    if key not in known:
        known[key] = _net_moments(*key[1:])
    net: list[Real] = known[key]
    table, rows, taken = table.repeated(0, orders)
    orders = orders[rows]

    def coefficients(numbers: Numbers) -> Array:
        def moments() -> Array:
            signs = [(bounds(each)[1] or 0) < 0 for each in net]
            sizes = [-each if sign else each for each, sign in zip(net, signs, strict=True)]
            return numbers.array([*map(numbers.scalars.of, sizes)]) * numbers.signs(np.array(signs))

        return numbers.binomials(orders, taken) * numbers.remember(key, moments)[taken]

    return table.scaled(coefficients).rekeyed(name, orders=orders - taken, one_to_one=False)


def _net_moments(laws: Sequence[Discrete], amount: int, top: int) -> list[Real]:
    """E[(D − n)^k], by the binomial theorem for one addition after another."""
    found: list[Real] = [Fraction(-amount) ** power for power in range(top + 1)]
    for law in laws:
        own = _moments(law, top)
        found = [
            total((found[power - k] * own[k], Fraction(comb(power, k))) for k in range(power + 1))
            for power in range(top + 1)
        ]
    return found


def _moments(law: Discrete, top: int) -> list[Real]:
    """E[D^k] = Σ_j E[C(D, j)]·(the j-th difference of x^k at 0)."""
    if law.factorial_moment(0) is None:
        _, low, high = law.support({})
        masses = {x: formula_of(law.mass(x)) for x in range(int(low), int(high or 0) + 1)}
        return [total((p, Fraction(x**k)) for x, p in masses.items()) for k in range(top + 1)]
    return [
        total(
            (formula_of(term), Fraction((-1) ** (order - x) * comb(order, x) * x**power))
            for order in range(power + 1)
            for term in law.factorial_moment(order) or ()
            for x in range(order + 1)
        )
        for power in range(top + 1)
    ]
