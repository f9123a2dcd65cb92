"""What is wrong with a model, where, and how to mend it. Positions are offsets into a `str`."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

Severity: TypeAlias = Literal["error", "warning", "information", "hint"]

_LINE_END = re.compile(r"\r\n?|\n")


class Edit(NamedTuple):
    """Replace the text from `start` up to `end`."""

    start: int
    end: int
    text: str


class Fix(NamedTuple):
    """Edits that do not overlap and together remove a diagnostic's cause."""

    title: str
    edits: tuple[Edit, ...]


class Related(NamedTuple):
    """Another place that explains a diagnostic."""

    message: str
    start: int
    end: int
    # For a place in a data file: its path, and its line counted from 1. The offsets are then 0.
    path: str | None = None
    line: int | None = None


class Diagnostic(NamedTuple):
    code: str
    severity: Severity
    message: str
    start: int
    end: int
    related: tuple[Related, ...] = ()
    fixes: tuple[Fix, ...] = ()

    def shifted(self, by: int) -> Diagnostic:
        """The same diagnostic with every position, in fixes too, moved right."""
        return self._replace(
            start=self.start + by,
            end=self.end + by,
            related=tuple(
                r if r.path else Related(r.message, r.start + by, r.end + by) for r in self.related
            ),
            fixes=tuple(
                Fix(fix.title, tuple(Edit(e.start + by, e.end + by, e.text) for e in fix.edits))
                for fix in self.fixes
            ),
        )


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """Apply edits whose positions all refer to `text` as it is now."""
    parts: list[str] = []
    done = 0
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end)):
        parts += (text[done : edit.start], edit.text)
        done = edit.end
    return "".join(parts) + text[done:]


class LineIndex:
    """Converts offsets to lines and columns, both counted from 0. Lines end at LF, CRLF or CR."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.starts = array("q", [0])  # a fifth of the memory of a list
        self.starts.extend(end.end() for end in _LINE_END.finditer(text))

    def __len__(self) -> int:
        return len(self.starts)

    def position(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self.starts, offset) - 1
        return line, offset - self.starts[line]

    def offset(self, line: int, column: int) -> int:
        """A position past the end of its line, or of the text, means that end."""
        if line >= len(self.starts):
            return len(self.text)
        return self.starts[line] + min(column, len(self.line(line)))

    def line(self, line: int) -> str:
        """The text of a line, without its line end."""
        end = self.starts[line + 1] if line + 1 < len(self.starts) else len(self.text)
        return self.text[self.starts[line] : end].rstrip("\r\n")
