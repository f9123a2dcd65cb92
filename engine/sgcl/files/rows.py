"""Splits the text of a data file into rows of cells, and words what is wrong with one."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from sgcl.common.printable import printable
from sgcl.files.cells import is_number
from sgcl.files.reading import FileError

SPACES = " "  # as a delimiter, any run of spaces and tabs
CELL_END = "\x1f"  # parts the cells of a workbook, whose own may hold any other delimiter
_LAST_LINE = "\0"  # no text has it; if it does not come back as a row, a quote swallowed it
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)", re.IGNORECASE)


class Row(NamedTuple):
    number: int  # as a spreadsheet counts, from 1
    line: int  # as an editor counts, from 1; a quoted cell can span lines
    text: str  # its first line
    cells: list[str]

    @property
    def is_blank(self) -> bool:
        return not "".join(self.cells).strip()

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def is_quoted(self) -> bool:
        return self.text.lstrip().startswith('"')

    @property
    def has_hash(self) -> bool:
        """Whether it starts as a comment does. It may still be a header, or a label like `#1`."""
        first = self.cells[0] if self.cells else ""
        if not first.startswith("#") or _SPREADSHEET_ERROR.match(first):
            return False
        return not self.is_quoted or first.startswith("# ")


class FileWarning(NamedTuple):
    """The file was read in one of two possible ways. The message names the row."""

    message: str
    line: int


class Remarks:
    """The errors and warnings about one file."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.warnings: list[FileWarning] = []

    def error(self, number: int, line: int, cause: str, *, too_large: bool = False) -> FileError:
        return FileError(f"{self.name}, row {number}: {cause}", line=line, too_large=too_large)

    def warn(self, number: int, line: int, cause: str) -> None:
        self.warnings.append(FileWarning(f"{self.name}, row {number}: {cause}", line))


def split_rows(text: str, delimiter: str, remarks: Remarks) -> Iterator[Row]:
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=None):
            taken.append(line)
            if delimiter == SPACES:
                line = line.replace("\t", " ").strip() + "\n"
            elif delimiter == "|" and (bare := line.strip())[:1] == "|" == bare[-1:]:
                line = bare[1:-1] + "\n"  # the frame of a Markdown table
            yield line
        yield _LAST_LINE

    number, line = 1, 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if cells == [_LAST_LINE]:
                return
            if cells and cells[-1].endswith(_LAST_LINE):
                raise remarks.error(number, line, "a quote is opened and never closed.")
            yield Row(number, line, taken[0], cells)
            number, line = number + 1, line + len(taken)
            taken.clear()
    except csv.Error:
        cause = "a cell is too long. Is a quote opened and never closed?"
        raise remarks.error(number, line, cause) from None


def is_rule(row: Row) -> bool:
    """A line of dashes, as is drawn under a header."""
    return "---" in row.text and not row.text.strip("-=:+|,; \t\n")


def folded(name: str) -> str:
    """A column's name without what tells two spellings of it apart."""
    return " ".join(unicodedata.normalize("NFKC", name.replace("\ufeff", "")).casefold().split())


def quoted(cell: str) -> str:
    cell = " ".join(cell.split())
    return f'"{printable(cell[:40])}{"…" if len(cell) > 40 else ""}"'
