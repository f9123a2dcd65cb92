"""Interrupts work that has passed a limit and does not look at the clock.

It raises in the working thread as Ctrl-C would, between two instructions of Python. Unlike a
signal, that works in any thread and on any system, and leaves the host's own handlers alone.
"""

import ctypes
import threading
from _thread import start_new_thread
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

_Found = TypeVar("_Found")

_LOOK_SECONDS = 0.02  # memory is filled at about 1 GB/s, so this lets 20 MB slip by
_RESPITE_SECONDS = 0.5  # after an interruption, to write up what is ready


def guarded(work: Callable[[], _Found], breach: Callable[[], Exception | None]) -> _Found:
    """Does the work, which is interrupted by any error that `breach` finds meanwhile."""
    watchdog = _Watchdog(breach)
    try:
        try:
            watchdog.start()
            return work()
        finally:
            watchdog.stop()
    except _InterruptionError as interruption:
        raise interruption.original from None
    finally:
        watchdog.stop()  # once more, as the interruption may have hit the first


class _InterruptionError(Exception):
    original: Exception


class _Watchdog:
    def __init__(self, breach: Callable[[], Exception | None]) -> None:
        self._breach = breach
        self._worker = ctypes.c_ulong(threading.get_ident())
        self._lock = threading.Lock()
        self._running = threading.Lock()  # held until the work is over
        self._running.acquire()
        self._interrupted = False

    def start(self) -> None:
        with suppress(RuntimeError):  # where no thread is to be had, the engine's own checks remain
            start_new_thread(self._watch, ())  # `Thread` would wait for it, longer than many runs

    def stop(self) -> None:
        with self._lock:
            if self._breach is not _never:
                self._breach = _never
                self._running.release()
        if self._interrupted:
            _let_python_raise()

    def _watch(self) -> None:
        pause = _LOOK_SECONDS
        while not self._running.acquire(timeout=pause):
            with self._lock:
                error = self._breach()
                if error is not None:
                    self._interrupt(error)
            pause = _LOOK_SECONDS if error is None else _RESPITE_SECONDS

    def _interrupt(self, error: Exception) -> None:
        """Only a class can be sent, so one is made whose instances pass for the error."""
        members = {**vars(error), "original": error, "__init__": Exception.__init__}
        kind = ctypes.py_object(type("Interruption", (_InterruptionError, type(error)), members))
        self._interrupted = True
        ctypes.pythonapi.PyThreadState_SetAsyncExc(self._worker, kind)


def _never() -> None:
    return None


def _let_python_raise() -> None:
    """An interruption that is on its way arrives at the start of a function, so here at last."""
