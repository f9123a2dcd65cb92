"""A document's text, and the translation between its offsets and the client's positions.

pygls's own buffer also breaks lines at form feeds and U+2028. The protocol knows LF, CRLF and CR.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, takewhile

from lsprotocol import types as lsp

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]*\Z")

# The code units that one character takes, in each position encoding.
_WIDTHS: dict[str, Callable[[str], int]] = {
    "utf-8": lambda char: len(char.encode("utf-8", "surrogatepass")),
    "utf-16": lambda char: 2 if char > "\uffff" else 1,
    "utf-32": len,
}
ENCODINGS = tuple(_WIDTHS)


def _split(string: str) -> list[str]:
    """The lines with their ends. The last has no end, and may be empty."""
    lines = _LINE.findall(string)
    if len(lines) > 1 and lines[-2][-1] not in "\r\n":
        lines.pop()
    return lines


def _columns(line: str, encoding: str) -> list[int]:
    return [0, *accumulate(map(_WIDTHS[encoding], line))]


def _index(line: str, column: int, encoding: str) -> int:
    """The index of the character at a column. Too large a column means the end of the line."""
    line = line.rstrip("\r\n")
    if line.isascii():
        return min(column, len(line))
    return bisect_right(_columns(line, encoding), column) - 1


class Text:
    """One version of a text. It never changes; an edit makes another."""

    def __init__(self, lines: list[str], encoding: str) -> None:
        self._lines = lines
        self._encoding = encoding
        self._starts = [0, *accumulate(map(len, lines[:-1]))]
        self._known_columns: dict[int, list[int]] = {}
        self.string = "".join(lines)

    @classmethod
    def of(cls, string: str, encoding: str) -> "Text":
        return cls(_split(string), encoding)

    def edited(self, changes: Iterable[lsp.TextDocumentContentChangeEvent]) -> "Text":
        lines = self._lines.copy()
        for change in changes:
            if isinstance(change, lsp.TextDocumentContentChangePartial):
                self._splice(lines, change.range, change.text)
            else:
                lines = _split(change.text)
        return Text(lines, self._encoding)

    def _splice(self, lines: list[str], span: lsp.Range, new: str) -> None:
        (first, start), (last, end) = sorted(
            self._locate(lines, position) for position in (span.start, span.end)
        )
        joined = lines[first][:start] + new + lines[last][end:]
        if first > 0:  # a CR that ends the line above may now be followed by an LF
            first -= 1
            joined = lines[first] + joined
        replacement = _split(joined)
        if last + 1 < len(lines):
            replacement.pop()
        lines[first : last + 1] = replacement

    def _locate(self, lines: list[str], position: lsp.Position) -> tuple[int, int]:
        if position.line >= len(lines):
            return len(lines) - 1, len(lines[-1])
        return position.line, _index(lines[position.line], position.character, self._encoding)

    def offset(self, position: lsp.Position) -> int:
        line, index = self._locate(self._lines, position)
        return self._starts[line] + index

    def span(self, span: lsp.Range) -> tuple[int, int]:
        return self.offset(span.start), self.offset(span.end)

    def line_of(self, offset: int) -> int:
        return bisect_right(self._starts, offset) - 1

    def line_span(self, line: int) -> tuple[int, int]:
        """The offsets of a line without its end."""
        start = self._starts[line]
        return start, start + len(self._lines[line].rstrip("\r\n"))

    def line_and_column(self, offset: int) -> tuple[int, int]:
        number = self.line_of(offset)
        start, end = self.line_span(number)
        index = min(offset, end) - start
        line = self._lines[number]
        if line.isascii():
            return number, index
        if number not in self._known_columns:
            self._known_columns[number] = _columns(line, self._encoding)
        return number, self._known_columns[number][index]

    def position(self, offset: int) -> lsp.Position:
        return lsp.Position(*self.line_and_column(offset))

    def range(self, start: int, end: int) -> lsp.Range:
        return lsp.Range(self.position(start), self.position(end))

    def pieces(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """The line, column and length of the span's part on each line, where it has one."""
        line, column = self.line_and_column(start)
        last_line, last_column = self.line_and_column(end)
        for each in range(line, last_line):
            if length := self.line_and_column(self.line_span(each)[1])[1] - column:
                yield each, column, length
            column = 0
        if last_column > column:
            yield last_line, column, last_column - column

    def replacement(self, start: int, end: int, new: str) -> lsp.TextEdit:
        return lsp.TextEdit(self.range(start, end), new)

    def changes_to(self, string: str) -> list[lsp.TextEdit]:
        """Edits that leave the lines at both ends alone, which keeps a cursor or a mark there."""
        if string == self.string:
            return []
        old, new = self._lines, _split(string)
        head = _common_length(old[:-1], new[:-1])
        tail = _common_length(old[head:][::-1], new[head:][::-1])
        end = self._starts[len(old) - tail] if tail else len(self.string)
        return [self.replacement(self._starts[head], end, "".join(new[head : len(new) - tail]))]


def _common_length(first: list[str], second: list[str]) -> int:
    return sum(takewhile(bool, map(str.__eq__, first, second)))
