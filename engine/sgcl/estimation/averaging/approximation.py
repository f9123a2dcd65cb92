"""Rules for the normal approximation about a fit's estimates."""

from collections.abc import Iterator
from functools import reduce
from itertools import product

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.integral import Staged
from sgcl.estimation.integration.rules import Rule, Stage
from sgcl.estimation.integration.sampling import REPLICATE_FACTOR, REPLICATES, Sample
from sgcl.estimation.likelihood.likelihood import Likelihood

_ORDERS = {1: (16, 24, 40, 64), 2: (12, 16, 24, 36, 52), 3: (7, 10, 14, 20, 28)}
_POWERS = range(7, 14)  # a replicate has two to such a power of points


class AboutPoint(Staged):
    """By Gauss-Hermite quadrature for a few parameters, and else by scrambled Sobol points."""

    def __init__(self, likelihood: Likelihood, point: Floats, covariance: Floats) -> None:
        self.likelihood, self.notices, self._point = likelihood, [], point
        free = np.diag(covariance) > 0
        scales = np.sqrt(np.diag(covariance))[free]
        spreads, directions = np.linalg.eigh(
            covariance[np.ix_(free, free)] / np.outer(scales, scales)
        )
        self._root = np.zeros((len(point), len(scales)))
        self._root[free] = (scales[:, None] * directions * np.sqrt(spreads.clip(0)))[:, ::-1]
        self.promised = 3 if len(scales) in _ORDERS else 2
        self._made: list[Stage] = []
        self._coming = self._products() if len(scales) in _ORDERS else self._samples()

    def _rule(self, standard: Floats, weights: Floats) -> Rule:
        return Sample(self._point + standard @ self._root.T, np.log(weights))

    def _products(self) -> Iterator[Stage]:
        earlier, size = None, self._root.shape[1]
        for order in _ORDERS[size]:
            nodes, weights = np.polynomial.hermite_e.hermegauss(order)
            shares = reduce(np.multiply.outer, [weights / weights.sum()] * size).ravel()
            kept = shares > 1e-16
            rule = self._rule(np.array([*product(nodes, repeat=size)])[kept], shares[kept])
            if earlier is not None:
                yield Stage(rule, [earlier], 1.0, "")
            earlier = rule

    def _samples(self) -> Iterator[Stage]:
        from scipy.special import ndtri
        from scipy.stats import qmc  # here, as it is slow to load

        for power in _POWERS:
            engines = (qmc.Sobol(self._root.shape[1], seed=seed) for seed in range(REPLICATES))
            draws = [ndtri(each.random_base2(power).clip(1e-12, 1 - 1e-12)) for each in engines]
            rules = [self._rule(e, np.full(len(e), 1 / len(e))) for e in (np.vstack(draws), *draws)]
            yield Stage(rules[0], rules[1:], REPLICATE_FACTOR, "", True)

    def stages(self) -> Iterator[Stage]:
        yield from self._made.copy()
        while (stage := next(self._coming, None)) is not None:
            self._made.append(stage)
            yield stage
