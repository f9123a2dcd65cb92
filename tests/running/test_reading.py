"""The limits hold while a model is read, by whichever way it is run."""

import json
import time

import pytest

import sgcl
from sgcl.cli.main import execute
from sgcl.common.meter import Start
from sgcl.results import Options
from sgcl.running import pipeline, queries
from sgcl_lsp.worker.jobs import Jobs
from sgcl_lsp.worker.messages import Failure, Model, Run

ANIMALS = "X ~ Poisson(20); observe 2 ~ Binomial(X, 0.1); return X;"
# Four million different statements, which take minutes to check.
LONG_TO_CHECK = """X ~ Poisson(3);
for i in 1..2000 { for j in 1..2000 { observe 0 ~ Poisson((i + j / 2001) * X); } }
return X;"""
STOPPED = "Reading the model passed the time limit of 0.05 s"


def long_to_parse():
    lines = (f"observe 0 ~ Poisson(0.{n} * X);" for n in range(1, 600_000))
    return "\n".join(["X ~ Poisson(3);", *lines])


@pytest.mark.parametrize("text", [lambda: LONG_TO_CHECK, long_to_parse])
def test_python_stops_reading_at_the_time_limit(text):
    with pytest.raises(sgcl.ModelError, match=STOPPED) as refusal:
        sgcl.infer(text(), time_limit=0.05)
    assert [each.code for each in refusal.value.diagnostics] == ["limit-exceeded"]
    assert sgcl.infer(ANIMALS).mean == pytest.approx(20)


def test_the_command_stops_reading_at_the_time_limit(tmp_path, capsys):
    (path := tmp_path / "long.sgcl").write_text(LONG_TO_CHECK)
    assert execute(["run", str(path), "--time-limit", "0.05", "--json", "-"]) == 1
    [refusal] = json.loads(capsys.readouterr().out)["diagnostics"]
    assert refusal["message"].startswith(STOPPED)


def test_a_worker_stops_reading_at_the_time_limit_and_goes_on_to_the_next_job():
    jobs, model = Jobs(), Model("untitled:1", LONG_TO_CHECK, None, {}, None, Options())
    reply = jobs.do(Run(model._replace(options=Options(time_limit=0.05))), lambda share: None)
    assert isinstance(reply, Failure)
    assert reply.message.startswith(STOPPED)
    finished = jobs.do(Run(model._replace(text=ANIMALS)), lambda share: None)
    assert float(finished.inference.posteriors[0].mean.value) == pytest.approx(20)


def test_inference_has_only_the_time_that_reading_left():
    analysis = pipeline.run(ANIMALS).analysis
    run = pipeline.run_checked(ANIMALS, analysis, Options(time_limit=60, start=Start(61)))
    assert "passed the time limit of 60 s" in run.diagnostics[0].message


@pytest.mark.parametrize(("limit", "least", "most"), [(60, 0.2, 15), (0.4, 0.1, 0.1)])
def test_loading_libraries_uses_up_to_a_quarter_of_the_time(monkeypatch, limit, least, most):
    analysis, used = pipeline.run(ANIMALS).analysis, []
    monkeypatch.setattr(queries, "load", lambda *_: time.sleep(0.2))
    monkeypatch.setattr(
        queries, "infer", lambda _, options, *__: used.append(options.start.seconds)
    )
    pipeline.run_checked(ANIMALS, analysis, Options(time_limit=limit))
    assert least <= used[0] <= most


def test_later_questions_have_the_limits_to_themselves():
    assert pipeline.run(ANIMALS).options == Options()
