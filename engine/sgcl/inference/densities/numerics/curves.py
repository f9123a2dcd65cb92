"""Mixtures of Gamma or of Beta densities, as polynomials on panels that are easy to integrate.

A draw x is written in a coordinate u, which is log x for a Gamma and logit x for a Beta. There
every density is smooth and has one peak, however it behaves at the ends of its range:

    Gamma   exp(a·u − b·e^u)           shape a, rate b
    Beta    x^a · (1 − x)^b · e^(t·x)  the factor e^(t·x) comes from observing Poisson(x)

Within a panel a density changes by a small factor, so its tails keep their relative accuracy.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from math import exp
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.inference.densities.numerics.working import (
    Doubles,
    NoDensityError,
    Values,
    Working,
    floats,
)

Family: TypeAlias = Literal["gamma", "beta"]
# The ends of a flat prior. The draw is then the place x between them of the value y, and its
# density is x·(1 − x)·y^(a − 1)·(1 − y)^(b − 1)·e^(t·y).
Stretch: TypeAlias = tuple[Fraction, Fraction] | None

PANEL_FALL = 6  # the log of the factor by which a density may change within a panel
MOST_ROUNDS = 1100  # of halving or doubling, which is the range of a float
_WORST_NOISE = 1e-4
_LARGEST_LOG = 690  # of a float, with a little room


def draw_at(work: Working, family: Family, coordinate: Values) -> Values:
    return work.apply("exp", coordinate) if family == "gamma" else work.logistic(coordinate)


def log_terms(work: Working, family: Family, coordinate: Values) -> Values:
    """What a, b and t multiply in the log of the density, along a new last axis."""
    if family == "gamma":
        return np.stack([coordinate, -work.apply("exp", coordinate), 0 * coordinate], -1)
    rounded = work.apply("log1p", work.apply("exp", -abs(coordinate)))
    below, above = np.minimum(coordinate, 0), np.maximum(coordinate, 0)
    return np.stack([below - rounded, -above - rounded, work.logistic(coordinate)], -1)


def _log_of_part(work: Working, part: Values, rest: Values) -> Values:
    """Of two that add up to 1. Near 1 it comes from the rest, as counts multiply its error."""
    near_one = (rest >= 0) & (rest < part)
    from_rest = work.apply("log1p", -np.where(near_one, rest, 0 * rest))
    return np.where(near_one, from_rest, work.apply("log", part))


def _modes(work: Working, family: Family, parameters: Values) -> Values:
    """For a Beta, the odds y = e^u at the peak solve b·y² − (a − b + t)·y − a = 0."""
    a, b, t = parameters
    if family == "gamma":
        return work.apply("log", a / b)
    slope = a - b + t
    larger = abs(slope) + work.apply("sqrt", slope * slope + 4 * a * b)
    return work.apply("log", np.where(slope > 0, larger / (2 * b), 2 * a / larger))


def _stretched_modes(stretch: tuple[Fraction, Fraction], parameters: Values) -> Values:
    """By bisection on the slope of the log of the density."""
    (low, high), (a, b, t) = map(float, stretch), parameters
    found, step = np.zeros(a.shape), 64.0
    while (step := step / 2) > 1e-12:
        share, rest = 1 / (1 + np.exp(-found)), 1 / (1 + np.exp(found))
        value, left = low + (high - low) * share, max(1 - high, 0) + (high - low) * rest
        pull = (high - low) * share * rest * ((a - 1) / value - (b - 1) / left + t)
        found += np.where(rest - share + pull > 0, step, -step)
    return found


class Densities:
    """Some densities of one family, each of which counts until it has fallen by its depth."""

    def __init__(
        self,
        work: Working,
        family: Family,
        parameters: Values,
        depths: Values,
        stretch: Stretch = None,
    ) -> None:
        """`parameters` has the rows a, b and t, and a column for each density."""
        self._work, self._family, self._stretch = work, family, stretch
        self._parameters = parameters
        if stretch:
            a, b, t = parameters
            self._parameters = np.stack([a - 1, b - 1, t, 0 * a + 1])
            modes = work.array(_stretched_modes(stretch, floats(parameters)))
        else:
            modes = _modes(work, family, parameters)
        terms = self._terms(modes) * self._parameters.T
        self._peaks, self._modes = terms.sum(1), floats(modes)
        shapes = floats(parameters[: 1 if family == "gamma" else 2])
        self._depths = depths - np.log(np.minimum(shapes.min(0), 1))  # a small shape falls slowly
        self._narrowest = min(float(shapes.max()) ** -0.5, 1)
        self.noise = 4 * work.rounding * (abs(terms).sum(1).max() + float(self._depths.max()))
        if not (self.noise < _WORST_NOISE and np.isfinite(self._modes + self._depths).all()):
            raise ImpreciseError

    @cached_property
    def _fitted(self) -> tuple["Axis", Values]:
        work = self._work

        def slack(_: Values, starts: Values, stops: Values) -> Values:
            tops = self._tops(starts, stops, self._falls(starts), self._falls(stops))
            return np.where(tops > -self._depths, 0, np.inf)

        def heights(coordinates: Values) -> Values:
            return work.apply("exp", self._logs(coordinates))

        tolerance = max(work.tolerance, self.noise)
        axis = Axis.fitted(work, self._family, tolerance, self.edges(), heights, slack)
        masses = work.along(work.rule.weights[None], axis.values, 0)[0] * axis.half_widths[:, None]
        axis.values /= masses.sum(0)
        return axis, masses.sum(0)

    @property
    def axis(self) -> "Axis":
        """On it, each integrates to 1."""
        return self._fitted[0]

    def logs(self, coordinates: Values) -> Values:
        """At any coordinates, also beyond the panels, with a column for each density."""
        return self._logs(coordinates) - self._work.apply("log", self._fitted[1])

    def _logs(self, coordinates: Values) -> Values:
        self._work.reserve(len(coordinates) * len(self._modes))
        self._work.charge(2 * len(coordinates) * len(self._modes))
        return self._work.product(self._terms(coordinates), self._parameters) - self._peaks

    def _terms(self, coordinates: Values) -> Values:
        work, terms = self._work, log_terms(self._work, self._family, coordinates)
        if not self._stretch:
            return terms
        (low, high), share = self._stretch, terms[:, 2]
        width, rest = work.number(high - low), work.logistic(-coordinates)
        value = work.number(low) + width * share
        # A range that passes 1 has no factor 1 − y, and at an end the log may underflow.
        left = work.number(1 - high) + width * rest
        above = _log_of_part(work, left, value) if high < 1 else terms[:, 1]
        below = _log_of_part(work, value, left) if low else terms[:, 0]
        return np.stack([below, above, value, terms[:, 0] + terms[:, 1]], -1)

    def _falls(self, edges: Values) -> Values:
        """The logs of the densities over their peaks, as floats."""
        return np.fmax(floats(self._logs(self._work.array(edges))), -1e300)

    def _tops(self, starts: Values, stops: Values, at_starts: Values, at_stops: Values) -> Values:
        inside = (starts[:, None] <= self._modes) & (self._modes <= stops[:, None])
        return np.where(inside, 0, np.maximum(at_starts, at_stops))

    def edges(self) -> Values:
        """Between two of them, no density that still counts changes much."""
        first, last = self._modes.min(), self._modes.max()
        found = [first, last]
        for start, stride in ((first, -self._narrowest), (last, self._narrowest)):
            for power in range(0, MOST_ROUNDS, 8):
                trials = start + stride * np.exp2(np.arange(power, power + 8))
                beyond = (self._falls(trials) < -self._depths).all(1)
                found += trials[: beyond.argmax() + 1 if beyond.any() else 8].tolist()
                if beyond.any():
                    break
        edges = np.array(sorted(set(found)))
        for _ in range(MOST_ROUNDS):
            falls = self._falls(edges)
            tops = self._tops(edges[:-1], edges[1:], falls[:-1], falls[1:])
            counts = tops > -self._depths
            steep = (counts & (tops - np.minimum(falls[:-1], falls[1:]) > PANEL_FALL)).any(1)
            if not steep.any():
                used = counts.any(1).nonzero()[0]
                return edges[used[0] : used[-1] + 2]
            edges = halved(edges, steep)
        raise ImpreciseError


class Axis:
    """Panels along a draw's coordinate, with some functions at their nodes."""

    def __init__(
        self, work: Working, family: Family, tolerance: Values, edges: Values, values: Values
    ) -> None:
        self.work, self.family, self.tolerance, self.edges = work, family, tolerance, edges
        self.values = values  # by node, panel and function
        self.ends = work.array(edges[[0, -1]])
        self._starts = work.array(edges[:-1])
        self.half_widths = (work.array(edges[1:]) - self._starts) / 2

    @staticmethod
    def fitted(
        work: Working,
        family: Family,
        tolerance: Values,
        edges: Values,
        functions: Callable[[Values], Values],
        slack: Callable[[Values, Values, Values], Values],
    ) -> "Axis":
        """Halves each panel on which the last Chebyshev coefficients are not yet negligible.

        From the values, starts and stops of some panels, `slack` tells what else is negligible.
        """
        settled: dict[float, Values] = {}
        for _ in range(MOST_ROUNDS):
            fresh = np.array([start not in settled for start in edges[:-1].tolist()])
            starts, stops = edges[:-1][fresh], edges[1:][fresh]
            first, last = work.array(starts), work.array(stops)
            nodes = first + np.outer(work.rule.nodes + 1, (last - first) / 2)
            values = functions(nodes.ravel()).reshape(*nodes.shape, -1)
            rests = abs(work.along(work.rule.to_chebyshev[-2:], values, 0)).sum(0)
            allowed = tolerance * abs(values).max(0) + slack(values, starts, stops)
            rough = fresh.copy()
            rough[fresh] = (rests > allowed).any(1)
            for place, panel in enumerate(fresh.nonzero()[0].tolist()):
                if not rough[panel]:
                    settled[edges[panel]] = values[:, place]
            if not rough.any():
                values = np.stack([settled[start] for start in edges[:-1].tolist()], 1)
                return Axis(work, family, tolerance, edges, values)
            edges = halved(edges, rough)
        raise ImpreciseError

    def coordinates(self, draws: Values) -> Values:
        """Within the panels. What is no value of the draw goes to an end."""
        work, (first, last) = self.work, self.ends
        positive = draws > 0
        draws = self.work.array(draws)
        short = draws < (1 if self.family == "beta" else np.inf)
        safe: Values = np.where(positive & short, draws, work.number(Fraction(1, 2)))
        found: Values = work.apply("log", safe if self.family == "gamma" else safe / (1 - safe))
        found = np.where(positive & (found > first), np.where(found < last, found, last), first)
        return np.where(positive & ~short, last, found)

    def located(self, coordinates: Values) -> tuple[Ints, Values]:
        """The panel of each, and its place there from −1 to 1."""
        panels = self.edges[1:-1].searchsorted(floats(coordinates))
        return panels, (coordinates - self._starts[panels]) / self.half_widths[panels] - 1

    def rounding_of(self, coordinates: Values) -> Values:
        """How far a coordinate may be off if it comes from a rounded draw."""
        growth = 8 + abs(coordinates)
        if self.family == "beta":  # 1 − x cancels
            growth = growth + 2 * self.work.apply("exp", np.minimum(coordinates, _LARGEST_LOG))
        return np.minimum(self.work.rounding * growth, 1)


def halved(edges: Values, chosen: Values) -> Values:
    middles = (edges[:-1][chosen] + edges[1:][chosen]) / 2
    if (middles <= edges[:-1][chosen]).any() or (middles >= edges[1:][chosen]).any():
        raise NoDensityError("it is too narrow for its size")
    return np.sort(np.concatenate((edges, middles)))


class Sides(NamedTuple):
    """The probability up to a point and that beyond it, each with an estimate of its error."""

    below: Values
    above: Values
    below_error: Values
    above_error: Values


class Curves:
    """Sums of an axis's densities, one for each column of `weights`."""

    def __init__(self, axis: Axis, weights: Values, errors: Values) -> None:
        self.axis, work = axis, axis.work
        rule, self.count = work.rule, weights.shape[1]
        errors = errors + abs(weights) * axis.tolerance
        values = work.along(weights.T, axis.values, 2)
        powers = work.along(rule.to_powers, work.along(rule.to_chebyshev, values, 0), 0)
        self._density = work.polynomials(powers)
        raised = powers / np.arange(1, len(powers) + 1)[:, None, None] * axis.half_widths[:, None]
        constant = raised[::2].sum(0) - raised[1::2].sum(0)  # makes the integral 0 at −1
        self._integral = work.polynomials(np.concatenate((constant[None], raised)))
        self._masses = 2 * raised[::2].sum(0)
        self._density_errors = work.product(axis.values.max(0), errors)
        mass_errors = self._density_errors * 2 * axis.half_widths[:, None]
        self._before, self._after = _running_sums(self._masses)
        before, after = _running_sums(mass_errors)
        self._error_up_to, self._error_from = before + mass_errors, after + mass_errors
        sizes = floats(abs(self._masses).sum(1))
        heaviest = sizes.argmax()
        self.typical = work.array(axis.edges[heaviest : heaviest + 2].mean())[()]
        far = np.maximum(-axis.edges[:-1], axis.edges[1:]) > _LARGEST_LOG
        # The mass where the draw itself underflows, so that formulas of it go wrong.
        self.underflow = sizes[far].sum() if isinstance(work, Doubles) else 0

    @cached_property
    def end_sides(self) -> tuple[Sides, Sides]:
        """At the two ends of the axis."""
        total, error = self._after[:1] + self._masses[:1], self._error_from[:1]
        nothing = 0 * total
        return Sides(nothing, total, nothing, error), Sides(total, nothing, error, nothing)

    def density(self, coordinates: Values) -> tuple[Values, Values]:
        """In the coordinate, and its error. Both have a column for each curve."""
        panels, places = self.axis.located(coordinates)
        return self._density(panels, places), self._density_errors[panels, np.arange(self.count)]

    def sides(self, coordinates: Values) -> Sides:
        panels, places = self.axis.located(coordinates)
        part, at = self._integral(panels, places), (panels, np.arange(self.count))
        height = abs(self._masses[at]) * (exp(2) / self.axis.half_widths[panels])
        first, last = self.axis.ends
        inside = (first < coordinates) & (coordinates < last)
        moved = height * self.axis.rounding_of(coordinates) * inside
        return Sides(
            self._before[at] + part,
            self._after[at] + (self._masses[at] - part),
            self._error_up_to[at] + moved,
            self._error_from[at] + moved,
        )

    def cells(self, each_panel: int) -> tuple[Values, Values]:
        """A coarse picture: the middles of equal parts of each panel, and their masses."""
        edges, work = self.axis.edges, self.axis.work
        widths = np.diff(edges) / each_panel
        middles = edges[:-1, None] + np.outer(widths, np.arange(each_panel) + 0.5)
        coordinates = work.array(middles.reshape(-1, 1))
        return coordinates, self.density(coordinates)[0] * widths.repeat(each_panel)[:, None]


def _running_sums(masses: Values) -> tuple[Values, Values]:
    """Of the panels before each, and of those after it."""
    nothing = 0 * masses[:1]
    before = np.concatenate((nothing, masses[:-1].cumsum(0)))
    return before, np.concatenate((masses[:0:-1].cumsum(0)[::-1], nothing))
