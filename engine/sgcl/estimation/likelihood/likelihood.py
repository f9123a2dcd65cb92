"""The log likelihood and its gradient, for many points at once. No count is cut off."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints
from sgcl.core.walk import nodes_in
from sgcl.estimation.circuits.builder import Builder, Node
from sgcl.estimation.circuits.circuit import Circuit, State
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.scalars import FormulaNodes
from sgcl.estimation.likelihood.compiling import Compiled
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.terms import ROUNDING, Evaluation, ExactTerm, Term
from sgcl.estimation.likelihood.weights import IMPOSSIBLE, NEVER
from sgcl.formulas import Formula, parameters_of
from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError, Notice, Options

__all__ = ["ROUNDING", "ByPart", "Evaluation", "Likelihood", "formula_nodes"]

_TOLERANCE = 3e-8  # in the log; with more cancellation than that, balls take over
_MARGIN = 1e-12  # a number that is so little out of range is on its edge
_TYPICAL = 0.3137  # a coordinate at which no two parameters or constants are likely to coincide
_NEAR_ZERO = 1e-12  # times that, no covariate is large enough to make a rate overflow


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
        self.options, self.budget = options, budget
        self.size = len(self.coordinates.names)
        self.evaluations = 0
        axes = np.arange(self.size)
        self.typical = _TYPICAL * np.sqrt(1 + axes % 16 + axes // 16 / (self.size // 16 + 1))
        with np.errstate(all="ignore"):
            self._compiled = compiled = Compiled(model, self.typical, options, budget)
            nodes = compiled.nodes
            self.prior_row = nodes.value(self.coordinates.log_prior()).row if with_prior else 0
            self.circuit = Circuit(nodes.builder, budget.check_time)
        self.constant, self._terms = compiled.constant, compiled.terms
        self.rows = np.array([each.row for each in compiled.summands], np.int64)
        self.counts = np.array([each.times for each in compiled.summands], np.int64)
        self.margin_rows = np.concatenate([axes[:0], *(m.rows for m, _ in compiled.margins)])
        self._margin_parts = np.concatenate([axes[:0], *(own for _, own in compiled.margins)])
        self.is_plain = not (self._terms or self.circuit.signed)
        routes = [getattr(term, "route", "exact") for term in self._terms.values()]
        self.route = "window" if "window" in routes else "exact"
        self._require_possible()

    def _require_possible(self) -> None:
        """A weight of 0 shows only in the circuit's values. An overflow must not pass for one."""
        points = np.array([_NEAR_ZERO * self.typical, self.typical])
        with np.errstate(all="ignore"):
            nodes = self.circuit.forward(self.circuit.started(points)).nodes
        zeros = nodes[self.rows] / NEVER  # how many such weights there are in each product
        impossible = np.flatnonzero(((zeros > 0.5) & (zeros < 2**53)).all(axis=1)).tolist()
        if impossible:
            first = min(impossible, key=lambda number: self._compiled.summands[number].parts)
            self.model.examine(self.part(first), points[0], self.options)

    def part(self, number: int) -> core.Block:
        """The statements of a part, in the declared parameters."""
        return self._compiled.parts.block(self._compiled.summands[number].parts)

    @cached_property
    def reads(self) -> Any:
        """A sparse matrix in CSR form, by part and coordinate: True where the part reads it."""
        from scipy.sparse import csr_array  # slow to load

        placed, axes = self.coordinates.placed, self.model.axes
        own = {
            each.name: [axes[name] for name in parameters_of(placed(each.formula))]
            for each in self.model.program.parameters
        }
        parts, read = [self.rows[:0]], [self.rows[:0]]
        for summands, names in self._compiled.parameters_read():
            columns = np.array([axis for name in names for axis in own[name]], np.int64)
            summands = np.unique(summands[summands >= 0])
            parts.append(summands.repeat(len(columns)))
            read.append(np.tile(columns, len(summands)))
        places = np.concatenate(parts), np.concatenate(read)
        return csr_array((np.ones(len(places[0]), np.bool_), places), (len(self.rows), self.size))

    def seconds(self, points: float) -> float:
        """What so many values cost, by a model of the machine. Gradients cost three times that."""
        return self.circuit.seconds(points) + sum(t.seconds(points) for t in self._terms.values())

    def examine(self, point: Floats) -> list[Notice]:
        """Has the ordinary engine look at what a circuit cannot: loops that may go on."""
        found = [
            notice
            for part in self._compiled.looping
            for notice in self.model.examine(
                self._compiled.parts.block([part]), point, self.options
            )
        ]
        for term in self._terms.values():
            found += term.examine(point) if hasattr(term, "examine") else ()
        notices: dict[tuple[str, int], Notice] = {}
        for each in found:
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

        state, logs, errors, rest, redone = self._sweep(points, gradient, allowed, best)
        values = counts @ logs + rest
        if not (values < np.inf).all():
            # A rate that overflows is hopeless, and no sign that the model is out of range.
            failed = np.flatnonzero(~(values < np.inf))
            values[failed[np.isinf(state.nodes[:, failed]).any(axis=0)]] = -np.inf
        gradients = np.zeros((len(points), 0))
        if gradient:
            gradients = self._pulled_back(state, redone, counts[:, None].astype(np.float64), 1.0)
        lost = self._compiled.nodes.differences.errors(state.nodes, lambda: self._slopes(state))
        return Evaluation(values, counts @ errors + lost, gradients)

    def _slopes(self, state: State) -> Floats:
        """Of the log likelihood, by every node."""
        slopes = np.zeros(state.nodes.shape)
        slopes[self.rows] = self.counts[:, None]
        self.circuit.backward(state, slopes)
        return slopes

    def _sweep(
        self,
        points: Floats,
        gradient: bool,
        allowed: Callable[[Floats, Floats, Floats], Any],
        best: float = -np.inf,
    ) -> tuple[State, Floats, Floats, Floats, list[_Redone]]:
        """The logs and errors by part, and the rest. From those, `allowed` gives a part's error."""
        circuit, rows = self.circuit, self.rows
        self.evaluations += len(points)
        state = circuit.forward(circuit.started(points))
        logs, rest = state.nodes[rows], self.constant + state.nodes[self.prior_row]
        logs[logs < IMPOSSIBLE] = -np.inf
        errors = plain = ROUNDING * (np.abs(logs) + circuit.largest_log)
        if len(self.margin_rows):
            margin, column = (~(state.nodes[self.margin_rows] >= -_MARGIN)).nonzero()
            logs[self._margin_parts[margin], column] = np.nan
        redone: list[_Redone] = []

        def redo(part: int, term: Term, columns: Ints) -> None:
            # What the term must reach for the point to be the best; those yet to come count as 0.
            others = self.counts @ logs[:, columns] - self.counts[part] * logs[part, columns]
            found = term.evaluate(points[columns], gradient, best - rest[columns] - others)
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
                exact = ExactTerm(self.model, self.part(part), self.budget)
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
        for margin, _ in self._compiled.margins:
            for execution in np.sort(margin.executions[~(nodes[margin.rows] >= -_MARGIN)])[:1]:
                message = f"{margin.rule}, but it is not where {where}. {advice}"
                block = self.model.executions.block(execution[None])
                return InferenceError("out-of-range", message, block.origins[0])
        origin = self.model.program.parameters[0].origin
        for number in np.flatnonzero(np.isnan(nodes[self.rows]))[:1].tolist():
            origin = next(_with_parameters(self.part(number)), origin)
        message = f"A rate or a chance is out of range, or has no value, where {where}. {advice}"
        return InferenceError("out-of-range", message, origin)


def _with_parameters(block: core.Block) -> Iterator[core.Origin]:
    for number, statement in enumerate(block.statements):
        if any(isinstance(node, Formula) and node.parameters for node in nodes_in(statement)):
            yield block.origins[number]
