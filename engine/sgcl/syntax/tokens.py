"""Tokens as an editor and the formatter want them: with the words that are keywords marked."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from sgcl.syntax import words
from sgcl.syntax.lexer import (
    COMMENTS,
    DECLARING_WORDS,
    KEYWORDS,
    OPERAND_ENDS,
    PUNCTUATION,
    Lexeme,
    scan,
    starts_line,
)

TokenKind: TypeAlias = Literal[
    "keyword", "name", "number", "string", "comment", "operator", "punctuation", "invalid"
]


class Token(NamedTuple):
    """`text` is the plain spelling: `~` for `∼`, `and` for `&&`, a name in composed form."""

    kind: TokenKind
    start: int
    end: int
    text: str


_TOKEN_KINDS: dict[str, TokenKind] = {
    "NAME": "name",
    "NUMBER": "number",
    "STRING": "string",
    "BAD_STRING": "string",
    "COMMENT": "comment",
    "BAD_COMMENT": "comment",
    "INVALID": "invalid",
}


def tokenize(text: str, start: int = 0, end: int | None = None) -> list[Token]:
    """Tokens and comments for an editor. `start` must not lie within a token or a comment."""
    tokens: list[Token] = []
    last, before_last = -1, -1  # the indices of the latest tokens that are not comments
    previous, in_while = ";", False
    for kind, token_start, token_end, spelling in _marked(scan(text, start, end)):
        if kind == "FIELD":
            tokens.append(Token("punctuation", token_start, token_start + 1, "."))
            token = Token("name", token_start + 1, token_end, spelling[1:])
        elif kind in words.MARKED:
            token = Token("keyword", token_start, token_end, spelling)
        elif kind in _TOKEN_KINDS:
            token = Token(_TOKEN_KINDS[kind], token_start, token_end, spelling)
        elif kind in KEYWORDS:
            token = Token("keyword", token_start, token_end, kind)
        else:
            category: TokenKind = "punctuation" if kind in PUNCTUATION else "operator"
            token = Token(category, token_start, token_end, kind)
        tokens.append(token)
        if token.kind == "comment":
            continue
        if previous == "NAME" and _declares(text, tokens, last, before_last, kind):
            tokens[last] = tokens[last]._replace(kind="keyword")
        if in_while and spelling == "unroll" and previous in OPERAND_ENDS:
            tokens[-1] = token._replace(kind="keyword")
            in_while = False
        in_while = kind == "while" or (in_while and kind != ";")
        previous, before_last, last = kind, last, len(tokens) - 1
    return tokens


def _marked(lexemes: list[Lexeme]) -> list[Lexeme]:
    if words.WORDS.isdisjoint([lexeme[3] for lexeme in lexemes]):
        return lexemes
    code = [lexeme for lexeme in lexemes if lexeme[0] not in COMMENTS]
    words.mark_expressions(code)
    first = 0
    for index, (kind, *_) in enumerate(code):
        if kind in (";", "{", "}") or index == len(code) - 1:
            words.mark_leader(code, first)
            statement = code[first : index + 1]
            words.mark_trailing(statement)
            code[first : index + 1], first = statement, index + 1
    marked = iter(code)
    return [lexeme if lexeme[0] in COMMENTS else next(marked) for lexeme in lexemes]


def _declares(text: str, tokens: list[Token], index: int, before: int, following: str) -> bool:
    """Whether the name at `index` is one of the declaring words, and is used as that."""
    word = tokens[index]
    if word.text not in DECLARING_WORDS:
        return False
    is_first = before < 0 or tokens[before].text in (";", "{", "}")
    if following == "NAME":
        return is_first or starts_line(text, tokens[before].end, word.start)
    return is_first and word.text == "param" and following in ("NUMBER", "-", "(")
