"""On random programs, a density integrates to 1 and gives back the engine's four moments.

The moments come from the generating function, and the density from the weights at the draws.
"""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from hypothesis import assume, given
from hypothesis import strategies as st

from sgcl.results import InferenceError
from tests.reference import programs as p
from tests.reference.expressions import ExpressionGenerator
from tests.reference.figures import seeded
from tests.reference.generator import Generator, models
from tests.reference.oracle import unrolled_places
from tests.reference.subject import Refused, Subject

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
POWERS = np.arange(5)
TAIL = Fraction(1, 10**13)
HALVINGS = 30


def integrals(found):
    """Of the density times the powers of the standard score, by halving Gauss's rule."""
    distribution = found.distribution
    stop = float(distribution.quantile(1 - TAIL).value) * 1.001
    law = distribution._refinement._stage.law  # which takes many points at once
    mean, spread = float(found.mean.value), float(found.stddev.value)

    def scores(x):
        return ((x[..., None] - mean) / spread) ** POWERS

    def rule(starts, stops):
        x = starts[:, None] + np.outer(stops - starts, NODES + 1) / 2
        with np.errstate(all="ignore"):
            heights = law.density(law.work.array(x.ravel()), 1e-9)[0].astype(float).reshape(x.shape)
        return ((heights * WEIGHTS)[..., None] * scores(x)).sum(1) * (stops - starts)[:, None] / 2

    def masses(starts, stops):
        with np.errstate(all="ignore"):
            below = law.sides(law.work.array(stops), strictly=True).below
            inside = below - law.sides(law.work.array(starts)).below
        atoms = [sum(m for x, m in points if a < x < b) for a, b in zip(starts, stops, strict=True)]
        return inside.astype(float) - atoms

    points = [(float(arb(x)), float(arb(mass))) for x, mass in zip(*law.atoms, strict=True)]
    total = sum(mass * scores(np.array(x)) for x, mass in points)
    edges = np.linspace(0, stop, 9)
    starts, stops = edges[:-1], edges[1:]
    for _ in range(HALVINGS * bool(law.pieces)):
        parts = rule(starts, stops)
        # The distribution function tells where the rule has missed a jump or a pole.
        weight = 1 + abs(scores(stops)[:, -1])
        rough = abs(parts[:, 0] - masses(starts, stops)) > np.maximum(1e-8 / weight, 1e-11)
        total = total + parts[~rough].sum(0)
        middles = (starts + stops)[rough] / 2
        starts, stops = np.r_[starts[rough], middles], np.r_[middles, stops[rough]]
        assert len(starts) < 2000, "the density is not the slope of the distribution function"
        if not len(starts):
            return total
    return total + (masses(starts, stops)[:, None] * scores(starts)).sum(0) * bool(law.pieces)


def check(found):
    if found.distribution is None:
        reasons = (
            "two continuous draws",
            "shape of",
            "far longer",
            "random length",
            "too many",
            "alone",
        )
        assert any(reason in found.why_no_density for reason in reasons), found.why_no_density
        return False
    if found.skewness is None:
        ((value, mass),) = found.atoms
        assert [float(value.value), float(mass.value)] == pytest.approx(
            [float(found.mean.value), 1]
        )
        return False
    expected = [1, 0, 1, float(found.skewness.value), float(found.kurtosis.value)]
    assert list(integrals(found)) == pytest.approx(expected, rel=1e-5, abs=1e-5)
    return True


def real_posteriors(model, ask):
    try:
        return [each for each in ask(Subject(model.text)) if each and not each.integer]
    except (Refused, InferenceError) as error:
        if getattr(error, "error", error).code not in ("impossible-observation", "out-of-range"):
            raise
        return []


@pytest.mark.parametrize("generator", [Generator, ExpressionGenerator])
@seeded(20)
@given(data=st.data())
def test_at_the_end(generator, data):
    model = data.draw(models(["reals", "mixed"], generator=generator))
    found = real_posteriors(model, lambda product: product.infer().posteriors)
    assume(any([check(each) for each in found]))  # noqa: C419 (every one is checked)


@seeded(15)
@given(models(["reals"]), st.data())
def test_at_a_line(model, data):
    statements = {line: statement for statement, line in model.lines.items()}
    places = [
        at for at in unrolled_places(model) if isinstance(statements[at[0]], p.Draw | p.Assign)
    ]
    place = data.draw(st.sampled_from(places))
    found = real_posteriors(model, lambda each: [each.posterior_at(each.origin(place), "all")])
    assume(found and check(found[0]))
