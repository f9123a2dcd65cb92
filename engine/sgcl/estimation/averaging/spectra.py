"""The whole distribution of a sum of counts, from the masses of each.

Its characteristic function, which is the product of theirs, is taken at the frequencies of a grid
that holds nearly all of the sum's mass. An inverse Fourier transform then gives the masses. The
more terms there are, the fewer frequencies are not negligible.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import floor
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.common.limits import MAX_MASSES
from sgcl.estimation.averaging.clouds import Chunk, Cloud, folded
from sgcl.estimation.averaging.layout import common_unit
from sgcl.estimation.averaging.parts.cells import Table
from sgcl.estimation.averaging.sums import Sums
from sgcl.estimation.circuits.functions import Floats

_FINEST_GRID, _COARSE_GRID = 1 << 16, 1 << 11
_NEGLIGIBLE = 1e-30  # at some typical points; with half their variance it would be 1e-15
_SIFTED_AT_ONCE = 400_000
_MOST_PRODUCTS = 2_000_000  # of terms and frequencies, for one point
_LONG = 100  # values of one term, from which a fast Fourier transform is the quicker
_TAPER = 6.0  # it spreads each mass over about two steps to each side
BLUR = 4  # steps, by which that may move a quantile


class Listing(NamedTuple):
    """Masses at evenly spaced values."""

    first: int  # in steps
    step: Fraction
    masses: Floats
    error: float  # of each
    is_exact: bool  # the sum has no value between those; if not, its masses are blurred
    missing: float = 0.0  # the error of all masses together

    @property
    def values(self) -> Floats:
        steps = self.first + np.arange(len(self.masses), dtype=np.float64)
        return steps * self.step.numerator / self.step.denominator


def _places(tables: Sequence[Table], cells: Ints) -> Iterator[tuple[Ints, Table, Ints]]:
    """For each table, which of these cells it has, and where."""
    for table in tables:
        rows = np.full(max(cells.max(), table.cells.max()) + 1, -1)
        rows[table.cells] = np.arange(len(table.cells))
        if len(chosen := np.flatnonzero(rows[cells] >= 0)):
            yield chosen, table, rows[cells[chosen]]


def _mixed(values: Any, weights: Floats) -> Any:
    return (values * weights[:, None]).sum(axis=-1)


def _multiplied(values: Any, times: Ints, starts: Ints) -> Any:
    if (times > 1).any():
        values[times > 1] **= times[times > 1].reshape(-1, *[1] * (values.ndim - 1))
    if len(starts) == 1:
        return values.prod(axis=0, keepdims=True)
    return np.multiply.reduceat(values, starts)


class Singles:
    """Sums that are one count each. Their masses keep their digits far into the tails."""

    def __init__(self, sums: Sums) -> None:
        self._sums = sums
        self._firsts = np.zeros(len(sums.of_terms), np.int64)

    def at(self, tables: Sequence[Table], chunk: Chunk) -> Floats:
        """By sum: its masses, and then the weight of the points at which its part is possible."""
        sums = self._sums
        places = list(_places(tables, sums.of_terms))
        longest = max((table.masses.shape[1] for _, table, _ in places), default=1)
        found = np.zeros((len(sums.of_terms), longest + 1))
        for chosen, table, rows in places:
            self._firsts[chosen] = table.firsts[rows]
            terms = type(sums.terms)(np.arange(len(chosen)), *(e[chosen] for e in sums.terms[1:]))
            masses = folded(table.masses[rows], terms, chunk, _multiplied, _mixed)
            found[chosen, : masses.shape[1]] = masses @ chunk.cloud.weights
            found[chosen, -1] = masses.any(axis=1) @ chunk.cloud.weights
        return found

    def listing(self, number: int, averaged: Floats) -> Listing:
        """A circuit gives all of each mass in its window. The engine may leave some out."""
        masses = averaged[:-1] / averaged[-1]
        lost = abs(1 - float(averaged[:-1].sum())) * self._sums.cells.is_pointwise
        return Listing(int(self._firsts[number]), Fraction(1), masses, lost, True, lost)


class Spectrum:
    def __init__(
        self, sums: Sums, low: float, high: float, tables: Sequence[Table], typical: Floats
    ) -> None:
        """The sum lies between `low` and `high`. `tables` are those at some `typical` points."""
        self._sums, fractions = sums, [w for w in sums.weights if isinstance(w, Fraction)]
        unit = common_unit(fractions)
        if not sums.varies.any() and (sums.constants > 0).all():
            shares = sums.constants * sums.terms.times
            least = sum(shares[n] @ t.firsts[rows] for n, t, rows in _places(tables, sums.of_terms))
            low = max(low, least - (high - low) / 100 - float(unit))
        most = MAX_MASSES if unit.denominator == 1 else _FINEST_GRID
        self._is_exact = len(fractions) == len(sums.weights) and high - low < most * unit
        for size in (_FINEST_GRID, _COARSE_GRID):
            self._step = unit if self._is_exact else Fraction(high - low) / size
            self._first = floor(low / self._step)
            self._size = floor(high / self._step) + 2 - self._first
            if self._is_exact:  # a power of 2, or three times one, is quick to transform
                self._size += -self._size % (1 << max(self._size.bit_length() - 2, 0))
            self._frequencies = self._sifted(tables, typical)
            if self._is_exact or len(self._frequencies) * len(sums.weights) < _MOST_PRODUCTS / 8:
                break
        self.products = sum(
            len(chosen) * (2 * self._size if self._is_long(table) else len(self._frequencies))
            for chosen, table, _ in _places(tables, sums.of_terms)
        )
        self._phases: dict[int, Any] = {}

    @property
    def is_affordable(self) -> bool:
        return self.products < 10 * _MOST_PRODUCTS

    def _turns(self, steps: Any, frequencies: Any) -> Any:
        """e^(−2πi · steps · frequency / size), whose angle is exact on an exact grid."""
        steps = (np.round(steps) if self._is_exact else steps) % self._size
        return np.exp(steps * frequencies % self._size * (-2j * np.pi / self._size))

    def _is_long(self, table: Table) -> bool:
        return self._is_exact and _LONG < table.masses.shape[1] <= self._size

    def _transformed(self, table: Table, rows: Ints, steps: Floats, frequencies: Ints) -> Any:
        """By term, frequency and point. The steps are by term, and by point or the same for all."""
        found = np.zeros((len(rows), len(frequencies), table.masses.shape[2]), np.complex128)
        if self._is_long(table):
            for term, (row, step) in enumerate(zip(rows, steps[:, 0], strict=True)):
                whole = np.fft.fft(table.masses[row], self._size, axis=0)
                found[term] = whole[round(step) % self._size * frequencies % self._size]
        else:  # by Horner's rule
            turns = self._turns(steps[:, None], frequencies[:, None])
            for value in reversed(range(table.masses.shape[1])):
                found *= turns
                found += table.masses[rows, value][:, None]
        firsts = steps * table.firsts[rows, None]
        return found * self._turns(firsts[:, None], frequencies[:, None])

    def _sifted(self, tables: Sequence[Table], typical: Floats) -> Ints:
        """The frequencies at which the product is not negligible. Each term rules out more."""
        sums, frequencies = self._sums, np.arange(self._size // 2 + 1)
        steps = sums.weights_at(typical) / float(self._step)
        steps, sizes = steps if sums.varies.any() else steps[:, :1], np.ones((len(frequencies), 1))
        for chosen, table, rows in _places(tables, sums.of_terms):
            start = 0 if table.masses.shape[1] > 1 else len(chosen)
            while start < len(chosen):
                count = max(_SIFTED_AT_ONCE // (len(frequencies) * len(typical)), 1)
                own = slice(start, start := start + count)
                found = np.abs(self._transformed(table, rows[own], steps[chosen[own]], frequencies))
                sizes = sizes * (found ** sums.terms.times[chosen[own], None, None]).prod(axis=0)
                kept = (sizes > _NEGLIGIBLE).any(axis=1) | (frequencies == 0)
                frequencies, sizes = frequencies[kept], sizes[kept]
                sums.cells.check_time()
        return frequencies

    def at(self, tables: Sequence[Table], chunk: Chunk) -> Any:
        sums, frequencies, count = self._sums, self._frequencies, len(chunk.points)
        values = np.zeros((len(sums.weights), len(frequencies), count), np.complex128)
        steps = sums.weights_at(chunk.points) / float(self._step)
        for number, (chosen, table, rows) in enumerate(_places(tables, sums.of_terms)):
            if sums.varies[chosen].any() or table.masses.shape[1] > min(count, _LONG):
                own = steps[chosen] if sums.varies[chosen].any() else steps[chosen, :1]
                values[chosen] = self._transformed(table, rows, np.nan_to_num(own), frequencies)
                continue
            if number not in self._phases:
                places = steps[chosen, :1] * (
                    table.firsts[rows, None] + np.arange(table.masses.shape[1])
                )
                turns = self._turns(places[:, None], frequencies[:, None])
                self._phases[number] = turns.real.copy(), turns.imag.copy()
            masses = table.masses[rows]  # two real products are quicker than one complex
            values.real[chosen], values.imag[chosen] = (e @ masses for e in self._phases[number])
        (found,) = folded(values, sums.terms, chunk, _multiplied, _mixed)
        is_possible = found[0].real > 0.5  # at frequency 0 it is the mass that the windows hold
        return np.append(found @ chunk.cloud.weights, chunk.cloud.weights @ is_possible)

    def listing(self, averaged: Any) -> Listing:
        spectrum, held = np.zeros(self._size // 2 + 1, np.complex128), averaged[0].real
        spectrum[self._frequencies] = averaged[:-1] / held
        if not self._is_exact:
            spectrum *= np.exp(-((_TAPER * np.arange(len(spectrum)) / len(spectrum)) ** 2) / 2)
        masses = np.roll(np.fft.irfft(spectrum, self._size), -self._first)
        # What the terms' windows lose would have been spread as the rest is. What lies beyond the
        # grid has wrapped round, and is no more than what lies at its far end.
        possible = 1.0 if self._sums.cells.is_pointwise else averaged[-1].real
        lost = abs(held / possible - 1) + 1e-15 * self._sums.terms.times.sum()
        error = (
            lost * (1.0 if self._sums.cells.is_pointwise else masses.max())
            + np.abs(masses[[0, -1]]).max()
            + 1e-16
        )
        missing = float(2 * lost + (np.abs(masses[[0, -1]]).max() + 1e-16) * self._size)
        return Listing(self._first, self._step, masses, float(error), self._is_exact, missing)


def listed_over(cloud: Cloud, sums: Sums, askers: Sequence[Singles | Spectrum]) -> list[Any]:
    """What each of them averages, from one pass over the points."""
    width = 2 * sums.cells.listed_count + 4 * max(getattr(each, "products", 0) for each in askers)
    found: list[Any] = [0.0] * len(askers)
    for chunk in sums.effects.chunks(cloud, width // 4):
        tables = sums.cells.tables(chunk.points)
        found = [old + each.at(tables, chunk) for old, each in zip(found, askers, strict=True)]
    return found
