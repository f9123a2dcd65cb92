from itertools import product

import pytest

from tests.analysis.checking import COUNTS, accepted, analyse, fixed, having
from tests.analysis.outcomes import outcomes


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("X ~ Poison(3);", "X ~ Poisson(3);"),
        ("X ~ poisson(3);", "X ~ Poisson(3);"),
        ("X ~ poisson_lpmf(3);", "X ~ Poisson(3);"),
        ("X ~ rbinom(3, 0.5);", "X ~ Binomial(3, 0.5);"),
        ("X ~ uniform(0, 2);", "X ~ UniformCont(0, 2);"),
        ("X ~ Uniform(0, 1);", "X ~ UniformCont(0, 1);"),
        ("X ~ Poisson[3];", "X ~ Poisson(3);"),
        ("X ~ Bernoulli(0,5);", "X ~ Bernoulli(0.5);"),
        ("X ~ Categorical(0,5, 0,5);", "X ~ Categorical(0.5, 0.5);"),
        ("X ~ Categorical(0.5, 0.7);", "X ~ Categorical(0.5 / 1.2, 0.7 / 1.2);"),
        ("rate := 1; X := rat; Y := rat;", "rate := 1; X := rate; Y := rate;"),
        ("X := 2; if X {}", "X := 2; if X != 0 {}"),
        ("data d = [1]; X := length(d);", "data d = [1]; X := len(d);"),
        ("X ~ Poisson(1); while X > 0 {}", "X ~ Poisson(1); while X > 0 unroll 20 {}"),
        ("if Bernoulli(0.5) { X := 1; }", "if flip(0.5) { X := 1; }"),
        ("X := plogis(1);", "X := logistic(1);"),
        ("param p ~ beta(1, 1); X := p;", "param p ~ Beta(1, 1); X := p;"),
    ],
)
def test_a_quick_fix_mends_the_model(wrong, right):
    assert fixed(wrong) == [right]


def test_a_discrete_uniform_can_say_so():
    assert fixed("X ~ Uniform(1, 7);", "warning") == ["X ~ UniformDisc(1, 7);"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("X ~ neg_binomial_2(3, 2);", "mean = m, size = k"),
        ("X ~ DiscreteUniform(1, 6);", "Uniform{m..n}"),
        ("X ~ StudentT(3);", "param x ~"),
        ("X ~ ztpois(3);", "Truncated(Poisson(λ), 1)"),
        ("X ~ Zzz(1);", "It has Bernoulli, Beta"),
    ],
)
def test_a_name_whose_parameters_differ_gets_advice_and_no_fix(text, advice):
    (found,) = analyse(text).diagnostics
    assert advice in found.message
    assert found.fixes == ()


def test_both_readings_of_a_mixed_condition_are_offered():
    assert fixed(COUNTS + "observe X = 1 and Y = 1 or X = 2 and Y = 2;") == [
        COUNTS + "observe (X = 1 and Y = 1) or (X = 2 and Y = 2);",
        COUNTS + "observe X = 1 and (Y = 1 or X = 2) and Y = 2;",
    ]


def test_a_while_that_must_end_gets_its_exact_number_of_passes():
    assert fixed("X ~ Uniform{0..5}; while X > 0 { X -= 2; }", strict=True) == [
        "X ~ Uniform{0..5}; while X > 0 unroll 3 { X -= 2; }",
        "X ~ Uniform{0..5}; loop 3 { if X > 0 { X -= 2; } }",
    ]


@pytest.mark.parametrize(
    ("statement", "function"),
    [
        ("Z := X * Y;", lambda x, y: x * y),
        ("Z := X^2 + Y;", lambda x, y: x * x + y),
        ("Z := 3 - Y;", lambda x, y: 3 - y),
        ("Z := max(X, Y);", max),
        ("Z := abs(X - Y);", lambda x, y: abs(x - y)),
        ("Z := 1; Z += Y / (X + 2) * 12;", lambda x, y: 1 + y * 12 // (x + 2)),
    ],
)
def test_a_table_of_cases_computes_the_same_function(statement, function):
    (table,) = fixed("X ~ Uniform{0..2}; Y ~ Uniform{1..3};" + statement, strict=True)
    found = {(state["X"], state["Y"], state["Z"]) for state in outcomes(accepted(table).program)}
    assert found == {(x, y, function(x, y)) for x, y in product(range(3), range(1, 4))}


def test_a_table_needs_only_one_bounded_variable_and_keeps_the_layout():
    start = "B ~ Bernoulli(0.5); R ~ Gamma(1, 1);\r\n  "
    assert fixed(start + "Z := B * R;", strict=True) == [
        start + "if B = 0 { Z := 0; }\r\n  else { Z := R; }"
    ]


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("loop 3 { X += 1; Z := X^2; }", {"X": 3, "Z": 9}),
        ("X := 1; loop 2 { Z := X^2; if Z = 1 { X := 7; } }", {"X": 7, "Z": 49}),
    ],
)
def test_a_table_in_a_loop_covers_every_pass(text, outcome):
    (table,) = fixed(text, strict=True)
    assert outcomes(accepted(table).program) == [outcome]


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Gamma(1, 1); X += 1; Z := X * X;",
        "X ~ Uniform{0..2}; Z := X * X - 1;",
        "X ~ Uniform{0..2}; Z := 1 / X;",
        "X ~ Uniform{0..999}; Z := X^2;",
        "X ~ Uniform{2..3}; loop 3 { X := X^2; }",
        "X ~ Uniform{0..2}; for c in 2..3 { Z := X^c; }",
    ],
)
def test_no_table_is_offered_where_it_would_be_wrong(text):
    (found,) = having(analyse(text, strict=True), "error")
    assert (found.code, found.fixes) == ("non-affine", ())
