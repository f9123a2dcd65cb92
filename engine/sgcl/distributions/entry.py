"""How a distribution is written and described, for the checker, the editor and the docs."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

from sgcl.core import Domain
from sgcl.distributions.kinds import ZERO, Law
from sgcl.formulas import Real

Range: TypeAlias = tuple[Real | None, Real | None]

SUCCESS = "chance of success"

_VARIABLES = {
    "integer": "an integer variable",
    "unit": "a variable within [0, 1]",
    "any": "a variable",
    "multiple": "a constant times a variable",
}


class Slot(NamedTuple):
    """A place for an argument."""

    name: str
    meaning: str
    domain: Domain
    variable: Literal["integer", "unit", "any", "multiple"] | None = None

    @property
    def doc(self) -> str:
        otherwise = f", or {_VARIABLES[self.variable]}" if self.variable else ""
        return f"The {self.meaning}: {self.domain.wording}{otherwise}."


class Entry(NamedTuple):
    """One distribution. Its generating function is E[x^X], or E[e^(tX)] if it is continuous."""

    name: str
    parameters: tuple[Slot, ...]
    discrete: bool
    summary: str
    support: str
    mean: str
    generating_function: str
    # Given a fraction, a formula or a variable's name for each parameter, all checked.
    build: Callable[..., Law]
    variadic: bool = False  # the one parameter repeats
    is_truncated: bool = False  # it stands within `Truncated`
    enumerates: bool = False  # an unbounded count in an argument is taken case by case, unasked

    @property
    def signature(self) -> str:
        if self.variadic:
            return f"{self.name}(p0, p1, …)"
        return f"{self.name}({', '.join(parameter.name for parameter in self.parameters)})"

    def as_prior(
        self,
        summary: str,
        range: Callable[..., Range],
        log_density: Callable[..., Real],
        quantile: Callable[..., Any],
    ) -> "PriorFamily":
        """A parameter may be negative, so an argument that need not be above 0 may be too."""
        domains = {s.name: s.domain if s.domain.positive else None for s in self.parameters}
        return PriorFamily(self.name, domains, summary, range, log_density, quantile)


class PriorFamily(NamedTuple):
    """A distribution of a parameter. It has a density, and a range that its arguments give."""

    name: str
    arguments: dict[str, Domain | None]  # None takes any real number
    summary: str
    range: Callable[..., Range]  # given the arguments
    log_density: Callable[..., Real]  # given the value, then the arguments
    quantile: Callable[..., Any]  # given scipy.special, levels and the arguments, all arrays
    hidden: bool = False  # the checker makes it, and no program can write it

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"


def anywhere(*_: Real) -> Range:
    return None, None


def above_zero(*_: Real) -> Range:
    return ZERO, None
