"""A choice among 0, 1, … with given weights."""

from dataclasses import dataclass

from sgcl.core import (
    PROBABILITY,
    Argument,
    Count,
    Support,
    Supports,
)
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Pick, Product
from sgcl.distributions.kinds import ONE, Finite, Law
from sgcl.formulas import Real, total


@dataclass(slots=True, eq=False)
class Categorical(Finite):
    weights: tuple[Real, ...]

    domains = (PROBABILITY,)

    def support(self, supports: Supports) -> Support:
        return Support(True, 0, len(self.weights) - 1)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return "Categorical", self.weights

    def outcomes(self) -> tuple[int, int]:
        return 0, len(self.weights) - 1

    def mass(self, value: Count) -> Product:
        return [Pick(self.weights, value)]

    def total_weight(self) -> Real:
        return total((weight, ONE) for weight in self.weights)

    def mean_and_variance(self) -> tuple[Real | int, Real | int]:
        mean = total((weight, ONE * value) for value, weight in enumerate(self.weights))
        gaps = (
            weight * (value - mean) * (value - mean) for value, weight in enumerate(self.weights)
        )
        return mean, total((each, ONE) for each in gaps)

    def surrogate(self) -> Law:
        return self


ENTRIES = (
    Entry(
        "Categorical",
        (Slot("p", "chance of one value", PROBABILITY),),
        True,
        "0 with chance p0, 1 with chance p1, and so on. The chances are used as written.",
        "0, …, k for k + 1 chances",
        "p1 + 2·p2 + …",
        "p0 + p1·x + p2·x^2 + …",
        lambda *weights: Categorical(weights),
        variadic=True,
    ),
)
