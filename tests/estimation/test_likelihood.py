import pickle

import numpy as np
import pytest
from scipy import stats

import sgcl
from sgcl.analysis.check import check
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options
from sgcl.syntax import parse
from tests.estimation.models import DATA, MODELS, run


def points_in(ranges, count):
    return np.random.default_rng(1).uniform(*np.transpose(ranges), (count, len(ranges)))


@pytest.mark.parametrize("name", MODELS)
def test_values_agree_with_direct_sums_and_gradients_with_their_differences(name):
    text, ranges, truth = MODELS[name]
    points = points_in(ranges, 3)
    values, gradients = sgcl.likelihood(DATA + text).with_gradient(points)
    for point, value, gradient in zip(points, values, gradients, strict=True):
        assert value == pytest.approx(truth(*point), abs=1e-7)
        steps = np.diag(1e-5 * np.maximum(np.abs(point), 0.1))
        slopes = [(truth(*point + s) - truth(*point - s)) / (2 * s.sum()) for s in steps]
        assert gradient == pytest.approx(slopes, rel=1e-5, abs=1e-6)


def test_many_points_at_once_give_what_each_gives_alone():
    text, ranges, _ = MODELS["open"]
    likelihood, points = sgcl.likelihood(DATA + text), points_in(ranges, 700)
    assert likelihood(points)[::97] == pytest.approx([likelihood(p) for p in points[::97]])


@pytest.mark.parametrize("point", [(1e-9, 1e6, 0.5, 0.5), (1e5, 1e-12, 1e-9, 1 - 1e-9)])
def test_far_off_values_neither_overflow_nor_underflow(point):
    text = DATA + MODELS["open"][0]
    likelihood = sgcl.likelihood(text)
    value, gradient = likelihood.with_gradient(point)
    fixed = run(text, dict(zip(likelihood.names, point, strict=True)), masses=False).inference
    assert value == pytest.approx(float(fixed.log_total.value), rel=1e-7)
    step = np.array([1e-4 * point[0], 0, 0, 0])
    slope = (likelihood(point + step) - likelihood(point - step)) / (2 * step[0])
    assert gradient[0] == pytest.approx(slope, rel=1e-4)


def test_where_floats_cancel_altogether_the_value_and_gradient_still_hold():
    likelihood = sgcl.likelihood("param rate > 0; N ~ Poisson(rate); observe N > 30;")
    value, gradient = likelihood.with_gradient([2.0])
    assert value == pytest.approx(stats.poisson.logsf(30, 2), abs=1e-9)
    assert gradient[0] == pytest.approx(stats.poisson.pmf(30, 2) / stats.poisson.sf(30, 2))


def test_a_rate_or_a_chance_out_of_range_has_no_likelihood():
    sums = sgcl.likelihood("param 0 < a, b < 1; observe 2 ~ Binomial(2, a + b);")
    assert sums([[0.2, 0.3], [0.7, 0.7], [-0.1, 0.3]]) == pytest.approx(
        [np.log(0.25), -np.inf, -np.inf]
    )
    cases = sgcl.likelihood("param 0 < a < 1; K ~ Uniform{1..2}; observe 2 ~ Binomial(4, a^2 * K);")
    assert cases([[0.5], [0.8]]) == pytest.approx(
        [np.log(stats.binom.pmf(2, 4, [0.25, 0.5]).mean()), -np.inf]
    )


def test_a_range_may_end_at_an_earlier_parameter():
    text = "param a ~ Gamma(2, 1); param b ~ UniformCont(0, a); observe 3 ~ Poisson(a + 2 * b);"
    likelihood = sgcl.likelihood(text)
    assert likelihood.gradient([2, 1]) == pytest.approx([-1 / 4, -1 / 2])
    assert likelihood.log_prior([2, 1]) == pytest.approx(stats.gamma.logpdf(2, 2) - np.log(2))
    assert likelihood([2, 3]) == -np.inf


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ("Beta(0.5, 3)", stats.beta(0.5, 3)),
        ("Gamma(2.5, 4)", stats.gamma(2.5, scale=1 / 4)),
        ("Exponential(3)", stats.expon(scale=1 / 3)),
        ("UniformCont(-1, 3)", stats.uniform(-1, 4)),
        ("Normal(-1, 2)", stats.norm(-1, 2)),
        ("LogNormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
        ("HalfNormal(2)", stats.halfnorm(scale=2)),
    ],
)
def test_each_prior_has_its_density_and_its_moments(prior, law):
    text = f"param a ~ {prior}; N ~ Poisson(1 + a^2);"
    assert sgcl.likelihood(text).log_prior([0.3]) == pytest.approx(law.logpdf(0.3))
    found = sgcl.infer(text).parameters["a"]
    assert (found.mean, found.stddev) == pytest.approx((law.mean(), law.std()), rel=1e-6)
    assert found.quantile(0.025) == pytest.approx(law.ppf(0.025), rel=1e-6, abs=1e-6 * law.std())


def test_a_likelihood_can_be_sent_to_another_process():
    text, _, truth = MODELS["covariates"]
    copy = pickle.loads(pickle.dumps(sgcl.likelihood(DATA + text)))
    assert copy([1, 0.5, 0]) == pytest.approx(truth(1, 0.5, 0))


def compiled(text):
    options = Options()
    return Likelihood(Model(check(parse(text)).program), options, Budget(options))


def test_a_value_does_not_depend_on_earlier_calls():
    likelihood = compiled("param a; N ~ Poisson(exp(a)); observe N > 30;")
    likelihood.values(np.array([[4.0]]))
    found = likelihood.evaluate(np.array([[np.log(2)]]), gradient=True)
    assert found.values[0] == pytest.approx(stats.poisson.logsf(30, 2), abs=1e-11)
    slope = 2 * stats.poisson.pmf(30, 2) / stats.poisson.sf(30, 2)
    assert found.gradients[0, 0] == pytest.approx(slope, rel=1e-13)


def test_parts_have_their_own_logs_and_pass_weights_back():
    likelihood = compiled("""
        param a, b, c;
        observe 3 ~ Poisson(exp(a + b));
        N ~ Poisson(exp(c));
        observe N > 30;
        observe 1 ~ Poisson(2);""")
    points, weights = np.array([[0.1, 0.2, 0.5], [1.0, -0.5, 4.0]]), np.array([[2, 3], [5, 7.0]])
    logs, _, rest, pullback = likelihood.by_part(points)
    first, second = np.exp(points[:, 0] + points[:, 1]), np.exp(points[:, 2])
    assert likelihood.reads.toarray().tolist() == [[1, 1, 0], [0, 0, 1]]
    assert logs[0] == pytest.approx(stats.poisson.logpmf(3, first))
    assert logs[1] == pytest.approx(stats.poisson.logsf(30, second))
    assert rest == pytest.approx(stats.poisson.logpmf(1, 2))
    tail = second * stats.poisson.pmf(30, second) / stats.poisson.sf(30, second)
    slopes = np.array([weights[0] * (3 - first), weights[0] * (3 - first), weights[1] * tail])
    assert pullback(weights) == pytest.approx(slopes.T)


@pytest.mark.parametrize("fit", [False, True])
def test_a_loop_that_may_not_end_is_reported_with_parameters_too(fit):
    text = """param p ~ Beta(2, 2); G ~ Bernoulli(p); while G = 1 { skip; }
        observe 3 ~ Binomial(5, p);"""
    assert "may-not-end" in [each.code for each in run(text, fit=fit).diagnostics]


def test_an_impossible_observation_names_its_value_and_blames_no_prior():
    text = "data ys = [3, 12, 4]; param 0 < p < 1; for y in ys { observe y ~ Binomial(10, p); }"
    (error,) = run(text, fit=True).diagnostics
    assert error.code == "impossible-observation"
    assert "value 12" in error.message and "prior" not in error.message
