"""Quantiles and histograms: what is read off a list of masses."""

from decimal import Decimal
from fractions import Fraction

from sgcl.presentation.histogram import bins, histogram
from sgcl.presentation.quantiles import central_interval, quantile
from sgcl.results import Figure, Masses


def masses(*values, first=0, digits=12):
    return Masses(first, tuple(Figure(Decimal(value), digits) for value in values))


def test_a_quantile_is_the_least_value_that_reaches_its_level():
    listed = masses("0.2", "0.5", "0.3", first=7)
    assert [quantile(listed, level) for level in (0.1, 0.2, 0.21, 0.7, 0.99)] == [7, 7, 8, 8, 9]


def test_rounding_does_not_break_a_tie():
    assert quantile(masses(0.49999999999999994, 0.5), 0.5) == 0
    assert central_interval(masses(*[1 / 40] * 40, first=1)) == (1, 39)


def test_fractions_decide_a_near_tie():
    low = Fraction(1, 2) - Fraction(1, 10**40)
    listed = Masses(0, tuple(Figure(Decimal("0.5"), 20, exact) for exact in (low, 1 - low)))
    assert quantile(listed, 0.5) == 1


def test_masses_that_stop_short_give_no_interval_and_say_so():
    listed = masses("0.5", "0.25")
    assert quantile(listed, 0.6) == 1
    assert central_interval(listed) is None
    assert histogram(listed)[-1] == "Values from 2 on are not listed; they hold about 25%."


def test_masses_with_few_digits_give_no_doubtful_quantile():
    assert quantile(masses("0.501", "0.499", digits=2), 0.5) is None
    assert quantile(masses("0.9", "0.1", digits=2), 0.5) == 0


def test_a_short_list_has_a_row_for_each_possible_value():
    assert histogram(masses(0, "0.25", 0, "0.75", 0), width=6) == [
        "1  ██      0.25",
        "2          0",
        "3  ██████  0.75",
    ]


def test_a_rare_value_keeps_its_row():
    assert histogram(masses("0.999999999", "1e-9"), width=2, blocks=False) == [
        "0  ##  1.000",
        "1      1e-9",
    ]


def test_a_long_list_is_gathered_into_round_bins():
    found = bins(masses(*["0.01"] * 100, first=105), 12, 0.001)
    assert [row.label() for row in found[:2] + found[-1:]] == ["105–109", "110–119", "200–204"]
    assert sum(row.mass.value for row in found) == 1


def test_bounds_are_drawn_as_ranges():
    pairs = (("0.5", "1"), ("0.25", "0.5"))
    listed = Masses(0, tuple(Figure(None, 0, bounds=tuple(map(Decimal, p))) for p in pairs))
    assert histogram(listed, width=4) == ["0  ██░░  [0.5, 1]", "1  █░    [0.25, 0.5]"]
    assert quantile(listed, 0.5) is None


def test_a_far_peak_is_shown_or_mentioned():
    far_apart = masses(0.999, *[0] * 999, 0.001)
    assert [row.first for row in bins(far_apart, 12, 0.001)] == [0, 1000]
    assert histogram(masses(0.5, 0.497))[-1].endswith("they hold about 0.3%.")
