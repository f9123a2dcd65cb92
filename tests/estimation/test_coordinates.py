"""Ranges that depend on other parameters: ordered arrays, and rows that sum to 1."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, special, stats

import sgcl
from sgcl.analysis.check import check
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.syntax import parse
from tests.estimation.models import codes, holds, solved

Z = stats.norm.ppf(0.975) * np.array([-1, 1])
ORDERED = "param r[1..2] > 0 increasing; observe {} ~ Poisson(r[1]); observe {} ~ Poisson(r[2]);"


def shares(counts):
    draws = (f"loop {n} {{ observe {k} ~ Categorical(p); }}" for k, n in enumerate(counts))
    return f"param p[1..{len(counts)}] ~ Dirichlet(1);" + "".join(draws)


def ends(parameter):
    return [float(each.value) for each in parameter.interval]


def test_the_last_share_keeps_its_digits_where_the_others_take_nearly_all():
    program = check(parse("param p[1..4] ~ Dirichlet(1); return 5 * p[4] + 2 * p[1];")).program
    coordinates, point = Coordinates(program.parameters), np.array([[-300.0, 200, 100]])
    rest = special.expit(-point).prod()
    assert coordinates.of(program.determined[0].value, point) == pytest.approx(rest, 1e-12, 0)
    assert coordinates.declared(point)[0, 2] == pytest.approx(np.exp(-200), 1e-12, 0)
    mixed = coordinates.of(program.items[0].value, point)
    assert mixed == pytest.approx(5 * rest + 2 * np.exp(-300), 1e-12, 0)


def test_a_value_near_an_upper_end_of_0_keeps_its_digits():
    coordinates = Coordinates(check(parse("param -3 < a < 0;")).program.parameters)
    value = coordinates.declared(np.array([[90.0]]))
    assert value == pytest.approx(-3 * np.exp(-90), 1e-12, 0)
    assert coordinates.unbounded(value) == pytest.approx(90)


def test_every_share_of_a_row_has_the_multinomial_covariance():
    counts = np.array([12, 30, 5, 3])
    fit, p = solved(shares(counts), fit=True).fit, counts / 50
    assert [each.name for each in fit.parameters] == ["p[1]", "p[2]", "p[3]", "p[4]"]
    assert np.array(fit.covariance) == pytest.approx((np.diag(p) - np.outer(p, p)) / 50, rel=1e-5)
    assert holds(fit.aic, 6 - 2 * counts @ np.log(p), 9)
    for each, share in zip(fit.parameters, p, strict=True):
        logits = special.logit(share) + Z / np.sqrt(50 * share * (1 - share))
        assert ends(each) == pytest.approx(special.expit(logits), rel=1e-5)


@pytest.mark.parametrize("empty", range(3))
def test_a_share_of_0_is_at_the_boundary_and_the_others_are_estimated(empty):
    found = solved(shares(np.insert([6, 14], empty, 0)), fit=True)
    (notice,) = found.notices
    assert notice.code == "boundary-estimate"
    assert f"`p[{empty + 1}]` at the lower end" in notice.message
    for number, each in enumerate(found.fit.parameters):
        if number == empty:
            assert (each.estimate.value, each.standard_error) == (0, None)
        else:
            assert holds(each.standard_error, np.sqrt(0.3 * 0.7 / 20), 4)


def test_a_share_has_the_profile_interval_of_a_binomial():
    counts = [12, 30, 8]
    fit = solved(shares(counts), fit=True, profile=True, level=Fraction(9, 10)).fit
    assert fit.level == 0.9
    for each, count in zip(fit.parameters, counts, strict=True):
        falls = stats.binom.logpmf(count, 50, count / 50) - stats.binom.logpmf(
            count, 50, ends(each)
        )
        assert falls == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-6)


def test_an_ordered_element_has_its_own_interval_and_not_that_of_its_gap():
    _, second = solved(ORDERED.format(9, 16), fit=True).fit.parameters
    assert holds(second.standard_error, 4, 5)
    assert ends(second) == pytest.approx(16 * np.exp(Z / 4), rel=1e-5)
    _, second = solved(ORDERED.format(1, 16), fit=True, profile=True).fit.parameters
    fall = lambda r: 16 * np.log(16 / r) - 16 + r - Z[1] ** 2 / 2  # noqa: E731
    roots = [optimize.brentq(fall, 16, other) for other in (2, 50)]
    assert ends(second) == pytest.approx(roots, rel=1e-6)


def test_ordered_elements_that_meet_are_a_boundary_estimate():
    found = solved(ORDERED.format(10, 6), fit=True)
    first, second = found.fit.parameters
    assert codes(found) == ["boundary-estimate"]
    assert holds(first.standard_error, 2, 4)
    assert (float(second.estimate.value), second.standard_error) == (pytest.approx(8), None)


def test_the_gradient_and_the_prior_are_in_declared_units():
    likelihood = sgcl.likelihood(
        "param r[1..2] ~ Exponential(1) increasing; param p[1..3] ~ Dirichlet([2, 3, 4]);"
        "observe 3 ~ Poisson(r[1] * p[3]); observe 5 ~ Poisson(r[2] * p[2]);"
    )
    point = [2, 4, 0.1, 0.4]
    assert likelihood.gradient(point) == pytest.approx([1, 5 / 4 - 0.4, -4, -4 + 12.5 - 4])
    prior = np.log(2) - 6 + stats.dirichlet.logpdf([0.1, 0.4, 0.5], [2, 3, 4])
    assert likelihood.log_prior(point) == pytest.approx(prior)
    assert likelihood([4, 2, 0.1, 0.4]) == likelihood([2, 4, 0.7, 0.4]) == -np.inf
