import pytest

from sgcl import core
from sgcl.common.limits import MAX_LOOP_STATES
from tests.analysis.checking import accepted, expanded, only


def solved(text):
    (loop,) = (s for s in accepted(text).program.body.statements if type(s) is core.SolvedWhile)
    return loop


@pytest.mark.parametrize(
    ("text", "state"),
    [
        ("while flip(0.5) { T += 1; E +~ Gamma(1, 1); }", {}),
        (
            "X := 10; while X > 0 and X < 40 { if flip(0.5) { X += 1; } else { X -= 1; } }",
            {"X": (0, 40)},
        ),
        ("X := 0; while X < 20 { D ~ Uniform{1..6}; X += D; }", {"X": (0, 25)}),
        ("X := 0; while flip(0.9) { if X < 50 { X += 1; } }", {"X": (0, 50)}),
        ("X := 0; while flip(0.9) { X +~ Bernoulli(1 - X / 8); }", {"X": (0, 8)}),
        ("while flip(0.5) { C ~ Poisson(2); T += C; }", {}),
        ("X := 0; while X < 3 { while flip(0.5) { T += X * X; } X += 1; }", {"X": (0, 3)}),
    ],
)
def test_the_state_of_a_solved_loop(text, state):
    assert {name: each[1:] for name, each in solved(text).state.items()} == state
    assert expanded(expanded(text)) == expanded(text)


def test_states_are_listed_where_only_a_sum_is_bounded():
    loop = solved(
        "S := 2; I := 1; while I > 0 { if flip(S / 3) { S -= 1; I += 1; } else { I -= 1; } }"
    )
    states = set(zip(loop.reachable["S"], loop.reachable["I"], strict=True))
    assert states == {(s, i) for s in range(3) for i in range(4 - s)}


def test_a_solved_loop_is_told_of_and_strict_checking_refuses_it():
    marked = "X := 0; «while» X < 4 { X +~ Bernoulli(0.5); }"
    only(marked, "unbounded-loop", "5 states", severity="information")
    only(marked, "unbounded-loop", "Strict", strict=True)


@pytest.mark.parametrize(
    ("marked", "phrase"),
    [
        ("X := 1; «while» X > 0 { if flip(0.3) { X += 1; } else { X -= 1; } }", "`X`, which seems"),
        ("X := 0; «while» X < 9 { X +~ Poisson(1); T += 1; }", "`X` is both unbounded and tested"),
        ("R ~ Gamma(1, 1); «while» flip(0.5) { T +~ Poisson(R); }", "`R` is both real"),
        ("X := 1; «while» flip(0.5) { X := 2 * X; }", "`X`"),
        ("X := 1; «while» X > 0 { X +~ Binomial(X, 0.5); X ~ Binomial(X, 0.6); }", "`X`"),
        ("«while» flip(0.5) { while flip(0.5) unroll 2 { T += 1; } }", "`unroll`"),
        ("X := 0; while flip(0.5) { «while» X < 9 { X +~ Poisson(1); } }", "`X` is both"),
    ],
)
def test_any_other_loop_is_an_error_that_says_why(marked, phrase):
    only(marked, "unbounded-loop", phrase)


def test_the_limit_on_states():
    loop = "X := 1; «while» X < {} {{ X +~ Bernoulli(0.5); }}"
    only(loop.format(MAX_LOOP_STATES), "unbounded-loop", severity="information")
    only(loop.format(MAX_LOOP_STATES + 1), "unbounded-loop", f"{MAX_LOOP_STATES:,} states")


def test_a_mistake_in_the_body_is_the_only_error():
    only("X := 0; while X < 3 { X += «Y»; }", "undefined-variable")


def test_an_unrolled_loop_has_a_body_for_all_its_passes():
    text = "X := 1; while X < 9 unroll 5 { X := X * X + 1; }"
    assert "X := X * X + 1;" in expanded(text)


def test_deep_nesting_is_refused_quickly():
    text = "while flip(0.5) { " * 4 + "«while» flip(0.5) { T += 1; }" + " }" * 4
    only(text, "unbounded-loop", "nested")
