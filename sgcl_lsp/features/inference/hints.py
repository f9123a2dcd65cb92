"""The results beside the lines: as inlay hints or, for editors that keep those too long, otherwise.

An editor with no `workspace/inlayHint/refresh` asks for hints only when it sees fit. Diagnostics
are the one thing that a server can always replace, so they carry the results or a warning.
"""

import asyncio
from dataclasses import dataclass, field
from itertools import groupby
from weakref import WeakKeyDictionary

from lsprotocol import types as lsp

from sgcl_lsp.features.inference.labels import labels
from sgcl_lsp.workspace import wording
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.result import Outcome, Result
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot

_PATIENCE = 2.0
_GRACE_SECONDS = 1.0  # for an editor to ask again by itself, before its hints are called old
_UNSAVED = " (out of date: unsaved data)"
_OLD = (
    "The hints from here on may be old: the results have changed, and the editor has not asked "
    "for them again. An edit to this line renews them."
)


@dataclass
class _Shown:
    """The hints that an editor holds."""

    # For each line at which an answer's hints began, the outcome that they were of.
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    timer: asyncio.TimerHandle | None = None  # runs while the editor may yet ask again


def register(server: Server) -> None:
    shown: WeakKeyDictionary[Document, _Shown] = WeakKeyDictionary()

    def caveat(snapshot: Snapshot) -> str:
        return _UNSAVED if server.unsaved_data(snapshot) else ""

    async def hints(
        document: Document, snapshot: Snapshot, params: lsp.InlayHintParams
    ) -> list[lsp.InlayHint]:
        await document.notice_saved_data()
        if not server.client.refreshes_hints:  # it will not ask again when the rerun ends
            await document.runs.caught_up(_PATIENCE)
        result = server.view(document, snapshot).result
        found = []
        if result and not snapshot.settings.hints_as_diagnostics:
            found = await server.tasks.compute(_hints, result, params.range, caveat(snapshot))
        if not server.client.refreshes_hints and document.snapshot is snapshot:
            held, first = shown.setdefault(document, _Shown()), params.range.start.line
            held.outcomes = {line: each for line, each in held.outcomes.items() if line < first}
            if result and found:
                held.outcomes[found[0].position.line] = result.outcome
            server.observe(document)
        return found

    def end_grace(document: Document) -> None:
        shown[document].timer = None
        server.observe(document)

    def refresh(document: Document, snapshot: Snapshot) -> None:
        result = document.runs.result
        inlaid = None if snapshot.settings.hints_as_diagnostics else result and result.outcome
        if not document.is_news("hints", inlaid and (inlaid, caveat(snapshot))):
            return
        if server.client.refreshes_hints:
            server.prompt(lsp.WORKSPACE_INLAY_HINT_REFRESH)
        elif held := shown.get(document):
            if held.timer:
                held.timer.cancel()
            held.timer = asyncio.get_running_loop().call_later(_GRACE_SECONDS, end_grace, document)

    def annotate(document: Document, snapshot: Snapshot) -> list[lsp.Diagnostic]:
        result, found = document.runs.result, []
        outcome = result and result.outcome
        held = shown.get(document)
        if held and not held.timer:
            old = [line for line, each in held.outcomes.items() if each is not outcome]
            if old:
                start = snapshot.text.offset(lsp.Position(min(old), 0))
                span = snapshot.text.line_span(snapshot.text.line_of(start))
                found.append(_note(snapshot, span, _OLD, lsp.DiagnosticSeverity.Warning))
        if result and not result.outcome.has_sites:
            _, start, end = snapshot.places[-1]
            severity = lsp.DiagnosticSeverity.Information
            found.append(_note(snapshot, (start, end), wording.HINTS_LEFT_OUT, severity))
        if result and snapshot.settings.hints_as_diagnostics:
            found += _as_diagnostics(result, caveat(snapshot))
        return found

    server.on_document(lsp.TEXT_DOCUMENT_INLAY_HINT, hints)
    server.observers.append(refresh)
    server.annotators.append(annotate)


def _hints(result: Result, span: lsp.Range, caveat: str) -> list[lsp.InlayHint]:
    text = result.snapshot.text
    return [
        lsp.InlayHint(text.position(end), label + caveat, padding_left=True)
        for end, label in labels(result, *text.span(span))
    ]


def _as_diagnostics(result: Result, caveat: str) -> list[lsp.Diagnostic]:
    """One for each line, since an editor may show no more."""
    snapshot, found = result.snapshot, []
    everything = labels(result, 0, len(snapshot.text.string))
    for _, on_line in groupby(everything, key=lambda each: snapshot.text.line_of(each[0])):
        ends, texts = zip(*on_line, strict=True)
        span = ends[-1] - 1, ends[-1]
        found.append(_note(snapshot, span, " | ".join(texts) + caveat, lsp.DiagnosticSeverity.Hint))
    return found


def _note(
    snapshot: Snapshot, span: tuple[int, int], message: str, severity: lsp.DiagnosticSeverity
) -> lsp.Diagnostic:
    return lsp.Diagnostic(snapshot.text.range(*span), message, severity, source="sgcl")
