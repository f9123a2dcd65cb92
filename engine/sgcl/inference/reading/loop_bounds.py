"""Bounds for a model whose `while` loops still hold mass when their unrolling ends.

Of the mass that is left, any share may survive later observations and end at any value that
the variable's support allows. Each bound takes the worst case of both.
"""

from collections.abc import Sequence
from math import prod

from flint import arb

from sgcl.arithmetic.scalars import Scalar, ball
from sgcl.core import Support
from sgcl.inference.lowering.steps import Lowered
from sgcl.inference.reading.moments import Moments
from sgcl.inference.reading.writer import Writer
from sgcl.results import Figure, Posterior


def with_excess(lowered: Lowered, left: arb) -> arb:
    """The most that the mass left can count for, where Categorical weights sum to over 1."""
    return left * prod(map(ball, lowered.excess))


class LoopBounds:
    def __init__(self, lowered: Lowered, left: Scalar, writer: Writer) -> None:
        self._writer = writer
        self._unbounded = lowered.unbounded
        self._at_most_one = not lowered.excess
        self._left = with_excess(lowered, self._counted(left))

    def _counted(self, number: Scalar) -> arb:
        """Bounds are always sound. Counting digits makes sure that they are tight too."""
        self._writer.count(found := arb(number))
        return found

    def evidence(self, finished: Scalar) -> tuple[Figure, Figure]:
        """The evidence and its log."""
        if self._unbounded:
            return self._writer.between(None, None), self._writer.signed_between(None, None)
        low = self._counted(finished)
        high = low + self._left
        if self._at_most_one and not high < 1:
            high = arb(1)
        logs = (total.log() if total > 0 else None for total in (low, high))
        return self._writer.between(low, high), self._writer.signed_between(*logs)

    def shares(self, parts: Sequence[Scalar], whole: Scalar) -> list[Figure]:
        if self._unbounded:
            return [self._writer.between(0, 1)] * len(parts)
        total = self._counted(whole) + self._left
        bounds = ((part / total, (part + self._left) / total) for part in map(self._counted, parts))
        return [self._writer.between(low, high if high < 1 else 1) for low, high in bounds]

    def posterior(
        self, variable: str, finished: Moments | None, support: Support, offset: int
    ) -> Posterior:
        least, most = ball(support.low), None if support.high is None else ball(support.high)
        widest = None if most is None else (most - least) * (most - least) / 4
        mean, variance = (least, most), (arb(0), widest)
        if finished is not None and not self._unbounded:
            total, centre = self._counted(finished.total), self._counted(finished.mean)
            spread = arb(finished.variance).nonnegative_part()
            known, unknown = total / (total + self._left), self._left / (total + self._left)
            mean = known * centre + unknown * least, None
            variance = known * spread, None
            if most is not None and widest is not None:
                reach = (most - centre).max(centre - least)
                mean = mean[0], known * centre + unknown * most
                variance = variance[0], (spread + unknown * reach * reach).min(widest)
        between = self._writer.between
        roots = (None if side is None else side.nonnegative_part().sqrt() for side in variance)
        shape = self._writer.signed_between(None, None), between(1, None)
        shifted = (None if side is None else side + offset for side in mean)
        centre_bounds = self._writer.signed_between(*shifted) if offset else between(*mean)
        figures = centre_bounds, between(*variance), between(*roots), *shape
        return Posterior(variable, *figures, support.integer, None)
