"""A variable or a condition through the passes of its loops.

The statements in the branches of an `if` exclude each other, so their posteriors are no path. What
follows the `if` is: a statement that changes nothing is put there, and its posterior is read.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from sgcl.analysis.names.mentions import base_name
from sgcl.common.diagnostics import Edit
from sgcl.core.support import join
from sgcl.presentation.report import Json
from sgcl.results import BranchSite, Site
from sgcl.syntax import tree, walk
from sgcl_lsp.features.charts.abridging import Abridger
from sgcl_lsp.features.charts.figures import figure_json
from sgcl_lsp.worker.messages import Variant
from sgcl_lsp.workspace.loops import SOLVED_WHOLE, passes_of
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.result import Result, by_start, is_reached
from sgcl_lsp.workspace.wording import pass_label

_LARGEST_FLOAT = 1e308


class _Stage(NamedTuple):
    """Statements that together make one step. Its offsets are into the outcome's own text."""

    setters: list[Place]
    loops: tuple[int, ...]  # the start of each loop around it
    probe_at: int | None  # the end of the `if` that it ends with


class VariableSeries:
    """The steps of one variable; of all elements, if it is indexed."""

    def __init__(self, result: Result, variable: str, only: Place | None) -> None:
        """With `only`, the passes of that statement, if it has several and is in no branch."""
        self._result = result
        self._own = result._replace(snapshot=result.outcome.snapshot)
        self._name = base_name(variable)
        self._stages = list(self._stages_in(self._own.snapshot.source.body, 0, ()))
        if only is not None and len(result.sites(only)) > 1:
            start = result.sites(only)[0].origin.start
            for stage in self._stages:
                own = [setter for setter in stage.setters if setter.start == start]
                if own and stage.loops and stage.probe_at is None:
                    self._stages = [stage._replace(setters=own)]

    def _stages_in(self, block: tree.Block, at: int, loops: tuple[int, ...]) -> Iterator[_Stage]:
        pending: _Stage | None = None
        for statement, offset in zip(block.statements, block.offsets, strict=True):
            start = at + offset
            setters = self._setters(statement, start)
            if not setters:
                continue
            stage = None
            if isinstance(statement, tree.Draw | tree.Assign):
                stage = _Stage(setters, loops, None)
            elif not self._has_passes(statement, start):
                stage = _Stage(setters, loops, start + statement.length)
            if pending and stage and loops and self._target(pending) == self._target(stage):
                stage = stage._replace(setters=pending.setters + stage.setters)
            elif pending:
                yield pending
            pending = stage
            if stage is None:
                ((body, body_start),) = walk.bodies(statement, start)
                yield from self._stages_in(body, body_start, (*loops, start))
        if pending:
            yield pending

    def _setters(self, statement: tree.Statement, start: int) -> list[Place]:
        inside = walk.statements(tree.Block(statement.length, (statement,), (0,)), start)
        return [
            Place(each, at, at + each.length)
            for each, at in inside
            if isinstance(each, tree.Draw | tree.Assign) and each.target.text == self._name
        ]

    def _has_passes(self, statement: tree.Statement, start: int) -> bool:
        is_loop = isinstance(statement, tree.Loop | tree.For | tree.While)
        return is_loop and passes_of(self._own.snapshot, statement, start) not in SOLVED_WHOLE

    def _target(self, stage: _Stage) -> str:
        node, start, _ = stage.setters[-1]
        assert isinstance(node, tree.Draw | tree.Assign)
        return self._own.snapshot.text.string[start + node.target.start : start + node.target_end]

    def _probes(self) -> list[Edit]:
        return [
            Edit(stage.probe_at, stage.probe_at, f"{self._target(stage)} += 0;")
            for stage in self._stages
            if stage.probe_at is not None
        ]

    @property
    def question(self) -> Variant | None:
        if not self._own.outcome.has_sites:
            return None
        if sum(2 if stage.loops else 1 for stage in self._stages) < 2 or not self._probes():
            return None
        return self._own.variant(self._probes(), sites=True)

    @property
    def is_joined(self) -> bool:
        """Whether each step follows on from the last, as years do and sites do not."""
        text, body = self._own.snapshot.text.string, self._own.snapshot.source.body
        targets = {self._target(stage) for stage in self._stages}
        if not any(target.endswith("]") for target in targets):
            return True
        for loop in {stage.loops[0] for stage in self._stages if stage.loops}:
            outermost = bisect_right(body.offsets, loop) - 1
            statement, start = body.statements[outermost], body.offsets[outermost]
            mentions = re.findall(
                rf"\b{self._name}\s*\[(.*?)\]", text[start : start + statement.length]
            )
            if len({"".join(each.split()) for each in mentions}) > 1:
                return True
        return False

    def to_json(self, abridger: Abridger) -> Json | None:
        question, probed = self.question, {}
        if question is not None:
            inference = self._own.outcome.answers[question].inference
            if inference is None:
                return None
            probed = by_start(inference.sites)
        keyed: list[tuple[list[int], _Stage, Site]] = []
        inserted, probes = 0, iter(self._probes())
        for stage in self._stages:
            if stage.probe_at is None:
                sites = self._own.sites(stage.setters[-1])
            else:
                sites = probed.get(stage.probe_at + inserted, [])
                inserted += len(next(probes).text)
            for site in sites:
                around = zip(stage.loops, site.origin.passes, strict=False)
                key = [part for loop_and_pass in around for part in loop_and_pass]
                keyed.append(([*key, stage.setters[0].start], stage, site))
        keyed.sort(key=lambda each: each[0])
        reached = abridger.spread([each for each in keyed if is_reached(each[2])], self._name)
        found = _series(self._result, "value", [(self._shown(at), site) for _, at, site in reached])
        return found and found | {"support": self._support(), "joined": self.is_joined}

    def _shown(self, stage: _Stage) -> list[tuple[int, int]]:
        own, seen = self._own.snapshot, self._result.snapshot
        ends = stage.setters[0], stage.setters[-1]
        return [own.moved_span(place.start, place.end, seen) for place in ends]

    def _support(self) -> list[float | None] | None:
        analysis = self._own.snapshot.analysis
        found = [
            analysis.support_at(each.start) for stage in self._stages for each in stage.setters
        ]
        known = [support for support in found if support is not None]
        if not known:
            return None
        _, low, high = reduce(join, known)
        if any(stage.probe_at is not None for stage in self._stages[:1]):
            low = 0  # the value in a branch that does not set it
        is_bounded = high is not None and high < _LARGEST_FLOAT and len(known) == len(found)
        return [float(min(low, _LARGEST_FLOAT)), float(high or 0) if is_bounded else None]


def branch_series(result: Result, place: Place, abridger: Abridger) -> Json | None:
    span, sites = [(place.start, place.end)], [*filter(is_reached, result.sites(place))]
    return _series(result, "branch", [(span, site) for site in abridger.spread(sites, "if")])


def _series(
    result: Result, kind: str, executions: Sequence[tuple[list[tuple[int, int]], Site]]
) -> Json | None:
    steps = [_step(result, spans, site) for spans, site in executions]
    return {"kind": kind, "steps": steps, "support": None} if len(steps) > 1 else None


def _step(result: Result, spans: list[tuple[int, int]], site: Site) -> Json:
    text, passes = result.snapshot.text, site.origin.passes
    first, last = text.line_of(spans[0][0]) + 1, text.line_of(spans[-1][0]) + 1
    label = f"line {first}" if first == last else f"lines {first} to {last}"
    if passes:
        label += f", {pass_label(passes)}"
    step: Json = {"range": text.range(*spans[0]), "passes": passes, "label": label}
    if isinstance(site, BranchSite):
        return step | {"probability": figure_json(site.probability)}
    assert site.posterior is not None
    if site.variable.endswith("]"):
        step["label"] = f"{site.variable}, {label}"
    mean, stddev = site.posterior.mean, site.posterior.stddev
    return step | {"mean": figure_json(mean), "stddev": figure_json(stddev)}
