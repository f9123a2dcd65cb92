"""Several chains that move together, and tune themselves."""

from collections.abc import Callable, Sequence
from math import exp, log
from typing import NamedTuple, TypeVar

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.sampling import metric, nuts
from sgcl.estimation.sampling.hierarchy import Hierarchy
from sgcl.estimation.sampling.nuts import Asking, Place, Transition

_Found = TypeVar("_Found")

CHAINS = 4
DEEPEST = 10
_FITTED_DRAWS = 400  # of each chain: more would cost much, and tell little more
_HOPELESS = 50.0  # with 10 standard deviations of the log density, how far a chain may lag


class Round(NamedTuple):
    """Arrays are by chain, draw and coordinate, in the hierarchy's standard coordinates."""

    points: Floats
    gradients: Floats
    values: Floats
    steps: float  # for each draw
    divergences: int


class Chains:
    def __init__(
        self, hierarchy: Hierarchy, starts: Floats, seed: np.random.SeedSequence, in_step: bool
    ) -> None:
        """With `in_step`, a chain that waits for the others is evaluated too, if that is free."""
        self._hierarchy, self._in_step = hierarchy, in_step
        self._random, *self._randoms = map(np.random.default_rng, seed.spawn(1 + CHAINS))
        self._steps = [1.0] * CHAINS
        slopes = np.median(np.abs(hierarchy.density(starts)[1]), axis=0)
        self._move_to(starts, metric.diagonal(starts[0], 1 / np.sqrt(1 + slopes)))

    def _move_to(self, points: Floats, new: metric.Metric) -> None:
        self._metric = new
        white = new.whitened(points)
        self._places = list(map(Place, white, *self._density(white)))

    def _density(self, white: Floats) -> tuple[list[float], Floats]:
        values, gradients = self._hierarchy.density(self._metric.points(white))
        return values.tolist(), self._metric.white_gradients(gradients)

    def _together(self, chains: Sequence[Asking[_Found]]) -> list[_Found]:
        positions, found = np.array(list(map(next, chains))), dict[int, _Found]()
        while len(found) < len(chains):
            asked = [n for n in range(len(chains)) if self._in_step or n not in found]
            answers = self._density(positions if len(asked) == len(chains) else positions[asked])
            for number, value, gradient in zip(asked, *answers, strict=True):
                try:
                    if number not in found:
                        positions[number] = chains[number].send((value, gradient))
                except StopIteration as end:
                    found[number] = end.value
        return [found[number] for number in range(len(chains))]

    def advance(
        self, count: int, stop: Callable[[], bool], target: float | None, depth: int = DEEPEST
    ) -> Round:
        """So many draws of each chain, or fewer on a `stop`. With a `target` for the acceptance,
        the steps are tuned towards it, and the draws are no sample of the posterior.
        """
        made = self._together([self._run(n, count, stop, target, depth) for n in range(CHAINS)])
        made = [each[-min(map(len, made)) :] for each in made]
        every = [each for chain in made for each in chain]
        white, values, slopes = map(np.array, zip(*(each.place for each in every), strict=True))
        shape = CHAINS, len(made[0]), white.shape[1]
        return Round(
            self._metric.points(white).reshape(shape),
            self._metric.plain_gradients(slopes).reshape(shape),
            values.reshape(shape[:2]),
            sum(each.steps for each in every) / len(every),
            sum(each.diverged for each in every),
        )

    def _run(
        self, chain: int, count: int, stop: Callable[[], bool], target: float | None, depth: int
    ) -> Asking[list[Transition]]:
        """The log of the step follows Robbins and Monro, and ends at its mean of the later half."""
        place, step, random = self._places[chain], self._steps[chain], self._randoms[chain]
        if target is not None:
            step = (yield from nuts.fair_step(place, step, random)) * (1 - target) ** 0.4
        made, logs = list[Transition](), list[float]()
        while len(made) < count and not (made and stop()):
            made.append((yield from nuts.transition(place, step, depth, random)))
            place = made[-1].place
            if target is not None:
                gain = 0.25 / (1 - target) / (len(made) + 1) ** 0.6
                step *= exp(max(gain * (made[-1].acceptance - target), -1))
                logs.append(log(max(step, 1e-300)))
        self._places[chain] = place
        self._steps[chain] = exp(np.mean(logs[len(logs) // 2 :])) if logs else step
        return made

    def adapt(self, latest: Round) -> None:
        """Fits the hierarchy's coordinates and then the metric to these draws."""
        hierarchy = self._hierarchy
        points, gradients, values = (each[:, -_FITTED_DRAWS:] for each in latest[:3])
        shape = points.shape
        # A chain in a side peak with next to no mass would spoil the metric and the agreement.
        levels = values[:, shape[1] // 2 :].mean(axis=1)
        lags = levels < levels.max() - _HOPELESS - 10 * np.sqrt(shape[2] / 2)
        chosen = np.where(lags, levels.argmax(), np.arange(CHAINS))
        points, gradients = points[chosen], gradients[chosen]
        if hierarchy.axes:
            draws = hierarchy.unbounded(points.reshape(-1, shape[2]))
            hierarchy.measure(draws, self._random)
            standard = hierarchy.standard(draws)
            points, gradients = (
                x.reshape(shape) for x in (standard, hierarchy.density(standard)[1])
            )
        self._move_to(points[:, -1], metric.fitted(points, gradients, self._metric))
