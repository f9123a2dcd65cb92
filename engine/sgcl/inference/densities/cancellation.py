"""Densities whose terms cancel, as they do after `observe N > 60` for N ~ Poisson(X).

Only their sum needs the model's high precision. Once it is known at the nodes of the panels, floats
do for all the rest.
"""

import numpy as np
from flint import arb, arb_poly, ctx

from sgcl.arithmetic.indices import greatest
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.inference.densities.mixtures import Part
from sgcl.inference.densities.numerics.curves import (
    MOST_ROUNDS,
    PANEL_FALL,
    Axis,
    Densities,
    Family,
    draw_at,
    halved,
    log_terms,
)
from sgcl.inference.densities.numerics.working import Doubles, Long, Values, floats

_HIGHEST_POWER = 100_000
_CLEAR = 1000  # a sum that is less than this many times its error has no shape worth following


def _log_total(family: Family, a: arb, b: arb, t: arb) -> arb:
    """Of the integral of a density as `curves` writes it. Kummer's series has no negative term."""
    if family == "gamma":
        return a.lgamma() - a * b.log()
    tilt = t + (-t).hypgeom_1f1(b, a + b).log()
    return a.lgamma() + b.lgamma() - (a + b).lgamma() + tilt


def _as_polynomials(parameters: Values, weights: Values) -> tuple[list[int], Values]:
    """Densities that differ only by whole powers of x are the first of them times a polynomial.

    This gives the first of each such group, and its polynomial for each column of the weights.
    """
    groups: dict[object, list[int]] = {}
    shapes, rounding = parameters[0], arb((1, 16 - ctx.prec))
    for density in floats(shapes).argsort().tolist():
        a, b, t = parameters[:, density]
        group = groups.setdefault((b.man_exp(), t.man_exp(), round(float(a) % 1, 6) % 1), [])
        step = a - shapes[group[0]] if group else arb(0)
        is_whole = step < _HIGHEST_POWER and abs(step - round(float(step))) < rounding * a
        (group if is_whole else groups.setdefault(density, [])).append(density)
    polynomials = np.empty((len(groups), weights.shape[1]), object)
    for place, group in enumerate(groups.values()):
        powers = np.rint(floats(shapes[group] - shapes[group[0]])).astype(np.int64)
        coefficients = np.full((greatest(powers) + 1, weights.shape[1]), arb(0))
        np.add.at(coefficients, powers, weights[group])
        for column, each in enumerate(coefficients.T.tolist()):
            polynomials[place, column] = arb_poly(each)
    return [group[0] for group in groups.values()], polynomials


def summed_axis(work: Doubles, part: Part, depth: float) -> Axis:
    """For a part of one draw. Its densities are each case's sum, and then the error of each."""
    (draw,), long = part.draws, Long(work.spend, 0)
    parameters = long.array(draw.parameters)
    totals = np.array([_log_total(draw.family, *column).exp() for column in parameters.T])
    scaled = part.weights / totals[draw.chosen]
    matrix = np.full((2, parameters.shape[1], greatest(part.cases) + 1), arb(0))
    np.add.at(matrix[0], (draw.chosen, part.cases), long.array(scaled))
    np.add.at(matrix[1], (draw.chosen, part.cases), np.array([2 * each.rad() for each in scaled]))
    cases = matrix.shape[2]
    leaders, polynomials = _as_polynomials(parameters, np.concatenate(matrix, axis=1))
    size = sum(map(len, polynomials.flat))

    def sums(coordinates: Values) -> Values:
        at = long.array(coordinates)
        logs = long.product(log_terms(long, draw.family, at), parameters[:, leaders])
        long.charge(len(at) * (size / 4 + 4 * polynomials.size))
        values = np.frompyfunc(arb_poly.__call__, 2, 1)(
            polynomials, draw_at(long, draw.family, at)[:, None, None]
        )
        return floats((long.apply("exp", logs)[..., None] * values).sum(1))

    gain = float(arb(abs(part.weights).sum()).log())
    outline = Densities(work, draw.family, floats(parameters), np.full(len(totals), depth + gain))
    edges = outline.edges()
    known: dict[float, Values] = {}
    floor = np.exp(-depth) / 100
    for _ in range(MOST_ROUNDS):
        fresh = [edge for edge in edges.tolist() if edge not in known]
        known |= zip(fresh, sums(fresh) if fresh else (), strict=True)
        at_edges = np.array([known[edge] for edge in edges.tolist()])
        tops = np.maximum(at_edges[:-1], at_edges[1:])
        counts = tops[:, :cases] * np.diff(edges)[:, None] > floor
        if not counts.any() or not np.isfinite(at_edges).all():
            raise ImpreciseError
        bottoms = np.minimum(at_edges[:-1], at_edges[1:])[:, :cases]
        clear = counts & (tops[:, :cases] > _CLEAR * tops[:, cases:])
        steep = (clear & (tops[:, :cases] > np.exp(PANEL_FALL) * bottoms)).any(1)
        if not steep.any():
            used = counts.any(1).nonzero()[0]
            edges = edges[max(used[0] - 1, 0) : used[-1] + 3]
            break
        edges = halved(edges, steep)

    def slack(values: Values, starts: Values, stops: Values) -> Values:
        allowed = 8 * abs(values[..., cases:]).max(0) + floor / (stops - starts)[:, None]
        return np.concatenate((allowed, np.full_like(allowed, np.inf)), axis=1)

    tolerance = max(work.tolerance, outline.noise)
    return Axis.fitted(work, draw.family, tolerance, edges, sums, slack)
