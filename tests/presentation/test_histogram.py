"""Histograms: what is read off a list of masses."""

from decimal import Decimal

from sgcl.presentation.histogram import bins, histogram
from sgcl.results import Figure, Masses


def masses(*values, first=0, digits=12):
    return Masses(first, tuple(Figure(Decimal(value), digits) for value in values))


def test_masses_that_stop_short_say_so():
    listed = masses("0.5", "0.25")
    assert histogram(listed)[-1] == "Values from 2 on are not listed; they hold about 25%."


def test_negative_values_are_not_joined_by_a_dash():
    found = bins(masses(*["0.025"] * 40, first=-20), 4, 0.001)
    assert [row.label() for row in found] == ["-20 to -11", "-10 to -1", "0–9", "10–19"]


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


def test_a_far_peak_is_shown_or_mentioned():
    far_apart = masses(0.999, *[0] * 999, 0.001)
    assert [row.first for row in bins(far_apart, 12, 0.001)] == [0, 1000]
    assert histogram(masses(0.5, 0.497))[-1].endswith("they hold about 0.3%.")
