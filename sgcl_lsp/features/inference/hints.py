"""Inlay hints: the posterior at the end of each site."""

from lsprotocol import types as lsp

from sgcl.presentation import figures
from sgcl.syntax import tree
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.result import Result, summary
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot

_PATIENCE = 2.0


def register(server: Server) -> None:
    async def hints(
        document: Document, snapshot: Snapshot, params: lsp.InlayHintParams
    ) -> list[lsp.InlayHint]:
        if not server.client.refreshes_hints:  # it will not ask again when the rerun ends
            await document.runs.caught_up(_PATIENCE)
        result = server.view(document, snapshot).result
        return await server.tasks.compute(_hints, result, params.range) if result else []

    def refresh(document: Document, snapshot: Snapshot) -> None:
        result = document.runs.result
        if document.is_news("hints", result and result.outcome) and server.client.refreshes_hints:
            server.workspace_inlay_hint_refresh(None)

    server.on_document(lsp.TEXT_DOCUMENT_INLAY_HINT, hints)
    server.observers.append(refresh)


def _hints(result: Result, span: lsp.Range) -> list[lsp.InlayHint]:
    text, places = result.snapshot.text, result.snapshot.places
    first, last = text.span(span)
    labels = [
        (place.end, label)
        for place in places
        if first <= place.end <= last and (label := _label(result, place))
    ]
    body = result.snapshot.source.body
    if body.statements and not any(isinstance(each, tree.Return) for each in body.statements):
        end = body.offsets[-1] + body.statements[-1].length
        if first <= end <= last:
            labels.append((end, _evidence(result)))
    return [lsp.InlayHint(text.position(end), label, padding_left=True) for end, label in labels]


def _label(result: Result, place: Place) -> str | None:
    if isinstance(place.node, tree.Return):
        return f"{figures.mean_and_spread(result.inference.posteriors[0])} · {_evidence(result)}"
    sites = result.sites(place)
    if not sites:
        return None
    return summary(sites[-1]) + (" (last pass)" if sites[-1].origin.passes else "")


def _evidence(result: Result) -> str:
    return f"log evidence {figures.show(result.inference.log_total, places=True)}"
