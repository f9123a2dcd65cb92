"""Reads the values of a statement's constants quickly, so that equal passes share a translation."""

import operator
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeAlias

from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.mentions import Written, leaves, mentions, target_of
from sgcl.analysis.names.scope import Unusable
from sgcl.syntax import tree

Key: TypeAlias = Callable[[], Hashable | None]  # gives None where a value cannot be read
_Reader: TypeAlias = Callable[[], Any]

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_LONGEST_CHAIN = 8  # of operands that are read without the evaluator


def key_of(written: Written, evaluator: Evaluator) -> Key:
    places = leaves(written, whole_elements=True)
    picked: list[_Reader] = []
    match written:
        case tree.Observe(event=tree.Drawn(value=tree.Pick() as value)):  # one of a series
            places = places[len(leaves(value, whole_elements=True)) :]
            picked.append(partial(_cell, value, evaluator))
    if isinstance(written, tree.Draw | tree.Assign) and written.indices:
        places.append(target_of(written))
    readers = picked + _readers(places, evaluator)

    def key() -> Hashable | None:
        try:
            return tuple([read() for read in readers])
        except (Unusable, LookupError, TypeError, AttributeError):
            return None  # the evaluator will say what is wrong

    return key


def _readers(places: list[tree.Name | tree.Index], evaluator: Evaluator) -> list[_Reader]:
    scope, readers = evaluator.scope, []
    for place in places:
        if isinstance(place, tree.Name):
            if place.text not in scope.variables:
                readers.append(_number(place, evaluator))
        elif place.name.text in scope.bindings and any(
            name.text in scope.variables or name.text in scope.families for name in mentions(place)
        ):  # a random position: the whole series counts, and the constants within the brackets
            inner = [leaf for each in place.positions for leaf in leaves(each, whole_elements=True)]
            readers += _readers([place.name, *inner], evaluator)
        else:
            readers.append(_element(place, evaluator))
    return readers


def _element(node: tree.Index, evaluator: Evaluator) -> _Reader:
    bindings, name = evaluator.scope.bindings, node.name.text
    positions = [_number(position, evaluator) for position in node.positions]

    def read() -> Any:
        binding = bindings.get(name)
        if binding is None:
            return tuple([position() for position in positions])
        found: Any = binding.value
        for position in positions:
            found = found.at(position())
        return found

    def read_slice() -> Any:
        return bindings[name].value, *[position() for position in positions]

    is_slice = any(isinstance(each, tree.Range | tree.ColumnRange) for each in node.positions)
    return read_slice if is_slice else read


def _cell(node: tree.Expression, evaluator: Evaluator) -> Any:
    if not isinstance(found := evaluator.look_up(node), int | None):
        raise TypeError
    return found


def _number(node: tree.Expression, evaluator: Evaluator) -> _Reader:
    if isinstance(node, tree.Group):
        return _number(node.inner, evaluator)
    if isinstance(node, tree.Number):
        value = evaluator.value(node)
        return lambda: value
    if isinstance(node, tree.String):
        return lambda: node.value
    if isinstance(node, tree.ColumnRange):
        return lambda: None
    if isinstance(node, tree.Range):
        return partial(evaluator.span, node)
    if isinstance(node, tree.Index):
        return partial(evaluator.datum, node)
    if isinstance(node, tree.Name):
        bindings, name = evaluator.scope.bindings, node.text

        def read() -> Any:
            binding = bindings[name]
            if not binding.known:
                raise Unusable
            return binding.value

        return read
    if isinstance(node, tree.Sum | tree.Product) and len(node.operands) <= _LONGEST_CHAIN:
        symbols = [each.symbol for each in node.operators]
        if all(symbol in _OPERATORS for symbol in symbols):
            first, *rest = (_number(operand, evaluator) for operand in node.operands)
            for symbol, second in zip(symbols, rest, strict=True):
                first = _combined(_OPERATORS[symbol], first, second)
            return first
    return partial(evaluator.value, node)


def _combined(combine: Callable[[int, int], int], first: _Reader, second: _Reader) -> _Reader:
    def read() -> int:
        left, right = first(), second()
        if type(left) is not int or type(right) is not int:
            raise TypeError
        return combine(left, right)

    return read
