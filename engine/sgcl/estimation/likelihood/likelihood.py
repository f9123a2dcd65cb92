"""The log likelihood and its gradient, for many points at once. No count is cut off."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Mask
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core.parts import Footprints, only
from sgcl.core.walk import inner_blocks
from sgcl.estimation.circuits.builder import Builder, Node
from sgcl.estimation.circuits.circuit import Circuit
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.scalars import FormulaNodes
from sgcl.estimation.circuits.tracing import Tracing
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.ranges import Margin, margins
from sgcl.estimation.likelihood.templates import Template, nodes_in, templates
from sgcl.formulas import Formula
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine
from sgcl.inference.queries.relevance import relevant
from sgcl.results import InferenceError, Notice, Options

ROUNDING = 2.0**-52
_TOLERANCE = 3e-8  # in the log; with more cancellation than that, balls take over
_MARGIN = 1e-12  # a number that is so little out of range is on its edge
_STEP = 1e-5  # of the differences that stand in for a gradient where balls take over
_TYPICAL = 0.3137  # a coordinate at which no two parameters or constants are likely to coincide
_EXACT_SECONDS = 5e-3  # for one part at one point, by the ordinary engine


class Evaluation(NamedTuple):
    values: Floats  # NaN where a number of the model is out of range
    errors: Floats  # estimates of the rounding error in each
    gradients: Floats  # by point and coordinate; empty unless asked for


def formula_nodes(coordinates: Coordinates) -> FormulaNodes:
    inputs = {name: Node(row, 0) for row, name in enumerate(coordinates.inputs, 1)}
    return FormulaNodes(Builder(len(inputs)), inputs)


class Likelihood:
    """In unbounded coordinates. `with_prior` adds their log prior density."""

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
        self._constant = 0.0
        self._best = -np.inf
        self.typical = _TYPICAL * np.sqrt(np.arange(1.0, self.size + 1))
        self._copies: list[tuple[int, int, int]] = []  # row (0 if not traced), count, a part
        self._margins: list[tuple[int, Margin]] = []
        self._visited: set[int] = set()  # the nodes that have given their margins
        with np.errstate(all="ignore"):
            for template in self.templates:
                self._add(template)
            self._nodes.start_copies({}, 1)
            self._prior = self._nodes.value(self.coordinates.log_prior()).row if with_prior else 0
            self.circuit = Circuit(self._nodes.builder, budget.check_time)
        self._rows, self._counts, self._parts = np.array(self._copies, np.int64).reshape(-1, 3).T
        self._margin_rows = np.array([row for row, _ in self._margins], np.int64)

    def _add(self, template: Template) -> None:
        model, nodes, placed = self._weighing, self._nodes, self.coordinates.placed
        first, count = template.copies[0][0], len(template.copies)
        if not template.has_parameters:
            found = model.log_evidence(first, self.typical, self.budget)
            if found == -np.inf:
                model.examine(first, self.typical, self.options)
            self._constant += found * len(template.copies[0])
            return
        slots = {name: list(map(placed, values)) for name, values in template.slots.items()}
        nodes.start_copies(slots, count)
        for margin in margins(template.body, self._visited):
            own = not margin.value.parameters.isdisjoint(slots)
            row = nodes.value(placed(margin.value)).row
            self._margins += [(row + copy, margin) for copy in range(count if own else 1)]
        query = engine.prepare(model.bare(template.body), Options(masses=False), self.budget)
        rows = [0] * count
        with suppress(ImpreciseError):
            evidence = query.evidence(
                partial(Tracing, nodes=nodes, placed=placed, budget=self.budget)
            )
            row = 0 if evidence is None else evidence.numbers.rows_of(evidence).item()
            if not row:
                model.examine(first, self.typical, self.options)
            else:
                rows = list(range(row, row + count))
        self._copies += [(r, len(e), e[0]) for r, e in zip(rows, template.copies, strict=True)]

    def seconds(self, points: float) -> float:
        """What so many values cost, by a model of the machine. Gradients cost three times that."""
        untraced = np.count_nonzero(self._rows == 0)
        return self.circuit.seconds(points) + points * untraced * _EXACT_SECONDS

    def examine(self, point: Floats) -> list[Notice]:
        """Has the ordinary engine look at what a circuit cannot: loops that may go on."""
        notices: list[Notice] = []
        for template in self.templates:
            if _has_loop(template.body):
                notices += self._weighing.examine(template.copies[0][0], point, self.options)
        return notices

    def values(self, points: Floats) -> Floats:
        return self.evaluate(points).values

    def evaluate(self, points: Floats, gradient: bool = False, exact: bool = False) -> Evaluation:
        """A point far below the best so far may keep an error that is small only beside that,
        unless all are to be `exact`.
        """
        with np.errstate(all="ignore"):
            found = [
                self._batch(points[batch], gradient, exact)
                for batch in self.circuit.batches(len(points))
            ]
        self.evaluations += len(points)
        if not found:
            return Evaluation(np.zeros(0), np.zeros(0), np.zeros((0, self.size * gradient)))
        return Evaluation(*map(np.concatenate, zip(*found, strict=True)))

    def _batch(self, points: Floats, gradient: bool, exact: bool) -> Evaluation:
        circuit, rows, counts = self.circuit, self._rows, self._counts
        state = circuit.forward(circuit.started(points))
        logs, rest = state.nodes[rows], self._constant + state.nodes[self._prior]
        rest = np.where((state.nodes[self._margin_rows] >= -_MARGIN).all(axis=0), rest, np.nan)
        errors = ROUNDING * (np.abs(logs) + circuit.largest_log)
        if state.sizes is not None and state.negative is not None:
            errors *= np.exp(np.minimum(state.sizes[rows] - logs, 600))
            errors[state.negative[rows] > 0] += 1
        redone = (rows == 0)[:, None] & np.isfinite(rest)
        if state.sizes is not None:
            redone |= self._too_rough(logs, errors, rest, exact)
        gradients = np.zeros((len(points), self.size * gradient))
        if gradient:
            slopes = np.zeros(state.nodes.shape)
            slopes[rows] = counts[:, None] * ~redone
            slopes[self._prior] = 1
            circuit.backward(state, slopes)
            gradients = slopes[1 : 1 + self.size].T.copy()
        for copy, column in zip(*redone.nonzero(), strict=True):
            at = partial(self._weighing.log_evidence, self._parts[copy], budget=self.budget)
            point = points[column]
            logs[copy, column] = found = at(point)
            errors[copy, column] = ROUNDING * (abs(found) + 1)
            for axis, step in enumerate(_STEP * np.eye(self.size)[: self.size * gradient]):
                change = at(point + step) - at(point - step)
                gradients[column, axis] += counts[copy] * change / (2 * _STEP)
        values = counts @ logs + rest
        # A rate that overflows is hopeless, and no sign that the model is out of range.
        failed = np.flatnonzero(~(values < np.inf))
        values[failed[np.isinf(state.nodes[:, failed]).any(axis=0)]] = -np.inf
        return Evaluation(values, counts @ errors, gradients)

    def _too_rough(self, logs: Floats, errors: Floats, rest: Floats, exact: bool) -> Mask:
        """The parts and points where so much has cancelled that it matters."""
        counts = self._counts
        total, highest = counts @ errors, counts @ (logs + np.log1p(errors)) + rest
        trusted = highest[(total < 1e-3) & np.isfinite(highest) & self._rows.all()]
        self._best = max(self._best, trusted.max(initial=-np.inf))
        behind = 0.0 if exact else np.maximum(self._best - highest, 0)
        allowed = _TOLERANCE * np.exp(np.minimum(behind, 700))
        cancelled = errors > 16 * ROUNDING * (np.abs(logs) + self.circuit.largest_log)
        rough: Mask = (
            (errors * counts.sum() > allowed)
            & cancelled
            & (np.minimum(total, 1) > allowed)
            & np.isfinite(highest)
        )
        return rough

    def out_of_range(self, point: Floats, advice: str) -> InferenceError:
        """For a point whose value is NaN."""
        with np.errstate(all="ignore"):
            nodes = self.circuit.forward(self.circuit.started(point[None])).nodes[:, 0]
            where = self.coordinates.described(point)
        for row, margin in self._margins:
            if not nodes[row] >= -_MARGIN:
                message = f"{margin.rule}, but it is not where {where}. {advice}"
                return InferenceError("out-of-range", message, margin.origin)
        origin = self.model.program.parameters[0].origin
        for part in self._parts[np.isnan(nodes[self._rows])][:1]:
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
