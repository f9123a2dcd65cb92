"""Reorders steps that commute, so that few variables are live at once.

Independent parts run one after the other, a draw waits for its first use, and a step that
brings in no new variable runs as soon as it can.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import groupby

from sgcl.inference.lowering.steps import Choice, Probe, Sample, Step


def scheduled(steps: Sequence[Step], focus: str | None = None) -> list[Step]:
    """`focus` comes as early as it can, as its posterior costs a sweep of what lies before it."""
    result: list[Step] = []
    for fixed, run in groupby(steps, lambda step: step.fixed):
        part = list(run)
        result += part if fixed else _Scheduler(part, focus).run()
    return result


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
        self._order: list[Step] = []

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

    def run(self) -> list[Step]:
        for part in self._parts():
            for index in part:
                if not self._done[index] and not isinstance(self._steps[index], Sample | Probe):
                    self._demand(index)
            for index in part:
                if not self._done[index] and not self._used[index]:
                    self._demand(index)
        return self._order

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
            self._order.append(self._steps[index])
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
        )
