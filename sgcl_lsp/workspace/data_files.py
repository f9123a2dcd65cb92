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
READERS = ("csv", "histories")
_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".inp", ".xlsx", ".xls", ".ods")


def is_data_file(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(_ENDINGS)


class FileUse(NamedTuple):
    """A `data` statement that reads a file, whose spans count from the statement's start."""

    statement: tuple[int, int]
    call: tree.Call
    written: str
    path: str


def file_uses(source: tree.Source, folder: Path) -> Iterator[FileUse]:
    for statement, start in walk.statements(source.body):
        if not isinstance(statement, tree.Data) or isinstance(statement.value, tree.Collection):
            continue
        for part in walk.subexpressions(statement.value):
            match part:
                case tree.Call(function=reader, arguments=(tree.String(value=written), *_)):
                    if reader.text in READERS and "\0" not in written:
                        span = start, start + statement.length
                        yield FileUse(span, part, written, str(absolute_path(folder, written)))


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
