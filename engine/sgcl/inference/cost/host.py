"""How quick the machine at hand is."""

from functools import cache
from math import log2, sqrt
from time import perf_counter

import numpy as np

from sgcl.inference.cost import timings

_TRIES = 5  # the quickest counts, as other programs can only slow one down


def sample_work() -> float:
    """Seconds for a small mix of what plans are made of: Python, short arrays and long ones."""
    short, long = np.arange(8), np.arange(20_000)[::-1] * 7919 % 20_000
    start = perf_counter()
    seen = {(number, number + 1): [number] for number in range(600)}
    for _ in range(len(seen) // 10):
        short = (short * 3 + 1)[short.argsort()] % 11
    np.bincount(long, np.sqrt(long)[long])
    return perf_counter() - start


@cache
def slowness() -> float:
    """How many times longer work takes here than in `timings`, to the nearest power of √2."""
    ratio = min(sample_work() for _ in range(_TRIES)) / timings.SAMPLE_WORK
    return float(sqrt(2) ** round(2 * log2(max(ratio, 0.1))))
