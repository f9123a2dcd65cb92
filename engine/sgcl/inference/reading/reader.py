"""Reads the probes of a query's plans in one arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeVar

from flint import arb

from sgcl.arithmetic.floats import Floats
from sgcl.arithmetic.indices import greatest, least
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import (
    IrrationalError,
    OversizeError,
    RationalScalars,
    Scalar,
    is_zero,
)
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.steps import Probe
from sgcl.inference.reading import moments
from sgcl.inference.reading.moments import Moments, Weights
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.resummation import resummed
from sgcl.inference.reading.rows import (
    MOMENTS,
    Rows,
    centred_sums,
    masses_by_value,
    power_sums,
    total_mass,
)
from sgcl.results import InferenceError

_Found = TypeVar("_Found")

_LONG_LIST = 2000


class Surrogate:
    """Tells an exact zero from a tiny number, by fractions on a surrogate for the model."""

    def __init__(self, plans: Plans, budget: Budget) -> None:
        self.failed = False
        self._plans = plans
        self._budget = budget

    @cached_property
    def _reader(self) -> Reader:
        plans = self._plans.surrogate()
        scalars = RationalScalars(plans.points)
        return Reader(plans, Precise(scalars, self._budget.check_time))

    def ask(self, question: Callable[[Reader], _Found]) -> _Found | None:
        try:
            return None if self.failed else question(self._reader)
        except (InferenceError, IrrationalError, OversizeError):
            self.failed = True
            return None


class Reader:
    """Several probes stand for one place, and their masses add up."""

    def __init__(self, plans: Plans, numbers: Numbers, surrogate: Surrogate | None = None) -> None:
        self.lowered = plans.lowered
        self._plans = plans
        self.numbers = numbers
        self._surrogate = surrogate
        self._zero = numbers.read_scalars.of(0)
        self._sums: dict[Probe, tuple[list[Scalar], float]] = {}
        self._weights: dict[Probe, Weights] = {}
        self._windows: dict[Probe, tuple[range, Weights]] = {}
        if surrogate and (ends := [step.end for step in plans.lowered.rescales]):
            emptied = surrogate.ask(lambda exact: {end for end in ends if not exact.arrived([end])})
            plans.emptied = emptied or ()

    def arrived(self, probes: Sequence[Probe]) -> Scalar:
        """The mass that gets to the probes, before any later observation."""
        plans, total = self._plans, self._zero
        for probe in probes:
            if plans.arrived(self.numbers, probe) is not None:
                total += self.numbers.read(partial(plans.arrived, probe=probe))[0]
        return self._proved(total, lambda exact: exact.arrived(probes))

    @cached_property
    def left_in_loops(self) -> Scalar:
        return self.arrived(self.lowered.cuts)

    def evidence_vector(self) -> Array | None:
        """The evidence as a vector of one entry that is not yet read; None stands for 0."""
        probe = self.lowered.evidence
        rows = None if probe is None else self._plans.rows.get(probe)
        if rows is None or (values := rows.values(self.numbers)) is None:
            return None
        if probe in self._plans.by_moments:
            values = values.reshape(-1, MOMENTS)[:, 0]
        return self.numbers.total(rows.weights(self.numbers) * values)

    def mass(self, probes: Sequence[Probe]) -> Scalar:
        """The share of the evidence that passes the probes."""
        total = self._zero
        for probe in probes:
            if probe in self._plans.by_moments:
                sums, error = self.power_sums(probe)
                total += sums[0] * arb(1, error) if error else sums[0]
            elif rows := self._long_list([probe]):
                total += total_mass(self.numbers, rows)
            else:
                total += sum(self._by_value(probe).values())
        return self._proved(total, lambda exact: exact.mass(probes))

    def moments(self, probes: Sequence[Probe]) -> Moments | None:
        """None where no mass passes."""
        total, scalars = self.mass(probes), self.numbers.read_scalars
        if is_zero(total):
            return None
        if (rows := self._long_list(probes)) and (name := probes[0].variable):
            sums, centre = centred_sums(self.numbers, rows, name)
            found = moments.of_centred_sums(sums, scalars.of(centre))
        elif (weights := self.all_masses(probes)) is not None:
            found = moments.of_weights(scalars, weights, total)
        else:
            parts, errors = zip(*map(self.power_sums, probes), strict=True)
            sums = [sum(terms) for terms in zip(*parts, strict=True)]
            found = moments.tilted(moments.of_power_sums(sums), max(errors))
            if isinstance(self.numbers, Floats) and len(probes) == 1:
                found = resummed(self._plans, self.numbers, probes[0], found)
        if self._surrogate and not found.variance > 0:
            exact = self._surrogate.ask(lambda exact: exact.moments(probes))
            if exact is not None and exact.variance == 0:
                value = found.mean
                # The surrogate has other real numbers, but the same counts and the same zeros.
                if exact.mean == 0 or all(probe.support.integer for probe in probes):
                    value = scalars.of(Fraction(int(exact.mean.p), int(exact.mean.q)))
                return Moments(total, value, self._zero, self._zero, self._zero)
        return found

    def all_masses(self, probes: Sequence[Probe], however_many: bool = False) -> Weights | None:
        """The mass of every value that has any, where the plans hold them already."""
        too_many = not however_many and self._long_list(probes)
        if too_many or not self._plans.by_moments.isdisjoint(probes):
            return None
        return _summed([self._by_value(probe) for probe in probes])

    def masses(self, probes: Sequence[Probe], values: range) -> list[Scalar]:
        known = _summed([self._within(probe, values) for probe in probes])
        found = [known.get(value, self._zero) for value in values]
        if self._surrogate and not all(mass > 0 or is_zero(mass) for mass in found):
            exact = self._surrogate.ask(lambda exact: exact.masses(probes, values)) or [1] * len(
                found
            )
            return [mass if sure else self._zero for mass, sure in zip(found, exact, strict=True)]
        return found

    def _long_list(self, probes: Sequence[Probe]) -> Rows | None:
        """The rows of one probe, if they are by value and too many to sum one at a time."""
        if len(probes) != 1 or probes[0] in self._plans.by_moments or probes[0].certain:
            return None
        rows = self._plans.rows.get(probes[0])
        return rows if rows and rows.weighted.size > _LONG_LIST else None

    def values(self, probes: Sequence[Probe]) -> range | None:
        """From the least value with any mass to the greatest, where the plans tell."""
        if (rows := self._long_list(probes)) and (name := probes[0].variable):
            orders = rows.weighted.orders(name)
            return range(least(orders), greatest(orders) + 1)
        masses = self.all_masses(probes) or {}
        possible = [int(value) for value, mass in masses.items() if not is_zero(mass)]
        return range(min(possible), max(possible) + 1) if possible else None

    def _within(self, probe: Probe, values: range) -> Weights:
        if probe in self._plans.by_moments:
            rows = self._plans.window(probe, values)
        elif (rows := self._long_list([probe])) is None:
            return self._by_value(probe)
        assert probe.variable is not None
        if probe not in self._windows or self._windows[probe][0] != values:
            found = masses_by_value(self.numbers, rows, probe.variable, values) if rows else {}
            self._windows[probe] = values, found
        return self._windows[probe][1]

    def _by_value(self, probe: Probe) -> Weights:
        if probe not in self._weights:
            rows = self._plans.rows.get(probe)
            if rows is None:
                self._weights[probe] = {}
            elif probe.variable is None or probe.certain:
                self._weights[probe] = {probe.support.low: total_mass(self.numbers, rows)}
            else:
                self._weights[probe] = masses_by_value(self.numbers, rows, probe.variable)
        return self._weights[probe]

    def power_sums(self, probe: Probe) -> tuple[list[Scalar], float]:
        if probe not in self._plans.by_moments:
            return moments.sums_about(self.numbers.read_scalars, self._by_value(probe), 0), 0.0
        if probe not in self._sums:
            assert probe.variable is not None
            rows = self._plans.rows[probe]
            self._sums[probe] = power_sums(self.numbers, rows, probe.variable)
        return self._sums[probe]

    def _proved(self, mass: Scalar, question: Callable[[Reader], Scalar]) -> Scalar:
        if self._surrogate is None or mass > 0 or is_zero(mass):
            return mass
        return self._zero if self._surrogate.ask(question) == 0 else mass


def _summed(parts: Sequence[Weights]) -> Weights:
    if len(parts) == 1:
        return parts[0]
    found = dict(parts[0]) if parts else {}
    for part in parts[1:]:
        for value, mass in part.items():
            found[value] = found[value] + mass if value in found else mass
    return found
