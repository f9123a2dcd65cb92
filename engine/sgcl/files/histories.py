"""Reads encounter histories such as `0110.` as a table with a column for each occasion."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from sgcl.common import limits
from sgcl.files.cells import is_missing
from sgcl.files.formats import plain_text
from sgcl.files.layout import find_layout
from sgcl.files.reading import FileError, Path
from sgcl.files.rows import CELL_END, SPACES, Remarks, Row, quoted, split_rows
from sgcl.files.selection import Key
from sgcl.files.tables import Column, Place, Recipe, Table, named_bytes, parse_table
from sgcl.files.values import Cell
from sgcl.files.workbooks import Sheet

_HISTORY = re.compile(r"[0-9.]+")
_DIGITS: dict[str, Cell] = {str(digit): Fraction(digit) for digit in range(10)}


def read_histories(
    path: Path,
    column: Key | None = None,
    missing: Iterable[str] = (),
    *,
    skip: int = 0,
    sheet: Sheet | None = None,
) -> Table:
    """From the first column, or a named one. `.` and the marks in `missing` are missing values."""
    marks = frozenset({".", *(mark.strip() for mark in missing)})
    return parse_histories(*named_bytes(path), column, marks, skip, sheet)


@lru_cache(maxsize=16)
def parse_histories(
    data: bytes,
    name: str,
    column: Key | None = None,
    marks: frozenset[str] = frozenset("."),
    skip: int = 0,
    sheet: Sheet | None = None,
) -> Table:
    text = plain_text(data, name, sheet, skip)
    if isinstance(column, str):
        table = parse_table(data, name, (column,), text=(column,), skip=skip, sheet=sheet)
    else:
        table = _by_position(text, name, column or 1, marks)
    (source,) = table.columns
    histories = ["".join(str(value or "").split()) for value in source.values]
    remarks = Remarks(name)
    length = Counter(map(len, filter(None, histories))).most_common(1)
    if not length:
        raise FileError(f"{name} has no encounter histories in that column.", about="column")
    occasions = max(map(len, histories)) if CELL_END in text else length[0][0]
    if occasions * len(histories) > limits.MAX_TABLE_CELLS:
        message = f"{name} passes the limit of {limits.MAX_TABLE_CELLS:,} cells."
        raise FileError(message, too_large=True)
    for history, row, line in zip(histories, table.rows, table.lines, strict=True):
        if history and (cause := _fault(history, occasions, marks)):
            raise remarks.error(row, line, cause)
    padded = [history or "." * occasions for history in histories]
    columns = tuple(
        Column(
            str(occasion),
            occasion,
            tuple(None if sign in marks else _DIGITS[sign] for sign in signs),
            False,
            source.place,
        )
        for occasion, signs in enumerate(zip(*padded, strict=True), 1)
    )
    recipe = Recipe(table.recipe.delimiter, table.recipe.cells * occasions, skip, sheet, True)
    return table._replace(columns=columns, recipe=recipe)


def _fault(history: str, occasions: int, marks: frozenset[str]) -> str | None:
    if stray := next((sign for sign in history if sign not in _DIGITS and sign not in marks), None):
        return (
            f"the history {quoted(history)} has {quoted(stray)}, which is not a digit. Number the "
            f"states, or if it marks a missing value, add `missing = [{quoted(stray)}]`."
        )
    if len(history) != occasions:
        return (
            f"the history {quoted(history)} has the length {len(history)}, and others have "
            f"{occasions}. Write `.` for an occasion that was missed. If a spreadsheet has dropped "
            "zeros at the start, format the column as text."
        )
    return None


def _by_position(text: str, name: str, position: int, marks: frozenset[str]) -> Table:
    """A history such as `.01.1` is no number, so the usual search could take it for a header."""
    remarks = Remarks(name)
    layout = find_layout(text, None, marks)
    first_line = next((line for line in text.splitlines() if line.strip()[:1] not in "#"), "")
    is_spaced = not re.search(f"[,;|{CELL_END}]", first_line) and CELL_END not in text
    delimiter = SPACES if is_spaced or layout is None else layout.delimiter
    rows = [r for r in split_rows(text, delimiter, remarks) if not (r.is_blank or r.has_hash)]
    has_row_names = layout is not None and layout.has_row_names and layout.delimiter == delimiter
    # R and pandas write their row names under a blank name.
    has_row_names |= bool(rows) and len(rows[0].cells) > 1 and not rows[0].cells[0].strip()
    index = position - 1 + has_row_names

    def cell(row: Row) -> str:
        return row.cells[index].strip() if 0 <= index < len(row.cells) else ""

    def is_history(row: Row) -> bool:
        return bool(_HISTORY.fullmatch("".join("." if s in marks else s for s in cell(row))))

    # Above the first history are titles and the header, unless they are as long and have digits.
    start = next((at for at, row in enumerate(rows) if is_history(row)), None)
    if start is None:
        raise FileError(
            f"Column {position} of {name} has no encounter histories, such as `0110.`. Name the "
            'column that holds them, as in `histories("file", "ch")`.',
            about="column",
        )
    while start and _may_be_history(cell(rows[start - 1]), cell(rows[start])):
        start -= 1
    rows = rows[start:]
    values = tuple(None if is_missing(cell(row)) else cell(row) for row in rows)
    column = Column("", position, values, True, Place(rows[0].line, 0, 0))
    numbers, lines = tuple(row.number for row in rows), tuple(row.line for row in rows)
    return Table((column,), numbers, lines, (), Recipe(delimiter, (index,)))


def _may_be_history(cell: str, below: str) -> bool:
    return len(cell) == len(below) and 2 * sum(sign in _DIGITS for sign in cell) > len(cell) - 1
