"""The statements of one pass of a loop, with the origins of a later pass."""

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never, get_args, overload

from sgcl.common.origins import Origin
from sgcl.core import program as core

COMPOUND = frozenset(get_args(core.Compound))


def later(origin: Origin, depth: int, by: int) -> Origin:
    start, end, passes = origin
    return Origin(start, end, (*passes[:depth], passes[depth] + by, *passes[depth + 1 :]))


class LazyOrigins(Sequence[Origin]):
    __slots__ = ()

    def _origin(self, index: int) -> Origin:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> Origin: ...
    @overload
    def __getitem__(self, index: slice) -> list[Origin]: ...
    def __getitem__(self, index: int | slice) -> Origin | list[Origin]:
        chosen = range(len(self))[index]
        return self._origin(chosen) if isinstance(chosen, int) else list(map(self._origin, chosen))


class _Shifted(LazyOrigins):
    __slots__ = ("_by", "_depth", "_origins")

    def __init__(self, origins: Sequence[Origin], depth: int, by: int) -> None:
        self._origins, self._depth, self._by = origins, depth, by

    def __len__(self) -> int:
        return len(self._origins)

    def _origin(self, index: int) -> Origin:
        return later(self._origins[index], self._depth, self._by)


def later_block(block: core.Block, depth: int, by: int) -> core.Block:
    statements = block.statements
    if not statements:
        return block
    if not COMPOUND.isdisjoint(map(type, statements)):
        statements = [later_statement(statement, depth, by) for statement in statements]
    return core.Block(statements, _Shifted(block.origins, depth, by))


def later_statement(statement: core.Statement, depth: int, by: int) -> core.Statement:
    def shifted(block: core.Block) -> core.Block:
        return later_block(block, depth, by)

    match statement:
        case core.Branch(arms, otherwise):
            copies = [core.Arm(a.event, shifted(a.body), later(a.origin, depth, by)) for a in arms]
            return core.Branch(tuple(copies), shifted(otherwise))
        case core.Normalize() | core.Repeat():
            return replace(statement, body=shifted(statement.body))
        case core.SolvedWhile():
            origin = later(statement.origin, depth, by)
            return replace(statement, body=shifted(statement.body), origin=origin)
        case core.While(event, passes):
            return core.While(event, tuple(map(shifted, passes))) if passes else statement
        case (
            core.Draw() | core.Assign() | core.Decrement() | core.Interpolate()
            | core.Exponentiate() | core.Observe() | core.Forbid()
        ):  # fmt: skip
            return statement
    assert_never(statement)
