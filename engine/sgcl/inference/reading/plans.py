"""The plans that one query needs. They are made once, and run in any arithmetic.

The first plan starts from the evidence and finds the rows at each probe, with their weights.
Where a probe wants more than those rows hold (a variable's moments or masses), a further plan
takes the extra rows back to the start of the program, for their values alone.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

import numpy as np

from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import ONE, Points
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget, PlanCutShortError
from sgcl.inference.lowering.steps import Lowered, Probe, Rescale
from sgcl.inference.lowering.surrogate import surrogate_of
from sgcl.inference.planning.bases import by_value, union, width_of
from sgcl.inference.planning.planner import Follower, Planner
from sgcl.inference.planning.products import TEMPORARY, product
from sgcl.inference.planning.table import Table
from sgcl.inference.planning.tape import Coefficients, Tape
from sgcl.inference.planning.value_tests import among
from sgcl.inference.reading.rows import Rows, with_moment_orders
from sgcl.results import InferenceError

# A variable with so few values is read by value, which needs no subtraction.
_FEW_VALUES = 8
# Within these sizes, a variable whose masses are wanted anyway has its moments from them too.
_MOST_LISTED_VALUES = 1024
_MOST_LISTED_ROWS = 1_000_000
_DEAR_SECONDS = 0.05  # quicker plans are simply run again in balls
_READING_SECONDS = 1.5e-4  # for the figures of one probe


class Plans:
    def __init__(
        self,
        lowered: Lowered,
        listed: Collection[Probe],
        budget: Budget,
        points: Points | None = None,
        scale: Coefficients | None = None,
    ) -> None:
        """The masses of the `listed` probes will be asked for. `scale` multiplies the evidence."""
        self.lowered = lowered
        self.points = points or Points(budget)
        self.scale = scale or _one
        self.rows: dict[Probe, Rows] = {}  # a probe that no path passes has none
        self.by_moments: set[Probe] = set()
        self.emptied: Collection[Probe] = ()  # ends of `normalize` that are proved to get no mass
        self._budget = budget
        self._tapes: list[Tape] = []
        self._windows: dict[Probe, tuple[range, Rows | None]] = {}
        self._arrivals = self._plan_arrivals()
        start = budget.seconds
        self._tables = self._plan_weights()
        before = budget.seconds
        self._plan_moments(listed)
        self._seconds, moments_seconds = budget.seconds - start, budget.seconds - before
        # What the masses cost is only known once the moments say how many there are.
        self.listing_seconds = moments_seconds * (not self.by_moments.isdisjoint(listed))

    def surrogate(self) -> "Plans":
        """For a model with the same possible outcomes, and fractions for their probabilities."""
        return Plans(surrogate_of(self.lowered), (), self._budget)

    def forget(self) -> None:
        """Free the vectors of past sweeps."""
        for tape in self._tapes:
            tape.forget()

    def table_at(self, probe: Probe, tape: Tape) -> Table | None:
        """The rows and weights at a probe, to be taken further on another tape."""
        return _continued(self._tables[probe], tape) if probe in self._tables else None

    def table_at_end(self, tape: Tape) -> Table:
        return Table.unit(tape, self.scale)

    def plan_again(
        self,
        last: Table,
        at_probe: Callable[[Probe, Table], Table],
        follower: Follower | None = None,
        start: Probe | None = None,
    ) -> None:
        """Takes another table back through the program, with a further probe at its start."""
        steps = self.lowered.steps if start is None else [start, *self.lowered.steps]
        Planner(at_probe, self._rescaling, follower).plan(steps, self.lowered.size, last)

    def arrived(self, numbers: Numbers, probe: Probe) -> Array | None:
        """The mass that gets to a cut or an end of a `normalize`, whatever comes later."""
        table = self._arrivals[probe]
        return table.tape.values(numbers, table.node)

    def plan_windows(self, wanted: Mapping[Probe, range]) -> None:
        """Plan for the masses of these values, of the variables that are read `by_moments`."""
        missing = {
            probe: values
            for probe, values in wanted.items()
            if probe in self.by_moments and not self._has_window(probe, values)
        }
        with self._budget.optional(self._budget.listing_allowance()):
            self._budget.spend(0, timings.LISTED_MASS * sum(map(len, missing.values())))
            tape = self.new_tape()
            rows = self._rows_of({p: self._by_value(p, v, tape) for p, v in missing.items()})
        self._windows |= {probe: (values, rows.get(probe)) for probe, values in missing.items()}

    def _has_window(self, probe: Probe, values: range) -> bool:
        known = self._windows.get(probe)
        return known is not None and known[0].start <= values.start and values.stop <= known[0].stop

    def window(self, probe: Probe, values: range) -> Rows | None:
        """Rows by value for at least these values."""
        if not self._has_window(probe, values):
            self.plan_windows({probe: values})
        return self._windows[probe][1]

    def masses_and_tail(self, probe: Probe, stop: int, order: int) -> tuple[Rows, Rows] | None:
        """Rows for the masses below `stop` and for E[C(X, order)], if cheaper than balls."""
        if self.by_moments != {probe} or self._seconds < _DEAR_SECONDS:
            return None
        assert probe.variable is not None
        allowance = timings.PRECISE_FACTOR * self._seconds
        with suppress(InferenceError, PlanCutShortError), self._budget.optional(allowance):
            window = self._rows_of({probe: self._by_value(probe, range(stop), self.new_tape())})
            table = _continued(self._tables[probe], self.new_tape())
            table = table.rekeyed(TEMPORARY, ONE, order, powers=False)
            tail = self._rows_of({probe: product(table, probe.variable, TEMPORARY, probe.support)})
            self._windows[probe] = range(stop), window.get(probe)
            return (window[probe], tail[probe]) if window and tail else None
        return None

    def _by_value(self, probe: Probe, values: range, tape: Tape) -> Table:
        assert probe.variable is not None
        table = among(
            _continued(self._tables[probe], tape), probe.variable, values, probe.support, True
        )
        if table.size and not table.all_by_value(probe.variable):
            return by_value(table, probe.variable, probe.support)
        return table

    def _rows_of(self, tables: Mapping[Probe, Table]) -> dict[Probe, Rows]:
        weighted = {probe: each.compact().marked() for probe, each in tables.items() if each.size}
        return {p: Rows(weighted[p], valued) for p, valued in self._plan_values(weighted).items()}

    def new_tape(self) -> Tape:
        self._tapes.append(Tape(self.points, self._budget))
        return self._tapes[-1]

    def _plan_arrivals(self) -> dict[Probe, Table]:
        ends = [probe for step in self.lowered.rescales for probe in (step.entry, step.end)]
        ends += [p for loop in self.lowered.loops for p in (loop.outermost_start, loop.endless)]
        return self._plan_values(
            dict.fromkeys([*ends, *self.lowered.cuts], Table.unit(self.new_tape()))
        )

    def _plan_weights(self) -> dict[Probe, Table]:
        waiting = set(self.lowered.probes())
        tables: dict[Probe, Table] = {}

        def at_probe(probe: Probe, table: Table) -> Table:
            if probe in waiting:
                waiting.remove(probe)
                if table.size:
                    table = tables[probe] = table.marked()
                    self._budget.spend(0, _READING_SECONDS)
                    if _suffices(table, probe):
                        self.rows[probe] = Rows(table, table)
            return table

        def done() -> bool:
            return not waiting and not self.rows

        evidence = Table.unit(self.new_tape(), self.scale)
        Planner(at_probe, self._rescaling).plan(
            self.lowered.steps, self.lowered.size, evidence, done
        )
        return tables

    def _plan_moments(self, listed: Collection[Probe]) -> None:
        conversions = self.new_tape()
        weighted: dict[Probe, Table] = {}
        asked: dict[Probe, Table] = {}
        for probe, table in self._tables.items():
            if probe in self.rows:
                continue
            assert probe.variable is not None
            self._budget.place = probe.place or self._budget.place
            most = min(_MOST_LISTED_VALUES, _MOST_LISTED_ROWS // table.size) * (probe in listed)
            width = width_of(probe.support)
            if width is None or width > max(most, _FEW_VALUES):
                weighted[probe], asked[probe] = table, with_moment_orders(table, probe.variable)
                self.by_moments.add(probe)
                continue
            table = by_value(_continued(table, conversions), probe.variable, probe.support)
            if table.size:
                weighted[probe] = asked[probe] = table.compact().marked()
        for probe, valued in self._plan_values(asked).items():
            self.rows[probe] = Rows(weighted[probe], valued)

    def _plan_values(self, asked: Mapping[Probe, Table]) -> dict[Probe, Table]:
        tape = self.new_tape()
        sources: dict[Probe, Table] = {}

        def at_probe(probe: Probe, table: Table) -> Table:
            if probe not in asked:
                return table
            sources[probe] = source = asked[probe].restarted(tape)
            tape.kept.add(source.node)
            return union([table, source])

        if asked:
            planner = Planner(at_probe, self._rescaling)
            planner.plan(self.lowered.steps, self.lowered.size, Table.empty(tape))
        return sources

    def _rescaling(self, numbers: Numbers, step: Rescale) -> Array:
        entered, left = self.arrived(numbers, step.entry), self.arrived(numbers, step.end)
        if entered is None or left is None or step.end in self.emptied or numbers.is_zero(left):
            return numbers.integers(np.zeros(1, np.bool_))
        return entered * numbers.reciprocal(left)


def _one(numbers: Numbers) -> Array:
    return numbers.integers(np.ones(1, np.bool_))


def _suffices(table: Table, probe: Probe) -> bool:
    """Whether the rows that the evidence needs already tell all about the probe."""
    return probe.variable is None or probe.certain or table.all_by_value(probe.variable)


def _continued(table: Table, tape: Tape) -> Table:
    """The same rows and weights, to be worked on further without touching their own plan."""
    return table.restarted(tape, lambda numbers: table.tape.weights(numbers, table.node))
