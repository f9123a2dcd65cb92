"""The open documents, and what else all features share."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from sgcl.common.diagnostics import Diagnostic, Edit
from sgcl_lsp.protocol.client import Client
from sgcl_lsp.protocol.connection import Connection
from sgcl_lsp.protocol.uris import identify, path_of
from sgcl_lsp.runtime.tasks import Tasks
from sgcl_lsp.worker.pool import Pool
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.settings import Settings
from sgcl_lsp.workspace.snapshot import Snapshot

Value = TypeVar("Value")


class View(NamedTuple):
    """All that a feature may read off the event loop."""

    snapshot: Snapshot
    result: Result | None
    diagnostics: list[Diagnostic]  # the checker's and the engine's
    is_running: bool
    client: Client
    is_outdated: Callable[[], bool]

    def workspace_edit(self, edits: Iterable[Edit]) -> lsp.WorkspaceEdit:
        snapshot = self.snapshot
        changes = [snapshot.text.replacement(*edit) for edit in edits]
        if not self.client.versioned_edits:
            return lsp.WorkspaceEdit({snapshot.uri: changes})
        document = lsp.OptionalVersionedTextDocumentIdentifier(snapshot.uri, snapshot.version)
        return lsp.WorkspaceEdit(document_changes=[lsp.TextDocumentEdit(document, changes)])


def overtaken() -> JsonRpcException:
    return JsonRpcException("The document has changed.", lsp.LSPErrorCodes.ContentModified)


class Server(Connection):
    def __init__(self, version: str) -> None:
        super().__init__(version)
        self.settings = Settings()  # of a document whose own have not yet come
        self.fetching_settings: asyncio.Task[None] | None = None
        self.folders: list[str] = []  # the URIs of the workspace's
        self.unsaved: dict[str, str] = {}  # the URIs of files with unsaved edits, by real path
        self.tasks = Tasks()
        self.pool = Pool(self.tasks)
        self.documents: dict[object, Document] = {}  # by `identify`
        self.cancellers: dict[lsp.ProgressToken, Callable[[], object]] = {}
        self.on_open: list[Callable[[Document], None]] = []
        # Called whenever a checked document, its estimate or its run changes.
        self.observers: list[Callable[[Document, Snapshot], None]] = []
        # Each gives diagnostics that are about the editor's state, and not about the model.
        self.annotators: list[Callable[[Document, Snapshot], list[lsp.Diagnostic]]] = []

    async def serve(self, source: BinaryIO, sink: BinaryIO) -> int:
        try:
            return await self.converse(source, sink)
        finally:
            for document in self.documents.values():
                document.close()
            await self.pool.close()

    def document(self, uri: str) -> Document | None:
        return self.documents.get(identify(uri))

    def folder_for(self, uri: str) -> Path | None:
        """Where a model's paths start: its own folder or, until it is saved, the workspace's."""
        if path := path_of(uri):
            return path.parent
        return path_of(self.folders[0]) if len(self.folders) == 1 else None

    def unsaved_data(self, snapshot: Snapshot) -> list[str]:
        """The URIs of the model's data files that have unsaved edits."""
        real_paths = map(os.path.realpath, snapshot.stamps if self.unsaved else ())
        return [self.unsaved[path] for path in real_paths if path in self.unsaved]

    def observe(self, document: Document) -> None:
        for observer in self.observers:
            if document.snapshot is not None:
                observer(document, document.snapshot)

    def view(self, document: Document, snapshot: Snapshot) -> View:
        """Of a snapshot that is still the document's own."""
        if document.snapshot is not snapshot:
            raise overtaken()
        runs = document.runs
        return View(
            snapshot,
            runs.result,
            [*snapshot.analysis.diagnostics, *runs.findings()],
            runs.active is not None,
            self.client,
            lambda: document.snapshot is not snapshot,
        )

    def on_document(
        self,
        method: str,
        handler: Callable[[Document, Snapshot, Any], Awaitable[Value]],
        options: object = None,
        if_overtaken: Callable[[], Value] | None = None,
        if_no_model: Callable[[Any], Value | None] | None = None,
    ) -> None:
        """Answer a request from the checked text that it was sent for, or not at all."""

        async def from_checked(document: Document, params: object) -> Value:
            """A new check of the same text, for new settings or data, is no reason to refuse."""
            text = document.draft.text
            while (snapshot := await document.checked()) and snapshot.text is text:
                try:
                    found = await handler(document, snapshot, params)
                except JsonRpcException as error:
                    if error.code != overtaken().code:
                        raise
                    continue
                if document.snapshot is snapshot:
                    return found
            if if_overtaken is None:
                raise overtaken()
            return if_overtaken()

        async def answer(params: Any) -> Value | None:
            document = self.document(params.text_document.uri)
            if document is None:
                return await self.tasks.compute(if_no_model, params) if if_no_model else None
            return await from_checked(document, params)

        self.handles(method, options)(answer)

    def on_view(
        self,
        method: str,
        compute: Callable[[View, Any], Value],
        options: object = None,
        if_overtaken: Callable[[], Value] | None = None,
        if_no_model: Callable[[Any], Value | None] | None = None,
    ) -> None:
        """As `on_document`, for a feature that is a plain function of the view."""

        async def handler(document: Document, snapshot: Snapshot, params: Any) -> Value:
            return await self.tasks.compute(compute, self.view(document, snapshot), params)

        self.on_document(method, handler, options, if_overtaken, if_no_model)
