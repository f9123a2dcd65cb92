"""The request `sgcl/posterior`, which docs/protocol.md describes."""

import asyncio
import math
from typing import Any, NamedTuple

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcInvalidParams

from sgcl.analysis import names
from sgcl.presentation import figures
from sgcl.presentation.quantiles import central_interval
from sgcl.presentation.report import Json
from sgcl.results import BranchSite, Figure, Posterior, ValueSite
from sgcl.syntax import tree
from sgcl_lsp.worker.messages import Answer, Query
from sgcl_lsp.workspace.places import Place, place_before
from sgcl_lsp.workspace.result import Result, Site, describe_value, pass_label
from sgcl_lsp.workspace.server import Server

_RECHECK_SECONDS = 0.1


class _Subject(NamedTuple):
    variable: str | None  # None for an `if`, and in a model with no variables
    place: Place | None = None  # None for the end of the program
    is_set: bool = False


def register(server: Server) -> None:
    @server.feature("sgcl/posterior")
    async def posterior(params: Any) -> Json | None:
        uri, variable, position = _read(params)
        document = server.documents.get(uri)
        if document is None or not await document.checked() or document.runs.state != "done":
            return None
        result = document.runs.result
        assert result is not None
        subject = await server.tasks.compute(_subject, result, variable, position)
        queries = await server.tasks.compute(_queries, result, subject)
        asking = server.tasks.start(document.runs.ask(result.outcome, queries))
        try:
            while not asking.done():
                await asyncio.wait([asking], timeout=_RECHECK_SECONDS)
                await document.checked()
                if document.snapshot is None or document.runs.outcome is not result.outcome:
                    return None
        finally:
            asking.cancel()
        found = await server.tasks.compute(_chart, result, subject, queries)
        await document.checked()
        return found if document.snapshot and document.runs.outcome is result.outcome else None


def _read(params: Any) -> tuple[str, object, lsp.Position | None]:
    """pygls gives the parameters of a request that it does not know as named tuples."""
    try:
        place = getattr(params, "position", None)
        position = None if place is None else lsp.Position(place.line, place.character)
        return str(params.textDocument.uri), getattr(params, "variable", None), position
    except (AttributeError, TypeError, ValueError):
        raise JsonRpcInvalidParams("sgcl/posterior takes the PosteriorParams.") from None


def _return(result: Result) -> Place | None:
    places = result.snapshot.places
    return places[-1] if places and isinstance(places[-1].node, tree.Return) else None


def _subject(result: Result, variable: object, position: lsp.Position | None) -> _Subject:
    snapshot = result.snapshot
    if position is not None:
        offset = snapshot.text.offset(position)
        place = place_before(snapshot.source.body, offset)
        name = names.occurrence_at(snapshot.source, offset)
        if place and name and name.kind == "variable":
            return _Subject(name.name, None if place == _return(result) else place, name.sets)
        if place and offset <= place.end and isinstance(place.node, tree.Arm):
            return _Subject(None, place)
        if place and offset <= place.end and isinstance(place.node, tree.Draw | tree.Assign):
            return _Subject(place.node.target.text, place, True)
    if isinstance(variable, str) and variable in snapshot.analysis.variables:
        return _Subject(variable)
    return _Subject(next((each.variable for each in result.inference.posteriors), None))


def _queries(result: Result, subject: _Subject) -> list[Query]:
    """For the prior, and for the posterior unless the run gave it."""
    variable, place, is_set = subject
    if variable is None:
        return []
    query = result.query(place, None if is_set else variable)
    prior = query._replace(asks="none")
    return [prior] if place is None and result.at_end(variable) else [query, prior]


def _chart(result: Result, subject: _Subject, queries: list[Query]) -> Json:
    snapshot, inference = result.snapshot, result.inference
    variable, place, is_set = subject
    answers = {query.asks: result.outcome.answers[query] for query in queries}
    after = answers.get("all", Answer(posterior=result.at_end(variable or "")))
    before = answers.get("none", Answer())
    sites = result.sites(place) if place else []
    line = snapshot.text.line_of(place.start) if place else None
    warnings = [notice.message for notice in inference.notices]
    for label, answer in (("posterior", after), ("prior", before)):
        if answer.problem:
            warnings.append(f"The {label} could not be computed. {answer.problem}")
    if not inference.finished:
        warnings.append("A `while` loop may still be running, so the figures are only bounds.")
    branch = sites[-1] if variable is None and sites else None
    if variable is not None:
        description = describe_value(variable, line, is_set, after.passes)
    else:
        description = "No variable" if line is None else f"The branch on line {line + 1}"
    shown = place or _return(result)
    span = (shown.start, shown.end) if shown else (len(snapshot.text.string),) * 2
    return {
        "uri": snapshot.uri,
        "version": snapshot.version,
        "variables": snapshot.analysis.variables,
        "returned": inference.posteriors[0].variable if _return(result) else None,
        "variable": variable,
        "description": description,
        "range": snapshot.text.range(*span),
        "posterior": _distribution(after.posterior),
        "prior": _distribution(before.posterior),
        "probability": _figure(branch.probability) if isinstance(branch, BranchSite) else None,
        "series": _series(result, subject, sites),
        "evidence": _figure(inference.total),
        "logEvidence": _figure(inference.log_total, places=True),
        "arithmetic": figures.describe_arithmetic(inference),
        "warnings": warnings,
    }


def _series(result: Result, subject: _Subject, own: list[Site]) -> Json | None:
    variable, place, is_set = subject
    if place and (variable is None or (is_set and len(own) > 1)):
        executions = [(place, site) for site in own]
    else:
        executions = _assignments(result, variable)
    steps = [step for each in executions if (step := _step(result, *each))]
    kind = "branch" if variable is None else "value"
    return {"kind": kind, "steps": steps} if len(steps) > 1 else None


def _assignments(result: Result, variable: str | None) -> list[tuple[Place, Site]]:
    """In the order of execution: by the start and the pass of each loop, then by position."""
    keyed: list[tuple[list[int], Place, Site]] = []
    loops: list[tuple[int, int]] = []
    for place in result.snapshot.places:
        loops = [(start, end) for start, end in loops if end > place.start]
        if isinstance(place.node, tree.Loop | tree.While | tree.For):
            loops.append((place.start, place.start + place.node.length))
        for site in result.sites(place):
            if isinstance(site, ValueSite) and site.variable == variable:
                around = zip(loops, site.origin.passes, strict=True)
                key = [part for (start, _), number in around for part in (start, number)]
                keyed.append(([*key, place.start], place, site))
    return [(place, site) for _, place, site in sorted(keyed, key=lambda each: each[0])]


def _step(result: Result, place: Place, site: Site) -> Json | None:
    if isinstance(site, BranchSite):
        found = site.probability and {"probability": _figure(site.probability)}
    else:
        value = site.posterior
        found = value and {"mean": _figure(value.mean), "stddev": _figure(value.stddev)}
    if not found:
        return None
    text, passes = result.snapshot.text, site.origin.passes
    label = f"line {text.line_of(place.start) + 1}" + (f", {pass_label(passes)}" if passes else "")
    return {"range": text.range(place.start, place.end), "passes": passes, "label": label, **found}


def _distribution(posterior: Posterior | None) -> Json | None:
    if posterior is None:
        return None
    masses = posterior.masses
    return {
        "integer": posterior.integer,
        **{
            name: _figure(figure, places=figures.counts_places(name))
            for name, figure in figures.moments(posterior).items()
        },
        "masses": masses and {"from": masses.first, "figures": [*map(_figure, masses.figures)]},
        "interval": masses and central_interval(masses),
    }


def _figure(figure: Figure | None, *, places: bool = False) -> Json | None:
    if figure is None:
        return None
    found: Json = {
        "value": _finite(figures.as_float(figure, places=places)),
        "text": figures.show(figure, places=places),
    }
    if figure.exact is not None:
        found["exact"] = figures.show_fraction(figure.exact)
    if figure.bounds is not None:
        found["bounds"] = [*map(_finite, figures.outward_floats(figure.bounds))]
    return found


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None
