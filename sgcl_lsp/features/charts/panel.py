"""Answers `sgcl/posterior`."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcInvalidParams

from sgcl.analysis import names
from sgcl.presentation import figures
from sgcl.presentation.report import Json
from sgcl.results import BranchSite, IntegratedParameter
from sgcl.syntax import tree
from sgcl_lsp.features.charts.abridging import Abridger
from sgcl_lsp.features.charts.checks import checks_json
from sgcl_lsp.features.charts.elements import elements_json
from sgcl_lsp.features.charts.figures import distribution_json, figure_json
from sgcl_lsp.features.charts.overview import (
    fit_json,
    integration_json,
    overview_json,
    overview_question,
)
from sgcl_lsp.features.charts.series import VariableSeries, branch_series
from sgcl_lsp.worker.messages import Answer, Query, Variant
from sgcl_lsp.workspace.loops import SOLVED_WHOLE, passes_around
from sgcl_lsp.workspace.places import Place, effect_of, place_before
from sgcl_lsp.workspace.result import Result
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.wording import (
    describe_method,
    describe_unbounded,
    describe_value,
)

_RECHECK_SECONDS = 0.1


class _Request(NamedTuple):
    uri: str
    variable: object
    position: lsp.Position | None
    overview: bool
    most: int | None


class _Subject(NamedTuple):
    kind: Literal["variable", "expression", "condition", "parameter", "effect", "branch", "loop"]
    name: str | None = None  # None for an `if` or a `while`, and in a model with no variables
    place: Place | None = None  # None for the end of the program
    is_set: bool = False


def register(server: Server) -> None:
    @server.handles("sgcl/posterior")
    async def posterior(params: Any) -> Json | None:
        request = _read(params)
        document = server.document(request.uri)
        if document is not None:
            await document.notice_saved_data()
        if document is None or not await document.checked() or document.runs.state != "done":
            return None
        result = document.runs.result
        assert result is not None
        chart = await server.tasks.compute(_Chart, result, request)
        asking = server.tasks.start(document.runs.ask(result.outcome, [*chart.questions.values()]))
        try:
            while not asking.done():
                await asyncio.wait([asking], timeout=_RECHECK_SECONDS)
                await document.checked()
                if document.snapshot is None or document.runs.outcome is not result.outcome:
                    return None
        finally:
            asking.cancel()
        found = await server.tasks.compute(chart.to_json)
        await document.checked()
        return found if document.snapshot and document.runs.outcome is result.outcome else None


def _read(params: Any) -> _Request:
    with suppress(AttributeError, KeyError, OverflowError, TypeError, ValueError):
        place = params.get("position")
        position = None if place is None else lsp.Position(place["line"], place["character"])
        uri = str(params["textDocument"]["uri"])
        most = None if params.get("most") is None else max(int(params["most"]), 2)
        return _Request(uri, params.get("variable"), position, params.get("overview") is True, most)
    raise JsonRpcInvalidParams("sgcl/posterior takes the PosteriorParams.")


def _subject(result: Result, request: _Request) -> _Subject:
    snapshot = result.snapshot
    if request.position and (found := _subject_at(result, snapshot.text.offset(request.position))):
        return found
    reported = [each.variable for each in result.inference.posteriors]
    for name in (request.variable, *reported, *snapshot.parameters):
        if isinstance(name, str) and (found := _named(result, name)):
            return found
    return _Subject("variable")


def _named(result: Result, name: str) -> _Subject | None:
    if members := result.members(name):
        return _Subject("parameter", next(iter(members)))
    if name in result.snapshot.analysis.variables:
        return _Subject("variable", name)
    if name in result.outcome.conditions:
        return _Subject("condition", name)
    if result.at_end(name):
        return _Subject("expression", name)
    return next((found for found in _effects(result) if found.name == name), None)


def _effects(result: Result) -> Iterator[_Subject]:
    for place in result.snapshot.effects.values():
        yield from (_Subject("effect", each.variable, place) for each in result.elements(place))


def _subject_at(result: Result, offset: int) -> _Subject | None:
    source = result.snapshot.source
    place, name = place_before(source.body, offset), names.occurrence_at(source, offset)
    if place is None or offset > place.end:
        return None
    node = place.node
    if item := result.returned_at(offset):
        return _named(result, item[0].variable)
    if name and name.kind == "param":
        return _named(result, name.name)
    if name and name.kind == "variable" and not name.sets:
        place = result.snapshot.effects.get(name.name, place)
    if effect_of(place) and (drawn := result.elements(place)):
        return _Subject("effect", drawn[0].variable, place)
    if name and name.kind == "variable" and (variable := result.variable_of(place, name)):
        if passes_around(result.snapshot, place) in SOLVED_WHOLE and not name.sets:
            return _Subject("variable", variable)  # there it has no one value
        return _Subject("variable", variable, place, name.sets)
    if isinstance(node, tree.Param):
        return _named(result, node.names[0].text)
    if isinstance(node, tree.Arm):
        return _Subject("branch", None, place)
    if result.loops(place):
        return _Subject("loop", None, place)
    if isinstance(node, tree.Draw | tree.Assign):
        target = names.occurrence_at(source, place.start + node.target.start)
        if target and (variable := result.variable_of(place, target)):
            return _Subject("variable", variable, place, True)
    return None


class _Chart:
    def __init__(self, result: Result, request: _Request) -> None:
        self._result = result
        self._has_overview = request.overview
        kind, name, place, is_set = self._subject = _subject(result, request)
        self._passes = place and passes_around(result.snapshot, place)
        self._series: VariableSeries | None = None
        self._is_derived = kind != "parameter" and not place and bool(result.estimate(name or ""))
        questions: dict[str, Query | Variant | None] = {}
        self._abridger = Abridger(request.most, name)
        if kind == "variable" and name is not None and not self._is_derived:
            query = result.query(place, None if is_set else name)
            self._series = VariableSeries(result, name, place if is_set else None)
            questions = {
                "posterior": None if place is None and result.at_end(name) else query,
                "prior": query._replace(asks="none"),
                "series": self._series.question,
            }
            if self._passes in SOLVED_WHOLE:
                questions["prior"] = None
        elif kind in ("expression", "condition") and not self._is_derived:
            # The prior of a large total costs as much as the run, and lies far outside its chart.
            questions = {"prior": None if result.outcome.is_large else Query(None, "none", name)}
        is_joined = self._series is not None and self._series.is_joined
        self._elements = name and elements_json(result, name, place, is_joined, self._abridger)
        if self._elements and request.most:  # one chart of them is enough
            self._series = questions["series"] = None
        if request.overview:
            questions["overview"] = overview_question(result)
        self.questions = {topic: each for topic, each in questions.items() if each is not None}

    def to_json(self) -> Json:
        result, (kind, name, place, _) = self._result, self._subject
        snapshot, inference = result.snapshot, result.inference
        answers = {topic: result.outcome.answers[each] for topic, each in self.questions.items()}
        after = answers.get("posterior", Answer(posterior=result.at_end(name or "")))
        posterior, prior = after.posterior, answers.get("prior", Answer()).posterior
        if self._is_derived:
            posterior = None  # it would pass for certain; `fit` has its estimate
        shown = place or result.return_place
        span = (shown.start, shown.end) if shown else (len(snapshot.text.string),) * 2
        if kind == "parameter" and (parameter := result.parameter(name or "")):
            span, posterior = result.span(parameter.origin), None
            if isinstance(parameter, IntegratedParameter):
                posterior, prior = parameter.posterior, parameter.prior
        if kind == "effect" and place:
            posterior = next(each for each in result.elements(place) if each.variable == name)
        branch = result.last_reached(place) if place and kind == "branch" else None
        loops = result.loops(place) if place and kind == "loop" else []
        abridger = self._abridger
        series = self._series and self._series.to_json(abridger)
        if place and kind == "branch":
            series = branch_series(result, place, abridger)
        returned = abridger.first(result.returned, str)
        return {
            "uri": snapshot.uri,
            "version": snapshot.version,
            "run": result.outcome.number,
            "variables": abridger.first(snapshot.analysis.variables, str),
            "parameters": abridger.first(result.outcome.parameters, str),
            "returned": next(iter(returned), None),
            "returnedItems": returned,
            "variable": name,
            "kind": kind,
            "description": self._description(after.passes),
            "range": snapshot.text.range(*span),
            "posterior": distribution_json(posterior),
            "prior": distribution_json(prior),
            "probability": figure_json(branch.probability)
            if isinstance(branch, BranchSite)
            else None,
            "passes": figure_json(loops[-1].passes) if loops else None,
            "series": series,
            "elements": self._elements or None,
            "overview": overview_json(result, abridger) if self._has_overview else None,
            "fit": fit_json(result, abridger),
            "checks": checks_json(result, abridger),
            "integration": integration_json(inference),
            "evidence": figure_json(inference.total),
            "logEvidence": figure_json(inference.log_total, places=True),
            "arithmetic": figures.describe_arithmetic(inference),
            "method": describe_method(inference),
            "warnings": self._warnings(answers),
            "abridged": abridger.totals,
        }

    def _description(self, passes: tuple[int, ...]) -> str:
        kind, name, place, is_set = self._subject
        line = self._result.snapshot.text.line_of(place.start) if place else None
        fit = self._result.inference.fit
        basis = ", at the estimates" * (fit is not None and not fit.with_uncertainty)
        if kind == "parameter":
            return f"The {'estimate' if fit else 'posterior'} of the parameter {name}"
        if kind == "effect":
            return f"The posterior of the normal effect {name}" + basis
        if self._is_derived:
            return f"The estimate of {name}, a function of the parameters"
        if name is not None and line is not None and self._passes in SOLVED_WHOLE:
            return describe_unbounded(name, line, self._passes) + basis
        if name is not None:
            return describe_value(name, line, is_set, passes) + basis
        return (
            "The model has nothing to report" if line is None else f"The {kind} on line {line + 1}"
        )

    def _warnings(self, answers: dict[str, Answer]) -> list[str]:
        inference = self._result.inference
        warnings = [notice.message for notice in inference.notices]
        for topic, answer in answers.items():
            if answer.problem:
                warnings.append(f"The {topic} could not be computed. {answer.problem}")
        if not inference.finished:
            warnings.append("A `while` loop may still be running, so the figures are only bounds.")
        return warnings
