"""Which columns of a file a model asks for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sgcl.files.headers import without_hash
from sgcl.files.layout import Layout
from sgcl.files.reading import FileError
from sgcl.files.rows import folded, quoted

_COLUMNS_SHOWN = 12

Key: TypeAlias = str | int  # a column's name, or its position from 1


@dataclass(frozen=True)
class ColumnRange:
    """A run of adjacent columns, with both ends."""

    first: Key
    last: Key


Selection: TypeAlias = Key | Sequence[Key] | ColumnRange | None  # None is every column


def keys_of(selection: Selection) -> tuple[Key, ...]:
    if isinstance(selection, ColumnRange):
        return selection.first, selection.last
    return (selection,) if isinstance(selection, str | int) else tuple(selection or ())


def shown_names(layout: Layout) -> list[str]:
    """The name of each column, without the `#` that numpy puts before a header."""
    if layout.names is None:
        return [""] * layout.width
    names = [" ".join(name.split()) for name in layout.names]
    if names and not layout.first.is_quoted and not names[0].startswith("# of "):
        names[0] = without_hash(names[0]) or names[0]
    if layout.groups:
        repeated = Counter(names)
        return [
            f"{group} {name}".strip() if repeated[name] > 1 and group != name else name
            for group, name in zip(layout.groups, names, strict=True)
        ]
    return names


def indices_of(selection: Selection, layout: Layout, file: str) -> list[int]:
    """The wanted columns, counted from 0 after any row names."""
    if selection is None:
        names = shown_names(layout)
        # A column without a name holds the row names of R or pandas, or nothing.
        named = [index for index, name in enumerate(names) if name]
        return named or list(range(layout.width))
    runs = [_group(key, layout) or [_index(key, layout, file)] for key in keys_of(selection)]
    if not isinstance(selection, ColumnRange):
        return [index for run in runs for index in run]
    first, last = runs[0][0], runs[1][-1]
    if first > last:
        message = f"In {file}, {_named(selection.last)} comes before {_named(selection.first)}."
        raise FileError(f"{message} Swap the two.", about="column")
    return list(range(first, last + 1))


def _named(key: Key) -> str:
    return f"column {quoted(key) if isinstance(key, str) else key}"


def _group(key: Key, layout: Layout) -> list[int]:
    """In a header of two rows: the columns under an upper name, or the one with both names."""
    if isinstance(key, int) or not layout.groups or not (wanted := folded(key)):
        return []
    names = [folded(name) for name in layout.names or ()]
    if names.count(wanted) == 1:
        return []
    return [
        index
        for index, (group, name) in enumerate(zip(layout.groups, names, strict=True))
        if wanted in (folded(group), folded(f"{group} {name}"))
    ]


def group_doubt(selection: Selection, layout: Layout) -> str | None:
    """An upper name alone could also mean the one column that it stands in."""
    for key in () if isinstance(selection, ColumnRange) else keys_of(selection):
        if len(run := _group(key, layout)) > 1:
            names = shown_names(layout)
            return (
                f"this is the second row of the header, and {_named(key)} was read as the "
                f"{len(run)} columns under that name. To say so, write "
                f"{quoted(names[run[0]])}..{quoted(names[run[-1]])}."
            )
    return None


def _index(key: Key, layout: Layout, file: str) -> int:
    if isinstance(key, int):
        if not 1 <= key <= layout.width:
            count = "1 column" if layout.width == 1 else f"{layout.width} columns"
            message = f"{file} has no column {key}. It has {count}, counted from 1."
            raise FileError(message, about="column", column=key)
        return key - 1
    wanted, names = folded(key), layout.names or []
    alike = [index for index, name in enumerate(names) if wanted and folded(name) == wanted]
    if not alike and wanted and names and folded(without_hash(names[0])) == wanted:
        return 0
    if not alike:
        raise no_such_column(key, layout, file)
    first, *others = [index for index in alike if names[index].strip() == key.strip()] or alike
    if others and layout.groups:
        full = shown_names(layout)[first]
        raise FileError(
            f"{file} has a header of two rows, and several columns named {quoted(key)}. Ask for "
            f"one by both its names, as in {quoted(full)}.",
            about="column",
            column=key,
            suggestion=full,
            line=layout.first.line,
        )
    if others:
        raise FileError(
            f"{file}, row {layout.first.number}: columns {first + 1} and {others[0] + 1} are both "
            f"named {quoted(key)}. Rename one of them, or ask for one by its position.",
            about="column",
            column=key,
            line=layout.first.line,
        )
    return first


def no_such_column(name: str, layout: Layout | None, file: str) -> FileError:
    from difflib import get_close_matches

    names = list(dict.fromkeys(filter(None, shown_names(layout)))) if layout else []
    if not names:
        position = name if name.isdecimal() and len(name) < 10 else "1"
        return FileError(
            f"{file} has no header. Add a first row that names the columns, or ask for a column "
            f"by its position, without quotes: {position}.",
            about="column",
            column=name,
        )
    by_folded = {folded(found)[:100]: found for found in names[:1000]}
    nearest = [by_folded[key] for key in get_close_matches(folded(name)[:100], by_folded, n=1)]
    listed = ", ".join(map(quoted, names[:_COLUMNS_SHOWN]))
    message = f"{file} has no column {quoted(name)}. Its columns are {listed}"
    message += ", …" if len(names) > _COLUMNS_SHOWN else "."
    if nearest:
        message += f" Did you mean {quoted(nearest[0])}?"
    suggestion = nearest[0] if nearest else None
    return FileError(message, about="column", column=name, suggestion=suggestion)
