"""The sampler against closed forms, quadrature and ArviZ."""

import json
import math
import warnings

import numpy as np
import pytest
from scipy import stats

import sgcl
from sgcl.cli.main import execute
from sgcl.estimation.sampling import metric
from sgcl.estimation.sampling.convergence import convergence

# 1,000 effective draws leave a mean 0.032 standard deviations of error.
TOLERANCE = 0.15


def assert_near(found, mean, stddev):
    assert found.mean == pytest.approx(mean, abs=TOLERANCE * stddev)
    assert found.stddev == pytest.approx(stddev, rel=TOLERANCE)


def sampled(model, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sgcl.ModelWarning)
        return sgcl.infer(model, sample=True, **arguments)


def chains(kind, length, random):
    noise = random.normal(size=(4, length))
    if kind == "apart":
        return noise + np.arange(4)[:, None] / 2
    if kind == "unequal":
        return noise * np.array([[1], [1], [1], [3]])
    memory = {"slow": 0.93, "antithetic": -0.5, "sticky": 0}[kind]
    for step in range(1, length):
        noise[:, step] += memory * noise[:, step - 1]
        if kind == "sticky":
            noise[:, step] = np.where(random.random(4) < 0.6, noise[:, step - 1], noise[:, step])
    return np.exp(noise)


@pytest.mark.parametrize("length", [101, 1000])
@pytest.mark.parametrize("kind", ["slow", "antithetic", "sticky", "apart", "unequal"])
def test_diagnostics_are_those_of_arviz(kind, length):
    import arviz

    draws = chains(kind, length, np.random.default_rng(length))
    found = convergence(draws[None])
    assert found.r_hat[0] == pytest.approx(arviz.rhat(draws), rel=1e-9)
    assert found.bulk[0] == pytest.approx(arviz.ess(draws, method="bulk"), rel=1e-6)
    assert found.tail[0] == pytest.approx(arviz.ess(draws, method="tail"), rel=1e-6)


def test_a_chain_that_never_moves_has_not_converged():
    found = convergence(np.ones((1, 4, 50)))
    assert (found.r_hat[0], found.effective[0]) == (math.inf, 0)


def test_the_metric_whitens_a_normal_from_chains_that_have_not_mixed():
    random = np.random.default_rng(0)
    root = np.array([[300.0, 0, 0], [-0.149, 1e-3, 0], [0, 0, 2]])
    points = 0.01 * random.normal(size=(4, 40, 3)).cumsum(axis=1) @ root.T
    gradients = -points @ np.linalg.inv(root @ root.T)
    found = metric.fitted(points, gradients, metric.diagonal(np.zeros(3), np.ones(3)))
    spreads = np.linalg.svd(found.whitened(found.centre + root.T), compute_uv=False)
    assert spreads.max() / spreads.min() < 3


def test_more_than_twelve_parameters_are_sampled_unasked():
    counts = [0, 3, 41, 7, 1200, 2, 0, 15, 9, 88, 5, 1, 23, 4]
    result = sgcl.infer(
        f"data y = {counts}; param rate[1..14] ~ Gamma(2, 0.1);"
        "for i in 1..14 { N[i] ~ Poisson(rate[i]); observe y[i] ~ Binomial(N[i], 0.4); }"
        "return N[3];"
    )
    for place, count in enumerate(counts, 1):
        assert_near(result[f"rate[{place}]"], (2 + count) / 0.5, (2 + count) ** 0.5 / 0.5)
    missed = stats.nbinom(2 + 41, 0.5 / 1.1)
    assert_near(result, 41 + missed.mean(), missed.std())
    found = result.to_json()
    assert found["total"] is found["log_total"] is None
    assert found["methods"] == {"variables": "exact", "parameters": "sampled", "effects": None}
    assert found["integration"]["effective_draws"] >= 1000
    assert found["integration"]["r_hat"] <= 1.01
    assert 1 <= found["digits"] <= 2
    assert result["rate[2]"].mean == pytest.approx(result.draws["rate[2]"].mean(), abs=0.03)
    assert len(repr(result["rate[2]"].mean)) > 8
    assert result.to_arviz().posterior["rate"].shape == (*result.draws["rate[1]"].shape, 14)


QUADRATURE_TOO = {
    "calendar years": """
        data y = [5, 2, 9, 8, 15, 11, 27]; param a ~ Normal(0, 1000); param b ~ Normal(0, 10);
        for i in 1..7 { observe y[i] ~ Poisson(exp(a + b * (1990 + 3 * i))); }""",
    "repeated counts": """
        data y = [[3, 1], [0, 2], [7, 5], [4, 4]]; param rate ~ Gamma(2, 0.3); param p ~ Beta(3, 3);
        for row in y { N ~ Poisson(rate); observe row ~ Binomial(N, p); }""",
    "vague priors on large counts": """
        param a, b ~ Gamma(0.001, 0.001);
        observe 9 ~ Poisson(a); observe 90000 ~ Poisson(a * b);""",
    "a hierarchy": """
        param s ~ InverseGamma(9, 5); param u, v ~ Normal(1, s);
        observe 2 ~ Poisson(exp(u)); observe 30 ~ Poisson(10 * exp(v));""",
}


@pytest.mark.parametrize("model", QUADRATURE_TOO)
def test_the_sampler_agrees_with_quadrature(model):
    found = sampled(QUADRATURE_TOO[model], masses=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sgcl.ModelWarning)
        right = sgcl.infer(QUADRATURE_TOO[model], masses=False)
    assert right.draws is None
    for name, each in right.parameters.items():
        assert_near(found[name], each.mean, each.stddev)


@pytest.mark.parametrize("trials", [0, 4, 100_000])
def test_a_hierarchy_needs_no_rewriting_with_few_data_or_many(trials):
    """The right answer is a grid over the log of the spread, with each member summed on its own."""
    chances = stats.logistic.cdf(np.linspace(-1.2, 1.2, 9))
    seen = np.round(trials * chances).astype(int)
    result = sampled(
        f"data y = {seen.tolist()}; param v ~ Normal(0, 1.5); param u[1..9] ~ Normal(0, exp(v));"
        f"for i in 1..9 {{ observe y[i] ~ Binomial({trials}, logistic(u[i])); }} return v;"
    )
    logs = np.linspace(-8, 8, 321)
    weights = stats.norm.pdf(logs, 0, 1.5)
    for count, chance in zip(seen, chances, strict=True):
        if trials > 100:
            u = stats.logistic.ppf(chance) + np.linspace(-0.1, 0.1, 801)
            prior = stats.norm.pdf(u, 0, np.exp(logs)[:, None])
        else:
            z = np.linspace(-8, 8, 4001)
            u, prior = np.exp(logs)[:, None] * z, stats.norm.pdf(z)
        weights *= (prior * stats.binom.pmf(count, trials, stats.logistic.cdf(u.clip(-50)))).sum(
            axis=1
        )
    mean = np.average(logs, weights=weights)
    assert_near(result, mean, np.average((logs - mean) ** 2, weights=weights) ** 0.5)


def test_chains_that_disagree_are_not_passed_off():
    model = """
        data y = [31, 27, 35, 402, 388, 415]; param a, b ~ Exponential(0.004);
        for k in y { if flip(0.5) { observe k ~ Poisson(a); } else { observe k ~ Poisson(b); } }"""
    with pytest.warns(sgcl.ModelWarning, match=r"(?s)not-converged.*disagree on.*`increasing`"):
        result = sgcl.infer(model, sample=True)
    assert result.to_json()["integration"]["r_hat"] > 1.1


def test_parameters_that_only_vague_priors_tell_apart_are_named():
    model = """
        data y = [4, 7, 12, 9, 30, 22, 5, 10]; data kind = [1, 1, 2, 2, 3, 3, 1, 2];
        param b0, slope, b[kind] {} ~ Normal(0, 10);
        for i in 1..8 {{ observe y[i] ~ Poisson(exp(b0 + b[kind[i]] + slope * i)); }}"""
    with pytest.warns(sgcl.ModelWarning, match=r"(?s)not-identified.*`b0`, `b\[1\]`.*baseline"):
        sgcl.infer(model.format(""), sample=True, draws=200)
    sampled(model.format("baseline 1"), draws=200)


def test_the_draws_have_every_share_of_a_row():
    result = sampled(
        "param share[1..3] ~ Dirichlet(1); observe [4, 0, 9] ~ Multinomial(13, share);"
    )
    assert_near(result["share[3]"], stats.beta(10, 6).mean(), stats.beta(10, 6).std())
    assert sum(result.draws.values()) == pytest.approx(1)


def test_priors_that_allow_a_negative_rate_are_an_error():
    with pytest.raises(sgcl.ModelError, match="out-of-range"):
        sgcl.infer("param a, b ~ Gamma(2, 1); observe 9 ~ Poisson(4 + a - b);", sample=True)


def test_at_the_time_limit_what_was_drawn_is_given():
    model = "param p ~ Beta(1, 1); observe 3 ~ Binomial(10, p); return p;"
    sgcl.infer(model, sample=True, draws=10)  # loads the libraries
    with pytest.warns(sgcl.ModelWarning, match=r"(?s)not-converged.*time\s+limit"):
        result = sgcl.infer(model, sample=True, draws=10**7, time_limit=4)
    assert result.mean == pytest.approx(1 / 3, abs=0.1)


def test_the_seed_decides_the_output(tmp_path, capsys):
    (model := tmp_path / "coin.sgcl").write_text("param p ~ Beta(1, 1); observe 1 ~ Bernoulli(p);")

    def run(*flags):
        assert execute(["run", str(model), "--sample", "--json", "-", *flags]) == 0
        found = json.loads(capsys.readouterr().out)
        return found["parameters"], found["integration"]["effective_draws"]

    assert run() == run("--seed", "0") != run("--seed", "1")
    assert run("--draws", "3000")[1] >= 3000
