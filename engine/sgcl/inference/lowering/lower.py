"""Walks the core program once, making steps and placing the probes that a query needs."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TypeVar, assert_never

from sgcl import core
from sgcl.core import Origin, support
from sgcl.core.parts import only, read_by
from sgcl.core.walk import inner_blocks
from sgcl.distributions import Categorical
from sgcl.formulas import Formula
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.addends import with_addends
from sgcl.inference.lowering.draws import Draws
from sgcl.inference.lowering.equal_sites import Layout, equal_sites
from sgcl.inference.lowering.fusion import fuse, leaves, listing_counts
from sgcl.inference.lowering.known_supports import Changes, KnownSupports
from sgcl.inference.lowering.loops import OpenLoops
from sgcl.inference.lowering.removals import with_removals
from sgcl.inference.lowering.schedule import scheduled
from sgcl.inference.lowering.steps import (
    Arm,
    Choice,
    Condition,
    EqualSites,
    Guard,
    Loop,
    Lowered,
    Place,
    Probe,
    Require,
    Rescale,
    Step,
    ValueWatch,
)
from sgcl.inference.lowering.tails import with_tails

Watched = Callable[[Origin], bool]
_Compound = TypeVar("_Compound", bound=Step)
_NEVER = Condition(core.Or(()), {})


def lower(
    body: core.Block, results: Sequence[str], watched: Watched | None, budget: Budget
) -> Lowered:
    """`results` are probed at the end, and each site that is `watched` where it stands."""
    lowering = _Lowering(watched, budget)
    return lowering.open_loops.added_to(lowering.program(body, results))


def lower_guards(body: core.Block, budget: Budget) -> tuple[Lowered, list[Guard]]:
    """With a guard for each `Forbid` that supports leave open, in the order of the program."""
    lowering = _Lowering(None, budget)
    guards = lowering.guards = []
    return lowering.program(body, ()), guards


class _Lowering:
    def __init__(self, watched: Watched | None, budget: Budget) -> None:
        self._watched = watched
        self._budget = budget
        self._known = KnownSupports()
        self._draws = Draws(self._known)
        self._made = Lowered([], None, {}, {}, {}, [], [], [], 0)
        self._size = 0
        self.open_loops = OpenLoops(self._known, self._nested, watched)
        self.guards: list[Guard] | None = None

    def program(self, body: core.Block, results: Sequence[str]) -> Lowered:
        changes = [n for n, each in enumerate(body.statements) if type(each) is not core.Observe]
        if changes:  # each is a step at least, so that a long program is refused at once
            self._budget.check_steps(len(changes), Place(body, changes[-1]))
        body = with_removals(with_tails(body))
        unwatched = self._watched is None and self.guards is None
        steps, alive = self._steps(body, equal_sites(body, results) if unwatched else None)
        if not alive:
            return self._made._replace(steps=steps, size=self._size)
        probes = {name: Probe(name, self._known[name]) for name in results}
        # A value stays the same after the step that last sets it, so it is probed there. Tests
        # of it come after the probe, as they often leave it by value, which is stabler to read.
        pending = dict(probes)
        placed: list[Step] = []
        for step in reversed(steps):
            if isinstance(step, Require):
                for name in pending.keys() & step.writes:
                    pending[name].support = step.condition.supports[name]
                placed.append(step)
                continue
            placed += [pending.pop(name) for name in step.writes if name in pending]
            placed.append(step)
        placed += pending.values()
        steps = with_addends(scheduled(placed[::-1], results[0] if len(results) == 1 else None))
        if not probes:
            steps.insert(0, Probe())
        evidence = next(iter(probes.values()), steps[0])
        assert isinstance(evidence, Probe)
        return self._made._replace(steps=steps, evidence=evidence, results=probes, size=self._size)

    def _steps(self, block: core.Block, layout: Layout | None = None) -> tuple[list[Step], bool]:
        """The steps of a block, and whether any path can get to its end."""
        steps: list[Step] = []
        statements, start = block.statements, 0
        while start < len(statements):
            stop = start + 1
            if layout and start in layout.runs:
                stop, times = layout.runs[start]
                alive = not times or self._equal_sites(block, range(start, stop), times, steps)
            elif type(statements[start]) is core.Observe:
                while stop < len(statements) and type(statements[stop]) is core.Observe:
                    stop += 1
                alive = self._observations(block, start, stop, steps)
            else:
                alive = self._statement(
                    Place(block, start), steps, layout and layout.arms.get(start)
                )
            if not alive:
                self._unreached(block, start)
                failure = Require(_NEVER)
                failure.narrows = True
                return [*steps, failure], False
            start = stop
        return steps, True

    def _equal_sites(self, block: core.Block, site: range, times: int, steps: list[Step]) -> bool:
        mark, excess = self._known.mark(), len(self._made.excess)
        body, alive = self._nested(only(block, site))
        self._made.excess.extend(self._made.excess[excess:] * (times - 1))
        changes = self._known.undo(mark)
        supports = self._known.snapshot({name for step in body for name in step.reads})
        self._known.update(changes)
        self._add(
            steps, _holding(EqualSites(body, times, supports), [], [body]), Place(block, site[0])
        )
        return alive

    def _nested(self, block: core.Block, layout: Layout | None = None) -> tuple[list[Step], bool]:
        steps, alive = self._steps(block, layout)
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
        if alone:
            alone = listing_counts(alone, self._known.supports, self._draws.from_constants)
        if not all(self._require(event, place, steps) for event, place in alone):
            return False
        for weigh in fused:
            if weigh.variable is not None:
                weigh.support = self._known[weigh.variable]
            self._add(steps, weigh, weigh.place)
        return True

    def _require(self, event: core.Event, place: Place, steps: list[Step]) -> bool:
        step = Require(self._known.condition(event))
        narrowed = self._known.narrowing(event, True)
        if narrowed is None:
            return False
        self._known.update(narrowed)
        step.writes = narrowed.keys()
        step.narrows = not all(isinstance(leaf, core.Drawn) for leaf in leaves(event))
        self._add(steps, step, place)
        return True

    def _statement(
        self, place: Place, steps: list[Step], arms: Sequence[Layout | None] | None
    ) -> bool:
        match statement := place.block.statements[place.number]:
            case (
                core.Draw()
                | core.Assign()
                | core.Decrement()
                | core.Interpolate()
                | core.Exponentiate()
            ):
                self._setting(statement, place, steps)
                return True
            case core.Observe():
                return self._observations(place.block, place.number, place.number + 1, steps)
            case core.Forbid():
                return self._forbid(statement, place, steps)
            case core.Branch():
                if self._watched is None and (taken := _decided(statement)) is not None:
                    body = inner_blocks(statement)[taken]
                    inner, alive = self._steps(body, arms[taken] if arms else None)
                    steps += inner
                    return alive
                compound, alive = self._branch(statement, arms)
            case core.Normalize():
                compound, alive = self._normalize(statement.variables, statement.body, place)
            case core.While():
                compound, alive = self._loop(statement)
            case core.SolvedWhile():
                solved, alive = self.open_loops.solved(statement, place)
                compound = _holding(solved, [solved.condition], [solved.body], narrows=True)
                compound.fixed = compound.probed = True
            case core.Repeat():
                repeated, alive = self.open_loops.repeated(statement), True
                compound = _holding(repeated, [], [repeated.body])
                compound.reads = {*compound.reads, *repeated.entry}
            case _:
                assert_never(statement)
        self._add(steps, compound, place)
        return alive

    def _setting(self, setting: core.Setting, place: Place, steps: list[Step]) -> None:
        if isinstance(setting, core.Draw) and isinstance(law := setting.distribution, Categorical):
            weight = law.total_weight()
            if weight != 1 and not (isinstance(weight, Formula) and weight.parameters):
                most = Fraction(support.of_number(weight, self._known.supports).high or 0)
                self._made.excess.extend([most] if most > 1 else [])
        for step in self._draws.of(setting):
            self._add(steps, step, place)
        if watch := self._value_watch(place, setting.target):
            watch.probes.append(Probe(setting.target, self._known[setting.target]))
            self._add(steps, watch.probes[-1], place)

    def _forbid(self, forbid: core.Forbid, place: Place, steps: list[Step]) -> bool:
        """Once its guard has shown that the event has no mass, it may be observed not to hold."""
        known = self._known
        if known.narrowing(forbid.event, True) is None:
            return True
        if self.guards is not None:
            names = sorted(read_by(forbid.event).union(forbid.shown))
            self.guards.append(Guard(forbid, known.snapshot(names)))
            self._add(steps, self.guards[-1], place)
        if known.narrowing(forbid.event, False) == {}:
            return True  # each rule drops the cases in which its own numbers are out of range
        return self._require(core.Not(forbid.event), place, steps)

    def _branch(
        self, branch: core.Branch, layouts: Sequence[Layout | None] | None
    ) -> tuple[Step, bool]:
        probes = self._chain_watch(branch)
        cases: list[tuple[core.Event | None, core.Block]]
        cases = [*((arm.event, arm.body) for arm in branch.arms), (None, branch.otherwise)]

        untaken = dict(enumerate(block for _, block in cases))

        def body(index: int) -> tuple[list[Step], bool]:
            steps, alive = self._nested(untaken.pop(index), layouts[index] if layouts else None)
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
        known, entry = self._known, self._known.mark()
        arms: list[Arm] = []
        outcomes: list[Changes] = []
        passed: Changes = {}  # what is known from the conditions that did not hold
        for index, event in enumerate(events):
            condition = None if event is None else known.condition(event)
            taken = {} if event is None else known.narrowing(event, True)
            if taken is not None:
                mark = known.mark()
                known.update(taken)
                steps, alive = body(index)
                changes = known.undo(mark)
                outcomes += [passed | changes] if alive else []
                arms.append(Arm(condition, steps))
            skipped = None if event is None else known.narrowing(event, False)
            if skipped is None:
                break
            known.update(skipped)
            passed |= skipped
        known.undo(entry)
        known.join(outcomes)
        conditions = [arm.condition for arm in arms if arm.condition]
        bodies = [arm.body for arm in arms if arm.body]
        return _holding(Choice(arms), conditions, bodies), bool(outcomes)

    def _normalize(self, names: Sequence[str], body: core.Block, place: Place) -> tuple[Step, bool]:
        if names:
            _, low, high = self._known[names[0]]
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
        known, entry = self._known, self._known.mark()
        conditions: list[Condition] = []
        bodies: list[list[Step]] = []
        outcomes: list[Changes] = []
        so_far: Changes = {}
        cut, excess = None, len(self._made.excess)
        for block in (*loop.passes, None):
            conditions.append(known.condition(loop.event))
            if (leaving := known.narrowing(loop.event, False)) is not None:
                outcomes.append(so_far | leaving)
            if (staying := known.narrowing(loop.event, True)) is None:
                break
            if block is None:
                cut = Probe()
                self._made.cuts.append(cut)
                if len(self._made.excess) > excess:
                    self._made = self._made._replace(unbounded=True)
                break
            mark = known.mark()
            known.update(staying)
            steps, alive = self._nested(block)
            bodies.append(steps)
            changes = known.undo(mark)
            known.update(changes)
            so_far |= changes
            if not alive:
                conditions.append(_NEVER)
                break
        known.undo(entry)
        known.join(outcomes)
        for block in loop.passes[len(bodies) :]:
            self._unreached(block, 0)
        step = _holding(Loop(conditions, bodies, cut), conditions, bodies, narrows=True)
        step.fixed = step.probed = True
        return step, bool(outcomes)

    def _value_watch(self, place: Place, variable: str) -> ValueWatch | None:
        if self._watched is None or variable.startswith("#"):
            return None
        if not self._watched(origin := place.origin):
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
            match statement := block.statements[number]:
                case core.Draw(target) | core.Assign(target) | core.Decrement(target):
                    self._value_watch(Place(block, number), target)
                case core.Branch():
                    self._chain_watch(statement)
                case core.Normalize() | core.SolvedWhile() | core.Repeat() | core.While():
                    pass
                case core.Observe() | core.Forbid() | core.Interpolate() | core.Exponentiate():
                    pass
                case other:
                    assert_never(other)
            for inner in inner_blocks(statement):
                self._unreached(inner, 0)


def _decided(branch: core.Branch) -> int | None:
    """The number of the body that runs, if the conditions are plainly true or false."""
    for number, arm in enumerate(branch.arms):
        if not isinstance(arm.event, core.And | core.Or) or arm.event.events:
            return None
        if isinstance(arm.event, core.And):
            return number
    return len(branch.arms)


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
