"""The checker's and the engine's diagnostics, each with a link to its explanation."""

from lsprotocol import types as lsp

from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.common.manual import diagnostics_page
from sgcl_lsp.protocol.client import Client
from sgcl_lsp.protocol.uris import uri_of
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
        notes = [note for annotate in server.annotators for note in annotate(document, snapshot)]
        if document.is_news("diagnostics", (snapshot.version, snapshot.stamps, found, notes)):
            gravest = sorted(found, key=lambda each: _SEVERITIES[each.severity])[:_MOST]
            gravest.sort(key=lambda each: each.start)
            converted = [convert(each, snapshot, server.client) for each in gravest]
            published = lsp.PublishDiagnosticsParams(
                snapshot.uri, converted + notes, snapshot.version
            )
            server.notify(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, published)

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
            lsp.DiagnosticRelatedInformation(_location(each, snapshot), each.message)
            for each in found.related
        ]
    return diagnostic


def _location(related: Related, snapshot: Snapshot) -> lsp.Location:
    if related.path is None:
        return lsp.Location(snapshot.uri, snapshot.text.range(related.start, related.end))
    row = lsp.Position((related.line or 1) - 1, 0)
    return lsp.Location(uri_of(related.path), lsp.Range(row, row))
