"""Finds supports that hold at the head of a loop, however many passes it makes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from sgcl import core
from sgcl.analysis.execution.blocks import EMPTY, Builder, Deferred
from sgcl.analysis.execution.walk import Walk
from sgcl.analysis.names.mentions import base_name, targets
from sgcl.analysis.supports.widening import widen
from sgcl.analysis.translation.cases import target_of_preparation
from sgcl.analysis.translation.events import UNTOLD
from sgcl.core import FALSE, TRUE, Origin, Support, support
from sgcl.core.support import Narrowing
from sgcl.distributions import Binomial
from sgcl.syntax import tree

# The supports at the head of the loop that differ from those before it.
Head: TypeAlias = dict[str, Support]


class Pass(NamedTuple):
    """The translation of one pass, which holds within the head that it was made for."""

    prelude: tuple[core.Statement, ...] = ()  # of the condition
    event: core.Event = FALSE
    body: core.Block = EMPTY  # with the prelude again at its end
    made_in: tuple[int, ...] = ()  # the passes that its origins have
    deferred: Deferred = []  # noqa: RUF012  # never changed
    tested: Mapping[str, Support] = {}  # the temporaries of the condition, as it is tested
    fits: bool = True  # false if the supports were too loose for some statement


def _decided(event: core.Event) -> core.Event:
    """`expand` writes a condition on constants as a coin that is certain; this reads it back."""
    match event:
        case core.Drawn(1, Binomial(1, chance)) if chance in (0, 1):
            return TRUE if chance else FALSE
    return event


class Invariants:
    def __init__(self, walk: Walk, written: tree.While | tree.Loop, start: int) -> None:
        self._walk, self._written, self._start = walk, written, start
        self._state, self._flow = walk.state, walk.flow
        self._outer = walk.findings.passes
        control = written.condition if isinstance(written, tree.While) else written.count
        self.origin = Origin(start, start + control.end, self._outer)
        self.latest = Pass()
        self.statements = self.order = 0  # of one pass
        self._entered = False  # whether the condition could hold in the latest pass

    @contextmanager
    def inside(self) -> Iterator[None]:
        """Passes are followed within this."""
        walk, flow, state = self._walk, self._flow, self._state
        if flow.relations.known:
            changing = targets(self._written.body)
            flow.relations.forget([n for n in flow.relations.known if base_name(n) in changing])
        entered, reachable = state.entered, state.reachable
        state.entered, state.reachable = state.live, True
        walk.open_loops += 1
        flow.branches += 1
        unobserved = isinstance(self._written, tree.Loop)  # so no observation may tell a bound
        flow.relations.paused += unobserved
        walk.effects.barred.append("a loop whose passes are not fixed")
        yield
        walk.effects.barred.pop()
        walk.open_loops -= 1
        flow.branches -= 1
        flow.relations.paused -= unobserved
        state.entered, state.reachable = entered, state.reachable and reachable
        walk.findings.passes = self._outer

    @contextmanager
    def guessing(self) -> Iterator[None]:
        """Within this, nothing is said of supports, and a guess that does not fit is forgotten."""
        flow = self._flow
        before, misfits = flow.quiet, flow.misfits
        flow.quiet = True
        try:
            yield
        finally:
            flow.quiet, flow.misfits = before, misfits

    def leave(self, head: Head) -> None:
        """Take on the supports after the loop, and keep the latest pass."""
        flow, state, latest = self._flow, self._state, self.latest
        state.assume(head)
        state.assume(dict(latest.tested))
        state.assume(support.narrow(latest.event, False, state.supports))
        self._walk.deferred += latest.deferred
        flow.before = latest.prelude

    def follow(self, most: int) -> tuple[Head, int | None]:
        """The heads of the first passes, joined, and the passes within which the loop must end."""
        joined: Head = {}
        head: Head = {}
        for number in range(1, most + 1):
            following = self.run(head, number)
            if following is None:
                return joined, number if self._entered else number - 1
            if following == head:
                break
            head = following
            joined = self._combine(joined, head, support.join)
        return joined, None

    def settle(self, head: Head, precise: bool, pinned: Head | None = None) -> Head:
        """A head that holds in every pass, and for which the latest pass is made.

        The `pinned` supports are known to hold already.
        """
        walk, pinned = self._walk, pinned or {}
        if precise:
            with self.guessing():
                _, following = self._widen(head | pinned, pinned, joins=2)
            head = self._combine({}, following, support.join)  # the condition may bound it again
        else:
            head = self._combine(head, walk.invariants.get(self._start, {}), support.join)
        head, _ = self._widen(head | pinned, pinned)
        walk.invariants[self._start] = head
        return head

    def _widen(self, head: Head, pinned: Head, joins: int = 0) -> tuple[Head, Head]:
        """The head, and what follows it. Plain `joins` come first, since most bounds then rest."""
        while True:
            following = self.run(head, None) or {}
            wider = self._combine(head, following, support.join if joins > 0 else widen) | pinned
            if wider == head:
                return head, following
            head, joins = wider, joins - 1

    def _combine(
        self, first: Head, second: Head, combine: Callable[[Support, Support], Support]
    ) -> Head:
        combined = {}
        for name in first | second:
            before = self._state[name]
            value = combine(first.get(name, before), second.get(name, before))
            if value != before:
                combined[name] = value
        return combined

    def run(self, head: Head, number: int | None) -> Narrowing:
        """The head after one more pass, or None if there is none. No number means any pass."""
        walk, state, flow, written = self._walk, self._state, self._flow, self._written
        statements, order, misfits, room = walk.statements, flow.order, flow.misfits, walk.room
        first, mark, related = not self.latest.made_in, state.mark(), flow.relations.mark()
        passes = walk.findings.passes = (*self._outer, 1 if first else number or 0)
        state.assume(head)
        event: core.Event = UNTOLD
        if isinstance(written, tree.While):
            event = _decided(flow.condition(written.condition, self._start))
        prelude, flow.before = flow.before, ()
        tested = {name: state[name] for name in map(target_of_preparation, prelude) if name}
        holds = support.narrow(event, True, state.supports)
        self._entered = holds is not None
        state.assume(holds)
        latest = self.latest._replace(prelude=prelude, event=event, tested=tested)
        if first or self._entered:
            outer, walk.deferred, out = walk.deferred, [], Builder()
            walk.append(written.body, self._start + written.body_offset, out)
            out.add(prelude, self.origin._replace(passes=passes))
            latest = latest._replace(body=out.block(), made_in=passes, deferred=walk.deferred)
            walk.deferred = outer
        if first:
            self.statements = walk.statements - statements
        else:
            walk.room = room
        self.latest = latest._replace(fits=flow.misfits == misfits)
        self.order = max(self.order, flow.order - order)
        walk.statements, flow.order = statements, order
        flow.relations.undo(related)
        changes = state.undo(mark)
        return changes and {name: each for name, each in changes.items() if name[0] != "#"}
