"""Random programs whose numbers are parameters: likelihood and gradient against direct sums."""

import math
from dataclasses import fields, is_dataclass
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st

import sgcl
from tests.reference import programs as p
from tests.reference.expressions import ExpressionGenerator
from tests.reference.figures import seeded
from tests.reference.generator import FAMILIES, Generator, models
from tests.reference.laws import OutOfRange, OutOfReach
from tests.reference.oracle import Oracle

# By distribution, the arguments that may be a chance, or any number above 0.
CHANCES = {"Bernoulli": 0, "Binomial": 1, "Geometric": 0, "NegBinomial": 1}
AMOUNTS = {"Poisson": 0, "Exponential": 0, "Gamma": 1, "Beta": 0}
pytestmark = pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")

MOST_PARAMETERS = 3
STEP = Fraction(1, 10**4)
COVARIATE = [Fraction(1), Fraction(1, 2)] * 7  # it scales every parameter, site by site


def with_laws(item, change):
    if isinstance(item, p.Law):
        return change(item)
    if is_dataclass(item):
        return type(item)(*(with_laws(getattr(item, each.name), change) for each in fields(item)))
    if not isinstance(item, tuple):
        return item
    parts = [with_laws(part, change) for part in item]
    return item._make(parts) if hasattr(item, "_make") else tuple(parts)


def number_of(law):
    """The place of the argument that may become a parameter, its value, and if it is a chance."""
    at = CHANCES.get(law.name, AMOUNTS.get(law.name))
    value, is_chance = None if at is None else law.parameters[at], law.name in CHANCES
    is_inside = isinstance(value, Fraction) and 0 < value < (1 if is_chance else math.inf)
    return at, (value, is_chance) if is_inside else None


def with_numbers(model, numbers):
    def change(law):
        at, key = number_of(law)
        if key not in numbers:
            return law
        return law._replace(
            parameters=(*law.parameters[:at], numbers[key], *law.parameters[at + 1 :])
        )

    return p.Model(with_laws(model.body, change))


def log_evidence(model):
    oracle = Oracle(model)
    assume(oracle.possible)
    return float(oracle.results()["evidence", "log_total"].value)


def check(model, covariate):
    laws = (part for part in p.walk(model.body) if isinstance(part, p.Law))
    keys = list(dict.fromkeys(key for _, key in map(number_of, laws) if key))[:MOST_PARAMETERS]
    assume(keys)
    names = {key: f"q{number}" for number, key in enumerate(keys)}
    text = "".join(f"param 0 < {n} < 1;" if k[1] else f"param {n} > 0;" for k, n in names.items())
    if len(covariate) == 1:
        text += with_numbers(model, names).text
    else:
        scaled = {key: p.Expression("*", (name, "x")) for key, name in names.items()}
        afresh = "".join(f"{name} := 0;" for name in model.variables)
        text += f"data xs = [{', '.join(map(str, covariate))}];"
        text += f"for x in xs {{ {afresh}\n{with_numbers(model, scaled).text} }}"
    way = [value * (-1) ** number for number, (value, _) in enumerate(keys)]

    def truth(step):
        point = {key: key[0] + step * by for key, by in zip(keys, way, strict=True)}
        sites = {x: with_numbers(model, {k: v * x for k, v in point.items()}) for x in covariate}
        return sum(covariate.count(x) * log_evidence(site) for x, site in sites.items())

    try:
        here, ahead, behind = map(truth, (0, STEP, -STEP))
    except (OutOfReach, OutOfRange):
        reject()
    value, gradient = sgcl.likelihood(text).with_gradient([float(key[0]) for key in keys])
    assert value == pytest.approx(here, abs=1e-7)
    slope = gradient @ np.array(way, float)
    assert slope == pytest.approx((ahead - behind) / float(2 * STEP), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@seeded(6)
@given(data=st.data())
def test_one_site(family, data):
    check(data.draw(models([family])), [Fraction(1)])


@pytest.mark.parametrize("generator", [Generator, ExpressionGenerator])
@seeded(6)
@given(data=st.data())
def test_sites_with_a_covariate(generator, data):
    check(data.draw(models(generator=generator)), COVARIATE)
