"""What solving a loop costs in floats, in the seconds and bytes of `cost.timings`."""

from sgcl.inference.cost.budget import Budget

DENSE_SPEED_UP = 16  # of an entry in a matrix product over one in a sparse matrix
_OPERATION = 8e-6  # on short arrays
_ENTRY = 1.2e-8  # to gather, multiply and add one term
_SORTED_ENTRY = 1.5e-7
_PIVOT = 2e-4  # the dozen operations that each state of a dense matrix takes
_PRODUCT_TERM = 1e-10
_ENTRY_BYTES = 100  # a number with its indices and temporaries


def charge_round(budget: Budget, moves: int) -> None:
    budget.reserve(moves, _ENTRY_BYTES)
    planning = 40 * _OPERATION + _SORTED_ENTRY * moves
    budget.spend(planning, 15 * _OPERATION + 2 * _ENTRY * moves, 24 * moves)


def charge_inverse(budget: Budget, states: int) -> None:
    budget.reserve(states**2, _ENTRY_BYTES)
    budget.spend(0, _PIVOT * states + 10 * _ENTRY * states**2 + _PRODUCT_TERM * states**3)


def charge_recurrence(budget: Budget, steps: int, operations: int, entries: int) -> None:
    """Each step makes so many operations, on so many entries in all."""
    budget.reserve(entries, _ENTRY_BYTES)
    budget.spend(_SORTED_ENTRY * entries, steps * (_OPERATION * operations + _ENTRY * entries))


def charge_convolutions(budget: Budget, steps: int, cells: int, terms: int) -> None:
    budget.reserve(cells, _ENTRY_BYTES)
    budget.spend(0, steps * (20 * _OPERATION + cells * (4 * _ENTRY + 3 * _PRODUCT_TERM * terms)))
