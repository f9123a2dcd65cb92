"""An arithmetic that computes nothing: running a plan in it adds the plan to a circuit.

Its arrays hold monomials, so indexing and products only rearrange them. Sums make new nodes, and
whatever reads no parameter is worked out here, once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln

from sgcl.arithmetic.floats import Floats as FloatNumbers
from sgcl.arithmetic.indices import Ints, Mask, distinct
from sgcl.arithmetic.interface import Array, Numbers, Triangle
from sgcl.arithmetic.points import ZERO, Atom, Points
from sgcl.arithmetic.scalars import BallScalars, ImpreciseError, Scalar
from sgcl.estimation.circuits.builder import Node
from sgcl.estimation.circuits.functions import Floats, log_rising
from sgcl.estimation.circuits.layers import FACTORS, LOG, NEGATIVE, widened
from sgcl.estimation.circuits.scalars import FormulaNodes, TracedScalars
from sgcl.formulas import Formula, Real
from sgcl.inference.cost.budget import Budget

_WIDEST = FACTORS + 2 * 8  # a product of more than eight factors gets a node of its own
_MOST_RECALLED = 40  # atoms; a longer chain makes its nodes one by one, to spare the stack
_SMALL_TRIANGLE = 2000  # entries; a larger one is seldom asked for again
_FEW_TERMS = 12  # a convolution of so few is cheaper as plain sums
_BYTES_PER_FLOAT = 40  # while the builder sorts and copies it


class Traced:
    """An array of monomials. `depth` is that of its deepest node."""

    __slots__ = ("depth", "numbers", "packed", "signed")

    def __init__(self, numbers: Tracing, packed: Floats, depth: int = 0, signed: bool = False):
        self.numbers, self.packed, self.depth, self.signed = numbers, packed, depth, signed

    def _with(self, packed: Floats) -> Traced:
        return Traced(self.numbers, packed, self.depth, self.signed)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.packed.shape[:-1]

    @property
    def present(self) -> Mask:
        """Where it is not sure to be 0."""
        return self.packed[..., LOG] > -np.inf

    def __getitem__(self, index: Any) -> Traced:
        if index is Ellipsis or (type(index) is tuple and any(i is Ellipsis for i in index)):
            index = (*(index if type(index) is tuple else [index]), slice(None))
        return self._with(self.packed[index])

    def reshape(self, *shape: int) -> Traced:
        return self._with(self.packed.reshape(*shape, self.packed.shape[-1]))

    @property
    def T(self) -> Traced:
        axes = self.packed.ndim - 1
        return self._with(self.packed.transpose(*range(axes - 1, -1, -1), axes))

    def __mul__(self, other: Traced) -> Traced:
        if self.packed.shape[-1] < other.packed.shape[-1]:
            self, other = other, self
        if self.packed.shape[-1] + other.packed.shape[-1] - FACTORS > _WIDEST:
            return self.numbers.as_nodes(self) * other
        first, second = self.packed, other.packed
        constants, width = first[..., :FACTORS] + second[..., :FACTORS], first.shape[-1]
        shape = (*constants.shape[:-1], width + second.shape[-1] - FACTORS)
        self.numbers.reserve(constants.size // FACTORS * shape[-1])
        packed = np.empty(shape)
        packed[..., :FACTORS] = constants
        packed[..., FACTORS:width] = first[..., FACTORS:]
        packed[..., width:] = second[..., FACTORS:]
        return Traced(
            self.numbers, packed, max(self.depth, other.depth), self.signed or other.signed
        )

    def __add__(self, other: Traced) -> Traced:
        shape = self.shape
        parts = [self, other]
        if shape != other.shape:
            shape = np.broadcast_shapes(shape, other.shape)
            parts = [
                p._with(np.broadcast_to(p.packed, (*shape, p.packed.shape[-1]))) for p in parts
            ]
        terms = self.numbers.concatenate([part.reshape(-1) for part in parts])
        size = terms.shape[0] // 2
        return self.numbers.scatter(terms, np.arange(2 * size) % size, size, 2).reshape(*shape)


class _RecallingScalars(TracedScalars):
    """The plans of a survey's sites come to the same points, whose formulas are slow to make."""

    def _recalled(self, key: Hashable, make: Callable[[], Real]) -> Real:
        if len(self._points.atoms) > _MOST_RECALLED:
            return make()
        known = self._nodes.builder.recalled
        if key not in known:
            known[key] = make()
        found: Real = known[key]
        return found

    def _of_point(self, name: str, point: int, make: Callable[[int], Real]) -> Real:
        if point == ZERO:
            return make(point)
        return self._recalled((name, self.log(point)), lambda: make(point))

    def value(self, point: int) -> Real:
        return self._of_point("value", point, super().value)

    def deficit(self, point: int) -> Real:
        return self._of_point("deficit", point, super().deficit)

    def _atom_log(self, atom: Atom) -> Real:
        make: Callable[[], Real] = partial(super()._atom_log, atom)
        if atom.kind == "computed" or atom.inner == ZERO:
            return make()
        return self._recalled((atom.kind, atom.parameter, self.log(atom.inner)), make)


class Tracing(Numbers):
    def __init__(
        self, points: Points, nodes: FormulaNodes, placed: Callable[[Real], Real], budget: Budget
    ) -> None:
        super().__init__(_RecallingScalars(points, nodes, placed))
        self._points, self._nodes, self._builder = points, nodes, nodes.builder
        self._budget = budget

    def reserve(self, floats: int) -> None:
        """Before making so many more."""
        if (total := floats + self._builder.floats) > 100_000:
            self._budget.reserve(total, _BYTES_PER_FLOAT)

    def read(self, compute: Callable[[Numbers], Array]) -> list[Scalar]:
        raise ImpreciseError  # there are no numbers yet

    def _constants(self, logs: Any) -> Traced:
        packed = np.zeros((*np.shape(logs), FACTORS))
        packed[..., LOG] = logs
        return Traced(self, packed)

    def _of_rows(self, rows: Ints, places: Ints, size: int, depth: int, signed: bool) -> Traced:
        packed = np.zeros((size, FACTORS + 2))
        if len(places) < size:
            packed[:, LOG] = -np.inf
            packed[places, LOG] = 0
        packed[places, FACTORS], packed[places, FACTORS + 1] = rows, 1
        return Traced(self, packed, depth, signed)

    def as_nodes(self, array: Traced) -> Traced:
        """The same numbers, each a single node."""
        flat = array.reshape(-1)
        places = flat.present.nonzero()[0]
        if not len(places):
            return self._constants(np.full(array.shape, -np.inf))
        depth, count = array.depth + 1, len(places)
        rows = self._builder.sums(flat.packed[places], np.arange(count), count, depth, array.signed)
        return self._of_rows(rows, places, flat.shape[0], depth, array.signed).reshape(*array.shape)

    def array(self, scalars: Sequence[Real]) -> Traced:
        lines, depth = [], 0
        for scalar in scalars:
            constant, terms = self._nodes.log(scalar)
            if len(terms) > 2:
                terms = [(self._builder.linear(0.0, terms, shared=False), 1.0)]
            line = [constant, 0.0]
            for node, coefficient in terms:
                line += node.row, coefficient
                depth = max(depth, node.depth)
            lines.append(line)
        width = max(map(len, lines))
        return Traced(self, np.array([line + [0.0] * (width - len(line)) for line in lines]), depth)

    def integers(self, values: Ints | Mask) -> Traced:
        return self._constants(np.log(values.astype(np.float64)))

    def signs(self, negative: Mask) -> Traced:
        packed = np.zeros((*negative.shape, FACTORS))
        packed[..., NEGATIVE] = negative
        return Traced(self, packed, signed=True)

    def powers(self, bases: Sequence[Real], which: Ints | int, exponents: Ints) -> Traced:
        chosen = self.array(bases)[which]
        packed = chosen.packed * exponents[..., None]
        packed[..., FACTORS::2] = chosen.packed[..., FACTORS::2]
        if not chosen.present.all():  # 0^0 is 1
            packed[..., LOG] = np.where(exponents == 0, 0.0, packed[..., LOG])
        return Traced(self, packed, chosen.depth)

    def factorials(self, values: Ints) -> Traced:
        return self._constants(gammaln(values + 1))

    def inverse_factorials(self, values: Ints) -> Traced:
        return self._constants(-gammaln(np.maximum(values + 1, 0)))

    def rising(self, first: Real | int, counts: Ints) -> Traced:
        if isinstance(first, Formula):
            found, places = distinct(counts)
            return self.array([self.scalars.rising(first, n) for n in found.tolist()])[places]
        logs = log_rising(np.float64(first), counts) if first else np.full(counts.shape, -np.inf)
        return self._constants(np.where(counts == 0, 0.0, logs))

    def running_products(self, first: Real | int, step: int, count: int) -> Traced:
        counts = np.arange(count)
        if step == 1:
            return self.rising(first, counts)
        if isinstance(first, Formula):
            raise ImpreciseError
        logs = np.log(np.maximum(float(first) + step * counts[:-1], 0))
        return self._constants(np.concatenate(([0.0], logs.cumsum())))

    def is_zero(self, array: Traced) -> bool:
        return not array.present.any()

    def reciprocal(self, array: Traced) -> Traced:
        if array.signed:  # dropping its signs would no longer bound the error
            raise ImpreciseError
        packed = array.packed.copy()
        packed[..., LOG] *= -1
        packed[..., FACTORS + 1 :: 2] *= -1
        return Traced(self, packed, array.depth)

    def complement(self, chances: Traced) -> Traced:
        """It is taken as a function of its own, whose result has no sign and may be divided by."""
        if chances.signed:
            raise ImpreciseError
        rows, depth = self.rows_of(chances.reshape(-1)).tolist(), chances.depth + 1
        packed = np.zeros((len(rows), FACTORS + 2))
        for place, row in enumerate(rows):
            if row:
                rest = self._builder.function("log_rest", [Node(row, depth)], shared=False)
                packed[place, FACTORS:] = rest.row, 1
        return Traced(self, packed, depth + 1).reshape(*chances.shape)

    def concatenate(self, arrays: Sequence[Traced]) -> Traced:
        width = max([each.packed.shape[-1] for each in arrays])
        packed = np.concatenate([widened(each.packed, width) for each in arrays])
        return Traced(self, packed, max([e.depth for e in arrays]), any(e.signed for e in arrays))

    def scatter(self, vector: Traced, places: Ints, size: int, terms: int) -> Traced:
        packed, present = vector.packed, vector.present
        if not present.all():
            packed, places = packed[present], places[present]
        if not len(places):
            return self._constants(np.full(size, -np.inf))
        found, which = distinct(places)
        if len(found) == len(places):
            alone = np.zeros((size, packed.shape[-1]))
            alone[:, LOG] = -np.inf
            alone[places] = packed
            return Traced(self, alone, vector.depth, vector.signed)
        if packed.shape[-1] == FACTORS and not vector.signed:
            logs = np.full(size, -np.inf)
            np.logaddexp.at(logs, places, packed[:, LOG])
            return self._constants(logs)
        depth = vector.depth + 1
        rows = self._builder.sums(packed, which, len(found), depth, vector.signed)
        return self._of_rows(rows, found, size, depth, vector.signed)

    def total(self, vector: Traced) -> Traced:
        return self.scatter(vector, np.zeros(vector.shape[0], np.int64), 1, vector.shape[0])

    def matmul(self, first: Traced, second: Traced) -> Traced:
        (count, inner), width = first.shape, second.shape[1]
        self.reserve(count * inner * width // 4)
        row, middle, column = (first.present[:, :, None] & second.present).nonzero()
        terms = (
            self._narrow(first, width)[row, middle] * self._narrow(second, count)[middle, column]
        )
        return self.scatter(terms, row * width + column, count * width, inner).reshape(count, width)

    def _narrow(self, array: Traced, uses: int) -> Traced:
        """Entries that are used many times are better multiplied out first."""
        return self.as_nodes(array) if uses > 3 and array.packed.shape[-1] > FACTORS + 2 else array

    def convolve(self, first: Traced, second: Traced, start: int, stop: int) -> Traced:
        if first.shape[1] < second.shape[1]:
            first, second = second, first
        count, length = max(first.shape[0], second.shape[0]), stop - start
        everyone = np.arange(count)
        first, second = (each[everyone % each.shape[0]] for each in (first, second))
        left, right = first.present, second.present
        constant = first.packed.shape[-1] == second.packed.shape[-1] == FACTORS
        small = left.shape[1] * right.shape[1] <= (100_000 // count if constant else _FEW_TERMS)
        if small or min(right.shape[1], length) == 1:
            line, place, other = np.indices((count, length, right.shape[1])).reshape(3, -1)
            own = start + place - other
            kept = (own >= 0) & (own < left.shape[1])
            line, place, own, other = line[kept], place[kept], own[kept], other[kept]
            terms = first[line, own] * second[line, other]
            sums = self.scatter(terms, line * length + place, count * length, right.shape[1])
            return sums.reshape(count, length)
        alive = np.flatnonzero(left.any(axis=1) & right.any(axis=1))
        reached = np.zeros((len(alive), left.shape[1] + right.shape[1] - 1), np.bool_)
        full = left[alive].all(axis=1) & right[alive].all(axis=1)
        reached[full] = True
        for number in np.flatnonzero(~full):
            reached[number] = np.convolve(1.0 * left[alive[number]], right[alive[number]]) > 0
        lines, places = reached[:, max(start, 0) : max(stop, 0)].nonzero()
        if not len(lines):
            return self._constants(np.full((count, length), -np.inf))
        places += max(start, 0)
        depth, signed = max(first.depth, second.depth) + 1, first.signed or second.signed
        operands = first.packed[alive], second.packed[alive]
        rows = self._builder.convolution(operands, lines, places, depth, signed)
        cells = alive[lines] * length + places - start
        return self._of_rows(rows, cells, count * length, depth, signed).reshape(count, length)

    def triangle(self, triangle: Triangle, rows: Ints, width: int) -> Traced:
        key, known = (triangle, rows.shape, rows.tobytes(), width), self._builder.recalled
        if (logs := known.get(key)) is None:
            found = FloatNumbers(BallScalars(self._points)).triangle(triangle, rows, width)
            logs = np.log(found.mantissa) + found.exponent * np.log(2)
            known.update({key: logs} if logs.size < _SMALL_TRIANGLE else {})
        return self._constants(logs)

    def rows_of(self, vector: Traced) -> Ints:
        """The row that holds each entry's log, or 0 for an entry that is sure to be 0."""
        made = self.as_nodes(vector)
        return np.where(made.present, made.packed[:, -2], 0).astype(np.int64)
