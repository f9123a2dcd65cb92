"""A quantile of a count is the least x with P(X ≤ x) ≥ level."""

from fractions import Fraction

import pytest
from scipy import stats

from tests.reference.subject import Subject


def figures(text, *levels, **options):
    levels = tuple(map(Fraction, levels))
    found = Subject(text).infer(levels=levels, **options).posteriors[-1].quantiles
    return found and [found[level] for level in levels]


def quantiles(text, *levels, **options):
    return [figure.value for figure in figures(text, *levels, **options)]


@pytest.mark.parametrize("options", [{}, {"limit": 2}, {"limit": 0}, {"precision": 100}])
@pytest.mark.parametrize(
    ("draw", "law"),
    [
        ("Poisson(7.5)", stats.poisson(7.5)),
        ("Poisson(40000)", stats.poisson(40000)),
        ("Binomial(3000, 0.37)", stats.binom(3000, 0.37)),
        ("NegBinomial(3, 0.05)", stats.nbinom(3, 0.05)),
    ],
)
def test_they_match_the_closed_form(draw, law, options):
    levels = "1e-12", "0.025", "0.5", "0.975", "0.999999"
    expected = [law.ppf(float(level)) for level in levels]
    assert quantiles(f"X ~ {draw};", *levels, **options) == expected


def test_a_tail_beyond_the_reach_of_floats():
    # P(X > k) = 3^-(k + 1), and 3^-83 > 1e-40 > 3^-84.
    assert quantiles("X ~ Geometric(2/3);", 1 - Fraction(1, 10**40)) == [83]


@pytest.mark.parametrize("options", [{}, {"rational": True}, {"bounds": True}])
def test_a_tie_goes_to_the_lower_value(options):
    assert quantiles("X ~ Uniform{1..40};", "0.025", "0.5", "0.975", **options) == [1, 20, 39]
    assert quantiles("X ~ Binomial(2001, 0.5);", "0.5", **options) == [1000]
    assert quantiles("X ~ Geometric(0.1);", "0.1", "0.19", **options) == [0, 1]
    assert quantiles("if flip(0.3) { X := 2; } else { X := 9; }", "0.3", **options) == [2]


def test_a_near_tie_is_no_tie():
    assert quantiles("X ~ Bernoulli(0.5 + 1e-40);", "0.5") == [1]
    assert quantiles("X ~ Bernoulli(0.5 - 1e-40);", "0.5") == [0]


def test_a_tie_does_not_change_the_arithmetic_that_is_reported():
    assert Subject("X ~ Uniform{1..10};").infer().arithmetic == "float"


def test_a_median_between_two_far_peaks_is_where_their_tails_balance():
    text = "if flip(1/2) { X ~ Poisson(2); } else { X ~ Poisson(300); }"
    expected = next(k for k in range(300) if stats.poisson(300).cdf(k) >= stats.poisson(2).sf(k))
    assert quantiles(text, "0.5") == [expected]


def test_an_unfinished_loop_gives_only_what_its_bounds_prove():
    # After four passes P(S ≤ k) is known to within 0.3^5.
    text = "S ~ Poisson(0); while flip(0.3) unroll 4 { S +~ Binomial(S, 0); S += 1; } return S;"
    low, near, far = figures(text, "0.5", "0.911", "0.9999")
    assert (low.value, near.value, far.value) == (0, None, None)
    assert (near.bounds, far.bounds[1]) == ((1, 2), None)


def test_a_count_that_is_too_wide_to_list_keeps_its_moments():
    (count,) = Subject("X ~ Geometric(1e-9);").infer().posteriors
    assert count.quantiles is None
    assert float(count.mean.value) == pytest.approx(1e9 - 1)
