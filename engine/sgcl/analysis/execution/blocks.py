"""Builds core blocks. Origins are worked out on demand, and equal passes are copied at the end."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, assert_never, overload

from sgcl import core
from sgcl.core import Origin
from sgcl.syntax import tree

# Work that waits until the program is wanted, in the order in which it was put off.
Deferred: TypeAlias = list[Callable[[], None]]
# Core statements that follow written ones one for one: the written block, its offset, the index
# of the first statement, and the passes.
_Stretch: TypeAlias = tuple[tree.Block, int, int, tuple[int, ...]]

EMPTY = core.Block((), ())
_COMPOUND = frozenset({core.Branch, core.Normalize, core.While, core.SolvedWhile, core.Repeat})


class NoPasses(tuple[core.Block, ...]):
    """The passes of `unroll 0`. The body is kept so that the loop can still be printed."""

    body: core.Block


class _Repeat(NamedTuple):
    """Further passes that equal the one just before them."""

    length: int
    depth: int


def _later(origin: Origin, depth: int, by: int) -> Origin:
    start, end, passes = origin
    return Origin(start, end, (*passes[:depth], passes[depth] + by, *passes[depth + 1 :]))


class _LazyOrigins(Sequence[Origin]):
    __slots__ = ()

    def _origin(self, index: int) -> Origin:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> Origin: ...
    @overload
    def __getitem__(self, index: slice) -> list[Origin]: ...
    def __getitem__(self, index: int | slice) -> Origin | list[Origin]:
        chosen = range(len(self))[index]
        return self._origin(chosen) if isinstance(chosen, int) else list(map(self._origin, chosen))


class _Shifted(_LazyOrigins):
    __slots__ = ("_by", "_depth", "_origins")

    def __init__(self, origins: Sequence[Origin], depth: int, by: int) -> None:
        self._origins, self._depth, self._by = origins, depth, by

    def __len__(self) -> int:
        return len(self._origins)

    def _origin(self, index: int) -> Origin:
        return _later(self._origins[index], self._depth, self._by)


class Builder(_LazyOrigins):
    """The statements of one core block so far. It doubles as the sequence of their origins."""

    __slots__ = ("_parts", "_starts", "statements")

    def __init__(self) -> None:
        self.statements: list[core.Statement] = []
        self._starts: list[int] = []
        self._parts: list[_Stretch | _Repeat | Origin] = []

    def __len__(self) -> int:
        return len(self.statements)

    def _origin(self, index: int) -> Origin:
        at = bisect_right(self._starts, index) - 1
        start, part = self._starts[at], self._parts[at]
        if isinstance(part, _Repeat):
            rounds, within = divmod(index - start, part.length)
            return _later(self._origin(start - part.length + within), part.depth, rounds + 1)
        if isinstance(part, Origin):
            return part
        block, base, first, passes = part
        written = first + index - start
        offset = base + block.offsets[written]
        return Origin(offset, offset + block.statements[written].length, passes)

    def follow(self, block: tree.Block, base: int, written: int, passes: tuple[int, ...]) -> None:
        """Say that what is appended next comes from the written statements from `written` on."""
        self._starts.append(len(self.statements))
        self._parts.append((block, base, written, passes))

    def add(self, statements: Iterable[core.Statement], origin: Origin) -> None:
        """Append statements that all have one origin."""
        self._starts.append(len(self.statements))
        self._parts.append(origin)
        self.statements += statements

    def repeat(self, first: int, times: int, depth: int, deferred: Deferred) -> None:
        """Append more passes of the loop at `depth`, whose latest pass began at `first`."""
        statements = self.statements
        one_pass = statements[first:]
        if not one_pass:
            return
        self._starts.append(len(statements))
        self._parts.append(_Repeat(len(one_pass), depth))
        statements += one_pass * times

        def renumber() -> None:
            for offset in range(len(one_pass)):
                statement = statements[first + offset]
                if type(statement) in _COMPOUND:
                    for by in range(1, times + 1):
                        at = first + offset + by * len(one_pass)
                        statements[at] = _later_statement(statement, depth, by)

        if not _COMPOUND.isdisjoint(map(type, one_pass)):
            deferred.append(renumber)

    def block(self) -> core.Block:
        return core.Block(self.statements, self)


def unrolled_while(
    event: core.Event, body: core.Block, count: int, made_in: tuple[int, ...], deferred: Deferred
) -> core.While:
    """Given the passes that the body's origins have, of which the last is this loop's."""
    empty = NoPasses()
    empty.body = body
    loop = core.While(event, empty)

    def unroll() -> None:
        shifts = range(1 - made_in[-1], 1 - made_in[-1] + count)
        loop.passes = tuple(_later_block(body, len(made_in) - 1, by) for by in shifts)

    if count:
        deferred.append(unroll)
    return loop


def as_first_pass(
    loop: core.SolvedWhile | core.Repeat, made_in: tuple[int, ...], deferred: Deferred
) -> None:
    """The one body of such a loop counts as its first pass."""

    def renumber() -> None:
        loop.body = _later_block(loop.body, len(made_in) - 1, 1 - made_in[-1])

    deferred.append(renumber)


def _later_block(block: core.Block, depth: int, by: int) -> core.Block:
    statements = block.statements
    if not statements:
        return block
    if not _COMPOUND.isdisjoint(map(type, statements)):
        statements = [_later_statement(statement, depth, by) for statement in statements]
    return core.Block(statements, _Shifted(block.origins, depth, by))


def _later_statement(statement: core.Statement, depth: int, by: int) -> core.Statement:
    def later(block: core.Block) -> core.Block:
        return _later_block(block, depth, by)

    match statement:
        case core.Branch(arms, otherwise):
            shifted = [core.Arm(a.event, later(a.body), _later(a.origin, depth, by)) for a in arms]
            return core.Branch(tuple(shifted), later(otherwise))
        case core.Normalize() | core.Repeat():
            return replace(statement, body=later(statement.body))
        case core.SolvedWhile():
            origin = _later(statement.origin, depth, by)
            return replace(statement, body=later(statement.body), origin=origin)
        case core.While(event, passes):
            return core.While(event, tuple(map(later, passes))) if passes else statement
        case (
            core.Draw() | core.Assign() | core.Decrement() | core.Interpolate()
            | core.Exponentiate() | core.Observe() | core.Forbid()
        ):  # fmt: skip
            return statement
    assert_never(statement)
