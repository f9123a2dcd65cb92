"""Makes the braces of a file balance, and blames the likeliest one where they do not."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sgcl.common.diagnostics import Diagnostic, Edit, Fix, LineIndex
from sgcl.common.limits import MAX_BLOCK_DEPTH, MAX_SYNTAX_ERRORS
from sgcl.syntax import mistakes
from sgcl.syntax.clauses import Clause, Placed
from sgcl.syntax.lexer import COMMENTS, scan

_INDENT = re.compile(r"[^\S\r\n]*")
_SUPPLIED_CLOSE = Clause("close", "", None, None)
_BARE_ELSE = Clause("bare head", "", None, None)  # stands for the `{` that an `else` lacks


class _Layout:
    """Where clauses stand on their lines: the only witness to what unbalanced braces meant."""

    def __init__(self, text: str) -> None:
        self._lines = LineIndex(text)
        self._indents: dict[int, str] = {}

    def line(self, offset: int) -> int:
        return self._lines.position(offset)[0]

    def margin(self, offset: int) -> str:
        line = self.line(offset)
        if line not in self._indents:
            match = _INDENT.match(self._lines.text, self._lines.starts[line])
            self._indents[line] = match[0] if match else ""
        return self._indents[line]

    def indent(self, offset: int) -> int:
        return len(self.margin(offset))

    def is_first(self, offset: int) -> bool:
        return self._lines.position(offset)[1] == self.indent(offset)

    def line_end(self) -> str:
        starts = self._lines.starts
        return self._lines.text[len(self._lines.line(0)) : starts[1]] if starts[1:] else "\n"


def balance(
    text: str, placed: list[Placed]
) -> tuple[list[Placed], list[Diagnostic], Diagnostic | None]:
    """The clauses with a `close` for each `head`, and the errors that this took.

    A `brace` or a `bare head` becomes a `head` if the file has a `}` to spare for it. Where
    blocks nest too deeply the clauses are cut off, and the last result says so.
    """
    marks = _marks(placed)
    if bare := {index for index in marks if _is_bare_else(placed, index)}:
        placed = _with_bare_elses(placed, bare)
        marks = _marks(placed)
    if (cut := _first_too_deep(placed, marks, ("head", "brace"))) is None:
        mended, errors = _balanced(text, placed, marks)
        if not errors and all(placed[index][1].role != "bare head" for index in marks):
            return mended, errors, None
        # Mending can make blocks deeper than they were written.
        placed = mended
        if (cut := _first_too_deep(placed, range(len(placed)), ("head",))) is None:
            return placed, errors, None
    offset, clause = placed[cut]
    message = (
        f"Blocks are nested more than {MAX_BLOCK_DEPTH} deep here, which is the limit, so the "
        "rest is not checked. A chain of `else if` counts as one level, however long."
    )
    too_deep = mistakes.past_limit(message, offset, offset + len(clause.text))
    kept: list[Placed] = []
    depth = 0
    for entry in placed[:cut]:
        step = (entry[1].role == "head") - (entry[1].role == "close")
        if depth + step >= 0:
            depth += step
            kept.append(entry)
    return [*kept, *[(offset, _SUPPLIED_CLOSE)] * depth], [], too_deep


def _marks(placed: list[Placed]) -> list[int]:
    return [index for index, entry in enumerate(placed) if entry[1].role != "simple"]


def _is_bare_else(placed: list[Placed], index: int) -> bool:
    return placed[index][1].role == "else" and (
        index + 1 == len(placed) or placed[index + 1][1].role not in ("head", "bare head", "brace")
    )


def _with_bare_elses(placed: list[Placed], bare: set[int]) -> list[Placed]:
    result: list[Placed] = []
    for index, (offset, clause) in enumerate(placed):
        result.append((offset, clause))
        if index in bare:
            result.append((offset + len(clause.text), _BARE_ELSE))
    return result


def _first_too_deep(
    placed: list[Placed], marks: Iterable[int], openers: tuple[str, ...]
) -> int | None:
    depth = 0
    for index in marks:
        role = placed[index][1].role
        depth = max(0, depth + (role in openers) - (role == "close"))
        if depth > MAX_BLOCK_DEPTH:
            return index
    return None


def _balanced(
    text: str, placed: list[Placed], marks: list[int]
) -> tuple[list[Placed], list[Diagnostic]]:
    placed = list(placed)
    errors = _settle_doubtful(placed, marks)
    depth = lowest = 0
    for index in marks:
        role = placed[index][1].role
        depth += (role == "head") - (role == "close")
        lowest = min(lowest, depth)
    if depth == lowest == 0:
        return placed, errors
    layout = _Layout(text)
    if lowest < 0:
        extra = _extra_closes(placed, marks, layout)
        for index in sorted(extra):
            at = placed[index][0]
            message = "This `}` has no `{` to match. Remove it, or add the `{` above."
            errors.append(mistakes.error(message, at, at + 1, mistakes.removal("}", at)))
        placed = [entry for index, entry in enumerate(placed) if index not in extra]
    if depth > lowest:
        placed = _with_closes(placed, depth - lowest, layout, errors)
    return placed, errors


def _settle_doubtful(placed: list[Placed], marks: list[int]) -> list[Diagnostic]:
    """Decide which clauses open a block although they lack a head or a `{`."""
    errors: list[Diagnostic] = []
    doubtful: list[int] = []
    spare = 0
    for index in marks:
        offset, clause = placed[index]
        following = placed[index + 1][1] if index + 1 < len(placed) else _SUPPLIED_CLOSE
        if clause.role == "else":
            if following.role == "brace" and following.node is None:
                placed[index + 1] = (placed[index + 1][0], following._replace(role="head"))
        elif clause.role in ("brace", "bare head"):
            doubtful.append(index)
        spare += (clause.role == "close") - (clause.role == "head")
    # One that has its `{` is the better candidate.
    doubtful.sort(key=lambda index: placed[index][1].role != "brace")
    for rank, index in enumerate(doubtful):
        offset, clause = placed[index]
        if rank < spare:
            placed[index] = (offset, clause._replace(role="head"))
        if clause.error is None and len(errors) <= MAX_SYNTAX_ERRORS:
            errors.append(_doubtful_error(offset, clause, is_closed=rank < spare))
    return errors


def _doubtful_error(offset: int, clause: Clause, is_closed: bool) -> Diagnostic:
    if clause.role == "brace":
        return mistakes.stray_open_brace(offset)
    word, start, end = "else", offset - len("else"), offset
    if tokens := [token for token in scan(clause.text) if token[0] not in COMMENTS]:
        word, start, end = tokens[0][3], offset + tokens[-1][1], offset + tokens[-1][2]
    fixable = is_closed and not clause.text.endswith(";")
    fixes = [mistakes.insertion(" {", end)] if fixable else []
    return mistakes.missing_open_brace(word, start, end, *fixes)


def _extra_closes(placed: list[Placed], marks: list[int], layout: _Layout) -> set[int]:
    """For each `}` that finds no block open: itself, or an earlier one that looks misplaced."""
    extra: set[int] = set()
    opened: list[int] = []  # offsets
    suspect: int | None = None
    suspect_indent = 0
    last_close: int | None = None
    for index in marks:
        offset, clause = placed[index]
        if clause.role == "head":
            continues = index > 0 and placed[index - 1][1].role == "else"
            if not opened and not continues and layout.indent(offset) <= suspect_indent:
                suspect = None
            opened.append(offset)
        elif clause.role == "close" and opened:
            head = opened.pop()
            aligned = layout.is_first(offset) and layout.indent(offset) <= layout.indent(head)
            if suspect is None and not aligned and layout.line(offset) != layout.line(head):
                suspect, suspect_indent = index, layout.indent(opened[0] if opened else head)
            last_close = index
        elif clause.role == "close":
            before_else = index + 1 < len(placed) and placed[index + 1][1].role == "else"
            if suspect is None and before_else and last_close not in extra:
                suspect = last_close
            extra.add(index if suspect is None else suspect)
            suspect = last_close = None
    return extra


def _with_closes(
    placed: list[Placed], missing: int, layout: _Layout, errors: list[Diagnostic]
) -> list[Placed]:
    """Supply each missing `}` where the indentation or an `else` shows it, or at the end."""
    result: list[Placed] = []
    opened: list[int] = []  # indices into `result`

    def close() -> None:
        nonlocal missing
        missing -= 1
        offset, head = result[opened.pop()]
        end = result[-1][0] + len(result[-1][1].text)
        same_line = layout.line(end) == layout.line(offset)
        edit = Edit(
            end, end, " }" if same_line else f"{layout.line_end()}{layout.margin(offset)}}}"
        )
        if head.error is None:
            brace = offset + len(head.text) - 1
            message = "This `{` is never closed. Add a `}` where its block ends."
            errors.append(mistakes.error(message, brace, brace + 1, Fix("Insert `}`", (edit,))))
        result.append((end, _SUPPLIED_CLOSE))

    def has_left(offset: int, clause: Clause) -> bool:
        if clause.role == "else":
            return result[-1][1].role != "close"
        head = result[opened[-1]][0]
        if opened[-1] + 1 == len(result):
            set_off = False
        else:
            first = result[opened[-1] + 1][0]
            set_off = not layout.is_first(first) or layout.indent(first) > layout.indent(head)
        # A block that is not set off from its head tells nothing by going on at the same indent.
        least = layout.indent(head) + (set_off and clause.role != "close")
        return least > 0 and layout.is_first(offset) and layout.indent(offset) < least

    for offset, clause in placed:
        while missing and opened and has_left(offset, clause):
            close()
        if clause.role == "head":
            opened.append(len(result))
        elif clause.role == "close":
            if not opened:  # a `}` was supplied too early
                missing += 1
                continue
            opened.pop()
        result.append((offset, clause))
    while opened:
        close()
    return result
