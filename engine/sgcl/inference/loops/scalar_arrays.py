"""An arithmetic for small plans whose result is to be a single number."""

import numpy as np

from sgcl.arithmetic.interface import Array
from sgcl.arithmetic.precise import Precise


class ScalarArrays(Precise):
    """It needs only sums and products of its scalars, so these may be formulas too."""

    def matmul(self, first: Array, second: Array) -> Array:
        return first.dot(second)

    def convolve(self, first: Array, second: Array, start: int, stop: int) -> Array:
        found = np.full((max(len(first), len(second)), stop - start), self.scalars.of(0), object)
        for shift in range(second.shape[1]):
            low, high = max(start, shift), min(stop, shift + first.shape[1])
            if low < high:
                terms = first[:, low - shift : high - shift] * second[:, shift, None]
                found[:, low - start : high - start] += terms
        return found
