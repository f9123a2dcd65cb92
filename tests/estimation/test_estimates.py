"""What a model with parameters is expected to cost."""

import numpy as np
import pytest

from sgcl.analysis.check import check
from sgcl.estimation.circuits import circuit
from sgcl.estimation.fitting import optimum
from sgcl.results import Options
from sgcl.running import queries
from sgcl.syntax import parse

TEXT = "param rate > 0; N ~ Poisson(rate); observe 3 ~ Binomial(N, 0.5); return N;"


def estimate(monkeypatch, modelled_seconds, pace):
    monkeypatch.setattr(optimum, "expected_seconds", lambda _: modelled_seconds)
    monkeypatch.setattr(circuit.Circuit, "pace", lambda *_: pace)
    return queries.plan(check(parse(TEXT)).program, Options(fit=True)).estimate


def test_a_long_fit_is_estimated_at_the_pace_of_its_own_circuit(monkeypatch):
    found = estimate(monkeypatch, 100, pace=2)
    assert found.seconds == pytest.approx(200, rel=0.05)
    assert not found.drivers


def test_a_fit_that_would_pass_the_time_limit_is_warned_of_at_its_parameter(monkeypatch):
    [warning] = estimate(monkeypatch, 100, pace=6).drivers
    assert "10 minutes, past the time limit of 5 minutes" in warning.message
    assert "rate" in TEXT[warning.origin.start : warning.origin.end]


def test_the_pace_is_the_time_of_a_sweep_over_that_of_the_model(monkeypatch):
    compiled = queries.likelihood(check(parse(TEXT)).program)._likelihood.circuit
    monkeypatch.setattr(circuit, "thread_time", iter([0, 0.5, 1, 1.03]).__next__)
    monkeypatch.setattr(compiled, "seconds", lambda _: 0.01)
    assert compiled.pace(np.zeros(1)) == pytest.approx(3)
