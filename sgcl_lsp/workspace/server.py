"""The server's life, and what all features share."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any, BinaryIO, NamedTuple, TypeVar

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from sgcl_lsp.protocol.client import Client
from sgcl_lsp.protocol.transport import Inbox, Message, Outlet
from sgcl_lsp.runtime.tasks import Tasks
from sgcl_lsp.worker.pool import Pool
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.settings import Settings
from sgcl_lsp.workspace.snapshot import Snapshot

Value = TypeVar("Value")

# pygls would keep a second copy of each text, and would not pass a cancellation on to a command.
_REPLACED = (
    lsp.TEXT_DOCUMENT_DID_OPEN,
    lsp.TEXT_DOCUMENT_DID_CHANGE,
    lsp.TEXT_DOCUMENT_DID_CLOSE,
    lsp.WORKSPACE_EXECUTE_COMMAND,
    lsp.WINDOW_WORK_DONE_PROGRESS_CANCEL,
)


class View(NamedTuple):
    """All that a feature may read off the event loop."""

    snapshot: Snapshot
    result: Result | None
    client: Client
    is_outdated: Callable[[], bool]


def overtaken() -> JsonRpcException:
    return JsonRpcException("The document has changed.", lsp.LSPErrorCodes.ContentModified)


class Server(LanguageServer):
    def __init__(self, version: str) -> None:
        super().__init__("sgcl-lsp", version)
        for method in _REPLACED:
            del self.protocol.fm.builtin_features[method]
        logging.getLogger("pygls").addHandler(_FaultsOnly())
        logging.getLogger("pygls").propagate = False
        self.client = Client(lsp.InitializeParams(lsp.ClientCapabilities()))
        self.settings = Settings()
        self.fetching_settings: asyncio.Task[None] | None = None
        self.tasks = Tasks()
        self.pool = Pool(self.tasks)
        self.documents: dict[str, Document] = {}
        # Called whenever a checked document, its estimate or its run changes.
        self.observers: list[Callable[[Document, Snapshot], None]] = []
        self._initialized = self._shut_down = False

    async def serve(self, source: BinaryIO, sink: BinaryIO) -> int:
        """Answer until the client leaves, and give the exit status."""
        inbox = Inbox()
        self.protocol.set_writer(Outlet(sink, inbox))
        inbox.listen(source)
        try:
            while (message := await inbox.next()) is not None and message.get("method") != lsp.EXIT:
                self._dispatch(message)
                await asyncio.sleep(0)  # so that a handler starts on the text that it was sent for
        finally:
            for document in self.documents.values():
                document.close()
            await self.pool.close()
        return 0 if self._shut_down else 1

    def _dispatch(self, message: Message) -> None:
        method = message.get("method")
        if method and not self._initialized and method != lsp.INITIALIZE:
            self._refuse(message, lsp.ErrorCodes.ServerNotInitialized, "`initialize` comes first.")
        elif method and self._shut_down:
            self._refuse(message, lsp.ErrorCodes.InvalidRequest, "The server has shut down.")
        else:
            try:
                self.protocol.handle_message(self.protocol.structure_message(message))
            except Exception:  # pygls would leave the client waiting
                self._refuse(message, lsp.ErrorCodes.InvalidParams, f"{method} is malformed.")
            else:
                self._initialized |= method == lsp.INITIALIZE
                self._shut_down |= method == lsp.SHUTDOWN

    def _refuse(self, message: Message, code: int, reason: str) -> None:
        if "id" in message and "method" in message:
            self.protocol._send_response(message["id"], error=lsp.ResponseError(code, reason))

    def observe(self, document: Document) -> None:
        for observer in self.observers:
            if document.snapshot is not None:
                observer(document, document.snapshot)

    def show(self, kind: lsp.MessageType, message: str) -> None:
        # VS Code would make a link of `[text](command:…)`, which a data file could hold.
        self.window_show_message(lsp.ShowMessageParams(kind, message.replace("](", "] (")))

    def view(self, document: Document, snapshot: Snapshot) -> View:
        """Of a snapshot that is still the document's own."""
        if document.snapshot is not snapshot:
            raise overtaken()
        return View(
            snapshot, document.runs.result, self.client, lambda: document.snapshot is not snapshot
        )

    def on_document(
        self,
        method: str,
        handler: Callable[[Document, Snapshot, Any], Awaitable[Value]],
        options: object = None,
        if_overtaken: Callable[[], Value] | None = None,
    ) -> None:
        """Answer a request from the checked text that it was sent for, or not at all."""

        async def answer(params: Any) -> Value | None:
            document = self.documents.get(params.text_document.uri)
            if document is None:
                return None
            try:
                snapshot = await document.checked()
                if snapshot is None:
                    raise overtaken()
                found = await handler(document, snapshot, params)
                if document.snapshot is not snapshot:
                    raise overtaken()
            except JsonRpcException as error:
                if if_overtaken is None or error.code != overtaken().code:
                    raise
                return if_overtaken()
            return found

        self.feature(method, options)(answer)

    def on_view(
        self,
        method: str,
        compute: Callable[[View, Any], Value],
        options: object = None,
        if_overtaken: Callable[[], Value] | None = None,
    ) -> None:
        """As `on_document`, for a feature that is a plain function of the view."""

        async def handler(document: Document, snapshot: Snapshot, params: Any) -> Value:
            return await self.tasks.compute(compute, self.view(document, snapshot), params)

        self.on_document(method, handler, options, if_overtaken)


class _FaultsOnly(logging.Handler):
    """pygls logs a traceback for every error that we answer with on purpose."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info and record.exc_info[1]
        if record.levelno >= logging.ERROR and not isinstance(error, JsonRpcException):
            logging.getLogger().handle(record)
