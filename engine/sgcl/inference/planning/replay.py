"""Plans a step once for each small table that it meets, and copies the operations after that."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, assert_never

from sgcl import core
from sgcl.distributions import Dirac
from sgcl.inference.cost import timings
from sgcl.inference.lowering.functions import Function
from sgcl.inference.lowering.steps import (
    Choice,
    Condition,
    EqualSites,
    Guard,
    Loop,
    Probe,
    Repetition,
    Require,
    Rescale,
    Sample,
    SolvedLoop,
    Step,
    Weigh,
)
from sgcl.inference.planning.table import NO_NODE, Table
from sgcl.inference.planning.tape import Operation

_MOST_CELLS = 512  # a larger table hardly ever comes again, and costs more to run than to plan
_MOST_KEPT = 20_000
_PLAIN_POINTS = 2  # 1 and 0, which have the same names in every plan


class _Planned(NamedTuple):
    operations: Sequence[Operation]
    inputs: Sequence[Sequence[int]]  # from the first of the operations; −1 is the table after
    before: Table  # its node is counted in the same way
    node: int
    uses: list[int]


def planned_once(step: Step, after: Table, rule: Callable[[Step, Table], Table]) -> Table:
    if after.keys.size > _MOST_CELLS or (content := _content(step)) is None:
        return rule(step, after)
    tape, known = after.tape, after.tape.budget.shared
    rows = content, after.names, after.powers, after.distinct, after.size, after.keys.tobytes()
    plain = len(tape.points.factors) == _PLAIN_POINTS
    start = len(tape.operations)
    found: _Planned | None = known.get(rows if plain else (tape.points, rows))
    if found is None:
        before = rule(step, after)
        if len(known) < _MOST_KEPT:
            inputs = [[max(n - start, -1) for n in nodes] for nodes in tape.inputs[start:]]
            key = rows if len(tape.points.factors) == _PLAIN_POINTS else (tape.points, rows)
            node = max(before.node - start, -1)
            known[key] = _Planned(tape.operations[start:], inputs, before, node, [0])
        return before
    if not found.uses[0]:
        found.uses[0] = 1
        for operation in found.operations:
            operation.share()
    for operation, nodes in zip(found.operations, found.inputs, strict=True):
        tape.add(operation, [after.node if n < 0 else start + n for n in nodes])
    _, running, _ = timings.scaling(after.size, False)
    tape.budget.spend(0, running * len(found.operations), 200 * len(found.operations))
    before = found.before
    node = NO_NODE if not before.size else after.node if found.node < 0 else start + found.node
    return Table(tape, node, before.keys, before.names, before.powers, before.distinct)


def _content(step: Step) -> Hashable | None:
    """What its rule depends on, unless it holds a probe."""
    match step:
        case Sample():
            law = step.law
            made: Any = (type(law), law.written()[1]) if isinstance(law, Dirac | Function) else law
            return step.target, made, step.adds, *step.supports.items()
        case Require():
            return _condition(step.condition)
        case Probe() | Weigh() | Choice() | Rescale() | Loop() | Guard():
            return None
        case EqualSites() | Repetition() | SolvedLoop():
            return None
    assert_never(step)


def _condition(condition: Condition) -> Hashable:
    event, supports = condition
    return event.events if isinstance(event, core.And) else event, *supports.items()
