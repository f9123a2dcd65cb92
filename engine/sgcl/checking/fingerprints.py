"""Tells whether two models explain the same observations, so that their likelihoods compare."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Hashable, Iterable

from sgcl.analysis.check import Analysis
from sgcl.checking.scripts.cells import DataCell
from sgcl.checking.scripts.walker import script_of
from sgcl.results.checks import Observed


def observed_by(analysis: Analysis) -> tuple[Observed, ...]:
    """What the model observes, in each way that it can be meant.

    A hurdle model may observe its zeros only through `if y[i] = 0`. So the second way adds the
    cells that conditions read, in the columns that have observed cells, or else in all.
    """
    assert analysis.program is not None
    free = [each.name for each in analysis.program.parameters if not each.is_effect]
    script = script_of(analysis, {}, free)
    seen = [step.seen for step in script.steps if step.seen and step.seen.is_data]
    cells = [each.cell for each in seen if each.cell is not None]
    others = [each.value for each in seen if each.cell is None]
    columns = {(cell.data, cell.column) for cell in cells}
    tested = {id(c): c for c in script.tested if (c.data, c.column) in columns or not seen}
    for cell in cells:
        tested.pop(id(cell), None)
    shapes = {each.statement.name.text: len(each.series.values) for each in script.data}
    ways = [cells] * bool(seen) + [[*cells, *tested.values()]] * bool(tested or not seen)
    return tuple(_observed(way, others, shapes) for way in ways)


def _observed(cells: Iterable[DataCell], others: list[int], shapes: dict[str, int]) -> Observed:
    places: Counter[tuple[Hashable, Hashable, int]] = Counter()
    paths: dict[str, str] = {}
    for cell in cells:
        if cell.file is None or cell.file.recipe is None:
            places[(cell.data, shapes[cell.data]), (cell.row, cell.column), int(cell)] += 1
        else:
            path = paths.get(cell.file.path) or os.path.realpath(cell.file.path)
            paths[cell.file.path] = path
            places[(path, cell.file.recipe.sheet), cell.place_in_file, int(cell)] += 1
    values = Counter([value for _, _, value in places.elements()] + others)
    sources = frozenset(source for source, _, _ in places)
    return Observed(values, sources, None if others else places)
