"""A formula as its shape and its numbers, so that many of one shape are evaluated at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sgcl.core.evaluation import Value
from sgcl.formulas import DEFINITIONS, Formula, parts

Floats: TypeAlias = Any  # an array with an entry for each row, or one number for all
Shape: TypeAlias = str | tuple[Any, ...]  # a hole, or an operation and its operands' shapes

NUMBER, COLUMN = "number", "column"  # the two kinds of hole


class Form(NamedTuple):
    """`numbers` and `names` fill the holes of the shape, from the left."""

    shape: Shape
    numbers: tuple[float, ...]
    names: tuple[str, ...]


class Forms:
    """Parameters that have `known` values become numbers, and all other names columns."""

    def __init__(self, known: Mapping[str, float]) -> None:
        self._known = known
        self._done: dict[Formula, Form] = {}

    def of(self, value: Value) -> Form:
        if not isinstance(value, Formula):
            return Form(NUMBER, (float(value),), ())
        if value not in self._done:
            for formula in parts([value], self._done):
                self._done[formula] = self._joined(formula)
        return self._done[value]

    def _joined(self, formula: Formula) -> Form:
        operation = formula.operation
        if operation == "parameter" and formula.name in self._known:
            return Form(NUMBER, (self._known[formula.name],), ())
        if operation in ("parameter", "variable"):
            return Form(COLUMN, (), (formula.name,))
        operands = [self.of(operand) for operand in formula.operands]
        if operation == "sum":
            return _sum([float(number) for number in formula.numbers], operands)
        if not any(operand.names for operand in operands):
            value = DEFINITIONS[operation].value(*(np.float64(o.numbers[0]) for o in operands))
            return Form(NUMBER, (float(value),), ())
        if operation == "product" and operands[0].names:
            operands.reverse()  # so that a number comes first, and shapes agree more often
        return Form(
            (operation, *(operand.shape for operand in operands)),
            sum((operand.numbers for operand in operands), ()),
            sum((operand.names for operand in operands), ()),
        )


def _sum(numbers: list[float], terms: list[Form]) -> Form:
    constant, *shares = numbers
    shapes: list[Shape] = []
    filling: list[float] = []
    names: list[str] = []
    for share, term in zip(shares, terms, strict=True):
        if term.names:
            shapes.append(term.shape)
            filling += (share, *term.numbers)
            names += term.names
        else:
            constant += share * term.numbers[0]
    return Form(("sum", *shapes) if shapes else NUMBER, (constant, *filling), tuple(names))


def evaluate(shape: Shape, numbers: Iterator[Floats], columns: Iterator[Floats]) -> Floats:
    if isinstance(shape, str):
        return next(numbers if shape == NUMBER else columns)
    operation, *operands = shape
    if operation == "sum":
        total = next(numbers)
        for term in operands:
            total = total + next(numbers) * evaluate(term, numbers, columns)
        return total
    values = [evaluate(operand, numbers, columns) for operand in operands]
    found = DEFINITIONS[operation].value(*values)
    if operation == "product" and np.isnan(found).any():
        # The side of a choice that is not taken has the factor 0, and need not have a value.
        return np.where((values[0] == 0) | (values[1] == 0), 0.0, found)
    return found
