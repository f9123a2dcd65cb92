"""Expected numbers, and whether what the engine reports agrees with them."""

import math
import os
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import mpmath
from hypothesis import HealthCheck, seed, settings

mp = mpmath.MPContext()
mp.dps = 400

MOMENTS = ("mean", "variance", "stddev", "skewness", "kurtosis")
# Below 1, the digits of these are decimal places.
COUNTED_IN_PLACES = ("skewness", "log_total")
PROMISE = mp.mpf("1e-6")
SEED = int(os.environ.get("SGCL_TEST_SEED", "0"))


def seeded(examples):
    """The same examples each run. SGCL_TEST_SCALE multiplies them; SGCL_TEST_SEED gives others."""
    configure = settings(
        max_examples=math.ceil(examples * float(os.environ.get("SGCL_TEST_SCALE", "1"))),
        deadline=None,
        database=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
    return lambda test: seed(SEED)(configure(test))


def number(value):
    if isinstance(value, Fraction):
        return mp.mpf(value.numerator) / value.denominator
    return mp.mpf(str(value) if isinstance(value, Decimal) else value)


def size(name, value):
    """What an error in the named figure is measured against."""
    return max(abs(value), 1) if name in COUNTED_IN_PLACES else abs(value)


class Expected(NamedTuple):
    value: object
    error: object  # of the expectation itself
    exact: Fraction | None = None


def expect(name, value, relative_error=1e-120):
    if value is None:
        return None
    exact = Fraction(value) if isinstance(value, Fraction | int) else None
    return Expected(number(value), size(name, number(value)) * relative_error, exact)


def shape(mean, variance, third, fourth):
    """The reported moments, from the central ones."""
    if variance == 0:
        return {"mean": mean, "variance": 0, "stddev": 0, "skewness": None, "kurtosis": None}
    stddev = mp.sqrt(number(variance))
    skewness = number(third) / stddev**3
    return dict(zip(MOMENTS, (mean, variance, stddev, skewness, fourth / variance**2), strict=True))


def shape_of_weights(values, weights):
    """The moments of values with weights of any total, given as arrays."""
    chances = weights / weights.sum()
    mean = (values * chances).sum()
    return shape(mean, *(((values - mean) ** power * chances).sum() for power in (2, 3, 4)))


def shape_of_raw(first, second, third, fourth):
    return shape(
        first,
        second - first**2,
        third - 3 * first * second + 2 * first**3,
        fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4,
    )


def shape_of_factorial(first, second, third, fourth):
    """From the means of X, X(X - 1), and so on."""
    return shape_of_raw(
        first, second + first, third + 3 * second + first, fourth + 6 * third + 7 * second + first
    )


def shape_of_cumulants(first, second, third, fourth):
    return shape(first, second, third, fourth + 3 * second**2)


def disagreement(name, figure, expected, least_digits=6):
    """What is wrong with a figure of the engine, or None. `least_digits` is 0 for bare bounds."""
    if figure is None or expected is None:
        return None if figure is expected else "only one of them exists"
    if figure.bounds is not None:
        low, high = figure.bounds
        if low is not None and number(low) > expected.value + expected.error:
            return "the lower bound is too high"
        if high is not None and number(high) < expected.value - expected.error:
            return "the upper bound is too low"
        if least_digits and None in figure.bounds:
            return "a bound is missing"
        if least_digits and number(high) - number(low) > 2 * PROMISE * size(name, expected.value):
            return "the bounds are too far apart"
    if figure.value is None:
        return "no value" if least_digits else None
    if figure.digits < least_digits:
        return f"fewer than {least_digits} digits"
    value = number(figure.value)
    if figure.digits >= 6 and name not in COUNTED_IN_PLACES and value == 0 != expected.value:
        return "zero in place of a small number"
    miss = abs(value - expected.value) - expected.error
    if figure.digits >= 6 and miss > PROMISE * size(name, expected.value):
        return "wrong"
    places = name in COUNTED_IN_PLACES and abs(value) < 1
    last_place = -figure.digits if places else figure.value.adjusted() + 1 - figure.digits
    if figure.digits > 0 and miss > mp.mpf(10) ** last_place:
        return "more digits claimed than hold"
    if figure.exact is None:
        return None
    if expected.exact is not None:
        return None if figure.exact == expected.exact else "the wrong fraction"
    close = abs(number(figure.exact) - expected.value) <= expected.error
    return None if close else "the wrong fraction"


def faults(found, expected, least_digits=6):
    """Compares two tables of figures whose keys end in the figure's name."""
    for key in sorted(found.keys() ^ expected.keys(), key=str):
        yield f"{key}: {'not expected' if key in found else 'missing'}"
    for key in found:
        if key in expected and (
            why := disagreement(key[-1], found[key], expected[key], least_digits)
        ):
            wanted = expected[key] and mp.nstr(expected[key].value, 22)
            error = expected[key] and mp.nstr(expected[key].error, 2)
            yield f"{key}: {why}: expected {wanted} ± {error}, got {found[key]}"
