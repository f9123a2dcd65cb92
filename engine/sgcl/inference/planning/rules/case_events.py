"""Rules for events whose numbers are formulas of bounded variables, which go by value.

Each row is then multiplied by the chance of the event in its own case.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from math import prod

import numpy as np

from sgcl import core
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import Scalar, Scalars
from sgcl.core import Supports
from sgcl.distributions import Binomial
from sgcl.distributions.factors import Power
from sgcl.distributions.kinds import Discrete, Law, count
from sgcl.formulas import Formula, Real
from sgcl.inference.cost import timings
from sgcl.inference.planning.bases import union, width_of
from sgcl.inference.planning.cases.arrays import product_in
from sgcl.inference.planning.cases.rows import (
    all_by_value,
    cases_of,
    law_in,
    times_product,
    valid,
)
from sgcl.inference.planning.cases.values import Case, Cases, at_most, substituted
from sgcl.inference.planning.expectations import mass, simple_mass
from sgcl.inference.planning.table import Table

_SINGLE_CASES = 8  # so few are quicker as single numbers than as arrays
_LISTED_SOURCE = 256  # listing so many values of a source costs less than a rule for each case

Observations = Mapping[core.Drawn, int]  # how often each was made


def listed(law: Law, names: Sequence[str], supports: Supports) -> tuple[Law, Sequence[str]]:
    """The law and its case variables, with its source among them if that has few values."""
    source = law.source
    if source is None or (width := width_of(supports[source])) is None:
        return law, names
    if source in names:
        return law.by_cases(), names
    cases = prod(width_of(supports[name]) or 1 for name in names)
    return (
        (law.by_cases(), [*names, source]) if width <= max(_LISTED_SOURCE, cases) else (law, names)
    )


def held(table: Table, event: core.Holds, supports: Supports, holds: bool) -> Table:
    """A case in which the formula is undefined has probability 0, and is dropped either way."""
    names = sorted(event.formula.variables)
    table = all_by_value(table, names, supports)
    if not table.size:
        return table
    true, false = cases_of(table, names).truth(event.formula)
    return table.where(true if holds else false)


def observed(table: Table, observations: Observations, names: Sequence[str]) -> Table:
    """Times the chance that all these draws have their values, in one scaling."""
    if not table.size:
        return table
    cases, places = cases_of(table, names).distinct(frozenset(names))
    if cases.size <= _SINGLE_CASES:
        return _by_single_numbers(table, observations, list(cases), places, True)
    rows = np.arange(cases.size)
    for event in observations:
        rows = _possible(event, cases.taken(rows), rows)
    if not len(rows):
        return Table.empty(table.tape)
    renumbered = np.full(cases.size, -1)
    renumbered[rows] = np.arange(len(rows))
    cases, places = cases.taken(rows), renumbered[places]
    table, places = table.where(places >= 0), places[places >= 0]
    products = [(_law(event).mass(event.value), times) for event, times in observations.items()]
    table.tape.budget.spend(0, len(products) * timings.case_masses(cases.size))

    def chances(numbers: Numbers) -> Array:
        found = None
        for factors, times in products:
            cases.budget.check_time()
            chance = product_in(numbers, factors, cases)
            while times:
                if times % 2:
                    found = chance if found is None else found * chance
                times //= 2
                chance = chance * chance if times else chance
        assert found is not None
        return found[places]

    return table.scaled(chances)


def missed(table: Table, event: core.Drawn, names: Sequence[str]) -> Table:
    """Times the chance that the draw has another value."""
    if not table.size:
        return table
    law = _law(event)
    if isinstance(law, Binomial) and law.trials == 1 and event.value in (0, 1):
        return observed(table, {core.Drawn(count(1 - event.value), law): 1}, names)
    cases, places = cases_of(table, names).distinct(frozenset(names))
    if cases.size <= _SINGLE_CASES:
        return _by_single_numbers(table, {event: 1}, list(cases), places, False)
    table = table.where(valid(law, cases)[places])
    weight = law.total_weight()
    whole = table if weight == 1 else times_product(table, [Power(weight)], names)
    return union([whole, observed(table, {event: 1}, names).negated()])


def _law(event: core.Drawn) -> Discrete:
    assert isinstance(event.distribution, Discrete)
    return event.distribution


def _possible(event: core.Drawn, cases: Cases, rows: Array) -> Array:
    """Those of the rows, one for each case, in which the value is among the outcomes."""
    if not cases.size:
        return rows
    law, value = _law(event), event.value
    mask = valid(law, cases) & cases.within(value, core.COUNT)
    low, high = law.outcomes()
    mask &= cases.truth(at_most(low, value))[0]
    if high is not None:
        mask &= cases.truth(at_most(value, high))[0]
    return rows[mask]


@lru_cache(maxsize=1 << 14)
def _event_in(event: core.Drawn, case: Case, holds: bool) -> tuple[Discrete, int] | Real | int:
    """Its chance in one case, or where that is not simple, its law and value."""
    law = law_in(_law(event), case)
    value = substituted(event.value, case) if isinstance(event.value, Formula) else event.value
    if not isinstance(law, Discrete) or value is None:
        return 0
    if not isinstance(value, Fraction | int) or value < 0 or value.denominator > 1:
        return 0 if holds else law.total_weight()
    simple = simple_mass(law, int(value))
    if simple is None:
        return law, int(value)
    return simple if holds else law.total_weight() - simple


def _by_single_numbers(
    table: Table, observations: Observations, cases: Sequence[Case], places: Array, holds: bool
) -> Table:
    chances = [
        [(_event_in(event, case, holds), times) for event, times in observations.items()]
        for case in cases
    ]
    possible = np.array([all(chance != 0 for chance, _ in each) for each in chances])
    if not possible.all():
        kept = possible[places]
        table, places = table.where(kept), (possible.cumsum() - 1)[places[kept]]
        chances = [each for each, can in zip(chances, possible, strict=True) if can]
    if all(chance == 1 for each in chances for chance, _ in each):
        return table

    def scalar(scalars: Scalars, chance: tuple[Discrete, int] | Real | int, times: int) -> Scalar:
        if not isinstance(chance, tuple):
            return scalars.power(scalars.of(chance), times)
        found = mass(scalars, *chance)
        return scalars.power(found, times) if holds else 1 - found

    def each_case(numbers: Numbers) -> Array:
        scalars = numbers.scalars
        products = [prod(scalar(scalars, *pair) for pair in each) for each in chances]
        return numbers.array(products)[places]

    return table.scaled(each_case)
