"""Reorders steps that commute, so that few variables are live at once.

Independent parts run one after the other, a draw waits for its first use, and a step that
brings in no new variable runs as soon as it can. Otherwise the steps keep the order of the text,
unless one that pays no heed to the text has clearly smaller tables.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import groupby

import numpy as np

from sgcl.inference.lowering.steps import Choice, Names, Probe, Sample, Step

# The rows that a variable multiplies a table by are not known before it is planned.
_TYPICAL_ROWS = 8
_CLEARLY_SMALLER = 0.7
_LONG_SUM = 4  # terms
_MOST_PAIRS = 50_000_000  # of a step and a last step, at one byte each
_MOST_LIVE = 100  # keeps the size of a table within the range of floats


def scheduled(steps: Sequence[Step], focus: str | None = None) -> list[Step]:
    """`focus` comes as early as it can, as its posterior costs a sweep of what lies before it."""
    result: list[Step] = []
    for fixed, run in groupby(steps, lambda step: step.fixed):
        part = list(run)
        result += part if fixed else _best_order(part, focus)
    return result


def _best_order(steps: list[Step], focus: str | None) -> list[Step]:
    written = _Scheduler(steps, focus).as_written()
    rows, live = _tables(written)
    if live < 2 or any(live <= len({*step.reads, *step.writes}) for step in steps):
        return written
    other = _Scheduler(steps, focus).by_release()
    return other if other and _tables(other)[0] < _CLEARLY_SMALLER * rows else written


def _tables(order: Sequence[Step]) -> tuple[float, int]:
    """A guess at the rows of all tables together, and the most variables in any."""
    live: set[str] = set()
    rows, most = 0.0, 0
    for step in reversed(order):
        if isinstance(step, Sample) and step.target not in live:
            continue
        live.difference_update(step.writes)
        live.update(step.reads)
        rows += float(_TYPICAL_ROWS) ** min(len(live), _MOST_LIVE)
        most = max(most, len(live))
    return rows, most


class _Scheduler:
    def __init__(self, steps: list[Step], focus: str | None) -> None:
        self._steps = steps
        self._focus = focus
        self._needs: list[set[int]] = []
        self._enables: list[list[int]] = [[] for _ in steps]
        self._used = [False] * len(steps)  # a later step, not a probe, reads what it wrote
        self._link()
        self._waiting = [len(needs) for needs in self._needs]
        self._done = [False] * len(steps)
        self._order: list[int] = []

    def _link(self) -> None:
        writer: dict[str, int] = {}
        readers: dict[str, list[int]] = {}
        for index, step in enumerate(self._steps):
            needs = {writer[name] for name in step.reads if name in writer}
            if not isinstance(step, Probe):
                for earlier in needs:
                    self._used[earlier] = True
            for name in step.writes:
                needs.update(readers.pop(name, ()))
                if name in writer:
                    needs.add(writer[name])
                writer[name] = index
            for name in step.reads:
                if name not in step.writes:
                    readers.setdefault(name, []).append(index)
            self._needs.append(needs)
            for earlier in needs:
                self._enables[earlier].append(index)

    def as_written(self) -> list[Step]:
        for part in self._parts():
            for index in part:
                if not self._done[index] and not isinstance(self._steps[index], Sample | Probe):
                    self._demand(index)
            for index in part:
                if not self._done[index] and not self._used[index]:
                    self._demand(index)
        return [self._steps[index] for index in self._order]

    def by_release(self) -> list[Step] | None:
        """Works towards the *goals*, which no step follows. None if there are too many to weigh.

        The next goal is one that the live value with the fewest goals left is waiting for, so that
        it is soon let go; among those, it is the one with the fewest steps still before it.
        """
        goals = [n for part in self._parts() for n in part if not self._enables[n]]
        if len(goals) * len(self._steps) > _MOST_PAIRS:
            return None
        leads_to = np.zeros((len(self._steps), len(goals)), np.bool_)
        leads_to[goals, np.arange(len(goals))] = True
        for index in reversed(range(len(self._steps))):
            for later in self._enables[index]:
                leads_to[index] |= leads_to[later]
        steps_before = leads_to.sum(axis=0)
        live: list[int] = []
        while len(self._order) < len(self._steps):
            pending = steps_before > 0
            live = [n for n in live if not all(self._done[later] for later in self._enables[n])]
            if live:
                waited_for = leads_to[live] & pending
                pending = waited_for[waited_for.sum(axis=1).argmin()]
            elif not self._order and (first := self._setting_focus()) is not None:
                pending = leads_to[first]
            start = len(self._order)
            self._demand(goals[np.where(pending, steps_before, len(self._steps) + 1).argmin()])
            for index in self._order[start:]:
                steps_before -= leads_to[index]
                live += [index] * self._used[index]
        return [self._steps[index] for index in self._order]

    def _setting_focus(self) -> int | None:
        return next((n for n, step in enumerate(self._steps) if self._focus in step.writes), None)

    def _parts(self) -> list[list[int]]:
        """Sets of steps that share no variable, with that of the focus first."""
        parents: dict[str | None, str | None] = {}

        def root(name: str | None) -> str | None:
            while (parent := parents.setdefault(name, name)) != name:
                parents[name], name = parents[parent], parent
            return name

        members = []
        for step in self._steps:
            names = [*step.reads, *step.writes]
            members.append(root(names[0] if names else None))
            for name in names[1:]:
                parents[root(name)] = members[-1]
        parts: dict[str | None, list[int]] = {root(self._focus): []}
        for index, member in enumerate(members):
            parts.setdefault(root(member), []).append(index)
        return list(parts.values())

    def _demand(self, goal: int) -> None:
        pending = [goal]
        while pending:
            index = pending[-1]
            if self._done[index]:
                pending.pop()
            elif self._waiting[index]:
                missing = [earlier for earlier in self._needs[index] if not self._done[earlier]]
                pending += sorted(missing, key=self._urgency, reverse=True)
            else:
                self._emit(index)

    def _urgency(self, index: int) -> tuple[bool, bool, int]:
        step = self._steps[index]
        return self._focus not in step.writes, not step.reads, index

    def _emit(self, first: int) -> None:
        ready = [first]
        while ready:
            index = heappop(ready)
            self._done[index] = True
            self._order.append(index)
            for later in self._enables[index]:
                self._waiting[later] -= 1
                if not self._waiting[later] and not self._grows(later):
                    heappush(ready, later)

    def _grows(self, index: int) -> bool:
        step = self._steps[index]
        return (
            isinstance(step, Sample | Choice)
            and self._used[index]
            and not step.writes <= step.reads
            and not self._begins_long_sum(index)
        )

    def _begins_long_sum(self, index: int) -> bool:
        """All later terms of a sum wait for its first, and stay live until then."""
        for _ in range(_LONG_SUM - 1):
            total = self._steps[index].writes
            additions = (n for n in self._enables[index] if _adds_variable(self._steps[n], total))
            if (following := next(additions, None)) is None:
                return False
            index = following
        return True


def _adds_variable(step: Step, total: Names) -> bool:
    return isinstance(step, Sample) and step.adds and step.target in total and len(step.reads) > 1
