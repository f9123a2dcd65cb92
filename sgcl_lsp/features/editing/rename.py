"""Renaming, refused where it would change the model."""

import unicodedata

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from sgcl.analysis import names
from sgcl.common.diagnostics import Edit, apply_edits
from sgcl.syntax import is_name, parse
from sgcl_lsp.features.editing.navigation import own_name_at
from sgcl_lsp.workspace.server import Server, View


def register(server: Server) -> None:
    server.on_view(lsp.TEXT_DOCUMENT_PREPARE_RENAME, _prepare)
    server.on_view(lsp.TEXT_DOCUMENT_RENAME, _rename)


def _prepare(view: View, params: lsp.PrepareRenameParams) -> lsp.Range | None:
    name = own_name_at(view, params.position)
    return view.snapshot.text.range(name.start, name.end) if name else None


def _rename(view: View, params: lsp.RenameParams) -> lsp.WorkspaceEdit | None:
    source, new = view.snapshot.source, unicodedata.normalize("NFC", params.new_name)
    name = own_name_at(view, params.position)
    if name is None:
        return None
    if not is_name(new):
        raise _refusal(f"`{new}` is a keyword or no name: use letters, digits and `_`.")
    edits = [Edit(use.start, use.end, new) for use in names.references(source, name)]
    renamed = parse(apply_edits(source.text, edits))
    if _bindings(names.occurrences(renamed)) != _bindings(names.occurrences(source)):
        raise _refusal(f"`{new}` already means something else here. Choose another name.")
    return view.workspace_edit(edits)


def _bindings(occurrences: list[names.Occurrence]) -> list[tuple[str, int]]:
    """For each occurrence, its kind and which earlier one is the same thing."""
    first: dict[object, int] = {}
    return [
        (name.kind, first.setdefault((name.kind, name.name, name.declaration), index))
        for index, name in enumerate(occurrences)
    ]


def _refusal(message: str) -> JsonRpcException:
    return JsonRpcException(message, lsp.LSPErrorCodes.RequestFailed)
