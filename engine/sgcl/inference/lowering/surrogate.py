"""A model with the same possible outcomes as another, but rational probabilities.

Whether a probability or a variance is zero depends on what is possible alone. Balls cannot
prove a zero that comes of a subtraction; fractions on this surrogate can. A formula of parameters
is taken to be strictly inside its range.

A Poisson draw cares only whether its rate is 0. So each variable gets a shadow, a count that is
0 just when the variable is, and a negative binomial draw from the shadow stands in.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from fractions import Fraction
from math import prod
from typing import assert_never

from sgcl import core
from sgcl.core import Support, Supports
from sgcl.core.support import COUNTS
from sgcl.distributions import Binomial, Dirac, Gamma, Offspring, Poisson, UniformDisc
from sgcl.distributions.kinds import ONE, Discrete, Finite, Law
from sgcl.formulas import Formula, Real, bounds, parts, substitution
from sgcl.inference.lowering.functions import (
    Function,
    InEachCase,
    Interpolation,
    Multiple,
    case_variables,
    law_of,
)
from sgcl.inference.lowering.steps import (
    Arm,
    Choice,
    Condition,
    EqualSites,
    Guard,
    Loop,
    Lowered,
    Probe,
    Repetition,
    Require,
    Rescale,
    Sample,
    SolvedLoop,
    Step,
    Weigh,
)

_DRAWN = "#drawn"
_RATIONAL = frozenset(
    ("variable", "sum", "product", "power", "abs", "floor", "min", "max", "mod", "less", "equal")
)
_TYPICAL_VALUES = 2**31 - 1  # a prime, so that none is a number that a model would write
_MOST_CASES = 4096  # that are given a surrogate each; more keep their irrational numbers


def surrogate_of(lowered: Lowered) -> Lowered:
    """The probes and guards stay the same objects."""
    return lowered._replace(steps=_steps(lowered.steps))


def _shadow(name: str) -> str:
    return f"#shadow {name}"


def _with_shadows(supports: Supports) -> Supports:
    return {**supports, **{_shadow(name): COUNTS for name in supports}}


def _steps(steps: Sequence[Step]) -> list[Step]:
    return [new for step in steps for new in _step(step)]


def _step(original: Step) -> Iterator[Step]:
    match step := copy(original):
        case Sample():
            step.addend = None  # the shadows change how many steps it has
            for each in _shadowed(step):
                each.place = step.place
                yield each
            return
        case Require():
            step.condition = _condition(step.condition)
        case Weigh():
            step.rate = Fraction(0)
            step.order, step.complement = min(step.order, 1), min(step.complement, 1)
            step.flips = [(min(top, 1), 1, 1) for top, _, _ in step.flips]
            step.observations = [
                (core.Drawn(drawn.value, _weighing(drawn.distribution)), 1, place)
                for drawn, _, place in step.observations
            ]
        case Choice():
            step.arms = [Arm(c and _condition(c), _steps(body)) for c, body in step.arms]
        case EqualSites():  # a power is 0 just where its base is
            yield from _steps(step.body)
            return
        case Rescale():
            step.body = _steps(step.body)
        case Repetition():
            step.body = _steps(step.body)
            step.add_shadows(_shadow)
        case SolvedLoop():
            # Copied afresh in each pass and after the last, its states' shadows carry nothing.
            states = sorted(step.carried - step.counters.keys())
            copies = [_copy_to_shadow(name, step.head[name]) for name in states]
            step.body, step.condition = [*copies, *_steps(step.body)], _condition(step.condition)
            step.add_shadows(_shadow)
            yield step
            yield from [copy(each) for each in copies]
            return
        case Loop():
            step.conditions = [_condition(condition) for condition in step.conditions]
            step.bodies = [_steps(body) for body in step.bodies]
        case Probe() | Guard():
            step = original
        case _:
            assert_never(step)
    yield step


def _weighing(distribution: core.Distribution) -> Law:
    law = law_of(distribution.mapped(_typical))
    return law.surrogate() if law.source is None else law


def _sample(
    target: str,
    law: Law,
    adds: bool,
    known: Supports,
    drawn: Support,
    after: Support,
    cases: tuple[str, ...] = (),
) -> Sample:
    """What is not `known` is a shadow."""
    names = [*filter(None, [law.source]), *[target] * adds, *cases]
    supports = {name: known.get(name, COUNTS) for name in names}
    return Sample(target, law, adds, _with_shadows(supports), drawn, after, cases)


def _copy_to_shadow(name: str, support: Support) -> Sample:
    return _sample(_shadow(name), Multiple(ONE, name), False, {name: support}, support, COUNTS)


def _shadowed(step: Sample) -> Iterator[Sample]:
    name, known, drawn, cases = step.target, step.supports, step.drawn, step.cases
    law = _law(step.law, known, cases)
    if step.after.integer:
        yield _sample(name, law, step.adds, known, drawn, step.after, cases)
        yield _copy_to_shadow(name, step.after)
    elif isinstance(step.law, Discrete) and not isinstance(step.law, Dirac):
        # A count is added to a real, and to its shadow.
        yield _sample(_DRAWN, law, False, known, drawn, drawn, cases)
        known = {**known, _DRAWN: drawn}
        yield _sample(name, Multiple(ONE, _DRAWN), step.adds, known, drawn, step.after)
        yield _sample(_shadow(name), Multiple(ONE, _DRAWN), step.adds, known, drawn, COUNTS)
    else:
        sign = InEachCase(step.law, _sign) if cases else _sign(step.law)
        signs = sign.support({}) if isinstance(sign, Dirac) else COUNTS
        yield _sample(_shadow(name), sign, step.adds, known, signs, COUNTS, cases)
        yield _sample(name, law, step.adds, known, drawn, step.after, cases)


def _sign(law: Law) -> Law:
    """Of a shadow, for a real draw. A temporary's is never read, as it only serves as a chance."""
    match law:
        case Multiple(0) | Dirac(0) | Gamma(0) | Interpolation(_, 0, 0):
            return Dirac(Fraction(0))
        case Multiple(_, source) | Gamma(str(source)) | Interpolation(source, 0):
            return Multiple(ONE, _shadow(source))
    return Dirac(ONE)


def _condition(condition: Condition) -> Condition:
    return Condition(_event(*condition), _with_shadows(condition.supports))


def _event(event: core.Event, supports: Supports) -> core.Event:
    match event:
        case core.Drawn(value, distribution):
            cases = case_variables(distribution)
            law = _law(law_of(distribution), supports, cases)
            return core.Drawn(value, law)
        case core.Not(inner):
            return core.Not(_event(inner, supports))
        case core.And(events) | core.Or(events):
            return type(event)(tuple(_event(part, supports) for part in events))
        case core.Among() | core.Compare() | core.Holds():
            return event
    assert_never(event)


def _law(law: Law, supports: Supports, cases: Sequence[str]) -> Law:
    def plain(each: Law) -> Law:
        each = law_of(each.mapped(_typical))
        if isinstance(each, Offspring):
            each = Poisson(each.size * (1 - each.chance), str(each.parents))
        if isinstance(each, Poisson) and each.times and not supports[each.times].integer:
            each = Poisson(each.rate, _shadow(each.times))
        return each.surrogate()

    if not cases:
        return plain(law)
    if _is_rational(law):
        return law
    widths = [(supports[name].high or 0) - supports[name].low + 1 for name in cases]
    if prod(widths) <= _MOST_CASES:
        return InEachCase(law, plain)
    leaves = [each for each in parts(n for n, _ in law.numbers()) if each.operation == "parameter"]
    return law_of(law.mapped(substitution({each.name: _typical(each) for each in leaves})))


def _is_rational(law: Law) -> bool:
    """Whether it can be its own surrogate, which keeps all its cases in one step."""
    formulas = list(parts(value for value, _ in law.numbers()))
    exponents = [each.operands[1] for each in formulas if each.operation == "power"]
    return (
        isinstance(law, Finite | Binomial | UniformDisc | Function)
        and all(each.operation in _RATIONAL for each in formulas)
        and all(isinstance(each, Fraction) and each.denominator == 1 for each in exponents)
    )


def _typical(value: Real) -> Fraction:
    """A fraction strictly within a formula's range, and most likely no other formula's."""
    if not isinstance(value, Formula):
        return value
    low, high = bounds(value)
    if high is not None and high <= 0:
        return ONE / 2  # it is out of range, which is reported where it is computed
    low = max(low or 0, 0)
    width = 1 - low if low < 1 else 1
    width = width if high is None else min(width, high - low)
    return low + width * Fraction(1 + value.rank % (_TYPICAL_VALUES - 1), _TYPICAL_VALUES)
