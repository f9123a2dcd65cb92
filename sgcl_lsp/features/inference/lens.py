"""The code lenses on the first line: the run, the fit, and what it will cost."""

from lsprotocol import types as lsp

from sgcl_lsp.features.inference import commands
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot
from sgcl_lsp.workspace.wording import describe_cost_briefly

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
            cost = describe_cost_briefly(snapshot, document.runs)
            if document.is_news("lens", (cost, commands.starters(snapshot))):
                server.prompt(lsp.WORKSPACE_CODE_LENS_REFRESH)

    server.observers.append(refresh)


def _lenses(document: Document, snapshot: Snapshot) -> list[lsp.CodeLens]:
    """The cost follows the first command, since a narrow editor has no room after the second."""
    first, *others = commands.starters(snapshot)
    cost = lsp.Command(describe_cost_briefly(snapshot, document.runs), "")
    top = snapshot.text.range(0, 0)
    return [lsp.CodeLens(top, command) for command in (first, cost, *others)]
