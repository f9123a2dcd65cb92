"""Tells which moments of a formula of draws are infinite.

A moment diverges where its integrand does not fall off: far along an end of a draw's range, in a
corner of two ranges, or towards a pole of the formula. Each is tested at two points, so far out
that only the leading power is left.
"""

from collections.abc import Iterator
from itertools import product
from math import log
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.formulas import Formula, Real, bounds, parts, variable
from sgcl.inference.densities.numerics.algebra import reads
from sgcl.inference.densities.numerics.curves import draw_at
from sgcl.inference.densities.numerics.evaluation import evaluated
from sgcl.inference.densities.numerics.working import Long, Values, floats
from sgcl.inference.densities.pieces import Joint

_BITS = 1200  # enough to tell logistic(600) from 1
# Where terms of opposite signs cancel, the density is only known nearer in.
_DISTANCES = (600, 120, 40, 24, 16)
_GAMMA_BEYOND = 18  # past the last panel, e^u is so large that no power of it counts
_BISECTIONS = 130
_POLE_BITS = (40, 80)
_MOST_CASES = 8  # in which poles are looked for


class Growth(NamedTuple):
    """Towards some place, the moments of this order and higher diverge."""

    order: float
    sign: int  # of the formula there
    draw: int | None = None  # if the place is an end of one draw's range


def growths(joint: Joint) -> list[Growth]:
    if None not in joint.bounds(joint.part.value):
        return []
    return [*_at_ends(joint), *_at_poles(joint)]


def _values(joint: Joint, value: Real, coordinates: Values) -> Values:
    """By point and case, where `coordinates` is by draw and point."""
    with ctx.workprec(_BITS):
        work = Long(joint.work.spend, 64)
        known = dict(joint.part.constants)
        for draw, at in zip(joint.part.draws, coordinates, strict=True):
            known[variable(draw.name)] = draw_at(work, draw.family, work.array(at)[:, None])
        found = evaluated(work, value, known)
    return np.broadcast_to(found, (len(coordinates[0]), joint.part.cases.max() + 1))


def _log_sizes(values: Values) -> Values:
    def log_size(value: arb) -> float:
        return -np.inf if value == 0 else float(abs(arb(value).mid()).log())

    return floats(np.frompyfunc(log_size, 1, 1)(values))


def _log_densities(joint: Joint, coordinates: Values) -> Values | None:
    """By point and case; None where the density cancels."""
    work, cases = joint.work, joint.part.cases
    logs: Values = sum(
        densities.logs(work.array(at))[:, chosen]
        for densities, chosen, at in zip(joint.densities, joint.chosen, coordinates, strict=True)
    )
    logs = logs.T
    tops = np.full((cases.max() + 1, logs.shape[1]), -np.inf)
    np.maximum.at(tops, cases, floats(logs))
    terms = work.apply("exp", logs - work.array(tops[cases]))
    errors = joint.errors + abs(joint.weights) * max(axis.tolerance for axis in joint.axes)
    sums, doubts = np.full((2, *tops.shape), work.number(0))
    np.add.at(sums, cases, terms * joint.weights[:, None])
    np.add.at(doubts, cases, terms * errors[:, None])
    if not (sums >= 1000 * doubts).all():
        return None
    return (tops + floats(work.apply("log", sums))).T


def _at_ends(joint: Joint) -> Iterator[Growth]:
    for directions in filter(any, product((-1, 0, 1), repeat=len(joint.axes))):
        for distance in _DISTANCES:
            points = np.array([_ray(joint, n, way, distance) for n, way in enumerate(directions)])
            values = _values(joint, joint.part.value, points)
            rises = np.diff(_log_sizes(values), axis=0)[0]
            if not (rises > 1e-9).any():
                break
            if (densities := _log_densities(joint, points)) is None:
                continue
            orders = -np.diff(densities, axis=0)[0] / rises
            alone = int(np.abs(directions).argmax()) if np.count_nonzero(directions) == 1 else None
            slack = 1e-5 if distance > _DISTANCES[2] else 2e-3
            for case in (rises > 1e-9).nonzero()[0].tolist():
                yield Growth(orders[case] - slack, 1 if values[1, case] > 0 else -1, alone)
            break
        else:
            raise ImpreciseError


def _ray(joint: Joint, draw: int, direction: int, distance: int) -> list[float]:
    axis = joint.axes[draw]
    apart = 0.37 * draw  # keeps two draws from being equal
    if not direction:
        return [axis.edges[len(axis.edges) * 2 // 3] + apart / 1000] * 2
    if direction > 0 and axis.family == "gamma":
        return [axis.edges[-1] + _GAMMA_BEYOND + apart + step for step in (0, 1)]
    return [direction * distance * share + apart for share in (0.5, 1)]


def _at_poles(joint: Joint) -> Iterator[Growth]:
    value, names = joint.part.value, [draw.name for draw in joint.part.draws]
    powers = [each for each in parts([value]) if each.operation == "power"]
    bases = [p.operands[0] for p in powers if (bounds(p.operands[1])[0] or -1) < 0]
    for part in parts(bases):
        low, high = joint.bounds(part)
        may_vanish = (low is None or low < 0) and (high is None or high > 0)
        if part.operation in ("sum", "log") and reads(part, names) and may_vanish:
            yield from _at_zeros(joint, part)


def _at_zeros(joint: Joint, part: Formula) -> Iterator[Growth]:
    """Bisects between two points at which a part of a divisor has opposite signs."""
    rays = [
        [_ray(joint, n, way, _DISTANCES[2])[1] for way in (0, -1, 1)]
        for n in range(len(joint.axes))
    ]
    points = np.array([*product(*rays)]).T
    signs = _values(joint, part, points) > 0
    for case in (signs.any(0) & ~signs.all(0)).nonzero()[0][:_MOST_CASES].tolist():
        with ctx.workprec(_BITS):
            start, stop = (
                np.array([*map(arb, points[:, n].tolist())])
                for n in (signs[:, case].argmin(), signs[:, case].argmax())
            )
            way = stop - start
            for _ in range(_BISECTIONS):
                middle = (start + stop) / 2
                is_above = _values(joint, part, middle[:, None])[0, case] > 0
                start, stop = (start, middle) if is_above else (middle, stop)
            for side in (-1, 1):
                near = np.stack([start + way * (side * 2.0**-bits) for bits in _POLE_BITS], 1)
                values = _values(joint, joint.part.value, near)[:, case]
                rise = np.diff(_log_sizes(values))[0] / ((_POLE_BITS[1] - _POLE_BITS[0]) * log(2))
                if rise > 1e-3:
                    yield Growth(1 / rise - 1e-5, 1 if values[1] > 0 else -1)
