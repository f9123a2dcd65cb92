"""The result of a run or a fit, for people."""

import textwrap
from collections.abc import Collection, Iterator, Sequence

from sgcl.cli.terminal import Terminal
from sgcl.presentation import curves, figures, intervals, report, tables
from sgcl.presentation.histogram import histogram
from sgcl.results import PROMISED_DIGITS, Fit, Inference, Masses, Posterior
from sgcl.running.pipeline import Run

_HISTOGRAM_ROWS = 16
_MOST_UNGROUPED = 25  # so few values get a row each
_MOST_IN_FULL = 4  # returned items; more are a table
_MOST_ROWS = 100
_MOST_ROWS_AFTER_PARAMETERS = 12  # so that the parameters stay on the screen


def summary(run: Run, inference: Inference, terminal: Terminal) -> Iterator[str]:
    return _Summary(run, inference, terminal).lines()


class _Summary:
    def __init__(self, run: Run, inference: Inference, terminal: Terminal) -> None:
        self._run = run
        self._inference = inference
        self._terminal = terminal
        self._given = tables.given_words(inference.fit)

    def lines(self) -> Iterator[str]:
        inference = self._inference
        if inference.fit is not None:
            yield from self._fit(inference.fit)
        if inference.integration is not None:
            parameters = [each.posterior for each in inference.integration.parameters]
            returned = {posterior.variable for posterior in inference.posteriors}
            if len(parameters) == 1 and not report.is_chosen(self._run):
                yield from self._in_full(parameters[0])
            elif any(parameter.variable not in returned for parameter in parameters):
                yield from self._overview("Posterior of the parameters", parameters[:_MOST_ROWS])
                if len(parameters) > _MOST_ROWS:
                    yield f"  … and {len(parameters) - _MOST_ROWS:,} more, which --csv lists."
                yield ""
        posteriors = tables.not_estimated(inference.posteriors, inference.fit)
        yield from self._variables(posteriors, report.conditions(self._run))
        if report.has_evidence(inference):
            total = figures.show_in_full(inference.total, self._digits())
            log_total = figures.show_in_full(inference.log_total, self._digits(), places=True)
            yield self._terminal.paint("Evidence", "bold")
            yield from self._table([("probability", total), ("natural log", log_total)], 14)
            yield ""

    def _digits(self, usual: int = PROMISED_DIGITS) -> int:
        precision = self._run.options.precision
        return usual if precision is None else figures.digits_of_bits(precision)

    def _fit(self, fit: Fit) -> Iterator[str]:
        yield self._terminal.paint(tables.fit_title(fit), "bold" if fit.converged else "yellow")
        yield from self._headed_table(tables.fit_rows(fit))
        yield ""
        yield from self._table(tables.likelihood_rows(fit))
        yield ""
        if fit.derived:
            yield self._terminal.paint(tables.DERIVED_TITLE, "bold")
            yield from self._headed_table(tables.derived_rows(fit))
            yield from (f"  {self._terminal.encodable(note)}" for note in tables.derived_notes(fit))
            yield ""

    def _variables(
        self, posteriors: Sequence[Posterior], conditions: Collection[str]
    ) -> Iterator[str]:
        chosen = report.is_chosen(self._run)
        if len(posteriors) <= (_MOST_IN_FULL if chosen else 1):
            for posterior in posteriors:
                if posterior.variable in conditions:
                    yield from self._condition(posterior)
                else:
                    yield from self._in_full(posterior)
            return
        has_parameters = self._inference.fit or self._inference.integration
        most = _MOST_ROWS_AFTER_PARAMETERS if has_parameters else _MOST_ROWS
        shown = posteriors if chosen or len(posteriors) <= most + 1 else posteriors[:most]
        other = "other " * (len(posteriors) < len(self._inference.posteriors))
        noun = "returned item" if chosen else "variable"
        title = f"Posterior of every {other}{noun}{self._given}"
        yield from self._overview(title, shown)
        if left_out := len(posteriors) - len(shown):
            yield f"  … and {left_out:,} more, which --json lists."
        if not chosen:
            advice = "  Add `return NAME;` or --var NAME for one of them in full."
            yield self._terminal.paint(advice, "dim")
        yield ""

    def _overview(self, title: str, posteriors: Sequence[Posterior]) -> Iterator[str]:
        yield self._terminal.paint(title, "bold")
        yield from self._headed_table(
            tables.overview_rows(posteriors, self._digits(), figures.show_in_full)
        )

    def _condition(self, posterior: Posterior) -> Iterator[str]:
        yield self._terminal.paint(f"Probability that {posterior.variable}{self._given}", "bold")
        digits = figures.chance_digits(posterior.mean, self._digits())
        yield f"  {figures.show_in_full(posterior.mean, digits)}"
        yield ""

    def _in_full(self, posterior: Posterior) -> Iterator[str]:
        digits, is_fixed = self._digits(), figures.is_point_mass(posterior)
        noun = "Value" if is_fixed and self._inference.fit else "Posterior"
        yield self._terminal.paint(f"{noun} of {posterior.variable}{self._given}", "bold")
        if is_fixed:
            value = figures.show_in_full(posterior.mean, figures.mean_digits(posterior, digits))
            yield f"  {value}" if self._inference.fit else f"  certainly {value}"
            yield ""
            return
        rows = figures.moment_rows(posterior, digits, figures.show_in_full)
        yield from self._table(rows + intervals.quantile_rows(posterior, digits))
        yield ""
        width = max(20, min(60, self._terminal.columns - 12))
        for lines in (
            self._histogram(posterior.masses) if posterior.masses else [],
            curves.density_lines(
                posterior, width=width, blocks=self._terminal.unicode, paint=self._paint_bars
            ),
            curves.atom_lines(posterior, rows=_HISTOGRAM_ROWS, digits=self._digits(4)),
            textwrap.wrap(posterior.why_no_density or "", width + 20),
        ):
            if lines:
                yield from (f"  {line}".rstrip() for line in lines)
                yield ""

    def _histogram(self, masses: Masses) -> list[str]:
        if not masses.figures:
            return []
        listed = self._run.options.limit is not None
        digits = self._digits(PROMISED_DIGITS if listed else 4)
        possible = sum(mass.value != 0 for mass in masses.figures)
        rows = _MOST_UNGROUPED if possible <= _MOST_UNGROUPED else _HISTOGRAM_ROWS
        return histogram(
            masses,
            rows=len(masses.figures) if listed else rows,
            width=max(10, min(40, self._terminal.columns - 32)),
            blocks=self._terminal.unicode,
            describe=lambda mass: figures.show_in_full(mass, digits),
            paint=self._paint_bars,
        )

    def _paint_bars(self, bars: str) -> str:
        return self._terminal.paint(bars, "cyan")

    def _headed_table(self, rows: Sequence[Sequence[str]]) -> list[str]:
        heading, *rest = self._table(rows)
        return [self._terminal.paint(heading, "dim"), *rest]

    def _table(self, rows: Sequence[Sequence[str]], least: int = 0) -> list[str]:
        cells = [[self._terminal.encodable(cell) for cell in row] for row in rows]
        return [f"  {line}" for line in tables.aligned(cells, least)]
