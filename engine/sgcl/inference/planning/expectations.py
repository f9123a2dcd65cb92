"""What a draw from a constant distribution gives each basis function, in closed form."""

from fractions import Fraction

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, distinct, greatest, group_columns
from sgcl.arithmetic.interface import POWERS_IN_BINOMIALS, Array, Numbers
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.arithmetic.scalars import Scalar, Scalars
from sgcl.distributions import (
    Beta,
    Binomial,
    Categorical,
    Dirac,
    Gamma,
    Hypergeometric,
    NegBinomial,
    Poisson,
    UniformDisc,
)
from sgcl.formulas import Formula, Real
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.bases import at_constant, polynomials, width_of

_SHORT_SUM = 64  # a distribution with so few values is summed directly


def total_weight(law: core.Distribution) -> Real | int:
    return sum(law.weights, Fraction(0)) if isinstance(law, Categorical) else 1


def _count(law: UniformDisc) -> int:
    count = law.high - law.low + 1
    assert isinstance(count, int)
    return count


def simple_mass(law: core.Distribution, value: int) -> Real | int | None:
    """P(value), where that is as short as the parameters."""
    match law:
        case Binomial(1, Fraction() | Formula() as chance):
            return chance if value == 1 else 1 - chance if value == 0 else 0
        case Dirac(only):
            return int(value == only)
        case Categorical(weights):
            return weights[value] if value < len(weights) else 0
        case UniformDisc(int(low), int(high)):
            return Fraction(low <= value <= high, high - low + 1)
    return None


def mass(scalars: Scalars, law: core.Distribution, value: int) -> Scalar:
    if (simple := simple_mass(law, value)) is not None:
        return scalars.of(simple)
    of, power = scalars.of, scalars.power
    match law:
        case Binomial(int(trials), Fraction() | Formula() as chance):
            odds = power(of(chance), value) * power(of(1 - chance), max(trials - value, 0))
            return scalars.binomial(trials, value) * odds
        case NegBinomial(Fraction() | Formula() as successes, Fraction() | Formula() as chance):
            odds = power(of(1 - chance), value) * power(of(chance), successes)
            return scalars.rising(successes, value) / scalars.rising(1, value) * odds
        case Hypergeometric(int(total), int(marked), int(drawn)):
            ways = scalars.binomial(marked, value) * scalars.binomial(total - marked, drawn - value)
            return ways / scalars.binomial(total, drawn)
    assert isinstance(law, Poisson)
    return power(of(law.rate), value) / scalars.rising(1, value) * scalars.exp(of(-law.rate))


def masses(numbers: Numbers, law: core.Distribution, values: Ints) -> Array:
    """P(value), for values within the support."""
    scalars = numbers.scalars
    match law:
        case Dirac() | UniformDisc():
            share = Fraction(1, _count(law)) if isinstance(law, UniformDisc) else 1
            return numbers.array([scalars.of(share)])[np.zeros(values.shape, np.int64)]
        case Hypergeometric():
            return numbers.each(values, lambda value: mass(scalars, law, value))
        case Categorical(weights):
            count = len(weights)
        case Binomial(int(trials)) if trials < _SHORT_SUM // 8:
            count = trials + 1
        case _:
            return _of_binomials(numbers, law, np.array([ZERO]), values)
    table = numbers.remember(
        law, lambda: numbers.array([mass(scalars, law, n) for n in range(count)])
    )
    return table[values]


def charge(budget: Budget, law: core.Distribution, powers: bool, points: Ints, top: int) -> None:
    """Count what `expectations` will cost for orders up to `top`."""
    count = len(distinct(points)[0])
    budget.spend(0, count * 1e-5)
    drawn = law.support({})
    if isinstance(law, Dirac | Gamma | Beta):
        return
    width = width_of(drawn)
    if isinstance(law, Categorical | Hypergeometric) or (width is not None and width <= _SHORT_SUM):
        inner = width or 1
    elif powers or isinstance(law, UniformDisc):
        inner = top + 1
        budget.spend(*timings.triangle(top, inner))
    else:
        return
    orders = min(top + 1, points.size) if points.ndim == 1 else top + 1
    budget.reserve((count + orders) * inner, timings.bytes_per_row(0))
    budget.spend(*timings.multiplying(count, inner, orders))


def expectations(
    numbers: Numbers, law: core.Distribution, powers: bool, points: Ints, orders: Ints
) -> Array:
    """For functions that are not by value. `points` and `orders` broadcast."""
    match law:
        case Dirac(value):
            return at_constant(
                numbers, powers or not law.support({}).integer, points, orders, value
            )
        case Gamma(Fraction() | Formula() as shape, rate):
            return _of_gamma(numbers, shape, rate, points, orders)
        case Beta():
            return of_beta(numbers, law, points, orders, np.zeros(1, np.int64))
    drawn = law.support({})
    width, top = width_of(drawn), greatest(orders)
    summed = isinstance(law, Categorical | Hypergeometric) or (
        width is not None and width <= _SHORT_SUM and (powers or isinstance(law, UniformDisc))
    )
    if not summed and not (powers and top):
        return _of_binomials(numbers, law, points, orders)
    (each_point, rows), (each_order, columns) = distinct(points), distinct(orders)
    if summed:
        assert width is not None
        inner = np.arange(width) + int(drawn.low)
        left = masses(numbers, law, inner[None, :])
        right = polynomials(numbers, powers, each_order[None, :], inner[:, None])
    else:
        inner = np.arange(min(top + 1, int(drawn.high or top) + 1))
        left = _of_binomials(numbers, law, each_point[:, None], inner[None, :])
        right = numbers.triangle(POWERS_IN_BINOMIALS, each_order, len(inner)).T
    left = left * numbers.point_powers(each_point[:, None], inner[None, :])
    found = numbers.matmul(left, right)[rows, columns]
    return found if powers else found * numbers.point_powers(points, -orders)


def _of_binomials(numbers: Numbers, law: core.Distribution, points: Ints, orders: Ints) -> Array:
    """The Taylor coefficients of the generating function."""
    scalars = numbers.scalars
    of, deficit = scalars.of, scalars.deficit
    match law:
        case Poisson(rate):
            series = numbers.constant_powers(rate, orders) * numbers.inverse_factorials(orders)
            return series * numbers.each(points, lambda w: scalars.exp(-of(rate) * deficit(w)))
        case NegBinomial(Fraction() | Formula() as successes, Fraction() | Formula() as chance):
            p, q = of(chance), of(1 - chance)
            ratios = numbers.each_power(points, lambda w: q / (p + q * deficit(w)), orders)
            scale = numbers.each(
                points, lambda w: scalars.power(p / (p + q * deficit(w)), successes)
            )
            if successes == 1:
                return ratios * scale
            rising = numbers.rising(successes, orders) * numbers.inverse_factorials(orders)
            return ratios * scale * rising
        case Binomial(int(trials), Fraction() | Formula() as chance):
            p, q = of(chance), of(1 - chance)
            series = numbers.binomials_of(trials, orders) * numbers.constant_powers(chance, orders)
            # A power of any size is taken as a single number, and only the rest entry by entry.
            top = min(greatest(orders), trials)
            rest = np.maximum(top - orders, 0)
            series = series * numbers.each_power(points, lambda w: q + p * scalars.value(w), rest)
            return series * numbers.each(
                points, lambda w: scalars.power(q + p * scalars.value(w), trials - top)
            )
    assert isinstance(law, UniformDisc)
    return _of_uniform(numbers, law, points, orders)


def _of_uniform(numbers: Numbers, law: UniformDisc, points: Ints, orders: Ints) -> Array:
    """1 + x + … + x^(n−1) is built by doubling, as the closed form divides and cancels."""
    each_point, rows = distinct(points)
    length, count = greatest(orders) + 1, _count(law)

    def power(exponent: int) -> Array:
        return at_constant(
            numbers, False, each_point[:, None], np.arange(length)[None, :], exponent
        )

    series, terms = power(0), 1
    for bit in bin(count)[3:]:
        series = series + numbers.convolve(series, power(terms), 0, length)
        terms *= 2
        if bit == "1":
            series, terms = series + power(terms), terms + 1
    if law.low:
        assert isinstance(law.low, int)
        series = numbers.convolve(series, power(law.low), 0, length)
    return series[rows, orders] * numbers.array([numbers.scalars.of(Fraction(1, count))])


def _of_gamma(numbers: Numbers, shape: Real, rate: Real, points: Ints, orders: Ints) -> Array:
    scalars = numbers.scalars
    speed = scalars.of(rate)
    if points.size == 1 and orders.size == 1:
        slowed, order = speed - scalars.log(points.item()), orders.item()
        moment = scalars.rising(shape, order) / scalars.power(slowed, order)
        return numbers.array([moment * scalars.power(speed / slowed, shape)]).reshape(*orders.shape)
    scale = numbers.each(points, lambda w: scalars.power(speed / (speed - scalars.log(w)), shape))
    moments = numbers.each_power(points, lambda w: speed - scalars.log(w), -orders)
    return moments * numbers.rising(shape, orders) * scale


def of_beta(numbers: Numbers, law: Beta, points: Ints, orders: Ints, complements: Ints) -> Array:
    """E[X^k (1 − X)^b w^X]: a ratio of beta functions, times E[w^X] under the updated law."""
    above = numbers.rising(law.alpha, orders) * numbers.rising(law.beta, complements)
    found = above * numbers.reciprocal(numbers.rising(law.alpha + law.beta, orders + complements))
    if greatest(points) == ONE:
        return found
    keys = np.stack(np.broadcast_arrays(points, orders, complements))
    examples, groups = group_columns(keys.reshape(3, -1))
    transforms = [
        numbers.scalars.beta_transform(law.alpha + order, law.beta + complement, point)
        for point, order, complement in keys.reshape(3, -1)[:, examples].T.tolist()
    ]
    return found * numbers.array(transforms)[groups.reshape(keys.shape[1:])]
