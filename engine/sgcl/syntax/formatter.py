"""The one layout of SGCL. Only spacing, line breaks and optional `;` change.

Every statement gets a line, but blocks of one simple statement that were written on one line
stay so. Line breaks within a statement, single blank lines, the gap before a comment at the end
of a line and the spelling of every token are kept.
"""

from __future__ import annotations

import re
from itertools import pairwise

from sgcl.syntax import tree, walk
from sgcl.syntax.parser import parse
from sgcl.syntax.tokens import Token, tokenize

_LINE_END = re.compile(r"\r\n?|\n")
_BLANK_LINE = re.compile(r"(?:\r(?!\n)|\n)[^;\r\n]*[\r\n]")
_OPENERS = frozenset("([{")
_CLOSERS = frozenset(")]}")


def format_source(text: str, indent: str = "  ") -> str | None:
    """The text laid out, with its own kind of line end. None if it has syntax errors."""
    source = parse(text)
    if source.diagnostics:
        return None
    line_end = _LINE_END.search(text)
    return _LINE_END.sub(line_end[0] if line_end else "\n", _Printer(source, indent).print())


class _Printer:
    """Goes through the tokens, so that no comment is lost; the tree tells what each one is."""

    def __init__(self, source: tree.Source, indent: str) -> None:
        self._text = source.text
        self._indent = indent
        self._starts: set[int] = set()  # of statements
        self._ends: set[int] = set()  # of simple statements
        # The offsets of the braces of blocks, and whether the block stays on one line.
        self._opens: dict[int, bool] = {}
        self._closes: dict[int, bool] = {}
        for statement, start in walk.statements(source.body):
            self._note(statement, start)

        tokens = tokenize(source.text)
        # Each `;` is dropped, and written anew right after the last token of its statement.
        code = (token for token in tokens if token.kind != "comment")
        self._ends |= {a.end for a, b in pairwise(code) if b.text == ";" and b.end in self._ends}
        self._tokens = [token for token in tokens if token.text != ";"]
        # The `/` of `1/3`, which is written like one number.
        self._ratios = {
            slash.start
            for left, slash, right in zip(
                self._tokens, self._tokens[1:], self._tokens[2:], strict=False
            )
            if slash.text == "/" and left.kind == right.kind == "number"
        }

        self._output: list[str] = []
        self._depth = 0
        self._brackets = 0
        self._inline = False
        self._in_statement = False
        self._code: list[Token] = []  # the tokens so far, without comments

    def _note(self, statement: tree.Statement, start: int) -> None:
        self._starts.add(start)
        bodies = walk.bodies(statement, start)
        if not bodies:
            self._ends.add(start + statement.length)
        all_short = all(self._is_empty(*body) or self._is_short(*body) for body in bodies)
        for body, offset in bodies:
            inline = all_short or self._is_empty(body, offset)
            self._opens[offset] = self._closes[offset + body.length - 1] = inline

    def _is_empty(self, body: tree.Block, start: int) -> bool:
        return not body.statements and "#" not in self._text[start : start + body.length]

    def _is_short(self, body: tree.Block, start: int) -> bool:
        return (
            len(body.statements) <= 1
            and not any(walk.bodies(statement, 0) for statement in body.statements)
            and not _LINE_END.search(self._text, start, start + body.length)
        )

    def print(self) -> str:
        previous: Token | None = None
        for token in self._tokens:
            self._put(previous, token)
            previous = token
            if token.end in self._ends:
                self._output.append(";")
                self._in_statement = False
        return "".join(self._output) + ("\n" if previous else "")

    def _put(self, previous: Token | None, token: Token) -> None:
        if token.start in self._closes:
            self._depth -= 1
        elif token.text in _CLOSERS:
            self._brackets -= 1
        if previous is not None:
            self._output.append(self._gap(previous, token))
        spelling = self._text[token.start : token.end]
        if token.kind == "comment":
            self._output.append(spelling.rstrip(" \t"))
            return
        self._output.append(spelling)
        self._code.append(token)
        is_brace = token.start in self._opens or token.start in self._closes
        self._in_statement = not is_brace and (self._in_statement or token.text != "else")
        if token.start in self._opens:
            self._depth += 1
            self._inline = self._opens[token.start]
        elif token.start in self._closes:
            self._inline = False
        elif token.text in _OPENERS:
            self._brackets += 1

    def _gap(self, previous: Token, token: Token) -> str:
        written = self._text[previous.end : token.start]
        breaks = "\n" in written or "\r" in written
        if token.start in self._closes:
            if self._closes[token.start]:
                return "" if previous.start in self._opens else " "
            return self._new_line()
        if self._inline:
            return self._space(previous, token)
        blank = bool(_BLANK_LINE.search(written)) and previous.start not in self._opens
        if token.kind == "comment":
            if breaks:
                return self._new_line(blank, self._continuation(token))
            return " " * max(1, len(written) - len(written.rstrip(" ")))
        if token.start in self._starts:
            return self._new_line(blank)
        in_chain = "else" in (token.text, self._code[-1].text) and not self._in_statement
        if token.start in self._opens or in_chain:
            after_comment = previous.kind == "comment"
            # A table of cases has one arm on each line.
            in_table = self._closes.get(previous.start, False) and self._code[-2].text != "{"
            return self._new_line() if breaks and (after_comment or in_table) else " "
        if breaks:
            return self._new_line(False, self._continuation(token))
        return self._space(previous, token)

    def _continuation(self, token: Token) -> int:
        if not self._in_statement:
            return int(self._code[-1].text == "else") if self._code else 0
        return max(self._brackets, 0 if token.text in _CLOSERS else 1)

    def _new_line(self, blank: bool = False, deeper: int = 0) -> str:
        return "\n" * (1 + blank) + self._indent * (self._depth + deeper)

    def _space(self, previous: Token, token: Token) -> str:
        """Between two tokens on one line."""
        if "comment" in (previous.kind, token.kind) or previous.start in self._opens:
            return " "
        return "" if self._touches(previous, token) else " "

    def _touches(self, previous: Token, token: Token) -> bool:
        left, right = previous.text, token.text
        if left in _OPENERS or right in _CLOSERS or right == "," or {"^", "."} & {left, right}:
            return True
        if ".." in (left, right):
            return left[-1] != "." or right[0] != "."
        if right in _OPENERS and (previous.kind == "name" or left + right == "]["):
            return True
        if left == "not":
            return not self._text[previous.start].isalpha()
        before = self._code[-2] if len(self._code) > 1 else previous
        if left == "-":
            return before.kind not in ("name", "number", "string") and before.text not in _CLOSERS
        return previous.start in self._ratios or token.start in self._ratios
