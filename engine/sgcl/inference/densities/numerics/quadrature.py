"""Many integrals at once, each over panels that are refined where it needs them to be."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints, listed
from sgcl.inference.densities.numerics.working import Values, Working

# Given the integral that each point belongs to, and the points as a column: the integrands and
# their errors, with a row for each point.
Integrand: TypeAlias = Callable[[Ints, Values], tuple[Values, Values]]

_PARTS = 4  # a panel is cut into so many, which halves the rounds that a corner takes
_MOST_PANELS = 400  # of one integral in one round; past it, the error is reported as it stands
_NUMBERS_AT_ONCE = 60_000  # so that the arrays stay in the processor's cache


class Panels(NamedTuple):
    owners: Ints  # the integral that each is a part of
    starts: Values
    stops: Values

    def where(self, chosen: Values) -> "Panels":
        return Panels(self.owners[chosen], self.starts[chosen], self.stops[chosen])


class Integrals(NamedTuple):
    """By owner and integrand."""

    values: Values
    errors: Values


def panels_between(work: Working, edges: Values, corners: Sequence[Values], count: int) -> Panels:
    """For `count` integrals that share the edges. Each has its own corners, given as columns."""
    columns = [np.broadcast_to(work.array(edges), (count, len(edges)))]
    columns += [np.broadcast_to(work.array(each), (count, each.shape[1])) for each in corners]
    ends = np.sort(np.concatenate(columns, axis=1), axis=1) if corners else columns[0]
    owners, places = (ends[:, :-1] < ends[:, 1:]).nonzero()
    return Panels(owners, ends[owners, places], ends[owners, places + 1])


def integrate(
    work: Working, integrand: Integrand, panels: Panels, tolerance: Values, width: int
) -> Integrals:
    """`tolerance` is relative to the integral of the size. `width` is the work at each node.

    The rule has nodes at both ends of a panel, so that it cannot overlook a step.
    """
    totals, count = None, panels.owners.max() + 1
    for rounds_left in range(2 * work.degree, -1, -1):
        step = max(_NUMBERS_AT_ONCE // (work.degree * width), 1)
        batches = [
            _applied(work, integrand, panels.where(slice(start, start + step)))
            for start in range(0, len(panels.owners), step)
        ]
        values, sizes, errors, rests = map(np.concatenate, zip(*batches, strict=True))
        if totals is None:
            totals = np.zeros((3, count, values.shape[1]), values.dtype)
        scales = totals[1].copy()
        np.add.at(scales, panels.owners, sizes)
        rough = (rests > tolerance * scales[panels.owners] + errors).any(1)
        crowded = _PARTS * np.bincount(panels.owners, rough, count) > _MOST_PANELS
        rough &= ~crowded[panels.owners] & (rounds_left > 0)
        for total, part in zip(totals, (values, sizes, errors + rests), strict=True):
            np.add.at(total, panels.owners[~rough], part[~rough])
        if not rough.any():
            break
        panels = divided(work, panels.where(rough), np.full(np.count_nonzero(rough), _PARTS))
    assert totals is not None
    return Integrals(totals[0], totals[2])


def nodes_of(work: Working, panels: Panels) -> Values:
    """By panel and node."""
    return panels.starts[:, None] + np.outer(
        (panels.stops - panels.starts) / 2, work.rule.nodes + 1
    )


def _applied(work: Working, integrand: Integrand, panels: Panels) -> tuple[Values, ...]:
    """For each panel: the integrals, those of their sizes and of their errors, and what the rule
    leaves out, which is told from the last Chebyshev coefficients.
    """
    rule, nodes = work.rule, nodes_of(work, panels)
    found = integrand(panels.owners.repeat(nodes.shape[1]), nodes.reshape(-1, 1))
    values, errors = (each.reshape(*nodes.shape, -1) for each in found)
    halves = (panels.stops - panels.starts)[:, None] / 2
    sums = (work.along(rule.weights[None], n, 1)[:, 0] for n in (values, abs(values), errors))
    rests = abs(work.along(rule.to_chebyshev[-3:], values, 1)).sum(1)
    return *(each * halves for each in sums), 2 * rests * halves


def divided(work: Working, panels: Panels, parts: Ints) -> Panels:
    """Each into so many equal parts."""
    which, places = listed(0 * parts, parts)
    owners, starts, stops = panels.where(which)
    step = (stops - starts) / parts[which]
    return Panels(
        owners, work.array(starts + step * places), work.array(starts + step * (places + 1))
    )
