"""What the engine's operations cost, fitted to the machine of docs/performance.md.

Each function gives the seconds to plan an operation and to run it once in floats, and where it
has a third result, the bytes that the plan keeps.
"""

STEP = 1.5e-5  # to lower a step and to find its rule
QUERY = 3e-4
LISTED_MASS = 8e-6  # to make its figure and write it out
PRECISE_FACTOR = 20  # balls or fractions against floats
BALL_BYTES = 160  # a ball in a numpy array, at the lowest precision, with its temporaries

# The factor route.
SORTING = 6e-6  # to find a statement's part
FACTOR = 8e-6  # to look up a statement's terms
TERMS = 5e-5  # to find them, beside the following
PATH = 1.5e-6
CASE = 2e-5  # to put values into a formula
TERM = 7e-7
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


def least_by_tables(statements: int, size: int) -> float:
    """For so many outermost statements, with so many simple ones and weights in all."""
    return 1e-4 * statements + 3e-5 * size


def bytes_per_row(lines: int) -> int:
    """At the peak of making a table: its keys, their copy, indices and wide floats."""
    return 16 * lines + 112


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
    return rows * (4 if rows > 50_000 else 8)
