import pytest

from sgcl.core.support import describe_support
from tests.analysis.checking import COUNTS, accepted, analyse

DIE = "X ~ Uniform{1..6}; "


@pytest.mark.parametrize(
    ("marked", "description"),
    [
        ("‸X ~ Binomial(5, 0.5);", "an integer from 0 to 5"),
        ("‸X ~ Uniform[1, 2.5];", "a real number from 1 to 2.5"),
        (DIE + "‸Y := 2 * X + 1;", "an integer from 3 to 13"),
        (DIE + "‸Y := X / 3;", "a real number from 1/3 to 2"),
        (DIE + "‸X -= 2;", "an integer from 0 to 4"),
        (DIE + "X := ‸X + 1;", "an integer from 1 to 6"),
        (DIE + "if X < 3 { Y := ‸X; }", "an integer from 1 to 2"),
        (DIE + "if X < 3 {} else if X = 6 {} else { Y := ‸X; }", "an integer from 3 to 5"),
        (DIE + "if X < 3 { fail; } return ‸X;", "an integer from 3 to 6"),
        (DIE + "if X > 1 { X := 1; } else if flip(0.5) { Y := 1; } return ‸X;", "always 1"),
        (DIE + "Y ~ Poisson(1); observe Y < X; return ‸Y;", "an integer from 0 to 5"),
        (COUNTS + "observe X in [2, 7] or X = 9; return ‸X;", "an integer from 2 to 9"),
        ("if flip(0.5) { X := 3; } return ‸X;", "an integer from 0 to 3"),
        ("X ~ Gamma(1, 1); X := 2; return ‸X;", "always 2"),
        ("loop 4 { ‸X +~ Bernoulli(0.5); }", "an integer from 0 to 4"),
        ("for t in 1..4 { X += t; } return ‸X;", "always 10"),
        ("while flip(0.5) unroll 2 { X += 1; } return ‸X;", "an integer, 0 or more"),
        ("X := 0; while X < 9 unroll 2 { X +~ Bernoulli(0.5); } return ‸X;", "always 9"),
        (
            "X := 0; while flip(0.5) unroll 1 { X := X / 2 + 1/2; } return ‸X;",
            "a real number from 0 to 1",
        ),
        (COUNTS + "Z := X * Y; return ‸X;", "an integer, 0 or more"),
    ],
)
def test_the_support_at_a_name(marked, description):
    analysis = analyse(marked.replace("‸", ""))
    assert describe_support(analysis.support_at(marked.index("‸"))) == description


def test_a_value_with_a_mistake_has_no_support():
    text = COUNTS + "Z := X * Y; W := Z + 1; return W;"
    assert analyse(text).support_at(text.rindex("W")) is None


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Poisson(1); if X <= 1 { B ~ Bernoulli(X); }",
        "X ~ Poisson(1); if X > 1 { X := 1; } B ~ Bernoulli(X);",
        "X ~ Poisson(1); Y ~ Poisson(1); observe Y < 9; observe X = Y;",
        "X ~ Poisson(1); Y ~ Poisson(1); if Y > 9 {} else if X = Y {}",
        "Y ~ UniformDisc(2, 4); if flip(0.5) { observe Y <= 1; Z ~ Bernoulli(Y); }",
        "Y ~ UniformDisc(2, 4); if Y <= 1 { if flip(0.5) { Z ~ Bernoulli(Y); } }",
        "Y ~ UniformDisc(2, 4); if Y > 1 {} else if flip(Y) {} else { Z ~ Bernoulli(Y); }",
        "X ~ Poisson(1); X += 6; observe X <= 3; while flip(0.5) unroll 1 { normalize X {} }",
        "P ~ Beta(1, 1); Q := 0.5 * P + 0.5; observe 3 ~ Binomial(5, Q);",
        "X := 1; loop 1 { observe X > 0; X ~ Gamma(2, 1); }",
        "X ~ Gamma(1, 1); loop 3 { X ~ Poisson(X); observe X > 0; X +~ Gamma(1, 1); }",
    ],
)
def test_what_supports_allow(text):
    assert accepted(text).program is not None
