"""Functions of one variable, seen as distributions that leave nothing to chance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

from sgcl import core
from sgcl.core import (
    AMOUNT,
    COUNT,
    PROBABILITY,
    Argument,
    Count,
    Domain,
    Support,
    Supports,
    support,
)
from sgcl.distributions import Dirac
from sgcl.distributions.kinds import Discrete, Law
from sgcl.formulas import Formula, Real, apply, power, variable


class Function(Law):
    __slots__ = ()

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return type(self).__name__, tuple(getattr(self, field) for field in self.__match_args__)

    def surrogate(self) -> Law:
        return self


@dataclass(slots=True, eq=False)
class Multiple(Function):
    """One term of an affine assignment."""

    coefficient: Real
    variable: str

    domains = (AMOUNT, AMOUNT)

    def support(self, supports: Supports) -> Support:
        return support.scale(supports[self.variable], self.coefficient, supports)

    def by_cases(self) -> Law:
        return Dirac(self.coefficient * variable(self.variable))


@dataclass(slots=True, eq=False)
class Difference(Function):
    """max(variable − amount, 0)."""

    variable: str
    amount: Count

    domains = (COUNT, COUNT)

    def support(self, supports: Supports) -> Support:
        return support.after(core.Decrement(self.variable, self.amount), supports)

    def by_cases(self) -> Law:
        return Dirac(apply("max", variable(self.variable) - self.amount, 0))


@dataclass(slots=True, eq=False)
class Remainder(Function):
    """variable − caught, where `caught` was observed from Binomial(variable, chance)."""

    variable: str
    caught: Count
    chance: Real

    domains = (COUNT, COUNT, PROBABILITY)

    def support(self, supports: Supports) -> Support:
        return Difference(self.variable, self.caught).support(supports)


@dataclass(slots=True, eq=False)
class Served(Function):
    """max(variable + a draw of each of `arrivals` − amount, 0)."""

    variable: str
    arrivals: tuple[Discrete, ...]
    amount: int

    domains = (COUNT,)

    def support(self, supports: Supports) -> Support:
        added = (each.support({}) for each in self.arrivals)
        between = reduce(support.add, added, supports[self.variable])
        return Difference(self.variable, self.amount).support({self.variable: between})


@dataclass(slots=True, eq=False)
class Interpolation(Function):
    """at_zero·(1 − variable) + at_one·variable, all within [0, 1]."""

    variable: str
    at_zero: Real
    at_one: Real

    domains = (PROBABILITY, PROBABILITY, PROBABILITY)

    def support(self, supports: Supports) -> Support:
        setting = core.Interpolate("", self.variable, self.at_zero, self.at_one)
        return support.after(setting, supports)

    def by_cases(self) -> Law:
        share = variable(self.variable)
        return Dirac(self.at_zero * (1 - share) + self.at_one * share)


@dataclass(slots=True, eq=False)
class Exponentiation(Function):
    """base^variable."""

    base: Real
    variable: str

    domains = (PROBABILITY, COUNT)

    def support(self, supports: Supports) -> Support:
        return Support(False, 0, 1)

    def by_cases(self) -> Law:
        return Dirac(power(self.base, variable(self.variable)))


@dataclass(slots=True, eq=False)
class InEachCase(Law):
    """A law that is changed once the numbers of one case are put in."""

    law: Law
    change: Callable[[Law], Law]

    @property
    def source(self) -> str | None:
        return self.law.source

    def numbers(self) -> list[tuple[Real | int, Domain]]:
        return self.law.numbers()

    def support(self, supports: Supports) -> Support:
        return self.law.support(supports)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return self.law.written()

    def surrogate(self) -> Law:
        return self

    def by_cases(self) -> Law:
        return self


def law_of(distribution: core.Distribution) -> Law:
    assert isinstance(distribution, Law)
    return distribution


def case_variables(law: core.Distribution, *others: Real | int) -> tuple[str, ...]:
    """The bounded variables that the formulas of a law, or some other numbers, read."""
    if type(law) is InEachCase:
        law = law.law
    names: set[str] = set()
    for field in law.__match_args__:
        value = getattr(law, field)
        if type(value) is Formula:
            names |= value.variables
        elif type(value) is tuple:
            others += value
    for value in others:
        if type(value) is Formula:
            names |= value.variables
    return tuple(sorted(names))
