"""Ways through a tree that give each node the offset its spans are relative to."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, TypeVar, assert_never

from sgcl.syntax import tree

_Node = TypeVar("_Node")
_SPAN = ("start", "end")


def bodies(statement: tree.Statement, start: int) -> list[tuple[tree.Block, int]]:
    """The blocks directly in the statement at `start`, each with the offset of its `{`."""
    if isinstance(statement, tree.If):
        found = [(arm.body, start + arm.offset + arm.body_offset) for arm in statement.arms]
        if statement.otherwise is not None:
            found.append((statement.otherwise, start + statement.otherwise_offset))
        return found
    if isinstance(statement, (tree.Loop, tree.While, tree.For, tree.Normalize)):
        return [(statement.body, start + statement.body_offset)]
    return []


def statements(block: tree.Block, start: int = 0) -> Iterator[tuple[tree.Statement, int]]:
    """Every statement at any depth with its offset, in file order."""
    for statement, offset in zip(block.statements, block.offsets, strict=True):
        yield statement, start + offset
        for body, body_start in bodies(statement, start + offset):
            yield from statements(body, body_start)


def statements_at(
    block: tree.Block, offset: int, start: int = 0
) -> list[tuple[tree.Statement, int]]:
    """The statements around `offset` (their ends included) with their offsets, outermost first."""
    index = bisect_right(block.offsets, offset - start) - 1
    if index < 0:
        return []
    statement, statement_start = block.statements[index], start + block.offsets[index]
    if offset > statement_start + statement.length:
        return []
    for body, body_start in bodies(statement, statement_start):
        if body_start <= offset <= body_start + body.length:
            return [(statement, statement_start), *statements_at(body, offset, body_start)]
    return [(statement, statement_start)]


def expressions(statement: tree.Statement, start: int) -> list[tuple[tree.Expression, int]]:
    """A statement's own expressions, names that it sets too, each with the offset of its spans."""
    found: tuple[tree.Expression | None, ...]
    match statement:
        case tree.If():
            return [(arm.condition, start + arm.offset) for arm in statement.arms]
        case tree.Draw():
            found = (statement.target, *statement.indices, statement.distribution)
        case tree.Assign():
            found = (statement.target, *statement.indices, statement.value)
        case tree.Observe():
            found = (statement.event,)
        case tree.Return():
            found = statement.values
        case tree.Const() | tree.Data():
            found = (statement.name, statement.value)
        case tree.Param():
            indices = (each for shape in statement.shapes for each in shape)
            ends = statement.low, statement.high
            parts = (*statement.names, *indices, *ends, statement.prior, statement.baseline)
            found = tuple(sorted(filter(None, parts), key=attrgetter("start")))
        case tree.Def():
            found = (statement.name, *statement.arguments, statement.body)
        case tree.Broken():
            found = (statement.target, *statement.names)
        case tree.Loop():
            found = (statement.count,)
        case tree.While():
            found = (statement.condition, statement.unroll)
        case tree.For():
            found = (statement.variable, statement.source, statement.last)
        case tree.Normalize() | tree.Enumerate():
            found = statement.variables
        case tree.Skip() | tree.Fail():
            found = ()
        case _:
            assert_never(statement)
    return [(expression, start) for expression in found if expression is not None]


def children(expression: tree.Expression) -> tuple[tree.Expression, ...]:
    """The expressions directly in this one, from the left. A call's function is not among them."""
    match expression:
        case tree.Number() | tree.Name() | tree.String() | tree.Absent() | tree.Known():
            return ()
        case tree.Call():
            return expression.arguments
        case tree.Product() | tree.Sum() | tree.Logic():
            return expression.operands
        case tree.Drawn():
            return (expression.value, expression.distribution)
        case tree.Comparison():
            return (expression.left, expression.right)
        case tree.Index():
            return (expression.name, *expression.positions)
        case tree.ColumnRange() | tree.Range():
            return (expression.first, expression.last)
        case tree.Pick():
            return (expression.whole, *expression.positions)
        case tree.Conditional():
            return (expression.condition, expression.yes, expression.no)
        case tree.Comprehension():
            clauses = ((each.variable, each.source, each.condition) for each in expression.clauses)
            return (expression.item, *(part for parts in clauses for part in parts if part))
        case tree.Collection():
            return expression.items
        case tree.Group():
            return (expression.inner,)
        case tree.Negative() | tree.Not():
            return (expression.operand,)
        case tree.Power():
            return (expression.base, expression.exponent)
        case tree.Membership():
            return (expression.element, expression.collection)
        case tree.Invalid():
            return expression.names
        case _:
            assert_never(expression)


def subexpressions(expression: tree.Expression) -> Iterator[tree.Expression]:
    """The expression and all that are in it, parents first and from the left."""
    pending = [expression]
    while pending:
        expression = pending.pop()
        yield expression
        pending += reversed(children(expression))


def rebuilt(
    node: _Node, change: Callable[[Any], Any], span: tuple[int, int] | None = None
) -> _Node:
    """The node with each node directly in it changed, and perhaps with another span.

    It is the same object if nothing differs.
    """

    def changed(value: Any) -> Any:
        if type(value) is tuple:
            items = tuple(map(changed, value))
            return value if all(a is b for a, b in zip(items, value, strict=True)) else items
        return change(value) if type(value).__module__ == tree.__name__ else value

    names: tuple[str, ...] = node.__match_args__  # type: ignore[attr-defined]
    before = [getattr(node, name) for name in names]
    after = list(map(changed, before))
    if span is not None and names[:2] == _SPAN:
        after[:2] = span
    elif all(a is b for a, b in zip(after, before, strict=True)):
        return node
    return type(node)(*after)


def ungrouped(expression: tree.Expression) -> tree.Expression:
    while isinstance(expression, tree.Group):
        expression = expression.inner
    return expression
