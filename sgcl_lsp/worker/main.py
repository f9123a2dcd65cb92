"""The life of a worker process. It ends as soon as its input does."""

import gc
import logging
import os
import pickle
import queue
import signal
import threading
import time
from typing import Any, BinaryIO

from sgcl.common.tuning import tune_process
from sgcl_lsp.runtime import processes
from sgcl_lsp.runtime.stdio import claim_streams
from sgcl_lsp.worker import messages

_PROGRESS_INTERVAL = 0.1
_REST_SECONDS = 0.5  # without a job, before memory is given back
_OVERHEAD_BYTES = 512 << 20  # address space beyond the limit, for the tree and for BLAS's buffers


class _Unwanted(BaseException):
    """Raised from the engine's progress calls, which are the safe places to stop it."""


def main() -> None:
    processes.end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in a terminal is for the server
    source, sink = claim_streams()
    tune_process()
    # On Windows, importing numpy hangs while another thread waits on a pipe: so import first.
    from sgcl.common.allocator import reuse_large_blocks
    from sgcl_lsp.worker.jobs import Jobs

    reuse_large_blocks()
    memory = processes.Memory()
    with memory.loading():
        jobs = Jobs(memory.loading)
    gc.freeze()  # or each collection would go through every library
    inbox: queue.SimpleQueue[tuple[Any, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(source, inbox), daemon=True).start()
    _send(sink, messages.Warm())
    while True:
        try:
            message, unwanted = inbox.get(timeout=_REST_SECONDS)
        except queue.Empty:
            _send(sink, messages.Holding(memory.tidy()))
            message, unwanted = inbox.get()
        if isinstance(message, messages.Forget):
            jobs.forget(message.uri)
            continue
        memory.allow(message.model.options.memory_limit + _OVERHEAD_BYTES)
        try:
            reporter = _Reporter(sink, unwanted)
            _send(sink, jobs.do(message, reporter, reporter.count_draws))
        except _Unwanted:
            _send(sink, None)
        except MemoryError:
            _send(sink, messages.OUT_OF_MEMORY)
        except Exception as error:
            logging.exception("Inference failed.")
            _send(sink, messages.Failure(f"Inference failed through a fault in SGCL: {error!r}"))
        if not isinstance(message, messages.Question) and memory.held > messages.GROWN_BYTES:
            _send(sink, messages.Holding(memory.tidy()))


def _read(source: BinaryIO, inbox: "queue.SimpleQueue[tuple[Any, threading.Event]]") -> None:
    unwanted = threading.Event()
    try:
        while header := source.read(messages.HEADER.size):
            message = pickle.loads(source.read(messages.HEADER.unpack(header)[0]))
            if isinstance(message, messages.Interrupt):
                unwanted.set()
                continue
            if isinstance(message, messages.Job):
                unwanted = threading.Event()
            inbox.put((message, unwanted))
    finally:
        os._exit(0)


def _send(sink: BinaryIO, message: object) -> None:
    sink.write(messages.frame(message))
    sink.flush()


class _Reporter:
    def __init__(self, sink: BinaryIO, unwanted: threading.Event) -> None:
        self._sink = sink
        self._unwanted = unwanted
        self._share = 0.0
        self._draws: float | None = None
        self._due = time.monotonic() + _PROGRESS_INTERVAL

    def count_draws(self, effective: float) -> None:
        self._draws, self._due = float(effective), 0.0  # they come seldom, so each is sent
        self(self._share)

    def __call__(self, share: float) -> None:
        self._share = float(share)
        if self._unwanted.is_set():
            raise _Unwanted
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _PROGRESS_INTERVAL
            _send(self._sink, messages.Progress(self._share, self._draws))
