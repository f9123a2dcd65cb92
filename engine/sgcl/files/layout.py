"""Finds the table in a CSV file: its delimiter, and its header below any title."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from sgcl.files.cells import is_missing, is_number
from sgcl.files.reading import FileError

_DELIMITERS = ",;\t"
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1_000_000
_LAST_LINE = "\0"  # no text has it; if it does not come back as a row, a quote swallowed it


class Layout(NamedTuple):
    delimiter: str
    header_row: int  # counted from 1
    header: list[str]


def rows(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The rows with the numbers that a spreadsheet gives them."""
    lines = chain(io.StringIO(text, newline=None), [_LAST_LINE])
    number = 0
    try:
        for number, row in enumerate(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        ):
            if row == [_LAST_LINE]:
                return
            if row and row[-1].endswith(_LAST_LINE):
                raise FileError(f"{name}, row {number}: a quote is opened and never closed.")
            yield number, row
    except csv.Error:
        raise FileError(
            f"{name}, row {number + 1}: a cell is too long. Is a quote opened and never closed?"
        ) from None


def is_blank(row: list[str]) -> bool:
    return not "".join(row).strip()


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith("# ") and not any(map(is_number, row[1:]))


def folded(name: str) -> str:
    """A column's name without what tells two spellings of it apart."""
    return " ".join(unicodedata.normalize("NFKC", name.replace("\ufeff", "")).casefold().split())


def find_layout(text: str, name: str, column: str | None) -> Layout | None:
    """The layout whose header has `column`, or with None, the likeliest one."""
    declared = re.match(r'"?sep=([^\r\n" ])"?[\r\n]', text)  # Excel's own first line
    best: tuple[tuple[bool, float], Layout] | None = None
    for delimiter in declared[1] if declared else _DELIMITERS:
        sample: list[tuple[int, list[str]]] = []
        with suppress(FileError):  # under another delimiter the quotes may well match
            for number, row in islice(
                rows(text[:_SAMPLE_CHARACTERS], delimiter, name), _SAMPLE_ROWS
            ):
                if not is_blank(row) and not (declared and number == 1):
                    sample.append((number, row))
        table = [row for _, row in sample]
        index = _likeliest_header(table) if column is None else _header_with(table, column)
        if index is None:
            continue
        width = len(table[index])
        below = table[index + 1 :]
        fit = sum(len(row) == width for row in below) / len(below) if below else 1.0
        score = (width > 1 and (column is not None or fit > 0.5), fit)
        if best is None or score > best[0]:
            best = score, Layout(delimiter, *sample[index])
    return best[1] if best else None


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _header_with(table: list[list[str]], column: str) -> int | None:
    """A title may name the column too; then the header is the later row."""
    wanted = folded(column)
    found: int | None = None
    past_numbers = False
    for index, row in enumerate(table):
        names_it = any(folded(cell) == wanted for cell in row)
        if found is None:
            found = index if names_it else None
        elif any(map(is_number, row)):
            past_numbers = True
            if _filled(table[found]) > 1:
                break
        elif names_it and (not past_numbers or _filled(row) > 1):
            found, past_numbers = index, False
    return found


def _holds_numbers(cell: str) -> bool:
    """One, or several that a delimiter which we do not know has left together."""
    return is_number(cell) or (bool(parts := cell.split()) and all(map(is_number, parts)))


def _likeliest_header(table: list[list[str]]) -> int | None:
    """The row with the most words; of several, the last one above the first number."""
    found: int | None = None
    most = (0, 0)
    past_numbers = False
    for index, row in enumerate(table):
        numbers = sum(map(_holds_numbers, row))
        words = sum(not is_missing(cell) for cell in row) - numbers
        score = (words, len(row))
        if words and not is_comment(row):
            wider = found is None or _filled(row) > _filled(table[found])
            if (score > most and wider) or (score >= most and not past_numbers and not numbers):
                found, most = index, score
        past_numbers = past_numbers or numbers > 0
    return found
