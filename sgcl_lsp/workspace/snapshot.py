"""One version of a document, parsed and checked. It never changes, so any thread may read it."""

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pygls.uris import to_fs_path

from sgcl.analysis import names
from sgcl.analysis.check import Analysis, check
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import Parser, tree
from sgcl_lsp.protocol.text import Text
from sgcl_lsp.worker.messages import Model
from sgcl_lsp.workspace.places import Place, places, same_model
from sgcl_lsp.workspace.settings import Settings

# For each data file, something that changes when it is saved; None if it is missing.
Stamps: TypeAlias = dict[str, tuple[int, ...] | None]


class Draft(NamedTuple):
    """What the client has told us of a document."""

    uri: str
    version: int
    text: Text
    settings: Settings


@dataclass(frozen=True, eq=False)
class Snapshot:
    uri: str
    version: int
    text: Text
    settings: Settings
    source: tree.Source
    analysis: Analysis
    stamps: Stamps
    # Snapshots share this object if any result of one is a result of the other.
    identity: object = field(default_factory=object)

    @property
    def folder(self) -> Path | None:
        return folder_of(self.uri)

    @property
    def model(self) -> Model:
        unroll, options = self.settings.unroll, self.settings.options
        return Model(self.uri, self.text.string, self.folder, self.stamps, unroll, options)

    @cached_property
    def errors(self) -> int:
        return sum(found.severity == "error" for found in self.analysis.diagnostics)

    @cached_property
    def occurrences(self) -> list[names.Occurrence]:
        return names.occurrences(self.source)

    @cached_property
    def places(self) -> list[Place]:
        return list(places(self.source.body))

    @cached_property
    def _place_numbers(self) -> dict[int, int]:
        return {place.start: number for number, place in enumerate(self.places)}

    def counterpart(self, start: int, other: "Snapshot") -> Place | None:
        """Our place that starts there, as it stands in a snapshot of the same identity."""
        number = self._place_numbers.get(start)
        return None if number is None else other.places[number]

    def moved(self, findings: Iterable[Diagnostic], other: "Snapshot") -> list[Diagnostic]:
        """The engine's findings about this snapshot, placed in one of the same identity."""
        moved = []
        for found in findings:
            if found.start == found.end:  # about the whole model
                place = other.places[-1] if found.start and other.places else None
            else:
                place = self.counterpart(found.start, other)
            start, end = (place.start, place.end) if place else (0, 0)
            moved.append(found._replace(start=start, end=end))
        return moved


def folder_of(uri: str) -> Path | None:
    """None for a document that is no file, such as an untitled one."""
    path = to_fs_path(uri) if uri.startswith("file:") else None
    return Path(path).parent if path else None


def stamp(paths: Iterable[str]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        try:
            status = os.stat(path)
            stamps[path] = (status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino)
        except (OSError, ValueError):
            stamps[path] = None
    return stamps


def take(draft: Draft, parser: Parser, earlier: list[Snapshot]) -> Snapshot:
    """Parse and check. If the model is that of an `earlier` snapshot, it has the same identity."""
    try:
        return _take(draft, parser, earlier)
    except Exception as error:  # such as a lack of memory: old results must still go
        logging.exception("Checking %s failed.", draft.uri)
        text, message = draft.text.string, f"This text could not be checked: {error!r}"
        failure = Diagnostic("limit-exceeded", "error", message, 0, 0)
        unread = tree.Source(text, tree.Block(len(text), (), ()), (failure,))
        return Snapshot(*draft, unread, check(unread), {})


def _take(draft: Draft, parser: Parser, earlier: list[Snapshot]) -> Snapshot:
    source = parser.parse(draft.text.string)
    stamps = stamp(path for snapshot in earlier for path in snapshot.stamps)
    folder, previous = folder_of(draft.uri), earlier[0].analysis if earlier else None
    while True:
        analysis = check(source, folder=folder, unroll=draft.settings.unroll, earlier=previous)
        # A file is stamped before it is read, or a save in between would never be noticed.
        unstamped = [path for path in analysis.data_files if path not in stamps]
        if not unstamped:
            break
        stamps |= stamp(unstamped)
    new = Snapshot(*draft, source, analysis, {path: stamps[path] for path in analysis.data_files})
    for old in earlier:
        if old.model._replace(text=source.text) == new.model and same_model(old.source, source):
            return replace(new, identity=old.identity)
    return new
