"""The column that `row.count` stands for. It goes by the text, so half a statement will do."""

import re
from typing import NamedTuple

from sgcl.analysis import names
from sgcl.analysis.names.series import Heading, Series
from sgcl_lsp.workspace.snapshot import Snapshot

_POSITIONS = r"(?:\[[^\[\]\n]*\])?"
_STRING = r'"((?:[^"\n]|"")*)"'
# `d.count`, `d[i].count`, `d["count"]` or `d[i, "count"]`
_MENTION = re.compile(
    rf'(?<![\w.])([^\W\d]\w*)(?:{_POSITIONS}\.([^\W\d]\w*)|\[(?:[^\[\]"\n]*,)?\s*{_STRING})'
)
_OWNER = re.compile(rf"(?<![\w.])([^\W\d]\w*){_POSITIONS}\.\Z")
_NEAR = 200  # characters around the cursor, so that a line of data is not searched whole


class Column(NamedTuple):
    table: Series
    position: int  # from 1
    span: tuple[int, int]  # of its name in the model

    @property
    def name(self) -> str:
        assert self.table.columns is not None
        return str(self.table.columns.keys[self.position - 1])

    @property
    def values(self) -> Series:
        return self.table.column(self.position)

    @property
    def heading(self) -> Heading | None:
        headings = self.table.source.headings if self.table.source else ()
        return headings[self.position - 1] if self.position <= len(headings) else None


def series_named(snapshot: Snapshot, name: str, offset: int) -> Series | None:
    """The data or the array with this name; for the variable of a loop, what it goes through."""
    text = snapshot.text.string
    visible = {each.name: each for each in names.visible_at(snapshot.source, offset)}
    found = visible.get(name)
    if found is None or found.kind == "loop":
        # A list is written before its `for`, and has no tree until it is whole.
        source = re.compile(rf"\b{re.escape(name)}\s+in\s+(\w+)")
        loop = (
            source.match(text, found.start)
            if found
            else source.search(text, offset, offset + _NEAR)
        )
        found = visible.get(loop[1]) if loop else None
    value = found and snapshot.analysis.declared.get(found.start)
    return value if isinstance(value, Series) else None


def table_before_dot(snapshot: Snapshot, end: int) -> Series | None:
    """For a `.` that ends at this offset."""
    owner = _OWNER.search(snapshot.text.string, max(end - _NEAR, 0), end)
    return series_named(snapshot, owner[1], end) if owner else None


def column_at(snapshot: Snapshot, offset: int) -> Column | None:
    found = _columns(snapshot, offset, offset + _NEAR)
    return next((each for each in found if each.span[0] <= offset <= each.span[1]), None)


def column_before(snapshot: Snapshot, start: int, end: int) -> Column | None:
    """The last that is mentioned in the span."""
    found = [each for each in _columns(snapshot, end, end) if each.span[0] >= start]
    return found[-1] if found else None


def _columns(snapshot: Snapshot, offset: int, end: int) -> list[Column]:
    text = snapshot.text
    first, last = text.line_span(text.line_of(offset))
    found, at = [], max(first, offset - _NEAR)
    while mention := _MENTION.search(text.string, at, min(end, last)):
        at, group = mention.end(1), 2 if mention[2] else 3
        table = series_named(snapshot, mention[1], mention.start() + 1)
        position = (
            table and table.columns and table.columns.position(mention[group].replace('""', '"'))
        )
        if table and position:
            found.append(Column(table, position, mention.span(group)))
    return found
