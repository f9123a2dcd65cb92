"""The reference itself, against answers worked out by hand."""

import random
from decimal import Decimal
from fractions import Fraction as F

import pytest

from sgcl.results import Figure
from tests.reference import programs as p
from tests.reference.figures import disagreement, expect, mp, number
from tests.reference.generator import FAMILIES, Generator
from tests.reference.laws import OutOfReach
from tests.reference.oracle import Oracle
from tests.reference.reading import read

E = mp.e


def close(expected, value):
    return abs(expected.value - number(value)) <= expected.error < 1e-8 * max(abs(value), 1e-3)


@pytest.mark.parametrize(
    ("text", "total", "mean", "variance"),
    [
        ("X ~ Binomial(5, 1/3);", 1, F(5, 3), F(10, 9)),
        ("X ~ Categorical(1/2, 0, 1/4);", F(3, 4), F(2, 3), F(8, 9)),
        ("X ~ UniformDisc(0, 4); X -= 2;", 1, F(1, 4), F(3, 16)),
        ("X ~ NegBinomial(3/2, 3/4);", 1, F(1, 2), F(2, 3)),
        ("X ~ Geometric(1/2); observe X >= 3;", F(1, 8), 4, 2),
        ("X ~ UniformCont(1, 3); X := 1/2 * X + 1;", 1, 2, F(1, 12)),
        ("X ~ Poisson(20); Y ~ Binomial(X, 1/10); observe Y = 2;", 2 / E**2, 20, 18),
        ("X ~ Exponential(1); X +~ Poisson(2);", 1, 3, 3),
        ("X ~ Gamma(2, 3); observe 1 ~ Poisson(X);", F(9, 32), F(3, 4), F(3, 16)),
        ("X ~ Beta(2, 3); observe 1 ~ Binomial(2, X);", F(2, 5), F(3, 7), F(3, 98)),
        ("N ~ Poisson(3); X ~ Gamma(N, 2);", 1, F(3, 2), F(3, 2)),
        ("N ~ Bernoulli(1/2); X ~ NegBinomial(N, 1/2);", 1, F(1, 2), F(5, 4)),
        ("if flip(1/2) { X ~ Poisson(3); } else { X ~ Exponential(1); }", 1, 2, 3),
        ("X ~ UniformDisc(0, 3); Y ~ UniformDisc(0, 3); observe Y < X;", F(1, 3), F(5, 3), F(2, 9)),
        ("X ~ Bernoulli(1/2); observe X = 1 or flip(1/3);", F(2, 3), F(3, 4), F(3, 16)),
        ("X ~ Bernoulli(1/2); observe not (X = 1 and flip(1/2));", F(3, 4), F(1, 3), F(2, 9)),
        ("X := 1; loop 3 { X += X; X +~ Bernoulli(1/2); }", 1, F(23, 2), F(21, 4)),
        ("while flip(1/3) unroll 2 { X += 1; }", 1, F(1, 2), F(3, 4)),
        ("X ~ Bernoulli(1/4); normalize { observe X = 1; }", 1, 1, 0),
        (
            "X ~ UniformDisc(0, 3); normalize X { observe 1 ~ Binomial(X, 1/2); }",
            F(2, 3),
            1.5,
            0.25,
        ),
    ],
)
def test_closed_forms(text, total, mean, variance):
    found = Oracle(read(f"{text} return X;")).results()
    assert close(found["evidence", "total"], total)
    assert close(found["X", "mean"], mean)
    assert close(found["X", "variance"], variance)


def test_higher_moments_and_masses():
    oracle = Oracle(read("X ~ Poisson(4); return X;"))
    found = oracle.posterior("X", values=[2])
    assert close(found["X", "skewness"], F(1, 2))
    assert close(found["X", "kurtosis"], F(13, 4))
    assert close(found["X", 2], 8 / E**4)


BURGLAR = """
B ~ Bernoulli(1/5);
if B = 1 { A ~ Bernoulli(9/10); } else { A ~ Bernoulli(1/10); }
observe A = 1;
"""


def test_sites_are_given_later_observations_and_that_the_line_is_reached():
    sites = Oracle(read(BURGLAR)).sites()
    assert sites[(1, ()), "mean"].exact == sites[(2, ()), "probability"].exact == F(9, 13)
    assert sites[(3, ()), "mean"].exact == sites[(5, ()), "mean"].exact == 1


def test_earlier_observations_alone():
    oracle = Oracle(read(BURGLAR), watched="B")
    assert oracle.posterior((3, ()), "earlier")[(3, ()), "mean"].exact == F(9, 10)
    assert oracle.posterior((7, ()), "earlier", "B")[(7, ()), "mean"].exact == F(1, 5)
    assert oracle.observation((7, ()))[(7, ()), "probability"].exact == F(13, 50)


def test_the_impossible_observation_is_the_one_that_takes_the_last_mass():
    oracle = Oracle(read("X ~ UniformDisc(0, 3); loop 3 { observe X > 0; X -= 1; } fail;"))
    assert not oracle.possible
    assert oracle.impossible_at() == (3, (3,))


def test_an_answer_that_rests_on_the_cut_is_withheld():
    with pytest.raises(OutOfReach):
        Oracle(read("X ~ Poisson(1); observe X > 15;")).results()


@pytest.mark.parametrize(
    ("figure", "fault"),
    [
        (Figure(Decimal("0.33333334"), 7), None),
        (Figure(Decimal("0.333335"), 6), "wrong"),
        (Figure(Decimal("0.33333334"), 9), "more digits claimed than hold"),
        (Figure(Decimal("0.333"), 3), "fewer than 6 digits"),
        (Figure(Decimal(0), 15), "zero in place of a small number"),
        (Figure(Decimal("0.3333333"), 6, F(3333333, 10**7)), "the wrong fraction"),
        (Figure(None, 0, bounds=(Decimal("0.33333334"), None)), "the lower bound is too high"),
        (Figure(None, 0, bounds=(None, Decimal("0.33333333"))), "the upper bound is too low"),
        (Figure(None, 0, bounds=(Decimal(0), Decimal(1))), "the bounds are too far apart"),
        (None, "only one of them exists"),
    ],
)
def test_each_way_to_misreport_a_third_is_caught(figure, fault):
    assert disagreement("mean", figure, expect("mean", F(1, 3))) == fault


def generated(count):
    for seed in range(count):
        yield Generator(random.Random(seed).choice, FAMILIES[seed % 4], seed % 5 == 0).model()


def test_the_generator_writes_every_construct():
    parts = [part for model in generated(200) for part in p.walk(model.body)]
    statements = {p.Draw, p.Assign, p.Decrement, p.Observe, p.Skip, p.If, p.Loop, p.While}
    assert {*statements, p.Normalize, p.Relation, p.Drawn, p.Logic} <= set(map(type, parts))
    laws = [part for part in parts if isinstance(part, p.Law)]
    assert len({law.name for law in laws}) == 12
    compound = {
        (law.name, index)
        for law in laws
        for index, parameter in enumerate(law.parameters)
        if isinstance(parameter, str)
    }
    firsts = {(name, 0) for name in ("Binomial", "NegBinomial", "Poisson", "Bernoulli", "Gamma")}
    assert compound == {*firsts, ("Binomial", 1), ("Poisson", 1)}


def test_a_printed_model_reads_back():
    for model in generated(100):
        text = p.Model(model.body, model.returned).text
        assert read(text).text == text.replace("==", "=")
