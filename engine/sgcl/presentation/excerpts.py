"""Diagnostics as text: the message, then the line of source with a caret under the cause."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from sgcl.common.diagnostics import Diagnostic, Edit, Fix, LineIndex, Severity, apply_edits
from sgcl.common.printable import Style, printable, width

_STYLES: dict[Severity, Style] = {
    "error": "red",
    "warning": "yellow",
    "information": "blue",
    "hint": "blue",
}
_MOST_SHOWN = 20
_MOST_FIXES = 2
_MOST_MENDED = 6
_CODE = re.compile("`[^`]*`")
_LONGEST_UNBROKEN = 60


class Layout(NamedTuple):
    columns: int = 100
    paint: Callable[[str, Style], str] = lambda text, style: text
    encodable: Callable[[str], str] = str  # text as the stream will get it


def excerpts(
    diagnostics: Sequence[Diagnostic], text: str, name: str, layout: Layout
) -> Iterator[str]:
    """Lines for the diagnostics. Of very many, errors are shown before the rest is counted."""
    lines = LineIndex(text)
    gravest = sorted(diagnostics, key=lambda diagnostic: diagnostic.severity != "error")
    for diagnostic in sorted(gravest[:_MOST_SHOWN], key=lambda diagnostic: diagnostic.start):
        yield from _diagnostic(diagnostic, lines, printable(name), layout)
        yield ""
    if len(diagnostics) > _MOST_SHOWN:
        yield f"{printable(name)}: {len(diagnostics) - _MOST_SHOWN} more are not shown."
        yield ""


def _diagnostic(
    diagnostic: Diagnostic, lines: LineIndex, name: str, layout: Layout
) -> Iterator[str]:
    style = _STYLES[diagnostic.severity]
    line, column = lines.position(diagnostic.start)
    placed = diagnostic.end > 0
    place = f"{name}:{line + 1}:{column + 1}:" if placed else f"{name}:"
    kind = f"{diagnostic.severity}[{diagnostic.code}]"
    yield f"{layout.paint(place, 'bold')} {layout.paint(kind, style)}"
    yield from _wrapped(diagnostic.message, layout)
    if placed:
        yield from _source(diagnostic.start, diagnostic.end, lines, style, layout)
    for related in diagnostic.related[:3]:
        if related.path is not None:  # in a form that terminals make a link of
            place = related.path if related.line is None else f"{related.path}:{related.line}"
            yield f"  {layout.paint(f'see {layout.encodable(printable(place))}', 'dim')}"
            continue
        yield from _wrapped(f"note: {related.message}", layout)
        yield from _source(related.start, related.end, lines, "blue", layout)
    for fix in diagnostic.fixes[:_MOST_FIXES]:
        if not _is_told(fix, diagnostic.message):
            yield from _wrapped(f"fix: {fix.title}", layout)
            yield from _mended(fix, lines, layout)


def _is_told(fix: Fix, message: str) -> bool:
    """Whether the message already gives the text, as in "Did you mean `Poisson`?"."""
    replaces = len(fix.edits) == 1 and fix.edits[0].end > fix.edits[0].start
    text = fix.edits[0].text.strip() if replaces else ""
    return bool(text) and (f"`{text}`" in message or (text[0] == '"' and text in message))


def _mended(fix: Fix, lines: LineIndex, layout: Layout) -> Iterator[str]:
    """The lines that the fix writes, if they are few and short."""
    written: list[str] = []
    for line, group in groupby(sorted(fix.edits), lambda edit: lines.position(edit.start)[0]):
        edits = list(group)
        start, last = lines.starts[line], lines.position(edits[-1].end)[0]
        old = lines.text[start : lines.starts[last] + len(lines.line(last))]
        new = apply_edits(old, (Edit(e.start - start, e.end - start, e.text) for e in edits))
        kept = {text.strip() for text in old.splitlines()}
        written += (text for text in new.splitlines() if text.strip() not in {*kept, ""})
    if len(written) <= _MOST_MENDED and all(len(text) <= layout.columns - 8 for text in written):
        for text in written:
            yield f"{layout.paint('    + │', 'dim')} {layout.encodable(printable(text))}"


def _wrapped(message: str, layout: Layout) -> list[str]:
    # Code is easier to copy from one line. Printable text has no NUL, which stands for its spaces.
    text = _CODE.sub(
        lambda code: code[0].replace(" ", "\0") if len(code[0]) <= _LONGEST_UNBROKEN else code[0],
        layout.encodable(printable(message)),
    )
    lines = textwrap.wrap(
        text,
        max(40, min(layout.columns, 100)),
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]


def _source(start: int, end: int, lines: LineIndex, style: Style, layout: Layout) -> Iterator[str]:
    line, column = lines.position(start)
    text = lines.line(line)
    room = max(40, layout.columns - 16)
    first = 0 if len(text) <= room else max(0, min(column - room // 3, len(text) - room))
    last = first + room
    stop = min(column + end - start, last)
    before, cause, after = (
        layout.encodable(printable(part))
        for part in (
            "…" * (first > 0) + text[first:column],
            text[column:stop],
            text[stop:last] + "…" * (last < len(text)),
        )
    )
    number = str(line + 1).rjust(5)
    carets = layout.paint("^" * max(1, width(cause)), style)
    yield f"{layout.paint(f'{number} │', 'dim')} {before}{cause}{after}"
    yield f"{layout.paint(' ' * len(number) + ' │', 'dim')} {' ' * width(before)}{carets}"
