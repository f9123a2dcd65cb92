"""Drops the statements that a question does not depend on.

A statement can go if nothing later reads what it sets, and it lets all mass through.
"""

from collections.abc import Callable, Collection
from math import lcm
from typing import assert_never

from sgcl import core
from sgcl.core.parts import Footprints
from sgcl.core.walk import inner_blocks
from sgcl.distributions import Categorical
from sgcl.formulas import Formula
from sgcl.inference.lowering.fusion import draws_in


def relevant(
    block: core.Block,
    results: Collection[str],
    is_watched: Callable[[int], bool],
    footprints: Footprints,
) -> list[int]:
    """The positions of the statements that matter, ascending."""
    live, kept = set(results), []
    for number in range(len(block.statements) - 1, -1, -1):
        statement = block.statements[number]
        reads, writes = footprints.of(statement)
        if not live.isdisjoint(writes) or not _keeps_mass(statement) or is_watched(number):
            kept.append(number)
            live -= writes
            live |= reads
    return kept[::-1]


def _keeps_mass(statement: core.Statement) -> bool:
    match statement:
        case core.Draw():
            return _sums_to_one(statement.distribution)
        case core.Assign() | core.Decrement() | core.Interpolate() | core.Exponentiate():
            return True
        case core.Branch(arms):
            tossed = (drawn.distribution for arm in arms for drawn in draws_in(arm.event))
            inner = (each for body in inner_blocks(statement) for each in body.statements)
            return all(map(_sums_to_one, tossed)) and all(map(_keeps_mass, inner))
        case core.Repeat(_, body):
            return all(map(_keeps_mass, body.statements))
        case core.Forbid():  # it has been checked, on the whole model
            return True
        # A loop may not end, and a `normalize` may let nothing out.
        case core.Observe() | core.While() | core.SolvedWhile() | core.Normalize():
            return False
    assert_never(statement)


def _sums_to_one(distribution: core.Distribution) -> bool:
    """The chances of a Categorical are used as they are written."""
    if not isinstance(distribution, Categorical):
        return True
    weights = distribution.weights
    ratios = [each.as_integer_ratio() for each in weights if not isinstance(each, Formula)]
    if len(ratios) < len(weights):
        return sum(weights) == 1
    common = lcm(*[bottom for _, bottom in ratios])  # several times quicker than adding fractions
    return sum([top * (common // bottom) for top, bottom in ratios]) == common
