"""Draws new data from a model."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sgcl.analysis.check import Analysis
from sgcl.analysis.names.scope import Datum, Series
from sgcl.checking.interpreters.rows import Array, Rows
from sgcl.checking.interpreters.sampler import Sampler
from sgcl.checking.scripts.cells import DataCell
from sgcl.checking.scripts.forms import Forms
from sgcl.checking.scripts.walker import Declared, Script, script_of
from sgcl.common.wording import size
from sgcl.results import InferenceError
from sgcl.results.checks import SimulatedData

_LARGEST_COUNT = 2**53
_VALUES_AT_ONCE = 20_000_000  # over all steps, for the replicates that are drawn together
_BYTES_PER_VALUE = 40  # in the array, and on its way out


def script_to_simulate(analysis: Analysis, replicates: int, memory_limit: int) -> Script:
    """It reads the free parameters from its first values, so it can be written before any fit."""
    assert analysis.program is not None
    free = [each.name for each in analysis.program.parameters if not each.is_effect]
    script = script_of(analysis, {}, free, simulating=True)
    if not script.drawn:
        message = (
            "The model has nothing to simulate: it observes no cell of its `data`. Add data of the "
            "shape that you plan, as in `data y = [0, 0, 0];`, and observe them."
        )
        raise InferenceError("cannot-simulate", message)
    if (memory := replicates * len(script.drawn) * _BYTES_PER_VALUE) > memory_limit:
        message = (
            f"{replicates:,} replicates of {len(script.drawn):,} cells need {size(memory)}, and "
            f"the memory limit is {size(memory_limit)}. Ask for fewer, or raise the limit."
        )
        raise InferenceError("limit-exceeded", message)
    return script


def draw(
    script: Script, parameters: Mapping[str, Array], replicates: int, rng: np.random.Generator
) -> Array:
    """The counts by replicate and cell. `parameters` are in the order of their declarations."""
    results = [number for _, number in script.drawn]
    draws = np.empty((replicates, len(results)), np.int64)
    at_once = max(_VALUES_AT_ONCE // len(script.steps), 100)
    for start in range(0, replicates, at_once):
        chosen = np.arange(start, min(start + at_once, replicates))
        rows = Rows.fresh(chosen)
        rows.columns = {key: values[chosen] for key, values in enumerate(parameters.values())}
        try:
            with np.errstate(all="ignore"):
                rows = Sampler(rng).run(script.steps, rows, set(results))
        except ValueError:  # numpy draws no count that its integers could not hold
            raise _too_large() from None
        values = np.stack([rows.columns[number] for number in results], axis=1)
        _check_counts(values, script)
        draws[chosen] = np.rint(values)
    return draws


def _too_large() -> InferenceError:
    message = "A simulated count is too large to hold. Check what makes it grow."
    return InferenceError("cannot-simulate", message)


def _check_counts(values: Array, script: Script) -> None:
    if not (values < _LARGEST_COUNT).all():
        raise _too_large()
    if (wrong := (values < 0) | (np.abs(values - np.rint(values)) > 1e-9)).any():
        replicate, cell = np.argwhere(wrong)[0]
        message = (
            f"`{script.drawn[cell][0].label}` would be {values[replicate, cell]:.6g} in a "
            "replicate, and only counts can be observed, as in `observe N = y[i]`."
        )
        raise InferenceError("cannot-simulate", message)


def simulated(script: Script, names: Collection[str] | None = None) -> tuple[SimulatedData, ...]:
    """The data of these names, or by default all that have a simulated cell."""
    places = {id(cell): place for place, (cell, _) in enumerate(script.drawn)}
    return tuple(
        _simulated(declared, places)
        for declared in script.data
        if (
            not places.keys().isdisjoint(map(id, declared.series.cells()))
            if names is None
            else declared.statement.name.text in names
        )
    )


def _simulated(declared: Declared, places: Mapping[int, int]) -> SimulatedData:
    cells: dict[tuple[int, int | None], int] = {}
    forms, series = Forms({}), declared.series

    def plain(value: Datum | None, row: int, column: int | None) -> Any:
        if isinstance(value, Series):
            return [plain(each, row, place) for place, each in enumerate(value.values)]
        if isinstance(value, DataCell) and id(value) in places:
            cells[row, column] = places[id(value)]
        if value is None or isinstance(value, str):
            return value and str(value)
        if isinstance(value, int):
            return int(value)
        return None if (form := forms.of(value)).names else form.numbers[0]

    values = [plain(each, row, None) for row, each in enumerate(series.values)]
    names = tuple(map(str, series.columns.keys)) if series.columns else ()
    return SimulatedData(declared.statement.name.text, values, names if all(names) else (), cells)


def replicate_of(data: SimulatedData, draws: Array) -> list[Any]:
    """The data's values, given one replicate's row of the draws."""
    values = [list(row) if isinstance(row, list) else row for row in data.values]
    counts = draws.tolist()
    for (row, column), place in data.cells.items():
        if column is None:
            values[row] = counts[place]
        else:
            values[row][column] = counts[place]
    return values
