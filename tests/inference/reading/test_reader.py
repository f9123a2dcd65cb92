"""Routes to a figure that random small programs do not take."""

import math
from fractions import Fraction

import pytest

from sgcl.presentation.figures import mean_and_spread
from sgcl.results import InferenceError
from tests.reference.subject import Subject


def test_a_count_with_a_large_mean_stays_in_floats():
    # Given a count of all the first year's animals, N is Binomial(12000, 1/2) + Poisson(9000).
    text = """N ~ Poisson(12000); N +~ Poisson(1); N +~ Poisson(2); observe 12000 ~ Binomial(N, 1);
        N ~ Binomial(N, 1/2); N +~ Poisson(9000); return N;"""
    inference = Subject(text).infer(masses=False)
    (count,) = inference.posteriors
    found = [
        float(each.value) for each in (count.mean, count.variance, count.skewness, count.kurtosis)
    ]
    assert found == pytest.approx([15000, 12000, 9000 / 12000**1.5, 3 + 7500 / 12000**2], rel=1e-8)
    assert inference.arithmetic == "float"


def test_negligible_masses_below_the_bulk_are_skipped():
    first, figures = Subject("X ~ Poisson(40000);").infer().posteriors[0].masses
    assert 30_000 < first < 38_000
    mode = math.exp(40000 * math.log(40000) - 40000 - math.lgamma(40001))
    assert float(figures[40000 - first].value) == pytest.approx(mode)


def test_a_small_peak_far_below_the_bulk_is_listed():
    text = "if flip(1e-7) { X := 3; } else { X ~ Poisson(40000); }"
    first, figures = Subject(text).infer().posteriors[0].masses
    assert (first, float(figures[3].value)) == (0, pytest.approx(1e-7, rel=1e-9))


def test_a_long_list_of_masses_has_its_moments_and_far_quantiles():
    # The posterior is proportional to N^−2 from 3000 to 30000.
    text = "N ~ Uniform{1..30000}; loop 2 { observe 3000 ~ Uniform{1..N}; }"
    level = 1 - Fraction(1, 10**12)
    (count,) = Subject(text).infer(levels=(level,), limit=5).posteriors
    sums = [math.fsum(n ** (power - 2) for n in range(3000, 30001)) for power in range(3)]
    assert float(count.mean.value) == pytest.approx(sums[1] / sums[0], rel=1e-10)
    expected = sums[2] / sums[0] - (sums[1] / sums[0]) ** 2
    assert float(count.variance.value) == pytest.approx(expected, rel=1e-10)
    assert count.quantiles[level].value == 30000


def test_masses_that_pass_a_limit_leave_the_moments():
    text = "N ~ Poisson(3); M ~ NegBinomial(N, 0.5); observe 2 ~ Binomial(M, 0.5); return M;"
    model = Subject(text)
    inference = model.infer(limit=900_000, memory_limit=30 << 20)
    (count,), (alone,) = inference.posteriors, model.infer(masses=False).posteriors
    assert (count.mean, count.masses.figures) == (alone.mean, ())
    assert "are not listed" in inference.notices[0].message


def test_every_variable_has_its_masses():
    inference = Subject("A ~ Poisson(2); B ~ Geometric(1/4); C := A + B;").infer()
    zeros = [float(each.masses.figures[0].value) for each in inference.posteriors]
    assert zeros == pytest.approx([math.exp(-2), 1 / 4, math.exp(-2) / 4])


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Poisson(1); observe X <= 1; Y ~ Bernoulli(X); return Y;",
        "X ~ Poisson(1); Y ~ Poisson(1); observe X < 5; if X < Y { Y := 0; } return Y;",
        "if flip(0.5) { X := 0.5; fail; } else { X := 2; } Y ~ Binomial(X, 0.5); return Y;",
    ],
)
def test_there_is_no_prior_where_a_statement_rests_on_an_observation(text):
    model = Subject(text)
    with pytest.raises(InferenceError, match="no prior"):
        model.posterior_at(model.program.end, "none")


def test_an_observation_that_always_holds_is_still_a_place():
    model = Subject("X ~ Poisson(3);\nobserve X >= 0;")
    place = model.origin((2, ()))
    assert model.observation_probability(place).value == 1
    assert float(model.posterior_at(place, "all", "X").mean.value) == pytest.approx(3)


def test_the_irrational_statement_is_named_and_not_an_earlier_one():
    text = "X ~ Geometric(3/4); observe X in [1, 2]; Y ~ Poisson(X); return Y;"
    with pytest.raises(InferenceError) as refusal:
        Subject(text).infer(rational=True)
    assert (refusal.value.code, refusal.value.origin.start) == ("irrational", text.index("Y ~"))


def test_a_loop_s_evidence_is_at_most_one():
    inference = Subject("while flip(0.3) unroll 20 { S += 1; } return S;").infer()
    assert (inference.total.bounds[1], inference.log_total.bounds[1]) == (1, 0)


def test_a_certain_fraction_is_not_shown_as_a_whole_number():
    (posterior,) = Subject("X := 1234567.5;").infer().posteriors
    assert mean_and_spread(posterior) == "1234567.5 (certain)"
