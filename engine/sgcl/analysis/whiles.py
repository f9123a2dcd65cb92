"""Checks a `while` loop: its supports hold however many passes it makes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from sgcl import core
from sgcl.analysis.events import FALSE, TRUE
from sgcl.analysis.state import widen
from sgcl.analysis.unrolling import unrolled_while
from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.wording import counted
from sgcl.core import Support, support
from sgcl.core.support import ZERO, Narrowing
from sgcl.distributions import Binomial
from sgcl.syntax import tree

if TYPE_CHECKING:
    from sgcl.analysis.walker import Walker

# The supports at the head of the loop that differ from those before it.
_Head: TypeAlias = dict[str, Support]

# How many passes are followed one by one, in the outermost `while` and in one within it. Deeper
# ones only widen, and keep their invariant between visits, so that nesting costs no more than
# a polynomial.
_FOLLOWED = (1000, 20)
_FOLLOWED_STATEMENTS = 2000  # in a loop with no `unroll`, only to suggest one
_SUGGESTED_PASSES = 20


def _decided(event: core.Event) -> core.Event:
    """`expand` writes a condition on constants as a coin that is certain; this reads it back."""
    match event:
        case core.Drawn(1, Binomial(1, chance)) if chance in (0, 1):
            return TRUE if chance else FALSE
    return event


class WhileLoop:
    def __init__(self, walker: Walker, written: tree.While, start: int) -> None:
        self._walker, self._written, self._start = walker, written, start
        self._state, self._flow = walker.state, walker.flow
        self._outer = walker.findings.passes
        self._event: core.Event = FALSE
        self._entered = False  # whether the condition could hold in the latest pass
        self._body: core.Block | None = None
        self._statements = self._order = 0  # of one pass

    def check(self) -> core.While | None:
        walker, written, state = self._walker, self._written, self._state
        count = walker.count_passes(written, self._start)
        if count is None:
            walker.skip(written, self._start)
            return None
        unrolled = written.unroll is not None or walker.inputs.unroll is not None
        followed = _FOLLOWED[walker.whiles] if walker.whiles < len(_FOLLOWED) else 0
        if not unrolled:  # nothing has counted these passes against the limit
            followed = 0 if self._outer else min(followed, _FOLLOWED_STATEMENTS // walker.loop_size)
        entered, reachable = state.entered, state.reachable
        state.entered, state.reachable = state.live, True
        walker.whiles += 1
        head, needed = self._follow(min(count + 1, followed) if unrolled else followed)
        if needed is None:
            head = self._settle(head, precise=followed > 0)
        walker.whiles -= 1
        for name, value in head.items():
            state.set(name, value)
        state.assume(support.narrow(self._event, False, state.supports))
        state.entered, state.reachable = entered, state.reachable and reachable
        walker.findings.passes = self._outer
        walker.statements += count * (1 + self._statements) - 1
        self._flow.order += count * self._order
        if not unrolled:
            walker.findings.error(self._unbounded(needed), self._start)
        elif (needed is None or needed > count) and not self._flow.quiet:
            walker.findings.warn(self._only_bounds(count))
        assert self._body is not None
        return unrolled_while(self._event, self._body, count, len(self._outer), walker.deferred)

    def _follow(self, most: int) -> tuple[_Head, int | None]:
        """The heads of the first passes, joined, and the passes within which the loop must end."""
        joined: _Head = {}
        head: _Head = {}
        for number in range(1, most + 1):
            following = self._pass(head, number)
            if following is None:
                return joined, number if self._entered else number - 1
            if following == head:
                break
            head = following
            joined = self._combine(joined, head, support.join)
        return joined, None

    def _settle(self, head: _Head, precise: bool) -> _Head:
        """A head that holds in every pass."""
        walker, flow = self._walker, self._flow
        quiet, flow.quiet = flow.quiet, flow.quiet or precise
        if not precise:
            head = self._combine(head, walker.invariants.get(self._start, {}), support.join)
        while True:
            following = self._pass(head, None) or {}
            wider = self._combine(head, following, widen)
            if wider == head:
                break
            head = wider
        flow.quiet = quiet
        walker.invariants[self._start] = head
        if precise:  # the condition may bound what widening let go
            head = self._combine({}, following, support.join)
            self._pass(head, None)
        return head

    def _combine(
        self, first: _Head, second: _Head, combine: Callable[[Support, Support], Support]
    ) -> _Head:
        combined = {}
        for name in first | second:
            before = self._state.supports.get(name, ZERO)
            value = combine(first.get(name, before), second.get(name, before))
            if value != before:
                combined[name] = value
        return combined

    def _pass(self, head: _Head, number: int | None) -> Narrowing:
        """The head after one more pass, or None if there is none. No number means any pass."""
        walker, state, flow = self._walker, self._state, self._flow
        statements, order, deferred = walker.statements, flow.order, len(walker.deferred)
        first, mark = self._body is None, state.mark()
        walker.findings.passes = (*self._outer, 1 if first else number or 0)
        state.assume(head)
        self._event = _decided(flow.condition(self._written.condition, self._start))
        holds = support.narrow(self._event, True, state.supports)
        self._entered = holds is not None
        state.assume(holds)
        if first or self._entered:
            body = walker.body(self._written.body, self._start + self._written.body_offset)
            if first:
                self._body, self._statements = body, walker.statements - statements
            else:
                del walker.deferred[deferred:]
        self._order = max(self._order, flow.order - order)
        walker.statements, flow.order = statements, order
        return state.undo(mark)

    def _diagnostic(self, message: str, *fixes: Fix) -> Diagnostic:
        end = self._start + len("while")
        return Diagnostic("unbounded-loop", "error", message, self._start, end, (), fixes)

    def _only_bounds(self, count: int) -> Diagnostic:
        message = (
            f"This loop may still be running after {counted(count, 'pass')}, so results are bounds "
            "rather than exact values. A larger `unroll` makes them tighter."
        )
        return self._diagnostic(message)._replace(severity="warning")

    def _unbounded(self, needed: int | None) -> Diagnostic:
        start, written = self._start, self._written
        count = _SUGGESTED_PASSES if needed is None else needed
        after, end = start + written.condition.end, start + written.length
        fixes = [Fix(f"Add `unroll {count}`", (Edit(after, after, f" unroll {count}"),))]
        if needed is None:
            advice = (
                f"Write `while … unroll {count} {{ … }}` to get guaranteed bounds, or "
                "`loop n { … }` for a fixed number of passes."
            )
        else:
            advice = f"This one ends within {counted(count, 'pass')}, so `unroll {count}` is exact."
            edits = (Edit(start, start + len("while"), f"loop {count} {{ if"), Edit(end, end, " }"))
            fixes.append(Fix(f"Rewrite with `loop {count}`", edits))
        message = (
            "`while` sets no limit on its passes, and exact inference needs a finite program. "
            + advice
        )
        return self._diagnostic(message, *fixes)
