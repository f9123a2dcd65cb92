"""Equal chances for a run of integers."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    COUNT,
    Argument,
    Count,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Choose, Power, Product
from sgcl.distributions.kinds import HALF, ONE, Law, Series, count, whole
from sgcl.formulas import Real
from sgcl.formulas.libraries import np

if TYPE_CHECKING:
    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class UniformDisc(Series):
    low: Count
    high: Count  # included

    domains = (COUNT, COUNT)

    def support(self, supports: Supports) -> Support:
        return Support(True, of_number(self.low, supports).low, of_number(self.high, supports).high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "UniformDisc", (self.low, self.high + 1)

    def ordered(self) -> list[tuple[Real | int, Real | int, str]]:
        return [(self.low, self.high, "The lower end must not pass the upper end")]

    def outcomes(self) -> tuple[Count, Count]:
        return self.low, self.high

    def mass(self, value: Count) -> Product:
        return [Power(self.high - self.low + 1, -1)]

    def masses(self, numbers: Numbers, values: Ints) -> Array:
        share = Fraction(1, whole(self.high) - whole(self.low) + 1)
        return numbers.array([numbers.scalars.of(share)])[values * 0]

    def factorial_moment(self, order: int) -> list[Product]:
        """X is `low` plus a Y from 0 to n, for which E[C(Y, j)] is C(n, j) / (j + 1)."""
        reach = count(self.high - self.low)
        return [
            [Choose(self.low, order - part), Choose(reach, part), Power(part + 1, -1)]
            for part in range(max(order - self.low, 0) if type(self.low) is int else 0, order + 1)
        ]

    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """1 + x + … + x^(n−1) is built by doubling, as the closed form divides and cancels."""
        from sgcl.arithmetic.indices import distinct

        scalars, low, (each_point, rows) = numbers.scalars, whole(self.low), distinct(points)
        steps, column = np.arange(int(orders.max()) + 1)[None, :], each_point[:, None]

        def power(exponent: int) -> Array:
            """The series of x^exponent: C(exponent, k)·w^(exponent − k)."""
            scale = numbers.each(column, lambda w: scalars.power(scalars.value(w), exponent))
            return numbers.binomials_of(exponent, steps) * scale

        # The factor w^−k is the same in every term of a product, so it is put in last.
        found, terms = power(0), 1
        for bit in bin(whole(self.high) - low + 1)[3:]:
            found = found + numbers.convolve(found, power(terms), 0, steps.size)
            terms *= 2
            if bit == "1":
                found, terms = found + power(terms), terms + 1
        if low:
            found = numbers.convolve(found, power(low), 0, steps.size)
        found = found * numbers.point_powers(column, -steps)
        return found[rows, orders] * self.masses(numbers, np.zeros(1, np.int64))

    def series_terms(self, order: int) -> int:
        return order + 1

    def quantiles(self, levels: Any, of: Of) -> Any:
        return of(self.low) + np.floor(levels * of(self.high - self.low + 1))

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        width = self.high - self.low + ONE
        return (self.low + self.high) * HALF, (width * width - 1) / 12

    def surrogate(self) -> Law:
        return self


def _up_to(low: Real, stop: Real) -> UniformDisc:
    return UniformDisc(count(low), count(stop - 1))


_ENTRY = Entry(
    "UniformDisc",
    (Slot("m", "lowest value", COUNT), Slot("n", "first value left out", COUNT)),
    True,
    "Each integer from m up to n, which is left out, with equal chance. Uniform{m..n} includes n.",
    "m, …, n − 1",
    "(m + n − 1) / 2",
    "(x^m + … + x^(n−1)) / (n − m)",
    _up_to,
)
ENTRIES = (
    _ENTRY,
    _ENTRY._replace(
        name="Uniform",
        summary="Uniform(m, n) is UniformDisc(m, n), which leaves n out. "
        "Uniform{m..n} includes n, and Uniform[a, b] is UniformCont(a, b).",
    ),
)
