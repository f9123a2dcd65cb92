"""Runs of neighbouring layers that the kernel takes in one call."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.kernel.building import SOURCES, library_name
from sgcl.estimation.circuits.kernel.layout import LaidOut, Layout
from sgcl.estimation.circuits.layers import Layer

_MOST_WORK = 3e7  # of one call for each point, so that the time limit is looked at in between
_SHARE_OF_WORK = 0.3  # of what numpy takes
_CALL_SECONDS = 6e-6


@cache
def _library() -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL(str(SOURCES / library_name()))
    except OSError:
        return None
    pointer, whole = ctypes.c_void_p, ctypes.c_int64
    library.sgcl_sweep.argtypes = pointer, whole, whole, pointer, pointer, pointer, whole
    library.sgcl_functions.restype = ctypes.c_char_p
    return library


def functions() -> list[str]:
    """Those that the kernel has. None if it was not built, or `SGCL_KERNEL=0` turns it off."""
    library = None if os.environ.get("SGCL_KERNEL") == "0" else _library()
    return [] if library is None else library.sgcl_functions().decode().split()


def compiled(layers: Sequence[Layer]) -> Iterator[Layer]:
    """Layers that do the same, through the kernel wherever it can take them."""
    if not (known := functions()):
        yield from layers
        return
    for taken, run in groupby(layers, Layout(known).takes):
        if not taken:
            yield from run
            continue
        chosen, work = list[Layer](), 0.0
        for layer in run:
            if work > _MOST_WORK:
                yield Stretch(chosen, Layout(known))
                chosen, work = [], 0.0
            chosen.append(layer)
            work += layer.work
        yield Stretch(chosen, Layout(known))


class Stretch(Layer):
    overhead = _CALL_SECONDS

    def __init__(self, layers: Sequence[Layer], layout: Layout) -> None:
        library = _library()
        assert library is not None
        self._call, self._layout = library.sgcl_sweep, layout
        self._layers = (LaidOut * len(layers))(*map(layout.of, layers))
        self.outputs = np.concatenate([layer.outputs for layer in layers])
        self._rows = int(self.outputs.max(initial=0)) + 1
        self.work = _SHARE_OF_WORK * sum(layer.work for layer in layers)
        self.largest, self.cells = max(layer.largest for layer in layers), 1

    def forward(self, nodes: Floats, negative: Floats | None) -> None:
        self._sweep(nodes, negative, None)

    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None:
        self._sweep(nodes, negative, slopes)

    def _sweep(self, nodes: Floats, negative: Floats | None, slopes: Floats | None) -> None:
        points = nodes.shape[1]
        if not points:
            return
        addresses = [self._address(each, points) for each in (nodes, negative, slopes)]
        if not self._call(
            self._layers, len(self._layers), self._layout.longest, *addresses, points
        ):
            raise MemoryError

    def _address(self, array: Floats | None, points: int) -> int | None:
        """The kernel checks nothing itself. `from_buffer` refuses what is not contiguous."""
        if array is None:
            return None
        if len(array) < self._rows or array.shape[1] != points or array.dtype != np.float64:
            raise ValueError("an array does not fit the circuit")
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
