"""Climbs from many starts at once, with one sweep of the likelihood for each step of all of them.

The method is BFGS with Powell's damping (Nocedal and Wright, 2006, sections 6.1 and 18.3) and a
limit on the stride. A climber that seems to have arrived, or makes little headway, measures the
curvature and goes on from that. One that is plainly on another's hill stops.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood

_STEP = 1e-5  # of the one-sided differences of gradients
_USUAL_STEPS, _MOST_STEPS = 25, 600
_FIRST_STRIDE, _SHORTEST_STRIDE, _LONGEST_STRIDE = 1.0, 1e-9, 1e8
_SETTLED = 1e-7  # a climb ends where a Newton step would gain less than half of this
_SETTLED_BEHIND = 1e-5  # or than this share of what it lacks beside the best
_HEADWAY = 0.003  # of what it lacks: a climber that gains less between two measurements gives up
_TRAIL = 40  # steps of each climber that the others may come upon
_NEAR_TRAIL, _AHEAD = 0.3, 0.95  # how far off a trail may lie, and the cosine of the way to it
_MOST_TRACKED = 32
_TOGETHER = 1e-3  # the squared distance, in standard deviations, at which two climbers are one
_FORESEEN = 0.2  # how closely a peak's parabola must foretell a climber's height and slope
_MOST_NOISE = 1e-2  # a larger error is that of a bound, which can be climbed all the same
_NO_CURVATURE = 1e-9  # of the largest: what rounding leaves in differences of gradients


class Surface(Protocol):
    def evaluate(
        self, points: Floats, gradient: bool = False, *, best: float = -np.inf
    ) -> Evaluation: ...


class Peak(NamedTuple):
    point: Floats
    value: float
    curvature: Floats  # minus the Hessian, roughly
    error: float = 0.0  # in the value


def _dots(left: Floats, right: Floats) -> Floats:
    found: Floats = np.einsum("ij,ij->i", left, right)
    return found


class _Climbers:
    """Places, slopes and steps are along the axes. Each array is by climber."""

    def __init__(
        self, surface: Surface, starts: Floats, axes: Floats, settled: float, best: float
    ) -> None:
        self._surface, self._axes, self._settled = surface, axes, settled
        count, size = len(starts), axes.shape[1]
        self.points = np.array(starts, np.float64)
        self.back = np.linalg.inv(axes)
        self.places = (starts - starts[0]) @ self.back.T
        self.values, self.errors, self.slopes = self._at(self.points, best)
        self.climbing = self.values > -np.inf
        self.arrived = np.zeros(count, np.bool_)
        self.strides = np.full(count, _FIRST_STRIDE)
        steepness = np.maximum(np.sqrt(_dots(self.slopes, self.slopes)), 1e-3)
        self.inverses = np.eye(size) / steepness[:, None, None]  # of the curvatures
        self.curvatures = np.zeros((count, size, size))
        self.is_new = np.ones(count, np.bool_)  # its inverse has no scale yet
        self.ages = np.zeros(count, np.int64)  # steps since the curvature was measured
        self._marks = np.full(count, -np.inf)  # the value at that time
        self.latest = np.zeros((count, size))  # step
        self._trails: deque[tuple[Ints, Floats, Floats]] = deque(maxlen=_TRAIL)
        self._patience = 20 + 2 * size

    def _at(self, points: Floats, best: float) -> tuple[Floats, Floats, Floats]:
        values, errors, gradients = self._surface.evaluate(points, gradient=True, best=best)
        slopes = gradients @ self._axes
        usable = np.isfinite(values) & (np.abs(slopes) < 1e150).all(axis=1)
        slopes[~usable] = 0
        return np.where(usable, values, -np.inf), np.fmin(errors, _MOST_NOISE), slopes

    def _enough(self, who: Ints) -> Floats:
        behind = self.values.max() - self.values[who]
        found: Floats = self._settled + _SETTLED_BEHIND * behind + self.errors[who]
        return found

    def measure(self, who: Ints) -> None:
        """A curvature of the wrong sign counts by its size, and none allows more than a stride."""
        size = len(self._axes)
        # The point itself is taken again, so that all are equally rough.
        beside = self.points[who, None] + _STEP * np.vstack((np.zeros(size), self._axes.T))
        values, _, found = self._at(beside.reshape(-1, size), self.values.max())
        found, slopes = found.reshape(-1, size + 1, size), self.slopes[who]
        changes = (found[:, :1] - found[:, 1:]) / _STEP
        changes[values.reshape(-1, size + 1)[:, 1:] == -np.inf] = 0
        self.curvatures[who] = curvatures = (changes + changes.transpose(0, 2, 1)) / 2
        spreads, directions = np.linalg.eigh(curvatures)
        along = np.einsum("kij,ki->kj", directions, slopes)
        least = _NO_CURVATURE * np.abs(spreads).max(axis=1, keepdims=True) + 1e-9
        strides = np.maximum(self.strides[who], _FIRST_STRIDE)
        spreads = np.maximum(np.maximum(np.abs(spreads), least), np.abs(along) / strides[:, None])
        self.inverses[who] = (directions / spreads[:, None]) @ directions.transpose(0, 2, 1)
        gained, behind = self.values[who] - self._marks[who], self.values.max() - self.values[who]
        done = (along**2 / spreads).sum(axis=1) < 4 * self._enough(who)
        done |= gained < self._settled + _HEADWAY * behind
        self.arrived[who], self.climbing[who] = done, ~done
        self._marks[who], self.ages[who], self.is_new[who] = self.values[who], 0, False
        self.strides[who] = strides

    def step(self) -> None:
        who = self.climbing.nonzero()[0]
        steps = np.einsum("kij,kj->ki", self.inverses[who], self.slopes[who])
        due = ~(_dots(steps, self.slopes[who]) > self._enough(who))
        due |= (self.ages[who] >= self._patience) | (self.strides[who] < _SHORTEST_STRIDE)
        if due.any():
            self.measure(who[due])
            who, steps = who[~due], steps[~due]
            if not len(who):
                return
        slopes, strides = self.slopes[who], self.strides[who]
        lengths = np.sqrt(_dots(steps, steps))
        shares = np.minimum(strides / lengths, 1)
        steps *= shares[:, None]
        points = self.points[who] + steps @ self._axes.T
        values, errors, new = self._at(points, self.values.max())
        hoped, gained = _dots(steps, slopes), values - self.values[who]
        good = gained >= 1e-4 * hoped - self.errors[who]
        shorter = np.clip(hoped / (2 * (hoped - gained)), 0.1, 0.5) * shares * lengths
        longer = np.where((shares < 1) & (gained > 0.3 * hoped), 2.5, 1) * strides
        self.strides[who] = np.where(good, np.minimum(longer, _LONGEST_STRIDE), shorter)
        self.ages[who] += 1
        who, steps, slopes = who[good], steps[good], slopes[good]
        self._learn(who, steps, slopes - new[good], shares[good, None] * slopes)
        self.points[who], self.slopes[who] = points[good], new[good]
        self.values[who], self.errors[who] = values[good], errors[good]
        self.places[who] += steps
        self.latest[who] = steps
        self._trails.append((who, self.places[who], self.values[who]))

    def _learn(self, who: Ints, steps: Floats, changes: Floats, foreseen: Floats) -> None:
        seen, expected = _dots(steps, changes), _dots(steps, foreseen)
        kept = np.where(seen < 0.2 * expected, 0.8 * expected / (expected - seen), 1)[:, None]
        changes = kept * changes + (1 - kept) * foreseen
        seen, inverses = _dots(steps, changes), self.inverses[who]
        images = np.einsum("kij,kj->ki", inverses, changes)
        size = _dots(images, changes)
        # BFGS soon mends an inverse that is too large, and is slow with one that is too small.
        scales = np.where(self.is_new[who], seen / size, np.clip(seen / size, 1, 2))
        halves = ((1 + scales * size / seen) / 2)[:, None] * steps - scales[:, None] * images
        change = halves[:, :, None] * (steps / seen[:, None])[:, None]
        self.inverses[who] = scales[:, None, None] * inverses + change + change.transpose(0, 2, 1)
        self.is_new[who] = False

    def follow(self, place: Floats, value: float, number: int) -> None:
        """Stops those that are bound for the top of a climber's parabola."""
        ways, falls = place - self.places, value - self.values
        misses, rises = self.slopes @ self.inverses[number] - ways, _dots(self.slopes, ways)
        bound = _dots(misses, misses) < _FORESEEN**2 * _dots(ways, ways)
        bound &= np.abs(rises / 2 - falls) < _FORESEEN * falls
        if self.arrived[number]:  # also those that differ only in what hardly matters
            squares = np.abs(_dots(ways @ self.curvatures[number], ways))
            bound |= (squares + np.abs(rises) + falls < _TOGETHER + 8 * self.errors[number]) & (
                falls > 0
            )
        self.climbing &= ~bound

    def _join_trails(self) -> None:
        """In a narrow valley, one whose next steps lead where a higher one has been stops."""
        who = (self.climbing & (self.ages > 2)).nonzero()[0]
        if len(self._trails) < 8 or not 0 < len(who) <= _MOST_TRACKED:
            return
        owners, places, values = map(np.concatenate, zip(*self._trails, strict=True))
        rises = values - self.values[who, None]
        numbers, marks = ((rises > 0) & (rises < 1) & (owners != who[:, None])).nonzero()
        who = who[numbers]
        ways, steps = places[marks] - self.places[who], self.latest[who]
        distances, lengths = np.sqrt(_dots(ways, ways)), np.sqrt(_dots(steps, steps))
        ahead = _dots(ways, steps) > _AHEAD * distances * lengths
        self.climbing[who[ahead & (distances < np.minimum(_NEAR_TRAIL, 8 * lengths))]] = False

    def merge(self) -> None:
        self._join_trails()
        leader = int(np.where(self.climbing, self.values, -np.inf).argmax())
        is_climbing, inverse = self.climbing[leader], self.inverses[leader]
        step = inverse @ self.slopes[leader]
        if (gain := step @ self.slopes[leader] / 2) < 0.1 and not self.is_new[leader]:
            self.follow(self.places[leader] + step, self.values[leader] + gain, leader)
            self.climbing[leader] = is_climbing
        for each in self.arrived.nonzero()[0]:
            self.follow(
                self.places[each], self.values[each] + self._settled + self.errors[each], int(each)
            )

    def found(self) -> list[Peak]:
        chosen: list[int] = []
        for each in sorted(self.arrived.nonzero()[0].tolist(), key=lambda each: -self.values[each]):
            ways = self.places[chosen] - self.places[each]
            apart = (
                np.abs(_dots(ways @ self.curvatures[each], ways))
                > _TOGETHER + 30 * self.errors[each]
            )
            if (apart | (_dots(ways, ways) > 0.1)).all():
                chosen.append(each)
        curvatures = self.back.T @ self.curvatures[chosen] @ self.back
        values, errors = self.values[chosen].tolist(), self.errors[chosen].tolist()
        return list(map(Peak, self.points[chosen], values, curvatures, errors))


def peaks(
    surface: Surface,
    starts: Floats,
    axes: Floats,
    known: Sequence[Peak] = (),
    settled: float = _SETTLED,
    is_near: bool = False,
    best: float = -np.inf,
) -> list[Peak]:
    """The different ones that these starts lead to, with the `known` ones, highest first.

    Starts that are `near` their peaks measure the curvature at once. `best` is the highest value
    that has been seen, far below which rough values will do.
    """
    if not len(starts):
        return list(known)
    with np.errstate(all="ignore"):
        climbers = _Climbers(
            surface, np.vstack([*(p.point for p in known), starts]), axes, settled, best
        )
        for number, peak in enumerate(known):
            climbers.arrived[number], climbers.climbing[number] = True, False
            climbers.curvatures[number] = curvature = axes.T @ peak.curvature @ axes
            climbers.inverses[number] = np.linalg.pinv(curvature, hermitian=True)
        if is_near and climbers.climbing.any():
            climbers.measure(climbers.climbing.nonzero()[0])
        for _ in range(_MOST_STEPS + 10 * len(axes)):
            if not climbers.climbing.any():
                break
            climbers.step()
            if len(climbers.points) > 1:
                climbers.merge()
        climbers.arrived |= climbers.climbing
        return climbers.found()


def climb(surface: Surface, start: Floats, axes: Floats, settled: float = _SETTLED) -> Peak:
    """From near a peak. The value is minus infinity if the start is out of range."""
    found = peaks(surface, start[None], axes, settled=settled, is_near=True)
    return found[0] if found else Peak(start, -np.inf, np.zeros(axes.shape))


def climb_seconds(likelihood: Likelihood, starts: int = 1) -> float:
    """What climbing from so many starts usually takes, by the model of the machine."""
    steps = _USUAL_STEPS + likelihood.size
    return steps * (3 * likelihood.seconds(starts) + 3e-4) + 3 * likelihood.seconds(likelihood.size)


def promising(places: Floats, values: Floats, most: int, fewest: int = 3) -> Ints:
    """Of scattered places, the numbers of those that beat their neighbours, best first.

    Each such place is likely to lie under a peak of its own. The next best fill up to the `fewest`.
    """
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    squares = (places**2).sum(axis=1)
    distances = squares[order, None] + squares - 2 * places[order] @ places.T
    neighbours = distances.argsort(axis=1)[:, 1 : 2 * places.shape[1] + 1]
    highest = ~(values[neighbours] > values[order, None]).any(axis=1)
    chosen: Ints = np.concatenate(
        (order[highest], order[~highest][: max(fewest - highest.sum(), 0)])
    )
    return chosen[:most]
