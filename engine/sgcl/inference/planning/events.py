"""Rules for observations and conditions: multiply each row by the chance that an event holds."""

from sgcl import core
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ZERO
from sgcl.arithmetic.scalars import IrrationalError, OversizeError, Scalar, Scalars
from sgcl.core import Support, Supports
from sgcl.core.support import narrow
from sgcl.distributions import Binomial, Poisson
from sgcl.inference.lowering.steps import Weigh, parameter_of
from sgcl.inference.planning import bases, compound_draws
from sgcl.inference.planning.bases import union
from sgcl.inference.planning.constant_draws import times_constant
from sgcl.inference.planning.expectations import mass, simple_mass, total_weight
from sgcl.inference.planning.products import TEMPORARY, shifted, without_complement
from sgcl.inference.planning.table import Table, complement
from sgcl.inference.planning.tape import explained
from sgcl.inference.planning.value_tests import among, compared


def restricted(table: Table, event: core.Event, supports: Supports, holds: bool) -> Table:
    if not table.size:
        return table
    match event:
        case core.Among(name, values):
            return among(table, name, values, supports[name], holds)
        case core.Drawn():
            return _drawn(table, event, supports, holds)
        case core.Compare():
            return compared(table.compact(), event, supports, holds)
        case core.Not(inner):
            return restricted(table, inner, supports, not holds)
    assert not isinstance(event, core.Holds)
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


def _drawn(table: Table, event: core.Drawn, supports: Supports, holds: bool) -> Table:
    law, value = event.distribution, event.value
    assert isinstance(value, int)
    source = parameter_of(law)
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
    table.tape.budget.spend(
        2e-6 * len(step.observations) + 1e-6 * len(step.flips), 2e-6 * len(step.observations)
    )
    table = table.scaled(lambda numbers: _constant(numbers, step), formula=False)
    name = step.variable
    if name is None:
        return table
    point = table.tape.points.poisson(ZERO, step.rate)
    table = shifted(table, name, point, step.order, step.support)
    if not step.complement:
        return table
    counts = table.orders(complement(name)) + bases.checked_order(table, step.complement)
    table = table.rekeyed(complement(name), orders=counts)
    return without_complement(table, name, step.support) if step.support.integer else table


def _constant(numbers: Numbers, step: Weigh) -> Array:
    def product() -> Array:
        scalars, found = numbers.scalars, numbers.scalars.of(1)
        factors: dict[core.Drawn, Scalar] = numbers.remember(_constant, dict)
        for event, count, place in step.observations:
            try:
                if event not in factors:
                    factors[event] = _factor(scalars, event)
                found *= scalars.power(factors[event], count)
            except (IrrationalError, OversizeError) as error:
                raise explained(error, place) from None
        divisor = scalars.of(1)
        for top, bottom, count in step.flips:
            found *= top if count == 1 else scalars.power(scalars.of(top), count)
            divisor *= bottom if count == 1 else scalars.power(scalars.of(bottom), count)
        return numbers.array([found / divisor])

    return numbers.remember(step, product)


def _factor(scalars: Scalars, event: core.Drawn) -> Scalar:
    """The part of an observation's likelihood that does not depend on its variable."""
    assert isinstance(event.value, int)
    match event.distribution:
        case Poisson(rate, str()):
            return scalars.power(scalars.of(rate), event.value) / scalars.rising(1, event.value)
        case Binomial(int(trials), str()):
            return scalars.binomial(trials, event.value)
    return mass(scalars, event.distribution, event.value)
