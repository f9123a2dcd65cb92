"""The evidence and the posteriors of a network that has no parameters."""

from collections.abc import Collection, Sequence
from math import inf, log
from typing import NamedTuple

import numpy as np

from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.reading.questions import NoEvidenceError
from sgcl.inference.windows import refusals
from sgcl.inference.windows.networks.frames import Inputs
from sgcl.inference.windows.networks.network import Network, Probe
from sgcl.inference.windows.placing.moves import Placement
from sgcl.inference.windows.placing.search import Limits, Search, Settled
from sgcl.inference.windows.sweeps.sweep import Sweep, Windows
from sgcl.inference.windows.tallies import Checked, Tally
from sgcl.results import Options

DEPTH = 55.0  # a value matters if its probability is above e^−55, which is 1e-24
_AGREEMENT = 1e-9
_MOST_CHECKS = 7
_MOST_SWEEPS = 60
_FIRST_WIDENING = 0.1  # of a window's width, on each side
_SWEEPS_EXPECTED = 4
_LONGEST_SWEEP_SECONDS = 6
_BYTES_PER_CELL = 20  # with the temporaries
_SEARCH_SECONDS = 0.5  # for a sweep that looks for further peaks


class Solution(NamedTuple):
    log_evidence: float
    error: float
    tallies: dict[Probe, Checked]
    listed: dict[Probe, Checked]  # with every value, where that was asked for and could be had
    cases: list[int]  # of each factor


class _Reading(NamedTuple):
    log_evidence: float
    rounding: float
    tallies: list[Tally]


def limits_of(options: Options, sweeps: int) -> Limits:
    seconds = min(_LONGEST_SWEEP_SECONDS, options.time_limit)
    return Limits(seconds / timings.WINDOW_CELL, options.memory_limit / _BYTES_PER_CELL, sweeps)


def thoroughly(search: Search, start: Placement, inputs: Inputs, limits: Limits) -> Settled:
    """Settles one row. Unless there can only be one peak, it also looks for others."""

    def settled(placement: Placement) -> Settled:
        return next(search.settle(placement, inputs, limits))

    found = settled(start)
    evidence, placement = float(found.sweep.log_evidence[0]), found.verdict.proposal
    has_one_peak = search.network.is_plain and not start.gaps.any()
    if has_one_peak or not found.verdict.holds[0] or search.judge.covers(found.sweep.windows):
        return found
    work = max(
        _SEARCH_SECONDS / timings.WINDOW_CELL, search.plan.cost(placement.windows.sizes)[0, 0]
    )
    wide = search.sure_windows(placement.windows, inputs, evidence, limits._replace(work=work))
    if wide is None:
        return found
    del found
    other = settled(placement.moved(wide)._replace(is_tried=start.is_tried))
    if other.sweep.log_evidence[0] < evidence - _AGREEMENT * (1 + abs(evidence)):
        return settled(placement)  # a long stride has missed the peak that was known
    return other


class Solver:
    def __init__(self, network: Network, options: Options, budget: Budget) -> None:
        self._network, self._inputs, self._budget = network, Inputs({}, 1), budget
        self._limits = limits_of(options, _MOST_SWEEPS)
        rarest = min((min(level, 1 - level) for level in options.levels), default=1)
        depth = log(rarest.denominator) - log(rarest.numerator) + 30 if rarest else 0
        with np.errstate(all="ignore"):
            self._search = search = Search(
                network, self._inputs, min(max(DEPTH, depth), 600), budget.check_time
            )
            work, held = search.plan.cost(search.expected_sizes)[0].tolist()
        self.seconds = _SWEEPS_EXPECTED * (work + search.overhead) * timings.WINDOW_CELL
        self.memory = int(min(held * _BYTES_PER_CELL, 1e30))
        self.dearest = [network.axes[n] for n in search.plan.dearest(search.expected_sizes[0])]

    def solve(self, probes: Sequence[Probe], listed: Collection[Probe]) -> Solution:
        """Raises `NoEvidenceError` if nothing is possible in the widest windows."""
        with np.errstate(all="ignore"):
            return self._solve(probes, listed)

    def _solve(self, probes: Sequence[Probe], listed: Collection[Probe]) -> Solution:
        search = self._search
        last = thoroughly(search, search.first, self._inputs, self._limits)
        if error := refusals.out_of_range(last.sweep):
            raise error
        if last.sweep.log_evidence[0] == -inf and not last.was_cut[0]:
            raise NoEvidenceError
        if not last.verdict.holds[0]:
            raise refusals.too_wide(search, last)
        windows, self._in_logs = last.verdict.proposal.windows, last.sweep.in_logs
        if search.judge.covers(last.sweep.windows):
            windows = last.sweep.windows
        del last
        windows, first, second = self._agreed(windows, probes)
        if error := self._invalid:
            raise error
        tallies = self._checked(windows, probes, first, second)
        sizes = windows.sizes[0]
        return Solution(
            first.log_evidence,
            first.rounding + 2 * abs(first.log_evidence - second.log_evidence),
            tallies,
            self._listed(windows, {probe: tallies[probe] for probe in listed}),
            [int(sizes[list(each.axes)].prod()) for each in self._network.factors],
        )

    def _read(self, windows: Windows, probes: Sequence[Probe]) -> _Reading:
        sweep: Sweep = self._search.both_ways(windows, self._inputs, self._in_logs)
        self._in_logs, self._invalid = sweep.in_logs, refusals.out_of_range(sweep)
        evidence, rounding = sweep.log_evidence[0], self._search.rounding(sweep)[0]
        return _Reading(float(evidence), float(rounding), [Tally.of(p, sweep) for p in probes])

    def _widened(self, windows: Windows, share: float, stride: np.ndarray) -> Windows | None:
        judge, (low, high, _) = self._search.judge, windows
        more = share * (high - low) + 2 * stride
        found = judge.strides.aligned(*judge.within(low - more, high + more), stride)
        return found if self._search.excess(found, self._limits)[0] <= 1 else None

    def _agreed(
        self, windows: Windows, probes: Sequence[Probe]
    ) -> tuple[Windows, _Reading, _Reading]:
        """Windows, their reading, and that of others to check it.

        The first check has wider windows and longer strides. While two readings differ, as they do
        for a moment that the tail decides, the windows are doubled and the strides halved.
        """
        judge = self._search.judge
        found = self._read(windows, probes)
        longer = judge.strides.longer(windows)
        check = self._widened(windows, _FIRST_WIDENING, longer.stride) or longer
        other = found if judge.covers(windows) else self._read(check, probes)
        for _ in range(_MOST_CHECKS):
            if judge.covers(windows) or _agree(probes, found, other):
                break
            shorter = np.ceil(windows.stride / 2)
            wider = self._widened(windows, 0.5, shorter) or self._widened(windows, 0.1, shorter)
            if wider is None or self._search.seconds(wider) > self._search.seconds_spent + 0.5:
                break
            windows, found, other = wider, self._read(wider, probes), found
        return windows, found, found if judge.covers(windows) else other

    def _checked(
        self, windows: Windows, probes: Sequence[Probe], first: _Reading, second: _Reading
    ) -> dict[Probe, Checked]:
        judge = self._search.judge
        left_out = 0.0 if judge.covers(windows) else np.exp(-judge.depth) * windows.sizes.sum()
        return {
            probe: Checked(tally, other, first.rounding, float(left_out))
            for probe, tally, other in zip(probes, first.tallies, second.tallies, strict=True)
        }

    def _listed(self, windows: Windows, known: dict[Probe, Checked]) -> dict[Probe, Checked]:
        """Masses need every value of the axes that they read."""
        strides, wanted = self._search.judge.strides, np.zeros(windows.low.shape)
        for probe in known:
            wanted[0, list(probe.factor.axes)] = 1
        stride = np.where(strides.most(wanted) > 0, 1.0, windows.stride)
        if (stride == windows.stride).all():
            return known
        fine, probes = strides.aligned(windows.low, windows.high, stride), list(known)
        check = self._widened(fine, _FIRST_WIDENING, strides.longer(fine).stride)
        if check is None:
            return {}
        return self._checked(fine, probes, self._read(fine, probes), self._read(check, probes))


def _agree(probes: Sequence[Probe], first: _Reading, second: _Reading) -> bool:
    allowed = _AGREEMENT + 20 * first.rounding
    if not abs(first.log_evidence - second.log_evidence) <= allowed:
        return False
    for probe, tally, other in zip(probes, first.tallies, second.tallies, strict=True):
        is_steady = not (tally.moments[1] or probe.is_fixed)
        if is_steady or not Checked(tally, other, 0, 0).disagreement() <= allowed:
            return False  # what does not vary within these windows may do so further out
    return True
