"""Likelihoods and priors at extreme values, in many spellings, against mpmath."""

import random
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import sgcl
from sgcl.analysis.check import check
from sgcl.distributions import PRIORS
from sgcl.estimation.circuits.functions import evaluated
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import DEFINITIONS, apply, fold, parameter, power
from sgcl.formulas.balls import ball, working_at
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options
from sgcl.syntax import parse

mp_logistic = lambda x: 1 / (1 + mp.exp(-x))  # noqa: E731
NAMES = {"exp": mp.exp, "log": mp.log, "logistic": mp_logistic, "pnorm": mp.ncdf, "erf": mp.erf}
NAMES["cos"] = mp.cos


def value_of(text, **values):
    return eval(text.replace("^", "**"), NAMES, {k: mp.mpf(v) for k, v in values.items()})


def negative_binomial(y, size, p):
    ways = mp.loggamma(size + y) - mp.loggamma(size) - mp.loggamma(y + 1)
    return ways + size * mp.log(p) + y * mp.log(1 - p)


@pytest.mark.parametrize(
    ("size", "chance"),
    [
        ("k", "k / (k + mu)"),
        ("k", "k / (k + 5)"),
        ("k", "1 / (1 + mu / k)"),
        ("k", "1 - mu / (mu + k)"),
        ("k", "(1 + mu / k)^(-1)"),
        ("k", "logistic(log(k) - log(mu))"),
        ("k", "exp(log(k) - log(k + mu))"),
        ("k", "mu / (mu + mu^2 / k)"),
        ("k + 1", "(k + 1) / (k + 1 + mu)"),
        ("3 * k", "3 * k / (3 * k + 2 * mu + 1)"),
        ("k * mu", "k * mu / (k * mu + mu)"),
    ],
)
def test_a_negative_binomial_of_any_size(size, chance):
    text = f"param k, mu > 0; observe 7 ~ NegBinomial({size}, {chance}); observe 1 ~ Poisson(mu);"
    likelihood = sgcl.likelihood(text)

    def exact(log_k, mu):
        at = {"k": mp.exp(log_k), "mu": mu}
        found = negative_binomial(7, value_of(size, **at), value_of(chance, **at))
        return found + mp.log(mu) - mu

    with mp.workdps(400):
        for k in (1e-20, 0.5, 1e14, 1e17, 1e80, 1e299):
            value, (by_k, by_mu) = likelihood.with_gradient(k=k, mu=4.5)
            at, step = (mp.log(k), mp.mpf(4.5)), mp.mpf(10) ** -30
            assert value == pytest.approx(float(exact(*at)), abs=1e-10)
            slope = (exact(at[0] + step, at[1]) - exact(*at)) / step
            assert by_k * k == pytest.approx(float(slope), abs=1e-9)
            slope = (exact(at[0], at[1] + step) - exact(*at)) / step
            assert by_mu == pytest.approx(float(slope), abs=1e-9)


@pytest.mark.parametrize(
    "chance",
    [
        "1 / (1 + exp(-x))",
        "exp(x) / (1 + exp(x))",
        "1 - 1 / (1 + exp(x))",
        "2 / (2 + 3 * exp(-x - y))",
        "logistic(x) * logistic(y)",
        "1 - (1 - logistic(x))^5",
        "1 - (1 - logistic(x)) * (1 - logistic(y))",
        "1 - exp(-exp(x / 20))",
        "exp(-exp(x / 20))^3",
        "(1 - exp(-exp(x / 20))) * (1 - exp(-exp(y / 20)))",
        "logistic(x)^exp(y / 100)",
        "logistic(x) + (1 - logistic(x)) * logistic(y)",
        "logistic(x) * logistic(y) + (1 - logistic(x)) * logistic(x + y)",
        "(exp(x) + exp(y)) / (1 + exp(x) + exp(y))",
        "exp(x) / (1 + exp(x) + exp(y)) + exp(y) / (1 + exp(x) + exp(y))",
        "logistic(x) + logistic(y) - logistic(x) * logistic(y)",
        "2 * logistic(x) - logistic(x)^2",
        "logistic(x + 1) - logistic(x)",
        "logistic(y) * (1 - exp(-2 * exp(x / 20))) - logistic(y) * (1 - exp(-exp(x / 20)))",
        "pnorm(x / 5)",
        "((1 + logistic(x))^0.5 - 1) * logistic(y)",
        "pnorm(x / 5 + 1) - pnorm(x / 5)",
        "(1 + erf(x / 6)) / 2",
        "pnorm(1 / exp(x / 3)) - 1 / 2",
    ],
)
def test_a_chance_near_0_or_1_and_its_rest(chance):
    text = f"param x, y; observe 2 ~ Binomial(5, {chance}); observe flip(logistic(y));"
    likelihood = sgcl.likelihood(text)
    with mp.workdps(400):
        for x, y in [(0.3, -0.7), (40, 45), (-40, -45), (100, -50), (-100, 60)]:
            p = value_of(chance, x=x, y=y)
            expected = mp.log(10 * p**2 * (1 - p) ** 3 * mp_logistic(y))
            assert likelihood(x=x, y=y) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("chance", ["k / (k + MU)", "1 / (1 + MU / k)", "1 - MU / (MU + k)"])
def test_a_regression_without_overdispersion(chance):
    mean, data = "exp(a + b * x[i])", {"x": [-1.5, 0, 0.25, 2, 3] * 8, "y": [0, 3, 2, 9, 14] * 8}
    data["x"] = list(np.add(data["x"], np.arange(40) / 64))
    text = (
        "data x; data y; param a, b; param k > 0;"
        f"for i in 1..40 {{ observe y[i] ~ NegBinomial(k, {chance.replace('MU', mean)}); }}"
    )
    expected = stats.poisson(np.exp(1 + np.array(data["x"]) / 2)).logpmf(data["y"]).sum()
    found = sgcl.likelihood(text, data=data)(a=1, b=0.5, k=[1e17, 1e100, 1e299])
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("survival", ["s^j", "s * r^(j - 1)"])
def test_the_chance_of_never_being_seen_again_in_a_long_study(survival):
    chance = f"sum({survival} * (1 - p)^(j - 1) * p for j in 1..15)"
    links = "const s = logistic(x); const r = logistic(x + 1); const p = logistic(y);"
    likelihood = sgcl.likelihood(f"param x, y; {links} observe 0 ~ Bernoulli({chance});")
    with mp.workdps(100):
        for x, y in [(0.3, -0.7), (60, 50)]:
            at = {"s": mp_logistic(x), "r": mp_logistic(x + 1), "p": mp_logistic(y)}
            terms = (f"{survival} * (1 - p)^(j - 1) * p".replace("j", str(j)) for j in range(1, 16))
            expected = mp.log(1 - value_of(" + ".join(terms), **at))
            assert likelihood(x=x, y=y) == pytest.approx(float(expected), rel=1e-12)


def test_a_large_power_of_a_chance_that_may_be_negative():
    text = "param a, b; param k > 0; observe 3 ~ NegBinomial(k, a + b);"
    expected = stats.nbinom(5000, 0.5).logpmf(3)
    assert sgcl.likelihood(text)(a=0.25, b=0.25, k=5000) == pytest.approx(expected, rel=1e-12)


def test_a_huge_count_thinned_by_a_tiny_chance():
    text = "param p > 0; N ~ Binomial(10^15, p / (1 + p)); observe 2 ~ Binomial(N, 0.5);"
    with mp.workdps(60):
        seen = mp.mpf(3e-15) / (1 + mp.mpf(3e-15)) / 2
        expected = mp.log(mp.binomial(10**15, 2) * seen**2 * (1 - seen) ** (10**15 - 2))
    assert sgcl.likelihood(text)(p=3e-15) == pytest.approx(float(expected), abs=1e-11)


@pytest.mark.parametrize(
    "rate", ["1 - cos(x)", "exp(x) - 1 - x", "x * (log(1 + x + x^2) - log(1 + x))"]
)
def test_what_still_cancels_shows_in_the_estimate_of_error(rate):
    program = check(parse(f"param x > 0; observe 3 ~ Poisson({rate});")).program
    likelihood = Likelihood(Model(program), Options(), Budget(Options()))
    points = np.log([0.5, 1e-3, 1e-6, 1e-9, 1e-20])
    found = likelihood.evaluate(points[:, None])
    with mp.workdps(100):
        rates = [value_of(rate, x=mp.exp(u)) for u in points]
        expected = np.array([float(3 * mp.log(each) - each - mp.log(6)) for each in rates])
    assert (abs(found.values - expected) <= 4 * found.errors + 1e-13).all()
    assert found.errors[0] < 1e-12


FAMILIES = {
    "Beta": ((2, 3), stats.beta(2, 3)),
    "ScaledBeta": ((2, 3, 0.5), stats.beta(2, 3, scale=0.5)),
    "Gamma": ((2, 3), stats.gamma(2, scale=1 / 3)),
    "InverseGamma": ((2.5, 3), stats.invgamma(2.5, scale=3)),
    "Exponential": ((3,), stats.expon(scale=1 / 3)),
    "UniformCont": ((-2, 3), stats.uniform(-2, 5)),
    "Normal": ((-2, 3), stats.norm(-2, 3)),
    "LogNormal": ((-2, 3), stats.lognorm(3, scale=np.exp(-2))),
    "HalfNormal": ((3,), stats.halfnorm(scale=3)),
    "Cauchy": ((-2, 3), stats.cauchy(-2, 3)),
    "HalfCauchy": ((3,), stats.halfcauchy(scale=3)),
    "StudentT": ((2.5, -2, 3), stats.t(2.5, -2, 3)),
    "Logistic": ((-2, 3), stats.logistic(-2, 3)),
}


@pytest.mark.parametrize("name", PRIORS)
def test_a_prior_has_its_density_quantiles_and_range(name):
    family, (arguments, law) = PRIORS[name], FAMILIES[name]
    levels, exact = np.array([1e-6, 0.2, 0.5, 0.99]), list(map(Fraction, arguments))
    points = family.quantile(special, levels, *arguments)
    assert points == pytest.approx(law.ppf(levels), rel=1e-8)
    found = evaluated(family.log_density(parameter("x"), *exact), {"x": points})
    assert found + 0 * points == pytest.approx(law.logpdf(points), rel=1e-12)
    low, high = family.range(*exact)
    assert law.support() == (-np.inf if low is None else low, np.inf if high is None else high)


def test_priors_hold_far_out_in_their_coordinates():
    u, v, tiny = parameter("u"), parameter("v"), Fraction(1, 1000)
    at = {"u": np.float64(-5000), "v": np.float64(3000)}

    def density(name, *arguments):
        with np.errstate(all="ignore"):
            return evaluated(PRIORS[name].log_density(*arguments), at)

    scale = 0.001 * np.log(0.001) - special.gammaln(0.001)
    assert density("Gamma", apply("exp", u), tiny, tiny) == pytest.approx(scale + 0.999 * 5000)
    assert density("InverseGamma", apply("exp", v), tiny, tiny) == pytest.approx(scale - 3003)
    assert density("HalfCauchy", apply("exp", v), Fraction(1)) == pytest.approx(
        np.log(2 / np.pi) - 6000
    )
    scale = -special.betaln(0.001, 0.001)
    assert density("Beta", apply("logistic", v), tiny, tiny) == pytest.approx(scale + 0.999 * 3000)
    left = 1 - apply("logistic", v) - (1 - apply("logistic", v)) * apply("logistic", -u)
    found = density("ScaledBeta", left * apply("logistic", v), Fraction(1), Fraction(2), left)
    assert found == pytest.approx(np.log(2) + 8000 - 3000)


def random_formula(rng, depth):
    """Mostly of the shapes that are rewritten: chances, their rests, shares and logs."""
    if depth == 0:
        x = rng.choice(LEAVES)
        shapes = [x, apply("exp", x), apply("logistic", x), apply("pnorm", x), apply("erf", x)]
        return rng.choice([*shapes, *shapes[1:3], Fraction(rng.randint(1, 4), 2)])
    a, b = (random_formula(rng, rng.randint(0, depth - 1)) for _ in range(2))
    return rng.choice(
        [
            lambda: a + b,
            lambda: a - b,
            lambda: a * b,
            lambda: 1 - a,
            lambda: 1 - a - (1 - a) * b,
            lambda: 1 - a * b,
            lambda: a / (a + b),
            lambda: 3 * a / (1 + 2 * a + b),
            lambda: b / (2 + a),
            lambda: apply("share", a, b) if a != b else a,
            lambda: power(a, rng.choice([2, 3, -1, -2, Fraction(1, 2), b])),
            lambda: apply("log", a),
            lambda: apply("log", a) - apply("log", a + b),
            lambda: apply("log1p", rng.choice([a, -a])),
            lambda: apply("exp", rng.choice([a, -a])) - rng.choice([0, 1]),
        ]
    )()


COUNT = 400
LEAVES = [parameter("x"), parameter("y"), parameter("z", 0, None)]


def test_steadying_changes_no_value():
    rng, compared = random.Random(7), 0
    for _ in range(COUNT):
        point = {"x": rng.uniform(-2, 2), "y": rng.uniform(-2, 2), "z": rng.uniform(0, 2)}

        def applied(part, *operands, point=point):
            if part.name:
                return ball(Fraction(point[part.name]))
            if part.operation == "share" and not (operands[0] > 0 and operands[1] > 0):
                raise ArithmeticError  # it is only made of chances and rates
            return DEFINITIONS[part.operation].ball(*operands)

        with working_at(200), np.errstate(all="ignore"):
            try:
                formula = random_formula(rng, 3)
                exact = fold(formula, {}, ball, applied)
            except ArithmeticError:
                continue
            if exact.is_finite() and 1e-6 < abs(exact) < 1e6:
                found = evaluated(formula, {name: np.float64(x) for name, x in point.items()})
                assert found == pytest.approx(float(exact), rel=1e-6), (formula, point)
                compared += 1
    assert compared > COUNT / 2
