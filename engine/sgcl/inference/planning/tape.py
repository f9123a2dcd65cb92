"""A plan: a list of linear maps, which can be run in either direction in any arithmetic.

The planner works from the end of the program to its start. Each operation takes the vectors of
later tables to that of one earlier table, and is known by its index. Weights (what each
coefficient counts for in the evidence) flow that way; values flow back, through the transposes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints, Packed
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.scalars import IrrationalError, OversizeError
from sgcl.common.origins import Located
from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError

Coefficients: TypeAlias = Callable[[Numbers], Array]

_PACKED_FROM = 20_000


class Operation(ABC):
    """It knows nothing of its place in a plan, so that one may serve in many."""

    __slots__ = ()

    def __str__(self) -> str:
        return type(self).__name__

    def share(self) -> None:  # noqa: B027
        """It will be run many times, so its coefficients are worth keeping."""

    @abstractmethod
    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array: ...

    @abstractmethod
    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]: ...


def _kept(coefficients: Coefficients) -> Coefficients:
    return lambda numbers: numbers.remember(coefficients, lambda: coefficients(numbers))


class Source(Operation):
    """Rows that are asked for. They have weights only if weights are to be swept."""

    __slots__ = ("weights",)

    def __init__(self, weights: Coefficients | None) -> None:
        self.weights = weights

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        assert self.weights is not None
        return self.weights(numbers)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        return ()


class Scale(Operation):
    __slots__ = ("by",)

    def __init__(self, by: Coefficients) -> None:
        self.by = by

    def share(self) -> None:
        self.by = _kept(self.by)

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        return weights[0] * self.by(numbers)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        return (values * self.by(numbers),)


class Reindex(Operation):
    """Copies rows out of a vector of `size` entries, or with `merges` adds rows into one."""

    __slots__ = ("merges", "places", "size", "terms")

    def __init__(self, places: Ints, size: int, terms: int, merges: bool) -> None:
        # Large plans are mostly these indices, so they are worth the conversions.
        self.places = Packed(places) if len(places) > _PACKED_FROM else places
        self.size = size
        self.terms = terms
        self.merges = merges

    def __str__(self) -> str:
        return f"Merge into {self.size}" if self.merges else f"Copy from {self.size}"

    def _apply(self, numbers: Numbers, vector: Array, adding: bool) -> Array:
        places = self.places.unpacked() if isinstance(self.places, Packed) else self.places
        if not adding:
            return vector[places]
        if self.size == 1:
            return numbers.total(vector)
        return numbers.scatter(vector, places, self.size, self.terms)

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        return self._apply(numbers, weights[0], self.merges)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        return (self._apply(numbers, values, not self.merges),)


class Stack(Operation):
    __slots__ = ("parts",)

    def __init__(self, sizes: Sequence[int]) -> None:
        self.parts, start = [], 0
        for size in sizes:
            self.parts.append(slice(start, start := start + size))

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        return weights[0] if len(weights) == 1 else numbers.concatenate(weights)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        return [values[part] for part in self.parts]


class Convolve(Operation):
    """Each vector of `width` entries times a polynomial, keeping the terms `start` to `stop`."""

    __slots__ = ("kernel", "start", "stop", "width")

    def __init__(self, kernel: Coefficients, width: int, start: int, stop: int) -> None:
        self.kernel = kernel
        self.width = width
        self.start = start
        self.stop = stop

    def share(self) -> None:
        self.kernel = _kept(self.kernel)

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        vectors = weights[0].reshape(-1, self.width)
        return numbers.convolve(vectors, self.kernel(numbers), self.start, self.stop).reshape(-1)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        vectors, kernel = values.reshape(-1, self.stop - self.start), self.kernel(numbers)
        first = kernel.shape[1] - 1 - self.start
        return (numbers.convolve(vectors, kernel[:, ::-1], first, first + self.width).reshape(-1),)


class Multiply(Operation):
    """Each vector times one matrix."""

    __slots__ = ("matrix",)

    def __init__(self, matrix: Coefficients) -> None:
        self.matrix = matrix

    def share(self) -> None:
        self.matrix = _kept(self.matrix)

    def weights_before(self, numbers: Numbers, weights: Sequence[Array]) -> Array:
        matrix = self.matrix(numbers)
        return numbers.matmul(weights[0].reshape(-1, matrix.shape[0]), matrix).reshape(-1)

    def values_after(self, numbers: Numbers, values: Array) -> Sequence[Array]:
        matrix = self.matrix(numbers)
        return (numbers.matmul(values.reshape(-1, matrix.shape[1]), matrix.T).reshape(-1),)


def explained(error: IrrationalError | OversizeError, place: Located | None) -> InferenceError:
    if isinstance(error, IrrationalError):
        place = error.place or place
    origin = None if place is None else place.origin
    if isinstance(error, OversizeError):
        message = "The exact fractions here would have millions of digits. Use floats or balls."
        return InferenceError("limit-exceeded", message, origin)
    message = (
        "This statement brings in an irrational number (an exponential, a log or a root), so the "
        "result is not a fraction. Ask for more digits with a precision, or for bounds, instead."
    )
    return InferenceError("irrational", message, origin)


class Tape:
    def __init__(self, points: Points, budget: Budget) -> None:
        self.points = points
        self.budget = budget
        self.kept: set[int] = set()  # the tables whose vectors a sweep hands out
        self.start: tuple[int, int] | None = None  # the table whose values are all 1, and its size
        self.has_weights = False  # or else only its values are swept
        self.operations: list[Operation] = []
        self.inputs: list[Sequence[int]] = []
        self.places: list[Located | None] = []
        self._last_uses: list[int] = []
        self._weights: dict[Numbers, dict[int, Array]] = {}
        self._values: dict[Numbers, dict[int, Array]] = {}

    def add(self, operation: Operation, inputs: Sequence[int]) -> int:
        index = len(self.operations)
        self.inputs.append(inputs)
        self.places.append(self.budget.place)
        self.operations.append(operation)
        if not inputs and isinstance(operation, Source) and operation.weights:
            self.has_weights = True
        self._last_uses.append(index)
        for later in inputs:
            self._last_uses[later] = index
        return index

    def __str__(self) -> str:
        """One operation in each line, with the tables that it takes. For debugging."""
        rows = zip(self.operations, self.inputs, strict=True)
        return "\n".join(
            f"{index} = {operation} {list(inputs) or ''}".rstrip()
            + " (kept)" * (index in self.kept)
            for index, (operation, inputs) in enumerate(rows)
        )

    def forget(self) -> None:
        self._weights.clear()
        self._values.clear()

    def weights(self, numbers: Numbers, node: int) -> Array:
        if numbers not in self._weights:
            held: dict[int, Array] = {}
            for index, operation in enumerate(self.operations[: max(self.kept) + 1]):
                self._enter(index)
                try:
                    held[index] = operation.weights_before(
                        numbers, [held[n] for n in self.inputs[index]]
                    )
                except (IrrationalError, OversizeError) as error:
                    raise explained(error, self.places[index]) from None
                for later in self.inputs[index]:
                    if self._last_uses[later] == index and later not in self.kept:
                        held.pop(later, None)
            self._weights[numbers] = held
        return self._weights[numbers][node]

    def values(self, numbers: Numbers, node: int) -> Array | None:
        """None stands for zeros. A coefficient may ask for those of an earlier table mid-sweep."""
        if numbers not in self._values:
            self._values[numbers] = {}
            if self.start is not None:
                self._sweep_values(numbers, self._values[numbers], *self.start)
        return self._values[numbers].get(node)

    def _sweep_values(self, numbers: Numbers, held: dict[int, Array], node: int, size: int) -> None:
        held[node] = numbers.integers(np.ones(size, np.bool_))
        for index in range(node, min(self.kept), -1):
            values = held.get(index) if index in self.kept else held.pop(index, None)
            if values is None:
                continue
            operation = self.operations[index]
            self._enter(index)
            try:
                parts = operation.values_after(numbers, values)
            except (IrrationalError, OversizeError) as error:
                raise explained(error, self.places[index]) from None
            for later, part in zip(self.inputs[index], parts, strict=True):
                held[later] = held[later] + part if later in held else part

    def _enter(self, index: int) -> None:
        self.budget.place = self.places[index]
        self.budget.check_time()
