"""Tables and texts that come from Python, and not from a file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class Text(str):
    """A cell that is text whatever it looks like, as the levels of a categorical are."""

    __slots__ = ()


class NamedRows(list[Any]):
    """The rows of a table whose columns have names."""

    def __init__(self, rows: Iterable[Any] = (), names: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.names = tuple(names)
