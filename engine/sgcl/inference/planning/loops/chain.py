"""A solved `while` as an absorbing Markov chain on its states."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE
from sgcl.core.parts import read_by
from sgcl.inference.loops import timings
from sgcl.inference.loops.elimination import Elimination, Factors
from sgcl.inference.loops.reachability import reaching
from sgcl.inference.loops.recurrence import Cells, Recurrence, Shifts
from sgcl.inference.loops.sparse import Pattern, ones, summed
from sgcl.inference.lowering.steps import SolvedLoop
from sgcl.inference.planning.loops.counters import Counter, Group
from sgcl.inference.planning.loops.passes import (
    Linear,
    Moves,
    Walker,
    Weights,
    also_read,
    before_one_pass,
    moves_of,
)
from sgcl.inference.planning.loops.states import States
from sgcl.inference.planning.rules.events import restricted
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Tape


def given(table: Table, step: SolvedLoop, states: States, holds: bool) -> Table:
    """Times the chance of the loop's condition. By value, neither outcome takes a subtraction."""
    return restricted(states.by_value(table), step.condition.event, step.head, holds)


def chain_for(tape: Tape, step: SolvedLoop, needed: Iterable[str], walker: Walker) -> Chain:
    """Over the `needed` variables, those of the condition, and all that these depend on."""
    names, tried = frozenset({*needed, *read_by(step.condition.event)}), []
    while (chain := step.memo.get((tape.points, names))) is None:
        tried.append(names)
        states = States(sorted(names), step.head, step.reachable, tape.budget)
        table = before_one_pass(tape, step.body, states, (), walker)
        if more := also_read(table, states, ()):
            names = names.union(more)
        else:
            step.memo[tape.points, names] = Chain(step, states, table, walker)
    step.memo.update({(tape.points, each): chain for each in tried})
    assert isinstance(chain, Chain)
    return chain


class Chain:
    """It serves all the plans of a query, so that each system is eliminated once."""

    def __init__(self, step: SolvedLoop, states: States, one_pass: Table, walker: Walker) -> None:
        self.states = states
        self._step, self._walker, self._tape = step, walker, one_pass.tape
        self._plain = moves_of(given(one_pass, step, states, True), states, ())
        self._pattern = self._square(self._plain.sources, self._plain.targets)
        everywhere = states.source(Tape(self._tape.points, self._tape.budget))
        leaving = given(everywhere, step, states, False).compact()
        self._exit_states, self._exits = states.numbers(leaving), Weights(leaving)
        self._moves: dict[tuple[Counter, ...], Moves] = {(): self._plain}
        self._lacking: dict[tuple[Counter, ...], list[str]] = {(): []}
        self._eliminations: dict[tuple[Counter, ...], Elimination] = {}

    def _square(self, rows: Ints, columns: Ints) -> Pattern:
        return Pattern(rows, columns, (self.states.count, self.states.count))

    def lacks(self, counters: tuple[Counter, ...]) -> list[str]:
        """The variables, beyond its states, on which what is added to these counters depends."""
        if counters not in self._lacking:
            step, states = self._step, self.states
            table = before_one_pass(self._tape, step.body, states, counters, self._walker)
            self._lacking[counters] = also_read(table, states, counters)
            if not self._lacking[counters]:
                self._moves[counters] = moves_of(given(table, step, states, True), states, counters)
        return self._lacking[counters]

    def solution(self, group: Group, wanted: Cells) -> Linear:
        """The sum over any number of passes, for a group of whose counters it `lacks` nothing."""
        budget, size = self._tape.budget, (self.states.count, group.line_count)
        moves = self._moves[group.counters]
        shifted = (~moves.unshifted).nonzero()[0]
        shifts = Shifts(moves.sources[shifted], moves.targets[shifted], moves.shifts[:, shifted])
        cells = group.given(self.states.numbers(group.table))
        recurrence = Recurrence(shifts, group.tops, size, cells, wanted, budget)
        # At the point 1, the moves that keep each order are those of the plain chain.
        key = () if all(each.point == ONE for each in group.counters) else group.counters
        elimination = self._elimination(key)
        if elimination is not None:
            entries = elimination.entries * recurrence.columns
            timings.charge_recurrence(budget, recurrence.solves, elimination.operations, entries)

        def apply(numbers: Numbers, vector: Array, transposed: bool) -> Array:
            def solve(matrix: Array) -> Array:
                if elimination is None:
                    return matrix
                factors = numbers.remember(elimination, lambda: self._factors(numbers, key))
                return elimination.solved(numbers, factors, matrix, transposed)

            entries = self._weights(numbers, moves)[shifted]
            return recurrence.apply(numbers, entries, solve, vector, transposed)

        return Linear(apply)

    def _elimination(self, key: tuple[Counter, ...]) -> Elimination | None:
        """None if every pass lowers some order."""
        moves = self._moves[key]
        kept = moves.unshifted
        if key not in self._eliminations and kept.any():
            pattern = self._square(moves.sources[kept], moves.targets[kept])
            self._eliminations[key] = Elimination(pattern, self._tape.budget)
        return self._eliminations.get(key)

    def _weights(self, numbers: Numbers, moves: Moves) -> Array:
        weights = moves.weights.of(numbers)
        if not (self._step.damped and len(moves.sources)):
            return weights
        totals = self._totals(numbers, self._plain.weights.of(numbers), self._plain.sources)
        return weights * numbers.reciprocal(totals + ones(numbers, 1))[moves.sources]

    def _totals(self, numbers: Numbers, weights: Array, states: Ints) -> Array:
        return summed(numbers, weights, states, self.states.count)

    def _leaks(self, numbers: Numbers, key: tuple[Counter, ...]) -> Array:
        """1 less each row's sum. If a pass loses nothing, that is the chance of leaving."""
        if self._step.conserves and not key:
            return self._totals(numbers, self._exits.of(numbers), self._exit_states)
        moves = self._moves[key]
        kept = moves.unshifted.nonzero()[0]
        weights = self._weights(numbers, moves)[kept]
        return numbers.complement(self._totals(numbers, weights, moves.sources[kept]))

    def _factors(self, numbers: Numbers, key: tuple[Counter, ...]) -> Factors:
        """An endless state gets a leak of 1. No result reads it, and its visits stay finite."""
        moves = self._moves[key]
        weights = self._weights(numbers, moves)[moves.unshifted.nonzero()[0]]
        leaks = self._leaks(numbers, key) + numbers.integers(self.endless(numbers))
        return self._eliminations[key].factors(numbers, weights, leaks)

    def endless(self, numbers: Numbers) -> Mask:
        """The states from which the loop neither ends nor fails an observation."""
        return numbers.remember(self, lambda: self._endless(numbers))

    def _endless(self, numbers: Numbers) -> Mask:
        exits, weights = self._exits.of(numbers), self._plain.weights.of(numbers)

        def is_possible(move: int) -> bool:
            return not numbers.is_zero(weights[move : move + 1])

        goals = np.zeros(self.states.count, np.bool_)
        for row, state in enumerate(self._exit_states.tolist()):
            goals[state] = not numbers.is_zero(exits[row : row + 1])
        ending = reaching(self._pattern, goals, is_possible)
        if not (ending.all() or self._step.conserves):
            leaks = self._leaks(numbers, ())
            for state in (~ending).nonzero()[0].tolist():
                ending[state] = numbers.is_positive(leaks[state : state + 1])
            ending = reaching(self._pattern, ending, is_possible)
        return ~ending
