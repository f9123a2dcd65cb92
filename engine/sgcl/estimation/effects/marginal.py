"""The likelihood of the parameters alone, with the normal effects integrated out."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.integrand import Integrand
from sgcl.estimation.effects.modes import Modes, modes
from sgcl.estimation.effects.nesting import CrossedEffectsError, tiers
from sgcl.estimation.effects.nodes import Level, Nodes
from sgcl.estimation.effects.quadrature import Integrals, grid, hermite, integrated, missed
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Evaluation, Likelihood
from sgcl.estimation.search.climbing import Peak
from sgcl.estimation.search.summit import Search
from sgcl.results import InferenceError, Notice

_ORDERS = (3, 5, 7, 11, 15, 21, 29, 41, 57, 81, 115, 161, 225, 315)  # nodes along one effect
_CLIMBING, _FIRST, _SHARP = 1, 2, 6  # ranks among those
_WIDE_FROM = 8  # a rule of this rank that still misses some mass will cover the whole distribution
_MOST_NODES, _MOST_CLIMBING_NODES = 16_000, 1000  # of a whole grid
_ROUGHLY, _CLOSELY = 0.1, 3e-3  # how near the centres are found, in standard deviations
_CLIMBING_ERROR = 3e-4
FEW_DIGITS = 1e-3  # an error in the log likelihood
_MARGIN = 1.5  # the error of a rule, beside its difference from the next
_NEWTON_STEPS = 3  # for the estimate of time
# By the number of parameters: a tenth of what an integral over them promises.
_TOLERANCES = (1e-8, 1e-7, 1e-7, 1e-5, 1e-4, 1e-3)
_EVEN_FALL = 2.0  # in the log likelihood, down to which the tolerance stays the same
_REACH = 3.0  # standard deviations around a posterior's peak at which the rule is tried


class _Rule(NamedTuple):
    ranks: tuple[int, ...]  # by level
    wide: tuple[bool, ...]
    starts: list[Floats]  # for the centres
    missed: float = 0.0  # the share of the mass that a scan found beyond its nodes

    def orders(self, finer: int = 0) -> list[int]:
        return [_ORDERS[rank + finer] for rank in self.ranks]


def obstacle(joint: Likelihood) -> InferenceError | None:
    """Why quadrature cannot reach the effects of a model, if it cannot."""
    try:
        tiers(joint)
    except CrossedEffectsError as error:
        return error
    return None


class Marginal(Likelihood):
    """It is a pure function between two calls of `refine`, which chooses the rule.

    Its `model`, its parts and its circuit are those of the `joint` likelihood, which has no prior,
    and in which the effects are coordinates. Its own coordinates are the other parameters.

    A gradient that need not be `exact` is for climbing, and takes as few nodes as will do for that.
    All else is by the chosen rule, and has the difference from a finer one as its error.
    """

    def __init__(self, joint: Likelihood, with_prior: bool = False) -> None:
        self.joint, self._integrand = joint, Integrand(joint, tiers(joint))
        self.model, self.options, self.budget = joint.model, joint.options, joint.budget
        self.circuit, self.counts, self.is_plain = joint.circuit, joint.counts, False
        own = tuple(each for each in joint.coordinates.parameters if not each.is_effect)
        bare = Model(core.Program(core.Block((), ()), (), joint.model.program.end, {}, own))
        self.coordinates, self.size, self.evaluations = bare.coordinates, len(own), 0
        self.typical = joint.typical[: self.size]
        self._prior, self._is_check = None, False
        if with_prior and own:
            self._prior = Likelihood(bare, joint.options, joint.budget, with_prior=True)
        sizes = [len(tier.axes) for tier in self._integrand.tiers]
        wide, starts = (False,) * len(sizes), [np.zeros(n) for n in sizes]
        self._rule = _Rule((_FIRST - (len(sizes) > 3),) * len(sizes), wide, starts)

    @property
    def method(self) -> str:
        """As it reads after "by"."""
        nodes = " × ".join(map(str, self._rule.orders()))
        return f"adaptive Gauss–Hermite quadrature with {nodes} nodes"

    @cached_property
    def paths(self) -> dict[str, tuple[str, ...]]:
        """For each effect, those above it and then itself."""
        names, levels = self.joint.coordinates.names, self._integrand.tiers
        found = {}
        for tier in levels:
            columns = [levels[level].axes[above] for level, above in enumerate(tier.above)]
            for path in np.column_stack((*columns, tier.axes)).tolist():
                found[names[path[-1]]] = tuple(names[axis] for axis in path)
        return found

    def _orders(self, check: bool, sharp: int | None) -> list[int]:
        """Interpolating along a `sharp` level needs more nodes than integrating does."""
        ranks = list(self._rule.ranks)
        for level in reversed(range(0 if sharp is None else sharp + 1)):
            wanted = min(max(ranks[level] + 2, _SHARP), len(_ORDERS) - 2)
            if level == sharp or _size([*ranks[:level], wanted, *ranks[level + 1 :]]) < _MOST_NODES:
                ranks[level] = wanted
        return [_ORDERS[rank + check] for rank in ranks]

    def node_count(self, check: bool = False, sharp: int | None = None) -> int:
        return prod(self._orders(check, sharp))

    def copy(self) -> "Marginal":
        """Its rule can be refined apart from this one's."""
        return copy(self)

    def finer(self) -> "Marginal":
        """The same likelihood by the rule that checks this one, and with no check of its own."""
        other = self.copy()
        other._rule = self._rule._replace(ranks=tuple(rank + 1 for rank in self._rule.ranks))
        other._is_check = True
        return other

    def seconds(self, points: float) -> float:
        newton = 3 * _NEWTON_STEPS * (len(self._rule.ranks) + 1)
        sweeps = points * (newton + self.node_count() + self.node_count(check=True))
        return self.joint.seconds(sweeps) + 6e-8 * sweeps * self.joint.size + 1e-3

    def part(self, number: int) -> core.Block:
        return self.joint.part(number)

    def _batches(self, count: int, nodes: int) -> Iterator[slice]:
        each = max(self._integrand.kept // nodes, 1)
        return (slice(start, start + each) for start in range(0, count, each))

    def _modes(self, points: Floats, close: float = _CLOSELY) -> Modes:
        return modes(self._integrand, points, self._rule.starts, close)

    def _by(self, orders: list[int], points: Floats, at: Modes, gradient: bool) -> Integrals:
        rule = grid(self._integrand, at, orders, self._rule.wide)
        return integrated(self._integrand, points, rule, gradient)

    def evaluate(
        self, points: Floats, gradient: bool = False, exact: bool = False, best: float = -np.inf
    ) -> Evaluation:
        count, is_climbing = len(points), gradient and not exact
        self.evaluations += count
        found = Evaluation(
            np.zeros(count), np.zeros(count), np.zeros((count, self.size * gradient))
        )
        if self._prior is not None:
            found = self._prior.evaluate(points, gradient)
        with np.errstate(all="ignore"):
            for batch in self._batches(count, self.node_count(not self._is_check)):
                if is_climbing:
                    own = self._roughly(points[batch], best - found.values[batch])
                else:
                    own = self._checked(points[batch], gradient)
                for total, more in zip(found, own, strict=True):
                    total[batch] += more
        return found

    def _checked(self, points: Floats, gradient: bool) -> Evaluation:
        at = self._modes(points)
        found = self._by(self._rule.orders(), points, at, gradient)
        errors = found.rounding + self._rule.missed
        if not self._is_check:
            finer = self._by(self._rule.orders(1), points, at, gradient=False)
            errors += _MARGIN * np.fmin(np.abs(finer.trees - found.trees).sum(axis=0), 1e3)
        return Evaluation(found.values, errors, found.gradients)

    def _roughly(self, points: Floats, best: Floats) -> Evaluation:
        """The nearer a point is to the best, the smaller must its error be."""
        at, rule = self._modes(points, _ROUGHLY), self._rule
        is_wide = any(rule.wide)
        ranks = np.array(rule.ranks if is_wide else [_CLIMBING] * len(rule.ranks))
        count, who = len(points), np.arange(len(points))
        total = Evaluation(np.zeros(count), np.zeros(count), np.zeros(points.shape))
        while len(who):
            found = self._by([_ORDERS[rank] for rank in ranks], points[who], at.at(who), True)
            errors = found.rounding + found.unsteadiness
            total.values[who], total.errors[who] = found.values, errors
            total.gradients[who] = found.gradients
            behind = np.maximum(
                np.maximum(best, np.fmax.reduce(total.values))[who] - found.values, 0
            )
            who = who[errors > _CLIMBING_ERROR + behind / 30]
            ranks = ranks + 1 + (len(ranks) == 1)
            if is_wide or ranks.max() > _WIDE_FROM or _size(ranks) > _MOST_CLIMBING_NODES:
                break
        return total

    def refine(self, points: Floats, tolerances: Floats) -> bool:
        """Chooses the least rule whose error is within the tolerance at each point, if there is
        one. The first point should be the peak. True if the effects have mass far from their
        centres, which the former rule took no account of.
        """
        former, levels = self._rule, range(len(self._rule.ranks))
        with np.errstate(all="ignore"):
            at = self._modes(points)
            scans = [missed(self._integrand, points[0], at.at(slice(1)), n) for n in levels]

            def beyond(level: int, rank: int) -> Floats:
                distances, shares = scans[level]
                outside = distances > hermite(_ORDERS[rank])[0][-1] + 1
                found: Floats = (shares * outside).sum(axis=1)
                return found

            wide = tuple(
                former.wide[n] or bool(beyond(n, _WIDE_FROM).max() > tolerances[0]) for n in levels
            )
            least = _WIDE_FROM - 2 * (len(wide) - 1)
            ranks = [max(rank, least * wide[n]) for n, rank in enumerate(former.ranks)]
            starts = [np.nan_to_num(each[:, 0]) for each in at.centres]
            self._rule = _Rule(tuple(ranks), wide, starts)

            def lost(level: int) -> float:
                return 0.0 if wide[level] else float(beyond(level, ranks[level]).sum())

            @cache
            def trees(own: tuple[int, ...]) -> Floats:
                orders, batches = [_ORDERS[r] for r in own], self._batches(len(points), _size(own))
                return np.hstack(
                    [self._by(orders, points[b], at.at(b), False).trees for b in batches]
                )

            def excess(level: int) -> float:
                raised = tuple(rank + (n == level) for n, rank in enumerate(ranks))
                if (
                    raised[level] + 1 == len(_ORDERS)
                    or _size([r + 1 for r in raised]) > _MOST_NODES
                ):
                    return 0.0
                errors = _MARGIN * np.abs(trees(raised) - trees(tuple(ranks))).sum(axis=0)
                return float(np.fmax.reduce((errors + lost(level)) / tolerances, initial=0))

            while max(excesses := list(map(excess, levels))) * len(ranks) > 1:
                ranks[int(np.argmax(excesses))] += 1
        self._rule = _Rule(tuple(ranks), wide, starts, sum(map(lost, levels)))
        return wide != former.wide

    def searched(self, given: Mapping[str, float], reach: float, tolerance: float) -> Search:
        """Seeks the peaks, and chooses a rule that holds at the highest and up to `reach` standard
        deviations from it. The tolerance there grows as the likelihood falls.
        """

        def refined(peak: Peak) -> bool:
            spreads, directions = np.linalg.eigh(peak.curvature)
            steps = (reach * directions / np.sqrt(np.maximum(spreads, 0.25))).T
            points = peak.point + np.vstack((np.zeros(self.size), *(steps, -steps) * bool(reach)))
            falls = np.nan_to_num(peak.value - self.values(points), nan=np.inf) if reach else 0.0
            allowed = tolerance * np.exp(np.clip(falls - _EVEN_FALL, 0, 30))
            return self.refine(points, allowed * np.ones(len(points)))

        while True:  # each further pass makes one more level wide
            search = Search(self, given)
            if not search.peaks:
                return search
            if not refined(first := search.peaks[0]):
                if first.error > FEW_DIGITS and any(self._rule.wide):  # which a fit warns of
                    return search
                search.go_on()
                if search.peaks[0].value < first.value + 0.01 or not refined(search.peaks[0]):
                    return search

    def refine_for_posterior(self, tolerance: float | None = None) -> None:
        """Chooses a rule that holds wherever the parameters have their mass."""
        tolerance = tolerance or _TOLERANCES[min(self.size, len(_TOLERANCES) - 1)]
        with np.errstate(all="ignore"):
            if self.size:
                self.searched({}, _REACH, tolerance)
            else:
                self.refine(np.zeros((1, 0)), np.array([tolerance]))

    def nodes(self, points: Floats, check: bool = False, sharp: int | None = None) -> Nodes:
        """By the chosen rule, or by the one that checks it."""
        integrand, names = self._integrand, self.joint.coordinates.names
        orders = self._orders(check, sharp)
        placed, weights, size = [], [], prod(orders)
        with np.errstate(all="ignore"):
            for batch in self._batches(len(points), size):
                rule = grid(integrand, self._modes(points[batch]), orders, self._rule.wide)
                weights.append(integrated(integrand, points[batch], rule, False).log_weights)
                placed.append(integrand.placed(np.repeat(points[batch], size, axis=0), rule.flat()))
        levels = []
        for level, tier in enumerate(integrand.tiers):
            own = np.concatenate([each[level] for each in weights], axis=1)
            parents = tier.above[-1] if level else np.zeros(len(own), np.int64)
            groups = [(names[axis],) for axis in tier.axes.tolist()]
            levels.append(
                Level(groups, parents, (orders[level],), own.reshape(own.shape[: 3 + level]))
            )
        return Nodes(np.vstack(placed).reshape(len(points), *orders, -1), levels)

    def centre(self, point: Floats) -> Floats:
        """The joint coordinates, with each effect at its most likely value."""
        with np.errstate(all="ignore"):
            found: Floats = self._integrand.placed(point[None], self._modes(point[None]).centres)[0]
        return found

    def examine(self, point: Floats) -> list[Notice]:
        return self.joint.examine(self.centre(point))

    def out_of_range(self, point: Floats, advice: str) -> InferenceError:
        placed = self.nodes(point[None]).points.reshape(-1, self.joint.size)
        for axis in np.flatnonzero(np.isnan(placed).all(axis=0))[:1]:
            effect = self.joint.coordinates.parameters[axis]
            message = (
                f"The standard deviation of `{effect.name}` must be 0 or more, and its mean must "
                f"have a value, but that is not so where {self.coordinates.described(point)}. "
                f"{advice}"
            )
            return InferenceError("out-of-range", message, effect.origin)
        invalid = np.isnan(self.joint.values(placed))
        if invalid.any() and not invalid.all():
            advice = (
                "A normal effect can take any value, so write the number with `exp` or `logistic`, "
                "which keep it in range."
            )
        distances = np.abs(np.arange(len(placed)) - len(placed) // 2)
        return self.joint.out_of_range(
            placed[np.where(invalid, distances, np.inf).argmin()], advice
        )


def _size(ranks: Iterable[int]) -> int:
    return prod(_ORDERS[rank] for rank in ranks)
