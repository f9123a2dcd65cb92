"""Reads columns of a data file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

from sgcl.common import limits
from sgcl.common.printable import printable
from sgcl.files.body import data_rows
from sgcl.files.formats import plain_text
from sgcl.files.layout import Layout, find_layout
from sgcl.files.reading import FileError, Path, read_bytes
from sgcl.files.rows import FileWarning, Remarks, folded, quoted, split_rows
from sgcl.files.selection import (
    ColumnRange,
    Key,
    Selection,
    group_doubt,
    indices_of,
    keys_of,
    no_such_column,
    shown_names,
)
from sgcl.files.totals import Totals, names_a_summary
from sgcl.files.values import Cell, Context, check_spellings, column_values, text_values
from sgcl.files.workbooks import Sheet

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
    fault: FileError | None = None  # why it cannot be used; its values are then as written


class Recipe(NamedTuple):
    """Where the columns of a table are in their file, so that it can be written again."""

    delimiter: str
    cells: tuple[int, ...]  # for each column, its index in a row of the file
    skip: int = 0
    sheet: Sheet | None = None
    has_histories: bool = False  # then the columns are the digits of one cell


class Table(NamedTuple):
    columns: tuple[Column, ...]
    rows: tuple[int, ...]  # each value's row as a spreadsheet and the messages count, from 1
    lines: tuple[int, ...]  # its line in an editor, from 1
    warnings: tuple[FileWarning, ...]
    recipe: Recipe


def read_table(
    path: Path,
    columns: Selection = None,
    missing: Iterable[str] = (),
    *,
    skip: int = 0,
    text: Iterable[Key] = (),
    sheet: Sheet | None = None,
    lenient: bool = False,
) -> Table:
    """Columns by name, whatever its case, or by position. Unchanged files are not parsed again.

    `missing` holds further marks for a missing value, and `text` the columns to read as text.
    If `lenient`, a column of a whole table that cannot be read keeps its `fault` for later.
    """
    if not (columns is None or isinstance(columns, ColumnRange)):
        columns = keys_of(columns)
    marks = frozenset(mark.strip() for mark in missing)
    table = parse_table(*named_bytes(path), columns, marks, skip, tuple(text), sheet)
    for column in table.columns:
        if column.fault is not None and not (lenient and columns is None):
            raise column.fault.with_traceback(None)
    return table


def list_columns(path: Path, *, skip: int = 0, sheet: Sheet | None = None) -> tuple[str, ...]:
    """The names in the file's header."""
    return parse_header(*named_bytes(path), skip, sheet)


def named_bytes(path: Path) -> tuple[bytes, str]:
    """The content of a data file, and its name in messages."""
    name = printable(os.path.basename(path) or os.fspath(path))
    return read_bytes(path, name, limits.MAX_DATA_BYTES), name


def parse_header(
    data: bytes, name: str, skip: int = 0, sheet: Sheet | None = None
) -> tuple[str, ...]:
    layout = find_layout(plain_text(data, name, sheet, skip), None)
    return tuple(dict.fromkeys(filter(None, shown_names(layout)))) if layout else ()


# The key is the content, since two saves can have one size and one time stamp.
@lru_cache(maxsize=16)
def parse_table(
    data: bytes,
    name: str,
    selection: Selection,
    missing: frozenset[str] = frozenset(),
    skip: int = 0,
    text: tuple[Key, ...] = (),
    sheet: Sheet | None = None,
) -> Table:
    content, remarks = plain_text(data, name, sheet, skip), Remarks(name)
    layout = _layout(content, selection, missing, remarks)
    for doubt in layout.doubts:
        remarks.warn(layout.first.number, layout.first.line, doubt)
    indices = indices_of(selection, layout, name)
    if not indices:
        raise FileError(f"No column of {name} is asked for.", about="column")
    if (grouped := group_doubt(selection, layout)) is not None:
        remarks.warn(layout.first.number, layout.first.line, grouped)
    as_text = indices_of(text, layout, name)
    totals = Totals()
    rows, lines, written = _cells(content, layout, indices, totals, remarks)

    def other_cells() -> Iterator[str]:
        table = split_rows(content, layout.delimiter, remarks)
        for row in islice(table, rows[0] - 1, rows[0] + _WITNESS_ROWS):
            yield from row.cells

    usual_mark = "," if layout.delimiter == ";" and layout.width > 1 else "."
    context = Context(remarks, rows, lines, missing, usual_mark, other_cells)
    names, places = shown_names(layout), _places(layout)
    columns = []
    for index, cells in zip(indices, written, strict=True):
        fault, key = None, quoted(names[index]) if names[index] else str(index + 1)
        try:
            read = text_values if index in as_text else partial(column_values, key=key)
            values = read(cells, context)
        except FileError as error:
            if selection is not None or error.too_large:
                raise
            values, fault = text_values(cells, context), error
        is_text = isinstance(next((value for value in values if value is not None), None), str)
        if is_text and fault is None:
            check_spellings(values, context)
        columns.append(Column(names[index], index + 1, values, is_text, places[index], fault))
    totals.check([column.values for column in columns], remarks)
    if selection is None:
        _review_all(columns, layout, remarks)
    in_row = tuple(column.position - 1 + layout.has_row_names for column in columns)
    recipe = Recipe(layout.delimiter, in_row, skip, sheet)
    return Table(tuple(columns), tuple(rows), tuple(lines), tuple(remarks.warnings), recipe)


def _layout(text: str, selection: Selection, missing: frozenset[str], remarks: Remarks) -> Layout:
    wanted = next((key for key in keys_of(selection) if isinstance(key, str)), None)
    if wanted is not None and folded(wanted) and (layout := find_layout(text, wanted)):
        return layout
    layout = find_layout(text, None, missing)
    if layout is None or (wanted is not None and layout.names is None):
        for _ in split_rows(text, layout.delimiter if layout else ",", remarks):
            pass  # an open quote may be the cause, and then this raises
    if layout is not None and layout.groups:
        return layout  # which knows the names that are made of two rows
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
