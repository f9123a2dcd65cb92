"""Follows an `if`, and joins the supports where its paths meet."""

from sgcl import core
from sgcl.analysis.execution.blocks import EMPTY, Builder
from sgcl.analysis.execution.walk import Walk
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_BLOCK_DEPTH
from sgcl.core import FALSE, TRUE, Origin, support
from sgcl.core.state import Merge
from sgcl.syntax import tree


class Paths:
    """The paths of one chain, in order. After the last, `join` must be called."""

    def __init__(self, walk: Walk) -> None:
        self._walk, self._flow, self._state = walk, walk.flow, walk.state
        self._merge = Merge(walk.state)
        self._entered = walk.state.entered
        self._reached = walk.state.reachable  # as far as the condition at hand
        self._costliest = 0
        self._changed: list[str] = []
        self._flow.branches += 1

    def take(self, event: core.Event, block: tree.Block | None, base: int) -> core.Block:
        """The path on which the event holds, and none of the earlier ones."""
        flow, state = self._flow, self._state
        mark, order, related = state.mark(), flow.order, flow.relations.mark()
        holds = {} if event is TRUE else support.narrow(event, True, state.supports)
        if holds:
            state.assume(holds)
        taken = self._reached and holds is not None
        state.entered, state.reachable = self._entered and taken, True
        drawn = len(self._walk.effects.drawn)
        body = EMPTY if block is None else self._walk.body(block, base)
        self._walk.effects.leave_branch(drawn)
        self._merge.end_path(mark, taken)
        if flow.relations.mark() > related:
            self._changed += flow.relations.undo(related)
        self._costliest, flow.order = max(self._costliest, flow.order), order
        fails = None if event is TRUE else support.narrow(event, False, state.supports)
        if fails:
            state.assume(fails)
        self._reached &= fails is not None
        state.entered = self._entered and self._reached
        return body

    def join(self) -> None:
        flow = self._flow
        self._merge.finish()
        self._state.entered = self._entered
        flow.relations.forget(self._changed)
        flow.order = max(self._costliest, flow.order)
        flow.branches -= 1


def branch(walk: Walk, written: tree.If, start: int) -> core.Branch:
    """What must run before it is left in the flow."""
    flow, dead = walk.flow, walk.dead_code
    arms: list[core.Arm] = []
    preludes: dict[int, tuple[core.Statement, ...]] = {}
    paths: Paths | None = None  # none while constants decide, since there is then one path
    decided = False
    walk.statements += len(written.arms) - 1
    for arm in written.arms:
        at, body = start + arm.offset, EMPTY
        if decided:
            dead.condition(arm.condition, at)
        event = FALSE if decided else flow.condition(arm.condition, at)
        if flow.before:
            preludes[len(arms)], flow.before = flow.before, ()
        if event is FALSE:
            dead.block(arm.body, at + arm.body_offset)
        elif event is TRUE and paths is None:
            body = walk.body(arm.body, at + arm.body_offset)
        else:
            paths = paths or (walk.make_paths or Paths)(walk)
            body = paths.take(event, arm.body, at + arm.body_offset)
        decided |= event is TRUE
        arms.append(core.Arm(event, body, Origin(at, at + arm.condition.end, walk.findings.passes)))
    otherwise, base = EMPTY, start + written.otherwise_offset
    if decided and written.otherwise is not None:
        dead.block(written.otherwise, base)
    elif paths is not None:
        otherwise = paths.take(TRUE, written.otherwise, base)
    elif written.otherwise is not None:
        otherwise = walk.body(written.otherwise, base)
    if paths is not None:
        paths.join()
    if not preludes:
        return core.Branch(tuple(arms), otherwise)
    flow.before = preludes.pop(0, ())
    return _nested(walk, arms, otherwise, preludes)


def _nested(
    walk: Walk,
    arms: list[core.Arm],
    otherwise: core.Block,
    preludes: dict[int, tuple[core.Statement, ...]],
) -> core.Branch:
    """Where a later condition needs statements before it, the rest of the chain is an `else`."""
    if len(preludes) > MAX_BLOCK_DEPTH:
        message = (
            f"More than {MAX_BLOCK_DEPTH} conditions of this chain compute a value first, which "
            "is the limit. Give that value a name before the chain, and test the name."
        )
        start, end, _ = arms[0].origin
        walk.findings.error(Diagnostic("limit-exceeded", "error", message, start, end), start)
        return core.Branch(tuple(arms), otherwise)
    for first in reversed(preludes):
        rest = Builder()
        rest.add(
            [*preludes[first], core.Branch(tuple(arms[first:]), otherwise)], arms[first].origin
        )
        arms, otherwise = arms[:first], rest.block()
    return core.Branch(tuple(arms), otherwise)
