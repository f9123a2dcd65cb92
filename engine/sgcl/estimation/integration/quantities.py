"""The posterior of a parameter, or of a formula of parameters, by one rule."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from sgcl.core import Parameter, Returned
from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.formulas import Formulas
from sgcl.estimation.integration.rules import Increasing, Marginal, Rule, beyond_rim
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import (
    Formula,
    Real,
    UndefinedError,
    bounds,
    is_whole,
    parameters_of,
    parts,
    substitution,
)
from sgcl.inference.cost.budget import Budget
from sgcl.results import Density, Figure, Masses, Posterior

MOST_CHARTS = 60
_CHART_POINTS = 160
_CHART_TAIL = 5e-4  # of the mass, left out on each side
_MOST_VALUES = 1000
_RIPPLE = 1e-10  # that the smooth step leaves in a chance, however far out in a tail
_CORNERED = ("abs", "min", "max", "floor", "mod", "less", "equal")
_MOST_SUMS, _MOST_PARTS = 8, 200  # of a formula that is searched for spikes
_NEIGHBOURS = 6
_UNKNOWN = Figure(None, 0)

RARE = (
    "`{}` differs from {:.6g} only where the parameters are too improbable for the integral to "
    "reach, or on a stretch narrower than its steps."
)
FAR = "Some moments of `{}` are infinite, or come from values too far out in a tail to be reached."
SPIKE = "`{}` has a spike or a pole that is narrower than the integral's steps."


class Described(NamedTuple):
    posterior: Posterior
    cause: str | None = None  # a sentence, if it knows why digits are missing
    has_corners: bool = False  # so that two rules agree on it by chance far more often
    seconds: float = 0.0  # that it has cost, by the model of the machine


def unknown_posterior(label: str, integer: bool) -> Posterior:
    return Posterior(label, _UNKNOWN, _UNKNOWN, _UNKNOWN, None, None, integer, None)


def plain(value: float) -> Figure:
    """As the rule has it. Its checks say how much of that holds."""
    return figures.figure(value, 0.0)


class Distribution:
    def __init__(self, make: Callable[[], Marginal], formula: Real) -> None:
        self._make, self._formula = make, formula

    def _tail(self, value: float, x: Fraction) -> Figure:
        """Within the range, a 0 only means that no point of the rule is near."""
        low, high = bounds(self._formula)
        inside = (low is None or low < x) and (high is None or x < high)
        return plain(np.nan if inside and value <= 0 else max(value, 0))

    @cached_property
    def _marginal(self) -> Marginal:
        """It is as large as the rule, so it is only kept once a further question has come."""
        return self._make()

    def cdf(self, x: Fraction) -> Figure:
        with np.errstate(all="ignore"):
            return self._tail(min(self._marginal.cdf(float(x)), 1), x)

    def pdf(self, x: Fraction) -> Figure:
        with np.errstate(all="ignore"):
            return self._tail(self._marginal.pdf(float(x)), x)

    def quantile(self, level: Fraction) -> Figure:
        with np.errstate(all="ignore"):
            return plain(self._marginal.quantile(float(level)))

    def chart(self) -> Density | None:
        with np.errstate(all="ignore"):
            return chart(self._make().rough())


def chart(marginal: Marginal) -> Density | None:
    """Half of the points are evenly spaced, and the rest follow the mass into narrow peaks."""
    half, ends = _CHART_POINTS // 2, map(marginal.quantile, (_CHART_TAIL, 1 - _CHART_TAIL))
    even = np.linspace(next(ends), next(ends), half)
    levels = np.maximum.accumulate([marginal.cdf(x) for x in even])
    places = np.union1d(even, np.interp(np.linspace(0, 1, half), levels, even))
    heights = np.maximum([marginal.pdf(x) for x in places], 0.0)
    shown = np.isfinite(places) & np.isfinite(heights)
    if np.count_nonzero(shown) < 2:
        return None
    return Density(tuple(places[shown].tolist()), tuple(heights[shown].tolist()))


def charted(posteriors: Sequence[Posterior]) -> list[Posterior]:
    """With densities, unless they are many. Each of those gets one when it is asked for by name."""

    def with_chart(posterior: Posterior) -> Posterior:
        known = (posterior.mean, *(posterior.quantiles or {}).values())
        by_rule = getattr(posterior.distribution, "by_rule", None)
        if isinstance(by_rule, Distribution) and any(each.value is not None for each in known):
            return posterior._replace(density=by_rule.chart())
        return posterior

    return list(map(with_chart, posteriors) if len(posteriors) <= MOST_CHARTS else posteriors)


class Quantity:
    def __init__(self, item: Returned, coordinates: Coordinates, budget: Budget) -> None:
        self._label, self._formula = item
        self._coordinates, self._budget = coordinates, budget
        self._compiled: dict[Real, Formulas] = {}
        self._parts = [part for part in parts([item.value]) if part.parameters]
        corners = [part for part in self._parts if part.operation in _CORNERED]
        self._has_corners = len(corners) > (self._comparison() is not None)

    def _of(self, formula: Real) -> Formulas:
        if formula not in self._compiled:
            self._compiled[formula] = Formulas(self._coordinates, [formula], self._budget)
        return self._compiled[formula]

    def _seconds(self, rule: Rule) -> float:
        """For its values, their steps to each side, and its quantiles."""
        count, size = len(rule.points), int(rule.points.shape[1])
        return self._of(self._formula).seconds(count * (2 + size)) + 4e-7 * count + 1e-3

    def _marginal(self, rule: Rule, formula: Real) -> Marginal:
        """It goes by the log or logit that suits its range, in which it is most nearly straight."""
        coordinates, name = self._coordinates, getattr(formula, "name", "")
        axis = coordinates.names.index(name) if name else 0
        own = coordinates.parameters[axis]
        if name and not (parameters_of(own.low or 0) or parameters_of(own.high or 0)):
            scale, inner = Coordinates([own]), rule.coordinate(axis)
        else:
            low, high = (None if end is None else Fraction(end) for end in bounds(formula))
            scale = Coordinates([Parameter("x", low, high, None, own.origin)])
            inner = rule.marginal(lambda at: scale.unbounded(self._of(formula).at(at).T)[:, 0])
        return Increasing(
            inner,
            lambda u: float(scale.declared(np.array([[u]])).item()),
            lambda x: float(scale.unbounded(np.array([[x]])).item()),
            lambda u: float(scale.slopes(np.array([[u]])).item()),
        )

    def _comparison(self) -> tuple[float, Real, Real] | None:
        """The value that it has where one formula is less than another, if it is only that."""
        for holds, each in ((1.0, self._formula), (0.0, 1 - self._formula)):
            if isinstance(each, Formula) and each.operation == "less":
                return holds, each.operands[0], each.operands[1]
        return None

    def _chance(self, rule: Rule, smaller: Real, larger: Real) -> float:
        """A comparison jumps, so its chance comes from a smooth difference."""
        if isinstance(larger, Fraction):
            return self._marginal(rule, smaller).cdf(float(larger))
        if isinstance(smaller, Fraction):
            return 1 - self._marginal(rule, larger).cdf(float(smaller))
        if bounds(smaller)[0] == bounds(larger)[0] == 0:
            return self._marginal(rule, smaller / larger).cdf(1.0)
        return self._marginal(rule, smaller - larger).cdf(0.0)

    def _spikes(self, rule: Rule, values: Floats) -> Iterator[tuple[float, float]]:
        """Where a sum within it passes 0, the formula may do what no point of the rule sees.

        For each such sum: by how much it then strays from its neighbours, and their mass.
        """
        sums = (p for p in self._parts if p.operation == "sum" and p is not self._formula)
        for part in islice(sums, _MOST_SUMS * (len(self._parts) <= _MOST_PARTS)):
            (gaps,) = self._of(part).at(rule.points)
            sides = [np.flatnonzero(side) for side in (gaps < 0, gaps > 0)]
            if not all(map(len, sides)):
                continue
            nearest = [side[np.abs(gaps[side]).argsort()[:_NEIGHBOURS]] for side in sides]
            near = np.concatenate(nearest)
            try:
                at_zero = substitution({}, {part: Fraction(0)})(self._formula)
                (there,) = self._of(at_zero).at(rule.points[near])
            except (UndefinedError, ZeroDivisionError):
                continue  # the rules disagree by themselves about a pole
            excess = np.abs(there - values[near]).min() - np.ptp(values[near])
            if excess > 0:
                yield float(excess), float(rule.shares[[each[0] for each in nearest]].sum())

    def described(self, rule: Rule, levels: Sequence[Fraction] | None, shape: bool) -> Described:
        """With no `levels` it has moments alone. `shape` adds the skewness and the kurtosis."""
        found = self._described(rule, levels, shape)
        return found._replace(has_corners=self._has_corners, seconds=self._seconds(rule))

    def _described(self, rule: Rule, levels: Sequence[Fraction] | None, shape: bool) -> Described:
        formula, label = self._formula, self._label
        whole, (low, high) = is_whole(formula, lambda _: False), bounds(formula)
        far, spikes, ripple = np.zeros((2, 0)), list[tuple[float, float]](), 0.0
        if comparison := self._comparison():
            share = min(max(self._chance(rule, *comparison[1:]), 0.0), 1.0)
            values, shares = (
                np.array([comparison[0], 1 - comparison[0]]),
                np.array([share, 1 - share]),
            )
            ripple = _RIPPLE
        else:
            values, shares = self._of(formula).at(rule.points)[0], rule.shares
            spikes = list(self._spikes(rule, values))
        mean = float(shares @ values)
        if not comparison and len(rule.beyond.points):
            sizes = self._of(formula).log_sizes(rule.beyond.points)[0]
            near = np.log(np.abs(self._of(formula).at(rule.beyond.points)[0] - mean))
            far = np.array([np.where(near < np.inf, near, sizes), rule.beyond.log_weights])
        is_level = np.ptp(values[shares > 0]) == 0
        if is_level and parameters_of(formula) and low != high:
            unknown = unknown_posterior(label, whole)
            if comparison and mean:
                unknown = unknown._replace(mean=figures.figure(1.0, max(ripple, rule.least_share)))
            return Described(unknown, RARE.format(label, mean))
        sums = [0.0 if is_level else float(shares @ (values - mean) ** n) for n in range(5)]
        variance, cause, errors = sums[2], None, [0.0]
        for power in range(1, 5 if shape else 3):
            terms = shares * np.abs(values - mean * (power > 1)) ** power
            tail = np.nansum(np.exp(power * far[0] + far[1]))
            tail += 0 if comparison else beyond_rim(terms[rule.rim].sum(), terms.sum())
            spiked = sum(np.float64(excess) ** power * mass for excess, mass in spikes)
            errors.append(float(tail + spiked + ripple))
            if not is_level and not errors[-1] < 1e-3 * terms.sum() and not comparison:
                cause = cause or (SPIKE if spiked > tail else FAR).format(label)

        def scaled(power: int) -> Figure | None:
            if not (shape and variance):
                return None
            unit = np.float64(variance) ** (power / 2)
            error = (errors[power] + abs(sums[power]) * errors[2] / variance * power / 2) / unit
            return figures.figure(sums[power] / unit, error, places=power == 3)

        spread = variance**0.5
        found = Posterior(
            label,
            figures.location(
                values[0] if is_level else mean, errors[1], spread * (10 * errors[2] < variance)
            ),
            figures.figure(variance, errors[2]),
            figures.figure(spread, errors[2] / (2 * spread or 1)),
            scaled(3),
            scaled(4),
            whole,
            None,
        )
        if levels is None or np.isnan(values).any():
            return Described(found, cause)
        if whole:
            return Described(_with_masses(found, values, shares, levels), cause)
        marginal = self._marginal(rule, formula)
        quantiles = {level: plain(marginal.quantile(float(level))) for level in levels}
        distribution = Distribution(lambda: self._marginal(rule, formula), formula)
        found = found._replace(quantiles=quantiles, atoms=(), distribution=distribution)
        return Described(found, cause)


def _with_masses(
    found: Posterior, values: Floats, shares: Floats, levels: Sequence[Fraction]
) -> Posterior:
    if not np.ptp(values) <= _MOST_VALUES:
        return found
    first = int(values.min())
    masses = np.bincount((values - first).astype(np.int64), shares)
    places = masses.cumsum()[:-1].searchsorted([float(level) for level in levels])
    quantiles = {level: plain(first + n) for level, n in zip(levels, places.tolist(), strict=True)}
    return found._replace(masses=Masses(first, tuple(map(plain, masses))), quantiles=quantiles)
