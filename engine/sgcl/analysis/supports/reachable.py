"""Runs a core block on single values, to find the states that a loop can reach.

A state has a value for some variables. One that it lacks may be anything, as after a draw with
infinitely many outcomes. No reachable state is left out.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias, assert_never

from sgcl import core
from sgcl.analysis.supports.roles import Roles
from sgcl.common.limits import MAX_LOOP_STATES
from sgcl.core.evaluation import Value, compiled, plain, real
from sgcl.core.parts import Footprints, read_by
from sgcl.core.support import REALS, exactly
from sgcl.distributions import Binomial, Categorical
from sgcl.formulas import Formula, variables_of

Values: TypeAlias = dict[str, int]

_BOTH, _HOLDS, _FAILS = frozenset({True, False}), frozenset({True}), frozenset({False})
# The statements that may be run in the search of one loop, which is a few seconds' work.
_MOST_STEPS = 200 * MAX_LOOP_STATES
# Those from one state. A population that breeds without bound passes this within a few states.
_MOST_STEPS_FROM_ONE = 5 * MAX_LOOP_STATES


class TooManyStates(Exception):
    """The search has passed its limit."""


class Search:
    def __init__(self) -> None:
        self._steps, self._most = 0, _MOST_STEPS
        self._counters: dict[core.SolvedWhile, set[str]] = {}
        self._reads: dict[core.Distribution, list[str]] = {}
        self._outcomes: dict[tuple[object, ...], Iterable[int] | None] = {}

    def begin_state(self) -> None:
        self._most = min(self._steps + _MOST_STEPS_FROM_ONE, _MOST_STEPS)

    def after_pass(self, event: core.Event, body: core.Block, state: Values) -> list[Values]:
        return self.run(body, [state]) if True in self._truths(event, state) else []

    def run(self, block: core.Block, states: list[Values]) -> list[Values]:
        for statement in block.statements:
            states = [after for state in states for after in self._statement(statement, state)]
            if len(states) > 1:
                states = list({_frozen(state): state for state in states}.values())
        return states

    def _statement(self, statement: core.Statement, state: Values) -> Iterator[Values]:
        self._step()
        match statement:
            case core.Branch(arms, otherwise):
                for arm in arms:
                    if True in (truths := self._truths(arm.event, state)):
                        yield from self.run(arm.body, [state])
                    if False not in truths:
                        return
                yield from self.run(otherwise, [state])
            case core.Draw() | core.Assign() | core.Decrement():
                yield from self._set(statement, state)
            case core.Observe() | core.Forbid():
                if isinstance(statement, core.Observe) in self._truths(statement.event, state):
                    yield state
            case core.Interpolate() | core.Exponentiate():
                yield _without(state, [statement.target])
            case core.SolvedWhile():
                yield from self._exits(statement, state)
            case core.Repeat() | core.While() | core.Normalize():
                yield _without(state, _written(statement))
            case _:
                assert_never(statement)

    def _step(self) -> None:
        self._steps += 1
        if self._steps > self._most:
            raise TooManyStates

    def _exits(self, loop: core.SolvedWhile, entry: Values) -> Iterator[Values]:
        if loop not in self._counters:
            self._counters[loop] = Roles(loop.body, loop.event).counters
        others = self._counters[loop]
        pending = [_without(entry, others)]
        seen = {_frozen(pending[0])}
        while pending:
            if False in self._truths(loop.event, state := pending.pop()):
                yield state
            for after in self.after_pass(loop.event, loop.body, state):
                if (key := _frozen(after := _without(after, others))) not in seen:
                    seen.add(key)
                    pending.append(after)

    def _set(
        self, statement: core.Draw | core.Assign | core.Decrement, state: Values
    ) -> Iterator[Values]:
        target = statement.target
        results: Iterable[Value] | None
        try:
            if isinstance(statement, core.Assign):
                total = _value(statement.constant, state)
                for name, share in statement.terms:
                    total += _value(share, state) * state[name]
                results = [plain(total)]
            elif isinstance(statement, core.Decrement):
                amount = _value(statement.amount, state)
                results = [max(state[target] - amount, 0)] if isinstance(amount, int) else None
            else:
                start = state[target] if statement.adds else 0
                drawn = self._drawn(statement.distribution, state)
                results = None if drawn is None else (start + value for value in drawn)
        except KeyError:
            results = None
        except ArithmeticError:
            return
        for result in [None] if results is None else results:
            self._step()
            if not isinstance(result, int):
                yield _without(state, [target])
            elif result >= 0:
                yield state | {target: result}

    def _drawn(self, distribution: core.Distribution, state: Values) -> Iterable[int] | None:
        if distribution not in self._reads:
            self._reads[distribution] = sorted(read_by(core.Drawn(0, distribution)))
        key = (distribution, *map(state.get, self._reads[distribution]))
        if key not in self._outcomes:
            self._outcomes[key] = _outcomes(distribution, state)
        return self._outcomes[key]

    def _truths(self, event: core.Event, state: Values) -> frozenset[bool]:
        try:
            match event:
                case core.Among(name, values):
                    return _HOLDS if state[name] in values else _FAILS
                case core.Compare(left, relation, right):
                    gap = state[right] - state[left]
                    return _HOLDS if (gap == 0 if relation == "=" else gap > 0) else _FAILS
                case core.Holds(formula):
                    truth = _value(formula, state)
                    return _BOTH if isinstance(truth, Formula) else _HOLDS if truth else _FAILS
                case core.Drawn(value, distribution):
                    if (outcomes := self._drawn(distribution, state)) is None:
                        return _BOTH
                    wanted = _value(value, state)
                    return frozenset(each == wanted for each in outcomes)
                case core.Not(inner):
                    return frozenset(not truth for truth in self._truths(inner, state))
                case core.And(events) | core.Or(events):
                    return self._joined(events, isinstance(event, core.And), state)
            assert_never(event)
        except (KeyError, ArithmeticError):
            return _BOTH

    def _joined(self, events: Iterable[core.Event], every: bool, state: Values) -> frozenset[bool]:
        found: set[bool] = set()
        for event in events:
            truths = self._truths(event, state)
            found |= truths - {every}
            if every not in truths:
                return frozenset(found)
        return frozenset(found | {every})


def _frozen(state: Values) -> frozenset[tuple[str, int]]:
    return frozenset(state.items())


def _without(state: Values, names: Iterable[str]) -> Values:
    dropped = set(names)
    return {name: value for name, value in state.items() if name not in dropped}


def _written(statement: core.Statement) -> frozenset[str]:
    return Footprints().of(statement).writes


def _value(number: Value, state: Values) -> Value:
    return compiled(number)(state) if isinstance(number, Formula) else plain(number)


def _outcomes(distribution: core.Distribution, state: Values) -> Iterable[int] | None:
    """None if they are infinitely many, or too many to list."""

    def known(number: Value) -> Value:
        return _value(number, state) if variables_of(number) <= state.keys() else number

    case = distribution.mapped(lambda number: real(known(number)))
    names = read_by(core.Drawn(0, case))
    supports = {name: exactly(state[name]) if name in state else REALS for name in names}
    integer, low, high = case.support(supports)
    if not integer or high is None or high - low > MAX_LOOP_STATES:
        return None
    if isinstance(case, Categorical):
        return [value for value, weight in enumerate(case.weights) if weight != 0]
    if isinstance(case, Binomial) and names <= state.keys():
        chance = state[case.chance] if isinstance(case.chance, str) else case.chance
        if chance in (0, 1):
            return [int(high) if chance else 0]
    return range(int(low), int(high) + 1)
