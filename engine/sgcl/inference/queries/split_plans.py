"""The plans of a model some of whose independent parts are solved apart from the rest."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ZERO, Points
from sgcl.core import Support
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.factors.elimination import Elimination
from sgcl.inference.factors.network import Tallies
from sgcl.inference.lowering.steps import Lowered, Probe, ValueWatch
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Coefficients, Source, Tape
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.reader import Reader
from sgcl.inference.reading.rows import Rows


class Apart(NamedTuple):
    """The parts that are not among the steps. Each counts as often as its number says."""

    networks: Sequence[tuple[Elimination, int]]
    copies: Sequence[tuple[Lowered, int]]  # further copies of parts that are among the steps
    probes: Mapping[Probe, tuple[Elimination, Tallies]]


def with_sites(
    lowered: Lowered, networks: Sequence[Elimination]
) -> tuple[Lowered, dict[Probe, tuple[Elimination, Tallies]]]:
    """Gives each result and site of the networks a probe, like those of the steps."""
    found: dict[Probe, tuple[Elimination, Tallies]] = {}
    results, values, chains = dict(lowered.results), dict(lowered.values), dict(lowered.chains)

    def probes(network: Elimination, name: str | None, tallies: Tallies | None) -> list[Probe]:
        if tallies is None:
            return []
        probe = Probe(name, Support(True, tallies.values[0], tallies.values[-1]))
        found[probe] = network, tallies
        return [probe]

    for each in networks:
        sites = each.network.sites
        for name, tallies in sites.results.items():
            (results[name],) = probes(each, name, tallies)
        for origin, (name, tallies) in sites.values.items():
            values[origin] = ValueWatch(name, probes(each, name, tallies), False)
        for origins, arms in sites.chains.items():
            chains[origins] = [probes(each, None, tallies) for tallies in arms]
    return lowered._replace(results=results, values=values, chains=chains), found


class SplitPlans(Plans):
    """The parts apart scale the evidence, and so every mass. Theirs come as rows by value."""

    def __init__(
        self, apart: Apart, lowered: Lowered, listed: Collection[Probe], budget: Budget
    ) -> None:
        points = Points(budget)
        self._apart = apart
        self._copies = [(Plans(each, (), budget, points), count) for each, count in apart.copies]
        super().__init__(lowered, listed, budget, points, self._evidence_apart)
        for probe, (network, tallies) in apart.probes.items():
            budget.spend(timings.SITE, timings.SITE_READING)
            weights = partial(self._masses, network, tallies)
            self.rows[probe] = _rows(self.new_tape(), probe, tallies, weights)

    def surrogate(self) -> Plans:
        """A network's zeros are exact as they are, so here any of its values is possible."""
        plans = super().surrogate()
        for probe, (_, tallies) in self._apart.probes.items():
            ones = partial(_ones, len(tallies.values))
            plans.rows[probe] = _rows(Tape(plans.points, self._budget), probe, tallies, ones)
        return plans

    def forget(self) -> None:
        super().forget()
        for plans, _ in self._copies:
            plans.forget()

    def _evidence_apart(self, numbers: Numbers) -> Array:
        found = _ones(1, numbers)
        for network, count in self._apart.networks:
            found = found * numbers.power(network.evidence(numbers), count)
        for plans, count in self._copies:
            found = found * numbers.power(_evidence(plans, numbers), count)
        return found

    def _masses(self, network: Elimination, tallies: Tallies, numbers: Numbers) -> Array:
        def of_every_site() -> dict[int, Array]:
            own = network.evidence(numbers)
            if numbers.is_zero(own):
                return network.masses(numbers, own)
            whole = numbers.remember((self, "evidence"), lambda: _evidence(self, numbers))
            return network.masses(numbers, whole * numbers.reciprocal(own))

        return numbers.remember((self, network), of_every_site)[tallies.factor][tallies.places]


def _ones(count: int, numbers: Numbers) -> Array:
    return numbers.integers(np.ones(count, np.bool_))


def _evidence(plans: Plans, numbers: Numbers) -> Array:
    found = Reader(plans, numbers).evidence_vector()
    return numbers.integers(np.zeros(1, np.bool_)) if found is None else found


def _rows(tape: Tape, probe: Probe, tallies: Tallies, weights: Coefficients) -> Rows:
    """The masses are their weights, and their values are all 1."""
    node, values = tape.add(Source(weights), ()), tallies.values
    if probe.variable is None:
        table = Table(tape, node, np.zeros((0, 1), np.int64))
    else:
        table = Table(tape, node, np.array([[ZERO] * len(values), values]), (probe.variable,))
    tape.kept.add(node)
    tape.start = node, len(values)
    return Rows(table, table)
