"""Reads a chunk of text, which ends at a `;`, into pieces: statements, heads, `else` and `}`."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Any, Literal, NamedTuple, TypeAlias

from sgcl.common import limits
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import lalr, mistakes, nodes, setters, tree, walk
from sgcl.syntax.lexer import COMMENTS, OPERAND_ENDS, SETTERS, Lexeme, scan, starts_line
from sgcl.syntax.splitter import HEAD_WORDS, split

# A head is its statement with the body still missing.
Head: TypeAlias = tree.Arm | tree.Loop | tree.While | tree.For | tree.Normalize
Role: TypeAlias = Literal[
    "simple",
    "head",  # with its `{`
    "bare head",  # its `{` is missing
    "brace",  # a `{`, alone or after something that is no head
    "else",
    "close",
    "empty",  # a `;` alone
]
_Recipe: TypeAlias = list[tuple[Callable[..., Any], Callable[[list[Any]], Any]]]

_PUNCTUATION_ROLES: dict[str, Role] = {"{": "brace", "}": "close", ";": "empty", "else": "else"}
_LONGEST_REMEMBERED_SHAPE = 100


class Piece(NamedTuple):
    role: Role
    text: str
    node: tree.Simple | Head | None
    error: Diagnostic | None  # relative to the piece


# By their text and their kinds of token, since what stands around a word can make it a keyword.
KnownPieces: TypeAlias = dict[tuple[str, tuple[str, ...]], Piece]


class Chunk(NamedTuple):
    pieces: list[tuple[int, Piece]]  # with their offsets
    errors: list[Diagnostic]  # its pieces' too


def read_chunk(text: str, known: KnownPieces) -> Chunk:
    """Pieces that are in `known` are not parsed again, and new ones are added to it."""
    tokens = scan(text, most=limits.MAX_STATEMENT_TOKENS + 1)
    if len(tokens) > limits.MAX_STATEMENT_TOKENS:
        unread = Piece("simple", text, tree.Broken(len(text), None, None, ()), None)
        return Chunk([(0, unread)], [mistakes.too_many_tokens(tokens[0])])
    pieces: list[tuple[int, Piece]] = []
    errors: list[Diagnostic] = []
    hidden_semicolons: list[int] = []
    if "#" in text or "/" in text:
        for comment in (token for token in tokens if token[0] == "BAD_COMMENT"):
            errors.append(mistakes.bad_comment(comment))
            if ";" in comment[3]:
                hidden_semicolons.append(comment[1])
        tokens = [token for token in tokens if token[0] not in COMMENTS]
    for first, stop in split(text, tokens):
        start, end = tokens[first][1], tokens[stop - 1][2]
        own = tokens[first:stop]
        key = text[start:end], tuple([token[0] for token in own])
        piece = known.get(key)
        if piece is None:
            if start:
                own = [(kind, a - start, b - start, spelling) for kind, a, b, spelling in own]
            piece = known[key] = _read_piece(key[0], own)
        pieces.append((start, piece))
        if first and tokens[first - 1][0] == "else" and _is_condition(piece, key[1]):
            errors.append(mistakes.else_with_condition(*tokens[first - 1][1:3]))
        elif piece.error is not None:
            errors.append(piece.error.shifted(start))
        elif piece.role == "simple" and stop < len(tokens) and tokens[stop][0] != "}":
            following = tokens[stop][1]
            # In `X := 4 // 2;` the comment is the one mistake.
            if not any(end <= hidden < following for hidden in hidden_semicolons):
                same_line = not starts_line(text, end, following)
                errors.append(mistakes.missing_semicolon(tokens[stop - 1], same_line))
        if len(errors) > limits.MAX_SYNTAX_ERRORS:
            break
    return Chunk(pieces, errors)


def _is_condition(piece: Piece, kinds: tuple[str, ...]) -> bool:
    """Whether it would be the head of a block with an `if` before it."""
    return piece.role == "brace" and not isinstance(lalr.derive(("if", *kinds[:-1])), lalr.Stuck)


def _read_piece(text: str, tokens: list[Lexeme]) -> Piece:
    leader, closer = tokens[0][0], tokens[-1][0]
    if leader in _PUNCTUATION_ROLES:
        return Piece(_PUNCTUATION_ROLES[leader], text, None, None)
    if closer in (";", "{"):
        tokens.pop()
    if leader == "while":
        _mark_unroll(tokens)
    node, error = _parse(tokens)
    if isinstance(error, lalr.Stuck):
        node, error = _recover(tokens, error)

    if leader in HEAD_WORDS and not (node is None and _sets_keyword(tokens)):
        role: Role = "head" if closer == "{" else "bare head"
        return Piece(role, text, node or _broken_head(tokens), error)
    if isinstance(node, tree.Assign):
        node, error = setters.settle(node, text, error)
    if node is None:
        node = _broken_statement(tokens)
    node.length = len(text)
    if closer == "{":
        return Piece("brace", text, node, error or mistakes.stray_open_brace(len(text) - 1))
    return Piece("simple", text, node, error)


def _sets_keyword(tokens: list[Lexeme]) -> bool:
    return len(tokens) > 1 and tokens[1][0] in SETTERS


def _mark_unroll(tokens: list[Lexeme]) -> None:
    for index in range(1, len(tokens)):
        if tokens[index][3] == "unroll" and tokens[index - 1][0] in OPERAND_ENDS:
            tokens[index] = ("unroll", *tokens[index][1:])
            return


def _parse(tokens: list[Lexeme]) -> tuple[Any, Diagnostic | lalr.Stuck | None]:
    """The node, or else what is wrong."""
    kinds = tuple([token[0] for token in tokens])
    recipe = (_remembered_recipe if len(kinds) <= _LONGEST_REMEMBERED_SHAPE else _recipe)(kinds)
    if isinstance(recipe, lalr.Stuck):
        return None, recipe
    values: list[Any] = list(tokens)
    try:
        for build, pick in recipe:
            values.append(build(*pick(values)))
    except mistakes.Malformed as malformed:
        return None, malformed.problem
    if len(tokens) > limits.MAX_EXPRESSION_DEPTH and (deep := _too_deep(values[-1])):
        return None, mistakes.too_deep(deep.start, deep.end)
    return values[-1], None


def _recover(tokens: list[Lexeme], stuck: lalr.Stuck) -> tuple[Any, Diagnostic]:
    """The error, and the node that was meant if a well-known slip is all that is wrong."""
    from sgcl.syntax import slips, unexpected  # a sound model never needs them

    error = unexpected.explain(tokens, stuck)
    if error.code == "syntax":
        for mended, slip in slips.mended(tokens):
            node, _ = _parse(mended)
            if node is not None:
                return node, slip
    return None, error


def _recipe(kinds: tuple[str, ...]) -> _Recipe | lalr.Stuck:
    steps = lalr.derive(kinds)
    if isinstance(steps, lalr.Stuck):
        return steps
    return [(getattr(nodes, alias), _picker(arguments)) for alias, arguments in steps]


# Generated models have thousands of statements of a few shapes.
_remembered_recipe = lru_cache(maxsize=512)(_recipe)


def _picker(indices: tuple[int, ...]) -> Callable[[list[Any]], Any]:
    if len(indices) > 1:
        return itemgetter(*indices)
    return itemgetter(slice(indices[0], indices[0] + 1) if indices else slice(0))


def _too_deep(node: tree.Simple | Head) -> tree.Expression | None:
    if isinstance(node, tree.Arm):
        level = [node.condition]
    else:
        level = [expression for expression, _ in walk.expressions(node, 0)]
    for _ in range(limits.MAX_EXPRESSION_DEPTH):
        level = [child for parent in level for child in walk.children(parent)]
    return level[0] if level else None


def _names(tokens: list[Lexeme]) -> tuple[tree.Name, ...]:
    return tuple(nodes.name(token) for token in tokens if token[0] == "NAME")


def _broken_head(tokens: list[Lexeme]) -> Head:
    leader = tokens[0][0]
    names = _names(tokens)
    invalid = tree.Invalid(tokens[min(1, len(tokens) - 1)][1], tokens[-1][2], names)
    if leader == "for":
        invalid.names = names[1:]
        return tree.For(0, names[0] if names else None, invalid, None, 0, nodes.EMPTY_BLOCK)
    if leader == "if":
        return tree.Arm(0, invalid, 0, nodes.EMPTY_BLOCK)
    return tree.Loop(0, invalid, 0, nodes.EMPTY_BLOCK)


def _broken_statement(tokens: list[Lexeme]) -> tree.Broken:
    leader = tokens[0][0]
    names = _names(tokens)
    if leader in ("const", "data") and names:
        return tree.Broken(0, names[0], "const" if leader == "const" else "data", names[1:])
    if leader == "param" and names:
        return tree.Broken(0, names[0], "param", names[1:])
    if leader != "NAME":
        return tree.Broken(0, None, None, names)
    # In `real X ~ …` and `let X = …` it is the second word.
    second = len(tokens) > 2 and tokens[1][0] == "NAME" and tokens[2][0] in (*SETTERS, "=")
    if second:
        return tree.Broken(0, names[1], "variable", names[2:])
    return tree.Broken(0, names[0], "variable", names[1:])
