"""Quantiles, distribution functions and densities of real variables, against closed forms."""

import math
from fractions import Fraction

import pytest
from scipy import integrate, optimize, special, stats

from tests.reference.figures import disagreement, expect, mp, number
from tests.reference.subject import Subject

LEVELS = Fraction(1, 10**9), Fraction(1, 40), Fraction(1, 2), Fraction(39, 40)


def posterior(text, **options):
    return Subject(text).infer(**options).posteriors[-1]


def close(figure, expected, tolerance=1e-8):
    return figure.digits >= 6 and float(figure.value) == pytest.approx(expected, tolerance, 0)


def holds(figure, expected, least_digits=6):
    """Every digit that it claims is right."""
    assert disagreement("quantile", figure, expect("quantile", expected), least_digits) is None


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("X ~ Gamma(2, 0.4); observe 9 ~ Poisson(X);", stats.gamma(11, scale=1 / 1.4)),
        ("X ~ Gamma(0.05, 3);", stats.gamma(0.05, scale=1 / 3)),
        ("X ~ Gamma(1e6, 10);", stats.gamma(1e6, scale=0.1)),
        ("X ~ Beta(0.5, 0.5); observe 3 ~ Binomial(40, X);", stats.beta(3.5, 37.5)),
        ("X ~ UniformCont(2, 5);", stats.uniform(2, 3)),
        ("Y ~ Exponential(2); X := 3 * Y + 1;", stats.expon(1, 1.5)),
        ("X ~ Gamma(2, 3); X +~ Gamma(1.5, 3); observe 2 ~ Poisson(X);", stats.gamma(5.5, 0, 0.25)),
        ("Y ~ UniformCont(0, 1); X ~ UniformCont(0, 1); X += Y;", stats.triang(0.5, 0, 2)),
        ("N ~ Geometric(1/4); N += 1; X ~ Gamma(N, 2);", stats.expon(0, 2)),
        ("X ~ Gamma(sqrt(2), exp(1));", stats.gamma(2**0.5, scale=1 / math.e)),
    ],
)
def test_a_known_family(text, law):
    found = posterior(f"{text} return X;", levels=LEVELS)
    assert found.atoms == ()
    for level in LEVELS:
        x = law.ppf(float(level))
        assert close(found.quantiles[level], x)
    for x in law.ppf([0.01, 0.3, 0.9]):
        assert close(found.distribution.cdf(Fraction(x)), law.cdf(x))
        assert close(found.distribution.pdf(Fraction(x)), law.pdf(x), 1e-7)
    x, y = found.density
    assert list(y) == pytest.approx(law.pdf(x), rel=1e-4, abs=1e-5 * max(y))
    assert x[-1] > law.ppf(0.975)


def gamma_quantile(shape, level):
    def gap(log_x):
        ends = (0, mp.exp(log_x)) if 2 * level < 1 else (mp.exp(log_x), mp.inf)
        tail = mp.gammainc(number(shape), *ends, regularized=True)
        return mp.log(tail) - mp.log(number(min(level, 1 - level)))

    guess = (
        mp.log(number(level)) / number(shape)
        if 2 * level < 1
        else mp.log(-mp.log(number(1 - level)))
    )
    return mp.exp(mp.findroot(gap, guess, tol=mp.mpf(10) ** -300))


@pytest.mark.parametrize(
    ("shape", "level"),
    [
        (Fraction(2), Fraction(1, 10**400)),
        (Fraction(2), 1 - Fraction(1, 10**100)),
        (Fraction(1, 1000), Fraction(1, 40)),  # it is about 1e-1602
    ],
    ids=["lower", "upper", "vague"],
)
def test_tails_beyond_the_range_of_floats(shape, level):
    found = posterior(f"X ~ Gamma({shape}, 1);", levels=(level,))
    holds(found.quantiles[level], gamma_quantile(shape, level))


def test_precision_applies_to_quantiles():
    level = Fraction(1, 40)
    found = posterior("X ~ Gamma(1.5, 1/2); observe 2 ~ Poisson(X / 2);", precision=200)
    holds(found.quantiles[level], gamma_quantile(Fraction(7, 2), level), least_digits=60)


def test_precision_applies_to_a_sum_of_two_draws():
    level = Fraction(1, 40)
    found = posterior("X ~ Gamma(2, 1); X +~ Gamma(3, 1);", precision=64, levels=(level,))
    holds(found.quantiles[level], gamma_quantile(Fraction(5), level), least_digits=19)


def test_the_distribution_function_far_out_and_outside():
    law = posterior("X ~ Exponential(1); X += 2;").distribution
    assert close(law.cdf(2 + Fraction(1, 2**30)), 2.0**-30, 1e-6)
    assert close(law.pdf(Fraction(302)), math.exp(-300))
    assert [law.cdf(Fraction(1)).value, law.pdf(Fraction(1)).value] == [0, 0]
    holds(
        posterior("X ~ Gamma(50, 1);").distribution.cdf(Fraction(1, 10**9)),
        mp.gammainc(50, 0, mp.mpf("1e-9"), regularized=True),
    )


def quantile_of(density, level, stop):
    def area(x):
        return integrate.quad(density, 0, x, epsabs=0, epsrel=1e-12)[0]

    return optimize.brentq(lambda x: area(x) / area(stop) - level, 1e-9, stop, xtol=1e-14)


@pytest.mark.parametrize(
    ("text", "density", "stop"),
    [
        (
            "X ~ Beta(2, 3); observe 4 ~ Poisson(30 * X);",
            lambda x: x**5 * (1 - x) ** 2 * math.exp(-30 * x),
            1,
        ),
        (
            "X ~ Gamma(2, 1); N ~ Poisson(X); observe N > 60;",
            lambda x: x * math.exp(-x) * special.gammainc(61, x),
            150,
        ),
        (
            "X ~ Beta(2, 2); loop 30 { observe not 0 ~ Poisson(X); }",
            lambda x: x * (1 - x) * (-math.expm1(-x)) ** 30,
            1,
        ),
    ],
    ids=["tilted", "censored", "cancelling"],
)
def test_a_posterior_of_no_known_family(text, density, stop):
    for level, figure in posterior(f"{text} return X;").quantiles.items():
        assert close(figure, quantile_of(density, float(level), stop))


def test_a_gamma_with_a_real_shape():
    def cdf(x):
        def term(shape):
            return (
                stats.gamma.pdf(shape, 3)
                * stats.nbinom.pmf(2, shape, 2 / 3)
                * special.gammainc(shape + 2, 3 * x)
            )

        return integrate.quad(term, 0, 80, epsabs=0, epsrel=1e-12)[0]

    found = posterior("S ~ Gamma(3, 1); X ~ Gamma(S, 2); observe 2 ~ Poisson(X); return X;")
    for level, figure in found.quantiles.items():
        assert cdf(float(figure.value)) / cdf(1e3) == pytest.approx(float(level), rel=1e-8)


def test_point_masses_beside_a_density():
    found = posterior("N ~ Poisson(2); X ~ Gamma(N, 1); if flip(1/4) { X := 2.5; } return X;")
    atoms = [float(each.value) for atom in found.atoms for each in atom]
    assert atoms == pytest.approx([0, 0.75 * math.exp(-2), 2.5, 0.25])
    assert found.quantiles[Fraction(1, 40)].value == 0
    assert found.distribution.quantile(Fraction(6, 10)).value == 2.5
    jump = (found.distribution.cdf(Fraction(5, 2) - gap).value for gap in (0, Fraction(1, 10**12)))
    assert float(next(jump) - next(jump)) == pytest.approx(0.25)


def test_a_scaled_count_has_only_point_masses():
    found = posterior("N ~ Binomial(2, 1/3); X := N / 10; return X;", rational=True)
    expected = [(Fraction(n, 10), Fraction(m, 9)) for n, m in enumerate((4, 4, 1))]
    assert [(value.exact, mass.exact) for value, mass in found.atoms] == expected
    assert found.density == ((), ())


@pytest.mark.parametrize(
    ("other", "median"),
    [("X ~ Gamma(2, 1); X += 3;", 1), ("X := 7.5;", 1), ("X ~ UniformCont(1, 2);", 1)],
)
def test_a_median_in_a_gap_is_its_lower_end(other, median):
    found = posterior(f"if flip(1/2) {{ X ~ UniformCont(0, 1); }} else {{ {other} }}")
    assert close(found.quantiles[Fraction(1, 2)], median)


def test_a_median_between_two_peaks_is_where_their_tails_balance():
    found = posterior("if flip(1/2) { X ~ Gamma(100, 100); } else { X ~ Gamma(400, 100); }")
    low, high = stats.gamma(100, scale=0.01), stats.gamma(400, scale=0.01)
    expected = optimize.brentq(lambda x: low.logsf(x) - high.logcdf(x), 1.5, 3, xtol=1e-14)
    assert close(found.quantiles[Fraction(1, 2)], expected, 1e-7)


def test_the_chart_follows_a_narrow_peak_beside_a_wide_one():
    x, y = posterior("if flip(0.3) { X ~ Gamma(1e6, 1e6); } else { X ~ Gamma(9, 1); }").density
    assert integrate.trapezoid(y, x) == pytest.approx(1, abs=0.01)


def test_a_line_has_its_posterior_and_its_prior():
    model = Subject("X ~ Gamma(2, 1);\nobserve 3 ~ Poisson(X);\nX := 0;")
    for given, law in (("all", stats.gamma(5, scale=0.5)), ("none", stats.gamma(2))):
        found = model.posterior_at(model.origin((1, ())), given)
        assert close(found.quantiles[Fraction(1, 2)], law.median())
    assert all(site.posterior.density is None for site in model.infer(sites=True).sites)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("loop 3 { X +~ Exponential(1); }", "more than two continuous draws"),
        ("X := 1.5; while flip(0.6) { X +~ Exponential(1); }", "loop of random length"),
    ],
)
def test_without_a_form_the_moments_stay(text, why):
    found = posterior(text)
    assert close(found.mean, 3)
    assert (found.quantiles, found.density, found.atoms) == (None, None, None)
    assert why in found.why_no_density


def test_a_line_within_a_loop_of_random_length():
    model = Subject("while flip(0.5) {\nY ~ Gamma(2, 1);\nX +~ Exponential(1);\n}")
    fresh, summed = (model.posterior_at(model.origin((line, (1,))), "all") for line in (2, 3))
    assert close(fresh.quantiles[Fraction(1, 2)], stats.gamma(2).median())
    assert "loop of random length" in summed.why_no_density


def test_no_density_is_worked_out_unasked():
    found = posterior("X ~ Gamma(2, 1);", masses=False)
    assert (found.quantiles, found.density, found.why_no_density) == (None, None, None)


def test_a_density_that_is_too_dear_leaves_the_moments(monkeypatch):
    monkeypatch.setattr("sgcl.inference.queries.quantities._SHAPE_SECONDS", 0)
    first, second = Subject("X ~ Gamma(2, 1); X +~ Beta(1, 1); Y ~ Beta(1, 1);").infer().posteriors
    assert close(first.mean, 2.5)
    assert "far longer" in first.why_no_density
    assert "Return it alone" in second.why_no_density
