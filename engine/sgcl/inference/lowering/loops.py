"""Lowers the loops that have no bound on their passes. Each body is lowered once, for all."""

from collections.abc import Callable, Iterator
from typing import assert_never

from sgcl import core
from sgcl.core import Origin, Support, support
from sgcl.core.parts import Footprints, read_by
from sgcl.core.walk import inner_blocks
from sgcl.distributions import Categorical
from sgcl.formulas import Formula
from sgcl.inference.lowering.fusion import leaves
from sgcl.inference.lowering.known_supports import Changes, KnownSupports
from sgcl.inference.lowering.steps import (
    LoopWatch,
    Lowered,
    Place,
    Probe,
    Repetition,
    Roles,
    SolvedLoop,
    Step,
)
from sgcl.results import InferenceError


class OpenLoops:
    def __init__(
        self,
        scope: KnownSupports,
        nested: Callable[[core.Block], tuple[list[Step], bool]],
        watched: Callable[[Origin], bool] | None,
    ) -> None:
        """`nested` gives the steps of a block, and whether any path can get to its end."""
        self._scope, self._nested, self._watched = scope, nested, watched
        self._outermost: Probe | None = None
        self._watches: list[LoopWatch] = []
        self._bodies: list[core.Block] = []

    def added_to(self, lowered: Lowered) -> Lowered:
        """With the probes of the solved loops.

        What another loop cuts short could pass a site in one of these any number of times, so
        that no bound holds for it. Such sites are left out.
        """
        if not (lowered.cuts and self._watches):
            return lowered._replace(loops=self._watches)
        inner = {each for body in self._bodies for each in _origins(body)}
        return lowered._replace(
            values={key: each for key, each in lowered.values.items() if key not in inner},
            chains={key: each for key, each in lowered.chains.items() if key[0] not in inner},
            loops=[watch._replace(each_pass=None) for watch in self._watches],
        )

    def repeated(self, loop: core.Repeat) -> Repetition:
        scope = self._scope
        roles = self._roles(loop.body, frozenset(), {})
        entry = scope.snapshot({loop.count, *roles.counters, *roles.sets})
        mark = scope.mark()
        scope.update(dict(roles.counters))
        body, _ = self._nested(loop.body)
        end = scope.snapshot(entry)
        scope.undo(mark)
        scope.update(self._after(entry, roles, end, entry[loop.count].low > 0))
        return Repetition(loop.count, body, entry, roles)

    def solved(self, loop: core.SolvedWhile, place: Place) -> tuple[SolvedLoop, bool]:
        """The step, and whether the loop can end."""
        scope = self._scope
        roles = self._roles(loop.body, read_by(loop.event), loop.state)
        entry = scope.snapshot({*roles.carried, *roles.counters, *roles.sets})
        # The chance of leaving is not the rest of the chance of staying, if weights are rounded.
        is_whole = _draws_are_whole([loop.event], place)
        roles = roles._replace(conserves=roles.conserves and is_whole)
        is_entered = scope.narrowing(loop.event, False) is None
        bounded = {name: loop.state[name] for name in roles.carried if name in loop.state}
        head = entry | {name: _at_head(name, entry, bounded, roles) for name in bounded}
        head |= roles.counters
        mark = scope.mark()
        scope.update(head)
        # What has no bound in `state` must never be taken for a part of the state.
        head |= dict.fromkeys(roles.sets - roles.carried, support.REALS)
        step = SolvedLoop(scope.condition(loop.event), [], entry, head, loop.reachable, roles)
        leaving = scope.narrowing(loop.event, False)
        is_watched = self._watched is not None and self._watched(loop.origin)
        each_pass, outer = Probe() if is_watched else None, self._outermost
        self._outermost = outer or step.start
        self._bodies.append(loop.body)
        self._watches.append(
            LoopWatch(loop.origin, step.start, each_pass, step.endless, self._outermost)
        )
        if (staying := scope.narrowing(loop.event, True)) is not None:
            scope.update(staying)
            body, _ = self._nested(loop.body)
            step.body = [each_pass, *body] if each_pass else body
        self._outermost = outer
        end = scope.snapshot(entry)
        scope.undo(mark)
        step.is_closed = all(
            support.join(bounds, seen[name]) == bounds
            for name, bounds in bounded.items()
            for seen in (entry, end)
        )
        scope.update(self._after(entry, roles, end, is_entered))
        scope.update({name: head[name] for name in bounded} | (leaving or {}))
        return step, leaving is not None

    def _after(self, entry: Changes, roles: Roles, end: Changes, is_entered: bool) -> Changes:
        found = {name: each._replace(low=entry[name].low) for name, each in roles.counters.items()}
        for name in roles.sets:
            found[name] = end[name] if is_entered else support.join(entry[name], end[name])
        return found

    def _roles(self, body: core.Block, tested: frozenset[str], state: core.Supports) -> Roles:
        reads, writes = Footprints().of_block(body)
        sets, conserves = set(writes & state.keys()), True
        # A counter is real from the start if any pass adds a real to it.
        supports = {name: self._scope[name] for name in reads | tested} | dict(state)
        for place, is_sure in _statements(body, True):
            statement = place.block.statements[place.number]
            conserves &= _conserves(statement, place)
            if isinstance(statement, core.SolvedWhile):
                supports |= statement.state
            elif isinstance(statement, core.Setting):
                name, after = statement.target, support.after(statement, supports)
                before = supports.get(name, after)
                supports[name] = after if is_sure else support.join(before, after)
                if not _only_adds(statement):
                    sets.add(name)
        counters = {name: Support(supports[name].integer, 0, None) for name in writes - sets}
        return Roles(counters, sets, (reads | tested) - (sets - state.keys()), conserves)


def _at_head(name: str, entry: Changes, bounded: Changes, roles: Roles) -> Support:
    """A variable that the loop only reads keeps what is known of it."""
    bounds, known = bounded[name], entry[name]
    if name in roles.sets:
        return bounds
    highs = [each.high for each in (bounds, known) if each.high is not None]
    low = max(bounds.low, known.low)
    return Support(bounds.integer, low, max(min(highs), low) if highs else None)


def _statements(block: core.Block, is_sure: bool) -> Iterator[tuple[Place, bool]]:
    """At any depth, each with whether it runs in every pass."""
    for number, statement in enumerate(block.statements):
        yield Place(block, number), is_sure
        if isinstance(statement, core.Branch | core.SolvedWhile | core.Repeat):
            for inner in inner_blocks(statement):
                yield from _statements(inner, False)


def _origins(block: core.Block) -> Iterator[Origin]:
    for place, _ in _statements(block, True):
        yield place.origin
        if isinstance(statement := place.block.statements[place.number], core.Branch):
            yield from (arm.origin for arm in statement.arms)


def _only_adds(statement: core.Setting) -> bool:
    if isinstance(statement, core.Assign):
        return dict(statement.terms).get(statement.target) == 1
    return isinstance(statement, core.Draw) and statement.adds


def _conserves(statement: core.Statement, place: Place) -> bool:
    """Of the statement itself, without those in it. An inner `while` may never end."""
    match statement:
        case core.Observe() | core.SolvedWhile():
            return False
        case core.Draw():
            return _is_whole(statement.distribution, place)
        case core.Branch():
            return _draws_are_whole([arm.event for arm in statement.arms], place)
        case core.Assign() | core.Decrement() | core.Interpolate() | core.Exponentiate():
            return True
        case core.Forbid() | core.Repeat():
            return True
        case core.Normalize() | core.While():
            message = (
                "This cannot stand in a loop whose passes have no bound. Bound the outer loop."
            )
            raise InferenceError("unbounded-loop", message, place.origin)
    assert_never(statement)


def _draws_are_whole(events: list[core.Event], place: Place) -> bool:
    draws = [leaf for event in events for leaf in leaves(event) if isinstance(leaf, core.Drawn)]
    return False not in {_is_whole(draw.distribution, place) for draw in draws}


def _is_whole(law: core.Distribution, place: Place) -> bool:
    """Whether its chances sum to 1. Those of a Categorical may be rounded."""
    if not isinstance(law, Categorical):
        return True
    total = law.total_weight()
    if not isinstance(total, Formula) and total > 1:
        message = (
            "These weights sum to more than 1. In a loop whose passes have no bound, the excess "
            "would grow without end. Make them sum to 1, with fractions such as `1/3`."
        )
        raise InferenceError("invalid-parameter", message, place.origin)
    return bool(total == 1)
