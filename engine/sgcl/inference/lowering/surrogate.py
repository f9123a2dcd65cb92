"""A model with the same possible outcomes as another, but rational probabilities.

Whether a probability or a variance is zero depends on what is possible alone. Balls cannot
prove a zero that comes of a subtraction; fractions on this stand-in can.
"""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import TypeVar

from sgcl.analysis import core
from sgcl.analysis.support import Supports
from sgcl.inference.lowering.steps import (
    Arm,
    Choice,
    Condition,
    Law,
    Loop,
    Lowered,
    Require,
    Rescale,
    Sample,
    Step,
    Weigh,
)

_HALF, _ONE = Fraction(1, 2), Fraction(1)
_Law = TypeVar("_Law", bound=Law)


def surrogate(lowered: Lowered) -> Lowered:
    """The probes stay the same objects."""
    return lowered._replace(steps=_steps(lowered.steps))


def _steps(steps: Sequence[Step]) -> list[Step]:
    return [_step(step) for step in steps]


def _step(original: Step) -> Step:
    match step := copy(original):
        case Sample():
            step.law = _law(step.law, step.supports)
        case Require():
            step.condition = _condition(step.condition)
        case Weigh():
            step.rate = Fraction(0)
            step.order, step.complement = min(step.order, 1), min(step.complement, 1)
            step.observations = [
                (core.Drawn(drawn.value, _law(drawn.distribution, {})), 1, place)
                for drawn, _, place in step.observations
            ]
        case Choice():
            step.arms = [Arm(c and _condition(c), _steps(body)) for c, body in step.arms]
        case Rescale():
            step.body = _steps(step.body)
        case Loop():
            step.conditions = [_condition(condition) for condition in step.conditions]
            step.bodies = [_steps(body) for body in step.bodies]
        case _:
            return original
    return step


def _condition(condition: Condition) -> Condition:
    return condition._replace(event=_event(condition.event, condition.supports))


def _event(event: core.Event, supports: Supports) -> core.Event:
    match event:
        case core.Drawn(value, distribution):
            return core.Drawn(value, _law(distribution, supports))
        case core.Not(inner):
            return core.Not(_event(inner, supports))
        case core.And(events) | core.Or(events):
            return type(event)(tuple(_event(part, supports) for part in events))
    return event


def _law(law: _Law, supports: Supports) -> _Law | core.Distribution:
    match law:
        case core.Poisson(rate, None) if rate:
            return core.NegBinomial(_ONE, _HALF)
        case core.Poisson(rate, str(name)) if rate and name in supports and supports[name].integer:
            return core.NegBinomial(name, _HALF)
        case core.NegBinomial(Fraction() as successes, chance) if successes and chance < 1:
            return core.NegBinomial(_ONE, _HALF)
        case core.Binomial(trials, Fraction() as chance) if 0 < chance < 1:
            return core.Binomial(trials, _HALF)
        case core.Gamma(Fraction() as shape, _) if shape:
            return core.Gamma(_ONE, _ONE)
    return law
