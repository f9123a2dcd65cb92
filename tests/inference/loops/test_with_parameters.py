"""Loops whose chances are unknown, and loops that may go out of range."""

from fractions import Fraction
from math import exp, factorial, log

import pytest

import sgcl
from sgcl.results import InferenceError
from tests.inference.loops.running import run

WAITS = [3, 0, 7, 2]


def waits(declaration):
    return f"""{declaration} data waits = {WAITS};
        for w in waits {{ T := 0; while not flip(p) {{ T += 1; }} observe T = w; }}"""


def test_the_chance_behind_some_waiting_times():
    fit = sgcl.fit(waits("param 0 < p < 1;"))
    assert fit.parameters["p"].estimate == pytest.approx(4 / 16, rel=1e-6)
    assert fit.log_likelihood == pytest.approx(4 * log(0.25) + 12 * log(0.75), rel=1e-9)


def test_a_prior_on_that_chance():
    result = sgcl.infer(waits("param p ~ Beta(1, 1);"))
    assert result.parameters["p"].mean == pytest.approx(5 / 18, rel=1e-6)


def test_a_walk_that_was_won_and_seen_on_its_way():
    text = """param 0 < p < 1; data ends = [3, 0, 3];
        for e in ends {
            X := 1;
            while X > 0 and X < 3 {
                if flip(p) { X += 1; } else { X -= 1; }
                if X = 2 { observe flip(0.5); }
            }
            observe X = e;
        }"""

    def log_likelihood(p):
        again = 1 - p * (1 - p) / 2
        return 2 * log(p * p / 2 / again) + log((1 - p) / again)

    best = max((k / 10**5 for k in range(1, 10**5)), key=log_likelihood)
    fit = sgcl.fit(text)
    assert fit.parameters["p"].estimate == pytest.approx(best, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood(best), rel=1e-8)


def test_a_rate_within_a_random_number_of_passes():
    text = """param rate > 0; N ~ Poisson(3);
        loop N { C ~ Poisson(rate); T +~ Binomial(C, 0.5); } observe T = 4;"""

    def log_likelihood(rate):
        terms = (3**n / factorial(n) * exp(-n * rate / 2) * (n * rate / 2) ** 4 for n in range(60))
        return log(sum(terms) * exp(-3) / 24)

    best = max((k / 1000 for k in range(1000, 5000)), key=log_likelihood)
    fit = sgcl.fit(text)
    assert fit.parameters["rate"].estimate == pytest.approx(best, abs=1e-3)
    assert fit.log_likelihood == pytest.approx(log_likelihood(best), rel=1e-6)


@pytest.mark.parametrize("ends", ["flip(0.5)", "X < 9"])
def test_a_value_out_of_range_in_a_late_pass(ends):
    text = f"X := 0; while {ends} {{ X := (X + 1) % 5; T +~ Bernoulli(X / 3); }}"
    with pytest.raises(InferenceError) as raised:
        run(text)
    assert raised.value.code == "out-of-range"
    assert raised.value.origin.start == text.index("T +~")
    assert "`X` is 4" in raised.value.message


def test_a_value_out_of_range_that_no_pass_reaches():
    text = "X := 0; while flip(0.5) { X := (X + 2) % 6; T +~ Bernoulli(1 / (X - 1)^2); } return T;"
    # X runs through 2, 4, 0, in passes that have the chances 1/2, 1/4, 1/8, and so on.
    mean = run(text, rational=True).posteriors[0].mean.exact
    assert mean == (4 + Fraction(2, 9) + 1) / 7
