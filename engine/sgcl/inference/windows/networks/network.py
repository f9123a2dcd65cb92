"""The evidence is the sum, over all values of all axes, of the product of the factors."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sgcl import core
from sgcl.distributions import Binomial, NegBinomial, Poisson
from sgcl.distributions.kinds import Discrete
from sgcl.formulas import Formula, Real, parts, variable, variables_of
from sgcl.inference.lowering.steps import Place
from sgcl.inference.windows.networks.weights import Number, Weight

COPIES = 0  # the axis along which parts of one shape lie side by side; it is never summed
_SMOOTH = frozenset(
    {"variable", "sum", "product", "power", "exp", "log", "logistic", "pnorm", "log1p", "expm1"}
)


class Gate(NamedTuple):
    """An arm of a branch: the axis that tells which is taken, and its value there."""

    axis: int
    arm: int


@dataclass(slots=True, eq=False)
class Axis:
    """A count that is drawn from a `law`, or that a `formula` of earlier axes gives.

    With neither, it tells which arm of a branch is taken.
    """

    name: str
    low: float
    high: float
    place: Place | None = None
    gate: Gate | None = None
    law: Discrete | None = None
    formula: Formula | None = None
    parents: tuple[int, ...] = ()  # the axes that the law or the formula reads
    jagged: bool = False  # something reads it with steps, so every value must be looked at


@dataclass(slots=True, eq=False)
class Factor:
    axes: tuple[int, ...]  # ascending
    weight: Weight | None  # None for 1: such a factor is only there for its posterior
    place: Place | None = None
    draws: int | None = None  # the axis whose law it is
    forbid: core.Forbid | None = None  # then the weight is of what must not happen
    shown: tuple[Real, ...] = ()  # the values of the variables that a `Forbid` shows
    ceiling: float = 0.0  # no cell's log is above this
    is_smooth: bool = False  # an observation whose weight has no steps
    is_plain: bool = False  # nor more than one peak
    after: int = 0  # so many axes were made before it


class Probe(NamedTuple):
    """A value whose posterior is wanted, given that its statement is reached."""

    value: Real
    factor: Factor
    gate: Gate | None
    is_fixed: bool  # its bounds leave it one value


@dataclass(slots=True, eq=False)
class Network:
    axes: list[Axis] = field(default_factory=lambda: [Axis("#copies", 0, 0)])
    factors: list[Factor] = field(default_factory=list)
    # It only draws Poisson and binomial counts, and all means are in proportion to counts.
    # Its posterior then has one peak.
    is_plain: bool = True
    copies: tuple[int, ...] = (1,)  # how often each copy counts


def symbol(axis: int) -> Formula:
    return variable(f"@{axis}")


def axes_of(values: Iterable[Number]) -> tuple[int, ...]:
    names = frozenset[str]().union(*map(variables_of, values))
    return tuple(sorted(int(name[1:]) for name in names))


def is_linear(value: Number) -> bool:
    """Whether it is a sum of whole multiples of axes, and of a whole number."""
    if not isinstance(value, Formula) or value.operation == "variable":
        return True
    return (
        value.operation == "sum"
        and all(term.operation == "variable" for term, _ in value.terms)
        and all(each.denominator == 1 for each in value.numbers)
    )


def is_affine(value: Number) -> bool:
    """In the axes, whatever it does with parameters."""
    return all(
        not each.variables
        or each.operation in ("variable", "sum")
        or (each.operation == "product" and not all(map(variables_of, each.operands)))
        for each in parts([value])
    )


def stepped_axes(values: Iterable[Number]) -> tuple[int, ...]:
    """Those that are read through a function that has steps, corners or waves."""
    return axes_of(each for each in parts(values) if each.operation not in _SMOOTH)


def mean_and_variance(law: Discrete) -> tuple[Number, Number] | None:
    """For the laws whose masses change smoothly with the value and the arguments."""
    is_usual = type(law) in (Poisson, Binomial) or (type(law) is NegBinomial and law.chance != 0)
    return law.mean_and_variance() if is_usual else None
