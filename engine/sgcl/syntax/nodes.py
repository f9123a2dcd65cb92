"""Builds tree nodes from tokens: one function for each alias in grammar.lark.

A statement's `length` and a block's body are filled in by the callers, which know them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

from sgcl.common.limits import MAX_NUMBER_DIGITS, MAX_NUMBER_EXPONENT
from sgcl.syntax import mistakes, params, tree
from sgcl.syntax.lexer import Lexeme
from sgcl.syntax.tree import Expression

_Value = TypeVar("_Value")
_Chain: TypeAlias = tuple[list[Expression], list[tree.Operator]]
_Variable: TypeAlias = tree.Name | tree.Index

EMPTY_BLOCK = tree.Block(0, (), ())


def number(token: Lexeme) -> tree.Number:
    value = _value(token[3])
    if value is None:
        raise mistakes.Malformed(mistakes.number_too_long(token))
    return tree.Number(token[1], token[2], value)


@lru_cache(maxsize=1024)
def _value(text: str) -> Fraction | None:
    mantissa, _, written_exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    digits = whole + decimals
    if len(digits) > MAX_NUMBER_DIGITS or len(written_exponent) > MAX_NUMBER_DIGITS:
        return None
    exponent = int(written_exponent.replace("−", "-")) if written_exponent else 0
    if abs(exponent) > MAX_NUMBER_EXPONENT:
        return None
    shift = exponent - len(decimals)
    return Fraction(int(digits) * 10**shift) if shift >= 0 else Fraction(int(digits), 10**-shift)


def name(token: Lexeme) -> tree.Name:
    return tree.Name(token[1], token[2], token[3])


def string(token: Lexeme) -> tree.String:
    return tree.String(token[1], token[2], token[3][1:-1].replace('""', '"'))


def _operator(token: Lexeme) -> tree.Operator:
    return tree.Operator(token[1], token[2], token[0])


def empty() -> list[Any]:
    return []


def first(value: _Value, _: Lexeme) -> _Value:
    return value


def one_item(item: Expression) -> list[Expression]:
    return [item]


def more_items(items: list[Expression], _: Lexeme, item: Expression) -> list[Expression]:
    items.append(item)
    return items


def more_variables(variables: list[_Variable], variable: _Variable) -> list[_Variable]:
    variables.append(variable)
    return variables


def range_(first: Expression, _: Lexeme, last: Expression) -> tree.ColumnRange | tree.Range:
    if isinstance(first, tree.String) and isinstance(last, tree.String):
        return tree.ColumnRange(first.start, last.end, first, last)
    return tree.Range(first.start, last.end, first, last)


def conditional(
    word: Lexeme, condition: Expression, _: Lexeme, yes: Expression, _else: Lexeme, no: Expression
) -> tree.Conditional:
    return tree.Conditional(word[1], no.end, condition, yes, no)


def over(_: Lexeme, variable: Lexeme, _in: Lexeme, source: Expression) -> tree.Over:
    return tree.Over(name(variable), source, None)


def over_if(
    _: Lexeme, variable: Lexeme, _in: Lexeme, source: Expression, _if: Lexeme, condition: Expression
) -> tree.Over:
    return tree.Over(name(variable), source, condition)


def comprehension(item: Expression, clause: tree.Over) -> tree.Comprehension:
    return longer_comprehension(tree.Comprehension(item.start, item.end, item, ()), clause)


def longer_comprehension(so_far: tree.Comprehension, clause: tree.Over) -> tree.Comprehension:
    end = (clause.condition or clause.source).end
    return replace(so_far, end=end, clauses=(*so_far.clauses, clause))


def bracketed(opening: Lexeme, inner: tree.Comprehension, closing: Lexeme) -> tree.Comprehension:
    return replace(inner, start=opening[1], end=closing[2])


def summary(
    function: Lexeme, opening: Lexeme, inner: tree.Comprehension, closing: Lexeme
) -> tree.Call:
    return call(function, opening, [inner], closing)


def group(opening: Lexeme, inner: Expression, closing: Lexeme) -> tree.Group:
    return tree.Group(opening[1], closing[2], inner)


def collection(opening: Lexeme, items: list[Expression], closing: Lexeme) -> tree.Collection:
    return tree.Collection(opening[1], closing[2], tuple(items), "[" if opening[0] == "[" else "{")


def call(function: Lexeme, _: Lexeme, items: list[Expression], closing: Lexeme) -> tree.Call:
    return tree.Call(function[1], closing[2], name(function), tuple(items), "(")


def index(series: Lexeme, _: Lexeme, items: list[Expression], closing: Lexeme) -> tree.Index:
    return tree.Index(series[1], closing[2], name(series), tuple(items))


def further_index(
    row: tree.Index, _: Lexeme, items: list[Expression], closing: Lexeme
) -> tree.Index:
    return tree.Index(row.start, closing[2], row.name, joined(row.positions, items))


def joined(earlier: Sequence[Expression], later: Sequence[Expression]) -> tuple[Expression, ...]:
    """The positions of two brackets that follow one another."""
    *rest, last = earlier
    return (*rest, replace(last, closed=True) if isinstance(last, tree.Range) else last, *later)


def field(table: Lexeme, token: Lexeme) -> tree.Index:
    return index(table, token, [_field(token)], token)


def further_field(row: tree.Index, token: Lexeme) -> tree.Index:
    return further_index(row, token, [_field(token)], token)


def _field(token: Lexeme) -> tree.Field:
    return tree.Field(token[1] + 1, token[2], token[3][1:])


def empty_call(function: Lexeme, _: Lexeme, closing: Lexeme) -> tree.Call:
    return tree.Call(function[1], closing[2], name(function), (), "[")


def range_call(
    function: Lexeme, _: Lexeme, low: Expression, _dots: Lexeme, high: Expression, closing: Lexeme
) -> tree.Call:
    return tree.Call(function[1], closing[2], name(function), (low, high), "{")


def negative(sign: Lexeme, operand: Expression) -> tree.Negative:
    return tree.Negative(sign[1], operand.end, operand)


def power(base: Expression, _: Lexeme, exponent: Expression) -> tree.Power:
    return tree.Power(base.start, exponent.end, base, exponent)


def lone_term(term: Expression) -> _Chain:
    return [term], []


def chain(left: Expression, operator: Lexeme, right: Expression) -> _Chain:
    return [left, right], [_operator(operator)]


def longer_chain(left: _Chain, operator: Lexeme, right: Expression) -> _Chain:
    left[0].append(right)
    left[1].append(_operator(operator))
    return left


def juxtaposed(left: Expression, right: Expression) -> _Chain:
    return longer_juxtaposed(([left], []), right)


def longer_juxtaposed(left: _Chain, right: Expression) -> _Chain:
    return longer_chain(left, ("*", left[0][-1].end, right.start, ""), right)


def product(parts: _Chain) -> tree.Product:
    operands, operators = parts
    return tree.Product(operands[0].start, operands[-1].end, tuple(operands), tuple(operators))


def sum_(parts: _Chain) -> tree.Sum:
    operands, operators = parts
    return tree.Sum(operands[0].start, operands[-1].end, tuple(operands), tuple(operators))


def logic(parts: _Chain) -> tree.Logic:
    operands, operators = parts
    return tree.Logic(operands[0].start, operands[-1].end, tuple(operands), tuple(operators))


def comparison(left: Expression, relation: Lexeme, right: Expression) -> tree.Comparison:
    return tree.Comparison(left.start, right.end, left, _operator(relation), right)


def member(element: Expression, _: Lexeme, values: Expression) -> tree.Membership:
    return tree.Membership(element.start, values.end, element, values, False)


def outside(element: Expression, _: Lexeme, values: Expression) -> tree.Membership:
    return tree.Membership(element.start, values.end, element, values, True)


def not_member(element: Expression, _: Lexeme, word: Lexeme, values: Expression) -> tree.Membership:
    return outside(element, word, values)


def drawn(value: Expression, _: Lexeme, source: tree.Call | tree.Name | tree.Index) -> tree.Drawn:
    return tree.Drawn(value.start, source.end, value, as_distribution(source))


def as_distribution(source: tree.Call | tree.Name | tree.Index) -> tree.Call | tree.Name:
    """After `~`, `Uniform[1, 6]` is a distribution, not a cell of a table."""
    if isinstance(source, tree.Index):
        _refuse_fields(source)
        return tree.Call(source.start, source.end, source.name, source.positions, "[")
    return source


def _refuse_fields(node: tree.Index, advice: str = "") -> None:
    for position in node.positions:
        if isinstance(position, tree.Field):
            raise mistakes.Malformed(mistakes.dot_in_name(position.start - 1, advice))


def not_(word: Lexeme, operand: Expression) -> tree.Not:
    return tree.Not(word[1], operand.end, operand)


def assign(target: _Variable, setter: Lexeme, value: Expression) -> tree.Assign:
    """Draws too: `setters.settle` tells them apart by what stands on the right."""
    if isinstance(target, tree.Index):
        _refuse_fields(
            target, " To condition on a column, put `observe` first." * (setter[0] == "~")
        )
        return tree.Assign(0, target.name, _operator(setter), value, target.positions, target.end)
    return tree.Assign(0, target, _operator(setter), value, (), target.end)


def observe(_: Lexeme, event: Expression) -> tree.Observe:
    return tree.Observe(0, event)


def skip(_: Lexeme) -> tree.Skip:
    return tree.Skip(0)


def fail(_: Lexeme) -> tree.Fail:
    return tree.Fail(0)


def score(word: Lexeme, value: Expression) -> tree.Observe:
    return tree.Observe(0, tree.Weight(word[1], value.end, name(word), (value,), "("))


def enumerate_(_: Lexeme, variables: list[_Variable]) -> tree.Enumerate:
    return tree.Enumerate(0, tuple(variables))


def def_(
    _: Lexeme,
    declared: Lexeme,
    _opening: Lexeme,
    items: list[Expression],
    _closing: Lexeme,
    _equals: Lexeme,
    body: Expression,
) -> tree.Def:
    arguments: dict[str, tree.Name] = {}
    for item in items:
        if not isinstance(item, tree.Name) or item.text in arguments:
            message = f"Each argument is a name of its own, as in {mistakes.FORMS['def']}"
            raise mistakes.Malformed(mistakes.error(message, item.start, item.end))
        arguments[item.text] = item
    return tree.Def(0, name(declared), tuple(arguments.values()), body)


def unlabelled(value: Expression) -> tuple[Expression, None]:
    return value, None


def labelled(value: Expression, _: Lexeme, label: Lexeme) -> tuple[Expression, tree.Name]:
    return value, name(label)


def return_(_: Lexeme, items: list[tuple[Expression, tree.Name | None]]) -> tree.Return:
    return tree.Return(0, tuple(value for value, _ in items), tuple(label for _, label in items))


def const(_: Lexeme, declared: Lexeme, _equals: Lexeme, value: Expression) -> tree.Const:
    return tree.Const(0, name(declared), value)


def data(_: Lexeme, declared: Lexeme, _equals: Lexeme, value: Expression) -> tree.Data:
    return tree.Data(0, name(declared), value)


def absent_data(_: Lexeme, declared: Lexeme) -> tree.Data:
    return tree.Data(0, name(declared), tree.Absent(declared[2], declared[2]))


def baseline(traits: list[params.Trait], word: Lexeme, level: Expression) -> list[params.Trait]:
    return [*traits, (_operator(word), level)]


def increasing(traits: list[params.Trait], word: Lexeme) -> list[params.Trait]:
    return [*traits, (_operator(word), None)]


def param(_: Lexeme, declared: _Chain, traits: list[params.Trait]) -> tree.Param:
    return params.declaration(*declared, None, traits)


def param_with_prior(
    _: Lexeme,
    declared: _Chain,
    before: list[params.Trait],
    _tilde: Lexeme,
    prior: tree.Call | _Variable,
    after: list[params.Trait],
) -> tree.Param:
    return params.declaration(*declared, as_distribution(prior), before + after)


def if_(_: Lexeme, condition: Expression) -> tree.Arm:
    return tree.Arm(0, condition, 0, EMPTY_BLOCK)


def loop(_: Lexeme, count: Expression) -> tree.Loop:
    return tree.Loop(0, count, 0, EMPTY_BLOCK)


def while_(_: Lexeme, condition: Expression) -> tree.While:
    return tree.While(0, condition, None, 0, EMPTY_BLOCK)


def while_unroll(_: Lexeme, condition: Expression, _word: Lexeme, count: Expression) -> tree.While:
    return tree.While(0, condition, count, 0, EMPTY_BLOCK)


def for_each(_: Lexeme, variable: Lexeme, _in: Lexeme, series: Expression) -> tree.For:
    return tree.For(0, name(variable), series, None, 0, EMPTY_BLOCK)


def for_range(
    _: Lexeme, variable: Lexeme, _in: Lexeme, low: Expression, _dots: Lexeme, high: Expression
) -> tree.For:
    return tree.For(0, name(variable), low, high, 0, EMPTY_BLOCK)


def normalize(_: Lexeme, variables: list[_Variable]) -> tree.Normalize:
    return tree.Normalize(0, tuple(variables), 0, EMPTY_BLOCK)
