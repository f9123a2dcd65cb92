"""Tells the rows of data from comments, blank lines, notes and totals."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from sgcl.files.cells import is_number
from sgcl.files.layout import Layout
from sgcl.files.rows import SPACES, Remarks, Row, is_rule, quoted, split_rows

_NOTE = re.compile(r"[*†]|(sources?|notes?)\b|[^\W\d][\w ]*:(\s|$)", re.IGNORECASE)


def data_rows(text: str, layout: Layout, last_wanted: int, remarks: Remarks) -> Iterator[Row]:
    """The rows of the table, with their row names. A blank one has no cells."""
    width = layout.width + layout.has_row_names
    held: list[Row] = []  # blank rows and notes, which are data only if data follows them
    above: Row | None = None
    commented_out: list[Row] = []
    skip = layout.first.number - (layout.names is None)
    for row in islice(split_rows(text, layout.delimiter, remarks), skip, None):
        if len(row.cells) == width and not held and _is_plainly_data(row.cells):
            yield (above := row)
        elif row.is_blank:
            # A spreadsheet saves the empty cell of a lone column as a blank line, pandas as `""`.
            if width == 1 and row.is_quoted:
                yield from held
                held.clear()
                yield row
            else:
                held.append(row._replace(cells=row.cells if len(row.cells) > 1 else []))
        elif row.has_hash and not (layout.hash_is_label and len(row.cells) == width):
            cells = [cell.lstrip("#") for cell in row.cells if cell != "#"]
            if len(cells) == width and any(map(is_number, cells)):
                commented_out.append(row)
        elif above is None and is_rule(row) and (width > 1 or layout.delimiter == "|"):
            continue
        elif above is not None and _may_be_note(row, above, layout, after_gap=bool(held)):
            held.append(row)
        else:
            for earlier in (*held, row):
                if earlier.cells or width == 1:
                    if len(earlier.cells) != width and not earlier.is_blank:
                        _check_shape(earlier, above, layout, last_wanted, remarks)
                    yield earlier
            held.clear()
            above = row
    if commented_out:
        first, *others = commented_out
        more = f" So were {len(others):,} more." if len(others) > 1 else ""
        more = f" So was row {others[0].number}." if len(others) == 1 else more
        cause = f"this row starts with `#`, so it was left out.{more}"
        remarks.warn(first.number, first.line, cause)
    if note := next((row for row in held if not row.is_blank), None):
        cause = (
            f"{quoted(note.text.rstrip().rstrip(layout.delimiter))} was taken for a note, and the "
            "table ends above it. Start a note with `#`, or write NA in a row of missing values."
        )
        remarks.warn(note.number, note.line, cause)


def _is_plainly_data(cells: list[str]) -> bool:
    """A quick test that nearly every row of a long file passes."""
    first = cells[0][:1]
    return first.isdigit() or (first != "#" and cells[-1][:1].isdigit() and cells[-1][-1].isdigit())


def _may_be_note(row: Row, above: Row, layout: Layout, after_gap: bool) -> bool:
    first = row.cells[0].strip()
    if first[:1].isdigit() or (len(row.cells) > 1 and is_number(row.cells[-1]) and not after_gap):
        return False
    stands_out = bool(_NOTE.match(first)) and not _NOTE.match(above.cells[0])
    if layout.delimiter == SPACES:
        return stands_out or (len(row.cells) > 2 and above.has_number and not row.has_number)
    if row.filled > 1 or not first:
        return stands_out and not any(map(is_number, row.cells[1:])) and above.has_number
    words = len(first.split())
    if layout.width == 1 and not layout.has_row_names:
        return is_number(above.cells[0]) and (stands_out or words > 2)
    is_long = words > 2 and (after_gap or words > len(above.cells[0].split()) + 3)
    return stands_out or is_long or (words > 1 and is_number(above.cells[0]))


def _check_shape(
    row: Row, above: Row | None, layout: Layout, last_wanted: int, remarks: Remarks
) -> None:
    width = layout.width + layout.has_row_names
    cells, count = row.cells, len(row.cells)
    model = "the header has" if layout.names and not layout.has_row_names else "other rows have"
    counted = f"there {'is 1 cell' if count == 1 else f'are {count} cells'}, but {model} {width}."
    if "".join(cells[width:]).strip():
        advice = "Give every column a name, that of any row names too."
        if layout.delimiter == ",":
            advice += " If a number has a decimal comma, save the file with semicolons."
        elif layout.delimiter == SPACES:
            advice = "Put quotes around a cell that has a space in it."
        raise remarks.error(row.number, row.line, f"{counted} {advice}")
    if count < width and layout.delimiter == SPACES:
        cause = f"{counted} Spaces do not show which is empty, so write NA in it."
        raise remarks.error(row.number, row.line, cause)
    # Some writers drop the empty cells at the end of a row, but a note is no missing value.
    is_note = not is_number(cells[0]) and (
        len(cells[0].split()) > 2
        or (above is not None and is_number(above.cells[0]))
        or (count == 1 and not any(map(str.isalnum, cells[0])))  # a rule, such as `----`
    )
    if last_wanted >= count and is_note:
        cause = (
            f"{quoted(cells[0])} has {count} of the header's {width} cells. Remove it if it is a "
            "note, or give it every cell."
        )
        raise remarks.error(row.number, row.line, cause)
