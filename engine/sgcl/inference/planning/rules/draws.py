"""Picks the rule for a step that sets a variable."""

from sgcl.distributions import Beta, Dirac, UniformCont
from sgcl.distributions.kinds import Law, whole
from sgcl.formulas import Real
from sgcl.inference.lowering.functions import (
    Exponentiation,
    Interpolation,
    Multiple,
    Remainder,
    Served,
)
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning.products import without_complement
from sgcl.inference.planning.rules import (
    case_draws,
    compound_draws,
    constant_draws,
    flat_priors,
    functions,
    queues,
)
from sgcl.inference.planning.table import Table, complement


def sampled(table: Table, step: Sample) -> Table:
    if step.cases:
        return case_draws.sampled(table, step, sampled)
    name, law, source = step.target, step.law, step.source
    if isinstance(law, UniformCont):
        return flat_priors.drawn(table, name, law)
    if (constant := _constant(law)) is not None:
        law, source = Dirac(constant), None
        step = Sample(name, law, step.adds, step.supports, law.support({}), step.after)
    if complement(name) in table.names and not _keeps_complement(step):
        if isinstance(law, Exponentiation) and name != source and table.all_by_value(law.variable):
            return functions.exponentiated_by_value(table, name, law)
        table = without_complement(table, name, step.after).compact()
    if not table.size:
        return table
    if source is not None:
        if isinstance(law, Served):
            return queues.served(table, step, law) if name in table.names else table
        if isinstance(law, Remainder):
            return functions.remaining(
                table, name, whole(law.caught), law.chance, step.supports[name]
            )
        if not step.adds:
            return compound_draws.drawn(table, name, law, source, step.supports[source])
        return compound_draws.added(table, step, source) if name in table.names else table
    if step.adds:
        return constant_draws.added(table, name, law, step.supports[name], step.drawn)
    return constant_draws.drawn(table, name, law, step.drawn)


def _constant(law: Law) -> Real | None:
    """The value of a function that does not depend on its source, as in some cases of a split."""
    if isinstance(law, Multiple) and law.coefficient == 0:
        return law.coefficient
    return law.at_zero if isinstance(law, Interpolation) and law.at_zero == law.at_one else None


def _keeps_complement(step: Sample) -> bool:
    """Whether the step's own rule can take a factor (1 − X)^b without subtracting."""
    law, high = step.law, step.drawn.high
    if step.adds or step.after.integer:
        return False
    if isinstance(law, Multiple):
        return law.coefficient == 1 or functions.is_interpolation(step)
    within_one = high is not None and high <= 1
    return isinstance(law, Beta | Interpolation) or (isinstance(law, Dirac) and within_one)
