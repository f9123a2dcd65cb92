"""Expressions of real and unbounded variables against direct sums, and what is said of cases."""

import math

import pytest

from sgcl import core
from sgcl.common.limits import MAX_CASES
from sgcl.results import Options
from sgcl.running import pipeline
from tests.analysis.checking import accepted, expanded, having, only

DICE = "A ~ Uniform{1..6}; B ~ Uniform{1..6}; "


def poisson(k, rate):
    return math.exp(-rate) * rate**k / math.factorial(k)


def binomial(k, n, p):
    return math.comb(n, k) * p**k * (1 - p) ** (n - k) if k <= n else 0


def evidences(text):
    """Of the model, and of its expansion."""
    runs = [pipeline.run(each, Options(masses=False)) for each in (text, expanded(text))]
    return [float(run.inference.total.value) for run in runs]


@pytest.mark.parametrize(
    ("statements", "weight"),
    [
        ("observe X + 2 * Y >= 5;", lambda x, y, k: x + 2 * y >= 5),
        ("observe 3 > X / 2 + Y / 3;", lambda x, y, k: 3 * x + 2 * y < 18),
        ("observe X + Y = 2.5;  ", lambda x, y, k: 0),
        ("observe X + K < 2 * K + 1.5;", lambda x, y, k: x < k + 1.5),
        ("observe X = K * K / 2;", lambda x, y, k: 2 * x == k * k),
        ("observe K * X + Y <= 4;", lambda x, y, k: k * x + y <= 4),
        ("observe X > sqrt(5);", lambda x, y, k: x > 2),
        ("observe X + Y in [1, 4];", lambda x, y, k: x + y in (1, 4)),
        ("observe 2 ~ Poisson(X + 2 * Y + 0.5);", lambda x, y, k: poisson(2, x + 2 * y + 0.5)),
        ("observe 2 ~ Poisson(K * X);", lambda x, y, k: poisson(2, k * x)),
        (
            "observe K ~ Binomial(X + Y, 1 / (K + 1));",
            lambda x, y, k: binomial(k, x + y, 1 / (k + 1)),
        ),
        ("observe 1 ~ Binomial(3, 1 - 0.8^X);", lambda x, y, k: binomial(1, 3, 1 - 0.8**x)),
        ("observe flip(0.9 * exp(-K * X));", lambda x, y, k: 0.9 * math.exp(-k * x)),
        ("X += 2; observe flip(1 / 2^(X - 1));", lambda x, y, k: 0.5 ** (x + 1)),
        (
            "observe X > 1; observe 1 ~ Binomial(X - 2, 0.5);",
            lambda x, y, k: x > 1 and binomial(1, x - 2, 0.5),
        ),
        (
            "observe X > 0; observe 0 ~ Poisson((X - 1) / 2);",
            lambda x, y, k: x > 0 and poisson(0, (x - 1) / 2),
        ),
        ("observe X >= K; X := X - K; observe X = 1;", lambda x, y, k: x - k == 1),
        ("Y += 2; Y += 1 - K; observe Y = 2;", lambda x, y, k: y + 3 - k == 2),
        ("X -= K; observe X = 0;", lambda x, y, k: x <= k),
        ("Z := K * X + K^2; observe Z = 6;", lambda x, y, k: k * x + k * k == 6),
        ("if K = 0 { fail; } else if X + Y > 3 { fail; }", lambda x, y, k: k > 0 and x + y <= 3),
        (
            "loop X + K { T +~ Bernoulli(0.3); } observe T = 2;",
            lambda x, y, k: binomial(2, x + k, 0.3),
        ),
        ("loop K { X := 2 * X; K := 0; } observe X = 4;", lambda x, y, k: x * 2**k == 4),
        ("F := 0.5; F += 1; observe 1 ~ Poisson(F * X);", lambda x, y, k: poisson(1, 1.5 * x)),
        ("F := exp(-1); observe 1 ~ Binomial(X, F);", lambda x, y, k: binomial(1, x, 1 / math.e)),
    ],
)
def test_counts(statements, weight):
    text = "X ~ Poisson(3); Y ~ Poisson(1); K ~ Uniform{0..3}; " + statements
    terms = ((x, y, k) for x in range(40) for y in range(25) for k in range(4))
    expected = sum(poisson(x, 3) * poisson(y, 1) / 4 * weight(x, y, k) for x, y, k in terms)
    if expected:
        assert evidences(text) == pytest.approx([expected] * 2, rel=1e-9)
    else:
        assert expanded(text).endswith("fail;")


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("observe flip(1 - P);", 1 / 3),
        ("observe flip(0.8 * P + 0.1 * (1 - P));", 0.8 * 2 / 3 + 0.1 / 3),
        ("observe flip(Z * P);", 1 / 4 * 2 / 3),
        ("observe flip(Z * P + (1 - Z) * U / 2);", 1 / 4 * 2 / 3 + 3 / 4 / 2),
        ("observe flip(1 - U / 2);", 1 / 2),
        ("observe flip(P / 2 + (2 - U) / 4);", 1 / 3 + 1 / 4),
        ("observe 1 ~ Geometric(P);", 2 * (1 / 3 - 1 / 4)),
        ("observe 1 ~ NegBinomial(2, 1 - P);", 4 * (1 / 3 - 2 / 4 + 1 / 5)),
        ("observe 1 ~ Binomial(Z + 1, P);", 3 / 4 * 2 / 3 + 1 / 4 * 4 * (1 / 3 - 1 / 4)),
        ("observe 0 ~ Poisson(1 - P);", 2 / math.e),
    ],
)
def test_chances(statement, expected):
    text = "P ~ Beta(2, 1); U ~ UniformCont(0, 2); Z ~ Bernoulli(1/4); " + statement
    assert evidences(text) == pytest.approx([expected] * 2, rel=1e-9)


@pytest.mark.parametrize(
    ("marked", "cases"),
    [
        (DICE + "Z := 1 + «A * B»;", "36 cases of `A` and `B`"),
        (DICE + "Z := «A^2» + B;", "6 cases of `A`"),
        (DICE + "if «A % 2» = 0 { Z := 1; }", "6 cases of `A`"),
        (DICE + "Z ~ Uniform{1..«A»};", "6 cases of `A`"),
        ("loop 3 { A +~ Bernoulli(0.5); Z := «A * A»; }", "4 cases"),
        ("R ~ Gamma(1, 1); F := 2; Z ~ Poisson(«R * F»);", "1 case"),
    ],
)
def test_cases_get_a_hint_that_strict_checking_makes_an_error(marked, cases):
    only(marked, "non-affine", cases, severity="hint")
    only(marked, "non-affine", cases, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        DICE + "observe A + B >= 9; Z ~ Poisson(2 * A + 0.5); Z ~ Bernoulli(A / 6);",
        DICE + "Z ~ Binomial(A - 1, 0.5); loop A { Z += B; }",
        "N ~ Poisson(1); P ~ Beta(1, 1); observe flip(1 - P); observe flip(0.5^N);",
    ],
)
def test_sums_and_closed_forms_are_not_split(text):
    assert "non-affine" not in [found.code for found in accepted(text, strict=True).diagnostics]


def test_the_limit_on_cases():
    start = f"A ~ Uniform{{1..1000}}; B ~ Uniform{{1..{MAX_CASES // 1000}}}; "
    assert having(accepted(start + "Z := max(A, B);"), "hint")
    only(start + "B +~ Bernoulli(0.5); Z := «max(A, B)»;", "limit-exceeded", f"{MAX_CASES:,}")


def forbidden(text):
    return [each for each in accepted(text).program.body.statements if type(each) is core.Forbid]


def test_only_cases_that_may_be_out_of_range_are_forbidden():
    assert not forbidden(DICE + "Z := 6 - A; Z := A * A - A; C ~ Binomial(A, 0.5); Z := A - C;")
    (forbid,) = forbidden(DICE + "Z := A - B;")
    assert forbid.shown == ("A", "B")


def test_the_bounds_of_an_epidemic_do_not_grow():
    text = """S := 99; I := 1; R := 0;
        loop 60 { New ~ Binomial(S, I / 100); Out ~ Binomial(I, 0.2);
                  S -= New; I := I + New - Out; R += Out; }"""
    supports = accepted(text).supports
    assert [supports[name].high for name in "SIR"] == [99, 100, 100]
    assert not forbidden(text)


def test_a_formula_of_few_cases_has_exact_bounds():
    text = "A ~ Bernoulli(0.5); B ~ Bernoulli(0.5); Z := A + B - A * B; Y ~ Bernoulli(Z);"
    assert accepted(text).supports["Z"] == (True, 0, 1)


def test_returned_items_keep_their_text():
    items = accepted(DICE + "return (A), B  >  A, B - A;").program.items
    assert [(item.label, item.variable) for item in items] == [
        ("A", "A"),
        ("B > A", None),
        ("B - A", None),
    ]
