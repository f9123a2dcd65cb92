"""The search finds the maximum of simulated data, in any units and any spelling."""

import numpy as np
import pytest
from scipy import special, stats

from tests.estimation import families
from tests.estimation.families import LAWS, SHAPES, UNITS, data
from tests.estimation.models import codes, error, holds, solved


def generator(*keys):
    return np.random.default_rng([20, *keys])


def fits(case, swaps_labels=False):
    """Of each spelling. All must converge on one height, which the truth does not pass."""
    found = [solved(text, fit=True) for text in case.spellings]
    heights = [float(each.fit.log_likelihood.value) for each in found]
    assert min(heights) >= case.log_likelihood
    assert np.ptp(heights) < 1e-6
    for each in found:
        assert ["swaps the labels" in n.message for n in each.notices] == [True] * swaps_labels
        assert all(parameter.standard_error.digits >= 3 for parameter in each.fit.parameters)
    return [each.fit for each in found]


@pytest.mark.parametrize("number", range(len(LAWS)), ids=LAWS)
def test_a_regression_has_the_same_slope_in_any_units_and_spelling(number):
    slopes = []
    for units in (UNITS[0], UNITS[1 + number % 5], UNITS[1 + (number + 2) % 5]):
        for fit in fits(families.regression(generator(number), LAWS[number], units, 30)):
            slope = fit.named("b")
            slopes.append([float(each.value) * units[1] for each in slope[2:4]])
    assert np.array(slopes) == pytest.approx(np.tile(slopes[0], (len(slopes), 1)), rel=1e-4)


@pytest.mark.parametrize("number", range(len(SHAPES)), ids=SHAPES)
@pytest.mark.parametrize("place", [1, 3, 5])
def test_a_curve_is_found_wherever_it_lies(number, place):
    fits(families.curve(generator(number, place), SHAPES[number], UNITS[place]))


@pytest.mark.parametrize(("components", "scale"), [(2, 100), (2, 10**6), (3, 5), (4, 3000)])
def test_a_mixture_keeps_its_components_and_says_that_their_labels_may_swap(components, scale):
    fits(families.mixture(generator(components, scale), components, scale, 80), swaps_labels=True)


@pytest.mark.parametrize(
    "law", ["NegBinomial(mean = {}, size = k)", "NegBinomial(k, k / (k + {}))"]
)
def test_a_mixture_of_negative_binomials_keeps_its_components(law):
    rng, chances = generator(), 20 / (20 + np.array([200, 900]))
    y = rng.negative_binomial(20, rng.choice(chances, 100))
    arms = [f"{{ observe c ~ {law.format(name)}; }}" for name in "mn"]
    text = f"param m, n, k > 0; param 0 < w < 1; for c in y {{ if flip(w) {' else '.join(arms)} }}"
    truth = np.log(stats.nbinom.pmf(y[:, None], 20, chances).mean(axis=1)).sum()
    fits(families.Case([data(y=y) + text], {}, truth), swaps_labels=True)


@pytest.mark.parametrize("scale", [2, 300, 10**5])
def test_hidden_states_are_told_apart(scale):
    first, _ = fits(families.hidden_states(generator(scale), scale), swaps_labels=True)
    assert first.named("low").estimate.value < first.named("high").estimate.value


def test_a_slope_that_must_be_positive_is_found_beside_raw_years():
    years, y = np.arange(2000, 2012), [3, 5, 4, 9, 8, 12, 15, 14, 22, 30, 28, 41]
    text = data(x=years, y=y) + "{} for i in 1..12 {{ observe y[i] ~ Poisson(exp(a + b * x[i])); }}"
    free, bounded = (
        solved(text.format(each), fit=True).fit.named("b")
        for each in ("param a, b;", "param a; param b > 0;")
    )
    assert holds(bounded.estimate, float(free.estimate.value), 5)
    assert holds(bounded.standard_error, float(free.standard_error.value), 3)


@pytest.mark.parametrize("declared", ["1000 < m < 1e7", "m > 5000", "m < 1e6"])
def test_a_range_may_exclude_the_origin(declared):
    found = solved(f"param {declared}; observe 7 ~ Poisson(exp(m - 52000));", fit=True)
    assert holds(found.fit.named("m").estimate, 52000 + np.log(7), 9)
    assert holds(found.fit.named("m").standard_error, 7**-0.5, 3)


def test_a_negative_binomial_on_poisson_data_keeps_the_other_standard_errors():
    y, x = np.array([4, 5, 6, 5, 9, 10, 11, 10]), np.repeat([2010, 2011], 4)
    found = solved(
        data(x=x, y=y) + "param a, b; param k > 0; for i in 1..8 {"
        " observe y[i] ~ NegBinomial(k, k / (k + exp(a + b * x[i]))); }",
        fit=True,
    )
    assert (codes(found), found.fit.converged) == (["not-identified"], True)
    assert holds(found.fit.log_likelihood, stats.poisson.logpmf(y, 5 * (x - 2009)).sum(), 7)
    assert holds(found.fit.named("b").standard_error, np.sqrt(1 / 20 + 1 / 40), 4)


@pytest.mark.parametrize(
    "rate", ["4 + abs(a)", "4 + abs(a - 2000)", "4 + max(a, -2 * a)", "4 + a^2 + abs(a) / 9"]
)
def test_a_maximum_at_a_corner_has_a_warning_and_no_covariance(rate):
    found = solved(f"param a; observe 3 ~ Poisson({rate});", fit=True)
    assert codes(found) == ["not-converged"]
    assert (found.fit.parameters[0].standard_error, found.fit.covariance) == (None, ((None,),))


def test_a_limit_at_which_the_model_has_no_meaning_is_a_boundary_estimate():
    text = "param r > 0; normalize { N ~ Poisson(r); observe N > 0; } observe N = 1; return N;"
    found = solved(text, fit=True)
    assert (codes(found), found.fit.parameters[0].estimate.value) == (["boundary-estimate"], 0)
    assert float(found.posteriors[0].mean.value) == pytest.approx(1)


def test_an_intercept_is_not_identified_beside_years_and_a_shifted_copy_of_them():
    text = data(x=np.arange(2000, 2008), y=[20, 25, 24, 31, 28, 40, 37, 45]) + (
        "param a, b, c, d; for i in 1..8 {"
        " observe y[i] ~ Poisson(exp(a + b * x[i] + c * (x[i] - 3) + d * (i % 2))); }"
    )
    errors = [each.standard_error for each in solved(text, fit=True).fit.parameters]
    assert [each is None for each in errors] == [True, True, True, False]


def test_two_terms_of_a_sum_that_trade_places_only_swap_labels():
    x = np.arange(0, 3000, 50)
    y = generator().poisson(500 * np.exp(-x / 100) + 100 * np.exp(-x / 900))
    rate = "a * exp(-x[i] / s) + b * exp(-x[i] / t)"
    text = f"param a, b, s, t > 0; for i in 1..60 {{ observe y[i] ~ Poisson({rate}); }}"
    (notice,) = solved(data(x=x, y=y) + text, fit=True).notices
    assert "swaps the labels" in notice.message


def test_two_peaks_that_are_no_relabelling_leave_the_parameter_open():
    found = solved("param a; observe 9 ~ Poisson(1 + (a - 500)^2);", fit=True)
    (notice,) = found.notices
    assert "two values of `a`" in notice.message
    assert found.fit.parameters[0].standard_error is None


def test_a_start_leads_to_a_peak_that_nothing_else_points_to():
    text = "param a; observe 50 ~ Poisson(2 + 28 * exp(-(erf(a / 1000) - 0.5)^2 * 1e10));"
    found = solved(text, fit=True, starts=(("a", 476.93),))
    assert holds(found.fit.parameters[0].estimate, 1000 * special.erfinv(0.5), 8)
    assert holds(found.fit.log_likelihood, stats.poisson.logpmf(50, 30), 8)


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"starts": (("rat", 1.0),)}, "invalid-parameter", "Did you mean `rate`?"),
        ({"starts": (("rate", 0.0),)}, "invalid-parameter", "must be above 0"),
        ({"starts": (("rate", 3.0), ("top", 2.0))}, "invalid-parameter", "must be above 3"),
        ({"starts": (("rate", np.nan),)}, "invalid-parameter", "must be above 0"),
        ({"starts": (("rate", 1.0), ("top", 90.0))}, "out-of-range", "`--start`"),
        ({"level": 1}, "invalid-parameter", "between 0 and 1"),
    ],
)
def test_a_start_or_a_level_that_cannot_be_is_refused(options, code, words):
    text = "param rate > 0; param top > rate; observe 3 ~ Binomial(9, rate * top / 50);"
    found, _ = error(text, fit=True, **options)
    assert found.code == code
    assert words in found.message
