"""Finds the columns of a table from pandas, polars, Arrow or numpy, and how they are paired."""

import warnings
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from sgcl.files import NamedRows

_PLAIN_MODULES = ("builtins", "numpy", "pandas")


def columns_of(given: Any) -> list[tuple[str, Any]] | None:
    """Each column with its name; None for what is no table with names."""
    if isinstance(given, NamedRows):
        return [(name, [row[at] for row in given]) for at, name in enumerate(given.names)]
    if isinstance(given, np.ndarray):
        return [(name, given[name]) for name in given.dtype.names] if given.dtype.names else None
    if isinstance(given, Mapping) or (hasattr(given, "items") and hasattr(given, "columns")):
        return [(_label(label), column) for label, column in given.items()]
    frame = _wrapped(given)
    if not hasattr(frame, "get_column"):
        return None
    return [(name, frame.get_column(name).to_native()) for name in frame.columns]


def _label(label: object) -> str:
    """A pandas header of two rows is named as one in a file is."""
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def values_of(column: Any) -> tuple[Iterable[Any], bool]:
    """The values of a column, and whether it is a categorical."""
    if isinstance(getattr(column, "dtype", None), np.dtype):
        # Iterating over a pandas column would widen a float32 0.1 to 0.10000000149011612.
        return np.asanyarray(column), False
    series = _wrapped(column)
    if series is None and str(getattr(column, "dtype", "")) == "category":
        # By its codes, since one gap would turn the label (0, 5] into (0.0, 5.0].
        coded = getattr(column, "cat", column)
        levels = [*coded.categories, None]
        return [levels[code] for code in coded.codes], True
    if series is None:
        return column, False
    import narwhals

    values = series.to_numpy() if series.dtype.is_float() else series.to_list()
    return values, isinstance(series.dtype, narwhals.Categorical | narwhals.Enum)


def _wrapped(given: Any) -> Any:
    """A table or a column behind the one interface of narwhals, or None."""
    library = type(given).__module__.partition(".")[0]
    if library in _PLAIN_MODULES:
        return None
    import narwhals

    if library == "pyarrow":
        import pyarrow

        if isinstance(given, pyarrow.Array):
            given = pyarrow.chunked_array([given])
        elif isinstance(given, pyarrow.RecordBatch):
            given = pyarrow.Table.from_batches([given])
    found = narwhals.from_native(given, pass_through=True, allow_series=True)
    if isinstance(found, narwhals.LazyFrame):
        return found.collect()
    return None if found is given and library != "narwhals" else found


def check_indices(columns: Iterable[tuple[str, Any]]) -> None:
    """Values are paired by position, where pandas would pair them by their labels."""
    indexed = [
        (what, column.index)
        for what, column in columns
        if hasattr(getattr(column, "index", 0), "isin")
    ]
    for pair in combinations(indexed, 2):
        (short, part), (long, whole) = sorted(pair, key=lambda each: len(each[1]))
        if part is whole or part.equals(whole[: len(part)]):
            continue
        if len(part) == len(whole):
            raise ValueError(
                f"{short} and {long} have different indices, but their values would be paired by "
                "position. Take both from one DataFrame, or if that pairing is meant, give "
                "`.to_numpy()` of each."
            )
        if part.nlevels == whole.nlevels and part.isin(whole).all():
            warnings.warn(
                f"{short} has only some of the rows of {long}, as after `dropna`, but values are "
                "paired by position. Keep the missing values in their places.",
                stacklevel=2,
            )
