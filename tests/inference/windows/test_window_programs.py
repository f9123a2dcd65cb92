"""Random programs on the window route: against the plain interpreter and the exact route."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inference.windows.forced import exact_routes_only, windows_wherever_possible
from tests.reference import programs as p
from tests.reference import subject
from tests.reference.agreement import (
    assert_agree,
    check_inference,
    check_observation,
    check_posterior_at,
)
from tests.reference.expressions import ExpressionGenerator
from tests.reference.figures import SEED, Expected, number, seeded, size
from tests.reference.generator import models
from tests.reference.subject import Subject
from tests.reference.test_random_programs import places_of, within_reach

COUNTS = ["finite", "counts"]


@seeded(60)
@given(models(COUNTS))
def test_results_and_sites(model):
    with windows_wherever_possible():
        within_reach(check_inference, model)


@seeded(30)
@given(models(COUNTS, generator=ExpressionGenerator))
def test_formulas_of_counts(model):
    with windows_wherever_possible():
        within_reach(check_inference, model)


@seeded(20)
@given(models(COUNTS), st.sampled_from(["all", "earlier", "none"]), st.data())
def test_posterior_at(model, observations, data):
    place = data.draw(places_of(model, p.Draw, p.Assign, p.Decrement))
    with windows_wherever_possible():
        within_reach(check_posterior_at, model, place, observations)


@seeded(15)
@given(models(COUNTS), st.data())
def test_observation_probability(model, data):
    with windows_wherever_possible():
        within_reach(check_observation, model, data.draw(places_of(model, p.Observe)))


def series(seed):
    """A few years of a population that is large enough for strides, with data that may misfit."""
    draw = random.Random(seed)
    level = draw.choice([60, 100, 160])

    def near(share):
        return round(level * share * draw.choice([1, 1, 1, 0.5, 1.6]) * draw.uniform(0.9, 1.1))

    steps = [
        lambda: f"N ~ Poisson({draw.uniform(0.8, 1.2):.2f} * N);",
        lambda: f"N ~ Binomial(N, 0.5);\nN +~ Poisson({near(0.5)});",
        lambda: f"N ~ Binomial(N, 0.97);\nN +~ Poisson({draw.randint(1, 5)});",
        lambda: "N ~ NegBinomial(N, 0.5);",
        lambda: "B ~ Poisson(0.3 * N);\nN ~ Binomial(N, 0.7);\nN += B;",
        lambda: "if flip(0.2) {\nN ~ Binomial(N, 0.6);\n}",
        lambda: f"N += {draw.randint(1, 9)};",
    ]
    counts = [
        lambda: f"observe {near(0.2)} ~ Binomial(N, 0.2);",
        lambda: f"observe {near(0.1)} ~ Poisson(0.1 * N);",
        lambda: f"observe {near(0.25)} ~ NegBinomial(N, 0.8);",
        lambda: f"observe {near(0.05)} ~ Binomial(N, 0.05);",
    ]
    first = draw.choice([f"Poisson({level})", f"NegBinomial(5, 5 / {level + 5})"])
    years = [f"{draw.choice(counts)()}\n{draw.choice(steps)()}" for _ in range(3)]
    return "\n".join([f"N ~ {first};", *years, draw.choice(counts)(), "return N;"])


def figures(product):
    inference = product.infer(sites=True)
    return inference, subject.results(inference) | product.sites(inference)


def as_expected(name, figure):
    value = figure and number(figure.value)
    return figure and Expected(value, size(name, value) * 10.0 ** (1 - figure.digits))


@pytest.mark.parametrize("seed", range(100 * SEED, 100 * SEED + 12))
def test_both_routes_agree_to_the_digits_that_each_claims(seed):
    product = Subject(series(seed))
    with windows_wherever_possible():
        windows, found = figures(product)
    with exact_routes_only():
        exact, expected = figures(product)
    assert (windows.route, exact.route) == ("window", "exact")
    (own,), (other,) = windows.posteriors, exact.posteriors
    masses = dict(enumerate(other.masses.figures, other.masses.first))
    shared = {key: each for key, each in subject.masses("N", own).items() if key[1] in masses}
    expected |= {key: masses[key[1]] for key in shared}
    assert len(shared) > 10
    assert_agree(found | shared, {key: as_expected(key[1], f) for key, f in expected.items()})
    assert own.quantiles == other.quantiles
