"""Turns a model's independent parts into rows of one circuit, or into terms where that is dear."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from math import inf
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core.parts import Footprints, only
from sgcl.core.walk import formulas_in, nodes_in
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.tracing import Traced, Tracing
from sgcl.estimation.likelihood.batches import Batch
from sgcl.estimation.likelihood.chains import ScannedBatches
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.executions import Line
from sgcl.estimation.likelihood.kinds import kinds_of
from sgcl.estimation.likelihood.ranges import Margin, margins
from sgcl.estimation.likelihood.slots import SlotNodes, Slots
from sgcl.estimation.likelihood.terms import Term
from sgcl.estimation.likelihood.weights import highest_values, weighed
from sgcl.estimation.likelihood.windowed import Preference, cheapest_term, joint_terms
from sgcl.inference.cost.budget import Budget, TooDearError
from sgcl.inference.queries import engine
from sgcl.inference.queries.query import Query
from sgcl.inference.queries.relevance import relevant
from sgcl.results import InferenceError, Options

_QUICK_PLAN_SECONDS = 0.02  # for a part whose plan costs no more, no other route is asked
_PLANS_PER_VALUE = 30  # a plan, with its making, costs about so many values of its circuit
_WHILES = (core.While, core.SolvedWhile)


class Summand(NamedTuple):
    """Some equal parts, or all the parts of one term."""

    row: int  # of the circuit; 0 for a term
    times: int
    parts: tuple[int, ...]  # one of the equal ones, or those of the term


class Compiled:
    def __init__(self, model: Model, typical: Floats, options: Options, budget: Budget) -> None:
        self._model, self._typical, self._options, self._budget = model, typical, options, budget
        executions = model.executions
        kept = executions.needed(_matters)
        self.parts = executions.parts(kept)
        self.nodes = SlotNodes(model.coordinates)
        self.constant = 0.0  # from the parts that read no parameter
        self.summands: list[Summand] = []
        self.terms: dict[int, Term] = {}  # by summand
        self.looping: list[int] = []  # a part of each batch that has a `while`
        self._summand_of = np.full(self.parts.count, -1)
        self._untraced: list[tuple[int, int, Ints]] = []  # a part, its count and its equals
        self._preference = Preference(
            model, self.parts.count, lambda part: self.parts.block([part]), budget
        )
        slots = Slots(self.nodes, model.coordinates.placed)
        kinds = kinds_of(executions, kept, slots)
        found = [each for kind in kinds for each in margins(kind, slots)]
        self._loops = any(
            isinstance(node, _WHILES) for kind in kinds for node in nodes_in(tuple(kind.statements))
        )
        highs = cache(partial(highest_values, kinds, len(executions.variables)))

        def highest(name: str) -> float:
            if name not in executions.variables or model.program.enumerated:  # no plan takes those
                return inf
            return float(highs()[executions.variables[name]])

        plain = weighed(kinds, self.parts, slots, budget)
        for batch in ScannedBatches(plain, self.parts, slots, highest, self._evidence):
            self._add(batch, has_margins=bool(found))
        self._add_terms()
        self.nodes.start_copies({}, 1)
        # Each with the summand that it belongs to, and the execution in which it stands.
        self.margins: list[tuple[Margin, Ints]] = [
            (each, self._summand_of[self.parts.labels[each.executions]]) for each in found
        ]

    def _add(self, batch: Batch, has_margins: bool) -> None:
        model, first = self._model, int(batch.parts[0])
        if self._loops and any(isinstance(n, _WHILES) for n in nodes_in(batch.body)):
            self.looping.append(first)
        if not has_margins and not any(map(_has_parameters, batch.body.statements)):
            part = self.parts.block([first])
            self.constant += model.constant(part, self._options, self._budget) * len(batch.parts)
            return
        row = self._traced(batch, first)
        counts = np.bincount(batch.copies).tolist()
        examples = batch.parts[np.unique(batch.copies, return_index=True)[1]].tolist()
        if row:
            self._summand_of[batch.parts] = len(self.summands) + batch.copies
            self.summands += map(Summand, range(row, row + batch.size), counts, zip(examples))
            return
        order = batch.copies.argsort(kind="stable")
        equal = np.split(batch.parts[order], np.cumsum(counts)[:-1])
        self._untraced += zip(examples, counts, equal, strict=True)

    def _traced(self, batch: Batch, first: int) -> int:
        """The row of the first copy, or 0."""
        model = self._model
        if (query := self._planned(batch.body, first)) is None:
            return 0
        with suppress(ImpreciseError):
            evidence = self._evidence(query)
            if evidence is not None and (row := evidence.numbers.rows_of(evidence).item()):
                return int(row)
            model.examine(self.parts.block([first]), self._typical, self._options)
        return 0

    def _evidence(self, asked: Query | core.Block) -> Traced | None:
        model, budget = self._model, self._budget
        if isinstance(asked, core.Block):
            asked = engine.prepare(model.bare(asked), Options(masses=False), budget)
        tracing = partial(Tracing, nodes=self.nodes, placed=model.coordinates.placed, budget=budget)
        found: Traced | None = asked.evidence(tracing)
        return found

    def _planned(self, body: core.Block, first: int) -> Query | None:
        """The plan to trace, unless another route is cheaper for a part of this shape."""
        model, budget = self._model, self._budget

        def within(seconds: float) -> Query | None:
            try:
                with budget.optional(seconds):
                    return engine.prepare(model.bare(body), Options(masses=False), budget)
            except TooDearError:
                return None
            except InferenceError as error:
                if error.code != "limit-exceeded":
                    raise
                return None

        if self._preference and self._preference.is_for_windows(self.parts.block([first])):
            return None
        is_enumerated = model.is_enumerated(body)
        if not is_enumerated and (query := within(_QUICK_PLAN_SECONDS)):
            return query
        if (term := cheapest_term(model, self.parts.block([first]), budget)) is None:
            return engine.prepare(model.bare(body), Options(masses=False), budget)
        return None if is_enumerated else within(_PLANS_PER_VALUE * term.seconds(1))

    def _add_terms(self) -> None:
        untraced = self._untraced
        blocks = [(self.parts.block([part]), count) for part, count, _ in untraced]
        for places, term in joint_terms(self._model, blocks, self._budget) if blocks else ():
            for place in places:
                self._summand_of[untraced[place][2]] = len(self.summands)
            self.terms[len(self.summands)] = term
            self.summands.append(Summand(0, 1, tuple(untraced[place][0] for place in places)))

    def parameters_read(self) -> Iterator[tuple[Ints, frozenset[str]]]:
        """Summands, and parameters that all of them read. One may come several times."""
        summands = np.append(self._summand_of, -1)[self.parts.labels]
        for line in self._model.executions.lines:
            own = np.atleast_1d(summands[line.executions])
            names = frozenset[str]().union(*(f.parameters for f in formulas_in(line.statement)))
            if line.plate is None:
                yield own, names
                continue
            yield own, names.difference(line.plate.numbers, line.plate.counts)
            for column in (line.plate.numbers[n] for n in names.intersection(line.plate.numbers)):
                rows: dict[frozenset[str], list[int]] = {}
                for row, value in enumerate(column):
                    if read := getattr(value, "parameters", None):
                        rows.setdefault(read, []).append(row)
                yield from ((own[chosen], read) for read, chosen in rows.items())


def _has_parameters(statement: core.Statement) -> bool:
    return any(getattr(node, "parameters", False) for node in nodes_in(statement))


def _matters(line: Line) -> bool:
    """A running total that nothing observes would tie all sites into one part.

    What has a parameter or a guard stays, since it bounds where the model is in range.
    """
    if any(
        isinstance(node, core.Forbid) or getattr(node, "parameters", False)
        for node in nodes_in(line.statement)
    ):
        return True
    return bool(relevant(only(line.block, [line.number]), (), lambda _: False, Footprints()))
