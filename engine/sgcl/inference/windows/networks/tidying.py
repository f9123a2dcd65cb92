"""Makes a network smaller without changing its sum."""

from collections import Counter
from math import inf

from sgcl.distributions import Poisson
from sgcl.inference.windows.networks.assembly import masses_of
from sgcl.inference.windows.networks.network import COPIES, Axis, Factor, Network, axes_of, symbol

UNUSED = "#unused"


def tidied(network: Network) -> Network:
    """An axis that goes stays in the list, with one value and no factor, to keep the numbers."""
    axes = network.axes
    owners = {each.draws: each for each in network.factors if each.draws is not None}
    users = Counter(n for each in network.factors for n in each.axes if n != each.draws)
    users.update(n for axis in axes if axis.formula is not None for n in axis.parents)
    gone: set[Factor] = set()
    for number in range(len(axes) - 1, COPIES, -1):
        if axes[number].formula is not None and not users[number]:
            users.subtract(axes[number].parents)
            axes[number] = Axis(UNUSED, 0, 0)
    for number, axis in enumerate(axes):
        if _is_sum_of_poissons(network, axis) and all(users[n] == 1 for n in axis.parents):
            first, second = (owners[n] for n in axis.parents)
            owners[number] = _fused(network, number, first, second)
            gone.update((first, second))
    network.factors = [each for each in network.factors if each not in gone]
    seen = {n for each in network.factors for n in each.axes}
    for number, axis in enumerate(axes):  # placing a window takes a factor's posterior
        if axis.formula is not None and (axis.gate or number not in seen):
            own = (axis.gate.axis, number) if axis.gate else (number,)
            network.factors.append(Factor(own, None, axis.place, after=number + 1))
    network.factors.sort(key=lambda factor: factor.after)
    return network


def _is_sum_of_poissons(network: Network, axis: Axis) -> bool:
    parents = [network.axes[n] for n in axis.parents]
    return (
        axis.formula is not None
        and len(parents) == 2
        and axis.formula is symbol(axis.parents[0]) + symbol(axis.parents[1])
        and all(type(each.law) is Poisson and each.high == inf for each in parents)
        and all(each.gate is None for each in (axis, *parents))
        and len({*parents[0].parents, *parents[1].parents}) <= 1  # or its table would be larger
    )


def _fused(network: Network, number: int, first: Factor, second: Factor) -> Factor:
    """Two Poisson counts that only their sum reads are one, with the sum of their rates."""
    axis, rates = network.axes[number], []
    for parent in axis.parents:
        law = network.axes[parent].law
        assert isinstance(law, Poisson)
        rates.append(law.rate)
        axis.jagged |= network.axes[parent].jagged
        network.axes[parent] = Axis(UNUSED, 0, 0)
    axis.law, axis.formula, axis.parents = Poisson(rates[0] + rates[1]), None, axes_of(rates)
    copied = COPIES in (*first.axes, *second.axes)
    weight = masses_of(axis.law, symbol(number))
    own = (*[COPIES] * copied, *axis.parents, number)
    network.factors.append(factor := Factor(own, weight, second.place, number, after=number + 1))
    return factor
