"""Rules for the posterior of a formula of normal effects and parameters.

A rule is made of *lines*. Along each, one effect runs through its nodes, and the parameters and
the other effects stand still. A quantity's distribution comes from where it crosses a value.
"""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.interpolation import interpolation
from sgcl.estimation.effects.marginal import Marginal as MarginalLikelihood
from sgcl.estimation.integration.rules import Marginal, OfPoints, Rule
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import Real, parameters_of

_MOST_FLOATS = 6_000_000  # of a rule's points, and of the nodes that are kept
_NEGLIGIBLE = 1e-13  # the share of the points that are left out, in all
_ROUGH_LINES = 400
_MOST_STEPS, _CLOSE = 50, 1e-9
_NUDGE = 1e-5


class _Effect(NamedTuple):
    """By point, and by the node on each level down to its own."""

    values: Floats
    log_weights: Floats


class EffectRules:
    """`points` are of the parameters alone. A fit has one, with the log weight 0."""

    def __init__(
        self, likelihood: MarginalLikelihood, points: Floats, log_weights: Floats, check: bool
    ) -> None:
        shares = np.exp(log_weights - log_weights.max())
        order = shares.argsort()
        kept = np.sort(order[shares[order].cumsum() > _NEGLIGIBLE * shares.sum()])
        self._points, self._log_weights = points[kept], log_weights[kept]
        self._likelihood, self._check = likelihood, check
        self._known: dict[tuple[int, str], _Effect] = {}

    def _effects(self, names: list[str], level: int) -> list[_Effect]:
        """By a rule that is fine along one level. The other effects are kept too, if they fit."""
        likelihood, axes = self._likelihood, self._likelihood.joint.coordinates.axes
        if any((level, name) not in self._known for name in names):
            size = likelihood.node_count(self._check, level)
            fits = 2 * len(self._points) * size * len(likelihood.paths) <= _MOST_FLOATS
            wanted = set(likelihood.paths if fits else names)
            pieces: dict[str, list[_Effect]] = {name: [] for name in wanted}
            each = max(_MOST_FLOATS // 4 // (size * len(axes)), 1)
            for start in range(0, len(self._points), each):
                nodes = likelihood.nodes(self._points[start : start + each], self._check, level)
                for depth, own in enumerate(nodes.levels, 1):
                    first: Any = (..., *[0] * (len(nodes.levels) - depth), slice(None))
                    points = nodes.points[first]
                    for (name,), weights in zip(own.groups, own.log_weights, strict=True):
                        if name in wanted:
                            values = points[..., axes[name]]
                            pieces[name].append(_Effect(values.copy(), weights.copy()))
            self._known = self._known if fits else {}
            for name, found in pieces.items():
                self._known[level, name] = _Effect(*map(np.concatenate, zip(*found, strict=True)))
        return [self._known[level, name] for name in names]

    def of(self, formula: Real) -> tuple[Coordinates, Rule]:
        """For a formula that reads an effect. The coordinates are those of the rule's points."""
        likelihood, paths = self._likelihood, self._likelihood.paths
        joint = likelihood.joint.coordinates
        read = parameters_of(formula) & paths.keys()
        needed = {name for each in read for name in paths[each]}
        names = sorted(needed, key=lambda name: (len(paths[name]), joint.axes[name]))
        effects = self._effects(names, len(paths[names[-1]]) - 1)
        *orders, order = (each.values.shape[-1] for each in effects)
        width, count = likelihood.size + len(names), len(self._points)
        most = max(_MOST_FLOATS // (order * width), 100)
        is_whole = len(names) == 1 or count * prod(orders) <= most
        random = np.random.default_rng(int(self._check))
        if is_whole:
            rows, *places = np.indices((count, *orders)).reshape(len(names), -1)
            log_weights = self._log_weights[rows]
        else:
            rows, places = _drawn(self._log_weights[None], random.random(most)), []
            log_weights = np.full(most, -np.log(most))
        points = np.empty((len(rows), order, width))
        points[..., : likelihood.size] = self._points[rows, None]
        chosen: dict[str, Ints] = {}
        for number, (name, effect) in enumerate(zip(names, effects, strict=True)):
            values, weights = (e[(rows, *(chosen[n] for n in paths[name][:-1]))] for e in effect)
            if name != names[-1]:
                lines = np.arange(len(rows))
                chosen[name] = places[number] if is_whole else _drawn(weights, random.random(most))
                log_weights = log_weights + (weights[lines, chosen[name]] if is_whole else 0)
                values = values[lines, chosen[name], None]
            points[..., likelihood.size + number] = values
        declared = [joint.parameters[joint.axes[name]] for name in names]
        coordinates = Coordinates([*likelihood.coordinates.parameters, *declared])
        noise = 0.0 if is_whole else 3 / np.sqrt(most)
        return coordinates, _Lines(points, log_weights[:, None] + weights, noise)


def _drawn(log_weights: Floats, levels: Floats) -> Ints:
    """From one row of weights for all, or from a row for each."""
    sums = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    sums /= sums[:, -1:]
    found: Ints = (
        sums[0].searchsorted(levels) if len(sums) == 1 else (sums < levels[:, None]).sum(axis=1)
    )
    return found


class _Lines(Rule):
    def __init__(self, points: Floats, log_weights: Floats, noise: float) -> None:
        count, self._order, width = points.shape
        flat = log_weights.ravel()
        super().__init__(points.reshape(-1, width), flat, np.full(count * self._order, noise))

    def marginal(self, quantity: OfPoints) -> Marginal:
        points = self.points.reshape(-1, self._order, self.points.shape[1])
        values = quantity(self.points).reshape(-1, self._order)
        return _Crossings(quantity, points, values, self.shares.reshape(-1, self._order))


class _Crossings(Marginal):
    """Arrays are by line and node."""

    def __init__(self, quantity: OfPoints, points: Floats, values: Floats, masses: Floats) -> None:
        self._quantity, self._points, self._values = quantity, points, values
        self._between = interpolation(masses.shape[1])
        totals = self._between.totals(masses)
        self._masses, self._totals = masses / totals.sum(), totals / totals.sum()
        finite = values[np.isfinite(values) & (masses > 0)]
        low, high = (finite.min(), finite.max()) if len(finite) else (np.nan, np.nan)
        self.span = low - 4 * (high - low), high + 4 * (high - low)
        self._latest = np.nan, np.nan, np.nan

    def _along(self, lines: Ints, places: Floats) -> Floats:
        nodes, points = self._between.nodes, self._points[lines, 0]
        reach = self._points[lines, -1, -1] - points[:, -1]
        points[:, -1] += reach * (places - nodes[0]) / (nodes[-1] - nodes[0])
        return self._quantity(points)

    def _crossed(self, x: float, lines: Ints, cells: Ints) -> Floats:
        """By false position, in the Illinois form."""
        old, new = (self._between.nodes[cells + side] for side in (0, 1))
        at_old, at_new = (self._values[lines, cells + side] - x for side in (0, 1))
        who = np.arange(len(lines))
        for _ in range(_MOST_STEPS):
            share = at_new[who] / (at_new[who] - at_old[who])
            is_finite = np.isfinite(at_old[who] + share)
            step = np.where(is_finite, share, 0.5) * (old[who] - new[who])
            who, step = who[np.abs(step) > _CLOSE], step[np.abs(step) > _CLOSE]
            if not len(who):
                break
            found = self._along(lines[who], new[who] + step) - x
            turned = (found > 0) != (at_new[who] > 0)
            old[who] = np.where(turned, new[who], old[who])
            at_old[who] = np.where(turned, at_new[who], at_old[who] / 2)
            new[who], at_new[who] = new[who] + step, found
        return new

    def _at(self, x: float) -> tuple[float, float]:
        if x != self._latest[0]:
            above = self._values > x
            lines, cells = (above[:, 1:] != above[:, :-1]).nonzero()
            places = self._crossed(x, lines, cells)
            below, heights = self._between.at(self._masses[lines], places)
            chance = np.where(above[lines, cells], -below, below).sum()
            here, up, down = (self._along(lines, places + side * _NUDGE) for side in (0, 1, -1))
            changes = np.abs(up - here) + np.abs(here - down)
            density = np.nansum(heights * 2 * _NUDGE / changes)
            self._latest = x, chance + self._totals[~above[:, -1]].sum(), density
        return self._latest[1:]

    def cdf(self, x: float) -> float:
        return float(self._at(x)[0])

    def pdf(self, x: float) -> float:
        return float(self._at(x)[1])

    def guess(self, level: float) -> float:
        values, masses = self._thinned()[1:]
        order = values.argsort(axis=None)
        sums = masses.ravel()[order].cumsum()
        return float(
            np.clip(values.ravel()[order[sums.searchsorted(level * sums[-1])]], *self.span)
        )

    def _thinned(self) -> tuple[Floats, Floats, Floats]:
        """Lines at even steps through the mass."""
        if len(self._totals) <= _ROUGH_LINES:
            return self._points, self._values, self._masses
        sums = self._masses.sum(axis=1)
        lines = sums.cumsum().searchsorted((np.arange(_ROUGH_LINES) + 0.5) / _ROUGH_LINES)
        return self._points[lines], self._values[lines], self._masses[lines] / sums[lines, None]

    def rough(self) -> Marginal:
        return _Crossings(self._quantity, *self._thinned())
