"""Reads columns of a data file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from sgcl.common import limits
from sgcl.common.printable import printable
from sgcl.files.body import data_rows
from sgcl.files.layout import Layout, find_layout
from sgcl.files.reading import FileError, Path, decode, read_bytes
from sgcl.files.rows import FileWarning, Remarks, folded, quoted, split_rows
from sgcl.files.selection import (
    ColumnRange,
    Selection,
    indices_of,
    keys_of,
    no_such_column,
    shown_names,
)
from sgcl.files.totals import Totals, names_a_summary
from sgcl.files.values import Cell, Context, column_values

_WITNESS_ROWS = 1000


class Place(NamedTuple):
    line: int  # from 1
    start: int  # in characters, from 0
    end: int


class Column(NamedTuple):
    name: str  # as the header has it; empty without one
    position: int  # from 1
    values: tuple[Cell, ...]
    is_text: bool  # then its values are strings, and otherwise fractions; None is missing in both
    place: Place  # of its name, or without a header, of the first row


class Table(NamedTuple):
    columns: tuple[Column, ...]
    rows: tuple[int, ...]  # each value's row as a spreadsheet and the messages count, from 1
    lines: tuple[int, ...]  # its line in an editor, from 1
    warnings: tuple[FileWarning, ...]


def read_table(path: Path, columns: Selection = None, missing: Iterable[str] = ()) -> Table:
    """Columns by name, whatever its case, or by position. Unchanged files are not parsed again.

    `missing` holds further marks for a missing value.
    """
    if not (columns is None or isinstance(columns, ColumnRange)):
        columns = keys_of(columns)
    return parse_table(*_read(path), columns, frozenset(mark.strip() for mark in missing))


def list_columns(path: Path) -> tuple[str, ...]:
    """The names in the file's header."""
    return parse_header(*_read(path))


def _read(path: Path) -> tuple[bytes, str]:
    name = printable(os.path.basename(path) or os.fspath(path))
    return read_bytes(path, name, limits.MAX_DATA_BYTES), name


def _text(data: bytes, name: str) -> str:
    text, _, _ = decode(data, name, "CSV in UTF-8")
    # A careless writer on Windows doubles the CR, and DOS ended a file with Ctrl-Z.
    return text.replace("\r\r\n", "\n").rstrip("\x1a")


def parse_header(data: bytes, name: str) -> tuple[str, ...]:
    layout = find_layout(_text(data, name), None)
    return tuple(dict.fromkeys(filter(None, shown_names(layout)))) if layout else ()


# The key is the content, since two saves can have one size and one time stamp.
@lru_cache(maxsize=16)
def parse_table(
    data: bytes, name: str, selection: Selection, missing: frozenset[str] = frozenset()
) -> Table:
    text, remarks = _text(data, name), Remarks(name)
    layout = _layout(text, selection, missing, remarks)
    for doubt in layout.doubts:
        remarks.warn(layout.first.number, layout.first.line, doubt)
    indices = indices_of(selection, layout, name)
    if not indices:
        raise FileError(f"No column of {name} is asked for.", about="column")
    totals = Totals()
    rows, lines, written = _cells(text, layout, indices, totals, remarks)

    def other_cells() -> Iterator[str]:
        table = split_rows(text, layout.delimiter, remarks)
        for row in islice(table, rows[0] - 1, rows[0] + _WITNESS_ROWS):
            yield from row.cells

    usual_mark = "," if layout.delimiter == ";" and layout.width > 1 else "."
    context = Context(remarks, rows, lines, missing, usual_mark, other_cells)
    names, places = shown_names(layout), _places(layout)
    columns = []
    for index, cells in zip(indices, written, strict=True):
        values = column_values(cells, context)
        is_text = isinstance(next((value for value in values if value is not None), None), str)
        columns.append(Column(names[index], index + 1, values, is_text, places[index]))
    totals.check([column.values for column in columns], remarks)
    if selection is None:
        _review_all(columns, layout, remarks)
    return Table(tuple(columns), tuple(rows), tuple(lines), tuple(remarks.warnings))


def _layout(text: str, selection: Selection, missing: frozenset[str], remarks: Remarks) -> Layout:
    wanted = next((key for key in keys_of(selection) if isinstance(key, str)), None)
    if wanted is not None and folded(wanted) and (layout := find_layout(text, wanted)):
        return layout
    layout = find_layout(text, None, missing)
    if layout is None or (wanted is not None and layout.names is None):
        for _ in split_rows(text, layout.delimiter if layout else ",", remarks):
            pass  # an open quote may be the cause, and then this raises
    if wanted is not None:
        raise no_such_column(wanted, layout, remarks.name)
    if layout is None:
        raise FileError(f"{remarks.name} has no rows of data.")
    return layout


def _cells(
    text: str, layout: Layout, indices: list[int], totals: Totals, remarks: Remarks
) -> tuple[list[int], list[int], list[list[str]]]:
    """The number and the line of each row, and the cells of each wanted column."""
    wanted = [index + layout.has_row_names for index in indices]
    rows: list[int] = []
    lines: list[int] = []
    blank_lines: list[int] = []
    written: list[list[str]] = [[] for _ in wanted]
    columns = [(index, cells.append) for index, cells in zip(wanted, written, strict=True)]
    most_rows = limits.MAX_TABLE_CELLS // len(wanted) if len(wanted) > 1 else None
    for row in data_rows(text, layout, max(wanted), remarks):
        if len(rows) == most_rows:
            cause = f"the table passes the limit of {limits.MAX_TABLE_CELLS:,} cells."
            raise remarks.error(row.number, row.line, cause, too_large=True)
        rows.append(row.number)
        lines.append(row.line)
        if not row.cells:
            blank_lines.append(row.number)
        totals.see(row)
        count = len(row.cells)
        for index, append in columns:
            append(row.cells[index] if index < count else "")
    if not rows:
        first = layout.first
        message = f"{remarks.name} has no rows below its header in row {first.number}."
        raise FileError(message, line=first.line)
    if len(rows) > 4 and blank_lines[: len(rows) // 2] == rows[layout.names is None :: 2]:
        cause = (
            "every other line is blank, which may be spacing or missing values. Remove the blank "
            "lines, or write NA in them."
        )
        raise remarks.error(rows[0], lines[0], cause)
    return rows, lines, written


def _places(layout: Layout) -> list[Place]:
    row, end = layout.first, 0
    places: list[Place] = []
    for name in shown_names(layout):
        words = r"\s+".join(map(re.escape, name[:200].split()))
        found = re.compile(words).search(row.text, end) if name and len(places) < 1000 else None
        start, end = found.span() if found else (end, end)
        places.append(Place(row.line, start, end))
    return places


def _review_all(columns: list[Column], layout: Layout, remarks: Remarks) -> None:
    """Asking for every column can bring one that is no data."""
    last = columns[-1]
    if len(columns) > 1 and not last.name and all(value is None for value in last.values):
        columns.pop()  # each row ends with a delimiter
    elif len(columns) > 2 and names_a_summary(last.name):
        cause = f"the column {quoted(last.name)} was read as data. If it sums up the others, "
        remarks.warn(layout.first.number, layout.first.line, cause + "ask for those alone.")
