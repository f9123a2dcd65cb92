"""Chooses the order in which the axes of a network are summed out.

A *node* is a factor, a *link* (which ties an axis to the formula that gives it), or the result of
a step. No order is best for all networks, so a few greedy ones are tried.
"""

from collections.abc import Callable, Collection, Sequence
from heapq import heapify, heappop, heappush
from itertools import combinations
from math import prod
from typing import NamedTuple, TypeAlias

from sgcl.inference.windows.networks.network import COPIES, Network

Axes: TypeAlias = tuple[int, ...]

# In units of one pass over a cell.
TERMS_PER_CELL = 30  # a product of matrices does so many in that time
CELLS_PER_TERM = 4  # of a link, which is gathered and scattered
_GOOD_ENOUGH = 30_000  # for each axis; a step's overhead is about as much


class Step(NamedTuple):
    """The product of two nodes, summed over the axes that the result lacks."""

    left: int
    right: int | None  # a link is always the right one; None stands for 1
    axes: Axes  # of the result, in the order of its array


class Order(NamedTuple):
    axes: list[Axes]  # of each node: the factors, then 1, then the links, then the results
    links: dict[int, int]  # the axis that each link gives
    steps: list[Step]  # the last gives the evidence of each copy

    @property
    def first_result(self) -> int:
        return len(self.axes) - len(self.steps)


def link_axes(network: Network, number: int) -> Axes:
    """What decides the axis, and then the axis."""
    axis = network.axes[number]
    return (*sorted({*axis.parents, *([axis.gate.axis] if axis.gate else ())}), number)


class _Pool:
    """The nodes that are yet to be multiplied."""

    def __init__(self, order: Order, one: int, sizes: Sequence[float], nodes: Collection[int]):
        self.order, self._one, self._sizes = order, one, sizes
        self.nodes = set(nodes)
        self.cost = 0.0
        self.users: dict[int, set[int]] = {}
        for node in nodes:
            for axis in order.axes[node]:
                self.users.setdefault(axis, set()).add(node)
        self.users.setdefault(COPIES, set()).add(-1)  # which keeps it

    def size(self, axes: Collection[int]) -> float:
        return prod([self._sizes[axis] for axis in axes])

    def left_by(self, axis: int) -> tuple[float, float]:
        """The size of what summing it out leaves, and of what that replaces."""
        bucket, axes = self.users[axis], self.order.axes
        joined = {each for node in bucket for each in axes[node]}
        replaced = sum(self.size(axes[node]) for node in bucket if node not in self.order.links)
        return self.size([each for each in joined if not self.users[each] <= bucket]), replaced

    def _planned(self, left: int, right: int) -> tuple[float, Step]:
        links, axes = self.order.links, self.order.axes
        if left in links:
            left, right = right, left
        first, second, pair = axes[left], axes[right], {left, right}
        own = [each for each in first if each not in second]
        if right in links:
            kept = [each for each in second if not self.users[each] <= pair]
            terms = self.size(second[:-1]) * self.size(own) * CELLS_PER_TERM
            terms *= self.size(first) if left in links else 1
            return terms + self.size((*kept, *own)), Step(left, right, (*kept, *own))
        shared = [each for each in first if each in second and not self.users[each] <= pair]
        result = (*shared, *own, *[each for each in second if each not in first])
        cells = self.size(first) + self.size(second) + 2 * self.size(result)
        return cells + self.size({*first, *second}) / TERMS_PER_CELL, Step(left, right, result)

    def _take(self, cost: float, step: Step) -> int:
        axes, node = self.order.axes, len(self.order.axes)
        for used in step[:2]:
            self.nodes.discard(used)
            for axis in () if used is None else axes[used]:
                self.users[axis].discard(used)
        axes.append(step.axes)
        self.order.steps.append(step)
        self.nodes.add(node)
        for axis in step.axes:
            self.users[axis].add(node)
        self.cost += cost
        return node

    def _multiplied(self, bucket: Collection[int]) -> int:
        axes, links = self.order.axes, self.order.links
        alike: dict[frozenset[int] | int, int] = {}
        for node in sorted(bucket):
            key = node if node in links else frozenset(axes[node])
            alike[key] = self._take(*self._planned(alike[key], node)) if key in alike else node
        nodes = list(alike.values())
        while len(nodes) > 1 or nodes[0] in links:
            pairs = [*combinations(nodes, 2)] or [(self._one, nodes[0])]
            cost, step = min([self._planned(*pair) for pair in pairs])
            if step.left in links:  # of two links, one is written out first
                cost, step = self._planned(self._one, step.left)
            nodes = [each for each in nodes if each not in step[:2]] + [self._take(cost, step)]
        return nodes[0]

    def sum_out(self, axis: int) -> int:
        node = self._multiplied(self.users[axis])
        if axis in (axes := self.order.axes[node]):
            kept = tuple([each for each in axes if len(self.users[each]) > 1])
            return self._take(self.size(axes), Step(node, None, kept))
        return node

    def greedily(self, score: Callable[[float, float], float]) -> None:
        scores = {n: score(*self.left_by(n)) for n, nodes in self.users.items() if n and nodes}
        waiting = [(each, axis) for axis, each in scores.items()]
        heapify(waiting)
        while waiting:
            found, axis = heappop(waiting)
            if found == scores[axis] and self.users[axis]:
                for other in self.order.axes[self.sum_out(axis)]:
                    if other != COPIES:
                        scores[other] = score(*self.left_by(other))
                        heappush(waiting, (scores[other], other))

    def in_turn(self, arrivals: Sequence[int]) -> None:
        """Sums each axis out once nothing later reads it."""
        axes = self.order.axes
        last = {axis: node for node in arrivals for axis in axes[node] if axis != COPIES}
        for node in arrivals:
            done = [axis for axis in axes[node] if last.get(axis) == node]
            while done := [axis for axis in done if self.users[axis]]:
                self.sum_out(min(done, key=self.left_by))

    def finish(self) -> None:
        node = self._multiplied(self.nodes or [self._one])
        self._take(0, Step(node, None, self.order.axes[node]))


def _by_size(left: float, _: float) -> float:
    return left


def _by_growth(left: float, replaced: float) -> float:
    return left - replaced


def best_order(network: Network, sizes: Sequence[float]) -> Order:
    one, factors = len(network.factors), network.factors
    given = [number for number, axis in enumerate(network.axes) if axis.formula is not None]
    links = dict(enumerate(given, one + 1))
    leaves = [*(each.axes for each in factors), (), *(link_axes(network, n) for n in given)]
    turns = {n: (each.after, 1) for n, each in enumerate(factors)}
    turns |= {node: (axis + 1, 0) for node, axis in links.items()}
    found: list[tuple[float, Order]] = []
    for score in (None, _by_size, _by_growth):
        pool = _Pool(Order(list(leaves), links, []), one, sizes, turns)
        if score is None:
            pool.in_turn(sorted(turns, key=turns.__getitem__))
        pool.greedily(score or _by_size)
        pool.finish()
        found.append((pool.cost, pool.order))
        if pool.cost < _GOOD_ENOUGH * len(sizes) and not links:
            break
    return min(found, key=lambda each: each[0])[1]
