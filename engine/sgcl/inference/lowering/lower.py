"""Walks the core program once, making steps and placing the probes that a query needs."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import TypeVar

from sgcl import core
from sgcl.core import Origin, support
from sgcl.distributions import Categorical
from sgcl.formulas import Formula, bounds, total
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.draws import Draws
from sgcl.inference.lowering.fusion import fuse, leaves
from sgcl.inference.lowering.schedule import scheduled
from sgcl.inference.lowering.scope import Changes, Scope
from sgcl.inference.lowering.steps import (
    Arm,
    Choice,
    Condition,
    Decrement,
    Loop,
    Lowered,
    Place,
    Probe,
    Require,
    Rescale,
    Step,
    ValueWatch,
)

Watched = Callable[[Origin], bool]
_Compound = TypeVar("_Compound", bound=Step)
_NEVER = Condition(core.Or(()), {})


def lower(
    body: core.Block, results: Sequence[str], watched: Watched | None, budget: Budget
) -> Lowered:
    """`results` are probed at the end, and each site that is `watched` where it stands."""
    return _Lowering(watched, budget).program(body, results)


class _Lowering:
    def __init__(self, watched: Watched | None, budget: Budget) -> None:
        self._watched = watched
        self._budget = budget
        self._scope = Scope()
        self._draws = Draws(self._scope)
        self._made = Lowered([], None, {}, {}, {}, [], [], [], 0)
        self._size = 0

    def program(self, body: core.Block, results: Sequence[str]) -> Lowered:
        changes = [n for n, each in enumerate(body.statements) if type(each) is not core.Observe]
        if changes:  # each is a step at least, so that a long program is refused at once
            self._budget.check_steps(len(changes), Place(body, changes[-1]))
        steps, alive = self._steps(body)
        if not alive:
            return self._made._replace(steps=steps, size=self._size)
        probes = {name: Probe(name, self._scope[name]) for name in results}
        # A value stays the same after the step that last sets it, so it is probed there.
        pending = dict(probes)
        placed: list[Step] = []
        for step in reversed(steps):
            placed += [pending.pop(name) for name in step.writes if name in pending]
            placed.append(step)
        placed += pending.values()
        steps = scheduled(placed[::-1], results[0] if len(results) == 1 else None)
        if not probes:
            steps.insert(0, Probe())
        evidence = next(iter(probes.values()), steps[0])
        assert isinstance(evidence, Probe)
        return self._made._replace(steps=steps, evidence=evidence, results=probes, size=self._size)

    def _steps(self, block: core.Block) -> tuple[list[Step], bool]:
        """The steps of a block, and whether any path can get to its end."""
        steps: list[Step] = []
        start = 0
        for kind, run in groupby(block.statements, type):
            stop = start + len(list(run))
            if kind is core.Observe:
                alive = self._observations(block, start, stop, steps)
            else:
                alive = all(self._statement(Place(block, n), steps) for n in range(start, stop))
            if not alive:
                self._unreached(block, start)
                failure = Require(_NEVER)
                failure.narrows = True
                return [*steps, failure], False
            start = stop
        return steps, True

    def _nested(self, block: core.Block) -> tuple[list[Step], bool]:
        steps, alive = self._steps(block)
        if alive and len({name for step in steps for name in step.reads}) > 1:
            steps = scheduled(steps)
        return steps, alive

    def _add(self, steps: list[Step], step: Step, place: Place | None) -> None:
        step.place = place
        steps.append(step)
        self._size += 1
        if not self._size % 1024:
            self._budget.check_steps(self._size, place)

    def _observations(self, block: core.Block, start: int, stop: int, steps: list[Step]) -> bool:
        alone, fused = fuse(block, start, stop)
        for event, place in alone:
            step = Require(self._scope.condition(event))
            narrowed = self._scope.narrowing(event, True)
            if narrowed is None:
                return False
            self._scope.update(narrowed)
            step.writes = narrowed.keys()
            step.narrows = not all(isinstance(leaf, core.Drawn) for leaf in leaves(event))
            self._add(steps, step, place)
        for weigh in fused:
            if weigh.variable is not None:
                weigh.support = self._scope[weigh.variable]
            self._add(steps, weigh, weigh.place)
        return True

    def _statement(self, place: Place, steps: list[Step]) -> bool:
        statement = place.block.statements[place.number]
        if isinstance(statement, core.Draw | core.Assign | core.Decrement):
            for step in self._setting(statement):
                self._add(steps, step, place)
            if watch := self._value_watch(place, statement.target):
                watch.probes.append(Probe(statement.target, self._scope[statement.target]))
                self._add(steps, watch.probes[-1], place)
            return True
        if isinstance(statement, core.Branch):
            compound, alive = self._branch(statement)
        elif isinstance(statement, core.Normalize):
            compound, alive = self._normalize(statement.variables, statement.body, place)
        else:
            assert isinstance(statement, core.While)
            compound, alive = self._loop(statement)
        self._add(steps, compound, place)
        return alive

    def _setting(self, statement: core.Draw | core.Assign | core.Decrement) -> Sequence[Step]:
        if isinstance(statement, core.Assign):
            return self._draws.of_assignment(statement)
        if isinstance(statement, core.Draw):
            if isinstance(statement.distribution, Categorical):
                weight = total((each, Fraction(1)) for each in statement.distribution.weights)
                if not (isinstance(weight, Formula) and weight.parameters):
                    most = Fraction(bounds(weight)[1] or 0)
                    self._made.excess.extend([most] if most > 1 else [])
            return self._draws.of_draw(statement)
        before, after = (
            self._scope[statement.target],
            support.after(statement, self._scope.supports),
        )
        self._scope[statement.target] = after
        assert isinstance(statement.amount, int)
        return [Decrement(statement.target, statement.amount, before, after)]

    def _branch(self, branch: core.Branch) -> tuple[Step, bool]:
        probes = self._chain_watch(branch)
        cases: list[tuple[core.Event | None, core.Block]]
        cases = [*((arm.event, arm.body) for arm in branch.arms), (None, branch.otherwise)]

        untaken = dict(enumerate(block for _, block in cases))

        def body(index: int) -> tuple[list[Step], bool]:
            steps, alive = self._nested(untaken.pop(index))
            if probes:
                probes[index].append(Probe())
                steps.insert(0, probes[index][-1])
            return steps, alive

        choice, alive = self._choice([event for event, _ in cases], body)
        for block in untaken.values():
            self._unreached(block, 0)
        return choice, alive

    def _choice(
        self, events: Iterable[core.Event | None], body: Callable[[int], tuple[list[Step], bool]]
    ) -> tuple[Step, bool]:
        scope, entry = self._scope, self._scope.mark()
        arms: list[Arm] = []
        outcomes: list[Changes] = []
        passed: Changes = {}  # what is known from the conditions that did not hold
        for index, event in enumerate(events):
            condition = None if event is None else scope.condition(event)
            taken = {} if event is None else scope.narrowing(event, True)
            if taken is not None:
                mark = scope.mark()
                scope.update(taken)
                steps, alive = body(index)
                changes = scope.undo(mark)
                outcomes += [passed | changes] if alive else []
                arms.append(Arm(condition, steps))
            skipped = None if event is None else scope.narrowing(event, False)
            if skipped is None:
                break
            scope.update(skipped)
            passed |= skipped
        scope.undo(entry)
        scope.join(outcomes)
        conditions = [arm.condition for arm in arms if arm.condition]
        bodies = [arm.body for arm in arms if arm.body]
        return _holding(Choice(arms), conditions, bodies), bool(outcomes)

    def _normalize(self, names: Sequence[str], body: core.Block, place: Place) -> tuple[Step, bool]:
        if names:
            _, low, high = self._scope[names[0]]
            assert high is not None
            values = range(int(low), int(high) + 1)
            self._budget.check_steps(self._size + values.stop - values.start, place)

            def rest(_: int) -> tuple[list[Step], bool]:
                steps: list[Step] = []
                step, alive = self._normalize(names[1:], body, place)
                self._add(steps, step, place)
                return steps, alive

            return self._choice((core.Among(names[0], (value,)) for value in values), rest)
        steps, alive = self._nested(body)
        rescale = _holding(Rescale(Probe(), steps, Probe()), [], [steps])
        rescale.fixed = rescale.probed = True
        self._made.rescales.append(rescale)
        if self._made.cuts:
            self._made = self._made._replace(unbounded=True)
        return rescale, alive

    def _loop(self, loop: core.While) -> tuple[Step, bool]:
        scope, entry = self._scope, self._scope.mark()
        conditions: list[Condition] = []
        bodies: list[list[Step]] = []
        outcomes: list[Changes] = []
        so_far: Changes = {}
        cut, excess = None, len(self._made.excess)
        for block in (*loop.passes, None):
            conditions.append(scope.condition(loop.event))
            if (leaving := scope.narrowing(loop.event, False)) is not None:
                outcomes.append(so_far | leaving)
            if (staying := scope.narrowing(loop.event, True)) is None:
                break
            if block is None:
                cut = Probe()
                self._made.cuts.append(cut)
                if len(self._made.excess) > excess:
                    self._made = self._made._replace(unbounded=True)
                break
            mark = scope.mark()
            scope.update(staying)
            steps, alive = self._nested(block)
            bodies.append(steps)
            changes = scope.undo(mark)
            scope.update(changes)
            so_far |= changes
            if not alive:
                conditions.append(_NEVER)
                break
        scope.undo(entry)
        scope.join(outcomes)
        for block in loop.passes[len(bodies) :]:
            self._unreached(block, 0)
        step = _holding(Loop(conditions, bodies, cut), conditions, bodies, narrows=True)
        step.fixed = step.probed = True
        return step, bool(outcomes)

    def _value_watch(self, place: Place, variable: str) -> ValueWatch | None:
        if self._watched is None or not self._watched(origin := place.origin):
            return None
        watch = ValueWatch(variable, [], bool(self._made.cuts))
        return self._made.values.setdefault(origin, watch)

    def _chain_watch(self, branch: core.Branch) -> list[list[Probe]] | None:
        if self._watched is None or not any(self._watched(arm.origin) for arm in branch.arms):
            return None
        origins = tuple(arm.origin for arm in branch.arms)
        return self._made.chains.setdefault(origins, [[] for _ in range(len(origins) + 1)])

    def _unreached(self, block: core.Block, start: int) -> None:
        """List the sites of statements that may have been passed over."""
        if self._watched is None:
            return
        for number in range(start, len(block.statements)):
            match block.statements[number]:
                case core.Draw(target) | core.Assign(target) | core.Decrement(target):
                    self._value_watch(Place(block, number), target)
                case core.Branch(arms, otherwise) as branch:
                    self._chain_watch(branch)
                    for inner in (*(arm.body for arm in arms), otherwise):
                        self._unreached(inner, 0)
                case core.Normalize(_, inner):
                    self._unreached(inner, 0)
                case core.While(_, passes):
                    for inner in passes:
                        self._unreached(inner, 0)


def _holding(
    step: _Compound,
    conditions: Sequence[Condition],
    bodies: Sequence[Sequence[Step]],
    narrows: bool = False,
) -> _Compound:
    """Give a compound step the footprint of its parts."""
    tested = {name for condition in conditions for name in condition.supports}
    reads, writes = set(tested), set[str]()
    for body in bodies:
        for inner in body:
            reads.update(inner.reads)
            writes.update(inner.writes)
            narrows |= inner.narrows
            step.fixed |= inner.fixed
            step.probed |= inner.probed
    step.reads, step.writes, step.narrows = reads, writes | tested if narrows else writes, narrows
    return step
