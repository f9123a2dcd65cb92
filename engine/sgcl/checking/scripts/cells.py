"""Counts that remember their place in the data, wherever a model hands them on."""

from __future__ import annotations

from sgcl.analysis.names.scope import DataFile, Series, indexed


class DataCell(int):
    """Columns, slices, constants and functions pass it on as it is, and arithmetic makes an int."""

    data: str  # the name that first declares it
    row: int  # from 1
    column: int | None  # None in a series
    heading: str  # the name of that column, if it has one
    file: DataFile | None

    @property
    def name(self) -> str:
        column = "" if self.column is None else f", {self.column}"
        return f"{self.data}[{self.row}{column}]"

    @property
    def label(self) -> str:
        """As `name`, with the name of its column where that says more than a number."""
        if self.heading and not self.heading.isdecimal():
            return indexed(self.data, (self.row, self.heading))
        return self.name

    @property
    def place_in_file(self) -> tuple[int, int, int | None]:
        """Its row from 1, its index in that row, and in a history that of its digit."""
        assert self.file is not None and self.file.recipe is not None
        recipe, index = self.file.recipe, (self.column or 1) - 1
        digit = index if recipe.has_histories else None
        return self.file.rows[self.row - 1], recipe.cells[index], digit


def trace(series: Series, name: str, file: DataFile | None) -> None:
    """Marks the counts of newly declared data. Those taken from earlier data keep their marks."""

    headings = series.columns.keys if series.columns else None

    def marked(value: int, row: int, column: int | None) -> DataCell:
        cell = DataCell(value)
        cell.data, cell.row, cell.column, cell.file = name, row, column, file
        cell.heading = str(headings[column - 1]) if headings and column else ""
        return cell

    for row, each in enumerate(series.values, 1):
        if isinstance(each, Series):
            each.values = tuple(
                marked(value, row, column) if type(value) is int else value
                for column, value in enumerate(each.values, 1)
            )
    series.values = tuple(
        marked(value, row, None) if type(value) is int else value
        for row, value in enumerate(series.values, 1)
    )
