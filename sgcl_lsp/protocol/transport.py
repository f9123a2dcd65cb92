"""The streams to and from the client. One thread reads whole messages, so that none waits."""

import asyncio
import json
import re
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

Message = dict[str, Any]

_LENGTH = re.compile(rb"content-length:\s*(\d{1,10})\s*", re.IGNORECASE)


class Unreadable(NamedTuple):
    """A message that is no JSON object."""

    body: bytes
    is_json: bool


def _bodies(source: BinaryIO) -> Iterator[bytes]:
    length = None
    while header := source.readline():
        if match := _LENGTH.fullmatch(header):
            length = int(match[1])
        elif length is not None and not header.strip():
            yield source.read(length)
            length = None


class Inbox:
    """The messages that have arrived and are not yet handled."""

    def __init__(self) -> None:
        self._messages: deque[Message | Unreadable] = deque()
        self._arrived = asyncio.Event()
        self._closed = False

    def listen(self, source: BinaryIO) -> None:
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._read, args=(source, loop), daemon=True).start()

    def _read(self, source: BinaryIO, loop: asyncio.AbstractEventLoop) -> None:
        with suppress(RuntimeError):  # the loop has ended
            try:
                for body in _bodies(source):
                    self._receive(body)
                    loop.call_soon_threadsafe(self._arrived.set)
            finally:
                loop.call_soon_threadsafe(self.close)

    def _receive(self, body: bytes) -> None:
        try:
            message = json.loads(body.decode("utf-8", "replace"))
        except (ValueError, RecursionError):
            self._messages.append(Unreadable(body, False))
        else:
            self._messages.append(message if isinstance(message, dict) else Unreadable(body, True))

    def close(self) -> None:
        self._closed = True
        self._arrived.set()

    async def next(self) -> Message | Unreadable | None:
        """The oldest message, or None once there will be no more."""
        while not self._messages:
            if self._closed:
                return None
            self._arrived.clear()
            await self._arrived.wait()
        return self._messages.popleft()


class Outlet:
    """The stream to the client. If it breaks, the client is gone and the inbox is closed."""

    def __init__(self, sink: BinaryIO, inbox: Inbox) -> None:
        self._sink = sink
        self._inbox = inbox

    def write(self, data: bytes) -> None:
        try:
            self._sink.write(data)
            self._sink.flush()
        except OSError:
            self.close()

    def refuse(self, identifier: object, code: int, reason: str) -> None:
        """Answer with an error. pygls would leave out an `id` of null, which JSON-RPC requires."""
        error = {"code": code, "message": reason}
        body = json.dumps({"jsonrpc": "2.0", "id": identifier, "error": error}).encode()
        self.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))

    def close(self) -> None:
        self._inbox.close()
