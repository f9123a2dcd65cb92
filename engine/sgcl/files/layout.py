"""Finds the table in a data file: its delimiter, its header below any title, its row names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple

from sgcl.files.cells import is_missing, is_number
from sgcl.files.groups import spread, upper_header
from sgcl.files.headers import Start, counts_up, header_with, likeliest_start
from sgcl.files.reading import FileError
from sgcl.files.rows import CELL_END, SPACES, Remarks, Row, is_rule, split_rows

_USUAL_DELIMITERS = ",;\t"
_RARE_DELIMITERS = "|" + SPACES  # these also occur inside cells, so they need better evidence
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1_000_000


class Layout(NamedTuple):
    delimiter: str
    first: Row  # the header, or the first row of data
    names: list[str] | None  # None without a header
    has_row_names: bool  # each row begins with a cell that the header does not name
    hash_is_label: bool  # as in `#1`, `#2`: such rows are no comments
    doubts: tuple[str, ...]
    groups: tuple[str, ...] = ()  # in a header of two rows, the upper name of each column

    @property
    def width(self) -> int:
        return len(self.first.cells if self.names is None else self.names)


def find_layout(text: str, name: str | None, missing: Collection[str] = ()) -> Layout | None:
    """The layout whose header has this name, or with None, the likeliest one."""
    first_line = re.match(r'"?sep=([^\r\n" ])"?[\r\n]', text)  # Excel's own
    declared = CELL_END if text.endswith(CELL_END) else first_line[1] if first_line else ""
    best: tuple[tuple[bool, float, bool], Layout] | None = None
    for delimiter in declared or _USUAL_DELIMITERS + _RARE_DELIMITERS:
        is_rare = delimiter in _RARE_DELIMITERS and not declared
        if is_rare and best is not None and best[0] > (True, 0.5, True):
            break
        rows = _sample(text, delimiter, skip=1 if first_line else 0)
        start = (
            likeliest_start(rows, missing) if name is None else header_with(rows, name, delimiter)
        )
        if start is None:
            continue
        layout, fit = _layout(delimiter, rows, start)
        is_split = layout.width + layout.has_row_names > 1
        if is_rare and not (fit > 0.5 and is_split) and (best is not None or name is None):
            continue
        if delimiter == SPACES and name is None and not any(row.has_number for row in rows):
            continue
        # `1,5;2` is two cells under either delimiter, but under one a cell holds the other.
        is_clean = name is not None or not re.search("[;\t]", "".join(layout.first.cells))
        score = (is_split and (name is not None or fit > 0.5), fit, is_clean)
        if best is None or score > best[0]:
            best = score, layout
    return best[1] if best else None


def _sample(text: str, delimiter: str, skip: int) -> list[Row]:
    sample: list[Row] = []
    skipped = len(text) - len(text.lstrip("\n"))
    rows = split_rows(text[:_SAMPLE_CHARACTERS], delimiter, Remarks(""))
    with suppress(FileError):  # under another delimiter the quotes may well match
        for row in islice(rows, skip, skipped + _SAMPLE_ROWS):
            if not (row.is_blank or is_rule(row)):
                sample.append(row)
    return sample


def _layout(delimiter: str, rows: Sequence[Row], start: Start) -> tuple[Layout, float]:
    """The layout, and the share of the rows that fit it."""
    groups: tuple[str, ...] = ()
    if (upper := upper_header(rows, start)) is not None:
        groups, start = spread(rows[upper], rows[upper + 1]), Start(upper + 1, True)
    first, below = rows[start.offset], rows[start.offset + start.is_header :]
    labels = [row for row in below if row.has_hash and any(map(is_number, row.cells[1:]))]
    data = [row for row in below if not row.has_hash]
    hash_is_label = len(labels) > len(data) and (
        not data or not any(row.cells[0][1:2] in ("", " ") for row in labels)
    )
    if hash_is_label:
        data += labels
    names = list(first.cells) if start.is_header else None
    as_wide = bool(data) and len(data[0].cells) == len(first.cells)
    if groups:
        names = [name.strip() or group for name, group in zip(first.cells, groups, strict=True)]
    if names and names[0] == "#" and delimiter == SPACES and not as_wide:
        del names[0]
    doubts = [start.doubt]
    has_row_names = False
    if names:
        has_row_names, doubt = _row_names(delimiter, first, len(names), data)
        doubts.append(doubt)
    layout = Layout(
        delimiter, first, names, has_row_names, hash_is_label, tuple(filter(None, doubts)), groups
    )
    fitting = sum(len(row.cells) == layout.width + has_row_names for row in data)
    # Some writers drop the empty cells at the end of a row.
    short = sum(2 < len(row.cells) < layout.width for row in data) if delimiter != SPACES else 0
    return layout, (fitting + 0.75 * short) / len(data) if data else 1.0


def _row_names(
    delimiter: str, header: Row, width: int, data: Sequence[Row]
) -> tuple[bool, str | None]:
    """Whether every row has a name of its own before its cells, as R writes; and any doubt."""
    before_commas = [row.text.partition(",")[0] for row in data if "," in row.text]
    is_whole = width == 1 and all(len(row.cells) == 1 for row in data)
    if is_whole and len(data) > 2 and _numbers_rows(before_commas, data):
        return False, (
            "the commas below were taken for decimal marks. If the numbers before them only "
            "count the rows, name that column too."
        )
    data = [row for row in data if row.has_number or len(row.cells) > width] or data
    if not data or any(len(row.cells) != width + 1 for row in data):
        return False, None
    labels = [row.cells[0] for row in data]
    if len(set(labels)) < len(labels):
        return False, None
    numbered = _numbers_rows(labels, data)
    in_quotes = header.is_quoted and all(row.is_quoted for row in data)
    advice = "Give every column a name to settle it."
    if not any(row.cells[-1].strip() for row in data):
        # Or the writer ends each row with a delimiter. R quotes row names and no other number.
        if in_quotes and all(map(str.isdecimal, labels)) and any(map(_has_bare_number, data)):
            return True, None
        doubt = "the rows end in an empty cell that has no name here, so it was left out. If "
        doubt += f"instead their first cells are row names, each name is one column off. {advice}"
        return False, doubt if numbered and len(data) > 1 else None
    if in_quotes:
        return True, None
    doubt = "the header is one name short, so the first cell of each row was taken for its name. "
    if delimiter == SPACES:
        if width == 1 and not all(
            is_number(c) or is_missing(c) for _, c in (r.cells for r in data)
        ):
            return False, None  # one column of text
        if width == 1 and all(is_number(row.text) for row in data):  # `1 153`
            return (True, doubt + advice) if numbered and len(data) > 1 else (False, None)
        return True, None if numbered else doubt + advice
    if delimiter == "," and all(map(_may_have_decimal_comma, data)):
        return False, None
    return True, doubt + advice


def _numbers_rows(labels: Sequence[str], data: Sequence[Row]) -> bool:
    return len(labels) == len(data) and counts_up(labels) and labels[0].strip() in ("0", "1")


def _has_bare_number(row: Row) -> bool:
    return any(is_number(cell) and f'"{cell}"' not in row.text for cell in row.cells[1:])


def _may_have_decimal_comma(row: Row) -> bool:
    return any(is_number(f"{whole},{part}") for whole, part in pairwise(row.cells))
