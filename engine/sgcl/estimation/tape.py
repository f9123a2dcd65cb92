"""Many formulas at many points, with their slopes by the chain rule, run backwards.

Operations of one kind and depth are one call to numpy, so a sum of thousands of like terms costs
about as many calls as one of them.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats, rule
from sgcl.formulas import Formula, Real, parts


class Bins:
    """Adds up the rows of an array that have the same number."""

    def __init__(self, numbers: Ints) -> None:
        self._order = np.argsort(numbers, kind="stable")
        ordered = numbers[self._order]
        self._starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        self._targets = ordered[self._starts]

    def add(self, rows: Floats, totals: Floats) -> Floats:
        if len(self._targets):
            totals[self._targets] += np.add.reduceat(rows[self._order], self._starts)
        return totals


class _Sums:
    def __init__(self, formulas: list[Formula], rows: Ints, operands: list[list[int]]) -> None:
        self.rows, self._sources = rows, np.array([row for each in operands for row in each])
        lengths = np.array([len(each) for each in operands])
        self._starts, self._owners = np.cumsum(lengths) - lengths, np.repeat(rows, lengths)
        self._constants = np.array([[_float(each.numbers[0])] for each in formulas])
        self._shares = np.array([[_float(n)] for each in formulas for n in each.numbers[1:]])
        self._bins = Bins(self._sources)

    def values(self, nodes: Floats) -> Any:
        return self._constants + np.add.reduceat(self._shares * nodes[self._sources], self._starts)

    def sizes(self, nodes: Floats) -> Any:
        terms = np.abs(self._shares * nodes[self._sources])
        return np.abs(self._constants) + np.add.reduceat(terms, self._starts)

    def backward(self, _: Floats, slopes: Floats) -> None:
        self._bins.add(self._shares * slopes[self._owners], slopes)


class _Calls:
    def __init__(self, formulas: list[Formula], rows: Ints, operands: list[list[int]]) -> None:
        operation: Any = formulas[0].operation
        self.rows, self._sources, self._rule = rows, np.array(operands).T, rule(operation)
        self._bins = [Bins(each) for each in self._sources]

    def values(self, nodes: Floats) -> Any:
        return self._rule.value(*nodes[self._sources])

    def sizes(self, nodes: Floats) -> Any:
        return np.abs(nodes[self.rows])

    def backward(self, nodes: Floats, slopes: Floats) -> None:
        own = slopes[self.rows]
        local = self._rule.slopes(nodes[self.rows], *nodes[self._sources])
        for bins, slope in zip(self._bins, local, strict=True):
            bins.add(np.where(own == 0, 0.0, own * slope), slopes)


def _float(number: Fraction) -> float:
    try:
        return number.numerator / number.denominator
    except OverflowError:
        return np.inf if number > 0 else -np.inf


class Tape:
    """Points are by point and name. The nodes, which `forward` gives, are by node and point."""

    def __init__(self, outputs: Sequence[Real], names: Sequence[str]) -> None:
        self._inputs, columns = len(names), {name: n for n, name in enumerate(names)}
        rows: dict[Real, int] = {}
        first, depths = [0.0] * len(names), [0] * len(names)
        groups: dict[tuple[int, str], list[tuple[Formula, list[int]]]] = {}

        def row_of(value: Real) -> int:
            if (row := rows.get(value)) is None:
                row = rows[value] = len(first)
                first.append(0.0 if isinstance(value, Formula) else _float(value))
                depths.append(0)
            return row

        for formula in parts(outputs):
            if formula.name:
                rows[formula] = columns[formula.name]
                continue
            operands = list(map(row_of, formula.operands))
            depth = 1 + max(depths[each] for each in operands)
            depths[row_of(formula)] = depth
            groups.setdefault((depth, formula.operation), []).append((formula, operands))
        self._outputs = np.array(list(map(row_of, outputs)), np.int64)
        self._first, self._seeds = np.array(first), Bins(self._outputs)
        self._layers = [
            (_Sums if operation == "sum" else _Calls)(
                [formula for formula, _ in members],
                np.array([rows[formula] for formula, _ in members]),
                [operands for _, operands in members],
            )
            for (_, operation), members in sorted(groups.items())
        ]

    def __len__(self) -> int:
        return len(self._first)

    def forward(self, points: Floats) -> Floats:
        nodes = np.repeat(self._first[:, None], len(points), axis=1)
        nodes[: self._inputs] = points.T
        for layer in self._layers:
            nodes[layer.rows] = layer.values(nodes)
        return nodes

    def outputs(self, nodes: Floats) -> Floats:
        """By point and output."""
        return nodes[self._outputs].T

    def values(self, points: Floats) -> Floats:
        return self.outputs(self.forward(points))

    def _backward(self, nodes: Floats, weights: Floats) -> Floats:
        slopes = self._seeds.add(weights.T, np.zeros((len(nodes), len(weights))))
        for layer in reversed(self._layers):
            layer.backward(nodes, slopes)
        return slopes

    def pullback(self, nodes: Floats, weights: Floats) -> Floats:
        """The gradient of a weighted sum of the outputs. Weights are by point and output."""
        return self._backward(nodes, weights)[: self._inputs].T

    def jacobian(self, point: Floats) -> tuple[Floats, Floats]:
        """At one point: the outputs, and their slopes by output and name."""
        nodes = self.forward(point[None])
        return self.outputs(nodes)[0], self.pullback(nodes, np.eye(len(self._outputs)))

    def with_sizes(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the outputs' sum: the values, the gradients, and the error in each value if every
        operation is off by a share of 1.
        """
        nodes = self.forward(points)
        slopes = self._backward(nodes, np.ones((len(points), len(self._outputs))))
        sizes = np.abs(nodes * slopes)[: self._inputs].sum(axis=0)
        for layer in self._layers:
            sizes += np.nansum(np.abs(slopes[layer.rows]) * layer.sizes(nodes), axis=0)
        return self.outputs(nodes).sum(axis=1), slopes[: self._inputs].T, sizes
