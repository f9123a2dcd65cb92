"""Plans one pass of a loop for all its states at once, which gives the entries of its matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ZERO
from sgcl.inference.loops.sparse import zeros
from sgcl.inference.lowering.steps import Probe, Step
from sgcl.inference.planning.loops.counters import Counter, in_additive_basis, in_usual_basis
from sgcl.inference.planning.loops.states import States, not_solvable
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Operation, Tape

_TARGET = "#target"  # no step reads it, so each row remembers the state that it came from


class Walker(NamedTuple):
    """What the rules for loops need of the planner."""

    block: Callable[[Sequence[Step], Table], Table]
    unprobed_block: Callable[[Sequence[Step], Table], Table]  # passes over all probes
    at_probe: Callable[[Probe, Table], Table] | None  # None within an unprobed block


class Linear(Operation):
    """A map that is given as a function of the numbers, a vector and whether to transpose."""

    __slots__ = ("_apply",)

    def __init__(self, apply: Callable[[Numbers, Array, bool], Array]) -> None:
        self._apply = apply

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        return self._apply(numbers, weights[0], False)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        return (self._apply(numbers, values, True),)


class _OneWay(Operation):
    """Lets the weights through, or else the values. It is not its own transpose, on purpose."""

    __slots__ = ("_passes_weights",)

    def __init__(self, passes_weights: bool) -> None:
        self._passes_weights = passes_weights

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        return weights[0] if self._passes_weights else zeros(numbers, *weights[0].shape)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        return (zeros(numbers, *values.shape) if self._passes_weights else values,)


def one_way(table: Table, passes_weights: bool) -> Table:
    if not table.size:
        return table
    return table.through(_OneWay(passes_weights), table.keys, table.distinct)


class Weights:
    """Those of a table on a tape of its own, worked out once in each arithmetic."""

    def __init__(self, table: Table) -> None:
        self._table = table.marked()

    def of(self, numbers: Numbers) -> Array:
        return numbers.remember(self, lambda: self._swept(numbers))

    def _swept(self, numbers: Numbers) -> Array:
        table = self._table
        if not table.size:
            return zeros(numbers, 1)
        weights = table.tape.weights(numbers, table.node)
        table.tape.forget()
        return weights


class Moves(NamedTuple):
    """The entries of one pass. No two agree on source, target and shifts."""

    sources: Ints
    targets: Ints
    shifts: Ints  # how far the order of each counter falls
    weights: Weights

    @property
    def unshifted(self) -> Mask:
        mask: Mask = self.shifts.sum(axis=0) == 0
        return mask


def before_one_pass(
    tape: Tape, body: Sequence[Step], states: States, counters: tuple[Counter, ...], walker: Walker
) -> Table:
    """Takes a row for each state, with each counter at its top order, back through the body."""
    table = states.source(Tape(tape.points, tape.budget))
    table = table.rekeyed(_TARGET, ZERO, np.arange(states.count))
    for name, point, top, real in counters:
        table = table.rekeyed(name, point, top, powers=real)
    place = tape.budget.place
    table = walker.unprobed_block(body, in_usual_basis(table, counters))
    tape.budget.place = place
    return table.compact()


def also_read(table: Table, states: States, counters: tuple[Counter, ...]) -> list[str]:
    """The variables that the pass turned out to depend on, beyond those that it was given."""
    known = {_TARGET, *states.names, *(counter.name for counter in counters)}
    return [name for name in table.names if name not in known] if table.size else []


def moves_of(table: Table, states: States, counters: tuple[Counter, ...]) -> Moves:
    """From what `before_one_pass` gave, once it is by state."""
    budget = table.tape.budget
    if strays := also_read(table, states, counters):
        raise not_solvable(strays[0], budget)
    for name, point, top, real in counters:
        if ((table.points(name) != point) | (table.orders(name) > top)).any():
            raise not_solvable(name, budget)
        table = in_additive_basis(table, name, real)
    table = table.compact()
    shifts = np.array([each.top - table.orders(each.name) for each in counters], np.int64)
    shifts = shifts.reshape(len(counters), table.size)
    return Moves(states.numbers(table), table.orders(_TARGET), shifts, Weights(table))
