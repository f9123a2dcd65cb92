"""The commands that start and stop a run."""

import asyncio

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcInvalidParams

from sgcl.presentation import report
from sgcl_lsp.runtime.tasks import wait_for
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server

RUN = "sgcl.runInference"
CANCEL = "sgcl.cancelInference"

_PATIENCE = 2.0  # seconds, for the client to say what its settings have changed to


def run_command(uri: str) -> lsp.Command:
    return lsp.Command("Run exact inference", RUN, arguments=[uri])


def register(server: Server) -> None:
    server.command(RUN)(_run)
    server.command(CANCEL)(_cancel)

    @server.feature(lsp.WORKSPACE_EXECUTE_COMMAND)
    async def execute(params: lsp.ExecuteCommandParams) -> object:
        command = server.protocol.fm.commands.get(params.command)
        if command is None:
            raise JsonRpcInvalidParams(f"There is no command {params.command}.")
        match params.arguments:
            case [str(uri)] if uri in server.documents:
                return await command(server.documents[uri])
        raise JsonRpcInvalidParams(f"{params.command} takes the URI of one open document.")


async def _run(ls: Server, document: Document) -> report.Json | None:
    cancellations = document.cancellations
    await wait_for(ls.fetching_settings, _PATIENCE)
    await document.notice_saved_data()
    await document.checked()
    if document.snapshot is None or document.cancellations != cancellations:
        return None
    run = document.runs.start(requested=True)
    try:
        await asyncio.wait([run.task])
    finally:
        document.runs.cancel(run)  # it is still going only if this request was cancelled
    return None if run.task.cancelled() else run.task.result()


async def _cancel(document: Document) -> None:
    document.cancellations += 1
    document.runs.cancel()
