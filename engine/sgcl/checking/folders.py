"""The files of one replicate: its data, and a copy of the model that reads them."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sgcl.analysis.check import Analysis
from sgcl.analysis.names.series import DataFile, written_key
from sgcl.checking.interpreters.rows import Array
from sgcl.checking.scripts.walker import Declared, Script
from sgcl.checking.simulation import replicate_of, simulated
from sgcl.files.rewriting import Template, inert
from sgcl.results.checks import SimulatedData
from sgcl.syntax import tree


class _Copy(NamedTuple):
    name: str
    template: Template
    places: dict[tuple[int, int, int | None], int]  # each changed cell's column of the draws


class Replicas:
    """A file with simulated cells keeps its name and its other cells. Others are not copied."""

    def __init__(self, analysis: Analysis, script: Script, model_name: str) -> None:
        self._text, self._model_name, self._script = analysis.source.text, model_name, script
        self._names = {model_name.casefold()}
        self._copies: dict[Hashable, _Copy] = {}
        for place, (cell, _) in enumerate(script.drawn):
            if cell.file is not None:
                self._copy_of(cell.file).places[cell.place_in_file] = place
        owners = {cell.data for cell, _ in script.drawn if cell.file is None}
        self._given = analysis.inputs.data.keys()
        self._written = {
            name: (self._free_name(f"{name}.csv"), data)
            for data in simulated(script, {*owners, *self._given})
            if (name := data.name)
        }

    def _free_name(self, name: str) -> str:
        stem, suffix, number = Path(name).stem, Path(name).suffix, 1
        while name.casefold() in self._names:
            number += 1
            name = f"{stem}-{number}{suffix}"
        self._names.add(name.casefold())
        return name

    def _copy_of(self, file: DataFile) -> _Copy:
        assert file.recipe is not None
        if (key := _key(file)) not in self._copies:
            template, name = Template(file.path, file.recipe), Path(file.path).name
            name = name[:-3] if name.lower().endswith(".gz") else name
            name = f"{Path(name).stem}.csv" if template.is_workbook else name
            self._copies[key] = _Copy(self._free_name(name), template, {})
        return self._copies[key]

    def files(self, draws: Array, folder: Path) -> dict[str, str]:
        """By name, for one replicate's row of the draws. They are to be saved in `folder`."""
        counts = draws.tolist()
        found = {
            name: template.filled({place: counts[at] for place, at in places.items()})
            for name, template, places in self._copies.values()
        }
        values = {name: replicate_of(data, draws) for name, (_, data) in self._written.items()}
        found |= {file: _as_csv(data, values[data.name]) for file, data in self._written.values()}
        text = self._text
        for declared in reversed(self._script.data):
            for start, end, new in sorted(self._edits(declared, values, folder), reverse=True):
                text = text[: declared.start + start] + new + text[declared.start + end :]
        return found | {self._model_name: text}

    def _edits(
        self, declared: Declared, values: dict[str, list[Any]], folder: Path
    ) -> Iterator[tuple[int, int, str]]:
        name, value, file = (
            declared.statement.name,
            declared.statement.value,
            declared.series.source,
        )
        if name.text in self._written:
            file_name, data = self._written[name.text]
            is_named = name.text in self._given and len(data.columns) > 1
            new = _call(file_name, data) if is_named else _literal(values[name.text])
            yield name.end, max(name.end, value.end), f" = {new}"
        elif isinstance(value, tree.Call) and file is not None:
            path, copy = value.arguments[0], self._copies.get(_key(file))
            yield path.start, path.end, written_key(copy.name if copy else _path(file, folder))
            for before, argument in zip(value.arguments, value.arguments[1:], strict=False):
                if copy and _is_sheet(argument):
                    yield before.end, argument.end, ""


def _key(file: DataFile) -> Hashable:
    assert file.recipe is not None
    return file.path, file.recipe.sheet, file.recipe.skip, file.recipe.delimiter


def _path(file: DataFile, folder: Path) -> str:
    try:
        return Path(os.path.relpath(os.path.realpath(file.path), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(file.path).as_posix()


def _is_sheet(argument: tree.Expression) -> bool:
    match argument:
        case tree.Comparison(left=tree.Name(text="sheet")):
            return True
    return False


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return "NA" if value is None else written_key(value) if isinstance(value, str) else repr(value)


def _call(file_name: str, data: SimulatedData) -> str:
    columns = zip(data.columns, zip(*data.values, strict=True), strict=True)
    texts = [name for name, cells in columns if any(isinstance(cell, str) for cell in cells)]
    return f"csv({written_key(file_name)}{f', text = {_literal(texts)}' if texts else ''})"


def _as_csv(data: SimulatedData, values: Sequence[Any]) -> str:
    rows = [row if isinstance(row, list) else [row] for row in values]
    width = len(rows[0]) if rows else 1
    numbered = [f"{data.name}{n}" for n in range(1, width + 1)] if width > 1 else [data.name]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["NA" if cell is None else inert(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (data.columns or numbered, *rows)
    )
    return text.getvalue()
