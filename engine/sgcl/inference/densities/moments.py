"""The moments of any formula under a mixture, by summing over counts and integrating draws."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.scalars import ImpreciseError, Scalar
from sgcl.formulas import apply, variable
from sgcl.inference.densities.algebra import replaced
from sgcl.inference.densities.divergence import Growth, growths
from sgcl.inference.densities.evaluation import evaluated
from sgcl.inference.densities.laws import Atoms, UndefinedValueError, ball_about, masses_by_case
from sgcl.inference.densities.mixtures import Mixture, Part
from sgcl.inference.densities.pieces import Joint
from sgcl.inference.densities.quadrature import Boxes, integrate
from sgcl.inference.densities.working import Doubles, Values, Working, floats, is_finite
from sgcl.inference.reading.moments import Moments, of_centred_sums
from sgcl.inference.reading.rows import MOMENTS

_LARGEST = 1e75  # its fourth power is still a float
_TAIL_FACTOR = 4  # what lies beyond the last panel or count, as a multiple of what lies in it


class Summed(NamedTuple):
    """The moments from the first order that diverges mean nothing."""

    moments: Moments
    growths: Sequence[Growth]


def of_atoms(atoms: Atoms, unlisted: arb) -> Summed:
    return _summed([atoms], [], [], unlisted)


def of_mixture(work: Working, mixture: Mixture, depth: float) -> Summed:
    joints = [Joint(work, part, depth, whole_tails=True) for part in mixture.parts if part.draws]
    counted = [part for part in mixture.parts if not part.draws]
    work.spend(6e-6 * sum(len(part.weights) for part in counted))
    listed = [Atoms(*part.constants.values(), masses_by_case(part)) for part in counted]
    at_edge = [_at_edge(part) for part in counted if part.at_edge.any()]
    return _summed(listed, at_edge, joints, mixture.unlisted)


def _at_edge(part: Part) -> Atoms:
    masses = masses_by_case(part, part.at_edge)
    (values,), used = part.constants.values(), ~(masses == 0)
    return Atoms(values[used], masses[used])


def _summed(
    listed: Sequence[Atoms], at_edge: Sequence[Atoms], joints: Sequence[Joint], unlisted: arb
) -> Summed:
    found = [growth for joint in joints for growth in growths(joint)]
    for values, masses in listed:
        odd = ~is_finite(values) & (masses > 0)
        if np.isnan(floats(values[odd])).any():
            raise UndefinedValueError
        found += [Growth(0, 1 if value > 0 else -1) for value in values[odd]]
    listed, at_edge = (
        [Atoms(*(each[is_finite(atoms.values)] for each in atoms)) for atoms in group]
        for group in (listed, at_edge)
    )
    orders = sum(all(order < each.order for each in found) for order in range(1, MOMENTS)) + 1
    centre = _centre(listed, joints)
    sums: list[Scalar] = [0] * orders
    for atoms in listed:
        sums = [old + new for old, new in zip(sums, _powers(atoms, centre, orders), strict=True)]
    for joint in joints:
        sums = [old + new for old, new in zip(sums, _integrals(joint, centre, orders), strict=True)]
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


def _centre(listed: Sequence[Atoms], joints: Sequence[Joint]) -> Scalar:
    """The value of the heaviest term, about which little cancels and a point mass is exact."""
    options = []
    for values, masses in listed:
        if len(values):
            sizes = floats(masses)
            options.append((sizes.max(), values[sizes.argmax()]))
    for joint in joints:
        values, masses = _at_cells(joint)
        options.append(
            (float(joint.weights.sum()), arb(values.flat[floats(masses).argmax()]).mid())
        )
    return max(options, key=lambda option: option[0], default=(0, arb(0)))[1]


def _powers(atoms: Atoms, centre: Scalar, orders: int) -> list[Scalar]:
    terms, distances, sums = atoms.masses, atoms.values - centre, []
    for _ in range(orders):
        sums.append(terms.sum())
        terms = terms * distances
    return sums


def _on_grid(joint: Joint, nodes: Sequence[Values]) -> tuple[Values, Values, Values]:
    """The formula, the density and its error, by box, node along each draw and column.

    The formula is taken in the draws' coordinates, where 1 − P and log(R) lose nothing.
    """
    work, at = joint.work, joint.arranged(joint.by_size[0])
    pairs = [(at.inner, at.inner_draw), *([(at.outer, at.outer_draw)] if at.outer else [])]
    known, inverses, factors = dict(at.constants), {}, []
    for number, ((curves, draw), coordinates) in enumerate(zip(pairs, nodes, strict=True)):
        shape = [len(coordinates), *[1] * len(pairs), -1]
        shape[1 + number] = coordinates.shape[1]
        known[coordinate := variable(f"#coordinate {number}")] = coordinates.reshape(shape)
        inverses[draw] = apply("exp" if curves.axis.family == "gamma" else "logistic", coordinate)
        factors.append([each.reshape(shape) for each in curves.density(coordinates.reshape(-1, 1))])
    density, error = factors[0]
    if at.outer:
        (outer, outer_error), times = factors[1], np.multiply if at.constants else _contracted
        work.charge(density.size * outer.shape[2] * (3 if at.constants else 0.3))
        error = times(error, abs(outer)) + times(abs(density), outer_error)
        density = times(density, outer)
    values = evaluated(work, replaced(joint.part.value, inverses), known)
    return np.broadcast_to(values, density.shape), density, error


def _contracted(inner: Values, outer: Values) -> Values:
    return (inner[:, :, 0] @ outer[:, 0].transpose(0, 2, 1))[..., None]


def _axes_edges(joint: Joint) -> list[Values]:
    return [joint.axes[number].edges for number in joint.by_size]


def _at_cells(joint: Joint) -> tuple[Values, Values]:
    """The formula and the density at one point of each box, where the formula has a value."""
    shares = 0.4142, 0.5772  # which keep two draws from being equal
    nodes = [
        joint.work.array((edges[:-1] + share * np.diff(edges))[None])
        for edges, share in zip(_axes_edges(joint), shares, strict=False)
    ]
    values, density, _ = _on_grid(joint, nodes)
    if not is_finite(values).all():
        raise ImpreciseError if isinstance(joint.work, Doubles) else UndefinedValueError
    return values, density


def _integrals(joint: Joint, centre: Scalar, orders: int) -> list[arb]:
    work, edges = joint.work, _axes_edges(joint)
    about = work.array(centre)[()]

    def integrand(_: Ints, nodes: Sequence[Values]) -> tuple[Values, Values]:
        values, density, error = _on_grid(joint, nodes)
        values = np.where(is_finite(values), values, about)  # a node may fall on a singularity
        if isinstance(work, Doubles) and abs(values).max() > _LARGEST ** (4 / max(orders - 1, 1)):
            raise ImpreciseError
        distances, sums, errors = values - about, [], []
        slip = abs(density * values) * (4 * work.rounding)
        for order in range(orders):
            sums.append(density.sum(-1))
            errors.append((error + order * slip).sum(-1))
            slip = slip * abs(distances) if order else slip
            density, error = density * distances, error * abs(distances)
        return np.stack(sums, -1), np.stack(errors, -1)

    panels = np.array([*product(*(range(len(each) - 1) for each in edges))])
    starts, stops = (
        work.array(np.stack([each[panels[:, n] + end] for n, each in enumerate(edges)], 1))
        for end in (0, 1)
    )
    on_rim = ((panels == 0) | (panels == panels.max(0))).any(1)
    boxes = Boxes(np.zeros(len(panels), np.int64), starts, stops)
    width = joint.arranged(joint.by_size[0]).inner.count if joint.part.constants else 1
    tolerance = work.tolerance * (16 if len(edges) == 1 else 256)
    found, errors = integrate(work, integrand, boxes, 1, tolerance, width * orders)
    rim = integrate(work, integrand, boxes.where(on_rim), 1, 1, width * orders).values
    errors = errors + _TAIL_FACTOR * abs(rim)
    if joint.part.at_edge.any():
        # Counts near an end of their window stand for those beyond it, which lie further out.
        share = abs(joint.weights[joint.part.at_edge]).sum() / abs(joint.weights).sum()
        errors = errors + share * 30.0 ** np.arange(orders) * abs(found).max()
    return [*map(ball_about, found[0], errors[0])]
