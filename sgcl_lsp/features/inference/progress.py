"""Tells the user how far a run is, and how it ended."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from sgcl.common.wording import counted
from sgcl_lsp.runtime.tasks import wait_for
from sgcl_lsp.workspace import wording
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.priors import MISSING_PRIOR, prior_fix
from sgcl_lsp.workspace.result import Outcome, Result
from sgcl_lsp.workspace.runs import Run
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot

_INTERVAL = 0.1
_QUIET_SECONDS = 0.5  # a run that an edit started shows no progress before this
_TITLES = {"run": "Exact inference", "fit": "Fitting parameters"}
_MOST_ANNOUNCED = 3

_numbers = count(1)


def register(server: Server) -> None:
    async def follow(document: Document, run: Run) -> None:
        def describe() -> tuple[str, float]:
            estimate, draws = document.runs.estimate, run.effective_draws
            detail = f", estimated {wording.describe_time(estimate)}" if estimate else ""
            if run.is_checking:
                detail = ", checking each observation"
            elif draws is not None:
                detail = f", {counted(int(draws), 'effective draw')} so far"
            return document.name + detail, run.share

        if not run.requested:
            await wait_for(run.work, _QUIET_SECONDS)
        title = "Checking the fit" if run.checks else _TITLES[run.task]
        cancel = partial(document.runs.cancel_on_request, run)
        await show_progress(server, title, run.work, describe, cancel)
        # Last, since the end of a progress wipes Helix's status line.
        if document.runs.cancelled is run and not server.client.status_notifications:
            server.show(lsp.MessageType.Info, wording.describe_cancelled(run))
        elif run.requested and run.outcome and _lacks_prior(run.outcome):
            await _offer_ways_out(server, document, run.outcome)
        else:
            _announce(server, run)

    def watch(document: Document, snapshot: Snapshot) -> None:
        run = document.runs.active
        if document.is_news("run", run) and run:
            server.tasks.start(follow(document, run))

    @server.handles(lsp.WINDOW_WORK_DONE_PROGRESS_CANCEL)
    def cancel(params: lsp.WorkDoneProgressCancelParams) -> None:
        if params.token in server.cancellers:
            server.cancellers[params.token]()

    server.observers.append(watch)


async def show_progress(
    server: Server,
    title: str,
    work: asyncio.Task[Any],
    describe: Callable[[], tuple[str, float]],
    cancel: Callable[[], object],
) -> None:
    """Wait for the work to end. `describe` gives a message, and the share that is done."""
    if server.client.progress and not work.done():
        # Shielded, since a token that the client has made must get its end.
        await asyncio.shield(server.tasks.start(_report(server, title, work, describe, cancel)))
    await asyncio.wait([work])


async def _report(
    server: Server,
    title: str,
    work: asyncio.Task[Any],
    describe: Callable[[], tuple[str, float]],
    cancel: Callable[[], object],
) -> None:
    def send(value: object) -> None:
        server.notify(lsp.PROGRESS, lsp.ProgressParams(token, value))

    def state() -> tuple[str, int]:
        message, share = describe()
        return message, min(int(100 * share), 100)

    token = f"sgcl-run-{next(_numbers)}"
    server.cancellers[token] = cancel
    with suppress(JsonRpcException):
        wanted = lsp.WorkDoneProgressCreateParams(token)
        await server.request(lsp.WINDOW_WORK_DONE_PROGRESS_CREATE, wanted)
        message, percentage = shown = state()
        send(
            lsp.WorkDoneProgressBegin(
                title, cancellable=True, message=message, percentage=percentage
            )
        )
        while not work.done():
            if state() != shown:
                message, percentage = shown = state()
                send(lsp.WorkDoneProgressReport(message=message, percentage=percentage))
            await wait_for(work, _INTERVAL)
        send(lsp.WorkDoneProgressEnd())
    del server.cancellers[token]


def _lacks_prior(outcome: Outcome) -> bool:
    return any(found.code == MISSING_PRIOR for found in outcome.findings)


async def _offer_ways_out(server: Server, document: Document, outcome: Outcome) -> None:
    fix = prior_fix(outcome.snapshot) if server.client.applies_edits else None
    titles = [wording.TITLES["fit"], *([fix.title] if fix else [])]
    chosen = await server.offer(lsp.MessageType.Error, f"No result. {outcome.problem}", titles)
    snapshot = await document.checked()
    if chosen is None or snapshot is None:
        return
    if chosen == wording.TITLES["fit"]:
        document.runs.start("fit")
    elif fix := prior_fix(snapshot):
        edit = server.view(document, snapshot).workspace_edit(fix.edits)
        server.prompt(lsp.WORKSPACE_APPLY_EDIT, lsp.ApplyWorkspaceEditParams(edit, fix.title))


def _announce(server: Server, run: Run) -> None:
    outcome = run.outcome
    if outcome is None or run.work.cancelled():
        return
    if outcome.problem and (run.requested or run.crashed):
        lead = "The fit could not be checked." if outcome.inference else "No result."
        server.show(lsp.MessageType.Error, f"{lead} {outcome.problem}")
    elif outcome.assessment and run.requested and not server.client.refreshes_hints:
        lines = sorted(outcome.assessment.lines, key=lambda line: line.misfit is None)
        line_of = outcome.snapshot.text.line_of
        verdicts = (
            f"Line {line_of(line.origin.start) + 1}: {wording.describe_check(line)}"
            for line in lines[:_MOST_ANNOUNCED]
        )
        server.show(lsp.MessageType.Info, ". ".join(verdicts))
    elif outcome.inference and run.requested and not server.client.refreshes_hints:
        # Such an editor may show nothing until it next asks for hints, if it ever does.
        result = Result(outcome, outcome.inference, outcome.snapshot)
        named = [*wording.parameter_items(result, outcome.snapshot.parameters)][:_MOST_ANNOUNCED]
        named += [*wording.returned_items(result)][:_MOST_ANNOUNCED]
        parts = [f"{name}: {label}" for name, label in named]
        parts.append(wording.describe_evidence(outcome.inference))
        server.show(lsp.MessageType.Info, ", ".join(parts))
