"""Walks steps from last to first, turning the table after each into the table before it."""

from collections.abc import Callable, Sequence
from typing import Protocol, assert_never

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Mask
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.inference.cost import timings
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
from sgcl.inference.lowering.workload import workload
from sgcl.inference.planning.bases import union
from sgcl.inference.planning.loops import repeat, solved_while
from sgcl.inference.planning.loops.passes import Walker
from sgcl.inference.planning.replay import planned_once
from sgcl.inference.planning.rules import addends
from sgcl.inference.planning.rules.draws import sampled
from sgcl.inference.planning.rules.equal_sites import repeated
from sgcl.inference.planning.rules.events import restricted, weighed
from sgcl.inference.planning.rules.flat_priors import flat_prior
from sgcl.inference.planning.rules.fusions import fused
from sgcl.inference.planning.rules.queues import service
from sgcl.inference.planning.table import Table, is_complement, stacked


class Follower(Protocol):
    """Takes over the steps that set certain variables."""

    names: set[str]

    def through(self, step: Step, after: Table, rule: Callable[[Step, Table], Table]) -> Table: ...


class Planner:
    def __init__(
        self,
        at_probe: Callable[[Probe, Table], Table],
        rescaling: Callable[[Numbers, Rescale], Array],
        follower: Follower | None = None,
    ) -> None:
        self._at_probe = at_probe
        self._rescaling = rescaling
        self._follower = follower

    def plan(
        self, steps: Sequence[Step], size: int, table: Table, done: Callable[[], bool] | None = None
    ) -> None:
        """Plan a whole program, or only until `done`; all variables start at 0."""
        table.tape.budget.start_plan(size, lambda: workload(steps))
        self._to_start(steps, table, done)

    def _to_start(
        self, steps: Sequence[Step], table: Table, done: Callable[[], bool] | None = None
    ) -> None:
        table = self.block(steps, table, done)
        if table.size and not (done and done()):
            table = table.where(_at_zero(table))
            table.tape.start = (table.node, table.size) if table.size else None

    def block(
        self, steps: Sequence[Step], table: Table, done: Callable[[], bool] | None = None
    ) -> Table:
        budget, index = table.tape.budget, len(steps)
        while index and not (done and done()):
            index -= 1
            step = steps[index]
            budget.enter(step, step.place)
            if not table.size and not step.probed:
                continue
            budget.spend(timings.STEP, 0)
            if type(step) is Sample and (flat := flat_prior(steps, index, table)):
                step, index = flat[0], index + 1 - flat[1]
            if self._follower and self._follows(step):
                table = self._follower.through(step, table.compact(), self._step)
                continue
            if length := self._addend_length(step, table):
                assert isinstance(step, Sample)
                part, index = steps[index - length : index], index - length
                table = addends.added(table.compact(), step, part, self._to_start)
                continue
            if (queue := service(steps, index, table)) and not any(
                map(self._follows, steps[index + 1 - queue[1] : index])
            ):
                step, index = queue[0], index + 1 - queue[1]
                budget.place = steps[index].place
            both = fused(steps[index - 1], step, table) if index else None
            if both and not self._follows(steps[index - 1]):
                step, index, budget.place = both, index - 1, steps[index - 1].place
            table = planned_once(step, table, self._step)
            budget.hold(table.names, table.size)
        return table

    def _addend_length(self, step: Step, table: Table) -> int:
        if type(step) is not Sample or step.addend is None or self._follower:
            return 0
        return step.addend.length * addends.stands_apart(table, step)

    def _follows(self, step: Step) -> bool:
        return self._follower is not None and not self._follower.names.isdisjoint(step.writes)

    def _step(self, step: Step, table: Table) -> Table:
        match step:
            case Weigh():
                return weighed(table, step)
            case Sample():
                return sampled(table.compact(), step)
            case Choice():
                return self._choice(step, table.compact())
            case Probe():
                return self._at_probe(step, table.compact())
            case Require():
                return _given(table.compact(), step.condition, True)
            case Loop():
                return self._loop(step, table.compact())
            case SolvedLoop():
                return solved_while.before(table.compact(), step, self._walker())
            case Repetition():
                return repeat.before(table.compact(), step, self._walker())
            case EqualSites():
                return repeated(table.compact(), step, Planner(_pass_over, self._rescaling).block)
            case Rescale():
                table = table.compact().scaled(lambda n: self._rescaling(n, step), formula=False)
                table = self.block(step.body, self._at_probe(step.end, table))
                return self._at_probe(step.entry, table)
            case Guard():
                asked = self._at_probe(step.probe, Table.empty(table.tape))
                return union([table, restricted(asked, step.event, step.supports, True)])
        assert_never(step)

    def _walker(self) -> Walker:
        at_probe = None if self._at_probe is _pass_over else self._at_probe
        return Walker(self.block, Planner(_pass_over, self._rescaling).block, at_probe)

    def _choice(self, step: Choice, after: Table) -> Table:
        """[c]·(the first body's rows) + [not c]·(the rest's): `if` in the paper's Table 2."""
        rest = Table.empty(after.tape)
        for number, (condition, body) in enumerate(reversed(step.arms)):
            taken = self.block(body, after)
            after.tape.budget.place = step.place
            if condition is not None:
                rest = _given(rest.compact() if number > 1 else rest, condition, False)
                taken = _either(_given(taken, condition, True), rest, condition.event)
            rest = taken
        return rest

    def _loop(self, step: Loop, after: Table) -> Table:
        inside = Table.empty(after.tape)
        if step.cut is not None:
            inside = self._at_probe(step.cut, inside)
        for number in range(len(step.bodies), -1, -1):
            condition = step.conditions[number]
            before = union([_given(inside, condition, True), _given(after, condition, False)])
            inside = self.block(step.bodies[number - 1], before.compact()) if number else before
        return inside


def _either(taken: Table, rest: Table, event: core.Event) -> Table:
    """Rows that a test of values has parted cannot be equal, so they need no merging."""
    test = event.event if isinstance(event, core.Not) else event
    parted = isinstance(test, core.Among) and all(
        each.size and each.distinct and each.all_by_value(test.variable) for each in (taken, rest)
    )
    if parted and taken.powers == rest.powers:
        return stacked([taken, rest], taken.powers, distinct=True)
    return union([taken, rest])


def _pass_over(_: Probe, table: Table) -> Table:
    return table


def _at_zero(table: Table) -> Mask:
    lines = [2 * place + 1 for place, name in enumerate(table.names) if not is_complement(name)]
    mask: Mask = np.count_nonzero(table.keys[lines], axis=0) == 0
    return mask


def _given(table: Table, condition: Condition, holds: bool) -> Table:
    return restricted(table, condition.event, condition.supports, holds)
