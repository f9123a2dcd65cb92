"""Guesses what each column of a table is for, from its name and its values."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path
from statistics import fmean
from typing import TypeAlias

from sgcl.files import Column, FileError, read_histories, read_table

Run: TypeAlias = tuple[Column, ...]  # adjacent columns, one for each visit or occasion

_TIME = re.compile(r"years?|yr|season|time|t|jahr|année|annee|año|ano|jaar", re.IGNORECASE)
_PLACE = re.compile(
    r"(site|plot|pond|transect|route|point|station|quadrat|location|cell|camera|trap)s?[ _.]?"
    r"(id|name|no|nr|code)?",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"(.*[ _.])?id|no|nr|row|index|visit|sample|rep(licate)?|occasion|ring|tag|herd|group|nest",
    re.IGNORECASE,
)
_RESPONSE = re.compile(
    r"(.*[ _.])?(counts?|y|seen|detected|present|cases|incidence|deaths|abundance)", re.IGNORECASE
)
_TRIALS = re.compile(r"size|trials|total|n|tested|exposed", re.IGNORECASE)
_HISTORY = re.compile(r"ch|eh|.*hist.*", re.IGNORECASE)
_MOST_LEVELS = 12
_LIKE_MEANS = 3  # the most that one visit's mean count is taken to exceed another's, as a factor


def numbers(column: Column) -> list[Fraction]:
    return [cell for cell in column.values if isinstance(cell, Fraction)]


def is_count(column: Column) -> bool:
    found = numbers(column)
    return bool(found) and all(cell >= 0 and cell.denominator == 1 for cell in found)


def is_binary(*columns: Column) -> bool:
    return all(set(numbers(column)) <= {0, 1} for column in columns)


def _is_complete(column: Column) -> bool:
    return None not in column.values


def _stem(column: Column) -> str | None:
    """`count` for `count_2`."""
    return (
        re.sub(r"[\d _.]+", "", column.name).casefold() if re.search(r"\d", column.name) else None
    )


def _adjacent(columns: Sequence[Column]) -> list[Run]:
    runs = groupby(enumerate(columns), lambda each: each[1].position - each[0])
    return [run for _, found in runs if len(run := tuple(column for _, column in found)) > 1]


class Survey:
    """Raises `FileError` if the file cannot be read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        table = read_table(path, lenient=True)
        self.rows = len(table.rows)
        self.all = table.columns
        self._usable = [column for column in table.columns if column.fault is None]

    def _is_label(self, column: Column) -> bool:
        is_row_number = self.rows > 3 and numbers(column) == list(range(1, self.rows + 1))
        is_named = any(kind.fullmatch(column.name) for kind in (_LABEL, _PLACE))
        return is_row_number or is_named or column is self.history

    @cached_property
    def _times(self) -> list[Column]:
        def are_years(column: Column) -> bool:
            return all(1800 <= cell <= 2200 for cell in numbers(column))

        whole = (each for each in self._usable if is_count(each) and _is_complete(each))
        return [each for each in whole if _TIME.fullmatch(each.name) or are_years(each)]

    @cached_property
    def year(self) -> Column | None:
        """The time of each row, if the rows are in its order and each has its own."""
        return next(
            (each for each in self._times if all(a < b for a, b in pairwise(numbers(each)))), None
        )

    @cached_property
    def site(self) -> Column | None:
        """The site of each row, if the table has several rows for a site."""
        named = (each for each in self._usable if _PLACE.fullmatch(each.name))
        repeated = (each for each in named if 1 < len(set(each.values)) < self.rows)
        return next(filter(_is_complete, repeated), None)

    @cached_property
    def _counts(self) -> list[Column]:
        found = (each for each in self._usable if is_count(each) and not self._is_label(each))
        return [each for each in found if each not in self._times]

    @cached_property
    def response(self) -> Column | None:
        def likeliness(column: Column) -> tuple[bool, bool, bool]:
            is_named = bool(_RESPONSE.fullmatch(_stem(column) or column.name))
            return is_named, not _TRIALS.fullmatch(column.name), min(numbers(column)) == 0

        return max(
            (each for each in self._counts if any(numbers(each))), key=likeliness, default=None
        )

    @cached_property
    def trials(self) -> Column | None:
        """How many the response is out of."""
        response = self.response
        for column in self._counts if response else ():
            assert response is not None
            if column is not response and _TRIALS.fullmatch(column.name) and _is_complete(column):
                pairs = zip(response.values, numbers(column), strict=True)
                if all(seen <= size for seen, size in pairs if isinstance(seen, Fraction)):
                    return column
        return None

    @cached_property
    def _runs(self) -> list[Run]:
        """Of numbered names, such as `wind1` to `wind3`."""
        numeric = (each for each in self._usable if not each.is_text)
        stems = ((stem, list(found)) for stem, found in groupby(numeric, _stem))
        return [run for stem, found in stems if stem is not None for run in _adjacent(found)]

    @cached_property
    def visits(self) -> Run | None:
        """The counts of a table with a column for each visit."""

        def holds_counts(run: Run) -> bool:
            filled = [each for each in run if numbers(each)]
            return all(map(is_count, filled)) and any(any(numbers(each)) for each in filled)

        def are_alike(run: Run) -> bool:
            means = [fmean(numbers(each)) for each in run]
            return 0 < max(means) <= _LIKE_MEANS * min(means)

        numbered = [run for run in self._runs if holds_counts(run)]
        named = (run for run in numbered if _RESPONSE.fullmatch(_stem(run[0]) or ""))
        unnumbered = [each for each in self._counts if not _RESPONSE.fullmatch(each.name)]
        others = filter(are_alike, _adjacent(unnumbered)) if unnumbered == self._counts else ()
        return next(iter([*named, *numbered, *others]), None)

    def conditions(self) -> list[Run]:
        """What was measured at each visit, and is known wherever the count is."""
        visits = self.visits or ()

        def is_known(run: Run) -> bool:
            cells = (zip(a.values, b.values, strict=True) for a, b in zip(visits, run, strict=True))
            return all(seen is None or at is not None for pairs in cells for seen, at in pairs)

        alike = (run for run in self._runs if run != visits and len(run) == len(visits))
        varied = (run for run in alike if len({cell for each in run for cell in numbers(each)}) > 1)
        return [*filter(is_known, varied)]

    def covariates(self, *used: Column | None) -> list[Column]:
        """The columns that have a value in every row, and may explain the others."""

        def explains(column: Column) -> bool:
            sizes = Counter(column.values).values()
            is_factor = len(sizes) <= _MOST_LEVELS and min(sizes) > 1
            return len(sizes) > 1 and (is_factor or not column.is_text)

        taken = {each.position for each in (*used, *(c for run in self._runs for c in run)) if each}
        found = (each for each in self._usable if each.position not in taken)
        return [c for c in found if _is_complete(c) and not self._is_label(c) and explains(c)]

    @cached_property
    def history(self) -> Column | None:
        """A column of encounter histories, such as `0110`."""
        for column in self.all:
            if _HISTORY.fullmatch(column.name) or (column.position == 1 and not column.name):
                with suppress(FileError):
                    occasions = read_histories(self._path, column.position).columns
                    if len(occasions) > 2 and is_binary(*occasions):
                        return column
        return None
