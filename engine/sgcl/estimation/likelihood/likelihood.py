"""The log likelihood and its gradient, for many points at once. No count is cut off."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sgcl import core
from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core.parts import Footprints, only
from sgcl.core.walk import inner_blocks, nodes_in
from sgcl.estimation.circuits.builder import Builder, Node
from sgcl.estimation.circuits.circuit import Circuit, State
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.scalars import FormulaNodes
from sgcl.estimation.circuits.tracing import Tracing
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.numbers import Numbers, numbers_in
from sgcl.estimation.likelihood.ranges import Margin, margins
from sgcl.estimation.likelihood.templates import Template, templates
from sgcl.estimation.likelihood.terms import ROUNDING, Evaluation, ExactTerm, Term, cheapest_term
from sgcl.formulas import Formula
from sgcl.inference.cost.budget import Budget, TooDearError
from sgcl.inference.queries import engine
from sgcl.inference.queries.query import Query
from sgcl.inference.queries.relevance import relevant
from sgcl.results import InferenceError, Notice, Options

__all__ = ["ROUNDING", "ByPart", "Evaluation", "Likelihood", "formula_nodes"]

_TOLERANCE = 3e-8  # in the log; with more cancellation than that, balls take over
_MARGIN = 1e-12  # a number that is so little out of range is on its edge
_TYPICAL = 0.3137  # a coordinate at which no two parameters or constants are likely to coincide
_QUICK_PLAN_SECONDS = 0.02  # for a part whose plan costs no more, no other route is asked
_PLANS_PER_VALUE = 30  # a plan, with its making, costs about so many values of its circuit
_SAMPLED_PARTS = 200


class ByPart(NamedTuple):
    """The log likelihood is `counts @ logs + rest`."""

    logs: Floats  # by part and point; NaN where a number of the part is out of range
    errors: Floats
    rest: Floats  # by point: the parts with no parameter, and the prior if there is one
    # From weights by part and point, the gradient of Σ weight · log, by point and coordinate.
    # `rest` is not in it. A part whose weight is 0 may have any log.
    pullback: Callable[[Floats], Floats]


class _Redone(NamedTuple):
    part: int
    columns: Ints
    axes: Ints
    gradients: Floats


def formula_nodes(coordinates: Coordinates) -> FormulaNodes:
    inputs = {name: Node(row, 0) for row, name in enumerate(coordinates.inputs, 1)}
    return FormulaNodes(Builder(len(inputs)), inputs)


class Likelihood:
    """A pure function of unbounded coordinates. `with_prior` adds their log prior density.

    It is a sum over independent *parts*, of which equal ones are taken once, with their `counts`.
    If it `is_plain`, it is `counts @ nodes[rows] + constant + nodes[prior_row]` in the nodes of its
    `circuit`, wherever no node among `margin_rows` is negative.
    """

    def __init__(
        self, model: Model, options: Options, budget: Budget, with_prior: bool = False
    ) -> None:
        self.model, self.coordinates = model, model.coordinates
        self._weighing = model = Model(_without_tallies(model.program))
        self.options, self.budget = options, budget
        self.size = len(self.coordinates.names)
        self.evaluations = 0
        self.templates = templates(model.program.body, model.parts)
        self._nodes = formula_nodes(self.coordinates)
        self.constant = 0.0
        axes = np.arange(self.size)
        self.typical = _TYPICAL * np.sqrt(1 + axes % 16 + axes // 16 / (self.size // 16 + 1))
        self._copies: list[tuple[int, int, int]] = []  # row (0 if not traced), count, a part
        self._terms: dict[int, Term] = {}  # of the parts that are not traced
        self._margins: list[tuple[int, int, Margin]] = []  # each with its row and its part
        self._visited: set[int] = set()  # the nodes that have given their margins
        with np.errstate(all="ignore"):
            for template in self.templates:
                self._add(template)
            self._nodes.start_copies({}, 1)
            self.prior_row = (
                self._nodes.value(self.coordinates.log_prior()).row if with_prior else 0
            )
            self.circuit = Circuit(self._nodes.builder, budget.check_time)
        self.rows, self.counts, self._parts = np.array(self._copies, np.int64).reshape(-1, 3).T
        margins = np.array([each[:2] for each in self._margins], np.int64).reshape(-1, 2)
        self.margin_rows, self._margin_parts = margins.T
        self.is_plain = not (self._terms or self.circuit.signed)

    def _add(self, template: Template) -> None:
        model, nodes, placed = self._weighing, self._nodes, self.coordinates.placed
        first, count = model.block(template.copies[0][:1]), len(template.copies)
        if not template.has_parameters:
            found = model.log_evidence(first, self.typical, self.budget)
            if found == -np.inf:
                model.examine(first, self.typical, self.options)
            self.constant += found * len(template.copies[0])
            return
        slots = {name: list(map(placed, values)) for name, values in template.slots.items()}
        nodes.start_copies(slots, count)
        start = len(self._copies)
        for margin in margins(template.body, self._visited):
            own = not margin.value.parameters.isdisjoint(slots)
            row = nodes.value(placed(margin.value)).row
            self._margins += [(row + n, start + n, margin) for n in range(count if own else 1)]
        row = 0
        if (query := self._planned(template.body, first)) is not None:
            with suppress(ImpreciseError):
                evidence = query.evidence(
                    partial(Tracing, nodes=nodes, placed=placed, budget=self.budget)
                )
                row = 0 if evidence is None else evidence.numbers.rows_of(evidence).item()
                if not row:
                    model.examine(first, self.typical, self.options)
        for copy, equal in enumerate(template.copies):
            self._copies.append((row and row + copy, len(equal), equal[0]))
            if not row:
                part = model.block(equal[:1])
                term = cheapest_term(model, part, self.budget)
                self._terms[start + copy] = term or ExactTerm(model, part, self.budget)

    def _planned(self, body: core.Block, part: core.Block) -> Query | None:
        """The plan to trace, unless another route is cheaper for a part of this shape."""
        model, budget = self._weighing, self.budget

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

        if not model.is_enumerated(part) and (query := within(_QUICK_PLAN_SECONDS)):
            return query
        if (term := cheapest_term(model, part, budget)) is None:
            return engine.prepare(model.bare(body), Options(masses=False), budget)
        return None if model.is_enumerated(part) else within(_PLANS_PER_VALUE * term.seconds(1))

    def part(self, number: int) -> core.Block:
        """The statements of a part, in the declared parameters."""
        return self._weighing.block([self._parts[number]])

    @cached_property
    def reads(self) -> Any:
        """A sparse matrix in CSR form, by part and coordinate: True where the part reads it."""
        axes = [self._weighing.axes_of(self.part(number)) for number in range(len(self.rows))]
        starts = np.cumsum([0, *map(len, axes)])
        entries = np.ones(starts[-1], np.bool_), np.concatenate([self.rows[:0], *axes]), starts
        return csr_array(entries, shape=(len(axes), self.size))

    @cached_property
    def numbers(self) -> Numbers:
        """From parts that are spread evenly over the model."""
        count = len(self.rows)
        chosen = np.linspace(0, count - 1, min(count, _SAMPLED_PARTS)).round().astype(np.int64)
        return numbers_in(map(self.part, chosen.tolist()))

    def seconds(self, points: float) -> float:
        """What so many values cost, by a model of the machine. Gradients cost three times that."""
        return self.circuit.seconds(points) + sum(t.seconds(points) for t in self._terms.values())

    def examine(self, point: Floats) -> list[Notice]:
        """Has the ordinary engine look at what a circuit cannot: loops that may go on."""
        model, notices = self._weighing, dict[tuple[str, int], Notice]()
        for template in self.templates:
            if _has_loop(template.body):
                for each in model.examine(model.block(template.copies[0][:1]), point, self.options):
                    notices.setdefault((each.code, each.origin.start if each.origin else 0), each)
        return list(notices.values())

    def values(self, points: Floats, best: float = -np.inf) -> Floats:
        return self.evaluate(points, best=best).values

    def evaluate(
        self, points: Floats, gradient: bool = False, exact: bool = False, best: float = -np.inf
    ) -> Evaluation:
        """Where floats cancel, a part is done again in more bits, which is slow.

        That is spared for a point whose error is small beside how far it lies below `best`. If all
        are to be `exact`, `best` does not count.
        """
        best = -np.inf if exact else best
        with np.errstate(all="ignore"):
            found = [
                self._batch(points[batch], gradient, best)
                for batch in self.circuit.batches(len(points))
            ]
        if len(found) == 1:
            return found[0]
        if not found:
            return Evaluation(np.zeros(0), np.zeros(0), np.zeros((0, self.size * gradient)))
        return Evaluation(*map(np.concatenate, zip(*found, strict=True)))

    def by_part(
        self, points: Floats, gradient: bool = True, floors: Floats | None = None
    ) -> ByPart:
        """All points are taken in one sweep, so give them in `circuit.batches`.

        Without `gradient` there is no pullback. A part that lies far below its entry in `floors`,
        by part and point, may keep an error that is small only beside that.
        """

        def allowed(logs: Floats, errors: Floats, _: Floats) -> Any:
            behind = 0.0 if floors is None else np.maximum(floors - logs - np.log1p(errors), 0)
            return _TOLERANCE * np.exp(np.minimum(behind, 700)) / self.counts.sum()

        with np.errstate(all="ignore"):
            state, logs, errors, rest, redone = self._sweep(points, gradient, allowed)
        overflowed = ~(logs < np.inf) & np.isinf(state.nodes).any(axis=0)
        logs[overflowed] = -np.inf

        def pullback(weights: Floats) -> Floats:
            assert gradient
            with np.errstate(all="ignore"):
                return self._pulled_back(state, redone, weights, 0.0)

        return ByPart(logs, errors, rest, pullback)

    def _batch(self, points: Floats, gradient: bool, best: float) -> Evaluation:
        counts = self.counts

        def allowed(logs: Floats, errors: Floats, rest: Floats) -> Any:
            highest = counts @ (logs + np.log1p(errors)) + rest
            total = _TOLERANCE * np.exp(np.clip(best - highest, 0, 700))
            matters = (np.minimum(counts @ errors, 1) > total) & np.isfinite(highest)
            return np.where(matters, total / counts.sum(), np.inf)

        state, logs, errors, rest, redone = self._sweep(points, gradient, allowed)
        values = counts @ logs + rest
        if not (values < np.inf).all():
            # A rate that overflows is hopeless, and no sign that the model is out of range.
            failed = np.flatnonzero(~(values < np.inf))
            values[failed[np.isinf(state.nodes[:, failed]).any(axis=0)]] = -np.inf
        gradients = np.zeros((len(points), 0))
        if gradient:
            gradients = self._pulled_back(state, redone, counts[:, None], 1.0)
        return Evaluation(values, counts @ errors, gradients)

    def _sweep(
        self, points: Floats, gradient: bool, allowed: Callable[[Floats, Floats, Floats], Any]
    ) -> tuple[State, Floats, Floats, Floats, list[_Redone]]:
        """The logs and errors by part, and the rest. From those, `allowed` gives a part's error."""
        circuit, rows = self.circuit, self.rows
        self.evaluations += len(points)
        state = circuit.forward(circuit.started(points))
        logs, rest = state.nodes[rows], self.constant + state.nodes[self.prior_row]
        errors = plain = ROUNDING * (np.abs(logs) + circuit.largest_log)
        if len(self.margin_rows):
            margin, column = (~(state.nodes[self.margin_rows] >= -_MARGIN)).nonzero()
            logs[self._margin_parts[margin], column] = np.nan
        redone: list[_Redone] = []

        def redo(part: int, term: Term, columns: Ints) -> None:
            found = term.evaluate(points[columns], gradient)
            logs[part, columns], errors[part, columns] = found[:2]
            redone.append(_Redone(part, columns, term.axes, found.gradients))

        if state.sizes is not None and state.negative is not None:
            errors = plain * np.exp(np.minimum(state.sizes[rows] - logs, 600))
            errors[state.negative[rows] > 0] += 1
        for part, term in self._terms.items():
            redo(part, term, np.flatnonzero(np.isfinite(logs[part] + rest)))
        if state.sizes is not None:
            rough = (errors > allowed(logs, errors, rest)) & (errors > 16 * plain)
            for part in np.flatnonzero(rough.any(axis=1) & (rows > 0)).tolist():
                exact = ExactTerm(self._weighing, self.part(part), self.budget)
                redo(part, exact, np.flatnonzero(rough[part]))
        return state, logs, errors, rest, redone

    def _pulled_back(
        self, state: State, redone: list[_Redone], weights: Floats, of_prior: float
    ) -> Floats:
        slopes = np.zeros(state.nodes.shape)
        slopes[self.rows] = weights
        for part, columns, _, _ in redone:
            slopes[self.rows[part], columns] = 0
        slopes[self.prior_row] = of_prior
        self.circuit.backward(state, slopes)
        gradients = slopes[1 : 1 + self.size].T.copy()
        for part, columns, axes, found in redone:
            own = np.broadcast_to(weights[part], len(gradients))[columns, None]
            gradients[columns[:, None], axes] += np.where(own == 0, 0.0, own * found)
        return gradients

    def out_of_range(self, point: Floats, advice: str) -> InferenceError:
        """For a point whose value is NaN."""
        with np.errstate(all="ignore"):
            nodes = self.circuit.forward(self.circuit.started(point[None])).nodes[:, 0]
            where = self.coordinates.described(point)
        for row, _, margin in self._margins:
            if not nodes[row] >= -_MARGIN:
                message = f"{margin.rule}, but it is not where {where}. {advice}"
                return InferenceError("out-of-range", message, margin.origin)
        origin = self.model.program.parameters[0].origin
        for part in self._parts[np.isnan(nodes[self.rows])][:1]:
            block = self._weighing.block([part])
            origin = next(_with_parameters(block), origin)
        message = f"A rate or a chance is out of range, or has no value, where {where}. {advice}"
        return InferenceError("out-of-range", message, origin)


def _without_tallies(program: core.Program) -> core.Program:
    """A running total that nothing observes would tie all sites into one part.

    What has a parameter or a guard stays, since it bounds where the model is in range.
    """
    statements = program.body.statements

    def bounds_range(number: int) -> bool:
        return any(
            isinstance(node, core.Forbid) or (isinstance(node, Formula) and node.parameters)
            for node in nodes_in(statements[number])
        )

    kept = relevant(program.body, (), bounds_range, Footprints())
    return replace(program, body=only(program.body, kept))


def _has_loop(block: core.Block) -> bool:
    compound = (each for each in block.statements if isinstance(each, core.Compound))
    return any(
        isinstance(each, core.While | core.SolvedWhile) or any(map(_has_loop, inner_blocks(each)))
        for each in compound
    )


def _with_parameters(block: core.Block) -> Iterator[core.Origin]:
    for number, statement in enumerate(block.statements):
        if any(isinstance(node, Formula) and node.parameters for node in nodes_in(statement)):
            yield block.origins[number]
