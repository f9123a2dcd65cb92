"""Rules for observations and conditions: multiply each row by the chance that an event holds."""

from collections import Counter
from collections.abc import Sequence
from typing import assert_never

from sgcl import core
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.arithmetic.scalars import IrrationalError, OversizeError, Scalar, Scalars
from sgcl.core import Support, Supports
from sgcl.core.support import narrow
from sgcl.distributions import Binomial, NegBinomial, Poisson
from sgcl.distributions.kinds import Discrete, count, whole
from sgcl.inference.lowering.functions import case_variables, law_of
from sgcl.inference.lowering.steps import Weigh
from sgcl.inference.planning import bases
from sgcl.inference.planning.bases import union
from sgcl.inference.planning.cases.rows import all_by_value, each_case
from sgcl.inference.planning.expectations import mass, simple_mass, total_weight
from sgcl.inference.planning.products import TEMPORARY, shifted, without_complement
from sgcl.inference.planning.rules import case_events, compound_draws
from sgcl.inference.planning.rules.comparisons import CompareWithDraw, compared_with_draw
from sgcl.inference.planning.rules.constant_draws import times_constant
from sgcl.inference.planning.table import Table, complement
from sgcl.inference.planning.tape import explained
from sgcl.inference.planning.value_tests import among, compared


def restricted(table: Table, event: core.Event, supports: Supports, holds: bool) -> Table:
    """f becomes f·P(the event holds), or f·P(it does not): `observe` in the paper's Table 2."""
    if not table.size:
        return table
    match event:
        case core.Among(name, values):
            return among(table, name, values, supports[name], holds)
        case core.Drawn():
            if names := case_variables(event.distribution, event.value):
                return _drawn_by_case(table, event, names, supports, holds)
            return _drawn(table, event, supports, holds)
        case core.Holds():
            return case_events.held(table, event, supports, holds)
        case CompareWithDraw():
            return compared_with_draw(table.compact(), event, supports, holds)
        case core.Compare():
            return compared(table.compact(), event, supports, holds)
        case core.Not(inner):
            return restricted(table, inner, supports, not holds)
        case core.And() | core.Or():
            if (
                holds
                and isinstance(event, core.And)
                and (found := _all_drawn(table, event, supports))
            ):
                return found
            return _in_order(table, event, supports, holds)
    assert_never(event)


def _all_drawn(table: Table, event: core.And, supports: Supports) -> Table | None:
    """Observations on the cases of the same variables, in one scaling."""
    observations: dict[core.Drawn, int] = {}
    shared: Sequence[str] | None = None
    for part, times in Counter(event.events).items():
        if not isinstance(part, core.Drawn):
            return None
        names = case_variables(part.distribution, part.value)
        if not names or shared not in (None, names):
            return None
        if not isinstance(part.distribution, Discrete) or part.distribution.source is not None:
            return None
        observations[part], shared = times, names
    if shared is None:
        return table
    return case_events.observed(all_by_value(table, shared, supports), observations, shared)


def _in_order(table: Table, event: core.And | core.Or, supports: Supports, holds: bool) -> Table:
    # The parts are tried in order until one decides: a false one for `and`, a true one for `or`.
    deciding = isinstance(event, core.Or)
    reached: list[tuple[core.Event, Supports]] = []
    undecided = holds != deciding
    for part in event.events:
        reached.append((part, supports))
        if (narrowed := narrow(part, not deciding, supports)) is None:
            undecided = False
            break
        supports = {**supports, **narrowed}
    table = table.compact()
    found = table if undecided else Table.empty(table.tape)
    for part, known in reversed(reached):
        found = restricted(found.compact(), part, known, not deciding)
        if holds == deciding:
            found = union([restricted(table, part, known, deciding), found])
    return found


def _drawn_by_case(
    table: Table, event: core.Drawn, cases: Sequence[str], supports: Supports, holds: bool
) -> Table:
    law, names = case_events.listed(law_of(event.distribution), cases, supports)
    if isinstance(law, Discrete) and law.source is None:
        table, event = all_by_value(table, names, supports), core.Drawn(event.value, law)
        if holds:
            return case_events.observed(table, {event: 1}, names)
        return case_events.missed(table, event, names)
    table = all_by_value(table, cases, supports)
    if not table.size:
        return table
    parts = [Table.empty(table.tape)]
    for rows, each, value in each_case(table, law_of(event.distribution), cases, event.value):
        if value >= 0 or not holds:
            parts.append(
                _drawn(rows, core.Drawn(value, each), supports, holds) if value >= 0 else rows
            )
    return union(parts)


def _drawn(table: Table, event: core.Drawn, supports: Supports, holds: bool) -> Table:
    """P(D(X) = k) is what drawing T ~ D(X) makes of the function [T = k]."""
    law, value = law_of(event.distribution), whole(event.value)
    source = law.source
    if isinstance(law, NegBinomial) and isinstance(law.chance, str):
        found = table.scaled(lambda numbers: numbers.array([_factor(numbers.scalars, event)]))
        successes = whole(count(law.successes))
        found = _times_beta_kernel(found, law.chance, ONE, successes, value, supports[law.chance])
        return found if holds else union([table, found.negated()])
    if isinstance(law, NegBinomial) and source is not None and holds and source in table.names:
        return compound_draws.times_negative_binomial(table, law, value, supports[source])
    if source is not None:
        trials = law.trials if isinstance(law, Binomial) else None
        outcomes = Support(True, 0, trials if isinstance(trials, int) else None)
        table = among(table, TEMPORARY, (value,), outcomes, holds)
        return compound_draws.drawn(table, TEMPORARY, law, source, supports[source])
    if (simple := simple_mass(law, value)) is not None:
        return times_constant(table, simple if holds else total_weight(law) - simple)

    def chance(numbers: Numbers) -> Array:
        found = mass(numbers.scalars, law, value)
        return numbers.array([found if holds else 1 - found])

    return table.scaled(chance, formula=False)


def weighed(table: Table, step: Weigh) -> Table:
    """In the power basis these likelihoods only shift a row's keys:

    Poisson(λ·X) = k:      λ^k / k!·X^k·exp(−λ)^X
    Binomial(n, X) = k:    C(n, k)·X^k·(1 − X)^(n − k)
    NegBinomial(n, X) = k: C(n + k − 1, k)·X^n·(1 − X)^k
    """
    table.tape.budget.spend(
        2e-6 * len(step.observations) + 1e-6 * len(step.flips), 2e-6 * len(step.observations)
    )
    if _is_impossible(step):
        return Table.empty(table.tape)
    table = table.scaled(lambda numbers: _constant(numbers, step), formula=False)
    name = step.variable
    if name is None:
        return table
    point = table.tape.points.poisson(ZERO, step.rate)
    return _times_beta_kernel(table, name, point, step.order, step.complement, step.support)


def _is_impossible(step: Weigh) -> bool:
    """Rows of weight 0 would do no harm, but they multiply like any others."""
    for event, _, _ in step.observations:
        law, value = event.distribution, whole(event.value)
        if step.variable is None:
            if simple_mass(law, value) == 0:
                return True
        elif isinstance(law, Binomial) and value > whole(law.trials):
            return True
    return not all(top for top, _, _ in step.flips)


def _times_beta_kernel(
    table: Table, name: str, point: int, order: int, failures: int, support: Support
) -> Table:
    """Times point^X·X^order·(1 − X)^failures."""
    table = shifted(table, name, point, order, support)
    if not failures:
        return table
    counts = table.orders(complement(name)) + bases.checked_order(table, failures)
    table = table.rekeyed(complement(name), orders=counts)
    return without_complement(table, name, support) if support.integer else table


def _constant(numbers: Numbers, step: Weigh) -> Array:
    def product() -> Array:
        scalars, found = numbers.scalars, numbers.scalars.of(1)
        factors: dict[core.Drawn, Scalar] = numbers.remember(_constant, dict)
        for event, times, place in step.observations:
            try:
                if event not in factors:
                    factors[event] = _factor(scalars, event)
                found *= scalars.power(factors[event], times)
            except (IrrationalError, OversizeError) as error:
                raise explained(error, place) from None
        divisor = scalars.of(1)
        for top, bottom, times in step.flips:
            found *= top if times == 1 else scalars.power(scalars.of(top), times)
            divisor *= bottom if times == 1 else scalars.power(scalars.of(bottom), times)
        return numbers.array([found / divisor])

    once = step.observations[0][:2] if len(step.observations) == 1 and not step.flips else None
    return numbers.remember(once or step, product)


def _factor(scalars: Scalars, event: core.Drawn) -> Scalar:
    """The part of an observation's likelihood that does not depend on its variable."""
    assert isinstance(event.value, int)
    match event.distribution:
        case Poisson(rate, str()):
            return scalars.power(scalars.of(rate), event.value) / scalars.rising(1, event.value)
        case Binomial(int(trials), str()):
            return scalars.binomial(trials, event.value)
        case NegBinomial(successes, str()) if not isinstance(successes, str):
            return scalars.rising(successes, event.value) / scalars.rising(1, event.value)
    return mass(scalars, event.distribution, event.value)
