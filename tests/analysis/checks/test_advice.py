"""What a message or a quick fix offers gives a model that checks."""

import math
import re

import pytest

import sgcl
from sgcl.common.diagnostics import apply_edits
from tests.analysis.checking import COUNTS, accepted, analyse, having

CHANCES = "P ~ Beta(1, 1); Q ~ Beta(2, 2); "


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        (COUNTS + CHANCES + "observe 1 ~ Binomial(X, P);", ["Make `P` a parameter"]),
        (CHANCES + "observe flip(P * Q);", ["Make `P` a parameter", "Make `Q` a parameter"]),
        (CHANCES + "X ~ Poisson(exp(P + Q * 2));", ["Make `P` a parameter, and `Q` too"]),
        (CHANCES + "X ~ Geometric(P);", ["Make `P` a parameter"]),
        (CHANCES + "R ~ Beta(P, 1);", ["Make `P` a parameter"]),
        (CHANCES + "while flip(P) { T += 1; }", ["Make `P` a parameter", "Add `unroll 20`"]),
        (COUNTS + CHANCES + "H := P / 2; Z ~ Binomial(X, H);", ["Make `P` a parameter"]),
        (COUNTS + "P ~ Uniform[0, 1]; Z ~ Binomial(X, P);", ["Make `P` a parameter"]),
        ("B ~ LogNormal(0, 1); X ~ Poisson(exp(B)); return B;", ["Make `B` a parameter"]),
    ],
)
def test_a_real_variable_that_breaks_a_restriction_can_be_made_a_parameter(text, titles):
    found = having(analyse(text), "error")[0]
    assert [fix.title for fix in found.fixes] == titles
    assert titles[0] in found.message
    for fix in found.fixes:
        accepted(apply_edits(text, fix.edits))


@pytest.mark.parametrize(
    "text",
    [
        "P ~ Beta(1, 1); P := P / 2; Z ~ Binomial(X, P);",
        "loop 2 { P ~ Beta(1, 1); Z ~ Binomial(X, P); }",
        "P ~ Gamma(X, 1); Z ~ Poisson(exp(P));",
        "P ~ Gamma(1, 1); Z ~ Binomial(X, P);",
        "P ~ Beta(1, 1); normalize { observe 1 ~ Binomial(X, P); }",
    ],
)
def test_no_parameter_is_offered_where_that_would_fail_or_change_the_meaning(text):
    (found,) = having(analyse(COUNTS + text), "error")
    assert found.fixes == ()


def test_the_fix_for_a_model_without_errors():
    analysis = accepted(text := "R ~ Gamma(1, 1); N ~ Poisson(R); return R;")
    assert apply_edits(text, analysis.parameter_fix("R").edits) == "param " + text
    assert analysis.parameter_fix("N") is None


def offered(text):
    (found,) = having(analyse(text), "error")
    return re.findall(r"`((?:observe|return|X -=) [^`…]*;)`", found.message)


@pytest.mark.parametrize(
    ("start", "wrong"),
    [
        (COUNTS, "Z := X * Y;"),
        (COUNTS, "Z := abs(X - Y);"),
        (COUNTS, "X -= Y;"),
        (COUNTS, "observe X = Y;"),
        (COUNTS, "observe X + 1 < 2 * Y;"),
        (COUNTS, "Z ~ Uniform{0..X};"),
        (COUNTS, "Z ~ Bernoulli(X);"),
        (COUNTS, "observe X ~ Poisson(2);"),
        (COUNTS, "observe 1 ~ Hypergeometric(X + 5, 2, 2);"),
        (COUNTS, "loop X { Y := 2 * Y; }"),
        (COUNTS + "X += 500; ", "Z := X^2;"),
        (COUNTS + "loop 1 { P ~ Beta(1, 1); } ", "Z ~ Binomial(X, P);"),
    ],
)
def test_an_offered_bound_mends_the_statement_after_it(start, wrong):
    (bound,) = offered(start + wrong)
    accepted(start + bound + wrong)


@pytest.mark.parametrize(
    ("wrong", "first"),
    [
        ("observe R > 1;", "return R > 1;"),
        ("for t in 3..4 { if t / 2 <= R {} }", "return 1.5 <= R;"),
        ("observe R + X < 2;", "return R + X < 2;"),
        ("observe R = 1;", "observe 3 ~ Poisson(R);"),
        ("X += -2;", "X -= 2;"),
    ],
)
def test_an_offered_statement_can_take_the_place_of_the_wrong_one(wrong, first):
    start = COUNTS + "R ~ Gamma(1, 1); "
    statements = offered(start + wrong)
    assert statements[0] == first
    for statement in statements:
        accepted(start + statement)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("log10", math.log10(2.6)),
        ("log2", math.log2(2.6)),
        ("log1p", math.log1p(2.6)),
        ("expm1", math.expm1(2.6)),
        ("exp2", 2**2.6),
        ("square", 2.6**2),
        ("round", 3),
        ("var", 4),
        ("scale", 1),
        ("cloglog", math.log(-math.log(0.1))),
        ("inv_cloglog", -math.expm1(-math.exp(2.6))),
        ("ifelse", 7),
    ],
)
def test_the_formula_for_a_function_of_another_language_has_its_value(name, value):
    (found,) = having(analyse(f"X := {name}(1);"), "error")
    (formula,) = re.findall("Write `(.*?)`", found.message)
    names = "const x = 2.6; const p = 0.9; const a = 7; const c = 1; const b = 8; const i = 3;"
    assert sgcl.infer(f"{names} data y = [1, 3, 5]; X := {formula};").mean == pytest.approx(value)


def test_a_mistake_in_the_text_of_a_loop_names_no_pass():
    (found,) = having(analyse("for i in 1..3 { X := qnorm(i); }"), "error")
    assert "probit" in found.message
    assert "pass" not in found.message
