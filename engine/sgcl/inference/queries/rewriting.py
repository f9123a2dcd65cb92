"""Programs made from another, whose ordinary results answer a special question about it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from sgcl import core
from sgcl.core import Block, Origin, Statement
from sgcl.core.walk import inner_blocks
from sgcl.inference.lowering.steps import Place

MARK = Origin(-1, -1)  # the origin of a statement that is added to be watched
_NOTHING = Block((), ())


class Turn(NamedTuple):
    """A statement on the way to another, and which of its inner blocks or arms is taken."""

    block: Block
    number: int
    inner: int


class _Origins(Sequence[Origin]):
    """The origins of statements from other blocks, which are dear to work out and seldom needed."""

    def __init__(self, places: Sequence[Place | Origin]) -> None:
        self._places = places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> Origin:  # type: ignore[override]  # never sliced
        place = self._places[index]
        return place.origin if isinstance(place, Place) else place


_Entry = tuple[Statement, Place | Origin]


def _block(entries: Sequence[_Entry]) -> Block:
    return Block([entry[0] for entry in entries], _Origins([entry[1] for entry in entries]))


def _entries(block: Block, stop: int | None = None) -> list[_Entry]:
    return [(each, Place(block, number)) for number, each in enumerate(block.statements[:stop])]


def _with_blocks(statement: Statement, blocks: Sequence[Block]) -> Statement:
    """With other inner blocks. Arms and passes past the last of them are left out."""
    if isinstance(statement, core.Branch):
        pairs = zip(statement.arms, blocks, strict=False)
        arms = tuple(core.Arm(arm.event, body, arm.origin) for arm, body in pairs)
        return core.Branch(arms, blocks[-1] if len(blocks) > len(arms) else _NOTHING)
    if isinstance(statement, core.Normalize):
        return core.Normalize(statement.variables, blocks[0])
    if isinstance(statement, core.SolvedWhile | core.Repeat):
        return replace(statement, body=blocks[0])
    assert isinstance(statement, core.While)
    return core.While(statement.event, tuple(blocks))


def path_to(block: Block, origin: Origin) -> list[Turn] | None:
    """The way to a statement, or to the condition of the arm that the last turn names."""
    for number in range(len(block.statements) - 1, -1, -1):
        statement = block.statements[number]
        if isinstance(statement, core.Branch):
            for inner, arm in enumerate(statement.arms):
                if arm.origin == origin:
                    return [Turn(block, number, inner)]
        elif block.origins[number] == origin:
            return [Turn(block, number, 0)]
        if isinstance(statement, core.SolvedWhile | core.Repeat):
            continue  # a statement in there stands for many passes, so it has no one value
        for inner, body in enumerate(inner_blocks(statement)):
            if rest := path_to(body, origin):
                return [Turn(block, number, inner), *rest]
    return None


def at_first_part(path: Sequence[Turn]) -> list[Turn]:
    """The way to the first of the core statements that one written statement became."""
    block, number, inner = path[-1]
    if inner:
        return list(path)
    statement = block.statements[number]
    origins = {block.origins[number]}
    if isinstance(statement, core.Branch):
        origins.add(statement.arms[0].origin)
    while number and _is_helper(block.statements[number - 1]):
        if block.origins[number - 1] not in origins:
            break
        number -= 1
    return [*path[:-1], Turn(block, number, 0)]


def _is_helper(statement: Statement) -> bool:
    if isinstance(statement, core.Setting):
        return statement.target.startswith("#")
    return isinstance(statement, core.Forbid)


def observations(block: Block, above: Sequence[Turn] = ()) -> Iterator[tuple[Sequence[Turn], Turn]]:
    """The way to each observation or loop that may not end, by the text and the passes."""
    for number, statement in enumerate(block.statements):
        if isinstance(statement, core.Observe | core.SolvedWhile):
            yield above, Turn(block, number, 0)
            continue
        for inner, body in enumerate(inner_blocks(statement)):
            yield from observations(body, (*above, Turn(block, number, inner)))


def unchanged(variable: str) -> Statement:
    """A statement that does nothing, as a site for a variable."""
    return core.Assign(variable, ((variable, Fraction(1)),), Fraction(0))


def tested(event: core.Event) -> Statement:
    return core.Branch((core.Arm(event, _NOTHING, MARK),), _NOTHING)


def appended(block: Block, *statements: Statement, origin: Origin = MARK) -> Block:
    return _block([*_entries(block), *((each, origin) for each in statements)])


def with_mark(path: Sequence[Turn], mark: Statement) -> Block:
    """The whole program, with a statement put in just before the end of the path."""
    block, number, inner = path[0]
    entries, statement = _entries(block), block.statements[number]
    if len(path) > 1:
        blocks = list(inner_blocks(statement))
        blocks[inner] = with_mark(path[1:], mark)
        entries[number] = _with_blocks(statement, blocks), Place(block, number)
    elif isinstance(statement, core.Branch) and inner:
        rest = core.Branch(statement.arms[inner:], statement.otherwise)
        otherwise = _block([(mark, MARK), (rest, Place(block, number))])
        entries[number] = core.Branch(statement.arms[:inner], otherwise), Place(block, number)
    else:
        entries.insert(number, (mark, MARK))
    return _block(entries)


def leading_to(
    path: Sequence[Turn], last: Sequence[Statement], change: Callable[[Block], Block] | None = None
) -> Block:
    """Only what runs on the way, with each turn as an observation, and then marked statements."""
    entries: list[_Entry] = []

    def run(block: Block, stop: int | None = None) -> None:
        whole = _block(_entries(block, stop))
        entries.extend(_entries(change(whole) if change else whole))

    for depth, (block, number, inner) in enumerate(path, 1):
        run(block, number)
        statement, place, enters = block.statements[number], Place(block, number), depth < len(path)
        if isinstance(statement, core.Branch):
            events: list[core.Event] = [core.Not(arm.event) for arm in statement.arms[:inner]]
            events += [arm.event for arm in statement.arms[inner : inner + enters]]
            entries.append((core.Observe(core.And(tuple(events))), place))
        elif isinstance(statement, core.While) and enters:
            entries.append((core.Observe(statement.event), place))
            for body in statement.passes[:inner]:
                run(body)
                entries.append((core.Observe(statement.event), place))
    return _block([*entries, *((statement, MARK) for statement in last)])


def without_observations(block: Block) -> Block:
    entries: list[_Entry] = []
    for statement, place in _entries(block):
        blocks = [without_observations(inner) for inner in inner_blocks(statement)]
        if isinstance(statement, core.Normalize):  # it has nothing left to undo
            entries += _entries(blocks[0])
        elif isinstance(statement, core.SolvedWhile):  # more states may now be reached
            entries.append((replace(statement, body=blocks[0], reachable={}), place))
        elif not isinstance(statement, core.Observe):
            entries.append((_with_blocks(statement, blocks) if blocks else statement, place))
    return _block(entries)


def up_to(path: Sequence[Turn]) -> Block:
    """The program with nothing after the end of the path, in the order of `observations`."""
    block, number, inner = path[0]
    entries = _entries(block, number + 1)
    if len(path) > 1:
        statement = block.statements[number]
        blocks = [*inner_blocks(statement)[:inner], up_to(path[1:])]
        entries[number] = _with_blocks(statement, blocks), Place(block, number)
    return _block(entries)
