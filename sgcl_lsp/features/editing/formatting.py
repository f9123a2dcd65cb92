"""Formatting, as `sgcl fmt` does it."""

from lsprotocol import types as lsp

from sgcl.syntax.formatter import format_source
from sgcl_lsp.workspace.server import Server, View

_WIDEST_INDENT = 16


def register(server: Server) -> None:
    server.on_view(lsp.TEXT_DOCUMENT_FORMATTING, _edits)


def _edits(view: View, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit] | None:
    text, options = view.snapshot.text, params.options
    indent = " " * min(options.tab_size, _WIDEST_INDENT) if options.insert_spaces else "\t"
    formatted = format_source(text.string, indent)
    return None if formatted is None else text.changes_to(formatted)
