"""The steps for loops with no bound on their passes, and the probes that belong to them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from sgcl.core import Supports
from sgcl.core.support import COUNTS
from sgcl.inference.lowering.steps import Condition, Names, Probe, Step


class Roles(NamedTuple):
    """What a loop does to the variables."""

    counters: Supports  # it only adds to these; their supports are those of any pass
    sets: Names  # all the others that it changes
    carried: Names  # a pass may read the values that these had before it
    conserves: bool  # a pass loses no mass


class OpenLoop(Step):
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
        self.damped = not self.conserves
