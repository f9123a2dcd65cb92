"""The core program: what is left of a checked model once constants and loops are resolved.

Nodes are never changed after they are made, and compare by identity. Simple statements carry
no position, so every occurrence of the same statement is the same object; the engine counts on
that to fuse long runs of observations cheaply. (`observe 1 ~ Bernoulli(0.3)`, with plain numbers,
is the same object only where its text is the same.) A `str` in a node names a variable.

Wherever a number may be a formula, the formula may be irrational or read parameters. It may also
read bounded integer variables, and the statement is then computed case by case, from their values
before it. Only a `Forbid` just before it keeps out the cases in which a number is out of range.

One written statement may become several, with one origin. All but the last are then a `Forbid`, or
set a *temporary*: a variable whose name starts with `#`, and which is never reported.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from sgcl.common.origins import Origin
from sgcl.core.distribution import Count, Distribution, Support
from sgcl.formulas import Formula, Interval, Real, bounds, parameter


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

    value: Count
    distribution: Distribution


@dataclass(slots=True, eq=False)
class Holds:
    """A formula of bounded integer variables, and of no parameter, is not 0."""

    formula: Formula


@dataclass(slots=True, eq=False)
class Not:
    event: Event


@dataclass(slots=True, eq=False)
class And:
    events: tuple[Event, ...]  # true when empty


@dataclass(slots=True, eq=False)
class Or:
    events: tuple[Event, ...]  # false when empty


Event: TypeAlias = Among | Compare | Drawn | Holds | Not | And | Or

TRUE, FALSE = And(()), Or(())


def truth(event: Event) -> bool | None:
    """Whether an event on constants holds; None for any other."""
    if isinstance(event, (And, Or)) and not event.events:
        return isinstance(event, And)
    return None


@dataclass(slots=True, eq=False)
class Draw:
    target: str
    distribution: Distribution
    adds: bool


@dataclass(slots=True, eq=False)
class Assign:
    """`target := Σ coefficient · variable + constant`; `+=` has the target among its terms."""

    target: str
    terms: tuple[tuple[str, Real], ...]  # distinct variables; a fraction here is above 0
    constant: Real


@dataclass(slots=True, eq=False)
class Decrement:
    """`target := max(target − amount, 0)` on an integer variable."""

    target: str
    amount: Count


@dataclass(slots=True, eq=False)
class Interpolate:
    """`target := at_zero · (1 − source) + at_one · source`, for a source within [0, 1].

    The target is a temporary. Neither end is negative.
    """

    target: str
    source: str
    at_zero: Real
    at_one: Real


@dataclass(slots=True, eq=False)
class Exponentiate:
    """`target := base^exponent`, for a base within [0, 1] and an integer variable.

    The target is a temporary, and only serves as a chance, as such or through an `Interpolate`.
    """

    target: str
    base: Real
    exponent: str


@dataclass(slots=True, eq=False)
class Forbid:
    """Given the earlier statements, the event has probability 0; otherwise it is `out-of-range`.

    The event draws nothing. The error's message is `complaint`, followed by values of the `shown`
    variables for which it happens.
    """

    event: Event
    complaint: str
    shown: tuple[str, ...]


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


@dataclass(slots=True, eq=False)
class SolvedWhile:
    """A `while` that is followed to its end.

    The variables that a pass reads from the pass before stay within the bounds of `state`. Each
    of the others is set afresh in every pass, or is only added to and never read.
    """

    event: Event
    body: Block
    state: Mapping[str, Support]  # at the head, in any pass; the bounds may be loose
    origin: Origin  # from `while` to the end of its condition
    # If it is known, a column for each variable of `state`, with a row for each state at the head.
    reachable: Mapping[str, Sequence[int]] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Repeat:
    """`loop count`, whose body only adds fresh draws to variables, of which `count` is none.

    The body may also set variables afresh, before it reads them, and has no observation.
    """

    count: str
    body: Block


Setting: TypeAlias = Draw | Assign | Decrement | Interpolate | Exponentiate
Compound: TypeAlias = Branch | Normalize | While | SolvedWhile | Repeat
Statement: TypeAlias = Setting | Observe | Forbid | Compound


@dataclass(slots=True, eq=False)
class Block:
    """Statements in order, with `loop` and `for` unrolled and `skip` left out."""

    statements: Sequence[Statement]
    origins: Sequence[Origin]  # one for each statement; may be computed when indexed

    def pieces_at(self, start: int) -> Iterator[Block]:
        """Runs of statements, latest first, that hold each execution of what is at an offset."""
        yield self


class Prior(NamedTuple):
    family: str  # a key of `sgcl.distributions.PRIORS`
    arguments: tuple[Real, ...]  # they may read earlier parameters
    weight: int = 1  # a factor of the density: k ordered parameters have k! times the product


class Parameter(NamedTuple):
    """An unknown constant. The ends of its range may read earlier parameters.

    A normal *effect* is one too, with a `Normal` prior: it is integrated out, and never estimated.
    """

    name: str
    low: Real | None
    high: Real | None
    prior: Prior | None
    origin: Origin  # of its name in `param`, or of the draw of an effect
    is_effect: bool = False

    @property
    def widest_range(self) -> Interval:
        """Fractions that enclose its range, whatever the earlier parameters are."""
        low = None if self.low is None else bounds(self.low)[0]
        return low, None if self.high is None else bounds(self.high)[1]

    @property
    def formula(self) -> Formula:
        """What stands for it in the program's numbers."""
        return parameter(self.name, *self.widest_range)


class Determined(NamedTuple):
    """An element of an array that the free parameters fix, as the last of a row that sums to 1."""

    name: str
    value: Real
    origin: Origin
    position: int  # it is reported after so many of the program's `parameters`


@dataclass(frozen=True, slots=True)
class Returned:
    """An item of `return`. Its formula may read any variable, and may be negative."""

    label: str  # as it is written, or the name of the variable
    value: Real
    origin: Origin | None = field(default=None, compare=False)  # of the item as it is written

    def __iter__(self) -> Iterator[Any]:
        return iter((self.label, self.value))

    @property
    def variable(self) -> str | None:
        """The name, if it is a variable and no more."""
        value = self.value
        return value.name if isinstance(value, Formula) and value.operation == "variable" else None


@dataclass(slots=True, eq=False)
class Program:
    body: Block
    items: tuple[Returned, ...]  # without any, every variable is reported
    end: Origin  # the `return` statement, or an empty span at the end of the text
    # Every variable at the end, in order of first appearance, however long a `while` runs.
    supports: Mapping[str, Support]
    parameters: tuple[Parameter, ...] = ()  # those that no value was given for
    determined: tuple[Determined, ...] = ()
    enumerated: frozenset[str] = frozenset()  # unbounded counts that formulas may read

    @property
    def returned(self) -> str | None:
        """The label of what is returned, if that is one item."""
        return self.items[0].label if len(self.items) == 1 else None
