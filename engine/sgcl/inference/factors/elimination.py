"""Sums a network's axes out one by one, and sweeps back for the masses at its sites.

The evidence Z is linear in each factor f, so the mass of the paths through one cell of f is
f(cell) · ∂Z/∂f(cell). The sweep back gives those derivatives by the chain rule: for c = Σ a·b,
∂Z/∂a = Σ b · ∂Z/∂c. Nothing is subtracted or divided in either direction.

Every array has its axes in the order of elimination, so that none is ever transposed.
"""

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from itertools import groupby
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints, greatest
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import IrrationalError, OversizeError
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.factors.network import Factor, Network
from sgcl.inference.factors.terms import Terms
from sgcl.inference.planning.tape import explained

_Scope: TypeAlias = tuple[int, ...]  # axes, each by its turn in the order of elimination
_Shape: TypeAlias = tuple[int, ...]


_COUNTLESS = 10**100  # keeps a cost within the range of floats


class Expense(NamedTuple):
    """Of both sweeps, in floats."""

    seconds: float
    cells: int
    held: int  # the most cells at once


class _Product(NamedTuple):
    """Of one or two earlier arrays. If it `sums`, that is over its first axis."""

    operands: tuple[int, ...]
    shapes: tuple[_Shape, ...]  # in which the operands broadcast
    whole: _Shape
    sums: bool


class _Layout:
    """Where the terms of a statement lie in a dense array."""

    def __init__(self, terms: Terms, variables: Sequence[int]) -> None:
        self.terms = terms
        self.cells: Ints = np.zeros(terms.size, np.int64)
        self.size = 1
        for variable in variables:
            self.size *= len(terms.values[variable])
            self.cells = self.cells * len(terms.values[variable]) + terms.places[variable]

    def weights(self, numbers: Numbers) -> Array:
        return self.terms.weights.of(numbers)[self.terms.weight]

    def dense(self, numbers: Numbers) -> Array:
        def scattered() -> Array:
            most = greatest(np.bincount(self.cells))
            return numbers.scatter(self.weights(numbers), self.cells, self.size, most)

        return numbers.remember(self, scattered)


class Elimination:
    """The arrays are numbered: first the factors, and then the products."""

    def __init__(self, network: Network, order: Sequence[int], budget: Budget) -> None:
        self.network = network
        self._budget = budget
        self._sizes = [network.sizes[axis] for axis in order]
        self._names = [network.names[axis] for axis in order]
        self._products: list[_Product] = []
        self._scopes: list[_Scope] = []
        self._layouts: list[_Layout] = []
        self._watched = [factor.watched for factor in network.factors]  # or made from one that is
        turns = {axis: turn for turn, axis in enumerate(order)}
        layouts: dict[tuple[Terms, _Scope], _Layout] = {}
        for terms, axes, *_ in network.factors:
            ranked = sorted([(turns[axis], n) for n, axis in enumerate(axes) if axis in turns])
            key = terms, tuple([variable for _, variable in ranked])
            if key not in layouts:
                layouts[key] = _Layout(*key)
            self._layouts.append(layouts[key])
            self._scopes.append(tuple([turn for turn, _ in ranked]))
        self._plan()
        self._kept = self._needed_later()
        budget.work(len(self._scopes) * timings.PRODUCT_PLAN)
        self.cost = self._cost()

    def _plan(self) -> None:
        """An array waits in the bucket of its first axis. The last bucket is for single numbers."""
        last = len(self._sizes)
        buckets: list[list[int]] = [[] for _ in range(last + 1)]
        for array, scope in enumerate(self._scopes):
            buckets[scope[0] if scope else last].append(array)
        for turn, bucket in enumerate(buckets):
            waiting = [(self._cells(array), array) for array in bucket]
            heapify(waiting)
            while len(waiting) > 2:
                made = self._multiply((heappop(waiting)[1], heappop(waiting)[1]), sums=False)
                heappush(waiting, (self._cells(made), made))
            if turn < last or len(waiting) > 1:
                made = self._multiply(tuple([array for _, array in waiting]), sums=turn < last)
                if turn < last:
                    buckets[next(iter(self._scopes[made]), last)].append(made)

    def _cells(self, array: int) -> int:
        return prod([self._sizes[turn] for turn in self._scopes[array]])

    def _multiply(self, operands: tuple[int, ...], sums: bool) -> int:
        scopes = [self._scopes[operand] for operand in operands]
        joint = sorted({*scopes[0], *scopes[-1]})
        # Neighbouring axes that the same operands have are one axis to numpy, which is far quicker.
        whole, first, second = [self._sizes[joint[0]] if joint else 1], [], []
        for (in_first, in_second), turns in groupby(
            joint[1:], lambda turn: (turn in scopes[0], turn in scopes[-1])
        ):
            whole.append(prod([self._sizes[turn] for turn in turns]))
            first.append(whole[-1] if in_first else 1)
            second.append(whole[-1] if in_second else 1)
        shapes = ((whole[0], *first), (whole[0], *second))[: len(operands)]
        self._products.append(_Product(operands, shapes, tuple(whole), sums))
        self._scopes.append(tuple(joint[sums:]))
        self._watched.append(self._watched[operands[0]] or self._watched[operands[-1]])
        return len(self._scopes) - 1

    def _needed_later(self) -> set[int]:
        """The derivative by one operand needs the other."""
        pairs = [product.operands for product in self._products if len(product.operands) == 2]
        return {pair[n] for pair in pairs for n in (0, 1) if self._watched[pair[1 - n]]}

    def _cost(self) -> Expense:
        operations, cells = 2 * len(set(self._layouts)) + 4 * sum(self._watched), 0
        held = peak = sum(layout.size for layout in set(self._layouts))
        first = len(self._layouts)
        for array, (operands, _, whole, _) in enumerate(self._products, first):
            sweeps, size = 1 + sum([self._watched[n] for n in operands]), prod(whole)
            operations, cells = operations + sweeps, cells + sweeps * size
            held += self._cells(array)
            peak = max(peak, held + size)
            held -= sum([self._cells(n) for n in operands if n >= first and n not in self._kept])
        sizes = [
            prod(each.whole)
            for each in self._products
            if any(map(self._watched.__getitem__, each.operands))
        ]
        peak = max(peak, held + 2 * max(sizes, default=0))
        cells, peak = min(cells, _COUNTLESS), min(peak, _COUNTLESS)
        return Expense(operations * timings.PRODUCT + cells * timings.CELL, cells, peak)

    def charge(self) -> None:
        """Counts the cost, at the statement with the most variables among those of the dearest."""
        budget, factors = self._budget, self.network.factors
        if not factors:
            return
        widest = max(self._scopes, key=len)
        dearest = set(widest)
        shared = [len(dearest.intersection(scope)) for scope in self._scopes[: len(factors)]]
        budget.place = factors[shared.index(max(shared))].place
        names = dict.fromkeys(self._names[turn] for turn in widest)
        written = [name for name in names if not name.startswith("#")]
        budget.charge_factors(self.cost.seconds, self.cost.held, written, len(written) + 1)

    def evidence(self, numbers: Numbers) -> Array:
        if not self._scopes:
            return numbers.integers(np.zeros(1, np.bool_))
        return self._arrays(numbers)[len(self._scopes) - 1].reshape(1)

    def _arrays(self, numbers: Numbers) -> dict[int, Array]:
        return numbers.remember(self, lambda: self._sweep_forward(numbers))

    def _sweep_forward(self, numbers: Numbers) -> dict[int, Array]:
        factors = self.network.factors
        arrays = {n: self._dense(numbers, n, factor) for n, factor in enumerate(factors)}
        for array, (operands, shapes, _, sums) in enumerate(self._products, len(factors)):
            self._budget.check_time()
            found = arrays[operands[0]].reshape(*shapes[0])
            if len(operands) == 2:
                found = found * arrays[operands[1]].reshape(*shapes[1])
            arrays[array] = numbers.sum_over(found, (0,)) if sums else found
            for operand in operands:
                if operand not in self._kept:
                    del arrays[operand]
        return arrays

    def _dense(self, numbers: Numbers, number: int, factor: Factor) -> Array:
        self._budget.check_time()
        try:
            return numbers.power(self._layouts[number].dense(numbers), factor.power)
        except (IrrationalError, OversizeError) as error:
            raise explained(error, factor.place) from None

    def masses(self, numbers: Numbers, scale: Array) -> dict[int, Array]:
        """For each factor that is watched, the mass of each of its tallies, times `scale`."""
        arrays, first = self._arrays(numbers), len(self._layouts)
        slopes = {len(self._scopes) - 1: scale}
        for array in range(len(self._scopes) - 1, first - 1, -1):
            if not self._watched[array]:
                continue
            self._budget.check_time()
            operands, shapes, whole, sums = self._products[array - first]
            slope = slopes.pop(array).reshape(1 if sums else whole[0], *whole[1:])
            if len(operands) == 1:
                slopes[operands[0]] = slope[np.zeros(whole[0], np.int64)]
                continue
            for own, other in ((0, 1), (1, 0)):
                if self._watched[operands[own]]:
                    found = slope * arrays[operands[other]].reshape(*shapes[other])
                    lacking = tuple(n for n, size in enumerate(whole) if shapes[own][n] < size)
                    slopes[operands[own]] = numbers.sum_over(found, lacking) if lacking else found
        return {n: self._tallied(numbers, self._layouts[n], slope) for n, slope in slopes.items()}

    def _tallied(self, numbers: Numbers, layout: _Layout, slope: Array) -> Array:
        self._budget.check_time()
        visits = layout.terms.visits
        assert visits is not None
        masses = (layout.weights(numbers) * slope.reshape(-1)[layout.cells])[visits.terms]
        most = greatest(np.bincount(visits.tally))
        return numbers.scatter(masses, visits.tally, visits.size, most)
