"""The editor answers whatever the terminal answers."""

import gc
import weakref

import pytest

from sgcl.analysis.check import check
from sgcl.results import InferenceError, Options
from sgcl.running import queries
from sgcl.syntax import parse
from sgcl_lsp.worker import affording
from sgcl_lsp.worker.jobs import Jobs
from sgcl_lsp.worker.messages import Estimation, Model, Run
from tests.server.editor import started
from tests.server.models import ANIMALS

# A needs no table at all, but the hints need one over B, C and D together.
WIDE = """A ~ Poisson(3);
observe 2 ~ Binomial(A, 0.5);
B ~ Poisson(25); C ~ Poisson(25); D ~ Poisson(25);
loop 4 {
  B +~ Binomial(C, 0.1); C +~ Binomial(D, 0.1); D +~ Binomial(B, 0.1);
  observe 8 ~ Binomial(B, 0.5); observe 8 ~ Binomial(C, 0.5); observe 8 ~ Binomial(D, 0.5);
}
return A;
"""


async def test_where_every_line_takes_too_much_memory_the_result_comes_with_a_note():
    program = check(parse(WIDE)).program
    # Bounds keep to the exact route. Windows would need little memory either way.
    plans = (
        queries.plan(program, Options(sites=s, bounds=True, memory_limit=1 << 40, time_limit=1e8))
        for s in (False, True)
    )
    alone, whole = (plan.estimate.memory for plan in plans)
    async with started(bounds=True, memoryLimit=(alone + whole) / 2 / 2**20) as editor:
        file = editor.open(WIDE)
        assert (await file.run())["mean"] == pytest.approx(2 + 1.5)
        assert list(await file.hints()) == ["return A;"]
        (note,) = await file.diagnostics(bool)
        status = await file.status("done")
        assert status["hintsLeftOut"]
        assert "left out" in status["message"] == note.message


def test_a_run_that_is_refused_midway_is_tried_without_the_lines(monkeypatch):
    def infer(program, options, planned, kept, infer=queries.infer):
        if options.sites:
            raise InferenceError("limit-exceeded", "Too large.")
        return infer(program, options, planned, kept)

    monkeypatch.setattr(queries, "infer", infer)
    run = affording.run(ANIMALS, check(parse(ANIMALS)), Options(sites=True), 0)
    assert (run.options.sites, run.diagnostics) == (False, ())
    assert float(run.inference.posteriors[0].mean.value) == pytest.approx(20)


def test_a_plan_that_is_given_up_is_not_held_during_the_second_try(monkeypatch):
    budgets, held = [], []

    def infer(program, options, planned, kept, infer=queries.infer):
        if options.sites:
            budgets.append(weakref.ref(planned.budget))
            raise InferenceError("limit-exceeded", "Too large.")
        gc.collect()
        held.extend(budget() is not None for budget in budgets)
        return infer(program, options, planned, kept)

    jobs, model = Jobs(), Model("untitled:1", ANIMALS, None, {}, None, Options(sites=True))
    monkeypatch.setattr(queries, "infer", infer)
    jobs.do(Estimation(model), lambda share: None)
    report = jobs.do(Run(model), lambda share: None).report
    assert report["mean"] == pytest.approx(20)
    assert held == [False]
