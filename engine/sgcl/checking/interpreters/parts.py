"""Splits a script into independent parts, and orders each so that few values are held at once."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from sgcl.checking.scripts.steps import Step, needed


class Move(NamedTuple):
    """A step with its values in columns. The parts that make the same move make it together."""

    what: tuple[object, ...]  # all of the step but its numbers
    reads: tuple[int, ...]
    writes: tuple[int, ...]
    spent: tuple[int, ...]  # the columns that no later step reads
    held: frozenset[int]  # the columns before it


def parts_of(steps: Sequence[Step]) -> list[list[Step]]:
    steps = needed(steps)
    leader: dict[int, int] = {}

    def led(key: int) -> int:
        while (above := leader.setdefault(key, key)) != key:
            leader[key] = leader[above]
            key = above
        return key

    for step in steps:
        for one, other in pairwise((*step.reads, *step.writes)):
            leader[led(other)] = led(one)
    parts: defaultdict[object, list[Step]] = defaultdict(list)
    for step in steps:
        keys = step.reads or step.writes
        parts[led(keys[0]) if keys else step].append(step)
    return [in_order(part) for part in parts.values()]


def in_order(steps: Sequence[Step]) -> list[Step]:
    """A value is made when it is first needed, or as soon as that lets another one go."""
    if len(steps) < 3:
        return list(steps)
    writer = {key: step for step in steps for key in step.writes}
    readers: defaultdict[int, dict[Step, None]] = defaultdict(dict)
    for step in steps:
        for key in step.reads:
            readers[key][step] = None
    done: dict[Step, None] = {}
    for root in steps:
        pending = [root] if root.weighs else []
        while pending:
            step = pending[-1]
            if lacking := [writer[key] for key in step.reads if writer[key] not in done]:
                pending += lacking[::-1]
            elif pending.pop() not in done:
                done[step] = None
                for key in step.reads:
                    readers[key].pop(step, None)
                for key in (*step.reads, *step.writes):
                    if len(readers[key]) == 1 and not (last := next(iter(readers[key]))).weighs:
                        pending += [last] * all(writer[read] in done for read in last.reads)
    return list(done)


def moves_of(
    steps: Sequence[Step], given: Sequence[int] = (), kept: Collection[int] = ()
) -> list[Move]:
    """With `given` values, as in the body of a loop, each value's column is its own number."""
    uses = Counter([key for step in steps for key in step.reads])
    column = {key: key for key in given}
    moves = []
    for step in steps:
        held = frozenset(column.values())
        for key in step.writes:
            taken = set(column.values())
            column[key] = key if given else min(set(range(len(taken) + 1)) - taken)
        reads, writes = (tuple([column[key] for key in keys]) for keys in (step.reads, step.writes))
        for key in step.reads:
            uses[key] -= 1
        keys = dict.fromkeys((*step.reads, *step.writes))
        spent = tuple([column.pop(key) for key in keys if not uses[key] and key not in kept])
        what = (step.kind, step.families, step.shapes, step.loop)
        moves.append(Move(what, reads, writes, spent, held))
    return moves
