"""The rows at one probe, and the sums of weights times values that they give."""

from fractions import Fraction
from functools import partial
from math import isfinite
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.indices import Ints, distinct, greatest, least
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import Scalar
from sgcl.inference.planning.table import NO_NODE, Table

MOMENTS = 5  # from the total mass to the fourth power


class Rows(NamedTuple):
    """One table's node holds the weights, and the other's the values."""

    weighted: Table
    valued: Table

    def weights(self, numbers: Numbers) -> Array:
        return self.weighted.tape.weights(numbers, self.weighted.node)

    def values(self, numbers: Numbers) -> Array | None:
        return self.valued.tape.values(numbers, self.valued.node)


def total_mass(numbers: Numbers, rows: Rows) -> Scalar:
    if rows.values(numbers) is None:
        return numbers.read_scalars.of(0)
    return numbers.read(
        lambda arithmetic: arithmetic.total(rows.weights(arithmetic) * rows.values(arithmetic))
    )[0]


def masses_by_value(
    numbers: Numbers, rows: Rows, name: str, wanted: range | None = None
) -> dict[int | Fraction, Scalar]:
    """P(X = x) times the evidence is the sum of weight times value over the rows of x."""
    orders = rows.weighted.orders(name)
    chosen: Ints | slice = slice(None)
    if wanted is not None:
        chosen = ((wanted.start <= orders) & (orders < wanted.stop)).nonzero()[0]
    if rows.values(numbers) is None or not orders[chosen].size:
        return {}
    values, places = distinct(orders[chosen])
    terms = greatest(np.bincount(places))

    def sums(arithmetic: Numbers) -> Array:
        products = rows.weights(arithmetic) * rows.values(arithmetic)
        return arithmetic.scatter(products[chosen], places, len(values), terms)

    return dict(zip(values.tolist(), numbers.read(sums), strict=True))


def centred_sums(numbers: Numbers, rows: Rows, name: str) -> tuple[list[Scalar], int]:
    """Of rows by value: the mass times E[(X − c)^j], and c, which is a whole number near the mean.

    The values below c and those above it are summed apart, so that the arrays subtract nothing.
    """
    values = rows.weighted.orders(name)

    def sums(distances: Ints, powers: int, arithmetic: Numbers) -> Array:
        masses, found = rows.weights(arithmetic) * rows.values(arithmetic), []
        for side in (distances >= 0, distances < 0):
            chosen = side.nonzero()[0]
            if not len(chosen):
                found += [arithmetic.integers(np.zeros(1, np.bool_))] * powers
                continue
            terms, sizes = masses[chosen], arithmetic.integers(np.abs(distances[chosen]))
            for _ in range(powers):
                found.append(arithmetic.total(terms))
                terms = terms * sizes
        return arithmetic.concatenate(found)

    total, first, _, _ = numbers.read(partial(sums, values, 2))
    mean = float(arb(first / total))
    centre = min(max(round(mean), least(values)), greatest(values)) if isfinite(mean) else 0
    found = numbers.read(partial(sums, values - centre, MOMENTS))
    pairs = enumerate(zip(found[:MOMENTS], found[MOMENTS:], strict=True))
    return [above + (-1) ** power * below for power, (above, below) in pairs], centre


def with_moment_orders(table: Table, name: str) -> Table:
    """Each row, followed by those of the variable's next four orders."""
    if not table.has_basis(name):
        table = table.rekeyed(name, powers=True)
    table.reserve(MOMENTS * table.size)
    keys = table.keys.repeat(MOMENTS, axis=1)
    orders = keys[2 * table.names.index(name) + 1].reshape(-1, MOMENTS)
    orders += ~table.by_value(name)[:, None] * np.arange(MOMENTS)
    return Table(table.tape, NO_NODE, keys, table.names, table.powers, distinct=False)


def power_sums(numbers: Numbers, rows: Rows, name: str) -> tuple[list[Scalar], float]:
    """The mass times E[X^j], from the values of `with_moment_orders`, and an error left out.

    An error in the weights only tilts the likelihood. Left in, it would seem to grow when the
    moments are centred.
    """
    if rows.values(numbers) is None:
        return [numbers.read_scalars.of(0)] * MOMENTS, 0.0

    def sums(arithmetic: Numbers) -> Array:
        weights, values = (
            arithmetic.set_error_aside(rows.weights(arithmetic))[0],
            rows.values(arithmetic),
        )
        assert values is not None
        columns = _times_powers(arithmetic, rows.valued, name, values.reshape(-1, MOMENTS))
        return arithmetic.concatenate([arithmetic.total(weights * column) for column in columns])

    return numbers.read(sums), numbers.set_error_aside(rows.weights(numbers))[1]


def _times_powers(numbers: Numbers, table: Table, name: str, values: Array) -> list[Array]:
    """X · f_k is f_(k+1) in powers, k · f_k by value, and k · f_k + (k + 1) w · f_(k+1) else."""
    by_value = table.by_value(name).reshape(-1, MOMENTS)
    if name in table.powers and not by_value.any():
        return [values[:, power] for power in range(MOMENTS)]
    orders = table.orders(name).reshape(-1, MOMENTS)
    if name in table.powers:
        same, following = numbers.integers(orders * by_value), numbers.integers(~by_value)
    else:
        points = numbers.each(table.points(name)[::MOMENTS, None], numbers.scalars.value)
        same, following = numbers.integers(orders), numbers.integers(orders + 1) * points
    columns = [values[:, 0]]
    for width in range(MOMENTS - 1, 0, -1):
        values = same[:, :width] * values[:, :width] + following[:, :width] * values[:, 1:]
        columns.append(values[:, 0])
    return columns
