"""Quadrature rules for a posterior, and the distribution that they give to one quantity."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from sgcl.arithmetic.indices import Mask
from sgcl.estimation.circuits.functions import Floats

_Found = TypeVar("_Found")
OfPoints = Callable[[Floats], Floats]

_HEAVY_RIM = 2e-3


def beyond_rim(rim: Any, whole: Any) -> Any:
    """What a sum of sizes may lack, where its terms die away too slowly to compare two rules.

    They fall over four bands to the rim's share, and are taken to go on falling at that rate. An
    integral that diverges has a fifth or more in the rim, and so gets no digit.
    """
    share = rim / np.maximum(whole, 1e-300)
    ratio = np.minimum((5 * share) ** 0.25, 0.88)
    return np.where(share > _HEAVY_RIM, rim * ratio / (1 - ratio), 0.0)


class Marginal(ABC):
    """The distribution of a quantity that has a density."""

    span: tuple[float, float]  # all of its mass lies within

    @abstractmethod
    def cdf(self, x: float) -> float: ...

    @abstractmethod
    def pdf(self, x: float) -> float: ...

    def quantile(self, level: float) -> float:
        low, high = self.span
        if not self.cdf(low) < level < self.cdf(high):
            return np.nan
        return float(optimize.brentq(lambda x: self.cdf(x) - level, low, high, xtol=1e-300))


class Rule(ABC):
    """Points in unbounded coordinates. The weights hold the posterior, and sum to the evidence."""

    def __init__(
        self, points: Floats, log_weights: Floats, errors: Floats, rim: Mask | None = None
    ) -> None:
        """The `rim` is the outermost fifth, by log density, of a rule that ends somewhere."""
        self.rim = np.zeros(len(points), np.bool_) if rim is None else rim
        self.points, self.log_weights = points, log_weights
        self.log_evidence = float(logsumexp(log_weights))
        self.rounding = float(self.shares @ np.minimum(errors, 1))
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
