"""Offers the starting models: by the request `sgcl/startingModels`, and as code actions."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams

from sgcl.common.diagnostics import Edit
from sgcl.common.printable import printable
from sgcl.files import FileError
from sgcl.presentation.report import Json
from sgcl_lsp.features.starting.designs import Design, starting_models
from sgcl_lsp.protocol.uris import path_of, uri_of
from sgcl_lsp.workspace.data_files import is_data_file
from sgcl_lsp.workspace.server import Server, View

_SOURCE = lsp.CodeActionKind.Source
_MOST_TABLES = 5  # the most recently saved ones in an empty model's folder
_LARGEST_UNASKED = 2 << 20  # bytes; editors ask for code actions at every move of the cursor


def register(server: Server) -> None:
    @server.handles("sgcl/startingModels")
    async def offer(params: Any) -> list[Json]:
        match params:
            case {"uri": str(uri)} if path := path_of(uri):
                try:
                    return await server.tasks.compute(_offers, path)
                except FileError as error:
                    raise JsonRpcException(str(error), lsp.LSPErrorCodes.RequestFailed) from None
        raise JsonRpcInvalidParams("sgcl/startingModels takes the `uri` of a data file.")


def _offers(path: Path) -> list[Json]:
    return [
        {
            "title": design.title,
            "needs": design.needs,
            "text": text,
            "uri": uri_of(_free_name(path, design)),
        }
        for design, text in starting_models(path, path.name).items()
    ]


def _free_name(table: Path, design: Design) -> Path:
    stem = f"{table.name.partition('.')[0]}-{design.title.lower().replace(' ', '-')}"
    names = (f"{stem}{f'-{number}' * (number > 1)}.sgcl" for number in count(1))
    return next(path for name in names if not os.path.lexists(path := table.with_name(name)))


def _suitable(path: Path, written: str) -> Iterator[tuple[str, Design, str]]:
    with suppress(FileError):
        for design, text in starting_models(path, written).items():
            if text is not None:
                yield f"New model from {printable(path.name)}: {design.title.lower()}", design, text


def actions_in_model(view: View) -> Iterator[lsp.CodeAction]:
    """In a model that is empty, or that only reads one file."""
    snapshot = view.snapshot
    end, uses, places = len(snapshot.text.string), snapshot.file_uses, snapshot.places
    if len(places) == len(uses) == 1 and len(uses[0].call.arguments) == 1:
        tables, span = [(Path(uses[0].path), uses[0].written)], uses[0].statement
    elif not places:
        tables, span = [(path, path.name) for path in _tables_in(snapshot.folder)], (end, end)
    else:
        return
    lead = "\n" * (snapshot.text.position(span[0]).character > 0)
    for table in tables:
        for title, _, text in _suitable(*table):
            yield lsp.CodeAction(
                title, _SOURCE, edit=view.workspace_edit([Edit(*span, lead + text)])
            )


def _tables_in(folder: Path) -> list[Path]:
    found = []
    with suppress(OSError):
        for path in folder.iterdir():
            if is_data_file(path.name) and printable(path.name) == path.name:
                with suppress(OSError):
                    if (status := path.stat()).st_size <= _LARGEST_UNASKED:
                        found.append((-status.st_mtime, path))
    return [path for _, path in sorted(found)[:_MOST_TABLES]]


def actions_in_table(path: Path) -> list[lsp.CodeAction]:
    """Each creates a model beside the data file."""
    actions, start = [], lsp.Position(0, 0)
    for title, design, text in _suitable(path, path.name):
        uri = uri_of(_free_name(path, design))
        written = lsp.TextDocumentEdit(
            lsp.OptionalVersionedTextDocumentIdentifier(uri),
            [lsp.TextEdit(lsp.Range(start, start), text)],
        )
        edit = lsp.WorkspaceEdit(document_changes=[lsp.CreateFile(uri), written])
        actions.append(lsp.CodeAction(title, _SOURCE, edit=edit))
    return actions
