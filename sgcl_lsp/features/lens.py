"""The code lenses on the first line: the run, and what it will cost."""

from lsprotocol import types as lsp

from sgcl_lsp.cost import describe_cost
from sgcl_lsp.document import Document
from sgcl_lsp.features import commands
from sgcl_lsp.server import Server
from sgcl_lsp.snapshot import Snapshot

# Editors show the old lenses meanwhile, and some never ask again.
_PATIENCE = 20.0


def register(server: Server) -> None:
    async def lenses(
        document: Document, snapshot: Snapshot, params: lsp.CodeLensParams
    ) -> list[lsp.CodeLens]:
        await document.runs.estimated(_PATIENCE)
        shown = [
            commands.run_command(snapshot.uri),
            lsp.Command(describe_cost(snapshot, document.runs), ""),
        ]
        return [lsp.CodeLens(snapshot.text.range(0, 0), command) for command in shown]

    def refresh(document: Document, snapshot: Snapshot) -> None:
        if server.client.refreshes_lenses and not document.runs.is_estimating:
            cost = describe_cost(snapshot, document.runs)
            if document.is_news("lens", cost):
                server.workspace_code_lens_refresh(None)

    server.on_document(lsp.TEXT_DOCUMENT_CODE_LENS, lenses)
    server.observers.append(refresh)
