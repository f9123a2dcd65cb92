"""Layers in the form that the kernel reads. `layers.h` describes the fields."""

from ctypes import Structure, c_int64, c_void_p
from typing import Any

import numpy as np

from sgcl.arithmetic.indices import Ints, listed
from sgcl.estimation.circuits.convolutions import Convolutions
from sgcl.estimation.circuits.layers import Functions, Layer, Monomials, Sums

_LINEAR, _SUMS, _CONVOLUTIONS = -3, -2, -1


class _Monomials(Structure):
    _fields_ = tuple(
        (name, c_void_p) for name in ("starts", "nodes", "exponents", "logs", "negative", "groups")
    )


class LaidOut(Structure):
    _fields_ = (
        *((name, c_int64) for name in ("kind", "count", "is_signed")),
        *((name, c_void_p) for name in ("outputs", "operands", "wanted", "places")),
        ("sides", _Monomials * 2),
    )


class Layout:
    """It keeps alive the arrays that its layers point to."""

    def __init__(self, functions: list[str]) -> None:
        self._functions = functions
        self._arrays: list[Any] = []
        self.longest = 0  # the most monomials of any one sum or line

    def takes(self, layer: Layer) -> bool:
        if isinstance(layer, Functions):
            return layer.rule.name in self._functions
        return isinstance(layer, Sums | Convolutions)

    def of(self, layer: Layer) -> LaidOut:
        if isinstance(layer, Convolutions):
            return self._convolutions(layer)
        count, outputs = len(layer.outputs), self._indices(layer.outputs)
        if isinstance(layer, Functions):
            kind = self._functions.index(layer.rule.name)
            return LaidOut(kind, count, False, outputs, self._indices(layer.operands))
        assert isinstance(layer, Sums)
        present = np.isfinite(layer.terms.logs).reshape(-1, count)
        present[0] = True
        sums, ranks = present.T.nonzero()
        found = LaidOut(_SUMS if len(present) > 1 else _LINEAR, count, layer.signed, outputs)
        found.sides[0] = self._monomials(layer.terms, ranks * count + sums, present.sum(axis=0))
        return found

    def _convolutions(self, layer: Convolutions) -> LaidOut:
        """Each line loses the zeros at its ends, and its places count from what is left."""
        places, lines = np.divmod(layer.wanted, layer.lines)
        order = np.lexsort((places, lines))
        places = places - (layer.firsts[0] + layer.firsts[1])[lines]
        found = LaidOut(_CONVOLUTIONS, layer.lines, layer.signed)
        found.outputs, found.places = map(self._indices, (layer.outputs[order], places[order]))
        found.wanted = self._starts(np.bincount(lines, minlength=layer.lines))
        for side, operand in enumerate(layer.operands):
            lengths = layer.lasts[side] - layer.firsts[side] + 1
            line, coefficient = listed(layer.firsts[side], lengths)
            found.sides[side] = self._monomials(operand, coefficient * layer.lines + line, lengths)
        self.longest = max(self.longest, 2 * layer.length)
        return found

    def _monomials(self, monomials: Monomials, chosen: Ints, groups: Ints) -> _Monomials:
        counts = np.bincount(monomials.owners, minlength=monomials.count)
        entries = listed((counts.cumsum() - counts)[chosen], counts[chosen])[1]
        entries = monomials.owners.argsort(kind="stable")[entries]
        self.longest = max(self.longest, int(groups.max()))
        numbers = monomials.exponents[entries], monomials.logs[chosen], monomials.negative[chosen]
        return _Monomials(
            self._starts(counts[chosen]),
            self._indices(monomials.nodes[entries]),
            *(self._held(each, np.float64) for each in numbers),
            self._starts(groups),
        )

    def _starts(self, counts: Ints) -> int:
        return self._indices(np.concatenate(([0], counts.cumsum())))

    def _indices(self, indices: Ints) -> int:
        return self._held(indices, np.int32)

    def _held(self, array: Any, kind: type) -> int:
        self._arrays.append(np.ascontiguousarray(array, kind))
        return int(self._arrays[-1].ctypes.data)
