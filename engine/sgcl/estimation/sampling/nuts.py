"""One chain of the No-U-Turn sampler (Hoffman and Gelman, 2014), with multinomial draws along the
trajectory (Betancourt, 2017).

The mass matrix is the identity: `metric.py` changes the coordinates instead. A chain is a
generator that yields each position and is sent its log density and gradient, so that all the
chains' positions can be evaluated in one sweep.
"""

from collections.abc import Generator
from math import exp, inf, log, log1p
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from sgcl.estimation.circuits.functions import Floats

_Found = TypeVar("_Found")
Asking: TypeAlias = Generator[Floats, tuple[float, Floats], _Found]

_DIVERGENT = 1000.0  # an error in the energy from which the trajectory has left the posterior
_MOST_RESCALINGS = 60


class Place(NamedTuple):
    position: Floats
    value: float
    gradient: Floats


class Transition(NamedTuple):
    place: Place
    acceptance: float  # the mean, over the trajectory, of the chance that Metropolis would give
    steps: int
    diverged: bool


class _Stretch(NamedTuple):
    """Successive points of a trajectory."""

    first: Floats  # the momentum at each end
    last: Floats
    total: Floats  # of all momenta
    log_weight: float
    drawn: Place


def _leapfrog(place: Place, momentum: Floats, step: float) -> Asking[tuple[Place, Floats]]:
    momentum = momentum + step / 2 * place.gradient
    position = place.position + step * momentum
    value, gradient = yield position
    momentum += step / 2 * gradient
    return Place(position, value, gradient), momentum


def _energy(place: Place, momentum: Floats) -> float:
    energy = float(momentum.dot(momentum)) / 2 - place.value
    return energy if energy < inf else inf


def _log_sum(first: float, second: float) -> float:
    return max(first, second) + log1p(exp(-abs(first - second)))


def _turns(earlier: _Stretch, later: _Stretch, total: Floats) -> bool:
    """Each half is also tried with the nearest point of the other, or a full circle could pass."""
    if total.dot(earlier.first) <= 0 or total.dot(later.last) <= 0:
        return True
    if earlier.first is earlier.last:
        return False
    left, right = earlier.total + later.first, later.total + earlier.last
    return bool(
        left.dot(earlier.first) <= 0
        or left.dot(later.first) <= 0
        or right.dot(earlier.last) <= 0
        or right.dot(later.last) <= 0
    )


def transition(
    start: Place, step: float, depth: int, random: np.random.Generator
) -> Asking[Transition]:
    """Doubles the trajectory at either end until it turns back, at most `depth` times."""
    momentum = random.standard_normal(len(start.position))
    level, uniform = _energy(start, momentum), random.random
    ends = {step: (start, momentum), -step: (start, momentum)}
    total, log_weight, drawn = momentum, 0.0, start
    accepted, steps = 0.0, 0
    for doubling in range(depth):
        stride = step if uniform() < 0.5 else -step
        place, momentum = ends[stride]
        known = _Stretch(ends[-stride][1], momentum, total, log_weight, drawn)
        pending: list[_Stretch] = []
        for count in range(1, (1 << doubling) + 1):
            place, momentum = yield from _leapfrog(place, momentum, stride)
            gain = level - _energy(place, momentum)
            accepted, steps = accepted + exp(min(gain, 0)), steps + 1
            if gain < -_DIVERGENT:
                return Transition(drawn, accepted / steps, steps, diverged=True)
            later = _Stretch(momentum, momentum, momentum, gain, place)
            for _ in range((count & -count).bit_length() - 1):  # the halves that are now complete
                earlier = pending.pop()
                if _turns(earlier, later, both := earlier.total + later.total):
                    return Transition(drawn, accepted / steps, steps, diverged=False)
                weight = _log_sum(earlier.log_weight, later.log_weight)
                chosen = later if uniform() < exp(later.log_weight - weight) else earlier
                later = _Stretch(earlier.first, later.last, both, weight, chosen.drawn)
            pending.append(later)
        (new,) = pending
        if uniform() < exp(min(new.log_weight - log_weight, 0)):  # which favours going far
            drawn = new.drawn
        ends[stride], total = (place, momentum), total + new.total
        log_weight = _log_sum(log_weight, new.log_weight)
        if _turns(known, new, total):
            break
    return Transition(drawn, accepted / steps, steps, diverged=False)


def fair_step(start: Place, step: float, random: np.random.Generator) -> Asking[float]:
    """Doubles or halves the step until one leapfrog is accepted about half of the time."""
    momentum = random.standard_normal(len(start.position))
    level, factor = _energy(start, momentum), 0.0
    for _ in range(_MOST_RESCALINGS):
        reached = yield from _leapfrog(start, momentum, step)
        wanted = 2.0 if level - _energy(*reached) > log(0.5) else 0.5
        if factor not in (0.0, wanted):
            return step * min(wanted, 1.0)
        factor = wanted
        step *= factor
    return step
