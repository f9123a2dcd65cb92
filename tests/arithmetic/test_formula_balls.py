"""Formulas as balls, against mpmath."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb

from sgcl.arithmetic.formula_balls import FormulaBalls
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.scalars import IrrationalError, RationalScalars, working_at
from sgcl.formulas import apply, power
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options

mp = mpmath.mp.clone()
mp.dps = 150
ROOT = power(2, Fraction(1, 2))
TINY = Fraction(1, 10**50)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (ROOT * apply("log", 3) + 1, mp.sqrt(2) * mp.log(3) + 1),
        (1 - apply("exp", -TINY), -mp.expm1(-(mp.mpf(10) ** -50))),
        (apply("logistic", -200), 1 / (1 + mp.exp(200))),
        (apply("mod", 10 * ROOT, 3), 10 * mp.sqrt(2) - 12),
        (apply("max", ROOT, 1) - apply("min", ROOT, 1), mp.sqrt(2) - 1),
        (apply("abs", 1 - ROOT), mp.sqrt(2) - 1),
        (apply("log_rising", ROOT, 5), mp.log(mp.rf(mp.sqrt(2), 5))),
        (apply("log_kummer", 2, 5, -7), mp.log(mp.hyp1f1(2, 5, -7))),
        (apply("log_kummer", 1, 1006, 1000), mp.log(mp.hyp1f1(1, 1006, 1000))),
        (apply("log_kummer", 900, 1006, 4000), mp.log(mp.hyp1f1(900, 1006, 4000))),
    ],
)
def test_a_formula_has_the_working_precision_however_much_cancels(formula, expected):
    with working_at(128):
        found = FormulaBalls().of(formula)
        assert found.rel_accuracy_bits() >= 128
    with working_at(450):
        assert found.overlaps(arb(str(expected)))


def test_a_long_chain_needs_no_stack():
    formula = ROOT
    for _ in range(5000):
        formula = apply("exp", -formula)
    with working_at(128):
        assert float(FormulaBalls().of(formula)) == pytest.approx(float(mp.lambertw(1)), rel=1e-14)


def test_fractions_refuse_a_formula():
    with pytest.raises(IrrationalError):
        RationalScalars(Points(Budget(Options()))).of(ROOT)
