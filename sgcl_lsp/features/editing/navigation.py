"""Go to definition, references and highlights."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from lsprotocol import types as lsp

from sgcl.analysis import names
from sgcl.files import FileError, read_table
from sgcl.syntax import tree, walk
from sgcl_lsp.features.editing.columns import column_at
from sgcl_lsp.protocol.uris import uri_of
from sgcl_lsp.workspace.server import Server, View

_KINDS = ("variable", "const", "data", "loop", "param", "def", "argument", "label")


def register(server: Server) -> None:
    server.on_view(lsp.TEXT_DOCUMENT_DEFINITION, _definitions)
    server.on_view(lsp.TEXT_DOCUMENT_REFERENCES, _references)
    server.on_view(lsp.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT, _highlights)


def own_name_at(view: View, position: lsp.Position) -> names.Occurrence | None:
    """A name that the model's author chose."""
    name = names.occurrence_at(view.snapshot.source, view.snapshot.text.offset(position))
    return name if name and name.kind in _KINDS else None


def _uses(view: View, position: lsp.Position) -> list[names.Occurrence]:
    name = own_name_at(view, position)
    return names.references(view.snapshot.source, name) if name else []


def _locations(view: View, found: Iterable[names.Occurrence]) -> list[lsp.Location]:
    uri, text = view.snapshot.uri, view.snapshot.text
    return [lsp.Location(uri, text.range(name.start, name.end)) for name in found]


def _definitions(view: View, params: lsp.DefinitionParams) -> list[lsp.Location]:
    name = own_name_at(view, params.position)
    if name is None:
        return _in_data_file(view, view.snapshot.text.offset(params.position))
    return _locations(view, names.definitions(view.snapshot.source, name))


def _in_data_file(view: View, offset: int) -> list[lsp.Location]:
    """The heading of the column that is named there; elsewhere in a call of `csv`, the file."""
    column = column_at(view.snapshot, offset)
    if column and column.table.source and (heading := column.heading):
        return [_in_file(column.table.source.path, *heading[1:])]
    for (start, _), call, _, path in view.snapshot.file_uses:
        if call.start <= offset - start <= call.end and view.snapshot.stamps.get(path):
            parts = walk.subexpressions(call.arguments[1]) if call.arguments[1:] else ()
            keys = (part for part in parts if isinstance(part, tree.String | tree.Number))
            key = next((key.value for key in keys if key.start <= offset - start <= key.end), None)
            line, first, last = 1, 0, 0
            if key is not None:
                with suppress(FileError):
                    wanted = key if isinstance(key, str) else int(key)
                    table = read_table(Path(path), wanted, _marks(call))
                    line, first, last = table.columns[0].place
            return [_in_file(path, line, first, last)]
    return []


def _in_file(path: str, line: int, first: int, last: int) -> lsp.Location:
    span = lsp.Range(lsp.Position(line - 1, first), lsp.Position(line - 1, last))
    return lsp.Location(uri_of(path), span)


def _marks(call: tree.Call) -> list[str]:
    """The words in `missing = […]`, without which a column of numbers may be unreadable."""
    parts = (part for each in call.arguments[2:] for part in walk.subexpressions(each))
    return [part.value for part in parts if isinstance(part, tree.String)]


def _references(view: View, params: lsp.ReferenceParams) -> list[lsp.Location]:
    uses = _uses(view, params.position)
    if not params.context.include_declaration:
        declaration = next((name for name in uses if name.sets), None)
        uses = [name for name in uses if name is not declaration]
    return _locations(view, uses)


def _highlights(view: View, params: lsp.DocumentHighlightParams) -> list[lsp.DocumentHighlight]:
    kinds = lsp.DocumentHighlightKind
    return [
        lsp.DocumentHighlight(
            view.snapshot.text.range(name.start, name.end), kinds.Write if name.sets else kinds.Read
        )
        for name in _uses(view, params.position)
    ]
