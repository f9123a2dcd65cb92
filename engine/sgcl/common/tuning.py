"""Settings of the garbage collector and of BLAS that suit inference.

Imports and syntax trees make many objects and next to no garbage. The matrices are small, so a
pool of threads costs more to start and to wake than it saves.
"""

import gc
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any

_YOUNG_OBJECTS = 500_000  # between two collections
_THREAD_SETTINGS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def _threads_are_chosen() -> bool:
    return any(name in os.environ for name in _THREAD_SETTINGS)


def tune_process() -> None:
    """For a process that is ours, before it loads numpy."""
    if not _threads_are_chosen():
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    gc.set_threshold(_YOUNG_OBJECTS)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _Borrowed:
    """The first thread to enter changes the settings, and the last to leave puts them back."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._change()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()

    def _change(self) -> None:
        thresholds = gc.get_threshold()
        if 0 < thresholds[0] < _YOUNG_OBJECTS:
            self._undo.callback(gc.set_threshold, *thresholds)
            gc.set_threshold(_YOUNG_OBJECTS)
        if not _threads_are_chosen():
            self._undo.enter_context(_thread_pools().limit(limits=1, user_api="blas"))


tuned = _Borrowed()  # `with tuned():` in a process that is not ours
