"""Splits a block into independent parts: sets of statements among which no value passes.

The evidence is the product of the parts' own, and a variable's posterior needs only its part.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple, assert_never

from sgcl.common.origins import Origin
from sgcl.core import program as core
from sgcl.core.distribution import Distribution
from sgcl.formulas import Formula, Real

_NONE: frozenset[str] = frozenset()


class Footprint(NamedTuple):
    reads: frozenset[str]  # the variables whose earlier values matter
    writes: frozenset[str] = _NONE  # on some path; one that may be left alone is also read


class Parts(NamedTuple):
    members: list[list[int]]  # of each part, the positions of its statements, ascending
    final: dict[str, int]  # for each variable that is set, the part that has its last value


def _in_numbers(values: Iterable[Real | int]) -> frozenset[str]:
    return _NONE.union(*[value.variables for value in values if isinstance(value, Formula)])


def _in_distribution(distribution: Distribution) -> frozenset[str]:
    names = _in_numbers(value for value, _ in distribution.numbers())
    return names if (source := distribution.source) is None else names | {source}


def read_by(event: core.Event) -> frozenset[str]:
    match event:
        case core.Drawn():
            return _in_distribution(event.distribution) | _in_numbers([event.value])
        case core.Among():
            return frozenset({event.variable})
        case core.Compare():
            return frozenset({event.left, event.right})
        case core.Holds():
            return event.formula.variables
        case core.Not():
            return read_by(event.event)
        case core.And() | core.Or():
            return _NONE.union(*map(read_by, event.events))
    assert_never(event)


class Footprints:
    """Remembers each statement's, since equal statements are one object."""

    def __init__(self) -> None:
        self._known: dict[core.Statement, Footprint] = {}

    def of(self, statement: core.Statement) -> Footprint:
        found = self._known.get(statement)
        if found is None:
            found = self._known[statement] = self._afresh(statement)
        return found

    def of_block(self, block: core.Block) -> Footprint:
        reads: set[str] = set()
        writes: set[str] = set()
        for statement in block.statements:
            read, written = self.of(statement)
            reads |= read - writes
            writes |= written
        return Footprint(frozenset(reads), frozenset(writes))

    def _afresh(self, statement: core.Statement) -> Footprint:
        match statement:
            case core.Observe():
                return Footprint(read_by(statement.event))
            case core.Forbid():
                return Footprint(read_by(statement.event).union(statement.shown))
            case core.Branch():
                tested = _NONE.union(*(read_by(arm.event) for arm in statement.arms))
                return self._one_of(tested, _undecided(statement), may_skip=False)
            case core.Normalize():
                return self._one_of(frozenset(statement.variables), [statement.body], False)
            case core.While():
                return self._one_of(read_by(statement.event), statement.passes, True)
            case core.SolvedWhile():
                return self._one_of(read_by(statement.event), [statement.body], True)
            case core.Repeat():
                return self._one_of(frozenset({statement.count}), [statement.body], True)
        return Footprint(_read_to_set(statement), frozenset({statement.target}))

    def _one_of(
        self, tested: frozenset[str], bodies: Sequence[core.Block], may_skip: bool
    ) -> Footprint:
        paths = [*map(self.of_block, bodies), *[Footprint(_NONE)] * may_skip]
        writes = _NONE.union(*(path.writes for path in paths))
        kept = (path.reads | (writes - path.writes) for path in paths)
        return Footprint(tested.union(*kept), writes)


def _undecided(branch: core.Branch) -> Sequence[core.Block]:
    """Without the empty bodies that constants rule out, which would seem to leave values alone."""
    bodies, is_decided = [], False
    for arm in branch.arms:
        holds = core.truth(arm.event)
        bodies += [arm.body] * bool(arm.body.statements or not (is_decided or holds is False))
        is_decided |= holds is True
    return bodies + [branch.otherwise] * bool(branch.otherwise.statements or not is_decided)


def _read_to_set(statement: core.Setting) -> frozenset[str]:
    match statement:
        case core.Draw():
            names = _in_distribution(statement.distribution)
            return names | {statement.target} if statement.adds else names
        case core.Assign():
            numbers = [statement.constant, *(factor for _, factor in statement.terms)]
            return _in_numbers(numbers).union(name for name, _ in statement.terms)
        case core.Decrement():
            return _in_numbers([statement.amount]) | {statement.target}
        case core.Interpolate():
            return _in_numbers([statement.at_zero, statement.at_one]) | {statement.source}
        case core.Exponentiate():
            return _in_numbers([statement.base]) | {statement.exponent}
    assert_never(statement)


def independent_parts(block: core.Block, footprints: Footprints | None = None) -> Parts:
    """A variable that is set afresh starts a new part, so a loop over sites has one for each."""
    footprint, statements = (footprints or Footprints()).of, block.statements
    parents = list(range(len(statements)))
    setters: dict[str, int] = {}

    def root(number: int) -> int:
        while (parent := parents[number]) != number:
            parents[number] = parents[parent]
            number = parent
        return number

    for number, statement in enumerate(statements):
        reads, writes = footprint(statement)
        for name in reads:
            if name in setters:
                first, second = sorted((root(setters[name]), root(number)))
                parents[second] = first
        for name in writes:
            setters[name] = number
    members: dict[int, list[int]] = {}
    for number in range(len(statements)):
        members.setdefault(root(number), []).append(number)
    places = {first: place for place, first in enumerate(members)}
    final = {name: places[root(number)] for name, number in setters.items()}
    return Parts(list(members.values()), final)


class _ChosenOrigins(Sequence[Origin]):
    def __init__(self, origins: Sequence[Origin], numbers: Sequence[int]) -> None:
        self._origins, self._numbers = origins, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> Origin:  # type: ignore[override]  # never sliced
        return self._origins[self._numbers[index]]


class _JoinedOrigins(Sequence[Origin]):
    def __init__(self, blocks: Sequence[core.Block]) -> None:
        self._blocks = blocks
        self._starts = [0, *accumulate(len(block.statements) for block in blocks)]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: int) -> Origin:  # type: ignore[override]  # never sliced
        index = range(len(self))[index]
        at = bisect_right(self._starts, index) - 1
        return self._blocks[at].origins[index - self._starts[at]]


def joined(blocks: Sequence[core.Block]) -> core.Block:
    statements = [statement for block in blocks for statement in block.statements]
    return core.Block(statements, _JoinedOrigins(blocks))


def only(block: core.Block, numbers: Sequence[int]) -> core.Block:
    """The statements at these positions. Their origins are still worked out on demand."""
    statements = [block.statements[number] for number in numbers]
    return core.Block(statements, _ChosenOrigins(block.origins, numbers))
