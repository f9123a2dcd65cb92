"""Runs layers forwards for values, and backwards for a gradient."""

from collections.abc import Callable, Iterator, Sequence
from time import thread_time
from typing import NamedTuple

import numpy as np

from sgcl.estimation.circuits.builder import Builder
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.kernel.stretches import compiled
from sgcl.estimation.circuits.layers import Layer

# Points are taken so many at a time that the nodes, and each layer's own arrays, have about so many
# floats: enough to hide numpy's overhead, and few enough to stay in the processor's caches.
_NODE_FLOATS = 4_000_000
_LAYER_FLOATS = 400_000
_TRY_SECONDS, _LONGEST_TRY_SECONDS = 0.01, 0.3
_LAYERS_BETWEEN_CHECKS = 16
_CHECKED_WORK = 1e5


class State(NamedTuple):
    """The nodes at some points. The last two are only there if the circuit subtracts."""

    nodes: Floats
    negative: Floats | None
    sizes: Floats | None  # the nodes with every sign dropped, which shows how much has cancelled


class Circuit:
    def __init__(self, builder: Builder, check_time: Callable[[], None]) -> None:
        self._builder, self._check_time = builder, check_time
        self.layers: list[Layer] = []
        self.extend()

    def extend(self) -> None:
        """Take in what the builder has gained."""
        self.layers += compiled(self._builder.layers())
        self.rows, self.signed = self._builder.rows, self._builder.signed
        widest = max((layer.cells for layer in self.layers), default=1)
        self.batch = max(1, min(_NODE_FLOATS // self.rows, _LAYER_FLOATS // widest))
        # A log is rounded in proportion to its size, which makes this the scale of the error.
        self.largest_log = 4 + max((layer.largest for layer in self.layers), default=0)
        passes = 1 + 2 * self.signed
        self.bytes = 8 * self.batch * (2 * passes * self.rows + 4 * widest)
        self._overhead = passes * sum(layer.overhead for layer in self.layers)
        self._each = passes * 1e-9 * sum(layer.work for layer in self.layers)

    def seconds(self, points: float) -> float:
        """From a model of the machine, so that it is the same every time."""
        return self._overhead * -(-points // self.batch) + self._each * points

    def pace(self, point: Floats) -> float | None:
        """How many times longer a sweep takes on this host than `seconds` says, by a try."""
        if not 0 < self.seconds(1) < _LONGEST_TRY_SECONDS:
            return None
        count = int(np.clip(_TRY_SECONDS / max(self._each, 1e-9), 1, self.batch))
        taken = []
        for _ in range(2):  # the first has to fetch its memory
            start = thread_time()
            with np.errstate(all="ignore"):
                self.forward(self.started(np.tile(point, (count, 1))))
            taken.append(thread_time() - start)
        return min(taken) / self.seconds(count) or None  # a coarse clock may not have moved

    def batches(self, count: int) -> Iterator[slice]:
        return (slice(start, start + self.batch) for start in range(0, count, self.batch))

    def started(self, points: Floats) -> State:
        nodes = np.zeros((1 + points.shape[1], len(points)))
        nodes[1:] = points.T
        return State(nodes, None, None)

    def forward(self, state: State, done: int = 0) -> State:
        """Carry on from a state in which so many layers are done."""
        nodes, negative, sizes = self._grown(state.nodes), None, None
        if self.signed:
            sizes = self._grown(state.nodes if state.sizes is None else state.sizes)
            sizes = sizes.copy() if sizes is nodes else sizes
            negative = self._grown(nodes[:1] * 0 if state.negative is None else state.negative)
            for layer in self._timed(self.layers[done:]):
                layer.forward(sizes, None)
        for layer in self._timed(self.layers[done:]):
            layer.forward(nodes, negative)
        return State(nodes, negative, sizes)

    def _grown(self, rows: Floats) -> Floats:
        if len(rows) >= self.rows:
            return rows
        grown = np.zeros((max(self.rows, len(rows) * 5 // 4), rows.shape[1]))
        grown[: len(rows)] = rows
        return grown

    def backward(self, state: State, slopes: Floats) -> None:
        """Turns the slopes of a result by some nodes into its slopes by the inputs."""
        for layer in self._timed(self.layers[::-1]):
            layer.backward(state.nodes, state.negative, slopes)

    def _timed(self, layers: Sequence[Layer]) -> Iterator[Layer]:
        for number, layer in enumerate(layers):
            if not number % _LAYERS_BETWEEN_CHECKS or layer.work > _CHECKED_WORK:
                self._check_time()
            yield layer
