"""Completion of a table's columns after its `.`, and of columns and levels in quotes."""

from collections.abc import Iterator

from lsprotocol import types as lsp

from sgcl.analysis.names.series import Series, written_key
from sgcl.common.elements import split_element
from sgcl.common.printable import printable
from sgcl_lsp.features.editing import columns, descriptions
from sgcl_lsp.features.editing.cursor import Cursor
from sgcl_lsp.workspace.snapshot import Snapshot

Item = lsp.CompletionItem
Kind = lsp.CompletionItemKind

_MOST_LEVELS = 1000


def after_dot(snapshot: Snapshot, table: Series, start: int, end: int) -> Iterator[Item]:
    """What has been typed after the `.` is from `start` to `end`."""
    for item in _columns(table):
        if not item.label.isidentifier():
            item.filter_text = f".{item.label}"
            item.text_edit = snapshot.text.replacement(
                start - 1, end, f"[{written_key(item.label)}]"
            )
        yield item


def in_quotes(snapshot: Snapshot, cursor: Cursor, start: int, end: int) -> Iterator[Item]:
    """What has been typed after the opening quote is from `start` to `end`."""
    bracket = cursor.brackets[-1] if cursor.brackets else None
    owner = bracket.function if bracket and bracket.symbol == "[" else None
    series = columns.series_named(snapshot, owner, start) if owner else None
    is_compared = bool(cursor.before) and cursor.before[-1].text in ("=", "==", "!=", "baseline")
    levels: list[object] = []
    items: list[Item] = []
    if bracket and owner and not is_compared:
        items = list(_columns(series)) if series else []
        levels = _indices(snapshot, owner, series, bracket.argument)
    elif cursor.before and (
        column := columns.column_before(snapshot, cursor.before[0].start, start - 1)
    ):
        levels = list(column.values.values)
    texts = sorted({each for each in levels if isinstance(each, str) and printable(each) == each})
    for item in items + [Item(text, kind=Kind.EnumMember) for text in texts[:_MOST_LEVELS]]:
        item.text_edit = snapshot.text.replacement(start, end, item.label.replace('"', '""'))
        yield item


def _indices(snapshot: Snapshot, name: str, array: Series | None, position: int) -> list[object]:
    if array is None:
        found = (
            split_element(each)[1] for each in snapshot.element_names if each.startswith(f"{name}[")
        )
        return [indices[position] for indices in found if position < len(indices)]
    if position and array.rows:
        array = array.rows[0]
    return list(array.levels.keys) if array.levels else []


def _columns(table: Series) -> Iterator[Item]:
    for position, key in enumerate(table.columns.keys if table.columns else (), 1):
        if isinstance(key, str) and key and printable(key) == key:
            yield Item(key, kind=Kind.Field, detail=descriptions.kind_of_column(table, position))
