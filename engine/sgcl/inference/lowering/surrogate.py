"""A model with the same possible outcomes as another, but rational probabilities.

Whether a probability or a variance is zero depends on what is possible alone. Balls cannot
prove a zero that comes of a subtraction; fractions on this surrogate can.

A Poisson draw cares only whether its rate is 0. So each variable gets a shadow, a count that is
0 just when the variable is, and a negative binomial draw from the shadow stands in.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from fractions import Fraction

from sgcl import core
from sgcl.core import Support, Supports
from sgcl.core.support import COUNTS
from sgcl.distributions import Beta, Binomial, Dirac, Gamma, NegBinomial, Poisson
from sgcl.formulas import Formula, Real, bounds
from sgcl.inference.lowering.fusion import variables_in
from sgcl.inference.lowering.steps import (
    Arm,
    Choice,
    Condition,
    Decrement,
    Law,
    Loop,
    Lowered,
    Multiple,
    Require,
    Rescale,
    Sample,
    Step,
    Weigh,
    parameter_of,
)

_HALF, _ONE = Fraction(1, 2), Fraction(1)
_DRAWN = "#drawn"
_TYPICAL_VALUES = 2**31 - 1  # a prime, so that none is a number that a model would write


def surrogate_of(lowered: Lowered) -> Lowered:
    """The probes stay the same objects."""
    return lowered._replace(steps=_steps(lowered.steps))


def _shadow(name: str) -> str:
    return f"#shadow {name}"


def _steps(steps: Sequence[Step]) -> list[Step]:
    return [new for step in steps for new in _step(step)]


def _step(original: Step) -> Iterator[Step]:
    match step := copy(original):
        case Sample():
            yield from _shadowed(step)
            return
        case Decrement():
            yield from (step, _copy_to_shadow(step.target, step.after))
            return
        case Require():
            step.condition = _condition(step.condition)
        case Weigh():
            step.rate = Fraction(0)
            step.order, step.complement = min(step.order, 1), min(step.complement, 1)
            step.flips = [(min(top, 1), 1, 1) for top, _, _ in step.flips]
            step.observations = [
                (core.Drawn(drawn.value, _constant(drawn.distribution)), 1, place)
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
            step = original
    yield step


def _sample(
    target: str, law: Law, adds: bool, known: Supports, drawn: Support, after: Support
) -> Sample:
    """What is not `known` is a shadow."""
    names = [*filter(None, [parameter_of(law)]), *[target] * adds]
    return Sample(target, law, adds, {n: known.get(n, COUNTS) for n in names}, drawn, after)


def _copy_to_shadow(name: str, support: Support) -> Sample:
    return _sample(_shadow(name), Multiple(_ONE, name), False, {name: support}, support, COUNTS)


def _shadowed(step: Sample) -> Iterator[Sample]:
    name, known = step.target, step.supports
    law: Law
    if isinstance(step.law, Multiple):
        law = Multiple(_typical(step.law.coefficient), step.law.variable)
    else:
        law = _law(step.law, known)
    own = _sample(name, law, step.adds, known, step.drawn, step.after)
    sign: Law
    match law:
        case _ if step.after.integer:
            yield from (own, _copy_to_shadow(name, step.after))
            return
        case Multiple(_, source) | Gamma(str(source)):
            sign = Multiple(_ONE, _shadow(source))
        case Dirac(value) | Gamma(Fraction() as value) | Beta(value):
            sign = Dirac(Fraction(value != 0))
        case _:  # a count is added to a real, and to its shadow
            yield _sample(_DRAWN, law, False, known, step.drawn, step.drawn)
            sign, known = Multiple(_ONE, _DRAWN), {**known, _DRAWN: step.drawn}
            own = _sample(name, sign, step.adds, known, step.drawn, step.after)
    yield own
    drawn = sign.support({}) if isinstance(sign, Dirac) else COUNTS
    yield _sample(_shadow(name), sign, step.adds, known, drawn, COUNTS)


def _condition(condition: Condition) -> Condition:
    event = _event(condition.event, condition.supports)
    return Condition(event, {n: condition.supports.get(n, COUNTS) for n in variables_in(event)})


def _event(event: core.Event, supports: Supports) -> core.Event:
    match event:
        case core.Drawn(value, distribution):
            return core.Drawn(value, _law(distribution, supports))
        case core.Not(inner):
            return core.Not(_event(inner, supports))
        case core.And(events) | core.Or(events):
            return type(event)(tuple(_event(part, supports) for part in events))
    return event


def _law(law: core.Distribution, supports: Supports) -> core.Distribution:
    if isinstance(law, Poisson) and law.rate and law.times:
        return NegBinomial(law.times if supports[law.times].integer else _shadow(law.times), _HALF)
    return _constant(law)


def _typical(value: Real) -> Fraction:
    """A fraction strictly within a formula's range, and most likely no other formula's."""
    if not isinstance(value, Formula):
        return value
    low, high = bounds(value)
    low = max(low or 0, 0)
    width = 1 - low if low < 1 else 1
    width = width if high is None else min(width, high - low)
    return low + width * Fraction(1 + value.rank % (_TYPICAL_VALUES - 1), _TYPICAL_VALUES)


def _constant(law: core.Distribution) -> core.Distribution:
    """With plain numbers for constant parameters."""
    match law := law.mapped(_typical):
        case Poisson(rate, None) if rate:
            return NegBinomial(_ONE, _HALF)
        case NegBinomial(Fraction() as successes, chance) if successes and chance != 1:
            return NegBinomial(_ONE, _HALF)
        case Binomial(trials, Fraction() as chance) if 0 < chance < 1:
            return Binomial(trials, _HALF)
        case Gamma(Fraction() as shape, _) if shape:
            return Gamma(_ONE, _ONE)
    return law
