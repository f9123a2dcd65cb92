"""Each entry of the table of functions agrees with itself, and with mpmath."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

import sgcl
from sgcl.core.writing import write
from sgcl.formulas import DEFINITIONS, PI, apply, bounds
from sgcl.formulas.balls import ball, working_at

EXPECTED = {
    "product": lambda x, y: x * y,
    "power": lambda x, y: x**y,
    "exp": mp.exp,
    "log": mp.log,
    "logistic": lambda x: 1 / (1 + mp.exp(-x)),
    "abs": abs,
    "floor": mp.floor,
    "min": lambda x, y: min(x, y),
    "max": lambda x, y: max(x, y),
    "mod": lambda x, y: x % y,
    "less": lambda x, y: mp.mpf(x < y),
    "equal": lambda x, y: mp.mpf(x == y),
    "pnorm": mp.ncdf,
    "erf": mp.erf,
    "sin": mp.sin,
    "cos": mp.cos,
    "times_pi": lambda x: mp.pi * x,
    "log1p": mp.log1p,
    "expm1": mp.expm1,
    "log_abs": lambda x: mp.log(abs(x)),
    "log_logistic": lambda x: -mp.log1p(mp.exp(-x)),
    "log_pnorm": lambda x: mp.log(mp.ncdf(x)),
    "rest": lambda x: -mp.expm1(x),
    "log_rest": lambda x: mp.log(-mp.expm1(x)),
    "log_sum": lambda x, y: mp.log(mp.exp(x) + mp.exp(y)),
    "normal_between": lambda x, y: mp.ncdf(y) - mp.ncdf(x),
    "log_rising": lambda x, n: mp.loggamma(x + n) - mp.loggamma(x),
    "log_any": lambda x: mp.log(-mp.expm1(-mp.exp(x))),
    "share": lambda x, y: x / (x + y),
    "rising": mp.rf,
    "log_kummer": lambda a, b, t: mp.log(mp.hyp1f1(a, b, t)),
}
POINTS = {
    "rest": [[-1e-9], [-3.5]],
    "log_rest": [[-1e-9], [-0.3], [-40.5]],
    "log_any": [[-900.5], [-3.5], [2.5]],
    "log_pnorm": [[-60.5], [0.3], [9.5]],
    "normal_between": [[1e-9, 3e-9], [-0.4, 2.5], [9.5, 10.5], [-10.5, -9.5]],
    "log_kummer": [[1.5, 4.25, -3.5]],
}
USUAL = {1: [[0.3], [2.75]], 2: [[0.3, 1.75], [7.5, 2.25]]}
BINARY = {"product", "power", "min", "max", "mod", "less", "equal", "log_sum", "log_rising"}
BINARY |= {"share", "rising"}
TAILS = {name for name in DEFINITIONS if name.endswith("_between")} - {"normal_between"}


@pytest.mark.parametrize("name", sorted(DEFINITIONS.keys() - TAILS))
def test_value_slopes_ball_and_range_are_those_of_the_function(name):
    definition, function = DEFINITIONS[name], EXPECTED[name]
    for point in POINTS.get(name) or USUAL[1 + (name in BINARY)]:
        with mp.workdps(80), working_at(200), np.errstate(all="ignore"):
            exact, operands = function(*map(mp.mpf, point)), np.array(point)
            value = definition.value(*operands)
            assert value == pytest.approx(float(exact), rel=1e-13, abs=0)
            of_balls = definition.ball(*(ball(Fraction(each)) for each in point))
            assert float(of_balls) == pytest.approx(float(exact), rel=1e-15, abs=0)
            for axis, slope in enumerate(definition.slopes(value, *operands)):
                orders = [int(axis == each) for each in range(len(point))]
                expected = float(mp.diff(function, point, orders))
                assert float(slope) == pytest.approx(expected, rel=1e-8, abs=1e-60)
            low, high = definition.range(*((Fraction(each),) * 2 for each in point))
            assert low is None or mp.mpf(low.numerator) / low.denominator <= exact + 1e-70
            assert high is None or mp.mpf(high.numerator) / high.denominator >= exact - 1e-70


def test_sines_of_multiples_of_pi_are_fractions_where_they_can_be():
    found = [apply("sin", PI * Fraction(n, 6)) for n in (0, 1, 3, 5, 6, 7, 9, -1, 24)]
    assert found == [0, 0.5, 1, 0.5, 0, -0.5, -1, -0.5, 0]
    assert apply("cos", PI * Fraction(2, 3)) == -0.5
    assert apply("cos", PI / 5) is -apply("cos", PI * Fraction(4, 5))
    assert float(bounds(apply("cos", PI / 5))[0]) == pytest.approx(np.cos(np.pi / 5))
    assert apply("floor", 1000 * PI) == 3141
    assert write(2 * PI) == "2 * pi"


def test_a_program_can_call_them_on_constants_variables_and_parameters():
    text = "X ~ Binomial(2, pnorm(0.5)); observe flip(erf(X / 2) * cos(1) + sin(0.25)); return X;"
    p = mp.ncdf(0.5)
    masses = [(1 - p) ** 2, 2 * p * (1 - p), p**2]
    evidence = sum(m * (mp.erf(x / 2) * mp.cos(1) + mp.sin(0.25)) for x, m in enumerate(masses))
    assert sgcl.infer(text).evidence == pytest.approx(float(evidence), rel=1e-13)
    likelihood = sgcl.likelihood("param b; observe 2 ~ Binomial(5, pnorm(b));")
    for b in (-300, -1, 45):
        expected = mp.log(10 * mp.ncdf(b) ** 2 * mp.ncdf(-b) ** 3)
        assert likelihood(b=b) == pytest.approx(float(expected), rel=1e-13)
