import math

import pytest

from sgcl import core
from tests.analysis.checking import COUNTS, accepted, expanded

PRIORS = COUNTS + "B ~ Bernoulli(0.5); "


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("Z ~ Uniform{1..6};", "Z ~ UniformDisc(1, 7);"),
        ("Z ~ Uniform[0, 2.5e1];", "Z ~ UniformCont(0, 25);"),
        ("Z ~ Poisson(X · .1);", "Z ~ Poisson(0.1 * X);"),
        ("Z +~ Poisson(X / 3);", "Z +~ Poisson(1/3 * X);"),
        ("Z ~ Poisson(0 * X);", "Z ~ Poisson(0);"),
        ("Z ~ Gamma(X, 2^-2);", "Z ~ Gamma(X, 0.25);"),
        ("Z := 2 * (X + 1) + 7 Y;", "Z := 2 * X + 2; Z += 7 * Y;"),
        ("Y := X + 2 Y + 0.5;", "Y := 2 * Y; Y += X; Y +~ Dirac(0.5);"),
        ("Z += 0; X := Z;", "Z += 0; X := Z;"),
        ("X += X;", "X := 2 * X;"),
        ("observe 3 > X;", "observe X <= 2;"),
        ("observe X ≥ 2.5;", "observe X > 2;"),
        ("observe X <= 2.5;", "observe X <= 2;"),
        ("observe X ∉ {3, 1, 3};", "observe X not in [1, 3];"),
        ("observe X <= B;", "observe B >= X;"),
        ("observe X > B;", "observe B < X;"),
        ("observe !(X != 1) && flip(1/4);", "observe X = 1 and 1 ~ Bernoulli(0.25);"),
        ("observe X = 1 or 2 < 1;", "observe X = 1;"),
        ("observe X < 0;", "fail;"),
        ("observe X >= 0; observe X = X; skip; Z := 1;", "Z := 1;"),
        ("loop 2 { X -= 1; }", "X -= 1; X -= 1;"),
        ("loop 0 { Z := 1; } return Z;", "return Z;"),
        ("normalize B B { fail; }", "normalize B { fail; }"),
        ("while X > 1 { X -= 1; }", "while X > 1 unroll 7 { X -= 1; }"),
        ("while X > 1 unroll 2 { X -= 1; }", "while X > 1 unroll 2 { X -= 1; }"),
    ],
)
def test_each_form_has_its_meaning(written, plain):
    assert expanded(PRIORS + written, unroll=7).endswith(PRIORS + plain)


def test_equal_statements_are_one_object_however_they_are_written():
    forms = ["1 ~ Bernoulli(1/2)", "1 ~ Binomial(1, 0.5)", "flip(.50)", "one ~ Bernoulli(one / 2)"]
    text = "const one = 1;" + "".join(f"observe {form};" for form in forms)
    statements = accepted(text).program.body.statements
    assert len(statements) == len(forms)
    assert len(set(statements)) == 1


def executions(text, block):
    """The text and the passes of each origin, in order."""
    assert len(block.origins) == len(block.statements)
    for statement, origin in zip(block.statements, block.origins, strict=True):
        if isinstance(statement, core.Branch):
            for arm in statement.arms:
                yield text[arm.origin.start : arm.origin.end], arm.origin.passes
                yield from executions(text, arm.body)
        elif isinstance(statement, core.While):
            for body in statement.passes:
                yield from executions(text, body)
        else:
            yield text[origin.start : origin.end], origin.passes


def test_origins_tell_the_place_and_the_passes():
    text = """data ys = [1, NA]; skip; A := 1;
        loop 4 { for y in ys { observe y ~ Poisson(A); B := 2; }
                 loop 3 { if flip(0.5) { while flip(0.5) unroll 2 { A := 1; } } } }
        B := 3;"""
    expected = [("A := 1;", ())]
    for i in range(1, 5):
        expected += [("observe y ~ Poisson(A);", (i, 1)), ("B := 2;", (i, 1)), ("B := 2;", (i, 2))]
        for j in range(1, 4):
            expected += [("if flip(0.5)", (i, j)), ("A := 1;", (i, j, 1)), ("A := 1;", (i, j, 2))]
    assert list(executions(text, accepted(text).program.body)) == [*expected, ("B := 3;", ())]


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (
            "X ~ Poisson(9); observe 4 ~ Binomial(X, 0.5); observe 7 ~ Poisson(1); return X;",
            (1, 3, 4),
        ),
        (COUNTS + "if X = 2 { observe Y = 9; } else if X < 4 { observe Y = 1; skip; }", (2, 7, 11)),
        (COUNTS + "if X = 2 {} else if X in [1, 4] {} else { observe Y = 1; }", (2, 5, 7)),
        ("X ~ Poisson(9); loop 10 { loop 5 { observe 2 ~ Poisson(X); } }", (1, 51, 100)),
        ("data d = [3, NA, 5]; X := 1; for y in d { observe y ~ Poisson(X); }", (1, 3, 8)),
        ("X ~ Uniform{0..5}; Y ~ Poisson(1); observe Y < X;", (2, 3, 5)),
        ("X ~ Poisson(1); while X > 2 unroll 3 { X -= 1; }", (1, 7, 6)),
    ],
)
def test_cost(text, cost):
    assert accepted(text).cost == cost


def test_the_cost_of_the_population_model_is_that_in_the_paper():
    cost = accepted("""data counts = [45, 98, 73, 38]; N ~ Poisson(50);
        for y in counts { N ~ Binomial(N, 0.3); N +~ Poisson(200); observe y ~ Binomial(N, 0.2); }
        return N;""").cost
    assert cost == (1, 13, 254)
    assert cost.worst_case == pytest.approx(math.log10(13 * 254**3))
    assert cost._replace(variables=2).worst_case == pytest.approx(math.log10(13 * 254**5))
