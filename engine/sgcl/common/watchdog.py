"""Interrupts work that has passed a limit and does not look at the clock.

It raises in the working thread as Ctrl-C would, between two instructions of Python. Unlike a
signal, that works in any thread and on any system, and leaves the host's signal handlers alone.
"""

import ctypes
import sys
import threading
from _thread import start_new_thread
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import TypeVar

_Found = TypeVar("_Found")

_LOOK_SECONDS = 0.02  # memory is filled at about 1 GB/s, so this lets 20 MB slip by
_RESPITE_SECONDS = 0.5  # after an interruption, to write up what is ready
_THREAD = threading.local()  # its `watchdog` is the innermost that guards this thread


def guarded(work: Callable[[], _Found], breach: Callable[[], Exception | None]) -> _Found:
    """Does the work, which is interrupted by any error that `breach` finds meanwhile."""
    watchdog, outer = _Watchdog(breach), getattr(_THREAD, "watchdog", None)
    try:
        try:
            _THREAD.watchdog = watchdog
            watchdog.start()
            return work()
        finally:
            watchdog.stop()
    except _InterruptionError as interruption:
        raise interruption.original from None
    finally:
        watchdog.stop()  # once more, as the interruption may have hit the first
        _THREAD.watchdog = outer


def look_now() -> None:
    """For work that fills memory faster than a watchdog, which must wait its turn, can follow."""
    if watchdog := getattr(_THREAD, "watchdog", None):
        watchdog.look()


class _InterruptionError(Exception):
    original: Exception


class _Watchdog:
    def __init__(self, breach: Callable[[], Exception | None]) -> None:
        self._breach = breach
        self._worker = ctypes.c_ulong(threading.get_ident())
        self._lock = threading.Lock()
        self._running = threading.Lock()  # held until the work is over
        self._running.acquire()
        self._sent: tuple[type, ...] = ()
        self._respite_end = 0.0
        self._host_hook = sys.unraisablehook

    def start(self) -> None:
        with suppress(RuntimeError):  # where no thread is to be had, the engine's own checks remain
            start_new_thread(self._watch, ())  # `Thread` would wait for it, longer than many runs

    def stop(self) -> None:
        with self._lock:
            if self._breach is not _never:
                self._breach = _never
                self._running.release()
        if self._sent:
            _let_python_raise()
            if sys.unraisablehook == self._notice_loss:
                sys.unraisablehook = self._host_hook

    def _watch(self) -> None:
        while not self._running.acquire(timeout=_LOOK_SECONDS):
            self.look()

    def look(self) -> None:
        with self._lock:
            if monotonic() >= self._respite_end and (error := self._breach()) is not None:
                self._interrupt(error)

    def _interrupt(self, error: Exception) -> None:
        """Only a class can be sent, so one is made whose instances pass for the error."""
        members = {**vars(error), "original": error, "__init__": Exception.__init__}
        kind = type("Interruption", (_InterruptionError, type(error)), members)
        if not self._sent:
            self._host_hook, sys.unraisablehook = sys.unraisablehook, self._notice_loss
        self._sent += (kind,)
        self._respite_end = monotonic() + _RESPITE_SECONDS
        ctypes.pythonapi.PyThreadState_SetAsyncExc(self._worker, ctypes.py_object(kind))

    def _notice_loss(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python prints and drops what is raised in a finalizer. Ours is sent again instead."""
        if lost.exc_type in self._sent:
            self._respite_end = 0.0
        else:
            self._host_hook(lost)


def _never() -> None:
    return None


def _let_python_raise() -> None:
    """An interruption that is on its way arrives at the start of a function, so here at last."""
