"""Assessments, simulations and comparisons as JSON, as tables and in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sgcl.common.diagnostics import LineIndex
from sgcl.common.wording import counted
from sgcl.presentation.figures import finite
from sgcl.presentation.frames import Cell, Table
from sgcl.presentation.report import Json, diagnostic_json
from sgcl.results.checks import Assessment, ComparedModel, LineCheck, Prediction, Simulation
from sgcl.running.simulating import Simulated, values_of

if TYPE_CHECKING:
    from sgcl.running.assessing import Assessed
    from sgcl.running.comparing import Comparison
    from sgcl.running.pipeline import Run

_FIGURES = ("value", "mean", "variance", "probability", "below", "residual")
OBSERVATION_COLUMNS = ("line", "passes", "cell", *_FIGURES)
LINE_COLUMNS = ("line", "count", "zeros", "expected_zeros", "dispersion", "misfit")
MODEL_COLUMNS = ComparedModel._fields
_DIGITS = 10  # of a prediction; the rest would be rounding


def _rounded(number: float | None) -> float | None:
    return finite(float(f"{number:.{_DIGITS}g}")) if isinstance(number, float) else number


def _line_of(found: Prediction | LineCheck, lines: LineIndex) -> int:
    return lines.position(found.origin.start)[0] + 1


def _diagnostics_json(run: Run, lines: LineIndex) -> Json:
    return {"diagnostics": [diagnostic_json(each, lines) for each in run.diagnostics]}


def verdict(line: LineCheck) -> str:
    """As in "576 zeros, 540 expected; dispersion 1.9"."""
    zeros = f"{counted(line.zeros, 'zero')}, {expected_count(line.expected_zeros)} expected"
    return (
        zeros if line.dispersion is None else f"{zeros}; dispersion {_two_digits(line.dispersion)}"
    )


def expected_count(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 or number < 0.05 else f"{number:.1f}"


def _two_digits(number: float) -> str:
    return f"{number:,.0f}" if 10 <= number < 1e6 else f"{number:#.2g}"


def _observation_json(seen: Prediction, lines: LineIndex) -> Json:
    place = {
        "line": _line_of(seen, lines),
        "passes": [*seen.origin.passes],
        "cell": seen.cell or None,
    }
    return place | {name: _rounded(getattr(seen, name)) for name in _FIGURES}


def _line_json(line: LineCheck, lines: LineIndex) -> Json:
    figures = {name: _rounded(getattr(line, name)) for name in LINE_COLUMNS[1:-1]}
    misfit = line.misfit is not None if line.is_judged else None
    return {"line": _line_of(line, lines), **figures, "misfit": misfit}


def assessment_json(assessed: Assessed) -> Json:
    lines, assessment = LineIndex(assessed.text), assessed.assessment
    found = _diagnostics_json(assessed.run, lines)
    if assessment is None:
        return found
    return found | {
        "log_likelihood": _rounded(assessment.log_likelihood),
        "observations": [_observation_json(each, lines) for each in assessment.observations],
        "lines": [
            _line_json(line, lines)
            | {
                "frequencies": {
                    "first": line.first,
                    "width": line.width,
                    "observed": [*line.observed],
                    "expected": [*map(_rounded, line.expected)],
                }
            }
            for line in assessment.lines
        ],
    }


def observation_table(assessment: Assessment, text: str) -> Table:
    lines = LineIndex(text)
    rows = (_observation_json(each, lines) for each in assessment.observations)
    return Table(
        OBSERVATION_COLUMNS,
        ([*(row | {"passes": " ".join(map(str, row["passes"]))}).values()] for row in rows),
    )


def line_table(assessment: Assessment, text: str) -> Table:
    lines = LineIndex(text)
    return Table(LINE_COLUMNS, ([*_line_json(each, lines).values()] for each in assessment.lines))


def frequency_table(assessment: Assessment, text: str) -> Table:
    lines = LineIndex(text)
    rows = (
        (_line_of(line, lines), low, low + line.width - 1, observed, _rounded(expected))
        for line in assessment.lines
        for low, observed, expected in bins_of(line)
    )
    return Table(("line", "low", "high", "observed", "expected"), rows)


def bins_of(line: LineCheck) -> Iterator[tuple[int, int, float]]:
    """The least value of each bin, and its observed and expected frequency."""
    for place, both in enumerate(zip(line.observed, line.expected, strict=True)):
        yield line.first + place * line.width, *both


def simulation_json(simulated: Simulated) -> Json:
    found = _diagnostics_json(simulated.run, LineIndex(simulated.run.text))
    if (simulation := simulated.simulation) is None:
        return found
    return found | {
        "basis": simulation.basis,
        "seed": simulation.seed,
        "replicates": [values_of(simulation, each) for each in range(len(simulation.draws))],
        "parameters": {name: values.tolist() for name, values in simulation.parameters.items()},
    }


def simulation_table(simulation: Simulation) -> Table:
    """In long form, with a row for each simulated cell of each replicate."""
    cells: dict[int, tuple[Cell, ...]] = {}
    for data in simulation.data:
        for (row, column), place in data.cells.items():
            label = None if column is None else data.columns[column] if data.columns else column + 1
            cells.setdefault(place, (data.name, row + 1, label))
    rows = (
        (number, *cell, counts[place])
        for number, counts in enumerate(simulation.draws.tolist(), 1)
        for place, cell in cells.items()
    )
    return Table(("replicate", "data", "row", "column", "value"), rows)


def comparison_json(comparison: Comparison) -> Json:
    diagnostics = [
        {"file": entrant.name, **diagnostic_json(each, lines)}
        for entrant in comparison.entrants
        for lines in [LineIndex(entrant.text)]
        for each in entrant.diagnostics
    ]
    found: Json = {"diagnostics": diagnostics}
    return (
        found | {"models": [m._asdict() for m in comparison.models]} if comparison.models else found
    )


def model_table(comparison: Comparison) -> Table:
    """The best model first."""
    return Table(MODEL_COLUMNS, sorted(comparison.models, key=lambda model: model.aic))
