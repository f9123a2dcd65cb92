"""Opening, editing, saving and closing documents."""

import asyncio
import gc

from lsprotocol import types as lsp

from sgcl_lsp.protocol.text import Text
from sgcl_lsp.protocol.uris import identify
from sgcl_lsp.workspace.data_files import is_data_file
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import LOST, Draft

_COLLECTION_DELAY = 0.05


def register(server: Server) -> None:
    def text_of(string: str) -> Text:
        return Text.of(string, server.client.encoding)

    def forget(uri: str) -> str:
        """Gives the URI as the client first spelt it."""
        document = server.documents.pop(identify(uri), None)
        if document is None:
            return uri
        document.close()
        server.pool.forget(document.draft.uri)
        # Its parts refer to one another. Wait for its tasks to end, which hold it too.
        asyncio.get_running_loop().call_later(_COLLECTION_DELAY, gc.collect)
        return document.draft.uri

    @server.handles(lsp.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: lsp.DidOpenTextDocumentParams) -> None:
        item = params.text_document
        forget(item.uri)
        if item.language_id != "sgcl" and is_data_file(item.uri):
            return  # it gets only the code actions that start a model
        folder = server.folder_for(item.uri)
        draft = Draft(item.uri, item.version, text_of(item.text), server.settings, folder)
        document = Document(draft, server.pool, server.tasks, server.observe)
        server.documents[identify(item.uri)] = document
        for listener in server.on_open:
            listener(document)

    @server.handles(lsp.TEXT_DOCUMENT_DID_CHANGE)
    def changed(params: lsp.DidChangeTextDocumentParams) -> None:
        if document := server.document(params.text_document.uri):
            draft, changes = document.draft, params.content_changes
            whole = lsp.TextDocumentContentChangeWholeDocument
            if not draft.is_lost or any(isinstance(change, whole) for change in changes):
                draft = draft._replace(text=draft.text.edited(changes), is_lost=False)
            document.update(draft._replace(version=params.text_document.version))

    def lost(uri: str | None) -> None:
        """No later edit can be placed, and no answer or edit of ours could be right."""
        for key, document in server.documents.items():
            if not document.draft.is_lost and (uri is None or key == identify(uri)):
                document.update(document.draft._replace(text=text_of(""), is_lost=True))
                server.show(lsp.MessageType.Error, f"{document.name}: {LOST}")

    @server.handles(lsp.TEXT_DOCUMENT_DID_SAVE, lsp.SaveOptions(include_text=True))
    async def saved(params: lsp.DidSaveTextDocumentParams) -> None:
        if document := server.document(params.text_document.uri):
            if document.draft.is_lost and params.text is not None:
                document.update(document.draft._replace(text=text_of(params.text), is_lost=False))
            await document.run_on_save()

    @server.handles(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: lsp.DidCloseTextDocumentParams) -> None:
        nothing = lsp.PublishDiagnosticsParams(forget(params.text_document.uri), [])
        server.notify(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, nothing)

    server.on_lost_change.append(lost)
