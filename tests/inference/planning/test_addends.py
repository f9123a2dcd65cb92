"""A total over independent sites, against a convolution of the sites' own sums."""

import random
from functools import reduce

import numpy as np
import pytest
from scipy import stats

import sgcl
from sgcl.analysis.check import check
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine
from sgcl.results import Options
from sgcl.syntax import parse

COUNTS = np.arange(90)  # no site has a rate above 4


def counted(name, rate, rng):
    seen = [rng.randrange(4) for _ in range(3)]
    lines = [f"observe {each} ~ Binomial({name}, 0.4);" for each in seen]
    weights = stats.poisson.pmf(COUNTS, rate) * stats.binom.pmf(np.c_[seen], COUNTS, 0.4).prod(0)
    return f"{name} ~ Poisson({rate});", lines, weights


def detected(name, rate, rng):
    seen = [rng.randrange(2) for _ in range(5)]
    lines = [f"observe {each} ~ Bernoulli(1 - 0.7^{name});" for each in seen]
    chances = stats.bernoulli.pmf(np.c_[seen], 1 - 0.7**COUNTS).prod(0)
    return f"{name} ~ Poisson({rate});", lines, stats.poisson.pmf(COUNTS, rate) * chances


def zero_inflated(name, rate, rng):
    seen = rng.randrange(2)
    draw = f"Z ~ Bernoulli(0.6); if Z = 1 {{ {name} ~ Poisson({rate}); }} else {{ {name} := 0; }}"
    prior = 0.6 * stats.poisson.pmf(COUNTS, rate) + 0.4 * (COUNTS == 0)
    weights = prior * stats.binom.pmf(seen, COUNTS, 0.4)
    return draw, [f"observe {seen} ~ Binomial({name}, 0.4);"], weights


def bounded(name, rate, rng):
    prior = stats.binom.pmf(COUNTS, 6, rate / 5)
    return f"{name} ~ Binomial(6, {rate} / 5);", [f"observe {name} > 1;"], prior * (COUNTS > 1)


KINDS = [counted, detected, zero_inflated, bounded]


def survey(kinds, sites, style, seed=0):
    """The model's text, and the weight of each total."""
    rng, lines, weights = random.Random(seed), [], []
    for site in range(sites):
        name = f"N[{site}]" if style == "sum" else "N"
        draw, seen, own = rng.choice(kinds)(name, rng.randrange(5, 40) / 10, rng)
        add = [] if style == "sum" else ["Total += N;"]
        lines += [draw, *add, *seen] if style == "add first" else [draw, *seen, *add]
        weights.append(own)
    lines.append("return sum(N);" if style == "sum" else "return Total;")
    return "\n".join(lines), reduce(np.convolve, weights)


def assert_agrees(result, weights):
    totals, masses = np.arange(len(weights)), weights / weights.sum()
    mean = totals @ masses
    variance = (totals - mean) ** 2 @ masses
    kurtosis = (totals - mean) ** 4 @ masses / variance**2
    found = result.evidence, result.mean, result.variance, result.kurtosis
    assert found == pytest.approx((weights.sum(), mean, variance, kurtosis), rel=1e-6, abs=0)
    for total in range(round(mean) - 3, round(mean) + 4):
        assert result.masses[total] == pytest.approx(masses[total], rel=1e-6, abs=0)


@pytest.mark.parametrize("style", ["sum", "add first", "add last"])
@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS])
def test_the_total_is_the_convolution_of_the_sites(kinds, style):
    text, weights = survey(kinds, 12, style)
    assert_agrees(sgcl.infer(text), weights)


@pytest.mark.parametrize("style", ["sum", "add first", "add last"])
@pytest.mark.parametrize("kind", KINDS)
def test_no_table_has_a_row_for_each_pair_of_a_total_and_a_count(kind, style):
    text, _ = survey([kind], 60, style)
    budget = Budget(Options())
    engine.prepare(check(parse(text)).program, Options(), budget).run()
    assert budget.live_variables <= 2
    assert budget.largest < 3000  # the totals alone have some 200 values


def test_what_cancels_at_each_site_adds_up_and_does_not_multiply():
    text, weights = survey([detected], 40, "sum")
    result = sgcl.infer(text)
    assert_agrees(result, weights)
    assert result.arithmetic == "float"


def test_a_total_that_is_observed_or_thinned_afterwards():
    text, weights = survey(KINDS, 8, "add last", seed=3)
    text = text.replace("return", "observe 9 ~ Binomial(Total, 0.5); return")
    assert_agrees(sgcl.infer(text), weights * stats.binom.pmf(9, np.arange(len(weights)), 0.5))


def test_sites_that_share_a_rate_or_serve_two_totals_are_not_taken_apart():
    text = """L ~ Gamma(3, 1);
        loop 5 { N ~ Poisson(L); observe 1 ~ Binomial(N, 0.5); A += N; B += N; } return A + B;"""
    # L is Gamma(8, 3.5), and each site has the one that was seen and Poisson(L / 2) more.
    assert sgcl.infer(text).mean == pytest.approx(2 * 5 * (1 + 8 / 3.5 / 2))
    assert sgcl.infer(text.replace("(L)", "(3)")).variance == pytest.approx(4 * 5 * 1.5)


def test_a_running_total_does_not_tie_the_sites_of_a_likelihood_together():
    text = """param rate > 0; data seen = [3, 0, 2, 5, 1, 1];
        for y in seen { N ~ Poisson(rate); observe y ~ Binomial(N, 0.5); Total += N;
        if N > 0 { Occupied += 1; } } return Total;"""
    likelihood = Likelihood(Model(check(parse(text)).program), Options(), Budget(Options()))
    assert likelihood.counts.sum() == 6
    fit = sgcl.fit(text)
    # The counts are Poisson(rate / 2), and each site hides as many more.
    assert (fit.parameters["rate"].estimate, fit.mean) == pytest.approx((4, 12 + 6 * 2))
