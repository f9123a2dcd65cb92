"""How a distribution is written and described, for the checker, the editor and the docs."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from sgcl.core import Domain
from sgcl.distributions.kinds import Law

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

    @property
    def signature(self) -> str:
        if self.variadic:
            return f"{self.name}(p0, p1, …)"
        return f"{self.name}({', '.join(parameter.name for parameter in self.parameters)})"
