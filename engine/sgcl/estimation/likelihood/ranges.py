"""The numbers of a model that some values of the parameters may put out of range."""

from collections.abc import Iterator
from typing import NamedTuple

from sgcl import core
from sgcl.core import Origin
from sgcl.core.walk import nodes_in
from sgcl.formulas import Formula, Real, bounds


class Margin(NamedTuple):
    """A formula that must not be negative."""

    value: Formula
    rule: str
    origin: Origin


def margins(block: core.Block, visited: set[int]) -> Iterator[Margin]:
    """Those that intervals cannot vouch for. A formula that also reads variables is not here: it
    only matters in the cases that can happen, where the circuit makes it NaN.
    """
    seen: set[object] = set()
    for number, statement in enumerate(block.statements):
        for value, rule in (
            pair for node in nodes_in(statement, visited) for pair in _demands(node)
        ):
            if isinstance(value, Formula) and value.parameters and not value.variables:
                low = bounds(value)[0]
                if value not in seen and (low is None or low < 0):
                    seen.add(value)
                    yield Margin(value, rule, block.origins[number])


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
