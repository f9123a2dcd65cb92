"""The forward algorithm: runs a script on all the values that matter, each with its probability.

A count takes every value whose weight is within e^−depth of the whole. A real number takes the
nodes of the trapezoidal rule in its normal score, which converges geometrically for a smooth
likelihood. So does a large count in a faint row, such as the far tail of a log-normal rate.

Each row also carries what a shallower depth and a grid of every other node would give it. Where
either changes a prediction, that part of the model is run again, deeper or finer. The error that
remains is far smaller than the change that is tolerated: by e^−margin for the depth, and by its own
square or more for the grid.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from sgcl.checking.interpreters.interpreter import Interpreter, by_row, carried_over
from sgcl.checking.interpreters.parts import Move, moves_of, parts_of
from sgcl.checking.interpreters.predictive import Arm, Predictive, predict
from sgcl.checking.interpreters.rows import Array, Rows, at, grouped, joined, log_sums, spread
from sgcl.checking.interpreters.windows import TooManyRowsError, likely_values, strides
from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import Floats
from sgcl.checking.scripts.steps import Loop, Step
from sgcl.results import InferenceError

DEPTH, _SPACING = 36.0, 0.25  # at first
_MARGIN = 10.0
_TOLERANCE = 1e-4
_DEEPEST, _FINEST = 1e6, 1e-5
_WIDEST_SCORE = 37.0  # beyond it the normal tail is less than any float
_BYTES_PER_ROW = 600  # with the copies that a step makes
# With more rows than both of these allow, a run of the engine for each observation is quicker.
_LARGE_PART, _ROWS_PER_STEP = 100_000, 1200
_FEW_ROWS = 1000  # for which a step costs no more than for one, so that a run can be much finer
_AT_ONCE = 1_000_000  # rows of several parts
_MOST_PASSES = 100_000


class _Accuracy(NamedTuple):
    depth: float
    spacing: float


class _Bundle(NamedTuple):
    parts: list[int]  # that of each lane
    rows: Rows


class Predictions(NamedTuple):
    of: dict[Step, Predictive]  # each observation, given those before it
    log_factors: dict[Step, float]  # of each step that weighs; they add up to the log-likelihood


Fallback: TypeAlias = Callable[[Sequence[Step], Mapping[int, int]], Predictions | None]


def predictions(
    steps: Sequence[Step], memory_limit: int, depth: float, fallback: Fallback
) -> Predictions:
    """A part that is large goes to the `fallback` first, with the largest value on each line."""
    largest: defaultdict[int, int] = defaultdict(int)
    for step in steps:
        if step.seen is not None:
            largest[step.origin.start] = max(largest[step.origin.start], step.seen.value)
    found, most_rows = Predictions({}, {}), max(memory_limit // _BYTES_PER_ROW, _LARGE_PART)
    refused: set[Step] = set()  # the first steps of the parts that the fallback cannot do
    pending = [(_Accuracy(depth, _SPACING), parts_of(steps))]
    while pending:
        accuracy, parts = pending.pop()
        is_last_try = len(parts) == 1 and parts[0][0] in refused
        size = sum(max(_LARGE_PART, _ROWS_PER_STEP * len(part)) for part in parts)
        room = most_rows if is_last_try else min(size, most_rows, _AT_ONCE)
        forward = _Forward(accuracy, largest, room, found)
        try:
            with np.errstate(all="ignore"):
                pending += forward.run(parts).items()
        except (TooManyRowsError, _UnresolvedError) as fault:
            if is_last_try:
                raise _refusal(fault, forward.place) from None
            if len(parts) > 1:
                pending += [(accuracy, parts[start::4]) for start in range(min(4, len(parts)))]
            elif (other := fallback(parts[0], largest)) is not None:
                found.of.update(other.of)
                found.log_factors.update(other.log_factors)
            else:
                refused.add(parts[0][0])
                pending.append((accuracy, parts))
    return found


class _UnresolvedError(Exception):
    """No depth and no grid within reach gives the digits."""


def _refusal(fault: Exception, step: Step) -> InferenceError:
    if isinstance(fault, _UnresolvedError):
        message = (
            "The distribution of this observation cannot be computed to 6 digits: it is all but "
            "impossible given those before it, or depends on a real number in steps."
        )
        return InferenceError("cannot-assess", message, step.origin)
    message = (
        "To predict the observations, too many combinations of values must be held at once here. "
        "Declare real numbers that many observations share with `param`, keep the observations of "
        "one group together, or raise the memory limit."
    )
    return InferenceError("limit-exceeded", message, step.origin)


class _Forward(Interpreter):
    circumstance = "for some values of the variables"
    checks_draws = False  # one may run before the observation that rules out its invalid rows
    place: Step  # the one at hand

    def __init__(
        self,
        accuracy: _Accuracy,
        largest: Mapping[int, int],
        most_rows: int,
        found: Predictions,
    ) -> None:
        self._accuracy, self._largest, self._most_rows = accuracy, largest, most_rows
        self._found = found
        self._steps: list[Step] = []  # of each lane
        self._faults: dict[int, _Accuracy] = {}  # the lanes that need another run
        self._has_left_out, self._size = False, 0
        self._passes: dict[Loop, tuple[int, list[Move]]] = {}

    def run(self, parts: list[list[Step]]) -> dict[_Accuracy, list[list[Step]]]:
        """Gives the parts that must be run again."""
        again: defaultdict[_Accuracy, list[list[Step]]] = defaultdict(list)
        moves: list[list[Move | None]] = [[*moves_of(part), None] for part in parts]
        bundles = [_Bundle(list(range(len(parts))), Rows.fresh(np.arange(len(parts))))]
        for turn in range(max(map(len, parts), default=0)):
            together: defaultdict[Move, list[_Bundle]] = defaultdict(list)
            for bundle in bundles:
                for move, share in _split(bundle, [moves[part][turn] for part in bundle.parts]):
                    together[move].append(share)
            bundles = []
            for move, shares in together.items():
                members, rows = _united(shares)
                self._steps, self._faults = [parts[part][turn] for part in members], {}
                bundles.append(_Bundle(members, self._move(rows, self._steps, move)))
                for lane, accuracy in self._faults.items():
                    again[accuracy].append(parts[members[lane]])
                    moves[members[lane]][turn + 1] = None
            if sum(len(bundle.rows) for bundle in bundles) > self._most_rows:
                raise TooManyRowsError
        return again

    def _move(self, rows: Rows, steps: Sequence[Step], move: Move) -> Rows:
        self.place = step = steps[0]
        self._size = len(rows)
        numbers: Sequence[Floats] = step.numbers
        if len(steps) > 1 and numbers:
            table = np.array([each.numbers for each in steps]).T
            varies = (table != table[:, :1]).any(axis=1)
            numbers = [n[rows.lane] if v else n[0] for n, v in zip(table, varies, strict=True)]
        rows = self.execute(rows, step, move.reads, move.writes, numbers)
        if step.loop is not None:
            self._passes.pop(step.loop, None)
        if step.weighs and not self._passes:
            rows = self._rescaled(rows)
        for key in move.spent:
            del rows.columns[key]
        return rows.merged() if move.spent and len(rows) else rows

    def draw(
        self, rows: Rows, family: Family, active: Array, arguments: list[Floats]
    ) -> tuple[Rows, Array]:
        depth, spacing = self._accuracy
        floor = -depth - rows.log_weight[active]
        idle = np.delete(np.arange(len(rows)), active)
        found = [(idle, np.zeros(len(idle)), np.zeros(len(idle)), np.ones(len(idle)))]
        if family.is_count:
            low, high = family.ends(arguments)
            self._has_left_out |= bool(np.any(high - low > 1))
            floor = np.where(high - low > 1, floor, -1e300)  # a rare event costs only one row
            stride = np.ones(len(active))
            if (is_faint := rows.log_weight[active] < -depth / 4).any():
                stride[is_faint] = strides(family, at(arguments, is_faint), 2 * spacing)
            listed = likely_values(family, arguments, floor, np.inf, self._most_rows, stride)
            for row, value, log in listed:
                coarse = np.where(stride[row] > 1, 2 - value // stride[row] % 2 * 2, 1)
                found.append((active[row], value, log, coarse))
                if sum(len(each[0]) for each in found) > self._most_rows:
                    raise TooManyRowsError
        else:
            row, *nodes = self._nodes(family, arguments, floor)
            found.append((active[row], *nodes))
        source, value, log, coarse = map(np.concatenate, zip(*found, strict=True))
        rows = rows.taken(source)
        rows.log_weight += log
        rows.crude[:, 0] *= rows.log_weight > _MARGIN - depth
        rows.crude[:, 1] *= coarse
        return rows, value

    def _nodes(self, family: Family, arguments: list[Floats], floor: Array) -> tuple[Array, ...]:
        """The row, the value, the log weight, and that of the coarser grid over this one's."""
        spacing, self._has_left_out = self._accuracy.spacing, True
        reach = np.minimum(np.sqrt(2 * np.maximum(-floor, 0)), _WIDEST_SCORE)
        half = (reach // spacing).astype(np.int64)
        if 2 * half.sum() > self._most_rows:
            raise TooManyRowsError
        row, node = spread(2 * half + 1)
        node -= half[row]
        scores = node * spacing
        if any(map(np.ndim, arguments)):
            values = family.at_scores(scores, at(arguments, row))
        else:  # quantiles are dear
            most = int(half.max(initial=0))
            values = family.at_scores(np.arange(-most, most + 1) * spacing, arguments)[node + most]
        return row, values, np.log(spacing / np.sqrt(2 * np.pi)) - scores**2 / 2, 2.0 - node % 2 * 2

    def weigh(self, rows: Rows, step: Step, operands: list[Floats]) -> Rows:
        if step.kind == "observe":
            return self._observe(rows, step, operands)
        holds = by_row(operands[0], rows) != 0
        logs = np.where(holds, rows.log_weight, -np.inf)
        if step.kind == "require":
            return rows.taken(holds)
        group, first = grouped(rows.lane, operands[1:])
        before, after = (log_sums(each, group, len(first)) for each in (rows.log_weight, logs))
        rows.log_weight = logs + (before - after)[group]
        return rows.taken(holds)

    def _rescaled(self, rows: Rows) -> Rows:
        """So that each lane's weights add up to 1 again. Rows that no longer matter are dropped."""
        totals = log_sums(rows.log_weight, rows.lane, len(self._steps))
        rows.log_weight = rows.log_weight - totals[rows.lane]
        for lane in np.flatnonzero(~np.isfinite(totals)):
            self._fault(int(lane), True, False)
        self._found.log_factors.update(zip(self._steps, totals.tolist(), strict=True))
        if not self._has_left_out:
            return rows
        self._compare(rows, np.exp(rows.log_weight))
        return self._pruned(rows)

    def _pruned(self, rows: Rows) -> Rows:
        rows.crude[:, 0] *= rows.log_weight > _MARGIN - self._accuracy.depth
        return rows.taken(rows.log_weight > -self._accuracy.depth)

    def _observe(self, rows: Rows, step: Step, operands: list[Floats]) -> Rows:
        arms, start = [], 1
        for family in step.families:
            end = start + 1 + family.arity
            arms.append(Arm(family, *self.reached(rows, step, family, operands[start:end])))
            start = end
        seen = np.array([each.numbers[0] for each in self._steps])
        largest = np.array([self._largest[each.origin.start] for each in self._steps], float)
        found, likelihood, terms = predict(rows, arms, seen, largest, self._most_rows)
        self._found.of.update(zip(self._steps, found, strict=True))
        if self._has_left_out:
            self._compare(rows, np.exp(rows.log_weight) * (terms + _TOLERANCE**2))
        rows.log_weight = rows.log_weight + likelihood
        return rows.taken(rows.log_weight > -np.inf)

    def _compare(self, rows: Rows, terms: Array) -> None:
        """Notes the lanes in which the cruder approximations give another sum of the terms."""
        whole = np.bincount(rows.lane, terms)
        shallow, coarse = (
            np.abs(np.bincount(rows.lane, terms * crude) - whole) > _TOLERANCE * whole
            for crude in rows.crude.T
        )
        for lane in np.flatnonzero(shallow | coarse):
            self._fault(int(lane), bool(shallow[lane]), bool(coarse[lane]))

    def _fault(self, lane: int, is_shallow: bool, is_coarse: bool) -> None:
        if lane in self._faults:
            return
        depth, spacing = self._accuracy
        deeper, finer = (4, 4) if self._size < _FEW_ROWS else (1.5, 2)
        self._faults[lane] = better = _Accuracy(
            depth * deeper**is_shallow, spacing / finer**is_coarse
        )
        origin = self._steps[lane].origin
        if not self._has_left_out:
            message = "This observation is impossible, given those before it."
            raise InferenceError("impossible-observation", message, origin)
        if better.depth > _DEEPEST or better.spacing < _FINEST:
            raise _UnresolvedError

    def run_pass(self, rows: Rows, loop: Loop) -> Rows:
        if loop not in self._passes:
            self._passes[loop] = 0, moves_of(loop.body, loop.heads, set(loop.ends))
        (count, moves), steps = self._passes[loop], loop.body
        self._passes[loop], self._has_left_out = (count + 1, moves), True
        if count == _MOST_PASSES:
            message = f"This loop may not have ended after {_MOST_PASSES:,} passes."
            raise InferenceError("cannot-assess", message, steps[-1].origin)
        rows = self._pruned(rows)
        for step, move in zip(steps, moves, strict=True):
            rows = self._move(rows, [step], move)
        return carried_over(rows, loop).merged()


def _split(bundle: _Bundle, moves: Sequence[Move | None]) -> list[tuple[Move, _Bundle]]:
    """The lanes by their next move. Those that have none are left out."""
    lanes: defaultdict[Move | None, list[int]] = defaultdict(list)
    for lane, move in enumerate(moves):
        lanes[move].append(lane)
    if len(lanes) == 1:
        return [] if moves[0] is None else [(moves[0], bundle)]
    shares = []
    for move, chosen in lanes.items():
        if move is not None:
            renumbered = np.full(len(moves), -1)
            renumbered[chosen] = np.arange(len(chosen))
            rows = bundle.rows.taken(np.flatnonzero(renumbered[bundle.rows.lane] >= 0))
            rows.lane = renumbered[rows.lane]
            shares.append((move, _Bundle([bundle.parts[lane] for lane in chosen], rows)))
    return shares


def _united(shares: Sequence[_Bundle]) -> _Bundle:
    parts: list[int] = []
    shifted = []
    for share in shares:
        shifted.append(replace(share.rows, lane=share.rows.lane + len(parts)))
        parts += share.parts
    return _Bundle(parts, joined(shifted))
