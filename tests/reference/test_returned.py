"""Expressions of counts after `return`: the engine against the plain interpreter."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st

from tests.reference import programs as p
from tests.reference.figures import MOMENTS, number, seeded, shape_of_weights
from tests.reference.generator import kinds_after, models
from tests.reference.laws import OutOfReach
from tests.reference.oracle import Oracle
from tests.reference.subject import Subject

ITEMS = {
    "A - B": lambda a, b: a - b,
    "2 * A + B - 3": lambda a, b: 2 * a + b - 3,
    "A * B - A": lambda a, b: a * b - a,
    "max(A, B)": max,
    "(A + B) % 3": lambda a, b: (a + b) % 3,
    "A / (B + 1)": lambda a, b: Fraction(a, b + 1),
    "A / 2 - B": lambda a, b: Fraction(a, 2) - b,
    "A > B": lambda a, b: int(a > b),
    "A + 1 = B": lambda a, b: int(a + 1 == b),
    "2 * A <= B + 1 or B = 0": lambda a, b: int(2 * a <= b + 1 or b == 0),
    "A + B < 3": lambda a, b: int(a + b < 3),
}


def check_item(model, written, first, second):
    oracle = Oracle(p.Model(model.body))
    if not oracle.possible:
        raise OutOfReach("there is no posterior")
    end, masses = oracle.runs[-1].end, {}
    if not oracle.exact and end.total < 1e-6:
        raise OutOfReach("the evidence lies in the far tail")
    for a, b, weight in zip(end[first], end[second], end.weights / end.total, strict=True):
        value = ITEMS[written](int(a), int(b))
        masses[value] = masses.get(value, 0) + weight
    text = f"{oracle.model.text}return {written.replace('A', first).replace('B', second)};"
    (found,) = Subject(text).infer().posteriors

    values, weights = (np.array(list(each), object) for each in (masses, masses.values()))
    expected = (
        shape_of_weights(values, weights) if len(masses) > 1 else {"mean": values[0], "variance": 0}
    )
    if not oracle.exact and len(masses) == 1 and found.variance.value is None:
        raise OutOfReach("no sum over unbounded counts can prove that a value is certain")
    for name in MOMENTS if expected["variance"] > 1e-6 else ("mean", "variance"):
        wanted = float(number(expected[name]))
        assert float(getattr(found, name).value) == pytest.approx(wanted, rel=1e-6, abs=1e-8), name
    listed = enumerate(found.masses.figures, found.masses.first) if found.integer else ()
    for value, figure in listed:
        assert float(figure.value) == pytest.approx(float(masses.get(value, 0)), 1e-6, 1e-12)
    ascending = sorted(masses)
    sums = [*itertools.accumulate(masses[value] for value in ascending)]
    for level, figure in found.quantiles.items():
        slack = 0 if oracle.exact else 1e-12
        wanted = next(v for v, below in zip(ascending, sums, strict=True) if below >= level - slack)
        assert float(figure.value) == pytest.approx(float(wanted)), level


@seeded(60)
@given(models(["finite", "counts"]), st.sampled_from(list(ITEMS)), st.data())
def test_an_item_of_two_counts(model, written, data):
    counts = [name for name, kind in kinds_after(model.body, {}).items() if kind.integer]
    assume(len(counts) > 1)
    try:
        check_item(model, written, *data.draw(st.permutations(counts))[:2])
    except OutOfReach:
        reject()
