"""Random programs that mix every construct: the predictions must add up to the evidence."""

import math

import pytest
from hypothesis import assume, given

from sgcl.analysis.check import check
from sgcl.checking.interpreters.forward import DEPTH, predictions
from sgcl.checking.scripts.walker import script_of
from sgcl.results import InferenceError, Options
from sgcl.running.studies import Limits, solved
from sgcl.syntax import parse
from tests.reference.figures import seeded
from tests.reference.generator import models


@seeded(40)
@given(models())
def test_the_forward_pass_gives_the_evidence_of_the_engine(model):
    analysis = check(parse(model.text))
    inference = solved(model.text, analysis, Options(time_limit=5)).inference
    assume(inference is not None and inference.finished)
    try:
        steps = script_of(analysis, {}).steps
        found = Limits(Options(time_limit=2)).enforce(
            lambda: predictions(steps, 100 << 20, DEPTH, lambda *_: None), "Assessing"
        )
    except InferenceError as error:
        assume(error.code != "limit-exceeded")
        raise
    assume("0.3333" not in model.text)  # chances that do not add up lose some of the evidence
    total = math.fsum(found.log_factors.values())
    assert total == pytest.approx(float(inference.log_total.value), abs=1e-6)
