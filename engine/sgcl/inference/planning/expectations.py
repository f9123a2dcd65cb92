"""What a draw from a constant distribution gives each basis function.

These are the generating functions of the paper's Table 1 (left), expanded about a point. Each
distribution's own formulas are in its module.
"""

from fractions import Fraction
from math import prod
from typing import assert_never

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, distinct, greatest
from sgcl.arithmetic.interface import POWERS_IN_BINOMIALS, Array, Numbers
from sgcl.arithmetic.scalars import Scalar, Scalars
from sgcl.distributions import BetaBinomial, Dirac
from sgcl.distributions.factors import (
    Choose,
    Exp,
    Factor,
    Multichoose,
    Over,
    OverFactorial,
    Pick,
    Power,
    Product,
    Rising,
)
from sgcl.distributions.kinds import Continuous, Discrete, Series, whole
from sgcl.formulas import Formula, Real
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.bases import at_constant, polynomials

_SHORT_SUM = 64  # a distribution with so few values is summed directly
_SHORT_LIST = 8  # the masses of so few values are single numbers, found once


def total_weight(law: core.Distribution) -> Real | int:
    return law.total_weight() if isinstance(law, Discrete) else 1


def simple_mass(law: core.Distribution, value: int) -> Real | int | None:
    """P(value), where that is as short as the arguments."""
    assert isinstance(law, Discrete)
    low, high = law.outcomes()
    if isinstance(low, Formula) or isinstance(high, Formula):
        return 0  # an irrational or unknown number is no given count
    if value < low or (high is not None and value > high):
        return 0
    found: Real | int | None = 1
    for factor in law.mass(value):
        simple = _simple(factor)
        if simple is None:
            found = None
        elif not simple:
            return 0
        elif found is not None and simple != 1:
            found = simple if found == 1 else found * simple
    return found


def _simple(factor: Factor) -> Real | int | None:
    match factor:
        case Power(base, exponent):
            if exponent == 1:
                return base
            if exponent == -1:
                return Fraction(1) / base
            return 1 if exponent == 0 else base if base in (0, 1) else None
        case Choose(total, chosen):
            return 1 if chosen in (0, total) else None
        case Pick(options, place):
            return options[whole(place)]
        case Multichoose(kinds, chosen):
            return 1 if chosen == 0 or kinds == 1 else 0 if kinds == 0 else None
        case OverFactorial(count):
            return 1 if count in (0, 1) else None
        case Exp(exponent):
            return None if exponent else 1
        case Rising(_, length) | Over(Rising(_, length)):
            return None if length else 1
    assert_never(factor)


def mass(scalars: Scalars, law: core.Distribution, value: int) -> Scalar:
    if (simple := simple_mass(law, value)) is not None:
        return scalars.of(simple)
    assert isinstance(law, Discrete)
    return product_of(scalars, law.mass(value))


def product_of(scalars: Scalars, factors: Product) -> Scalar:
    return prod(_scalar(scalars, factor) for factor in factors)


def _scalar(scalars: Scalars, factor: Factor) -> Scalar:
    match factor:
        case Power(base, exponent):
            return scalars.power(scalars.of(base), exponent)
        case Choose(total, chosen, divides):
            ways = scalars.binomial(whole(total), whole(chosen))
            return scalars.of(1) / ways if divides else ways
        case Pick(options, place):
            return scalars.of(options[whole(place)])
        case Multichoose(kinds, chosen):
            return scalars.rising(kinds, whole(chosen)) / scalars.rising(1, whole(chosen))
        case OverFactorial(count):
            return scalars.of(1) / scalars.rising(1, whole(count))
        case Exp(exponent):
            return scalars.exp(scalars.of(exponent))
        case Rising(first, length):
            return scalars.rising(first, whole(length))
        case Over(inner):
            return scalars.of(1) / _scalar(scalars, inner)
    assert_never(factor)


def _span(law: Discrete) -> tuple[int, int | None]:
    """The least value, and how many there are."""
    low, high = law.outcomes()
    assert not isinstance(low, Formula) and not isinstance(high, Formula)
    return int(low), None if high is None else int(high - low) + 1


def masses(numbers: Numbers, law: core.Distribution, values: Ints) -> Array:
    """P(value), for values within the support."""
    assert isinstance(law, Discrete)
    scalars, (low, width) = numbers.scalars, _span(law)
    if width is not None and width <= _SHORT_LIST:
        listed = range(low, low + width)
        table = numbers.remember(
            law, lambda: numbers.array([mass(scalars, law, n) for n in listed])
        )
        return table[values - low if low else values]
    if isinstance(law, Series | BetaBinomial):
        return law.masses(numbers, values)
    return numbers.each(values, lambda value: mass(scalars, law, value))


def _is_summed(law: Discrete, powers: bool) -> bool:
    if not isinstance(law, Series):
        return True
    width = _span(law)[1]
    return width is not None and width <= _SHORT_SUM and (powers or law.series_terms(1) > 1)


def charge(budget: Budget, law: core.Distribution, powers: bool, points: Ints, top: int) -> None:
    """Count what `expectations` will cost for orders up to `top`."""
    count = len(distinct(points)[0])
    budget.spend(0, count * 1e-5)
    orders = min(top + 1, points.size) if points.ndim == 1 else top + 1
    if isinstance(law, Continuous) and np.count_nonzero(points):
        functions = points.size if points.ndim == 1 else count * orders
        budget.spend(0, functions * law.moment_seconds())
    if isinstance(law, Dirac) or not isinstance(law, Discrete):
        return
    if _is_summed(law, powers):
        inner = _span(law)[1] or 1
        budget.spend(0, inner * 1e-5)
    elif powers or (isinstance(law, Series) and law.series_terms(top) > 1):
        inner = top + 1
        budget.spend(*timings.triangle(top, inner))
    else:
        return
    budget.reserve((count + orders) * inner, timings.bytes_per_row(0))
    budget.spend(*timings.multiplying(count, inner, orders))


def expectations(
    numbers: Numbers, law: core.Distribution, powers: bool, points: Ints, orders: Ints
) -> Array:
    """For functions that are not by value. `points` and `orders` broadcast.

    A count's E[X^k·w^X] is Σ_j j!·S(k, j)·w^j·E[C(X, j)·w^(X − j)], with Stirling's numbers S.
    """
    if isinstance(law, Dirac):
        real = isinstance(law.value, Formula) or law.value.denominator > 1
        return at_constant(numbers, powers or real, points, orders, law.value)
    if isinstance(law, Continuous):
        return law.moments(numbers, points, orders)
    assert isinstance(law, Discrete)
    (low, width), top = _span(law), greatest(orders)
    series = None if _is_summed(law, powers) or not isinstance(law, Series) else law.series
    if series and not (powers and top):
        return series(numbers, points, orders)
    (each_point, rows), (each_order, columns) = distinct(points), distinct(orders)
    if series:
        inner = np.arange(top + 1 if width is None else min(top + 1, low + width))
        left = series(numbers, each_point[:, None], inner[None, :])
        right = numbers.triangle(POWERS_IN_BINOMIALS, each_order, len(inner)).T
    else:
        inner = np.arange(width or 0) + low
        left = masses(numbers, law, inner[None, :])
        right = polynomials(numbers, powers, each_order[None, :], inner[:, None])
    left = left * numbers.point_powers(each_point[:, None], inner[None, :])
    found = numbers.matmul(left, right)[rows, columns]
    return found if powers else found * numbers.point_powers(points, -orders)
