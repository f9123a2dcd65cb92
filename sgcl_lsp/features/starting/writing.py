"""Writes a table's columns as SGCL, whatever their names."""

import re
from collections.abc import Sequence
from fractions import Fraction
from statistics import fmean, pstdev

from sgcl.common.printable import printable
from sgcl.files import Column
from sgcl.syntax import is_name
from sgcl_lsp.features.starting.columns import Run, Survey, is_binary, numbers

_ROWS_FOR_EACH = 8  # coefficient; with fewer, a first fit often fails to determine them
_HUGE = Fraction(10**150)  # its square is still a float
_MOST_COVARIATES = 4


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


class Writer:
    """Collects the declarations of a model whose table is `d`."""

    def __init__(self, survey: Survey, path: str) -> None:
        self.survey, self.path = survey, quoted(path)
        self.data = [f"data d = csv({self.path});"]
        self.parameters: list[str] = []
        self._names: set[str] = set()

    def key(self, column: Column) -> str:
        """Its name in quotes, or its position if the name would not find it."""
        namesakes = [c for c in self.survey.all if c.name.casefold() == column.name.casefold()]
        is_usable = column.name and printable(column.name) == column.name and len(namesakes) == 1
        return quoted(column.name) if is_usable else str(column.position)

    def column(self, column: Column, whole: str = "d") -> str:
        key = self.key(column)
        if key.startswith('"'):
            return f"{whole}.{column.name}" if is_name(column.name) else f"{whole}[{key}]"
        return f"csv({self.path}, {key})" if whole == "d" else f"{whole}[{key}]"

    def cell(self, column: Column, row: str = "i") -> str:
        if len(self.survey.all) == 1 and not column.name:  # the file is read as a series
            return f"d[{row}]"
        written = self.column(column)
        return f"{written}[{row}]" if written.startswith("d") else f"d[{row}, {column.position}]"

    def run(self, run: Run) -> str:
        first, last = self.key(run[0]), self.key(run[-1])
        if first.startswith('"') and last.startswith('"'):
            return f"d[{first}..{last}]"
        return f"csv({self.path}, {run[0].position}..{run[-1].position})"

    def linear(self, letter: str, covariates: Sequence[Column], runs: Sequence[Run] = ()) -> str:
        """A linear predictor for row `i` and visit `j`, whose coefficients it declares."""
        plain, arrays, terms = [f"{letter}0"], [], [f"{letter}0"]
        room = self.survey.rows // _ROWS_FOR_EACH or int(self.survey.rows > 5)
        for column in covariates[:_MOST_COVARIATES]:
            levels = sorted({cell for cell in column.values if isinstance(cell, str)})
            if (cost := max(len(levels) - 1, 1)) > room:
                continue
            room -= cost
            name = self._fresh(f"{letter}_{column.name or column.position}")
            if levels:
                baseline = f" baseline {quoted(levels[0])}"
                if printable(baseline) == baseline:
                    arrays.append(f"param {name}[{self._series(column)}]{baseline};")
                    terms.append(f"{name}[{self.cell(column)}]")
                continue
            plain.append(name)
            if _needs_scaling(column):
                terms.append(f"{name} * {self._scaled(column.name, self._series(column))}[i]")
            else:
                terms.append(f"{name} * {self.cell(column)}")
        for run in runs[: min(room, 2)]:
            stem = re.sub(r"[\d _.]+$", "", run[0].name)
            plain.append(self._fresh(f"{letter}_{stem}"))
            table = self._declared(f"at_{stem}", self.run(run))
            if _needs_scaling(*run):
                table = self._scaled(stem, table)
            terms.append(f"{plain[-1]} * {table}[i, j]")
        self.parameters += [f"param {', '.join(plain)};", *arrays]
        return " + ".join(terms)

    def _series(self, column: Column) -> str:
        written = self.column(column)
        return written if written.startswith("d") else self._declared("column", written)

    def _scaled(self, name: str, values: str) -> str:
        return self._declared(f"z_{name}", f"({values} - mean({values})) / sd({values})")

    def _declared(self, wanted: str, value: str) -> str:
        name = self._fresh(wanted)
        self.data.append(f"data {name} = {value};")
        return name

    def _fresh(self, wanted: str) -> str:
        stem = re.sub(r"\W+", "_", wanted).strip("_")[:24]
        stem = stem if is_name(stem) and len(stem) > 2 else f"{wanted[0]}_x"
        name, number = stem, 1
        while name in self._names:
            number += 1
            name = f"{stem}{number}"
        self._names.add(name)
        return name

    def model(self, comment: str, body: str) -> str:
        heading = "\n".join(f"# {printable(line)}" for line in comment.split("\n"))
        parts = heading, "\n".join(self.data), "\n".join(self.parameters), body
        return "\n\n".join(filter(None, parts)) + "\n"


def _needs_scaling(*columns: Column) -> bool:
    """So that the intercept is that of a typical row, and the coefficients can be compared."""
    values = [float(min(max(cell, -_HUGE), _HUGE)) for each in columns for cell in numbers(each)]
    spread = pstdev(values)
    return not is_binary(*columns) and not (abs(fmean(values)) < spread and 0.2 < spread < 2)
