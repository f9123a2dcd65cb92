"""The paper's measures of a model's size, of the whole and of its dearest independent part."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sgcl import core
from sgcl.core.parts import Footprints, independent_parts, only
from sgcl.core.plates import Plate, is_column, outline_of
from sgcl.core.walk import inner_blocks, nodes_in


class Cost(NamedTuple):
    """The paper's n, s and d."""

    variables: int
    statements: int
    order: int

    @property
    def worst_case(self) -> float:
        """The common logarithm of s·d^(n+3), or of s·d³ for one variable."""
        power = 3 if self.variables == 1 else self.variables + 3
        return math.log10(max(self.statements, 1)) + power * math.log10(max(self.order, 1))


class _Piece(NamedTuple):
    """Statements that belong to one part."""

    reads: Sequence[str | None]
    writes: Sequence[str | None]
    statements: int
    order: int


def largest_part(program: core.Program) -> Cost | None:
    """None if the model has one part at most. No pass of a plate is written out for it."""
    parents: list[int] = []
    pieces: list[_Piece] = []
    setters: dict[str | None, int] = {}

    def root(number: int) -> int:
        while (parent := parents[number]) != number:
            parents[number], number = parents[parent], parent
        return number

    for together in _Sizes(program.supports).pieces(program.body):
        first = len(pieces)
        pieces += together
        parents += range(first, len(pieces))
        for number, piece in enumerate(together, first):
            for name in piece.reads:
                if name is not None and name in setters:
                    parents[root(number)] = root(setters[name])
        for number, piece in enumerate(together, first):
            setters.update(dict.fromkeys(piece.writes, number))
    parts: dict[int, list[_Piece]] = {}
    for number, piece in enumerate(pieces):
        parts.setdefault(root(number), []).append(piece)
    costs = {_cost(part) for part in parts.values()}
    return max(costs, key=lambda cost: (cost.worst_case, cost)) if len(parts) > 1 else None


def _cost(part: Sequence[_Piece]) -> Cost:
    names = {name for piece in part for name in piece.writes if name and name[0] != "#"}
    return Cost(len(names), sum(p.statements for p in part), sum(p.order for p in part))


class _Sizes:
    def __init__(self, supports: Mapping[str, core.Support]) -> None:
        self._supports, self._footprints = supports, Footprints()
        self._single: dict[core.Statement, _Piece] = {}

    def pieces(self, body: core.Block) -> Iterator[Sequence[_Piece]]:
        """Those of one statement or one pass at a time."""
        for stretch in outline_of(body):
            if isinstance(stretch, core.Block):
                yield from ([self._of_statement(each)] for each in stretch.statements)
            else:
                passes = [p for e in stretch for p in zip(e.passes, self._of_plate(e), strict=True)]
                yield from (pieces for _, pieces in sorted(passes, key=lambda each: each[0]))

    def _of_statement(self, statement: core.Statement) -> _Piece:
        if statement not in self._single:
            reads, writes = self._footprints.of(statement)
            (size,), (order,) = self._sizes([statement], None)
            self._single[statement] = _Piece(tuple(reads), tuple(writes), size, order)
        return self._single[statement]

    def _of_plate(self, plate: Plate) -> Iterator[Sequence[_Piece]]:
        count, strands = len(plate.passes), []

        def named(names: frozenset[str]) -> Sequence[Sequence[str | None]]:
            columns = (plate.names.get(name) or [name] * count for name in names)
            return list(zip(*columns, strict=True)) or [()] * count

        for members in independent_parts(plate.body, self._footprints).members:
            block = only(plate.body, members)
            reads, writes = map(named, self._footprints.of_block(block))
            strands.append(map(_Piece, reads, writes, *self._sizes(block.statements, plate)))
        return zip(*strands, strict=True) if strands else iter([()] * count)

    def _sizes(
        self, statements: Sequence[core.Statement], plate: Plate | None
    ) -> tuple[list[int], list[int]]:
        """By pass: how many statements there are, and the order along the costliest path."""
        count = len(plate.passes) if plate else 1
        sizes, orders = [[0] * count], [[0] * count]
        for statement in statements:
            if isinstance(statement, core.Forbid) or getattr(statement, "target", "").startswith(
                "#"
            ):
                continue
            own: Sequence[object] = [getattr(statement, "event", None)]
            if isinstance(statement, core.Branch):
                own = [arm.event for arm in statement.arms]
            sizes.append([len(own)] * count)
            for node in nodes_in(tuple(own)):
                if isinstance(node, core.Drawn) and plate and is_column(node.value):
                    seen = plate.counts[node.value.name]  # type: ignore[union-attr]
                    sizes[-1] = [int(each is not None) for each in seen]
                    orders += [[each or 0 for each in seen]] * (
                        node.distribution.source is not None
                    )
                elif order := self._order(node):
                    orders.append([order] * count)
            if inner := [self._sizes(body.statements, plate) for body in inner_blocks(statement)]:
                sizes += [each for each, _ in inner]
                combine = max if isinstance(statement, core.Branch) else sum
                orders.append(list(map(combine, zip(*(each for _, each in inner), strict=True))))
        return list(map(sum, zip(*sizes, strict=True))), list(map(sum, zip(*orders, strict=True)))

    def _order(self, node: object) -> int:
        match node:
            case core.Drawn(int(value), law) if law.source is not None:
                return value
            case core.Among(_, values) if values:
                return values[-1]
            case core.Compare(left, _, right):
                known = (self._supports[name] for name in (left, right) if name in self._supports)
                return int(min((each.high for each in known if each.high is not None), default=0))
        return 0
