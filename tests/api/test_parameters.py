"""`sgcl.fit`, `sgcl.likelihood`, and `sgcl.infer` on a model with parameters."""

import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import sgcl

# Thinned, the count is Poisson(rate * p); the seeds tell p by itself.
SURVEY = """
param rate ~ Exponential(0.1);
param p ~ Beta(2, 2);
observe 30 ~ Binomial(80, p);
N ~ Poisson(rate);
observe 6 ~ Binomial(N, p);
return N;
"""
SEEDS = "param p ~ Beta(1, 1); observe 31 ~ Binomial(80, p); X ~ Poisson(2 * p); return X;"


def log_likelihood(rate, p):
    return stats.binom.logpmf(30, 80, p) + stats.poisson.logpmf(6, rate * p)


def test_a_fit_has_estimates_and_the_variables_at_them():
    fit = sgcl.fit(SURVEY)
    assert fit.converged
    assert fit.estimates == pytest.approx({"rate": 16, "p": 0.375}, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood(16, 0.375))
    assert fit.aic == pytest.approx(4 - 2 * log_likelihood(16, 0.375))
    variance = 0.375 * 0.625 / 80
    assert fit.parameters["p"].standard_error == pytest.approx(variance**0.5, rel=1e-3)
    assert fit.covariance[0, 1] == pytest.approx(-6 / 0.375**2 * variance, rel=1e-3)
    assert (fit.mean, fit["N"].variance) == pytest.approx((16, 10), rel=1e-5)
    assert fit.quantile(0.9) == 6 + stats.poisson.ppf(0.9, 10)


def test_a_fit_shows_as_a_table_everywhere():
    fit = pickle.loads(pickle.dumps(sgcl.fit(SEEDS)))
    row = ["p", "0.3875", "0.05447", "0.2875 to 0.4980"]
    assert str(fit).splitlines()[2].split() == " ".join(row).split()
    page = ElementTree.fromstring(fit._repr_html_())
    assert row in [[cell.text for cell in row] for row in page.iter("tr")]
    interval, _ = fit.plot(Figure().add_subplot()).lines
    assert interval.get_xdata() == pytest.approx(fit.parameters["p"].interval)


def test_what_is_not_identified_warns_and_has_no_standard_error():
    with pytest.warns(sgcl.ModelWarning, match="not-identified"):
        fit = sgcl.fit("param a, b > 0; observe 3 ~ Poisson(a * b);")
    assert fit.parameters["a"][2:] == (None, None)
    assert np.isnan(fit.covariance).all()


def test_a_parameter_has_a_posterior():
    result, expected = sgcl.infer(SEEDS), stats.beta(32, 50)
    for posterior in (result.parameters["p"], pickle.loads(pickle.dumps(result))["p"]):
        assert posterior.mean == pytest.approx(expected.mean())
        assert posterior.interval(0.8) == pytest.approx(expected.interval(0.8), rel=1e-5)
        assert posterior.cdf(0.4) == pytest.approx(expected.cdf(0.4), rel=1e-5)
    assert sgcl.infer(SEEDS, constants={"p": 0.25}).parameters == {}


@pytest.fixture(scope="module")
def likelihood():
    return sgcl.likelihood(SURVEY)


def test_a_point_can_be_given_in_every_way(likelihood):
    assert likelihood.names == ("rate", "p")
    assert likelihood.ranges == ((0, math.inf), (0, 1))
    found = [
        likelihood([12, 0.4]),
        likelihood({"p": 0.4, "rate": 12}),
        likelihood(p=0.4, rate=12),
        likelihood(pd.Series({"p": 0.4, "rate": 12})),
        pickle.loads(pickle.dumps(likelihood))(np.array([12, 0.4])),
    ]
    assert found == pytest.approx([log_likelihood(12, 0.4)] * 5)
    assert all(type(value) is float for value in found)


def test_many_points_keep_their_shape(likelihood):
    rate, p = np.array([[5.0], [12], [30]]), np.array([0.2, 0.4])
    assert likelihood(rate=rate, p=p) == pytest.approx(log_likelihood(rate, p))
    assert likelihood.gradient(rate=rate, p=p).shape == (3, 2, 2)
    frame = pd.DataFrame({"p": p, "rate": 12})
    assert likelihood(frame) == pytest.approx(log_likelihood(12, p))
    assert likelihood(np.empty((0, 2))).shape == (0,)


def test_the_gradient_and_the_prior(likelihood):
    slopes = [6 / 12 - 0.4, 36 / 0.4 - 50 / 0.6 - 12]
    assert likelihood.gradient([12, 0.4]) == pytest.approx(slopes)
    prior = stats.expon.logpdf(12, scale=10) + stats.beta.logpdf(0.4, 2, 2)
    assert likelihood.log_posterior([12, 0.4]) == pytest.approx(prior + log_likelihood(12, 0.4))


@pytest.mark.filterwarnings("error")
def test_outside_the_ranges_nothing_is_possible(likelihood):
    points = [[-1, 0.4], [12, 0.4], [12, 1.5]]
    assert np.isneginf(likelihood(points)).tolist() == [True, False, True]
    assert np.isneginf(likelihood.log_posterior(points)).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("point", "cause"),
    [([1, 2, 3], "rate, p"), ({"rate": 1}, "for p"), ({"rate": 1, "p": 1, "q": 1}, "'q'")],
)
def test_a_wrong_point_names_its_fault(likelihood, point, cause):
    with pytest.raises(ValueError, match=cause):
        likelihood(point)


@pytest.mark.parametrize(("text", "cause"), [("X ~ Poisson(1);", "`param`"), ("X ~ ;", "syntax")])
def test_a_likelihood_needs_a_sound_model_with_a_parameter(text, cause):
    with pytest.raises(sgcl.ModelError, match=cause):
        sgcl.likelihood(text)


def test_a_fit_has_the_returned_functions_of_its_parameters():
    """`rate * p` is the mean of one Poisson count."""
    fit = sgcl.fit(SURVEY.replace("return N", "return rate * p, floor(rate / 3), N"))
    assert (list(fit.derived), list(fit.parameters)) == (
        ["rate * p", "floor(rate / 3)"],
        ["rate", "p"],
    )
    _, estimate, error, interval = fit.derived["rate * p"]
    assert (estimate, error) == pytest.approx((6, 6**0.5), rel=1e-5)
    assert interval == pytest.approx(stats.norm(6, 6**0.5).interval(0.95), rel=1e-4)
    assert fit.derived["floor(rate / 3)"][1:] == (5, None, None)
    assert pickle.loads(pickle.dumps(fit)).derived == fit.derived
    for shown in (repr(fit), fit._repr_html_()):
        assert all(part in shown for part in ("delta method", "2.449", "not smooth"))
