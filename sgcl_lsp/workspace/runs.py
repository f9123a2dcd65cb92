"""One document's estimates, runs and follow-up questions, all done by workers."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from sgcl.common.diagnostics import Diagnostic
from sgcl.presentation import report
from sgcl.results import Estimate, InferenceError
from sgcl.running import pipeline
from sgcl_lsp.runtime.tasks import Tasks, wait_for
from sgcl_lsp.worker import messages
from sgcl_lsp.worker.messages import Answer, Estimated, Failure, Query
from sgcl_lsp.worker.pool import Pool
from sgcl_lsp.workspace.result import Outcome, Result
from sgcl_lsp.workspace.snapshot import Snapshot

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
    requested: bool  # by the user, not by an edit or a save
    share: float = 0.0
    outcome: Outcome | None = None
    crashed: bool = False
    task: asyncio.Task[report.Json] = field(init=False)

    def advance(self, share: float) -> None:
        self.share = share


class Runs:
    def __init__(self, pool: Pool, tasks: Tasks, changed: Callable[[], None]) -> None:
        self._pool = pool
        self._tasks = tasks
        self._changed = changed
        self._snapshot: Snapshot | None = None
        self._estimated: tuple[Snapshot, Estimated] | None = None
        self._estimating: asyncio.Task[None] | None = None
        self._asking: tuple[Sequence[Query], asyncio.Task[None]] | None = None
        self._tried: object = None  # the identity that was last run, or cancelled
        self._had_result = False
        self.active: Run | None = None
        self.latest: Outcome | None = None  # kept when it is stale, since an undo revives it

    def follow(self, snapshot: Snapshot) -> None:
        """Take in the newest snapshot: stop what it makes pointless, and start what it needs."""
        previous, self._snapshot = self._snapshot, snapshot
        if previous is None or previous.identity is not snapshot.identity:
            self.stop()
            if not snapshot.errors:
                self._estimating = self._tasks.start(self._estimate(snapshot))
        else:
            self._run_if_due()

    def stop(self) -> None:
        self.cancel()
        for task in (self._estimating, self._asking and self._asking[1]):
            if task:
                task.cancel()
        self._estimated = self._estimating = self._asking = None

    async def _estimate(self, snapshot: Snapshot) -> None:
        pause = len(snapshot.text.string) * _PAUSE_PER_CHARACTER
        await asyncio.sleep(min(pause, _LONGEST_PAUSE))
        reply = await self._pool.submit(messages.Estimation(snapshot.model))
        self._estimated = snapshot, Estimated(None, ()) if isinstance(reply, Failure) else reply
        self._run_if_due()
        self._changed()

    def _run_if_due(self) -> None:
        snapshot, estimate = self._snapshot, self.estimate
        if snapshot is None or estimate is None or self.outcome or self._tried is snapshot.identity:
            return
        mode = snapshot.settings.auto_run
        quick = estimate.seconds < QUICK_SECONDS
        if mode == "always" or (mode == "afterRun" and self._tried is not None and quick):
            self.start(requested=False)

    def start(self, *, requested: bool) -> Run:
        """Run the newest snapshot, unless a run of that very text is going on."""
        snapshot, run = self._snapshot, self.active
        assert snapshot is not None
        if run is not None and run.snapshot.text is snapshot.text:
            run.requested |= requested
            return run
        self.cancel()
        self._tried = snapshot.identity
        self.active = run = Run(snapshot, requested)
        run.task = self._tasks.start(self._infer(run))
        self._changed()
        return run

    def cancel(self, only: Run | None = None) -> None:
        run = self.active
        if run is not None and only in (None, run):
            self.active = None
            run.task.cancel()
            self._changed()

    async def _infer(self, run: Run) -> report.Json:
        snapshot = run.snapshot
        if snapshot.errors:
            run.outcome = Outcome(snapshot, None, problem="The model has errors.")
            answer = await self._tasks.compute(_refusal, snapshot, None)
        else:
            reply = await self._pool.submit(messages.Run(snapshot.model), run.advance)
            if isinstance(reply, Failure):
                run.crashed = True
                run.outcome = Outcome(snapshot, None, problem=reply.message)
                answer = await self._tasks.compute(_refusal, snapshot, reply)
            else:
                (inference, findings, seconds), answer = reply
                errors = (found.message for found in findings if found.severity == "error")
                problem = None if inference else next(errors, "A data file has changed.")
                run.outcome = Outcome(snapshot, inference, findings, seconds, problem)
        self._had_result |= run.outcome.inference is not None
        self.active, self.latest = None, run.outcome
        self._changed()
        return answer

    async def estimated(self, patience: float) -> None:
        """Wait for the estimate, but no longer than so many seconds."""
        await wait_for(self._estimating, patience)

    async def caught_up(self, patience: float) -> None:
        """Wait for the rerun that the last edit is about to bring, if it is a quick one."""
        if self._tried is not None and self.outcome is None:
            await self.estimated(patience)
            if self.active and self.estimate and self.estimate.seconds < QUICK_SECONDS:
                await wait_for(self.active.task, patience)

    async def ask(self, outcome: Outcome, queries: Sequence[Query]) -> None:
        """Add the answers to `outcome.answers`. Cancelling this call stops the work."""
        model = outcome.snapshot.model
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
    def estimate(self) -> Estimate | None:
        return self._estimated[1].estimate if self._estimated else None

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
            basis, (_, diagnostics) = self._estimated
            codes = {each.code for each in found}
            found += basis.moved((d for d in diagnostics if d.code not in codes), self._snapshot)
        return found


def _refusal(snapshot: Snapshot, failure: Failure | None) -> report.Json:
    error = failure and InferenceError("limit-exceeded", failure.message)
    options = snapshot.settings.options
    return report.to_json(
        pipeline.assemble(snapshot.text.string, snapshot.analysis, options, error)
    )
