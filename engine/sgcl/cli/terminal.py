"""Writing to a stream that may lack colour, Unicode, a terminal or a reader."""

import os
import sys
from contextlib import suppress
from typing import TextIO

from sgcl.common.printable import Style, printable

_CODES: dict[Style, str] = {
    "bold": "1",
    "dim": "2",
    "red": "1;31",
    "yellow": "1;33",
    "blue": "1;34",
    "cyan": "36",
}
_ASCII = {
    "±": "+/-",
    "≈": "~",
    "∞": "inf",
    "│": "|",
    "…": "...",
    "–": "-",
    "−": "-",
    "·": "*",
    "×": "*",
    "³": "^3",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "∼": "~",
    "“": '"',
    "”": '"',
}


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._encoding = stream.encoding or "utf-8"
        self.interactive = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._colour = not os.environ.get("NO_COLOR") and (
            bool(os.environ.get("FORCE_COLOR")) or (self.interactive and _knows_escapes())
        )
        self.unicode = self._encodes("▏▁█░│━┯±∞")

    @property
    def columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 100
        except (OSError, ValueError):
            return 100

    def paint(self, text: str, style: Style) -> str:
        return f"\x1b[{_CODES[style]}m{text}\x1b[0m" if self._colour and text else text

    def encodable(self, text: str) -> str:
        """The text as it will be written, which is what columns must be counted in."""
        return text if self._encodes(text) else "".join(map(self._stand_in, text))

    def write(self, text: str) -> None:
        self._stream.write(self.encodable(text))
        self._stream.flush()

    def print(self, *lines: str) -> None:
        self.write("".join(f"{line}\n" for line in lines))

    def _encodes(self, text: str) -> bool:
        try:
            text.encode(self._encoding)
        except UnicodeEncodeError:
            return False
        return True

    def _stand_in(self, character: str) -> str:
        if self._encodes(character):
            return character
        return _ASCII.get(character) or character.encode("ascii", "backslashreplace").decode()


def complain(message: str) -> None:
    with suppress(OSError):
        Terminal(sys.stderr).print(f"sgcl: {printable(message)}")


def _knows_escapes() -> bool:
    # The old Windows console prints escapes as they are; its successors announce themselves.
    return os.name != "nt" or any(name in os.environ for name in ("WT_SESSION", "TERM_PROGRAM"))
