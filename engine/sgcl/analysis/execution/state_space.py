"""Lists the states that a `while` can reach, where intervals do not bound them.

A pass is translated for a box of supports, and run on single states. When a state leaves the box,
the box is doubled and the pass is translated again.
"""

from itertools import product
from math import prod
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.checks import unbounded_loop
from sgcl.analysis.execution.invariants import Head, Invariants, Pass
from sgcl.analysis.supports.reachable import Search, TooManyStates
from sgcl.analysis.supports.roles import Roles
from sgcl.common.limits import MAX_LOOP_STATES
from sgcl.core import Support
from sgcl.core.state import State


class Unsolvable(Exception):
    """Its message is a reason from `unbounded_loop`."""


class StateSpace(NamedTuple):
    names: list[str]
    states: list[tuple[int, ...]]

    def columns(self) -> dict[str, tuple[int, ...]]:
        return dict(zip(self.names, zip(*self.states, strict=True), strict=True))

    def box(self) -> Head:
        return {name: Support(True, min(each), max(each)) for name, each in self.columns().items()}


def is_bounded(support: Support) -> bool:
    return support.integer and support.high is not None


def size(supports: list[Support]) -> int:
    return prod(int((each.high or 0) - each.low) + 1 for each in supports)


def carried(made: Pass) -> list[str]:
    """The variables that make a state, before the prelude of the condition has run."""
    names = Roles(made.body, made.event).carried | Roles(core.Block(made.prelude, ())).carried
    return sorted(name for name in names if name[0] != "#")


class Explorer:
    def __init__(self, invariants: Invariants, state: State, loose: Head) -> None:
        """`loose` is a head that intervals have found."""
        self._invariants, self._state, self._loose = invariants, state, loose
        # No variable that changes has a single value, or the pass would take it for a constant.
        self._box = {
            name: entry._replace(high=entry.high + 1) if entry.high is not None else entry
            for name in loose
            for entry in [state[name]]
        }

    def explore(self) -> StateSpace:
        names: list[str] = []
        seen: dict[tuple[int, ...], None] = {}
        pending: list[tuple[int, ...]] = []
        search = Search()
        while pending or not seen:
            self._invariants.run(self._box, None)
            made = self._invariants.latest
            if not made.fits:
                raise self._too_many(names or list(self._loose))
            if not seen or not set(carried(made)) <= set(names):
                names = sorted({*names, *carried(made)})
                pending = self._entries(names)
                seen = dict.fromkeys(pending)
            try:
                pending = self._within_box(search, made, names, pending, seen)
            except TooManyStates:
                raise self._too_many(names) from None
            self._grow(names, pending)
        return StateSpace(names, sorted(seen))

    def _support(self, name: str) -> Support:
        return self._loose.get(name, self._state[name])

    def _too_many(self, names: list[str]) -> Unsolvable:
        loose = [name for name in names if not is_bounded(self._support(name))]
        return Unsolvable(unbounded_loop.too_many_states(loose or names, bounded=not loose))

    def _unbounded(self, names: list[str]) -> Unsolvable:
        return Unsolvable(unbounded_loop.unbounded_state({n: self._support(n) for n in names}))

    def _entries(self, names: list[str]) -> list[tuple[int, ...]]:
        if unbounded := [name for name in names if not is_bounded(self._state[name])]:
            raise self._unbounded(unbounded)
        supports = [self._state[name] for name in names]
        if size(supports) > MAX_LOOP_STATES:
            raise self._too_many(names)
        return list(product(*(range(int(low), int(high or 0) + 1) for _, low, high in supports)))

    def _within_box(
        self,
        search: Search,
        made: Pass,
        names: list[str],
        pending: list[tuple[int, ...]],
        seen: dict[tuple[int, ...], None],
    ) -> list[tuple[int, ...]]:
        """Go on until a state is outside the box. Gives the states that are left to do."""
        box = [self._box.get(name, self._state[name]) for name in names]
        prelude = core.Block(made.prelude, ())
        while pending:
            values = pending.pop()
            if any(
                not low <= v <= (high or 0) for v, (_, low, high) in zip(values, box, strict=True)
            ):
                return [*pending, values]
            search.begin_state()
            for ready in search.run(prelude, [dict(zip(names, values, strict=True))]):
                for after in search.after_pass(made.event, made.body, ready):
                    if lost := [name for name in names if name not in after]:
                        raise self._unbounded(lost)
                    if (following := tuple([after[name] for name in names])) not in seen:
                        seen[following] = None
                        pending.append(following)
            if len(seen) > MAX_LOOP_STATES:
                raise TooManyStates
        return []

    def _grow(self, names: list[str], pending: list[tuple[int, ...]]) -> None:
        for name, values in zip(names, zip(*pending, strict=True), strict=False):
            _, low, high = self._box.get(name, self._state[name])
            top = 2 * max(values) if max(values) > (high or 0) else high
            self._box[name] = Support(True, low if min(values) >= low else 0, top)
