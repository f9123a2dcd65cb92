"""The posterior of a parameter, or of a formula of parameters, by one rule."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.rules import Increasing, Marginal, Rule, beyond_rim
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import Formula, Real, bounds, is_whole
from sgcl.results import Density, Figure, Masses, Posterior

_CHART_POINTS = 160
_CHART_TAIL = 5e-4  # of the mass, left out on each side
_MOST_VALUES = 1000


def _plain(value: float) -> Figure:
    """As the rule has it. Its checks say how much of that holds."""
    return figures.figure(value, 0.0)


class _Distribution:
    def __init__(self, marginal: Marginal, ends: tuple[float, float]) -> None:
        self._marginal, self._ends = marginal, ends

    def _tail(self, value: float, x: Fraction) -> Figure:
        """Within the range, a 0 only means that no point of the rule is near."""
        inside = self._ends[0] < x < self._ends[1]
        return _plain(np.nan if inside and value <= 0 else max(value, 0))

    def cdf(self, x: Fraction) -> Figure:
        with np.errstate(all="ignore"):
            return self._tail(min(self._marginal.cdf(float(x)), 1), x)

    def pdf(self, x: Fraction) -> Figure:
        with np.errstate(all="ignore"):
            return self._tail(self._marginal.pdf(float(x)), x)

    def quantile(self, level: Fraction) -> Figure:
        with np.errstate(all="ignore"):
            return _plain(self._marginal.quantile(float(level)))

    def chart(self) -> Density:
        """Half of the points are evenly spaced, and the rest follow the mass into narrow peaks."""
        marginal, half = self._marginal, _CHART_POINTS // 2
        even = np.linspace(marginal.quantile(_CHART_TAIL), marginal.quantile(1 - _CHART_TAIL), half)
        levels = np.maximum.accumulate([marginal.cdf(x) for x in even])
        places = np.union1d(even, np.interp(np.linspace(0, 1, half), levels, even)).tolist()
        return Density(tuple(places), tuple(max(marginal.pdf(x), 0.0) for x in places))


def _marginal(rule: Rule, coordinates: Coordinates, formula: Real) -> Marginal:
    """It goes by the log or logit that suits its range, in which it is most nearly straight."""
    low, high = (None if end is None else Fraction(end) for end in bounds(formula))
    own = next((p for p in coordinates.parameters if p.name == getattr(formula, "name", "")), None)
    ends = (own.low, own.high) if own else ()
    if own and not any(isinstance(end, Formula) and end.parameters for end in ends):
        scale, inner = Coordinates([own]), rule.coordinate(coordinates.names.index(own.name))
    else:
        scale = Coordinates([coordinates.parameters[0]._replace(low=low, high=high)])
        inner = rule.marginal(
            lambda at: scale.unbounded(coordinates.of(formula, at)[:, None])[:, 0]
        )
    return Increasing(
        inner,
        lambda u: float(scale.declared(np.array([[u]])).item()),
        lambda x: float(scale.unbounded(np.array([[x]])).item()),
        lambda u: float(scale.slopes(np.array([[u]])).item()),
    )


def _outcomes(rule: Rule, coordinates: Coordinates, formula: Real) -> tuple[Floats, Floats]:
    """Values with their shares. A comparison jumps, so its share comes from a smooth difference."""
    for holds, comparison in ((1.0, formula), (0.0, 1 - formula)):
        if isinstance(comparison, Formula) and comparison.operation == "less":
            smaller, larger = comparison.operands
            if isinstance(larger, Fraction):
                share = _marginal(rule, coordinates, smaller).cdf(float(larger))
            elif isinstance(smaller, Fraction):
                share = 1 - _marginal(rule, coordinates, larger).cdf(float(smaller))
            elif bounds(smaller)[0] == bounds(larger)[0] == 0:
                share = _marginal(rule, coordinates, smaller / larger).cdf(1.0)
            else:
                share = _marginal(rule, coordinates, smaller - larger).cdf(0.0)
            share = min(max(share, 0.0), 1.0)
            return np.array([holds, 1 - holds]), np.array([share, 1 - share])
    return coordinates.of(formula, rule.points), rule.shares


def posterior_of(
    rule: Rule,
    coordinates: Coordinates,
    label: str,
    formula: Real,
    levels: Sequence[Fraction] | None,
    shape: bool,
) -> Posterior:
    """With no `levels` it has moments alone. `shape` adds the skewness and the kurtosis."""
    values, shares = _outcomes(rule, coordinates, formula)
    mean = float(shares @ values)
    variance, third, fourth = (float(shares @ (values - mean) ** power) for power in (2, 3, 4))
    whole, shape = is_whole(formula, lambda _: False), shape and variance > 0

    def moment(value: float, power: int) -> Figure:
        """It has the relative error of the absolute moment of this power."""
        terms = shares * np.abs(values - mean * (power > 1)) ** power
        if len(terms) != len(rule.rim) or not terms.any():
            return _plain(value)
        lost = beyond_rim(terms[rule.rim].sum(), terms.sum()) / terms.sum()
        return figures.figure(value, float(lost * max(abs(value), power == 3)))

    found = Posterior(
        label,
        moment(mean, 1),
        moment(variance, 2),
        moment(variance**0.5, 2),
        moment(third / variance**1.5, 3) if shape else None,
        moment(fourth / variance**2, 4) if shape else None,
        whole,
        None,
    )
    if levels is None or not np.isfinite(mean):
        return found
    if not whole:
        low, high = bounds(formula)
        ends = -np.inf if low is None else float(low), np.inf if high is None else float(high)
        distribution = _Distribution(_marginal(rule, coordinates, formula), ends)
        quantiles = {level: distribution.quantile(level) for level in levels}
        return found._replace(quantiles=quantiles, atoms=(), distribution=distribution)
    first = int(values.min())
    if values.max() - first > _MOST_VALUES:
        return found
    masses = np.bincount((values - first).astype(np.int64), shares)
    places = masses.cumsum()[:-1].searchsorted([float(level) for level in levels])
    quantiles = {level: _plain(first + n) for level, n in zip(levels, places.tolist(), strict=True)}
    return found._replace(masses=Masses(first, tuple(map(_plain, masses))), quantiles=quantiles)


def chart_of(posterior: Posterior) -> Density | None:
    """For what `posterior_of` has made."""
    distribution = posterior.distribution
    return distribution.chart() if isinstance(distribution, _Distribution) else None
