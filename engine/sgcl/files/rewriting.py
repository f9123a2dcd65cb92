"""A data file with other numbers in some of its cells, and all else as it was."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping

from sgcl.files.cells import is_number
from sgcl.files.formats import plain_text
from sgcl.files.reading import FileError, Path
from sgcl.files.rows import CELL_END, Remarks, Row, split_rows
from sgcl.files.tables import Recipe, named_bytes


def inert(text: str) -> str:
    """So that a spreadsheet does not take it for a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and len(text) > 1
    return f"'{text}" if is_formula and not is_number(text) else text


class Template:
    """A file as plain text. A workbook's sheet becomes CSV, and a MARK file loses its comments."""

    def __init__(self, path: Path, recipe: Recipe) -> None:
        data, self._name = named_bytes(path)
        text = plain_text(data, self._name, recipe.sheet, recipe.skip)
        self.is_workbook = recipe.delimiter == CELL_END
        self._delimiter = "," if self.is_workbook else recipe.delimiter
        self._rows = list(split_rows(text, recipe.delimiter, Remarks(self._name)))
        if self.is_workbook:
            self._rows.pop()  # which only tells the delimiter
        self._lines = [self._kept(row) for row in self._rows]
        self._end = ";" if self._name.lower().removesuffix(".gz").endswith(".inp") else ""

    def filled(self, changes: Mapping[tuple[int, int, int | None], int]) -> str:
        """A change is keyed by its row from 1, its cell from 0, and in a history its digit."""
        changed: dict[int, list[str]] = {}
        for (row, index, digit), value in changes.items():
            cells = changed.setdefault(row - 1, list(self._rows[row - 1].cells))
            if digit is None:
                cells[index] = str(value)
            elif 0 <= value <= 9:
                history = "".join(cells[index].split())
                cells[index] = f"{history[:digit]}{value}{history[digit + 1 :]}"
            else:
                raise FileError(f"A history in {self._name} cannot hold the count {value}.")
        lines = list(self._lines)
        for at, cells in changed.items():
            lines[at] = self._joined(cells, self._rows[at])
        return "".join(f"{line}{self._end if line.strip() else ''}\n" for line in lines)

    def _kept(self, row: Row) -> str:
        is_whole = not self.is_workbook and not any("\n" in cell for cell in row.cells)
        return row.text.rstrip("\n") if is_whole else self._joined(row.cells, row)

    def _joined(self, cells: list[str], row: Row) -> str:
        text = io.StringIO()
        cells = [*map(inert, cells)] if self.is_workbook else cells
        if row.is_quoted and len(cells) > 1 and not self.is_workbook:
            # The quotes are how R's row names are known.
            text.write('"' + cells[0].replace('"', '""') + '"' + self._delimiter)
            cells = cells[1:]
        csv.writer(text, delimiter=self._delimiter, lineterminator="\n").writerow(cells)
        return text.getvalue().removesuffix("\n")
