"""What the engine's operations cost, fitted to the machine of docs/performance.md.

Each function gives the seconds to plan an operation and to run it once in floats, and where it
has a third result, the bytes that the plan keeps.
"""

from typing import NamedTuple

SAMPLE_WORK = 7.5e-4  # `host.sample_work` on that machine

STEP = 2.2e-5  # to lower a step and to find its rule
WHOLE_STEP = 1e-4  # to lower, plan and run one on a small table
STEP_BYTES = 1500
ROW = 1e-7  # to plan or to run one row of a large table, whatever the rule
OVERHEAD = 2e-4  # of running an operation; what it takes beyond this is spent on long arrays
SMALL_TABLE_ROWS = 500  # the operations on so few cost little more than their overhead
SMALL_FACTOR_CELLS = 10_000
QUERY = 3e-4
LISTED_MASS = 8e-6  # to make its figure and write it out
PRECISE_FACTOR = 20  # balls or fractions against floats, on long arrays

# The factor route.
SORTING = 1.6e-5  # to find a statement's part
FACTOR = 8e-6  # to look up a statement's terms
TERMS = 5e-5  # to find them, beside the following
PATH = 2.5e-6
CASE = 2e-5  # to put values into a formula
TERM = 1e-6
NARROWED_TERM = 3e-8
WEIGHT = 2e-6
MASS = 1e-5  # of a distribution, as a single number
NEIGHBOUR = 7e-7  # to weigh one, in choosing the order
PRODUCT_PLAN = 8e-6
PRODUCT = 8e-6
CELL = 4e-9
CELL_BYTES = 16
SITE = 1e-5
SITE_READING = 1.5e-4
BEYOND_REACH = 10**15  # more paths or cells than any limit allows

# The window route.
WINDOW_CELL = 2.5e-9  # one pass over a cell, forwards and backwards
WINDOW_STATEMENT = 2e-3  # the least that a statement takes, with all its sweeps


class Slowdown(NamedTuple):
    """How many times longer an arithmetic takes than floats."""

    overhead: float
    bulk: float

    def of(self, seconds: float, bulk_seconds: float) -> float:
        return self.overhead * (seconds - bulk_seconds) + self.bulk * bulk_seconds


FLOATS = Slowdown(1, 1)


def slowdown(bits: int | None) -> Slowdown:
    """Of balls, or with None of short fractions. Long products cost about bits^1.5."""
    length = 1 + ((bits or 0) / 1000) ** 1.5
    return Slowdown(2 * length, PRECISE_FACTOR * length)


def bytes_per_number(bits: int | None) -> int:
    """A ball or a short fraction in a numpy array, with its temporaries."""
    return 160 + (bits or 128) // 4


def least_by_tables(statements: int, size: int) -> float:
    """For so many outermost statements, with so many simple ones and weights in all."""
    return 1e-4 * statements + 3e-5 * size


def bytes_per_row(lines: int) -> int:
    """At the peak of making a table: its keys, their copy, indices and wide floats."""
    return 16 * lines + 112


def naming_points(products: int, new: int, factors: int) -> tuple[float, float, int]:
    return 1e-6 * products + 2e-7 * factors, 3e-6 * new, 150 * (products + new) + 30 * factors


def rekeying(cells: int) -> float:
    return 5e-6 + 1e-9 * cells


def scaling(rows: int, formula: bool) -> tuple[float, float, int]:
    if formula:
        return 6e-6, 7e-5 + 1.5e-8 * rows, 500 + 32 * rows
    return 3e-6, 8e-6 + 1e-9 * rows, 500


def copying(rows: int, lines: int) -> tuple[float, float, int]:
    return 1e-5 + 1e-9 * rows * (2 + lines), 6e-6 + 3e-9 * rows, 400 + _index_bytes(rows)


def stacking(rows: int, lines: int) -> tuple[float, float, int]:
    return 1e-5 + 1e-9 * rows * lines, 8e-6 + 2e-9 * rows, 400


def merging(rows: int, lines: int) -> tuple[float, float, int]:
    return 4e-5 + 1e-9 * rows * (10 + 3 * lines), 6e-6 + 5e-9 * rows, 400 + _index_bytes(rows)


def convolving(cells: int, terms: int) -> tuple[float, float, int]:
    return 4e-5 + 1e-8 * cells, 2e-4 + 4e-8 * cells + 3e-10 * cells * terms, 500 + 24 * cells


def multiplying(lines: int, inner: int, width: int) -> tuple[float, float]:
    """With the making of the matrix."""
    cells = lines * inner + inner * width + lines * width
    return 2e-5, 2e-4 + 5e-8 * cells + 1e-10 * lines * inner * width


def triangle(rows: int, width: int) -> tuple[float, float]:
    return 0, rows * (6e-6 + 2e-9 * width)


def _index_bytes(rows: int) -> int:
    return rows * (2 if rows > 20_000 else 8)  # long ones are packed, mostly into a byte each


def case_masses(cases: int) -> float:
    """To run one law's masses. The first few cases are worked out one by one."""
    return 3e-4 + 1e-5 * min(cases, 64) + 3e-7 * cases
