"""Each rule's identity against a direct sum, in each basis."""

from fractions import Fraction as F

import pytest

from sgcl import core
from sgcl.core import Support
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
from sgcl.formulas import variable
from tests.inference.planning.identities import CHANCE, COUNT, REAL, check
from tests.inference.planning.programs import assign, block, draw, observe

BASES = ["binomials", "powers", "values", "mixed"]
DIE, WIDE = Support(True, 0, 5), Support(True, 0, 300)
COUNT_LAWS = [
    Poisson(F(3, 2)),
    Binomial(12, F(1, 3)),
    NegBinomial(F(5, 2), F(2, 3)),
    UniformDisc(2, 5),
    UniformDisc(1, 90),
    Categorical((F(1, 4), F(0), F(1, 2))),
    Hypergeometric(20, 7, 15),
    Dirac(F(4)),
]
COMPOUND_LAWS = [Binomial("X", F(1, 3)), Poisson(F(1, 2), "X"), NegBinomial("X", F(2, 3))]
each_basis = pytest.mark.parametrize("basis", BASES)
adding_or_not = pytest.mark.parametrize("adds", [False, True])
holding_or_not = pytest.mark.parametrize("negated", [False, True])


def observing(event, negated):
    return core.Observe(core.Not(event) if negated else event)


@each_basis
@adding_or_not
@pytest.mark.parametrize("law", COUNT_LAWS, ids=repr)
def test_a_count_from_constants(law, adds, basis):
    check([draw("X", law, adds)], {"X": COUNT}, {"X": basis})


@adding_or_not
@pytest.mark.parametrize(
    "law", [Gamma(F(3), F(2)), Beta(F(2), F(3)), UniformCont(F(1), F(3)), Dirac(F(1, 2))], ids=repr
)
def test_a_real_from_constants(law, adds):
    check([draw("X", law, adds)], {"X": REAL}, {"X": "powers"})


@pytest.mark.parametrize("law", [Beta(F(2), F(3)), UniformCont(F(1, 5), F(1, 2)), Dirac(F(1, 3))])
def test_a_chance_from_constants(law):
    check([draw("X", law)], {}, {"X": "chances"})


@each_basis
@adding_or_not
@pytest.mark.parametrize("source", ["binomials", "powers", "values"])
@pytest.mark.parametrize("law", COMPOUND_LAWS, ids=repr)
def test_a_count_from_a_count(law, source, adds, basis):
    check([draw("Y", law, adds)], {"X": COUNT, "Y": COUNT}, {"X": source, "Y": basis}, [0, 3])


@each_basis
@adding_or_not
@pytest.mark.parametrize("law", COMPOUND_LAWS, ids=repr)
def test_a_count_from_itself(law, adds, basis):
    check([draw("X", law, adds)], {"X": COUNT}, {"X": basis})


@each_basis
def test_a_count_from_a_real(basis):
    check([draw("Y", Poisson(F(2), "X"))], {"X": REAL}, {"X": "powers", "Y": basis})
    check([draw("Y", Binomial(6, "X"))], {"X": CHANCE}, {"X": "chances", "Y": basis})


def test_a_real_from_a_variable():
    check([draw("Y", Gamma("X", F(2)))], {"X": REAL}, {"X": "powers", "Y": "powers"})
    check([draw("Y", Gamma("X", F(2)))], {"X": COUNT}, {"X": "mixed", "Y": "powers"})


@each_basis
def test_an_affine_assignment(basis):
    statement = assign("X", F(1), ("X", F(2)), ("Y", F(3)))
    check([statement], {"X": COUNT, "Y": COUNT}, {"X": basis, "Y": "binomials"})


@each_basis
@pytest.mark.parametrize("support", [COUNT, DIE])
def test_a_decrement(support, basis):
    check([core.Decrement("X", 2)], {"X": support}, {"X": basis})


@each_basis
def test_a_removal(basis):
    statements = [observe(2, Binomial("X", F(1, 3))), core.Decrement("X", 2)]
    check(statements, {"X": COUNT}, {"X": basis}, [0, 1, 2, 3, 6, 9])


@pytest.mark.parametrize(
    "ends", [(F(1), F(0)), (F(0), F(1, 2)), (F(4, 5), F(1, 9)), (F(1), F(1, 3))]
)
def test_an_interpolation(ends):
    check([core.Interpolate("Y", "X", *ends)], {"X": CHANCE}, {"X": "chances", "Y": "chances"})


@pytest.mark.parametrize("base", [F(0), F(4, 5), F(1)])
def test_an_exponentiation(base):
    check([core.Exponentiate("Y", base, "X")], {"X": COUNT}, {"X": "mixed", "Y": "chances"})


@each_basis
@holding_or_not
@pytest.mark.parametrize("value", [0, 3])
@pytest.mark.parametrize("law", [*COMPOUND_LAWS, Poisson(F(2)), Dirac(F(3))], ids=repr)
def test_an_observation_on_a_count(law, value, negated, basis):
    check([observing(core.Drawn(value, law), negated)], {"X": COUNT}, {"X": basis})


@holding_or_not
@pytest.mark.parametrize("law", [Binomial(5, "X"), NegBinomial(F(2), "X"), Poisson(F(2), "X")])
def test_an_observation_on_a_chance(law, negated):
    check([observing(core.Drawn(3, law), negated)] * 2, {"X": CHANCE}, {"X": "chances"})


def test_large_counts_of_a_bounded_variable():
    statements = [observe(count, Binomial("X", F(1, 2))) for count in (40, 35)]
    statements.append(observe(60, NegBinomial("X", F(1, 2))))
    check(statements, {"X": WIDE}, {"X": "powers"}, [0, 39, 40, 70])


@each_basis
@holding_or_not
@pytest.mark.parametrize("support", [COUNT, DIE])
@pytest.mark.parametrize("values", [range(1, 3), (0, 5)])
def test_a_test_of_values(values, support, negated, basis):
    check([observing(core.Among("X", values), negated)], {"X": support}, {"X": basis})


def test_a_long_run_of_values():
    statement = core.Observe(core.Among("X", range(10, 80)))
    check([statement], {"X": COUNT}, {"X": "long"}, [9, 10, 40, 79, 80])


@each_basis
@holding_or_not
@pytest.mark.parametrize("sides", [("X", "<", "Y"), ("Y", "<", "X"), ("X", "=", "Y")])
def test_a_comparison(sides, negated, basis):
    statement = observing(core.Compare(*sides), negated)
    check([statement], {"X": COUNT, "Y": DIE}, {"X": basis, "Y": "binomials"})


@holding_or_not
@pytest.mark.parametrize("sides", [("X", "<", "Y"), ("Y", "<", "X")])
@pytest.mark.parametrize(
    ("support", "law"),
    [(COUNT, UniformDisc(1, 3)), (DIE, Poisson(F(2))), (DIE, Binomial(9, F(1, 3)))],
)
def test_a_comparison_with_a_fresh_draw(support, law, sides, negated):
    statements = [draw("Y", law), observing(core.Compare(*sides), negated)]
    check(statements, {"X": support}, {"X": "mixed"})


@each_basis
def test_a_branch(basis):
    test = core.Or((core.Among("X", (1,)), core.Drawn(1, Binomial("X", F(1, 3)))))
    arm = core.Arm(test, block([draw("X", Poisson(F(1)), True)]), None)
    check([core.Branch((arm,), block([core.Decrement("X", 1)]))], {"X": COUNT}, {"X": basis})


@each_basis
@adding_or_not
def test_a_draw_by_cases_beside_a_count(adds, basis):
    statement = draw("X", Binomial("X", 1 / (variable("Y") + 1)), adds)
    check([statement], {"X": COUNT, "Y": DIE}, {"X": basis, "Y": "binomials"})


@each_basis
@pytest.mark.parametrize("added", [[], [("Z", F(1))]])
def test_a_coefficient_that_is_zero_in_one_case(added, basis):
    statement = assign("Z", F(0), ("X", variable("Y")), *added)
    check([statement], {"X": COUNT, "Y": DIE, "Z": COUNT}, {"Z": basis, "X": "mixed"}, [0, 1, 2])


@pytest.mark.parametrize("ends", [(0, 1), (1, 0), (1, 1)])
def test_an_interpolation_by_cases(ends):
    share = variable("Y") / 5
    statement = core.Interpolate("Z", "X", *(end * share for end in ends))
    check([statement], {"X": CHANCE, "Y": DIE}, {"Z": "chances", "X": "chances"})


@each_basis
@holding_or_not
@pytest.mark.parametrize(
    "law",
    [
        Binomial("X", variable("Y") / 5),
        Poisson(variable("Y") / 2, "X"),
        NegBinomial("X", 4 / (variable("Y") + 4)),
    ],
    ids=repr,
)
def test_arguments_that_are_at_their_limits_in_some_cases(law, negated, basis):
    supports = {"X": COUNT, "Y": DIE}
    check([observing(core.Drawn(variable("Y"), law), negated)], supports, {"X": basis})
    check([draw("X", law, negated)], supports, {"X": basis})


@each_basis
@pytest.mark.parametrize("law", [*COUNT_LAWS[:4], COUNT_LAWS[6]], ids=repr)
def test_arrivals_and_service(law, basis):
    check([draw("X", law, True), core.Decrement("X", 4)], {"X": COUNT}, {"X": basis})


@each_basis
def test_several_arrivals_however_they_are_written(basis):
    statements = [
        draw("X", Categorical((F(1, 2), F(1, 3), F(1, 6))), True),
        draw("A", Poisson(F(3, 2))),
        core.Assign("X", (("A", F(1)), ("X", F(1))), F(0)),
        core.Assign("X", (("X", F(1)),), F(1)),
        core.Decrement("X", 4),
    ]
    check(statements, {"X": COUNT}, {"X": basis})
