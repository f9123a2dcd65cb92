"""The probability that a formula of one or two draws is at most a value, and its density there.

For one draw, the *inner*, the formula is solved, which cuts that draw's range into intervals on
which the event holds or fails throughout. A second draw, the *outer*, is integrated numerically.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from math import exp
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.indices import Ints, distinct, group_columns
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.formulas import Formula, Interval, Real, bounds, variable
from sgcl.inference.densities.cancellation import summed_axis
from sgcl.inference.densities.mixtures import Part, as_fraction
from sgcl.inference.densities.numerics.algebra import (
    Guard,
    derivative,
    reads,
    replaced,
    solved,
    zeros,
)
from sgcl.inference.densities.numerics.curves import Axis, Curves, Densities, Sides, draw_at
from sgcl.inference.densities.numerics.evaluation import Known, evaluated
from sgcl.inference.densities.numerics.quadrature import Integrals, integrate, panels_between
from sgcl.inference.densities.numerics.working import (
    Doubles,
    NoDensityError,
    Values,
    Working,
    floats,
)
from sgcl.inference.densities.random_shapes import with_fixed_shapes

_VALUE = variable("#value")
_SPURIOUS = 1e-5  # a root that misses its equation by so much is one of another equation
_NEAR_END = Fraction(1, 1 << 8192)  # stands for "above 0", which an interval cannot say
_MOST_GAIN_IN_FLOATS = 1000  # the sum of the sizes of weights that cancel to 1 at most


class Arrangement(NamedTuple):
    """A part's density as a sum over columns, each a product of one curve for each draw."""

    inner: Curves
    outer: Curves | None
    inner_draw: Formula
    outer_draw: Formula
    cases: Ints  # of each column
    constants: Known  # in each column


class Joint:
    """The joint density of a part's draws, in working numbers."""

    def __init__(
        self, work: Working, part: Part, depth: float, tails: Sequence[float] = ()
    ) -> None:
        """`tails` gives each draw a depth to which every term is followed, however light it is."""
        self.work, self.part = work, with_fixed_shapes(work, part, depth)
        self.densities: list[Densities] = []
        self._arrangements: dict[int, Arrangement] = {}
        gain = arb(abs(part.weights).sum())
        if not isinstance(work, Doubles) or gain < _MOST_GAIN_IN_FLOATS:
            self._keep_terms(depth + float(gain.max(1).log()), tails)
        elif tails or part.random_shape or len(part.draws) > 1 or part.weights.dtype != object:
            raise ImpreciseError
        elif part.draws[0].stretch:
            raise ImpreciseError  # its densities are no polynomials in the draw
        else:
            self._sum_terms(work, depth)

    def _keep_terms(self, depth: float, tails: Sequence[float]) -> None:
        work, part = self.work, self.part
        weights, errors = work.array(part.weights), work.array(part.errors)
        sizes = floats(work.apply("log", abs(weights) + errors))
        kept = (sizes > -depth) | bool(tails)
        kept[sizes.argmax()] = True
        floor = work.apply("exp", work.array(-depth))[()]
        self.floor = abs(weights[~kept]).sum() + 4 * floor * abs(weights).sum()
        self.weights, self.errors, self.cases = weights[kept], errors[kept], part.cases[kept]
        self.chosen: list[Ints] = []  # for each draw, the density of each term
        for number, draw in enumerate(part.draws):
            used, chosen = distinct(draw.chosen[kept])
            shares = np.full(len(used), -np.inf)
            np.maximum.at(shares, chosen, sizes[kept] - sizes.max())
            depths = depth + np.maximum(shares, 4 - depth)
            if tails:
                depths[:] = max(depth, tails[number])
            parameters = work.array(draw.parameters[:, used])
            self.densities.append(Densities(work, draw.family, parameters, depths, draw.stretch))
            self.chosen.append(chosen)
        self.axes = [each.axis for each in self.densities]

    def _sum_terms(self, work: Doubles, depth: float) -> None:
        self.axes = [summed_axis(work, self.part, depth)]
        terms = np.arange(self.axes[0].values.shape[2])
        self.chosen, self.cases = [terms], terms % (len(terms) // 2)
        self.weights = floats(terms == self.cases)
        self.errors, self.floor = 1 - self.weights, 4 * exp(-depth)

    @property
    def by_size(self) -> list[int]:
        """The draws, with that first which has more densities, and so is best the inner."""
        return sorted(range(len(self.axes)), key=lambda n: -self.axes[n].values.shape[2])

    def arranged(self, inner: int) -> Arrangement:
        if inner not in self._arrangements:
            self._arrangements[inner] = self._arranged(inner)
        return self._arrangements[inner]

    def _arranged(self, inner: int) -> Arrangement:
        work, part, outer = self.work, self.part, len(self.axes) - 1 - inner
        cases = self.cases
        keys = [cases] if inner == outer else [cases, self.chosen[outer]]
        examples, columns = group_columns(np.stack(keys))

        def matrix(draw: int, rows: Ints, places: Ints, entries: Values) -> Values:
            shape = self.axes[draw].values.shape
            work.reserve(max(shape[2], shape[0] * shape[1]) * len(examples))
            found = np.full((shape[2], len(examples)), work.number(0))
            np.add.at(found, (rows, places), entries)
            return found

        weights, errors = (
            matrix(inner, self.chosen[inner], columns, each) for each in (self.weights, self.errors)
        )
        outer_curves = None
        if inner != outer:
            ones = matrix(outer, self.chosen[outer][examples], np.arange(len(examples)), 1)
            outer_curves = Curves(self.axes[outer], ones, 0 * ones)
        return Arrangement(
            Curves(self.axes[inner], weights, errors),
            outer_curves,
            variable(part.draws[inner].name),
            variable(part.draws[outer].name),
            cases[examples],
            {leaf: work.array(each[cases[examples]]) for leaf, each in part.constants.items()},
        )

    def bounds(self, value: Real, case: int | None = None, strict: bool = False) -> Interval:
        """In one case or over all. `strict` leaves out the ends of the draws' ranges."""
        gap = _NEAR_END if strict else 0
        ranges: dict[str, Interval] = {
            draw.name: (gap, 1 - gap if draw.family == "beta" else None) for draw in self.part.draws
        }
        for leaf, values in self.part.constants.items():
            ends = (values.min(), values.max()) if case is None else (values[case],) * 2
            ranges[leaf.name] = as_fraction(ends[0]), as_fraction(ends[1])
        return bounds(value, ranges)


def coordinates_of(axis: Axis, cuts: Sequence[Real], known: Known) -> list[Values]:
    """Of formulas for a draw, in the shape of what is known."""
    shape = np.broadcast_shapes((1, 1), *map(np.shape, known.values()))
    draws = (np.broadcast_to(evaluated(axis.work, cut, known), shape) for cut in cuts)
    return [axis.coordinates(each) for each in draws]


class Piece:
    """A part of a mixture where the guards hold, so that its value has one smooth formula."""

    def __init__(self, joint: Joint, guards: Sequence[Guard], value: Real) -> None:
        self.joint, self.value = joint, value
        self._work, self._guards = joint.work, guards
        names = [draw.name for draw in joint.part.draws]
        self.is_constant = not reads(value, names)
        self._gaps = {
            each.gap: each.holds for each in guards if each.comparison.operation == "less"
        }
        candidates = [n for n in joint.by_size if self.is_constant or reads(value, [names[n]])]
        for inner in candidates:
            try:
                self._roots, poles = solved(value, _VALUE, names[inner])
                self._cuts = [*self._roots, *poles, *zeros(self._gaps, names[inner])]
                break
            except NoDensityError:
                if inner == candidates[-1]:
                    raise
        self.arrangement = joint.arranged(inner)

    @cached_property
    def bounds(self) -> Interval:
        return self.joint.bounds(self.value)

    def is_impossible(self) -> bool:
        for gap, holds in self._gaps.items():
            low, high = self.joint.bounds(gap, strict=True)
            if (low is not None and low >= 0) if holds else (high is not None and high < 0):
                return True
        return False

    @cached_property
    def _outer_cuts(self) -> list[Real]:
        """Where the outer integrand may have a corner: an inner cut is at an end of its range."""
        at, found = self.arrangement, []
        for end in () if at.constants else (0, 1)[: 1 + (at.inner.axis.family == "beta")]:
            for gap in (*self._gaps, *([] if self.is_constant else [self.value - _VALUE])):
                with suppress(ArithmeticError, NoDensityError):
                    at_end = replaced(gap, {at.inner_draw: Fraction(end)})
                    found += zeros([at_end], at.outer_draw.name)
        return [*dict.fromkeys(found)]

    def allows(self, known: Known) -> Values:
        allowed: Values = np.True_
        for comparison, holds in self._guards:
            allowed = allowed & ((evaluated(self._work, comparison, known) > 0) == holds)
        return allowed

    def _shares(self, known: Known) -> tuple[Values, Values]:
        """The inner draw's mass at which the formula is at most the value, and above it."""
        work, curves, draw = self._work, self.arrangement.inner, self.arrangement.inner_draw
        given = dict(known)
        cuts = coordinates_of(curves.axis, self._cuts, known)
        first, last = (np.full((1, 1), end) for end in curves.axis.ends)
        ends = [first, *(np.sort(np.stack(cuts), axis=0) if len(cuts) > 1 else cuts), last]
        sides = [curves.end_sides[0], *map(curves.sides, ends[1:-1]), curves.end_sides[1]]
        found = np.full((2, len(known[_VALUE]), curves.count, 2), work.number(0))
        for start, stop, before, after in zip(ends, ends[1:], sides, sides[1:], strict=False):
            # The event is tested well inside the interval, where rounding cannot decide it.
            room = np.minimum((stop - start) / 2, 1)
            inside = np.minimum(np.maximum(curves.typical, start + room), stop - room)
            there = given | {draw: draw_at(work, curves.axis.family, inside)}
            counts = (stop > start) & self.allows(there)
            below = self.is_constant or evaluated(work, self.value, there) <= known[_VALUE]
            rising = after.below_error + before.below_error
            falling = before.above_error + after.above_error
            mass = np.where(
                rising < falling, after.below - before.below, before.above - after.above
            )
            both = np.stack(np.broadcast_arrays(mass, np.minimum(rising, falling)))
            found[..., 0] += np.where(counts & below, both, 0)
            found[..., 1] += np.where(counts & np.logical_not(below), both, 0)
        return found[0], found[1]

    def _densities(self, known: Known) -> tuple[Values, Values]:
        """The sum over the roots of the inner density over the slope of the formula."""
        work, curves, draw = self._work, self.arrangement.inner, self.arrangement.inner_draw
        axis, given = curves.axis, dict(known)
        stretch = draw if axis.family == "gamma" else draw * (1 - draw)  # dx / du
        slope = derivative(self.value, draw.name) * stretch
        found = np.full((2, len(known[_VALUE]), curves.count, 1), work.number(0))
        for root in coordinates_of(axis, self._roots, known):
            there = given | {draw: draw_at(work, axis.family, root)}
            steep = abs(evaluated(work, slope, there))
            miss = abs(evaluated(work, self.value, there) - known[_VALUE])
            counts = (axis.ends[0] < root) & (root < axis.ends[1]) & self.allows(there)
            counts &= (miss <= _SPURIOUS * (steep + abs(known[_VALUE]))) & (steep > 0)
            density, error = curves.density(root)
            error = error + abs(density) * axis.rounding_of(root) * 8
            found[..., 0] += np.where(counts, np.stack([density, error]) / steep, 0)
        return found[0], found[1]

    def _over_outer(
        self, inner: Callable[[Known], tuple[Values, Values]], values: Values, tolerance: Values
    ) -> Integrals:
        """Sums what `inner` gives for each column, and integrates it over the outer draw."""
        work, at, outer = self._work, self.arrangement, self.arrangement.outer
        if outer is None:
            found, errors = inner(at.constants | {_VALUE: values[:, None]})
            return Integrals(found.sum(1), errors.sum(1))

        def integrand(owners: Ints, coordinates: Values) -> tuple[Values, Values]:
            known = at.constants | {
                _VALUE: values[owners, None],
                at.outer_draw: draw_at(work, outer.axis.family, coordinates),
            }
            found, errors = inner(known)
            density, doubt = (each[..., None] for each in outer.density(coordinates))
            work.charge(30 * found.size)
            return (density * found).sum(1), (abs(density) * errors + doubt * abs(found)).sum(1)

        corners = coordinates_of(outer.axis, self._outer_cuts, {_VALUE: values[:, None]})
        # A sliver at each corner holds any jump, so that the panels beside it are smooth.
        sliver = 1000 * work.rounding
        corners = [each + side * sliver * (1 + abs(each)) for each in corners for side in (-1, 1)]
        panels = panels_between(work, outer.axis.edges, corners, len(values))
        found = integrate(work, integrand, panels, tolerance, outer.count)
        underflow = at.inner.underflow + outer.underflow / outer.count
        return found._replace(errors=found.errors + underflow)

    def sides(self, values: Values) -> Sides:
        found, errors = self._over_outer(self._shares, values, 64 * self._work.tolerance)
        below, above = self._may_lie(values)
        floor = self.joint.floor
        return Sides(
            found[:, 0], found[:, 1], errors[:, 0] + floor * below, errors[:, 1] + floor * above
        )

    def _may_lie(self, values: Values) -> tuple[Values, Values]:
        """Whether any mass may be below each value, and above it."""
        (low, high), number = self.bounds, self._work.number
        return low is None or values > number(low), high is None or values < number(high)

    def density(self, values: Values, tolerance: Values) -> tuple[Values, Values]:
        found, errors = self._over_outer(self._densities, values, tolerance)
        below, above = self._may_lie(values)
        beyond = below & above & ~(found[:, 0] > 0)  # the panels, for all that is known
        return found[:, 0], errors[:, 0] + self.joint.floor * beyond

    def masses(self) -> tuple[Ints, Values, Values]:
        """For a constant value: a case for each value that it has, the masses and their errors."""
        at, work = self.arrangement, self._work
        cases, groups = distinct(at.cases * isinstance(self.value, Formula))
        members = work.array(groups[:, None] == np.arange(len(cases)))
        by_case = partial(_spread, self._shares, members)
        found, errors = self._over_outer(by_case, work.array([0]), 64 * work.tolerance)
        # Where two formulas of a draw are equal, they are so everywhere, and nothing is unseen.
        equal = any(holds and test.operation == "equal" for test, holds in self._guards)
        return cases, found[0], errors[0] + self.joint.floor * (not equal)

    def picture(self) -> tuple[Values, Values]:
        """Values and their rough masses, from a grid of the draws."""
        work, at = self._work, self.arrangement
        coordinates, masses = at.inner.cells(8 if at.outer is None else 3)
        known = at.constants | {at.inner_draw: draw_at(work, at.inner.axis.family, coordinates)}
        if at.outer is not None:
            coordinates, outer = at.outer.cells(2)
            known[at.outer_draw] = draw_at(work, at.outer.axis.family, coordinates[:, None])
            if at.constants:
                work.charge(16 * outer.size * len(masses))
                masses = outer[:, None] * masses
            else:
                masses = work.product(outer, masses.T)[..., None]
        elif not at.constants:
            masses = masses.sum(1, keepdims=True)
        values = np.broadcast_to(evaluated(work, self.value, known), masses.shape)
        allowed = np.broadcast_to(self.allows(known), masses.shape)
        return values[allowed], masses[allowed]


def _spread(
    shares: Callable[[Known], tuple[Values, Values]], members: Values, known: Known
) -> tuple[Values, Values]:
    found, errors = shares(known)
    return found[..., :1] * members, errors[..., :1] * members
