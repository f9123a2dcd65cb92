"""Weighted points, and the way from the nodes of normal effects up to a whole model."""

from collections.abc import Callable, Collection, Iterator, Sequence
from heapq import heappop, heappush
from itertools import combinations_with_replacement, count, product
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask
from sgcl.common.wording import listed
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.effects.marginal import Marginal
from sgcl.estimation.effects.nodes import Level, Nodes
from sgcl.estimation.integration.rules import Rule
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.results import InferenceError

NO_LEVEL = -1
_FLOATS_AT_ONCE = 1_500_000
_MOST_POLYNOMIALS, _CANDIDATES = 220, 10
_BOUNDING = 4.0  # standard deviations
_TEMPERING = 0.3
_MOST_JOINT_POINTS = 400_000


class Cloud(NamedTuple):
    points: Floats  # in the coordinates of the likelihood, which may have no effects among them
    weights: Floats
    rim: Mask
    is_check: bool  # its effects get the other order of nodes
    is_chain: bool = False

    @classmethod
    def of(cls, rule: Rule, is_check: bool) -> "Cloud":
        return cls(rule.points, rule.shares, rule.rim, is_check, rule.is_chain)

    @classmethod
    def beyond(cls, rule: Rule) -> "Cloud":
        points, logs = rule.beyond
        return cls(points, np.exp(logs), np.zeros(len(points), np.bool_), False)

    @classmethod
    def pooled(cls, replicates: Sequence[Rule], size: int) -> "Cloud":
        """So many points in all, equally from each."""
        each = [cls.of(rule, False).shortened(size // len(replicates)) for rule in replicates]
        points, weights, rim = (np.concatenate([one[n] for one in each]) for n in range(3))
        return cls(points, weights / len(each), rim, False)

    def only(self, chosen: Any, weights: Floats | None = None) -> "Cloud":
        weights = self.weights[chosen] if weights is None else weights
        return Cloud(self.points[chosen], weights, self.rim[chosen], self.is_check)

    def on(self, larger: "Cloud") -> Floats:
        """Its weights at the points of a cloud that has all of its own."""
        own: dict[bytes, float] = {}
        for point, weight in zip(self.points, self.weights.tolist(), strict=True):
            own[point.tobytes()] = own.get(point.tobytes(), 0.0) + weight
        return np.array([own.pop(point.tobytes(), 0.0) for point in larger.points])

    def resampled(self, size: int) -> "Cloud":
        """Points at even steps of a root of the weight, so that some lie far out in the tails."""
        tempered = self.weights**_TEMPERING
        chosen = tempered.cumsum().searchsorted((np.arange(size) + 0.5) / size * tempered.sum())
        chosen, counts = np.unique(chosen, return_counts=True)
        weights = counts * self.weights[chosen] / tempered[chosen]
        return self.only(chosen, weights / weights.sum())

    def shortened(self, size: int) -> "Cloud":
        """Of a sample, at most so many points. The first of quasi-random ones are the most even."""
        size = 1 << max(size, 1).bit_length() - 1
        step = -(-len(self.points) // size)
        kept = self.only(slice(0, None, step) if self.is_chain else slice(size))
        return kept._replace(weights=kept.weights / kept.weights.sum())

    def clustered(self, size: int, features: Floats) -> "Cloud":
        """One point for each cluster of alike ones. The loosest cluster is halved in turn."""

        def cluster(members: Ints) -> tuple[float, int, Ints, Floats]:
            weights = self.weights[members] + 1e-300
            gaps = features[members] - weights @ features[members] / weights.sum()
            spreads = weights @ gaps**2 / weights.sum()
            return -float(weights.sum() ** 0.5 * spreads.max()), int(members[0]), members, gaps

        clusters = [cluster(np.arange(len(self.points)))]
        while len(clusters) < size and clusters[0][0] < -1e-20:
            *_, members, gaps = heappop(clusters)
            along = gaps[:, (self.weights[members] @ gaps**2).argmax()]
            is_above = along > 0
            for half in filter(len, (members[is_above], members[~is_above])):
                own = cluster(half)
                heappush(clusters, own if len(half) < len(members) else (0.0, *own[1:]))
        chosen = [members[(gaps**2).sum(axis=1).argmin()] for *_, members, gaps in clusters]
        return self.only(chosen, np.array([self.weights[each[2]].sum() for each in clusters]))

    def recombined(self, size: int) -> "Cloud":
        """By Carathéodory's theorem, as many points as there are polynomials can have weights
        that give each of those the same mean. A check matches a lower degree, to show the error.
        """
        from scipy.optimize import nnls  # here, as it is slow to load

        axes = self.points.shape[1]
        most = max(min(size, _MOST_POLYNOMIALS), comb(axes + 3, 3))
        degree = min(next(d for d in count() if comb(axes + d + 1, axes) > most), 30)
        degree -= self.is_check * (1 + degree // 6)
        centred = self.points - self.weights @ self.points
        spreads, directions = np.linalg.eigh((centred.T * self.weights) @ centred)
        whitening = directions / np.sqrt(np.maximum(spreads, 1e-300))
        standard = centred @ whitening
        powers = [
            np.bincount(each, minlength=axes + 1)[:axes]
            for each in combinations_with_replacement(range(axes + 1), degree)
        ]

        def polynomials(at: Floats) -> Floats:
            # Of bounded coordinates, or a heavy tail would be all that the high powers see.
            tables = np.polynomial.chebyshev.chebvander(at / np.hypot(at, _BOUNDING), degree)
            factors = [tables[:, n, own] for n, own in enumerate(np.transpose(powers))]
            found: Floats = np.prod(factors, axis=0)
            return found

        pieces = np.array_split(np.arange(len(standard)), len(standard) // 4096 + 1)
        means = sum(self.weights[each] @ polynomials(standard[each]) for each in pieces)
        some = self.resampled(_CANDIDATES * most)
        roots = np.sqrt(some.weights)
        candidates = (some.points - self.weights @ self.points) @ whitening
        basis, triangle = np.linalg.qr(polynomials(candidates) * roots[:, None])
        target = np.linalg.lstsq(triangle.T, means, rcond=1e-13)[0]
        weights = roots * nnls(basis.T, target, maxiter=50 * len(roots))[0]
        return some.only(weights > 0, weights[weights > 0] / weights.sum())


class Chunk(NamedTuple):
    """Some points of a cloud, each with the nodes of all effects."""

    points: Floats  # flat, in the coordinates of all parameters and effects
    shape: tuple[int, ...]  # the cloud's points, and then the nodes of each level
    levels: Sequence[Level]
    cloud: Cloud


class Terms(NamedTuple):
    """Numbers that are independent given the effects. Each counts some `times` in its owner."""

    owners: Ints  # every number from 0 up has some
    times: Ints
    levels: Ints  # of the innermost group on whose effects each depends
    groups: Ints


class Effects:
    """Where the normal effects stand among their groups. A sampler's are ordinary coordinates."""

    def __init__(self, likelihood: Likelihood, point: Floats) -> None:
        self._likelihood: Any = likelihood
        self._places: dict[str, tuple[int, int]] = {}
        self._parents: list[Ints] = []
        self._kept: dict[tuple[bytes, bool], Nodes] = {}
        if isinstance(likelihood, Marginal):
            for depth, level in enumerate(self._nodes(point[None], False).levels):
                self._parents.append(level.parents)
                self._places |= {
                    n: (depth, g) for g, names in enumerate(level.groups) for n in names
                }
        self.names = frozenset(self._places)

    def _nodes(self, points: Floats, is_check: bool) -> Nodes:
        if len(points) > 1:
            nodes: Nodes = self._likelihood.nodes(points, is_check)
            return nodes
        if (key := (points.tobytes(), is_check)) not in self._kept:
            self._kept[key] = self._likelihood.nodes(points, is_check)
        return self._kept[key]

    def count(self, is_check: bool = False) -> int:
        return int(self._likelihood.node_count(is_check)) if self.names else 1

    def seconds(self, points: int) -> float:
        return float(self._likelihood.seconds(points)) if self.names else 0.0

    def chunks(self, cloud: Cloud, width: int) -> Iterator[Chunk]:
        """`width` is how many floats are held for each point and node."""
        width += len(self._likelihood.model.coordinates.names) * bool(self.names)
        step = max(_FLOATS_AT_ONCE // (max(width, 1) * self.count(cloud.is_check)), 1)
        for start in range(0, len(cloud.points), step):
            own = cloud.only(slice(start, start + step))
            if not self.names:
                yield Chunk(own.points, (len(own.points),), (), own)
                continue
            points, levels = self._nodes(own.points, cloud.is_check)
            yield Chunk(points.reshape(-1, points.shape[-1]), points.shape[:-1], levels, own)

    def _chain(self, place: tuple[int, int]) -> list[tuple[int, int]]:
        """A group and those around it, the outermost first."""
        level, group = place
        return [
            *(self._chain((level - 1, int(self._parents[level][group]))) if level else ()),
            place,
        ]

    def _innermost(self, names: Collection[str]) -> list[tuple[int, int]]:
        places = {self._places[name] for name in self.names.intersection(names)}
        return sorted(places.difference(*(self._chain(place)[:-1] for place in places)))

    def is_in_one_group(self, names: Collection[str]) -> bool:
        return len(self._innermost(names)) < 2

    def place(self, names: Collection[str]) -> tuple[int, int]:
        """The level and the group whose nodes serve all of these effects."""
        if len(places := self._innermost(names)) > 1:
            raise self._too_many(names)
        return places[0] if places else (NO_LEVEL, 0)

    def _too_many(self, names: Collection[str]) -> InferenceError:
        message = (
            f"What is asked for joins the effects {listed(sorted(self.names.intersection(names)))} "
            "of different groups, other than by adding them up, which quadrature cannot follow. "
            "Give the parameters priors, and use `sgcl run --sample`."
        )
        return InferenceError("limit-exceeded", message, self._likelihood.model.program.end)

    def joint_count(self, names: Collection[str]) -> int:
        return int(self.count(True) ** len(self._innermost(names)))

    def flattened(self, cloud: Cloud, names: Collection[str], columns: Ints) -> Cloud:
        """With a point for each node of these effects, and only some coordinates."""
        chains = list(map(self._chain, self._innermost(names)))
        if not chains:
            return cloud._replace(points=self.widened(cloud.points)[:, columns])
        is_separate = len({chain[0] for chain in chains}) == len(chains)
        if not is_separate or self.joint_count(names) > _MOST_JOINT_POINTS:
            raise self._too_many(names)
        joint = self._likelihood.model.coordinates.names
        owners = [
            next((n for n, chain in enumerate(chains) if self._places.get(joint[c]) in chain), 0)
            for c in columns
        ]
        found = []
        for chunk in self.chunks(cloud, len(columns) * self.joint_count(names) // self.count()):
            own = [_along(chunk, chain, columns) for chain in chains]
            grid = np.array([*product(*(range(weights.shape[1]) for _, weights in own))]).T
            points = np.stack([own[n][0][:, grid[n], c] for c, n in enumerate(owners)], axis=-1)
            weights = prod((w[:, at] for (_, w), at in zip(own, grid, strict=True)), start=1.0)
            weights = (weights * chunk.cloud.weights[:, None]).ravel()
            rim, kept = chunk.cloud.rim.repeat(grid.shape[1]), weights > 1e-18
            found.append((points.reshape(-1, len(columns))[kept], weights[kept], rim[kept]))
        points, weights, rim = map(np.concatenate, zip(*found, strict=True))
        return Cloud(points, weights, rim, cloud.is_check)

    def widened(self, points: Floats) -> Floats:
        if not self.names:
            return points
        is_free = [not each.is_effect for each in self._likelihood.model.program.parameters]
        found = np.zeros((len(points), len(is_free)))
        found[:, is_free] = points
        return found


def _along(chunk: Chunk, chain: Sequence[tuple[int, int]], columns: Ints) -> tuple[Floats, Floats]:
    """By point and node of a chain of groups: some coordinates, and the weights."""
    shape, logs = chunk.shape[: 1 + len(chain)], np.zeros(chunk.shape[0])
    for level, group in chain:
        logs = logs[..., None] + chunk.levels[level].log_weights[group]
    points = chunk.points[:, columns].reshape(shape[0], prod(shape[1:]), -1, len(columns))[:, :, 0]
    return points, np.exp(logs).reshape(shape[0], -1)


def folded(
    values: Any,
    terms: Terms,
    chunk: Chunk,
    add: Callable[[Any, Ints, Ints], Any],
    mix: Callable[[Any, Floats], Any],
) -> Any:
    """From values by term, entry and flat point, to those by owner, entry and the cloud's point.

    `add(values, times, starts)` joins runs of independent terms, and `mix(values, weights)`
    averages over the last axis. They take turns, from the innermost groups outwards.
    """
    values, (owners, times, levels, groups) = values.reshape(*values.shape[:2], *chunk.shape), terms
    for depth in range(len(chunk.levels) - 1, NO_LEVEL - 1, -1):
        inner, rest = np.flatnonzero(levels == depth), levels != depth
        keys = owners[inner] * (groups.max(initial=0) + 1) + groups[inner]
        if not len(inner):
            values = values[..., 0]
            continue
        inner = inner[order := keys.argsort(kind="stable")]
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        is_all = len(inner) == len(values) and (order == np.arange(len(order))).all()
        joined, firsts = values if is_all else values[inner], inner[starts]
        if len(starts) < len(inner) or (times[inner] > 1).any():
            joined = add(joined, times[inner], starts)
        if depth == NO_LEVEL:
            return joined
        level = chunk.levels[depth]
        mixed = mix(joined, np.exp(level.log_weights[groups[firsts]]))
        values = np.concatenate((values[rest, ..., 0], mixed))
        owners = np.append(owners[rest], owners[firsts])
        times = np.append(times[rest], np.ones(len(firsts), np.int64))
        levels = np.append(levels[rest], np.full(len(firsts), depth - 1))
        groups = np.append(groups[rest], level.parents[groups[firsts]] * (depth > 0))
    return values
