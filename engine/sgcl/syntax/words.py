"""The words that are keywords only in their places, and names everywhere else.

Since `7 Y` is a product, `X as n` could be one too. It is, in a file that has a name `as`.
"""

from __future__ import annotations

from itertools import takewhile

from sgcl.syntax.lexer import OPERAND_ENDS, SETTERS, Lexeme

LEADERS = frozenset({"def", "score", "enumerate"})
# By the statement in which they can follow a value.
TRAILING = {"return": frozenset({"as"}), "param": frozenset({"baseline", "increasing"})}
# Those that could be factors of a product where they stand.
HIDEABLE = frozenset({"as", "baseline", "increasing", "for"})
WORDS = LEADERS | HIDEABLE | {"then", "skip", "else"}
MARKED = (WORDS - {"for", "skip", "else"}) | {"IF", "ELSE", "FOR"}  # the kinds that marking gives

_LONGEST_CONDITION = 64
_STARTS = frozenset({";", "{", "}"})
_VALUE_STARTS = frozenset({"NAME", "NUMBER", "(", "-", "not", "IF", "if"})
_ENDS = OPERAND_ENDS | {"else", "skip", "fail"}


def _mark(tokens: list[Lexeme], index: int, kind: str) -> None:
    tokens[index] = (kind, *tokens[index][1:])


def _kinds(tokens: list[Lexeme], first: int, count: int) -> list[str]:
    return [token[0] for token in tokens[first : first + count]]


def mark_expressions(tokens: list[Lexeme]) -> None:
    """Marks the words of `if … then … else`, of lists and of `skip =`, in a run of statements."""
    last_then = max((at for at, token in enumerate(tokens) if token[3] == "then"), default=-1)
    closed = _closed_brackets(tokens)
    brackets: list[int] = []
    lists: set[int] = set()  # the brackets that have had a `for`
    awaited: list[str] = []  # the next word of each open conditional
    previous = ";"
    for index, (kind, _, _, spelling) in enumerate(tokens):
        after_value, inside = previous in OPERAND_ENDS, bool(brackets) and brackets[-1] in closed
        if spelling == "for" and after_value and not brackets and _lacks_opening(tokens, index):
            brackets, inside = [index], True  # so that the lost bracket is the one error
            closed.add(index)
        if kind in ("(", "["):
            brackets.append(index)
        elif kind in (")", "]"):
            del brackets[-1:]
        elif kind == ";":
            brackets, awaited = [], []
        elif kind == "if" and after_value and inside and brackets[-1] in lists:
            kind = "IF"
        elif kind == "if" and index < last_then and _awaits_value(tokens, index, previous):
            kind = "IF"
            awaited.append("then")
        elif kind == "if" and after_value and previous != "}" and _else_follows(tokens, index):
            kind = "IF"  # Python's `a if c else b`, which then gets one error
            awaited.append("else")
        elif spelling == "then" and after_value and awaited[-1:] == ["then"]:
            kind, awaited[-1] = "then", "else"
        elif kind == "else" and awaited[-1:] == ["else"]:
            kind = "ELSE"
            awaited.pop()
        elif spelling == "for" and after_value and inside:
            if _kinds(tokens, index + 1, 2) == ["NAME", "in"]:
                kind = "FOR"
                lists.add(brackets[-1])
        elif kind == "skip" and previous == "," and _kinds(tokens, index + 1, 1) == ["="]:
            kind = "NAME"
        if kind != tokens[index][0]:
            _mark(tokens, index, kind)
        previous = kind


def _awaits_value(tokens: list[Lexeme], index: int, previous: str) -> bool:
    if previous == "NAME" and tokens[index - 1][3] == "score":
        return index == 1 or tokens[index - 2][0] in _STARTS
    return previous not in _STARTS and previous not in _ENDS


def _else_follows(tokens: list[Lexeme], index: int) -> bool:
    kinds = _kinds(tokens, index + 1, _LONGEST_CONDITION)
    return next((kind for kind in kinds if kind in _STARTS or kind in ("if", "else")), "") == "else"


def _lacks_opening(tokens: list[Lexeme], index: int) -> bool:
    """Whether a bracket that was never opened closes soon after this token."""
    depth = 0
    for kind in takewhile(
        lambda each: each not in _STARTS, _kinds(tokens, index, _LONGEST_CONDITION)
    ):
        if (depth := depth + (kind in ("(", "[")) - (kind in (")", "]"))) < 0:
            return True
    return False


def _closed_brackets(tokens: list[Lexeme]) -> set[int]:
    """The indices of the opening brackets that their statement closes."""
    closed: set[int] = set()
    brackets: list[int] = []
    for index, token in enumerate(tokens):
        if token[0] in ("(", "["):
            brackets.append(index)
        elif token[0] in (")", "]") and brackets:
            closed.add(brackets.pop())
        elif token[0] == ";":
            brackets = []
    return closed


def mark_leader(tokens: list[Lexeme], first: int) -> None:
    """Marks the first word of a statement if it is `def`, `score` or `enumerate`, used as such."""
    word = tokens[first][3]
    if word in LEADERS and first + 1 < len(tokens):
        following = tokens[first + 1][0]
        if following in _VALUE_STARTS if word == "score" else following == "NAME":
            _mark(tokens, first, word)


def mark_trailing(statement: list[Lexeme]) -> None:
    """Marks `as` in `return`, and `baseline` and `increasing` in `param`."""
    if (trailing := TRAILING.get(statement[0][3])) is None:
        return
    depth = 0
    for index in range(2, len(statement)):
        before = statement[index - 1][0]
        depth += (before in ("(", "[")) - (before in (")", "]"))
        after_value = before in OPERAND_ENDS or before == "increasing"
        if statement[index][3] in trailing and after_value and not depth:
            _mark(statement, index, statement[index][3])


def goes_on(tokens: list[Lexeme], first: int, index: int) -> bool:
    """Whether the word at `index`, or the one before it, trails the statement at `first`."""
    trailing = TRAILING.get(tokens[first][0], ())
    if tokens[index][3] not in trailing and tokens[index - 1][3] not in trailing:
        return False
    return index + 1 == len(tokens) or tokens[index + 1][0] not in SETTERS


def used_as_names(statement: list[Lexeme]) -> set[str]:
    """The hideable words that begin a value or a target, as they do where they are declared."""
    return {
        spelling
        for index, (kind, _, _, spelling) in enumerate(statement)
        if spelling in HIDEABLE and kind == "NAME"
        if not index or statement[index - 1][0] not in OPERAND_ENDS | {"as"}
    }


def unmarked(statement: list[Lexeme], hidden: frozenset[str]) -> list[Lexeme]:
    """With the hidden words as names again."""
    return [
        ("NAME", *token[1:]) if token[0] in MARKED and token[3] in hidden else token
        for token in statement
    ]
