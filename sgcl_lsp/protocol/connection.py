"""A session by the rules of JSON-RPC and the LSP, from `initialize` to `exit`.

This builds on pygls's JSON-RPC layer. Its language server would keep a second copy of each text,
and would not pass a cancellation on to a command.
"""

import asyncio
import enum
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

from cattrs import Converter
from lsprotocol import converters
from lsprotocol import types as lsp
from pygls.capabilities import ServerCapabilitiesBuilder
from pygls.exceptions import JsonRpcException
from pygls.protocol import JsonRPCNotification, JsonRPCProtocol, JsonRPCRequestMessage
from pygls.server import JsonRPCServer

from sgcl_lsp.protocol.client import Client
from sgcl_lsp.protocol.transport import Inbox, Message, Outlet, Unreadable

Handler = TypeVar("Handler", bound=Callable[..., Any])

_Codes = lsp.ErrorCodes


class _Protocol(JsonRPCProtocol):
    def get_message_type(self, method: str) -> type[Any] | None:
        return lsp.METHOD_TO_TYPES.get(method, (None,))[0]

    def get_result_type(self, method: str) -> type[Any] | None:
        return lsp.METHOD_TO_TYPES.get(method, (None, None))[1]


def _converter() -> Converter:
    def member(value: object, kind: type[enum.Enum]) -> object:
        """A value of a later version of the protocol stays as it came, and so matches nothing."""
        with suppress(ValueError):
            return kind(value)
        return value

    def plain(fields: Message, kind: type[Any]) -> object:
        """Leaves the parameters of our own methods as JSON."""
        named = {key: fields[key] for key in ("id", "method", "jsonrpc") if key in fields}
        return kind(**named, params=fields.get("params"))

    converter = converters.get_converter()
    for kind in vars(lsp).values():
        if isinstance(kind, enum.EnumType):
            converter.register_structure_hook(kind, member)
    for message in (JsonRPCNotification, JsonRPCRequestMessage):
        converter.register_structure_hook(message, plain)
    return converter


def _plain(message: str) -> str:
    """No editor draws code in a message, and VS Code would make a link of `[text](command:…)`."""
    return re.sub("`([^`]*)`", r"‘\1’", message).replace("](", "] (")


class Connection(JsonRPCServer):
    def __init__(self, version: str) -> None:
        super().__init__(_Protocol, _converter)
        logging.getLogger("pygls").addHandler(_FaultsOnly())
        logging.getLogger("pygls").propagate = False
        self.client = Client(lsp.InitializeParams(lsp.ClientCapabilities()))
        self.commands: list[str] = []
        self.on_initialize: list[Callable[[lsp.InitializeParams], None]] = []
        # Given the URI of a document whose change could not be read; None if that is unknown too.
        self.on_lost_change: list[Callable[[str | None], None]] = []
        self._info = lsp.ServerInfo("sgcl-lsp", version)
        self._options: dict[str, object] = {}
        self._initialized = self._shut_down = False
        self.handles(lsp.INITIALIZE)(lambda params: self._initialize(params))
        self.handles(lsp.SHUTDOWN)(lambda params: None)

    def handles(self, method: str, options: object = None) -> Callable[[Handler], Handler]:
        self._options[method] = options
        return self.feature(method)

    def notify(self, method: str, params: object) -> None:
        self.protocol.notify(method, params)

    def prompt(self, method: str, params: object = None) -> None:
        """Send a request whose answer does not matter."""
        self.protocol.send_request(method, params)

    async def request(self, method: str, params: object) -> Any:
        return await self.protocol.send_request_async(method, params)

    def show(self, kind: lsp.MessageType, message: str) -> None:
        self.notify(lsp.WINDOW_SHOW_MESSAGE, lsp.ShowMessageParams(kind, _plain(message)))

    async def offer(self, kind: lsp.MessageType, message: str, titles: list[str]) -> str | None:
        """Show a message with buttons, if the client has them, and give the one that is chosen."""
        if not self.client.asks_questions:
            self.show(kind, message)
            return None
        actions = [*map(lsp.MessageActionItem, titles)]
        question = lsp.ShowMessageRequestParams(kind, _plain(message), actions)
        with suppress(JsonRpcException):
            chosen = await self.request(lsp.WINDOW_SHOW_MESSAGE_REQUEST, question)
            return chosen.title if chosen and chosen.title in titles else None
        return None

    def report_server_error(self, error: Exception, source: object) -> None:
        """A request's error is in its answer, and a fault is logged where it is caught."""
        if not isinstance(error, JsonRpcException) or error.code == _Codes.InternalError:
            logging.error("%s", error)

    async def converse(self, source: BinaryIO, sink: BinaryIO) -> int:
        """Answer until the client leaves, and give the exit status."""
        inbox = Inbox()
        self._outlet = Outlet(sink, inbox)
        self.protocol.set_writer(self._outlet)
        inbox.listen(source)
        while (message := await inbox.next()) is not None:
            if isinstance(message, Unreadable):
                self._reject(message)
            elif message.get("method") == lsp.EXIT:
                break
            else:
                self._dispatch(message)
            await asyncio.sleep(0)  # so that a handler starts on the text that it was sent for
        return 0 if self._shut_down else 1

    def _initialize(self, params: lsp.InitializeParams) -> lsp.InitializeResult:
        self.client = Client(params)
        for listener in self.on_initialize:
            listener(params)
        capabilities = ServerCapabilitiesBuilder(
            params.capabilities,
            set(self._options),
            {method: options for method, options in self._options.items() if options is not None},
            self.commands,
            lsp.TextDocumentSyncKind.Incremental,
            position_encoding=self.client.encoding,
        )
        return lsp.InitializeResult(capabilities.build(), self._info)  # type: ignore[no-untyped-call]

    def _reject(self, message: Unreadable) -> None:
        if message.is_json:
            self._outlet.refuse(None, _Codes.InvalidRequest, "A message must be one JSON object.")
        else:
            self._outlet.refuse(None, _Codes.ParseError, "The message is not JSON.")
        if b"didChange" in message.body:
            self._lose_change(None)

    def _dispatch(self, message: Message) -> None:
        method, identifier = message.get("method"), message.get("id")
        is_answer = "method" not in message and ("result" in message or "error" in message)
        has_valid_id = type(identifier) in (int, str)
        if is_answer:
            with suppress(JsonRpcException):
                self.protocol.handle_message(
                    self.protocol.structure_message(message | {"jsonrpc": "2.0"})
                )
            return
        if not isinstance(method, str) or ("id" in message and not has_valid_id):
            reason = "A request needs a `method`, and a number or a string as its `id`."
            self._outlet.refuse(identifier if has_valid_id else None, _Codes.InvalidRequest, reason)
            return
        refusal = self._objection(message, method) or self._handle(message, method)
        if refusal and has_valid_id:
            self._outlet.refuse(identifier, *refusal)
        elif refusal and method == lsp.TEXT_DOCUMENT_DID_CHANGE:
            self._lose_change(message.get("params"))

    def _objection(self, message: Message, method: str) -> tuple[int, str] | None:
        if message.get("jsonrpc") != "2.0":
            return _Codes.InvalidRequest, 'A message needs `"jsonrpc": "2.0"`.'
        if self._shut_down:
            return _Codes.InvalidRequest, "The server has shut down."
        if method == lsp.INITIALIZE and self._initialized:
            return _Codes.InvalidRequest, "`initialize` may be sent only once."
        if method != lsp.INITIALIZE and not self._initialized:
            return _Codes.ServerNotInitialized, "`initialize` comes first."
        kind = self.protocol.get_message_type(method)
        is_request = kind is None or kind.__name__.endswith("Request")
        if "id" in message and (method not in self._options or not is_request):
            return _Codes.MethodNotFound, f"There is no request {method}."
        if "id" not in message and kind is not None and is_request:
            return _Codes.InvalidRequest, f"{method} needs an `id`."
        return None

    def _handle(self, message: Message, method: str) -> tuple[int, str] | None:
        try:
            self.protocol.handle_message(self.protocol.structure_message(message))
        except Exception:  # pygls would leave the client waiting
            return _Codes.InvalidParams, f"{method} is malformed."
        self._initialized |= method == lsp.INITIALIZE
        self._shut_down |= method == lsp.SHUTDOWN
        return None

    def _lose_change(self, params: Any) -> None:
        uri = None
        with suppress(KeyError, TypeError):
            uri = params["textDocument"]["uri"]
        for listener in self.on_lost_change:
            listener(uri if isinstance(uri, str) else None)


class _FaultsOnly(logging.Handler):
    """pygls logs a traceback for every error that we answer with on purpose."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info and record.exc_info[1]
        if record.levelno >= logging.ERROR and not isinstance(error, JsonRpcException):
            logging.getLogger().handle(record)
