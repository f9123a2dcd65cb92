"""The supports of all variables while a program is walked, with cheap undoing for branches."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from sgcl import core
from sgcl.core import Support, support
from sgcl.core.parts import read_by
from sgcl.core.state import Mark, State
from sgcl.inference.lowering.steps import Condition

Changes = dict[str, Support]


@lru_cache(maxsize=1024)
def _names(events: tuple[core.Event, ...]) -> list[str]:
    """A loop over sites makes the same few runs of observations again and again."""
    return sorted(read_by(core.And(events)))


class KnownSupports(State):
    def update(self, changes: Changes) -> None:
        self.assume(changes)

    def snapshot(self, names: Iterable[str]) -> Changes:
        return {name: self[name] for name in names}

    def condition(self, event: core.Event) -> Condition:
        return Condition(
            event, self.snapshot(_names(event.events if type(event) is core.And else (event,)))
        )

    def narrowing(self, event: core.Event, holds: bool) -> support.Narrowing:
        return support.narrow(event, holds, self.supports)

    def undo(self, mark: Mark) -> Changes:
        """Go back to a mark, and return what had changed since."""
        return super().undo(mark) or {}

    def join(self, outcomes: Sequence[Changes]) -> None:
        """Take on what holds after any one of several sets of changes."""
        joined: Changes = {}
        counts: dict[str, int] = {}
        for outcome in outcomes:
            for name, value in outcome.items():
                joined[name] = support.join(joined[name], value) if name in joined else value
                counts[name] = counts.get(name, 0) + 1
        for name, value in joined.items():
            always = counts[name] == len(outcomes)
            self.set(name, value if always else support.join(value, self[name]))
