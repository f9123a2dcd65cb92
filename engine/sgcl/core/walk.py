"""Ways through the blocks of a core program."""

from collections.abc import Sequence
from typing import assert_never

from sgcl.common.origins import Origin
from sgcl.core import program as core


def inner_blocks(statement: core.Statement) -> Sequence[core.Block]:
    if isinstance(statement, core.Branch):
        return [*(arm.body for arm in statement.arms), statement.otherwise]
    if isinstance(statement, core.While):
        return statement.passes
    if isinstance(statement, core.Normalize | core.SolvedWhile | core.Repeat):
        return [statement.body]
    if isinstance(statement, core.Setting | core.Observe | core.Forbid):
        return ()
    assert_never(statement)


def last_execution(block: core.Block, start: int) -> Origin | None:
    """Of the statement or the arm that is written at an offset; None if the block lacks it."""
    for index in reversed(range(len(block.statements))):
        statement = block.statements[index]
        if isinstance(statement, core.Branch):
            for arm in statement.arms:
                if arm.origin.start == start:
                    return arm.origin
        elif block.origins[index].start == start:
            return block.origins[index]
        for body in reversed(inner_blocks(statement)):
            if found := last_execution(body, start):
                return found
    return None
