"""Tells the user how far a run is, and how it ended."""

import asyncio
from collections.abc import Callable
from functools import partial
from itertools import count

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from sgcl.presentation import figures
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.runs import Run
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot

_INTERVAL = 0.1
_QUIET_SECONDS = 0.5  # a run that an edit started shows no progress before this


def register(server: Server) -> None:
    numbers = count(1)
    cancellers: dict[lsp.ProgressToken, Callable[[], None]] = {}

    async def show(document: Document, run: Run) -> None:
        if not run.requested:
            await asyncio.wait([run.task], timeout=_QUIET_SECONDS)
        if run.task.done():
            return
        token = f"sgcl-run-{next(numbers)}"
        cancellers[token] = partial(document.runs.cancel, run)
        try:
            await _report(server, token, run)
        finally:
            del cancellers[token]

    def watch(document: Document, snapshot: Snapshot) -> None:
        run = document.runs.active
        if document.is_news("run", run) and run:
            run.task.add_done_callback(lambda _: _announce(server, run))
            if server.client.progress:
                server.tasks.start(show(document, run))

    @server.feature(lsp.WINDOW_WORK_DONE_PROGRESS_CANCEL)
    def cancel(params: lsp.WorkDoneProgressCancelParams) -> None:
        if params.token in cancellers:
            cancellers[params.token]()

    server.observers.append(watch)


async def _report(server: Server, token: str, run: Run) -> None:
    """This is never cancelled: a token that the client has made always gets its end."""
    try:
        await server.window_work_done_progress_create_async(lsp.WorkDoneProgressCreateParams(token))
    except JsonRpcException:
        return
    shown = 0
    begin = lsp.WorkDoneProgressBegin("Exact inference", cancellable=True, percentage=shown)
    server.progress(lsp.ProgressParams(token, begin))
    while not run.task.done():
        if (percentage := min(int(100 * run.share), 100)) > shown:
            shown = percentage
            server.progress(lsp.ProgressParams(token, lsp.WorkDoneProgressReport(percentage=shown)))
        await asyncio.wait([run.task], timeout=_INTERVAL)
    server.progress(lsp.ProgressParams(token, lsp.WorkDoneProgressEnd()))


def _announce(server: Server, run: Run) -> None:
    outcome = run.outcome
    if outcome is None or run.task.cancelled():
        return
    if outcome.problem and (run.requested or run.crashed):
        server.show(lsp.MessageType.Error, f"No result. {outcome.problem}")
    elif outcome.inference and run.requested and not server.client.refreshes_hints:
        # Such an editor would show nothing until it next asks for hints, if it ever does.
        parts = [
            f"{posterior.variable}: {figures.mean_and_spread(posterior)}"
            for posterior in outcome.inference.posteriors[:3]
        ]
        parts.append(f"log evidence {figures.show(outcome.inference.log_total, places=True)}")
        server.show(lsp.MessageType.Info, ", ".join(parts))
