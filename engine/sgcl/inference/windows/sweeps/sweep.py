"""One pass forwards over given windows, for the evidence, and one backwards, for the posteriors."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.inference.windows.networks.frames import Floats, Frame, Inputs
from sgcl.inference.windows.networks.network import COPIES, Factor, Network, symbol
from sgcl.inference.windows.networks.weights import Pull
from sgcl.inference.windows.sweeps import logs, ordering
from sgcl.inference.windows.sweeps.logs import DEAD
from sgcl.inference.windows.sweeps.ordering import Axes
from sgcl.inference.windows.sweeps.products import Back, Passage, Product, Sum

_CELLS_PER_LOG = 12  # to work out a factor's cell takes as long as so many passes over it
_STEEPEST = 1e100  # a cell that has underflowed is far from mattering if no slope is above this
_HIGHEST_LOG = 1e-3  # a probability cannot be above 1, but for rounding


class Windows(NamedTuple):
    """By row and axis. The values are `low`, `low + stride` and so on, up to `high`."""

    low: Floats
    high: Floats
    stride: Floats

    @property
    def sizes(self) -> Floats:
        return np.floor((self.high - self.low) / self.stride) + 1

    def chosen(self, rows: Any) -> "Windows":
        return Windows(*(each[rows] for each in self))


class Plan:
    """A network with its order, and what that costs for windows of given sizes."""

    def __init__(self, network: Network, sizes: Sequence[float]) -> None:
        self.network, self.order = network, ordering.best_order(network, sizes)
        self.symbols = [symbol(number) for number in range(len(network.axes))]
        # A sum's values count for as many as its stride is a multiple of that of its terms.
        self.terms = [COPIES if a.formula is None else a.parents[0] for a in network.axes]
        self.places = {factor: number for number, factor in enumerate(network.factors)}
        self.steps: list[Product | Passage | Sum] = []
        axes = self.order.axes
        costs = [(each.axes, _CELLS_PER_LOG if each.weight else 1, 3.0) for each in network.factors]
        spent: list[tuple[Sequence[int], float, float]] = list(costs)
        for left, right, result in self.order.steps:
            spent.append((result, 3, 1))
            if right is None:
                self.steps.append(Sum(axes[left], result))
            elif right in self.order.links:
                self.steps.append(Passage(axes[left], axes[right], result))
                rest = [each for each in axes[left] if each not in axes[right]]
                spent.append(([*axes[right][:-1], *rest], ordering.CELLS_PER_TERM, 2))
            else:
                self.steps.append(Product(axes[left], axes[right], result))
                spent.append(([*{*axes[left], *axes[right]}], 1 / ordering.TERMS_PER_CELL, 0))
        widest = max([1, *(len(each[0]) for each in spent)])
        padded = [[*each[0], *[-1] * (widest - len(each[0]))] for each in spent]
        self._spans = np.array(padded, np.intp).reshape(-1, widest)
        self._prices = np.array([each[1:] for each in spent], np.float64).reshape(-1, 2)

    def _cells(self, sizes: Floats) -> Floats:
        padded = np.column_stack([sizes, np.ones(len(sizes))])
        cells: Floats = padded[:, self._spans].prod(axis=2)
        return np.minimum(cells, 1e200)

    def cost(self, sizes: Floats) -> Floats:
        """For each row, the passes over a cell that a sweep makes, and the cells that it holds."""
        return self._cells(sizes) @ self._prices

    def dearest(self, sizes: Floats) -> list[int]:
        """The axes of the step that costs most."""
        span = self._spans[(self._cells(sizes[None])[0] * self._prices[:, 0]).argmax()]
        return sorted(each for each in span.tolist() if each > COPIES)


class Table(NamedTuple):
    frame: Frame
    logs: Floats  # by row, and then by the factor's axes
    invalid: Mask | None  # the cells where a number is out of range, which count as 1
    pull: Pull | None


class Sweep:
    """Every row has as many values on an axis as the row with the most."""

    def __init__(
        self, plan: Plan, windows: Windows, inputs: Inputs, in_logs: bool, look: Callable[[], None]
    ) -> None:
        self.plan, self.inputs, self.in_logs, self._look = plan, inputs, in_logs, look
        self.sizes: list[int] = windows.sizes.max(axis=0).astype(np.int64).tolist()
        low, _, stride = windows
        self.windows = Windows(low, low + stride * (np.array(self.sizes) - 1), stride)
        self.rows = rows = len(low)
        self.values = [
            low[:, n, None] + stride[:, n, None] * np.arange(size)
            for n, size in enumerate(self.sizes)
        ]
        self.tables = [self._table(factor) for factor in plan.network.factors]
        self._nodes: list[Any] = []
        self._scales: list[Any] = []  # the log of what each node has been divided by
        self._backs: list[tuple[Back, Any]] = []
        for table, factor in zip(self.tables, plan.network.factors, strict=True):
            self._add_leaf(table.logs, factor.axes)
        self._add_leaf(np.zeros(rows), ())
        self._nodes += map(self._places, plan.order.links.values())
        self._scales += [0.0] * len(plan.order.links)
        self._forwards()
        by_copy = self._log_totals() + np.log(stride / stride[:, plan.terms]).sum(
            axis=1, keepdims=True
        )
        self.log_evidence = (by_copy * np.array(plan.network.copies)).sum(axis=1)
        self.posteriors: list[Floats] = []
        self.underflowed = ~(self.log_evidence > -np.inf) & (not in_logs)

    def frame(self, axes: Axes) -> Frame:
        own = [each for each in axes if each != COPIES]
        found = {}
        for place, axis in enumerate(own):
            shape = [self.rows, 1, *[1] * len(own)]
            shape[2 + place] = -1
            found[self.plan.symbols[axis]] = self.values[axis].reshape(shape)
        return Frame(self.inputs, found)

    def spread(self, found: Any, axes: Axes) -> Any:
        """An array of a frame, with one dimension for the row and one for each axis."""
        sizes = [self.sizes[axis] for axis in axes]
        shape = (self.rows, *sizes) if axes[:1] == (COPIES,) else (self.rows, 1, *sizes)
        found = found if np.shape(found) == shape else np.broadcast_to(found, shape)
        return found if axes[:1] == (COPIES,) else found[:, 0]

    def _table(self, factor: Factor) -> Table:
        self._look()
        frame, axes = self.frame(factor.axes), factor.axes
        if factor.weight is None:
            return Table(frame, self.spread(0.0, axes), None, None)
        found, pull = factor.weight.logs(frame)
        if factor.forbid is not None:
            return Table(frame, self.spread(0.0, axes), self.spread(~(found < DEAD), axes), None)
        if found.max() <= _HIGHEST_LOG:
            return Table(frame, self.spread(found, axes), None, pull)
        invalid = np.isnan(found) | (found > -DEAD)
        found = np.where(invalid, 0.0, found)
        return Table(frame, self.spread(found, axes), self.spread(invalid, axes), pull)

    def _places(self, number: int) -> Ints:
        """Where the value of a link lies in its window, for all values of what decides it."""
        axis, (low, _, stride) = self.plan.network.axes[number], self.windows
        parents = ordering.link_axes(self.plan.network, number)[:-1]
        frame, shape = self.frame(parents), (-1, *[1] * (len(parents) + 1))
        assert axis.formula is not None
        places = frame.of(axis.formula) - low[:, number].reshape(shape)
        if stride[:, number].max() > 1:
            places = places / stride[:, number].reshape(shape)
            places = np.where(places == np.floor(places), places, -1)
        if axis.gate is not None:
            places = np.where(
                frame.of(self.plan.symbols[axis.gate.axis]) == axis.gate.arm, places, 0
            )
        places = np.where((places >= 0) & (places < self.sizes[number]), places, -1)
        return self.spread(places.astype(np.int64), parents)  # type: ignore[no-any-return]

    def _top(self, cells: Floats, axes: Axes) -> Floats:
        """The largest cell of each row and copy."""
        along = tuple([n for n, axis in enumerate(axes, 1) if axis != COPIES])
        top: Floats = cells.max(axis=along, keepdims=True)
        return top

    def _add_leaf(self, found: Floats, axes: Axes) -> None:
        if self.in_logs:
            self._nodes.append(found)
            self._scales.append(0.0)
            return
        top = np.maximum(self._top(found, axes), DEAD)
        cells = found - top
        self._nodes.append(np.exp(cells, out=cells))
        self._scales.append(top.reshape(self.rows, -1))

    def _forwards(self) -> None:
        nodes, scales, sizes, in_logs = self._nodes, self._scales, self.sizes, self.in_logs
        for step, (left, right, axes) in zip(self.plan.steps, self.plan.order.steps, strict=True):
            self._look()
            first, second = nodes[left], nodes[right or 0]
            if isinstance(step, Sum):
                found, back = logs.summed(step, first) if in_logs else step.run(first)
            elif not in_logs:
                found, back = step.run(first, second, sizes)
            elif isinstance(step, Product):
                found, back = logs.multiplied(step, first, second, sizes)
            else:
                found, back = logs.passed(step, first, second, sizes)
            scale, shrink = scales[left] + (0.0 if right is None else scales[right]), None
            if not in_logs:
                top = np.maximum(self._top(found, axes), 1 / _STEEPEST**2)
                found *= (shrink := 1 / top)
                scale = scale + np.log(top).reshape(self.rows, -1)
            nodes.append(found)
            scales.append(scale)
            self._backs.append((back, shrink))

    def _log_totals(self) -> Floats:
        """By row and copy, without the strides."""
        found = self._nodes[-1].reshape(self.rows, -1)
        if self.in_logs:
            return np.where(found > DEAD, found, -np.inf)
        return np.log(found) + self._scales[-1]  # type: ignore[no-any-return]

    def backwards(self) -> None:
        """Sets the `posteriors` of the factors. Each sums to the number of copies."""
        order, nodes, copies = self.plan.order, self._nodes, self.plan.network.copies
        counts = np.array(copies if order.axes[-1] else sum(copies), np.float64)
        alive = nodes[-1] > (DEAD if self.in_logs else 0)
        slopes = {len(nodes) - 1: np.where(alive, counts / (1 if self.in_logs else nodes[-1]), 0)}
        steepest = np.zeros(self.rows)
        for node in range(len(nodes) - 1, order.first_result - 1, -1):
            self._look()
            (back, shrink), slope = self._backs.pop(), slopes.pop(node)
            if shrink is not None:
                slope = slope * shrink
                steepest = np.maximum(steepest, slope.reshape(self.rows, -1).max(axis=1))
            step = order.steps[node - order.first_result]
            for operand, found in zip(step[:2], back(slope), strict=False):
                assert operand is not None
                slopes[operand] = found
            nodes[node] = None
        self.underflowed |= ~(steepest < _STEEPEST)
        self.posteriors = [
            slopes[n] if self.in_logs else slopes[n] * nodes[n] for n in range(len(self.tables))
        ]

    def pull(self) -> tuple[dict[str, Floats], Floats]:
        """The slopes of the log evidence by the inputs, and the error that these bring."""
        factors = self.plan.network.factors
        for factor, table, shares in zip(factors, self.tables, self.posteriors, strict=True):
            if table.pull is not None:
                valid = shares if table.invalid is None else np.where(table.invalid, 0, shares)
                table.pull(valid if factor.axes[:1] == (COPIES,) else valid[:, None])
                table.frame.pull()
        return self.inputs.gradients()
