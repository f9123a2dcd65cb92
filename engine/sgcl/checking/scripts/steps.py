"""The steps of a script. Each value is set once, and has a number by which later steps read it.

There are no branches. A step has a *guard* instead, which is 1 where the step is reached and 0
elsewhere, and where two arms set a variable, a later step selects between their values.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from sgcl.checking.scripts.cells import DataCell
from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import Shape
from sgcl.common.origins import Origin

# What each kind does, and its operands.
Kind: TypeAlias = Literal[
    "set",  # a value
    "assign",  # a guard, and a value that must not be negative
    "select",  # a guard, the value where it holds, and the value elsewhere
    "draw",  # a guard and the family's arguments; it gives 0 where the guard fails
    "try",  # as `draw`, within a condition, where the arguments need not be valid
    "observe",  # the value seen, and then a guard and the arguments of each family
    "require",  # a condition, which rules out the rows where it fails
    "normalize",  # a condition, and the values whose distribution it must leave as it is
    "loop",  # the values that its `Loop` carries, at the start
]


class Operand(NamedTuple):
    """A formula, with the values that its columns stand for."""

    shape: Shape
    numbers: tuple[float, ...]
    reads: tuple[int, ...]


class Seen(NamedTuple):
    """What an observation is of."""

    value: int
    cell: DataCell | None
    is_data: bool  # else it is an event, or a number in the text that data have selected


class Written(NamedTuple):
    """How one arm observes it: as drawn, as equal to a variable or a constant, or otherwise."""

    origin: Origin
    form: Literal["drawn", "variable", "constant", "event", "other"]
    constant: float = 0.0


@dataclass(slots=True, eq=False)
class Loop:
    """A loop whose number of passes is random. It runs while the first carried value is not 0."""

    heads: tuple[int, ...]  # the carried values, as the body reads them
    body: Sequence[Step]
    ends: tuple[int, ...]  # the same after a pass


@dataclass(slots=True, eq=False)
class Step:
    kind: Kind
    families: tuple[Family, ...]
    shapes: tuple[Shape, ...]  # of its operands
    numbers: tuple[float, ...]  # of all its operands, in order
    reads: tuple[int, ...]
    writes: tuple[int, ...]
    origin: Origin
    seen: Seen | None = None
    written: tuple[Written, ...] = ()  # for each family of an observation
    loop: Loop | None = None
    is_cell: bool = False  # whether it writes the simulated value of a cell

    @property
    def weighs(self) -> bool:
        """Whether it changes the distribution of the values before it."""
        if self.loop is not None:
            return any(step.weighs for step in self.loop.body)
        return self.kind in ("observe", "require", "normalize")


def needed(steps: Sequence[Step], results: Sequence[int] = ()) -> list[Step]:
    """The steps that weigh, and those that they or the results depend on."""
    wanted, kept = set(results), []
    for step in reversed(steps):
        if step.weighs or not wanted.isdisjoint(step.writes):
            kept.append(step if step.loop is None else _lightened(step, step.loop, wanted))
            wanted.update(step.reads)
    return kept[::-1]


def _lightened(step: Step, loop: Loop, wanted: Collection[int]) -> Step:
    """The loop no longer changes what nobody reads, such as a count of its passes."""
    live = {0} | {place for place, key in enumerate(step.writes) if key in wanted}
    while True:
        body = needed(loop.body, [loop.ends[place] for place in live])
        read = {key for each in body for key in each.reads}
        more = {place for place, head in enumerate(loop.heads) if head in read} - live
        if not more:
            break
        live |= more
    pairs = enumerate(zip(loop.heads, loop.ends, strict=True))
    ends = tuple(end if place in live else head for place, (head, end) in pairs)
    return replace(step, loop=Loop(loop.heads, body, ends))
