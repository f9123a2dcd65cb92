"""The checker's and the engine's diagnostics, each with a link to its explanation."""

from lsprotocol import types as lsp

from sgcl.common.diagnostics import Diagnostic
from sgcl.common.manual import diagnostics_page
from sgcl_lsp.protocol.client import Client
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot

_MOST = 1000  # VS Code shows no more for one file, and converting them holds up the event loop
_SEVERITIES = {
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
    "information": lsp.DiagnosticSeverity.Information,
    "hint": lsp.DiagnosticSeverity.Hint,
}


def register(server: Server) -> None:
    def publish(document: Document, snapshot: Snapshot) -> None:
        found = [*snapshot.analysis.diagnostics, *document.runs.findings()]
        if document.is_news("diagnostics", (snapshot.version, snapshot.stamps, found)):
            gravest = sorted(found, key=lambda each: _SEVERITIES[each.severity])[:_MOST]
            gravest.sort(key=lambda each: each.start)
            converted = [convert(each, snapshot, server.client) for each in gravest]
            server.text_document_publish_diagnostics(
                lsp.PublishDiagnosticsParams(snapshot.uri, converted, snapshot.version)
            )

    server.observers.append(publish)


def convert(found: Diagnostic, snapshot: Snapshot, client: Client) -> lsp.Diagnostic:
    text = snapshot.text
    diagnostic = lsp.Diagnostic(
        text.range(found.start, found.end),
        found.message,
        _SEVERITIES[found.severity],
        found.code,
        source="sgcl",
    )
    if client.code_descriptions:
        section = f"{diagnostics_page().as_uri()}#{found.code}"
        diagnostic.code_description = lsp.CodeDescription(section)
    if client.greys_out and found.code == "unused-variable":
        diagnostic.tags = [lsp.DiagnosticTag.Unnecessary]
    if client.related_information and found.related:
        diagnostic.related_information = [
            lsp.DiagnosticRelatedInformation(
                lsp.Location(snapshot.uri, text.range(start, end)), message
            )
            for message, start, end in found.related
        ]
    return diagnostic
