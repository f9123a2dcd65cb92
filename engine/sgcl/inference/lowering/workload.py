"""A rough size for each step's table, found without making any table.

It is the box that each live variable's order spans. Real tables may fill little of it, so it only
tells how the cost of a plan that has been begun will grow.
"""

from collections.abc import Sequence
from math import prod
from typing import assert_never

from sgcl import core
from sgcl.core import Supports
from sgcl.core.support import of_number
from sgcl.inference.lowering.functions import Difference, case_variables
from sgcl.inference.lowering.fusion import leaves
from sgcl.inference.lowering.steps import (
    Choice,
    Condition,
    EqualSites,
    Guard,
    Loop,
    Probe,
    Repetition,
    Require,
    Rescale,
    Sample,
    SolvedLoop,
    Step,
    Weigh,
)

_Orders = dict[str, int]
_LARGEST_ORDER = 10**12
_LARGEST_BOX = 10**60


def workload(steps: Sequence[Step]) -> tuple[dict[object, float], float]:
    """The sum of the boxes up to each step, going from the last to the first, and that of all."""
    walk = _Walk()
    walk.block(steps, {})
    return walk.done, walk.total


class _Walk:
    def __init__(self) -> None:
        self.done: dict[object, float] = {}
        self.total = 0.0

    def block(self, steps: Sequence[Step], orders: _Orders) -> _Orders:
        for step in reversed(steps):
            self.total += min(prod(order + 1 for order in orders.values()), _LARGEST_BOX)
            self.done[step] = self.total
            orders = self._before(step, orders)
        return orders

    def _before(self, step: Step, orders: _Orders) -> _Orders:
        match step:
            case Probe() if step.variable is not None:
                _raise(orders, step.variable, 4, {step.variable: step.support})
            case Weigh() if step.variable is not None:
                _raise(orders, step.variable, step.order, {step.variable: step.support})
            case Probe() | Weigh():
                pass
            case Guard():
                _test(orders, Condition(step.event, step.supports))
            case Sample():
                order = orders.get(step.target, 0) if step.adds else orders.pop(step.target, 0)
                if isinstance(step.law, Difference) and isinstance(step.law.amount, int):
                    order += step.law.amount
                for name in step.cases:
                    _raise(orders, name, _LARGEST_ORDER, step.supports)
                if step.source is not None and not (step.adds and step.source == step.target):
                    _raise(orders, step.source, order, step.supports)
            case Require():
                _test(orders, step.condition)
            case EqualSites():
                for name, order in self.block(step.body, {}).items():
                    _raise(orders, name, order * step.times, step.supports)
            case Rescale():
                return self.block(step.body, orders)
            case Repetition() | SolvedLoop():
                return _widest(self.block(step.body, dict(orders)), orders)
            case Loop():
                for body in reversed(step.bodies):
                    orders = _widest(self.block(body, dict(orders)), orders)
                _test(orders, step.conditions[0])
            case Choice():
                after, orders = orders, {}
                for condition, body in reversed(step.arms):
                    orders = _widest(orders, self.block(body, dict(after)))
                    if condition is not None:
                        _test(orders, condition)
            case _:
                assert_never(step)
        return orders


def _widest(first: _Orders, second: _Orders) -> _Orders:
    return first | {name: order for name, order in second.items() if order > first.get(name, 0)}


def _raise(orders: _Orders, name: str, by: int, supports: Supports) -> None:
    integer, _, high = supports[name]
    most = min(int(high), _LARGEST_ORDER) if integer and high is not None else _LARGEST_ORDER
    orders[name] = min(orders.get(name, 0) + by, most)


def _test(orders: _Orders, condition: Condition) -> None:
    supports = condition.supports
    for leaf in leaves(condition.event):
        if isinstance(leaf, core.Holds):
            for name in leaf.formula.variables:
                _raise(orders, name, _LARGEST_ORDER, supports)
            continue
        if isinstance(leaf, core.Drawn):
            for name in case_variables(leaf.distribution, leaf.value):
                _raise(orders, name, _LARGEST_ORDER, supports)
            if (source := leaf.distribution.source) is not None:
                _raise(orders, source, int(of_number(leaf.value, supports).high or 0), supports)
            continue
        names = [leaf.variable] if isinstance(leaf, core.Among) else [leaf.left, leaf.right]
        bounds = [int(high) for name in names if (high := supports[name].high) is not None]
        reach = max(leaf.values[-1:], default=0) if isinstance(leaf, core.Among) else min(bounds)
        for name in names:
            _raise(orders, name, max(reach + 1 - orders.get(name, 0), 0), supports)
