"""The likelihood as a function of *standard* effects: each effect is its mean plus its standard
deviation times a standard normal. So a standard deviation of 0 is no special case.

Arrays of effects are lists by level, each by effect and then by point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.nesting import Tier
from sgcl.estimation.likelihood.likelihood import ByPart, Likelihood
from sgcl.estimation.tape import Bins, Tape
from sgcl.formulas import Real

_KEPT_FLOATS = 6_000_000  # of the circuit's nodes; with more, the pullback sweeps again


class Swept(NamedTuple):
    logs: list[Floats]  # of the parts whose lowest effect this is, with its own normal density
    errors: list[Floats]
    rest: Floats  # of the parts that read no effect
    rest_error: Floats
    # From weights of `logs` and of `rest`, the gradient by the parameters and by the effects.
    pullback: Callable[[list[Floats], Floats], tuple[Floats, list[Floats]]]


class _Arguments:
    """The means and standard deviations of one level."""

    def __init__(self, joint: Likelihood, tier: Tier) -> None:
        coordinates, distinct = joint.coordinates, dict[Real, int]()
        priors = [coordinates.parameters[axis].prior for axis in tier.axes.tolist()]
        pairs = [prior.arguments for prior in priors if prior is not None]
        numbers = [[distinct.setdefault(each, len(distinct)) for each in pair] for pair in pairs]
        self.means, self.spreads = np.array(numbers).T
        self.count, self.bins = len(distinct), Bins(np.concatenate((self.means, self.spreads)))
        self.tape = Tape(list(map(coordinates.placed, distinct)), coordinates.inputs)


class Integrand:
    def __init__(self, joint: Likelihood, tiers: list[Tier]) -> None:
        self.joint, self.tiers = joint, tiers
        self.own = np.flatnonzero([not each.is_effect for each in joint.coordinates.parameters])
        self._arguments = [_Arguments(joint, tier) for tier in tiers]
        self._bins = [Bins(tier.owners) for tier in tiers]
        self._ancestors = [[Bins(each) for each in tier.above] for tier in tiers]
        self._others = np.ones(len(joint.counts), np.bool_)
        for tier in tiers:
            self._others[tier.parts] = False
        self.kept = max(_KEPT_FLOATS // (joint.circuit.rows + joint.size), 1)  # points

    def lifted(self, values: Floats, level: int, higher: int) -> Floats:
        """Adds up the effects' values for each of their ancestors on a higher level."""
        totals = np.zeros((len(self.tiers[higher].axes), *values.shape[1:]))
        return self._ancestors[level][higher].add(values, totals)

    def subtrees(self, logs: list[Floats]) -> list[Floats]:
        """For each effect, the sum over it and all below it."""
        totals = list(logs)
        for level in range(len(logs) - 1, 0, -1):
            totals[level - 1] = totals[level - 1] + self.lifted(totals[level], level, level - 1)
        return totals

    def _placed(self, points: Floats, effects: list[Floats]) -> tuple[Floats, list[Floats]]:
        joint, tapes = np.zeros((len(points), self.joint.size)), []
        joint[:, self.own] = points
        for tier, arguments, standard in zip(self.tiers, self._arguments, effects, strict=True):
            tapes.append(nodes := arguments.tape.forward(joint))
            values = arguments.tape.outputs(nodes)
            spreads = values[:, arguments.spreads]
            spreads[spreads < 0] = np.nan
            joint[:, tier.axes] = values[:, arguments.means] + spreads * standard.T
        return joint, tapes

    def placed(self, points: Floats, effects: list[Floats]) -> Floats:
        """The joint coordinates."""
        return self._placed(points, effects)[0]

    def sweep(self, points: Floats, effects: list[Floats], gradient: bool) -> Swept:
        joint, counts = self.joint, self.joint.counts[:, None]
        placed, tapes = self._placed(points, effects)
        batches, is_kept = list(joint.circuit.batches(len(points))), len(points) <= self.kept
        parts, rounding = np.empty((2, len(counts), len(points)))
        rest, kept = np.empty(len(points)), list[ByPart]()
        for batch in batches:
            found = joint.by_part(placed[batch], gradient and is_kept)
            parts[:, batch], rounding[:, batch], rest[batch] = found[:3]
            kept += [found] * (gradient and is_kept)
        parts *= counts
        rounding *= counts
        logs, errors = [], []
        for tier, bins, standard in zip(self.tiers, self._bins, effects, strict=True):
            logs.append(bins.add(parts[tier.parts], -(standard**2 + np.log(2 * np.pi)) / 2))
            errors.append(bins.add(rounding[tier.parts], np.zeros(standard.shape)))

        def pullback(weights: list[Floats], of_rest: Floats) -> tuple[Floats, list[Floats]]:
            by_part = np.empty(parts.shape)
            by_part[self._others] = of_rest
            for tier, each in zip(self.tiers, weights, strict=True):
                by_part[tier.parts] = each[tier.owners]
            by_part *= counts
            slopes = np.empty(placed.shape)
            for number, batch in enumerate(batches):
                found = kept[number] if is_kept else joint.by_part(placed[batch])
                slopes[batch] = found.pullback(by_part[:, batch])
            by_effect = []
            for level in reversed(range(len(self.tiers))):
                arguments, own = self._arguments[level], slopes[:, self.tiers[level].axes].T
                spreads = arguments.tape.outputs(tapes[level]).T[arguments.spreads]
                by_effect.append(own * spreads - weights[level] * effects[level])
                seeds = np.zeros((arguments.count, len(points)))
                arguments.bins.add(np.vstack((own, own * effects[level])), seeds)
                slopes += arguments.tape.pullback(tapes[level], seeds.T)
            return slopes[:, self.own], by_effect[::-1]

        rest += parts[self._others].sum(axis=0)
        return Swept(logs, errors, rest, rounding[self._others].sum(axis=0), pullback)
