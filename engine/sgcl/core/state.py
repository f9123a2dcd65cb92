"""The supports of all variables at one place, with an undo log so that branches copy nothing."""

from typing import TypeAlias

from sgcl.core import support
from sgcl.core.distribution import Support
from sgcl.core.support import ZERO, Narrowing

Mark: TypeAlias = tuple[int, bool]  # the length of the log, and whether the place is reachable


class State:
    def __init__(self) -> None:
        self.supports: dict[str, Support] = {}
        # A block is followed as if it were entered, so whether it can be is kept apart.
        self.entered = True
        self.reachable = True  # from the start of the innermost block
        self._log: list[tuple[str, Support]] = []

    @property
    def live(self) -> bool:
        return self.entered and self.reachable

    def __getitem__(self, name: str) -> Support:
        return self.supports.get(name, ZERO)

    def set(self, name: str, value: Support) -> None:
        before = self.supports.get(name, ZERO)
        if value != before:
            self._log.append((name, before))
            self.supports[name] = value

    def assume(self, narrowing: Narrowing) -> None:
        if narrowing is None:
            self.reachable = False
            return
        for name, value in narrowing.items():
            self.set(name, value)

    def mark(self) -> Mark:
        return len(self._log), self.reachable

    def unchanged_since(self, mark: Mark) -> bool:
        """Whether all is as it was at the mark. Drops the changes that no undo would notice."""
        length, reachable = mark
        earliest = dict(reversed(self._log[length:]))
        lasting = [change for change in earliest.items() if self.supports[change[0]] != change[1]]
        self._log[length:] = lasting
        return not lasting and self.reachable == reachable

    def changes_since(self, mark: Mark) -> dict[str, Support]:
        return {name: self.supports[name] for name, _ in self._log[mark[0] :]}

    def undo(self, mark: Mark) -> Narrowing:
        """Go back to the mark. Gives the supports set since, or None if they were unreachable."""
        undone: dict[str, Support] = {}
        log, supports = self._log, self.supports
        length, reachable = mark
        while len(log) > length:
            name, before = log.pop()
            if name not in undone:
                undone[name] = supports[name]
            supports[name] = before
        reached, self.reachable = self.reachable, reachable
        return undone if reached else None


class Merge:
    """The supports where the paths of a chain meet, in time linear in what the paths change.

    Between paths, supports only narrow, as conditions fail. So of the paths that leave a variable
    alone, the first has its widest support, and the others need no look.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._start = state.mark()
        self._joined: dict[str, Support] | None = None
        self._first: dict[str, Support] = {}
        self._always_set: list[str] = []

    def end_path(self, mark: Mark, taken: bool) -> None:
        """Take in what has changed since the mark as one path, and go back to the mark."""
        state, joined = self._state, self._joined
        changes = state.undo(mark)
        if changes is None or not taken:
            return
        if joined is None:
            self._first = changes
            if mark[0] > self._start[0]:
                self._first = state.changes_since(self._start) | changes
            self._joined, self._always_set = dict(self._first), list(changes)
            return
        were_set, self._always_set = self._always_set, []
        for name in were_set:
            if name in changes:
                self._always_set.append(name)
            else:
                joined[name] = support.join(joined[name], state.supports[name])
        for name, value in changes.items():
            joined[name] = support.join(joined.get(name, value), value)

    def finish(self) -> None:
        state = self._state
        state.undo(self._start)
        state.reachable &= self._joined is not None
        for name, value in (self._joined or {}).items():
            if name not in self._first:
                value = support.join(value, state.supports[name])
            state.set(name, value)
