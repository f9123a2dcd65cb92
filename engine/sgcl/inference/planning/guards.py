"""Decides whether a forbidden event can happen, and if so names a case in which it does.

That depends only on what is possible, so it is asked of the surrogate, which has no parameters.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from sgcl import core
from sgcl.arithmetic.floats import SCALAR_BITS, Floats
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import (
    BallScalars,
    ImpreciseError,
    RationalScalars,
    Scalar,
    is_zero,
    working_at,
)
from sgcl.core.parts import independent_parts, only
from sgcl.core.walk import inner_blocks
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower_guards
from sgcl.inference.lowering.steps import Guard, Lowered, Probe
from sgcl.inference.lowering.surrogate import surrogate_of
from sgcl.inference.planning.bases import highest, lowest
from sgcl.inference.planning.planner import Planner
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Tape
from sgcl.results import InferenceError


def check_guards(body: core.Block, budget: Budget) -> None:
    """Raises `out-of-range` for the first `Forbid` whose event has any mass."""
    forbidding = {n for n, statement in enumerate(body.statements) if _forbids(statement)}
    if not forbidding:
        return
    earlier = only(body, range(max(forbidding) + 1))
    parts = [part for part in independent_parts(earlier).members if not forbidding.isdisjoint(part)]
    lowered, guards = lower_guards(only(body, sorted(chain(*parts))), budget)
    if not guards:
        return
    surrogate = surrogate_of(lowered)
    if (guard := _first_violated(surrogate, guards, budget)) is None:
        return
    values = [
        f"`{name}` is {_least_value(surrogate, guard, name, budget)}"
        for name in guard.forbid.shown
        if guard.supports[name].integer
    ]
    case = f" It happens where {' and '.join(values)}." if values else ""
    origin = guard.place and guard.place.origin
    raise InferenceError("out-of-range", guard.forbid.complaint + case, origin)


def _forbids(statement: core.Statement) -> bool:
    if not isinstance(statement, core.Compound):
        return type(statement) is core.Forbid
    blocks = inner_blocks(statement)
    # Most statements are observations, of which a large model has many thousands.
    others = [
        each for block in blocks for each in block.statements if type(each) is not core.Observe
    ]
    return any(map(_forbids, others))


def _first_violated(surrogate: Lowered, guards: Sequence[Guard], budget: Budget) -> Guard | None:
    tape = Tape(Points(budget), budget)
    nodes: dict[Probe, int | None] = dict.fromkeys(guard.probe for guard in guards)

    def at_probe(probe: Probe, table: Table) -> Table:
        if probe not in nodes:
            return table
        source = Table.unit(tape)
        nodes[probe] = source.node
        tape.kept.add(source.node)
        return source

    def unscaled(numbers: Numbers, _: object) -> Array:
        return numbers.integers(np.ones(1, np.bool_))

    Planner(at_probe, unscaled).plan(surrogate.steps, surrogate.size, Table.empty(tape))
    floats = Floats(BallScalars(tape.points))
    fractions = Precise(RationalScalars(tape.points), budget.check_time)

    def mass(numbers: Numbers, node: int) -> Scalar:
        if tape.values(numbers, node) is None:
            return 0
        return numbers.read(lambda lane: tape.values(lane, node))[0]

    def has_mass(node: int) -> bool:
        try:
            with working_at(SCALAR_BITS):
                if is_zero(rough := mass(floats, node)) or rough > 0:
                    return not is_zero(rough)
        except ImpreciseError:
            pass
        return not is_zero(mass(fractions, node))

    return next((g for g in guards if (n := nodes[g.probe]) is not None and has_mass(n)), None)


def _least_value(surrogate: Lowered, guard: Guard, name: str, budget: Budget) -> int:
    """By bisection. The guard's event is left narrowed to that value."""
    event, support = guard.event, guard.supports[name]

    def happens(values: range) -> bool:
        guard.event = core.And((core.Among(name, values), event))
        return _first_violated(surrogate, [guard], budget) is not None

    low = high = lowest(support)
    while high < highest(support) and not happens(range(low, high + 1)):
        low, high = high + 1, min(2 * high + 2, highest(support))
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if happens(range(low, middle + 1)) else (middle + 1, high)
    guard.event = core.And((core.Among(name, (low,)), event))
    return low
