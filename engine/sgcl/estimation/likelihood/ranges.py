"""The numbers of a model that some values of the parameters may put out of range."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, group_columns
from sgcl.core.walk import nodes_in
from sgcl.estimation.likelihood.kinds import Kind
from sgcl.estimation.likelihood.slots import Slots, groups_of
from sgcl.formulas import Formula, Real, bounds, substitution


class Margin(NamedTuple):
    """A formula that must not be negative."""

    rule: str
    rows: Ints  # of the circuit: one for each distinct value that it has
    executions: Ints  # for each row, the first that has it


def margins(kind: Kind, slots: Slots) -> Iterator[Margin]:
    """Those that intervals cannot vouch for. A formula that also reads variables is not here: it
    only matters in the cases that can happen, where the circuit makes it NaN.
    """
    for statement, runs in kind.runs():
        demands = (demand for node in nodes_in(statement) for demand in _demands(node))
        for value, rule in dict.fromkeys(demands):
            if not isinstance(value, Formula) or not _is_doubtful(value) or not runs.any():
                continue
            used = [n for n, leaf in enumerate(kind.leaves) if leaf.name in value.parameters]
            codes, rows = kind.codes[runs][:, used], kind.rows[runs][:, used]
            places = group_columns(np.hstack((codes, rows)).T)[1] if used else codes.sum(axis=1)
            first = np.unique(places, return_index=True)[1]
            for group in groups_of(codes[first]):
                members, own = first[group], dict[bytes, Formula]()
                leaves, given = [kind.leaves[n] for n in used], codes[members[0]].tolist()
                values: Any = slots.filled(leaves, given, rows[members], own)
                if _is_doubtful(filled := substitution(values)(value)):
                    slots.start(own, len(members))
                    row = slots.nodes.builder.linear(
                        *slots.nodes.linear(slots.placed(filled)), False
                    ).row
                    yield Margin(
                        rule, row + np.arange(len(members)), kind.executions[runs][members]
                    )


def _is_doubtful(value: Real) -> bool:
    if not isinstance(value, Formula) or not value.parameters or value.variables:
        return False
    low = bounds(value)[0]
    return low is None or low < 0


def _demands(node: object) -> Iterator[tuple[Real | int, str]]:
    if isinstance(node, core.Distribution):
        for value, domain in node.numbers():
            rule = f"An argument of `{node.written()[0]}` must be {domain.wording}"
            yield value, rule
            if domain.at_most_one:
                yield 1 - value, rule
        for smaller, larger, rule in node.ordered():
            yield larger - smaller, rule
    elif isinstance(node, core.Assign):
        for value in (node.constant, *(factor for _, factor in node.terms)):
            yield value, "A variable is never negative, and neither is its coefficient"
    elif isinstance(node, core.Interpolate | core.Exponentiate):
        ends = [node.base] if isinstance(node, core.Exponentiate) else [node.at_zero, node.at_one]
        for value in ends:
            yield from ((side, "A chance must lie within [0, 1]") for side in (value, 1 - value))
