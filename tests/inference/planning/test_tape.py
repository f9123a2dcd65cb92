"""Each operation's two sweeps are each other's transpose: ⟨A·w, v⟩ = ⟨w, Aᵀ·v⟩."""

import numpy as np
import pytest

from sgcl.arithmetic.points import Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import RationalScalars
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.tape import Convolve, Multiply, Reindex, Scale, Stack
from sgcl.results import Options


def entries(*shape, seed=0):
    values = np.random.default_rng(seed).integers(0, 50, shape)
    return lambda numbers: numbers.integers(values)


MANY = np.random.default_rng(1).integers(0, 300, 25_000)  # so many indices are kept packed
OPERATIONS = {
    "scaling": (Scale(entries(6)), [6]),
    "scaling by one number": (Scale(entries(1)), [6]),
    "copying": (Reindex(np.array([3, 0, 3, 1]), 5, 2, merges=False), [5]),
    "copying one row": (Reindex(np.zeros(4, np.int64), 1, 4, merges=False), [1]),
    "merging": (Reindex(np.array([2, 0, 2, 2]), 4, 3, merges=True), [4]),
    "merging many": (Reindex(MANY, 300, 200, merges=True), [len(MANY)]),
    "stacking": (Stack([2, 1, 3]), [2, 1, 3]),
    "a whole convolution": (Convolve(entries(1, 3), 4, 0, 6), [8]),
    "the middle of a convolution": (Convolve(entries(2, 9), 12, 5, 14), [24]),
    "a kernel that is longer than the vectors": (Convolve(entries(1, 9), 2, 7, 10), [6]),
    "a matrix product": (Multiply(entries(3, 5)), [6]),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_transpose(name):
    operation, sizes = OPERATIONS[name]
    budget = Budget(Options())
    numbers = Precise(RationalScalars(Points(budget)), budget.check_time)
    weights = [entries(size, seed=place + 2)(numbers) for place, size in enumerate(sizes)]
    before = operation.weights_before(numbers, weights)
    values = entries(len(before), seed=9)(numbers)
    after = operation.values_after(numbers, values)
    assert (before * values).sum() > 0
    assert (before * values).sum() == sum(
        (left * right).sum() for left, right in zip(weights, after, strict=True)
    )
