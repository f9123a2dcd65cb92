"""Decides which passes of a loop become plates, and tells the checker what they do.

The first pass and the last are always followed on their own. The first makes the variables and
says what is true of every pass, and the last leaves the supports and constants as they end.
"""

from collections.abc import Hashable, Iterator, Sequence
from heapq import merge

from sgcl import core
from sgcl.analysis.execution.blocks import EMPTY, Builder
from sgcl.analysis.execution.flow import Flow
from sgcl.analysis.execution.walk import ForLoop
from sgcl.analysis.execution.walker import Walker
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.plates.body import Divergent, Followed, Unsettled, followed
from sgcl.analysis.plates.evaluation import each_pass
from sgcl.analysis.supports.widening import is_unknown
from sgcl.core import Support, support
from sgcl.core.parts import only
from sgcl.core.plates import Plate, Stretch
from sgcl.syntax import tree

FEWEST_PASSES = 12  # fewer are as quickly written out
PASSES_PER_TRY = 6  # following a plate costs about as much as so many passes
_PATIENCE = 4  # after each try that comes too early, so many times the passes are written out


class PlatingWalker(Walker):
    def __init__(self, source: tree.Source, flow: Flow, inputs: Inputs) -> None:
        self._plates: list[tuple[int, tuple[Plate, ...]]] = []  # each after so many statements
        self._outermost: Builder | None = None
        super().__init__(source, flow, inputs)

    def body(self, block: tree.Block, base: int) -> core.Block:
        if not block.statements:
            return EMPTY
        out = Builder()
        if self._outermost is None:
            self._outermost = out
        self.append(block, base, out)
        return out.block()

    def outline(self) -> list[Stretch] | None:
        """None if there is no plate, so that `program` is all."""
        if self._plates:  # what is left beside plates is short, and is about to be sliced
            for work in self.deferred:
                work()
            self.deferred = []
        found: list[Stretch] = []
        start = 0
        for stop, plates in self._plates:
            found += only(self.program, range(start, stop)), plates
            start = stop
        rest = only(self.program, range(start, len(self.program.statements)))
        return [*found, rest] if found else None

    def passes_of(self, loop: ForLoop, out: Builder) -> Iterator[int]:
        count, number, next_try = len(loop.values), 1, 2
        # A `loop` around this one copies its statements, and would leave a plate behind.
        is_among_fors = len(self.findings.loops) > len(loop.outer)
        # Under `strict` each hint is an error, and a column may hide one that a single pass has.
        is_plain = not (self.inputs.strict or self.flow.relations.active)
        may_plate = out is self._outermost and is_among_fors and is_plain
        while number <= count:
            if may_plate and number == next_try and count - number >= FEWEST_PASSES - 2:
                try:
                    self._plate(loop, range(number, count), len(out))
                    number = count
                except Unsettled:
                    next_try = number + 1 if number == 2 else _PATIENCE * number
                except Divergent:
                    pass
            yield number
            number += 1

    def _plate(self, loop: ForLoop, numbers: range, position: int) -> None:
        if not self.state.live:
            raise Divergent(None)
        made: list[Followed] = []
        pending: list[Sequence[int]] = [numbers]
        tries = 1
        while pending:
            own = pending.pop()
            try:
                made.append(followed(self, loop, own))
            except Divergent as divergent:
                groups: dict[Hashable, list[int]] = {}
                for number, key in zip(own, divergent.keys or (), strict=False):
                    groups.setdefault(key, []).append(number)
                tries += len(groups)
                if len(groups) < 2 or tries * PASSES_PER_TRY > len(numbers):
                    raise
                pending += groups.values()
        if sum(each.room for each in made) > self.room:
            raise Divergent(None)
        self._commit(loop, made, *self._outcome(made))
        self._plates.append((position, tuple(each.plate for each in made)))

    def _outcome(self, made: Sequence[Followed]) -> tuple[dict[str, Support], dict[str, int]]:
        """The supports and the new variables that the passes leave, if each has what it needs."""
        changed: dict[str, Support] = {}
        new: dict[str, int] = {}
        variables, supports = self.scope.variables, self.state.supports
        for each in made:
            _require_distinct(each)
        for each, row in _in_order(made):
            columns = each.plate.names
            for own, needed in each.needs.items():
                if (name := columns[own][row] if own in columns else own) is None:
                    continue
                found = changed.get(name) or supports.get(name, support.ZERO)
                if found != needed and (own == name or support.join(found, needed) != needed):
                    raise Unsettled
                if (
                    own in each.must_exist
                    and own[0] != "#"
                    and not (name in variables or name in new)
                ):
                    raise Divergent(None)
            for own, left in each.leaves.items():
                if own not in columns:
                    changed[own] = left
                elif (name := columns[own][row]) is not None:
                    changed[name] = left
            for own, (before, after) in each.tallies.items():
                if (name := columns[own][row] if own in columns else own) is not None:
                    found = changed.get(name) or supports.get(name, support.ZERO)
                    changed[name] = _added(found, before, after)
            for own, start in each.first_set.items():
                if (name := columns[own][row]) is not None and name not in variables:
                    new.setdefault(name, start)
        known = self.flow.relations.known
        if known and any(n in known for e in made for own in e.plate.names.values() for n in own):
            raise Divergent(None)
        return changed, new

    def _commit(
        self, loop: ForLoop, made: list[Followed], changed: dict[str, Support], new: dict[str, int]
    ) -> None:
        self.scope.variables |= new
        for name, value in changed.items():
            self.state.set(name, value)
        seen = self.flow.seen
        for each in made:
            self.statements += each.statements
            self.flow.order += each.order
            self.room -= each.room
            for at, value in each.seen.items() if seen is not None else ():
                seen[at] = support.join(seen.get(at, value), value)  # type: ignore[index,union-attr]
        for each, row in _in_order([each for each in made if each.effects]):
            loop.binding.position = each.plate.passes[row]
            for written, start, inner, own in each.effects:
                bindings = self.scope.bindings
                self.scope.bindings |= {name: binding for name, (binding, _) in own.items()}
                self.findings.passes = (*loop.outer, each.plate.passes[row], *inner)
                with each_pass(dict(own.values())) as enter:
                    enter(row)
                    self.effects.draw(written, start)
                for name in own.keys() - {loop.name}:
                    del bindings[name]


def _in_order(made: Sequence[Followed]) -> Iterator[tuple[Followed, int]]:
    if len(made) == 1:
        return ((made[0], row) for row in range(len(made[0].plate.passes)))
    rows = ([(n, at, row) for row, n in enumerate(e.plate.passes)] for at, e in enumerate(made))
    return ((made[at], row) for _, at, row in merge(*rows))


def _require_distinct(each: Followed) -> None:
    """Two names in the body must never be one variable."""
    columns = each.plate.names
    plain = {*each.needs, *each.leaves, *each.tallies} - columns.keys()
    if any(not plain.isdisjoint(column) for column in columns.values()):
        raise Divergent(None)
    families: dict[str, list[Sequence[str | None]]] = {}
    for name, column in columns.items():
        families.setdefault(name.partition("[")[0], []).append(column)
    for family in families.values():
        for names in zip(*family, strict=True) if len(family) > 1 else ():
            if len({*names, None}) <= len(names) - names.count(None):
                raise Divergent(None)


def _added(found: Support, before: Support, after: Support) -> Support:
    """What a tally holds once a pass has added what took it from `before` to `after`."""
    if is_unknown(found) or is_unknown(after):
        return after
    if (not before.integer and found.integer) or (before.high is None and found.high is not None):
        raise Unsettled
    high = None if after.high is None or before.high is None else after.high - before.high
    return support.add(found, Support(after.integer, after.low - before.low, high))
