"""Families of models whose posterior has a closed form, with parameters from tiny to huge.

Each function picks parameters and gives the model, which returns X, with its answer.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tests.reference.figures import (
    mp,
    number,
    shape_of_cumulants,
    shape_of_factorial,
    shape_of_raw,
    shape_of_weights,
)

ORDERS = range(1, 5)


class Solved(NamedTuple):
    text: str
    total: object
    moments: dict
    mass: Callable | None = None  # None for a real variable

    def __repr__(self):
        return self.text


def rate(pick, lowest=-12, highest=8):
    exponents = sorted(range(lowest, highest + 1), key=abs)
    return Fraction(10) ** pick(exponents) * pick((1, Fraction(3, 10), Fraction(7, 9)))


def chance(pick):
    small = rate(pick, highest=-1)
    return pick((Fraction(1, 2), small, 1 - small, small, 1 - small))


def count(pick, most=300):
    return pick([value for value in (1, 0, 2, 7, 16, 40, 100, 300, 1000) if value <= most])


def poisson(mean, value):
    return mp.exp(-number(mean)) * number(mean) ** value / mp.factorial(value) if value >= 0 else 0


def poisson_from(mean, least):
    """P(Poisson(mean) ≥ least)."""
    if least <= 0:
        return mp.one
    if mean > least:
        return 1 - mp.fsum(poisson(mean, value) for value in range(least))
    return mp.gammainc(least, 0, number(mean), regularized=True)


def negative_binomial(successes, success, value):
    if value < 0:
        return 0
    r, p = number(successes), number(success)
    return mp.rf(r, value) / mp.factorial(value) * p**r * (1 - p) ** value


def binomial(trials, success, value):
    if not 0 <= value <= trials:
        return 0
    return (
        mp.binomial(trials, value)
        * number(success) ** value
        * number(1 - success) ** (trials - value)
    )


def _shifted(moments, by):
    return moments | {"mean": moments["mean"] + by}


def _negative_binomial_shape(successes, success):
    odds = number((1 - success) / success)
    return shape_of_factorial(*(mp.rf(number(successes), n) * odds**n for n in ORDERS))


def _finite(text, weights):
    values, masses = (np.array(list(part), object) for part in (weights, weights.values()))
    total = masses.sum()
    moments = shape_of_weights(values, masses)
    return Solved(text, total, moments, lambda value: weights.get(value, 0) / total)


def thinned_poisson(pick):
    mean, seen, k = rate(pick), chance(pick), count(pick, 1000)
    unseen = mean * (1 - seen)
    return Solved(
        f"X ~ Poisson({mean}); observe {k} ~ Binomial(X, {seen});",
        poisson(mean * seen, k),
        _shifted(shape_of_cumulants(*[unseen] * 4), k),
        lambda value: poisson(unseen, value - k),
    )


def thinned_negative_binomial(pick):
    r, p, seen, k = pick((1, 3, Fraction(1, 2), 1000)), chance(pick), chance(pick), count(pick)
    after = 1 - (1 - p) * (1 - seen)
    return Solved(
        f"X ~ NegBinomial({r}, {p}); observe {k} ~ Binomial(X, {seen});",
        negative_binomial(r, p / after, k),
        _shifted(_negative_binomial_shape(r + k, after), k),
        lambda value: negative_binomial(r + k, after, value - k),
    )


def thinned_binomial(pick):
    k, p, seen = count(pick), chance(pick), chance(pick)
    rest = pick((1, 5, 1000, 10**6))
    after = p * (1 - seen) / (1 - p * seen)
    unseen = shape_of_factorial(*(mp.ff(rest, n) * number(after) ** n for n in ORDERS))
    return Solved(
        f"X ~ Binomial({k + rest}, {p}); observe {k} ~ Binomial(X, {seen});",
        binomial(k + rest, p * seen, k),
        _shifted(unseen, k),
        lambda value: binomial(rest, after, value - k),
    )


def poisson_tail(pick):
    mean, k = rate(pick), count(pick)
    total = poisson_from(mean, k + 1)
    factorial = (number(mean) ** n * poisson_from(mean, k + 1 - n) / total for n in ORDERS)
    test = pick((f"observe X > {k};", f"if X <= {k} {{ fail; }}", f"observe not X < {k + 1};"))
    return Solved(
        f"X ~ Poisson({mean}); {test}",
        total,
        shape_of_factorial(*factorial),
        lambda value: poisson(mean, value) / total * (value > k),
    )


def poisson_head(pick):
    mean, k = rate(pick), count(pick) + 1
    weights = {value: poisson(mean, value) for value in range(k + 1)}
    return _finite(f"X ~ Poisson({mean}); observe X <= {k};", weights)


def geometric_tail(pick):
    p, k = chance(pick), count(pick, 100)
    return Solved(
        f"X ~ Geometric({p}); observe X >= {k};",
        (1 - p) ** k,
        _shifted(_negative_binomial_shape(1, p), k),
        lambda value: negative_binomial(1, p, value - k),
    )


def decremented_geometric(pick):
    p, k = chance(pick), count(pick, 100)
    left = number(1 - p) ** k
    factorial = (left * mp.factorial(n) * number((1 - p) / p) ** n for n in ORDERS)
    return Solved(
        f"X ~ Geometric({p}); X -= {k};",
        1,
        shape_of_factorial(*factorial),
        lambda value: left * negative_binomial(1, p, value) + (1 - left) * (value == 0),
    )


def split_of_a_sum(pick):
    first, second, k = rate(pick), rate(pick), count(pick) + 1
    text = f"X ~ Poisson({first}); Y ~ Poisson({second}); Z := X + Y; observe Z = {k};"
    return _finite(text, {x: poisson(first, x) * poisson(second, k - x) for x in range(k + 1)})


def rare_alarm(pick):
    mean, false_alarm, k = rate(pick, highest=2), rate(pick, highest=-1) ** 2, count(pick, 16) + 1
    text = f"N ~ Poisson({mean}); if N >= {k} {{ X := 1; }} else {{ observe flip({false_alarm}); }}"
    below = mp.fsum(poisson(mean, value) for value in range(k))
    return _finite(text, {0: below * number(false_alarm), 1: poisson_from(mean, k)})


def near_point_mass(pick):
    p, offset, step = chance(pick), pick((0, 1, 1000, 10**5)), pick((1, 3))
    text = f"X ~ Bernoulli({p}); X := {step} * X + {offset};"
    return _finite(text, {offset: number(1 - p), offset + step: number(p)})


def counts_of_a_gamma_rate(pick):
    a, b, exposure = rate(pick, -3, 6), rate(pick), rate(pick)
    k, times = count(pick, 16), pick((1, 30, 600, 5000))
    shape, scale = number(a + k * times), 1 / number(b + exposure * times)
    total = mp.rf(number(a), k * times) * number(b) ** number(a) * scale**shape
    return Solved(
        f"X ~ Gamma({a}, {b}); loop {times} {{ observe {k} ~ Poisson({exposure} * X); }}",
        total * (number(exposure) ** k / mp.factorial(k)) ** times,
        shape_of_raw(*(mp.rf(shape, n) * scale**n for n in ORDERS)),
    )


def count_of_a_gamma_rate(pick):
    a, b = rate(pick, -3, 3), rate(pick, -3)
    return Solved(
        f"R ~ Gamma({a}, {b}); X ~ Poisson(R);",
        1,
        _negative_binomial_shape(a, b / (b + 1)),
        lambda value: negative_binomial(a, b / (b + 1), value),
    )


def some_count_of_a_gamma_rate(pick):
    a, b = rate(pick, -6, 3), rate(pick, highest=12)
    shape, before, after = number(a), 1 / number(b), 1 / number(b + 1)
    raw = [mp.rf(shape, n) * (before**n - (after / before) ** shape * after**n) for n in range(5)]
    text = f"X ~ Gamma({a}, {b}); observe not 0 ~ Poisson(X);"
    return Solved(text, raw[0], shape_of_raw(*(moment / raw[0] for moment in raw[1:])))


def gamma_of_a_count(pick):
    mean, b = rate(pick), rate(pick)
    cumulants = (mean * int(mp.factorial(n)) / b**n for n in ORDERS)
    return Solved(f"N ~ Poisson({mean}); X ~ Gamma(N, {b});", 1, shape_of_cumulants(*cumulants))


def count_of_a_uniform_rate(pick):
    low, exposure, k = pick((0, 1, 1000)), rate(pick, highest=3), count(pick, 100)
    high = low + rate(pick, -9, 3)

    def integral(n):
        def from_zero(end):
            return poisson_from(exposure * end, k + n + 1) if end else 0

        def to_infinity(end):
            return mp.fsum(poisson(exposure * end, value) for value in range(k + n + 1))

        far = exposure * low > k
        between = to_infinity(low) - to_infinity(high) if far else from_zero(high) - from_zero(low)
        return between * mp.rf(k + 1, n) / number(exposure) ** (n + 1)

    return Solved(
        f"X ~ UniformCont({low}, {high}); observe {k} ~ Poisson({exposure} * X);",
        integral(0) / number(high - low),
        shape_of_raw(*(integral(n) / integral(0) for n in ORDERS)),
    )


def flips_of_a_beta_coin(pick):
    a, b, heads, tails = rate(pick, -6), rate(pick, -6), count(pick, 1000), count(pick, 1000)
    flips = (
        f"loop {heads} {{ observe 1 ~ Bernoulli(X); }} loop {tails} {{ observe 0 ~ Bernoulli(X); }}"
    )
    at_once = f"observe {heads} ~ Binomial({heads + tails}, X);"
    data, ways = pick(((flips, 1), (at_once, mp.binomial(heads + tails, heads))))
    alpha, both = number(a + heads), number(a + b + heads + tails)
    total = mp.rf(number(a), heads) * mp.rf(number(b), tails) / mp.rf(number(a + b), heads + tails)
    moments = shape_of_raw(*(mp.rf(alpha, n) / mp.rf(both, n) for n in ORDERS))
    return Solved(f"X ~ Beta({a}, {b}); {data}", ways * total, moments)


def flips_of_a_uniform_coin(pick):
    low, high = sorted((pick((0, 1, Fraction(1, 3))), chance(pick)))
    heads, tails = count(pick, 100), count(pick, 100)

    def integral(n):
        terms = (
            (heads + n + i + 1, (-1) ** i * int(mp.binomial(tails, i))) for i in range(tails + 1)
        )
        return sum(Fraction(ways, power) * (high**power - low**power) for power, ways in terms)

    raw = [integral(n) for n in range(5)]
    return Solved(
        f"X ~ UniformCont({low}, {high}); loop {heads} {{ observe 1 ~ Bernoulli(X); }} "
        f"loop {tails} {{ observe 0 ~ Bernoulli(X); }}",
        raw[0] / (high - low),
        shape_of_raw(*(moment / raw[0] for moment in raw[1:])),
    )


FAMILIES = (
    thinned_poisson,
    thinned_negative_binomial,
    thinned_binomial,
    poisson_tail,
    poisson_head,
    geometric_tail,
    decremented_geometric,
    split_of_a_sum,
    rare_alarm,
    near_point_mass,
    counts_of_a_gamma_rate,
    count_of_a_gamma_rate,
    some_count_of_a_gamma_rate,
    gamma_of_a_count,
    count_of_a_uniform_rate,
    flips_of_a_beta_coin,
    flips_of_a_uniform_coin,
)
