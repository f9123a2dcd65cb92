"""The places within one statement at which a hint may stand, in a fixed order.

Statements of one kind share a plan. With each place's number as its origin, the hints of that plan
can be given back to any of them.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from sgcl import core
from sgcl.core import Origin


def places_in(statement: core.Statement, origin: Origin) -> Iterator[tuple[Origin, str | None]]:
    """Each with the variable that is set there. The first is the statement's own."""
    yield origin, statement.target if isinstance(statement, core.Setting) else None
    blocks: list[tuple[Origin | None, core.Block]] = []
    if isinstance(statement, core.Branch):
        blocks = [*((arm.origin, arm.body) for arm in statement.arms), (None, statement.otherwise)]
    elif isinstance(statement, core.Normalize | core.Repeat):
        blocks = [(None, statement.body)]
    for condition, block in blocks:
        yield from [(condition, None)] if condition else ()
        for inner, own in zip(block.statements, block.origins, strict=True):
            yield from places_in(inner, own)


def numbered(statement: core.Statement) -> core.Statement:
    origins = (Origin(number, 0, (0,)) for number in count(1))

    def in_block(block: core.Block) -> core.Block:
        pairs = [(next(origins), within(each)) for each in block.statements]
        return core.Block([pair[1] for pair in pairs], [pair[0] for pair in pairs])

    def within(each: core.Statement) -> core.Statement:
        if isinstance(each, core.Branch):
            arms = [(arm.event, next(origins), in_block(arm.body)) for arm in each.arms]
            made = tuple(core.Arm(event, body, origin) for event, origin, body in arms)
            return core.Branch(made, in_block(each.otherwise))
        if isinstance(each, core.Normalize | core.Repeat):
            return replace(each, body=in_block(each.body))
        return each

    return within(statement)
