import math
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgcl.presentation import figures
from sgcl.results import Figure, Posterior


def figure(value, digits=12):
    return Figure(Decimal(value), digits)


def posterior(mean, stddev, skewness=figure(0)):  # noqa: B008
    variance = figure(Decimal(stddev) ** 2)
    return Posterior("X", figure(mean), variance, figure(stddev), skewness, skewness, True, None)


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        ("194.27522836979", 12, "194.275"),
        ("194.27522836979", 2, "1.9e2"),
        ("194.27522836979", 3, "194"),
        ("152.79982961", 12, "152.800"),
        ("0.49999999999999994", 12, "0.5"),
        ("0.5000123", 3, "0.500"),
        ("20", 12, "20"),
        ("1234567.89", 12, "1234568"),
        ("1234567.89", 6, "1.23457e6"),
        ("1e8", 12, "100000000"),
        ("1.25e-5000", 12, "1.25e-5000"),
        ("3.14159265e5000000", 12, "3.14159e5000000"),
        ("0.000123456789", 12, "0.000123457"),
        ("0e-40", 12, "0"),
    ],
)
def test_only_digits_that_hold_are_shown(value, digits, text):
    assert figures.show(figure(value, digits)) == text


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [("0.0779669943", 4, "0.0780"), ("-3.1e-17", 12, "0"), ("-13.04858665", 4, "-13.05")],
)
def test_a_small_skewness_counts_decimal_places(value, digits, text):
    assert figures.show(figure(value, digits), places=True) == text


def test_the_callers_decimal_context_changes_nothing():
    with localcontext(prec=2, Emin=-9, Emax=9):
        assert figures.show(figure("1.23456789e-500")) == "1.23457e-500"


def test_a_figure_with_no_value_is_a_range_or_a_question_mark():
    assert figures.show(Figure(None, 0)) == "?"
    bounds = (Decimal("0.12349"), Decimal("0.12351"))
    assert figures.show(Figure(None, 0, bounds=bounds), 3) == "[0.123, 0.124]"
    assert figures.show(Figure(None, 0, bounds=(Decimal(2), None))) == "[2, ∞)"


def test_a_point_mass_is_told_from_a_tiny_variance():
    assert figures.mean_and_spread(posterior(3, 0, None)) == "3 (certain)"
    assert figures.mean_and_spread(posterior(3, "1e-400")) == "3 ± 1e-400"


def test_a_mean_is_given_finely_enough_for_its_spread():
    assert figures.mean_and_spread(posterior("194.27522", "12.361223")) == "194.3 ± 12.36"
    assert figures.mean_and_spread(posterior("1000000.5", "0.5")) == "1000000.5 ± 0.5"


def test_a_float_has_no_digit_that_does_not_hold():
    assert figures.as_float(figure("0.123456789", 4)) == 0.1235
    assert figures.as_float(figure("3.3e-324")) == 0.0
    assert figures.as_float(figure("1e400")) == math.inf


@settings(derandomize=True)
@given(st.integers(-(10**25), 10**25), st.integers(-400, 400))
def test_bounds_round_outwards(mantissa, exponent):
    value = Decimal(f"{mantissa}e{exponent}")
    low, high = figures.outward_floats((value, value))
    assert Decimal(low) <= value <= Decimal(high)
    assert Decimal(repr(low)) <= value <= Decimal(repr(high))
    assert high <= math.nextafter(low, math.inf) or math.isclose(low, high, abs_tol=2e-323)
    low, high = figures.outward_decimals((value, value), 3)
    assert low <= value <= high


def test_a_fraction_may_be_longer_than_pythons_limit():
    assert figures.show_fraction(Fraction(1, 10**5000)) == "1/1" + "0" * 5000
    assert figures.show_fraction(Fraction(6, 2)) == "3"


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0.0002, "1 ms"),
        (0.25, "250 ms"),
        (2.54, "2.5 s"),
        (600, "10 min"),
        (math.inf, "over a year"),
    ],
)
def test_times_have_a_fitting_unit(seconds, text):
    assert figures.show_seconds(seconds) == text
