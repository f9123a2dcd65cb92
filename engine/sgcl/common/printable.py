"""Text from a model or a data file, made safe to print and to line up."""

import unicodedata
from typing import Literal, TypeAlias

Style: TypeAlias = Literal["bold", "dim", "red", "yellow", "blue", "cyan"]


def printable(text: str) -> str:
    """Control characters as escapes, so that no file can move the cursor or reorder a line."""
    return text if text.isprintable() else "".join(map(_visible, text))


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    if character == "\t":
        return "    "
    if unicodedata.category(character) == "Zs":
        return " "
    return character.encode("unicode_escape").decode()


def width(text: str) -> int:
    """The columns that printable text takes in a terminal."""
    return len(text) if text.isascii() else sum(map(_columns, text))


def _columns(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def padded(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))
