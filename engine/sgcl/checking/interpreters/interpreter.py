"""What a step does to rows. A subclass says what it is to draw, and to weigh."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from sgcl.checking.interpreters.rows import Array, Rows, at, joined
from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import Floats, evaluate
from sgcl.checking.scripts.steps import Loop, Step
from sgcl.results import InferenceError

_ROUNDING = 1e-9


class Interpreter(ABC):
    circumstance: str  # in which a number may be out of range, as it reads in a message
    checks_draws: bool  # and assignments; else one that is out of range gives 0

    @abstractmethod
    def draw(
        self, rows: Rows, family: Family, active: Array, arguments: list[Floats]
    ) -> tuple[Rows, Array]:
        """The rows after the draw, and its value in each. `arguments` are of the `active` rows."""

    @abstractmethod
    def weigh(self, rows: Rows, step: Step, operands: list[Floats]) -> Rows:
        """Does an `observe`, a `require` or a `normalize`."""

    @abstractmethod
    def run_pass(self, rows: Rows, loop: Loop) -> Rows:
        """Runs the body of a loop once. It may leave out rows that have no weight to speak of."""

    def execute(
        self,
        rows: Rows,
        step: Step,
        reads: Sequence[int],
        writes: Sequence[int],
        numbers: Sequence[Floats],
    ) -> Rows:
        """`reads` and `writes` are the step's columns in these rows."""
        filling, columns = iter(numbers), (rows.columns[key] for key in reads)
        operands = [evaluate(shape, filling, columns) for shape in step.shapes]
        if step.loop is not None:
            return self._repeat(rows, step.loop, operands, writes)
        if step.kind in ("draw", "try"):
            (family,) = step.families
            active, arguments = self.reached(rows, step, family, operands)
            rows, value = self.draw(rows, family, active, arguments)
        elif step.kind == "select":
            value = np.where(operands[0] != 0, *operands[1:])
        elif step.kind == "assign":
            value = np.where(operands[0] != 0, operands[1], 0.0)
            if self.checks_draws and not (value >= -_ROUNDING).all():
                raise self._out_of_range(step, "This gives a negative value, or none")
            value = np.fmax(value, 0)
        elif step.kind == "set":
            (value,) = operands
        else:
            return self.weigh(rows, step, operands)
        rows.columns[writes[0]] = by_row(value, rows)
        return rows

    def reached(
        self, rows: Rows, step: Step, family: Family, operands: Sequence[Floats]
    ) -> tuple[Array, list[Floats]]:
        """The rows in which a guard holds, and the arguments that follow it in those."""
        active = np.flatnonzero(by_row(operands[0], rows))
        arguments = operands[1:] if len(active) == len(rows) else at(operands[1:], active)
        given, (arguments, valid) = arguments, family.checked(arguments)
        if valid.all() or not len(active):
            return active, arguments
        valid = np.broadcast_to(valid, len(active))
        if step.kind == "observe" or (step.kind == "draw" and self.checks_draws):
            shown = ", ".join(f"{value:.6g}" for value in at(given, np.argmin(valid)))
            raise self._out_of_range(step, f"This distribution gets invalid arguments ({shown})")
        return active[valid], at(arguments, valid)

    def _out_of_range(self, step: Step, fault: str) -> InferenceError:
        message = f"{fault} {self.circumstance}. Keep it in range with `min` and `max`, or an `if`."
        return InferenceError("out-of-range", message, step.origin)

    def _repeat(self, rows: Rows, loop: Loop, start: list[Floats], writes: Sequence[int]) -> Rows:
        # The rows' own columns step aside, as the body's values have numbers that may be theirs.
        aside = {-1 - place: key for place, key in enumerate(rows.columns)}
        rows.columns = {hidden: rows.columns[key] for hidden, key in aside.items()}
        rows.columns |= {h: by_row(value, rows) for h, value in zip(loop.heads, start, strict=True)}
        done = []
        while True:
            goes_on = rows.columns[loop.heads[0]] != 0
            done.append(rows.taken(~goes_on))
            if not goes_on.any():
                break
            rows = self.run_pass(rows.taken(goes_on), loop)
        rows = joined(done)
        results = {key: rows.columns[head] for key, head in zip(writes, loop.heads, strict=False)}
        rows.columns = {key: rows.columns[hidden] for hidden, key in aside.items()} | results
        return rows


def by_row(value: Floats, rows: Rows) -> Array:
    return value if np.ndim(value) else np.full(len(rows), value, dtype=float)


def carried_over(rows: Rows, loop: Loop) -> Rows:
    """After a pass, the columns with which the next begins."""
    kept = {key: column for key, column in rows.columns.items() if key < 0}
    ends = {head: rows.columns[end] for head, end in zip(loop.heads, loop.ends, strict=True)}
    rows.columns = kept | ends
    return rows
