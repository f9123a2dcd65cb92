"""The rule for `loop N`, where N has no bound and each pass adds fresh draws to counters.

On the rows of one point, a pass is g + h: the number g keeps the orders, and the series h lowers
them. So N passes are Σ C(N, j)·g^(N − j)·h^j, which ends where h^j has no order left to lower.
The factor of h^j is the row of N with the point g and the order j.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from sgcl.arithmetic.indices import Mask, least, listed
from sgcl.arithmetic.points import ONE, ZERO, Points
from sgcl.arithmetic.scalars import (
    BallScalars,
    IrrationalError,
    OversizeError,
    RationalScalars,
    Scalar,
    Scalars,
    is_zero,
)
from sgcl.formulas import Formula, Real
from sgcl.inference.loops.powers import Powers
from sgcl.inference.loops.recurrence import Cells
from sgcl.inference.loops.scalar_arrays import ScalarArrays
from sgcl.inference.lowering.steps import Names, Repetition
from sgcl.inference.planning.bases import highest, union
from sgcl.inference.planning.loops.counters import Counter, Group, groups, in_usual_basis
from sgcl.inference.planning.loops.passes import (
    Linear,
    Moves,
    Walker,
    before_one_pass,
    moves_of,
    one_way,
)
from sgcl.inference.planning.loops.states import States, not_solvable
from sgcl.inference.planning.products import product
from sgcl.inference.planning.rules.functions import decremented
from sgcl.inference.planning.table import Table, complement
from sgcl.inference.planning.tape import Tape
from sgcl.inference.planning.value_tests import among
from sgcl.results import InferenceError

_PASSES = "#passes"


def before(after: Table, step: Repetition, walker: Walker) -> Table:
    """Only the rows that need it take the last pass apart, because that takes subtraction."""
    name, support = step.count, step.entry[step.count]
    fresh, plain = after.partition(_reads_any(after, step.sets))
    for each in step.sets:
        plain = plain.without(each, one_to_one=True).without(complement(each), one_to_one=True)
    parts = [product(_powers(plain, step, walker), name, _PASSES, support)]
    if fresh.size:
        parts.append(among(fresh, name, (0,), support, True))
        parts.append(_before_last(walker.unprobed_block(step.body, fresh), step, walker))
    if walker.at_probe is not None and any(inner.probed for inner in step.body):
        # The probes are met in the last pass. It is planned beside the result, and adds nothing.
        ending = after if after.tape.has_weights else Table.empty(after.tape)
        table = walker.block(step.body, one_way(ending, passes_weights=True))
        parts.append(one_way(_before_last(table, step, walker), passes_weights=False))
    return union(parts)


def _reads_any(table: Table, names: Names) -> Mask:
    mask = np.zeros(table.size, np.bool_)
    for name in names:
        mask |= (table.points(name) != ONE) | (table.orders(name) > 0)
        mask |= table.orders(complement(name)) > 0
    return mask


def _before_last(table: Table, step: Repetition, walker: Walker) -> Table:
    """Through N − 1 passes, where N is at least 1."""
    name, support = step.count, step.entry[step.count]
    table.tape.budget.place = step.place
    table = _powers(table.compact(), step, walker)
    if not table.size:
        return table
    table = decremented(table, _PASSES, 1, support._replace(low=max(support.low, 1)))
    table = product(table.compact(), name, _PASSES, support).compact()
    return among(table, name, (0,), support, False)


def _powers(table: Table, step: Repetition, walker: Walker) -> Table:
    """With the number of passes in a column of its own."""
    if table.size and (strays := [name for name in table.names if name in step.sets]):
        raise not_solvable(strays[0], table.tape.budget)
    parts = [_of_group(group, step, walker) for group in groups(table, step.counters)]
    return union([Table.empty(table.tape), *parts]).compact()


def _of_group(group: Group, step: Repetition, walker: Walker) -> Table:
    tape = group.table.tape
    point = _point(tape, step, tuple(each._replace(top=0) for each in group.counters), walker)
    moves = _moves(tape, step, group.counters, walker)
    shifted = (~moves.unshifted).nonzero()[0]
    if not len(shifted):
        return in_usual_basis(group.table, group.counters).rekeyed(_PASSES, point, 0)
    shifts = moves.shifts[:, shifted]
    cells, room = group.wanted(1, step.entry)
    counts = np.minimum(room // least(shifts.sum(axis=0)), highest(step.entry[step.count])) + 1
    if not len(counts):
        return Table.empty(tape)
    group.table.reserve(int(counts.sum(dtype=np.float64)))
    copies, exponents = listed(np.zeros_like(counts), counts)
    cells = Cells(exponents, cells.orders[:, copies], cells.lines[copies])
    given = group.given(np.zeros(group.table.size, np.int64))
    powers = Powers(shifts, group.tops, group.line_count, given, cells, tape.budget)
    operation = Linear(lambda n, *rest: powers.apply(n, moves.weights.of(n)[shifted], *rest))
    keys = np.array([np.full_like(exponents, point), exponents])
    return group.rows(tape.add(operation, (group.table.node,)), cells, (_PASSES,), keys)


def _moves(tape: Tape, step: Repetition, counters: tuple[Counter, ...], walker: Walker) -> Moves:
    if (tape.points, counters) not in step.memo:
        state = States((), {}, {}, tape.budget)
        table = before_one_pass(tape, step.body, state, counters, walker)
        step.memo[tape.points, counters] = moves_of(table, state, counters)
    moves: Moves = step.memo[tape.points, counters]
    return moves


def _point(tape: Tape, step: Repetition, counters: tuple[Counter, ...], walker: Walker) -> int:
    """The point g: the generating function of one pass, at the counters' points."""
    counters = tuple(sorted(each for each in counters if each.point != ONE))
    if step.conserves and not counters:
        return ONE
    key = tape.points, counters, _point
    if key not in step.memo:
        weights = _moves(tape, step, counters, walker).weights

        def value(scalars: Scalars) -> Scalar:
            return weights.of(ScalarArrays(scalars, tape.budget.check_time))[0]

        vanishes = any(each.point == ZERO for each in counters) and _is_zero(value, tape.points)
        step.memo[key] = ZERO if vanishes else tape.points.of_computed(value)
    point: int = step.memo[key]
    return point


class _AnyParameters(BallScalars):
    """Whether a chance is 0 is the same for all values of the parameters within their ranges."""

    def of(self, value: Real | int) -> Scalar:
        is_free = isinstance(value, Formula) and value.parameters
        return super().of(Fraction(1, 3) if is_free else value)


def _is_zero(value: Callable[[Scalars], Scalar], points: Points) -> bool:
    """Balls tell, unless the 0 comes of a subtraction."""
    rough = value(_AnyParameters(points))
    if not (is_zero(rough) or rough > 0):
        with suppress(InferenceError, IrrationalError, OversizeError):
            return is_zero(value(RationalScalars(points)))
    return is_zero(rough)
