"""Sweeps, and moves the windows, until they hold the posterior. Each row has its own."""

from collections.abc import Callable, Iterator
from math import hypot, log
from typing import NamedTuple, Protocol

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.inference.cost import timings
from sgcl.inference.windows.networks.frames import ROUNDING, Floats, Inputs
from sgcl.inference.windows.networks.network import Network
from sgcl.inference.windows.placing.moves import Judge, Placement, Verdict
from sgcl.inference.windows.placing.reach import FEW_VALUES, reach
from sgcl.inference.windows.sweeps.sweep import Plan, Sweep, Windows

_FIRST_SIZE = 56  # values in a first window, if strides allow
_FEWEST_VALUES = 12  # in a window whose stride is lengthened to save work
_BATCH_CELLS = 3e6  # held at once by the rows of one sweep
_OVERHEAD_CELLS = 40_000  # of a factor, in passes over a cell
_SHRINKING_SWEEPS = 20  # after so many, windows only grow, so that they cannot go in circles
_CALM_SWEEPS = 1  # and likewise after so many in which they were nearly right
_MOST_STRAINS = 3
_MOST_WIDENINGS = 12  # of windows in which nothing is possible
_THRIFT = 30
_KEPT = 0.7  # about this share of a first window is left in the end
_NEAR_AN_END = 1 / 25  # a count of no more variance whose window starts at its least may be cut off
_PLANNED_SIZE = 400  # a first window may be far too wide


class Limits(NamedTuple):
    work: float  # of one sweep of one row, in passes over a cell
    held: float  # cells
    sweeps: int


class Progress(NamedTuple):
    """Of the rows of a sweep."""

    rows: Ints
    work: Floats  # spent so far
    values: Floats  # the log evidence in the sweep before


class Leniency(Protocol):
    """Says which rows need less than all digits."""

    def depths(self, sweep: Sweep, rows: Ints) -> Floats: ...

    def will_do(self, sweep: Sweep, verdict: Verdict, so_far: Progress) -> Mask:
        """The rows that are not worth another sweep, although their windows do not hold."""


class Settled(NamedTuple):
    """A sweep, of whose rows some are `done`. Those that do not hold have been given up."""

    rows: Ints
    sweep: Sweep
    done: Mask
    verdict: Verdict
    wanted: Windows  # the first that passed the limits
    was_cut: Mask  # down to the limits, in a sweep that had found something possible before


class Search:
    def __init__(
        self, network: Network, inputs: Inputs, depth: float, look: Callable[[], None]
    ) -> None:
        """The order of the sums is chosen for the first row of the inputs."""
        self.network, self.judge, self.look = network, Judge(network, depth), look
        self.first, allowed = self._started(inputs, None)
        widths = _KEPT * (self.first.high - self.first.low)
        self.expected_sizes = np.maximum(widths // allowed + 1, self.first.windows.sizes * _KEPT)
        self.plan = Plan(network, self.first.windows.sizes[0].clip(1, _PLANNED_SIZE).tolist())
        self.ceiling = sum(each.ceiling for each in network.factors) * sum(network.copies)
        self.overhead = _OVERHEAD_CELLS * (len(network.factors) + 3)
        self.seconds_spent = 0.0  # by a model of the machine

    def start(self, inputs: Inputs, depth: float | None = None) -> Placement:
        return self._started(inputs, depth)[0]

    def _started(self, inputs: Inputs, depth: float | None) -> tuple[Placement, Floats]:
        """With a guess at the strides that the windows will need in the end."""
        judge, strides, rows = self.judge, self.judge.strides, inputs.rows
        low, high, gaps, curvature = reach(self.network, inputs, depth or judge.depth + 3)
        low, high = judge.within(low - 1.5 * gaps, high + 1.5 * gaps)
        cut = (low <= judge.least) & (curvature > _NEAR_AN_END)
        caution = np.full(rows, np.clip(judge.depth, 26.0, 30.0))
        allowed = strides.allowed(1.2 * curvature, high - low, cut, caution)
        stride = np.maximum(allowed, strides.for_sizes(high - low, _FIRST_SIZE))
        flags = np.zeros((2, rows), np.bool_)
        return Placement(*strides.aligned(low, high, stride), gaps, caution, *flags), allowed

    def excess(self, windows: Windows, limits: Limits) -> Floats:
        """By row, how many times too dear a sweep is."""
        return (self.plan.cost(windows.sizes) / limits[:2]).max(axis=1)  # type: ignore[no-any-return]

    def affordable(self, windows: Windows, limits: Limits) -> Windows:
        """Strides are lengthened first, and then windows cut."""
        strides, excess = self.judge.strides, self.excess(windows, limits)
        while (excess > 1).any():
            (low, high, stride), sizes = windows, windows.sizes
            free = np.where(self.judge.fixed, 0, sizes)
            enough = np.maximum(free.max(axis=1) / np.clip(excess**0.25, 1.2, 30), 2)[:, None]
            dear = (excess > 1)[:, None] & (free > enough)
            if not dear.any():
                break
            longer = dear & strides.smooth & (enough >= _FEWEST_VALUES)
            stride = strides.shared(np.where(longer, np.ceil((high - low + 1) / enough), stride))
            cut = np.where(dear & ~longer, np.ceil((sizes - enough) / 2), 0) * windows.stride
            windows = strides.aligned(low + cut, np.maximum(high - cut, low + cut), stride)
            before, excess = excess, self.excess(windows, limits)
            if (excess >= before).all():
                break
        return windows

    def batches(self, placement: Placement) -> Iterator[Ints]:
        """Rows of like sizes go together, since each is padded to the largest."""
        sizes = placement.windows.sizes
        if len(sizes) == 1:
            yield np.zeros(1, np.int64)
            return
        costs = self.plan.cost(sizes)
        for in_logs in (False, True):
            rows = np.flatnonzero(placement.in_logs == in_logs)
            rows = rows[np.argsort(costs[rows, 0], kind="stable")]
            while len(rows):
                head = rows[: max(int(_BATCH_CELLS / costs[rows[0], 1]), 1)]
                padded = self.plan.cost(np.maximum.accumulate(sizes[head]))
                work, held = padded.T * np.arange(1, len(head) + 1)
                fits = (held <= _BATCH_CELLS) & (
                    work <= costs[head, 0].cumsum() * 1.3 + self.overhead
                )
                count = len(head) if fits.all() else max(int(fits.argmin()), 1)
                yield rows[:count]
                rows = rows[count:]

    def seconds(self, windows: Windows) -> float:
        """For one sweep of all their rows."""
        return (
            float(self.plan.cost(windows.sizes)[:, 0].sum() + self.overhead) * timings.WINDOW_CELL
        )

    def sweep(self, windows: Windows, inputs: Inputs, in_logs: bool) -> Sweep:
        found = Sweep(self.plan, windows, inputs, in_logs, self.look)
        self.seconds_spent += self.seconds(found.windows) * (1 + 2 * in_logs)
        return found

    def both_ways(self, windows: Windows, inputs: Inputs, in_logs: bool) -> Sweep:
        """In logs if plain floats underflow."""
        found = self.sweep(windows, inputs, in_logs)
        found.backwards()
        if found.underflowed.any():
            del found
            return self.both_ways(windows, inputs, True)
        return found

    def settle(
        self,
        start: Placement,
        inputs: Inputs,
        limits: Limits,
        leniency: Leniency | None = None,
    ) -> Iterator[Settled]:
        """Each row is `done` once."""
        state, waiting = start.chosen(np.arange(inputs.rows)), np.arange(inputs.rows)
        strains, spent, emptied, calm = np.zeros((4, inputs.rows))
        refused = state.windows.chosen(waiting)
        values = np.full(inputs.rows, -np.inf)
        for turn in range(1, limits.sweeps + 1):
            wanted = state.windows.chosen(waiting)
            windows, strained = self._within_limits(wanted, limits, emptied[waiting] > 0)
            first_strain = strained & (strains[waiting] == 0)
            for kept, ends in zip(refused, wanted, strict=True):
                kept[waiting[first_strain]] = ends[first_strain]
            pending, again = state.chosen(waiting).moved(windows), []
            for batch in self.batches(pending):
                rows, own = waiting[batch], pending.chosen(batch)
                sweep = self.sweep(own.windows, inputs.chosen(rows), bool(own.in_logs[0]))
                sweep.backwards()
                if sweep.underflowed.all():
                    del sweep
                    sweep = self.both_ways(own.windows, inputs.chosen(rows), True)
                depths = leniency.depths(sweep, rows) if leniency else np.array([self.judge.depth])
                may_shrink = (calm[rows] < _CALM_SWEEPS) & (turn <= _SHRINKING_SWEEPS)
                verdict = self._verdict(sweep, own, depths, may_shrink)
                calm[rows] = (calm[rows] + verdict.is_sharp) * ~verdict.pressed
                empty = ~(sweep.log_evidence > -np.inf) & ~sweep.underflowed
                was_cut = strained[batch] & ~(empty & (emptied[rows] > 0))
                emptied[rows] = (emptied[rows] + empty) * empty
                strains[rows] += strained[batch] * np.where(empty, _MOST_STRAINS, 1)
                spent[rows] += self.plan.cost(own.windows.sizes)[:, 0] * (1 + 2 * sweep.in_logs)
                stuck = np.equal(verdict.proposal[:3], own[:3]).all(axis=(0, 2))
                stuck |= (strains[rows] >= _MOST_STRAINS) | (emptied[rows] > _MOST_WIDENINGS)
                if leniency is not None:
                    stuck |= leniency.will_do(
                        sweep, verdict, Progress(rows, spent[rows], values[rows])
                    )
                values[rows] = sweep.log_evidence
                done = verdict.holds | (stuck & ~sweep.underflowed) | (turn == limits.sweeps)
                for field, value in zip(state, verdict.proposal, strict=True):
                    field[rows] = value
                again.append(rows[~done])
                if done.any():
                    yield Settled(rows, sweep, done, verdict, refused.chosen(rows), was_cut)
                del sweep
            if not len(waiting := np.concatenate(again)):
                return

    def _within_limits(self, wanted: Windows, limits: Limits, blind: Mask) -> tuple[Windows, Mask]:
        """Windows that pass the limits can only tell where to look, and that is done cheaply.

        So is the search of rows that are `blind`, having found nothing possible so far.
        """
        cheap = Limits(limits.work / _THRIFT, limits.held / 4, 0)
        strained = self.excess(wanted, limits) > 1
        if blind.any():
            strained |= blind & (self.excess(wanted, cheap) > 1)
        if not strained.any():
            return wanted, strained
        cut = self.affordable(wanted, cheap)
        pairs = zip(cut, wanted, strict=True)
        return Windows(*(np.where(strained[:, None], *pair) for pair in pairs)), strained

    def _verdict(
        self, sweep: Sweep, placement: Placement, depths: Floats, may_shrink: Mask
    ) -> Verdict:
        verdict = self.judge.verdict(sweep, placement, depths, may_shrink)
        lost, empty = sweep.underflowed, ~(sweep.log_evidence > -np.inf)
        proposal = verdict.proposal._replace(in_logs=placement.in_logs | lost | sweep.in_logs)
        if (lost | empty).any():
            wider = self._wider(placement.windows)
            for field, same, more in zip(proposal, placement[:3], wider, strict=False):
                field[empty], field[lost] = more[empty], same[lost]
        return verdict._replace(holds=verdict.holds & ~lost & ~empty, proposal=proposal)

    def _wider(self, windows: Windows) -> Windows:
        """For windows in which nothing is possible."""
        (low, high, stride), strides = windows, self.judge.strides
        more = 2 * (high - low) + FEW_VALUES
        low, high = self.judge.within(low - more, high + more)
        return strides.aligned(
            low, high, np.minimum(2 * stride, strides.for_sizes(high - low, 256))
        )

    def more_careful(self, placement: Placement, rows: Mask) -> Placement:
        """With shorter strides in these rows."""
        if not rows.any():
            return placement
        low, high, stride = placement.windows
        stride = np.where(rows[:, None], np.maximum(stride * 2 // 3, 1), stride)
        placement = placement._replace(caution=placement.caution * np.where(rows, 2, 1))
        return placement.moved(self.judge.strides.aligned(low, high, stride))

    def sure_windows(
        self, known: Windows, inputs: Inputs, log_evidence: float, limits: Limits
    ) -> Windows | None:
        """For one row. They hold every outcome that is not negligible beside this evidence, or as
        many as the limits allow.
        """
        strides = self.judge.strides
        depth = min(max(self.ceiling - log_evidence, 0), 1e12) + self.judge.depth
        while depth >= self.judge.depth:
            low, high, _, _ = reach(self.network, inputs, depth, is_sure=True)
            low, high = self.judge.within(np.minimum(low, known.low), np.maximum(high, known.high))
            for stride in (np.ones(low.shape), np.ceil(known.stride / 3), known.stride):
                found = strides.aligned(low, high, stride)
                share = 1 if stride is known.stride else 30
                if self.excess(found, limits)[0] * share <= 1:
                    return found
            depth /= 4
        return None

    def rounding(self, sweep: Sweep) -> Floats:
        """By row, an estimate of the relative error in the weight of any outcome."""
        cells = hypot(
            *(2 * each.frame.largest * log(each.frame.largest + 1) for each in sweep.tables)
        )
        steps = 4 * len(self.plan.steps) + 16
        copies = sum(self.network.copies)
        return ROUNDING * ((cells + steps) * copies + 4 * np.abs(sweep.log_evidence))  # type: ignore[no-any-return]
