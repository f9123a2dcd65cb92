"""Traces the plan of one batch, and tells which rows of the circuit hold its posteriors.

The rows are those of the batch's first copy, and hold logs before the division by its evidence.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

from sgcl import core
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core import Origin
from sgcl.core.passes import later_statement
from sgcl.estimation.averaging.parts.joint import Joint
from sgcl.estimation.circuits.scalars import FormulaNodes
from sgcl.estimation.circuits.tracing import Tracing
from sgcl.estimation.likelihood.batches import Batch
from sgcl.estimation.likelihood.exact import Model
from sgcl.formulas import Real, is_whole, variable, variables_of
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.lowering.steps import Probe
from sgcl.inference.queries import engine
from sgcl.inference.reading.reader import Reader
from sgcl.results import Options

BY_VALUE = -1
_PLANNING_SECONDS = 3.0  # a dearer plan is not traced, but run at each of a few points


class Entry(NamedTuple):
    """The mass of a value, or a share in the expectation of a power of the distance from it."""

    row: int
    value: float
    power: int = BY_VALUE
    share: float = 1.0


class Reading(NamedTuple):
    entries: list[Entry]
    integer: bool
    # Gives the row of each value, from a window of its own, or else of each of the `counts`.
    masses: Callable[[Sequence[range]], Mapping[int, int]] | None = None
    counts: Sequence[int] = ()  # other items of the batch, of which it is a formula


class Traced(NamedTuple):
    evidence: int
    items: list[Reading]  # those that were asked for, and then the variables that they need
    hints: dict[Origin, Reading]  # by the place's number, with the statement's step as its pass


class _Rows(Tracing):
    """Reading a vector gives the rows of its entries, with 0 for one that is sure to be 0."""

    def read(self, compute: Callable[[Numbers], Array]) -> list[Any]:
        rows: list[int] = self.rows_of(compute(self)).tolist()
        return rows


def traced(
    batch: Batch,
    values: Sequence[Real],
    is_watched: bool,
    model: Model,
    nodes: FormulaNodes,
    budget: Budget,
) -> Traced:
    """Raises `ImpreciseError`, or what planning does, if the batch has to go point by point."""
    body, names = batch.body, sorted(set[str]().union(*map(variables_of, values)))
    if model.is_enumerated(body):
        raise ImpreciseError
    if is_watched:
        pairs = list(zip(body.statements, batch.steps, strict=True))
        statements = [later_statement(statement, 0, step) for statement, step in pairs]
        body = core.Block(statements, [Origin(0, 0, (step,)) for _, step in pairs])
    supports = dict.fromkeys(names, core.support.COUNTS)
    formulas = [value for value in values if not getattr(value, "name", "")]
    read = sorted({name for value in formulas for name in variables_of(value)})
    values = [*values, *(each for each in map(variable, read) if each not in values)]
    with budget.optional(_PLANNING_SECONDS):
        if formulas:
            results = lower(body, names, None, budget).results
            supports |= {name: probe.support for name, probe in results.items()}
        items = tuple(core.Returned(f"#{n}", value) for n, value in enumerate(values))
        program = core.Program(body, items, model.program.end, supports)
        query = engine.prepare(program, Options(sites=is_watched, masses=False), budget)
    # The copy keeps this batch's slots, for the masses that are traced later.
    numbers = _Rows(query.plans.points, copy(nodes), model.coordinates.placed, budget)
    reader = Reader(query.plans, numbers)
    vector = reader.evidence_vector()
    if vector is None or not (evidence := numbers.rows_of(vector).item()):
        raise ImpreciseError

    def item(number: int) -> Reading:
        if number not in query.subjects:
            joint = Joint(values[number], supports, query.plans, numbers)
            entries = [Entry(row, 0, power, share) for row, power, share in joint.power_sums if row]
            is_count = all(supports[name].integer for name in joint.names)
            counts = [values.index(variable(name)) for name in joint.names]
            return Reading(
                entries, is_count and is_whole(values[number], bool), joint.masses, counts
            )
        _, probes, support, offset = query.subjects[number]
        if not probes:
            return Reading([Entry(evidence, offset)], True, lambda _: {offset: evidence})
        masses = partial(_masses, reader, probes[0], offset)
        return Reading(_entries(reader, probes, offset), support.integer, masses)

    hints = {
        origin: Reading(_entries(reader, probes, 0), all(each.support.integer for each in probes))
        for origin, (_, probes, _) in query.lowered.values.items()
    }
    for origins, arms in query.lowered.chains.items():
        rows = [[entry.row for entry in _entries(reader, probes, 0)] for probes in arms]
        for arm, origin in enumerate(origins):
            later = (Entry(row, 0) for each in rows[arm + 1 :] for row in each)
            hints[origin] = Reading([*(Entry(row, 1) for row in rows[arm]), *later], True)
    return Traced(evidence, list(map(item, range(len(values)))), hints)


def _entries(reader: Reader, probes: Sequence[Probe], offset: int) -> list[Entry]:
    found: list[Entry] = []
    for probe in probes:
        if (masses := reader.all_masses([probe], however_many=True)) is not None:
            found += [Entry(row, float(value + offset)) for value, row in masses.items()]
        else:
            found += [Entry(row, offset, n) for n, row in enumerate(reader.power_sums(probe)[0])]
    return [entry for entry in found if isinstance(entry.row, int) and entry.row]


def _masses(reader: Reader, probe: Probe, offset: int, windows: Sequence[range]) -> dict[int, int]:
    (window,), (_, low, high) = windows, probe.support
    stop = window.stop - offset if high is None else min(window.stop - offset, int(high) + 1)
    values = range(max(window.start - offset, int(low)), stop)
    pairs = zip(values, reader.masses([probe], values), strict=True)
    return {value + offset: row for value, row in pairs if isinstance(row, int)}
