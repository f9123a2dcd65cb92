"""Ways through the blocks of a core program."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any, assert_never

from sgcl.common.origins import Origin
from sgcl.core import program as core
from sgcl.formulas import Formula

_SIMPLE = core.Observe | core.Setting | core.Forbid  # made once, as a union is slow to make


def inner_blocks(statement: core.Statement) -> Sequence[core.Block]:
    if isinstance(statement, _SIMPLE):
        return ()
    if isinstance(statement, core.Branch):
        return [*(arm.body for arm in statement.arms), statement.otherwise]
    if isinstance(statement, core.While):
        return statement.passes
    if isinstance(statement, core.Normalize | core.SolvedWhile | core.Repeat):
        return [statement.body]
    assert_never(statement)


def fields_of(node: Any) -> Sequence[Any]:
    """What a node means, without where it is written."""
    if isinstance(node, core.Block):
        return node.statements
    if isinstance(node, Mapping):
        return list(node.items())
    if is_dataclass(node):
        return [getattr(node, name) for name in node.__match_args__ if name != "origin"]  # type: ignore[union-attr]
    return node if isinstance(node, tuple) else ()


def nodes_in(node: object, seen: set[int] | None = None) -> Iterator[object]:
    """A core node and all that it holds, but for the nodes whose ids have been `seen`."""
    pending, seen = [node], set() if seen is None else seen
    while pending:
        if id(each := pending.pop()) not in seen:
            yield each
            pending += fields_of(each)
            seen.update([id(each)] if is_dataclass(each) else ())


def formulas_in(node: object) -> list[Formula]:
    """The outermost ones."""
    return [each for each in nodes_in(node) if isinstance(each, Formula)]


def last_execution(block: core.Block, start: int) -> Origin | None:
    """Of the statement or the arm that is written at an offset; None if the block lacks it."""
    for piece in block.pieces_at(start):
        if found := _last_in(piece, start):
            return found
    return None


def _last_in(block: core.Block, start: int) -> Origin | None:
    for index in reversed(range(len(block.statements))):
        statement = block.statements[index]
        if isinstance(statement, core.Branch):
            for arm in statement.arms:
                if arm.origin.start == start:
                    return arm.origin
        elif block.origins[index].start == start:
            return block.origins[index]
        for body in reversed(inner_blocks(statement)):
            if found := _last_in(body, start):
                return found
    return None
