"""Importance sampling with scrambled Sobol points, for more parameters than a lattice can take."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special
from scipy.stats import qmc

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.modes import Mode, Survey, require_range
from sgcl.estimation.integration.rules import Marginal, OfPoints, Rule, Stage
from sgcl.estimation.likelihood.likelihood import Likelihood

# The proposal is a mixture of Student's t. Its tails are heavier than any prior's, so that the
# weights are bounded, and still near enough to a normal's for most points to count.
_FREEDOM = 8.0
_REPLICATES = 8
# Eight independent means stray from their own by about 0.94 of their standard deviation, and that
# mean has 0.35 of it. So this is 3.5 standard errors, which Student's t passes once in a hundred.
_FACTOR = 1.32
_PILOT = 2048
_ADAPTATIONS = 8
_WELL_MATCHED = 0.5  # effective points, as a share of all
_LEAST_SHARE = 0.02  # of the points, for each peak
_BANDWIDTH = 0.12  # standard deviations, for a chart of the density


class _Empirical(Marginal):
    def __init__(self, values: Floats, shares: Floats) -> None:
        order = values.argsort()
        self._values, self._shares = values[order], shares[order]
        self._levels = self._shares.cumsum() - self._shares / 2
        self.span = float(self._values[0]), float(self._values[-1])
        self._width = _BANDWIDTH * (self.quantile(0.84) - self.quantile(0.16)) / 2

    def cdf(self, x: float) -> float:
        return float(np.interp(x, self._values, self._levels, 0, 1))

    def quantile(self, level: float) -> float:
        return float(np.interp(level, self._levels, self._values, np.nan, np.nan))

    def pdf(self, x: float) -> float:
        """With a kernel of fourth order, whose bias is far below its noise."""
        squares = ((x - self._values) / self._width) ** 2 / 4
        kernel = (3 - squares) / 2 * np.exp(-squares / 2) / np.sqrt(8 * np.pi)
        return float(self._shares @ kernel / self._width)


class Sample(Rule):
    def marginal(self, quantity: OfPoints) -> Marginal:
        return _Empirical(quantity(self.points), self.shares)


class _Proposal:
    def __init__(self, modes: Sequence[Mode]) -> None:
        self.modes = modes
        shares = np.maximum([mode.share for mode in modes], _LEAST_SHARE)
        self._shares = shares / shares.sum()

    def points(self, levels: Floats) -> Floats:
        """Two more columns than coordinates: for the radius, and for the peak."""
        levels = levels.clip(1e-12, 1 - 1e-12)
        radii = np.sqrt(_FREEDOM / special.chdtri(_FREEDOM, levels[:, 0]))
        standard = special.ndtri(levels[:, 1:-1]) * radii[:, None]
        chosen = self._shares.cumsum()[:-1].searchsorted(levels[:, -1])
        points = np.empty(standard.shape)
        for number, mode in enumerate(self.modes):
            points[chosen == number] = mode.point + standard[chosen == number] @ mode.root.T
        return points

    def log_densities(self, points: Floats) -> Floats:
        """By peak and point, each times the peak's share."""
        size, found = points.shape[1], []
        power = (_FREEDOM + size) / 2
        scale = special.gammaln(power) - special.gammaln(_FREEDOM / 2)
        scale -= size / 2 * np.log(np.pi * _FREEDOM)
        for mode, share in zip(self.modes, self._shares, strict=True):
            squares = (np.linalg.solve(mode.root, (points - mode.point).T) ** 2).sum(axis=0)
            volume = np.linalg.slogdet(mode.root)[1]
            found.append(np.log(share) + scale - volume - power * np.log1p(squares / _FREEDOM))
        return np.array(found)

    def matched(self, sample: Sample) -> "_Proposal":
        """With the mean and covariance of each peak's part of the sample, as far as it shows."""
        modes, size = [], sample.points.shape[1]
        owners = special.softmax(self.log_densities(sample.points), axis=0)
        # Capping the weights keeps a few lucky points from collapsing the covariance.
        capped = np.minimum(sample.shares, len(sample.shares) ** -0.5)
        for mode, owned in zip(self.modes, owners * capped, strict=True):
            total = owned.sum()
            if total > 1e-100:
                weights = owned / total
                trust = 1 / (1 + 2 * size * (weights**2).sum())
                standard = np.linalg.solve(mode.root, (sample.points - mode.point).T)
                mean = trust * standard @ weights
                centred = standard - mean[:, None]
                spread = trust * (centred * weights) @ centred.T + (1 - trust) * np.eye(size)
                mode = Mode(
                    mode.point + mode.root @ mean, mode.root @ np.linalg.cholesky(spread), 0
                )
            modes.append(mode._replace(share=total / capped.sum()))
        return _Proposal(modes)


def _drawn(likelihood: Likelihood, proposal: _Proposal, levels: Floats) -> tuple[Floats, ...]:
    points = proposal.points(levels)
    values, errors, _ = likelihood.evaluate(points)
    require_range(likelihood, points, values)
    ratios = values - special.logsumexp(proposal.log_densities(points), axis=0)
    return points, np.where(np.isnan(ratios), -np.inf, ratios), errors


def _sample(parts: Sequence[tuple[Floats, ...]]) -> Sample:
    points, ratios, errors = map(np.concatenate, zip(*parts, strict=True))
    kept = ratios > ratios.max() - 30
    return Sample(points[kept], ratios[kept] - np.log(len(ratios)), errors[kept])


def stages(likelihood: Likelihood, found: Survey, most: float) -> Iterator[Stage]:
    """Ever larger samples, each checked by its independent replicates."""
    columns, proposal = likelihood.size + 2, _Proposal(found.modes)
    pilots = int(np.clip(most / 4 / _PILOT, 1, _ADAPTATIONS))
    for seed in range(pilots):
        levels = qmc.Sobol(columns, seed=seed).random(_PILOT)
        pilot = _sample([_drawn(likelihood, proposal, levels)])
        proposal = proposal.matched(pilot)
        if 1 / (pilot.shares**2).sum() > _WELL_MATCHED * _PILOT:
            break
    engines = [qmc.Sobol(columns, seed=_ADAPTATIONS + seed) for seed in range(_REPLICATES)]
    replicates: list[list[tuple[Floats, ...]]] = [[] for _ in engines]
    drawn, more = 0, _PILOT // 2 if most > 8 * _PILOT else _PILOT // 8
    while not drawn or (drawn + more) * _REPLICATES <= most:
        for engine, parts in zip(engines, replicates, strict=True):
            parts.append(_drawn(likelihood, proposal, engine.random(more)))
        drawn = more = drawn + more
        checks: list[Rule] = [_sample(parts) for parts in replicates]
        whole = _sample([part for parts in replicates for part in parts])
        yield Stage(whole, checks, _FACTOR, "importance sampling with quasi-random points")
