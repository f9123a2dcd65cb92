"""Background work: tasks on the event loop, and threads for whatever computes."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Value = TypeVar("Value")


async def wait_for(task: asyncio.Task[Any] | None, patience: float) -> None:
    """Wait at most so many seconds. The task goes on, whatever becomes of the caller."""
    if task is not None and not task.done():
        await asyncio.wait([task], timeout=patience)


class Tasks:
    """Holds tasks until they end, which asyncio does not, and logs those that fail."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()
        # Not asyncio's own pool, which it waits for at the end.
        self._threads = ThreadPoolExecutor(8)

    def start(self, work: Coroutine[Any, Any, Value]) -> asyncio.Task[Value]:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._ended)
        return task

    async def compute(self, work: Callable[..., Value], *arguments: object) -> Value:
        """Call a function off the event loop. It must read only what never changes."""
        return await asyncio.wrap_future(self._threads.submit(work, *arguments))

    def _ended(self, task: asyncio.Task[Any]) -> None:
        self._running.remove(task)
        if not task.cancelled() and task.exception():
            logging.error("A background task failed.", exc_info=task.exception())
