"""Opening, editing, saving and closing documents."""

import asyncio
import gc

from lsprotocol import types as lsp

from sgcl_lsp.protocol.text import Text
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Draft

_COLLECTION_DELAY = 0.05


def register(server: Server) -> None:
    def forget(uri: str) -> None:
        if document := server.documents.pop(uri, None):
            document.close()
            server.pool.forget(uri)
            # Its parts refer to one another. Wait for its tasks to end, which hold it too.
            asyncio.get_running_loop().call_later(_COLLECTION_DELAY, gc.collect)

    @server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: lsp.DidOpenTextDocumentParams) -> None:
        item = params.text_document
        forget(item.uri)
        text = Text.of(item.text, server.server_capabilities.position_encoding or "utf-16")
        draft = Draft(item.uri, item.version, text, server.settings)
        server.documents[item.uri] = Document(draft, server.pool, server.tasks, server.observe)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
    def changed(params: lsp.DidChangeTextDocumentParams) -> None:
        if document := server.documents.get(params.text_document.uri):
            text = document.draft.text.edited(params.content_changes)
            version = params.text_document.version
            document.update(document.draft._replace(version=version, text=text))

    @server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
    async def saved(params: lsp.DidSaveTextDocumentParams) -> None:
        document = server.documents.get(params.text_document.uri)
        if document and server.settings.auto_run == "onSave":
            snapshot = await document.checked()
            if snapshot and not snapshot.errors and not document.runs.result:
                document.runs.start(requested=False)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: lsp.DidCloseTextDocumentParams) -> None:
        uri = params.text_document.uri
        forget(uri)
        server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))
