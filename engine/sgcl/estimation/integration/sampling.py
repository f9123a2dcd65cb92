"""Importance sampling with scrambled Sobol points, for more parameters than a lattice can take."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from scipy import special

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.modes import Mode, Survey, Tails, require_range
from sgcl.estimation.integration.rules import Marginal, OfPoints, Rule, Stage, binned
from sgcl.estimation.integration.stretching import Stretched

# Along each axis of a peak, the proposal is BEND · sinh(z / BEND) for a normal z. Its tails are
# heavier than any prior's, so that the weights are bounded, and still near enough to a normal's for
# most points to count. As its axes are independent, the weights are nearly a sum of one function
# of each, which quasi-random points integrate best.
_BEND, _WIDTH = 2.4, 0.95
REPLICATES = 8
# Eight independent means stray from their own by about 0.94 of their standard deviation, and that
# mean has 0.35 of it. So this is 3.5 standard errors, which Student's t passes once in a hundred.
REPLICATE_FACTOR = 1.32
_PILOT = 2048
_ADAPTATIONS = 8
_WELL_MATCHED = 0.5  # effective points, as a share of all
_EVEN_SHARE = 0.1  # of the points, which is split evenly between the peaks
_LEAST_MASS = 1e-7  # of a peak that gets points of its own
_DISTRUST = 8  # effective points for each axis, at which a sample counts as much as the curvature
_BANDWIDTH = 0.12  # standard deviations, for a chart of the density


class Empirical(Marginal):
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

    def rough(self) -> Marginal:
        return Empirical(*binned(self._values, self._shares, self._width / 16 or 1e-300))


class Sample(Rule):
    def marginal(self, quantity: OfPoints) -> Marginal:
        return Empirical(quantity(self.points), self.shares)


class _Proposal:
    def __init__(self, modes: Sequence[Mode]) -> None:
        self.modes = modes
        shares = np.array([mode.share for mode in modes]) + _EVEN_SHARE / len(modes)
        self._shares = shares / shares.sum()

    def points(self, levels: Floats) -> Floats:
        """One more column than coordinates, for the peak. The first are the most even."""
        first, *others = levels.T if len(self.modes) > 1 else np.roll(levels, 1, axis=1).T
        normal = special.ndtri(np.transpose(others).clip(1e-12, 1 - 1e-12))
        standard = _WIDTH * _BEND * np.sinh(normal / _BEND)
        chosen = self._shares.cumsum()[:-1].searchsorted(first)
        points = np.empty(standard.shape)
        for number, mode in enumerate(self.modes):
            points[chosen == number] = mode.point + standard[chosen == number] @ mode.root.T
        return points

    def log_densities(self, points: Floats) -> Iterator[Floats]:
        """For each peak, times its share."""
        scale = points.shape[1] * np.log(2 * np.pi * _WIDTH**2) / 2
        for mode, share in zip(self.modes, self._shares, strict=True):
            reduced = np.linalg.inv(_WIDTH * _BEND * mode.root) @ (points - mode.point).T
            falls = ((_BEND * np.arcsinh(reduced)) ** 2 + np.log1p(reduced**2)).sum(axis=0) / 2
            yield np.log(share) - scale - np.linalg.slogdet(mode.root)[1] - falls

    def matched(self, sample: Sample) -> "_Proposal":
        """With the mean and covariance of each peak's part of the sample, as far as it shows."""
        modes, size = [], sample.points.shape[1]
        owners = special.softmax(np.array([*self.log_densities(sample.points)]), axis=0)
        # Capping the weights keeps a few lucky points from collapsing the covariance.
        capped = np.minimum(sample.shares, len(sample.shares) ** -0.5)
        for mode, owned in zip(self.modes, owners * capped, strict=True):
            total = owned.sum()
            share = mode.share
            if total > 1e-100:
                weights = owned / total
                trust = 1 / (1 + _DISTRUST * size * (weights**2).sum())
                share += trust * (total / capped.sum() - share)
                standard = np.linalg.solve(mode.root, (sample.points - mode.point).T)
                mean = trust * standard @ weights
                centred = standard - mean[:, None]
                spread = trust * (centred * weights) @ centred.T + (1 - trust) * np.eye(size)
                mode = Mode(
                    mode.point + mode.root @ mean, mode.root @ np.linalg.cholesky(spread), 0
                )
            modes.append(mode._replace(share=share))
        return _Proposal(modes)


def _drawn(density: Stretched, proposal: _Proposal, levels: Floats) -> tuple[Floats, ...]:
    points = proposal.points(levels)
    values, errors, _ = density.evaluate(points)
    require_range(density, points, values)
    ratios = values - reduce(np.logaddexp, proposal.log_densities(points))
    return points, np.where(np.isnan(ratios), -np.inf, ratios), errors


def _sample(
    parts: Sequence[tuple[Floats, ...]],
    density: Stretched | None = None,
    tails: Tails | None = None,
) -> Sample:
    """With the density, it is in unbounded coordinates."""
    points, ratios, errors = map(np.concatenate, zip(*parts, strict=True))
    kept = ratios > ratios.max() - 30
    points = density.unbounded(points[kept]) if density is not None else points[kept]
    weights = ratios[kept] - np.log(len(ratios))
    return Sample(points, weights, errors[kept], tails=tails)


def stages(found: Survey, most: float) -> Iterator[Stage]:
    """Ever larger samples, each checked by its independent replicates."""
    from scipy.stats import qmc  # here, as it is slow to load

    density, columns = found.density, found.density.size + 1
    proposal = _Proposal([mode for mode in found.modes if mode.share > _LEAST_MASS])
    size = _PILOT << min(len(proposal.modes).bit_length() // 2, 3)
    for seed in range(int(np.clip(most / 4 / size, 1, _ADAPTATIONS))):
        pilot = _sample([_drawn(density, proposal, qmc.Sobol(columns, seed=seed).random(size))])
        proposal = proposal.matched(pilot)
        if 1 / (pilot.shares**2).sum() > _WELL_MATCHED * size:
            break
    engines = [qmc.Sobol(columns, seed=_ADAPTATIONS + seed) for seed in range(REPLICATES)]
    replicates: list[list[tuple[Floats, ...]]] = [[] for _ in engines]
    drawn, more = 0, size // 2 if most > 8 * size else _PILOT // 8
    while not drawn or (drawn + more) * REPLICATES <= most:
        for engine, parts in zip(engines, replicates, strict=True):
            parts.append(_drawn(density, proposal, engine.random(more)))
        drawn = more = drawn + more
        checks: list[Rule] = [_sample(parts, density) for parts in replicates]
        whole = _sample([part for parts in replicates for part in parts], density, found.tails)
        yield Stage(
            whole, checks, REPLICATE_FACTOR, "importance sampling with quasi-random points", True
        )
