"""Arrays of flint's numbers, whose long operations can be interrupted.

numpy runs through an array of objects in one call, during which Python neither hears Ctrl-C nor
lets another thread in. So a long one is done in pieces, each as long as keeps it brief.
"""

from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgcl.common.watchdog import look_now

_FIRST_PIECE = 32  # so few take a moment and some megabytes, even with a million digits each
_PIECE_SECONDS = 0.001


class Objects(np.ndarray[Any, np.dtype[np.object_]]):
    def __mul__(self, other: Any) -> Any:
        return _by_pieces(np.multiply, self, other)

    def __add__(self, other: Any) -> Any:
        return _by_pieces(np.add, self, other)


def objects(items: Sequence[Any]) -> Any:
    return np.fromiter(items, object, len(items)).view(Objects)


def filled(shape: int | tuple[int, ...], value: Any) -> Any:
    return np.full(shape, value, object).view(Objects)


def pieces(size: int) -> Iterator[slice]:
    """They cover so many entries, and grow for as long as the caller is quick with each."""
    start, length = 0, _FIRST_PIECE
    while start < size:
        began = monotonic()
        yield slice(start, start := start + length)
        if monotonic() - began < _PIECE_SECONDS:
            length *= 2
        else:
            look_now()


def _by_pieces(operation: Callable[..., Any], first: NDArray[Any], second: Any) -> Any:
    both = np.broadcast(first, second)
    if both.size <= _FIRST_PIECE:
        return operation(first, second)
    lefts, rights = (np.broadcast_to(each, both.shape).reshape(-1) for each in (first, second))
    found = np.empty(both.size, object)
    for piece in pieces(both.size):
        operation(lefts[piece], rights[piece], out=found[piece])
    return found.reshape(both.shape).view(Objects)
