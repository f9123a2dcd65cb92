"""Expansion points, named exactly so that paths which reach one point merge.

A point is a number within [0, 1], written as a product of powers of atoms. An atom is the
generating function of one unit of a compound distribution, taken at an earlier point.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from sgcl.arithmetic.indices import Ints, distinct, least
from sgcl.common.origins import Located, Locator
from sgcl.formulas import Formula, Real

ONE = 0
ZERO = 1

_FUSED_BITS = 4096  # successive thinnings are one atom until their chance is this long
_PRODUCT_TABLES = 16  # each is as long as the list of all points

Factors: TypeAlias = tuple[tuple[int, Real | int], ...]  # (atom, exponent), by atom
_Parameter = TypeVar("_Parameter")


class Atom(NamedTuple):
    """With z the inner point: 1 − p + pz, exp(z − 1), p / (1 − (1 − p)z) or p / (p − log z).

    A "computed" atom is the number in `Points.computed` at the place `parameter`.
    """

    kind: Literal["bernoulli", "poisson", "geometric", "exponential", "computed"]
    parameter: Real | int
    inner: int


def _is_short(chance: Real | int) -> bool:
    return isinstance(chance, Formula) or chance.denominator.bit_length() < _FUSED_BITS


class Meter(Locator, Protocol):
    def count_point(self, factors: int, is_new: bool) -> None:
        """A product of so many atoms has been worked out."""


class Points:
    """Gives each point a small integer."""

    def __init__(self, meter: Meter) -> None:
        self.atoms: list[Atom] = []
        self.places: list[Located | None] = []  # the statement that brought in each atom
        self.computed: list[Callable[[Any], Any]] = []  # each takes a `Scalars`
        self._meter = meter
        self.factors: list[Factors] = [(), ()]  # those of ZERO mean nothing
        self._atom_ids: dict[Atom, int] = {}
        self._point_ids: dict[Factors, int] = {(): ONE}
        self._products: dict[tuple[int, int], int] = {}
        self._product_tables: dict[int, Ints] = {}

    def times(self, first: int, second: int) -> int:
        if first == ZERO or second == ZERO:
            return ZERO
        if first == ONE or second == ONE:
            return first + second
        product = self._products.get((first, second))
        if product is None:
            exponents = dict(self.factors[first])
            for atom, exponent in self.factors[second]:
                exponents[atom] = exponents[atom] + exponent if atom in exponents else exponent
            product = self._products[first, second] = self.named(tuple(sorted(exponents.items())))
        return product

    def power(self, point: int, exponent: Real) -> int:
        if exponent == 0:
            return ONE
        if point == ZERO:
            return ZERO
        return self.named(tuple((atom, old * exponent) for atom, old in self.factors[point]))

    def bernoulli(self, point: int, chance: Real) -> int:
        if chance == 1:
            return point
        if chance == 0:
            return ONE
        factors = self.factors[point]
        if len(factors) == 1 and factors[0][1] == 1:
            kind, earlier, inner = self.atoms[factors[0][0]]
            if kind == "bernoulli" and _is_short(earlier):
                return self._of_atom(Atom(kind, chance * earlier, inner), 1)
        return self._of_atom(Atom("bernoulli", chance, point), 1)

    def poisson(self, point: int, rate: Real) -> int:
        # Sums and hashes of integers are far quicker than those of fractions.
        exponent = rate if isinstance(rate, Formula) or rate.denominator > 1 else rate.numerator
        return self._of_atom(Atom("poisson", 1, point), exponent) if rate else ONE

    def geometric(self, point: int, chance: Real) -> int:
        return ONE if chance == 1 else self._of_atom(Atom("geometric", chance, point), 1)

    def exponential(self, point: int, rate: Real) -> int:
        return self._of_atom(Atom("exponential", rate, point), 1)

    def of_computed(self, value: Callable[[Any], Any]) -> int:
        """A point above 0 that has no formula, such as the generating function of a block."""
        self.computed.append(value)
        return self._of_atom(Atom("computed", len(self.computed) - 1, ZERO), 1)

    def each(self, rule: Callable[[int, _Parameter], int], points: Ints, by: _Parameter) -> Ints:
        """`rule` applied to every entry."""
        found, places = distinct(points)
        return np.array([rule(point, by) for point in found.tolist()])[places]

    def each_times(self, points: Ints, factor: int) -> Ints:
        """`each` for products. A factor that a model repeats gets a table of its own."""
        table = self._product_tables.get(factor)
        if table is None and (len(points) < 8 or len(self._product_tables) >= _PRODUCT_TABLES):
            return self.each(self.times, points, factor)
        if table is None or len(table) < len(self.factors):
            longer = np.full(2 * len(self.factors) + 64, -1)
            if table is not None:
                longer[: len(table)] = table
            table = self._product_tables[factor] = longer
        products = table[points]
        if least(products) < 0:
            for point in sorted(set(points[products < 0].tolist())):
                table[point] = self.times(point, factor)
            products = table[points]
        return products

    def pairwise_times(self, first: Ints, second: Ints) -> Ints:
        radix = len(self.factors)
        pairs, places = distinct(first * radix + second)
        return np.array([self.times(*divmod(pair, radix)) for pair in pairs.tolist()])[places]

    def _of_atom(self, atom: Atom, exponent: Real | int) -> int:
        if atom.inner == ONE:
            return ONE
        index = self._atom_ids.setdefault(atom, len(self.atoms))
        if index == len(self.atoms):
            self.atoms.append(atom)
            self.places.append(self._meter.place)
        return self.named(((index, exponent),))

    def named(self, factors: Factors) -> int:
        point = self._point_ids.setdefault(factors, len(self.factors))
        if is_new := point == len(self.factors):
            self.factors.append(factors)
        self._meter.count_point(len(factors), is_new)
        return point
