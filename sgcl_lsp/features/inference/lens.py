"""The code lenses at the top: the commands, and what they will cost."""

from bisect import bisect_right
from types import UnionType

from lsprotocol import types as lsp

from sgcl.presentation.sizes import describe_size
from sgcl.syntax import tree
from sgcl_lsp.features.inference import commands
from sgcl_lsp.workspace import wording
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot

# Editors show the old lenses meanwhile, and some never ask again.
_PATIENCE = 20.0


def register(server: Server) -> None:
    @server.handles(lsp.TEXT_DOCUMENT_CODE_LENS)
    async def lenses(params: lsp.CodeLensParams) -> list[lsp.CodeLens] | None:
        """For the newest text, even if it came later: Neovim asks no more while it waits."""
        while document := server.document(params.text_document.uri):
            snapshot = await document.checked()
            await document.runs.estimated(_PATIENCE)
            if snapshot is not None and snapshot is document.snapshot:
                return _lenses(document, snapshot)
        return None

    def refresh(document: Document, snapshot: Snapshot) -> None:
        if server.client.refreshes_lenses and not document.runs.is_estimating:
            titles = [lens.command for lens in _lenses(document, snapshot)]
            if document.is_news("lens", titles):
                server.prompt(lsp.WORKSPACE_CODE_LENS_REFRESH)

    server.observers.append(refresh)


def _lenses(document: Document, snapshot: Snapshot) -> list[lsp.CodeLens]:
    """A narrow editor cuts a long row of lenses off, so the sizes stand on lines of their own."""

    def lens(line: int, command: lsp.Command) -> lsp.CodeLens:
        return lsp.CodeLens(lsp.Range(lsp.Position(line, 0), lsp.Position(line, 0)), command)

    first, *others = commands.starters(snapshot)
    wait = lsp.Command(wording.describe_wait(snapshot, document.runs), "")
    result, checker = document.runs.result, commands.checker(snapshot)
    if result and result.inference.fit and checker:
        others = [checker, *others[snapshot.needs_fit :]]
    found = [lens(0, command) for command in (first, wait, *others)]
    if snapshot.errors:
        return found
    cost, line = snapshot.analysis.cost, _line_below(snapshot, 0, object)
    found.append(lens(line, lsp.Command(describe_size(cost), "")))
    if part := wording.describe_largest_part(document.runs):
        found.append(lens(_line_below(snapshot, line, tree.For | tree.Loop), lsp.Command(part, "")))
    return found


def _line_below(snapshot: Snapshot, line: int, preferred: type | UnionType) -> int:
    """That of a statement further down, of the preferred kind if there is one."""
    body, end = snapshot.source.body, snapshot.text.line_span(line)[1]
    first = bisect_right(body.offsets, end)
    below = range(first, len(body.offsets))
    index = next((at for at in below if isinstance(body.statements[at], preferred)), first)
    return snapshot.text.line_of(body.offsets[index]) if below else line
