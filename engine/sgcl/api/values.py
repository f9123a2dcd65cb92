"""Numbers and columns from Python, numpy and pandas, in the forms that the checker reads."""

import numbers
import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.running.pipeline import Number


def read_column(name: str, column: Any) -> list[Number | None]:
    if isinstance(column, str | bytes | Mapping | Set) or not isinstance(column, Iterable):
        raise TypeError(
            f"data[{name!r}] must be a list, an array or a column, not {type(column).__name__}"
        )
    if getattr(column, "ndim", 1) != 1:
        shape = getattr(column, "shape", "another shape")
        raise ValueError(f"data[{name!r}] must have one dimension, not {shape}; pass one column")
    if isinstance(getattr(column, "dtype", None), np.dtype):
        # Iterating over a pandas column would widen a float32 0.1 to 0.10000000149011612.
        column = np.asanyarray(column)
    return [
        None if _is_missing(value) else read_number(value, f"value {place} of data[{name!r}]")
        for place, value in enumerate(column, 1)
    ]


def _is_missing(value: object) -> bool:
    if isinstance(value, float | np.floating | Decimal):
        return bool(value != value)
    pandas = sys.modules.get("pandas")
    return value is None or value is np.ma.masked or (pandas is not None and value is pandas.NA)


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
