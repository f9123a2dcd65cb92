"""The server's handle on one worker process."""

import asyncio
import enum
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sgcl_lsp.worker import messages
from sgcl_lsp.worker.messages import Failure, Job, Model

# Isolated, and given the server's own path, so that nothing in the user's folder is imported.
_START = "import sys; sys.path[:] = sys.argv[1:]; from sgcl_lsp.worker.main import main; main()"


class State(enum.Enum):
    IDLE = enum.auto()  # also while it starts: a job then waits in the pipe
    BUSY = enum.auto()
    DEAD = enum.auto()


class Worker:
    """Does one job at a time. Its exit, for whatever reason, fails the job in hand."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.state = State.IDLE
        self.documents: set[str] = set()  # those whose parse it may hold
        self.last_run: str | None = None  # the document whose fit or integral it may hold
        self.model: Model | None = None  # of its latest job
        self.is_grown = False
        self._process = process
        self._answer: asyncio.Future[object] | None = None
        self._progress: Callable[[messages.Progress], None] | None = None
        self.warm: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._listener = asyncio.create_task(self._listen())

    @classmethod
    async def start(cls) -> "Worker":
        pipe = asyncio.subprocess.PIPE
        command = (sys.executable, "-I", "-c", _START, *sys.path)
        return cls(await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe))

    def begin(
        self, job: Job[Any], progress: Callable[[messages.Progress], None] | None
    ) -> asyncio.Future[object]:
        """The future holds the job's answer or a `Failure`."""
        assert self.state is State.IDLE
        self.state = State.BUSY
        self.model = job.model
        self.documents.add(job.model.uri)
        if isinstance(job, messages.Run):
            self.last_run = job.model.uri
        self._progress = progress
        self._answer = asyncio.get_running_loop().create_future()
        self._send(job)
        return self._answer

    def interrupt(self) -> None:
        self._progress = None
        self._send(messages.Interrupt())

    def forget(self, uri: str) -> None:
        if uri in self.documents:
            self.documents.remove(uri)
            self._send(messages.Forget(uri))

    def kill(self) -> None:
        self.state = State.DEAD
        with suppress(ProcessLookupError):
            self._process.kill()

    async def ended(self) -> None:
        await self._listener

    def _send(self, message: object) -> None:
        assert self._process.stdin
        if self.state is not State.DEAD:
            self._process.stdin.write(messages.frame(message))

    async def _listen(self) -> None:
        output = self._process.stdout
        assert output
        try:
            while True:
                (size,) = messages.HEADER.unpack(await output.readexactly(messages.HEADER.size))
                self._receive(pickle.loads(await output.readexactly(size)))
        except (EOFError, OSError, pickle.PickleError):
            self.state = State.DEAD
        try:
            await asyncio.wait_for(self._process.wait(), 1)
        except TimeoutError:
            self.kill()
        self._finish(_death(await self._process.wait()))

    def _receive(self, message: object) -> None:
        if isinstance(message, messages.Warm):
            self.warm.set_result(None)
        elif isinstance(message, messages.Holding):
            self.is_grown = message.size > messages.GROWN_BYTES
        elif not isinstance(message, messages.Progress):
            self._finish(message)
        elif self._progress:
            self._progress(message)

    def _finish(self, answer: object) -> None:
        if self.state is State.BUSY:
            self.state = State.IDLE
        if self._answer:
            self._answer.set_result(answer)
        self._answer = self._progress = None


def _death(status: int) -> Failure:
    how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    return Failure(
        f"The inference process {how}, perhaps because it ran out of memory. "
        "The next run starts a new one.",
    )
