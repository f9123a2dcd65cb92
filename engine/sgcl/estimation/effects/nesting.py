"""Finds how a model's normal effects are nested, from which of them each independent part reads.

They form a forest in which a part's effects all lie on one path from a root. Given those above
them, two subtrees are independent, so one grid with an axis for each level serves all groups at
once. A group's second effect is simply one level below its first.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.core import Parameter
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.formulas import parameters_of
from sgcl.results import InferenceError

MOST_LEVELS = 4
_ANY_LEVELS = 2  # so many are integrated together whether or not they are nested
_ADVICE = (
    "Give the parameters priors and use `sgcl run`, which samples such effects, or make one set of "
    "them fixed, as in `param b[d.observer] baseline 1;`."
)


class CrossedEffectsError(InferenceError):
    """Quadrature cannot reach these effects."""


class Tier(NamedTuple):
    """The effects of one level."""

    axes: Ints  # among the joint coordinates
    above: list[Ints]  # for each higher level, every effect's ancestor there
    parts: Ints  # those whose lowest effect is on this level
    owners: Ints  # that effect, for each


def tiers(joint: Likelihood) -> list[Tier]:
    """Outermost first. Raises `CrossedEffectsError`."""
    declared = joint.coordinates.parameters
    lineages = _lineages(joint)
    effects = np.array(list(lineages), np.int64)
    reads = joint.reads[:, effects]
    numbers: dict[frozenset[int], list[int]] = {}
    read, starts = effects[reads.indices].tolist(), reads.indptr.tolist()
    for part, (start, stop) in enumerate(pairwise(starts)):
        if start < stop:
            own = (lineages[axis] for axis in read[start:stop])
            numbers.setdefault(frozenset[int]().union(*own), []).append(part)
    uses = dict.fromkeys(lineages, 0)
    for together, parts in numbers.items():
        for axis in together:
            uses[axis] += len(parts)
    order = sorted(lineages, key=lambda axis: (-uses[axis], axis))
    ranks = {axis: rank for rank, axis in enumerate(order)}
    outer: dict[int, set[int]] = {axis: set() for axis in lineages}
    for together in (*numbers, *lineages.values()):
        outer[max(together, key=ranks.__getitem__)] |= together
    parents: dict[int, int] = {}
    for axis in reversed(order):  # summing an effect out ties together those that it touches
        if others := outer[axis] - {axis}:
            _require_nested([declared[each] for each in (*sorted(others), axis)])
            parents[axis] = max(others, key=ranks.__getitem__)
            outer[parents[axis]] |= others
    paths: dict[int, list[int]] = {}
    for axis in order:
        paths[axis] = [*paths[parents[axis]], axis] if axis in parents else [axis]
        _require_nested([declared[each] for each in paths[axis]])
    lowest = {max(together, key=ranks.__getitem__): list[int]() for together in numbers}
    for together, parts in numbers.items():
        lowest[max(together, key=ranks.__getitem__)] += parts
    return _by_level(paths, lowest)


def _lineages(joint: Likelihood) -> dict[int, frozenset[int]]:
    """Each effect, with those that its mean and standard deviation depend on."""
    found: dict[int, frozenset[int]] = {}
    axes, declared = joint.coordinates.axes, joint.coordinates.parameters
    for axis, each in enumerate(declared):
        if each.is_effect and each.prior is not None:
            read = (axes[name] for value in each.prior.arguments for name in parameters_of(value))
            found[axis] = frozenset({axis}).union(*(found.get(other, ()) for other in read))
            _require_nested([declared[other] for other in sorted(found[axis])], is_chain=True)
    return found


def _require_nested(path: list[Parameter], is_chain: bool = False) -> None:
    """Two executions of one draw on a path are two groups that something else ties together."""
    if len(path) <= _ANY_LEVELS:
        return
    first: dict[int, Parameter] = {}
    for each in path:
        if (twin := first.setdefault(each.origin.start, each)) is not each:
            others = [other for other in path if other.origin.start != each.origin.start]
            pair = f"`{twin.name}` and `{each.name}`"
            cause = (
                f"The normal effects are crossed: `{others[-1].name}` ties {pair} together"
                if others and not is_chain
                else f"The normal effects are not nested: {pair} are tied together with more of "
                "their kind, as in a time series"
            )
            message = (
                f"{cause}. A fit integrates effects out one group at a time, and so needs each "
                f"group to lie within one larger group. {_ADVICE}"
            )
            raise CrossedEffectsError("crossed-effects", message, each.origin)
    if len(path) > MOST_LEVELS:
        message = (
            f"With `{path[-1].name}`, more than {MOST_LEVELS} normal effects have to be integrated "
            f"out together, which is the most that a fit can do. {_ADVICE}"
        )
        raise CrossedEffectsError("limit-exceeded", message, path[-1].origin)


def _by_level(paths: dict[int, list[int]], lowest: dict[int, list[int]]) -> list[Tier]:
    found, places = list[Tier](), dict[int, int]()
    for level in range(max(map(len, paths.values()))):
        axes = sorted(axis for axis, path in paths.items() if len(path) == level + 1)
        places |= {axis: place for place, axis in enumerate(axes)}
        above = [np.array([places[paths[axis][n]] for axis in axes]) for n in range(level)]
        pairs = [(part, places[axis]) for axis in axes for part in lowest.get(axis, ())]
        parts, owners = np.array(pairs, np.int64).reshape(-1, 2).T
        found.append(Tier(np.array(axes), above, parts, owners))
    return found
