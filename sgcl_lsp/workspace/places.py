"""The places in a model that a result can belong to, and how they move when only spacing does."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from sgcl.syntax import Token, tokenize, tree, walk


class Place(NamedTuple):
    """A simple statement, the head of a loop, or one `if` of a chain with its condition."""

    node: tree.Statement | tree.Arm
    start: int
    end: int


def effect_of(place: Place) -> str | None:
    """`U`, if the place is a draw such as `U[site] ~ Normal(0, sd)`."""
    match place.node:
        case tree.Draw(target=target, distribution=tree.Call(function=tree.Name(text="Normal"))):
            return target.text
    return None


def _place(node: tree.Statement | tree.Arm, start: int) -> Place:
    if isinstance(node, tree.Arm):
        return Place(node, start, start + node.condition.end)
    if isinstance(node, tree.Loop | tree.While | tree.For | tree.Normalize):
        return Place(node, start, start + node.body_offset)
    return Place(node, start, start + node.length)


def places(block: tree.Block, start: int = 0) -> Iterator[Place]:
    """All of them, in file order."""
    for statement, offset in zip(block.statements, block.offsets, strict=True):
        offset += start
        if isinstance(statement, tree.If):
            for arm in statement.arms:
                yield _place(arm, offset + arm.offset)
                yield from places(arm.body, offset + arm.offset + arm.body_offset)
            if statement.otherwise is not None:
                yield from places(statement.otherwise, offset + statement.otherwise_offset)
        else:
            yield _place(statement, offset)
            for body in walk.bodies(statement, offset):
                yield from places(*body)


def place_before(block: tree.Block, offset: int, start: int = 0) -> Place | None:
    """The last place that starts at or before the offset."""
    index = bisect_right(block.offsets, offset - start) - 1
    if index < 0:
        return None
    statement, start = block.statements[index], start + block.offsets[index]
    found = [_place(statement, start)]
    if isinstance(statement, tree.If):
        arms = [arm for arm in statement.arms if start + arm.offset <= offset]
        found = [_place(arms[-1], start + arms[-1].offset)]
    begun = [body for body in walk.bodies(statement, start) if found[0].start <= body[1] <= offset]
    found += filter(None, (place_before(body, offset, at) for body, at in begun))
    return found[-1]


def same_model(old: tree.Source, new: tree.Source) -> bool:
    """Whether two texts differ only in comments, spacing and the spelling of symbols."""
    if old.diagnostics or new.diagnostics:
        return old.text == new.text

    def same_blocks(first: tuple[tree.Block, int], second: tuple[tree.Block, int]) -> bool:
        (left, left_start), (right, right_start) = first, second
        if left is right:
            return True
        return len(left.statements) == len(right.statements) and all(
            a is b or same_statements(a, left_start + a_offset, b, right_start + b_offset)
            for a, a_offset, b, b_offset in zip(
                left.statements, left.offsets, right.statements, right.offsets, strict=True
            )
        )

    def same_statements(a: tree.Statement, a_start: int, b: tree.Statement, b_start: int) -> bool:
        heads = _heads(a, a_start), _heads(b, b_start)
        bodies = walk.bodies(a, a_start), walk.bodies(b, b_start)
        return (
            len(heads[0]) == len(heads[1])
            and len(bodies[0]) == len(bodies[1])
            and all(map(same_words, *heads))
            and all(map(same_blocks, *bodies))
        )

    def same_words(a: Place, b: Place) -> bool:
        if old.text[a.start : a.end] == new.text[b.start : b.end]:
            return True
        return _words(old.text, a) == _words(new.text, b)

    return same_blocks((old.body, 0), (new.body, 0))


def _heads(statement: tree.Statement, start: int) -> list[Place]:
    if isinstance(statement, tree.If):
        return [_place(arm, start + arm.offset) for arm in statement.arms]
    return [_place(statement, start)]


def _words(text: str, place: Place) -> list[str]:
    return [token.text for token in _code(text, place)]


def _code(text: str, place: Place) -> list[Token]:
    tokens = tokenize(text, place.start, place.end)
    return [token for token in tokens if token.kind != "comment" and token.text != ";"]


def moved_span(
    start: int, end: int, old: tuple[str, Place], new: tuple[str, Place]
) -> tuple[int, int]:
    """A span that begins in a place of one text, in the same place of the same model respelt."""
    (_, before), (_, after) = old, new
    if start >= before.end:
        return after.end, after.end
    if start == before.start and end >= before.end:
        return after.start, after.end
    ours, theirs = _code(*old), _code(*new)
    first = bisect_left(ours, start, key=lambda token: token.start)
    last = bisect_right(ours, end, key=lambda token: token.end) - 1
    return (theirs[first].start, theirs[last].end) if first <= last else (after.start, after.end)
