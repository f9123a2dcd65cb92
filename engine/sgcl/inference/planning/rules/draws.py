"""Picks the rule for a step that sets a variable."""

from sgcl.distributions import Beta, Dirac
from sgcl.inference.lowering.functions import Function, Interpolation, Multiple
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning.products import without_complement
from sgcl.inference.planning.rules import case_draws, compound_draws, constant_draws
from sgcl.inference.planning.table import Table, complement


def sampled(table: Table, step: Sample) -> Table:
    if step.cases:
        return case_draws.sampled(table, step, sampled)
    name, law, source = step.target, step.law, step.source
    if isinstance(law, Multiple) and law.coefficient == 0:
        law, source = Dirac(law.coefficient), None
        step = Sample(name, law, step.adds, step.supports, step.drawn, step.after)
    if complement(name) in table.names and not _keeps_complement(step):
        table = without_complement(table, name, step.after).compact()
    if not table.size:
        return table
    if source is not None:
        if not step.adds:
            return compound_draws.drawn(table, name, law, source, step.supports[source])
        return compound_draws.added(table, step, source) if name in table.names else table
    if step.adds:
        return constant_draws.added(table, name, law, step.supports[name], step.drawn)
    return constant_draws.drawn(table, name, law, step.drawn)


def _keeps_complement(step: Sample) -> bool:
    """Whether the step's own rule can take a factor (1 − X)^b without subtracting."""
    law, high = step.law, step.drawn.high
    if step.adds or step.after.integer:
        return False
    if isinstance(law, Multiple):
        return law.coefficient == 1 or is_interpolation(step)
    within_one = high is not None and high <= 1
    return isinstance(law, Beta | Interpolation) or (isinstance(law, Dirac) and within_one)


def is_interpolation(step: Sample) -> bool:
    """Whether it takes a multiple c·X of a real X, with c and X both within [0, 1]."""
    if step.adds or step.cases or not isinstance(law := step.law, Multiple):
        return False
    integer, _, high = step.supports[law.variable]
    most = Dirac(law.coefficient).support({}).high
    return not integer and high is not None and high <= 1 and most is not None and most <= 1


def fused(earlier: Sample, step: Sample, after: Table) -> Sample | None:
    """One step for two that follow each other, where that has a better rule."""
    if not step.adds or earlier.adds or step.cases or earlier.cases:
        return None
    law, target = step.law, step.target
    if isinstance(law, Multiple) and law.coefficient == 1 and earlier.target == law.variable:
        # `Y ~ D; X += Y` is `X +~ D` if nothing needs Y later.
        if law.variable in after.names or complement(law.variable) in after.names:
            return None
        if isinstance(earlier.law, Function) and not isinstance(earlier.law, Multiple):
            return None
        supports = {**earlier.supports, target: step.supports[target]}
        return Sample(target, earlier.law, True, supports, earlier.drawn, step.after)
    if isinstance(law, Dirac) and earlier.target == target and complement(target) in after.names:
        # `X := c * Y; X += a` goes from a to a + c.
        if not (isinstance(earlier.law, Multiple) and is_interpolation(earlier)):
            return None
        at_one = law.value + earlier.law.coefficient
        if (most := Dirac(at_one).support({}).high) is not None and most <= 1:
            line = Interpolation(earlier.law.variable, law.value, at_one)
            return Sample(target, line, False, earlier.supports, step.after, step.after)
    return None
