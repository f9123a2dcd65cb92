"""Extreme parameters: each figure has the digits that it claims, and bounds hold the truth."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sgcl.results import InferenceError
from tests.reference.agreement import check_against_precision, check_closed_form
from tests.reference.closed_forms import FAMILIES
from tests.reference.figures import disagreement, expect, mp, seeded
from tests.reference.generator import ExtremeGenerator, models, picker
from tests.reference.subject import Subject

MODES = {"default": {}, "bounds": {"bounds": True}, "precision": {"precision": 200}}


@st.composite
def solved(draw, family):
    return family(picker(draw))


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.parametrize("mode", MODES)
@seeded(8)
@given(data=st.data())
def test_closed_forms(family, mode, data):
    check_closed_form(data.draw(solved(family)), **MODES[mode])


@pytest.mark.parametrize("mode", ["default", "bounds"])
@seeded(40)
@given(model=models(generator=ExtremeGenerator))
def test_random_programs_agree_with_a_far_higher_precision(mode, model):
    check_against_precision(model.text, **MODES[mode])


@pytest.mark.parametrize("mode", MODES)
class TestZeroIsToldFromTiny:
    @pytest.mark.parametrize(
        "text",
        [
            "X ~ Poisson(3); observe X > 4; observe X < 3;",
            "X ~ Poisson(3); X := 2 * X; observe X = 7;",
            "X ~ Poisson(0); observe X > 0;",
            "X ~ Poisson(3); Y := X; observe X > 5; observe Y = 2;",
            "X ~ Poisson(3); Y ~ Binomial(X, 1/3); observe X < 3; observe Y > 2;",
            "X ~ Poisson(3); Y ~ Binomial(X, 1/3); observe Y > 2; observe X < 3;",
            "X ~ Geometric(1/3); observe 0 ~ Binomial(X, 1); observe X != 0;",
            "X ~ Exponential(1); observe not 0 ~ Poisson(0 * X);",
            "X ~ Beta(1/2, 1/2); N ~ Binomial(2, X); N ~ Poisson(N); N := 3 * N; observe N = 4;",
        ],
    )
    def test_impossible_evidence(self, mode, text):
        with pytest.raises(InferenceError) as refusal:
            Subject(text).infer(**MODES[mode])
        assert refusal.value.code == "impossible-observation"
        assert refusal.value.origin.start == text.rindex("observe")

    @pytest.mark.parametrize(
        ("text", "value"),
        [
            ("X ~ Poisson(3); observe X > 4; observe X < 6;", 5),
            ("X ~ Poisson(1000); observe 40 ~ Binomial(X, 1);", 40),
            ("X ~ Poisson(3); Y := 2 * X + 1; observe Y in [6, 7, 8];", 3),
            ("X ~ Geometric(1/3); Y ~ Poisson(X); Z := X + Y; observe Z = 1;", 1),
            ("N ~ Poisson(3); observe 0 ~ Binomial(N, 1); X ~ Gamma(N, 1); X += 1/4;", 0.25),
            ("N ~ Poisson(3); if N > 2 { X := 1/4; } else { X := 1/4; }", 0.25),
            ("R ~ Beta(2, 3); X ~ Poisson(R); observe X > 4; Y := X; observe Y < 6; Y += 1;", 5),
            ("X ~ Binomial(2, 1/2); Y := X; X := 7/2 * X; observe Y = 1; Y ~ Poisson(X);", 3.5),
        ],
    )
    def test_point_mass(self, mode, text, value):
        (posterior,) = Subject(f"{text} return X;").infer(**MODES[mode]).posteriors
        assert disagreement("mean", posterior.mean, expect("mean", value)) is None
        assert posterior.variance.value == 0
        assert posterior.skewness is posterior.kurtosis is None

    def test_tiny_evidence(self, mode):
        inference = Subject("loop 50 { observe flip(1e-100); } X := 1;").infer(**MODES[mode])
        assert disagreement("total", inference.total, expect("total", mp.mpf("1e-5000"))) is None

    @pytest.mark.parametrize(
        "text", ["X ~ Bernoulli(1e-400); X += 7;", "X ~ Poisson(2e-400); observe X >= 1;"]
    )
    def test_tiny_variance(self, mode, text):
        (posterior,) = Subject(text).infer(**MODES[mode]).posteriors
        tiny = expect("variance", mp.mpf("1e-400"))
        assert disagreement("variance", posterior.variance, tiny) is None
