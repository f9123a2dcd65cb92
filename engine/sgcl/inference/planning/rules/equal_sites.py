"""The rule for n equal sites: times f^n, where f is the function that one of them multiplies by.

In the power basis a product of functions adds their orders and the exponents of their points. So
a row is a vector of integers, and if the rows of f lie on a line, f = g·Σ_t c_t·h^t, then

    f^n = g^n·Σ_t (the coefficient of z^t in (Σ_t c_t·z^t)^n)·h^t,

and multiplying a table by it is one convolution along h.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import filterfalse
from math import gcd, lcm
from typing import NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import LARGEST, Ints, distinct, greatest, group_columns, least
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.formulas import Formula, Real, total
from sgcl.inference.cost import timings
from sgcl.inference.lowering.steps import EqualSites, Step
from sgcl.inference.planning.bases import union
from sgcl.inference.planning.order_vectors import OrderVectors
from sgcl.inference.planning.table import Table, is_complement
from sgcl.inference.planning.tape import Tape
from sgcl.inference.planning.value_tests import among

_LARGEST_KEY = 1 << 40  # leaves room to multiply by a position on a line
_MOST_CASES = 256  # of the shared variables that are by value, each with a power of its own
_SPARSEST = 4  # places on the line for each row of f
_ALONG = "#along"

Block: TypeAlias = Callable[[Sequence[Step], Table], Table]
_Unit: TypeAlias = tuple[int, Formula | None]  # an atom, and a term of its exponent


def repeated(table: Table, step: EqualSites, block: Block) -> Table:
    side = Tape(table.tape.points, table.tape.budget)
    site = block(step.body, Table.unit(side, lambda n: n.integers(np.ones(1, np.bool_)))).compact()
    if not site.size:
        return Table.empty(table.tape)
    found = _by_cases(table, site, step)
    if found is not None:
        return found
    for _ in table.tape.budget.passes(step.times, lambda: table.size):  # noqa: B023
        table = block(step.body, table.compact())
    return table


def _by_cases(table: Table, site: Table, step: EqualSites) -> Table | None:
    """(Σ_v [V = v]·f_v)^n is Σ_v [V = v]·f_v^n. None where there is no short cut."""
    valued = [name for name in site.names if site.all_by_value(name)]
    others = [name for name in site.names if name not in valued]
    for name in filterfalse(is_complement, others):
        if any(each.by_value(name).any() or each.in_binomials(name) for each in (table, site)):
            return None
    values = np.array([site.orders(name) for name in valued]).reshape(len(valued), site.size)
    examples, cases = group_columns(values) if valued else (np.zeros(1, int), np.zeros(site.size))
    if len(examples) > _MOST_CASES:
        return None
    factors = [site.where(cases == case).marked() for case in range(len(examples))]
    parts = []
    for example, factor in zip(examples.tolist(), factors, strict=True):
        rows = table
        for name, value in zip(valued, values[:, example].tolist(), strict=True):
            rows = among(rows, name, (value,), step.supports[name], True).compact()
        found = _times_power(rows, factor, others, step.times) if rows.size else rows
        if found is None:
            return None
        parts.append(found)
    return union(parts)


class _Exponents:
    """Writes one variable's points as vectors of integers, in which a product is a sum."""

    def __init__(self, tape: Tape, points: Ints) -> None:
        self._registry = tape.points
        self._points = distinct(points)[0]
        listed = [self._of(point) for point in self._points.tolist()]
        self.units = list(dict.fromkeys(unit for each in listed for unit in each))
        shares = [[each.get(unit, 0) for each in listed] for unit in self.units]
        self._scales = [lcm(*(share.denominator for share in line)) for line in shares]
        self._vectors = [
            [share.numerator * (scale // share.denominator) for share in line]
            for line, scale in zip(shares, self._scales, strict=True)
        ]
        # Naming a point is slow, and each kind of site reaches much the same ones.
        key = "points", tape.points, *self.units, *self._scales
        self._named: dict[tuple[int, ...], int] = tape.budget.shared.setdefault(key, {})
        self.largest = max((abs(entry) for line in self._vectors for entry in line), default=0)

    def _of(self, point: int) -> dict[_Unit, Fraction | int]:
        found: dict[_Unit, Fraction | int] = {}
        for atom, exponent in self._registry.factors[point]:
            if not isinstance(exponent, Formula):
                found[atom, None] = exponent
            elif exponent.operation == "sum":
                found |= {(atom, term): share for term, share in exponent.terms}
                found[atom, None] = exponent.numbers[0]
            else:
                found[atom, exponent] = 1
        return found

    def vectors(self, points: Ints) -> list[Ints]:
        places = self._points.searchsorted(points)
        return [np.array(line)[places] for line in self._vectors]

    def points(self, vectors: Ints) -> Ints | int:
        if not self.units:
            return 0
        examples, places = group_columns(vectors)
        named, listed = self._named, list(map(tuple, vectors[:, examples].T.tolist()))
        named |= {vector: self._point(vector) for vector in listed if vector not in named}
        return np.array([named[vector] for vector in listed])[places]

    def _point(self, vector: Sequence[int]) -> int:
        exponents: dict[int, Real | int] = {}
        for (atom, term), entry, scale in zip(self.units, vector, self._scales, strict=True):
            share = Fraction(entry, scale)
            part = share if term is None else total([(term, share)])
            exponents[atom] = exponents[atom] + part if atom in exponents else part
        return self._registry.named(tuple(sorted(pair for pair in exponents.items() if pair[1])))


class _Line(NamedTuple):
    start: Ints
    stride: Ints
    places: Ints  # of each row


def _line_through(keys: Ints) -> _Line | None:
    offsets = keys - keys[:, :1]
    direction = offsets[:, -1] // max(gcd(*offsets[:, -1].tolist()), 1)
    if not direction.any():
        return _Line(keys[:, 0], direction, np.zeros(1, np.int64))
    pivot = abs(direction).argmax()
    places = offsets[pivot] // direction[pivot]
    if (direction[:, None] * places != offsets).any():
        return None
    start, spacing = keys[:, places.argmin()], gcd(*places.tolist())
    places = (places - least(places)) // spacing
    dense = greatest(places) <= _SPARSEST * len(places)
    return _Line(start, direction * spacing, places) if dense else None


def _times_power(table: Table, factor: Table, names: Sequence[str], times: int) -> Table | None:
    exponents = [
        _Exponents(table.tape, np.concatenate((table.points(name), factor.points(name))))
        for name in names
    ]
    reach = [*(each.largest for each in exponents), *(greatest(factor.orders(n)) for n in names)]
    if max(reach, default=0) * times > _LARGEST_KEY:
        return None

    def vectors(rows: Table) -> Ints:
        lines = [
            line
            for name, each in zip(names, exponents, strict=True)
            for line in (rows.orders(name), *each.vectors(rows.points(name)))
        ]
        return np.array(lines, np.int64).reshape(len(lines), rows.size)

    if (line := _line_through(vectors(factor))) is None:
        return None
    keys, rest = vectors(table), table
    for name in names:
        rest = rest.without(name, one_to_one=True)
    if factor.size == 1:
        rest = rest.scaled(lambda n: n.power(factor.tape.weights(n, factor.node), times), False)
    elif greatest(abs(keys)) * greatest(abs(line.stride)) > LARGEST:
        return None
    else:
        rest, keys = _convolved(rest, keys, factor, line, times)
    keys += times * line.start[:, None]
    place = 0
    for name, each in zip(names, exponents, strict=True):
        points = each.points(keys[place + 1 : place + 1 + len(each.units)])
        rest = rest.rekeyed(name, points, keys[place], name in table.powers | factor.powers)
        place += 1 + len(each.units)
    return rest


def _convolved(
    table: Table, keys: Ints, factor: Table, line: _Line, times: int
) -> tuple[Table, Ints]:
    """The keys are taken apart into a place along the line's direction, and what stays."""
    steps = abs(line.stride)
    pivot = np.where(steps > 0, steps, LARGEST).argmin()
    places = keys[pivot] // line.stride[pivot]
    places -= least(places)
    stays = keys - line.stride[:, None] * places
    examples, kinds = group_columns(stays)
    stays, width = stays[:, examples], greatest(line.places) + 1
    length = times * (width - 1) + 1
    table.reserve(length)
    table.tape.budget.spend(*timings.convolving(2 * length, length))

    def power(numbers: Numbers) -> Array:
        weights = factor.tape.weights(numbers, factor.node)
        found = site = numbers.scatter(weights, line.places, width, 1).reshape(1, width)
        for bit in bin(times)[3:]:
            found = numbers.convolve(found, found, 0, 2 * found.shape[1] - 1)
            if bit == "1":
                found = numbers.convolve(found, site, 0, found.shape[1] + width - 1)
        return found

    along = OrderVectors(table.rekeyed(_ALONG, kinds, places), _ALONG)
    table = along.convolved(power, range(length), 0, LARGEST)
    keys = stays[:, table.points(_ALONG)] + line.stride[:, None] * table.orders(_ALONG)
    return table.without(_ALONG, one_to_one=True), keys
