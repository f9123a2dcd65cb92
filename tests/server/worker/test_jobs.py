"""A run takes over the plan of the estimate before it, and of no other model."""

import time

import pytest

from sgcl.common import meter
from sgcl.inference.cost import budget
from sgcl.inference.queries import engine
from sgcl.results import Options
from sgcl_lsp.worker.jobs import Jobs
from sgcl_lsp.worker.messages import Estimation, Model, Run
from tests.server.models import ANIMALS

MODEL = Model("untitled:1", ANIMALS, None, {}, None, Options(sites=True))


@pytest.fixture
def jobs(monkeypatch):
    monkeypatch.setattr(engine, "is_cheap", lambda *given: False)  # or the estimate is the run
    return Jobs()


@pytest.fixture
def plans(jobs, monkeypatch):
    """One entry for each time that a program is planned."""
    made, prepare = [], engine.prepare
    monkeypatch.setattr(engine, "prepare", lambda *given: made.append(given) or prepare(*given))
    return made


def estimate(jobs, model):
    return jobs.do(Estimation(model), lambda share: None).estimate


def run(jobs, model, progress=lambda share: None):
    return jobs.do(Run(model), progress).report


def test_a_plan_serves_one_run(jobs, plans):
    estimate(jobs, MODEL)
    for made in (1, 2):
        assert run(jobs, MODEL)["mean"] == pytest.approx(20)
        assert len(plans) == made


def test_a_plan_is_not_used_for_other_text(jobs):
    estimate(jobs, MODEL)
    edited = MODEL._replace(text=ANIMALS.replace("observe 2", "observe 5"))
    assert run(jobs, edited)["mean"] == pytest.approx(23)


def test_a_plan_is_not_used_for_other_settings(jobs):
    estimate(jobs, MODEL)
    assert run(jobs, MODEL._replace(options=Options(precision=100)))["arithmetic"] == "ball"


def test_a_plan_is_not_used_once_its_data_is_saved(jobs, tmp_path):
    text = 'data y = csv("y.csv", "y");' + ANIMALS.replace("observe 2", "observe y[1]")
    model = MODEL._replace(text=text, folder=tmp_path, data_stamps=1)
    (tmp_path / "y.csv").write_text("y\n2\n")
    estimate(jobs, model)
    (tmp_path / "y.csv").write_text("y\n5\n")
    assert run(jobs, model._replace(data_stamps=2))["mean"] == pytest.approx(23)


def test_closing_a_document_drops_its_plan(jobs, plans):
    estimate(jobs, MODEL)
    jobs.forget(MODEL.uri)
    run(jobs, MODEL)
    assert len(plans) == 2


def test_the_wait_before_a_run_does_not_count_towards_its_time_limit(jobs, plans, monkeypatch):
    estimate(jobs, MODEL)
    monkeypatch.setattr(meter, "monotonic", lambda: time.monotonic() + 1e6)
    assert run(jobs, MODEL)["mean"] == pytest.approx(20)
    assert len(plans) == 1


def test_a_run_on_an_estimates_plan_reports_its_own_progress(jobs, monkeypatch):
    estimate(jobs, MODEL)
    monkeypatch.setattr(budget, "_PROGRESS_INTERVAL", -1)
    shares = []
    run(jobs, MODEL, shares.append)
    assert shares[-1] > 0


def test_a_plan_that_was_cut_short_is_made_again_in_full(jobs, monkeypatch):
    monkeypatch.setattr(engine, "_ESTIMATING_SECONDS", 0)
    estimate(jobs, MODEL)
    assert run(jobs, MODEL)["mean"] == pytest.approx(20)


def test_a_run_is_not_held_to_the_estimates_planning_time(jobs, plans, monkeypatch):
    monkeypatch.setattr(engine, "_ESTIMATING_SECONDS", 0.002)
    model = MODEL._replace(options=Options(limit=25_000))  # these masses are planned in the run
    estimate(jobs, model)
    assert sum(run(jobs, model)["masses"]) == pytest.approx(1)
    assert len(plans) == 1
