"""Builds core blocks. Origins are worked out on demand, and equal passes are copied at the end."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from sgcl import core
from sgcl.core import Origin
from sgcl.core.passes import COMPOUND, LazyOrigins, later, later_block, later_statement
from sgcl.syntax import tree

# Work that waits until the program is wanted, in the order in which it was put off.
Deferred: TypeAlias = list[Callable[[], None]]
# Core statements that follow written ones one for one: the written block, its offset, the index
# of the first statement, and the passes.
_Stretch: TypeAlias = tuple[tree.Block, int, int, tuple[int, ...]]

EMPTY = core.Block((), ())


class NoPasses(tuple[core.Block, ...]):
    """The passes of `unroll 0`. The body is kept so that the loop can still be printed."""

    body: core.Block


class _Repeat(NamedTuple):
    """Further passes that equal the one just before them."""

    length: int
    depth: int


class Builder(LazyOrigins):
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
            return later(self._origin(start - part.length + within), part.depth, rounds + 1)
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
                if type(statement) in COMPOUND:
                    for by in range(1, times + 1):
                        at = first + offset + by * len(one_pass)
                        statements[at] = later_statement(statement, depth, by)

        if not COMPOUND.isdisjoint(map(type, one_pass)):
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
        loop.passes = tuple(later_block(body, len(made_in) - 1, by) for by in shifts)

    if count:
        deferred.append(unroll)
    return loop


def as_first_pass(
    loop: core.SolvedWhile | core.Repeat, made_in: tuple[int, ...], deferred: Deferred
) -> None:
    """The one body of such a loop counts as its first pass."""

    def renumber() -> None:
        loop.body = later_block(loop.body, len(made_in) - 1, 1 - made_in[-1])

    deferred.append(renumber)
