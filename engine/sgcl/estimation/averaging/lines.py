"""Questions about one line of a model, over a set of rules for its parameters."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.core.parts import joined, only
from sgcl.core.rewriter import Rewriter
from sgcl.estimation.averaging.averager import Averager
from sgcl.estimation.averaging.layout import Layout
from sgcl.estimation.averaging.queries import Averages
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.rules import Stage
from sgcl.estimation.likelihood.executions import Executions
from sgcl.formulas import substitution, variable, variables_of
from sgcl.inference.queries import engine, rewriting
from sgcl.inference.queries.engine import Given, SiteQuery
from sgcl.inference.queries.query import Query
from sgcl.results import Figure, Inference, Options, Posterior

_Answer = TypeVar("_Answer")
_HERE, _LATER = "#here", "#later"


def _parts_at(averager: Averager, origin: Origin, names: set[str]) -> core.Program | None:
    """The parts that hold a statement and some values there. None if one of those is a total."""
    whole, layout = averager.program, averager.layout
    own = [] if origin == whole.end else layout.executions.holding(origin)
    before = own[0] if own else layout.executions.count
    setters = [each for name in names if (each := layout.executions.setter(name, before)) >= 0]
    parts = set(layout.parts.labels[[*own, *setters]].tolist())
    if -1 in parts or not names.isdisjoint(layout.running):
        return None
    items = whole.items if origin == whole.end else ()
    return replace(whole, body=layout.parts.block(parts), items=items)


def _with_item(
    program: core.Program, origin: Origin, given: Given, name: str | None, layout: Layout
) -> core.Program | None:
    """A program that returns what is asked for."""
    body, change = program.body, rewriting.without_observations if given == "none" else None
    if origin == program.end:
        items = [item for item in program.items if name in (None, item.label)]
        if len(items) != 1 and not name:
            return None
        item = items[0] if items else Returned(name or "", variable(name or ""))
        return replace(program, body=change(body) if change else body, items=(item,))
    if (path := rewriting.path_to(body, origin)) is None or (given == "all" and len(path) > 1):
        return None
    path = rewriting.at_first_part(path) if name else path
    last = [] if name else [path[-1].block.statements[path[-1].number]]
    if not (name := name or getattr(last[0], "target", None)):
        return None
    read, cut = name, path[0].number + len(last)
    if given != "all":
        body = rewriting.leading_to(path, last, change)
    else:
        before, after = only(body, range(cut)), only(body, range(cut, len(body.statements)))
        if name in layout.running:  # which is only added to
            renaming = substitution({name: variable(_LATER)}), lambda n: _LATER if n == name else n
            body = joined([before, Rewriter(*renaming).block(after)])
        else:
            copy = core.Assign(read := _HERE, ((name, Fraction(1)),), Fraction(0))
            body = joined([rewriting.appended(before, copy), after])
    is_count = program.supports.get(name, core.support.COUNTS).integer
    supports = {**program.supports, read: core.support.COUNTS if is_count else core.support.REALS}
    return replace(program, body=body, items=(Returned(name, variable(read)),), supports=supports)


class Lines:
    def __init__(self, averager: Averager, given: Callable[[Origin, Given], Averager]) -> None:
        """`given` has the rules for the parameters when only some observations count."""
        self._averager, self._given = averager, given

    def _names(self, origin: Origin, name: str | None) -> set[str]:
        whole, executions = self._averager.program, self._averager.layout.executions
        if origin == whole.end:
            items = [item for item in whole.items if name in (None, item.label)]
            return set[str]().union(*(variables_of(i.value) for i in items), [name] if name else [])
        if name or not self._averager.layout.running:
            return {name} if name else set()
        block = executions.block(np.array(executions.holding(origin), np.int64))
        path = rewriting.path_to(block, origin)
        target = path and getattr(path[-1].block.statements[path[-1].number], "target", None)
        return {target}.intersection(self._averager.layout.running)  # type: ignore[return-value]

    def posterior_at(
        self, origin: Origin, given: Given, options: Options, name: str | None
    ) -> Posterior | None:
        own, names = self._averager, self._names(origin, name)
        program = _parts_at(own, origin, names)
        is_total = len(set[int]().union(*(own.layout.parts_of(variable(n)) for n in names))) > 1
        if program is None or is_total or own.is_windowed:
            program = _with_item(program or own.program, origin, given, name, own.layout)
            if program is None:
                return None
            other = self._given(origin, given)
            other = Averager(other.staged, program, Layout(Executions(program.body)), other.fixing)
            (item,) = program.items
            written = Returned(item.label, other.layout.written_out(item.value))
            return other.answers([written], options._replace(sites=False)).posteriors[item.label]
        if own.fixing:
            return engine.posterior_at(own.fixing(program), origin, given, options, name)

        def agreed(
            asked: SiteQuery[Query], runs: list[Inference], by: Agreement
        ) -> Posterior | None:
            found = [each for run in runs if (each := asked.posterior(run))]
            return by.posterior(found) if found and len(found) >= min(len(runs), 2) else None

        asked = engine.prepare_posterior_at(program, origin, given, options, name)
        return asked and _settled(self._given(origin, given), program, asked, agreed)

    def observation_probability(self, origin: Origin, options: Options) -> Figure | None:
        own = self._averager
        if (program := _parts_at(own, origin, set())) is None:
            return None
        if own.fixing:
            return engine.observation_probability(own.fixing(program), origin, options)
        if own.is_windowed:
            return self._by_an_item(program, origin, options)

        def agreed(asked: SiteQuery[Query], runs: list[Inference], by: Agreement) -> Figure | None:
            return by.chance([asked.probability(run) for run in runs]) if runs else None

        asked = engine.prepare_observation_probability(program, origin, options)
        return asked and _settled(self._given(origin, "earlier"), program, asked, agreed)

    def _by_an_item(self, program: core.Program, origin: Origin, options: Options) -> Figure | None:
        """As the mean of a variable that is 1 where the observation would hold."""
        path = rewriting.path_to(program.body, origin)
        statement = path and path[-1].block.statements[path[-1].number]
        if not path or len(path) > 1 or not isinstance(statement, core.Observe):
            return None
        then, otherwise = (
            core.Block([core.Assign(_HERE, (), Fraction(n))], [origin]) for n in (1, 0)
        )
        test = core.Branch((core.Arm(statement.event, then, origin),), otherwise)
        body, item = rewriting.leading_to(path, [test]), Returned(_HERE, variable(_HERE))
        program = replace(
            program, body=body, items=(item,), supports={_HERE: core.Support(True, 0, 1)}
        )
        other = Averager(self._given(origin, "earlier").staged, program, Layout(Executions(body)))
        return (
            other.answers([item], options._replace(sites=False, masses=False))
            .posteriors[_HERE]
            .mean
        )


def _settled(
    over: Averager,
    program: core.Program,
    asked: SiteQuery[Query],
    agreed: Callable[[SiteQuery[Query], list[Inference], Agreement], _Answer | None],
) -> _Answer | None:
    averages = Averages(asked.query, program, over.staged.likelihood, over.effects)

    def answer(stage: Stage, by: Agreement) -> _Answer | None:
        return agreed(asked, averages.runs(stage, by), by)

    return over.staged.settle(answer).answer
