"""The incremental parser. It never fails: what cannot be read becomes a diagnostic.

The text is cut at every `;`, which one regular expression does quickly, and only chunks that
have not been seen are lexed and parsed. The tree is thus a function of the text alone.
"""

from __future__ import annotations

from sgcl import limits
from sgcl.diagnostics import Diagnostic
from sgcl.syntax import mistakes, tree
from sgcl.syntax.blocks import Known, Nester
from sgcl.syntax.braces import Placed, balance
from sgcl.syntax.lexer import CHUNK
from sgcl.syntax.pieces import Chunk, Piece, read_chunk

_SPARE_CHUNKS = 256


class Parser:
    """Parses successive versions of one document, keeping what an edit did not touch."""

    def __init__(self) -> None:
        self._chunks: dict[str, Chunk] = {}
        self._pieces: dict[str, Piece] = {}
        self._blocks: Known = {}
        self._most_chunks = _SPARE_CHUNKS

    def parse(self, text: str) -> tree.Source:
        """Parse the whole text of the document as it is now."""
        if len(text) > limits.MAX_MODEL_BYTES:
            message = f"A model may have at most {limits.MAX_MODEL_BYTES:,} characters."
            too_long = mistakes.past_limit(message, 0, 1)
            return tree.Source(text, tree.Block(len(text), (), ()), (too_long,))
        written, errors = self._read(text)
        # Where the end of the text is unread or in a comment, braces are bound to be open.
        complete = len(errors) <= limits.MAX_SYNTAX_ERRORS and not any(
            text.startswith("#=", error.start) for error in errors
        )
        placed, brace_errors, too_deep = balance(text, written)
        nester = Nester(text, placed, self._blocks)
        body = nester.block(0)
        self._blocks = nester.made
        if too_deep is not None:
            errors = [error for error in errors if error.start < too_deep.start] + [too_deep]
        elif complete:
            # With braces out of balance, an `else` that finds no `if` is no new mistake.
            errors += brace_errors or nester.errors
        return tree.Source(text, body, _in_order(errors))

    def _read(self, text: str) -> tuple[list[Placed], list[Diagnostic]]:
        placed: list[Placed] = []
        errors: list[Diagnostic] = []
        chunks = self._chunks
        cuts: list[tuple[str, str]] = CHUNK.findall(text)
        start = 0
        for gap, code in cuts:
            start += len(gap)
            chunk = chunks.get(code)
            if chunk is None:
                chunk = chunks[code] = read_chunk(code, self._pieces)
            for offset, piece in chunk.pieces:
                placed.append((start + offset, piece))
            if chunk.errors:
                errors += [error.shifted(start) for error in chunk.errors]
                if len(errors) > limits.MAX_SYNTAX_ERRORS:
                    break
            start += len(code)
        if len(chunks) > self._most_chunks:
            self._chunks = {code: chunks[code] for _, code in cuts if code in chunks}
            self._pieces = {piece.text: piece for _, piece in placed}
            self._most_chunks = len(self._chunks) + _SPARE_CHUNKS
        return placed, errors


def _in_order(errors: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    errors.sort(key=lambda error: error.start)
    if len(errors) > limits.MAX_SYNTAX_ERRORS:
        message = (
            f"There are more than {limits.MAX_SYNTAX_ERRORS} syntax errors, so the rest is not "
            "checked. Is this file an SGCL model?"
        )
        last = errors[limits.MAX_SYNTAX_ERRORS]
        errors[limits.MAX_SYNTAX_ERRORS :] = [mistakes.past_limit(message, last.start, last.end)]
    return tuple(errors)


def parse(text: str) -> tree.Source:
    """Parse a text once."""
    return Parser().parse(text)
