"""Follows the body of a loop once, for some of its passes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from sgcl import core
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.execution.blocks import Builder
from sgcl.analysis.execution.branches import Paths
from sgcl.analysis.execution.effects import Effects
from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.execution.walk import ForLoop, Walk
from sgcl.analysis.execution.walker import Walker
from sgcl.analysis.names.mentions import Setter, Written, target_of
from sgcl.analysis.names.scope import Binding, Unusable
from sgcl.analysis.plates.columns import Columns, Differs, Entries
from sgcl.analysis.plates.evaluation import PlateEvaluator
from sgcl.analysis.plates.names import Names
from sgcl.analysis.plates.translation import PlateCases, PlateTranslator
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import Support
from sgcl.core.parts import Footprints
from sgcl.core.plates import Plate, is_column, observed_column
from sgcl.core.walk import formulas_in
from sgcl.formulas import parameter
from sgcl.syntax import tree


class Divergent(Exception):
    """These passes make no one plate. Those that agree in the keys may, if there are any."""

    def __init__(self, keys: Sequence[Hashable] | None) -> None:
        self.keys = keys


class Unsettled(Exception):
    """What is known of the variables still changes from pass to pass."""


class EffectDraw(NamedTuple):
    written: tree.Draw
    start: int
    inner_passes: tuple[int, ...]
    bindings: Mapping[str, tuple[Binding, Entries]]  # those from within the loop


class Followed(NamedTuple):
    """A plate, with all that its passes would tell the checker."""

    plate: Plate
    needs: Mapping[str, Support]  # as a pass begins, of the variables whose values it inherits
    must_exist: frozenset[str]
    leaves: Mapping[str, Support]  # as it ends, of those that it may change
    tallies: Mapping[str, tuple[Support, Support]]  # before and after, of those it only adds to
    first_set: Mapping[str, int]  # offsets, of the variables that differ between passes
    effects: Sequence[EffectDraw]
    seen: Mapping[int, Support]
    statements: int
    order: int
    room: int  # against the limit on statements, for the loops within that the size leaves out


class _Findings(Findings):
    """The first pass has said all that is true of every pass. Anything more ends the plate."""

    def __init__(self, real: Findings, evaluator: PlateEvaluator) -> None:
        super().__init__(evaluator.scope, real.strict)
        self._real, self._evaluator = real, evaluator
        self.errors, self.failed = dict(real.errors), set(real.failed)
        self.ranges = copy(real.ranges)
        self.ranges._checked, self.ranges._unsuited = set(real.ranges._checked), {}
        self.ranges._of_effects = {}

    def _divergent(self) -> Divergent:
        """The column of fewest values is the likeliest cause."""
        columns = self._evaluator.columns
        met = [columns.entries(leaf) for leaf in dict.fromkeys(self._evaluator.met)]
        conditions = [each for each in columns.counts.values() if set(each) == {0, 1}]
        return Divergent(min(met or conditions, key=lambda each: len(set(each)), default=None))

    def error(self, diagnostic: Diagnostic, statement: int) -> None:
        if statement not in self.errors:
            raise self._divergent()

    def unusable(self, why: Unusable, statement: int, *parts: Written, runs: bool = True) -> None:
        if statement not in self._real.failed:
            raise Divergent(why.keys) if isinstance(why, Differs) else self._divergent()

    def warn(self, diagnostic: Diagnostic, key: Hashable = None) -> None:
        if (diagnostic.start, key) not in self._real._warnings:
            raise Unsettled

    def inform(self, diagnostic: Diagnostic) -> None:
        if diagnostic.start not in self._real._notes:
            raise Unsettled

    def split(self, split: Any, statement: int) -> None:
        if split.cases > self._real._splits.get(statement, split._replace(cases=-1)).cases:
            raise Unsettled


class _Flow(Flow):
    def __init__(
        self, real: Flow, evaluator: PlateEvaluator, leave_out: Callable[[Any], None]
    ) -> None:
        """`leave_out` is told the share of the passes in which an observation is missing."""
        vars(self).update(vars(real))
        self._leave_out = leave_out
        self.evaluator, self.findings = evaluator, _Findings(real.findings, evaluator)
        self.cases = cases = PlateCases(evaluator, real.facts, self.findings.ranges)
        self.translator = PlateTranslator(cases, evaluator)
        self.order, self.inert, self._causes = 0, {}, {}
        self.seen = None if real.seen is None else {}
        self._names, self._columns = evaluator.names, evaluator.columns

    def observe(self, written: tree.Observe | tree.Fail, start: int) -> core.Statement | None:
        found = super().observe(written, start)
        match found:
            case core.Observe(core.And(draws)) if any(map(_observes_column, draws)):
                # A multinomial's classes are apart, so that only their total shapes a plan.
                *first, found = map(core.Observe, draws)
                self.before = (*self.before, *first)
        if (name := observed_column(found)) is not None:
            entries, active = self._columns.counts[name], len(self._columns.active)
            self._leave_out(1 - Fraction(len(entries) - entries.count(None), active))
        return found

    def assign(self, written: Setter, start: int) -> core.Statement | None:
        found, names, columns = super().assign(written, start), self._names, self._columns
        if isinstance(found, core.Setting):
            is_new = found.target in names.columns and found.target not in names.assigned
            if is_new and len(columns.active) < columns.count:  # not all passes define it
                active = set(columns.active)
                raise Divergent([row in active for row in range(columns.count)])
            if written.operator.symbol in ("~", ":=", "-="):
                names.reset.add(found.target)
            if written.operator.symbol in ("~", ":="):
                names.assigned.add(found.target)
        return found


def _observes_column(event: core.Event) -> bool:
    return isinstance(event, core.Drawn) and is_column(event.value)


class _Effects(Effects):
    """They are only named here, and drawn once the plate is sure."""

    def __init__(self, walker: "_Walker") -> None:
        super().__init__(walker.flow.evaluator, walker.findings, [])
        self._walker = walker
        self.draws: list[EffectDraw] = []

    def draw(self, written: tree.Draw, start: int) -> None:
        walker, scope = self._walker, self._scope
        names, columns, loop = walker.evaluator.names, walker.evaluator.columns, walker.loop
        inner = self._findings.passes[len(loop.outer) + 1 :]
        try:
            if walker.flow.branches or self.barred or written.target.text not in scope.effect_names:
                raise Differs
            self._evaluator.reset(start)
            name = self._evaluator.member(target_of(written))
            unique = names.columns.get(name) or [
                f"{name}@{'.'.join(map(str, (*loop.outer, number, *inner)))}"
                for number in walker.numbers
            ]
            is_new = len(set(unique)) == len(unique) and scope.effect_draws.keys().isdisjoint(
                unique
            )
            if not is_new or (written.indices and name not in names.columns):
                raise Differs
            names.draw_effect(name, [parameter(str(each)) for each in unique])
        except Unusable:
            raise Divergent(None) from None
        own = list(scope.bindings.items())[walker.outer_bindings :]
        bindings = {name: (binding, columns.entries(binding.value)) for name, binding in own}
        self.draws.append(EffectDraw(written, start, inner, bindings))


class _Paths(Paths):
    """An arm on the data is followed for the passes that take it, and counted by their share."""

    def __init__(self, walker: "_Walker") -> None:
        super().__init__(walker)
        self._columns, self._names = walker.evaluator.columns, walker.evaluator.names
        self._assigned: list[set[str]] = []
        self._all = self._columns.active
        self._order: Any = 0  # of the arms that only some passes take

    def take(self, event: core.Event, block: tree.Block | None, base: int) -> core.Block:
        walk, flow, columns = self._walk, self._flow, self._columns
        before: Any = walk.statements, flow.order, self._costliest
        is_data = isinstance(event, core.Holds) and is_column(event.formula)
        rows, rest = self._rows(event, True), self._rows(event, False)
        self._costliest = flow.order
        self._names.assigned_within = self._names.assigned
        with columns.within(rows):
            body = super().take(event, block, base)
        self._assigned.append(self._names.assigned_within)
        share: Any = Fraction(len(rows), len(self._all))
        order = share * (self._costliest - before[1])
        walk.statements = before[0] + share * (walk.statements - before[0])
        self._order += order * is_data
        self._costliest = max(before[2], before[1] + order * (not is_data))
        columns.active = rest or columns.active
        return body

    def _rows(self, event: core.Event, holds: bool) -> Sequence[int]:
        """The passes at hand whose data let the event hold, or let it fail."""
        columns = self._columns
        if isinstance(event, core.Holds) and is_column(event.formula):
            entries = columns.counts[event.formula.name]
            return [row for row in columns.active if entries[row] == holds]
        if isinstance(event, core.Not):
            return self._rows(event.event, not holds)
        if not isinstance(event, core.And | core.Or) or not event.events:
            return columns.active
        each = [set(self._rows(part, holds)) for part in event.events]
        every = isinstance(event, core.And) == holds
        return sorted(set.intersection(*each) if every else set.union(*each)) or columns.active

    def join(self) -> None:
        super().join()
        self._flow.order += self._order
        self._names.assigned = set.intersection(*self._assigned)
        self._columns.active = self._all


class _Walker(Walker):
    def __init__(self, real: Walk, loop: ForLoop, numbers: Sequence[int]) -> None:
        columns = Columns(len(numbers))
        names = Names(real.scope, real.state, columns)
        self.evaluator = PlateEvaluator(real.flow.evaluator, columns, names)
        Walk.__init__(self, _Flow(real.flow, self.evaluator, self._leave_out), real.inputs)
        self.loop, self.numbers = loop, numbers
        self.outer_bindings = list(real.scope.bindings).index(loop.name)
        self.dead_code, self.room = real.dead_code, real.room
        self.effects = self.own_effects = _Effects(self)
        self._depth, self._each, self.make_paths = 1, {}, _Paths

    def _leave_out(self, share: Any) -> None:
        self.statements -= share

    def body(self, block: tree.Block, base: int) -> core.Block:
        names = self.evaluator.names
        assigned = set(names.assigned)
        found = super().body(block, base)
        if self.flow.branches:  # otherwise constants have decided that it runs
            names.assigned, names.assigned_within = assigned, names.assigned
        return found

    def _other(self, written: Any, start: int, out: Builder, is_last: bool) -> None:
        self.evaluator.may_miss = isinstance(written, tree.Const)
        super()._other(written, start, out, is_last)
        self.evaluator.may_miss = False


def followed(walk: Walk, loop: ForLoop, numbers: Sequence[int]) -> Followed:
    """For the passes of these numbers. It leaves the checker as it found it.

    Raises `Divergent` or `Unsettled`.
    """
    scope, state, relations = walk.scope, walk.state, walk.flow.relations
    walker = _Walker(walk, loop, numbers)
    names, columns = walker.evaluator.names, walker.evaluator.columns
    sizes = [(each, len(each)) for each in (scope.variables, scope.families, scope.bindings)]
    mark, related, entered, paused = state.mark(), relations.mark(), state.entered, relations.paused
    out = Builder()
    walker.findings.passes = (*loop.outer, 1)
    try:
        try:
            loop.binding.value = columns.add([loop.values[number - 1] for number in numbers])
        except Differs as differs:
            raise Divergent(differs.keys) from None
        walker.append(loop.written.body, loop.start + loop.written.body_offset, out)
        if not relations.unchanged_since(related) or walker.findings.ranges.diagnostics():
            raise Divergent(None)
        new = list(islice(reversed(scope.variables), len(scope.variables) - sizes[0][1]))
        if len(scope.families) > sizes[1][1] or not names.columns.keys() >= set(new):
            raise Unsettled
        first_set = {
            name: scope.variables[name] for name in names.columns if name in scope.variables
        }
    finally:
        leaves = state.undo(mark)
        relations.undo(related)
        state.entered, relations.paused = entered, paused
        for known, size in sizes:
            while len(known) > size:
                known.popitem()
        names.forget()
    if leaves is None:
        raise Divergent(None)
    for work in walker.deferred:
        work()
    body = out.block()
    reads, writes = Footprints().of_block(body)
    entry = {
        name: names.entry.get(name, state[name]) for name in {*reads, *writes, *names.inherited}
    }
    leaves = {name: entry[name] for name in sorted(writes)} | leaves
    tallies = {n: (entry[n], leaves.pop(n)) for n in (reads & writes) - names.reset if n[0] != "#"}
    needs = {n: entry[n] for n in {*reads, *names.inherited} if n[0] != "#" and n not in tallies}
    used = set[str]().union(*(formula.parameters for formula in formulas_in(body)))
    plate = Plate(
        body,
        len(loop.outer),
        numbers,
        {name: column.numbers() for name, column in columns.by_name.items() if name in used},
        {name: entries for name, entries in columns.counts.items() if name in used},
        {name: each for name, each in names.columns.items() if name in entry},
    )
    return Followed(
        plate,
        needs,
        frozenset(names.inherited),
        leaves,
        tallies,
        {name: start for name, start in first_set.items() if name in writes},
        walker.own_effects.draws,
        walker.flow.seen or {},
        round(walker.statements * len(numbers)),
        round(walker.flow.order * len(numbers)),
        (walk.room - walker.room) * len(numbers),
    )
