"""Where in a model something comes from."""

from typing import NamedTuple, Protocol


class Origin(NamedTuple):
    """One execution of a statement: its offsets in the text, and each enclosing loop's pass."""

    start: int
    end: int
    passes: tuple[int, ...] = ()  # outermost loop first, counted from 1


class Located(Protocol):
    @property
    def origin(self) -> Origin: ...


class Locator(Protocol):
    """Knows the statement that is being worked on."""

    @property
    def place(self) -> Located | None: ...
