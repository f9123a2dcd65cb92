"""Hands jobs to warm workers, so that no kind of job waits behind another."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from sgcl_lsp.runtime.tasks import Tasks
from sgcl_lsp.worker import messages
from sgcl_lsp.worker.messages import Failure, Job, Model, Reply
from sgcl_lsp.worker.process import State, Worker

_WARM = 2  # one to run, and one to estimate or answer a hover meanwhile
_OVERTIME = 0.8  # seconds past the time limit after which a worker counts as stuck
_STARTING = 5.0  # further seconds for a worker that is still loading the engine


class _Lane(NamedTuple):
    places: asyncio.Semaphore
    grace: float  # seconds that an unwanted job gets to stop, before its worker is killed


async def _any_of(futures: list[asyncio.Future[Any]], patience: float) -> None:
    await asyncio.wait(futures, timeout=patience, return_when=asyncio.FIRST_COMPLETED)


class Pool:
    def __init__(self, tasks: Tasks) -> None:
        self._tasks = tasks
        self._workers: list[Worker] = []
        self._starting = asyncio.Lock()
        self._closed = False
        runs = _Lane(asyncio.Semaphore(3), 0.2)
        self._lanes: dict[type, _Lane] = {
            messages.Run: runs,
            messages.Check: runs,
            messages.Entry: _Lane(asyncio.Semaphore(2), 0.2),
            messages.Question: _Lane(asyncio.Semaphore(2), 0.2),
            # Each keystroke supersedes an estimate. It is short, and its parse serves the next.
            messages.Estimation: _Lane(asyncio.Semaphore(1), 5.0),
        }

    async def submit(
        self,
        job: Job[Reply],
        progress: Callable[[messages.Progress], None] | None = None,
    ) -> Reply | Failure:
        """The job's answer. Cancelling this call stops the job."""
        unwanted = asyncio.get_running_loop().create_future()
        work = self._tasks.start(self._do(job, progress, unwanted))
        try:
            return cast(Reply | Failure, await asyncio.shield(work))
        finally:
            unwanted.set_result(None)

    async def _do(
        self,
        job: Job[Any],
        progress: Callable[[messages.Progress], None] | None,
        unwanted: asyncio.Future[None],
    ) -> object:
        lane = self._lanes[type(job)]
        async with lane.places:
            if unwanted.done():
                return None
            self._replace_grown(lambda held: not held.reads_as(job.model))
            try:
                worker = await self._idle_worker(job.model.uri)
            except OSError as error:
                return Failure(f"The inference process could not be started: {error}.")
            answer = worker.begin(job, progress)
            limit = job.model.options.time_limit
            ends: list[asyncio.Future[Any]] = [answer, unwanted]
            await _any_of([*ends, worker.warm], limit + _STARTING)
            if worker.warm.done():
                await _any_of(ends, limit + _OVERTIME)
            if not answer.done():
                if unwanted.done():
                    worker.interrupt()
                    await _any_of([answer], min(lane.grace, limit))
                if not answer.done():
                    worker.kill()
                    self.warm_up()
                return messages.out_of_time(limit)
            if messages.ran_out_of_room(answer.result()):
                worker.kill()  # its state is in doubt, and its heap is large
                self.warm_up()
            for spare in self._idle()[_WARM:]:
                spare.kill()
            return answer.result()

    def _replace_grown(self, is_outdated: Callable[[Model], bool]) -> None:
        """Until its model is outdated, what such a worker holds may still answer a hover."""
        for worker in self._idle():
            if worker.is_grown and worker.model and is_outdated(worker.model):
                worker.kill()
                self.warm_up()

    def _idle(self) -> list[Worker]:
        return [worker for worker in self._workers if worker.state is State.IDLE]

    def _alive(self) -> list[Worker]:
        return [worker for worker in self._workers if worker.state is not State.DEAD]

    async def _idle_worker(self, uri: str) -> Worker:
        while not (idle := self._idle()):
            async with self._starting:
                if not self._idle() and (await self._add()).state is State.DEAD:
                    raise ChildProcessError("it ended at once")
        return max(idle, key=lambda worker: (worker.last_run == uri, uri in worker.documents))

    async def _add(self) -> Worker:
        if self._closed:
            raise ChildProcessError("the server is shutting down")
        worker = await Worker.start()
        self._workers = [*self._alive(), worker]
        return worker

    def warm_up(self) -> None:
        self._tasks.start(self._fill())

    async def _fill(self) -> None:
        async with self._starting:
            for _ in range(_WARM - len(self._alive())):
                if not self._closed:
                    await self._add()

    def forget(self, uri: str) -> None:
        self._replace_grown(lambda held: held.uri == uri)
        for worker in self._workers:
            worker.forget(uri)

    async def close(self) -> None:
        self._closed = True
        async with self._starting:
            for worker in self._workers:
                worker.kill()
            for worker in self._workers:
                await worker.ended()
