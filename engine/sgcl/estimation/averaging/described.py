"""Posteriors from the numbers that a rule and its checks give. The rule's own come first."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sgcl.estimation import figures
from sgcl.estimation.averaging.layout import TOTAL
from sgcl.estimation.averaging.moments import Summary
from sgcl.estimation.averaging.spectra import BLUR, Listing
from sgcl.estimation.circuits.functions import Floats, evaluated
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.quantities import chart
from sgcl.estimation.integration.rules import binned
from sgcl.estimation.integration.sampling import Empirical
from sgcl.formulas import Formula
from sgcl.results import Atom, Figure, Masses, Options, Posterior

_UNKNOWN = Figure(None, 0)
_SHORT_LIST, _LONGEST_LIST = 1000, 100_000
_LEAST_LISTED = 1e-7  # at either end of a total's masses, which only hold to decimal places
_UNLISTED_TAIL = 1e-4
_MOST_ATOMS = 60


def with_moments(
    label: str, integer: bool, found: Sequence[Sequence[float]], own: Sequence[float], by: Agreement
) -> Posterior:
    """`found` is by rule and entry of a `Summary`, and `own` has the first rule's errors."""
    means, variances, skewnesses, kurtoses = zip(*found, strict=True)
    spreads = [each**0.5 for each in variances]
    stddev = by.number(spreads, own[1] / (2 * spreads[0]) if spreads[0] else own[1] ** 0.5)
    mean = by.number(means, own[0], spreads[0] * bool(stddev.digits))
    variance = by.number(variances, own[1])
    if not (variances[0] or own[1]):
        return Posterior(label, mean, variance, stddev, None, None, integer, None)
    shape = by.shape(skewnesses, kurtoses, own[2:])
    return Posterior(label, mean, variance, stddev, *shape, integer, None)


class Outcomes(NamedTuple):
    """Ascending values, with their masses by rule."""

    values: Floats
    masses: Floats
    errors: Floats  # of each mass
    blur: float  # how far a mass may lie from its value
    missing: float  # the error of all masses together

    @classmethod
    def of(cls, listings: Sequence[Listing]) -> "Outcomes":
        first = listings[0]
        masses = np.array([each.masses for each in listings])
        masses = masses / masses.sum(axis=1, keepdims=True) if first.error else masses
        blur = 0.0 if first.is_exact else BLUR * float(first.step)
        errors = first.error + 1e-12 * np.abs(first.masses)
        return cls(first.values, masses, errors, blur, first.missing + 1e-12)

    def through(self, outer: Formula) -> tuple["Outcomes", Summary]:
        """Those of a function of the sum, and its moments."""
        is_seen = self.masses[0] > self.errors
        masses = np.where(is_seen, self.masses, 0)
        values, *moved = (
            evaluated(outer, {TOTAL.name: self.values + shift}) + 0 * self.values
            for shift in (0.0, -self.blur, self.blur)
        )
        # A value that it cannot be shown to have, such as the log of 0, is no cause for doubt.
        is_void = ~is_seen & (np.isnan(values) | (values == -np.inf))
        values, errors = np.where(is_void, values[masses[0].argmax()], values), 2 * self.errors
        means = masses[:, is_seen] @ values[is_seen]
        gaps, powers = values[is_seen] - means[:, None], np.arange(1, 5)
        central = np.array([(masses[:, is_seen] * gaps**n).sum(axis=1) for n in powers]).T
        sizes = np.abs(values - means[0])[:, None] ** powers
        missing = self.missing + np.abs(self.masses[0, ~is_seen]).sum()
        slips = np.minimum(errors @ sizes, missing * sizes.max(axis=0))
        for each in moved if self.blur else ():
            shifted = masses[0, is_seen] @ (each[is_seen] - means[0])[:, None] ** powers
            slips += np.abs(shifted - central[0])
        central[:, 0], units = means, central[:, 1:2] ** np.array([0, 0, 1.5, 2])
        slips[2:] += 2 * np.abs(central[0, 2:]) * slips[1] / central[0, 1]
        distinct, places = np.unique(values, return_inverse=True)
        merged = np.array([np.bincount(places, each) for each in (*masses, errors)], np.float64)
        blur = float(np.nanmax(np.abs(moved[1] - values)[masses[0] > _LEAST_LISTED], initial=0))
        blur, errors = blur * (len(distinct) > _MOST_ATOMS), np.minimum(merged[-1], missing)
        found = Outcomes(distinct, merged[:-1], errors, blur, missing)
        return found, Summary(np.ones(len(masses)), central / units, slips / units)

    def quantiles(self, level: float) -> list[float]:
        sums = np.maximum.accumulate(self.masses.cumsum(axis=1), axis=1)
        places = (sums[:, :-1] < level - 1e-12).sum(axis=1)
        found: list[float] = self.values[places].tolist()
        return found


class _Tabled:
    """Answers further questions from the outcomes."""

    def __init__(self, outcomes: Outcomes, by: Agreement, spread: float) -> None:
        self._outcomes, self._by, self._spread = outcomes, by, spread

    def cdf(self, x: Fraction) -> Figure:
        values, masses, _, blur, missing = self._outcomes
        below = values <= float(x)
        error = missing + np.abs(masses[0, np.abs(values - float(x)) < blur]).sum()
        return self._by.number(masses[:, below].sum(axis=1).clip(0, 1).tolist(), error)

    def pdf(self, x: Fraction) -> Figure:
        return _UNKNOWN  # a sum of counts has none

    def quantile(self, level: Fraction) -> Figure:
        found = self._outcomes.quantiles(float(level))
        if not self._outcomes.blur and len(set(found)) == 1:
            return figures.figure(found[0], 0.0)
        return self._by.number(found, self._outcomes.blur, self._spread)


def with_outcomes(
    found: Posterior, outcomes: Outcomes, options: Options, by: Agreement
) -> Posterior:
    values, masses, errors, *_ = outcomes

    def chances(places: Sequence[int]) -> list[Figure]:
        columns = zip(masses[:, places].T.tolist(), errors[places].tolist(), strict=True)
        return [by.probability(column, error) for column, error in columns]

    if not found.integer:
        spread = float(found.stddev.value or 0)
        table = _Tabled(outcomes, by.afresh(), spread)
        quantiles = {level: table.quantile(level) for level in options.levels}
        by.coarsest = min(
            [by.coarsest, *(each.digits or by.coarsest for each in quantiles.values())]
        )
        found = found._replace(quantiles=quantiles, atoms=(), distribution=table)
        if (
            len(places := np.flatnonzero(masses[0] > _LEAST_LISTED)) <= _MOST_ATOMS
            and not outcomes.blur
        ):
            pairs = zip(values[places].tolist(), chances(places.tolist()), strict=True)
            return found._replace(atoms=tuple(Atom(figures.figure(x, 0.0), p) for x, p in pairs))
        shares = binned(values[places], masses[0, places], spread / 200 or 1.0)
        return found._replace(density=chart(Empirical(*shares)) if len(places) > 1 else None)
    quantiles = {level: by.whole(outcomes.quantiles(float(level))) for level in options.levels}
    is_shown = masses[0] > np.where(
        errors > 1e-11 * masses[0], np.maximum(_LEAST_LISTED, errors), 0
    )
    if np.count_nonzero(is_shown) > 12:
        is_shown &= masses[0, ::-1].cumsum()[::-1] > _UNLISTED_TAIL / 100
    if not is_shown.any() or outcomes.blur:
        return found._replace(quantiles=quantiles, masses=Masses(0, ()))
    first, last = map(int, values[is_shown][[0, -1]])
    is_sure = errors[0] <= 1e-11 * masses[0, 0]  # so that nothing lies below its first value
    first = 0 if is_sure and 0 < first <= _SHORT_LIST else first
    stop = min(last + 1 if options.limit is None else options.limit, first + _LONGEST_LIST)
    within = np.flatnonzero((first <= values) & (values < stop)).tolist()
    known = dict(zip(values[within].tolist(), chances(within), strict=True))
    nothing = figures.figure(0.0, 0.0)
    listed = (known.get(n, nothing if n < values[-1] else _UNKNOWN) for n in range(first, stop))
    return found._replace(quantiles=quantiles, masses=Masses(first, tuple(listed)))
