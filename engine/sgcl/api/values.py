"""Numbers and columns from Python, numpy and pandas, in the forms that the checker reads."""

import numbers
import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.files import is_missing
from sgcl.running.pipeline import Number


def read_data(name: str, given: Any) -> list[Any]:
    """A series as a list of cells, or a table as a list of rows."""
    what = f"data[{name!r}]"
    if not _is_sequence(given):
        raise TypeError(
            f"{what} must be a list, an array, a column or a DataFrame, not {type(given).__name__}"
        )
    if getattr(given, "ndim", 1) not in (1, 2):
        shape = getattr(given, "shape", "another shape")
        raise ValueError(f"{what} must have one dimension or two, not the shape {shape}")
    if hasattr(given, "columns") and hasattr(given, "items"):
        # Column by column, since each has a type of its own.
        columns = [_cells(column, f"column {label!r} of {what}") for label, column in given.items()]
        return [list(row) for row in zip(*columns, strict=True)]
    if getattr(given, "ndim", None) == 1:
        return _cells(given, what)
    rows = list(np.asarray(given) if isinstance(given, np.matrix) else given)
    if not (rows and _is_sequence(rows[0])):
        return _cells(rows, what)
    table: list[list[Number | None]] = []
    for number, row in enumerate(rows, 1):
        if not _is_sequence(row):
            raise TypeError(f"row {number} of {what} must be a list, not {type(row).__name__}")
        table.append(_cells(row, f"row {number} of {what}"))
        if len(table[-1]) != len(table[0]):
            raise ValueError(
                f"row {number} of {what} has the length {len(table[-1])}, and row 1 has "
                f"{len(table[0])}; fill the shorter with None"
            )
    return table


def _is_sequence(value: object) -> bool:
    is_cell = isinstance(value, str | bytes) or value is np.ma.masked
    return isinstance(value, Iterable) and not (is_cell or isinstance(value, Mapping | Set))


def _cells(column: Any, what: str) -> list[Number | None]:
    if isinstance(getattr(column, "dtype", None), np.dtype):
        # Iterating over a pandas column would widen a float32 0.1 to 0.10000000149011612.
        column = np.asanyarray(column)
    pandas = sys.modules.get("pandas")
    cells: list[Number | None] = []
    for place, value in enumerate(column, 1):
        is_masked = value is None or value is np.ma.masked or (pandas and value is pandas.NA)
        cell = None if is_masked else read_number(value, f"value {place} of {what}")
        cells.append(None if is_missing(cell) else cell)
    return cells


def read_fraction(value: object, what: str) -> Fraction:
    """A float is read as its shortest decimal."""
    number = read_number(value, what)
    return Fraction(repr(number) if isinstance(number, float) else number)


def read_level(level: Any, of: str) -> Fraction:
    if isinstance(level, str) or not 0 < level < 1:
        raise ValueError(f"the level of {of} must lie between 0 and 1, not {level}")
    return read_fraction(level, f"the level of {of}")


def read_number(value: object, what: str) -> Number:
    if isinstance(value, np.timedelta64):  # which numpy counts among its integers
        raise TypeError(f"{what} must be a number, not a span of time")
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    if isinstance(value, np.floating):
        return Decimal(np.format_float_scientific(value, unique=True))  # the shortest at its width
    if isinstance(value, float | Fraction | Decimal | str):
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    raise TypeError(f"{what} must be a number, not {type(value).__name__}")
