from fractions import Fraction

from scipy import stats

from sgcl.presentation.intervals import level_text, quantile_rows
from tests.presentation.results import figure, real


def test_the_usual_levels_are_a_median_and_an_interval():
    rows = quantile_rows(real(stats.uniform(0, 2)))
    assert rows == [("median", "1"), ("95% interval", "0.05 to 1.95")]


def test_other_levels_pair_up_where_they_can():
    levels = [Fraction(1, 100), Fraction(1, 10), Fraction(99, 100)]
    rows = quantile_rows(real(stats.uniform(0, 1), levels=levels))
    assert rows == [("98% interval", "0.01 to 0.99"), ("10% quantile", "0.1")]


def test_the_ends_of_a_narrow_interval_differ():
    assert quantile_rows(real(stats.uniform(1e6, 2)))[1][1] == "1000000.05 to 1000001.95"


def test_a_count_is_shown_in_full():
    count = real(stats.uniform())._replace(
        integer=True, quantiles={Fraction(1, 2): figure(123456789, digits=6)}
    )
    assert quantile_rows(count) == [("median", "123456789")]


def test_a_level_is_written_exactly():
    assert level_text(Fraction(1, 40)) == "0.025"
    assert level_text(Fraction(1, 10**30)) == "1e-30"
    assert level_text(1 - Fraction(1, 10**30)) == "0." + "9" * 30
