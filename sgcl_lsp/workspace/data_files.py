"""The files that a model reads."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sgcl.common.diagnostics import Diagnostic
from sgcl.files import absolute_path
from sgcl.syntax import tree, walk

# For each data file, something that changes when it is saved; None if it is missing.
Stamps: TypeAlias = dict[str, tuple[int, ...] | None]

# For a model that has no folder. Nothing is below it, so no file is read by mistake.
NOWHERE = Path(os.devnull)


class FileUse(NamedTuple):
    """A `data` statement with a call of `csv`, whose spans count from the statement's start."""

    statement: tuple[int, int]
    call: tree.Call
    written: str
    path: str


def file_uses(source: tree.Source, folder: Path) -> Iterator[FileUse]:
    for statement, start in walk.statements(source.body):
        match statement:
            case tree.Data(
                value=tree.Call(
                    function=tree.Name(text="csv"), arguments=(tree.String(value=written), *_)
                ) as call
            ) if "\0" not in written:
                span = start, start + statement.length
                yield FileUse(span, call, written, str(absolute_path(folder, written)))


def stamp(paths: Iterable[str]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        try:
            status = os.stat(path)
            stamps[path] = (status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino)
        except (OSError, ValueError):
            stamps[path] = None
    return stamps


def advise_saving(source: tree.Source, found: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """Rewords what the checker says of the files that it sought below `NOWHERE`."""
    uses = [use for use in file_uses(source, NOWHERE) if not os.path.isabs(use.written)]
    for diagnostic in found:
        for (start, _), call, _, _ in uses:
            if start + call.start <= diagnostic.start < start + call.end:
                message = "Save the model first: this path starts at its folder, and it has none."
                diagnostic = diagnostic._replace(message=message, fixes=(), related=())
        yield diagnostic
