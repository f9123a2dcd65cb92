"""Answers what is asked of a model's variables, over a set of rules for its parameters.

Totals, long lists of variables and the hints of many parts are `Batched`. Whatever else is asked
goes to the ordinary engine, as a query on the parts that it needs.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Mask
from sgcl.core import Returned
from sgcl.core.walk import nodes_in
from sgcl.estimation import figures
from sgcl.estimation.averaging.batched import Asked, Batched
from sgcl.estimation.averaging.clouds import Effects
from sgcl.estimation.averaging.layout import NO_PART, Layout, Term, Total
from sgcl.estimation.averaging.queries import Averages, agreed
from sgcl.estimation.integration.integral import Settled, Staged
from sgcl.formulas import is_whole, parameters_of, variable, variables_of
from sgcl.inference.queries import engine
from sgcl.results import Inference, LoopSite, Notice, Options, Posterior, Site, ValueSite

# At a single point, with its numbers put in, the engine takes a program as it does any other.
Fixing: TypeAlias = Callable[[core.Program], core.Program]

_FEW_GROUPS, _FEW_AT_ONE_POINT = 3, 40  # of parts, past which batches are quicker than queries
_FEW_REALS = 8  # of more real variables, the reader wants only the moments
_MOST_REDONE = 400  # parts, by the ordinary engine, where floats cancel in them


@dataclass
class Found:
    posteriors: dict[str, Posterior] = field(default_factory=dict)  # by label
    sites: list[Site] = field(default_factory=list)
    loops: list[LoopSite] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    digits: int = figures.MOST_DIGITS
    is_short: bool = False  # of the digits that are promised
    causes: list[str] = field(default_factory=list)
    run: Inference | None = None  # the engine's own, at a single point

    def add(
        self, posteriors: Iterable[Posterior], sites: Iterable[Site], notices: Iterable[Notice]
    ) -> None:
        self.posteriors |= {each.variable: each for each in posteriors}
        self.sites += sites
        self.notices += notices

    def count(self, settled: Settled[Any]) -> None:
        self.digits, self.is_short = (
            min(self.digits, settled.digits),
            self.is_short or settled.is_short,
        )
        self.causes += settled.causes * settled.is_short

    def merge(self, other: "Found") -> None:
        self.add(other.posteriors.values(), other.sites, other.notices)
        self.digits, self.is_short = min(self.digits, other.digits), self.is_short or other.is_short
        self.causes += other.causes

    def within(self, inference: Inference, items: Sequence[Returned]) -> Inference:
        """The inference with these answers."""
        return inference._replace(
            posteriors=tuple(self.posteriors[item.label] for item in items),
            sites=tuple(
                sorted(self.sites, key=lambda site: (site.origin.start, site.origin.passes))
            ),
            digits=min(inference.digits, self.digits),
            notices=tuple(dict.fromkeys((*inference.notices, *self.notices))),
            loops=tuple(sorted(self.loops, key=lambda loop: loop.origin)),
        )


class _Group(NamedTuple):
    parts: set[int]
    items: list[Returned]


def asked(program: core.Program, options: Options) -> Sequence[Returned]:
    if (name := options.variable) is not None:
        own = [each.formula for each in program.parameters if each.name == name]
        values = [*own, *(each.value for each in program.determined if each.name == name)]
        if not values and name not in program.supports:
            values = [item.value for item in program.items if item.label == name]
        return [Returned(name, values[0] if values else variable(name))]
    return program.items or [Returned(name, variable(name)) for name in program.supports]


class Averager:
    def __init__(
        self, staged: Staged, program: core.Program, layout: Layout, fixing: Fixing | None = None
    ) -> None:
        """With `fixing` the rule is one point, and there are no effects."""
        self.staged, self.program, self.layout, self.fixing = staged, program, layout, fixing
        rule = next(staged.stages()).rule
        self.effects = Effects(staged.likelihood, rule.points[rule.shares.argmax()])
        self.is_windowed = getattr(staged.likelihood, "route", "exact") == "window" and not fixing

    def sorted(self, items: Sequence[Returned]) -> tuple[list[Returned], list[Returned]]:
        """Those that are formulas of parameters and effects alone, and the others."""
        alone, others = [], []
        for label, value in items:
            own = self.layout.written_out(value)
            formula = self.layout.of_parameters(own)
            if formula is None or (variables_of(value) and not parameters_of(formula)):
                others.append(Returned(label, own))
            elif len(self.effects.names & parameters_of(formula)) > 2 and (
                (total := self.layout.total(formula))
                and all(self.effects.is_in_one_group(parameters_of(t.weight)) for t in total.terms)
            ):
                others.append(Returned(label, formula))
            else:
                alone.append(Returned(label, formula))
        return alone, others

    def _parts_with(self, test: Callable[[core.Statement], bool]) -> set[int]:
        return set(np.flatnonzero(self.layout.has(test)).tolist())

    def answers(self, items: Sequence[Returned], options: Options) -> Found:
        """For items that `sorted` has written out."""
        layout, found = self.layout, Found()
        batched, plain = list[Asked](), list[Returned]()
        for item in items:
            of_effects = parameters_of(item.value) and not variables_of(item.value)
            if (of_effects or layout.is_spread(item.value)) and (total := layout.total(item.value)):
                batched.append(Asked(item.label, total))
            else:
                plain.append(item)
        watched = self._parts_with(_has_hint) if options.sites else set()
        few = _FEW_AT_ONE_POINT if self.fixing else _FEW_GROUPS
        if self.is_windowed or len(_groups(layout, plain, set())) > few:
            plain = self._batch_alike(plain, batched)
        in_batches = set[int]()
        if self.is_windowed or len(watched) > few or layout.running:
            in_batches = watched if self.is_windowed else watched - self._parts_with(_has_loop)
        batched += self._other_hints() if options.sites else []
        if batched or in_batches:
            self._batched(batched, sorted(in_batches), options, found)
        own = options._replace(variable=None, sites=options.sites and not in_batches)
        self._queried(_groups(layout, plain, set() if in_batches else watched), own, found)
        if in_batches and (rest := watched - in_batches):
            self._queried(_groups(layout, [], rest), own._replace(sites=True), found)
        return found

    def _batch_alike(self, items: Sequence[Returned], batched: list[Asked]) -> list[Returned]:
        """Moves the items that batches suit, and gives the rest."""
        supports, rest = self.program.supports, []

        def is_count(name: str) -> bool:
            return name not in supports or supports[name].integer

        reals = sum(not is_whole(item.value, is_count) for item in items)
        for item in items:
            is_suited = item.variable and (reals > _FEW_REALS or is_count(item.variable))
            parts = self.layout.parts_of(item.value)
            if len(parts) == 1 and (is_suited or self.is_windowed):
                batched.append(
                    Asked(item.label, Total([Term(parts.pop(), item.value, Fraction(1))]))
                )
            else:
                rest.append(item)
        return rest

    def _other_hints(self) -> list[Asked]:
        """Those that stand in no part: of totals, and of normal effects."""
        layout, found = self.layout, []
        for line, name, value in layout.definitions:
            if not name.startswith("#") and (total := layout.total(value)) and total.terms:
                found.append(Asked(name, total, line.block.origins[line.number]))
        for each in self.program.parameters:
            if each.is_effect:
                total = Total([Term(NO_PART, Fraction(1), each.formula)])
                found.append(Asked(each.name.partition("@")[0], total, each.origin))
        return found

    def _batched(
        self, asked: Sequence[Asked], watched: Sequence[int], options: Options, found: Found
    ) -> None:
        staged, count = self.staged, self.layout.parts.count
        make = partial(
            Batched,
            staged.likelihood,
            self.program,
            self.layout,
            self.effects,
            asked,
            watched,
            options,
        )
        batched = make(np.ones(count, np.bool_) if self.is_windowed else None)
        settled = staged.settle(batched.answers)
        if self.fixing and settled.is_short:
            rough: Mask = batched.rough_parts(next(staged.stages()).rule.points)
            if 0 < np.count_nonzero(rough) <= _MOST_REDONE:
                settled = staged.settle(make(rough).answers)
        found.add(*settled.answer)
        found.count(settled)

    def program_of(self, parts: Iterable[int], items: Sequence[Returned]) -> core.Program:
        whole, names = self.program, set[str]().union(*(variables_of(each.value) for each in items))
        supports = {name: support for name, support in whole.supports.items() if name in names}
        body = self.layout.parts.block(parts)
        return replace(whole, body=body, items=tuple(items), supports=supports)

    def _queried(self, groups: Sequence[_Group], options: Options, found: Found) -> None:
        runs = []
        if self.fixing and groups:
            parts = set[int]().union(*(each.parts for each in groups))
            program = self.program_of(parts, [item for each in groups for item in each.items])
            runs.append(run := engine.infer(self.fixing(program), options))
            found.run, found.digits = found.run or run, min(found.digits, run.digits)
        for group in () if self.fixing else groups:
            program = self.program_of(*group)
            query = engine.prepare(program, options, self.staged.likelihood.budget)
            averages = Averages(query, program, self.staged.likelihood, self.effects)
            settled = self.staged.settle(partial(agreed, averages))
            found.count(settled)
            runs.append(settled.answer)
        for run in runs:
            # One part alone has only its own share of a running total.
            sites = (
                site
                for site in run.sites
                if not (isinstance(site, ValueSite) and site.variable in self.layout.running)
            )
            found.add(run.posteriors, sites, run.notices)
            found.loops += run.loops


def _has_hint(statement: core.Statement) -> bool:
    return not isinstance(statement, core.Observe | core.Forbid)


def _has_loop(statement: core.Statement) -> bool:
    return isinstance(statement, core.Compound) and any(
        isinstance(each, core.While | core.SolvedWhile) for each in nodes_in(statement)
    )


def _groups(layout: Layout, items: Iterable[Returned], watched: set[int]) -> list[_Group]:
    """Parts that one item reads go together, and all others apart."""
    owners, unset = {part: _Group({part}, []) for part in sorted(watched)}, _Group(set(), [])
    for item in items:
        parts = layout.parts_of(item.value)
        joined = _Group(parts, []) if parts else unset
        for earlier in {id(owners[p]): owners[p] for p in parts if p in owners}.values():
            joined.parts.update(earlier.parts)
            joined.items.extend(earlier.items)
        joined.items.append(item)
        owners |= dict.fromkeys(joined.parts, joined)
    return [*{id(each): each for each in owners.values()}.values(), *[unset] * bool(unset.items)]
