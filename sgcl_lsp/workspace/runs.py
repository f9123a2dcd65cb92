"""One document's estimates, runs and follow-up questions, all done by workers."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, TypeAlias

from sgcl.analysis.cost import Cost
from sgcl.common.diagnostics import Diagnostic
from sgcl.presentation import report
from sgcl.results import Estimate, Inference
from sgcl_lsp.runtime.tasks import Tasks, wait_for
from sgcl_lsp.worker import messages
from sgcl_lsp.worker.messages import Answer, Estimated, Failure, Query, Variant
from sgcl_lsp.worker.pool import Pool
from sgcl_lsp.workspace.priors import for_editors
from sgcl_lsp.workspace.result import Outcome, Result
from sgcl_lsp.workspace.snapshot import Snapshot, Task

State: TypeAlias = Literal["idle", "running", "done", "stale", "failed"]

QUICK_SECONDS = 1.0  # with `afterRun`, edits rerun a model that is estimated to take less
# Typing in a large file starts no worker until it pauses: 0.3 s for 300,000 characters.
_PAUSE_PER_CHARACTER = 1e-6
_LONGEST_PAUSE = 0.5
# A side question gets so many times the run's own time, and at least so many seconds.
_QUESTION_FACTOR, _QUESTION_SECONDS = 10, 20.0


@dataclass(eq=False)
class Run:
    snapshot: Snapshot
    task: Task
    requested: bool  # by the user, not by an edit or a save
    reports: bool  # the command line's object is wanted
    checks: bool = False  # the fit, once it is made
    is_checking: bool = False
    waiting: int = 0  # how many requests wait for its answer
    share: float = 0.0
    effective_draws: float | None = None
    outcome: Outcome | None = None
    crashed: bool = False
    # Gives the command line's object for the snapshot's text, if a worker has made one.
    work: asyncio.Task[report.Json | None] = field(init=False)

    def advance(self, progress: messages.Progress) -> None:
        self.share = max(self.share, progress.share)
        self.effective_draws = progress.effective_draws


def _refusal(failure: Failure) -> Diagnostic:
    return Diagnostic("limit-exceeded", "error", failure.message, 0, 0)


def _first_error(findings: Sequence[Diagnostic]) -> str:
    errors = (found.message for found in findings if found.severity == "error")
    return next(errors, "A data file has changed.")


class Runs:
    def __init__(self, pool: Pool, tasks: Tasks, changed: Callable[[], None]) -> None:
        self._pool = pool
        self._tasks = tasks
        self._changed = changed
        self._snapshot: Snapshot | None = None
        self._estimated: tuple[Snapshot, Estimated] | None = None
        self._estimating: asyncio.Task[None] | None = None
        self._asking: tuple[Sequence[Query | Variant], asyncio.Task[None]] | None = None
        self._tried: object = None  # the identity that was last run, or cancelled
        self._asked: Task = "run"  # what the user last asked for
        self._checks = False  # whether that included a check of the fit
        self._had_result = False
        self.active: Run | None = None
        self.cancelled: Run | None = None  # by the user, if nothing has happened since
        self.latest: Outcome | None = None  # kept when it is stale, since an undo revives it

    def follow(self, snapshot: Snapshot) -> None:
        """Take in the newest snapshot: stop what it makes pointless, and start what it needs."""
        previous, self._snapshot = self._snapshot, snapshot
        if previous is None or previous.identity is not snapshot.identity:
            self.cancelled = None
            self.stop()
            self._start_estimate(snapshot)
        else:
            self._run_if_due()

    def stop(self) -> None:
        self.cancel()
        for task in (self._estimating, self._asking and self._asking[1]):
            if task:
                task.cancel()
        self._estimated = self._estimating = self._asking = None

    def _start_estimate(self, snapshot: Snapshot) -> None:
        if self._estimating:
            self._estimating.cancel()
        self._estimated = self._estimating = None
        if not snapshot.errors:
            self._estimating = self._tasks.start(self._estimate(snapshot))

    async def _estimate(self, snapshot: Snapshot) -> None:
        pause = len(snapshot.text.string) * _PAUSE_PER_CHARACTER
        await asyncio.sleep(min(pause, _LONGEST_PAUSE))
        reply = await self._pool.submit(messages.Estimation(snapshot.model(self.task)))
        if isinstance(reply, Failure):
            reply = Estimated(None, ())
        findings = tuple(for_editors(snapshot, found) for found in reply.diagnostics)
        self._estimated = snapshot, reply._replace(diagnostics=findings)
        self._run_if_due()
        self._changed()

    def _run_if_due(self) -> None:
        snapshot, estimate = self._snapshot, self.estimate
        if snapshot is None or estimate is None or self.outcome or self._tried is snapshot.identity:
            return
        mode = snapshot.settings.auto_run
        quick = estimate.seconds < QUICK_SECONDS
        if mode == "always" or (mode == "afterRun" and self._tried is not None and quick):
            self.start()

    def start(
        self, asked: Task | None = None, *, reports: bool = False, checks: bool = False
    ) -> Run:
        """Run the newest snapshot, unless such a run of that very model is going on.

        With nothing `asked`, it is a rerun that the user did not request.
        """
        snapshot, run, estimated = self._snapshot, self.active, self.task
        assert snapshot is not None
        if asked is not None:
            self._asked, self._checks = asked, checks
        if self.task != estimated:
            self._start_estimate(snapshot)
        task = asked or self.task
        if run is not None and (run.task, run.checks) == (task, self._checks):
            run.requested |= asked is not None
            return run
        self.cancel()
        self._tried, self.cancelled = snapshot.identity, None
        self.active = run = Run(snapshot, task, asked is not None, reports, self._checks)
        run.work = self._tasks.start(self._do(run))
        self._changed()
        return run

    def cancel(self, only: Run | None = None) -> None:
        run = self.active
        if run is not None and only in (None, run):
            self.active = None
            run.work.cancel()
            self._changed()

    def cancel_on_request(self, only: Run | None = None) -> None:
        if self.active is not None and only in (None, self.active):
            self.cancelled = self.active
            self.cancel()

    async def _do(self, run: Run) -> report.Json | None:
        outcome, answer = self.outcome, None
        if not (run.checks and outcome and outcome.inference and outcome.task == run.task):
            outcome, answer = await self._infer(run)
        if run.checks and outcome.inference:
            run.is_checking, self.latest, self._had_result = True, outcome, True
            self._changed()
            outcome = await self._check(run, outcome, outcome.inference)
        self._had_result |= outcome.inference is not None
        self.active, self.latest, run.outcome = None, outcome, outcome
        self._changed()
        return answer

    async def _infer(self, run: Run) -> tuple[Outcome, report.Json | None]:
        snapshot, task = run.snapshot, run.task
        if snapshot.errors:
            return Outcome(snapshot, task, None, problem="The model has errors."), None
        # The first call walks the whole model, which the first hover should not wait for.
        self._tasks.start(self._tasks.compute(snapshot.analysis.support_at, 0))
        job = messages.Run(snapshot.model(task), run.reports and not run.checks)
        reply = await self._pool.submit(job, partial(self._advance, run))
        if isinstance(reply, Failure):
            run.crashed = True
            return Outcome(snapshot, task, None, (_refusal(reply),), problem=reply.message), None
        inference, findings, seconds, has_sites, conditions, starts, answer = reply
        findings = tuple(for_editors(snapshot, found) for found in findings)
        problem = None if inference else _first_error(findings)
        outcome = Outcome(
            snapshot, task, inference, findings, seconds, problem, has_sites, conditions, starts
        )
        return outcome, answer

    async def _check(self, run: Run, outcome: Outcome, fitted: Inference) -> Outcome:
        """The outcome keeps its inference, whatever becomes of the check."""
        job = messages.Check(outcome.snapshot.model(run.task), fitted._replace(sites=()))
        reply = await self._pool.submit(job, partial(self._advance, run))
        if isinstance(reply, Failure):
            reply = messages.Checked(None, (_refusal(reply),))
        self._checks = reply.assessment is not None  # or each edit would bring the refusal again
        earlier = (found for found in outcome.findings if found.severity != "error")
        return replace(
            outcome,
            assessment=reply.assessment,
            findings=tuple(dict.fromkeys((*earlier, *reply.diagnostics))),
            problem=None if reply.assessment else _first_error(reply.diagnostics),
        )

    def _advance(self, run: Run, progress: messages.Progress) -> None:
        is_news = progress.effective_draws != run.effective_draws
        run.advance(progress)
        if is_news:
            self._changed()

    async def estimated(self, patience: float) -> None:
        """Wait for the estimate, but no longer than so many seconds."""
        await wait_for(self._estimating, patience)

    async def caught_up(self, patience: float) -> None:
        """Wait for the rerun that the last edit is about to bring, if it is a quick one."""
        if self._tried is not None and self.outcome is None:
            await self.estimated(patience)
            if self.active and self.estimate and self.estimate.seconds < QUICK_SECONDS:
                await wait_for(self.active.work, patience)

    async def ask(self, outcome: Outcome, queries: Sequence[Query | Variant]) -> None:
        """Add the answers to `outcome.answers`. Cancelling this call stops the work."""
        model = outcome.snapshot.model(outcome.task)
        allowance = max(_QUESTION_SECONDS, _QUESTION_FACTOR * outcome.seconds)
        options = model.options._replace(time_limit=min(model.options.time_limit, allowance))
        for query in queries:
            if query not in outcome.answers:
                job = messages.Question(model._replace(options=options), query)
                reply = await self._pool.submit(job)
                if isinstance(reply, Failure):
                    reply = Answer(problem=reply.message)
                outcome.answers[query] = reply

    async def ask_briefly(self, outcome: Outcome, queries: list[Query], patience: float) -> None:
        """As `ask`, but what is not ready in time goes on until something else is asked so."""
        if all(query in outcome.answers for query in queries):
            return
        if self._asking is None or self._asking[0] != queries or self._asking[1].done():
            if self._asking:
                self._asking[1].cancel()
            self._asking = queries, self._tasks.start(self.ask(outcome, queries))
        await wait_for(self._asking[1], patience)

    @property
    def task(self) -> Task:
        """What a rerun would do, and what the estimate is of."""
        snapshot = self._snapshot
        if snapshot is None or not snapshot.parameters:
            return "run"
        return "fit" if snapshot.needs_fit else self._asked

    @property
    def estimate(self) -> Estimate | None:
        return self._estimated[1].estimate if self._estimated else None

    @property
    def largest_part(self) -> Cost | None:
        return self._estimated[1].largest_part if self._estimated else None

    @property
    def is_estimating(self) -> bool:
        return self._estimating is not None and self._estimated is None

    @property
    def outcome(self) -> Outcome | None:
        """The latest one, if it is of the model as it now stands."""
        latest, snapshot = self.latest, self._snapshot
        if latest and snapshot and latest.snapshot.identity is snapshot.identity:
            return latest
        return None

    @property
    def result(self) -> Result | None:
        outcome = self.outcome
        if outcome is None or outcome.inference is None or self._snapshot is None:
            return None
        return Result(outcome, outcome.inference, self._snapshot)

    @property
    def state(self) -> State:
        if self.active:
            return "running"
        if self.outcome:
            return "done" if self.outcome.inference else "failed"
        return "stale" if self._had_result else "idle"

    def findings(self) -> list[Diagnostic]:
        """What the engine has to say about the model as it now stands."""
        if self._snapshot is None:
            return []
        outcome = self.outcome
        found = outcome.snapshot.moved(outcome.findings, self._snapshot) if outcome else []
        if self._estimated:
            basis, (_, diagnostics, _) = self._estimated
            codes = {each.code for each in found}
            found += basis.moved((d for d in diagnostics if d.code not in codes), self._snapshot)
        return found
