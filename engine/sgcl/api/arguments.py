"""Checks the arguments that the functions of the Python interface share."""

import operator
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from sgcl.api.errors import Diagnostic, ModelError
from sgcl.api.values import read_all_data, read_level, read_number
from sgcl.files import FileError, read_model
from sgcl.presentation.intervals import with_median
from sgcl.results import Options

Data: TypeAlias = Any  # a mapping by name, one DataFrame of any library, or None


def read_options(
    variable: str | None,
    masses: bool,
    limit: int | None,
    quantiles: Iterable[float] | None,
    level: float,
    time_limit: float,
    memory_limit: int,
) -> Options:
    for label, amount in (("time_limit", time_limit), ("memory_limit", memory_limit)):
        if not amount > 0:
            raise ValueError(f"{label} must be above 0, not {amount!r}")
    if isinstance(quantiles, str) or not isinstance(quantiles, Iterable | None):
        raise TypeError(f"quantiles must be a list of levels, not {quantiles!r}")
    central = read_level(level, "an interval")
    levels = with_median(central) if quantiles is None else quantiles
    return Options(
        variable=variable,
        masses=masses,
        limit=read_whole("limit", limit, 0),
        levels=tuple(sorted({read_level(each, "a quantile") for each in levels})),
        level=central,
        time_limit=time_limit,
        memory_limit=memory_limit,
    )


def read_inputs(
    text: str,
    data: Data,
    constants: Mapping[str, Any] | None,
    unroll: int | None,
    strict: bool,
) -> dict[str, Any]:
    """The checker's arguments."""
    return {
        "data": read_all_data(data, text),
        "constants": {
            key: read_number(value, f"constants[{key!r}]")
            for key, value in read_items("constants", constants)
        },
        "unroll": read_whole("unroll", unroll, 0),
        "strict": strict,
    }


def read_whole(name: str, number: int | None, least: int) -> int | None:
    if number is None:
        return None
    if not hasattr(number, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {number!r}")
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return operator.index(number)


def read_items(name: str, mapping: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    if mapping is None:
        return []
    if not hasattr(mapping, "items") or not all(isinstance(key, str) for key, _ in mapping.items()):
        raise TypeError(f"{name} must map the names that the model declares to their values")
    return list(mapping.items())


def read_source(given: str | os.PathLike[str]) -> tuple[str, Path, str]:
    """The model's name, the folder of its data files, and its text."""
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"the model must be text or a path, not {type(given).__name__}")
    if isinstance(given, str) and not _is_path(given):
        return "<model>", Path(), given
    path = Path(given).expanduser()
    path.stat()  # so that a missing file is the FileNotFoundError that callers expect
    try:
        return str(path), path.parent, read_model(path).text
    except FileError as error:
        if error.too_large:
            diagnostic = Diagnostic("limit-exceeded", "error", 1, 1, 1, 1, str(error))
            raise ModelError(str(error), [diagnostic]) from None
        raise OSError(str(error)) from None


def _is_path(text: str) -> bool:
    if "\n" in text or "\r" in text:
        return False
    return os.path.exists(text) or (text.lower().endswith(".sgcl") and ";" not in text)
