"""Completion within the strings of `csv(…)`: folders, files and columns."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lsprotocol import types as lsp

from sgcl.common.printable import printable
from sgcl.files import FileError, list_columns
from sgcl_lsp.features.editing.cursor import Bracket
from sgcl_lsp.workspace.data_files import READERS, is_data_file
from sgcl_lsp.workspace.snapshot import Snapshot

Kind = lsp.CompletionItemKind


def file_items(
    snapshot: Snapshot, brackets: list[Bracket], start: int, typed: str
) -> Iterator[lsp.CompletionItem]:
    """`typed` is the string up to the cursor, without its opening quote, and begins at `start`."""
    call = next((bracket for bracket in brackets if bracket.function in READERS), None)
    if call is None or typed.endswith('"') or any(each.text == "missing" for each in call.tokens):
        return
    found: list[tuple[str, Kind]] = []
    with suppress(OSError, ValueError, FileError):
        if call.argument == 0:
            found = list(_paths(snapshot.folder, typed[: typed.rfind("/") + 1]))
        elif call.tokens[0].kind == "string":
            path = snapshot.folder / call.tokens[0].text[1:-1].replace('""', '"')
            found = [(name, Kind.Field) for name in list_columns(path)]
    for name, kind in found:
        edit = snapshot.text.replacement(start, start + len(typed), name.replace('"', '""'))
        yield lsp.CompletionItem(name, kind=kind, text_edit=edit)


def _paths(folder: Path, subfolder: str) -> Iterator[tuple[str, Kind]]:
    """The data files, and then the folders that are not hidden."""
    names = [name for name in sorted(os.listdir(folder / subfolder)) if printable(name) == name]
    folders = [name for name in names if os.path.isdir(folder / subfolder / name)]
    for name in names:
        if is_data_file(name) and name not in folders:
            yield subfolder + name, Kind.File
    for name in folders:
        if not name.startswith("."):
            yield f"{subfolder}{name}/", Kind.Folder
