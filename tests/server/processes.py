"""A look at the server's processes, through Linux's /proc."""

import asyncio
import os
import resource
import signal
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.server.editor import GIVE_UP


def _status(pid):
    """The fields of /proc/PID/stat after the name; None once the process has ended."""
    with suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        if fields and fields[0] not in "ZX":
            return fields
    return None


def is_running(pid):
    return _status(pid) is not None


def children(parent):
    pids = (int(name) for name in os.listdir("/proc") if name.isdigit())
    return [pid for pid in pids if (_status(pid) or "??")[1] == str(parent)]


def workers(editor):
    return children(editor.process.pid)


def resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


async def eventually(condition):
    """For what sends no message: looks again and again until the condition holds."""
    async with asyncio.timeout(GIVE_UP):
        while not (value := condition()):
            await asyncio.sleep(0.02)
    return value


async def reaped(pids):
    """Waits until the server has seen these processes end."""
    await eventually(lambda: not any(Path(f"/proc/{pid}").exists() for pid in pids))


async def warm_workers(editor):
    """Both, once each has loaded the engine, which is when it first caps its memory."""

    def ready():
        found = workers(editor)
        caps = [resource.prlimit(pid, resource.RLIMIT_AS)[0] for pid in found]
        return len(found) == 2 and all(0 < cap < sys.maxsize for cap in caps) and found

    return await eventually(ready)


async def freeze_workers(editor):
    """Makes the next run last until it is stopped, however fast the engine is."""
    found = await warm_workers(editor)
    for pid in found:
        os.kill(pid, signal.SIGSTOP)
    return found


def thaw(pids):
    for pid in pids:
        os.kill(pid, signal.SIGCONT)


@contextmanager
def stopped(pid):
    """What is sent meanwhile arrives all at once."""
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)
