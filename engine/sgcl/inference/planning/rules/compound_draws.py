"""Rules for a draw or an assignment of Y that depends on another variable X.

They are the transposes of `X_k ~ D(X_j)` and of the affine assignment in the paper's Table 2, with
the compound distributions of its Table 1 (right). Where the paper puts D's generating function
into that of X, they move each row's point there.
"""

from fractions import Fraction

import numpy as np

from sgcl.arithmetic.indices import LARGEST, Ints, collapsed, greatest
from sgcl.arithmetic.interface import Array, Numbers, Triangle
from sgcl.arithmetic.points import ONE, ZERO
from sgcl.core import Support
from sgcl.distributions import Binomial, Gamma, NegBinomial, Offspring, Poisson
from sgcl.distributions.kinds import Law, whole
from sgcl.formulas import Formula, Real, variable
from sgcl.inference.lowering.functions import Difference, Exponentiation, Interpolation, Multiple
from sgcl.inference.lowering.steps import Sample
from sgcl.inference.planning import bases
from sgcl.inference.planning.bases import highest, in_binomials, pruned, times_point_powers, union
from sgcl.inference.planning.cases.rows import times_product
from sgcl.inference.planning.order_vectors import OrderVectors
from sgcl.inference.planning.products import TEMPORARY, product, split, without_complement
from sgcl.inference.planning.rules.functions import decremented, exponentiated, interpolated
from sgcl.inference.planning.table import Table, complement

_FEW_TRIALS = 256


def drawn(table: Table, name: str, law: Law, source: str, support: Support) -> Table:
    """`name ~ law`, where `support` is that of the variable `source` which the law reads."""
    if name != source and isinstance(law, Binomial) and law.trials == source:
        few = highest(support) <= _FEW_TRIALS and isinstance(law.chance, Formula)
        if few and table.all_by_value(name) and table.all_by_value(source):
            # With parameters each scaling is run at every node, so three are worth making one.
            table = table.where(table.orders(name) <= table.orders(source))
            chances = Binomial(variable(source), law.chance).mass(variable(name))
            return times_product(table, chances, [name, source]).without(name)
    table = _as_function_of_source(table, name, law, support)
    if name != source:
        table = product(table, source, name, support)
    if support.integer:
        return without_complement(table, source, support)
    return table


def added(table: Table, step: Sample, source: str) -> Table:
    """`Y +~ D(X)`: in general f(Y + T) is split into products, and T is drawn from D(X)."""
    name, law = step.target, step.law
    own, support = step.supports[name], step.supports[source]
    chance = _thinning_chance(law)
    if chance is not None and name != source and support.integer and own.integer:
        if chance == 1 and table.all_by_value(name) and table.all_by_value(source):
            left = table.orders(name) - table.orders(source)
            return pruned(table.rekeyed(name, orders=left).where(left >= 0), name, own)
        copies_values = chance == 1 and table.by_value(name).any()
        if not (
            copies_values or table.in_powers(source) or (chance == 1 and table.in_powers(name))
        ):
            table = in_binomials(in_binomials(table, source), name, highest(step.after))
            return pruned(_thinned_into(table, name, source, chance, support), name, own)
    return drawn(split(table, name, own, step.drawn), TEMPORARY, law, source, support)


def _thinning_chance(law: Law) -> Real | None:
    match law:
        case Binomial(str(), Fraction() | Formula() as chance):
            return chance
        case Multiple(coefficient) if coefficient == 1:
            return coefficient
    return None


def _as_function_of_source(table: Table, name: str, law: Law, source: Support) -> Table:
    """Replace each function of the drawn value by its expectation, a function of the source.

    Binomial(X, p):  E[C(Y, k)·w^(Y − k)] = p^k·C(X, k)·(1 − p + p·w)^(X − k)
    Poisson(λ·X):    E[C(Y, k)·w^(Y − k)] = λ^k / k!·X^k·exp(λ·(w − 1))^X
    """
    if name not in table.names and complement(name) not in table.names:
        return table
    if isinstance(law, Interpolation):
        return interpolated(table, name, law.at_zero, law.at_one)
    if isinstance(law, Exponentiation):
        return exponentiated(table, name, law.base)
    if isinstance(law, Difference):
        return decremented(table, name, whole(law.amount), source)
    if isinstance(law, Multiple):
        if law.coefficient != 1 and complement(name) in table.names:
            return interpolated(table, name, Fraction(0), law.coefficient)
        return _multiplied(table, name, law.coefficient, source)
    if isinstance(law, Offspring):  # a Poisson count whose rate is Gamma(size·X, p / (1 − p))
        unit = Fraction(law.chance != 1 and law.size != 0)
        table = _as_function_of_source(table, name, Poisson(unit, name), source)
        if not (unit and table.size):
            return table
        table = _through_gamma(table.compact(), name, law.chance / (1 - law.chance))
        return _multiplied(table, name, law.size, source)
    if isinstance(law, Gamma):
        return _through_gamma(table, name, law.rate)
    if isinstance(law, Binomial) and isinstance(law.trials, int):
        return _through_trials(table, name, law.trials)
    ceiling = highest(source) if isinstance(law, Binomial) else LARGEST
    table = in_binomials(table, name, ceiling)
    if not table.size:
        return table
    registry, points, orders = table.tape.points, table.points(name), table.orders(name).copy()
    match law:
        case Binomial(_, Fraction() | Formula() as chance):
            table = _times_powers(table, chance, orders)
            moved = registry.each(registry.bernoulli, points, chance)
            return table.rekeyed(name, moved, one_to_one=chance != 0)
        case Poisson(rate):
            table = _over_factorials(_times_powers(table, rate, orders), orders)
            moved = registry.each(registry.poisson, points, rate)
            return table.rekeyed(name, moved, powers=True, one_to_one=rate != 0)
    assert isinstance(law, NegBinomial) and not isinstance(law.chance, str)
    return _through_negative_binomial(table, name, law.chance, source)


def _times_powers(table: Table, base: Real, exponents: Ints) -> Table:
    if base == 1 or not np.count_nonzero(exponents):
        return table
    exponents = collapsed(exponents)
    return table.scaled(lambda numbers: numbers.constant_powers(base, exponents))


def _over_factorials(table: Table, orders: Ints) -> Table:
    if greatest(orders) < 2:
        return table
    return table.scaled(lambda numbers: numbers.inverse_factorials(orders))


def _multiplied(table: Table, name: str, factor: Real, source: Support) -> Table:
    """For Y = c·X: Y^k·w^Y = c^k·X^k·(w^c)^X, and [Y = k] = [X = k / c].

    In binomials, k!·C(c·X, k) is the product of (c·X − i) over i < k: `Triangle(c, −1)`.
    """
    if factor == 1:
        return table
    valued, table = table.partition(table.by_value(name))
    if valued.size:
        assert isinstance(factor, Fraction)
        stride = min(int(factor), LARGEST)
        valued = valued.where(valued.orders(name) % stride == 0)
        valued = valued.rekeyed(name, orders=valued.orders(name) // stride)
    if not table.size:
        return valued
    registry, orders, binomial = (
        table.tape.points,
        table.orders(name).copy(),
        table.in_binomials(name),
    )
    if binomial:
        assert isinstance(factor, Fraction)
        table = _over_factorials(times_point_powers(table, name, -orders), orders)
        table = bases.expanded(table, name, Triangle(int(factor), -1, True), highest(source))
    else:
        table = _times_powers(table, factor, orders)
    if table.size:
        table = table.rekeyed(name, registry.each(registry.power, table.points(name), factor))
    return union(
        [valued, times_point_powers(table, name, table.orders(name)) if binomial else table]
    )


def _through_gamma(table: Table, name: str, rate: Real) -> Table:
    """E[Y^k w^Y] = X (X + 1) … (X + k − 1) · (rate / (rate − log w))^X / (rate − log w)^k."""
    registry, points, orders = (
        table.tape.points,
        table.points(name).copy(),
        table.orders(name).copy(),
    )

    def scale(numbers: Numbers) -> Array:
        scalars = numbers.scalars
        return numbers.each_power(points, lambda w: scalars.of(rate) - scalars.log(w), -orders)

    table = table.scaled(scale) if greatest(orders) else table
    table = table.rekeyed(name, registry.each(registry.exponential, points, rate), powers=True)
    return bases.expanded(table, name, Triangle(1, 1, False), LARGEST)


def _through_trials(table: Table, name: str, trials: int) -> Table:
    """For Y ~ Binomial(n, X): E[C(Y, k)] = C(n, k) X^k, and P(Y = k) has (1 − X)^(n − k) too."""
    support = Support(True, 0, trials)
    moments, others = table.partition(table.points(name) == ONE)
    moments = pruned(in_binomials(moments, name, highest(support)), name, support)
    if others.size:
        others = bases.by_value(others, name, support)
        failures = bases.checked_order(table, trials) - others.orders(name)
        others = others.rekeyed(complement(name), orders=failures).rekeyed(name, ONE, powers=False)
    table = union([moments, others]).rekeyed(name, powers=True)
    if trials == 1:
        return table
    orders = table.orders(name).copy()
    return table.scaled(lambda numbers: numbers.binomials_of(trials, orders))


def _through_negative_binomial(table: Table, name: str, chance: Real, source: Support) -> Table:
    """With q = 1 − p and g = p / (1 − q·w), the row (w, k) has C(X + k − 1, k)·(q·g / p)^k·g^X.

    For k > 0 that binomial is Σ_j C(k − 1, j − 1)·C(X, j), a convolution with 1 / (k − j)!.
    """
    registry, orders = table.tape.points, table.orders(name).copy()
    table = _times_powers(table, (1 - chance) / chance, orders)
    moved = registry.each(registry.geometric, table.points(name), chance)
    table = times_point_powers(table.rekeyed(name, moved, one_to_one=chance != 1), name, orders)
    plain, table = table.partition(orders == 0)
    if table.size and (reach := greatest(orders) - 1):
        before = table.orders(name) - 1
        table = OrderVectors(table.scaled(lambda n: n.factorials(before)), name).convolved(
            lambda numbers: numbers.inverse_factorials(np.arange(reach, -1, -1)[None, :]),
            range(-reach, 1),
            1,
            highest(source),
        )
        table = _over_factorials(table, table.orders(name) - 1) if table.size else table
    return union([plain, times_point_powers(table, name, table.orders(name))])


def times_negative_binomial(table: Table, law: NegBinomial, value: int, support: Support) -> Table:
    """Times P(k) = C(X + k − 1, k)·q^k·p^X, the chance of seeing k from NegBinomial(X, p).

    For k > 0, C(X + k − 1, k)·C(X, j) = Σ_n (j + k − 1)! / (j!·k!)·C(k, n − j)·n·C(X, n): one
    convolution, where the product of the two sums would take k of them.
    """
    name, chance, registry = str(law.successes), law.chance, table.tape.points
    assert not isinstance(chance, str)
    valued, table = table.partition(table.by_value(name))
    valued = times_product(valued, NegBinomial(variable(name), chance).mass(value), [name])
    table = in_binomials(table, name, highest(support))
    if value and table.size:
        before, steps = table.orders(name).copy(), np.arange(bases.checked_order(table, value) + 1)
        vectors = OrderVectors(
            table.scaled(lambda n: n.binomials(before + (value - 1), before)), name
        )
        points = collapsed(vectors.shared.points(name))[:, None]

        def kernel(numbers: Numbers) -> Array:
            scalars = numbers.scalars
            share = numbers.array([scalars.power(scalars.of(1 - chance), value) / value])
            ways = numbers.binomials_of(value, steps[None, :]) * share
            return ways * numbers.point_powers(points, steps[None, :])

        table = vectors.convolved(kernel, range(value + 1), 1, highest(support))
    if table.size:
        after = table.orders(name).copy()
        counts = after if value else np.ones(1, np.int64)
        table = table.scaled(lambda n: n.integers(counts) * n.constant_powers(chance, after))
        point = registry.bernoulli(ZERO, 1 - chance)
        table = table.rekeyed(name, registry.each_times(table.points(name), point), powers=False)
    return union([valued, table])


def _thinned_into(table: Table, name: str, source: str, chance: Real, support: Support) -> Table:
    """`name +~ Binomial(source, p)` turns x into x·g(y), for g(y) = 1 − p + py.

    About the point (w, v) that is w·g(v) + δx·g(y) + wp·δy: two convolutions, where a general
    composition would need a further power of the order.
    """
    if not table.size:
        return table
    registry = table.tape.points
    if np.count_nonzero(table.orders(source)):
        table = _times_powers_of_g(table, name, source, chance)
    valued, table = table.partition(table.by_value(source))
    if table.size and np.count_nonzero(table.orders(name)):
        table = _moved_to_source(table, name, source, chance, highest(support))
    if table.size:
        thinned = registry.each(registry.bernoulli, table.points(name), chance)
        table = table.rekeyed(source, registry.pairwise_times(table.points(source), thinned))
    return union([valued, table])


def _times_powers_of_g(table: Table, name: str, source: str, chance: Real) -> Table:
    """Times g(y)^k = Σ_i C(k, i)·p^i·g(v)^(k − i)·δy^i, for the source's order k."""
    vectors, registry = OrderVectors(table, name), table.tape.points
    counts = collapsed(vectors.shared.orders(source))[:, None]
    points = registry.each(registry.bernoulli, collapsed(vectors.shared.points(name)), chance)[
        :, None
    ]
    last = min(greatest(counts), greatest(vectors.high))

    def kernel(numbers: Numbers) -> Array:
        steps = np.arange(last, -1, -1)[None, :]
        series = numbers.binomials(counts, steps) * numbers.constant_powers(chance, steps)
        return series * numbers.point_powers(points, np.maximum(counts - steps, 0))

    return vectors.convolved(kernel, range(-last, 1), 0, LARGEST)


def _moved_to_source(table: Table, name: str, source: str, chance: Real, ceiling: int) -> Table:
    """(k, m) goes to (k + i, m − i) times C(k + i, i) (wp)^i: a convolution for each k + m."""
    before, shifts = table.orders(source).copy(), range(greatest(table.orders(name)) + 1)
    table = _over_factorials(table, before).rekeyed(name, orders=table.orders(name) + before)
    vectors = OrderVectors(table.rekeyed(source), source)
    points = collapsed(vectors.shared.points(source))[:, None]

    def kernel(numbers: Numbers) -> Array:
        steps = np.arange(len(shifts))[None, :]
        series = numbers.constant_powers(chance, steps) * numbers.inverse_factorials(steps)
        return series * numbers.point_powers(points, steps)

    table = vectors.convolved(kernel, shifts, 0, np.minimum(vectors.shared.orders(name), ceiling))
    after = table.orders(source).copy()
    table = table.scaled(lambda numbers: numbers.factorials(after))
    return table.rekeyed(name, orders=table.orders(name) - after)
