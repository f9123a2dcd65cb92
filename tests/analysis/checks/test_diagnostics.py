import pytest

from tests.analysis.checking import COUNTS, accepted, analyse, having, only

REAL = "R ~ Exponential(1); "
MISTAKES = {
    "non-affine": [
        "Z := 1 + 2 * «X * Y»;",
        "Z := «X Y» + 1;",
        "Z := «X^2»;",
        "Z := «2^X»;",
        "Z := 3 + «exp(X)»;",
        "Z := «1 / X»;",
        "Z := 2 + «X - Y»;",
        "Z := «-X»;",
        "Z := «(1 - 2) * X»;",
        "X -= «Y»;",
        "Z ~ Poisson(«X * Y»);",
        "observe «X * X» = 4;",
        "Z := «X - 0.5»;",
        "Z := «X % 2»;",
        "Z := «X / X»;",
        "B ~ Bernoulli(0.5); Z := B * X + «X * Y»;",
        "observe 1 ~ Bernoulli(«2^X»);",
        REAL + "Z := «R - 1»;",
        REAL + "observe 1 ~ Bernoulli(«0.5^R»);",
        "P ~ Beta(1, 1); Q := «1 - P»;",
    ],
    "continuous-observation": [
        "observe 1 ~ «Exponential(1)»;",
        "observe 1 ~ «Uniform[0, 2]»;",
        "observe 1.5 ~ «Normal(0, 1)»;",
        "observe 1 ~ «dgamma(1, 1)»;",
        "observe 1 ~ «Dirac(0.5)»;",
        "observe «1.5» ~ Poisson(X);",
        "observe «0.5» ~ Bernoulli(0.5);",
        "observe X = «1.5»;",
        "observe X in [1, «2.5»];",
        REAL + "observe «R» < 1;",
        REAL + "observe X = 1 or «R» in [1];",
        REAL + "B ~ Bernoulli(0.5); if B < «R» {}",
        "Z := X / 2; if «Z» = 1 {}",
        "if flip(0.5) { X +~ Beta(1, 1); } observe «X» = 1;",
        "loop 2 { observe «X» > 0; X ~ Gamma(2, 1); }",
        "while «X» > 0 unroll 1 { X ~ Gamma(2, 1); }",
    ],
    "variable-comparison": [
        "observe «X = Y»;",
        "observe «X + 1 < 2 * Y»;",
        "if flip(0.5) { X := 1; } if «X >= Y» {}",
    ],
    "unsupported-distribution": [
        "Z ~ «Cauchy»(0, 1);",
        "Z ~ «Poison»(3);",
        "Z ~ «X»;",
        "Z ~ Geometric(«X»);",
        "Z ~ Dirac(«X»);",
        "Z ~ Gamma(2, «X»);",
        "Z ~ Uniform{1..«X»};",
        "P ~ Beta(1, 1); Z ~ Binomial(X, «P»);",
        "observe «X» ~ Poisson(3);",
    ],
    "invalid-parameter": [
        "Z ~ Bernoulli(«1.5»);",
        "observe 1 ~ Bernoulli(«1.5»);",
        "Z ~ Bernoulli(1/«0»);",
        "Z ~ Bernoulli(«X»);",
        "Z ~ Binomial(3, «X»);",
        "B := 0; if B = 1 {} else if B = 0 {} Z ~ Bernoulli(«X»);",
        "while 1 = 0 unroll 1 {} Z ~ Bernoulli(«X»);",
        "Z ~ Binomial(«2.5», 0.5);",
        "Z ~ «Binomial(10)»;",
        "Z ~ «Poisson»;",
        "Z ~ «Categorical()»;",
        "Z ~ «Categorical(0.5, 0.502)»;",
        "Z ~ Geometric(«0»);",
        "Z ~ Poisson(«-1»);",
        "Z ~ Beta(1, «0»);",
        "Z ~ «UniformDisc(2, 2)»;",
        "Z ~ «Uniform{3..2}»;",
        "Z ~ «Uniform[2, 1]»;",
        "Z ~ «Uniform(0, 1)»;",
        "Z ~ «Uniform(0.5, 3)»;",
        "Z := «-1»;",
        "Z := «0»^-1;",
        "Z := «sqroot»(2);",
        "Z := sqrt(«-2»);",
        "Z := «(-2)»^0.5;",
        "Z := log(«0»);",
        "Z := logit(«1»);",
        "Z := 1 % «0»;",
        "Z := 1 / «(sqrt(2) * sqrt(3) - sqrt(6))»;",
        "if «sqrt(2) * sqrt(3) = sqrt(6)» {}",
        "Z := «exp(1, 2)»;",
        "Z ~ Bernoulli(«sqrt(2)»);",
        "Z ~ Bernoulli(«X / 2»);",
        "Z ~ Binomial(«sqrt(2)», 0.5);",
        "Z ~ Binomial(«X / 2», 0.5);",
        "Z ~ «Hypergeometric(5, 6, 2)»;",
        "P ~ Beta(1, 1); Z ~ Bernoulli(«2 * P»);",
        "P ~ Beta(1, 1); Q ~ Beta(1, 1); Z ~ Bernoulli(«P + Q»);",
        REAL + "loop «R» {}",
        "X -= «0.5»;",
        "observe «-1» ~ Poisson(X);",
        "observe X in [«Y»];",
        "loop «1.5» {}",
        "normalize «X» {}",
        REAL + "Z ~ Binomial(«R», 0.5);",
        REAL + "Z ~ NegBinomial(«R», 0.5);",
        REAL + "«R» -= 1;",
    ],
    "undefined-variable": [
        "Z := «W»;",
        "Z := «rate» * X;",
        "Z := «Z» + 1;",
        "«Z» -= 1;",
        "loop «n» {}",
        "loop 2 { Y := «Z»; Z := 1; }",
        "loop 0 { Y := «Z»; }",
        "if 1 = 2 { Y := «Z»; }",
        "normalize «Z» {}",
        "observe «ys»[1] ~ Poisson(X);",
        "for t in 1..2 {} Z := «t»;",
        "if X = 1 { const c = 1; } Z := «c»;",
        "return «x»;",
        "N[1] := 1; Z := «N[2]»;",
        "N[1] := 1; Z := «N»;",
        "N[«i»] ~ Poisson(1); Z := N[1];",
    ],
    "out-of-range": ["Z := 3; «Z := Z - 5;»", "Z := 0; «Y ~ Poisson(1 / Z);»"],
    "limit-exceeded": [REAL + "P ~ Beta(1, 1); Q ~ Beta(1, 1); return «R * P * Q»;"],
    "ambiguous-condition": ["observe X = 1 and Y = 1 «or» Y = 2;", "if X = 1 ∨ Y = 1 «∧» Y = 2 {}"],
    "unbounded-loop": [
        "«while» X > 0 { X -= 1; }",
        "loop 3 { «while» flip(0.5) { observe X > 1; } }",
        "loop «X» { observe flip(0.5); }",
        "loop «X» { Y := 2 * Y; }",
    ],
    "syntax": [
        "if «X» {}",
        "observe «Poisson(3)»;",
        "observe X in «3»;",
        "Z := 1 + «Poisson(3)»;",
        "Z ~ «Poisson[3]»;",
        "«return» X; Y += 1;",
        "if X = 1 { «return» X; }",
        "const c = 1; «c» := 2;",
        "const «X» = 1;",
        "for «X» in 1..2 {}",
        "for t in 1..2 { for «t» in 1..2 {} }",
        "loop 2 { «data» d = [1]; }",
        "data d = «3»;",
        "loop 2 { «param» p; } ",
        "param «X»;",
        "param p; «p» ~ Beta(1, 1);",
        'Z := «"a"»;',
        "Z := «plogis»(1);",
    ],
}


@pytest.mark.parametrize(
    ("code", "marked"), [(code, marked) for code in MISTAKES for marked in MISTAKES[code]]
)
def test_a_mistake_gives_one_error_on_its_cause(code, marked):
    only(COUNTS + marked, code)


@pytest.mark.parametrize(
    "mistake",
    [
        "Z := X * Y;",
        "Z ~ Cauchy(0, 1);",
        "Z ~ Poisson(;",
        "Z := missing;",
        "Z ~ Gamma(1, 1); loop oops { Z := 1; }",
        "Z ~ Poisson(1); observe Z <= 1 and X * X = 1;",
    ],
)
def test_a_mistake_causes_no_further_errors(mistake):
    uses = "W := Z; W += 1; B ~ Bernoulli(W); B ~ Binomial(Z, 0.5); observe Z < Y; normalize Z {}"
    assert len(having(analyse(COUNTS + mistake + uses), "error")) == 1


def test_the_rest_of_the_file_is_still_checked():
    text = COUNTS + "Z := X * Y; W ~ ; Z ~ Beta(1, 1); observe Z = 1; observe X = Y;"
    codes = [found.code for found in analyse(text).diagnostics]
    assert codes == ["non-affine", "syntax", "continuous-observation", "variable-comparison"]


def test_one_undefined_name_is_one_error_however_often_it_is_read():
    found = only("rate ~ Beta(1, 1); A := «rat»; B := 2 * rat;", "undefined-variable", "`rate`")
    assert len(found.related) == 1


def test_a_bad_constant_is_one_error_however_often_it_is_used():
    only("const p = 2; A ~ Bernoulli(«p»); B ~ Bernoulli(p);", "invalid-parameter", "`p` is 2")


@pytest.mark.parametrize(
    ("marked", "place"),
    [
        ("for t in 3..9 { B ~ Bernoulli(«t / 5»); }", "pass 4, where `t` is 6."),
        ("loop 2 { loop 9 { N += 1; B ~ Bernoulli(«N»); } }", "pass 2 of pass 1."),
        ("N := 0; while flip(0.5) unroll 0 { B ~ Bernoulli(«N»); N += 1; }", "a later pass."),
    ],
)
def test_an_error_in_a_loop_names_the_pass(marked, place):
    only(marked, "invalid-parameter", place)


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ("R ~ Gamma(1, 1); R += 1; R := 2 * R; observe R = 1;", ["R ~ Gamma(1, 1);"]),
        ("R ~ Gamma(1, 1); R := 1; R += 0.5; observe R = 1;", ["R += 0.5;"]),
        ("P ~ Beta(1, 1); P += 1; B ~ Bernoulli(P);", ["P += 1;"]),
        (COUNTS + "observe X = Y;", ["X ~ Poisson(3);", "Y ~ Poisson(2);"]),
    ],
)
def test_related_information_points_at_the_cause(text, causes):
    (found,) = analyse(text).diagnostics
    assert [text[place.start : place.end] for place in found.related] == causes


@pytest.mark.parametrize(
    ("marked", "code"),
    [
        ("loop 3 { X ~ «Uniform»(1, 7); }", "invalid-parameter"),
        ("X ~ «Categorical(0.333, 0.333, 0.333)»;", "invalid-parameter"),
        ("«while» flip(0.5) unroll 3 { X += 1; }", "unbounded-loop"),
        ("X := 4; «while» X > 0 unroll 3 { X -= 1; }", "unbounded-loop"),
    ],
)
def test_warnings(marked, code):
    only(marked, code, severity="warning")


def test_a_while_that_must_end_in_time_gets_no_warning():
    assert accepted("X ~ Uniform{0..3}; while X > 0 unroll 3 { X -= 1; }").diagnostics == ()


@pytest.mark.parametrize(
    "marked",
    [
        "«X» := 1; X := 2;",
        "X := 1; «Y» := X; return X;",
        "X := 1; Y := 1; loop 2 { Y += X; «Z» := 1; } return Y;",
        "X := 1; if flip(0.5) { «X» := 2; X := 3; } return X;",
        "const «c» = 1; X := 2;",
        "data «d» = [1]; X := 2;",
    ],
)
def test_a_value_that_nothing_reads_is_hinted(marked):
    only(marked, "unused-variable", severity="hint")


@pytest.mark.parametrize(
    "text",
    [
        "X := 1; Y := 2;",
        "X := 1; if flip(0.5) { X := 2; } return X;",
        "X := 0; loop 2 { Y := X; X := 1; } return Y;",
        "X := 1; Y := 0; while X > 0 unroll 1 { X := 0; } return Y;",
        "X ~ Bernoulli(0.5); Y := 1; normalize X { } return Y;",
        "const n = 2; const m = n; data d = [1]; loop m { X += len(d); }",
    ],
)
def test_values_that_may_be_read_are_not_hinted(text):
    assert accepted(text).diagnostics == ()


@pytest.mark.parametrize(
    ("marked", "advice"),
    [
        ("data y = [3]; L ~ Gamma(1, 1); for c in y { «c» ~ Poisson(L); }", "put `observe` before"),
        ("data y = [3]; L ~ Gamma(1, 1); «y» ~ Poisson(L);", "`observe y ~ …;`"),
        ("L ~ Gamma(«shape=2», rate=1);", "by position"),
        ("L ~ Gamma(1, 1); Y ~ Poisson(L, «observed=3»);", "observe 3 ~"),
        ("X ~ Categorical(«[0.2, 0.3]», 0.5);", "directly in its parentheses"),
    ],
)
def test_habits_from_other_languages_get_advice_that_fits(marked, advice):
    only(marked, "syntax", advice)
