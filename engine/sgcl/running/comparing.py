"""Compares fitted models by their AIC. Whatever is wrong comes back as a diagnostic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from sgcl.analysis.check import Analysis
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.wording import counted
from sgcl.results import InferenceError, Options
from sgcl.results.checks import ComparedModel, Observed
from sgcl.running.pipeline import Run, assemble
from sgcl.running.studies import solved, with_findings


class Entrant(NamedTuple):
    """All that a comparison needs of one model. It can be sent to another process."""

    name: str
    text: str
    diagnostics: tuple[Diagnostic, ...]
    log_likelihood: float | None = None  # None if it has an error
    parameters: int = 0
    converged: bool = False
    observed: tuple[Observed, ...] = ()


class Comparison(NamedTuple):
    models: tuple[ComparedModel, ...]  # in the order given; none if any has an error
    entrants: tuple[Entrant, ...]  # with what the comparison has added to their diagnostics

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return tuple(each for entrant in self.entrants for each in entrant.diagnostics)

    @property
    def failed(self) -> bool:
        return not self.models


def entrant_checked(name: str, text: str, analysis: Analysis, options: Options) -> Entrant:
    """Fits the model. One with no free parameter takes part with its evidence."""
    if analysis.program is None:
        return entry_of(name, assemble(text, analysis, options))
    return entry_of(name, solved(text, analysis, options))


def entry_of(name: str, run: Run) -> Entrant:
    if (inference := run.inference) is None:
        return Entrant(name, run.text, run.diagnostics)
    from sgcl.checking.fingerprints import observed_by

    fit = inference.fit
    total = (inference.log_total if fit is None else fit.log_likelihood).value
    try:
        if total is None:
            message = "The model's likelihood is not known to one digit, so it cannot be compared."
            raise InferenceError("reduced-accuracy", message)
        observed = observed_by(run.analysis)
    except InferenceError as error:
        return Entrant(name, run.text, with_findings(run, error).diagnostics)
    free = sum(not each.is_effect for each in run.analysis.parameters) if fit else 0
    converged = fit is None or fit.converged
    return Entrant(name, run.text, run.diagnostics, float(total), free, converged, observed)


def table_of(entrants: Sequence[Entrant]) -> Comparison:
    fitted = [each for each in entrants if each.log_likelihood is not None]
    checked = tuple(_against(each, fitted[0]) if each in fitted else each for each in entrants)
    totals = [each.log_likelihood for each in checked if each.log_likelihood is not None]
    if len(totals) < len(checked):
        return Comparison((), checked)
    aics = [2 * each.parameters - 2 * total for each, total in zip(checked, totals, strict=True)]
    odds = [math.exp((min(aics) - aic) / 2) for aic in aics]
    models = (
        ComparedModel(e.name, total, e.parameters, aic, aic - min(aics), o / sum(odds), e.converged)
        for e, total, aic, o in zip(checked, totals, aics, odds, strict=True)
    )
    return Comparison(tuple(models), checked)


def _against(entrant: Entrant, first: Entrant) -> Entrant:
    if any(one.agrees_with(other) for one in entrant.observed for other in first.observed):
        return entrant
    own, other = (each.observed[0].values for each in (entrant, first))
    sums = [sum(values.elements()) for values in (own, other)]
    if own.total() != other.total():
        fault = f"It has {counted(own.total(), 'observation')}, and that has {other.total():,}."
    elif sums[0] != sums[1]:
        fault = f"Its values add up to {sums[0]:,}, and the others to {sums[1]:,}."
    else:
        fault = "They have as many, but not the same values in the same cells."
    message = (
        f"This model does not observe the same data as {first.name}, so their AICs cannot be "
        f"compared. {fault} Observe the same cells in both, and leave out the same rows."
    )
    error = Diagnostic("different-data", "error", message, 0, 0)
    return entrant._replace(diagnostics=(error, *entrant.diagnostics), log_likelihood=None)
