"""Solved loops against closed forms."""

from fractions import Fraction
from math import comb, exp, factorial

import pytest

from sgcl.analysis.check import check
from sgcl.common.limits import MAX_LOOP_STATES
from sgcl.results import BranchSite, InferenceError
from sgcl.syntax import parse
from tests.inference.loops.running import floats, run


def walk(start, goal, chance, ending="return Bets;"):
    return f"""X := {start};
        while X > 0 and X < {goal} {{
            if flip({chance}) {{ X += 1; }} else {{ X -= 1; }}
            Bets += 1;
        }}
        {ending}"""


def test_the_sticker_album():
    text = """Have := 0;
        while Have < 5 { Bought += 1; if flip(1 - Have / 5) { Have += 1; } } return Bought;"""
    (bought,) = run(text, rational=True).posteriors
    assert bought.mean.exact == sum(Fraction(5, k) for k in range(1, 6))

    def within(n):  # by inclusion and exclusion
        return sum((-1) ** k * comb(5, k) * Fraction(5 - k, 5) ** n for k in range(6))

    assert bought.masses.figures[9].exact == within(9) - within(8)
    for level, figure in bought.quantiles.items():
        assert within(int(figure.value) - 1) < level <= within(int(figure.value))


@pytest.mark.parametrize("states", [1000, MAX_LOOP_STATES])
def test_a_fair_walk_of_many_states(states):
    goal, start = states - 1, states // 3
    result = run(walk(start, goal, "1/2"), masses=False)
    mean = start * (goal - start)
    variance = mean * (start**2 + (goal - start) ** 2 - 2) / 3
    (bets,) = result.posteriors
    assert floats(bets.mean, bets.variance) == pytest.approx([mean, variance], rel=1e-7)


def test_more_states_than_the_limit_are_refused():
    errors = [
        d
        for d in check(parse(walk(1, MAX_LOOP_STATES, "1/2"))).diagnostics
        if d.severity == "error"
    ]
    assert [error.code for error in errors] == ["unbounded-loop"]
    assert f"{MAX_LOOP_STATES:,}" in errors[0].message


def test_a_far_smaller_chance_than_any_double_keeps_its_digits():
    result = run(walk(1, 999, "0.1", "observe X = 999; return X;"))
    assert result.arithmetic == "float"
    assert abs(Fraction(result.total.value) / Fraction(8, 9**999 - 1) - 1) < 1e-7


def test_a_loop_that_hardly_ever_ends_needs_no_subtraction():
    result = run("while not flip(1e-40) { T += 1; } return T;", masses=False)
    assert result.arithmetic == "float"
    assert floats(result.posteriors[0].mean) == pytest.approx([1e40], rel=1e-9)


def test_a_dense_chain_fixes_an_allele_at_its_frequency():
    text = "X := 30; while X > 0 and X < 100 { X ~ Binomial(100, X / 100); } return X;"
    assert floats(run(text).posteriors[0].mean) == pytest.approx([30], rel=1e-8)


def test_a_count_that_is_observed_afterwards():
    text = """while flip(0.9) { Days += 1; Eggs +~ Poisson(2); }
        observe 12 ~ Binomial(Eggs, 0.25); return Days;"""
    joint = [0.1 * 0.9**n * exp(-n / 2) * (n / 2) ** 12 / factorial(12) for n in range(600)]
    result = run(text, limit=30)
    assert floats(result.total) == pytest.approx([sum(joint)], rel=1e-9)
    masses = floats(*result.posteriors[0].masses.figures)
    assert masses == pytest.approx([each / sum(joint) for each in joint[:30]], rel=1e-8, abs=0)


def test_a_real_counter_that_is_a_rate_afterwards():
    text = "W := 0; while flip(1/2) { W +~ Exponential(2); } observe 2 ~ Poisson(W); return W;"
    # Given a pass, W is Exponential(1); so its posterior is Gamma(3, 2).
    result = run(text, rational=True)
    (waited,) = result.posteriors
    found = [each.exact for each in (result.total, waited.mean, waited.variance)]
    assert found == [Fraction(1, 16), Fraction(3, 2), Fraction(3, 4)]


def test_a_counter_and_a_state_that_start_at_random():
    text = """T ~ Poisson(3); X ~ Binomial(T, 1/2); observe X < 2;
        while X > 0 { X ~ Bernoulli(1/2); T += 2; } return T;"""
    # X is 1 with the chance 0.6, and the rest of T is Poisson(1.5).
    assert floats(run(text).posteriors[0].mean) == pytest.approx([1.5 + 0.6 * 5], rel=1e-9)


@pytest.mark.parametrize("draw", ["C ~ Uniform{1..2};", "if 1 < 2 { C ~ Uniform{1..2}; }"])
def test_what_each_pass_sets_afresh_is_known_afterwards(draw):
    text = f"C := 7; while flip(1/3) {{ {draw} T += C; }} observe T < 3; return C;"
    masses = run(text, rational=True).posteriors[0].masses.figures
    one, none = Fraction(1, 6), 1
    total = none + 2 * one + one**2
    assert [masses[k].exact * total for k in (1, 2, 7)] == [one + one**2, one, none]


def test_a_site_counts_each_pass_once():
    text = "D := 0; while D != 6 { D ~ Uniform{1..6}; observe D % 2 = 0; if D = 2 { T += 1; } }"
    result = run(text, rational=True, sites=True)
    sites = {text[site.origin.start : site.origin.end]: site for site in result.sites}
    assert result.loops[0].passes.exact == Fraction(3, 2)
    # One of the 3/2 passes is the six, and the others are twos and fours.
    assert sites["D ~ Uniform{1..6};"].posterior.mean.exact == 5
    assert sites["if D = 2"].probability.exact == Fraction(1, 6)


def test_a_loop_that_is_never_entered_changes_nothing():
    result = run("X := 2; while X > 5 { X -= 1; T += 1; }", rational=True, sites=True)
    assert [each.mean.exact for each in result.posteriors] == [2, 0]
    assert result.loops[0].passes.exact == 0


def test_a_guard_after_a_real_counter_that_reads_the_state():
    text = """while flip(1/2) { W += 0.5 * X; X := 1; }
        K ~ Poisson(W); observe K > 0 and K < 3; Z := K - 1; return Z;"""
    # After n + 1 passes, W is n/2.
    ones, twos = (sum(0.5**n * exp(-n / 2) * (n / 2) ** k / k for n in range(99)) for k in (1, 2))
    mean = run(f"X := 0; {text}").posteriors[0].mean
    assert floats(mean) == pytest.approx([twos / (ones + twos)], rel=1e-8)


def test_a_loop_that_is_never_reached_has_no_passes():
    result = run(
        "X ~ Bernoulli(0.5); if X = 1 { while flip(0.5) { T += 1; } } observe X = 0;", sites=True
    )
    assert [loop.passes for loop in result.loops] == [None]


def test_sites_that_another_loop_would_leave_unbounded_are_left_out():
    text = "while flip(0.9) { if flip(0.5) { T += 1; } } while flip(0.5) unroll 3 { U += 1; }"
    result = run(text, sites=True)
    assert not result.loops
    assert not any(isinstance(site, BranchSite) for site in result.sites)
    low, high = result.posteriors[0].mean.bounds
    assert low <= 4.5 and (high is None or high >= 4.5)


@pytest.mark.parametrize(
    ("text", "chance"),
    [
        ("S ~ Bernoulli(0.25); D := 0; while D = 0 { if S = 0 { D ~ Bernoulli(0.5); } }", "0.25"),
        ("X := 3; while X < 10 { X ~ Binomial(10, X / 10); }", "0.7"),
        ("S ~ Bernoulli(0.1); while flip(0.5) { while S = 1 { T += 1; } }", "0.05"),
    ],
)
def test_the_chance_that_it_never_ends(text, chance):
    result = run(text)
    (notice,) = result.notices
    assert notice.code == "may-not-end"
    assert f"probability {chance}." in notice.message
    assert floats(result.total) == pytest.approx([1 - float(chance)], rel=1e-9)


def test_a_run_that_is_sure_to_fail_is_not_endless():
    text = "S ~ Bernoulli(0.5); while S = 1 { observe flip(0.5); } return S;"
    assert run(text).notices == ()


def test_a_loop_that_cannot_end_is_named():
    text = "X ~ Bernoulli(0.5); while X < 2 { X ~ Bernoulli(0.5); }"
    with pytest.raises(InferenceError) as raised:
        run(text)
    assert raised.value.code == "impossible-observation"
    assert raised.value.origin.start == text.index("while")


def test_a_zero_that_comes_of_subtracting_is_proved():
    text = """X ~ Bernoulli(0.5); while flip(0.5) { observe 1 ~ Poisson(X + 1); T +~ Poisson(1); }
        observe T != 0; Y ~ Poisson(T); observe T < 1 or T > 1; return T;"""
    result = run(text, limit=3)
    assert [figure.value == 0 for figure in result.posteriors[0].masses.figures] == [
        True,
        True,
        False,
    ]
    assert result.notices == ()


def test_weights_above_one_are_refused():
    with pytest.raises(InferenceError) as raised:
        run("while flip(0.99999) { T +~ Categorical(0.5, 0.5001); } return T;")
    assert raised.value.code == "invalid-parameter"
