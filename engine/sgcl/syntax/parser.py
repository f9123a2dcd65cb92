"""The incremental parser. It never fails: what cannot be read becomes a diagnostic.

The text is cut at every `;`, which one regular expression does quickly, and only chunks that
have not been seen are lexed and parsed. The tree is thus a function of the text alone.
"""

from __future__ import annotations

import gc

from sgcl.common import limits
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import mistakes, tree
from sgcl.syntax.blocks import Known, Nester
from sgcl.syntax.chunks import Chunk, KnownClauses, read_chunk
from sgcl.syntax.clauses import Placed
from sgcl.syntax.lexer import CHUNK
from sgcl.syntax.recovery.braces import balance
from sgcl.syntax.recovery.follow_on_errors import without_follow_on_errors

_SPARE_CHUNKS = 256


class Parser:
    """Parses successive versions of one document, keeping what an edit did not touch."""

    def __init__(self) -> None:
        self._chunks: dict[str, Chunk] = {}
        self._clauses: KnownClauses = {}
        self._blocks: Known = {}
        self._most_chunks = _SPARE_CHUNKS
        self._hidden: frozenset[str] = frozenset()  # the words that the text uses as names

    def parse(self, text: str) -> tree.Source:
        """Parse the whole text of the document as it is now."""
        if len(text) > limits.MAX_MODEL_BYTES:
            message = f"A model may have at most {limits.MAX_MODEL_BYTES:,} characters."
            too_long = mistakes.past_limit(message, 0, 1)
            return tree.Source(text, tree.Block(len(text), (), ()), (too_long,))
        # A tree has no cycles, and looking for them takes half of the time on a long file.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return self._parse(text)
        finally:
            if collecting:
                gc.enable()

    def _parse(self, text: str) -> tree.Source:
        written, errors, names = self._read(text)
        if names != self._hidden:
            self._hidden, self._chunks = names, {}
            written, errors, _ = self._read(text)
        placed, brace_errors, too_deep = balance(text, written)
        nester = Nester(text, placed, self._blocks)
        body = nester.block(0)
        self._blocks = nester.made
        if too_deep is not None:
            errors = [error for error in errors if error.start < too_deep.start] + [too_deep]
        elif len(errors) <= limits.MAX_SYNTAX_ERRORS:  # else the end of the text is unread
            if not any(_hides_braces(text, error) for error in errors):
                # After a missing or an extra brace, an `else` with no `if` is no new mistake.
                sound = min([nester.first_bare_head, *(error.start for error in brace_errors)])
                errors += brace_errors + [error for error in nester.errors if error.start < sound]
            errors = without_follow_on_errors(text, written, errors)
        return tree.Source(text, body, _in_order(errors))

    def _read(self, text: str) -> tuple[list[Placed], list[Diagnostic], frozenset[str]]:
        names: frozenset[str] = frozenset()
        placed: list[Placed] = []
        errors: list[Diagnostic] = []
        chunks = self._chunks
        codes: list[str] = []
        for cut in CHUNK.finditer(text):  # `findall` could not be interrupted at a limit
            start, code = cut.start(2), cut[2]
            codes.append(code)
            chunk = chunks.get(code)
            if chunk is None:
                chunk = chunks[code] = read_chunk(code, self._clauses, self._hidden)
            if chunk.names:
                names |= chunk.names
            for offset, clause in chunk.clauses:
                placed.append((start + offset, clause))
            if chunk.errors:
                errors += [error.shifted(start) for error in chunk.errors]
                if len(errors) > limits.MAX_SYNTAX_ERRORS:
                    break
        if len(chunks) > self._most_chunks:
            self._chunks = {code: chunks[code] for code in codes if code in chunks}
            used = {id(clause) for chunk in self._chunks.values() for _, clause in chunk.clauses}
            self._clauses = {
                key: clause for key, clause in self._clauses.items() if id(clause) in used
            }
            self._most_chunks = len(self._chunks) + _SPARE_CHUNKS
        return placed, errors, names


def _hides_braces(text: str, error: Diagnostic) -> bool:
    """Whether the error is a comment or a string that is never closed and may hold braces."""
    marked = text[error.start : error.end]
    if marked == "/*":
        return text.find("*/", error.end) < 0
    return marked == "#=" or (marked.startswith('"') and ("{" in marked or "}" in marked))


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
