"""The moments of any formula under a mixture, by summing over counts and integrating draws."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError, Scalar
from sgcl.formulas import Real, apply, parts, variable
from sgcl.inference.densities.divergence import Growth, growths
from sgcl.inference.densities.laws import (
    Atoms,
    UndefinedValueError,
    ball_about,
    masses_by_case,
    values_of,
)
from sgcl.inference.densities.mixtures import Mixture, Part
from sgcl.inference.densities.numerics.algebra import replaced, smooth_cases, zeros
from sgcl.inference.densities.numerics.curves import draw_at
from sgcl.inference.densities.numerics.evaluation import evaluated
from sgcl.inference.densities.numerics.quadrature import (
    Integrals,
    Integrand,
    Panels,
    integrate,
    panels_between,
)
from sgcl.inference.densities.numerics.working import (
    Doubles,
    NoDensityError,
    Values,
    Working,
    floats,
    is_finite,
)
from sgcl.inference.densities.pieces import Joint, coordinates_of
from sgcl.inference.reading.moments import Moments, of_centred_sums
from sgcl.inference.reading.rows import MOMENTS

_LARGEST = 1e300
_INNER, _OUTER = variable("#inner coordinate"), variable("#outer coordinate")
_USEFUL_SHARE, _DEEPER = 0.8, 12
_MOST_CORNERS = 64
_MOST_BUMPS = 8
_EDGE_DEVIATIONS = 30.0
_TAIL_FACTOR = 4  # what lies beyond the last panel or count, as a multiple of what lies in it


class Summed(NamedTuple):
    """The moments from the first order that diverges mean nothing."""

    moments: Moments
    growths: Sequence[Growth]


def of_atoms(atoms: Atoms, mixture: Mixture) -> Summed:
    return _summed([atoms], _beyond(mixture), [], mixture.unlisted)


def _beyond(mixture: Mixture) -> list[Atoms]:
    return [Atoms(*each) for each in mixture.beyond]


def of_mixture(work: Working, mixture: Mixture, depth: float) -> Summed:
    joints = [_deep_enough(work, part, depth) for part in mixture.parts if part.draws]
    counted = [part for part in mixture.parts if not part.draws]
    work.spend(6e-6 * sum(len(part.weights) for part in counted))
    listed = [Atoms(values_of(part), masses_by_case(part)) for part in counted]
    at_edge = [_at_edge(part) for part in counted if part.at_edge.any()]
    return _summed(listed, [*at_edge, *_beyond(mixture)], joints, mixture.unlisted)


def _deep_enough(work: Working, part: Part, depth: float) -> tuple[Joint, list[Growth]]:
    """Where the moments diverge from order m on, the integrand of order j falls only by the
    share 1 − j / m of what the density does.
    """
    depths = [depth] * len(part.draws)
    joint = Joint(work, part, depth, depths)
    found = growths(joint)
    highest = _finite_orders(found) - 1
    for order, _, draw in found:
        if draw is not None and highest:
            needed = _USEFUL_SHARE * depth / (1 - highest / order)
            depths[draw] = max(depths[draw], min(needed, _DEEPER * depth))
    return Joint(work, part, depth, depths) if max(depths) > depth else joint, found


def _finite_orders(found: Sequence[Growth]) -> int:
    return 1 + sum(all(order < each.order for each in found) for order in range(1, MOMENTS))


def _at_edge(part: Part) -> Atoms:
    masses = masses_by_case(part, part.at_edge)
    values, used = values_of(part), ~(masses == 0)
    return Atoms(values[used], masses[used])


def _summed(
    listed: Sequence[Atoms],
    at_edge: Sequence[Atoms],
    integrated: Sequence[tuple[Joint, list[Growth]]],
    unlisted: arb,
) -> Summed:
    joints = [joint for joint, _ in integrated]
    found = [growth for _, each in integrated for growth in each]
    for values, masses in listed:
        odd = ~is_finite(values) & (masses > 0)
        if np.isnan(floats(values[odd])).any():
            raise UndefinedValueError
        found += [Growth(0, 1 if value > 0 else -1) for value in values[odd]]
    listed, at_edge = (
        [Atoms(*(each[is_finite(atoms.values)] for each in atoms)) for atoms in group]
        for group in (listed, at_edge)
    )
    orders = _finite_orders(found)
    integrations = [*map(_Integration, joints)]
    typical = [(j.weights.sum(), i.typical()) for j, i in zip(joints, integrations, strict=True)]
    centre = _centre(listed, typical)
    sums: list[Scalar] = [0] * orders
    for atoms in listed:
        sums = [old + new for old, new in zip(sums, _powers(atoms, centre, orders), strict=True)]
    for each in integrations:
        sums = [old + new for old, new in zip(sums, each.sums(centre, orders), strict=True)]
    for values, masses in at_edge:
        sizes = _powers(Atoms(abs(values - centre), abs(masses)), 0, orders)
        sums = [
            ball_about(0, _TAIL_FACTOR * size) + old for old, size in zip(sums, sizes, strict=True)
        ]
    if not unlisted.contains(0):  # a peak may lie beyond the windows
        spread = abs(arb(sums[min(2, orders - 1)])).sqrt() + 1
        sums = [
            old + ball_about(0, abs(unlisted) * (100 * spread) ** n) for n, old in enumerate(sums)
        ]
    sums += [arb("nan")] * (MOMENTS - orders)
    return Summed(of_centred_sums(sums, centre), found)


def _centre(listed: Sequence[Atoms], typical: Sequence[tuple[Values, Scalar]]) -> Scalar:
    """The value of the heaviest term, about which little cancels and a point mass is exact."""
    options = [(float(weight), value) for weight, value in typical]
    for values, masses in listed:
        if len(values):
            sizes = floats(masses)
            options.append((sizes.max(), values[sizes.argmax()]))
    return max(options, key=lambda option: option[0], default=(0, arb(0)))[1]


def _powers(atoms: Atoms, centre: Scalar, orders: int) -> list[Scalar]:
    terms, distances, sums = atoms.masses, atoms.values - centre, []
    for _ in range(orders):
        sums.append(terms.sum())
        terms = terms * distances
    return sums


def _bumps(joint: Joint, name: str, without: str = "") -> list[Real]:
    """Where a sum within the formula is 0. A bump that is narrower than the nodes' spacing sits at
    such a place, and a panel that ends there has a node on it.
    """
    value, found = joint.part.value, list[Real]()
    sums = (part for part in parts([value]) if part.operation == "sum" and part is not value)
    chosen = (each for each in sums if name in each.variables and without not in each.variables)
    for part in islice(chosen, _MOST_BUMPS):
        low, high = joint.bounds(part)
        if (low is None or low < 0) and (high is None or high > 0):
            with suppress(NoDensityError, ArithmeticError):
                found += zeros([part], name)
    return list(dict.fromkeys(found))


class _Integration:
    """Over the inner draw, split at the formula's corners, and then over the outer."""

    def __init__(self, joint: Joint) -> None:
        self._joint, self._work = joint, joint.work
        self._at = at = joint.arranged(joint.by_size[0])
        self._corners: list[Real] = []
        with suppress(NoDensityError, ArithmeticError):  # the quadrature finds them more slowly
            cases = smooth_cases(joint.part.value, [draw.name for draw in joint.part.draws])
            gaps = [guard.gap for guards, _ in cases for guard in guards]
            self._corners = zeros(dict.fromkeys(gaps), at.inner_draw.name)
        self._corners += [x for x in _bumps(joint, at.inner_draw.name) if x not in self._corners]
        # In the draws' coordinates, 1 − P and log(R) lose nothing.
        pairs = [(at.outer_draw, at.outer or at.inner, _OUTER), (at.inner_draw, at.inner, _INNER)]
        inverses = {
            draw: apply("exp" if curves.axis.family == "gamma" else "logistic", coordinate)
            for draw, curves, coordinate in pairs
        }
        self._value = replaced(joint.part.value, inverses)

    def _at_points(self, inner: Values, outer: Values, factors: Values) -> tuple[Values, ...]:
        """The formula, the density and its error. `factors` are the outer density and its error."""
        at, (factor, factor_error) = self._at, factors
        density, error = at.inner.density(inner)
        self._work.charge(8 * density.size)
        density, error = density * factor, error * abs(factor) + abs(density) * factor_error
        if not at.constants:
            density, error = density.sum(1, keepdims=True), error.sum(1, keepdims=True)
        values = evaluated(self._work, self._value, at.constants | {_INNER: inner, _OUTER: outer})
        return np.broadcast_to(values, density.shape), density, error

    def typical(self) -> Scalar:
        """The formula where the density is high. It raises if the formula may have no value."""
        work, at = self._work, self._at
        # The shares keep two draws from being equal.
        inner, outer = (
            work.array(curves.axis.edges[:-1] + share * np.diff(curves.axis.edges))
            for curves, share in ((at.inner, 0.4142), (at.outer or at.inner, 0.5772))
        )
        if at.outer is not None:
            inner, outer = inner.repeat(len(outer)), np.tile(outer, len(inner))
        factors = at.outer.density(outer[:, None]) if at.outer else (1, 0)
        values, density, _ = self._at_points(inner[:, None], outer[:, None], factors)
        if not is_finite(values).all():
            raise ImpreciseError if isinstance(work, Doubles) else UndefinedValueError
        return arb(values.flat[floats(density).argmax()]).mid()

    def _over_inner(self, about: Values, orders: int, outer: Values) -> Integrals:
        work, at = self._work, self._at
        factors = at.outer.density(outer) if at.outer else None

        def integrand(owners: Ints, inner: Values) -> tuple[Values, Values]:
            own = [each[owners] for each in factors] if factors else (1, 0)
            values, density, error = self._at_points(inner, outer[owners], own)
            values = values.copy()
            values[~is_finite(values)] = about  # a node may fall on a singularity
            if isinstance(work, Doubles) and abs(values).max() ** max(orders - 1, 1) > _LARGEST:
                raise ImpreciseError
            work.charge(8 * orders * values.size)
            distances, sums, errors = values - about, [], []
            sizes, slip = abs(distances), abs(density * values) * (4 * work.rounding)
            for order in range(orders):
                sums.append(density.sum(1))
                errors.append((error + order * slip).sum(1))
                density, error, slip = (
                    density * distances,
                    error * sizes,
                    slip * sizes if order else slip,
                )
            return np.stack(sums, 1), np.stack(errors, 1)

        known = dict(at.constants)
        if at.outer is not None:
            known[at.outer_draw] = draw_at(work, at.outer.axis.family, outer)
        corners = coordinates_of(at.inner.axis, self._corners, known)
        corners = [each for each in corners if each.shape[1] <= _MOST_CORNERS]
        panels = panels_between(work, at.inner.axis.edges, corners, len(outer))
        return _with_rim(work, integrand, panels, 16 * work.tolerance, at.inner.count)

    def sums(self, centre: Scalar, orders: int) -> list[arb]:
        work, outer, part = self._work, self._at.outer, self._joint.part
        inner = partial(self._over_inner, work.array(centre)[()], orders)
        if outer is None:
            found, errors = inner(work.array([[0]]))
        else:
            bumps = _bumps(self._joint, self._at.outer_draw.name, self._at.inner_draw.name)
            corners = coordinates_of(outer.axis, bumps, dict(self._at.constants))
            corners = [each for each in corners if each.shape[1] <= _MOST_CORNERS]
            panels = panels_between(work, outer.axis.edges, corners, 1)
            found, errors = _with_rim(
                work, lambda _, at: inner(at), panels, 256 * work.tolerance, 8
            )
        if part.at_edge.any():
            # Counts near an end of their window stand for those beyond it, which lie further out.
            share = abs(self._joint.weights[part.at_edge]).sum() / abs(self._joint.weights).sum()
            errors = errors + share * _EDGE_DEVIATIONS ** np.arange(orders) * abs(found).max()
        return [*map(ball_about, found[0], errors[0])]


def _with_rim(
    work: Working, integrand: Integrand, panels: Panels, tolerance: Values, width: int
) -> Integrals:
    """With an error for what lies beyond the end panels, which is told from what is in them."""
    found, errors = integrate(work, integrand, panels, tolerance, width)
    changes = np.diff(panels.owners, prepend=-1, append=-1) != 0
    rim = integrate(work, integrand, panels.where(changes[:-1] | changes[1:]), 1, width).values
    return Integrals(found, errors + _TAIL_FACTOR * abs(rim))
