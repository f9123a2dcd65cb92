"""Finds the header among the first rows of a file, or finds that there is none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from statistics import median_low
from typing import NamedTuple

from sgcl.files.cells import is_missing, is_number, truth_value
from sgcl.files.rows import SPACES, Row, folded


class Start(NamedTuple):
    """Where the table begins among the rows."""

    offset: int
    is_header: bool  # else that row is the first of the data
    doubt: str | None = None


def header_with(rows: Sequence[Row], name: str, delimiter: str) -> Start | None:
    """The row that names this column. A title may name it too; then the header is the later row."""
    wanted = folded(name)
    found: int | None = None
    past_numbers = False
    doubt = None
    for index, row in enumerate(rows):
        names_it = wanted in map(folded, (*row.cells, without_hash(row.cells[0])))
        if found is None:
            found = index if names_it and not _is_amid_data(rows, index) else None
        elif row.has_number:
            past_numbers = True
            if rows[found].filled > 1:
                break
        elif _is_comment_below(rows[found], row):
            continue
        elif names_it and (not past_numbers or row.filled > 1):
            if past_numbers or _is_title_above(rows[found], rows[index:], wanted, delimiter):
                found, past_numbers = index, False
            elif index == found + 1 and row.number > rows[found].number + 1:
                doubt = (
                    f"this row was taken for the header, and row {row.number} for data. If this "
                    "row is a title, remove it or put `#` before it."
                )
    if found is None:
        return None
    cells = rows[found].cells
    if all(map(is_number, cells)) and wanted in map(str, range(1, len(cells) + 1)):
        doubt = (
            "this row of numbers was taken for the header. If it is data, ask for the column by "
            f"its position, without quotes: {wanted}."
        )
    return Start(found, True, doubt)


def _is_title_above(first: Row, rest: Sequence[Row], wanted: str, delimiter: str) -> bool:
    """Whether the first of the other rows is the header, since it names the column too.

    It may be data instead: a column called `treated` can hold `treated` and `control`.
    """
    row, *below = rest
    names = [folded(cell) for cell in row.cells]
    if first.has_hash or wanted not in names:
        return True
    column = names.index(wanted)
    if any(is_number(cell) for other in below for cell in other.cells[column : column + 1]):
        return True
    if delimiter == SPACES and not any(other.has_number for other in below):
        return False  # the cells may be the words of one value
    has_blank_corner = not first.cells[0].strip()
    return row.filled > first.filled + has_blank_corner


def without_hash(cell: str) -> str:
    return cell.lstrip("#").strip()


def _is_comment_below(header: Row, row: Row) -> bool:
    return row.has_hash and not header.has_hash and row.filled <= header.filled


def _is_amid_data(rows: Sequence[Row], index: int) -> bool:
    """Whether the row is like the one just above it, and has no more words than the next."""
    row = rows[index]
    if index == 0 or rows[index - 1].number != row.number - 1 or rows[index - 1].has_hash:
        return False
    above, words = rows[index - 1], _words(row)
    if not words:
        return above.has_number and above.filled >= row.filled
    below = rows[index + 1 : index + 2]
    return above.filled >= row.filled > 1 and all(_words(other) >= words for other in below)


def _words(row: Row, not_words: Collection[str] = ()) -> int:
    return sum(
        any(map(str.isalpha, cell))
        and not (is_missing(cell) or cell.strip() in not_words or _holds_numbers(cell))
        for cell in row.cells
    )


def _holds_numbers(cell: str) -> bool:
    """One, or several that another delimiter would part."""
    return is_number(cell) or (bool(parts := cell.split()) and all(map(is_number, parts)))


def likeliest_start(rows: Sequence[Row], missing: Collection[str]) -> Start | None:
    """Where the table begins, if no column's name tells."""
    plain = [row for row in rows if not row.has_hash] or list(rows)
    if not plain:
        return None
    answers = {c.strip() for row in plain[1:] for c in row.cells if truth_value(c) is not None}
    not_words = {*missing, *answers}
    if answers:
        not_words.update(cell.strip() for cell in plain[0].cells if truth_value(cell) is not None)

    def is_data(row: Row) -> bool:
        return any(_holds_numbers(cell) for cell in row.cells) or not _words(row, not_words)

    data = [row for row in plain if is_data(row)]
    width = Counter(len(row.cells) for row in data or plain).most_common(1)[0][0]
    # R leaves the name of the row names out, so a header can be one cell short.
    wide = [row for row in plain if len(row.cells) >= width - 1]
    if not data:
        least = min(2, max(row.filled for row in wide))
        return Start(rows.index(next(row for row in wide if row.filled >= least)), True)
    usual_words = median_low(_words(row, not_words) for row in data)
    titles: list[Row] = []
    numeric = _numeric_columns(data, width)
    for row in wide:
        # Rows differ in their words where a text is missing, or is `F` beside `M`.
        is_like_data = _words(row, not_words) <= usual_words or (
            bool(titles) and _is_data_below(titles[-1], row, numeric)
        )
        if is_data(row) and is_like_data and len(row.cells) >= width:
            first = row
            break
        titles.append(row)
    else:
        first = data[0]
    if titles:
        # Of several, the fullest and then the last.
        header = max(reversed(titles), key=lambda row: (row.filled, _words(row, not_words)))
        if 2 * header.filled >= first.filled and (header.filled > 1 or len(header.cells) < 3):
            above = next((row for row in titles if row.number == header.number - 1), None)
            doubt = None
            if above is not None and above.filled == header.filled:
                doubt = (
                    "this row was taken for the header, and the one above it for a title. If that "
                    "is wrong, ask for the columns by name."
                )
            return Start(rows.index(header), True, doubt)
    index = rows.index(first)
    if index and rows[index - 1].has_hash and not rows[index - 1].has_number:
        names = [cell for cell in rows[index - 1].cells if cell != "#"]
        if len(names) == width:
            return Start(index - 1, True)
    return _numbers_on_top(first, index, _words(first, not_words))


def _numeric_columns(data: Sequence[Row], width: int) -> list[int]:
    """Counted from the right, since a header may lack its first name."""
    columns = zip(*(row.cells for row in data if len(row.cells) == width), strict=True)
    return [
        n - width for n, cells in enumerate(columns) if 2 * sum(map(is_number, cells)) > len(cells)
    ]


def _is_data_below(header: Row, row: Row, numeric: Sequence[int]) -> bool:
    """Whether the row has no word in any column of numbers, right below a row that names them."""
    if header.has_number or header.filled < len(row.cells) - 1 or not numeric:
        return False
    cells = [row.cells[column] for column in numeric if -column <= len(row.cells)]
    return all(is_number(cell) or is_missing(cell) for cell in cells)


def _numbers_on_top(row: Row, index: int, words: int) -> Start:
    """A first row with numbers is data, unless it counts the columns beside a label."""
    corner = row.cells[0].strip()
    labelled = not is_number(corner) and len(row.cells) > 1
    names = row.cells[1:] if labelled else row.cells
    if labelled and counts_up(names) and (len(names) > 1 or (not corner and names == ["0"])):
        doubt = (
            "this row was taken for the header, since its numbers count up. If it is data, add a "
            "first row that names the columns."
        )
        return Start(index, True, doubt if corner else None)
    if words or (len(names) > 2 and counts_up(names)):
        doubt = "this row was taken for data. If it is the header, ask for the columns by name."
        return Start(index, False, doubt)
    return Start(index, False)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether these are whole numbers, each one more than the last."""
    texts = [cell.strip() for cell in cells]
    if not (texts and texts[0].isdecimal() and len(texts[0]) < 10):
        return False
    return texts == [str(int(texts[0]) + step) for step in range(len(texts))]
