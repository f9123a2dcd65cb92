"""Follows `for` and `loop`, whose number of passes is known, or is drawn before the first."""

from fractions import Fraction

from sgcl import core
from sgcl.analysis.checks import unbounded_loop
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.execution.blocks import EMPTY, Builder, as_first_pass
from sgcl.analysis.execution.branches import Paths
from sgcl.analysis.execution.invariants import Invariants
from sgcl.analysis.execution.walk import ForLoop, Walk
from sgcl.analysis.names.mentions import base_name, mentions, targets
from sgcl.analysis.names.scope import Binding, Unusable
from sgcl.analysis.supports.roles import Roles
from sgcl.analysis.translation.cases import NeverInRange
from sgcl.analysis.translation.sums import Sum
from sgcl.common.wording import listed
from sgcl.core import COUNT, TRUE, Origin
from sgcl.core.evaluation import Value
from sgcl.formulas import Formula, Real, variables_of
from sgcl.syntax import tree

# A bounded count above this is treated as an unbounded one if the body allows it, since that
# costs one pass and not one for each value.
_MOST_UNROLLED = 100
_SUBJECT = "The number of passes"


def counted_loop(walk: Walk, written: tree.Loop | tree.For, start: int, out: Builder) -> None:
    scope, outer = walk.scope, walk.findings.passes
    if isinstance(written, tree.Loop) and any(
        name.text in scope.variables or name.text in scope.families
        for name in mentions(written.count)
    ):
        _RandomLoop(walk, written, start, out).check()
    elif (count := walk.count_passes(written, start)) is None:
        walk.skip(written, start)
    elif count == 0:
        walk.dead_code.loop(written, start)
    elif isinstance(written, tree.For) and written.variable is not None:
        name, binding = written.variable.text, Binding("loop", written.variable, start)
        (values, binding.series), binding.known = walk.passes.of(written, start), True
        scope.bindings[name] = binding
        walk.findings.loops.append((name, binding))
        loop = ForLoop(written, start, outer, name, binding, values)
        for number in walk.passes_of(loop, out):
            binding.position, binding.value = number, values[number - 1]
            walk.findings.passes = (*outer, number)
            walk.append(written.body, start + written.body_offset, out)
        walk.findings.loops.pop()
        del scope.bindings[name]
    else:
        _repeat(walk, written, start, count, out)
    walk.findings.passes = outer


def _repeat(
    walk: Walk, written: tree.Loop | tree.For, start: int, count: int, out: Builder
) -> None:
    """Once a pass changes nothing that is known, the rest are copies of it."""
    flow, outer = walk.flow, walk.findings.passes
    for number in range(1, count + 1):
        walk.findings.passes = (*outer, number)
        mark, related, first = walk.state.mark(), flow.relations.mark(), len(out)
        statements, order, room = walk.statements, flow.order, walk.room
        effects = len(walk.effects.drawn)
        walk.append(written.body, start + written.body_offset, out)
        left = count - number if len(walk.effects.drawn) == effects else 0  # those are all new
        if walk.state.unchanged_since(mark) and left and flow.relations.unchanged_since(related):
            if walk.make_room(written, start, (room - walk.room) * left):
                out.repeat(first, left, len(outer), walk.deferred)
            walk.statements += (walk.statements - statements) * left
            flow.order += (flow.order - order) * left
            break
    walk.findings.passes = outer


class _RandomLoop:
    def __init__(self, walk: Walk, written: tree.Loop, start: int, out: Builder) -> None:
        self._walk, self._written, self._start, self._out = walk, written, start, out
        self._flow, self._cases = walk.flow, walk.flow.cases
        self._outer = walk.findings.passes
        self._origin = Origin(start, start + written.count.end, self._outer)
        self._value: Value = 0

    def check(self) -> None:
        walk, flow, written, start = self._walk, self._flow, self._written, self._start
        misfits = flow.misfits
        try:
            if start in walk.findings.failed:
                raise Unusable
            count = self._count()
            _, low, high = walk.state[count] if isinstance(count, str) else (True, count, count)
            if high is None or (high > max(_MOST_UNROLLED, low) and self._only_adds()):
                self._sum_of_draws(str(count))
            else:
                self._unroll(count, int(low), int(high))
        except Unusable as why:
            flow.refuse(why, start, written.count)
            if flow.misfits == misfits:
                walk.skip(written, start)

    def _count(self) -> str | int:
        """The number of passes, or a variable that holds it throughout the loop."""
        cases, flow, node = self._cases, self._flow, self._written.count
        cases.reset(self._start)
        count: str | int = 0
        try:
            self._value = cases.value(node)
            count = self._held(self._value, node)
        except NeverInRange:
            pass
        flow.dependent += 1
        flow.record(self._start, *flow.evaluator.reads)
        for requirement in cases.requirements:
            flow.require(requirement, self._start)
        if cases.split is not None and not flow.quiet:
            flow.findings.split(cases.split, self._start)
        flow.run(tuple(cases.prelude), self._start, (node.start, node.end))
        self._out.add(flow.before, self._origin)
        flow.before = ()
        if isinstance(count, str) and not flow.state[count].integer:
            flow.misfits += flow.quiet
            raise Unusable
        return count

    def _held(self, written: Value, node: tree.Expression) -> str | int:
        cases, sums = self._cases, self._flow.translator.sums
        value = cases.substituted(written)
        total: Sum
        if isinstance(value, Formula) and value.operation == "variable":
            cases.requirements.append(Requirement("counted", cases.evaluator.read_of(value.name)))
            if base_name(value.name) not in targets(self._written.body):
                return value.name
            total = Sum({value.name: Fraction(1)}, Fraction(0))
        elif cases.facts.unbounded(value):
            total = Sum({sums.count(written, node, _SUBJECT): Fraction(1)}, Fraction(0))
        else:
            cases.note(node, written, variables_of(value), shown=bool(cases.evaluator.departures))
            count: Real = cases.suited(value, COUNT, _SUBJECT, node, written)
            if not isinstance(count, Formula):
                return int(count)
            total = Sum({}, count)
        cases.prelude.append(sums.assignment(name := f"#loop{len(self._outer) + 1}", total))
        return name

    def _unroll(self, count: str | int, low: int, high: int) -> None:
        """Pass k runs if the count is k or more."""
        walk, written, start = self._walk, self._written, self._start
        base = start + written.body_offset
        if high == 0:
            walk.dead_code.loop(written, start)
            return
        size = 1 + walk.passes.block(written.body, base, walk.room // high)
        if not walk.make_room(written, start, high * size):
            raise Unusable
        _repeat(walk, written, start, low, self._out)
        interner = self._cases.interner
        for number in range(low + 1, high + 1):
            passes = walk.findings.passes = (*self._outer, number)
            event = interner.negation(interner.make(core.Among, count, range(number)))
            paths = Paths(walk)
            body = paths.take(event, written.body, base)
            paths.take(TRUE, None, base)
            paths.join()
            origin = self._origin._replace(passes=passes)
            self._out.add([core.Branch((core.Arm(event, body, origin),), EMPTY)], origin)
            walk.statements += 1

    def _only_adds(self) -> bool:
        invariants = Invariants(self._walk, self._written, self._start)
        with invariants.inside(), invariants.guessing():
            invariants.settle({}, precise=False)
        return invariants.latest.fits and _fault(invariants.latest.body) is None

    def _sum_of_draws(self, count: str) -> None:
        walk, written, start = self._walk, self._written, self._start
        size = walk.passes.block(written.body, start + written.body_offset, walk.room)
        if not walk.make_room(written, start, size):
            raise Unusable
        invariants = Invariants(walk, written, start)
        with invariants.inside():
            head = invariants.settle({}, precise=False)
            invariants.leave(head)
        if (fault := _fault(invariants.latest.body)) is not None:
            walk.scope.base = start
            names = sorted(variables_of(self._value))
            loose = {name: walk.state[name] for name in names if walk.state[name].high is None}
            raise unbounded_loop.no_sum_of_draws(walk.scope, written.count, fault, loose)
        loop = core.Repeat(count, invariants.latest.body)
        as_first_pass(loop, invariants.latest.made_in, walk.deferred)
        self._out.add([loop], Origin(start, start + written.length, self._outer))
        walk.statements += 1 + invariants.statements
        self._flow.order += invariants.order


def _fault(body: core.Block) -> str | None:
    """What keeps the passes of this body from being independent and alike."""
    roles = Roles(body)
    if core.Observe in roles.kinds:
        return "observes"
    if not roles.kinds.isdisjoint((core.While, core.SolvedWhile, core.Normalize)):
        return "holds a `while` or a `normalize`"
    if roles.carried:
        return f"depends on the earlier value of {listed(sorted(roles.carried))}"
    return None
