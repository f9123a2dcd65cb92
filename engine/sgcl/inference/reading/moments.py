"""Central moments from masses or from sums of powers, in balls or fractions."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from flint import arb

from sgcl.arithmetic.scalars import Scalar, Scalars
from sgcl.inference.reading.rows import MOMENTS

Weights: TypeAlias = Mapping[int | Fraction, Scalar]


class Moments(NamedTuple):
    total: Scalar
    mean: Scalar
    variance: Scalar
    third: Scalar
    fourth: Scalar


def sums_about(scalars: Scalars, weights: Weights, centre: int | Fraction) -> list[Scalar]:
    """Σ weight(x)·(x − centre)^j, for j from 0 to 4."""
    sums = [scalars.of(0)] * MOMENTS
    for value, term in weights.items():
        distance = scalars.of(value - centre)
        for power in range(MOMENTS):
            sums[power] += term
            term *= distance
    return sums


def of_weights(scalars: Scalars, weights: Weights, total: Scalar) -> Moments:
    """About the value nearest the mean next to nothing cancels, and a point mass is exact."""
    values = sorted(weights)
    mean = sum(weight * scalars.of(value) for value, weight in weights.items()) / total

    def is_near_enough(place: int) -> bool:
        return not scalars.of(values[place] + values[place + 1]) < 2 * mean

    centre = values[bisect_left(range(len(values) - 1), True, key=is_near_enough)]
    return of_centred_sums(sums_about(scalars, weights, centre), scalars.of(centre))


def of_power_sums(sums: Sequence[Scalar]) -> Moments:
    """Centring on an exact number first keeps a ball's radius from counting many times over.

    E[X^i·(X − c)^(j + 1)] = E[X^(i + 1)·(X − c)^j] − c·E[X^i·(X − c)^j].
    """
    mean = sums[1] / sums[0]
    centre = mean.mid() if isinstance(mean, arb) else mean
    centred, rest = [], list(sums)
    while rest:
        centred.append(rest[0])
        rest = [higher - centre * lower for lower, higher in pairwise(rest)]
    return of_centred_sums(centred, centre)._replace(mean=mean)


def of_centred_sums(sums: Sequence[Scalar], centre: Scalar) -> Moments:
    """With m_j = E[(X − c)^j], the binomial theorem gives the central moments m₂ − m₁²,
    m₃ − 3·m₁·m₂ + 2·m₁³ and m₄ − 4·m₁·m₃ + 6·m₁²·m₂ − 3·m₁⁴.
    """
    mean, second, third, fourth = (each / sums[0] for each in sums[1:])
    square = mean * mean
    return Moments(
        sums[0],
        centre + mean,
        second - square,
        third - mean * (3 * second - 2 * square),
        fourth - mean * (4 * third - mean * (6 * second - 3 * square)),
    )


def tilted(moments: Moments, error: float) -> Moments:
    """Widened to allow for a likelihood that is off by this relative error, point by point.

    An expectation of |f| then moves by at most twice that error. The mean moves by at most the
    error times the standard deviation, which adds to the third and fourth moments.
    """
    if not error:
        return moments
    total, mean, variance, third, fourth = moments
    absolute_third = abs(fourth).upper() ** arb(0.75)
    return Moments(
        total * arb(1, error),
        mean * arb(1, 2 * error),
        variance * arb(1, 2 * error),
        third + absolute_third * arb(0, 8 * error),
        fourth * arb(1, 16 * error),
    )
