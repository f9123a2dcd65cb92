"""Assessments, simulations and comparisons as text for people."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from sgcl.common.diagnostics import LineIndex
from sgcl.common.printable import printable
from sgcl.common.wording import counted, shortened
from sgcl.presentation.checks import bins_of, expected_count, verdict
from sgcl.presentation.tables import aligned
from sgcl.results.checks import Assessment, ComparedModel, LineCheck, SimulatedData, Simulation

_MOST_LINES = 20
_MOST_BINS = 14
_BASES = {
    "given": "",
    "estimates": ", at the estimates",
    "posterior": ", with the parameters drawn from their posterior",
}


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    return [f"  {row}" for row in aligned(rows)]


def assessment_lines(assessment: Assessment, text: str) -> Iterator[str]:
    """Of very many lines, those with a misfit come first."""
    index, lines = LineIndex(text), assessment.lines
    for line in sorted(sorted(lines, key=lambda each: not each.misfit)[:_MOST_LINES]):
        written = printable(shortened(text[line.origin.start : line.origin.end]))
        yield f"Line {index.position(line.origin.start)[0] + 1}: {written}"
        yield from _line(line, assessment)
        yield ""
    if len(lines) > _MOST_LINES:
        yield from (
            f"… and {counted(len(lines) - _MOST_LINES, 'more line')}, which --csv lists.",
            "",
        )
    misfits = sum(bool(line.misfit) for line in lines)
    given = ", at the estimates" if assessment.at_estimates else ""
    yield f"Each observation is predicted from those before it{given}."
    if misfits:
        yield f"The model does not fit on {counted(misfits, 'line')}."
    elif any(line.is_judged for line in lines):
        yield "No line has zeros or a dispersion that the model could hardly have made."


def _line(line: LineCheck, assessment: Assessment) -> Iterator[str]:
    if line.count == 1:
        seen = next(each for each in assessment.observations if each.origin[:2] == line.origin[:2])
        if line.is_judged:
            spread = f"{seen.mean:.4g} ± {seen.variance**0.5:.3g}"
            yield f"  {seen.value:,} seen, {spread} expected; probability {seen.probability:.3g}"
        else:
            yield f"  probability {seen.probability:.3g}"
        return
    yield f"  {counted(line.count, 'observation')}: {verdict(line)}"
    if not line.is_judged:
        yield "  Not judged: it observes an event, or is reached in only some cases."
        return
    yield ""
    yield from _table([("value", "observed", "expected"), *_frequencies(line)])
    if line.surprising:
        rows = [
            (
                printable(each.cell) or f"pass {', '.join(map(str, each.origin.passes))}",
                f"{each.value:,}",
                f"{each.mean:.3g}" if each.mean < 999 else f"{each.mean:,.0f}",
                f"{each.probability:.2g}",
            )
            for each in line.surprising
        ]
        yield ""
        yield from _table([("most surprising", "value", "expected", "probability"), *rows])


def _frequencies(line: LineCheck) -> list[tuple[str, str, str]]:
    """Neighbours share a row if there are many, but 0 keeps its own."""
    bins = list(bins_of(line))
    alone = int(line.first == 0 and line.width == 1 and line.zeros > 0)
    step = max(-(-(len(bins) - alone) // _MOST_BINS), 1)
    rows = []
    for run in [bins[:1]] * alone + [bins[at : at + step] for at in range(alone, len(bins), step)]:
        low, high = run[0][0], run[-1][0] + line.width - 1
        observed, expected = (sum(each[column] for each in run) for column in (1, 2))
        label = f"{low:,}" if low == high else f"{low:,}–{high:,}"
        rows.append((label, f"{observed:,}", expected_count(expected)))
    return rows


def simulation_lines(simulation: Simulation) -> Iterator[str]:
    replicates = counted(len(simulation.draws), "replicate")
    yield f"Simulated {replicates}{_BASES[simulation.basis]} (seed {simulation.seed})."
    shown: set[int] = set()
    for data in reversed(simulation.data):  # a part of a table says more than the whole
        if not shown.issuperset(data.cells.values()):
            shown.update(data.cells.values())
            yield from ("", f"{printable(data.name)}: {counted(len(data.cells), 'cell')}")
            yield from _table(_statistics(data, simulation))


def _statistics(data: SimulatedData, simulation: Simulation) -> list[tuple[str, ...]]:
    import numpy as np

    seen = [data.values[r] if c is None else data.values[r][c] for r, c in data.cells]
    counts = np.vstack([seen, simulation.draws[:, list(data.cells.values())]]).astype(float)
    has_range = len(counts) > 20
    rows: list[tuple[str, ...]] = [("", "data", "simulated", *["95% of replicates"] * has_range)]
    for name, values in (
        ("total", counts.sum(axis=1)),
        ("zeros", (counts == 0).sum(axis=1)),
        ("largest", counts.max(axis=1)),
        ("standard deviation", counts.std(axis=1, ddof=len(seen) > 1)),
    ):
        ends = np.quantile(values[1:], [0.025, 0.975], method="inverted_cdf")
        span = [" to ".join(map(_shown, ends))] * has_range
        rows.append((name, _shown(values[0]), _shown(values[1:].mean()), *span))
    return rows


def _shown(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def comparison_lines(models: Sequence[ComparedModel]) -> Iterator[str]:
    rows = [
        (
            printable(model.file) + ("" if model.converged else " *"),
            str(model.parameters),
            f"{model.log_likelihood:.2f}",
            f"{model.aic:.2f}",
            f"{model.delta_aic:.2f}",
            f"{model.weight:.3f}",
        )
        for model in sorted(models, key=lambda model: model.aic)
    ]
    yield "Models by AIC"
    yield from _table([("model", "parameters", "log-likelihood", "AIC", "delta", "weight"), *rows])
    if not all(model.converged for model in models):
        note = "* The fit did not converge, so its AIC may be too high, and every weight wrong."
        yield from ("", *textwrap.wrap(note, 80))
