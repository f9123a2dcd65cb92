"""What the operating system can tell and do about processes."""

import ctypes
import mmap
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

if sys.platform == "linux":
    import resource

_WATCH_INTERVAL = 0.5


def is_alive(pid: int) -> bool:
    if sys.platform == "win32":
        # There, `os.kill(pid, 0)` would end the process.
        synchronize, still_running = 0x00100000, 0x102
        kernel = ctypes.windll.kernel32
        handle = kernel.OpenProcess(synchronize, False, pid)
        if not handle:
            return False
        try:
            return bool(kernel.WaitForSingleObject(handle, 0) == still_running)
        finally:
            kernel.CloseHandle(handle)
    try:
        os.kill(pid, 0)
    except PermissionError:
        return True
    except (OSError, OverflowError):
        return False
    return True


def end_with_parent() -> None:
    """On Linux, have the kernel end this process with its parent, even in a long call into C."""
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def _address_space() -> int:
    """The bytes that this process has mapped, on Linux; elsewhere 0."""
    try:
        with open("/proc/self/statm") as sizes:
            return int(sizes.read().split()[0]) * mmap.PAGESIZE
    except OSError:
        return 0


def _cap_address_space(size: int) -> None:
    """On Linux, make allocations beyond this size fail."""
    if sys.platform == "linux":
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        with suppress(OSError, ValueError):
            cap = size if hard == resource.RLIM_INFINITY else min(size, hard)
            resource.setrlimit(resource.RLIMIT_AS, (cap, hard))


class MemoryCap:
    """On Linux, makes allocations fail beyond an allowance. Libraries do not count towards it."""

    def __init__(self) -> None:
        self._resting = _address_space()
        self._allowance = sys.maxsize // 2

    def allow(self, size: int) -> None:
        self._allowance = size
        _cap_address_space(self._resting + size)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """A BLAS maps buffers for every core as it loads, and hangs if it cannot."""
        before = _address_space()
        _cap_address_space(sys.maxsize)
        try:
            yield
        finally:
            self._resting += _address_space() - before
            self.allow(self._allowance)


def exit_after(pid: int) -> None:
    """End this process soon after that one, even if a pipe between them is still held open."""

    def watch() -> None:
        while is_alive(pid):
            time.sleep(_WATCH_INTERVAL)
        os._exit(1)

    if is_alive(pid):  # an editor outside our container cannot be seen, so cannot be watched
        threading.Thread(target=watch, daemon=True).start()
