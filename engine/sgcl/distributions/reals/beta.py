"""A real number from 0 to 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sgcl.core import (
    POSITIVE,
    Argument,
    Support,
    Supports,
)
from sgcl.distributions.entry import Entry, PriorFamily, Slot
from sgcl.distributions.kinds import ONE, ZERO, Continuous, Law, log, log_gamma
from sgcl.formulas import Real, apply
from sgcl.formulas.libraries import np, special

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.arithmetic.scalars import Scalar, Scalars
    from sgcl.distributions.kinds import Of


@dataclass(slots=True, eq=False)
class Beta(Continuous):
    alpha: Real
    beta: Real

    domains = (POSITIVE, POSITIVE)

    def support(self, supports: Supports) -> Support:
        return Support(False, 0, 1)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Beta", (self.alpha, self.beta)

    def moments(
        self, numbers: Numbers, points: Ints, orders: Ints, complements: Ints | None = None
    ) -> Array:
        """E[X^k·(1 − X)^m·w^X] = B(a + k, b + m) / B(a, b)·E[w^Y], for Y ~ Beta(a + k, b + m)."""
        from sgcl.arithmetic.indices import group_columns

        if complements is None:
            complements = np.zeros(1, np.int64)
        above = numbers.rising(self.alpha, orders) * numbers.rising(self.beta, complements)
        below = numbers.rising(self.alpha + self.beta, orders + complements)
        found = above * numbers.reciprocal(below)
        if not points.any():  # all are the point 1
            return found
        keys = np.stack(np.broadcast_arrays(points, complements, -orders))
        examples, groups = group_columns(keys.reshape(3, -1))
        transforms = self._transforms(numbers.scalars, keys.reshape(3, -1)[:, examples].T.tolist())
        return found * numbers.array(transforms)[groups.reshape(keys.shape[1:])]

    def _transforms(self, scalars: Scalars, keys: list[list[int]]) -> list[Scalar]:
        """F(c) = E[w^Y] for Y ~ Beta(c, d), at each point, complement and negated order.

        For d = 1 it is an incomplete gamma function, and integration by parts gives all of a run
        of orders from the highest: F(c) = w − log w·F(c + 1) / (c + 1), with no negative term.
        """
        found: list[Scalar] = []
        previous, value, logged = None, None, None
        for point, complement, negated in keys:
            first, second = self.alpha - negated, self.beta + complement
            if second == 1 and previous == (point, negated - 1) and point:
                if logged is None:
                    value, logged = scalars.value(point), scalars.log(point)
                found.append(value - logged * found[-1] / scalars.of(first + 1))
            else:
                found.append(scalars.beta_transform(first, second, point))
                logged = None
            previous = point, negated
        return found

    def moment_seconds(self) -> float:
        return 1e-5 if self.beta == 1 else 3e-4

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        return rng.beta(of(self.alpha), of(self.beta), size)

    def quantiles(self, levels: Any, of: Of) -> Any:
        return special.betaincinv(of(self.alpha), of(self.beta), levels)

    def surrogate(self) -> Law:
        return self


def _log_density(x: Real, a: Real, b: Real, high: Real = ONE) -> Real:
    scale = apply("log_rising", a, b) - log_gamma(b) - (a + b - 1) * log(high)
    return scale + (a - 1) * log(x) + (b - 1) * log(high - x)


_BETA = Entry(
    "Beta",
    (Slot("a", "weight towards 1", POSITIVE), Slot("b", "weight towards 0", POSITIVE)),
    False,
    "A real number from 0 to 1, the usual prior for a probability.",
    "[0, 1]",
    "a / (a + b)",
    "₁F₁(a; a + b; t)",
    Beta,
)
ENTRIES = (
    _BETA,
    _BETA.as_prior(
        "A probability, with mean a / (a + b).",
        lambda a, b: (ZERO, ONE),
        _log_density,
        lambda special, level, a, b: special.betaincinv(a, b, level),
    ),
    PriorFamily(
        "ScaledBeta",
        {"a": POSITIVE, "b": POSITIVE, "high": POSITIVE},
        "An element of a Dirichlet row: Beta(a, b) times what the earlier elements leave.",
        lambda a, b, high: (ZERO, high),
        _log_density,
        lambda special, level, a, b, high: high * special.betaincinv(a, b, level),
        hidden=True,
    ),
)
