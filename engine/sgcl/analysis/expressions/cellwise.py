"""Arithmetic on whole series and tables, cell by cell."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from sgcl.analysis.checks import misused_data
from sgcl.analysis.expressions.functions import FUNCTIONS
from sgcl.analysis.expressions.lookup import Lookup
from sgcl.analysis.names.scope import Missing, Unusable
from sgcl.analysis.names.series import Datum, Series
from sgcl.common.wording import shortened
from sgcl.syntax import tree, walk

# A series as it is written, its values, and what stands for one of them at a time.
_Operand: TypeAlias = tuple[tree.Expression, Series, tree.Known]
_OPERATIONS = (
    tree.Sum, tree.Product, tree.Power, tree.Negative, tree.Group, tree.Comparison, tree.Not,
    tree.Logic, tree.Conditional,
)  # fmt: skip


def cell_by_cell(lookup: Lookup, node: tree.Expression) -> Series | None:
    """None if it has no series in it. A cell is missing if one that it needs is."""
    operands: list[_Operand] = []
    template = _template(lookup, node, operands)
    if not operands:
        return None
    shape = max(operands, key=lambda operand: operand[1].is_table)
    for operand in operands:
        if not _fits(operand[1], shape[1]):
            pair = (shape, operand) if operand is not operands[0] else (operand, shape)
            raise misused_data.unlike(lookup.scope, pair[0][:2], pair[1][:2])
    name = shortened(lookup.scope.written(node))

    def filled(like: Series, parts: Sequence[tuple[Series, tree.Known]]) -> Series:
        values: list[Datum | None] = []
        for at, row in enumerate(like.values, 1):
            for series, known in parts:
                known.value, known.cell = series.values[at - 1], series.origin(at)
            if isinstance(row, Series):
                rows = [(k.value, k) for _, k in parts if isinstance(k.value, Series)]
                values.append(filled(row, rows))
                continue
            try:
                values.append(lookup.datum(template))
            except Missing:
                values.append(None)
        return Series.computed(name, values, axis=like.axis)

    return filled(shape[1], [operand[1:] for operand in operands])


def _template(lookup: Lookup, node: Any, operands: list[_Operand]) -> Any:
    """The expression with a place for each series in it, and its single values worked out."""
    if isinstance(node, tree.Operator | tree.Number | tree.String) or is_draw(node):
        return node
    made: Any
    if isinstance(node, tree.Membership):
        element = _template(lookup, node.element, operands)
        made = tree.Membership(node.start, node.end, element, node.collection, node.negated)
    elif isinstance(node, tree.Call) and _takes_numbers(node):
        arguments = tuple(_template(lookup, each, operands) for each in node.arguments)
        made = tree.Call(node.start, node.end, node.function, arguments, node.bracket)
    elif isinstance(node, _OPERATIONS):
        made = walk.rebuilt(node, lambda part: _template(lookup, part, operands))
    else:
        try:
            found = lookup.look_up(node)
        except Unusable:
            return node  # it may be on the side of a choice that is never taken
        made = tree.Known(node.start, node.end, found, None)
        if isinstance(found, Series):
            operands.append((node, found, made))
    if node in lookup.scope.inlined:
        lookup.scope.inlined[made] = lookup.scope.inlined[node]
    return made


def is_draw(node: object) -> bool:
    is_flip = isinstance(node, tree.Call) and node.function.text == "flip"
    return is_flip or isinstance(node, tree.Drawn)


def _takes_numbers(call: tree.Call) -> bool:
    function = FUNCTIONS.get(call.function.text)
    if function is None:
        return False
    several = function.variadic and len(call.arguments) > 1
    return several or function.of_number is not None or call.function.text == "missing"


def _fits(series: Series, shape: Series) -> bool:
    """A series fits a table that has a row for each of its values."""
    if len(series.values) != len(shape.values):
        return False
    if series.levels and shape.levels and series.levels.keys != shape.levels.keys:
        return False
    return not series.is_table or _fits(series.first_row, shape.first_row)
