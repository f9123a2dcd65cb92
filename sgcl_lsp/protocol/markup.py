"""Hovers and documentation, as Markdown or plain text. Whatever is put in stays text."""

import re
from collections.abc import Iterable, Sequence

from lsprotocol import types as lsp

from sgcl.common.printable import printable
from sgcl.presentation.tables import aligned

_SPECIAL = re.compile(r"[\\`*_\[\]<>&~|#$]")


class Code(str):
    """Part of a sentence that is quoted from the model or its data."""


class Page:
    def __init__(self, markdown: bool) -> None:
        self._markdown = markdown
        self._blocks: list[str] = []

    def say(self, *parts: str) -> None:
        """Add a paragraph."""
        self._blocks.append("".join(map(self._inline, parts)))

    def code(self, lines: Iterable[str], language: str = "text") -> None:
        body = "\n".join(printable(line).rstrip() for line in lines)
        fence = _fence(body, 3)
        self._blocks.append(f"{fence}{language}\n{body}\n{fence}" if self._markdown else body)

    def table(self, rows: Sequence[Sequence[str]]) -> None:
        """Aligned columns in a code block, since few editors draw Markdown's tables."""
        self.code(aligned([list(map(printable, row)) for row in rows]))

    def _inline(self, part: str) -> str:
        text = printable(part)
        if not self._markdown:
            return text
        if isinstance(part, Code):
            fence = _fence(text, 1)
            gap = " " if len(fence) > 1 or not text else ""
            return f"{fence}{gap}{text}{gap}{fence}"
        return _SPECIAL.sub(r"\\\g<0>", text)

    def content(self) -> lsp.MarkupContent:
        kind = lsp.MarkupKind.Markdown if self._markdown else lsp.MarkupKind.PlainText
        return lsp.MarkupContent(kind, "\n\n".join(self._blocks))

    def documentation(self) -> lsp.MarkupContent | str:
        """A bare string is all that a client which lists no formats can take."""
        return self.content() if self._markdown else self.content().value


def _fence(text: str, shortest: int) -> str:
    return "`" * max([shortest, *(len(run) + 1 for run in re.findall("`+", text))])


def quoting(message: str) -> list[str]:
    """The parts of one of our own messages, in which backticks mark code."""
    return [Code(part) if index % 2 else part for index, part in enumerate(message.split("`"))]
