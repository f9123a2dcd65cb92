"""Holds for every distribution in the registry, so a new one is tested once it has an example."""

import math
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pytest
from flint import ctx
from scipy import stats

from sgcl.arithmetic.points import ONE, ZERO, Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import BallScalars
from sgcl.distributions import DISTRIBUTIONS, Poisson
from sgcl.distributions.kinds import Continuous, Discrete, Law
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.cases.arrays import product_in
from sgcl.inference.planning.cases.values import Cases
from sgcl.inference.planning.expectations import expectations, mass
from sgcl.results import Options

KEPT = np.arange(2, 91)
TAIL = stats.poisson(3.5).pmf(KEPT)
EXAMPLES = {
    "Bernoulli": ([F(1, 3)], stats.bernoulli(1 / 3)),
    "BetaBinomial": ([F(30), F(5, 2), F(1, 2)], stats.betabinom(30, 2.5, 0.5)),
    "Multinomial": ([F(9), F(1, 3)], stats.binom(9, 1 / 3)),  # of its total
    "Truncated": ([Poisson(F(7, 2)), 2, 90], stats.rv_discrete(values=(KEPT, TAIL / TAIL.sum()))),
    "Binomial": ([F(70), F(1, 3)], stats.binom(70, 1 / 3)),
    "Categorical": ([F(1, 4), F(0), F(3, 4)], stats.rv_discrete(values=([0, 2], [0.25, 0.75]))),
    "Dirac": ([F(3)], stats.randint(3, 4)),
    "Hypergeometric": ([F(20), F(7), F(15)], stats.hypergeom(20, 7, 15)),
    "Geometric": ([F(2, 3)], stats.nbinom(1, 2 / 3)),
    "NegBinomial": ([F(5, 2), F(2, 3)], stats.nbinom(2.5, 2 / 3)),
    "Poisson": ([F(7, 2)], stats.poisson(3.5)),
    "UniformDisc": ([F(2), F(80)], stats.randint(2, 80)),
    "Uniform": ([F(0), F(4)], stats.randint(0, 4)),
    "UniformCont": ([F(1), F(3)], stats.uniform(1, 2)),
    "Exponential": ([F(2)], stats.expon(scale=0.5)),
    "Gamma": ([F(5, 2), F(2)], stats.gamma(2.5, scale=0.5)),
    "Beta": ([F(5, 2), F(1)], stats.beta(2.5, 1)),
}
VALUES, ORDERS = np.arange(120), np.arange(5)


def each_of(kind):
    built = {name: DISTRIBUTIONS[name].build(*given) for name, (given, _) in EXAMPLES.items()}
    names = [name for name, law in built.items() if isinstance(law, kind)]
    pairs = [(built[name], EXAMPLES[name][1]) for name in names]
    return pytest.mark.parametrize(("law", "known"), pairs, ids=names)


@pytest.fixture
def points():
    return Points(Budget(Options()))


@pytest.fixture
def numbers(points):
    with ctx.workprec(128):
        yield Precise(BallScalars(points), lambda: None)


def test_every_distribution_has_an_example():
    assert EXAMPLES.keys() == DISTRIBUTIONS.keys()


@each_of(Discrete)
def test_masses(law, known, numbers):
    found = [float(mass(numbers.scalars, law, value)) for value in VALUES.tolist()]
    assert found == pytest.approx(known.pmf(VALUES), rel=1e-9, abs=0)
    support, possible = law.support({}), VALUES[known.pmf(VALUES) > 0]
    assert support.low <= possible[0] and (support.high is None or possible[-1] <= support.high)


@each_of(Discrete)
def test_the_surrogate_has_the_same_possible_values(law, known, numbers):
    found = [mass(numbers.scalars, law.surrogate(), value) != 0 for value in VALUES.tolist()]
    assert found == list(known.pmf(VALUES) > 0)


@each_of(Discrete)
@pytest.mark.parametrize("point", [F(1), F(3, 4)])
def test_series(law, known, point, points, numbers):
    at = np.array([points.bernoulli(ZERO, 1 - point)])
    found = expectations(numbers, law, False, at, ORDERS)
    expected = [
        sum(known.pmf(x) * math.comb(x, k) * point ** (x - k) for x in VALUES.tolist())
        for k in ORDERS.tolist()
    ]
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-9)


@each_of(Discrete)
def test_factorial_moments(law, known, numbers):
    one_case = Cases({}, 1, Budget(Options()))
    for order in ORDERS.tolist():
        terms = law.factorial_moment(order)
        found = (
            expectations(numbers, law, False, np.array([ONE]), np.array([order]))
            if terms is None
            else sum(product_in(numbers, term, one_case) for term in terms)
        )
        expected = sum(known.pmf(x) * math.comb(x, order) for x in VALUES.tolist())
        assert float(found[0]) == pytest.approx(expected, rel=1e-9)


@each_of(Discrete)
def test_masses_and_moments_in_floats(law, known):
    with np.errstate(divide="ignore"):
        logs = np.log(known.pmf(VALUES))
    assert law.log_masses(VALUES.astype(float), float) == pytest.approx(logs, rel=1e-9)
    mean = known.pmf(VALUES) @ VALUES
    if (moments := law.mean_and_variance()) is not None:
        assert list(map(float, moments)) == pytest.approx(
            [mean, known.pmf(VALUES) @ (VALUES - mean) ** 2]
        )


@each_of(Law)
def test_draws(law, known):
    draws = law.sample(np.random.default_rng(3), float, 4000)
    for point in known.ppf([0.1, 0.5, 0.9]):
        assert np.mean(draws <= point) == pytest.approx(known.cdf(point), abs=0.03)


@each_of(Continuous)
@pytest.mark.parametrize("point", [F(1), F(1, 50)])
def test_moments(law, known, point, points, numbers):
    found = law.moments(numbers, np.array([points.bernoulli(ZERO, 1 - point)]), ORDERS)
    expected = [known.expect(lambda x, k=k: x**k * float(point) ** x) for k in ORDERS]
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-6)


def test_the_checker_can_read_them_without_numpy():
    code = "import sys, sgcl.distributions; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
