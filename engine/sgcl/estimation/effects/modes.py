"""The normal approximation to the effects' posterior at given parameters, by Newton's method.

The curvature has the shape of the forest, so eliminating from the leaves upwards fills nothing in
(Pinheiro and Chao, 2006). One difference of gradients for each level measures all of it.
"""

from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.integrand import Integrand

_STEP = 1e-5
_MOST_STEPS = 60
_FIRST_STRIDE = 1.5
_LEAST_CURVATURE = 0.3  # the effect's own density gives 1


class Modes(NamedTuple):
    """Lists by level, of arrays by standard effect and point."""

    centres: list[Floats]
    scales: list[Floats]  # given the effects above
    leans: list[list[Floats]]  # how far a centre moves with the ancestor on each higher level

    def at(self, points: slice | Ints) -> "Modes":
        centres, scales = ([each[:, points] for each in both] for both in self[:2])
        return Modes(centres, scales, [[each[:, points] for each in own] for own in self.leans])


def _newton(
    integrand: Integrand, points: Floats, places: list[Floats]
) -> tuple[Floats, list[Floats], Modes]:
    """The height of each tree, and the step from these places, with the shape there."""
    tiers, count = integrand.tiers, len(points)
    copies = len(tiers) + 1
    effects = [np.tile(each, copies) for each in places]
    for level, each in enumerate(effects, 1):
        each[:, level * count : (level + 1) * count] += _STEP
    swept = integrand.sweep(np.tile(points, (copies, 1)), effects, gradient=True)
    _, found = swept.pullback([np.ones(e.shape) for e in effects], np.zeros(copies * count))
    slopes = [each[:, :count] for each in found]
    curvatures = [
        [
            (own[:, :count] - own[:, n * count : (n + 1) * count]) / _STEP
            for n in range(1, level + 2)
        ]
        for level, own in enumerate(found)
    ]
    scales, leans = list(slopes), [list[Floats]() for _ in tiers]
    for level in reversed(range(len(tiers))):
        *mixed, own = curvatures[level]
        own = np.fmax(own, _LEAST_CURVATURE)
        scales[level], leans[level] = own**-0.5, [-each / own for each in mixed]
        for higher, lean in enumerate(leans[level]):
            slopes[higher] = slopes[higher] + integrand.lifted(lean * slopes[level], level, higher)
            for other in range(higher + 1):
                curvatures[higher][other] += integrand.lifted(lean * mixed[other], level, higher)
    steps: list[Floats] = []
    for tier, slope, scale, leaning in zip(tiers, slopes, scales, leans, strict=True):
        moves = (
            lean * step[above] for lean, step, above in zip(leaning, steps, tier.above, strict=True)
        )
        steps.append(sum(moves, slope * scale**2))
    heights = integrand.subtrees([each[:, :count] for each in swept.logs])[0]
    return heights, steps, Modes(places, scales, leans)


def modes(integrand: Integrand, points: Floats, starts: list[Floats], close: float) -> Modes:
    """Each tree backtracks by itself, and ends with a step below `close` standard deviations."""
    tiers, count = integrand.tiers, len(points)
    roots = [tier.above[0] if tier.above else slice(None) for tier in tiers]
    places = [np.repeat(each[:, None], count, axis=1) for each in starts]
    steps = [np.zeros(each.shape) for each in places]
    scales = [np.ones(each.shape) for each in places]
    leans = [[np.zeros(own.shape) for _ in t.above] for t, own in zip(tiers, places, strict=True)]
    heights, strides = np.full(steps[0].shape, -np.inf), np.full(steps[0].shape, _FIRST_STRIDE)
    who = np.arange(count)
    for _ in range(_MOST_STEPS):
        if not len(who):
            break
        lengths = np.sqrt(integrand.subtrees([each[:, who] ** 2 for each in steps])[0])
        shares = np.fmin(strides[:, who] / lengths, 1)
        tried = [
            p[:, who] + s[:, who] * shares[r] for p, s, r in zip(places, steps, roots, strict=True)
        ]
        found, onward, shape = _newton(integrand, points[who], tried)
        squares = [(step / scale) ** 2 for step, scale in zip(onward, shape.scales, strict=True)]
        before = heights[:, who]
        good = (found >= before - 1e-9) & np.isfinite(found + integrand.subtrees(squares)[0])
        heights[:, who] = np.where(good, found, before)
        longer = strides[:, who] * np.where(shares < 1, 2, 1)
        strides[:, who] = np.where(good, longer, shares * lengths / 4)
        busy = np.zeros(len(who), np.bool_)
        for level, root in enumerate(roots):
            olds = (places[level], steps[level], scales[level], *leans[level])
            news = (tried[level], onward[level], shape.scales[level], *shape.leans[level])
            for old, new in zip(olds, news, strict=True):
                old[:, who] = np.where(good[root], new, old[:, who])
            left = np.minimum(np.abs(steps[level][:, who]), strides[:, who][root] * 1e3)
            busy |= (left > close * scales[level][:, who]).any(axis=0)
        who = who[busy & (heights[:, who] > -np.inf).all(axis=0)]
    centres = [
        place + np.where(np.abs(step) <= close * scale, step, 0)
        for place, step, scale in zip(places, steps, scales, strict=True)
    ]
    return Modes(centres, scales, leans)
