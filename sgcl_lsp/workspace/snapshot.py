"""One version of a document, parsed and checked. It never changes, so any thread may read it."""

import logging
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, get_args

from sgcl.analysis import names
from sgcl.analysis.check import Analysis, check
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import Parser, tree
from sgcl_lsp.protocol.text import Text
from sgcl_lsp.worker.messages import Model
from sgcl_lsp.workspace.data_files import NOWHERE, FileUse, Stamps, advise_saving, file_uses, stamp
from sgcl_lsp.workspace.places import Place, effect_of, moved_span, places, same_model
from sgcl_lsp.workspace.settings import Settings

Task: TypeAlias = Literal["run", "fit"]

LOST = "An edit from the editor could not be read. Save the model, or close it and open it again."


class Draft(NamedTuple):
    """What the client has told us of a document."""

    uri: str
    version: int
    text: Text
    settings: Settings
    folder: Path | None  # where its paths start
    is_lost: bool = False  # the client has a text that we do not know


@dataclass(frozen=True, eq=False)
class Snapshot:
    uri: str
    version: int
    text: Text
    settings: Settings
    folder: Path
    source: tree.Source
    analysis: Analysis
    stamps: Stamps
    # Snapshots share this object if any result of one is a result of the other.
    identity: object = field(default_factory=object)

    def model(self, task: Task) -> Model:
        settings = self.settings
        options = settings.options(fit=task == "fit")
        text, unroll = self.text.string, settings.unroll
        return Model(self.uri, text, self.folder, self.stamps, unroll, options, settings.strict)

    @cached_property
    def errors(self) -> int:
        return sum(found.severity == "error" for found in self.analysis.diagnostics)

    @cached_property
    def parameters(self) -> dict[str, tree.Param]:
        """The unknown parameters and arrays of them, each with its declaration."""
        declarations = (each for each in self.source.body.statements if type(each) is tree.Param)
        return {name.text: each for each in declarations for name in each.names}

    @cached_property
    def parameter_count(self) -> int:
        """Each element of an array counts."""
        elements = sum(not each.is_effect for each in self.analysis.parameters)
        return max(elements, len(self.parameters))

    @cached_property
    def functions(self) -> dict[str, tree.Def]:
        statements = self.source.body.statements
        return {each.name.text: each for each in statements if type(each) is tree.Def}

    @cached_property
    def effects(self) -> dict[str, Place]:
        """The names of the normal effects, without indices, each with its last draw."""
        return {name: place for place in self.places if (name := effect_of(place))}

    @property
    def element_names(self) -> list[str]:
        """Of the variables and the effects."""
        effects = (each.name for each in self.analysis.parameters if each.is_effect)
        return [*self.analysis.variables, *effects]

    @property
    def needs_fit(self) -> bool:
        return any(declaration.prior is None for declaration in self.parameters.values())

    @cached_property
    def file_uses(self) -> list[FileUse]:
        return list(file_uses(self.source, self.folder))

    @cached_property
    def occurrences(self) -> list[names.Occurrence]:
        return names.occurrences(self.source)

    @cached_property
    def places(self) -> list[Place]:
        return list(places(self.source.body))

    def moved_span(self, start: int, end: int, other: "Snapshot") -> tuple[int, int]:
        """A span of ours, as it stands in a snapshot of the same identity."""
        if other.text is self.text:
            return start, end
        number = bisect_right(self.places, start, key=lambda place: place.start) - 1
        if number < 0 or start == end == 0:
            return 0, 0
        ours, theirs = self.places[number], other.places[number]
        return moved_span(start, end, (self.text.string, ours), (other.text.string, theirs))

    def moved(self, findings: Iterable[Diagnostic], other: "Snapshot") -> list[Diagnostic]:
        """The engine's findings about this snapshot, placed in one of the same identity."""
        moved = []
        for found in findings:
            if found.start == found.end and found.start and other.places:  # at the model's end
                _, start, end = other.places[-1]
            else:
                start, end = self.moved_span(found.start, found.end, other)
            fixes = found.fixes if other.text is self.text else ()
            moved.append(found._replace(start=start, end=end, fixes=fixes))
        return moved


def take(draft: Draft, parser: Parser, earlier: list[Snapshot]) -> Snapshot:
    """Parse and check. If the model is that of an `earlier` snapshot, it has the same identity."""
    if draft.is_lost:
        return _unread(draft, "syntax", LOST)
    try:
        return _take(draft, parser, earlier)
    except Exception as error:  # such as a lack of memory: old results must still go
        logging.exception("Checking %s failed.", draft.uri)
        return _unread(draft, "limit-exceeded", f"This text could not be checked: {error!r}")


def _unread(draft: Draft, code: str, reason: str) -> Snapshot:
    text, failure = draft.text.string, Diagnostic(code, "error", reason, 0, 0)
    source = tree.Source(text, tree.Block(len(text), (), ()), (failure,))
    return _snapshot(draft, source, check(source), {})


def _snapshot(draft: Draft, source: tree.Source, analysis: Analysis, stamps: Stamps) -> Snapshot:
    uri, version, text, settings, folder, _ = draft
    return Snapshot(uri, version, text, settings, folder or NOWHERE, source, analysis, stamps)


def _take(draft: Draft, parser: Parser, earlier: list[Snapshot]) -> Snapshot:
    source, settings = parser.parse(draft.text.string), draft.settings
    stamps = stamp(path for snapshot in earlier for path in snapshot.stamps)
    while True:
        analysis = check(
            source,
            folder=draft.folder or NOWHERE,
            unroll=settings.unroll,
            strict=settings.strict,
            earlier=earlier[0].analysis if earlier else None,
        )
        # A file is stamped before it is read, or a save in between would never be noticed.
        unstamped = [path for path in analysis.data_files if path not in stamps]
        if not unstamped:
            break
        stamps |= stamp(unstamped)
    if draft.folder is None and analysis.data_files:
        analysis.diagnostics = tuple(advise_saving(source, analysis.diagnostics))
    new = _snapshot(draft, source, analysis, {path: stamps[path] for path in analysis.data_files})
    for old in earlier:
        same_inputs = all(
            old.model(task)._replace(text=source.text) == new.model(task) for task in get_args(Task)
        )
        if same_inputs and same_model(old.source, source):
            return replace(new, identity=old.identity)
    return new
