"""The rule for a `while` that is followed to its end.

With c its condition and B its body, the rows f after it become Σ (c·B)^n · (1 − c)·f before it.
Going back through the body keeps a counter's point and never raises its order, so finitely many
rows are ever needed, and the sum is the solution of one linear system.
"""

from __future__ import annotations

from sgcl.core import Supports
from sgcl.core.parts import read_by
from sgcl.inference.lowering.steps import SolvedLoop
from sgcl.inference.planning.bases import union
from sgcl.inference.planning.loops.chain import Chain, chain_for, given
from sgcl.inference.planning.loops.counters import groups
from sgcl.inference.planning.loops.passes import Walker, one_way
from sgcl.inference.planning.loops.states import States
from sgcl.inference.planning.rules.events import restricted
from sgcl.inference.planning.table import Table, complement
from sgcl.inference.planning.tape import Tape


def before(after: Table, step: SolvedLoop, walker: Walker) -> Table:
    return _Rule(after.tape, step, walker).before(after)


def _needs_last_pass(after: Table, step: SolvedLoop) -> bool:
    """Whether the rows read what each pass sets afresh. One pass back, they no longer do."""
    fresh = step.sets - step.carried
    return any(name in after.names or complement(name) in after.names for name in fresh)


class _Rule:
    def __init__(self, tape: Tape, step: SolvedLoop, walker: Walker) -> None:
        self._tape, self._step, self._walker = tape, step, walker
        names = sorted(read_by(step.condition.event))
        tested = States(names, step.head, step.reachable, tape.budget)
        exits = given(tested.source(Tape(tape.points, tape.budget)), step, tested, False).compact()
        # Few states are exits, so the rows after the loop are not spread over the others.
        self._states = {True: tested, False: tested.only(tested.numbers(exits))}

    def before(self, after: Table) -> Table:
        step, walker = self._step, self._walker
        nothing = Table.empty(self._tape)
        leaving = self._given(after, False)
        parts, last, unsolved = [], leaving, nothing
        if _needs_last_pass(after, step):
            parts.append(restricted(after, step.condition.event, step.entry, False))
            last = self._given(walker.unprobed_block(step.body, leaving), True)
            unsolved = leaving
        parts.append(self._summed(last, step.entry))
        if walker.at_probe is None:
            return union(parts)
        if any(inner.probed for inner in step.body):
            at_head = nothing
            if self._tape.has_weights:
                at_head = union([unsolved, self._summed(last, step.head)]).compact()
            parts.append(self._through_probes(at_head))
        parts.append(self._never_ending(walker.at_probe(step.endless, nothing)))
        return walker.at_probe(step.start, union(parts).compact())

    def _given(self, table: Table, holds: bool) -> Table:
        self._tape.budget.place = self._step.place
        return given(table, self._step, self._states[holds], holds)

    def _through_probes(self, at_head: Table) -> Table:
        """One pass apart from the rest, in which a probe stands for all passes.

        Its weights are those of any number of later passes, and its values those of any number
        of earlier ones. Neither may flow on, or a path would count once for each of its passes.
        """
        table = self._walker.block(self._step.body, one_way(at_head, passes_weights=True))
        table = self._summed(self._given(table, True), self._step.entry)
        return one_way(table, passes_weights=False)

    def _never_ending(self, asked: Table) -> Table:
        """All that gets to an endless state leaves by the leak of 1 that those are given."""
        if not asked.size:
            return asked
        chain = self._chain(asked)
        table = chain.states.by_value(asked)
        states = chain.states.numbers(table)
        table = table.scaled(lambda numbers: numbers.integers(chain.endless(numbers)[states]))
        return self._summed(table, self._step.entry)

    def _chain(self, table: Table) -> Chain:
        needed = [name for name in table.names if name in self._step.sets]
        return chain_for(self._tape, self._step, needed, self._walker)

    def _summed(self, table: Table, supports: Supports) -> Table:
        """Σ (c·B)^n of the rows, for the values that lie within the supports."""
        if not table.size:
            return table
        chain, parts = self._chain(table), [Table.empty(self._tape)]
        while True:
            states = chain.states
            table = states.by_value(table)
            found = list(groups(table, self._step.counters, states.names))
            if not (more := [name for group in found for name in chain.lacks(group.counters)]):
                break
            chain = chain_for(self._tape, self._step, [*states.names, *more], self._walker)
        chosen = states.within(supports)
        for group in found:
            cells = group.wanted(len(chosen), supports)[0]
            if len(cells.states):
                cells = cells._replace(states=chosen[cells.states])
                node = self._tape.add(chain.solution(group, cells), (group.table.node,))
                parts.append(group.rows(node, cells, states.names, states.keys(cells.states)))
        return union(parts)
