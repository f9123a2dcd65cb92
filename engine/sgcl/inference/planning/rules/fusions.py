"""Pairs of steps that follow each other, and have a better rule as one."""

from copy import copy

from sgcl import core
from sgcl.distributions import Binomial, Dirac
from sgcl.distributions.kinds import Discrete
from sgcl.inference.lowering.functions import (
    Difference,
    Function,
    Interpolation,
    Multiple,
    Remainder,
)
from sgcl.inference.lowering.steps import Arm, Choice, Condition, Require, Sample, Step
from sgcl.inference.planning.rules.comparisons import CompareWithDraw
from sgcl.inference.planning.rules.functions import is_interpolation
from sgcl.inference.planning.table import Table, complement


def fused(earlier: Step, step: Step, after: Table) -> Step | None:
    if isinstance(earlier, Require):
        return _removal(earlier, step) if isinstance(step, Sample) else None
    if not isinstance(earlier, Sample) or earlier.cases:
        return None
    if earlier.adds:
        return None
    needed = earlier.target in after.names or complement(earlier.target) in after.names
    if isinstance(step, Require | Choice):
        return None if needed else _comparison(earlier, step)
    if not isinstance(step, Sample) or not step.adds or step.cases:
        return None
    if earlier.target == step.target:
        return _line(earlier, step) if complement(step.target) in after.names else None
    return None if needed else _sum(earlier, step)


def _sum(earlier: Sample, step: Sample) -> Sample | None:
    """`Y ~ D; X += Y` is `X +~ D`."""
    law, target = step.law, step.target
    if not (isinstance(law, Multiple) and law.coefficient == 1 and law.variable == earlier.target):
        return None
    if isinstance(earlier.law, Function) and not isinstance(earlier.law, Multiple):
        return None
    supports = {**earlier.supports, target: step.supports[target]}
    return Sample(target, earlier.law, True, supports, earlier.drawn, step.after)


def _line(earlier: Sample, step: Sample) -> Sample | None:
    """`X := c * Y; X += a` goes from a to a + c, and so 1 − X needs no subtraction."""
    law, term = step.law, earlier.law
    if not (isinstance(law, Dirac) and isinstance(term, Multiple) and is_interpolation(earlier)):
        return None
    at_one = law.value + term.coefficient
    if (most := Dirac(at_one).support({}).high) is None or most > 1:
        return None
    line = Interpolation(term.variable, law.value, at_one)
    return Sample(step.target, line, False, earlier.supports, step.after, step.after)


def _removal(earlier: Require, step: Sample) -> Sample | None:
    """`observe c ~ Binomial(X, p); X -= c` leaves those that were not caught."""
    event, law = earlier.condition.event, step.law
    if not (isinstance(law, Difference) and isinstance(event, core.Drawn)) or step.cases:
        return None
    seen = event.distribution
    if not isinstance(seen, Binomial) or isinstance(seen.chance, str) or len(earlier.reads) > 1:
        return None
    if (seen.trials, event.value) != (law.variable, law.amount):
        return None
    remainder = Remainder(law.variable, law.amount, seen.chance)
    return Sample(step.target, remainder, False, step.supports, step.drawn, step.after)


def _comparison(draw: Sample, step: Require | Choice) -> Require | Choice | None:
    """`Y ~ D` and then a test of X < Y, its one use, is a test with the chance P(X < D)."""
    if not isinstance(draw.law, Discrete) or draw.source or draw.law.total_weight() != 1:
        return None
    if isinstance(step, Require):
        condition = _with_draw(step.condition, draw)
        return condition and Require(condition)
    if not step.arms or not (first := step.arms[0].condition):
        return None
    if (condition := _with_draw(first, draw)) is None:
        return None
    later = [arm.condition.supports for arm in step.arms[1:] if arm.condition]
    inner = [each.reads for arm in step.arms for each in arm.body]
    if any(draw.target in names for names in (*later, *inner)):
        return None
    choice = copy(step)
    choice.arms = [Arm(condition, step.arms[0].body), *step.arms[1:]]
    return choice


def _with_draw(condition: Condition, draw: Sample) -> Condition | None:
    event = condition.event
    test = event.event if isinstance(event, core.Not) else event
    if not isinstance(test, core.Compare) or test.relation != "<":
        return None
    if draw.target not in (test.left, test.right):
        return None
    fused = CompareWithDraw(test.left, "<", test.right, draw)
    return Condition(fused if test is event else core.Not(fused), condition.supports)
