"""Likelihoods on the window route, against dense forward passes over a fixed, wide range."""

import numpy as np
import pytest
from scipy import special, stats

import sgcl
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options
from tests.reference.subject import Subject

N = np.arange(520.0)
COUNTS = [88, 101, 95, 120, 111, 131, 118, 140, 129, 122, 150, 139]


def forward(first, transition, likelihoods):
    state, total = first, 0.0
    for year, each in enumerate(likelihoods):
        state = (state @ transition if year else state) * each
        total += np.log(state.sum())
        state = state / state.sum()
    return total


def thinned_with_arrivals(survival, arrivals):
    return stats.binom.pmf(N, N[:, None], survival) @ stats.poisson.pmf(N - N[:, None], arrivals)


def series(declarations, step, seen="Binomial(N, 0.5)"):
    return (
        f"data y = {COUNTS}; {declarations} N ~ Poisson(200); "
        f"for t in 1..len(y) {{ if t > 1 {{ {step} }} observe y[t] ~ {seen}; }} return N;"
    )


def of_series(transition, likelihoods=None):
    likelihoods = likelihoods or [stats.binom.pmf(y, N, 0.5) for y in COUNTS]
    return forward(stats.poisson.pmf(N, 200), transition, likelihoods)


SITES = np.random.default_rng(4).poisson([[60], [70], [90], [64]] * 6, (24, 4)).tolist()


def survey(a, b, survival):
    def of_site(number, counts):
        likelihoods = [stats.binom.pmf(y, N, 0.5) for y in counts]
        return forward(stats.poisson.pmf(N, np.exp(a + b * (number % 4))), transition, likelihoods)

    transition = thinned_with_arrivals(survival, 60)
    return sum(of_site(*each) for each in enumerate(SITES))


def truncated(rate, power):
    prior = stats.poisson.pmf(N, rate) * (N % 2)
    return special.logsumexp(stats.poisson.logpmf(30, N**power), b=prior / prior.sum())


MODELS = {
    "arrivals": (
        series(
            "enumerate N; param 0 < s < 1; param a > 0;", "N ~ Binomial(N, s); N +~ Poisson(a);"
        ),
        lambda s, a: of_series(thinned_with_arrivals(s, a)),
        [[0.7, 80], [0.98, 9], [0.1, 200]],
    ),
    "crowding": (
        series("enumerate N; param r, k > 0;", "N ~ Poisson(N * exp(r * (1 - N / k)));"),
        lambda r, k: of_series(stats.poisson.pmf(N, (N * np.exp(r * (1 - N / k)))[:, None])),
        [[0.2, 280], [1.5, 200]],
    ),
    "bad years": (
        series(
            "param 0 < q < 1; param g > 0;",
            "if flip(q) { N ~ Binomial(N, 0.8); } else { N ~ Poisson(g * N); }",
        ),
        lambda q, g: of_series(
            q * stats.binom.pmf(N, N[:, None], 0.8) + (1 - q) * stats.poisson.pmf(N, g * N[:, None])
        ),
        [[0.2, 1.1]],
    ),
    "overdispersed counts": (
        series(
            "enumerate N; param size, g > 0;",
            "N ~ Poisson(g * N);",
            "NegBinomial(size, size / (size + N / 2))",
        ),
        lambda size, g: of_series(
            stats.poisson.pmf(N, g * N[:, None]),
            [stats.nbinom.pmf(y, size, size / (size + N / 2)) for y in COUNTS],
        ),
        [[40, 1.02]],
    ),
    "sites with a covariate": (
        "param a, b; param 0 < s < 1;"
        + "".join(
            f"N ~ Poisson(exp(a + b * {number % 4}));"
            + "N ~ Binomial(N, s); N +~ Poisson(60);".join(
                f"observe {y} ~ Binomial(N, 0.5);" for y in counts
            )
            for number, counts in enumerate(SITES)
        )
        + "enumerate N;",
        survey,
        [[4.9, 0.05, 0.55]],
    ),
    "normalize": (
        "enumerate N; param rate, power > 0; normalize { N ~ Poisson(rate); observe N % 2 = 1; } "
        "observe 30 ~ Poisson(N^power);",
        truncated,
        [[1.5, 2], [20, 1.1]],
    ),
}


def compiled(text):
    likelihood = Likelihood(Model(Subject(text).program), Options(), Budget(Options()))
    assert likelihood.route == "window"
    return likelihood


@pytest.mark.parametrize("name", MODELS)
def test_values_errors_and_gradients(name):
    text, direct, values = MODELS[name]
    likelihood = compiled(text)
    coordinates = likelihood.coordinates
    with np.errstate(all="ignore"):
        points = coordinates.unbounded(np.array(values, np.float64))
    found = likelihood.evaluate(points, gradient=True)
    assert (found.errors < 1e-7).all()
    assert (np.abs(found.values - [direct(*each) for each in values]) < found.errors + 1e-10).all()
    way = np.random.default_rng(0).normal(size=points.shape[1]) * 1e-5
    ahead, behind = (direct(*coordinates.declared(points[:1] + each)[0]) for each in (way, -way))
    assert found.gradients[0] @ way == pytest.approx((ahead - behind) / 2, rel=1e-5)


def test_a_value_does_not_depend_on_the_points_before_it():
    likelihood = compiled(MODELS["arrivals"][0])
    point = np.array([[0.8, 4.4]])
    first = likelihood.evaluate(point)
    likelihood.evaluate(point + np.random.default_rng(1).normal(size=(12, 2)))
    again = likelihood.evaluate(point + 1e-15)
    assert abs(first.values - again.values) <= first.errors + again.errors


def test_wild_points_get_a_value_that_is_right_within_its_error():
    likelihood = compiled(series("param g > 0;", "N ~ Poisson(g * N);", "Poisson(N / 2)"))
    growths, few = np.array([0.01, 0.3, 3.0]), np.arange(1100.0)
    found = likelihood.evaluate(np.log(growths)[:, None], best=-50.0)
    for growth, value, error in zip(growths, *found[:2], strict=True):
        logs, moves = (
            stats.poisson.logpmf(few, 200),
            stats.poisson.logpmf(few, growth * few[:, None]),
        )
        for year, y in enumerate(COUNTS):
            logs = special.logsumexp(logs[:, None] + moves, axis=0) if year else logs
            logs = logs + stats.poisson.logpmf(y, few / 2)
        assert abs(value - special.logsumexp(logs)) <= error + 1e-9


def test_a_fit_is_at_the_peak_of_the_direct_likelihood():
    text, direct, _ = MODELS["crowding"]
    result = sgcl.fit(text)
    r, k = (result.parameters[name].estimate for name in "rk")
    assert result.log_likelihood == pytest.approx(direct(r, k), abs=1e-7)
    for by_r, by_k in ((1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99)):
        assert direct(r * by_r, k * by_k) < result.log_likelihood
