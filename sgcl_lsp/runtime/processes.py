"""What the operating system can tell and do about processes."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from sgcl.common.meter import free_garbage

if sys.platform == "linux":
    import resource

_WATCH_INTERVAL = 0.5
_NOTABLE_BYTES = 16 << 20  # to win back less is not worth a walk over the heap


def is_alive(pid: int) -> bool:
    with suppress(OverflowError):
        return psutil.pid_exists(pid)
    return False


def end_with_parent() -> None:
    """On Linux, have the kernel end this process with its parent, even in a long call into C."""
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def _cap_address_space(size: int) -> None:
    """On Linux, make allocations beyond this size fail."""
    if sys.platform == "linux":
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        with suppress(OSError, ValueError):
            cap = size if hard == resource.RLIM_INFINITY else min(size, hard)
            resource.setrlimit(resource.RLIMIT_AS, (cap, hard))


class Memory:
    """That of this process, beyond what its libraries take."""

    def __init__(self) -> None:
        self._sizes = psutil.Process().memory_info
        self._resting, self._mapped = self._sizes()[:2]
        self._allowance = sys.maxsize // 2

    def allow(self, size: int) -> None:
        """On Linux, make allocations fail beyond this size."""
        self._allowance = size
        _cap_address_space(self._mapped + size)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """A BLAS maps buffers for every core as it loads, and hangs if it cannot."""
        before = self._sizes()
        _cap_address_space(sys.maxsize)
        try:
            yield
        finally:
            after = self._sizes()
            self._resting += after.rss - before.rss
            self._mapped += after.vms - before.vms
            self.allow(self._allowance)

    @property
    def held(self) -> int:
        return self._sizes().rss - self._resting

    def tidy(self) -> int:
        """Give back what is no longer used, and tell how many bytes are still held."""
        if self.held > _NOTABLE_BYTES:
            free_garbage()
        return self.held


def exit_after(pid: int) -> None:
    """End this process soon after that one, even if a pipe between them is still held open."""

    def watch() -> None:
        while is_alive(pid):
            time.sleep(_WATCH_INTERVAL)
        os._exit(1)

    if is_alive(pid):  # an editor outside our container cannot be seen, so cannot be watched
        threading.Thread(target=watch, daemon=True).start()
