"""The posterior of a value within the windows, and its figures."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.common.limits import MAX_MASSES
from sgcl.inference.reading.writer import Writer
from sgcl.inference.windows.networks.frames import LOG_OF_ZERO, ROUNDING, Floats
from sgcl.inference.windows.networks.network import Probe
from sgcl.inference.windows.sweeps.sweep import Sweep
from sgcl.results import PROMISED_DIGITS, Atom, Figure, Masses, Options, Posterior

UNKNOWN = Figure(None, 0)
_SHORT_LIST = 1000  # so many zeros are listed before the first mass
_UNLISTED = 1 / 256  # the most that a list leaves out
_SPARSEST = 20  # zeros for each mass, in a list that is cut short otherwise
_LISTED_ERROR = 1e-8  # relative; a list starts at the first mass that is so well known
_LEAST_ATOM = 1e-7
_FAINT, _UNDERFLOWED = 1e-280, 1e3  # those that have underflowed may add so many times as much
_FAR_OUT = 1e-100
_TIE = 1e-10  # relative; a sum that is so near a level reaches it


class Tally:
    """Values with their probabilities, from a sweep of one row."""

    def __init__(self, values: Floats, masses: Floats) -> None:
        self.values, self.masses = values, masses

    @staticmethod
    def of(probe: Probe, sweep: Sweep) -> "Tally":
        axes = probe.factor.axes
        shares = sweep.posteriors[sweep.plan.places[probe.factor]]
        values = sweep.spread(sweep.frame(axes).of(probe.value), axes)
        if probe.gate is not None:
            place = axes.index(probe.gate.axis) + 1
            shares, values = (
                shares.take([probe.gate.arm], place),
                values.take([probe.gate.arm], place),
            )
        possible = shares > 0
        masses = shares[possible]
        values = np.where(values == LOG_OF_ZERO, -np.inf, values)
        return Tally(values[possible], masses / masses.sum())

    @property
    def is_reached(self) -> bool:
        return bool(len(self.masses))

    @property
    def endless_mean(self) -> float | None:
        """Infinite or NaN, if a value that can happen is, as after a division by 0.

        A value that overflows far out in a tail only costs the moments their digits.
        """
        endless = self.values[~np.isfinite(self.values) & (self.masses > _FAR_OUT)]
        return float(endless.sum()) if len(endless) else None

    @cached_property
    def moments(self) -> Floats:
        """The mean, variance, skewness and kurtosis. The last two are 0 for a point mass."""
        if not self.is_reached:
            return np.zeros(4)
        centre = self.values[self.masses.argmax()]  # about it, a point mass is exact
        shift = self.masses @ (self.values - centre)
        gaps = self.values - centre - shift
        variance = self.masses @ (gaps * gaps)
        if variance == 0:
            return np.array([centre + shift, 0, 0, 0])
        scores = gaps / np.sqrt(variance)
        weighed = self.masses * scores * scores * scores
        return np.array([centre + shift, variance, weighed.sum(), weighed @ scores])

    @property
    def third(self) -> float:
        """The absolute moment, in standard deviations."""
        mean, variance, _, _ = self.moments
        scores = np.abs(self.values - mean) / np.sqrt(variance)
        return float(self.masses * scores * scores @ scores) if variance else 0.0

    @property
    def faintest_terms(self) -> Floats:
        """What the values whose masses have nearly underflowed add to each moment."""
        (mean, variance, _, _), faint = self.moments, self.masses < _FAINT
        if not (variance and faint.any()):
            return np.zeros(4)
        masses, gaps = self.masses[faint], np.abs(self.values[faint] - mean)
        third = masses * (scores := gaps / np.sqrt(variance)) * scores * scores
        return np.array([masses @ gaps, masses * gaps @ gaps, third.sum(), third @ scores])

    @cached_property
    def merged(self) -> "Tally":
        """With each value once, ascending."""
        values, places = np.unique(self.values, return_inverse=True)
        return Tally(values, np.bincount(places, self.masses, len(values)).astype(np.float64))

    def at(self, values: Floats) -> Floats:
        own = self.merged
        if not own.is_reached:
            return np.zeros(len(values))
        places = np.minimum(own.values.searchsorted(values), len(own.values) - 1)
        return np.where(own.values[places] == values, own.masses[places], 0)

    def chances_of_arms(self, count: int) -> Floats:
        """Given that its condition is tested, for each arm but the last; NaN if it never is."""
        taken = self.at(np.arange(count + 1.0))
        return (taken / taken[::-1].cumsum()[::-1])[:-1]  # type: ignore[no-any-return]


class Checked(NamedTuple):
    """One value's tallies from two sets of windows, whose difference tells their error."""

    tally: Tally
    other: Tally
    rounding: float  # the relative error of any outcome's weight
    left_out: float  # the share of the posterior outside the windows

    def moment_errors(self) -> Floats:
        mean, variance, _, kurtosis = found = self.tally.moments
        spread = np.sqrt(variance)
        stored = ROUNDING * abs(mean) / spread if variance and mean % 1 else 0.0
        scales = np.array([2 * spread, 4 * variance, 8 * self.tally.third + 6, 12 * kurtosis])
        if (self.tally.values >= 0).all():
            scales[0] = min(scales[0], 2 * mean)
        errors = (self.rounding + stored) * scales + 2 * np.abs(found - self.other.moments)
        errors += _UNDERFLOWED * self.tally.faintest_terms
        return np.nan_to_num(errors + 2 * ROUNDING * np.abs(found), nan=np.inf)  # type: ignore[no-any-return]

    def disagreement(self) -> float:
        """Between the two, as a share of the figures."""
        if self.tally.is_reached != self.other.is_reached:
            return np.inf
        mean, variance, skewness, kurtosis = found = self.tally.moments
        sizes = np.array(
            [max(abs(mean), 1e-3 * variance**0.5), variance, abs(skewness) + 1, kurtosis]
        )
        gaps = np.abs(found - self.other.moments)
        return float(np.nan_to_num(np.where(gaps == 0, 0, gaps / sizes), nan=np.inf).max())

    def posterior(self, name: str, integer: bool, offset: int, writer: Writer) -> Posterior:
        if (endless := self.tally.endless_mean) is not None:
            mean, spread, nothing = (
                Figure(Decimal(each), PROMISED_DIGITS) for each in (endless, abs(endless), "NaN")
            )
            return Posterior(name, mean, spread, spread, nothing, nothing, integer, None)
        return self._of_moments(name, integer, offset, writer)

    def _of_moments(self, name: str, integer: bool, offset: int, writer: Writer) -> Posterior:
        pairs = zip(self.tally.moments.tolist(), self.moment_errors().tolist(), strict=True)
        mean, variance, skewness, kurtosis = (arb(value, error) for value, error in pairs)
        spread, mean = variance.sqrt(), mean + offset
        is_signed = offset < 0 or self.tally.values.min() < 0
        first = writer.signed(mean, spread) if is_signed else writer.figure(mean)
        shape: tuple[Figure | None, Figure | None] = None, None
        if not variance.is_zero():
            shape = writer.figure(skewness, places=True), writer.figure(kurtosis)
        figures = first, writer.figure(variance), writer.figure(spread), *shape
        return Posterior(name, *figures, integer, None)

    def _masses_at(self, values: Floats) -> tuple[Floats, Floats]:
        found = self.tally.at(values)
        errors = 2 * (np.abs(found - self.other.at(values)) + self.rounding * found)
        return found, errors + self.left_out * (found > 0)

    def masses(self, offset: int, least: float, limit: int | None, writer: Writer) -> Masses | None:
        """`least` is a value below which there is surely no mass. None if they are too many."""
        own, (mean, variance, _, kurtosis) = self.tally.merged, self.tally.moments
        found, errors = self._masses_at(own.values)
        known = own.values[errors <= _LISTED_ERROR * found]
        if not len(known) or not np.isfinite(kurtosis):
            return None
        first, last = known[0], min(np.ceil(mean + 4 * (kurtosis * variance**2) ** 0.25), known[-1])
        if not self.left_out and own.values[-1] - first <= _SHORT_LIST:
            last = known[-1]
        nearly_all = own.values[(own.masses.cumsum() >= 1 - _UNLISTED).argmax()]
        last = min(last, max(first + _SHORT_LIST + _SPARSEST * len(known), nearly_all))
        is_whole = first == own.values[0] and (first <= least or not self.left_out)
        if is_whole and not offset and 0 < first <= _SHORT_LIST:
            first = 0
        if limit is not None:
            first, last = min(own.values[0], 0), limit - offset - 1
        if last - first >= MAX_MASSES:
            return None
        values = np.arange(first, last + 1)
        found, errors = self._masses_at(values)
        unseen = (values < own.values[0]) & (values >= least) | (values > own.values[-1])
        errors[unseen] += self.left_out
        # A mass that the windows hardly reach has few digits, which is no fault of the rest.
        apart = Writer(Options())
        figures = [
            (writer if error <= _LISTED_ERROR * mass or mass > _LEAST_ATOM else apart).figure(
                arb(mass, error)
            )
            for mass, error in zip(found.tolist(), errors.tolist(), strict=True)
        ]
        return Masses(int(first) + offset, tuple(figures))

    def atoms(self, writer: Writer) -> tuple[Atom, ...]:
        own = self.tally.merged
        values = own.values[own.masses > _LEAST_ATOM]
        return tuple(
            Atom(_real(value, writer), writer.figure(arb(mass, error)))
            for value, mass, error in np.column_stack([values, *self._masses_at(values)]).tolist()
        )

    def quantiles(
        self, integer: bool, offset: int, options: Options
    ) -> Mapping[Fraction, Figure] | None:
        own, writer, found = self.tally.merged, Writer(options), {}
        below = own.masses.cumsum()
        above = np.append(own.masses[:0:-1].cumsum()[::-1], 0)
        for level in options.levels:
            share, rest = float(level), float(1 - level)
            value = own.values[(below * rest * (1 + _TIE) >= above * share).argmax()]
            if min(share, rest) * _LISTED_ERROR < self.left_out:
                found[level] = UNKNOWN
            else:
                found[level] = (
                    writer.whole(int(value) + offset) if integer else _real(value, writer)
                )
        return found or None

    def chances_of_arms(self, count: int, writer: Writer) -> list[Figure | None]:
        found, other = (each.chances_of_arms(count) for each in self[:2])
        errors = 2 * (np.abs(found - other) + self.rounding * found * (found < 1))
        return [
            None if np.isnan(chance) else writer.figure(arb(chance, np.nan_to_num(error, nan=1)))
            for chance, error in zip(found.tolist(), errors.tolist(), strict=True)
        ]


def _real(value: float, writer: Writer) -> Figure:
    if not value or not np.isfinite(value):
        return Figure(Decimal(value), PROMISED_DIGITS)
    return writer.figure(arb(value, 64 * ROUNDING * abs(value)))
