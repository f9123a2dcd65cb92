"""Gauss-Hermite rules, centred and scaled by the effects' normal approximation (Liu and Pierce,
1994), on a grid with one axis for each level.

The gradient is the posterior mean of the integrand's own, by the same rule.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.integrand import Integrand
from sgcl.estimation.effects.modes import Modes

SPAN = 7.0  # standard deviations of an effect's own distribution, which leave out 3e-12 of it
_NEGLIGIBLE = -45.0  # the log of a weight at which a node may be out of range or overflow


@cache
def hermite(order: int) -> tuple[Floats, Floats]:
    """Nodes for a standard normal, and the logs of weights that are divided by its density."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    return nodes, np.log(weights) + nodes**2 / 2


class Grid(NamedTuple):
    """Lists by level, of arrays by effect, point and the node on each level."""

    effects: list[Floats]
    log_volumes: list[Floats]
    scales: list[Floats]

    def flat(self) -> list[Floats]:
        shape = self.effects[-1].shape[1:]
        return [np.broadcast_to(e, (len(e), *shape)).reshape(len(e), -1) for e in self.effects]


def grid(integrand: Integrand, modes: Modes, orders: list[int], wide: Sequence[bool]) -> Grid:
    """The nodes of a `wide` level cover its effects' whole distributions, wherever peaks lie."""
    depth, found, offsets = len(orders), Grid([], [], []), list[Floats]()
    each_node = (..., *[None] * depth)
    for level, tier in enumerate(integrand.tiers):
        shape = [orders[level] if n == level else 1 for n in range(depth)]
        nodes, log_weights = (each.reshape(shape) for each in hermite(orders[level]))
        centres, scales, leans = modes.centres[level], modes.scales[level], modes.leans[level]
        if wide[level]:
            scales = np.minimum(np.maximum(SPAN, np.abs(centres) + 2) / nodes.max(), 1)
            offset, leans = scales[each_node] * nodes - centres[each_node], [0 * e for e in leans]
        else:
            offset = scales[each_node] * nodes
        for lean, above, higher in zip(leans, tier.above, offsets, strict=True):
            offset = offset + lean[each_node] * higher[above]
        offsets.append(offset)
        found.effects.append(centres[each_node] + offset)
        found.log_volumes.append(np.log(scales)[each_node] + log_weights)
        found.scales.append(scales[each_node])
    return found


class Integrals(NamedTuple):
    trees: Floats  # the log integral over each root and all below it, by root and point
    values: Floats
    rounding: Floats
    log_weights: list[Floats]  # of the nodes, given those above
    gradients: Floats
    # With a gradient: how far the value would change with the rule's place and width. It is 0 for
    # an exact rule, so it tells the error roughly, at no cost.
    unsteadiness: Floats


def integrated(integrand: Integrand, points: Floats, rule: Grid, gradient: bool) -> Integrals:
    tiers, shape = integrand.tiers, rule.effects[-1].shape[1:]
    depth, count, size = len(tiers), len(points), int(np.prod(shape[1:]))
    swept = integrand.sweep(np.repeat(points, size, axis=0), rule.flat(), gradient)

    def own(values: Floats, level: int) -> Floats:
        """What belongs to a level is the same at all nodes of those below."""
        first: Any = (..., *[slice(1)] * (depth - 1 - level))
        found: Floats = values.reshape(len(values), *shape)[first]
        return found

    log_weights, below = list(swept.logs), np.zeros(1)
    for level in reversed(range(depth)):
        terms = own(swept.logs[level], level) + rule.log_volumes[level] + below
        # Where the effect is all but impossible by its own density, so is a value out of range.
        terms[np.isnan(terms) & (np.abs(rule.effects[level]) > SPAN)] = -np.inf
        tops = np.nan_to_num(terms.max(axis=2 + level, keepdims=True), neginf=0)
        totals = tops + np.log(np.exp(terms - tops).sum(axis=2 + level, keepdims=True))
        log_weights[level] = np.where(totals == -np.inf, -np.log(shape[1 + level]), terms - totals)
        below = integrand.lifted(totals, level, level - 1) if level else totals
    trees, logs = below.reshape(-1, count), [log_weights[0]]
    for level in range(1, depth):
        logs.append(log_weights[level] + logs[-1][tiers[level].above[-1]])
    shares = [np.where(each > _NEGLIGIBLE, np.exp(each), 0) for each in logs]
    rounding = swept.rest_error[::size].copy()
    for level, share in enumerate(shares):
        errors = np.where(share > 0, share * own(swept.errors[level], level), 0)
        rounding += errors.reshape(len(errors), count, -1).sum(axis=(0, 2))
    gradients, unsteadiness = np.zeros((count, 0)), np.zeros(count)
    if gradient:
        weights = [np.zeros((len(share), *shape)) for share in shares]
        for level, share in enumerate(shares):
            own(weights[level], level)[...] = share
        of_rest = 1.0 * (np.arange(count * size) % size == 0)
        gradients, slopes = swept.pullback([w.reshape(len(w), -1) for w in weights], of_rest)
        gradients = gradients.reshape(count, size, -1).sum(axis=1)
        for level, each in enumerate(slopes):
            pulls = each.reshape(len(each), *shape) * rule.scales[level]
            pulls = np.moveaxis(pulls, 2 + level, 2).reshape(len(each), count, shape[1 + level], -1)
            pulls, order = pulls.sum(axis=3), shape[1 + level]
            misses = np.abs(pulls.sum(axis=2)) / order**0.5
            if level == depth - 1:  # above that, the groups below move with the width too
                misses += np.abs(pulls @ hermite(order)[0] + 1) / order
            unsteadiness += misses.sum(axis=0)
    values = trees.sum(axis=0) + swept.rest[::size]
    return Integrals(trees, values, rounding, log_weights, gradients, unsteadiness)


def missed(integrand: Integrand, point: Floats, modes: Modes, level: int) -> tuple[Floats, Floats]:
    """By a scan along each effect of a level, with the others at their centres: how many of its
    standard deviations each place lies from its centre, and the share of the mass there.
    """
    places = np.linspace(-SPAN, SPAN, 113)
    effects = [np.repeat(each, len(places), axis=1) for each in modes.centres]
    centres, scales = modes.centres[level], modes.scales[level]
    moves = [np.zeros(each.shape) for each in effects]
    moves[level] = places - centres
    for lower in range(level + 1, len(effects)):
        pairs = zip(modes.leans[lower], integrand.tiers[lower].above, moves, strict=False)
        moves[lower] = sum((lean * move[above] for lean, above, move in pairs), moves[lower])
    effects = [
        np.hstack((centre, each + move))
        for centre, each, move in zip(modes.centres, effects, moves, strict=True)
    ]
    swept = integrand.sweep(np.tile(point, (1 + len(places), 1)), effects, gradient=False)
    logs = np.nan_to_num(integrand.subtrees(swept.logs)[level], nan=-np.inf, neginf=-np.inf)
    logs = logs[:, 1:] - logs[:, :1]
    widths = np.full(logs.shape, places[1] - places[0])
    # A peak may be narrower than a step. Its log is still a parabola through three places.
    before, middle, after = logs[:, :-2], logs[:, 1:-1], logs[:, 2:]
    bends = 2 * middle - before - after
    is_narrow = (middle > before) & (middle >= after) & (bends > 2 * np.pi) & np.isfinite(bends)
    widths[:, 1:-1] *= np.where(is_narrow, np.sqrt(2 * np.pi / bends), 1)
    middle += np.where(is_narrow, (after - before) ** 2 / (8 * bends), 0)
    shares = np.exp(np.minimum(logs, 50)) * widths / (scales * np.sqrt(2 * np.pi))
    return np.abs(places - centres) / scales, np.nan_to_num(shares)
