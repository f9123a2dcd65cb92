"""The steps that the planner follows. Each knows the supports of its variables on entry."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from sgcl import core
from sgcl.core import Origin, Support, Supports
from sgcl.core.support import COUNTS, ZERO
from sgcl.distributions.kinds import Law
from sgcl.formulas import Real

Names: TypeAlias = AbstractSet[str]
_NONE: Names = frozenset()
_NO_RATE = Fraction(0)


class Place(NamedTuple):
    """A statement of a block. Its origin is only worked out when it is needed."""

    block: core.Block
    number: int

    @property
    def origin(self) -> Origin:
        return self.block.origins[self.number]


class BaseStep:
    place: Place | None = None
    reads: Names = _NONE
    writes: Names = _NONE  # narrowing a support counts, as later steps rely on it
    narrows = False  # it may rule out whole values of the variables that it tests
    fixed = False  # nothing moves across it
    probed = False  # it is a probe, or holds one


class Probe(BaseStep):
    """Asks for the distribution of a variable here, or with none for the mass that passes."""

    probed = True

    def __init__(self, variable: str | None = None, support: Support | None = None) -> None:
        self.variable = variable
        self.support = support or ZERO
        if variable is not None:
            self.reads = {variable}

    @property
    def certain(self) -> bool:
        return self.support.low == self.support.high


class Addend(NamedTuple):
    """The steps just before an addition, where they make its source and depend on nothing."""

    length: int
    writes: Names


class Sample(BaseStep):
    """`target ~ law`, or `target +~ law`."""

    addend: Addend | None = None

    def __init__(
        self,
        target: str,
        law: Law,
        adds: bool,
        supports: Supports,
        drawn: Support,
        after: Support,
        cases: tuple[str, ...] = (),
    ) -> None:
        self.target = target
        self.law = law
        self.adds = adds
        self.source = law.source
        self.cases = cases  # the bounded variables that its formulas read
        self.supports = supports
        self.drawn = drawn
        self.after = after
        self.reads = supports.keys()
        self.writes = {target}


class Weigh(BaseStep):
    """Fused observations: multiply by X^order · (1 − X)^complement · exp(−rate·X) and a constant.

    The constant is the product of what `observations` leave when that function is taken out,
    and of the chances of `flips`.
    """

    def __init__(self, variable: str | None) -> None:
        self.variable = variable
        self.observations: list[tuple[core.Drawn, int, Place]] = []  # each with its count
        self.flips: list[tuple[int, int, int]] = []  # numerator, denominator and count
        self.rate: Real = _NO_RATE
        self.order = 0
        self.complement = 0
        self.support = ZERO
        if variable is not None:
            self.reads = {variable}


class Condition(NamedTuple):
    event: core.Event
    supports: Supports


class Require(BaseStep):
    def __init__(self, condition: Condition) -> None:
        self.condition = condition
        self.reads = condition.supports.keys()


class Arm(NamedTuple):
    condition: Condition | None  # None for `else`
    body: Sequence[Step]


class Choice(BaseStep):
    """The first arm whose condition holds is taken."""

    def __init__(self, arms: Sequence[Arm]) -> None:
        self.arms = arms


class Rescale(BaseStep):
    """Scales what its body lets out to the mass that went in."""

    def __init__(self, entry: Probe, body: Sequence[Step], end: Probe) -> None:
        self.entry = entry
        self.body = body
        self.end = end


class Loop(BaseStep):
    """Pass i runs if condition i holds. `cut` is where mass would enter a pass past the last."""

    def __init__(
        self, conditions: Sequence[Condition], bodies: Sequence[Sequence[Step]], cut: Probe | None
    ) -> None:
        self.conditions = conditions
        self.bodies = bodies
        self.cut = cut


class EqualSites(BaseStep):
    """The body runs so many times. It leaves no value behind, and holds no probe."""

    def __init__(self, body: Sequence[Step], times: int, supports: Supports) -> None:
        self.body = body
        self.times = times
        self.supports = supports


class Guard(BaseStep):
    """Asks for the mass that gets here and meets a forbidden condition, and changes nothing."""

    fixed = probed = True

    def __init__(self, forbid: core.Forbid, supports: Supports) -> None:
        self.forbid = forbid
        self.event = forbid.event
        self.supports = supports
        self.probe = Probe()
        self.reads = supports.keys()


class Roles(NamedTuple):
    """What a loop does to the variables."""

    counters: Supports  # it only adds to these; their supports are those of any pass
    sets: Names  # all the others that it changes
    carried: Names  # a pass may read the values that these had before it
    conserves: bool  # a pass loses no mass


class OpenLoop(BaseStep):
    """A loop with no bound on its passes. Its body is lowered once, for all of them."""

    def __init__(self, body: Sequence[Step], entry: Supports, roles: Roles) -> None:
        self.body = body
        self.entry = entry
        self.counters, self.sets, self.carried, self.conserves = roles
        self.memo: dict[Hashable, Any] = {}  # what the plans of one query can share

    def add_shadows(self, shadow: Callable[[str], str]) -> None:
        """For the surrogate. A real's shadow is added to with it, and a count's is a copy of it."""
        added = {shadow(name): COUNTS for name, each in self.counters.items() if not each.integer}
        self.sets = {*self.sets, *map(shadow, (*self.sets, *self.counters))} - added.keys()
        self.counters, self.entry = {**self.counters, **added}, {**self.entry, **added}
        self.conserves = False


class Repetition(OpenLoop):
    """The body runs `count` times, and carries no value from pass to pass but in counters."""

    def __init__(self, count: str, body: Sequence[Step], entry: Supports, roles: Roles) -> None:
        super().__init__(body, entry, roles)
        self.count = count


class SolvedLoop(OpenLoop):
    """The body runs while the condition holds. `head` has the supports before any pass."""

    is_closed = True  # the supports alone show that no pass leaves those of `head`
    damped = False  # a pass may gain mass, and only what is possible matters

    def __init__(
        self,
        condition: Condition,
        body: Sequence[Step],
        entry: Supports,
        head: Supports,
        reachable: Mapping[str, Sequence[int]],
        roles: Roles,
    ) -> None:
        super().__init__(body, entry, roles)
        self.condition = condition
        self.head = head
        self.reachable = reachable
        self.start = Probe()
        self.endless = Probe()  # the mass that never leaves

    def add_shadows(self, shadow: Callable[[str], str]) -> None:
        super().add_shadows(shadow)
        self.head = {**self.head, **self.counters}
        self.damped = True


Step: TypeAlias = (
    Probe
    | Sample
    | Weigh
    | Require
    | Choice
    | Rescale
    | Loop
    | EqualSites
    | Guard
    | Repetition
    | SolvedLoop
)


class ValueWatch(NamedTuple):
    """A variable at one place. `normalize` copies its body, so that there may be many probes."""

    variable: str
    probes: list[Probe]
    after_cut: bool  # paths that were cut short may get here, with values outside the supports


class LoopWatch(NamedTuple):
    """The probes of one solved loop."""

    origin: Origin
    start: Probe
    each_pass: Probe | None  # only where its site is watched
    endless: Probe
    outermost_start: Probe  # a path passes it at most once


class Lowered(NamedTuple):
    steps: Sequence[Step]
    evidence: Probe | None  # None where no path gets to the end
    results: dict[str, Probe]
    values: dict[Origin, ValueWatch]
    # For each chain of `if`, by the origins of its arms: the probes of each arm and of its `else`.
    chains: dict[tuple[Origin, ...], list[list[Probe]]]
    rescales: list[Rescale]
    cuts: list[Probe]
    excess: list[Fraction]  # the total weight of each Categorical draw where that is above 1
    size: int  # steps, nested ones included
    # What a loop cuts short has no bound: it upsets a `normalize`, or grows with every pass.
    unbounded: bool = False
    loops: Sequence[LoopWatch] = ()

    def probes(self) -> Iterator[Probe]:
        """Those that a result is read from."""
        yield from [self.evidence] if self.evidence else []
        yield from self.results.values()
        for watch in self.values.values():
            yield from watch.probes
        for loop in self.loops:
            yield from (loop.start, loop.each_pass) if loop.each_pass else ()
        for arms in self.chains.values():
            for probes in arms:
                yield from probes
