"""Finds the runs of statements that a block repeats, so that each kind is computed once.

A *site* here is a survey's: a run that sets only variables of its own, which nothing later reads.
All it does is multiply the likelihood by a function of the *shared* variables that it reads. So
equal sites that read the same values commute, and together they are that function to a power.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

from sgcl import core
from sgcl.core.parts import Footprints, read_by
from sgcl.core.patterns import Patterns
from sgcl.core.walk import inner_blocks

_FEWEST_STATEMENTS = 4  # other than observations, in a block that is worth a look
_FEWEST_SITES = 2


class Run(NamedTuple):
    stop: int
    times: int  # 0 for a site that an earlier one stands for


class Layout(NamedTuple):
    runs: dict[int, Run]  # by the position of the first statement
    arms: dict[int, list["Layout | None"]]  # of the bodies of each branch, with `else` last


class _Uses(NamedTuple):
    reads: frozenset[str]  # before setting them
    writes: frozenset[str]  # on some path
    kills: frozenset[str]  # on every path
    movable: bool  # observations commute with it


def equal_sites(block: core.Block, results: Collection[str]) -> Layout | None:
    return _Finder().layout(block, results) if _may_repeat(block) else None


def _may_repeat(block: core.Block) -> bool:
    """A glance, as a close look at every statement would slow most models down for nothing."""
    others = [each for each in block.statements if type(each) is not core.Observe]
    if len(others) >= _FEWEST_STATEMENTS and 4 * len(set(map(_glance, others))) <= 3 * len(others):
        return True
    branches = (each for each in others if type(each) is core.Branch)
    return any(
        len(body.statements) >= _FEWEST_STATEMENTS and _may_repeat(body)
        for branch in branches
        for body in inner_blocks(branch)
    )


def _glance(statement: core.Statement) -> Hashable:
    """Equal for statements that are the same but for their names, and for some others."""
    if type(statement) is not core.Branch:
        return type(statement).__name__
    test = statement.arms[0].event
    test = test.event if type(test) is core.Not else test
    return test.values if type(test) is core.Among else None


class _Finder:
    def __init__(self) -> None:
        self._footprints = Footprints()
        self._patterns = Patterns()
        self._known: dict[core.Statement, _Uses] = {}

    def _uses(self, statement: core.Statement) -> _Uses:
        found = self._known.get(statement)
        if found is not None:
            return found
        if isinstance(statement, core.Branch):
            paths = [self._in_turn(body.statements) for body in inner_blocks(statement)]
            reads, writes, kills, movable = zip(*paths, strict=True)
            tested = [read_by(arm.event) for arm in statement.arms]
            union, common = frozenset[str]().union, kills[0].intersection
            found = _Uses(union(*tested, *reads), union(*writes), common(*kills), all(movable))
        else:  # the footprint counts what may be left alone as read
            read, written = self._footprints.of(statement)
            found = _Uses(read, written, written, not isinstance(statement, core.Compound))
        self._known[statement] = found
        return found

    def _in_turn(self, statements: Sequence[core.Statement]) -> _Uses:
        if len(statements) == 1:
            return self._uses(statements[0])
        reads, writes, kills, movable = set[str](), set[str](), set[str](), True
        for uses in map(self._uses, statements):
            reads |= uses.reads - kills
            writes |= uses.writes
            kills |= uses.kills
            movable &= uses.movable
        return _Uses(frozenset(reads), frozenset(writes), frozenset(kills), movable)

    def layout(self, block: core.Block, needed: Collection[str]) -> Layout:
        """`needed` are read after the block."""
        statements, size = block.statements, len(block.statements)
        found = Layout({}, {})
        last_read = dict.fromkeys(needed, size)  # of the value that each live variable has
        stops = [0] * size  # of the shortest run from each statement that leaves nothing live
        for number in range(size - 1, -1, -1):
            statement = statements[number]
            uses, stop = self._uses(statement), number + 1
            if type(statement) is core.Branch and any(map(_may_repeat, inner_blocks(statement))):
                found.arms[number] = [
                    self.layout(body, last_read) for body in inner_blocks(statement)
                ]
            for name in uses.writes:
                stop = max(stop, last_read.get(name, 0) + 1)
                if name in uses.kills:
                    last_read.pop(name, None)
            inner = number + 1
            while inner < stop <= size:
                stop, inner = max(stop, stops[inner]), stops[inner]
            stops[number] = stop
            for name in uses.reads:
                last_read.setdefault(name, number)
        self._group(statements, stops, found.runs)
        return found

    def _group(
        self, statements: Sequence[core.Statement], stops: Sequence[int], runs: dict[int, Run]
    ) -> None:
        starts = [
            start
            for start, stop in enumerate(stops)
            if stop <= len(stops) and type(statements[start]) is not core.Observe
        ]
        lengths = Counter(stops[start] - start for start in starts)
        likely = {start for start in starts if lengths[stops[start] - start] >= _FEWEST_SITES}
        if not likely:
            return
        kinds: dict[Hashable, list[int]] = {}
        setters: dict[str, int] = {}
        barrier = 0
        for number, statement in enumerate(statements):
            if number in likely:
                site = statements[number : stops[number]]
                uses = self._in_turn(site)
                if uses.movable and uses.reads.isdisjoint(uses.writes):
                    patterns = [self._patterns.of(each) for each in site]
                    names = dict.fromkeys(name for each in patterns for name in each.names)
                    shared = [(n, setters.get(n)) if n in uses.reads else None for n in names]
                    key = self._patterns.of_sequence(site), barrier, *shared
                    kinds.setdefault(key, []).append(number)
            uses = self._uses(statement)
            for name in uses.writes:
                setters[name] = number
            barrier = barrier if uses.movable else number + 1
        # Sites nest or are apart. The longest are taken first, and those within them are left.
        taken = [False] * len(stops)
        for members in sorted(kinds.values(), key=lambda each: each[0] - stops[each[0]]):
            free = [start for start in members if not any(taken[start : stops[start]])]
            for start in free if len(free) >= _FEWEST_SITES else ():
                runs[start] = Run(stops[start], len(free) if start == free[0] else 0)
                taken[start : stops[start]] = [True] * (stops[start] - start)
