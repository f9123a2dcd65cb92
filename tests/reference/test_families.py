"""The paper's families of models, at sizes that need dense arrays, against direct summation."""

import numpy as np
import pytest

from tests.reference import subject, summation
from tests.reference.agreement import assert_fits_mode, assert_masses_cover
from tests.reference.figures import SEED, expect
from tests.reference.subject import Subject

SMALL = [
    (summation.population, 40, 3),
    (summation.two_populations, 20, 3),
    (summation.mixture, 14),
    (summation.hmm, 12),
    (summation.switchpoint, 25),
    (summation.survey, 4, 6),
]
MEDIUM = [
    (summation.population, 300, 4),
    (summation.population, 30, 25),
    (summation.two_populations, 70, 4),
    (summation.mixture, 60),
    (summation.hmm, 36),
    (summation.switchpoint, 120),
    (summation.survey, 15, 4),
    (summation.survey, 3, 40),
]


def name(case):
    family, *sizes = case
    return "-".join(map(str, [family.__name__, *sizes]))


def check(case, sites, **mode):
    family, *sizes = case
    model = family(np.random.default_rng(SEED), *sizes)
    product = Subject(model.text)
    inference = product.infer(sites=sites, **mode)
    (posterior,) = inference.posteriors
    listed = subject.masses(posterior.variable, posterior)
    found = subject.results(inference) | product.sites(inference) | listed
    expected = {
        key: value for key, value in model.expected.items() if sites or isinstance(key[0], str)
    }
    for key in listed:
        mass = model.masses[key[1]] if key[1] < len(model.masses) else 0
        expected[key] = expect("mass", mass, summation.RELATIVE_ERROR)
    assert_fits_mode(inference, found, expected, **mode)
    assert_masses_cover(posterior)


@pytest.mark.parametrize("sites", [False, True], ids=["result", "sites"])
@pytest.mark.parametrize("case", SMALL + MEDIUM, ids=name)
def test_default(case, sites):
    check(case, sites)


@pytest.mark.parametrize("mode", [{"bounds": True}, {"precision": 128}], ids=min)
@pytest.mark.parametrize("case", SMALL, ids=name)
def test_precise_modes(case, mode):
    check(case, sites=True, **mode)
