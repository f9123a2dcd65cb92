"""Returned expressions and conditions, against closed forms."""

import math
from fractions import Fraction

import pytest
from scipy import integrate, special, stats

from sgcl.results import Options
from sgcl.running.pipeline import run
from tests.reference.subject import Subject

GAMMAS = "A ~ Gamma(3, 2); B ~ Gamma(6, 2);"
COUNTS = "N ~ Poisson(3); M ~ Poisson(4);"


def item(model, expression, **options):
    return Subject(f"{model} return {expression};").infer(**options).posteriors[0]


def moments(found):
    figures = found.mean, found.variance, found.skewness, found.kurtosis
    return [float(each.value) for each in figures]


@pytest.mark.parametrize(
    ("model", "expression", "law"),
    [
        (GAMMAS, "A / (A + B)", stats.beta(3, 6)),
        (GAMMAS, "A / B", stats.betaprime(3, 6)),
        (GAMMAS, "1 / B", stats.invgamma(6, scale=2)),
        (GAMMAS, "log(2 * A)", stats.loggamma(3)),
        (GAMMAS, "sqrt(4 * A)", stats.chi(6)),
        (GAMMAS, "A + B - 1", stats.gamma(9, -1, 0.5)),
        ("P ~ Beta(2, 7);", "P / (1 - P)", stats.betaprime(2, 7)),
        ("P ~ Beta(2, 7);", "1 - P", stats.beta(7, 2)),
        ("P ~ Beta(1, 1); Q ~ Beta(2, 1);", "max(P, Q)", stats.beta(3, 1)),
        ("P ~ Beta(1, 1); Q ~ Beta(1, 1);", "abs(P - Q)", stats.beta(1, 2)),
        ("P ~ Beta(2, 3); Q ~ Beta(5, 1);", "P * Q", stats.beta(2, 4)),
        ("X ~ Exponential(1); Y ~ Exponential(1);", "X - Y", stats.laplace()),
        ("N ~ Uniform{0..3}; U ~ Beta(1, 1);", "N - U", stats.uniform(-1, 4)),
    ],
)
def test_an_expression_of_a_known_family(model, expression, law):
    found = item(model, expression)
    mean, variance, skewness, excess = law.stats("mvsk")
    assert moments(found) == pytest.approx([mean, variance, skewness, excess + 3], 1e-7, 1e-8)
    for level, figure in found.quantiles.items():
        assert float(figure.value) == pytest.approx(law.ppf(float(level)), rel=1e-8, abs=1e-12)
    x = law.ppf(0.3)
    assert float(found.distribution.pdf(Fraction(x)).value) == pytest.approx(law.pdf(x), rel=1e-6)


@pytest.mark.parametrize(
    ("ends", "hits", "trials"),
    [("0, 0.02", 45, 200_000), ("0.98, 1", 199_955, 200_000), ("0.0001, 0.5", 900, 100_000)],
)
def test_a_flat_prior_under_many_trials_has_quantiles(ends, hits, trials):
    found = item(f"P ~ UniformCont({ends}); observe {hits} ~ Binomial({trials}, P);", "P")
    law = stats.beta(hits + 1, trials - hits + 1)  # it has next to no mass beyond the ends
    quantiles = [float(each.value) for each in found.quantiles.values()]
    assert quantiles == pytest.approx(law.ppf([0.025, 0.5, 0.975]), rel=1e-8)


@pytest.mark.parametrize(
    ("model", "condition", "chance"),
    [
        (GAMMAS, "B > A", stats.beta(3, 6).cdf(0.5)),
        (GAMMAS, "A > 50", stats.gamma(3).sf(100)),
        (GAMMAS, "A > 1 and B <= 2", stats.gamma(3).sf(2) * stats.gamma(6).cdf(4)),
        (GAMMAS, "A > 1 and A < 1.001", stats.gamma(3).sf(2) - stats.gamma(3).sf(2.002)),
        (GAMMAS, "A * exp(A) > 1", stats.gamma(3).sf(2 * special.lambertw(1).real)),
        (GAMMAS, "A + B < 0", 0),
        ("P ~ Beta(1, 1); Q ~ Beta(1, 1);", "abs(P - Q) < 0.01", 1 - 0.99**2),
        ("P ~ Beta(1, 1); Q ~ Beta(1, 1);", "P^2 + Q^2 < 1", math.pi / 4),
        ("P ~ Beta(0.1, 0.1); Q ~ Beta(0.1, 0.1);", "P > Q", 0.5),
        ("Z ~ Bernoulli(0.3); P ~ Beta(1, 1);", "Z * P > 0", 0.3),
        (COUNTS, "N > M", stats.skellam(3, 4).sf(0)),
        (COUNTS, "N > 100", stats.poisson(3).sf(100)),
        (COUNTS, "N + M >= 9", stats.poisson(7).sf(8)),
        (COUNTS, "0.1 * N <= 0.3", stats.poisson(3).cdf(3)),
        (COUNTS, "N = 2", stats.poisson(3).pmf(2)),
    ],
)
def test_the_mean_of_a_condition_is_its_probability(model, condition, chance):
    assert float(item(model, condition).mean.value) == pytest.approx(chance, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 / A", [1, 1, math.inf, math.inf]),
        ("-1 / A", [-1, 1, -math.inf, math.inf]),
        ("exp(A)", [8, math.inf, math.nan, math.nan]),
        ("B / A^3", [math.inf, math.inf, math.nan, math.nan]),
        ("1 / (A - B)", [math.nan] * 4),
        ("1 / (A - 1)^2", [math.inf, math.inf, math.nan, math.nan]),
    ],
)
def test_moments_that_diverge(expression, expected):
    found = item(GAMMAS, expression)
    assert moments(found) == pytest.approx(expected, rel=1e-7, nan_ok=True)
    assert all(each.digits >= 6 for each in found.quantiles.values())


def test_a_moment_that_an_observation_makes_finite():
    # 1 − e^−X is about X near 0, which cancels the pole.
    found = item("X ~ Exponential(1); observe not 0 ~ Poisson(X);", "1 / X")
    assert moments(found)[:2] == pytest.approx([2 * math.log(2), math.inf])


def test_a_flat_stretch_is_a_point_mass():
    found = item("X ~ Exponential(1);", "max(X - 1, 0)")
    ((value, mass),) = found.atoms
    assert (value.value, float(mass.value)) == (0, pytest.approx(1 - 1 / math.e))
    assert float(found.mean.value) == pytest.approx(1 / math.e)


def test_a_difference_of_counts():
    found, law = item(COUNTS, "N - M"), stats.skellam(3, 4)
    first, figures = found.masses
    expected = law.pmf(range(first, first + len(figures)))
    assert [float(each.value) for each in figures] == pytest.approx(expected, rel=1e-7)
    assert sum(expected) > 255 / 256
    assert [each.value for each in found.quantiles.values()] == list(law.ppf([0.025, 0.5, 0.975]))
    assert moments(found)[:2] == pytest.approx([-1, 7])


def test_a_shifted_count_whose_mean_is_zero():
    found = item(COUNTS, "N - 3")
    assert (found.mean.value, found.masses.first) == (0, -3)
    assert [each.value for each in found.quantiles.values()] == [-3, 0, 4]


def test_a_function_of_an_unbounded_count():
    assert moments(item(COUNTS, "2^N"))[:2] == pytest.approx([math.e**3, math.e**9 - math.e**6])


def test_a_sum_that_does_not_converge_has_no_digits():
    inference = Subject("N ~ Geometric(0.3); return 2^N;").infer()
    assert inference.posteriors[0].mean.value is None
    assert "converges too slowly" in inference.notices[-1].message


def test_an_item_without_a_value_does_not_lose_the_others():
    inference = Subject(f"{COUNTS} return N / M, N;").infer()
    ratio, count = inference.posteriors
    assert (ratio.mean.value, float(count.mean.value)) == (None, pytest.approx(3))
    assert "0 / 0" in inference.notices[0].message


def test_a_polynomial_has_moments_where_it_has_no_density():
    found = item("loop 3 { X +~ Exponential(1); } Y ~ Exponential(1);", "X - Y", rational=True)
    assert (found.mean.exact, found.variance.exact, found.quantiles) == (2, 4, None)


def test_the_prior_of_an_item():
    model = Subject(f"{GAMMAS} observe 9 ~ Poisson(A); return A, B - A;")
    assert float(
        model.posterior_at(model.program.end, "none", "B - A").mean.value
    ) == pytest.approx(1.5)


def test_a_real_variable_averaged_over_a_parameter():
    text = "param r ~ Gamma(6, 1); X ~ Exponential(r); return X, X > 1 / r, X * r;"
    found, condition, product = run(text, Options()).inference.posteriors
    for level, figure in found.quantiles.items():
        assert float(figure.value) == pytest.approx(stats.lomax(6).ppf(float(level)), rel=1e-6)
    assert integrate.trapezoid(*found.density[::-1]) == pytest.approx(1, abs=0.01)
    assert float(condition.mean.value) == pytest.approx(1 / math.e)
    assert moments(product) == pytest.approx([1, 1, 2, 9])
    assert "mixes parameters" in product.why_no_density


@pytest.mark.parametrize(
    ("model", "expression", "mean"),
    [
        ("N ~ Poisson(5);", "max(N - 60, 0)", stats.poisson.sf(range(60, 200), 5).sum()),
        ("N ~ Poisson(900);", "max(400 - N, 0)", stats.poisson.cdf(range(400), 900).sum()),
        ("N ~ Poisson(3);", "max(1 - abs(N - 150), 0)", stats.poisson.pmf(150, 3)),
        ("L ~ Gamma(1, 1);", "max(L - 100, 0)", math.exp(-100)),
        ("L ~ Beta(1, 1);", "L + exp(-((L - 0.61) * 30000)^2)", 0.5 + math.pi**0.5 / 30000),
    ],
)
def test_a_rare_event_or_a_narrow_bump_is_not_overlooked(model, expression, mean):
    found = item(model, expression, masses=False).mean
    assert float(found.value) == pytest.approx(mean, rel=1e-7, abs=0)


def test_a_mean_that_diverges_far_beyond_the_likely_counts_has_no_digit():
    assert item("N ~ Poisson(4);", "exp(N^2 / 300)", masses=False).mean.value is None
