"""From the cells of a column to its values. What could be read in two ways is an error."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from sgcl.common import limits
from sgcl.common.printable import printable
from sgcl.files import cells
from sgcl.files.reading import FileError
from sgcl.files.rows import Remarks, folded, quoted

Cell: TypeAlias = Fraction | str | None  # None where the value is missing

_INFINITIES = frozenset({"inf", "-inf", "+inf", "infinity", "-infinity"})
_USUAL_MARKS = (-999, -9999, -99999)


class Context(NamedTuple):
    """What the columns of one table share."""

    remarks: Remarks
    rows: Sequence[int]
    lines: Sequence[int]
    missing: Collection[str]
    usual_decimal_mark: str
    other_cells: Callable[[], Iterable[str]]  # they may show the decimal mark


def text_values(written: Sequence[str], context: Context) -> tuple[Cell, ...]:
    """Each cell as it is written, whatever it looks like."""
    values = {
        cell: None if cells.is_missing(cell) or cell.strip() in context.missing else cell.strip()
        for cell in dict.fromkeys(written)
    }
    return tuple(map(values.__getitem__, written))


def check_spellings(values: Sequence[Cell], context: Context) -> None:
    """Warns of two texts that differ only in case or spaces, as they would be two levels."""
    counts = Counter(value for value in values if isinstance(value, str))
    usual: dict[str, str] = {}
    for text, _ in counts.most_common():
        other = usual.setdefault("".join(folded(text).split()), text)
        if other != text:
            at = values.index(text)
            cause = (
                f'"{printable(text[:40])}" and "{printable(other[:40])}" differ only in case or '
                "spaces, and were read as different values. If they are the same, spell them alike."
            )
            context.remarks.warn(context.rows[at], context.lines[at], cause)
            return


def column_values(written: Sequence[str], context: Context, key: str) -> tuple[Cell, ...]:
    """Numbers, or text if most cells are no numbers. `key` is how a model names the column."""

    def problem(cell: str, cause: str, too_large: bool = False) -> FileError:
        at = written.index(cell)
        cause = f"{quoted(cell)} {cause}"
        return context.remarks.error(
            context.rows[at], context.lines[at], cause, too_large=too_large
        )

    counts = Counter(written)
    values: dict[str, Cell] = dict.fromkeys(counts)
    # The mark -9999 also stands for -9999.0.
    marked = {_readings(mark).point for mark in context.missing} - {None}
    numbers: dict[str, cells.Readings] = {}
    words: list[str] = []
    for cell in counts:
        if cells.is_missing(cell) or cell.strip() in context.missing:
            continue
        try:
            both = cells.readings(cell)
        except cells.TooLong:
            cause = (
                f"passes the limit of {limits.MAX_NUMBER_DIGITS:,} digits or an exponent of "
                f"±{limits.MAX_NUMBER_EXPONENT:,}."
            )
            raise problem(cell, cause, too_large=True) from None
        if both == (None, None):
            words.append(cell)
        elif (both.comma if both.point is None else both.point) not in marked:
            numbers[cell] = both

    answers = {cell: cells.truth_value(cell) for cell in words}
    if any(answer is not None for answer in answers.values()) and all(
        both.point in (0, 1) for both in numbers.values()
    ):
        for cell, answer in answers.items():
            if answer is not None:
                numbers[cell] = cells.Readings(Fraction(answer), Fraction(answer))
                words.remove(cell)
    if words:
        if not _is_text(words, numbers, counts):
            mark = quoted(words[0])
            cause = f"is not a number. If it marks a missing value, add `missing = [{mark}]`."
            cause += f" If the column holds labels, add `text = [{key}]`."
            if counts[words[0]] == 1 and written[0] == words[0]:
                cause += " If this row is part of the header, as a row of units is, remove it."
            raise problem(words[0], cause)
        values.update((cell, cell.strip()) for cell in (*words, *numbers))
        return tuple(map(values.__getitem__, written))

    marks: set[str] | None = None
    usual = context.usual_decimal_mark
    for cell, (point, comma) in numbers.items():
        values[cell] = comma if point is None else point
        if point is not None and comma is not None and point != comma:
            if marks is None:
                marks = _decimal_marks(numbers) or _decimal_marks(context.other_cells())
            if len(marks) > 1 or not (marks or usual in cell):
                cause = (
                    "could have a decimal mark or a separator of thousands, and the rest of the "
                    "file does not tell which. Save the numbers without separators of thousands, "
                    f"and with `{usual}` as the decimal mark."
                )
                raise problem(cell, cause)
            values[cell] = comma if (marks or {usual}) == {","} else point
        if values[cell] in _USUAL_MARKS:
            at = written.index(cell)
            cause = f"{quoted(cell)} was read as a number. If it marks a missing value, add "
            cause += f"`missing = [{quoted(cell)}]`."
            context.remarks.warn(context.rows[at], context.lines[at], cause)
    return tuple(map(values.__getitem__, written))


def _is_text(words: Sequence[str], numbers: Collection[str], counts: Counter[str]) -> bool:
    """A few words among numbers are slips or marks, and so is one word however often it comes."""
    if any(word.strip().lower() in _INFINITIES for word in words):
        return False
    if not any(character.isalnum() for word in words for character in word):
        return not numbers
    figures = sum(counts[cell] for cell in numbers if cells.truth_value(cell) is None)
    return not figures or (len(words) > 1 and sum(counts[word] for word in words) > figures)


def _readings(cell: str) -> cells.Readings:
    try:
        return cells.readings(cell)
    except cells.TooLong:
        return cells.Readings(None, None)


def _decimal_marks(witnesses: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    both = (_readings(cell) for cell in witnesses if "." in cell or "," in cell)
    return {
        "." if comma is None else "," for point, comma in both if (point is None) != (comma is None)
    }
