"""The rule for a flat prior on a range, under many observations.

Step by step it is a + (b − a)·U, whose powers each spread over all the lower ones. As one draw,
each row is a difference of two incomplete beta or gamma functions, which are tails of counts:

    ∫₀ˣ y^k·(1 − y)^m dy = k!·m! / (k + m + 1)! · P(Binomial(k + m + 1, x) > k)
    ∫₀ˣ y^k·e^(−r·y) dy  = k! / r^(k + 1) · P(Poisson(r·x) > k)
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sgcl.arithmetic.indices import distinct, greatest, group_columns
from sgcl.arithmetic.points import ONE, ZERO, Points
from sgcl.distributions import Beta, Binomial, Dirac, Poisson, UniformCont
from sgcl.formulas import Real, apply, bounds, power, total, varies
from sgcl.inference.lowering.functions import Multiple
from sgcl.inference.lowering.steps import Sample, Step
from sgcl.inference.planning.table import Table, complement

_LOW_ORDER = 100  # up to here the steps are as quick
_SECONDS = 2e-5  # of one row, for each unit of the root of its order


def flat_prior(steps: Sequence[Step], last: int, after: Table) -> tuple[Sample, int] | None:
    """The one draw that the steps up to the last stand for, and how many they are."""
    step = steps[last]
    if not isinstance(step, Sample) or step.after.integer or step.target not in after.names:
        return None
    name, shifted = step.target, step.adds and isinstance(step.law, Dirac)
    run = steps[max(last - 1 - shifted, 0) : last + 1]
    laws = [each.law for each in run if isinstance(each, Sample) and each.target == name]
    match laws, [isinstance(each, Sample) and each.adds for each in run[:2]]:
        case [Beta(1, 1), Multiple(Fraction() as width, source), *rest], [False, False]:
            low = rest[0].value if rest and isinstance(rest[0], Dirac) else Fraction(0)
        case _:
            return None
    if len(laws) < 2 + shifted or source != name or not (width and isinstance(low, Fraction)):
        return None
    if not _is_worth_it(after, name, low + width):
        return None
    law = UniformCont(low, low + width)
    return Sample(name, law, False, {}, step.after, step.after), len(run)


def _is_worth_it(table: Table, name: str, high: Fraction) -> bool:
    complements, points = table.orders(complement(name)), table.points(name)
    if greatest(table.orders(name) + complements) <= _LOW_ORDER:
        return False
    if complements.any():
        return high <= 1 and not points[complements > 0].any() and _have_rates(table, name)
    return bool(points.any()) and _have_rates(table, name)


def _have_rates(table: Table, name: str) -> bool:
    points = distinct(table.points(name))[0].tolist()
    return all(_rate(table.tape.points, point) is not None for point in points)


def _rate(registry: Points, point: int) -> Real | None:
    """The constant r for which the point is e^−r, if Poisson observations alone have made it."""
    factors = registry.factors[point]
    if point == ZERO or any(registry.atoms[atom][::2] != ("poisson", ZERO) for atom, _ in factors):
        return None
    rate = total((exponent, Fraction(1)) for _, exponent in factors)
    return None if varies(rate) else rate


def drawn(table: Table, name: str, law: UniformCont) -> Table:
    keys = np.array([table.points(name), table.orders(name), table.orders(complement(name))])
    examples, places = group_columns(keys)
    registry, rows = table.tape.points, keys[:, examples].T.tolist()
    table.tape.budget.spend(0, _SECONDS * float(np.sqrt(keys[1:, examples].sum(0)).sum()))
    means = [
        _mean(law, None if point == ONE else _rate(registry, point), order, failures)
        for point, order, failures in rows
    ]
    table = table.scaled(lambda n: n.array([n.scalars.of(each) for each in means])[places])
    return table.without(name).without(complement(name))


def _mean(law: UniformCont, rate: Real | None, order: int, failures: int) -> Real:
    """E[X^order·(1 − X)^failures·e^(−rate·X)], with no failures where there is a rate."""
    ends, trials = (law.low, law.high), order + failures + 1
    counts: Sequence[Binomial | Poisson]
    if rate is not None:
        counts, expected = [Poisson(rate * end) for end in ends], rate * law.low
        scale = apply("rising", 1, order) * power(rate, -order - 1)
    elif failures:
        counts, expected = [Binomial(trials, end) for end in ends], trials * law.low
        scale = apply("rising", 1, order) / apply("rising", failures + 1, order + 1)
    else:
        return (power(law.high, trials) - power(law.low, trials)) / trials / (law.high - law.low)
    if (bounds(expected)[0] or 0) > order:  # both upper tails are near 1
        within = counts[0].between(0, order) - counts[1].between(0, order)
    else:
        within = counts[1].between(order + 1, None) - counts[0].between(order + 1, None)
    return scale * within / (law.high - law.low)
