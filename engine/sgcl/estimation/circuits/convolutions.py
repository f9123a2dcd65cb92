"""Products of polynomials whose coefficients are held by their logs.

Leaving the logs costs one exponential for each coefficient, where a sum of terms would take one
for each pair. So each line is tilted until the ends of its product are level, scaled into the
range of a float, and multiplied plainly. A product that still underflows is redone in logs.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.layers import Layer, Monomials

_HEADROOM = 340.0  # scaled coefficients reach e^340, so a sum of their products fits a float
# A coefficient below e^−700 underflows, which loses a term of at most e^−360. Against a sum above
# e^−320 that is less than a rounding error.
_TRUSTED = float(np.exp(-320.0))
_FEW_POINTS = 16  # for no more, a forward sweep keeps its operands for the backward one
_NEGLIGIBLE = -100.0  # beside a term of 1; an exponential that underflows is slow
_LONG = 24  # from this length on, BLAS's dot products beat einsum's inner loop over the lines


def line_work(first: int, second: int) -> float:
    """Nanoseconds for operands of these lengths: to leave and regain the logs, and to multiply."""
    return (first + second) * (30 + 0.4 * min(first, second))


def _products(first: Floats, second: Floats, start: int, stop: int) -> Floats:
    """Terms `start` to `stop` of each column's product."""
    if len(first) < len(second):
        first, second = second, first
    length, columns = second.shape
    shape = max(stop, len(first)) + length - 1, columns
    padded = np.zeros(shape, order="F" if length >= _LONG else "C")
    padded[length - 1 : length - 1 + len(first)] = first
    down, across = padded.strides
    windows = as_strided(padded[start:], (stop - start, columns, length), (down, across, down))
    if length >= _LONG:
        kernels = np.ascontiguousarray(second[::-1].T)[:, None]
        found: Any = np.vecdot(windows.transpose(1, 0, 2), kernels).T
    else:
        found = np.einsum("onk,kn->on", windows, second[::-1])
    return np.asarray(found)


class _Side(NamedTuple):
    logs: Floats  # by coefficient, then by line and point
    signs: Floats | None
    scaled: Floats
    scale: Floats

    def only(self, columns: Ints) -> "_Side":
        signs = None if self.signs is None else self.signs.take(columns, axis=1)
        return self._replace(logs=self.logs.take(columns, axis=1), signs=signs)


class Convolutions(Layer):
    """Lines of two operands, laid out by coefficient and then by line.

    `cells` of their products, in that layout, are the `outputs`. No line is all zeros.
    """

    def __init__(
        self, outputs: Ints, cells: Ints, operands: list[Monomials], lines: int, signed: bool
    ) -> None:
        self.outputs, self.wanted, self.operands = outputs, cells, operands
        self.lines, self.signed = lines, signed
        self._latest: tuple[Floats, tuple[list[_Side], Floats]] | None = None
        present = [np.isfinite(each.logs).reshape(-1, lines) for each in operands]
        self.firsts = [mask.argmax(axis=0) for mask in present]
        self.lasts = [len(mask) - 1 - mask[::-1].argmax(axis=0) for mask in present]
        first, second = [len(mask) for mask in present]
        self.length = first + second - 1
        self.largest = max(each.largest for each in operands)
        self.cells = 4 * lines * self.length
        self.work = lines * line_work(first, second)

    def _sides(self, nodes: Floats, negative: Floats | None) -> tuple[list[_Side], Floats]:
        """The two operands, and the log of the factor that each term of the product lacks."""
        lines = np.arange(self.lines)
        logs = [each.at(nodes).reshape(-1, self.lines, nodes.shape[1]) for each in self.operands]
        ends = list(zip(logs, self.firsts, self.lasts, strict=True))
        rise = sum(each[last, lines] - each[first, lines] for each, first, last in ends)
        run: Any = sum(last - first for _, first, last in ends)
        tilt = np.arange(self.length)[:, None] * (rise / np.maximum(run, 1)[:, None]).ravel()
        sides = []
        for operand, each in zip(self.operands, logs, strict=True):
            flat, signs = each.reshape(len(each), -1), None
            scaled = flat - tilt[: len(flat)]
            scale = scaled.max(axis=0) - _HEADROOM
            scaled -= scale
            np.exp(scaled, out=scaled)
            if negative is not None and self.signed:
                signs = operand.signs(negative).reshape(flat.shape)
            sides.append(_Side(flat, signs, scaled, scale))
        tilt += sides[0].scale + sides[1].scale
        return sides, tilt

    def _picked(self, products: Floats) -> Floats:
        return products.reshape(self.length * self.lines, -1)[self.wanted]

    def _spread(self, wanted: Floats, rest: float = 0.0) -> Floats:
        products = np.full((self.length * self.lines, wanted.shape[1]), rest)
        products[self.wanted] = wanted
        return products.reshape(self.length, -1)

    def _doubtful(self, sizes: Floats) -> Ints:
        """The columns, of lines and points, in which a wanted term may have underflowed."""
        low = sizes < _TRUSTED
        if not low.any():
            return self.wanted[:0]
        cells, points = low.nonzero()
        return np.unique(self.wanted[cells] % self.lines * sizes.shape[1] + points)

    def forward(self, nodes: Floats, negative: Floats | None) -> None:
        (first, second), lacking = self._sides(nodes, negative)
        if nodes.shape[1] <= _FEW_POINTS:
            self._latest = nodes, ([first, second], lacking.copy())
        products = sizes = _products(first.scaled, second.scaled, 0, self.length)
        if first.signs is not None:
            products = _products(_with_signs(first), _with_signs(second), 0, self.length)
        wanted = self._picked(sizes)
        if len(columns := self._doubtful(wanted)):
            lacking[:, columns], products[:, columns] = self._in_logs(
                first.only(columns), second.only(columns)
            )
        if len(columns) or products is not sizes:
            wanted = self._picked(products)
        if negative is not None and self.signed:
            negative[self.outputs], wanted = wanted < 0, np.maximum(np.abs(wanted), 1e-300)
        nodes[self.outputs] = np.log(wanted) + self._picked(lacking)

    def _in_logs(self, first: _Side, second: _Side) -> tuple[Floats, Floats]:
        """The log of each sum's largest term, and the sum in units of that."""
        top = np.full((self.length, first.logs.shape[1]), -1e300)
        total, logs = np.zeros(top.shape), first.logs
        for shift, other in enumerate(second.logs):
            window = top[shift : shift + len(logs)]
            np.maximum(window, logs + other, out=window)
        for shift in range(len(second.logs)):
            total[shift : shift + len(logs)] += _terms(first, second, shift, top)
        return top, total

    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None:
        """∂ log c[i + j] / ∂ log a[i] is a[i]·b[j] / c[i + j], so this is a correlation."""
        latest, self._latest = self._latest, None
        is_kept = latest is not None and latest[0] is nodes
        (first, second), lacking = latest[1] if latest and is_kept else self._sides(nodes, negative)
        own, logs = slopes[self.outputs], nodes[self.outputs]
        if negative is not None and self.signed:
            own = own * (1 - 2 * negative[self.outputs])
        sizes = np.exp(logs - self._picked(lacking))
        ratios = self._spread(own / np.maximum(sizes, _TRUSTED))
        found = []
        for side, other in ((first, second), (second, first)):
            start = len(other.logs) - 1
            sums = _products(ratios, _with_signs(other)[::-1], start, start + len(side.logs))
            found.append(sums * _with_signs(side))
        if len(columns := self._doubtful(sizes)):
            own, logs = self._spread(own)[:, columns], self._spread(logs, np.inf)[:, columns]
            first, second = first.only(columns), second.only(columns)
            summed = np.zeros(first.logs.shape)
            for shift in range(len(second.logs)):
                shares = _terms(first, second, shift, logs)
                shares *= own[shift : shift + len(shares)]
                summed += shares
                found[1][shift, columns] = shares.sum(axis=0)
            found[0][:, columns] = summed
        for operand, each in zip(self.operands, found, strict=True):
            operand.pass_back(slopes, each)


def _with_signs(side: _Side) -> Floats:
    return side.scaled if side.signs is None else side.scaled * side.signs


def _terms(first: _Side, second: _Side, shift: int, units: Floats) -> Floats:
    """The first operand times one coefficient of the second, in units that are given by logs."""
    terms: Floats = first.logs + second.logs[shift]
    terms -= units[shift : shift + len(terms)]
    np.exp(np.maximum(terms, _NEGLIGIBLE, out=terms), out=terms)
    if first.signs is not None and second.signs is not None:
        terms *= first.signs * second.signs[shift]
    return terms
