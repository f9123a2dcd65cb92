"""What the editor says of the files around the models: its folders, and unsaved data."""

import os
from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcInvalidParams

from sgcl_lsp.protocol.uris import identify, path_of
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.snapshot import Snapshot


def register(server: Server) -> None:
    def initialize(params: lsp.InitializeParams) -> None:
        stated = [folder.uri for folder in params.workspace_folders or ()]
        server.folders = stated or list(filter(None, [params.root_uri]))

    @server.handles(lsp.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
    def folders_changed(params: lsp.DidChangeWorkspaceFoldersParams) -> None:
        gone = {identify(folder.uri) for folder in params.event.removed}
        server.folders = [uri for uri in server.folders if identify(uri) not in gone]
        server.folders += (folder.uri for folder in params.event.added)
        for document in server.documents.values():
            if (folder := server.folder_for(document.draft.uri)) != document.draft.folder:
                document.update(document.draft._replace(folder=folder))

    @server.handles("sgcl/unsavedFiles")
    def unsaved_changed(params: Any) -> None:
        match params:
            case {"uris": [*uris]} if all(isinstance(uri, str) for uri in uris):
                paths = {uri: path for uri in uris if (path := path_of(uri))}
                server.unsaved = {os.path.realpath(path): uri for uri, path in paths.items()}
            case _:
                raise JsonRpcInvalidParams("sgcl/unsavedFiles takes the UnsavedFilesParams.")
        for document in server.documents.values():
            document.notice_saved_data_at_once()
            server.observe(document)

    def warn(document: Document, snapshot: Snapshot) -> list[lsp.Diagnostic]:
        return [
            lsp.Diagnostic(
                snapshot.text.range(*use.statement),
                f"{os.path.basename(use.path)} has unsaved edits. The model reads the saved file, "
                "so save it to use them.",
                lsp.DiagnosticSeverity.Warning,
                source="sgcl",
            )
            for use in (snapshot.file_uses if server.unsaved else ())
            if os.path.realpath(use.path) in server.unsaved
        ]

    server.on_initialize.append(initialize)
    server.annotators.append(warn)
