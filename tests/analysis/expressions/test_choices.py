"""A position in the data may be a bounded random variable."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import sgcl
from tests.analysis.checking import accepted, expanded, having, only

DATA = (
    'data y = [2, 3, 7]; data gaps = [2, NA, "a"]; data h = ["a", "b", "a"]; '
    "data t = [[0.2, 0.8], [0.5, 0.5], [1, 0]]; Z ~ Categorical(0.2, 0.3, 0.5); "
)
Y, T = [2, 3, 7], [[0.2, 0.8], [0.5, 0.5], [1, 0]]
HMM = """
data seen = {seen}; data moves = {moves}; data emit = {emit};
Z ~ Categorical(1/2, 1/4, 1/4);
for t in 1..len(seen) {{ Z ~ Categorical(moves[Z + 1]); {observation} }}
return Z;
"""
MOVES = [[8, 1, 1], [1, 6, 3], [2, 2, 6]]  # in tenths
EMIT = [[9, 1], [6, 4], [1, 9]]


def over_z(function):
    return sum(chance * function(z) for z, chance in enumerate([0.2, 0.3, 0.5]))


def tenths(table):
    return str([[cell / 10 for cell in row] for row in table])


def forward(seen):
    """The joint chances of the last state and the data, by the forward algorithm."""
    joint = [Fraction(1, 2), Fraction(1, 4), Fraction(1, 4)]
    for value in seen:
        joint = [
            sum(joint[i] * MOVES[i][j] for i in range(3)) * EMIT[j][value - 1] / 100
            for j in range(3)
        ]
    return joint


def hmm(steps, observation="observe seen[t] - 1 ~ Categorical(emit[Z + 1]);"):
    seen = random.Random(steps).choices([1, 2], k=steps)
    text = HMM.format(seen=seen, moves=tenths(MOVES), emit=tenths(EMIT), observation=observation)
    return text, forward(seen)


def state_mean(joint):
    return (joint[1] + 2 * joint[2]) / sum(joint)


MEANS = [
    ("X ~ Poisson(y[Z + 1]); return X;", over_z(lambda z: Y[z])),
    ("X ~ Categorical(t[Z + 1]); return X;", over_z(lambda z: T[z][1])),
    ("X ~ Bernoulli(t[Z + 1][1]); return X;", over_z(lambda z: T[z][0])),
    ("X ~ Bernoulli(t[1, min(Z, 1) + 1]); return X;", over_z(lambda z: T[0][min(z, 1)])),
    ("B ~ Bernoulli(0.5); X ~ Bernoulli(t[Z + 1, B + 1]); return X;", 0.5),
    ("X := y[3 - Z] * Z; return X;", over_z(lambda z: Y[2 - z] * z)),
    ("X := y[y[min(Z, 1) + 1]]; return X;", over_z(lambda z: Y[Y[min(z, 1)] - 1])),
    ("Z := y[Z + 1]; return Z;", over_z(lambda z: Y[z])),
    ("return y[Z + 1] - 10;", over_z(lambda z: Y[z] - 10)),
    ("return max(t[Z + 1]) + len(t[Z + 1]);", over_z(lambda z: max(T[z]) + 2)),
    ("loop y[Z + 1] { X += 1; } return X;", over_z(lambda z: Y[z])),
    ("N ~ Poisson(2); X ~ Binomial(N, t[Z + 1, 1]); return X;", over_z(lambda z: 2 * T[z][0])),
    ("P ~ Beta(1, 1); X ~ Bernoulli(t[Z + 1, 1] * P); return X;", over_z(lambda z: T[z][0] / 2)),
    ("data e = [exp(1), 1, 0]; X ~ Poisson(e[Z + 1]); return X;", 0.2 * math.e + 0.3),
    ("observe y[Z + 1] > 2; return Z;", (0.3 + 2 * 0.5) / 0.8),
    ("observe Z > 0 and y[Z] = 3; return Z;", 2),
    ('X := h[Z + 1] = "a"; return X;', 0.7),
    ('observe h[Z + 1] not in ["a"]; return Z;', 1),
    ("W ~ Uniform{1..3}; X := h[Z + 1] = h[W]; return X;", 0.7 * 2 / 3 + 0.3 / 3),
    ("if missing(gaps[Z + 1]) { X := 1; } return X;", 0.3),
    ("data g = [4, NA, 1]; if not missing(g[Z + 1]) { X := g[Z + 1]; } return X;", 1.3),
    ("if Z = 0 { X := gaps[Z + 1]; } return X;", 0.4),
    ("W ~ Categorical(0, 0.5, 0.5, 0, 0); X := y[W]; return X;", 2.5),
    ("W ~ Categorical(0, 0.5, 0.5, 0, 0); return y[W];", 2.5),
    ("W ~ Categorical(0.5, 0, 0.5); X ~ Poisson(y[W / 2 + 1]); return X;", 2.5),
    ("S := 0; while S != 1 { S ~ Categorical(t[S + 1]); X += 1; } return X;", 1 / 0.8),
    ("S := 0; loop 3 { S += 1; X += y[S]; } return X;", sum(Y)),
    ("S := 1; for i in 1..2 { X += 10 * t[S, i]; S +~ Bernoulli(0.5); } return X;", 2 + 6.5),
    ("V[1] := 1; V[2] := 3; for i in 1..2 { loop 3 { X += y[V[i]]; } } return X;", 27),
    ("for row in t { loop 3 { X +~ Bernoulli(row[min(Z, 1) + 1]); } } return X;", 3 * 1.38),
]


@pytest.mark.parametrize(("text", "mean"), MEANS)
def test_the_cell_is_that_of_each_case_also_once_expanded(text, mean):
    assert sgcl.infer(DATA + text).mean == pytest.approx(mean, rel=1e-10)
    assert sgcl.infer(expanded(DATA + text)).mean == pytest.approx(mean, rel=1e-10)


def test_a_network_agrees_with_enumeration():
    grades = [[0.3, 0.4, 0.3], [0.05, 0.25, 0.7], [0.9, 0.08, 0.02], [0.5, 0.3, 0.2]]
    letter = [0.9, 0.6, 0.01]
    joint = [0.0, 0.0]
    for hard, smart, grade in itertools.product(range(2), range(2), range(3)):
        prior = [0.6, 0.4][hard] * [0.7, 0.3][smart]
        joint[smart] += prior * grades[2 * smart + hard][grade] * (1 - letter[grade])
    result = sgcl.infer(f"""
        data grades = {grades}; data letter = {letter};
        Hard ~ Bernoulli(0.4); Smart ~ Bernoulli(0.3);
        Grade ~ Categorical(grades[2 * Smart + Hard + 1]);
        observe 0 ~ Bernoulli(letter[Grade + 1]);
        return Smart;
    """)
    assert result.mean == pytest.approx(joint[1] / sum(joint), rel=1e-10)
    assert result.evidence == pytest.approx(sum(joint), rel=1e-10)


@pytest.mark.parametrize(
    "observation",
    [
        "observe seen[t] - 1 ~ Categorical(emit[Z + 1]);",
        "observe 1 ~ Bernoulli(emit[Z + 1, seen[t]]);",
    ],
)
def test_a_long_chain_agrees_with_the_forward_algorithm(observation):
    text, joint = hmm(200, observation)
    result = sgcl.infer(text)
    assert result.mean == pytest.approx(float(state_mean(joint)), rel=1e-10)
    assert result.evidence == pytest.approx(float(sum(joint)), rel=1e-10, abs=0)


def test_a_chain_in_fractions():
    text, joint = hmm(12)
    assert sgcl.infer(text, rational=True).exact["mean"] == state_mean(joint)


def test_cells_may_be_parameters():
    model = """
        param a, b > 0; data rate = [a, b]; data group = [0, 1, 0, 1]; data n = [2, 7, 4, 9];
        for i in 1..4 {
          Z ~ Bernoulli(0.5); observe Z = group[i]; observe n[i] ~ Poisson(rate[Z + 1]);
        }
    """
    assert sgcl.fit(model).estimates == pytest.approx({"a": 3, "b": 8}, rel=1e-5)


def test_rows_may_have_parameters():
    model = """
        param p ~ Beta(1, 1); data moves = [[1 - p, p], [0.5, 0.5]];
        Z ~ Categorical(0, 0.5, 0.5); Z ~ Categorical(moves[Z]); observe Z = 1; return p;
    """
    # The likelihood is proportional to p + 1/2.
    assert sgcl.infer(model).mean == pytest.approx(1 / 3 + 1 / 4, rel=1e-6)


def test_it_gets_the_hint_and_strict_checking_refuses_it():
    marked = "data y = [2, 3]; Z ~ Bernoulli(0.5); X ~ Poisson(«y[Z + 1]»); return X;"
    only(marked, "non-affine", "random position", "2 cases of `Z`", severity="hint")
    only(marked, "non-affine", "random position", "strict", strict=True)
    only(DATA + "X ~ Categorical(«t[Z + 1]»);", "non-affine", "3 cases", strict=True)
    only(DATA + 'observe «h[Z + 1]» = "a";', "non-affine", "3 cases", strict=True)
    only(DATA + "observe missing(«gaps[Z + 1]»);", "non-affine", "3 cases", strict=True)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("X := y[Z];", "count from 1"),
        ("X := y[Z + 2];", "`y` has 3 values"),
        ("X := y[Z + 9];", "`y` has 3 values"),
        ("X ~ Categorical(t[Z + 2]);", "`t` has 3 rows"),
        ("X ~ Bernoulli(t[1, Z + 1]);", "`t` has 2 columns"),
        ("X := y[Z / 2 + 1];", "whole number"),
        ("X := gaps[Z + 1];", "`gaps[2]`, which is missing"),
        ("observe gaps[min(Z, 1) + 1] ~ Poisson(1);", "`gaps[2]`, which is missing"),
        ("observe Z != 1; X := gaps[Z + 1];", '`gaps[3]`, which is the text "a"'),
        ('observe gaps[Z + 1] = "a";', "`gaps[1]`, which is a number"),
        ("X ~ Bernoulli(1 / y[Z]);", "count from 1"),
        ("X := y[2 / Z];", "divisor"),
        ("return y[2 / Z];", "divisor"),
        ("return y[Z];", "count from 1"),
        ("return Z, gaps[Z + 1];", "which is missing"),
        ("X ~ Bernoulli(y[Z + 1] / 3);", "above 1"),
        ("data w = [[1, 0], [0.5, 0.6], [1, 0]]; X ~ Categorical(w[Z + 1]);", "add up to 1"),
        (
            "param p ~ Beta(1, 1); data w = [[p, p], [1, 0], [p, 1 - p]]; "
            "X ~ Categorical(w[Z + 1]);",
            "add up to 1",
        ),
    ],
)
def test_a_case_without_a_usable_cell_is_an_error(text, phrase):
    with pytest.raises(sgcl.ModelError) as caught:
        sgcl.infer(DATA + text + " return Z;" * ("return" not in text))
    (error,) = [each for each in caught.value.diagnostics if each.severity == "error"]
    assert error.code == "out-of-range"
    assert phrase in error.message


@pytest.mark.parametrize("text", ["X := y[Z]; return X;", "X := gaps[Z + 1]; return X;"])
def test_the_expanded_model_has_no_answer_either(text):
    with pytest.raises(sgcl.ModelError):
        sgcl.infer(expanded(DATA + text))


@pytest.mark.parametrize(
    ("marked", "code", "phrase"),
    [
        ("N ~ Poisson(1); X := y[«N + 1»];", "non-affine", "no upper bound on `N`"),
        ("N ~ Poisson(1); return y[«N + 1»];", "non-affine", "no upper bound on `N`"),
        ("P ~ Beta(1, 1); X := y[«P + 1»];", "non-affine", "`P` may be real"),
        ("param a; X := y[«Z + a»];", "invalid-parameter", "depends on `a`"),
        ("X := «h[Z + 1]»;", "invalid-parameter", "can only be compared"),
        ("X := «t[Z + 1]»;", "invalid-parameter", "`t[Z + 1][1]`"),
        ("X := t[Z + 1, «3»];", "invalid-parameter", "`t` has 2 columns"),
        ("X := «y[Z + 1, 1]»;", "invalid-parameter", "takes one position"),
        ("const c = y[«Z» + 1];", "invalid-parameter", "fixed before inference"),
        ("for v in t[«Z» + 1] { X += 1; }", "invalid-parameter", "fixed before inference"),
    ],
)
def test_what_the_checker_refuses(marked, code, phrase):
    only(DATA + marked, code, phrase)


def test_a_row_that_nearly_adds_up_gets_a_warning():
    text = "data w = [[0.5, 0.4999], [1, 0]]; Z ~ Bernoulli(0.5); X ~ Categorical(w[Z + 1]);"
    (warning,) = having(accepted(text), "warning")
    assert "0.9999" in warning.message


def test_only_the_cells_within_reach_count_towards_the_limit():
    values = [k * k % 17 for k in range(5000)]
    data = f"data v = {values}; "
    text = data + "Z ~ Uniform{2001..3000}; X := v[Z]; return X;"
    assert accepted(text).supports["X"].high == max(values)
    assert sgcl.infer(text).mean == pytest.approx(sum(values[2000:3000]) / 1000, rel=1e-10)
    only(data + "Z ~ Uniform{1..1001}; X := «v[Z]»;", "limit-exceeded", "1,001 places")
