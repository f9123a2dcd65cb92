"""Quadrature rules for a posterior, and the distribution that they give to one quantity."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import logsumexp

from sgcl.arithmetic.indices import Mask
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.modes import Tails

_Found = TypeVar("_Found")
OfPoints = Callable[[Floats], Floats]

HEAVY_TAIL = 2e-3  # of a sum; the comparison of two rules shows what a lighter one holds
_MOST_STEPS = 200
_SETTLED = 1e-12  # in the level of a quantile, as a share of its tail


def beyond_rim(rim: Any, whole: Any) -> Any:
    """What a sum of sizes may lack, where its terms die away too slowly to compare two rules.

    They fall over four bands to the rim's share, and are taken to go on falling at that rate. An
    integral that diverges has a fifth or more in the rim, and so gets no digit.
    """
    share = rim / np.maximum(whole, 1e-300)
    ratio = np.minimum((5 * share) ** 0.25, 0.88)
    return np.where(share > HEAVY_TAIL, rim * ratio / (1 - ratio), 0.0)


class Marginal(ABC):
    """The distribution of a quantity that has a density."""

    span: tuple[float, float]  # all of its mass lies within

    @abstractmethod
    def cdf(self, x: float) -> float: ...

    @abstractmethod
    def pdf(self, x: float) -> float: ...

    def quantile(self, level: float) -> float:
        """By Newton's method, which gives way to bisection where it leaves what is known."""
        (low, high), x = self.span, self.guess(level)
        for _ in range(_MOST_STEPS):
            excess = self.cdf(x) - level
            if abs(excess) < _SETTLED * min(level, 1 - level):
                return x
            low, high = (low, x) if excess > 0 else (x, high)
            if not low < (low + high) / 2 < high:
                break
            x -= excess / (self.pdf(x) or np.nan)
            x = x if low < x < high else (low + high) / 2
        return x if self.span[0] < low and high < self.span[1] else np.nan

    def guess(self, level: float) -> float:
        return sum(self.span) / 2

    def rough(self) -> "Marginal":
        """One that is good enough for a chart, and quicker."""
        return self


class Rule(ABC):
    """Points in unbounded coordinates. The weights hold the posterior, and sum to the evidence."""

    is_chain = False  # each point is like the one before, as a sampler's draws are

    def __init__(
        self,
        points: Floats,
        log_weights: Floats,
        errors: Floats | None = None,
        rim: Mask | None = None,
        tails: Tails | None = None,
    ) -> None:
        """The `rim` is the outermost fifth, by log density, of a rule that ends somewhere."""
        self.rim = np.zeros(len(points), np.bool_) if rim is None else rim
        self.points, self.log_weights = points, log_weights
        self.log_evidence = float(logsumexp(log_weights))
        self.rounding = 0.0 if errors is None else float(self.shares @ np.minimum(errors, 1))
        far, weights = tails or (points[:0], log_weights[:0])
        if len(far):
            outside = ((far < points.min(axis=0)) | (far > points.max(axis=0))).any(axis=1)
            far, weights = far[outside], weights[outside]
        # What lies past all its points, with weights that are shares of the evidence.
        self.beyond = Tails(far, weights - self.log_evidence)
        self._remembered: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, make: Callable[[], _Found]) -> _Found:
        """What a rule has answered is asked again when it checks the next."""
        if key not in self._remembered:
            self._remembered[key] = make()
        found: _Found = self._remembered[key]
        return found

    @cached_property
    def shares(self) -> Floats:
        shares: Floats = np.exp(self.log_weights - self.log_evidence)
        return shares

    @property
    def least_share(self) -> float:
        """What an event may weigh that none of its points falls in."""
        shares = self.shares
        return float(shares[self.rim].sum() if self.rim.any() else 5 * shares @ shares)

    @abstractmethod
    def marginal(self, quantity: OfPoints) -> Marginal: ...

    def coordinate(self, axis: int) -> Marginal:
        return self.marginal(lambda points: points[:, axis])


class Stage(NamedTuple):
    """A rule, and others that are independent of it or of each other, to show its error."""

    rule: Rule
    checks: list[Rule]
    factor: float  # from the root mean square of their deviations to a bound on the error
    method: str
    is_pooled: bool = False  # the rule's points are those of all its checks


class Increasing(Marginal):
    """That of an increasing function of another quantity."""

    def __init__(
        self,
        inner: Marginal,
        forward: Callable[[float], float],
        back: Callable[[float], float],
        slope: Callable[[float], float],
    ) -> None:
        self._inner, self._forward, self._back, self._slope = inner, forward, back, slope
        self.span = forward(inner.span[0]), forward(inner.span[1])

    def cdf(self, x: float) -> float:
        if not self.span[0] < x < self.span[1]:
            return float(x >= self.span[1])
        return self._inner.cdf(self._back(x))

    def pdf(self, x: float) -> float:
        if not self.span[0] < x < self.span[1]:
            return 0.0
        return self._inner.pdf(inner := self._back(x)) / self._slope(inner)

    def quantile(self, level: float) -> float:
        return self._forward(self._inner.quantile(level))

    def rough(self) -> Marginal:
        return Increasing(self._inner.rough(), self._forward, self._back, self._slope)


def binned(values: Floats, shares: Floats, width: float) -> tuple[Floats, Floats]:
    """Each share split between the two nearest multiples of the width, which keeps the mean."""
    below = np.floor(values / width)
    upper = shares * (values / width - below)
    places, which = np.unique(np.concatenate((below, below + 1)), return_inverse=True)
    sums = np.bincount(which, np.concatenate((shares - upper, upper)))
    return places * width, sums.astype(np.float64)
