"""Go to definition, references and highlights."""

from collections.abc import Iterable

from lsprotocol import types as lsp

from sgcl.analysis import names
from sgcl_lsp.workspace.server import Server, View

_KINDS = ("variable", "const", "data", "loop")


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
    return _locations(view, names.definitions(view.snapshot.source, name) if name else ())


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
