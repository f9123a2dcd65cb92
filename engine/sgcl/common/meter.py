"""Measures the time and memory that a run has used, against its limits."""

import ctypes
import gc
import os
import sys
from time import monotonic
from typing import Literal, NamedTuple

from sgcl.common.wording import duration, size

_GRACE_SECONDS = 0.25  # for work to notice the time limit by itself
_SMALL_BYTES = 32 << 20  # imports and caches may take this much, whatever the limit
_NOTABLE_SHARE = 0.05  # of the memory limit; to win back less is not worth a walk over the heap


class Start(NamedTuple):
    """Where a stage of a run starts counting. By default it has the limits to itself."""

    seconds: float = 0.0  # that earlier stages have used
    resting_bytes: int | None = None  # the part of the process's size that is not the run's


class Meter:
    def __init__(self, time_limit: float, memory_limit: int, start: Start, held: int = 0) -> None:
        """`held` is the memory of a plan that was made earlier."""
        self._time_limit, self._memory_limit = time_limit, memory_limit
        self._started = monotonic() - start.seconds
        resident = resident_bytes()
        self._resting = resident - held if start.resting_bytes is None else start.resting_bytes
        self._last_used = resident - self._resting
        self._always_allowed = self._last_used + _SMALL_BYTES
        self._inherits_much = self._last_used - held > memory_limit * _NOTABLE_SHARE

    def so_far(self) -> Start:
        return Start(self.seconds, self._resting)

    @property
    def seconds(self) -> float:
        return monotonic() - self._started

    @property
    def memory(self) -> int:
        return resident_bytes() - self._resting

    def has_room_for(self, more: float) -> bool:
        """What earlier stages have left, such as a plan that was given up, is freed if need be."""
        allowed = max(self._memory_limit, self._always_allowed)
        if self._inherits_much and self.memory + more > allowed:
            self._inherits_much = False
            free_garbage()
            self._always_allowed = min(self._always_allowed, self.memory + _SMALL_BYTES)
            return self.has_room_for(more)
        return self.memory + more <= allowed

    def passed(self) -> Literal["time", "memory"] | None:
        """For a watchdog. Memory counts as passed if its next look would come too late."""
        if self.seconds > self._time_limit + _GRACE_SECONDS:
            return "time"
        used = self.memory
        coming, self._last_used = min(max(used - self._last_used, 0), self._memory_limit / 5), used
        if used + coming <= self._memory_limit:  # spares a second reading
            return None
        return None if self.has_room_for(coming) else "memory"

    def describe(self, limit: Literal["time", "memory"]) -> str:
        amount = duration(self._time_limit) if limit == "time" else size(self._memory_limit)
        return f"the {limit} limit of {amount}"


def free_garbage() -> None:
    gc.collect()  # a plan and its budget refer to each other
    if sys.platform == "linux" and (trim := getattr(ctypes.PyDLL(None), "malloc_trim", None)):
        trim(0)  # glibc keeps freed pages, which count as the process's


def resident_bytes() -> int:
    """0 where the system does not tell."""
    if sys.platform == "linux":
        try:
            # `open` makes more system calls, and after each a watchdog waits 5 ms for its turn.
            status = os.open("/proc/self/statm", os.O_RDONLY)
        except OSError:
            return 0
        try:
            return int(os.read(status, 128).split()[1]) * os.sysconf("SC_PAGE_SIZE")
        finally:
            os.close(status)
    import psutil

    return psutil.Process().memory_info().rss
