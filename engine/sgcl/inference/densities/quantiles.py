"""The least x with P(X ≤ x) ≥ level, enclosed from both sides.

With F known to within an error e, the quantile lies between the first x with F + e ≥ level and
the first with F − e ≥ level. Above the median, P(X > x) is compared with 1 − level instead.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.indices import Ints, distinct
from sgcl.arithmetic.scalars import ImpreciseError, Scalar
from sgcl.inference.densities.laws import Law, ball_about
from sgcl.inference.densities.numerics.curves import Sides
from sgcl.inference.densities.numerics.working import Values

_MOST_STEPS = 200
_USEFUL_BITS = 10  # of a rough quantile
_TIE = 1e-9  # a distribution function that is not known to so many digits makes no tie
_GUESSES = (0.3, 0.9, 1.1, 1.9)  # multiples of a tail's mass, at which the search starts


class _Targets(NamedTuple):
    tails: Values  # the mass of the nearer tail
    upper: Values
    optimistic: Values  # the error is taken to favour reaching the level

    def where(self, chosen: Values) -> "_Targets":
        return _Targets(*(field[chosen] for field in self))

    def shares(self, sides: Sides) -> tuple[Values, Values]:
        """The mass of each tail as a multiple of what is sought, and the error of that."""
        mass = np.where(self.upper, sides.above, sides.below)
        error: Values = np.where(self.upper, sides.above_error, sides.below_error)
        shifted = mass + np.where(self.upper == self.optimistic, -error, error)
        return shifted / self.tails, error / self.tails

    def reached(self, shares: Values) -> Values:
        return np.where(self.upper, shares <= 1, shares >= 1)


def quantiles(law: Law, levels: Sequence[Fraction], rough: Sequence[Scalar] = ()) -> list[Scalar]:
    """Each is a ball, or the exact value of an atom. `rough` ones save most of the search."""
    work, count = law.work, len(levels)
    tails = np.array([work.number(min(level, 1 - level)) for level in levels] * 2)
    upper = np.array([2 * level > 1 for level in levels] * 2)
    targets = _Targets(tails, upper, np.arange(2 * count) < count)
    for grid in _grids(law, targets.where(targets.optimistic), rough):
        shares = targets.shares(Sides(*(side[:, None] for side in law.sides(grid))))[0]
        reached = targets.reached(shares)
        if (reached[-1] & ~reached[0]).all():
            break
    places = np.where(reached.any(0), reached.argmax(0), len(grid) - 1)
    lows, highs = grid[np.maximum(places - 1, 0)], grid[places]
    short = targets.shares(law.sides(highs, strictly=True))[0] if len(law.atom_values) else None
    at_highs = shares[places, np.arange(2 * count)] if short is None else short
    jumps = ~targets.reached(at_highs) | (not law.pieces)
    lost = ~reached.any(0) | (~jumps & (places == 0))
    lows[jumps] = highs[jumps]
    ends = np.stack([lows, highs])
    at_ends = np.stack([shares[np.maximum(places - 1, 0), np.arange(2 * count)], at_highs])
    _narrow(law, targets, ends, at_ends, (~(jumps | lost)).nonzero()[0])
    return [
        arb("nan")
        if lost[n] or lost[count + n]
        else _decided(law, targets.where([n]), ends[0, n], ends[1, count + n])
        for n in range(count)
    ]


def _grids(law: Law, targets: _Targets, rough: Sequence[Scalar]) -> Iterator[Values]:
    """Ascending values to start from: the atoms, and guesses at the rest."""
    if not law.pieces:
        yield law.atom_values
        return
    if rough and all(
        isinstance(each, arb) and each.rel_accuracy_bits() > _USEFUL_BITS for each in rough
    ):
        ends = [each.mid() + side * each.rad() for each in rough for side in (-2, 2)]
        yield _ascending(law, ends)
    values, masses = law.picture
    if not len(values):
        raise ImpreciseError
    everything = np.concatenate((values, law.atom_values))
    weights = np.concatenate((masses, law.work.array(law.atoms.masses)))
    order = np.argsort(everything, kind="stable") if len(law.atom_values) else slice(None)
    everything, weights = everything[order], weights[order]
    rising, falling = (np.maximum.accumulate(each.cumsum()) for each in (weights, weights[::-1]))
    sought = np.outer(targets.tails, _GUESSES)
    last = len(everything) - 1
    places = np.where(
        targets.upper[:, None], last - falling.searchsorted(sought), rising.searchsorted(sought)
    )
    span = values[-1] - values[0] + abs(values[0]) + abs(values[-1])
    extremes = [values[0] - span, values[0], values[-1], values[-1] + span]
    chosen = everything[places.clip(0, last).ravel()]
    yield _ascending(law, [*chosen, *extremes])


def _ascending(law: Law, guesses: Sequence[Scalar]) -> Values:
    grid = np.sort(np.concatenate((law.work.array(guesses), law.atom_values)))
    return grid[np.concatenate(([True], grid[1:] > grid[:-1]))]


def _narrow(law: Law, targets: _Targets, ends: Values, shares: Values, active: Ints) -> None:
    """Closes in on each root of log(share), by the Anderson-Björck form of false position."""
    work, tolerance = law.work, 4 * law.work.tolerance

    def logs(values: Values) -> Values:
        return np.where(values > 0, work.apply("log", np.where(values > 0, values, 1)), np.nan)

    tails = np.arange(ends.shape[1]) % (ends.shape[1] // 2)
    heights, moved = logs(shares), np.full(ends.shape[1], -1)
    before = np.full((3, ends.shape[1]), work.array(np.inf)[()])
    for step in range(_MOST_STEPS + 4 * work.degree):
        low, high = ends[:, active]
        margin = tolerance * np.maximum(abs(low), abs(high))
        active = active[high - low > 4 * margin]
        if not len(active):
            return
        (low, high), (left, right) = ends[:, active], heights[:, active]
        margin, width = tolerance * np.maximum(abs(low), abs(high)), high - low
        share = left / (left - right)
        trial = low + np.minimum(np.maximum(share * width, margin), width - margin)
        stalled = ~((share >= 0) & (share <= 1)) | (2 * width > before[step % 3, active])
        trial = work.array(np.where(stalled | _is_vast(low, high), _middle(law, low, high), trial))
        before[step % 3, active] = width
        # The two searches for one level share their trials for as long as they can.
        same = (
            (low[:, None] == low) & (high[:, None] == high) & (tails[active, None] == tails[active])
        )
        leaders, places = distinct((same | np.eye(len(active), dtype=np.bool_)).argmax(0))
        sides, trial = (
            Sides(*(each[places] for each in law.sides(trial[leaders]))),
            trial[leaders][places],
        )
        found, error = targets.where(active).shares(sides)
        side = targets.where(active).reached(found).astype(np.int64)
        height = logs(found)
        factor = 1 - height / heights[side, active]
        damped = heights[1 - side, active] * np.where((factor > 0) & (factor <= 1), factor, 0.5)
        heights[1 - side, active] = np.where(
            moved[active] == side, damped, heights[1 - side, active]
        )
        ends[side, active], heights[side, active], shares[side, active] = trial, height, found
        moved[active] = side
        active = active[abs(shares[0, active] - shares[1, active]) > error]


def _is_vast(low: Values, high: Values) -> Values:
    return ((low > 0) & (high > 16 * low)) | ((high < 0) & (low < 16 * high))


def _middle(law: Law, low: Values, high: Values) -> Values:
    """The geometric mean where the ends are orders of magnitude apart."""
    root = law.work.apply("sqrt", abs(low)) * law.work.apply("sqrt", abs(high))
    return np.where(_is_vast(low, high), np.where(low > 0, root, -root), (low + high) / 2)


def _decided(law: Law, target: _Targets, low: Values, high: Values) -> Scalar:
    """The quantile, given that it is from `low` to `high`."""
    work, atoms = law.work, law.atom_values
    place = atoms.searchsorted(low)
    if not low < high and place < len(atoms) and not atoms[place] > low:
        return law.atoms.values[place]
    size = max(abs(low), abs(high))
    if high - low > 1e4 * work.tolerance * size and (tie := _tie(law, target, low, high)):
        return tie[0]
    return ball_about((low + high) / 2, abs(high - low) / 2 + 4 * work.rounding * size)


def _tie(law: Law, target: _Targets, low: Values, high: Values) -> tuple[Scalar] | None:
    """The value up to which whole terms of the mixture add up to the level, if there is one."""
    if not any(p.bounds[1] is not None for p in law.pieces) and not len(law.atom_values):
        return None
    ranges = [*law.ranges()]
    ends = [(law.number(start, -1), law.number(stop, 1)) for start, stop in ranges]
    inside = ((low <= law.atom_values) & (law.atom_values < high)).nonzero()[0]
    candidates = [(law.atom_values[n], law.atoms.values[n]) for n in inside.tolist()]
    candidates += [(stop, arb(stop)) for _, stop in ends if low <= stop < high]
    if not candidates:
        return None
    place, exact = min(candidates, key=lambda pair: pair[0])
    others = [other for other, _ in candidates if other > place]
    if others or any(start < place < stop for start, stop in ends):
        return None
    share, error = target.shares(law.sides(np.array([place])))
    return (exact,) if error[0] < _TIE and abs(share[0] - 1) <= 3 * error[0] else None
