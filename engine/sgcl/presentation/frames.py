"""A table of results, for other tools."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, SubElement, tostring

from sgcl.presentation.tables import aligned

Cell: TypeAlias = str | int | float | bool | None

_MOST_SHOWN = 40
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a cell


class Table:
    """Named columns of results. `table["mean"]` is a column, and a loop gives each row as a dict.

    A figure that is not known is None.
    """

    __module__ = "sgcl"

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        self.columns = tuple(columns)
        self._rows = [tuple(None if cell != cell else cell for cell in row) for row in rows]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self._rows)

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.columns:
            raise KeyError(f"{column!r} is not among the columns {', '.join(self.columns)}")
        place = self.columns.index(column)
        return [row[place] for row in self._rows]

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns by name, which any library makes its own table from."""
        return {name: [row[place] for row in self._rows] for place, name in enumerate(self.columns)}

    def to_pandas(self) -> Any:
        """A pandas DataFrame, if pandas is installed."""
        return import_module("pandas").DataFrame(self.to_dict())

    def to_polars(self) -> Any:
        """A polars DataFrame, if polars is installed."""
        return import_module("polars").DataFrame(self.to_dict(), strict=False)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The text, which also goes to `path` if there is one.

        Text that a spreadsheet would take for a formula gets an apostrophe before it.
        """
        text = io.StringIO()
        rows = (map(_in_csv, row) for row in (self.columns, *self._rows))
        csv.writer(text, lineterminator="\n").writerows(rows)
        if path is not None:
            Path(path).write_bytes(text.getvalue().encode())
        return text.getvalue()

    def _shown(self) -> list[Sequence[str]]:
        rows = [tuple(map(_for_people, row)) for row in self._rows[:_MOST_SHOWN]]
        return [self.columns, *rows, *[("…",) * len(self.columns)] * (len(self) > _MOST_SHOWN)]

    def __repr__(self) -> str:
        return "\n".join(aligned(self._shown()))

    def _repr_html_(self) -> str:
        table = Element("table")
        for number, cells in enumerate(self._shown()):
            row = SubElement(table, "tr")
            for cell in cells:
                SubElement(row, "td" if number else "th").text = cell
        return tostring(table, encoding="unicode", short_empty_elements=False)


def _in_csv(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float) and math.isinf(cell):
        return "Inf" if cell > 0 else "-Inf"  # as R and pandas both read it
    return cell


def _for_people(cell: Cell) -> str:
    return "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)
