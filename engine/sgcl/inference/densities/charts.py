"""Points at which to draw a density, close enough that straight lines between them will do."""

import numpy as np

from sgcl.inference.densities.laws import Law
from sgcl.inference.densities.numerics.working import Values, floats
from sgcl.results import Density

_EVEN_POINTS, _MASS_POINTS = 81, 40
_TAIL = 2e-4  # the share of the mass that is left out at each end
_ROUNDS, _MOST_POINTS = 7, 600
_BEND = 2e-3  # of the greatest height: how far a line may be from the curve
_TOLERANCE = 1e-6


def chart(law: Law) -> Density:
    """Empty where the quantity has only point masses, or lies outside the range of floats."""
    if not law.pieces:
        return Density((), ())

    def heights(points: Values) -> Values:
        found = law.density(law.work.array(points), _TOLERANCE)[0]
        return np.nan_to_num(floats(found), posinf=0).clip(0)

    x = _first_points(law)
    if len(x) < 2:
        return Density((), ())
    y, span = heights(x), x[-1] - x[0]
    # Towards a pole, the curve is drawn only so far that the rest stays visible.
    near = heights(np.array([x[0], x[-1]]) + span * np.array([1e-3, -1e-3]))
    nearer = heights(np.array([x[0], x[-1]]) + span * np.array([1e-6, -1e-6]))
    poles = (y[[0, -1]] > 1.2 * nearer) & (nearer > 1.2 * near)
    if poles.any():
        first, last = x[0] + 1e-3 * span * poles[0], x[-1] - 1e-3 * span * poles[1]
        x = np.array([first, *x[(first < x) & (x < last)], last])
        y = heights(x)
    doubtful = np.ones(len(x) - 1, np.bool_)
    for _ in range(_ROUNDS):
        places = doubtful.nonzero()[0]
        if not len(places) or len(x) + len(places) > _MOST_POINTS:
            break
        middles = (x[places] + x[places + 1]) / 2
        found, lines = heights(middles), (y[places] + y[places + 1]) / 2
        gaps = abs(found - lines)
        bent = (gaps > _BEND * y.max()) | (gaps * (x[places + 1] - x[places]) > _TAIL)
        x, y = np.insert(x, places + 1, middles), np.insert(y, places + 1, found)
        doubtful[places] = bent
        doubtful = np.insert(doubtful, places + 1, bent)
    distinct = np.concatenate(([True], x[1:] > x[:-1]))
    return Density(tuple(x[distinct].tolist()), tuple(y[distinct].tolist()))


def _first_points(law: Law) -> Values:
    """Evenly spaced ones, and ones at even steps of mass, which find every narrow peak."""
    values, masses = law.picture
    if not masses.sum() > 0:  # all of the curve lies too far out in a tail
        return np.empty(0)
    values, shares = floats(values), np.maximum.accumulate(floats(masses.cumsum() / masses.sum()))
    shares = shares - np.diff(shares, prepend=0) / 2
    first, low, high, last = np.interp([_TAIL, 0.02, 0.98, 1 - _TAIL], shares, values)
    first, last = max(first, low - 2 * (high - low)), min(last, high + 2 * (high - low))
    lows, highs = zip(*(piece.bounds for piece in law.pieces), strict=True)
    start = min(floats(law.number(bound, -1)) for bound in lows)
    stop = max(floats(law.number(bound, 1)) for bound in highs)
    span = last - first
    if not (np.isfinite(span) and span > 0):
        return np.empty(0)
    # The ends of the range are shown where they are near, from just within.
    first = start + max(1e-9 * span, 1e-15 * abs(start)) if first - start < span / 8 else first
    last = stop - max(1e-9 * span, 1e-15 * abs(stop)) if stop - last < span / 8 else last
    by_mass = np.interp((np.arange(_MASS_POINTS) + 0.5) / _MASS_POINTS, shares, values)
    step = (last - first) / (_EVEN_POINTS - 1)
    crowded = np.diff(by_mass) < step
    by_mass = by_mass[np.concatenate((crowded, [False])) | np.concatenate(([False], crowded))]
    within = by_mass[(first < by_mass) & (by_mass < last)]
    return np.sort(np.concatenate((np.linspace(first, last, _EVEN_POINTS), within)))
