"""What is asked of a block, whichever route answers it."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, get_args

from sgcl import core
from sgcl.core import Block, Origin, Support
from sgcl.core.walk import inner_blocks
from sgcl.distributions.kinds import Discrete
from sgcl.inference.factors.network import Watched
from sgcl.inference.queries.returned import Item

_LARGE_COUNTS = 40  # a part whose observed counts add up to less is quick on the exact routes
_COMPOUND = frozenset(get_args(core.Compound))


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
    counts, pending = Counter[core.Statement](), [block]
    while pending:  # equal statements are one object, and a large model has thousands of each
        statements = pending.pop().statements
        counts.update(statements)
        if not _COMPOUND.isdisjoint(map(type, statements)):
            pending += [inner for each in statements for inner in inner_blocks(each)]
    for statement, times in counts.items():
        match statement:
            case core.Draw(_, law) if isinstance(law, Discrete):
                high = law.support({}).high
                draws += times * (high is None or high > _LARGE_COUNTS)
            case core.Observe(core.Drawn(int(value))) | core.Decrement(_, int(value)):
                order += times * value
            case core.Observe(core.Among(_, values) | core.Not(core.Among(_, values))) if values:
                order += times * values[-1]
            case core.Branch() | core.Observe():
                order += times * (_LARGE_COUNTS // 4)
    return Extent(order, draws)


def has_large_counts(block: core.Block) -> bool:
    """Whether it draws a count of many values, and its exact plan may have a high order."""
    order, draws = extent(block)
    return draws > 0 and order >= _LARGE_COUNTS
