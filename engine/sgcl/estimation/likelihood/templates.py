"""Sorts a model's independent parts by shape, so that each shape is planned once.

Two sites have one shape if they differ only in the names of variables and in *predictors*: sums of
multiples of parameters, which is where covariates enter.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from sgcl import core
from sgcl.core.parts import Parts, only
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import fields_of
from sgcl.formulas import Formula, Real, bounds, parameter, substitution


class Template(NamedTuple):
    body: core.Block  # with a slot for each predictor that differs between the copies
    slots: dict[str, list[Real]]  # each one's value in each copy
    copies: list[list[int]]  # for each, the parts that are equal to it
    predictors: list[tuple[Formula, ...]]  # of each copy
    has_parameters: bool


@dataclass(slots=True)
class _Shape:
    key: Hashable
    variables: tuple[str, ...] = ()  # one for each occurrence, as are the predictors
    predictors: tuple[Formula, ...] = ()
    has_parameters: bool = False


def _is_predictor(formula: Formula) -> bool:
    if formula.operation != "sum" or formula.variables or not formula.parameters:
        return False
    # `1 − p` and `−x` keep their form, in which they lose no digits.
    return len(formula.operands) > 1 or formula.numbers[0] not in (0, 1) or formula.numbers[1] != -1


class _Shapes:
    def __init__(self, variables: Collection[str]) -> None:
        self._variables = variables
        self._known: dict[object, _Shape] = {}
        self._keys: dict[Hashable, int] = {}

    def of(self, node: Any) -> _Shape:
        kind: Any = type(node)
        if kind is str:
            return _Shape(str, (node,)) if node in self._variables else _Shape(node)
        if kind is Fraction:
            return _Shape(node.as_integer_ratio())
        if kind in (int, bool, range) or node is None:
            return _Shape((node,))
        if isinstance(node, tuple | Mapping):
            return self.joined(tuple, fields_of(node))
        shape = self._known.get(node)
        if shape is None:
            made = self._of_formula(node) if kind is Formula else self.joined(kind, fields_of(node))
            shape = self._known[node] = made
        return shape

    def _of_formula(self, formula: Formula) -> _Shape:
        if _is_predictor(formula):
            return _Shape((Formula, *bounds(formula)), (), (formula,), True)
        if formula.operation == "variable":
            return self.joined("variable", [formula.name])
        if formula.operation == "parameter":
            return _Shape(formula, (), (), True)
        return self.joined(formula.operation, [*formula.operands, *formula.numbers])

    def joined(self, kind: Hashable, children: Sequence[Any]) -> _Shape:
        keys, variables, predictors, has_parameters = [kind], list[str](), list[Formula](), False
        for shape in map(self.of, children):
            keys.append(shape.key)
            variables += shape.variables
            predictors += shape.predictors
            has_parameters |= shape.has_parameters
        key = self._keys.setdefault(tuple(keys), len(self._keys))
        return _Shape(key, tuple(variables), tuple(predictors), has_parameters)


def _pattern(occurrences: Sequence[Hashable]) -> tuple[int, ...]:
    numbers: dict[Hashable, int] = {}
    return tuple([numbers.setdefault(each, len(numbers)) for each in occurrences])


def templates(body: core.Block, parts: Parts) -> list[Template]:
    shapes = _Shapes(parts.final)
    sorted_parts: dict[Hashable, dict[tuple[Formula, ...], list[int]]] = {}
    with_parameters: set[Hashable] = set()
    for part, members in enumerate(parts.members):
        shape = shapes.joined(core.Block, [body.statements[number] for number in members])
        key: Hashable = shape.key, _pattern(shape.variables), _pattern(shape.predictors)
        predictors = tuple(dict.fromkeys(shape.predictors))
        sorted_parts.setdefault(key, {}).setdefault(predictors, []).append(part)
        with_parameters.update([key] * shape.has_parameters)
    found = []
    for key, copies in sorted_parts.items():
        slots: dict[str, list[Real]] = {}
        replaced: dict[Formula, Real] = {}
        for values in zip(*copies, strict=True):
            replaced[values[0]] = values[0]
            if len(set(values)) > 1:
                slots[name := f"#{len(slots)}"] = list(values)
                replaced[values[0]] = parameter(name, *bounds(values[0]))
        equal = list(copies.values())
        block = only(body, parts.members[equal[0][0]])
        block = Rewriter(substitution({}, replaced)).block(block) if slots else block
        found.append(Template(block, slots, equal, list(copies), key in with_parameters))
    return found
