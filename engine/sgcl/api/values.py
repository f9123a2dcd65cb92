"""Numbers and columns from Python and its libraries, in the forms that the checker reads."""

import datetime
import numbers
import re
import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.api.columns import check_indices, columns_of, values_of
from sgcl.files import NamedRows, Text, is_missing, truth_value
from sgcl.files.cells import is_number
from sgcl.running.pipeline import Number
from sgcl.syntax import parse, tree


def read_all_data(data: Any, model: str) -> dict[str, list[Any]]:
    """The argument `data`: values by their names in the model, or one DataFrame."""
    if data is None:
        return {}
    if hasattr(data, "items") and not hasattr(data, "columns"):
        items = list(data.items())
    elif (columns := columns_of(data)) is not None:
        items = _meant_by_frame(data, columns, model)
    else:
        items = [(None, data)]
    if not all(isinstance(name, str) for name, _ in items):
        raise TypeError("data must map the names that the model declares to their values")
    check_indices((f"data[{name!r}]", given) for name, given in items)
    return {name: read_data(name, given) for name, given in items}


def _meant_by_frame(
    frame: Any, columns: list[tuple[str, Any]], model: str
) -> list[tuple[str, Any]]:
    """Its columns where the model declares their names, and otherwise the model's one table."""
    declared = declared_data(model)
    names = [each.name.text for each in declared]
    if named := [(name, column) for name, column in columns if name in names]:
        return named
    wanted = [each.name.text for each in declared if isinstance(each.value, tree.Absent)] or [
        each.name.text for each in declared if len(declared) == 1 or _reads_a_file(each.value)
    ]
    if len(wanted) != 1:
        example = (wanted or names or ["d"])[0]
        raise ValueError(
            "data is one DataFrame, but the model does not have one `data` that it stands for. "
            f"Say which, as in data={{{example!r}: frame}}."
        )
    return [(wanted[0], frame)]


def declared_data(model: str) -> list[tree.Data]:
    return [each for each in parse(model).body.statements if isinstance(each, tree.Data)]


def _reads_a_file(value: object) -> bool:
    return isinstance(value, tree.Call) and value.function.text == "csv"


def read_data(name: str, given: Any) -> list[Any]:
    """A series as a list of cells, or a table as a list of rows."""
    what = f"data[{name!r}]"
    if (named := columns_of(given)) is not None:
        return _named_rows(named, what)
    if not _is_sequence(given):
        raise TypeError(
            f"{what} must be a list, an array, a column or a DataFrame, not {type(given).__name__}"
        )
    if getattr(given, "ndim", 1) not in (1, 2):
        shape = getattr(given, "shape", "another shape")
        raise ValueError(f"{what} must have one dimension or two, not the shape {shape}")
    if getattr(given, "ndim", None) == 1 or hasattr(given, "null_count"):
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


def _named_rows(named: list[tuple[str, Any]], what: str) -> NamedRows:
    """Column by column, since each has a type of its own."""
    labelled = [(f"column {label!r} of {what}", column) for label, column in named]
    columns: list[list[Number | None]] = []
    for place, column in labelled:
        if not _is_sequence(column):
            raise TypeError(f"{place} must be a list, not {type(column).__name__}")
        columns.append(_cells(column, place, in_table=True))
        if len(columns[-1]) != len(columns[0]):
            raise ValueError(
                f"{place} has the length {len(columns[-1])}, and the first has {len(columns[0])}"
            )
    check_indices(labelled)
    return NamedRows(map(list, zip(*columns, strict=True)), (label for label, _ in named))


def _is_sequence(value: object) -> bool:
    is_cell = isinstance(value, str | bytes) or value is np.ma.masked
    return isinstance(value, Iterable) and not (is_cell or isinstance(value, Mapping | Set))


def _cells(column: Any, what: str, *, in_table: bool = False) -> list[Number | None]:
    """A categorical may hold anything, and so may a table's column, which a model need not read."""
    values, is_categorical = values_of(column)
    pandas = sys.modules.get("pandas")
    masks = (None, np.ma.masked, *((pandas.NA, pandas.NaT) if pandas else ()))
    cells: list[Number | None] = []
    for place, value in enumerate(values, 1):
        cell: Number | None
        if type(value) is not int and any(value is mask for mask in masks):
            cell = None
        elif isinstance(value, datetime.date | np.datetime64):
            cell = None if str(value) == "NaT" else Text(_date(value))
        else:
            try:
                cell = read_number(value, f"value {place} of {what}")
            except TypeError:
                if not (in_table or is_categorical):
                    raise
                cell = Text(value)
        cells.append(None if is_missing(cell) else cell)
    if (in_table or is_categorical) and any(map(_is_label, set(cells))):
        return [None if cell is None else Text(cell) for cell in cells]
    return cells


def _is_label(cell: Number | None) -> bool:
    return isinstance(cell, str) and not is_number(cell) and truth_value(cell) is None


def _date(value: datetime.date | np.datetime64) -> str:
    """As a file would have it."""
    text = str(value).replace("T", " ")
    return re.sub(r" 00:00(:00(\.0*)?)?$|(?<=:\d\d)\.0+$", "", text)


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
