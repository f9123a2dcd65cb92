"""Prints how a program is planned, for whoever studies or debugs the engine."""

from collections.abc import Sequence

import numpy as np

from sgcl import core
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import Points
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.lowering.steps import Sample, Step
from sgcl.inference.planning.planner import Planner
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Tape
from sgcl.results import Options

_SHOWN_ROWS = 12


def printed_plan(body: core.Block, results: Sequence[str] = ()) -> str:
    """Each outermost step from last to first, the table before it, and then all operations."""
    budget = Budget(Options())
    steps = lower(body, results, None, budget).steps
    table = Table.unit(Tape(Points(budget), budget), _one)
    planner, shown = Planner(lambda _, rows: rows, lambda numbers, _: _one(numbers)), []
    for step in reversed(steps):
        table = planner.block([step], table).compact()
        first = Table(
            table.tape, table.node, table.keys[:, :_SHOWN_ROWS], table.names, table.powers
        )
        rows = str(first).splitlines()
        shown.append(f"before {_title(step)}: table {table.node}")
        shown += [f"  {row}" for row in rows]
        shown += [f"  … {table.size} rows in all"] * (table.size > _SHOWN_ROWS)
    return "\n".join([*shown, "", str(table.tape)])


def _one(numbers: Numbers) -> Array:
    return numbers.integers(np.ones(1, np.bool_))


def _title(step: Step) -> str:
    if not isinstance(step, Sample):
        return f"{type(step).__name__}({', '.join(sorted(step.reads))})"
    name, arguments = step.law.written()
    return f"{step.target} {'+~' if step.adds else '~'} {name}({', '.join(map(str, arguments))})"
