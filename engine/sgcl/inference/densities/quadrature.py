"""Many integrals over intervals or rectangles at once, each refined where it needs to be."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.inference.densities.working import Values, Working, floats

# Given the integral that each box belongs to, and its nodes along each dimension: the integrands
# and their errors, by box, by node along each dimension, and by integrand.
Integrand: TypeAlias = Callable[[Ints, Sequence[Values]], tuple[Values, Values]]

_PARTS = 4  # a box is cut into so many, which halves the rounds that a corner takes
_MOST_BOXES = 6000  # in one round; past it, the error is reported as it stands
_NODES_AT_ONCE = 200_000


class Boxes(NamedTuple):
    owners: Ints  # the integral that each is a part of
    starts: Values  # by box and dimension
    stops: Values

    def where(self, chosen: Values) -> "Boxes":
        return Boxes(*(field[chosen] for field in self))


class Integrals(NamedTuple):
    """By owner and integrand."""

    values: Values
    errors: Values


def integrate(
    work: Working, integrand: Integrand, boxes: Boxes, count: int, tolerance: Values, width: int
) -> Integrals:
    """`tolerance` is relative to the integral of the size. `width` is the work at each node.

    The rule has nodes at both ends of a box, so that it cannot overlook a step.
    """
    totals = None
    for rounds_left in range(2 * work.degree, -1, -1):
        values, sizes, errors, rests = _in_batches(work, integrand, boxes, width)
        if totals is None:
            totals = np.zeros((3, count, values.shape[1]), values.dtype)
        scales = totals[1].copy()
        np.add.at(scales, boxes.owners, sizes)
        excess = rests - (tolerance * scales[boxes.owners] + errors)
        rough = (excess > 0).any((0, 2))
        if not rounds_left or _PARTS * np.count_nonzero(rough) > _MOST_BOXES:
            rough[:] = False
        for total, part in zip(totals, (values, sizes, errors + rests.sum(0)), strict=True):
            np.add.at(total, boxes.owners[~rough], part[~rough])
        if not rough.any():
            break
        scales = scales[boxes.owners[rough]]
        shares = floats(rests[:, rough] / np.where(scales > 0, scales, 1))
        boxes = _cut(work, boxes.where(rough), np.nan_to_num(shares).max(2).argmax(0))
    assert totals is not None
    return Integrals(totals[0], totals[2])


def _in_batches(work: Working, integrand: Integrand, boxes: Boxes, width: int) -> list[Values]:
    nodes = (work.degree + 1) ** boxes.starts.shape[1]
    step = max(int(_NODES_AT_ONCE / (nodes * width**0.7)), 1)
    found = [
        _applied(work, integrand, boxes.where(slice(start, start + step)))
        for start in range(0, len(boxes.owners), step)
    ]
    return [np.concatenate(each, axis=-2) for each in zip(*found, strict=True)]


def _applied(work: Working, integrand: Integrand, boxes: Boxes) -> tuple[Values, ...]:
    """For each box: the integrals, those of their sizes and errors, and what the rule leaves out
    along each dimension, which is told from the last Chebyshev coefficients.
    """
    rule, halves = work.rule, (boxes.stops - boxes.starts) / 2
    dimensions = range(halves.shape[1])
    nodes = [boxes.starts[:, n, None] + np.outer(halves[:, n], rule.nodes + 1) for n in dimensions]
    values, errors = integrand(boxes.owners, nodes)
    work.charge(4 * values.size)
    volumes = halves.prod(1)[:, None]

    def summed(terms: Values, times: int = len(dimensions)) -> Values:
        for _ in range(times):
            terms = work.along(rule.weights[None], terms, 1)[:, 0]
        return terms * volumes

    rests = [
        summed(abs(work.along(rule.to_chebyshev[-3:], values, 1 + n)).sum(1 + n), dimensions[-1])
        for n in dimensions
    ]
    return summed(values), summed(abs(values)), summed(errors), 2 * np.stack(rests)


def _cut(work: Working, boxes: Boxes, dimensions: Ints) -> Boxes:
    parts = boxes.where(np.arange(len(dimensions)).repeat(_PARTS))
    at = np.arange(len(parts.owners)), dimensions.repeat(_PARTS)
    first, step = parts.starts[at], (parts.stops[at] - parts.starts[at]) / _PARTS
    parts.starts[at] = work.array(first + step * (at[0] % _PARTS))
    parts.stops[at] = work.array(first + step * (at[0] % _PARTS + 1))
    return parts
