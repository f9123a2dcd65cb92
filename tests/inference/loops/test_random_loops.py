"""Solved loops agree with absorbing chains in fractions, and lie within the bounds of unrolling."""

import re
from fractions import Fraction
from itertools import count

import pytest

from sgcl.results import InferenceError
from tests.inference.loops.chains import MASSES, RandomLoop
from tests.inference.loops.running import floats, run

SEEDS = range(60)


def figures(result):
    (posterior,) = result.posteriors
    return [result.total, posterior.mean, posterior.variance, *posterior.masses.figures]


def expected(answer):
    return [answer.evidence, answer.mean, answer.variance, *answer.masses]


@pytest.mark.parametrize("seed", SEEDS)
def test_against_the_chain(seed):
    loop = RandomLoop(seed)
    text, answer = loop.text(), loop.answer()
    if answer is None:
        with pytest.raises(InferenceError) as raised:
            run(text)
        assert raised.value.code == "impossible-observation"
        return
    exact = run(text, rational=True, limit=MASSES, sites=True)
    assert [each.exact for each in figures(exact)] == expected(answer)
    assert exact.loops[0].passes.exact == answer.passes
    chances = re.findall(r"probability ([\d.e-]*\d)", " ".join(n.message for n in exact.notices))
    assert sum(map(float, chances)) == pytest.approx(float(answer.never_ending), rel=1e-5)

    rounded = run(text, limit=MASSES)
    assert floats(*figures(rounded)) == pytest.approx(
        list(map(float, expected(answer))), rel=1e-7, abs=0
    )
    assert [n.code for n in rounded.notices] == [n.code for n in exact.notices]
    for figure, truth in zip(
        figures(run(text, bounds=True, limit=MASSES)), expected(answer), strict=True
    ):
        low, high = map(Fraction, figure.bounds)
        assert low <= truth <= high <= low + truth / 10**9


@pytest.mark.parametrize("seed", range(20))
def test_within_the_bounds_of_unrolling(seed):
    loop = next(each for each in map(RandomLoop, count(100 * seed + 100)) if each.answer())
    exact = run(loop.text(), rational=True, limit=MASSES)
    unrolled = run(loop.text("unroll 4"), bounds=True, limit=MASSES)
    for solved, bounded in zip(figures(exact), figures(unrolled), strict=True):
        low, high = bounded.bounds
        assert low is None or Fraction(low) <= solved.exact
        assert high is None or solved.exact <= Fraction(high)


def test_the_seeds_cover_each_kind_of_loop():
    loops = [(loop.text(), loop.answer()) for loop in map(RandomLoop, SEEDS)]
    possible = [(text, answer) for text, answer in loops if answer]
    assert len(possible) > 45
    assert sum(text.count("while") > 1 for text, _ in possible) > 5
    assert sum("observe" in text.splitlines()[1] for text, _ in possible) > 5
    assert sum(answer.never_ending > 0 for _, answer in possible) > 3
