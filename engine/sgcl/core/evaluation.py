"""The value of a formula in single cases, quickly where all is whole."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from math import prod
from typing import Any, TypeAlias, overload

from sgcl.core.distribution import Support
from sgcl.formulas import DEFINITIONS, Formula, Real, apply, parts

Number: TypeAlias = int | Fraction  # an `int` wherever it is whole, since that is much faster
Value: TypeAlias = Number | Formula

# Up to so many cases are gone through one by one, since intervals often say too little.
_MOST_LISTED = 400

_Step: TypeAlias = Callable[[list[Any]], Value]


@overload
def plain(value: Number) -> Number: ...
@overload
def plain(value: Formula) -> Value: ...
def plain(value: Value) -> Value:
    return value.numerator if type(value) is Fraction and value.denominator == 1 else value


def real(value: Value) -> Real:
    return Fraction(value) if isinstance(value, int) else value


@lru_cache(maxsize=4096)
def outcomes(value: Formula, supports: tuple[Support, ...]) -> frozenset[Number] | None:
    """Its values wherever it has one, if they are rational and few enough to list.

    The supports are those of its variables, in the order of their names.
    """
    if value.parameters or not all(each.integer and each.high is not None for each in supports):
        return None
    ranges = [range(int(low), int(high or 0) + 1) for _, low, high in supports]
    if prod(each.stop - each.start for each in ranges) > _MOST_LISTED:
        return None
    names, evaluate, found = sorted(value.variables), compiled(value), set()
    for case in product(*ranges):
        try:
            outcome = evaluate(dict(zip(names, case, strict=True)))
        except ArithmeticError:
            continue
        if isinstance(outcome, Formula):
            return None
        found.add(outcome)
    return frozenset(found)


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
    general: Callable[..., Fraction | Formula] = partial(apply, operation)
    definition = DEFINITIONS[operation]
    quick: Callable[..., Any] = definition.exact if definition.whole else general

    def step(values: list[Any]) -> Value:
        operands = [values[at] for at in sources]
        return plain((general if Formula in map(type, operands) else quick)(*operands))

    return step
