"""What is asked of a block, whichever route answers it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from sgcl import core
from sgcl.core import Block, Origin, Support
from sgcl.core.walk import inner_blocks
from sgcl.distributions.kinds import Discrete
from sgcl.inference.factors.network import Watched
from sgcl.inference.queries.returned import Item

_LARGE_COUNTS = 40  # a part whose observed counts add up to less is quick on the exact routes


class Question(NamedTuple):
    body: Block
    end: Origin
    enumerated: frozenset[str]
    watched: Watched | None = None
    items: Sequence[Item] = ()
    results: Mapping[str, Support] = {}  # the variables that the items need
    together: Collection[str] = ()  # those of them that a formula reads
    lists_sites: bool = False  # the watched sites get masses too


def within(statement: core.Statement) -> Iterator[core.Statement]:
    yield statement
    for block in inner_blocks(statement):
        for each in block.statements:
            yield from within(each)


class Extent(NamedTuple):
    order: int  # about the highest derivative that the exact plan needs
    draws: int  # of counts with many values


def extent(block: core.Block) -> Extent:
    order = draws = 0
    for statement in (each for outer in block.statements for each in within(outer)):
        match statement:
            case core.Draw(_, law):
                high = law.support({}).high
                draws += isinstance(law, Discrete) and (high is None or high > _LARGE_COUNTS)
            case core.Observe(core.Drawn(int(value))) | core.Decrement(_, int(value)):
                order += value
            case core.Observe(core.Among(_, values) | core.Not(core.Among(_, values))) if values:
                order += values[-1]
            case core.Branch() | core.Observe():
                order += _LARGE_COUNTS // 4
    return Extent(order, draws)


def has_large_counts(block: core.Block) -> bool:
    """Whether it draws a count of many values, and its exact plan may have a high order."""
    order, draws = extent(block)
    return draws > 0 and order >= _LARGE_COUNTS
