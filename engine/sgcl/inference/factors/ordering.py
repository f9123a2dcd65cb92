"""Chooses the order in which axes are summed out.

Summing one out leaves a factor on all its neighbours, and costs the product of their sizes. The
best order is NP-hard to find, so greedy ones are tried for as long as a better one could repay it.
"""

from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from math import inf, prod
from random import Random
from typing import NamedTuple, TypeAlias

from sgcl.inference.cost import timings

_Graph: TypeAlias = dict[int, set[int]]

_MOST_NEIGHBOURS = 40  # 2^40 cells are out of reach, so that such an axis needs no close look
_SEARCH_SHARE = 0.3  # of the time that the best order so far would take
_MOST_TRIES = 40


class Order(NamedTuple):
    axes: list[int]
    cells: float  # in all the products


def elimination_order(
    scopes: Iterable[Sequence[int]], sizes: Sequence[int], spend: Callable[[float], None]
) -> Order:
    graph: _Graph = {}
    for scope in scopes:
        for axis in scope:
            graph.setdefault(axis, set()).update(scope)
    for axis, neighbours in graph.items():
        neighbours.remove(axis)
    searched = 0.0

    def search(seconds: float) -> None:
        nonlocal searched
        searched += seconds
        spend(seconds)

    best = _Greedy(graph, sizes, search).order(_by_fill, inf)
    random = Random(0)  # a model has the same plan every time
    for attempt in range(_MOST_TRIES):
        if searched > _SEARCH_SHARE * best.cells * timings.CELL:
            break
        if attempt == 0:  # models of grids and of time are mostly written in a good order
            score: _Score = _as_written
        elif attempt == 1:
            score = _by_cells
        else:
            score = _shaken(_by_fill if attempt % 3 else _by_cells, random)
        found = _Greedy(graph, sizes, search).order(score, best.cells)
        best = min(best, found, key=lambda order: order.cells)
    return best


class _Greedy:
    def __init__(self, graph: _Graph, sizes: Sequence[int], spend: Callable[[float], None]) -> None:
        self._graph = {axis: set(neighbours) for axis, neighbours in graph.items()}
        self._sizes = sizes
        self._spend = spend
        self._work = 0

    def cells(self, axis: int) -> float:
        neighbours, sizes = self._graph[axis], self._sizes
        if len(neighbours) > _MOST_NEIGHBOURS:
            return 2.0 ** min(len(neighbours), 500) * timings.BEYOND_REACH
        return sizes[axis] * prod([float(sizes[other]) for other in neighbours])

    def fill(self, axis: int) -> float:
        """The pairs of neighbours that summing it out would join, each weighed by its cells."""
        graph, sizes = self._graph, self._sizes
        neighbours = graph[axis]
        if len(neighbours) > _MOST_NEIGHBOURS:
            return inf
        self._work += len(neighbours)
        size = sizes.__getitem__
        return sum(
            [size(n) * (sum(map(size, neighbours - graph[n])) - size(n)) for n in neighbours]
        )

    def order(self, score: "_Score", ceiling: float) -> Order:
        """Gives up once its cells pass the ceiling."""
        graph = self._graph
        scores = {axis: score(self, axis) for axis in graph}
        heap = [(found, axis) for axis, found in scores.items()]
        heapify(heap)
        axes, cells = [], 0.0
        while graph:
            found, axis = heappop(heap)
            if axis not in graph or scores[axis] != found:
                continue
            axes.append(axis)
            if (cells := cells + self.cells(axis)) > ceiling:
                return Order(axes, inf)
            if len(graph[axis]) > _MOST_NEIGHBOURS:  # the rest is out of reach in any order
                return Order([*axes, *(other for other in graph if other != axis)], cells)
            for other in sorted(self._remove(axis)):
                scores[other] = score(self, other)
                heappush(heap, (scores[other], other))
                self._work += 2
            self._spend(self._work * timings.NEIGHBOUR)
            self._work = 0
        return Order(axes, cells)

    def _remove(self, axis: int) -> set[int]:
        """Joins its neighbours, and gives the axes whose scores that changes."""
        graph = self._graph
        neighbours = graph.pop(axis)
        changed = set(neighbours)
        for other in neighbours:
            graph[other].remove(axis)
        for other in neighbours:
            for new in neighbours - graph[other]:
                if new > other:
                    changed |= graph[other] & graph[new]
                    graph[other].add(new)
                    graph[new].add(other)
        return changed


_Score: TypeAlias = Callable[[_Greedy, int], tuple[float, float]]


def _by_fill(greedy: _Greedy, axis: int) -> tuple[float, float]:
    return greedy.fill(axis), greedy.cells(axis)


def _by_cells(greedy: _Greedy, axis: int) -> tuple[float, float]:
    return greedy.cells(axis), 0


def _as_written(greedy: _Greedy, axis: int) -> tuple[float, float]:
    return greedy.fill(axis) > 0, axis


def _shaken(score: _Score, random: Random) -> _Score:
    def shaken(greedy: _Greedy, axis: int) -> tuple[float, float]:
        first, second = score(greedy, axis)
        return first * random.uniform(1, 2), second

    return shaken
