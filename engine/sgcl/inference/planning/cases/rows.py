"""The rows of a table as cases: each holds some bounded variables by value."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from sgcl.arithmetic.indices import Mask, group_columns
from sgcl.arithmetic.points import ZERO
from sgcl.core import Supports
from sgcl.distributions.factors import Product
from sgcl.distributions.kinds import Law
from sgcl.formulas import Formula, Real, bounds
from sgcl.inference.cost import timings
from sgcl.inference.lowering.functions import InEachCase, law_of
from sgcl.inference.planning.bases import by_value
from sgcl.inference.planning.cases.arrays import product_in
from sgcl.inference.planning.cases.values import Case, Cases, at_most, in_case
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Tape


def all_by_value(table: Table, names: Iterable[str], supports: Supports) -> Table:
    for name in names:
        if table.size:
            table = by_value(table, name, supports[name]).compact()
    return table


def cases_of(table: Table, names: Iterable[str]) -> Cases:
    """One case for each row."""
    columns = {name: table.orders(name).copy() for name in names}
    return Cases(columns, table.size, table.tape.budget)


def every_case(tape: Tape, names: Sequence[str], supports: Supports) -> Cases:
    widths = [int(supports[name].high or 0) - int(supports[name].low) + 1 for name in names]
    size = int(np.prod(widths, dtype=object))
    tape.budget.reserve(size, timings.bytes_per_row(len(names)))
    tape.budget.spend(*timings.merging(size, len(names)))
    grid = np.indices(widths).reshape(len(names), size)
    columns = {name: line + int(supports[name].low) for name, line in zip(names, grid, strict=True)}
    return Cases(columns, size, tape.budget)


def joined(table: Table, cases: Cases) -> Table:
    """Each row with each case that agrees with it. The variables that they share are by value."""
    shared = [name for name in cases.columns if name in table.names]
    if not (table.size and cases.size):
        return Table.empty(table.tape)
    size = table.size + cases.size
    table.tape.budget.spend(timings.merging(size, len(shared))[0], 0)
    keys = [np.concatenate((table.orders(name), cases.columns[name])) for name in shared]
    examples, groups = group_columns(np.array(keys or [np.zeros(size, np.int64)]))
    own, theirs = groups[: table.size], groups[table.size :]
    counts = np.bincount(theirs, minlength=len(examples))
    stops = counts.cumsum()
    is_distinct = table.distinct
    table, _, places = table.repeated((stops - counts)[own], stops[own] - 1)
    places = theirs.argsort(kind="stable")[places]
    for name, column in cases.columns.items():
        if name not in shared:
            table = table.rekeyed(name, ZERO, column[places])
    return Table(table.tape, table.node, table.keys, table.names, table.powers, is_distinct)


def valid(law: Law, cases: Cases) -> Mask:
    """Where the arguments are in range. The other cases have probability 0, and are dropped."""
    mask = np.ones(cases.size, np.bool_)
    for value, domain in law.numbers():
        if isinstance(value, Formula):
            mask &= cases.within(value, domain)
    for smaller, larger, _ in law.ordered():
        mask &= cases.truth(at_most(smaller, larger))[0]
    return mask


@lru_cache(maxsize=1 << 14)
def law_in(law: Law, case: Case) -> Law | None:
    """With the numbers of one case, or None if they are out of range."""
    numbers = {v: in_case(v, case, domain) for v, domain in law.numbers() if type(v) is Formula}
    known: dict[Real, Real] = {key: new for key, new in numbers.items() if new is not None}
    if len(known) < len(numbers):
        return None
    plain = law_of((law.law if isinstance(law, InEachCase) else law).mapped(known.__getitem__))
    for smaller, larger, _ in plain.ordered():
        if (bounds(larger - smaller)[1] or 0) < 0:
            return None
    return law.change(plain) if isinstance(law, InEachCase) else plain


def each_case(
    table: Table, law: Law, names: Sequence[str], value: Real | int = 0
) -> Iterator[tuple[Table, Law, int]]:
    """The rows that have the same law and the same count, and that law and count."""
    cases, places = cases_of(table, names).distinct(frozenset(names))
    table.tape.budget.spend(0, cases.size * timings.copying(table.size, 0)[1])
    groups: dict[object, tuple[int, Law, int]] = {}
    numbers = []
    for case, count in zip(cases, cases.whole(value).tolist(), strict=True):
        found = law_in(law, case)
        if found is None:
            numbers.append(-1)
        else:
            key = found.written(), count
            numbers.append(groups.setdefault(key, (len(groups), found, count))[0])
    of_rows = np.array(numbers)[places]
    for number, found, count in groups.values():
        table.tape.budget.check_time()
        yield table.where(of_rows == number), found, count


def times_product(table: Table, factors: Product, names: Iterable[str]) -> Table:
    """Each row times a product of factors, which read the orders of these columns."""
    if not (table.size and factors):
        return table
    cases, places = cases_of(table, names).distinct(frozenset(names))
    table.tape.budget.spend(0, len(factors) * timings.scaling(cases.size, True)[1])
    return table.scaled(lambda numbers: product_in(numbers, factors, cases)[places])
