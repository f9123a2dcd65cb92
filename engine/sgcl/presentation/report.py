"""A result as the JSON object that docs/cli.md describes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

from sgcl.common.diagnostics import Diagnostic, LineIndex
from sgcl.presentation import figures
from sgcl.results import (
    BranchSite,
    Figure,
    Posterior,
    ValueSite,
)
from sgcl.running.pipeline import Run

if TYPE_CHECKING:
    pass

Json: TypeAlias = dict[str, Any]
# Figures by their JSON keys; the tuple is a list of masses.
Named: TypeAlias = Mapping[str, Figure | tuple[Figure, ...] | None]

_EXACT_KEYS = ("total", "mean", "variance", "masses", "probability")
_UNREACHED: Named = dict.fromkeys(("mean", "variance", "stddev", "skewness", "kurtosis"))


def to_json(run: Run) -> Json:
    lines = LineIndex(run.text)
    found: Json = {
        "diagnostics": [diagnostic_json(diagnostic, lines) for diagnostic in run.diagnostics],
        "cost": _cost_json(run),
    }
    inference, precision = run.inference, run.options.precision
    if inference is None:
        return found
    evidence = {"total": inference.total, "log_total": inference.log_total}
    if (posterior := chosen_posterior(run)) is not None:
        found |= posterior_json(posterior, precision, evidence)
    else:
        found |= {"variable": None, **_figures_json(evidence, precision)}
        found["variables"] = [posterior_json(each, precision) for each in inference.posteriors]
    found |= {
        "finished": inference.finished,
        "arithmetic": inference.arithmetic,
        "bits": inference.bits,
        "digits": None if inference.arithmetic == "rational" else inference.digits,
        "time_infer": round(run.seconds, 6),
    }
    if run.options.sites:
        found["sites"] = [
            _site_json(site, iteration, lines, precision)
            for site, iteration in numbered(inference.sites)
        ]
    return found


def chosen_posterior(run: Run) -> Posterior | None:
    """That of the variable asked for or returned; None where every variable is reported."""
    program = run.analysis.program
    if run.inference is None or program is None or not (run.options.variable or program.returned):
        return None
    return run.inference.posteriors[0]


def numbered(
    sites: Iterable[ValueSite | BranchSite],
) -> Iterator[tuple[ValueSite | BranchSite, int | None]]:
    """Each site with the number of its execution, or with None outside loops."""
    executions: Counter[int] = Counter()
    for site in sites:
        executions[site.origin.start] += 1
        yield site, executions[site.origin.start] if site.origin.passes else None


def diagnostic_json(diagnostic: Diagnostic, lines: LineIndex) -> Json:
    line, column = lines.position(diagnostic.start)
    end_line, end_column = lines.position(diagnostic.end)
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity,
        "line": line + 1,
        "column": column + 1,
        "end_line": end_line + 1,
        "end_column": end_column + 1,
        "message": diagnostic.message,
    }


def _cost_json(run: Run) -> Json:
    cost, estimate = run.analysis.cost, run.estimate
    return {
        "variables": cost.variables,
        "statements": cost.statements,
        "order": cost.order,
        "worst_case": _finite(round(cost.worst_case, 6)),
        "live_variables": estimate and estimate.live_variables,
        "estimated_seconds": estimate and _finite(float(f"{estimate.seconds:.3g}")),
    }


def posterior_json(
    posterior: Posterior, precision: int | None = None, evidence: Named | None = None
) -> Json:
    masses = posterior.masses
    named = {**(evidence or {}), **figures.moments(posterior), "masses": masses and masses.figures}
    return {
        "variable": posterior.variable,
        **_figures_json(named, precision),
        "masses_from": masses.first if masses else 0,
    }


def _site_json(
    site: ValueSite | BranchSite, iteration: int | None, lines: LineIndex, precision: int | None
) -> Json:
    line, column = lines.position(site.origin.start)
    found: Json = {"line": line + 1, "column": column + 1}
    if iteration is not None:
        found |= {"iteration": iteration, "passes": list(site.origin.passes)}
    if isinstance(site, BranchSite):
        found |= {"kind": "branch", "reached": site.probability is not None}
        return found | _figures_json({"probability": site.probability}, precision)
    found |= {"kind": "value", "reached": site.posterior is not None, "variable": site.variable}
    named = _UNREACHED if site.posterior is None else figures.moments(site.posterior)
    return found | _figures_json(named, precision)


def _figures_json(named: Named, precision: int | None) -> Json:
    """The figures as numbers, then under `text`, `exact` and `bounds` in the forms they have."""
    digits = figures.FLOAT_DIGITS if precision is None else figures.digits_of_bits(precision)

    def number(name: str, figure: Figure) -> float | None:
        return _finite(figures.as_float(figure, places=figures.counts_places(name)))

    def text(name: str, figure: Figure) -> str | None:
        return _text(figures.rounded(figure, digits, places=figures.counts_places(name)))

    def fraction(_: str, figure: Figure) -> str | None:
        return None if figure.exact is None else figures.show_fraction(figure.exact)

    def bounds(_: str, figure: Figure) -> list[float | None]:
        return list(map(_finite, figures.outward_floats(figure.bounds or (None, None))))

    def bounds_text(_: str, figure: Figure) -> list[str | None]:
        return list(map(_text, figures.outward_decimals(figure.bounds or (None, None), digits + 2)))

    def needs_text(*values: Decimal | None) -> bool:
        return precision is not None or not all(map(figures.fits_float, values))

    found = dict.fromkeys(named) | convert(named, number, lambda figure: True)
    exact = {name: named[name] for name in _EXACT_KEYS if name in named}
    forms = {
        "exact": convert(exact, fraction, lambda figure: figure.exact is not None),
        "bounds": convert(named, bounds, lambda figure: figure.bounds is not None),
        "text": convert(named, text, lambda f: f.value is not None and needs_text(f.value)),
    }
    if long := convert(
        named, bounds_text, lambda f: f.bounds is not None and needs_text(*f.bounds)
    ):
        forms["text"]["bounds"] = long
    return found | {key: form for key, form in forms.items() if form}


def convert(
    named: Named, form: Callable[[str, Figure], object], wanted: Callable[[Figure], bool]
) -> dict[str, Any]:
    """The wanted figures in another form. A list of masses is converted whole or not at all."""
    found: dict[str, Any] = {}
    for name, entry in named.items():
        if isinstance(entry, Figure):
            if wanted(entry):
                found[name] = form(name, entry)
        elif entry is not None and any(map(wanted, entry or (Figure(None, 0),))):
            found[name] = [form(name, figure) for figure in entry]
    return found


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _text(value: Decimal | None) -> str | None:
    return None if value is None else figures.show_decimal(value, 1)
