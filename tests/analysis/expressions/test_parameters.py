from fractions import Fraction

import pytest

from sgcl.analysis import names
from sgcl.formulas import substitution
from sgcl.syntax import parse
from tests.analysis.checking import accepted, expanded, fixed, only


def test_ranges_and_priors():
    text = (
        "param a; param b, c > 1; param 0 < d < c; param e ~ Beta(2, b); param f ~ Uniform[1, 3];"
    )
    found = [
        (p.name, p.low, repr(p.high), p.prior and p.prior.family) for p in accepted(text).parameters
    ]
    one, three = repr(Fraction(1)), repr(Fraction(3))
    assert found == [
        ("a", None, "None", None),
        ("b", 1, "None", None),
        ("c", 1, "None", None),
        ("d", 0, "c", None),
        ("e", 0, one, "Beta"),
        ("f", 1, three, "UniformCont"),
    ]


def test_arithmetic_on_parameters_reaches_the_core_program():
    text = "param a, b; const rate = (a + 2 * b)^2 / 3; X ~ Poisson(rate);"
    (draw,) = accepted(text).program.body.statements
    assert substitution({"a": 1, "b": 4})(draw.distribution.rate) == 27


@pytest.mark.parametrize(
    "text",
    [
        "param a < 2; param -1 < b < a; X ~ Poisson(exp(a - b / 3) + 1 / (1 + a^2));",
        "param p, q ~ Beta(1, 1); N ~ Poisson(2); observe 1 ~ Bernoulli(1 - (1 - p * q)^N);",
        "param w > 0; X ~ Poisson(1); Y := w * X + sqrt(w); return Y - w, w > 1;",
    ],
)
def test_the_expansion_is_its_own_expansion(text):
    assert expanded(expanded(text)) == expanded(text)


def test_a_given_value_makes_a_constant():
    text = "param n > 0; param p ~ Beta(1, 1); X ~ Binomial(n, p);"
    assert expanded(text, constants={"n": 3, "p": "1/4"}) == "X ~ Binomial(3, 0.25);"
    only("param 0 < «p» < 1; X := p;", "invalid-parameter", "is 1.5", constants={"p": 1.5})


@pytest.mark.parametrize(
    ("marked", "place"),
    [
        ("X ~ Binomial(«p», 0.5);", "a count"),
        ("N ~ Poisson(1); X ~ Binomial(«p * N», 0.5);", "a count"),
        ("loop «2 * p» {}", "a count"),
        ("N[«p»] := 1;", "an index"),
        ("X ~ «UniformCont(0, p)»;", "a bound"),
        ("if «p» > 0.5 {}", "part of a condition"),
        ("X := 1; X := p * X; Y ~ Poisson(1); observe «X + Y > 1»;", "part of a condition"),
        ("observe «p» ~ Poisson(1);", "an observed value"),
        ("X := floor(«9 * p»);", "rounded"),
    ],
)
def test_where_a_parameter_cannot_stand(marked, place):
    only("param 0 < p < 1; " + marked, "invalid-parameter", place)


@pytest.mark.parametrize(
    ("declared", "uses", "mended"),
    [
        ("param p;", "X ~ Bernoulli(p);", "param 0 < p < 1;"),
        ("param p;", "X ~ Poisson(p); Y ~ Bernoulli(2 * p);", "param 0 < p < 0.5;"),
        ("param p;", "for t in 1..4 { X ~ Poisson(8 + p * t); }", "param p > -2;"),
        ("param p, q > 0;", "X ~ Bernoulli(1 - p);", "param q > 0; param 0 < p < 1;"),
        ("param p;", "Z ~ Bernoulli(0.5); X ~ Bernoulli(Z * p);", "param 0 < p < 1;"),
        ("param p;", "N ~ Poisson(1); X ~ Poisson(p * N);", "param p > 0;"),
        ("param p;", "param q ~ Gamma(p, 1);", "param p > 0;"),
        ("param p ~ Gamma(1, 1);", "X ~ Bernoulli(p);", "param p ~ Beta(1, 1);"),
        ("param p ~ Normal(0, 2);", "X ~ Poisson(p);", "param p ~ HalfNormal(2);"),
    ],
)
def test_a_range_that_does_not_suit_is_mended(declared, uses, mended):
    assert fixed(f"{declared} {uses}") == [f"{mended} {uses}"]


@pytest.mark.parametrize(
    ("marked", "code"),
    [
        ("param 1 < «p» < 0;", "invalid-parameter"),
        ("param p ~ Beta(«0», 1);", "invalid-parameter"),
        ("param p ~ «Normal(0)»;", "invalid-parameter"),
        ("X := 1; param p > «X»;", "invalid-parameter"),
        ("param p ~ «Poisson»(3);", "unsupported-distribution"),
        ("param 0 < p, q < 1; X ~ «Categorical(p, q)»;", "invalid-parameter"),
    ],
)
def test_mistakes(marked, code):
    only(marked, code)


def test_weights_that_add_up_to_one_only_in_value():
    accepted("param a, b; const s = exp(a) + exp(b); X ~ Categorical(exp(a) / s, exp(b) / s);")


def test_a_parameter_that_nothing_reads_is_hinted():
    only("param a, «b»; X ~ Poisson(exp(a));", "unused-variable", severity="hint")


def test_names_of_the_new_forms():
    text = 'param a, b ~ Normal(0, 1); data y = csv("f", missing = ["-"]); N[1] := exp(b);'
    found = [(each.name, each.kind, each.sets) for each in names.occurrences(parse(text))]
    assert found == [
        ("a", "param", True),
        ("b", "param", True),
        ("Normal", "distribution", False),
        ("y", "data", True),
        ("csv", "function", False),
        ("missing", "function", False),
        ("N", "variable", True),
        ("exp", "function", False),
        ("b", "param", False),
    ]
