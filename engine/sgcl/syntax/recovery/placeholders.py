"""Nodes that stand for what could not be read, and keep the names that it mentions."""

from __future__ import annotations

from sgcl.syntax import nodes, tree
from sgcl.syntax.clauses import Head
from sgcl.syntax.lexer import SETTERS, Lexeme


def _names(tokens: list[Lexeme]) -> tuple[tree.Name, ...]:
    return tuple(nodes.name(token) for token in tokens if token[0] == "NAME")


def broken_head(tokens: list[Lexeme]) -> Head:
    leader = tokens[0][0]
    names = _names(tokens)
    invalid = tree.Invalid(tokens[min(1, len(tokens) - 1)][1], tokens[-1][2], names)
    if leader == "for":
        invalid.names = names[1:]
        return tree.For(0, names[0] if names else None, invalid, None, 0, nodes.EMPTY_BLOCK)
    if leader == "if":
        return tree.Arm(0, invalid, 0, nodes.EMPTY_BLOCK)
    return tree.Loop(0, invalid, 0, nodes.EMPTY_BLOCK)


def broken_statement(tokens: list[Lexeme]) -> tree.Broken:
    leader = tokens[0][0]
    names = _names(tokens)
    if leader in ("const", "data") and names:
        return tree.Broken(0, names[0], "const" if leader == "const" else "data", names[1:])
    if leader == "def" and names:
        return tree.Broken(0, names[0], "def", ())
    if leader == "param" and names:
        return tree.Broken(0, names[0], "param", names[1:])
    if leader != "NAME":
        return tree.Broken(0, None, None, names)
    # In `real X ~ …` and `let X = …` it is the second word.
    second = len(tokens) > 2 and tokens[1][0] == "NAME" and tokens[2][0] in (*SETTERS, "=")
    if second:
        return tree.Broken(0, names[1], "variable", names[2:])
    return tree.Broken(0, names[0], "variable", names[1:])
