"""Finds where statements end in a run of tokens, also where a `;` or a brace is missing."""

from __future__ import annotations

from collections.abc import Iterator

from sgcl.syntax import words
from sgcl.syntax.lexer import (
    DECLARING_WORDS,
    OPERAND_ENDS,
    SETTERS,
    STATEMENT_WORDS,
    Lexeme,
    starts_line,
)

HEAD_WORDS = frozenset({"if", "loop", "while", "for", "normalize"})
ELSE_IF_WORDS = ("elif", "elseif", "elsif")  # of other languages

_NAME_FOLLOWERS = SETTERS | {"=", "<-"}
_UNDECLARING = _NAME_FOLLOWERS | {"{", "["}
_PRODUCT_FOLLOWERS = frozenset(";+-*/),}")
_EVENT_LEADS = frozenset({"observe", "if", "while", "and", "or", "not", "(", "IF", "then", "ELSE"})
_STATEMENT_ENDS = OPERAND_ENDS | {"skip", "fail"}
# Tokens to look through for the end of a target's indices. It keeps splitting linear in time.
_LONGEST_INDICES = 64


def split(text: str, tokens: list[Lexeme]) -> Iterator[tuple[int, int]]:
    """The index ranges of statements with their `;`, heads with their `{`, `else` and `}`.

    Marks the declaring words in `tokens` as keywords where they begin a statement.
    """
    first = 0
    while first < len(tokens):
        kind, start, end, spelling = tokens[first]
        if kind in ("{", "}", ";", "else"):
            stop = first + 1
        else:
            if spelling in DECLARING_WORDS and _kind(tokens, first + 1) not in _UNDECLARING:
                tokens[first] = (spelling, start, end, spelling)
            words.mark_leader(tokens, first)
            stop = _stop(text, tokens, first)
        yield first, stop
        first = stop


def _kind(tokens: list[Lexeme], index: int) -> str:
    return tokens[index][0] if index < len(tokens) else ""


def _kind_after_indices(tokens: list[Lexeme], name: int) -> str:
    """What follows the name, or `N[i, t]` if that is what the name begins."""
    depth = 0
    for index in range(name + 1, name + _LONGEST_INDICES):
        kind = _kind(tokens, index)
        if not depth and kind not in ("[", "FIELD"):
            return kind
        depth += (kind == "[") - (kind == "]")
    return "["


def _stop(text: str, tokens: list[Lexeme], first: int) -> int:
    is_head = tokens[first][0] in HEAD_WORDS
    brackets = braces = 0  # those that are open within the statement
    for index in range(first + 1, len(tokens)):
        kind = tokens[index][0]
        if kind == "NAME" or kind in STATEMENT_WORDS:
            if _interrupts(text, tokens, first, index, brackets + braces > 0):
                return index
        elif kind == "(" or kind == "[":
            brackets += 1
        elif kind == ")" or kind == "]":
            brackets -= 1
        elif kind == "{":
            if _opens_block(text, tokens, index, is_head):
                return index + 1
            braces += 1
        elif kind == "}":
            if braces:
                braces -= 1
            elif _ends_statement(text, tokens, index):
                return index
    return len(tokens)


def begins_statement(tokens: list[Lexeme], index: int) -> bool:
    kind, _, _, spelling = tokens[index]
    if kind != "NAME":
        return kind in STATEMENT_WORDS
    following = _kind(tokens, index + 1)
    return (
        _kind_after_indices(tokens, index) in _NAME_FOLLOWERS
        or (following == "NAME" and spelling in DECLARING_WORDS)
        or (following == "NAME" and spelling in words.LEADERS)
        or (following == "NUMBER" and spelling in ("param", "score"))
    )


def _ends_statement(text: str, tokens: list[Lexeme], brace: int) -> bool:
    """Whether a statement can end at this brace, or the rest of its line goes on with it."""
    return (
        _kind(tokens, brace + 1) in ("", ";", "{", "}")
        or begins_statement(tokens, brace + 1)
        or tokens[brace + 1][3] in ELSE_IF_WORDS
        or starts_line(text, tokens[brace][2], tokens[brace + 1][1])
    )


def _opens_block(text: str, tokens: list[Lexeme], brace: int, is_head: bool) -> bool:
    """Tells the `{` of a block from that of `in {1, 2}` or `Uniform{1..6}`, or a stray one."""
    before = tokens[brace - 1][0]
    following = _kind(tokens, brace + 1)
    if before in ("in", "∉"):
        return is_head and (following == "" or begins_statement(tokens, brace + 1))
    if before == "NAME" and brace >= 2 and tokens[brace - 2][0] in ("~", "+~"):
        return is_head and (following in ("", "}") or begins_statement(tokens, brace + 1))
    if is_head:
        return True
    return following != ";" and before in OPERAND_ENDS and _ends_statement(text, tokens, brace)


def _interrupts(text: str, tokens: list[Lexeme], first: int, index: int, nested: bool) -> bool:
    """Whether the word at `index` begins a statement although the one before has not ended."""
    kind, start, _, spelling = tokens[index]
    before, _, before_end, _ = tokens[index - 1]
    following = _kind(tokens, index + 1)
    if kind == "NAME" and tokens[first][0] == "param" and before in ("param", ","):
        return False
    if words.goes_on(tokens, first, index):
        return False
    if following == "[" and before in _STATEMENT_ENDS:
        following = _kind_after_indices(tokens, index)
    if kind == "NAME" and before not in _STATEMENT_ENDS and following not in SETTERS:
        return (
            following == "NAME"
            and spelling in DECLARING_WORDS - {"param"}  # `param X` can be a product
            and tokens[index + 1][3] != "unroll"
            and tokens[first][0] != "normalize"
            and starts_line(text, before_end, start)
        )
    new_line = starts_line(text, before_end, start)
    follows_statement = before in _STATEMENT_ENDS and (index > first + 1 or before != "NAME")
    if kind != "NAME":
        return new_line or follows_statement
    if following == "~":
        # In `observe 2 n ~ D`, the name belongs to the event.
        in_event = tokens[first][0] in _EVENT_LEADS
        if in_event and before not in (")", "]", "}"):
            return new_line and before not in _EVENT_LEADS
    if following in SETTERS:
        after_comma = before == "," and not nested and tokens[index - 2][0] in (")", "NUMBER")
        return new_line or follows_statement or after_comma
    if tokens[first][0] == "normalize" or (tokens[first][0] == "while" and spelling == "unroll"):
        return False
    if before == "NUMBER" and following in _PRODUCT_FOLLOWERS:
        return False  # `7 Y` with a line break in it
    return new_line and (not nested or begins_statement(tokens, index))
