import math
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

from sgcl.formulas import UndefinedError, apply, bounds, parameter, power, substitution, variable

A, B = parameter("a", -2, 3), parameter("b", 1, None)
PLAIN = {
    "exp": lambda x: math.exp(x),
    "logistic": lambda x: 1 / (1 + math.exp(-x)),
    "abs": abs,
    "floor": math.floor,
    "min": min,
    "max": max,
    "product": lambda x, y: x * y,
    "less": lambda x, y: float(x < y),
}


def test_equal_formulas_are_one_object_also_after_pickling():
    assert A * B + 2 * A is A + B * A + A
    assert pickle.loads(pickle.dumps(apply("exp", A * variable("X")))) is apply(
        "exp", variable("X") * A
    )
    assert 1 - apply("logistic", A) is apply("logistic", -A)


def test_threads_that_make_the_same_formulas_get_the_same_finished_objects():
    def make(_):
        return [apply("exp", variable(f"V{n}") * A + n) for n in range(3000)]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            first, *others = pool.map(make, range(4))
    finally:
        sys.setswitchinterval(interval)
    assert all(each == first for each in others)
    assert [each.variables for each in first] == [{f"V{n}"} for n in range(3000)]


def test_what_is_a_fraction_becomes_one():
    assert A + 1 - A == 1
    assert power(Fraction(27, 8), Fraction(-2, 3)) == Fraction(4, 9)
    assert power(power(2, Fraction(1, 2)), 2) == 2
    assert apply("exp", apply("log", 3)) == 3
    assert apply("floor", 1000 * apply("exp", 1)) == 2718


@pytest.mark.parametrize(
    "make", [lambda: apply("log", 0), lambda: power(-2, Fraction(1, 2)), lambda: power(0, -1)]
)
def test_a_function_outside_its_domain_has_no_value(make):
    with pytest.raises(UndefinedError):
        make()


def random_formula(rng, depth):
    """A formula, and the same function on plain floats."""
    if not depth:
        return rng.choice([(A, lambda a, b: a), (1 / B, lambda a, b: 1 / b)])
    (x, f), (y, g) = (random_formula(rng, depth - 1) for _ in range(2))
    name = rng.choice([*PLAIN, "difference", "square"])
    if name == "difference":
        return x / 2 - y, lambda a, b: f(a, b) / 2 - g(a, b)
    if name == "square":
        return power(x / 3, 2), lambda a, b: (f(a, b) / 3) ** 2
    if name in ("min", "max", "product", "less"):
        return apply(name, x, y), lambda a, b: PLAIN[name](f(a, b), g(a, b))
    return apply(name, x / 8), lambda a, b: PLAIN[name](f(a, b) / 8)


@pytest.mark.parametrize("seed", range(100))
def test_bounds_hold_every_value_and_close_in_on_a_constant(seed):
    rng = random.Random(seed)
    formula, plain = random_formula(rng, 3)
    a, b = Fraction(rng.uniform(-2, 3)), Fraction(rng.uniform(1, 50))
    value, (low, high) = plain(float(a), float(b)), bounds(formula)
    assert low is None or low <= value + 1e-9
    assert high is None or value - 1e-9 <= high
    ends = bounds(substitution({"a": a, "b": b})(formula))
    assert [float(end) for end in ends] == pytest.approx([value, value])
