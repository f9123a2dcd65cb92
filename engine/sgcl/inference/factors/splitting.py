"""Rewrites a statement that ties many variables together as several that each tie a few.

    if A { S; T; }      #1 := (1 if A, else 2);  if #1 = 1 { S; }  if #1 = 1 { T; }
    A and B and C       #1 := 1;  if #1 = 1 { #1 := A; }  if #1 = 1 { #1 := B; }  …
    X := A + B + C      #1 := A + B;  X := #1 + C;

Conditions are still tested in their order and no further than need be, as their draws count.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import count

from sgcl import core
from sgcl.core import Block, Origin, Statement
from sgcl.core.parts import only, read_by
from sgcl.core.walk import inner_blocks

UNWRITTEN = Origin(-2, -2)  # the origin of what is made here, which has no site

_ZERO, _ONE = Fraction(0), Fraction(1)
_NOTHING = Block((), ())


def _block(*statements: Statement) -> Block:
    return Block(statements, [UNWRITTEN] * len(statements))


def _set(name: str, value: int) -> Statement:
    return core.Assign(name, (), Fraction(value))


def _if(event: core.Event, body: Block, otherwise: Block = _NOTHING) -> Statement:
    return core.Branch((core.Arm(event, body, UNWRITTEN),), otherwise)


def _guarded(flag: str, value: int, body: Block) -> Statement:
    return _if(core.Among(flag, (value,)), body)


class Splitter:
    def __init__(self) -> None:
        self._numbers = count()

    def _temporary(self) -> str:
        return f"#split {next(self._numbers)}"

    def split(self, block: Block, number: int) -> Block | None:
        """What stands for one statement of a block; None if that is as simple as can be."""
        statement = block.statements[number]
        if isinstance(statement, core.Assign) and len(statement.terms) > 2:
            return self._partial_sums(statement, block.origins[number])
        if isinstance(statement, core.Observe) and len(read_by(statement.event)) > 2:
            return _block(_if(statement.event, _NOTHING, _block(core.Observe(core.Or(())))))
        if not isinstance(statement, core.Branch):
            return None
        first = statement.arms[0]
        if _is_guard(statement):
            inner = self.split(first.body, 0)
            if inner is None:
                return None
            return _block(*(_if(first.event, only(inner, [n])) for n in _numbers(inner)))
        if not _only_flags(statement):
            return self._by_arm(statement)
        if len(statement.arms) > 1:
            return self._arm_after_arm(statement)
        return self._part_after_part(first.event, first.body, statement.otherwise)

    def _partial_sums(self, assign: core.Assign, origin: Origin) -> Block:
        partial, (first, *middle, last) = self._temporary(), assign.terms
        sums = [core.Assign(partial, (first,), _ZERO)]
        sums += [core.Assign(partial, ((partial, _ONE), term), _ZERO) for term in middle]
        whole = core.Assign(assign.target, ((partial, _ONE), last), assign.constant)
        return Block([*sums, whole], [*[UNWRITTEN] * len(sums), origin])

    def _by_arm(self, branch: core.Branch) -> Block:
        taken, arms = self._temporary(), list(enumerate(branch.arms, 1))
        choosing = (core.Arm(arm.event, _block(_set(taken, n)), UNWRITTEN) for n, arm in arms)
        watched = (core.Arm(core.Among(taken, (n,)), _NOTHING, arm.origin) for n, arm in arms)
        bodies = enumerate(inner_blocks(branch), 1)
        return _block(
            core.Branch(tuple(choosing), _block(_set(taken, len(arms) + 1))),
            core.Branch(tuple(watched), _NOTHING),
            *(_guarded(taken, n, only(body, [k])) for n, body in bodies for k in _numbers(body)),
        )

    def _arm_after_arm(self, branch: core.Branch) -> Block | None:
        if len(frozenset().union(*(read_by(arm.event) for arm in branch.arms))) <= 2:
            return None
        undecided = self._temporary()
        tests = (
            _if(arm.event, _block(*arm.body.statements, _set(undecided, 0))) for arm in branch.arms
        )
        return _block(
            _set(undecided, 1),
            *(_guarded(undecided, 1, _block(test)) for test in tests),
            *(_guarded(undecided, 1, _block(each)) for each in branch.otherwise.statements),
        )

    def _part_after_part(self, event: core.Event, body: Block, otherwise: Block) -> Block | None:
        while isinstance(event, core.Not):
            event, body, otherwise = event.event, otherwise, body
        if not isinstance(event, core.And | core.Or):
            return None
        parts: Sequence[core.Event] = event.events
        if isinstance(event, core.Or):
            parts, body, otherwise = [core.Not(part) for part in parts], otherwise, body
        holds = self._temporary()
        tests = (_if(part, _NOTHING, _block(_set(holds, 0))) for part in parts)
        return _block(
            _set(holds, 1),
            *(_guarded(holds, 1, _block(test)) for test in tests),
            _if(core.Among(holds, (1,)), body, otherwise),
        )


def _numbers(block: Block) -> range:
    return range(len(block.statements))


def _is_guard(branch: core.Branch) -> bool:
    (first, *others), otherwise = branch.arms, branch.otherwise.statements
    if others or otherwise or first.origin != UNWRITTEN or len(first.body.statements) != 1:
        return False
    return isinstance(first.event, core.Among) and first.event.variable.startswith("#split")


def _only_flags(branch: core.Branch) -> bool:
    """Whether it was made here, so that its arms hold nothing worth setting apart."""
    first = branch.arms[0]
    watches = isinstance(first.event, core.Among) and first.event.variable.startswith("#split")
    return watches or first.origin == UNWRITTEN
