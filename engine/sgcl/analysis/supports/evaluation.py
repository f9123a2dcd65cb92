"""The value of a formula in one case, quickly where all is whole."""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from math import floor
from typing import Any, TypeAlias

from sgcl.analysis.names.scope import Value, plain
from sgcl.formulas import Formula, Operation, apply, parts

_Step: TypeAlias = Callable[[list[Any]], Value]
_OF_NUMBERS: dict[Operation, Callable[..., Any]] = {
    "product": operator.mul,
    "abs": abs,
    "floor": floor,
    "min": min,
    "max": max,
    "mod": operator.mod,
    "less": lambda left, right: int(left < right),
    "equal": lambda left, right: int(left == right),
}


@lru_cache(maxsize=512)
def compiled(value: Formula) -> Callable[[Mapping[str, int]], Value]:
    """Given the variables, it gives a number, or a formula if that is irrational or has parameters.

    Where the formula has no value, it raises `ArithmeticError`.
    """
    names = sorted(value.variables)
    registers: list[Any] = [0] * len(names)
    places: dict[Formula, int] = {}
    steps: list[tuple[int, _Step]] = []

    def place(operand: Value) -> int:
        if isinstance(operand, Formula) and operand in places:
            return places[operand]
        registers.append(plain(operand))
        return len(registers) - 1

    for formula in parts([value]):
        if formula.operation == "variable":
            places[formula] = names.index(formula.name)
        elif formula.variables:
            step = _step(formula, [place(operand) for operand in formula.operands])
            places[formula] = place(0)
            steps.append((places[formula], step))
    result = place(value)

    def evaluate(case: Mapping[str, int]) -> Value:
        values = [case[name] for name in names] + registers[len(names) :]
        for target, step in steps:
            values[target] = step(values)
        return plain(values[result])

    return evaluate


def _step(formula: Formula, sources: list[int]) -> _Step:
    operation = formula.operation
    if operation == "sum":
        constant, *shares = map(plain, formula.numbers)
        pairs = list(zip(sources, shares, strict=True))
        return lambda values: sum([values[at] * share for at, share in pairs], constant)
    assert operation != "variable" and operation != "parameter"
    general: Callable[..., Fraction | Formula] = partial(apply, operation)
    quick = _OF_NUMBERS.get(operation, general)

    def step(values: list[Any]) -> Value:
        operands = [values[at] for at in sources]
        return plain((general if Formula in map(type, operands) else quick)(*operands))

    return step
