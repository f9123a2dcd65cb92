"""Headers of two rows, in which a name of the upper row stands over a group of columns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from sgcl.files.cells import is_missing, is_number
from sgcl.files.headers import Start, counts_up
from sgcl.files.rows import Row, folded


def upper_header(rows: Sequence[Row], start: Start) -> int | None:
    """The upper of two header rows, if the table seemed to start at or just below either."""
    for index in (start.offset, start.offset - 1):
        if 0 <= index < len(rows) - 2 and _are_one_header(
            rows[index], rows[index + 1], rows[index + 2 :]
        ):
            return index
    return None


def spread(upper: Row, lower: Row) -> tuple[str, ...]:
    """The upper name of each column. A merged cell is saved as its text and then empty cells."""
    groups, group = [], ""
    for index, below in enumerate(lower.cells):
        above = upper.cells[index].strip() if index < len(upper.cells) else ""
        group = above or (group if below.strip() else "")
        groups.append(group)
        if not below.strip():
            group = ""  # a name that is merged downwards has no group
    return tuple(groups)


def _are_one_header(upper: Row, lower: Row, data: Sequence[Row]) -> bool:
    if lower.number != upper.number + 1 or upper.has_hash or len(upper.cells) > len(lower.cells):
        return False
    members: dict[str, list[str]] = {}
    for group, name in zip(spread(upper, lower), lower.cells, strict=True):
        if group and name.strip():
            members.setdefault(group, []).append(folded(name))
    runs = [names for names in members.values() if len(names) > 1]
    is_title = upper.filled == 1 and bool(upper.cells[0].strip())
    if not runs or is_title or any(len(set(names)) < len(names) for names in runs):
        return False
    if any(is_missing(name) for names in runs for name in names):
        return False
    if not any(is_number(name) for names in runs for name in names):
        return any(row.has_number for row in data) and not _is_sparse_data(upper, data)
    # Numbers could be data, unless they number the visits alike in each group.
    numbered = all(counts_up(names) for names in runs)
    alike = len(runs) > 1 and all(one[0] == other[0] for one, other in pairwise(runs))
    return numbered and (alike or (runs[0][0] == "1" and len(runs[0]) > 2 and not upper.has_number))


def _is_sparse_data(upper: Row, data: Sequence[Row]) -> bool:
    """Whether the words below the upper row could be values: their columns hold no numbers."""
    gaps = [index for index, cell in enumerate(upper.cells) if index and not cell.strip()]
    cells = [row.cells[index] for row in data for index in gaps if index < len(row.cells)]
    return bool(cells) and not any(map(is_number, cells))
