"""Weighted sums of cells, and their moments over a cloud. One cell alone is such a sum too."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.averaging import moments
from sgcl.estimation.averaging.clouds import NO_LEVEL, Cloud, Effects, Terms, folded
from sgcl.estimation.averaging.parts.cells import Cells
from sgcl.estimation.circuits.functions import Floats, evaluated
from sgcl.estimation.integration.formulas import Formulas
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import Real, parameters_of

Addend = tuple[int, Real]  # a cell and its weight
_TERM_SECONDS = 1e-7


class Running(NamedTuple):
    """Sums that are the steps of a running total: each also holds so many of the `shares`."""

    shares: Ints
    steps: Ints
    counts: Ints


class Sums:
    def __init__(
        self,
        cells: Cells,
        sums: Sequence[Sequence[Addend]],
        likelihood: Likelihood,
        effects: Effects,
        read_by_cell: Callable[[int], frozenset[str]],
        running: Sequence[Running] = (),
    ) -> None:
        """`read_by_cell` gives the effects that a cell depends on."""
        self.cells, self.effects, self._running = cells, effects, running
        self._arguments = likelihood, effects, read_by_cell
        self.addends = sums
        rows = [
            (owner, cell, weight, times)
            for owner, own in enumerate(sums)
            for (cell, weight), times in (Counter(own).items() if len(own) > 1 else [(own[0], 1)])
        ]
        owners, self.of_terms, times = np.array([(o, c, n) for o, c, _, n in rows]).T
        self.weights: list[Real] = [row[2] for row in rows]
        places = [(NO_LEVEL, 0)] * len(rows)
        if effects.names:
            places = [effects.place(read_by_cell(c) | parameters_of(w)) for _, c, w, _ in rows]
        self.terms = Terms(owners, times, *np.array(places).T)
        self.varies = np.array([bool(parameters_of(each)) for each in self.weights])
        self.constants = np.array(
            [
                1.0
                if varies
                else float(each if isinstance(each, Fraction) else evaluated(each, {}))
                for each, varies in zip(self.weights, self.varies, strict=True)
            ]
        )
        varying = [self.weights[n] for n in np.flatnonzero(self.varies)]
        self._formulas = (
            Formulas(likelihood.model.coordinates, varying, likelihood.budget) if varying else None
        )
        self._centres: Floats | None = None

    def of(self, sums: Sequence[Sequence[Addend]]) -> "Sums":
        """Other sums of the same cells."""
        return Sums(self.cells, sums, *self._arguments)

    def only(self, owners: Sequence[int]) -> "Sums":
        return self.of([self.addends[owner] for owner in owners])

    def seconds(self, points: int) -> float:
        nodes = points * self.effects.count()
        own = nodes * _TERM_SECONDS * len(self.weights) + self.effects.seconds(points)
        return (
            own
            + self.cells.seconds(nodes)
            + (self._formulas.seconds(nodes) if self._formulas else 0)
        )

    def weights_at(self, points: Floats) -> Floats:
        """By term and point."""
        found = self.constants[:, None].repeat(len(points), axis=1)
        if self._formulas is not None:
            found[self.varies] = self._formulas.at(points)
        return found

    def is_of_counts(self, owner: int) -> bool:
        return all(self.cells.integer[cell] for cell, _ in self.addends[owner])

    def by_point(self, cloud: Cloud) -> Iterator[tuple[Cloud, Floats]]:
        """The moments of each sum, with the effects averaged out, for some points at a time."""
        for chunk in self.effects.chunks(cloud, 20 * (len(self.cells) + len(self.weights))):
            values: Any = self.cells.moments(chunk.points)[self.of_terms]
            if self.varies.any() or (self.constants != 1).any():
                values = moments.scaled(values, self.weights_at(chunk.points))
            values = folded(values, self.terms, chunk, moments.added, moments.mixed)
            for shares, steps, counts in self._running:
                before = np.concatenate(
                    (0 * values[:1], moments.cumulants(values[shares]).cumsum(0))
                )
                values[steps] = moments.of_cumulants(
                    moments.cumulants(values[steps]) + before[counts]
                )
            yield chunk.cloud, values

    def averaged(self, cloud: Cloud) -> Floats:
        """By sum, entry of `moments.about`, and then for all points and for those of the rim."""
        found = np.zeros((len(self.addends), moments.ENTRIES, 2))
        for (_, weights, rim, *_), values in self.by_point(cloud):
            if self._centres is None:  # about a value near the mean, little cancels
                self._centres = np.nan_to_num(values[:, 1, weights.argmax()], posinf=0, neginf=0)
            about = moments.about(values, self._centres[:, None])
            found[..., 0] += about @ weights
            found[..., 1] += about[..., rim] @ weights[rim]
        return found

    def summary(self, sums: Floats, far: Floats | None = None) -> moments.Summary:
        assert self._centres is not None
        return moments.summary(sums, far, self._centres)
