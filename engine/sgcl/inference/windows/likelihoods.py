"""The log evidence of a network and its slopes, at many values of its parameters."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget
from sgcl.inference.windows import refusals
from sgcl.inference.windows.networks.frames import Floats, Inputs
from sgcl.inference.windows.networks.network import COPIES, Network
from sgcl.inference.windows.placing.moves import Placement, Verdict
from sgcl.inference.windows.placing.search import Progress, Search, Settled
from sgcl.inference.windows.solving import limits_of, thoroughly
from sgcl.inference.windows.sweeps.sweep import Sweep
from sgcl.results import InferenceError

_DEPTH = 24.0  # a value matters if its probability is above e^−24, which is 4e-11
_MOST_SWEEPS = 30
_USUAL_SIZE = 100
_STRIDE_ERROR = 1e-8  # in the log, of the longer strides that check a sum
_MOST_CAUTIONS = 5
_REMEMBERED = 256  # points, with their windows
_MOST_CHECKED = 8
_CLOSE, _LEVEL = 0.03, 5.0  # in every coordinate, and in the value: the curvatures are then alike
_NEAR = 0.5  # in every coordinate; the windows of a point so near are a good start
# A point is far from the data if each factor lies so far below its ceiling, on average.
_FAR = 60.0
_FAR_SECONDS = 0.02  # after so long, such a point gets the lower bound that has been found
_BEHIND = 20.0  # a point that is so far below its floor needs no more than a few digits
_ROUGH = 1e-5  # its error, as a share of how far that is
_BLURRED = 1e-2  # the same, where its strides may be too long
_DEPTH_PER_LOG, _LEAST_DEPTH = 6.0, 9.0  # its windows are narrower by the log of that
_HEADWAY = 0.2  # and its windows move only while a sweep makes up this share of that
_SWEEPS_PER_VALUE = 0.8  # a sweep goes both ways, and a value is counted as a third of a gradient


class Found(NamedTuple):
    values: Floats  # by row; NaN where a number is out of range
    errors: Floats
    slopes: dict[str, Floats]  # by input, and then by row and copy


class _Checked(NamedTuple):
    point: Floats
    value: float
    longer: Floats  # the strides of the check
    error: float


class _Floors(NamedTuple):
    """The further a row lies below its floor, or from the data, the less it needs."""

    floors: Floats
    search: Search
    far: float  # below the ceiling
    far_work: float

    def _behind(self, sweep: Sweep, rows: Ints) -> Floats:
        values = sweep.log_evidence
        return np.where(np.isfinite(values), self.floors[rows] - values, 0)

    def depths(self, sweep: Sweep, rows: Ints) -> Floats:
        behind = self._behind(sweep, rows)
        shallow = np.maximum(_DEPTH - _DEPTH_PER_LOG * np.log(behind / _BEHIND), _LEAST_DEPTH)
        return np.where(behind > _BEHIND, shallow, _DEPTH)

    def will_do(self, sweep: Sweep, verdict: Verdict, so_far: Progress) -> Mask:
        values, behind = sweep.log_evidence, self._behind(sweep, so_far.rows)
        coming = self.search.plan.cost(verdict.proposal.windows.sizes)[:, 0]
        is_far = self.search.ceiling - values > self.far
        allowed = _ROUGH * behind * np.clip(behind / _BEHIND, 1, 100)
        is_close = ~verdict.pressed & verdict.is_sharp & (verdict.left_out.sum(axis=1) < allowed)
        is_slow = (values - so_far.values < _HEADWAY * behind) & (behind > self.far)
        is_rough = (behind > _BEHIND) & (is_close | is_slow | (coming > self.far_work))
        found: Mask = is_rough | is_far & (so_far.work + coming > self.far_work)
        return found


class WindowLikelihood:
    """Each point starts from the windows of the nearest earlier one. That saves sweeps, and can
    change a value only within its stated error.
    """

    def __init__(self, network: Network, typical: Inputs, budget: Budget) -> None:
        self._budget = budget
        with np.errstate(all="ignore"):
            self._search = search = Search(network, typical, _DEPTH, budget.check_time)
        sizes = search.first.windows.sizes
        self._sizes = sizes.clip(1, _USUAL_SIZE)
        usual = float(search.plan.cost(sizes.clip(1, _USUAL_SIZE / 2))[0, 0])
        if len(search.plan.dearest(self._sizes[0])) > 3:  # too wide a guess would count many times
            self._sizes = sizes.clip(1, _USUAL_SIZE * 0.4)
        self._far_work = max(_FAR_SECONDS / timings.WINDOW_CELL, 3 * usual)
        self._far = _FAR * len(network.factors) * sum(network.copies)
        # What windows leave out of a mixture need not show at their edges.
        switches = (search.judge.fixed[list(each.parents)].any() for each in network.axes)
        self._remembers = not any(each.jagged for each in network.axes) and not any(switches)
        # Where cells cost more than steps, a narrow sweep and then a fitting one beat a wide one.
        is_heavy = self._remembers and usual > 3 * search.overhead
        self._first_depth = _LEAST_DEPTH if is_heavy else None
        self._known: tuple[Floats, Placement] | None = None
        self._checked: deque[_Checked] = deque(maxlen=_MOST_CHECKED)
        self._is_thorough = False

    def seconds(self, points: float, more_copies: float = 1.0) -> float:
        """`more_copies` asks what it would be with so many times the copies."""
        sizes = self._sizes.copy()
        sizes[0, COPIES] = len(self._search.network.copies) * more_copies
        each = float(self._search.plan.cost(sizes)[0, 0]) * timings.WINDOW_CELL
        overhead = self._search.overhead * timings.WINDOW_CELL * min(points, 1 + points / 16)
        return _SWEEPS_PER_VALUE * (points * each + overhead)

    def evaluate(
        self, points: Floats, inputs: Inputs, gradient: bool, floors: Floats | None = None
    ) -> Found:
        """The points only tell which rows are near each other. A value that lies far below its
        floor may keep an error that is small only beside that.
        """
        rows, limits = inputs.rows, limits_of(self._budget.options, _MOST_SWEEPS)
        slopes = {name: np.zeros((rows, each.shape[1])) for name, each in inputs.given.items()}
        found = Found(np.full(rows, -np.inf), np.zeros(rows), slopes)
        floors = np.full(rows, -np.inf) if floors is None else floors
        with np.errstate(all="ignore"):
            start, waiting = self._start(points, inputs), np.arange(rows)
            held = np.zeros(rows, np.bool_)
            for _ in range(_MOST_CAUTIONS):
                again, own = [waiting[:0]], (start.chosen(waiting), inputs.chosen(waiting))
                leniency = _Floors(floors[waiting], self._search, self._far, self._far_work)
                for last in self._search.settle(*own, limits, leniency):
                    places, done = waiting[last.rows], last.done
                    doubted = self._record(last, places, found, gradient, floors, points)
                    held[places[done]] = (~last.verdict.pressed & ~doubted)[done]
                    proposal = self._search.more_careful(last.verdict.proposal, doubted)
                    for field, value in zip(start, proposal, strict=True):
                        field[places[done]] = value[done]
                    again.append(places[doubted])
                    del last  # with its tables, before the next sweep makes its own
                if not len(waiting := np.concatenate(again)):
                    break
        if self._remembers and (held := held & np.isfinite(found.values)).any():
            self._remember(points[held], start.chosen(held))
        return found

    def _start(self, points: Floats, inputs: Inputs) -> Placement:
        if self._is_thorough:
            each = [
                self._thorough(inputs.chosen([row])).verdict.proposal for row in range(len(points))
            ]
            return Placement.stacked(each)
        if self._known is None:
            return self._search.start(inputs, self._first_depth)
        earlier, placements = self._known
        gaps = np.abs(points[:, None] - earlier).max(axis=2, initial=0)
        start = placements.chosen(gaps.argmin(axis=1))
        if len(lone := np.flatnonzero(~(gaps.min(axis=1) < _NEAR))):
            for field, value in zip(
                start, self._search.start(inputs.chosen(lone), self._first_depth), strict=True
            ):
                field[lone] = value
        return start

    def _remember(self, points: Floats, placement: Placement) -> None:
        placement = placement._replace(in_logs=np.zeros(len(points), np.bool_))
        if self._known is not None:
            points = np.concatenate([points, self._known[0]])
            placement = Placement.stacked([placement, self._known[1]])
        self._known = points[:_REMEMBERED], placement.chosen(slice(_REMEMBERED))

    def _record(
        self,
        last: Settled,
        places: Ints,
        found: Found,
        gradient: bool,
        floors: Floats,
        points: Floats,
    ) -> Mask:
        """Gives the rows whose strides have turned out too long."""
        search, sweep, verdict, done = self._search, last.sweep, last.verdict, last.done
        values, copies = sweep.log_evidence, sum(search.network.copies)
        invalid, floors = refusals.invalid_shares(sweep).sum(axis=1), floors[places]
        is_behind, is_strided = floors - values > _BEHIND, (sweep.windows.stride > 1).any(axis=1)
        rounding = search.rounding(sweep)
        unchecked = np.where(verdict.holds, _ROUGH, _BLURRED) * (floors - values)
        gaps = np.where(is_behind & is_strided, unchecked, 0)
        if len(rows := np.flatnonzero(done & verdict.holds & is_strided & ~is_behind)):
            gaps[rows] = self._stride_errors(sweep, rows, points[places[rows]])
        left_out = verdict.left_out.sum(axis=1) * copies
        errors = rounding + gaps + invalid + left_out
        if gradient:
            slopes, cancelled = sweep.pull()
            errors += cancelled
            for name, slope in slopes.items():
                found.slopes[name][places[done]] = np.broadcast_to(
                    slope, (sweep.rows, slope.shape[1])
                )[done]
        # Windows that were given up hold a part of the evidence, which is at most the ceiling.
        is_known = verdict.holds | ~verdict.pressed & verdict.is_sharp & is_behind
        errors = np.where(is_known, errors, np.abs(search.ceiling - values) + 1)
        found.values[places[done]] = np.where(invalid > refusals.NEGLIGIBLE, np.nan, values)[done]
        found.errors[places[done]] = np.where(np.isfinite(values), errors, 0)[done]
        # The check ends at other values, so it also differs by what the edges leave out.
        return (gaps > _STRIDE_ERROR + 4 * (rounding + left_out)) & ~is_behind  # type: ignore[no-any-return]

    def _stride_errors(self, sweep: Sweep, rows: Ints, points: Floats) -> Floats:
        """By a sweep with longer strides, unless such strides have passed at a point close by."""
        search, values, strides = self._search, sweep.log_evidence[rows], sweep.windows.stride[rows]
        found = np.full(len(rows), np.inf)
        for checked in self._checked:
            is_close = np.abs(points - checked.point).max(axis=1, initial=0) < _CLOSE
            is_close &= np.abs(values - checked.value) < _LEVEL
            found[is_close & (strides <= checked.longer).all(axis=1)] = checked.error
        if len(new := np.flatnonzero(found == np.inf)):
            longer = search.judge.strides.longer(sweep.windows.chosen(rows[new]))
            check = search.sweep(longer, sweep.inputs.chosen(rows[new]), sweep.in_logs)
            found[new] = np.abs(check.log_evidence - values[new])
            each = map(_Checked, points[new], values[new], longer.stride, 2 * found[new])
            self._checked.extend(one for one in each if one.error < _STRIDE_ERROR)
        return found

    def _thorough(self, inputs: Inputs) -> Settled:
        limits = limits_of(self._budget.options, 2 * _MOST_SWEEPS)
        return thoroughly(self._search, self._search.start(inputs), inputs, limits)

    def examine(self, point: Floats, inputs: Inputs) -> bool:
        """Whether a search for further peaks leaves the value at one point as it is.

        If not, every later value gets that search. Raises the error of a point that has no value.
        """
        value = self.evaluate(point, inputs, False).values
        with np.errstate(all="ignore"):
            last = self._thorough(inputs)
        if error := refusals.out_of_range(last.sweep) or self._refusal(last):
            raise error
        self._is_thorough |= (is_missed := last.sweep.log_evidence[0] - value[0] > 1e-6)
        return not is_missed

    def _refusal(self, last: Settled) -> InferenceError | None:
        is_impossible = last.sweep.log_evidence[0] == -np.inf and not last.was_cut[0]
        return (
            None
            if last.verdict.holds[0] or is_impossible
            else refusals.too_wide(self._search, last)
        )
