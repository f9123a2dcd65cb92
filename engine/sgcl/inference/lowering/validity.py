"""Finds a step that has no meaning. Only a program stripped of its observations can have one."""

from collections.abc import Iterable, Sequence

from sgcl import core
from sgcl.core import Supports
from sgcl.core.support import narrow
from sgcl.distributions import Binomial, NegBinomial
from sgcl.inference.lowering.steps import (
    Choice,
    Condition,
    Decrement,
    Law,
    Loop,
    Require,
    Sample,
    Step,
    Weigh,
)


def first_invalid(steps: Iterable[Step]) -> Step | None:
    for step in steps:
        conditions: Sequence[Condition] = ()
        bodies: Sequence[Sequence[Step]] = ()
        valid = True
        match step:
            case Sample():
                valid = _fits(step.law, step.supports)
            case Decrement():
                valid = step.before.integer
            case Weigh() if step.variable is not None:
                supports = {step.variable: step.support}
                valid = all(_fits(drawn.distribution, supports) for drawn, *_ in step.observations)
            case Require():
                conditions = [step.condition]
            case Choice():
                conditions = [arm.condition for arm in step.arms if arm.condition]
                bodies = [arm.body for arm in step.arms]
            case Loop():
                conditions, bodies = step.conditions, step.bodies
        if not (valid and all(_testable(*condition) for condition in conditions)):
            return step
        for body in bodies:
            if found := first_invalid(body):
                return found
    return None


def _fits(law: Law, supports: Supports) -> bool:
    match law:
        case Binomial(str(name), _) | NegBinomial(str(name), _):
            return supports[name].integer
        case Binomial(_, str(name)):
            high = supports[name].high
            return high is not None and high <= 1
    return True


def _testable(event: core.Event, supports: Supports) -> bool:
    match event:
        case core.Among(name):
            return supports[name].integer
        case core.Compare(left, _, right):
            pair = supports[left], supports[right]
            return all(each.integer for each in pair) and any(s.high is not None for s in pair)
        case core.Drawn(_, law):
            return _fits(law, supports)
        case core.Not(inner):
            return _testable(inner, supports)
        case core.Holds():
            return True
    for part in event.events:
        if not _testable(part, supports):
            return False
        if (narrowed := narrow(part, isinstance(event, core.And), supports)) is None:
            break
        supports = {**supports, **narrowed}
    return True
