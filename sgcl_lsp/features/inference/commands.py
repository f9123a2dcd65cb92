"""The commands that start and stop a run or a fit."""

import asyncio

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcInvalidParams

from sgcl.presentation import report
from sgcl_lsp.runtime.tasks import wait_for
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot, Task
from sgcl_lsp.workspace.wording import TITLES

_STARTS: dict[Task, str] = {"run": "sgcl.runInference", "fit": "sgcl.fit"}
_TASKS = {command: task for task, command in _STARTS.items()}
_CANCEL = "sgcl.cancelInference"

_PATIENCE = 2.0  # seconds, for the client to say what its settings have changed to


def starters(snapshot: Snapshot) -> list[lsp.Command]:
    """Those that suit the model, the likeliest first."""
    tasks: list[Task] = ["run", "fit"] if snapshot.parameters else ["run"]
    if snapshot.needs_fit:
        tasks.reverse()
    return [starter(task, snapshot) for task in tasks]


def starter(task: Task, snapshot: Snapshot) -> lsp.Command:
    return lsp.Command(TITLES[task], _STARTS[task], arguments=[snapshot.uri])


def canceller(snapshot: Snapshot) -> lsp.Command:
    return lsp.Command("Cancel the run", _CANCEL, arguments=[snapshot.uri])


def register(server: Server) -> None:
    server.commands += (*_TASKS, _CANCEL)

    @server.handles(lsp.WORKSPACE_EXECUTE_COMMAND)
    async def execute(params: lsp.ExecuteCommandParams) -> object:
        if params.command not in server.commands:
            raise JsonRpcInvalidParams(f"There is no command {params.command}.")
        match params.arguments:
            case [str(uri)] | [str(uri), {}] if document := server.document(uri):
                if params.command in _TASKS:
                    reports = dict(*params.arguments[1:]).get("report") is not False
                    return await _run(server, document, _TASKS[params.command], reports)
                document.cancellations += 1
                document.runs.cancel_on_request()
                return None
        raise JsonRpcInvalidParams(f"{params.command} takes the URI of one open document.")


async def _run(server: Server, document: Document, task: Task, reports: bool) -> report.Json | None:
    cancellations = document.cancellations
    await wait_for(server.fetching_settings, _PATIENCE)
    await document.notice_saved_data()
    await document.checked()
    snapshot = document.snapshot
    if snapshot is None or document.cancellations != cancellations:
        return None
    run = document.runs.start(task, reports=reports)
    run.waiting += 1
    try:
        await asyncio.wait([run.work])
    finally:
        run.waiting -= 1
        if not run.waiting:  # it is still going only if this request was cancelled
            document.runs.cancel(run)
    if run.work.cancelled() or not reports:
        return None
    answer = run.work.result()
    if answer is not None and run.snapshot.text is snapshot.text:
        return answer
    assert run.outcome is not None
    return await server.tasks.compute(run.outcome.to_json, snapshot)
