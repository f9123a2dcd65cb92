"""An open document: its text as it is now, and the work that keeps up with it."""

import asyncio
from collections.abc import Callable

from sgcl.syntax import Parser
from sgcl_lsp.protocol.uris import name_of
from sgcl_lsp.runtime.tasks import Tasks
from sgcl_lsp.worker.pool import Pool
from sgcl_lsp.workspace.data_files import Stamps, stamp
from sgcl_lsp.workspace.runs import Runs
from sgcl_lsp.workspace.snapshot import Draft, Snapshot, take

_DATA_POLL_SECONDS = 0.5  # not every editor can watch files for us


class Document:
    """Only the newest text is ever checked, so a burst of edits builds no backlog."""

    def __init__(
        self, draft: Draft, pool: Pool, tasks: Tasks, observe: Callable[["Document"], None]
    ) -> None:
        self.draft = draft
        self.snapshot: Snapshot | None = None  # None while the draft is not yet checked
        self.runs = Runs(pool, tasks, self._changed)
        self.cancellations = 0  # so that a cancel also stops a run that still waits for the check
        self.is_closed = False
        self._tasks = tasks
        self._observe = observe
        self._told: dict[str, object] = {}
        self._outdated = asyncio.Event()
        self._settled = asyncio.Event()
        self._outdated.set()
        self._work = [tasks.start(self._keep_checked()), tasks.start(self._watch_data())]

    @property
    def name(self) -> str:
        return name_of(self.draft.uri)

    def update(self, draft: Draft) -> None:
        self.draft, self.snapshot = draft, None
        self._settled.clear()
        self._outdated.set()

    def close(self) -> None:
        self.snapshot, self.is_closed = None, True
        self._settled.set()
        self.runs.stop()
        for task in self._work:
            task.cancel()

    async def checked(self) -> Snapshot | None:
        """The snapshot of the text as it is now; None if an edit or a close comes first."""
        text = self.draft.text
        while not self._settled.is_set():
            await self._settled.wait()
        return self.snapshot if self.draft.text is text else None

    def is_news(self, topic: str, value: object) -> bool:
        """Whether the client was last told something else on this topic; notes that it is told."""
        news = self._told.get(topic) != value
        self._told[topic] = value
        return news

    async def run_on_save(self) -> None:
        """For a save of the model or of its data."""
        if self.draft.settings.auto_run == "onSave":
            snapshot = await self.checked()
            if snapshot and not snapshot.errors and not self.runs.result and not self.runs.active:
                self.runs.start()

    async def notice_saved_data(self) -> None:
        snapshot = self.snapshot
        if snapshot and snapshot.stamps:
            self._follow_data(snapshot, await self._tasks.compute(stamp, snapshot.stamps))

    def notice_saved_data_at_once(self) -> None:
        """For when nothing may be said of the old data meanwhile."""
        if self.snapshot:
            self._follow_data(self.snapshot, stamp(self.snapshot.stamps))

    def _follow_data(self, snapshot: Snapshot, stamps: Stamps) -> None:
        if stamps != snapshot.stamps and self.snapshot is snapshot:
            self.update(self.draft)
            self._tasks.start(self.run_on_save())

    def _changed(self) -> None:
        if self.snapshot is not None:
            self._observe(self)

    async def _keep_checked(self) -> None:
        parser, previous = Parser(), None
        while await self._outdated.wait():
            self._outdated.clear()
            last_run = self.runs.latest and self.runs.latest.snapshot
            earlier = [each for each in (previous, last_run) if each]
            snapshot = await self._tasks.compute(take, self.draft, parser, earlier)
            if not self._outdated.is_set():
                self._settled.set()
                self.runs.follow(snapshot)
                self.snapshot = previous = snapshot
                self._changed()

    async def _watch_data(self) -> None:
        while True:
            await asyncio.sleep(_DATA_POLL_SECONDS)
            await self.notice_saved_data()
