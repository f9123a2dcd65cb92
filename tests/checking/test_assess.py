"""Predictions at other scales, the summaries of a line, and `misfit`."""

import math

import numpy as np
import pytest
from scipy import stats

import sgcl
from tests.checking.calibration import share_flagged, visits

pytestmark = pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")


def codes(found):
    return [each.code for each in found.diagnostics if each.severity == "warning"]


@pytest.mark.parametrize(
    ("shape", "rate", "counts"),
    [
        (2, 1, [4, 2, 0, 5]),
        (0.001, 0.001, [3, 0, 7, 2]),
        (2, 1, [300, 320, 290]),  # far from the prior
        (5, 0.001, [5200, 4900, 5050]),
        (1, 1, [0] * 40 + [30] * 20),  # which early data all but rule out
    ],
)
def test_a_gamma_rate_predicts_negative_binomials(shape, rate, counts):
    text = f"data y = {counts}; Rate ~ Gamma({shape}, {rate}); observe y ~ Poisson(Rate);"
    for row in sgcl.assess(text).observations:
        law, value = stats.nbinom(shape, rate / (rate + 1)), row["value"]
        expected = law.mean(), law.var(), law.pmf(value), law.cdf(value - 1)
        found = row["mean"], row["variance"], row["probability"], row["below"]
        assert found == pytest.approx(expected, rel=1e-6)
        shape, rate = shape + value, rate + 1


@pytest.mark.parametrize(("rate", "first", "second"), [(8, 3, 1), (5, 60, 58), (4000, 2100, 1980)])
def test_a_second_visit_is_predicted_from_the_first(rate, first, second):
    text = f"data y = [{first}, {second}]; N ~ Poisson({rate}); observe y ~ Binomial(N, 0.5);"
    _, row = sgcl.assess(text).observations
    again, new = stats.binom(first, 0.5), stats.poisson(rate / 4)
    split = np.arange(first + 1)
    assert row["mean"] == pytest.approx(again.mean() + new.mean())
    assert row["variance"] == pytest.approx(again.var() + new.var())
    assert row["probability"] == pytest.approx(again.pmf(split) @ new.pmf(second - split), rel=1e-6)
    assert row["below"] == pytest.approx(again.pmf(split) @ new.cdf(second - 1 - split), rel=1e-6)


def test_a_state_that_one_value_rules_out_can_come_back():
    text = """data y = [70, 1, 0, 0, 0, 0, 0];
    Z ~ Categorical(0.5, 0.25, 0.25); const rate = [70, 1, 69];
    for k in y { N ~ Poisson(rate[Z + 1]); observe k = N; }"""
    found = sgcl.assess(text)
    assert found.observations["mean"][-1] == pytest.approx(1, rel=1e-3)
    assert "reduced-accuracy" not in codes(found)


@pytest.mark.parametrize("spread", [0.3, 2])
def test_normal_effects_are_integrated_out_and_drawn_afresh(spread):
    text = f"""data y = [[12, 31], [0, 1]];
    for row in y {{ U ~ Normal(1, {spread}); const p = logistic(U);
      observe row ~ Binomial(40, p); }}"""
    effect = np.linspace(-25, 25, 100_001)
    chance, rows = stats.logistic.cdf(effect), iter(sgcl.assess(text).observations)
    for counts in ([12, 31], [0, 1]):
        weight = stats.norm(1, spread).pdf(effect)
        for count in counts:
            row, masses = next(rows), stats.binom(40, chance).pmf(count)
            assert row["mean"] == pytest.approx(40 * np.average(chance, weights=weight))
            assert row["probability"] == pytest.approx(np.average(masses, weights=weight), 1e-6, 0)
            weight = weight * masses
    draws = sgcl.simulate(text, replicates=20_000).array("y").reshape(-1, 4)
    shared = 1600 * np.cov(chance, aweights=stats.norm(1, spread).pdf(effect), ddof=0)
    assert np.cov(draws.T)[0, 1:3] == pytest.approx([shared, 0], abs=0.06 * shared)


def test_the_far_tail_of_a_log_normal_count_is_in_its_variance():
    text = "U ~ Normal(0, 1.8); N ~ Poisson(exp(U)); observe 3 ~ Binomial(N, 0.5);"
    (row,), rate = sgcl.assess(text).observations, stats.lognorm(1.8, scale=0.5)
    assert (row["mean"], row["variance"]) == pytest.approx((rate.mean(), rate.mean() + rate.var()))


def test_a_part_with_too_many_values_is_predicted_by_the_engine():
    """Three real numbers are held at once. Each is seen alone, so it is a Gamma by itself."""
    text = """data y = [[2, 0, 5], [1, 3, 4]]; Z := flip(0.5);
    for j in 1..3 { R[j] ~ Gamma(2, 1); }
    for row in y { for j in 1..3 {
      if Z { observe row[j] ~ Poisson(R[j]); }
      else { N ~ Poisson(R[j]); observe N = row[j]; } } }"""
    laws = [stats.nbinom(2, 1 / 2)] * 3 + [stats.nbinom(2 + k, 2 / 3) for k in (2, 0, 5)]
    found = sgcl.assess(text)
    for row, law in zip(found.observations, laws, strict=True):
        expected = law.mean(), law.var(), law.pmf(row["value"]), law.cdf(row["value"] - 1)
        assert (row["mean"], row["variance"], row["probability"], row["below"]) == pytest.approx(
            expected
        )
    assert not codes(found)


def test_a_line_sums_up_its_observations_at_the_estimates():
    counts = np.array([0, 3, 1, 0, 6, 2])
    text = "data y = [[0, 3, NA], [1, NA, 0], [NA, 6, 2]];\nparam rate > 0;\n"
    found = sgcl.assess(text + "for row in y { for k in row { observe k ~ Poisson(rate); } }")
    (line,) = found.lines
    assert (line["line"], line["count"], line["zeros"], line["misfit"]) == (3, 6, 2, False)
    assert line["expected_zeros"] == pytest.approx(6 * math.exp(-2))
    assert line["dispersion"] == pytest.approx(counts.var() / 2)
    assert found.frequencies["observed"] == [2, 1, 1, 1, 0, 0, 1]
    assert found.frequencies["expected"] == pytest.approx(6 * stats.poisson(2).pmf(range(7)))
    assert found.observations["cell"][:3] == ["y[1, 1]", "y[1, 2]", "y[2, 1]"]
    assert found.to_json()["observations"][3]["passes"] == [2, 3]
    for row in found.observations:
        assert row["below"] < stats.norm.cdf(row["residual"]) < row["below"] + row["probability"]


def test_large_counts_share_the_bins_of_the_rootogram():
    counts = np.random.default_rng(1).poisson(5000, 60)
    found = sgcl.assess("data y; observe y ~ Poisson(5000);", {"y": counts})
    assert sum(found.frequencies["observed"]) == 60 > len(found.frequencies)
    for row in found.frequencies:
        share = np.diff(stats.poisson(5000).cdf([row["low"] - 1, row["high"]]))
        assert row["expected"] == pytest.approx(60 * share[0])


def test_a_wild_value_is_named_and_has_a_finite_residual():
    found = sgcl.assess("data y = [2, 1, 3, 900, 2]; observe y ~ Poisson(2);")
    assert "`y[4]`, which is 900" in found.diagnostics[0].message
    assert found.observations["residual"][3] == pytest.approx(95.9, abs=0.2)


def test_events_and_selected_numbers_are_listed_but_not_judged():
    text = f"""data y = {[0, 2] * 25 + [0, 1] * 5};
    for k in y {{
      if k > 0 {{ observe 1 ~ Bernoulli(0.5); observe k ~ Binomial(2, 0.9); }}
      else {{ score 0.5; }}
    }}"""
    found = sgcl.assess(text)
    assert found.lines["misfit"] == [None, False, None]
    assert found.log_likelihood == pytest.approx(
        60 * math.log(0.5) + 25 * math.log(0.81) + 5 * math.log(0.18)
    )


def test_what_one_arm_observes_is_predicted_given_that_arm():
    found = sgcl.assess("Z := flip(0.25); if Z { observe 2 ~ Poisson(3); }")
    assert found.observations["probability"] == [pytest.approx(4.5 * math.exp(-3))]
    assert found.log_likelihood == pytest.approx(math.log(0.75 + 0.25 * 4.5 * math.exp(-3)))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("X ~ Poisson(3);", "cannot-assess"),
        ("X ~ Poisson(3); normalize { observe X > 1; }", "cannot-assess"),
        ("X ~ Poisson(3); if X * 2 = 1 { observe 1 ~ Poisson(X); }", "cannot-assess"),
        ("observe 3 ~ Binomial(2, 0.5);", "impossible-observation"),
        ("observe 3 ~ Poison(2);", "unsupported-distribution"),
    ],
)
def test_what_cannot_be_assessed_names_the_cause(text, code):
    with pytest.raises(sgcl.ModelError, match=code):
        sgcl.assess(text)


def test_too_many_normal_effects_at_once_are_refused():
    text = """for i in 1..5 { U[i] ~ Normal(0, 1); }
    loop 2 { for i in 1..4 { observe 1 ~ Poisson(exp(U[i] + U[i + 1])); } }"""
    with pytest.raises(sgcl.ModelError, match="too many combinations"):
        sgcl.assess(text, memory_limit=400 << 20)


POISSON = "data y; observe y ~ Poisson({});"
VISITS = "data y; for row in y { N ~ Poisson(1.5); observe row ~ Binomial(N, 0.5); }"


def test_misfit_is_rare_on_true_models():
    shares = [
        share_flagged(POISSON.format(0.1), lambda rng: rng.poisson(0.1, 30), 40),
        share_flagged(POISSON.format(3), lambda rng: rng.poisson(3, 60), 40),
        share_flagged(POISSON.format(40), lambda rng: rng.poisson(40, 5), 40),
        share_flagged(VISITS, visits(lambda rng: rng.poisson(1.5, 60)), 20),
    ]
    assert np.average(shares, weights=[2, 2, 2, 1]) < 0.02


@pytest.mark.parametrize(
    ("text", "draw", "advice"),
    [
        (POISSON.format(3), lambda rng: rng.negative_binomial(2, 0.4, 100), "NegBinomial"),
        (
            POISSON.format(3),
            lambda rng: rng.poisson(3.75, 100) * (rng.random(100) < 0.8),
            "zero inf",
        ),
        (POISSON.format(3), lambda rng: rng.binomial(4, 0.75, 100), "varies less"),
        (POISSON.format(1.5), lambda rng: 1 + rng.poisson(0.5, 100), "Truncated"),
        (VISITS, visits(lambda rng: rng.negative_binomial(0.2, 0.2 / 1.7, 60)), "a normal effect"),
    ],
)
def test_misfit_is_common_on_wrong_models_and_says_what_to_try(text, draw, advice):
    assert share_flagged(text, draw, 10) >= 0.8
    with pytest.warns(sgcl.ModelWarning, match="misfit"):
        found = sgcl.assess(text, {"y": draw(np.random.default_rng(2))})
    assert advice in found.diagnostics[0].message
