"""Coordinates for a hierarchy that make no funnel, however much data each member has.

Let u have the location m and the scale s, which earlier parameters give, and let its data act as
one normal observation with the precision t and the value h / t. Then u is near a normal with the
precision 1 / s² + t, and the sampler moves the standard normal z in

    u = k·(m + h·s²) + s·√k·z,  where k = 1 / (1 + t·s²).

With no data that is the non-centred form, and with many the centred one. Any t and h give the same
posterior, so the warm-up only has to measure them roughly.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.circuit import Circuit, State
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.likelihood import formula_nodes
from sgcl.formulas import Real, apply, parameters_of

Density = Callable[[Floats], tuple[Floats, Floats]]  # log densities and gradients, by point

_PROBE = 1e-3  # of z, in the differences that measure a curvature
_PROBED_POINTS = 48


def _placement(prior: core.Prior) -> tuple[Real, Real] | None:
    """The location and the scale of the prior, in the parameter's unbounded coordinate."""
    if prior.family in ("Normal", "LogNormal", "Cauchy", "Logistic", "StudentT"):
        return prior.arguments[-2], prior.arguments[-1]
    if prior.family in ("HalfNormal", "HalfCauchy"):
        return apply("log", prior.arguments[0]), Fraction(1)
    return None


class _Placed(NamedTuple):
    """A level at some points. Arrays are by member and point."""

    state: State
    location: Floats
    scale: Floats
    kept: Floats  # k
    mean: Floats
    spread: Floats


class _Level:
    """Members whose locations and scales read only the levels before."""

    def __init__(self, coordinates: Coordinates, members: dict[int, tuple[Real, Real]]) -> None:
        nodes = formula_nodes(coordinates)
        rows = [[nodes.value(coordinates.placed(x)).row for x in two] for two in members.values()]
        self.axes: Ints = np.array(list(members))
        self._rows = np.array(rows).T
        self._circuit = Circuit(nodes.builder, lambda: None)
        self.precisions = self.pulls = np.zeros((len(members), 1))  # t and h

    def at(self, points: Floats) -> _Placed:
        state = self._circuit.forward(self._circuit.started(points))
        location, scale = state.nodes[self._rows]
        variance = scale * scale
        kept = 1 / (1 + self.precisions * variance)
        mean = kept * (location + self.pulls * variance)
        return _Placed(state, location, scale, kept, mean, scale * np.sqrt(kept))

    def pull_back(self, placed: _Placed, standard: Floats, gradients: Floats) -> None:
        """Turns gradients by the members' u into those by z, with the log of the Jacobian."""
        state, _, scale, kept, mean, spread = placed
        own = gradients.T[self.axes]
        by_scale = 2 * scale * (self.pulls - self.precisions * mean) + standard * np.sqrt(kept)
        slopes = np.zeros(state.nodes.shape)
        np.add.at(slopes, self._rows, kept * np.array((own, own * by_scale + 1 / scale)))
        self._circuit.backward(state, slopes)
        gradients += slopes[1 : 1 + gradients.shape[1]].T
        gradients.T[self.axes] = own * spread


def _members(parameters: Sequence[core.Parameter]) -> Iterator[dict[int, tuple[Real, Real]]]:
    depths: dict[str, int] = {}
    levels: dict[int, dict[int, tuple[Real, Real]]] = {}
    for axis, each in enumerate(parameters):
        assert each.prior is not None
        ends = [end for end in (each.low, each.high) if end is not None]
        placement = None if any(map(parameters_of, ends)) else _placement(each.prior)
        numbers = placement or ends
        above = [depths[name] for number in numbers for name in parameters_of(number)]
        depths[each.name] = max(above, default=0)
        if placement and above:
            depths[each.name] += 1
            levels.setdefault(depths[each.name], {})[axis] = placement
    return (levels[depth] for depth in sorted(levels))


class Hierarchy:
    """Maps the sampler's points to unbounded coordinates. Arrays are by point and coordinate."""

    def __init__(self, coordinates: Coordinates, density: Density) -> None:
        self._levels = [_Level(coordinates, each) for each in _members(coordinates.parameters)]
        self._density = density
        self.axes = [axis for level in self._levels for axis in level.axes.tolist()]

    def _placed(self, standard: Floats) -> tuple[Floats, list[_Placed]]:
        points, found = standard.copy(), []
        for level in self._levels:
            found.append(placed := level.at(points))
            points.T[level.axes] = placed.mean + placed.spread * standard.T[level.axes]
        return points, found

    def unbounded(self, standard: Floats) -> Floats:
        return self._placed(standard)[0]

    def standard(self, points: Floats) -> Floats:
        found = points.copy()
        for level in self._levels:
            placed = level.at(points)
            found.T[level.axes] = (points.T[level.axes] - placed.mean) / placed.spread
        return found

    def density(self, standard: Floats) -> tuple[Floats, Floats]:
        if not self._levels:
            return self._density(standard)
        points, found = self._placed(standard)
        values, gradients = self._density(points)
        for level, placed in zip(reversed(self._levels), reversed(found), strict=True):
            level.pull_back(placed, standard.T[level.axes], gradients)
            values = values + np.log(placed.spread).sum(axis=0)
        return values, gradients

    def measure(self, draws: Floats, random: np.random.Generator) -> None:
        """Sets t and h from draws in unbounded coordinates.

        All members of a level are moved at once, with random signs: what one does to another's
        gradient then averages out (Hutchinson's estimate of a diagonal).
        """
        points = draws[random.permutation(len(draws))[:_PROBED_POINTS]]
        for level in reversed(self._levels):
            standard, placed, axes = self.standard(points), level.at(points), level.axes
            moves = _PROBE * random.choice([-1.0, 1.0], placed.mean.shape)
            here = self.density(standard)[1].T[axes]
            standard.T[axes] += moves
            curvatures = (here - self.density(standard)[1].T[axes]) / moves / placed.spread**2
            of_prior, values = placed.scale**-2, points.T[axes]
            precisions = np.maximum(_typical(curvatures - of_prior), 0)
            slopes = here / placed.spread + (values - placed.location) * of_prior
            # A pull with no precision behind it would grow with s² without end.
            reach = 3 * np.sqrt(precisions)
            pulls = _typical(slopes).clip(-reach, reach) + precisions * _typical(values)
            level.precisions, level.pulls = precisions, pulls


def _typical(rows: Floats) -> Floats:
    found: Floats = np.median(np.nan_to_num(rows, posinf=0, neginf=0), axis=1, keepdims=True)
    return found
