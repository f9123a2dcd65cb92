"""Runs a script on random values, with one row for each replicate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from sgcl.checking.interpreters.interpreter import Interpreter, by_row, carried_over
from sgcl.checking.interpreters.rows import Array, Rows
from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import COLUMN, Floats, Shape
from sgcl.checking.scripts.steps import Loop, Step, needed
from sgcl.results import InferenceError

_MOST_PASSES = 100_000
_MOST_TRIES = 3_000_000  # in a row that fail to meet the conditions of a `normalize`
_ROWS_AT_ONCE = 20_000  # of such tries
_HOLDS = -(2**60)  # the column that says whether the conditions of a `normalize` are met


class Sampler(Interpreter):
    circumstance = "with simulated data"
    checks_draws = True

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._passes: dict[Loop, int] = {}

    def run(self, steps: Sequence[Step], rows: Rows, results: Collection[int]) -> Rows:
        """Afterwards the rows have the `results`. A `normalize` never changes an earlier one."""
        steps = needed(steps, list(results))
        regions = _Regions(steps)
        # A `normalize` may go back to any step, so then every value is kept.
        last_use = {} if regions.exist else {key: step for step in steps for key in step.reads}
        spent = defaultdict(list)
        for key, step in last_use.items():
            spent[step].append(key)
        for step in steps:
            rows = self._step(rows, step, regions)
            for key in spent[step]:
                if key not in results:
                    del rows.columns[key]
        return rows

    def _step(self, rows: Rows, step: Step, regions: _Regions) -> Rows:
        rows = self.execute(rows, step, step.reads, step.writes, step.numbers)
        if step.loop is not None:
            self._passes.pop(step.loop, None)
            return rows.taken(np.argsort(rows.lane))
        if step.kind == "normalize":
            self._meet(rows, step, regions)
        return rows

    def _meet(self, rows: Rows, step: Step, regions: _Regions) -> None:
        """Draws again all that the conditions depend on, until they hold with the fixed values."""
        region, fixed = regions.of(step), regions.fixed(step)
        keys = {key for member in (*region, step) for key in (*member.reads, *member.writes)}
        written = [key for member in region for key in member.writes]
        failing, tries, copies = np.flatnonzero(rows.columns.pop(_HOLDS) == 0), 0, 1
        while len(failing):
            if tries > _MOST_TRIES:
                message = (
                    f"The observations in this `normalize` were not met in {_MOST_TRIES:,} tries, "
                    "so it cannot be simulated. For a count within limits, use `Truncated`."
                )
                raise InferenceError("cannot-simulate", message, step.origin)
            copies = max(1, min(2 * copies, _ROWS_AT_ONCE // len(failing)))
            source = np.tile(failing, copies)
            trial = Rows.fresh(np.arange(len(source)))
            trial.columns = {key: rows.columns[key][source] for key in keys}
            for member in region:
                trial = self._step(trial, member, regions)
            met = self.execute(trial, step, step.reads, (), step.numbers).columns[_HOLDS] != 0
            for key in fixed:
                met &= trial.columns[key] == rows.columns[key][source]
            served, first = np.unique(source[met], return_index=True)
            for key in written:
                rows.columns[key] = rows.columns[key].copy()
                rows.columns[key][served] = trial.columns[key][met][first]
            failing, tries = (
                np.setdiff1d(failing, served),
                0 if len(served) else tries + len(source),
            )

    def draw(
        self, rows: Rows, family: Family, active: Array, arguments: list[Floats]
    ) -> tuple[Rows, Array]:
        value = np.zeros(len(rows))
        if len(active):
            value[active] = family.sample(self._rng, arguments, len(active))
        return rows, value

    def weigh(self, rows: Rows, step: Step, operands: list[Floats]) -> Rows:
        assert step.kind == "normalize", "any other observation is a draw here"
        rows.columns[_HOLDS] = by_row(operands[0], rows)
        return rows

    def run_pass(self, rows: Rows, loop: Loop) -> Rows:
        self._passes[loop] = self._passes.get(loop, 0) + 1
        if self._passes[loop] > _MOST_PASSES:
            message = f"In a replicate, this loop had not ended after {_MOST_PASSES:,} passes."
            raise InferenceError("cannot-simulate", message, loop.body[-1].origin)
        regions = _Regions(loop.body)
        for step in loop.body:
            rows = self._step(rows, step, regions)
        return carried_over(rows, loop)


class _Regions:
    """For each `normalize`, the earlier steps whose values its conditions tell about.

    The variables that it lists are *fixed*, and so are the data drawn so far. What depends on the
    conditions only through those stays as it is.
    """

    def __init__(self, steps: Sequence[Step]) -> None:
        self._found: dict[Step, tuple[list[Step], set[int]]] = {}
        self.exist = any(step.kind == "normalize" for step in steps)
        order = {step: number for number, step in enumerate(steps)}
        writer: dict[int, Step] = {}
        readers: defaultdict[int, list[Step]] = defaultdict(list)
        data: set[int] = set()
        for step in steps if self.exist else ():
            if step.kind == "normalize":
                conditions = step.reads[: _columns_in(step.shapes[0])]
                listed = set(step.reads[len(conditions) :])
                region: set[Step] = set()
                pending = [key for key in conditions if key not in listed and key not in data]
                met = set(pending)
                while pending:
                    key = pending.pop()
                    for member in (writer[key], *readers[key]) if key in writer else ():
                        if member not in region:
                            region.add(member)
                            free = {*member.reads, *member.writes} - listed - data - met
                            pending += free
                            met |= free
                written = {key for member in region for key in member.writes}
                self._found[step] = sorted(region, key=order.__getitem__), written & (listed | data)
            if step.is_cell:  # after a branch, a cell no longer tells which arm drew it
                data -= {*step.reads[1:]} if step.kind == "select" else set()
                data.update(step.writes)
            writer |= dict.fromkeys(step.writes, step)
            for key in step.reads:
                readers[key].append(step)

    def of(self, step: Step) -> list[Step]:
        return self._found[step][0] if step in self._found else []

    def fixed(self, step: Step) -> set[int]:
        return self._found[step][1]


def _columns_in(shape: Shape) -> int:
    return int(shape == COLUMN) if isinstance(shape, str) else sum(map(_columns_in, shape[1:]))
