"""Walks steps from last to first, turning the table after each into the table before it."""

from collections.abc import Callable, Sequence

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.distributions import Beta, Dirac
from sgcl.inference.cost import timings
from sgcl.inference.lowering.steps import (
    Choice,
    Condition,
    Decrement,
    Loop,
    Multiple,
    Probe,
    Require,
    Rescale,
    Sample,
    Step,
    Weigh,
)
from sgcl.inference.lowering.workload import workload
from sgcl.inference.planning import compound_draws, constant_draws
from sgcl.inference.planning.bases import union
from sgcl.inference.planning.events import restricted, weighed
from sgcl.inference.planning.products import without_complement
from sgcl.inference.planning.table import Table, complement, is_complement


class Planner:
    def __init__(
        self,
        at_probe: Callable[[Probe, Table], Table],
        rescaling: Callable[[Numbers, Rescale], Array],
    ) -> None:
        self._at_probe = at_probe
        self._rescaling = rescaling

    def plan(
        self, steps: Sequence[Step], size: int, table: Table, done: Callable[[], bool] | None = None
    ) -> None:
        """Plan a whole program, or only until `done`; all variables start at 0."""
        table.tape.budget.start_plan(size, lambda: workload(steps))
        table = self._block(steps, table, done)
        if table.size and not (done and done()):
            table = table.where(_at_zero(table))
            table.tape.start = (table.node, table.size) if table.size else None

    def _block(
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
            if index and (fused := _fused(steps[index - 1], step, table)):
                step, index = fused, index - 1
            table = self._step(step, table)
            if len(table.names) > budget.live_variables:
                live = sum(not name.startswith("#") for name in table.names)
                budget.live_variables = max(budget.live_variables, live)
        return table

    def _step(self, step: Step, table: Table) -> Table:
        if isinstance(step, Weigh):
            return weighed(table, step)
        table = table.compact()
        if isinstance(step, Sample):
            return _sampled(table, step)
        if isinstance(step, Choice):
            return self._choice(step, table)
        if isinstance(step, Probe):
            return self._at_probe(step, table)
        if isinstance(step, Require):
            return _given(table, step.condition, True)
        if isinstance(step, Decrement):
            table = without_complement(table, step.target, step.after)
            return constant_draws.decremented(table, step)
        if isinstance(step, Loop):
            return self._loop(step, table)
        assert isinstance(step, Rescale)
        table = table.scaled(lambda numbers: self._rescaling(numbers, step), formula=False)
        table = self._block(step.body, self._at_probe(step.end, table))
        return self._at_probe(step.entry, table)

    def _choice(self, step: Choice, after: Table) -> Table:
        rest = Table.empty(after.tape)
        for number, (condition, body) in enumerate(reversed(step.arms)):
            taken = self._block(body, after)
            after.tape.budget.place = step.place
            if condition is not None:
                rest = _given(rest.compact() if number > 1 else rest, condition, False)
                taken = union([_given(taken, condition, True), rest])
            rest = taken
        return rest

    def _loop(self, step: Loop, after: Table) -> Table:
        inside = Table.empty(after.tape)
        if step.cut is not None:
            inside = self._at_probe(step.cut, inside)
        for number in range(len(step.bodies), -1, -1):
            condition = step.conditions[number]
            before = union([_given(inside, condition, True), _given(after, condition, False)])
            inside = self._block(step.bodies[number - 1], before.compact()) if number else before
        return inside


def _at_zero(table: Table) -> Mask:
    lines = [2 * place + 1 for place, name in enumerate(table.names) if not is_complement(name)]
    mask: Mask = np.count_nonzero(table.keys[lines], axis=0) == 0
    return mask


def _given(table: Table, condition: Condition, holds: bool) -> Table:
    return restricted(table, condition.event, condition.supports, holds)


def _fused(earlier: Step, step: Step, after: Table) -> Sample | None:
    """`Y ~ D; X += Y` is `X +~ D` if nothing needs Y later."""
    if not (isinstance(step, Sample) and step.adds and isinstance(step.law, Multiple)):
        return None
    coefficient, term = step.law
    if not (isinstance(earlier, Sample) and earlier.target == term and not earlier.adds):
        return None
    if coefficient != 1 or term in after.names or complement(term) in after.names:
        return None
    supports = {**earlier.supports, step.target: step.supports[step.target]}
    after.tape.budget.place = earlier.place
    return Sample(step.target, earlier.law, True, supports, earlier.drawn, step.after)


def _sampled(table: Table, step: Sample) -> Table:
    name, law, source = step.target, step.law, step.source
    if complement(name) in table.names and not _keeps_complement(step):
        table = without_complement(table, name, step.after).compact()
    if not table.size:
        return table
    if source is not None:
        if not step.adds:
            return compound_draws.drawn(table, name, law, source, step.supports[source])
        return compound_draws.added(table, step, source) if name in table.names else table
    assert not isinstance(law, Multiple)
    if step.adds:
        return constant_draws.added(table, name, law, step.supports[name], step.drawn)
    return constant_draws.drawn(table, name, law, step.drawn)


def _keeps_complement(step: Sample) -> bool:
    """Whether the step's own rule can take a factor (1 − X)^b without subtracting."""
    if step.adds or step.after.integer:
        return False
    if isinstance(step.law, Multiple):
        return step.law.coefficient == 1
    return isinstance(step.law, Beta) or (
        isinstance(step.law, Dirac) and (step.drawn.high or 0) <= 1
    )
