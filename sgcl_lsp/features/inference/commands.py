"""The commands that start and stop a run, a fit or its check."""

import asyncio

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcInvalidParams

from sgcl.presentation import report
from sgcl.syntax import tree
from sgcl_lsp.features.inference import comparing
from sgcl_lsp.runtime.tasks import wait_for
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot, Task
from sgcl_lsp.workspace.wording import CHECK_TITLE, TITLES

_STARTS: dict[Task, str] = {"run": "sgcl.runInference", "fit": "sgcl.fit"}
_TASKS = {command: task for task, command in _STARTS.items()}
_ASSESS = "sgcl.assess"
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


def checker(snapshot: Snapshot) -> lsp.Command | None:
    """For a model that observes something."""
    if not any(isinstance(place.node, tree.Observe) for place in snapshot.places):
        return None
    return lsp.Command(CHECK_TITLE, _ASSESS, arguments=[snapshot.uri])


def register(server: Server) -> None:
    server.commands += (*_TASKS, _ASSESS, _CANCEL, comparing.COMMAND)

    @server.handles(lsp.WORKSPACE_EXECUTE_COMMAND)
    async def execute(params: lsp.ExecuteCommandParams) -> object:
        if params.command not in server.commands:
            raise JsonRpcInvalidParams(f"There is no command {params.command}.")
        if params.command == comparing.COMMAND:
            await wait_for(server.fetching_settings, _PATIENCE)
            return await comparing.compare(server, params.arguments or ())
        match params.arguments:
            case [str(uri)] | [str(uri), {}] if document := server.document(uri):
                if params.command != _CANCEL:
                    reports = dict(*params.arguments[1:]).get("report") is not False
                    return await _run(server, document, params.command, reports)
                document.cancellations += 1
                document.runs.cancel_on_request()
                return None
        raise JsonRpcInvalidParams(f"{params.command} takes the URI of one open document.")


async def _run(
    server: Server, document: Document, command: str, reports: bool
) -> report.Json | None:
    cancellations = document.cancellations
    await wait_for(server.fetching_settings, _PATIENCE)
    await document.notice_saved_data()
    await document.checked()
    snapshot = document.snapshot
    if snapshot is None or document.cancellations != cancellations:
        return None
    task = _TASKS.get(command, "fit" if snapshot.parameters else "run")
    run = document.runs.start(task, reports=reports, checks=command == _ASSESS)
    run.waiting += 1
    try:
        await asyncio.wait([run.work])
    finally:
        run.waiting -= 1
        if not run.waiting:  # it is still going only if this request was cancelled
            document.runs.cancel(run)
    if run.work.cancelled() or not reports:
        return None
    answer, outcome = run.work.result(), run.outcome
    assert outcome is not None
    if answer is not None and outcome.snapshot.text is snapshot.text:
        return answer
    write = outcome.checks_to_json if run.checks else outcome.to_json
    return await server.tasks.compute(write, snapshot)
