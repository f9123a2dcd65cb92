"""The outline: each name that the model declares or sets, where it first appears."""

from lsprotocol import types as lsp

from sgcl.analysis import names
from sgcl_lsp.features.editing.descriptions import detail
from sgcl_lsp.workspace.server import Server, View

_KINDS = {
    "variable": lsp.SymbolKind.Variable,
    "const": lsp.SymbolKind.Constant,
    "param": lsp.SymbolKind.TypeParameter,
    "def": lsp.SymbolKind.Function,
    "data": lsp.SymbolKind.Array,
}


def register(server: Server) -> None:
    server.on_view(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL, _symbols)


def _symbols(
    view: View, params: lsp.DocumentSymbolParams
) -> list[lsp.DocumentSymbol] | list[lsp.SymbolInformation]:
    snapshot, text = view.snapshot, view.snapshot.text
    firsts: dict[object, names.Occurrence] = {}
    for name in snapshot.occurrences:
        if name.sets and name.kind in _KINDS:
            firsts.setdefault((name.name, name.declaration), name)
    kinds = {
        name: kind if kind in view.client.symbol_kinds else lsp.SymbolKind.Variable
        for name, kind in _KINDS.items()
    }
    if not view.client.nested_symbols:
        return [
            lsp.SymbolInformation(
                lsp.Location(snapshot.uri, text.range(*name.statement)),
                name.name,
                kinds[name.kind],
            )
            for name in firsts.values()
        ]
    return [
        lsp.DocumentSymbol(
            name.name,
            kinds[name.kind],
            text.range(*name.statement),
            text.range(name.start, name.end),
            detail(snapshot, name),
        )
        for name in firsts.values()
    ]
