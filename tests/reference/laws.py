"""Distributions as lists of values with weights: textbook mass functions and Gauss quadrature.

Parameters are arrays with one entry for each state. They hold floats, or fractions for exact work.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

UNBOUNDED = ("Poisson", "Geometric", "NegBinomial")
CONTINUOUS = ("Exponential", "Gamma", "UniformCont", "Beta")
MOST_OUTCOMES = 2048


class OutOfRange(Exception):
    """A state with some mass has a negative value, or a chance above 1, at a place."""


class OutOfReach(Exception):
    """The enumeration is too large, or cannot be done in fractions."""


def _is_exact(array):
    return array.dtype == object


def _log_factorial(values):
    return np.vectorize(math.lgamma, otypes=[float])(values + 1)


def _choose(top, count):
    if _is_exact(top):
        # The top is -1 only where a negative binomial with no successes has no failures.
        return np.frompyfunc(lambda n, k: math.comb(max(int(n), 0), int(k)), 2, 1)(top, count)
    rest = top - count
    possible = rest > -1
    logs = _log_factorial(np.where(top > -1, top, 0)) - _log_factorial(np.where(possible, rest, 0))
    logs = np.where(possible, logs - _log_factorial(count), -np.inf)
    if (logs > 700).any():
        raise OutOfReach("binomial coefficients overflow")
    return np.where(count == 0, 1.0, np.exp(logs))


def in_range(name, parameters):
    """For each state, whether the parameters are allowed."""
    allowed = np.all([parameter >= 0 for parameter in parameters], axis=0)
    if name == "Hypergeometric":
        return allowed & (parameters[0] >= np.maximum(*parameters[1:]))
    return allowed & (parameters[-1] <= 1) if name in ("Bernoulli", "Binomial") else allowed


def mass(name, parameters, value):
    """P(draw = value), broadcast over the parameters and the value."""
    match name, parameters:
        case "Dirac", [point]:
            return np.where(point == value, 1, 0)
        case "Bernoulli", [chance]:
            return np.where(value == 1, chance, np.where(value == 0, 1 - chance, 0))
        case "Categorical", weights:
            return sum(np.where(value == index, w, 0) for index, w in enumerate(weights))
        case "UniformDisc", [low, high]:
            return np.where((low <= value) & (value < high), 1 / (high - low), 0)
        case "Binomial", [trials, chance]:
            failures = np.maximum(trials - value, 0)
            return _choose(trials, value) * chance**value * (1 - chance) ** failures
        case "Hypergeometric", [total, marked, drawn]:
            rest = np.maximum(drawn - value, 0)
            ways = _choose(marked, value) * _choose(total - marked, rest) * (value <= drawn)
            return ways * (Fraction(1) if _is_exact(total) else 1) / _choose(total, drawn)
        case "Geometric", [chance]:
            return chance * (1 - chance) ** value
        case "NegBinomial", [successes, chance]:
            if _is_exact(successes) and (successes % 1 != 0).any():
                raise OutOfReach("a root is irrational")
            ways = _choose(successes + value - 1, value)
            return ways * chance**successes * (1 - chance) ** value
    assert name == "Poisson"
    rate = math.prod(parameters)
    if _is_exact(rate):
        raise OutOfReach("an exponential is irrational")
    logs = value * np.log(np.where(rate > 0, rate, 1)) - rate - _log_factorial(value)
    return np.where(rate > 0, np.exp(logs), value == 0)


def outcomes(name, parameters, cut, nodes):
    """Values and their weights, with a row for each row of the parameters."""
    columns = [parameter[:, None] for parameter in parameters]
    if _is_exact(columns[0]) and name in UNBOUNDED + CONTINUOUS:
        raise OutOfReach("infinitely many values")
    if name == "Dirac":
        return columns[0], np.ones_like(columns[0])
    if name in CONTINUOUS:
        rules = [_quadrature(name, row, nodes) for row in zip(*parameters, strict=True)]
        return np.array([rule[0] for rule in rules]), np.array([rule[1] for rule in rules])
    count = _count_of_values(name, columns, cut)
    values = np.arange(count).astype(columns[0].dtype)[None, :]
    return np.broadcast_arrays(values, mass(name, columns, values))


def _count_of_values(name, columns, cut):
    if name in UNBOUNDED:
        count = 16
        while True:
            last, beyond = mass(name, columns, np.array([[count - 1.0, count]])).T
            if (last < cut).all() and (beyond <= last).all() and _mean(name, columns) < count:
                return count
            count += count // 2
            if count > MOST_OUTCOMES:
                raise OutOfReach("the tail is too long")
    if name == "Binomial" and columns[0].max() > (60 if _is_exact(columns[0]) else 1000):
        raise OutOfReach("too many trials")
    if name == "Bernoulli":
        return 2
    if name == "Categorical":
        return len(columns)
    return int(columns[0 if name == "Binomial" else 1].max()) + 1


def _mean(name, columns):
    if name == "Poisson":
        return math.prod(columns).max()
    *successes, chance = columns
    return (math.prod(successes) * (1 - chance) / chance).max()


def _quadrature(name, parameters, nodes):
    match name, parameters:
        case "Exponential", (rate,):
            return _quadrature("Gamma", (1.0, rate), nodes)
        case "Gamma", (0, _):
            return np.zeros(nodes), np.eye(nodes)[0]
        case "Gamma", (shape, rate):
            points, weights = _laguerre(shape, nodes)
            return points / rate, weights
        case "UniformCont", (low, high):
            points, weights = _jacobi(1.0, 1.0, nodes)
            return low + (high - low) * points, weights
    return _jacobi(*parameters, nodes)


@lru_cache(4096)
def _laguerre(shape, nodes):
    n = np.arange(nodes)
    return _gauss(2 * n + shape, np.sqrt(n[1:] * (n[:-1] + shape)))


@lru_cache(256)
def _jacobi(alpha, beta, nodes):
    # The chain sequence of the Beta distribution, from which its recurrence follows.
    n = np.arange(1, nodes)
    both = alpha + beta + 2 * n
    odd = np.r_[alpha / (alpha + beta), (alpha + n) * (both - n - 1) / ((both - 1) * both)]
    even = n * (beta + n - 1) / ((both - 2) * (both - 1))
    return _gauss(odd + np.r_[0, even], np.sqrt(odd[:-1] * even))


def _gauss(diagonal, beside):
    """Golub and Welsch's rule. Christoffel sums keep the tiny weights that eigenvectors lose."""
    points = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))
    lower, polynomial, squares = 0.0, np.ones_like(points), 1.0
    for centre, below, above in zip(diagonal, np.r_[0, beside], beside, strict=False):
        lower, polynomial = polynomial, ((points - centre) * polynomial - below * lower) / above
        squares = squares + polynomial**2
    return np.maximum(points, 0), 1 / squares
