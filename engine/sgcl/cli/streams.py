"""What the commands read and write: models, diagnostics and output files."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from sgcl.cli.status import Failure
from sgcl.cli.terminal import Terminal
from sgcl.common import limits
from sgcl.common.diagnostics import Diagnostic
from sgcl.files import FileError, ModelFile, decode_model, read_model

STANDARD_STREAM = "-"


class Model(NamedTuple):
    name: str  # as the user gave it
    folder: Path  # where its data files are
    file: ModelFile


class TooLarge(Exception):
    """A model is too large to take in. Unlike other faults of files, it is a diagnostic."""

    def __init__(self, name: str, message: str) -> None:
        self.name = name
        self.diagnostic = Diagnostic("limit-exceeded", "error", message, 0, 0)

    def show(self, terminal: Terminal) -> None:
        show_diagnostics([self.diagnostic], "", self.name, terminal)

    def to_json(self) -> dict[str, Any]:
        from sgcl.common.diagnostics import LineIndex
        from sgcl.presentation.report import diagnostic_json

        return {"diagnostics": [diagnostic_json(self.diagnostic, LineIndex(""))], "cost": None}


@contextmanager
def open_model(argument: str) -> Iterator[Model]:
    """The model, for work in which running out of memory means that it is too large."""
    piped = argument == STANDARD_STREAM
    name = "<stdin>" if piped else argument
    if name.lower().endswith(".csv"):
        raise Failure(
            f"{name} is a data file, not a model. Read it from a model, "
            f'with `data counts = csv("{Path(name).name}", "column");`.'
        )
    try:
        if piped:
            content = sys.stdin.buffer.read(limits.MAX_MODEL_BYTES + 1)
            yield Model(name, Path(), decode_model(content, name))
        else:
            yield Model(name, Path(argument).parent, read_model(Path(argument)))
    except MemoryError:
        raise TooLarge(name, "The machine has too little free memory for this model.") from None
    except FileError as error:
        if error.too_large:
            raise TooLarge(name, str(error)) from None
        raise Failure(str(error)) from None


def show_diagnostics(
    diagnostics: Sequence[Diagnostic], text: str, name: str, terminal: Terminal
) -> None:
    if diagnostics:
        from sgcl.presentation.excerpts import Layout, excerpts

        layout = Layout(terminal.columns, terminal.paint, terminal.encodable)
        terminal.print(*excerpts(diagnostics, text, name, layout))


def check_destination(flag: str, destination: str | None, models: Sequence[str]) -> None:
    """Refuse a place that cannot or must not be written, before the work and not after it."""
    if destination is None or destination == STANDARD_STREAM:
        return
    path = Path(destination)
    is_input = path.exists() and any(os.path.exists(m) and path.samefile(m) for m in models)
    if is_input or path.suffix.lower() in (".sgcl", ".csv"):
        raise Failure(
            f"{flag} {destination} would write over a model or its data. Name a new file."
        )
    _check_writable(flag, destination)


def check_table_destination(destination: str, first_columns: Sequence[str]) -> None:
    """For `--csv`, which writes over no file but an earlier table of the same kind."""
    if destination == STANDARD_STREAM:
        return
    _check_writable("--csv", destination)
    heading = ",".join(first_columns).encode() + b","
    if (path := Path(destination)).is_file():
        with path.open("rb") as earlier:
            if earlier.read(len(heading)) not in (b"", heading):
                raise Failure(
                    f"--csv {destination} would write over a file that is not such a table. "
                    "Name a new file."
                )


def check_apart(destinations: Mapping[str, str | None]) -> None:
    for (first, place), (second, other) in combinations(destinations.items(), 2):
        if place is not None and place == other:
            raise Failure(f"{first} and {second} cannot both write to {place}.")


def _check_writable(flag: str, destination: str) -> None:
    path = Path(destination)
    if path.is_dir():
        raise Failure(f"{flag} needs a file to write, and {path} is a folder.")
    if not path.parent.is_dir():
        raise Failure(f"{flag} cannot write {destination}: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise Failure(f"{flag} cannot write {destination}: permission is denied.")


def write_bytes(destination: str, content: bytes) -> None:
    if destination != STANDARD_STREAM:
        Path(destination).write_bytes(content)
        return
    rest = memoryview(content)
    while rest:  # an unbuffered stream may take only a part
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def write_json(destination: str, content: dict[str, Any]) -> None:
    import json

    write_bytes(destination, f"{json.dumps(content, allow_nan=False)}\n".encode())
