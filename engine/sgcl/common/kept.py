"""Work that one question about a model leaves for the next."""

from collections.abc import Hashable
from typing import Any


class Kept:
    """It belongs to one checked program, and holds one thing. Whoever lets go of it frees that.

    What is taken is gone until it is put back, so neither a second thread nor a question after an
    interrupted one meets it half changed.
    """

    def __init__(self) -> None:
        self._things: dict[Hashable, Any] = {}

    def take(self, key: Hashable) -> Any:
        """None if it holds something else, which is then dropped."""
        found = self._things.pop(key, None)
        self._things = {}
        return found

    def put(self, key: Hashable, thing: object) -> None:
        self._things = {key: thing}

    def __reduce__(self) -> tuple[Any, ...]:
        return Kept, ()
