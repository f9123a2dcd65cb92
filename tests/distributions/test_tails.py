"""Truncation and tails, against direct sums in mpmath."""

import pickle
from fractions import Fraction as F

import mpmath as mp
import numpy as np
import pytest

import sgcl
from sgcl.distributions import NegBinomial, Poisson, truncated
from sgcl.formulas import DEFINITIONS
from sgcl.formulas.balls import ball, working_at


def poisson(rate):
    return lambda x: mp.exp(-rate) * mp.mpf(rate) ** x / mp.factorial(x)


def binomial(n, p, q=None):
    return lambda x: mp.binomial(n, x) * mp.mpf(p) ** x * (q or 1 - mp.mpf(p)) ** (n - x)


def negative_binomial(size, p, q=None):
    return lambda x: mp.rf(size, x) / mp.factorial(x) * mp.mpf(p) ** size * (q or 1 - p) ** x


def between(mass, low, high):
    """The working precision pays for the subtraction."""
    if high < 0:
        return 1 - mp.fsum(map(mass, range(low)))
    return mp.fsum(map(mass, range(low, high + 1)))


def of_logs(kind, *own):
    if kind == "poisson":
        return poisson(mp.exp(own[0]))
    more, less = 1 / (1 + mp.exp(own[2] - own[1])), 1 / (1 + mp.exp(own[1] - own[2]))
    if kind == "binomial":
        return binomial(int(own[0]), more, less)
    return negative_binomial(own[0], less, more)


@pytest.mark.parametrize("limits", [(1, -1), (11, -1), (40, -1), (0, 4), (7, 20), (55, 55)])
@pytest.mark.parametrize(
    "law",
    [
        *[("poisson", scale) for scale in (-20, -1, 2.3, 4, 7.5)],
        *[("binomial", 70, scale, 0.5) for scale in (-18, -1, 2, 25)],
        ("binomial", 10**12, -26, 0),
        *[("negbinomial", 2.5, scale, -0.5) for scale in (-18, -1, 2, 25)],
        ("negbinomial", 1e-9, 3, 0),
        ("negbinomial", 1e15, -33, 0),
        ("negbinomial", 1e80, -183, 0),
        ("negbinomial", 5000, 0, 0),
    ],
    ids=str,
)
def test_the_log_of_a_range_its_slopes_and_its_ball(law, limits):
    (kind, *own), definition = law, DEFINITIONS[f"log_{law[0]}_between"]
    operands = np.array([*own, *limits], float)[:, None]
    with mp.workdps(480), np.errstate(all="ignore"), working_at(200):
        at = list(map(mp.mpf, own))
        exact = mp.log(between(of_logs(kind, *at), *limits))
        value = definition.value(*operands)
        assert value[0] == pytest.approx(float(exact), rel=1e-12, abs=1e-13)
        found = definition.ball(*(ball(F(each)) for each in (*own, *limits)))
        assert float(found.mid()) == pytest.approx(float(exact), rel=1e-15, abs=1e-30)
        slopes = definition.slopes(value, *operands)
        for axis in range(kind == "binomial", len(own)):
            unit = at[0] if (kind, axis) == ("negbinomial", 0) else 1
            moved = [each + (n == axis) * unit * mp.mpf(10) ** -40 for n, each in enumerate(at)]
            slope = (mp.log(between(of_logs(kind, *moved), *limits)) - exact) * mp.mpf(10) ** 40
            assert slopes[axis][0] * float(unit) == pytest.approx(float(slope), rel=1e-8, abs=1e-9)


def beta_binomial(n, a, b):
    return lambda x: x <= n and mp.binomial(n, x) * mp.beta(a + x, b + n - x) / mp.beta(a, b)


LAWS = {
    "Poisson(4.5)": poisson(4.5),
    "Binomial(300, 0.02)": binomial(300, mp.mpf(1) / 50),
    "NegBinomial(2.5, 0.5)": negative_binomial(2.5, 0.5),
    "NegBinomial(mean = 3, size = 2)": negative_binomial(2, mp.mpf(2) / 5),
    "Geometric(0.25)": negative_binomial(1, 0.25),
    "BetaBinomial(20, 2, 1.5)": beta_binomial(20, 2, 1.5),
    "Hypergeometric(40, 15, 20)": lambda x: (
        mp.binomial(15, x) * mp.binomial(25, 20 - x) / mp.binomial(40, 20)
    ),
    "Uniform{0..12}": lambda x: mp.mpf(x <= 12) / 13,
    "Truncated(Poisson(4.5), 1, 100)": lambda x: (
        (1 <= x <= 100) * poisson(4.5)(x) / (1 - poisson(4.5)(0))
    ),
}


@pytest.mark.parametrize("limits", [(1, None), (9, None), (3, 280)])
@pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")  # a limit may be beyond every value
@pytest.mark.parametrize("law", LAWS)
def test_a_truncated_count_and_an_observed_range_give_the_same_posterior(law, limits):
    low, high = limits
    masses = {x: LAWS[law](x) for x in range(low, min(high or 150, 150) + 1)}
    seen = {x: mass * binomial(x, 0.5)(2) for x, mass in masses.items() if x >= 2}
    evidence = mp.fsum(seen.values())
    mean = mp.fsum(x * weight for x, weight in seen.items()) / evidence
    up_to_ten = mp.fsum(weight for x, weight in seen.items() if x <= 10)
    test = " and ".join([f"X >= {low}"] * bool(low) + [f"X <= {high}"] * bool(high))
    written = f"{low}, {high}" if high else f"{low}"
    for text, scale in [
        (f"X ~ Truncated({law}, {written});", mp.fsum(masses.values())),
        (f"normalize {{ X ~ {law}; observe {test}; }}", mp.fsum(masses.values())),
        (f"X ~ {law}; observe {test};", 1),
    ]:
        found = sgcl.infer(f"{text} observe 2 ~ Binomial(X, 0.5); return X;")
        assert found.evidence == pytest.approx(float(evidence / scale), rel=1e-11)
        assert found["X"].mean == pytest.approx(float(mean), rel=1e-11)
        assert found["X"].cdf(10) == pytest.approx(float(up_to_ten / evidence), abs=1e-12)


def test_fractions_stay_exact():
    found = sgcl.infer("X ~ Truncated(Geometric(1/2), 3); return X;", rational=True)
    assert found["X"].mean == 4
    found = sgcl.infer("X ~ Binomial(300, 1/2); observe X >= 299; return X;", rational=True)
    assert found.evidence == pytest.approx(301 / 2**300, rel=1e-14, abs=0)
    found = sgcl.infer("X ~ Binomial(999, 1/2); observe X >= 500; return X;", rational=True)
    assert found.evidence == 0.5


def test_bounded_variables_may_be_arguments_and_limits():
    text = "K ~ Uniform{1..100}; X ~ Truncated(Poisson(K / 10), 1, K); observe X = 3; return K;"
    with mp.workdps(30):
        rates = {k: poisson(mp.mpf(k) / 10) for k in range(3, 101)}
        evidence = mp.fsum(mass(3) / between(mass, 1, k) for k, mass in rates.items()) / 100
    assert sgcl.infer(text).evidence == pytest.approx(float(evidence), rel=1e-12)


@pytest.mark.parametrize("low", [1, 11])
@pytest.mark.parametrize(
    "text",
    [
        "observe 12 ~ Truncated(Poisson(exp(b)), LOW);",
        "normalize { N ~ Poisson(exp(b)); observe N >= LOW; } observe N = 12;",
    ],
)
def test_a_tail_under_parameters_holds_at_any_rate(text, low):
    likelihood = sgcl.likelihood(f"param b; {text.replace('LOW', str(low))}")

    def exact(b):
        return mp.log(poisson(mp.exp(b))(12) / mp.gammainc(low, 0, mp.exp(b), regularized=True))

    with mp.workdps(60):
        for b in (-2000, -30, 0.5, 2.5, 9):
            value, (slope,) = likelihood.with_gradient(b=b)
            assert value == pytest.approx(float(exact(b)), rel=1e-12)
            assert slope == pytest.approx(float(mp.diff(exact, b)), rel=1e-10)


def test_a_hidden_truncated_count_under_parameters():
    text = (
        "param m, k > 0; N ~ Truncated(NegBinomial(mean = m, size = k), 5);"
        "observe 2 ~ Binomial(N, 0.25); observe 1 ~ Binomial(N, 0.25);"
    )

    def exact(m, k):
        mass = negative_binomial(k, k / (k + m))
        terms = (mass(n) * binomial(n, 0.25)(2) * binomial(n, 0.25)(1) for n in range(5, 100))
        return mp.log(mp.fsum(terms) / between(mass, 5, -1))

    with mp.workdps(60):
        for at in [(6, 2), (0.001, 0.5), (3, 1e6)]:
            value, slopes = sgcl.likelihood(text).with_gradient(at)
            assert value == pytest.approx(float(exact(*map(mp.mpf, at))), rel=1e-11)
            expected = [float(mp.diff(exact, at, orders)) for orders in [(1, 0), (0, 1)]]
            assert slopes * at == pytest.approx(np.array(expected) * at, abs=1e-9)


def test_a_far_tail_of_a_large_count():
    found = sgcl.infer("X ~ Poisson(100000); observe X >= 103000; return X;", masses=False)
    with mp.workdps(40):
        masses = {x: poisson(100000)(x) for x in range(103000, 104500)}
        evidence = mp.fsum(masses.values())
        mean = mp.fsum(x * mass for x, mass in masses.items()) / evidence
    assert found.evidence == pytest.approx(float(evidence), rel=1e-12)
    assert found["X"].mean == pytest.approx(float(mean), rel=1e-12)


def test_draws_from_a_rare_range_have_its_masses():
    for law, mass in [(Poisson(F(1, 2)), poisson(0.5)), (NegBinomial(F(2), F(1, 2)), None)]:
        within = pickle.loads(pickle.dumps(truncated(law, 6, 9)))
        mass = mass or negative_binomial(2, 0.5)
        draws = within.sample(np.random.default_rng(1), float, 20_000)
        expected = [float(mass(x) / between(mass, 6, 9)) for x in range(6, 10)]
        assert np.bincount(draws.astype(int))[6:] / 20_000 == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize(
    ("low", "high"), [(0.2, 0.6), (0, 0.39), (0.43, 1), (0.7, 0.75), (0.4, 0.4001)]
)
def test_a_flat_prior_on_a_narrow_range_of_a_chance(low, high):
    text = f"P ~ UniformCont({low}, {high}); observe 4000 ~ Binomial(10000, P); return P;"
    check_flat(sgcl.infer(text), low, high, lambda p: binomial(10000, p)(4000))


@pytest.mark.parametrize(("low", "high"), [(2, 6), (0, 3.9), (4.5, 5)])
def test_a_flat_prior_on_a_narrow_range_of_a_rate(low, high):
    text = f"L ~ UniformCont({low}, {high}); observe 4000 ~ Poisson(1000 * L); return L;"
    check_flat(sgcl.infer(text), low, high, lambda rate: poisson(1000 * rate)(4000))


def check_flat(found, low, high, likelihood):
    nodes, weights = np.polynomial.legendre.leggauss(400)

    def integral(power, end):
        points = low + (end - low) * (nodes + 1) / 2
        terms = (likelihood(mp.mpf(x)) * x**power * w for x, w in zip(points, weights, strict=True))
        return mp.fsum(terms) * (end - low) / 2

    whole = integral(0, high)
    assert found.log_evidence == pytest.approx(float(mp.log(whole / (high - low))), abs=1e-8)
    assert found.mean == pytest.approx(float(integral(1, high) / whole), rel=1e-10)
    assert float(integral(0, found.quantile(0.9)) / whole) == pytest.approx(0.9, abs=1e-7)
