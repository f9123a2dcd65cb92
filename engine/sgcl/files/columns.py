"""Reads one column of numbers from a CSV file. What could be read in two ways is an error."""

from __future__ import annotations

import os
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from sgcl.common import limits
from sgcl.files import cells
from sgcl.files.layout import Layout, find_layout, folded, is_blank, is_comment, rows
from sgcl.files.reading import FileError, Path, decode, printable, read_bytes

_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})
_COLUMNS_SHOWN = 12
_WITNESS_ROWS = 1000


class Column(NamedTuple):
    name: str  # as the header has it
    values: tuple[Fraction | None, ...]  # None where one is missing
    rows: tuple[int, ...]  # each value's row in the file, counted from 1


def read_column(path: Path, column: str) -> Column:
    """The column under this header, whatever its case. Unchanged files are not parsed again."""
    return parse_column(*_read(path), column)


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


def _quote(cell: str) -> str:
    cell = cell.strip()
    return f'"{printable(cell[:40])}{"…" if len(cell) > 40 else ""}"'


def parse_header(data: bytes, name: str) -> tuple[str, ...]:
    layout = find_layout(_text(data, name), name, None)
    names = (" ".join(cell.split()) for cell in layout.header) if layout else ()
    return tuple(dict.fromkeys(filter(None, names)))


# The key is the content, since two saves can have one size and one time stamp.
@lru_cache(maxsize=16)
def parse_column(data: bytes, name: str, column: str) -> Column:
    text = _text(data, name)
    layout = find_layout(text, name, column) if folded(column) else None
    if layout is None:
        raise _no_such_column(data, name, column)
    index = _index(layout, name, column)
    numbers, written = _cells(text, name, layout, index)
    if not written:
        raise FileError(f"{name} has no rows below its header in row {layout.header_row}.")
    values = _values(text, name, layout, numbers, written)
    return Column(layout.header[index].strip(), values, tuple(numbers))


def _no_such_column(data: bytes, name: str, column: str) -> FileError:
    from difflib import get_close_matches

    names = parse_header(data, name)
    if not names:
        for _ in rows(_text(data, name), ",", name):
            pass  # an open quote may be the cause, and then this raises
        return FileError(f"{name} has no header. Add a first row that names the columns.")
    by_folded = {folded(found)[:100]: found for found in names[:1000]}
    nearest = [by_folded[key] for key in get_close_matches(folded(column)[:100], by_folded, n=1)]
    listed = ", ".join(map(_quote, names[:_COLUMNS_SHOWN]))
    message = f"{name} has no column {_quote(column)}. Its columns are {listed}"
    message += ", …" if len(names) > _COLUMNS_SHOWN else "."
    if nearest:
        message += f" Did you mean {_quote(nearest[0])}?"
    return FileError(message, about="column", suggestion=nearest[0] if nearest else None)


def _index(layout: Layout, name: str, column: str) -> int:
    wanted = folded(column)
    alike = [index for index, cell in enumerate(layout.header) if folded(cell) == wanted]
    same = [index for index in alike if layout.header[index].strip() == column.strip()]
    first, *others = same or alike
    if others:
        raise FileError(
            f"{name}, row {layout.header_row}: columns {first + 1} and {others[0] + 1} are both "
            f"named {_quote(column)}. Rename one of them.",
            about="column",
        )
    return first


def _cells(text: str, name: str, layout: Layout, index: int) -> tuple[list[int], list[str]]:
    """The row numbers and the cells of one column."""
    width = len(layout.header)
    numbers: list[int] = []
    written: list[str] = []
    blank_lines: list[int] = []
    filled = 0  # how many cells there are up to the last row that is not empty
    last: list[str] = []
    for number, row in islice(rows(text, layout.delimiter, name), layout.header_row, None):
        if is_blank(row):
            # A spreadsheet saves the empty cell of a lone column as a blank line.
            if len(row) <= 1:
                blank_lines.append(number)
                if width > 1:
                    continue
            row = [""] * width
        elif is_comment(row):
            continue
        else:
            if len(row) != width:
                _check_shape(row, last, index, width, f"{name}, row {number}")
            filled, last = len(written) + 1, row
        numbers.append(number)
        written.append(row[index] if index < len(row) else "")
    del numbers[filled:], written[filled:]
    if filled > 1 and index and folded(last[0]).rstrip(":") in _SUMMARIES:
        raise FileError(
            f"{name}, row {numbers[-1]}: {_quote(last[0])} looks like a summary of the rows "
            "above, which would be taken for one more value. Remove that row, or rename it."
        )
    if width == 1 and filled > 4 and blank_lines[: filled // 2] == numbers[::2]:
        raise FileError(
            f"{name}, row {numbers[0]}: every other line is blank, which may be spacing or "
            "missing values. Remove the blank lines, or write NA in them."
        )
    return numbers, written


def _check_shape(row: list[str], above: list[str], index: int, width: int, place: str) -> None:
    if not is_blank(row[width:]):
        raise FileError(
            f"{place}: there are {len(row)} cells, but the header has {width}. If a number has a "
            "decimal comma, save the file with semicolons; otherwise name every column."
        )
    # Some writers drop the empty cells at the end of a row, but a note is no missing value.
    is_note = not cells.is_number(row[0]) and (
        len(row[0].split()) > 2
        or (bool(above) and cells.is_number(above[0]))
        or (len(row) == 1 and not any(map(str.isalnum, row[0])))  # a rule, such as `----`
    )
    if index >= len(row) and is_note:
        raise FileError(
            f"{place}: {_quote(row[0])} has {len(row)} of the header's {width} cells. Remove it "
            "if it is a note, or give it every cell."
        )


def _values(
    text: str, name: str, layout: Layout, numbers: list[int], written: list[str]
) -> tuple[Fraction | None, ...]:
    def problem(cell: str, cause: str, too_large: bool = False) -> FileError:
        row = numbers[written.index(cell)]
        return FileError(f"{name}, row {row}: {_quote(cell)} {cause}", too_large=too_large)

    values: dict[str, Fraction | None] = dict.fromkeys(written)
    doubtful: dict[str, cells.Readings] = {}
    for cell in values:
        if cells.is_missing(cell):
            continue
        try:
            point, comma = both = cells.readings(cell)
        except cells.TooLong:
            cause = (
                f"passes the limit of {limits.MAX_NUMBER_DIGITS:,} digits or an exponent of "
                f"±{limits.MAX_NUMBER_EXPONENT:,}."
            )
            raise problem(cell, cause, too_large=True) from None
        if point is None and comma is None:
            raise problem(cell, "is not a number. For a missing value, leave it empty or write NA.")
        if point is not None and comma is not None and point != comma:
            doubtful[cell] = both
        values[cell] = comma if point is None else point
    if doubtful:
        table = islice(rows(text, layout.delimiter, name), layout.header_row, _WITNESS_ROWS)
        marks = _decimal_marks(values) or _decimal_marks(c for _, row in table for c in row)
        usual = "," if layout.delimiter == ";" and len(layout.header) > 1 else "."
        for cell, both in doubtful.items():
            if len(marks) > 1 or not (marks or usual in cell):
                cause = (
                    "could have a decimal mark or a separator of thousands, and the rest of the "
                    "file does not tell which. Save the numbers without separators of thousands, "
                    f"and with `{usual}` as the decimal mark."
                )
                raise problem(cell, cause)
            values[cell] = both.comma if (marks or {usual}) == {","} else both.point
    return tuple(map(values.__getitem__, written))


def _decimal_marks(witnesses: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    marks: set[str] = set()
    for cell in witnesses:
        if "." in cell or "," in cell:
            try:
                point, comma = cells.readings(cell)
            except cells.TooLong:
                continue
            if (point is None) != (comma is None):
                marks.add("." if comma is None else ",")
    return marks
