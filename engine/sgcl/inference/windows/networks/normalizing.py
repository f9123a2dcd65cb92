"""Writes the evidence of a block with `normalize` as a ratio of those of blocks without it."""

from typing import NamedTuple

from sgcl import core
from sgcl.core.parts import independent_parts, only


class Piece(NamedTuple):
    block: core.Block
    power: int  # 1 or −1


def pieces(block: core.Block) -> list[Piece]:
    """The first has the posteriors of the whole. The others only scale its evidence.

    A `normalize` multiplies by the evidence before it over that after it, in which every part that
    it does not touch cancels. One that lists variables, or stands in a branch, is left as it is.
    """
    if not any(type(each) is core.Normalize for each in block.statements):
        return [Piece(block, 1)]
    statements: list[core.Statement] = []
    origins: list[core.Origin] = []
    scales: list[Piece] = []

    def add(inner: core.Block) -> None:
        for number, statement in enumerate(inner.statements):
            if not isinstance(statement, core.Normalize) or statement.variables:
                statements.append(statement)
                origins.append(inner.origins[number])
                continue
            start, known = len(statements), len(scales)
            add(statement.body)
            del scales[known:]  # those of its body cancel too
            so_far = core.Block(list(statements), list(origins))
            parts = [part for part in independent_parts(so_far).members if part[-1] >= start]
            touched = sorted(each for part in parts for each in part)
            before = [each for each in touched if each < start]
            scales.append(Piece(only(so_far, touched), -1))
            scales.extend([Piece(only(so_far, before), 1)] * bool(before))

    add(block)
    return [Piece(core.Block(statements, origins), 1), *scales]
