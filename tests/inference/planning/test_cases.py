"""Formulas of bounded variables, against a listing of all states."""

import math
import random
from fractions import Fraction as F

import pytest

from sgcl import core
from sgcl.distributions import (
    Beta,
    Binomial,
    Categorical,
    Dirac,
    Gamma,
    Hypergeometric,
    NegBinomial,
    Poisson,
    UniformCont,
    UniformDisc,
)
from sgcl.formulas import apply, parameter, power, variable
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.guards import check_guards
from sgcl.results import InferenceError, Options
from tests.inference.planning.enumeration import posterior
from tests.inference.planning.programs import (
    assign,
    block,
    draw,
    observe,
    reading,
    summary,
    summary_of,
)

A, B, N = map(variable, "ABN")


def random_program(seed):
    rng = random.Random(seed)
    pick, names = rng.choice, "ABC"

    def count():
        x, y = map(variable, rng.sample(names, 2))
        forms = [x, x + y, apply("abs", x - y), apply("mod", x * y, 7), apply("floor", x / 2)]
        return pick([*forms, apply("min", x, y), apply("floor", power(x, F(1, 2)))])

    def chance():
        x = count()
        return pick([1 / (x + 1), x / (x + 2), power(F(4, 5), x), 1 - power(F(1, 2), x), F(1, 3)])

    def law():
        x, p = count(), chance()
        return pick(
            [
                Binomial(1, p),
                Binomial(x, p),
                Binomial(pick(names), p),
                UniformDisc(pick([0, 1, x]), x + count() + 1),
                Hypergeometric(x + 4, x, 3),
                Categorical((p / 2, 1 - p, p / 2)),
                Dirac(x),
            ]
        )

    def event(depth=0):
        drawn = core.Drawn(pick([0, 1, 2, count()]), law())
        forms = [drawn, drawn, core.Holds(apply("less", count(), variable(pick(names)) * 2 + 1))]
        if not depth:
            forms += [core.Not(event(1)), pick([core.And, core.Or])((event(1), event(1)))]
        found = pick(forms)
        return drawn if isinstance(found, core.Holds) and type(found.formula) is F else found

    def statement():
        target = pick(names)
        return pick(
            [
                draw(target, law(), rng.random() < 0.3),
                core.Observe(event()),
                core.Observe(event()),
                assign(target, count()),
                assign(target, count(), (pick(names), apply("mod", count(), 2))),
                core.Decrement(target, count()),
            ]
        )

    start = [draw(name, UniformDisc(0, pick([1, 3, 9]))) for name in names]
    end = pick([[], [], [assign("A", chance(), ("B", chance()))]])
    return start + [statement() for _ in range(rng.randint(1, 3))] + end


@pytest.mark.parametrize("seed", range(80))
def test_random_programs(seed):
    statements = random_program(seed)
    masses = posterior(statements, "A")
    expected = summary_of(masses)
    assert summary(statements, "A") == expected
    if expected:
        assert summary(statements, "A", "floats") == pytest.approx(expected, rel=1e-8, abs=1e-10)
    with reading(statements, "A", surrogate=True) as (reader, probes):
        if all(probe.support.integer for probe in probes):
            found = reader.masses(probes, range(30))
            assert [mass != 0 for mass in found] == [value in masses for value in range(30)]


def poisson(count, rate):
    return math.exp(count * math.log(rate) - rate - math.lgamma(count + 1))


def logistic(x):
    return 1 / (1 + math.exp(-x))


@pytest.mark.parametrize("arithmetic", ["floats", "balls"])
@pytest.mark.parametrize(
    ("event", "chance"),
    [
        (core.Drawn(70, UniformDisc(1, N)), lambda n: (n >= 70) / n),
        (core.Drawn(3, Poisson(N * N / 1000)), lambda n: poisson(3, n * n / 1000)),
        (core.Drawn(3, Poisson(power(N, F(1, 2)))), lambda n: poisson(3, math.sqrt(n))),
        (core.Drawn(3, Poisson(apply("log", N + 1))), lambda n: poisson(3, math.log(n + 1))),
        (core.Drawn(N, Poisson(F(90))), lambda n: poisson(n, 90)),
        (core.Drawn(1, Binomial(1, apply("logistic", 2 - N / 40))), lambda n: logistic(2 - n / 40)),
        (core.Drawn(2, Binomial(2, 1 - power(F(99, 100), N))), lambda n: (1 - 0.99**n) ** 2),
        (core.Drawn(1, Binomial(N, 1 / N)), lambda n: (1 - 1 / n) ** (n - 1)),
        (
            core.Drawn(2, NegBinomial(N / 8, F(1, 2))),
            lambda n: n / 16 * (n / 8 + 1) / 2 ** (n / 8 + 2),
        ),
        (core.Not(core.Drawn(0, Poisson(3 / N))), lambda n: -math.expm1(-3 / n)),
        (core.Holds(apply("less", 12, power(N, F(1, 2)))), lambda n: n > 144),
    ],
)
def test_many_cases(event, chance, arithmetic):
    statements = [draw("N", UniformDisc(1, 1500)), core.Observe(event)]
    expected = summary_of({n: chance(n) / 1500 for n in range(1, 1501)})
    assert summary(statements, "N", arithmetic) == pytest.approx(expected, rel=1e-9)


def test_the_moments_of_a_wide_draw_need_no_list_of_its_values():
    top = 20_000
    found = summary([draw("N", UniformDisc(1, top)), draw("X", UniformDisc(1, N))], "X", "floats")
    square = sum((n + 1) * (2 * n + 1) / 6 for n in range(1, top + 1)) / top
    assert found == pytest.approx((1, (top + 3) / 4, square - ((top + 3) / 4) ** 2), rel=1e-10)


def test_cases_beside_a_real_variable():
    statements = [
        draw("P", Beta(F(1), F(1))),
        draw("A", Binomial(1, F(1, 2))),
        assign("#1", F(0), ("P", A)),
        observe(0, Binomial(2, "#1")),
    ]
    # The density is (1 + (1 − p)²) / 2.
    assert summary(statements, "P")[:2] == (F(2, 3), (F(1, 2) + F(1, 12)) / 2 / F(2, 3))


def test_cases_in_a_continuous_draw():
    start = [draw("A", UniformDisc(1, 3))]
    assert summary([*start, draw("X", Gamma(A * A, F(2)))], "X")[1] == F(14, 6)
    assert summary([*start, draw("A", UniformCont(A, A * A))], "A")[1] == F(20, 6)


def test_a_case_that_is_out_of_range_and_impossible_does_no_harm():
    statements = [
        draw("A", UniformDisc(0, 3)),
        draw("B", Binomial("A", F(1, 2))),
        core.Observe(core.Or((core.Among("A", (0,)), core.Drawn(1, Binomial(1, B / A))))),
        assign("A", A - B),
    ]
    assert summary(statements, "A") == summary_of(posterior(statements, "A"))


def violation(*statements):
    try:
        check_guards(block(statements), Budget(Options()))
    except InferenceError as error:
        assert error.code == "out-of-range"
        return error.origin.start, error.message
    return None


def test_a_forbidden_case_is_named():
    dice = [draw(name, UniformDisc(1, 6)) for name in "AB"]
    forbid = core.Forbid(core.Holds(apply("less", A, B - 2)), "Negative.", ("A", "B"))
    assert violation(*dice, forbid) == (2, "Negative. It happens where `A` is 1 and `B` is 4.")
    assert violation(*dice, core.Observe(core.Compare("B", "<", "A")), forbid) is None
    assert violation(*dice, forbid, core.Observe(core.Compare("B", "<", "A"))) is not None


@pytest.mark.parametrize("chance", [F(3, 10), parameter("p", 0, 1)])
def test_earlier_counts_rule_out_a_forbidden_event(chance):
    start = [draw("N", Poisson(F(60))), observe(20, Binomial("N", chance))]
    assert violation(*start, core.Forbid(core.Among("N", range(20)), "Few.", ("N",))) is None
    found = violation(*start, core.Forbid(core.Among("N", range(21)), "Few.", ("N",)))
    assert found == (2, "Few. It happens where `N` is 20.")


def test_a_zero_that_comes_of_a_subtraction_is_proved():
    start = [draw("N", Poisson(F(2))), draw("M", Binomial("N", F(1, 3)))]
    start.append(core.Observe(core.Drawn(0, Binomial("N", F(1)))))
    assert violation(*start, core.Forbid(core.Not(core.Among("M", (0,))), "Some.", ("M",))) is None


def test_an_irrational_chance_between_two_variables_that_are_by_value():
    statements = [
        draw("A", UniformDisc(0, 5)),
        draw("B", Binomial("A", power(F(1, 2), F(1, 2)))),
        core.Observe(core.Holds(apply("equal", A - B, 1))),
    ]
    p = math.sqrt(0.5)
    expected = summary_of({a: a * p ** (a - 1) * (1 - p) / 6 for a in range(1, 6)})
    assert summary(statements, "A", "floats") == pytest.approx(expected)
