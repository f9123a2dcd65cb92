"""Solves x = b + A·x for the moves A of an absorbing chain, without subtracting.

This is the elimination of Grassmann, Taksar and Heyman. Each state has a *leak*, 1 less the sum
of its row. The pivot 1 − A[k, k] is then the leak plus the rest of the row, so the diagonal is
never read, and a state that is eliminated passes its leak on to those that move to it.

While the chain is sparse, each round eliminates many states with no move between them. What is
left is inverted as a dense matrix.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask, distinct, listed
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.wide import ULP
from sgcl.inference.cost.budget import Budget
from sgcl.inference.loops import timings
from sgcl.inference.loops.sparse import Pattern, on_top, ones, summed

_DENSE_SHARE = 4  # from one entry in so many, matrix products are quicker than lists of indices
_SCRAMBLE = 2_654_435_761  # breaks ties out of order, or a line would lose one state a round


class _Round:
    """Takes the states that are `gone` out of a chain."""

    def __init__(self, moves: Pattern, gone: Mask, budget: Budget) -> None:
        self.gone, self.kept = gone.nonzero()[0], (~gone).nonzero()[0]
        sizes = len(self.gone), len(self.kept)
        self.merged_order = np.concatenate((self.gone, self.kept)).argsort()
        number = self.merged_order - np.where(gone, 0, sizes[0])  # among the gone, or the kept
        rows, columns = number[moves.rows], number[moves.columns]
        leaves, enters = gone[moves.rows], gone[moves.columns]
        self._leaving = leaves.nonzero()[0][rows[leaves].argsort(kind="stable")]
        self._entering, self._staying = enters.nonzero()[0], (~leaves & ~enters).nonzero()[0]
        self.out = Pattern(rows[self._leaving], columns[self._leaving], sizes)
        self.into = Pattern(rows[enters], columns[enters], (sizes[1], sizes[0]))

        # Each move into a state that goes, joined to each move out of it.
        counts = np.bincount(self.out.rows, minlength=sizes[0])
        via = self.into.columns
        timings.charge_round(budget, moves.size + int(counts[via].sum()))
        first, second = listed((counts.cumsum() - counts)[via], counts[via])
        apart = self.into.rows[first] != self.out.columns[second]
        self._first, self._second = first[apart], second[apart]
        starts = np.concatenate((rows[self._staying], self.into.rows[self._first]))
        ends = np.concatenate((columns[self._staying], self.out.columns[self._second]))
        cells = self._places = starts * sizes[1] + ends
        if len(cells):
            cells, self._places = distinct(cells)
        starts, ends = np.divmod(cells, max(sizes[1], 1))
        self.rest = Pattern(starts, ends, (sizes[1], sizes[1]))

    def eliminated(
        self, numbers: Numbers, moves: Array, leaks: Array
    ) -> tuple[_Pivots, Array, Array]:
        """What solving needs of this round, and the moves and leaks of the chain that is left."""
        out, into, own = moves[self._leaving], moves[self._entering], leaks[self.gone]
        pivots = own + summed(numbers, out, self.out.rows, len(self.gone)).reshape(-1, 1)
        inverses = numbers.reciprocal(pivots)
        if len(self.kept):
            leaks = leaks[self.kept] + self.into.times(numbers, into, own * inverses)
        parts = [moves[self._staying]] if len(self._staying) else []
        if len(self._first):
            shares = out * inverses.reshape(-1)[self.out.rows]
            parts.append(into[self._first] * shares[self._second])
        if parts:
            moves = summed(numbers, numbers.concatenate(parts), self._places, self.rest.size)
        return _Pivots(inverses, out, into), moves, leaks


class _Pivots(NamedTuple):
    inverses: Array
    out: Array
    into: Array


class Factors(NamedTuple):
    """An elimination's numbers in one arithmetic."""

    rounds: list[_Pivots]
    inverse: Array | None  # of the dense rest
    error: float  # relative, of any entry of a solution


def _unconnected_cheap_states(moves: Pattern) -> Mask:
    """States with no move between them, whose elimination adds few moves."""
    size = moves.shape[0]
    fill = np.bincount(moves.rows, minlength=size) * np.bincount(moves.columns, minlength=size)
    ranks = np.lexsort((np.arange(size) * _SCRAMBLE % 2**32, fill)).argsort()
    chosen: Mask = fill <= np.median(fill)
    later: Ints = np.where(ranks[moves.rows] > ranks[moves.columns], moves.rows, moves.columns)
    chosen[later] = False
    return chosen


class Elimination:
    """The order in which a chain's states are eliminated. No two moves may join the same pair."""

    def __init__(self, moves: Pattern, budget: Budget) -> None:
        self._budget = budget
        self._states = moves.shape[0]
        self._apart = (moves.rows != moves.columns).nonzero()[0]
        moves = Pattern(moves.rows[self._apart], moves.columns[self._apart], moves.shape)
        self._rounds: list[_Round] = []
        while _DENSE_SHARE * moves.size < moves.shape[0] ** 2:
            self._rounds.append(_Round(moves, _unconnected_cheap_states(moves), budget))
            moves = self._rounds[-1].rest
        self._dense = moves
        timings.charge_inverse(budget, moves.shape[0])
        # What it takes to solve for one right-hand side.
        self.operations = 12 * len(self._rounds) + 2
        self.entries = sum(r.out.size + r.into.size + len(r.merged_order) for r in self._rounds)
        self.entries += moves.shape[0] ** 2 // timings.DENSE_SPEED_UP

    def factors(self, numbers: Numbers, moves: Array, leaks: Array) -> Factors:
        """Every state must be able to get to one with a leak above 0.

        Error estimates that were carried along would triple with each pivot. But each entry of
        the inverse is a ratio of sums of products of n moves and leaks (the matrix-tree theorem),
        so a relative error in those grows at most 2n-fold. Each pivot's rounding is such an error,
        of a few units in the last place, and these add up as a random walk does.
        """
        moves, of_moves = numbers.set_error_aside(moves[self._apart])
        leaks, of_leaks = numbers.set_error_aside(leaks.reshape(-1, 1))
        rounds = []
        for each in self._rounds:
            self._budget.check_time()
            pivots, moves, leaks = each.eliminated(numbers, moves, leaks)
            rounds.append(pivots)
            moves, leaks = _as_exact(numbers, moves), _as_exact(numbers, leaks)
        inverse, size = None, self._dense.shape[0]
        if size:
            cells = self._dense.rows * size + self._dense.columns
            matrix = summed(numbers, moves, cells, size * size).reshape(size, size)
            inverse = self._inverse(numbers, matrix, leaks)
        rounding = 4 * ULP * sqrt(len(rounds) + size)
        return Factors(rounds, inverse, 2 * self._states * (max(of_moves, of_leaks) + rounding))

    def _inverse(self, numbers: Numbers, moves: Array, leaks: Array) -> Array:
        """Of I − A, by halves: to the first half, a move to the second is one more leak."""
        size, product = moves.shape[0], numbers.matmul
        if size == 1:
            return numbers.reciprocal(leaks)
        self._budget.check_time()
        first, second = slice(size // 2), slice(size // 2, size)
        across, back = moves[first, second], moves[second, first]
        escapes = leaks[first] + product(across, ones(numbers, across.shape[1], 1))
        within = self._inverse(numbers, moves[first, first], escapes)
        outward, inward = product(within, across), product(back, within)
        folded = moves[second, second] + product(back, outward)
        rest = self._inverse(numbers, folded, leaks[second] + product(inward, leaks[first]))
        returning = product(rest, inward)
        left = on_top(numbers, [within + product(outward, returning), returning])
        right = on_top(numbers, [product(outward, rest), rest])
        return _as_exact(numbers, on_top(numbers, [left.T, right.T]).T)

    def solved(self, numbers: Numbers, factors: Factors, given: Array, transposed: bool) -> Array:
        """(I − A)⁻¹, or its transpose, times the matrix `given`."""
        waiting = []
        for each, (inverses, out, into) in zip(self._rounds, factors.rounds, strict=True):
            inward, outward = (each.into, into), (each.out, out)
            if transposed:
                inward, outward = (each.out.transposed, out), (each.into.transposed, into)
            own, given = given[each.gone], given[each.kept]
            if inward[0].size:
                given = given + inward[0].times(numbers, inward[1], own * inverses)
            waiting.append((each, own, inverses, outward))
        found = given
        if factors.inverse is not None:
            found = numbers.matmul(factors.inverse.T if transposed else factors.inverse, given)
        for each, own, inverses, (pattern, entries) in reversed(waiting):
            if pattern.size:
                own = own + pattern.times(numbers, entries, found)
            parts = [own * inverses, found] if len(each.kept) else [own * inverses]
            found = on_top(numbers, parts)[each.merged_order]
        return numbers.with_error(found, factors.error)


def _as_exact(numbers: Numbers, array: Array) -> Array:
    return numbers.set_error_aside(array)[0]
