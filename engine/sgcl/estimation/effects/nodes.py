"""The points and weights by which a posterior is averaged over normal effects."""

from collections.abc import Sequence
from typing import NamedTuple

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats


class Level(NamedTuple):
    """Given the levels above, its groups are independent. A group's second effect is a group of
    the next level.
    """

    groups: Sequence[Sequence[str]]  # the names of each group's effects
    parents: Ints  # each group's group in the level above; zeros in the first
    shape: tuple[int, ...]  # the nodes along each of its effects, ascending
    # By group, point, and the node on each level down to this one: the posterior weights given the
    # outer nodes, which sum to 1 over the last axis.
    log_weights: Floats


class Nodes(NamedTuple):
    # By point, the node on each level, and joint coordinate. Every group is at its own node at
    # once, and an effect's coordinate is its value.
    points: Floats
    levels: Sequence[Level]  # outermost first
