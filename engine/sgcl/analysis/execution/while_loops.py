"""Follows a `while`: it is unrolled if it has a number of passes, and is otherwise solved."""

from sgcl import core
from sgcl.analysis.checks import unbounded_loop
from sgcl.analysis.execution.blocks import as_first_pass, unrolled_while
from sgcl.analysis.execution.invariants import Head, Invariants
from sgcl.analysis.execution.state_space import (
    Explorer,
    StateSpace,
    Unsolvable,
    carried,
    is_bounded,
    size,
)
from sgcl.analysis.execution.walk import Walk
from sgcl.analysis.supports.roles import Roles
from sgcl.analysis.supports.widening import is_unknown
from sgcl.common.limits import MAX_LOOP_STATES
from sgcl.syntax import tree

# How many passes are followed one by one, in the outermost `while` and in one within it. Deeper
# ones only widen, and keep their invariant between visits, so that nesting costs no more than
# a polynomial.
_FOLLOWED = (1000, 20)
_FOLLOWED_STATEMENTS = 2000  # in a loop that cannot be solved, only to suggest an `unroll`
_DEEPEST_SOLVED = 4  # each level follows the one within it about seven times


class WhileLoop:
    def __init__(self, walk: Walk, written: tree.While, start: int) -> None:
        self._walk, self._written, self._start = walk, written, start
        self._state, self._flow, self._findings = walk.state, walk.flow, walk.findings
        self._invariants = Invariants(walk, written, start)
        self._depth = walk.open_loops
        self._followed = _FOLLOWED[self._depth] if self._depth < len(_FOLLOWED) else 0

    def check(self) -> core.While | core.SolvedWhile | None:
        """What must run before it is left in the flow."""
        walk, invariants = self._walk, self._invariants
        count = walk.count_passes(self._written, self._start)
        if count is None:
            walk.skip(self._written, self._start)
            return None
        unrolled = self._written.unroll is not None or walk.inputs.unroll is not None
        with invariants.inside():
            loop = self._unrolled(count) if unrolled else self._solved()
        passes = count if unrolled else 1
        walk.statements += passes * (1 + invariants.statements) - 1
        self._flow.order += passes * invariants.order
        return loop

    def _unrolled(self, count: int) -> core.While:
        invariants, flow = self._invariants, self._flow
        dependent = flow.dependent
        head, needed = invariants.follow(min(count + 1, self._followed))
        if needed is None:
            head = invariants.settle(head, precise=self._followed > 0)
        elif flow.dependent > dependent:  # all passes share one body
            invariants.run(head, None)
        invariants.leave(head)
        if (needed is None or needed > count) and not flow.quiet:
            self._findings.warn(unbounded_loop.only_bounds(self._start, count))
        made = invariants.latest
        return unrolled_while(made.event, made.body, count, made.made_in, self._walk.deferred)

    def _solved(self) -> core.SolvedWhile | None:
        invariants, flow = self._invariants, self._flow
        mistakes = self._mistakes()
        try:
            if self._depth >= _DEEPEST_SOLVED:
                raise Unsolvable(unbounded_loop.TOO_DEEP)
            invariants.run({}, 1)
            if self._mistakes() != mistakes:
                raise Unsolvable
            with invariants.guessing():
                head, space = self._bounded_head()
            invariants.run(head, None)
            loop = self._loop(head, space)
        except Unsolvable as why:
            self._give_up(str(why) if self._mistakes() == mistakes else "")
            return None
        if self._findings.strict:
            self._refuse(unbounded_loop.STRICT)
        elif not flow.quiet:
            states = len(space.states) if space else size(list(loop.state.values()))
            self._findings.inform(unbounded_loop.solved(self._start, states))
        invariants.leave(head)
        as_first_pass(loop, invariants.latest.made_in, self._walk.deferred)
        return loop

    def _mistakes(self) -> tuple[int, ...]:
        """It changes when a statement turns out to have no meaning."""
        return self._flow.misfits, self._flow.losses

    def _bounded_head(self) -> tuple[Head, StateSpace | None]:
        invariants = self._invariants
        head = invariants.settle({}, precise=True)
        if not Roles(invariants.latest.body).kinds.isdisjoint((core.While, core.Normalize)):
            raise Unsolvable(unbounded_loop.NESTED)
        box = [head.get(name, self._state[name]) for name in carried(invariants.latest)]
        if any(map(is_unknown, box)):
            raise Unsolvable
        if invariants.latest.fits and all(map(is_bounded, box)) and size(box) <= MAX_LOOP_STATES:
            return head, None
        space = Explorer(invariants, self._state, head).explore()
        return invariants.settle({}, precise=True, pinned=space.box()), space

    def _loop(self, head: Head, space: StateSpace | None) -> core.SolvedWhile:
        made = self._invariants.latest
        roles = Roles(made.body, made.event)
        state = {
            name: support
            for name in sorted(roles.carried | roles.occasional)
            for support in [made.tested.get(name) or head.get(name, self._state[name])]
            if name in roles.carried or is_bounded(support)
        }
        if unbounded := {name: each for name, each in state.items() if not is_bounded(each)}:
            named = {name: each for name, each in unbounded.items() if name[0] != "#"}
            raise Unsolvable(unbounded_loop.unbounded_state(named or unbounded))
        columns = (
            {name: each for name, each in space.columns().items() if name in state} if space else {}
        )
        return core.SolvedWhile(made.event, made.body, state, self._invariants.origin, columns)

    def _give_up(self, reason: str) -> None:
        """Without a reason, a mistake in the loop or before it has been reported."""
        invariants, flow = self._invariants, self._flow
        if reason and not flow.quiet:
            self._refuse(reason)
        with invariants.guessing():
            head = invariants.settle({}, precise=self._followed > 0)
        flow.misfits += flow.quiet
        flow.losses += not flow.quiet
        invariants.leave(head)
        flow.before = ()

    def _refuse(self, reason: str) -> None:
        invariants, outer = self._invariants, self._invariants.origin.passes
        if self._start in self._findings.errors:
            return
        latest, needed = invariants.latest, None
        if not outer:  # nothing has counted these passes against the limit
            with invariants.guessing():
                most = min(self._followed, _FOLLOWED_STATEMENTS // self._walk.loop_size)
                _, needed = invariants.follow(most)
        invariants.latest, self._findings.passes = latest, outer
        error = unbounded_loop.unsolved(self._written, self._start, reason, needed)
        self._findings.error(error, self._start)
