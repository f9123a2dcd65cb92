"""Finds a step that has no meaning. Only a program stripped of its observations can have one."""

from collections.abc import Iterable, Sequence
from typing import assert_never

from sgcl import core
from sgcl.core import Supports
from sgcl.core.support import narrow
from sgcl.core.validity import obstacle
from sgcl.distributions import Binomial, NegBinomial
from sgcl.inference.lowering.functions import (
    Difference,
    Exponentiation,
    Interpolation,
    case_variables,
)
from sgcl.inference.lowering.steps import (
    Choice,
    Condition,
    EqualSites,
    Guard,
    Loop,
    Probe,
    Repetition,
    Require,
    Rescale,
    Sample,
    SolvedLoop,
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
            case SolvedLoop():
                valid, conditions, bodies = step.is_closed, [step.condition], [step.body]
            case Rescale() | EqualSites() | Repetition():
                bodies = [step.body]
            case Probe() | Weigh() | Guard():
                pass
            case _:
                assert_never(step)
        if not (valid and all(_testable(*condition) for condition in conditions)):
            return step
        for body in bodies:
            if found := first_invalid(body):
                return found
    return None


def _are_cases(names: Iterable[str], supports: Supports) -> bool:
    return not any(obstacle("normalized", supports[name]) for name in names)  # bounded integers


def _fits(law: core.Distribution, supports: Supports) -> bool:
    if not _are_cases(case_variables(law), supports):
        return False
    match law:
        case (
            Binomial(str(name), _)
            | NegBinomial(str(name), _)
            | Difference(name)
            | Exponentiation(_, name)
        ):
            return not obstacle("counted", supports[name])
        case Binomial(_, str(name)) | NegBinomial(_, str(name)) | Interpolation(name):
            return not obstacle("chance", supports[name])
    return True


def _testable(event: core.Event, supports: Supports) -> bool:
    match event:
        case core.Among(name):
            return not obstacle("tested", supports[name])
        case core.Compare(left, _, right):
            pair = supports[left], supports[right]
            return not (obstacle("compared", *pair) or any(obstacle("tested", s) for s in pair))
        case core.Drawn(value, law):
            return _fits(law, supports) and _are_cases(case_variables(law, value), supports)
        case core.Not(inner):
            return _testable(inner, supports)
        case core.Holds(formula):
            return _are_cases(formula.variables, supports)
        case core.And() | core.Or():
            return _each_testable(event, supports)
    assert_never(event)


def _each_testable(event: core.And | core.Or, supports: Supports) -> bool:
    for part in event.events:
        if not _testable(part, supports):
            return False
        if (narrowed := narrow(part, isinstance(event, core.And), supports)) is None:
            break
        supports = {**supports, **narrowed}
    return True
