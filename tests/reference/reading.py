"""Reads back the plain notation that `programs` writes, so that tests can be written as text.

Expressions go through Python's parser: the reference takes nothing from the product.
"""

import ast
import re
from fractions import Fraction

from tests.reference import programs as p

_OPERATORS = {ast.Eq: "=", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_OPERATORS |= {ast.In: "in", ast.NotIn: "not in"}


def read(text):
    returned = re.search(r"return (\w+);", text)
    pieces = re.findall(r"[^;{}]*[;{}]", text[: returned.start()] if returned else text)
    return p.Model(_block([piece.strip() for piece in pieces]), returned and returned[1])


def _block(pieces):
    statements = []
    while pieces and (piece := pieces.pop(0)) != "}":
        statements.append(_statement(piece[:-1].strip(), pieces))
    return tuple(statements)


def _statement(head, pieces):
    word, _, rest = head.partition(" ")
    match word:
        case "skip":
            return p.Skip()
        case "fail":
            return p.Observe(None)
        case "observe":
            return p.Observe(_event(_python(rest)))
        case "loop":
            return p.Loop(int(rest), _block(pieces))
        case "normalize":
            return p.Normalize(tuple(rest.split()), _block(pieces))
        case "while":
            condition, passes = rest.split(" unroll ")
            return p.While(_event(_python(condition)), int(passes), _block(pieces))
        case "if":
            body = _block(pieces)
            otherwise = ()
            if pieces and pieces[0].startswith("else"):
                following = pieces.pop(0).removeprefix("else")[:-1].strip()
                otherwise = (_statement(following, pieces),) if following else _block(pieces)
            return p.If(_event(_python(rest)), body, otherwise)
    operator, _, value = rest.partition(" ")
    if operator == "-=":
        return p.Decrement(word, int(value))
    if operator in ("~", "+~"):
        return p.Draw(word, _law(_python(value)), operator == "+~")
    return p.Assign(word, tuple(map(_term, value.split(" + "))), operator == "+=")


def _python(text):
    return ast.parse(text.replace(" = ", " == ").replace(" ~ ", " @ "), mode="eval").body


def _atom(text):
    return text if text.isidentifier() else Fraction(text.replace(" ", ""))


def _term(text):
    factors = [_atom(factor) for factor in text.split(" * ")]
    if isinstance(factors[-1], Fraction):
        return factors[0], None
    return (Fraction(1), *factors)[-2:]


def _law(call):
    factors = [part for argument in call.args for part in ast.unparse(argument).split(" * ")]
    return p.Law(call.func.id, tuple(map(_atom, factors)))


def _side(tree):
    if isinstance(tree, ast.List):
        return tuple(map(_side, tree.elts))
    return tree.id if isinstance(tree, ast.Name) else tree.value


def _event(tree):
    match tree:
        case ast.BoolOp(operator, events):
            return p.Logic(type(operator).__name__.lower(), tuple(map(_event, events)))
        case ast.UnaryOp(_, inner):
            return p.Logic("not", (_event(inner),))
        case ast.BinOp(value, _, call):
            return p.Drawn(value.value, _law(call))
        case ast.Compare(left, [operator], [right]):
            return p.Relation(_side(left), _OPERATORS[type(operator)], _side(right))
    return p.Drawn(1, p.Law("Bernoulli", _law(tree).parameters))
