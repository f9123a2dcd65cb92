"""A plate must mean what its passes mean when they are written out."""

import numpy as np
import pytest

from sgcl.analysis.check import check
from sgcl.analysis.plates import plating
from sgcl.core.plates import PlatedBlock
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError, Options
from sgcl.syntax import parse
from tests.analysis.plates.surveys import survey


def both_ways(text):
    source = parse(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plating, "PASSES_PER_TRY", 1)
        plated = check(source)
        patch.setattr(plating, "FEWEST_PASSES", 10**9)
        return plated, check(source)


def compiled(program):
    return Likelihood(Model(program), Options(), Budget(Options()))


def outcome(work):
    try:
        return work()
    except InferenceError as error:
        return error.code, error.origin


def compare(text):
    """Gives whether the loop became a plate."""
    plated, written = both_ways(text)
    assert plated.diagnostics == written.diagnostics
    assert plated.variables == written.variables
    assert plated.parameters == written.parameters
    for name, exact in written.supports.items():
        integer, low, high = plated.supports[name]
        assert integer == exact.integer and low <= exact.low
        assert high is None if exact.high is None else high >= exact.high
    if plated.program is None:
        return False
    assert plated.cost[:2] == written.cost[:2]
    assert plated.cost.order == pytest.approx(written.cost.order, rel=0.5)
    likelihood, model = outcome(lambda: compiled(plated.program)), Model(written.program)
    point = np.random.default_rng(0).uniform(-1, 1, len(plated.parameters))
    if isinstance(likelihood, tuple):
        whole = written.program.body
        assert likelihood[0] == outcome(lambda: model.examine(whole, point, Options()))[0]
    else:
        # The ordinary engine, with no circuit, on each part as it is written out.
        parts = [model.block([part]) for part in range(model.parts.count)]
        exact = sum(model.log_evidence(part, point, Budget(Options())) for part in parts)
        found = likelihood.evaluate(point[None], gradient=True)
        assert found.values[0] == pytest.approx(exact, abs=1e-8)
        way = np.random.default_rng(1).normal(size=len(point)) * 1e-6
        ahead, behind = likelihood.values(np.array([point + way, point - way]))
        assert found.gradients[0] @ way == pytest.approx((ahead - behind) / 2, rel=1e-5, abs=1e-12)
    return isinstance(plated.program.body, PlatedBlock)


@pytest.mark.parametrize("first", [0, 12])
def test_random_surveys_are_plates_and_mean_the_same(first):
    assert sum(compare(survey(seed)) for seed in range(first, first + 12)) >= 9


def test_a_fault_in_any_pass_gets_the_same_diagnostic():
    faults = 0
    for seed in range(1000, 1050):
        plated, written = both_ways(survey(seed, faulty=True))
        assert plated.diagnostics == written.diagnostics, seed
        faults += plated.program is None
    assert faults > 10
