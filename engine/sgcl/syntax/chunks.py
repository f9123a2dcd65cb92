"""Reads a chunk of text, which ends at a `;`, into clauses: statements, heads, `else` and `}`."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

from sgcl.common import limits
from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import grammar, mistakes, setters, tree, walk, words
from sgcl.syntax.clauses import Clause, Head, Role
from sgcl.syntax.lexer import COMMENTS, OPERAND_ENDS, SETTERS, Lexeme, scan, starts_line
from sgcl.syntax.recovery import placeholders
from sgcl.syntax.splitter import HEAD_WORDS, split

_PUNCTUATION_ROLES: dict[str, Role] = {"{": "brace", "}": "close", ";": "empty", "else": "else"}


# By their text and their kinds of token, since what stands around a word can make it a keyword.
KnownClauses: TypeAlias = dict[tuple[str, tuple[str, ...]], Clause]


class Chunk(NamedTuple):
    clauses: list[tuple[int, Clause]]  # with their offsets
    errors: list[Diagnostic]  # its clauses' too
    names: frozenset[str] = frozenset()  # the words that it uses as names, and so hides


def read_chunk(text: str, known: KnownClauses, hidden: frozenset[str]) -> Chunk:
    """Clauses that are in `known` are not parsed again, and new ones are added to it.

    The `hidden` words are names wherever a statement can be read so.
    """
    tokens = scan(text, most=limits.MAX_STATEMENT_TOKENS + 1)
    if len(tokens) > limits.MAX_STATEMENT_TOKENS:
        unread = Clause("simple", text, tree.Broken(len(text), None, None, ()), None)
        return Chunk([(0, unread)], [mistakes.too_many_tokens(tokens[0])])
    clauses: list[tuple[int, Clause]] = []
    errors: list[Diagnostic] = []
    hidden_semicolons: list[int] = []
    if "#" in text or "/" in text:
        for comment in (token for token in tokens if token[0] == "BAD_COMMENT"):
            errors.append(mistakes.bad_comment(comment))
            if ";" in comment[3]:
                hidden_semicolons.append(comment[1])
        tokens = [token for token in tokens if token[0] not in COMMENTS]
    names: set[str] = set()
    if has_words := not words.WORDS.isdisjoint([token[3] for token in tokens]):
        words.mark_expressions(tokens)
    for first, stop in split(text, tokens):
        start, end = tokens[first][1], tokens[stop - 1][2]
        own = tokens[first:stop]
        if has_words:
            words.mark_trailing(own)
            names |= words.used_as_names(own)
            if hidden and _fits(plain := words.unmarked(own, hidden)):
                own = plain
        key = text[start:end], tuple([token[0] for token in own])
        clause = known.get(key)
        if clause is None:
            if start:
                own = [(kind, a - start, b - start, spelling) for kind, a, b, spelling in own]
            clause = known[key] = _read_clause(key[0], own)
        clauses.append((start, clause))
        if first and tokens[first - 1][0] == "else" and _is_condition(clause, key[1]):
            errors.append(mistakes.else_with_condition(*tokens[first - 1][1:3]))
        elif clause.error is not None:
            errors.append(clause.error.shifted(start))
        elif clause.role == "simple" and stop < len(tokens) and tokens[stop][0] != "}":
            following = tokens[stop][1]
            # In `X := 4 // 2;` the comment is the one mistake.
            if not any(end <= hidden < following for hidden in hidden_semicolons):
                same_line = not starts_line(text, end, following)
                errors.append(mistakes.missing_semicolon(tokens[stop - 1], same_line))
        if len(errors) > limits.MAX_SYNTAX_ERRORS:
            break
    return Chunk(clauses, errors, frozenset(names))


def _fits(tokens: list[Lexeme]) -> bool:
    inner = tokens[:-1] if tokens[-1][0] in (";", "{") else list(tokens)
    if tokens[0][0] == "while":
        _mark_unroll(inner)
    return not isinstance(grammar.derive(tuple([token[0] for token in inner])), grammar.Stuck)


def _is_condition(clause: Clause, kinds: tuple[str, ...]) -> bool:
    """Whether it would be the head of a block with an `if` before it."""
    return clause.role == "brace" and not isinstance(
        grammar.derive(("if", *kinds[:-1])), grammar.Stuck
    )


def _read_clause(text: str, tokens: list[Lexeme]) -> Clause:
    leader, closer = tokens[0][0], tokens[-1][0]
    if leader in _PUNCTUATION_ROLES:
        return Clause(_PUNCTUATION_ROLES[leader], text, None, None)
    if closer in (";", "{"):
        tokens.pop()
    if leader == "while":
        _mark_unroll(tokens)
    node, error = _parse(tokens)
    if isinstance(error, grammar.Stuck):
        node, error = _recover(tokens, error)

    if leader in HEAD_WORDS and not (node is None and _sets_keyword(tokens)):
        role: Role = "head" if closer == "{" else "bare head"
        return Clause(role, text, node or placeholders.broken_head(tokens), error)
    if isinstance(node, tree.Assign):
        node, error = setters.settle(node, text, error)
    if node is None:
        node = placeholders.broken_statement(tokens)
    node.length = len(text)
    if closer == "{":
        return Clause("brace", text, node, error or mistakes.stray_open_brace(len(text) - 1))
    return Clause("simple", text, node, error)


def _sets_keyword(tokens: list[Lexeme]) -> bool:
    return len(tokens) > 1 and tokens[1][0] in SETTERS


def _mark_unroll(tokens: list[Lexeme]) -> None:
    for index in range(1, len(tokens)):
        if tokens[index][3] == "unroll" and tokens[index - 1][0] in OPERAND_ENDS:
            tokens[index] = ("unroll", *tokens[index][1:])
            return


def _parse(tokens: list[Lexeme]) -> tuple[Any, Diagnostic | grammar.Stuck | None]:
    """The node, or else what is wrong."""
    derivation = grammar.derive(tuple([token[0] for token in tokens]))
    if isinstance(derivation, grammar.Stuck):
        return None, derivation
    try:
        node = grammar.build(derivation, tokens)
    except mistakes.Malformed as malformed:
        return None, malformed.problem
    if len(tokens) > limits.MAX_EXPRESSION_DEPTH and (deep := _too_deep(node)):
        return None, mistakes.too_deep(deep.start, deep.end)
    return node, None


def _recover(tokens: list[Lexeme], stuck: grammar.Stuck) -> tuple[Any, Diagnostic]:
    """The error, and the node that was meant if a well-known mistake is all that is wrong."""
    from sgcl.syntax.recovery import corrections, unexpected  # a sound model never needs them

    error = unexpected.explain(tokens, stuck)
    if error.code == "syntax":
        for mended, mistake in corrections.mended(tokens):
            node, _ = _parse(mended)
            if node is not None:
                return node, mistake
    return None, error


def _too_deep(node: tree.Simple | Head) -> tree.Expression | None:
    if isinstance(node, tree.Arm):
        level = [node.condition]
    else:
        level = [expression for expression, _ in walk.expressions(node, 0)]
    for _ in range(limits.MAX_EXPRESSION_DEPTH):
        level = [child for parent in level for child in walk.children(parent)]
    return level[0] if level else None
