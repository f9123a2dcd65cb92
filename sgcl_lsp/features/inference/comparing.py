"""The command that fits several models, open or not, and compares them by their AIC."""

import asyncio
import os
from collections.abc import Sequence
from contextlib import suppress

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams

from sgcl.common.diagnostics import Diagnostic
from sgcl.common.printable import printable
from sgcl.files import FileError, read_model
from sgcl.presentation.checks import comparison_json
from sgcl.presentation.report import Json
from sgcl.running.comparing import Comparison, Entrant, table_of
from sgcl_lsp.features.inference.progress import show_progress
from sgcl_lsp.protocol.uris import identify, name_of, path_of, uri_of
from sgcl_lsp.worker.messages import Entered, Entry, Failure, Model
from sgcl_lsp.workspace.server import Server, View

COMMAND = "sgcl.compare"


def comparer(server: Server, view: View) -> lsp.Command | None:
    """For the open models with parameters that read a data file of this one."""
    own, others = view.snapshot, [each.snapshot for each in [*server.documents.values()]]
    alike = [
        other.uri
        for other in others
        if other and other.uri != own.uri and other.parameters and own.stamps.keys() & other.stamps
    ]
    if not alike or not own.parameters:
        return None
    return lsp.Command("Compare with the other open models", COMMAND, arguments=[own.uri, *alike])


async def compare(server: Server, arguments: Sequence[object]) -> Json | None:
    given = arguments[0] if len(arguments) == 1 and isinstance(arguments[0], list) else arguments
    uris = [*{identify(each): each for each in given if isinstance(each, str)}.values()]
    if len(uris) < 2 or not all(isinstance(each, str) for each in given):
        raise JsonRpcInvalidParams(f"{COMMAND} takes the URIs of two or more models.")
    models = [await _model(server, uri) for uri in uris]
    finished: list[str] = []

    async def enter(model: Model, name: str) -> Entered:
        try:
            reply = await server.pool.submit(Entry(model, name))
        finally:
            if server.document(model.uri) is None:
                server.pool.forget(model.uri)
        finished.append(name)
        if isinstance(reply, Failure):
            refusal = Diagnostic("limit-exceeded", "error", reply.message, 0, 0)
            return Entered(Entrant(name, model.text, (refusal,)), ())
        return reply

    async def enter_all() -> list[Entered]:
        return await asyncio.gather(*map(enter, models, _names(uris)))

    def describe() -> tuple[str, float]:
        return f"{len(finished)} of {len(models)} fitted", len(finished) / len(models)

    work = server.tasks.start(enter_all())
    try:
        await show_progress(server, "Comparing models", work, describe, work.cancel)
    finally:
        work.cancel()
    if work.cancelled():
        server.show(lsp.MessageType.Info, "The comparison was cancelled.")
        return None
    entered = work.result()
    comparison = table_of([each.entrant for each in entered])
    if not server.client.status_notifications:  # a client that takes them shows the table itself
        _announce(server, comparison)
    files = dict.fromkeys(path for each in entered for path in each.data_files)
    return comparison_json(comparison) | {"dataFiles": [*map(uri_of, files)]}


async def _model(server: Server, uri: str) -> Model:
    """With its unsaved edits, if it is open."""
    while document := server.document(uri):
        await document.notice_saved_data()
        if snapshot := await document.checked():
            return snapshot.model("fit")
    path, settings = path_of(uri), server.settings
    try:
        if path is None:
            raise FileError(f"{name_of(uri)} is not open, and is no file.")
        text = (await server.tasks.compute(read_model, path)).text
    except FileError as error:
        raise JsonRpcException(str(error), lsp.LSPErrorCodes.RequestFailed) from None
    options = settings.options(fit=True)
    return Model(uri, text, path.parent, None, settings.unroll, options, settings.strict)


def _names(uris: list[str]) -> list[str]:
    """With their folders, where the files' own names do not tell them apart."""
    names, paths = [*map(name_of, uris)], [*filter(None, map(path_of, uris))]
    if len(set(names)) < len(names) == len(paths):
        with suppress(ValueError):  # they are on different drives
            shared = os.path.commonpath(paths)
            return [printable(os.path.relpath(path, shared)) for path in paths]
    return names


def _announce(server: Server, comparison: Comparison) -> None:
    for entrant in comparison.entrants:
        for found in entrant.diagnostics:
            if found.severity == "error":
                server.show(lsp.MessageType.Error, f"{entrant.name}: {found.message}")
                return
    rows = [
        f"{each.file}: AIC {each.aic:.2f}, weight {each.weight:.3f}"
        + " (not converged)" * (not each.converged)
        for each in sorted(comparison.models, key=lambda each: each.aic)
    ]
    server.show(lsp.MessageType.Info, "; ".join(rows))
