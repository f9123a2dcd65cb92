"""Multinomial, beta-binomial and negative binomial counts in programs, against direct sums."""

import re

import numpy as np
import pytest
from scipy import special, stats

import sgcl

COUNTS = np.arange(400)
pytestmark = pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")


def multinomial(counts, trials, chances):
    """With the class of those that are not seen, for an array of trials."""
    rest, unseen = np.maximum(trials - sum(counts), 0), max(1 - sum(chances), 0)
    logs = special.gammaln(trials + 1) - special.gammaln(rest + 1) + special.xlogy(rest, unseen)
    logs += np.sum(special.xlogy(counts, chances) - special.gammaln(np.add(counts, 1)))
    return np.exp(logs) * (trials >= sum(counts))


def check(text, weights, values=COUNTS):
    found = sgcl.infer(text)
    assert found.evidence == pytest.approx(weights.sum(), rel=1e-10)
    assert found.mean == pytest.approx(weights @ values / weights.sum(), rel=1e-10)


@pytest.mark.parametrize(
    ("draw", "prior"),
    [
        ("N ~ Poisson(30);", stats.poisson(30)),
        ("N ~ NegBinomial(mean = 20, size = 3);", stats.nbinom(3, 3 / 23)),
        ("N ~ Uniform{0..60};", stats.randint(0, 61)),
    ],
)
@pytest.mark.parametrize(
    ("counts", "chances"),
    [
        ([7, 3, 1], [0.3, 0.2, 0.125]),
        ([7, 0, 12], [0.25, 0, 0.75]),
        ([0, 0, 0], [0.01, 0.02, 0.03]),
        ([7, None, 1], [0.3, 0.2, 0.125]),
        ([None, None], [0.3, 0.2]),
        ([4], [0.5]),
    ],
)
def test_a_multinomial_of_a_hidden_count(draw, prior, counts, chances):
    seen = [(y, p) for y, p in zip(counts, chances, strict=True) if y is not None]
    weights = prior.pmf(COUNTS) * multinomial([y for y, _ in seen], COUNTS, [p for _, p in seen])
    data = f"data y = {counts};".replace("None", "NA")
    check(f"{data} {draw} observe y ~ Multinomial(N, {chances}); return N;", weights)


def test_a_multinomial_whose_chances_read_a_bounded_variable():
    text = (
        "K ~ Uniform{0..9}; N ~ Poisson(8);"
        "observe [COUNTS] ~ Multinomial(N, [K / 20, K / 30, (K > 3) / 10]); return K;"
    )
    for counts in ([0, 0, 0], [2, 1, 0], [2, 0, 1]):
        chances = ([k / 20, k / 30, (k > 3) / 10] for k in range(10))
        weights = [stats.poisson(8).pmf(COUNTS) @ multinomial(counts, COUNTS, p) for p in chances]
        check(text.replace("[COUNTS]", str(counts)), np.array(weights) / 10, np.arange(10))


def test_those_that_a_multinomial_leaves_are_counted_again():
    text = (
        "N ~ Poisson(300); observe [30, 41, 50] ~ Multinomial(N, [0.1, 0.2, 0.1]);"
        "observe [13, 41] ~ Multinomial(N - 121, [0.1, 0.2]); return N;"
    )
    found = sgcl.infer(text)
    assert found.mean == pytest.approx(121 + 54 + 300 * 0.6 * 0.7, rel=1e-12)
    assert found.arithmetic == "float"


def test_a_beta_binomial_of_many_trials():
    found = sgcl.infer("X ~ BetaBinomial(100000, 2, 3); return X;", masses=False)
    assert found.variance == pytest.approx(stats.betabinom(100000, 2, 3).var(), rel=1e-8)


def test_a_multinomial_as_a_condition_and_in_fractions():
    text = "if [1, 2] ~ Multinomial(4, [1/2, 1/4]) { X := 1; } return X;"
    assert str(sgcl.infer(text, rational=True).exact["mean"]) == "3/32"


@pytest.mark.parametrize("odds", [-300, -30, 0.4, 30, 300])
def test_a_removal_keeps_its_digits_where_nearly_all_or_none_are_caught(odds):
    text = (
        "param b; const p = logistic(b);"
        "observe [5, 2, 1] ~ Multinomial(11, [p * (1 - p)^(j - 1) for j in 1..3]);"
    )
    caught, missed = special.log_expit([odds, -odds])
    ways = special.gammaln(12) - special.gammaln([6, 3, 2, 4]).sum()
    value, (slope,) = sgcl.likelihood(text).with_gradient(b=odds)
    assert value == pytest.approx(ways + 8 * caught + 13 * missed, rel=1e-12)
    assert slope == pytest.approx(8 * np.exp(missed) - 13 * np.exp(caught), rel=1e-10)


def test_chances_that_parameters_put_out_of_range_have_no_likelihood():
    likelihood = sgcl.likelihood(
        "param 0 < a, b < 1; observe [3, 0, 1] ~ Multinomial(9, [a, b * b - a, 0.1]);"
    )
    expected = np.log(multinomial([3, 0, 1], np.array(9), [0.3, 0.2, 0.1]))
    assert likelihood(a=0.3, b=0.5**0.5) == pytest.approx(expected)
    assert list(likelihood(a=[0.3, 0.8], b=[0.2, 0.99])) == [-np.inf, -np.inf]


@pytest.mark.parametrize(
    ("law", "size", "mean"),
    [
        ("NegBinomial(mean = 1.2 * N, size = 0.3 * N)", 0.3, 1.2),
        ("NegBinomial(size = N, mean = N / 2)", 1, 0.5),
        ("NegBinomial(size = 2 * N, mean = 3 * N)", 2, 3),
        ("NegBinomial(0.5 * N, 0.25)", 0.5, 1.5),
    ],
)
@pytest.mark.parametrize("prior", ["Poisson(3)", "Binomial(6, 0.5)"])
def test_offspring_in_proportion_to_a_count(law, size, mean, prior):
    parents = np.arange(40)
    weights = (stats.poisson(3) if "Poisson" in prior else stats.binom(6, 0.5)).pmf(parents)
    steps = stats.nbinom(size * parents[1:, None], size / (size + mean)).pmf(COUNTS)
    steps = np.vstack([COUNTS == 0, steps])
    seen = stats.binom(COUNTS, 0.5).pmf(2)
    after = "observe 2 ~ Binomial(Y, 0.5); return Y;"
    check(f"N ~ {prior}; Y ~ {law}; {after}", weights @ steps * seen)
    check(f"N ~ {prior}; observe 4 ~ {law}; return N;", weights * steps[:, 4], parents)
    both = np.zeros(440)
    for n in parents:
        both[n : n + 400] += weights[n] * steps[n]
    check(f"N ~ {prior}; N +~ {law}; {after.replace('Y', 'N')}", both[:400] * seen)


def test_offspring_of_a_sum_under_parameters():
    text = (
        "param m, k > 0; A ~ Poisson(1); B ~ Poisson(2);"
        "observe 4 ~ NegBinomial(mean = m * (A + B), size = k * (A + B));"
    )
    parents, likelihood = np.arange(1, 60), sgcl.likelihood(text)
    expected = stats.poisson(3).pmf(parents) @ stats.nbinom(0.4 * parents, 0.4 / 1.9).pmf(4)
    assert likelihood(m=1.5, k=0.4) == pytest.approx(np.log(expected), rel=1e-12)
    expected = stats.poisson(3).pmf(parents) @ stats.poisson(1.5 * parents).pmf(4)
    assert likelihood(m=1.5, k=1e40) == pytest.approx(np.log(expected), rel=1e-12)


def test_a_mean_that_reads_a_bounded_variable():
    text = "K ~ Uniform{0..99}; observe 0 ~ NegBinomial(mean = K / 7, size = 1.5); return K;"
    check(text, (1.5 / (1.5 + np.arange(100) / 7)) ** 1.5 / 100, np.arange(100))


@pytest.mark.parametrize(
    ("prior", "known"),
    [("Uniform{0..99}", stats.randint(0, 100)), ("Poisson(20)", stats.poisson(20))],
)
def test_laws_without_a_generating_function_take_any_count(prior, known):
    weights = known.pmf(COUNTS) * stats.betabinom(COUNTS, 2, 3.5).pmf(6)
    check(f"N ~ {prior}; observe 6 ~ BetaBinomial(N, 2, 3.5); return N;", weights)
    drawn = known.pmf(COUNTS[:150]) @ stats.betabinom(COUNTS[:150, None], 2, 3.5).pmf(COUNTS)
    text = f"N ~ {prior}; Y ~ BetaBinomial(N, 2, 3.5); observe 2 ~ Poisson(Y); return Y;"
    check(text, drawn * stats.poisson(COUNTS).pmf(2))
    rates = stats.poisson(0.2 * COUNTS + 0.1)
    weights = known.pmf(COUNTS) * rates.pmf(6) / rates.sf(1)
    check(f"N ~ {prior}; observe 6 ~ Truncated(Poisson(0.2 * N + 0.1), 2); return N;", weights)


def test_a_beta_binomial_without_overdispersion():
    text = "param 0 < p < 1; param k > 0; observe 6 ~ BetaBinomial(20, p * k, (1 - p) * k);"
    likelihood = sgcl.likelihood(text)
    assert likelihood(p=0.25, k=8) == pytest.approx(stats.betabinom(20, 2, 6).logpmf(6))
    value, slopes = likelihood.with_gradient(p=0.25, k=1e200)
    assert value == pytest.approx(stats.binom(20, 0.25).logpmf(6), abs=1e-10)
    assert slopes * [1, 1e200] == pytest.approx([6 / 0.25 - 14 / 0.75, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        ("observe [1, 2] ~ Multinomial(5, [0.6, 0.7]);", "invalid-parameter", "add up to 1.3"),
        ("observe [1, NA] ~ Multinomial(5, [0.6, 0.7]);", "invalid-parameter", "add up to 1.3"),
        ("observe [1, 2] ~ Multinomial(5, [exp(-1), 0.632121]);", "invalid-parameter", "1 + "),
        ("observe [1, 2] ~ Multinomial(5, [0.6, -0.1]);", "invalid-parameter", "Each chance"),
        ("observe [1, 2.5] ~ Multinomial(5, [0.6, 0.1]);", "invalid-parameter", "Each count"),
        ("observe [1, 2] ~ Multinomial(5, [0.6, 0.1, 0.3]);", "invalid-parameter", "Leave out"),
        ("observe [1, 2] ~ Multinomial([0.6, 0.4]);", "invalid-parameter", "takes 2 param"),
        ("observe [1, 2] ~ Multinomial([0.6, 0.4], 3);", "invalid-parameter", "must be a list"),
        ("observe 3 ~ Multinomial(5, [0.6, 0.4]);", "invalid-parameter", "The counts"),
        ("observe [1, 2] ~ Multinomial(5.5, [0.6, 0.4]);", "invalid-parameter", "of trials"),
        ("observe [4, 2] ~ Multinomial(5, [0.6, 0.3]);", "impossible-observation", ""),
        ("X ~ Multinomial(5, [0.6, 0.4]);", "unsupported-distribution", "only observed"),
        (
            "P ~ Beta(1, 1); observe [1, 2] ~ Multinomial(5, [P / 2, 0.1]);",
            "unsupported-distribution",
            "With a variable as the chance",
        ),
        (
            "K ~ Uniform{1..3}; observe [1, 2] ~ Multinomial(5, [K / 3, 0.1]);",
            "out-of-range",
            "sum",
        ),
        ("X ~ NegBinomial(mu = 2, size = 3);", "invalid-parameter", "no argument `mu`"),
        ("X ~ NegBinomial(mean = 2, mean = 3);", "invalid-parameter", "given twice"),
        ("X ~ NegBinomial(3, mean = 2);", "invalid-parameter", "both or for neither"),
        ("X ~ NegBinomial(mean = 2, size = 0);", "invalid-parameter", "The size"),
        ("X ~ NegBinomial(mean = -2, size = 1);", "invalid-parameter", "The mean"),
        ("K ~ Binomial(2, 0.5); X ~ NegBinomial(mean = 2, size = K);", "out-of-range", "size"),
        (
            "N ~ Poisson(3); X ~ NegBinomial(mean = 2 * N, size = 1);",
            "unsupported-distribution",
            "both multiples",
        ),
        ("X ~ BetaBinomial(5, 0, 1);", "invalid-parameter", "above 0"),
        ("X ~ Truncated(Poisson(2));", "invalid-parameter", "one or two limits"),
        ("L ~ Gamma(1, 1); X ~ Truncated(Poisson(L), 1);", "unsupported-distribution", "divides"),
        ("X ~ Truncated(3, 1);", "invalid-parameter", "takes a distribution"),
        ("X ~ Truncated(Poison(2), 1);", "unsupported-distribution", "`Poisson(λ)`"),
        ("X ~ Truncated(Gamma(2, 1), 1);", "unsupported-distribution", "of one count"),
        ("X ~ Truncated(Normal(2, 1), 1);", "unsupported-distribution", "of one count"),
        ("X ~ Truncated(Poisson(2), 5, 3);", "invalid-parameter", "5 is above 3"),
        ("X ~ Truncated(Poisson(2), 0.5);", "invalid-parameter", "whole number"),
        ("X ~ Truncated(Poisson(0), 1);", "invalid-parameter", "never lies within"),
        ("X ~ Truncated(Binomial(4, 0.5), 5);", "invalid-parameter", "never lies within"),
        ("X ~ Truncated(Uniform{1..4}, 5);", "invalid-parameter", "no values"),
        ("K ~ Binomial(2, 0.5); X ~ Truncated(Poisson(K), 1);", "out-of-range", "`K` is 0"),
        ("X ~ Categorical(exp(-1), 0.732121);", "invalid-parameter", "about 1.1"),
    ],
)
def test_bad_input_gets_one_error_that_names_the_cause(text, code, said):
    with pytest.raises(sgcl.ModelError) as raised:
        sgcl.infer(text)
    (error,) = [each for each in raised.value.diagnostics if each.severity == "error"]
    assert error.code == code
    assert said in error.message


def test_chances_that_nearly_add_up_to_1_say_how_far_off_they_are():
    with pytest.warns(sgcl.ModelWarning, match=re.escape("add up to 1 + 4.4")):
        sgcl.infer("X ~ Categorical(exp(-1), 0.632121); return X;")


def test_a_queue_with_an_irrational_rate_and_two_kinds_of_arrival():
    text = (
        "Q ~ Poisson(1); loop 30 { Q +~ Poisson(exp(1)); Q +~ Bernoulli(0.5); Q -= 4; } return Q;"
    )
    arrivals, masses = (
        np.convolve(stats.poisson(np.e).pmf(COUNTS), [0.5, 0.5]),
        stats.poisson(1).pmf(COUNTS),
    )
    for _ in range(30):
        masses = np.convolve(masses, arrivals)[:404]
        masses = np.append(masses[:5].sum(), masses[5:])
    assert sgcl.infer(text, masses=False).mean == pytest.approx(masses @ COUNTS, rel=1e-6)
