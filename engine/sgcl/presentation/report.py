"""A result as the JSON object that docs/cli.md describes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from sgcl.common.diagnostics import Diagnostic, LineIndex
from sgcl.formulas import Formula
from sgcl.presentation import figures
from sgcl.presentation.intervals import level_text
from sgcl.presentation.methods import methods
from sgcl.results import (
    BranchSite,
    Figure,
    Fit,
    FittedParameter,
    Inference,
    Integration,
    LoopSite,
    Posterior,
    ValueSite,
)
from sgcl.running.pipeline import Run

Json: TypeAlias = dict[str, Any]
# Figures by their JSON keys; the tuple is a list of masses, and the mapping one of quantiles.
Named: TypeAlias = Mapping[str, Figure | tuple[Figure, ...] | Mapping[Any, Figure] | None]
AnySite: TypeAlias = ValueSite | BranchSite | LoopSite

_EXACT_KEYS = ("total", "mean", "variance", "masses", "probability", "expected_passes")
_COMPARISONS = ("less", "equal")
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
        "methods": methods(inference),
        "time_infer": round(run.seconds, 6),
    }
    if inference.fit is not None:
        found |= _fit_json(inference.fit)
    if inference.integration is not None:
        found |= _integration_json(inference.integration)
    if run.options.sites:
        found["sites"] = [
            _site_json(site, iteration, lines, precision)
            for site, iteration in numbered(every_site(inference))
        ]
    return found


def has_evidence(inference: Inference) -> bool:
    """A fit has its likelihood instead, and a sampler cannot tell it."""
    return inference.fit is None and not (inference.integration and inference.integration.sampling)


def is_chosen(run: Run) -> bool:
    """Whether `return` or `--var` says what to report; else it is every variable."""
    program = run.analysis.program
    return bool(run.options.variable or (program and program.items))


def conditions(run: Run) -> set[str]:
    """The returned items that are conditions, whose mean is a probability."""
    program = run.analysis.program
    return {item.label for item in (program.items if program else ()) if _is_condition(item.value)}


def _is_condition(value: object) -> bool:
    """`not`, `and` and `or` are sums and products of comparisons that stay within 0 and 1."""
    if not isinstance(value, Formula):
        return False
    if value.operation in _COMPARISONS:
        return True
    if value.operation == "sum":
        return value.numbers == (Fraction(1), Fraction(-1)) and _is_condition(value.operands[0])
    return value.operation in ("product", "min", "max") and all(map(_is_condition, value.operands))


def chosen_posterior(run: Run) -> Posterior | None:
    """That of the variable asked for or returned; None where several are reported."""
    program = run.analysis.program
    if run.inference is None or program is None or not (run.options.variable or program.returned):
        return None
    return run.inference.posteriors[0]


def every_site(inference: Inference) -> list[AnySite]:
    """The loops among the other sites, by position."""
    sites: list[AnySite] = [*inference.sites, *inference.loops]
    return sorted(sites, key=lambda site: site.origin.start) if inference.loops else sites


def numbered(sites: Iterable[AnySite]) -> Iterator[tuple[AnySite, int | None]]:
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
        "worst_case": figures.finite(round(cost.worst_case, 6)),
        "live_variables": estimate and estimate.live_variables,
        "estimated_seconds": estimate and figures.finite(float(f"{estimate.seconds:.3g}")),
    }


def posterior_json(
    posterior: Posterior, precision: int | None = None, evidence: Named | None = None
) -> Json:
    masses, atoms = posterior.masses, posterior.atoms
    named = {**(evidence or {}), **figures.moments(posterior), "masses": masses and masses.figures}
    return {
        "variable": posterior.variable,
        **_figures_json(named | _named_quantiles(posterior), precision),
        "masses_from": masses.first if masses else 0,
        **_chart_json(posterior),
        "atoms": None if atoms is None else [list(map(_number, atom)) for atom in atoms],
        "why_no_density": posterior.why_no_density,
    }


def _named_quantiles(posterior: Posterior) -> dict[str, Mapping[str, Figure] | None]:
    quantiles = {level_text(level): x for level, x in sorted((posterior.quantiles or {}).items())}
    return {"quantiles": quantiles or None}


def _chart_json(posterior: Posterior) -> Json:
    """The density, and the quantiles of a count as whole numbers."""
    found: Json = {"density": None}
    if posterior.density is not None:
        points = [p for p in zip(*posterior.density, strict=True) if all(map(math.isfinite, p))]
        found["density"] = {"x": [x for x, _ in points], "y": [y for _, y in points]}
    if posterior.integer and (quantiles := _named_quantiles(posterior)["quantiles"]):
        found["quantiles"] = {
            level: int(x.value) if x.value is not None and figures.fits_float(x.value) else None
            for level, x in quantiles.items()
        }
    return found


def _fit_json(fit: Fit) -> Json:
    return {
        "log_likelihood": _number(fit.log_likelihood, places=True),
        "aic": _number(fit.aic),
        "converged": fit.converged,
        "parameters": list(map(_estimate_json, fit.parameters)),
        "derived": [
            _estimate_json(each) | {"why_no_standard_error": each.why_no_standard_error}
            for each in fit.derived
        ],
        "covariance": [list(map(figures.finite, row)) for row in fit.covariance],
        "intervals": fit.intervals,
        "level": fit.level,
        "with_uncertainty": fit.with_uncertainty,
    }


def _estimate_json(parameter: FittedParameter) -> Json:
    return {
        "name": parameter.name,
        "estimate": _number(parameter.estimate),
        "standard_error": _number(parameter.standard_error),
        "interval": parameter.interval and list(map(_number, parameter.interval)),
    }


def _integration_json(integration: Integration) -> Json:
    method: Json = {"method": integration.method, "evaluations": integration.evaluations}
    if sampling := integration.sampling:
        method |= {
            "effective_draws": figures.finite(sampling.effective_draws),
            "r_hat": figures.finite(sampling.r_hat),
            "divergences": sampling.divergences,
        }
    parameters = [_parameter_json(each.posterior) for each in integration.parameters]
    return {"parameters": parameters, "integration": method}


def _parameter_json(posterior: Posterior) -> Json:
    named = {"mean": posterior.mean, "variance": posterior.variance, "stddev": posterior.stddev}
    numbers = _figures_json(named | _named_quantiles(posterior), None)
    return {"name": posterior.variable, **numbers, **_chart_json(posterior)}


def _site_json(
    site: AnySite, iteration: int | None, lines: LineIndex, precision: int | None
) -> Json:
    line, column = lines.position(site.origin.start)
    found: Json = {"line": line + 1, "column": column + 1}
    if iteration is not None:
        found |= {"iteration": iteration, "passes": list(site.origin.passes)}
    if isinstance(site, LoopSite):
        found |= {"kind": "loop", "reached": site.passes is not None}
        return found | _figures_json({"expected_passes": site.passes}, precision)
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
        return _number(figure, places=figures.counts_places(name))

    def text(name: str, figure: Figure) -> str | None:
        return _text(figures.rounded(figure, digits, places=figures.counts_places(name)))

    def fraction(_: str, figure: Figure) -> str | None:
        return None if figure.exact is None else figures.show_fraction(figure.exact)

    def bounds(_: str, figure: Figure) -> list[float | None]:
        return list(map(figures.finite, figures.outward_floats(figure.bounds or (None, None))))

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
    """The wanted figures in another form. Masses and quantiles go whole or not at all."""
    found: dict[str, Any] = {}
    for name, entry in named.items():
        if isinstance(entry, Figure):
            if wanted(entry):
                found[name] = form(name, entry)
        elif isinstance(entry, Mapping):
            if any(map(wanted, entry.values())):
                found[name] = {key: form(name, figure) for key, figure in entry.items()}
        elif entry is not None and any(map(wanted, entry or (Figure(None, 0),))):
            found[name] = [form(name, figure) for figure in entry]
    return found


def _number(figure: Figure | None, *, places: bool = False) -> float | None:
    return None if figure is None else figures.finite(figures.as_float(figure, places=places))


def _text(value: Decimal | None) -> str | None:
    if value is None:
        return None
    return figures.show_decimal(value, 1) if value.is_finite() else str(value)
