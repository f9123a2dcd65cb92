"""Rules for draws and assignments whose numbers are formulas of bounded variables V.

    E[f(X)·g(V)] = E[Σ_v [V = v]·g(v)·E[f(X) | V = v]]

So V goes by value, and each row takes the coefficient of its own case.
"""

from collections.abc import Callable, Sequence
from math import prod

from sgcl import core
from sgcl.arithmetic.indices import distinct, greatest
from sgcl.arithmetic.points import ONE
from sgcl.core import Support, Supports
from sgcl.distributions import Dirac
from sgcl.distributions.factors import Power, Product
from sgcl.distributions.kinds import Discrete, Law
from sgcl.formulas import variable
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning.bases import (
    by_value,
    evaluated,
    highest,
    in_binomials,
    union,
    width_of,
)
from sgcl.inference.planning.cases.rows import (
    all_by_value,
    cases_of,
    each_case,
    every_case,
    joined,
    times_product,
    valid,
)
from sgcl.inference.planning.cases.values import Cases
from sgcl.inference.planning.products import TEMPORARY, split, without_complement
from sgcl.inference.planning.rules.case_events import listed, observed
from sgcl.inference.planning.table import Table, complement

DRAWN = "#new"

_FEW_OUTCOMES = 16  # listing so many is as quick as a closed form
_FEW_ORDERS = 32
_ROWS_PER_CASE = 2000  # cost as much as following one case on its own

Rule = Callable[[Table, Sample], Table]


def sampled(table: Table, step: Sample, constant_rule: Rule) -> Table:
    """`constant_rule` takes a step of one case."""
    target, supports = step.target, step.supports
    law, names = listed(step.law, step.cases, supports)
    if target not in table.names and complement(target) not in table.names:
        if not isinstance(law, Discrete) or law.total_weight() == 1:
            return table
    elif step.adds:
        table = without_complement(table, target, step.after).compact()
        table = split(table, target, supports[target], step.drawn).renamed(TEMPORARY, DRAWN)
    else:
        table = table.renamed(target, DRAWN).renamed(complement(target), complement(DRAWN))
    found = Table.empty(table.tape)
    if table.size and isinstance(law, Dirac):
        found, table = _assigned(table, law, names, supports, step.drawn)
    elif table.size and isinstance(law, Discrete) and law.source is None:
        found, table = _counted(table, law, names, supports, step.drawn)
    table = all_by_value(table, step.cases, supports)
    if not table.size:
        return found
    parts = [found]
    for rows, each, _ in each_case(table, step.law, step.cases):
        drawn = each.support(supports)
        parts.append(constant_rule(rows, Sample(DRAWN, each, False, supports, drawn, drawn)))
    return union(parts)


def _in_valid_cases(table: Table, law: Law, names: Sequence[str], supports: Supports) -> Table:
    table = all_by_value(table, names, supports)
    return table.where(valid(law, cases_of(table, names))) if table.size else table


def _assigned(
    table: Table, law: Dirac, names: Sequence[str], supports: Supports, drawn: Support
) -> tuple[Table, Table]:
    """f(X) becomes f(value). Also returns the rows that are left to be taken case by case."""
    valued, table = table.partition(table.by_value(DRAWN))
    found = [_matched(valued, law, names, supports)]
    if drawn.integer and highest(drawn) < 1 << 50 and complement(DRAWN) not in table.names:
        table = _in_valid_cases(table, law, names, supports)
        if table.size:
            values = cases_of(table, names).counts(law.value)
            if table.in_binomials(DRAWN):
                reached = table.orders(DRAWN) <= values
                table, values = table.where(reached), values[reached]
            found.append(evaluated(table, DRAWN, values))
        return union(found), Table.empty(table.tape)
    if table.in_binomials(DRAWN):
        return found[0], table
    moments, table = table.partition(table.points(DRAWN) == ONE)
    moments = _in_valid_cases(moments, law, names, supports)
    bases = {DRAWN: law.value, complement(DRAWN): 1 - law.value}
    columns = [column for column in bases if column in moments.names]
    if complement(DRAWN) in columns:
        cases = cases_of(moments, names)
        moments = moments.where(cases.within(law.value, core.PROBABILITY))
    factors: Product = [Power(bases[column], variable(column)) for column in columns]
    moments = times_product(moments, factors, [*names, *columns])
    return union([*found, moments.without(DRAWN).without(complement(DRAWN))]), table


def _matched(table: Table, law: Dirac, names: Sequence[str], supports: Supports) -> Table:
    """[X = k] becomes the sum of [V = v] over the cases whose value is k."""
    table = all_by_value(table, [name for name in names if name in table.names], supports)
    if not table.size:
        return table
    widths = {name: width_of(supports[name]) or 1 for name in names}
    if table.size <= prod(width for name, width in widths.items() if name in table.names):
        table = all_by_value(table, names, supports)
        if table.size:
            table = table.where(cases_of(table, names).whole(law.value) == table.orders(DRAWN))
        return table.without(DRAWN, one_to_one=True)
    cases = every_case(table.tape, names, supports)
    cases = Cases({**cases.columns, DRAWN: cases.whole(law.value)}, cases.size, cases.budget)
    return joined(table, cases).without(DRAWN, one_to_one=True)


def _counted(
    table: Table, law: Discrete, names: Sequence[str], supports: Supports, drawn: Support
) -> tuple[Table, Table]:
    """[X = k] becomes P(k), and C(X, k) a factorial moment. Also returns the rows that are left."""
    table = without_complement(table, DRAWN, drawn).compact()
    found, width = [], width_of(drawn)
    if (width is None or width > _FEW_OUTCOMES) and law.factorial_moment(0) is not None:
        plain = (table.points(DRAWN) == ONE) & (table.orders(DRAWN) <= _FEW_ORDERS)
        moments, table = table.partition(plain)
        found.append(_factorial_moments(moments, law, names, supports))
    if table.size and width is not None and width * table.size <= _ROWS_PER_CASE:
        table = by_value(table, DRAWN, drawn).compact()
    valued, table = table.partition(table.by_value(DRAWN))
    event = core.Drawn(variable(DRAWN), law)
    valued = observed(all_by_value(valued, names, supports), {event: 1}, [*names, DRAWN])
    return union([*found, valued.without(DRAWN)]), table


def _factorial_moments(
    table: Table, law: Discrete, names: Sequence[str], supports: Supports
) -> Table:
    table = _in_valid_cases(in_binomials(table, DRAWN).compact(), law, names, supports)
    if not table.size:
        return table
    orders = table.orders(DRAWN)
    if not greatest(orders):
        return table.without(DRAWN)
    parts = [
        times_product(table.where(orders == order), factors, names)
        for order in distinct(orders)[0].tolist()
        for factors in law.factorial_moment(order) or ()
    ]
    return union(parts).without(DRAWN)
