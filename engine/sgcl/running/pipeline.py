"""Parses, checks and infers. Whatever is wrong with a model comes back as a diagnostic."""

from __future__ import annotations

import time
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from sgcl.analysis.check import Analysis, check
from sgcl.common.diagnostics import Diagnostic, Severity
from sgcl.common.kept import Kept
from sgcl.common.meter import Start
from sgcl.common.wording import counted
from sgcl.results import (
    Estimate,
    Inference,
    InferenceError,
    Notice,
    Options,
)
from sgcl.running.reading import Reading, read

if TYPE_CHECKING:
    from pathlib import Path

    from sgcl.running.queries import Plan

Number: TypeAlias = int | float | Fraction | Decimal | str

_DEFAULTS = Options()
_LOADING_SHARE = 1 / 4  # of the time limit; if imports could use it all, only a second run would do


class Run(NamedTuple):
    text: str
    analysis: Analysis
    options: Options
    diagnostics: tuple[Diagnostic, ...]  # the checker's and the engine's, in file order
    inference: Inference | None
    estimate: Estimate | None
    seconds: float
    kept: Kept | None = None  # for further questions about the same program

    @property
    def failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.diagnostics)


def run(
    text: str,
    options: Options = _DEFAULTS,
    *,
    folder: Path | None = None,
    data: Mapping[str, Iterable[Number | None]] | None = None,
    constants: Mapping[str, Number] | None = None,
    unroll: int | None = None,
    strict: bool = False,
) -> Run:
    """Parse, check and infer. Whatever is wrong with the model comes back as a diagnostic."""
    check_tree = partial(
        check, folder=folder, data=data, constants=constants, unroll=unroll, strict=strict
    )
    return run_read(text, read(text, options, check_tree), options)


def run_read(text: str, reading: Reading, options: Options) -> Run:
    """Infer, with what the reading has left of the limits."""
    rest = options._replace(start=reading.rest)
    found = run_checked(text, reading.analysis, rest, reading.checking_seconds)
    return found._replace(options=found.options._replace(start=Start()))  # for later questions


def run_checked(
    text: str,
    analysis: Analysis,
    options: Options,
    seconds: float = 0.0,
    planned: Plan | None = None,
    kept: Kept | None = None,
) -> Run:
    """Infer, for a model whose check, and plan if it has one, have taken so many seconds."""
    if analysis.program is None:
        return assemble(text, analysis, options)
    if options.variable is not None:
        program = analysis.program
        known = (*program.supports, *(each.name for each in program.parameters))
        name = unicodedata.normalize("NFC", options.variable)
        meant = {each.replace(" ", ""): each for each in known}.get(name.replace(" ", ""))
        if meant is None:
            return assemble(text, analysis, options, _unknown_variable(name, known))
        options = options._replace(variable=meant)
    before = time.perf_counter()
    from sgcl.running.queries import infer, load  # here, so that mistakes are told without numpy

    load(analysis.program, options)
    start = time.perf_counter()
    used = options.start.seconds + min(start - before, options.time_limit * _LOADING_SHARE)
    rest = options._replace(start=options.start._replace(seconds=used))
    kept = kept or Kept()
    outcome: Inference | InferenceError
    try:
        outcome = infer(analysis.program, rest, planned, kept)
    except InferenceError as error:
        outcome = error
    except MemoryError:
        outcome = InferenceError(
            "limit-exceeded",
            "The machine ran out of memory before the memory limit was reached. "
            "Free some memory, or make the model smaller.",
        )
    seconds += time.perf_counter() - start
    return assemble(text, analysis, options, outcome, seconds)._replace(kept=kept)


def _unknown_variable(name: str, variables: tuple[str, ...]) -> InferenceError:
    from difflib import get_close_matches

    by_folded = {variable.casefold(): variable for variable in variables}
    if nearest := get_close_matches(name.casefold(), by_folded, 1):
        advice = f"Did you mean `{by_folded[nearest[0]]}`?"
    else:
        listed = ", ".join(f"`{variable}`" for variable in variables[:10]) or "none"
        advice = f"It has {listed}{' and more' if len(variables) > 10 else ''}."
    return InferenceError("undefined-variable", f"The model has no variable `{name}`. {advice}")


def assemble(
    text: str,
    analysis: Analysis,
    options: Options = _DEFAULTS,
    outcome: Inference | InferenceError | None = None,
    seconds: float = 0.0,
    estimate: Estimate | None = None,
) -> Run:
    """Put together what the checker and the engine gave. With no outcome, it is a check alone."""
    diagnostics = list(analysis.diagnostics)
    inference = outcome if isinstance(outcome, Inference) else None
    if isinstance(outcome, InferenceError):
        diagnostics.append(_explained(outcome, analysis))
    if inference is not None:
        diagnostics = [_with_cases(each, inference) for each in diagnostics]
        diagnostics += (diagnostic_of(notice, "warning") for notice in inference.notices)
        estimate = estimate or inference.estimate
    if estimate is not None:
        diagnostics += (diagnostic_of(notice, "warning") for notice in estimate.drivers)
    ordered = tuple(sorted(dict.fromkeys(diagnostics), key=lambda diagnostic: diagnostic.start))
    return Run(text, analysis, options, ordered, inference, estimate, seconds)


def _with_cases(hint: Diagnostic, inference: Inference) -> Diagnostic:
    """How many cases an enumerated count needs is only known after the run."""
    if hint.code not in ("non-affine", "variable-comparison"):
        return hint
    taken = [
        n for origin, n in inference.cases if origin.start < hint.end and hint.start < origin.end
    ]
    if not taken:
        return hint
    return hint._replace(message=f"{hint.message} The run took {counted(max(taken), 'case')}.")


def _explained(error: InferenceError, analysis: Analysis) -> Diagnostic:
    fixes = (analysis.parameter_fix(name) for name in error.shared)
    found = diagnostic_of(error, "error")._replace(fixes=tuple(filter(None, fixes)))
    if error.code in ("impossible-observation", "out-of-range") and error.origin is not None:
        return found._replace(message=f"{found.message} {analysis.place_of(error.origin)}".strip())
    return found


def diagnostic_of(finding: Notice | InferenceError, severity: Severity) -> Diagnostic:
    """What concerns no one statement gets the empty range at the start of the text."""
    start, end = (0, 0) if finding.origin is None else finding.origin[:2]
    return Diagnostic(finding.code, severity, finding.message, start, end)
