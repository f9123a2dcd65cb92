"""The bounds that an unrolled `while` gives, against closed forms."""

from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import subject
from tests.reference.agreement import assert_agree, assert_fits_mode
from tests.reference.figures import expect, number, seeded, shape_of_factorial
from tests.reference.subject import Subject

chances = st.sampled_from([F(1, 2), F(1, 3), F(9, 10), F(1, 1000), F(999, 1000), F(1, 10**12)])
unrollings = st.sampled_from([5, 1, 0, 2, 12, 60])
modes = st.sampled_from([{}, {"bounds": True}, {"rational": True}, {"precision": 128}])


def check(text, total, moments, mass, **mode):
    """Every bound holds the truth. Gives the inference, whose X is the variable meant."""
    inference = Subject(f"{text} return X;").infer(limit=4, **mode)
    listed = subject.masses("X", inference.posteriors[0])
    assert listed
    truth = {("evidence", "total"): total} | {key: mass(key[1]) for key in listed}
    truth |= {("X", name): value for name, value in moments.items()}
    found = subject.results(inference) | listed
    expected = {key: expect(key[1], value) for key, value in truth.items()}
    assert_fits_mode(inference, {key: found[key] for key in truth}, expected, **mode)
    return inference


def assert_within(figure, width):
    low, high = map(number, figure.bounds)
    assert high - low <= number(width) * (1 + 1e-6) + 1e-9 * high


def geometric(again):
    """The moments and masses of the number of passes, where each follows with this chance."""
    odds = again / (1 - again)
    moments = shape_of_factorial(odds, 2 * odds**2, 6 * odds**3, 24 * odds**4)
    return moments, lambda value: again**value * (1 - again)


@seeded(25)
@given(chances, unrollings, modes)
def test_geometric_loop(again, unroll, mode):
    text = f"X := 0; while flip({again}) unroll {unroll} {{ X += 1; }}"
    inference = check(text, F(1), *geometric(again), **mode)
    assert not inference.finished
    left_in_loop = again ** (unroll + 1)
    assert_within(inference.total, left_in_loop)
    assert_within(inference.posteriors[0].masses.figures[0], left_in_loop / (1 - left_in_loop))


@seeded(25)
@given(chances, chances, unrollings, modes)
def test_loop_with_observations(again, passes, unroll, mode):
    text = f"X := 0; while flip({again}) unroll {unroll} {{ observe flip({passes}); X += 1; }}"
    inference = check(text, (1 - again) / (1 - again * passes), *geometric(again * passes), **mode)
    assert_within(inference.total, again * (again * passes) ** unroll)


@seeded(25)
@given(chances, chances, unrollings, modes)
def test_observation_after_the_loop(again, seen, unroll, mode):
    text = f"""X := 0; while flip({again}) unroll {unroll} {{ X += 1; }}
        observe 0 ~ Binomial(X, {seen});"""
    missed = again * (1 - seen)
    check(text, (1 - again) / (1 - missed), *geometric(missed), **mode)


@seeded(25)
@given(st.integers(1, 4), chances, unrollings, modes)
def test_random_walk_between_two_walls(start, up, unroll, mode):
    text = f"""X := {start};
        while X > 0 and X < 5 unroll {unroll} {{
          if flip({up}) {{ X += 1; }} else {{ X -= 1; }}
        }}"""
    odds = (1 - up) / up
    wins = F(start, 5) if odds == 1 else (1 - odds**start) / (1 - odds**5)
    moments = {"mean": 5 * wins, "variance": 25 * wins * (1 - wins)}
    inference = check(text, F(1), moments, lambda value: (1 - wins) * (value == 0), **mode)
    assert None not in inference.posteriors[0].mean.bounds


def test_bounds_close_in_on_a_bounded_variable():
    text = "X := 2; while X > 0 and X < 5 unroll 100 { if flip(1/2) { X += 1; } else { X -= 1; } }"
    inference = check(text, F(1), {"mean": 2, "variance": 6}, lambda v: F(3, 5) * (v == 0))
    assert_within(inference.posteriors[0].mean, 1e-6)
    assert_within(inference.posteriors[0].variance, 1e-6)


@pytest.mark.parametrize("unroll", [1, 6, 40])
@pytest.mark.parametrize("up", [F(1, 4), F(2, 3)])
def test_random_walk_that_may_never_return(up, unroll):
    """X counts the steps up. With a drift upwards, the runs that never end have no part in it."""
    text = f"""N := 1; X := 0;
        while N > 0 unroll {unroll} {{ if flip({up}) {{ N += 1; X += 1; }} else {{ N -= 1; }} }}"""
    returns = min(1, (1 - up) / up)
    drift = abs(1 - 2 * up)
    catalan = (1, 1, 2, 5)
    moments = {"mean": (1 / drift - 1) / 2, "variance": up * (1 - up) / drift**3}
    check(text, returns, moments, lambda v: catalan[v] * up**v * (1 - up) ** (v + 1) / returns)


@pytest.mark.parametrize("mode", [{}, {"rational": True}, {"bounds": True}], ids=str)
@pytest.mark.parametrize("unroll", [4, 5, 50])
def test_a_loop_that_ends_within_its_unrolling_is_exact(unroll, mode):
    text = f"""N ~ Binomial(4, 1/2); X := 0;
        while N > 0 unroll {unroll} {{ N -= 1; X +~ Bernoulli(1/2); }}"""
    moments = {"mean": F(1), "variance": F(3, 4)}
    inference = check(text, F(1), moments, lambda v: F((81, 108, 54, 12)[v], 256), **mode)
    assert inference.finished


def test_one_pass_too_few_is_not_exact():
    text = "N ~ Binomial(4, 1/2); X := 0; while N > 0 unroll 3 { N -= 1; X += 1; }"
    assert not check(text, F(1), {"mean": 2}, lambda v: F((1, 4, 6, 4)[v], 16)).finished


def test_a_loop_can_end_by_what_was_observed_before_it():
    text = """X ~ Poisson(3); N := X; observe 2 ~ Binomial(X, 1);
        while N > 0 unroll 2 { N -= 1; X += 1; } return X;"""
    inference = Subject(text).infer()
    assert inference.finished
    assert_agree({("mean",): inference.posteriors[0].mean}, {("mean",): expect("mean", 4)})
