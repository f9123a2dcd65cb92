"""The supports of all variables while a program is walked, with cheap undoing for branches."""

from collections.abc import Iterable, Sequence

from sgcl import core
from sgcl.core import Support, support
from sgcl.core.parts import read_by
from sgcl.inference.lowering.steps import Condition

Changes = dict[str, Support]


class KnownSupports:
    def __init__(self) -> None:
        self.supports: dict[str, Support] = {}
        self._journal: list[tuple[str, Support]] = []

    def __getitem__(self, name: str) -> Support:
        return self.supports.get(name, support.ZERO)

    def __setitem__(self, name: str, value: Support) -> None:
        self._journal.append((name, self[name]))
        self.supports[name] = value

    def update(self, changes: Changes) -> None:
        for name, value in changes.items():
            self[name] = value

    def snapshot(self, names: Iterable[str]) -> Changes:
        return {name: self[name] for name in names}

    def condition(self, event: core.Event) -> Condition:
        return Condition(event, self.snapshot(sorted(read_by(event))))

    def narrowing(self, event: core.Event, holds: bool) -> support.Narrowing:
        return support.narrow(event, holds, self.supports)

    def mark(self) -> int:
        return len(self._journal)

    def undo(self, mark: int) -> Changes:
        """Go back to a mark, and return what had changed since."""
        changes: Changes = {}
        while len(self._journal) > mark:
            name, before = self._journal.pop()
            changes.setdefault(name, self.supports[name])
            self.supports[name] = before
        return changes

    def join(self, outcomes: Sequence[Changes]) -> None:
        """Take on what holds after any one of several sets of changes."""
        joined: Changes = {}
        counts: dict[str, int] = {}
        for outcome in outcomes:
            for name, value in outcome.items():
                joined[name] = support.join(joined[name], value) if name in joined else value
                counts[name] = counts.get(name, 0) + 1
        for name, value in joined.items():
            self[name] = value if counts[name] == len(outcomes) else support.join(value, self[name])
