"""Warms the chains up, and draws until there are enough effective draws."""

from collections.abc import Iterator
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.common.limits import MAX_SAMPLED
from sgcl.common.wording import counted, duration, listed
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.modes import require_in_range
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.sampling.chains import CHAINS, DEEPEST, Chains, Round
from sgcl.estimation.sampling.convergence import Convergence, convergence
from sgcl.estimation.sampling.hierarchy import Hierarchy
from sgcl.estimation.sampling.redundancy import redundancy
from sgcl.estimation.sampling.starts import starts
from sgcl.results import InferenceError, Notice, Sampling

METHOD = f"the No-U-Turn sampler in {CHAINS} chains"

_GREATEST_R_HAT = 1.01
_NEAR_WORST = 0.7  # of the greatest excess of R-hat, from which a parameter is named too
_APART = 1.1  # an R-hat from which chains are taken to lie in different places
# The draws of each chain between two fits of the metric, and the most doublings of a trajectory.
_WINDOWS = ((8, 4), (8, 5), (12, 5), (20, 6), (32, 7), (60, 9))
_TUNING_DRAWS = 40
_FIRST_DRAWS = 250
_FEWEST_DRAWS = 8  # of each chain, for diagnostics to have a meaning
_TARGETS = (0.82, 0.95, 0.99)  # of the acceptance; each next one is for after divergences
_MANY_STEPS = 60
_POOR = 0.08  # effective draws for each draw
_MOST_DRAWS = 30  # for each effective draw that is asked for
_WARM_UP_SHARE, _DRAWING_SHARE = 0.35, 0.7  # of the time; the rest is for averaging
_MEMORY_SHARE = 1 / 8  # for one copy of the draws
_SWEEP_SECONDS = 2.5e-4  # what one step of all chains costs besides the likelihood


class Sampled(NamedTuple):
    chains: Floats  # by chain, draw and unbounded coordinate
    sampling: Sampling
    notices: list[Notice]


def require_size(program: core.Program) -> None:
    if len(program.parameters) > MAX_SAMPLED:
        extra = program.parameters[MAX_SAMPLED]
        message = (
            f"With `{extra.name}` the model has more than {MAX_SAMPLED:,} parameters and effects, "
            "which is the most that can be sampled. Use fewer groups, or make those with a Gamma "
            "or Beta prior ordinary variables, which are integrated exactly."
        )
        raise InferenceError("limit-exceeded", message, extra.origin)


def expected_seconds(likelihood: Likelihood) -> float:
    """A trajectory grows as the fourth root of the number of coordinates."""
    draws = sum(count for count, _ in _WINDOWS) + _TUNING_DRAWS
    draws += max(2 * likelihood.options.draws // CHAINS, _FIRST_DRAWS)
    sweep = _SWEEP_SECONDS + 3 * likelihood.seconds(CHAINS) + 1e-7 * likelihood.size
    return float(draws * (3.5 * likelihood.size**0.25 * sweep + 3e-6 * likelihood.size))


def sample(likelihood: Likelihood) -> Sampled:
    with np.errstate(all="ignore"):
        return _Sampler(likelihood).run()


def _is_slow(made: Round, sampled: Sampled) -> bool:
    """Judged by the first round alone, as later ones would be dear to throw away."""
    is_first = sampled.chains.shape == made.points.shape
    mixes_badly = sampled.sampling.effective_draws < _POOR * made.values.size
    return is_first and (made.steps > _MANY_STEPS or mixes_badly)


class _Sampler:
    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self._options = likelihood, likelihood.options
        self._time = likelihood.budget.seconds_left
        self._floor = inf  # the density need be precise only from about here up
        self._is_drawing = False
        self._hierarchy = Hierarchy(likelihood.coordinates, self._density)
        seed, other = np.random.SeedSequence(self._options.seed).spawn(2)
        points = starts(likelihood, self._hierarchy, np.random.default_rng(other))
        self._notices = likelihood.examine(self._hierarchy.unbounded(points)[0])
        self._floor = float(self._hierarchy.density(points)[0].min())
        self._chains = Chains(self._hierarchy, points, seed, likelihood.is_plain)

    def _density(self, points: Floats) -> tuple[Floats, Floats]:
        values, _, gradients = self._likelihood.evaluate(points, gradient=True, best=self._floor)
        if self._is_drawing and np.isnan(values).any():
            require_in_range(self._likelihood, points, values)
        return values, gradients

    def _is_past(self, share: float) -> bool:
        return self._time - self._likelihood.budget.seconds_left > share * self._time

    def _advance(self, count: int, target: float | None, depth: int = DEEPEST) -> Round:
        self._is_drawing = target is None
        share = _DRAWING_SHARE if self._is_drawing else _WARM_UP_SHARE
        made = self._chains.advance(count, lambda: self._is_past(share), target, depth)
        self._is_drawing = False
        if not self._likelihood.is_plain:
            latest = self._hierarchy.unbounded(made.points[:, -1])
            self._floor = float(self._likelihood.values(latest, best=inf).min()) - 10
        return made

    def run(self) -> Sampled:
        """Draws that go badly serve as more warm-up instead, while there is time to start again."""
        targets, was_slow = list(_TARGETS), False
        for count, depth in _WINDOWS:
            if self._may_adapt():
                self._chains.adapt(self._advance(count, targets[0], depth))
        while True:
            self._advance(_TUNING_DRAWS, targets[0])
            for made, sampled in self._rounds():
                if not self._may_adapt():
                    continue
                if made.divergences and len(targets) > 1:
                    del targets[0]
                    break
                if not was_slow and _is_slow(made, sampled):
                    was_slow = True
                    break
            else:
                return self._finished(sampled)
            self._chains.adapt(made)

    def _finished(self, sampled: Sampled) -> Sampled:
        likelihood, shape = self._likelihood, sampled.chains.shape
        points = sampled.chains.reshape(-1, shape[2])
        determined = {
            each.name: likelihood.coordinates.of(each.value, points).reshape(shape[:2])
            for each in likelihood.model.program.determined
        }
        sampling = sampled.sampling._replace(draws={**sampled.sampling.draws, **determined})
        notices = [*sampled.notices, *redundancy(likelihood, points, self._hierarchy.axes)]
        return Sampled(sampled.chains, sampling, notices)

    def _may_adapt(self) -> bool:
        return not self._is_past(_WARM_UP_SHARE * 0.7)

    def _rounds(self) -> Iterator[tuple[Round, Sampled]]:
        """Each round of draws, with the result so far, until that is enough or can be no better."""
        options, size = self._options, self._likelihood.size
        coordinates = self._likelihood.coordinates
        room = max(int(_MEMORY_SHARE * options.memory_limit / (8 * size * CHAINS)), _FEWEST_DRAWS)
        most = _MOST_DRAWS * max(options.draws, _FIRST_DRAWS * CHAINS) // CHAINS
        chains, divergences, more = np.zeros((CHAINS, 0, size)), 0, _FIRST_DRAWS
        while True:
            made = self._advance(min(more, min(most, room) - chains.shape[1]), None)
            new = self._hierarchy.unbounded(made.points.reshape(-1, size))
            chains = np.concatenate((chains, new.reshape(made.points.shape)), axis=1)
            divergences, length = divergences + made.divergences, chains.shape[1]
            if length < _FEWEST_DRAWS:
                raise self._too_few()
            draws = coordinates.declared(chains.reshape(-1, size)).T.reshape(size, CHAINS, length)
            found = convergence(draws)
            effective, r_hat = float(found.effective.min()), float(found.r_hat.max())
            if options.on_draws:
                options.on_draws(effective)
            named = dict(zip(coordinates.names, draws, strict=True))
            sampling = Sampling(effective, r_hat, divergences, named)
            stopped = "time" if self._is_past(_DRAWING_SHARE) else "memory" * (length >= room)
            notices = [*self._notices, *self._warnings(found, sampling, stopped)]
            yield made, Sampled(chains, sampling, notices)
            lack = max(options.draws / max(effective, 1), (r_hat - 1) / (_GREATEST_R_HAT - 1))
            is_hopeless = r_hat > _APART and length >= 4 * _FIRST_DRAWS
            if lack <= 1 or is_hopeless or stopped or length >= most:
                return
            more = ceil(length * min(max(1.05 * lack - 1, 0.15), 1))

    def _too_few(self) -> InferenceError:
        message = (
            f"The time limit of {duration(self._options.time_limit)} leaves no time to draw a "
            "sample, as each likelihood is expensive. Raise the limit, or use fewer sites."
        )
        return InferenceError("limit-exceeded", message)

    def _warnings(self, found: Convergence, sampling: Sampling, stopped: str) -> list[Notice]:
        parameters, faults = self._likelihood.coordinates.parameters, []
        order = np.argsort(-found.r_hat if sampling.r_hat > _GREATEST_R_HAT else found.effective)
        if sampling.r_hat > _GREATEST_R_HAT:
            worst = order[: np.count_nonzero(found.r_hat - 1 >= (sampling.r_hat - 1) * _NEAR_WORST)]
            names = listed(parameters[axis].name for axis in worst)
            faults.append(f"the chains disagree on {names} (R-hat {sampling.r_hat:.3f})")
        if sampling.effective_draws < self._options.draws:
            faults.append(
                f"`{parameters[int(found.effective.argmin())].name}` has only "
                f"{sampling.effective_draws:,.0f} of {self._options.draws:,} effective draws"
            )
        advice = [_LIMIT_ADVICE.format(stopped) if stopped else _MIXING_ADVICE] * bool(faults)
        if sampling.divergences:
            faults.append(f"it had {counted(sampling.divergences, 'divergence')}")
            advice.append(_DIVERGENCE_ADVICE)
        if not faults:
            return []
        message = f"The sampler did not converge, so its figures may be wrong: {'; '.join(faults)}."
        return [Notice("not-converged", " ".join([message, *advice]), parameters[order[0]].origin)]


_LIMIT_ADVICE = "It was stopped by the {0} limit, and gives what it had drawn. Raise that limit."
_MIXING_ADVICE = (
    "The posterior may have several peaks, or the data may not identify some parameters. Give a "
    "mixture's components their labels with `increasing`, leave out a parameter that another can "
    "stand in for, or use tighter priors."
)
_DIVERGENCE_ADVICE = (
    "A divergence means that the posterior has a narrow part, which the chains may have missed. "
    "Tighter priors help, above all on standard deviations."
)
