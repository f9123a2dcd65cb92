"""Finds the parts of a model that stand alone, but for one count that each adds to a total.

The sites of a survey are such parts when the total abundance is asked for.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from sgcl.inference.lowering.steps import Addend, Choice, EqualSites, Probe, Require, Sample, Step

_FEWEST_ADDITIONS = 2
_FARTHEST = 200  # steps that are looked at on each side of an addition


def with_addends(steps: list[Step]) -> list[Step]:
    """Each such addition is put last in its part, and is given its `addend`."""
    terms = {n: step for n, step in enumerate(steps) if isinstance(step, Sample) and _is_term(step)}
    totals = Counter(step.target for step in terms.values() if step.adds)
    additions = {n: step for n, step in terms.items() if totals[step.target] >= _FEWEST_ADDITIONS}
    if not additions:
        return steps
    first_set = {name: n for n in reversed(range(len(steps))) for name in steps[n].writes}
    free = 0  # parts do not overlap, so that a move within one disturbs no other
    for number, addition in additions.items():
        start = _start(steps, range(max(free, number - _FARTHEST), number), addition, first_set)
        if start is None:
            continue
        probes = [each for each in steps[number + 1 : number + 2] if _probes(each, addition.target)]
        after = number + 1 + len(probes)
        stop = _stop(steps, after, addition)
        part = [*steps[start:number], *steps[after:stop]]
        needed = _needed_before(part, {str(addition.source)})
        if len(part) > 1 and _is_zero_so_far(needed, start, first_set):
            steps[start:stop], free = [*part, addition, *probes], stop
            addition.addend = Addend(len(part), {name for each in part for name in each.writes})
    return steps


def _is_term(step: Sample) -> bool:
    return step.source not in (None, step.target) and step.after.integer and not step.cases


def _probes(step: Step, name: str) -> bool:
    return isinstance(step, Probe) and step.variable == name


def _stands_in_the_way(step: Step, addition: Sample) -> bool:
    touches = addition.target in step.reads or addition.target in step.writes
    return touches or step.fixed or step.probed


def _needed_before(steps: Sequence[Step], needed: set[str]) -> set[str]:
    """The variables whose values matter before the steps, given those that do after them."""
    for step in reversed(steps):
        if isinstance(step, Sample):
            needed = needed - step.writes | set(step.reads)
        elif isinstance(step, EqualSites):
            needed = _needed_before(step.body, needed)
        elif isinstance(step, Choice):
            tested = (arm.condition.supports for arm in step.arms if arm.condition)
            paths = (_needed_before(arm.body, needed) for arm in step.arms)
            needed = set[str]().union(*tested, *paths)
        else:
            needed = needed | set(step.reads)
    return needed


def _is_zero_so_far(names: set[str], start: int, first_set: Mapping[str, int]) -> bool:
    """A variable that has not been set yet ties a part to nothing."""
    return all(first_set.get(name, start) >= start for name in names)


def _start(
    steps: list[Step], before: range, addition: Sample, first_set: Mapping[str, int]
) -> int | None:
    """Of the shortest run before the addition that makes its source from nothing."""
    needed = {str(addition.source)}
    for start in reversed(before):
        if _stands_in_the_way(steps[start], addition):
            break
        needed = _needed_before([steps[start]], needed)
        if _is_zero_so_far(needed, start, first_set):
            return start
    return None


def _stop(steps: list[Step], stop: int, addition: Sample) -> int:
    """Just after the last step that the source's value leads to, of those that it can pass."""
    reached = {addition.source}
    for later, step in enumerate(steps[stop : stop + _FARTHEST], stop):
        # A `Require` only narrows what it writes.
        sets_source = addition.source in step.writes and not isinstance(step, Require)
        if sets_source or _stands_in_the_way(step, addition):
            break
        if reached.isdisjoint(_needed_before([step], set())):
            reached -= step.writes
        else:
            reached, stop = reached | set(step.writes), later + 1
    return stop
