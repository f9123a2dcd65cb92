"""The core program: what is left of a checked model once constants and loops are resolved.

Nodes are never changed after they are made, and compare by identity. Simple statements carry
no position, so every occurrence of the same statement is the same object; the engine counts on
that to fuse long runs of observations cheaply. (`observe 1 ~ Bernoulli(0.3)`, with plain numbers,
is the same object only where its text is the same.) A `str` in a node names a variable.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from sgcl.common.origins import Origin


class Support(NamedTuple):
    """The values that a variable can hold lie within `low` and `high`, both included."""

    integer: bool
    low: int | Fraction
    high: int | Fraction | None


@dataclass(slots=True, eq=False)
class Dirac:
    value: Fraction


@dataclass(slots=True, eq=False)
class Categorical:
    weights: tuple[Fraction, ...]


@dataclass(slots=True, eq=False)
class Binomial:
    """Bernoulli has one trial. At most one parameter is a variable."""

    trials: int | str
    chance: Fraction | str


@dataclass(slots=True, eq=False)
class NegBinomial:
    """Failures before so many successes; Geometric has one. The chance is above 0."""

    successes: Fraction | str
    chance: Fraction


@dataclass(slots=True, eq=False)
class Poisson:
    rate: Fraction
    times: str | None = None


@dataclass(slots=True, eq=False)
class UniformDisc:
    low: int
    high: int  # included


@dataclass(slots=True, eq=False)
class UniformCont:
    low: Fraction
    high: Fraction  # above `low`; equal bounds are a Dirac


@dataclass(slots=True, eq=False)
class Gamma:
    """Exponential has shape 1. A variable shape may be real, and gives 0 where it is 0."""

    shape: Fraction | str
    rate: Fraction


@dataclass(slots=True, eq=False)
class Beta:
    alpha: Fraction
    beta: Fraction


Distribution: TypeAlias = (
    Dirac
    | Categorical
    | Binomial
    | NegBinomial
    | Poisson
    | UniformDisc
    | UniformCont
    | Gamma
    | Beta
)


@dataclass(slots=True, eq=False)
class Among:
    """An integer variable is one of finitely many values: `X > 3` is `Not(Among(X, range(4)))`."""

    variable: str
    values: range | tuple[int, ...]  # ascending, distinct, not negative; a range has step 1


@dataclass(slots=True, eq=False)
class Compare:
    """Two different integer variables, of which at least one is bounded."""

    left: str
    relation: Literal["=", "<"]
    right: str


@dataclass(slots=True, eq=False)
class Drawn:
    """A fresh draw from a discrete distribution equals `value`."""

    value: int
    distribution: Distribution


@dataclass(slots=True, eq=False)
class Not:
    event: Event


@dataclass(slots=True, eq=False)
class And:
    events: tuple[Event, ...]  # true when empty


@dataclass(slots=True, eq=False)
class Or:
    events: tuple[Event, ...]  # false when empty


Event: TypeAlias = Among | Compare | Drawn | Not | And | Or


@dataclass(slots=True, eq=False)
class Draw:
    target: str
    distribution: Distribution
    adds: bool


@dataclass(slots=True, eq=False)
class Assign:
    """`target := Σ coefficient · variable + constant`; `+=` has the target among its terms."""

    target: str
    terms: tuple[tuple[str, Fraction], ...]  # distinct variables, coefficients above 0
    constant: Fraction


@dataclass(slots=True, eq=False)
class Decrement:
    """`target := max(target − amount, 0)` on an integer variable."""

    target: str
    amount: int


@dataclass(slots=True, eq=False)
class Observe:
    """`fail` observes the empty `Or`."""

    event: Event


@dataclass(slots=True, eq=False)
class Arm:
    event: Event
    body: Block
    origin: Origin  # from this arm's `if` to the end of its condition


@dataclass(slots=True, eq=False)
class Branch:
    """A whole `if … else if … else` chain, flat."""

    arms: tuple[Arm, ...]
    otherwise: Block


@dataclass(slots=True, eq=False)
class Normalize:
    variables: tuple[str, ...]  # bounded integers
    body: Block


@dataclass(slots=True, eq=False)
class While:
    """One body for each unrolled pass; what would enter a further pass is only bounded."""

    event: Event
    passes: tuple[Block, ...]


Statement: TypeAlias = Draw | Assign | Decrement | Observe | Branch | Normalize | While


@dataclass(slots=True, eq=False)
class Block:
    """Statements in order, with `loop` and `for` unrolled and `skip` left out."""

    statements: Sequence[Statement]
    origins: Sequence[Origin]  # one for each statement; may be computed when indexed


@dataclass(slots=True, eq=False)
class Program:
    body: Block
    returned: str | None
    end: Origin  # the `return` statement, or an empty span at the end of the text
    # Every variable at the end, in order of first appearance, however long a `while` runs.
    supports: Mapping[str, Support]
