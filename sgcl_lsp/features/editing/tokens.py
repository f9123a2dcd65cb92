"""Semantic tokens. They cover the whole language, for editors that have no grammar for it."""

from collections.abc import Iterator
from itertools import pairwise

from lsprotocol import types as lsp

from sgcl.analysis.names import Occurrence
from sgcl.syntax import Token, tokenize
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server, View, overtaken
from sgcl_lsp.workspace.snapshot import Snapshot

_TYPES = [
    *("keyword", "variable", "function", "number", "string", "comment", "operator"),
    *("parameter", "property"),
]
_MODIFIERS = ["count", "real", "readonly"]
_BITS = {modifier: 1 << bit for bit, modifier in enumerate(_MODIFIERS)}
_PLACES_AT_ONCE = 100  # between two looks at whether the text has changed


def register(server: Server) -> None:
    def refresh(document: Document, snapshot: Snapshot) -> None:
        # After an edit the client asks by itself; a data file can change the colours too.
        saved = document.is_news("tokens", snapshot.stamps) and snapshot.stamps
        if saved and server.client.refreshes_tokens:
            server.prompt(lsp.WORKSPACE_SEMANTIC_TOKENS_REFRESH)

    legend = lsp.SemanticTokensLegend(_TYPES, _MODIFIERS)
    server.on_view(lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, _full, legend)
    server.on_view(lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, _range, legend)
    server.observers.append(refresh)


def _full(view: View, params: lsp.SemanticTokensParams) -> lsp.SemanticTokens:
    return _encode(view, 0, len(view.snapshot.text.string))


def _range(view: View, params: lsp.SemanticTokensRangeParams) -> lsp.SemanticTokens:
    return _encode(view, *view.snapshot.text.span(params.range))


def _encode(view: View, first: int, last: int) -> lsp.SemanticTokens:
    snapshot, text = view.snapshot, view.snapshot.text
    named = {name.start: name for name in snapshot.occurrences}
    data: list[int] = []
    previous_line = previous_column = 0
    for token in _tokens(view, first, last):
        kind, modifiers = _classify(snapshot, token, named.get(token.start))
        if kind not in _TYPES:
            continue
        for line, column, length in text.pieces(token.start, token.end):
            indent = column - previous_column if line == previous_line else column
            data += (line - previous_line, indent, length, _TYPES.index(kind), modifiers)
            previous_line, previous_column = line, column
    return lsp.SemanticTokens(data)


def _tokens(view: View, first: int, last: int) -> Iterator[Token]:
    string = view.snapshot.text.string
    starts = [place.start for place in view.snapshot.places[::_PLACES_AT_ONCE]]
    for start, end in pairwise([0, *starts, len(string)]):
        if view.is_outdated():
            raise overtaken()
        if start < last and end > first:
            tokens = tokenize(string, start, end)
            yield from (token for token in tokens if token.start < last and token.end > first)


def _classify(snapshot: Snapshot, token: Token, name: Occurrence | None) -> tuple[str, int]:
    if token.kind != "name" or name is None:
        return token.kind, 0
    if name.kind in ("distribution", "function", "def"):
        return "function", 0
    if name.kind == "missing":
        return "number", 0
    if name.kind == "column":
        return "property", 0
    if name.kind == "param":
        return "parameter", 0
    if name.kind == "variable" and name.name in snapshot.effects:
        return "variable", _BITS["real"]
    if name.kind != "variable":
        return "variable", _BITS["readonly"]
    support = snapshot.analysis.support_at(name.start)
    return "variable", 0 if support is None else _BITS["count" if support.integer else "real"]
