"""Well-known mistakes, mostly habits from other languages, and what was meant by them."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.syntax.lexer import Lexeme, scan
from sgcl.syntax.mistakes import FORMS, error, insertion, quote, replacing
from sgcl.syntax.splitter import HEAD_WORDS

# By the tokens that were written, with a space between two.
_RESPELLINGS = {
    **{f"{sign} =": f"{sign}=" for sign in "<>!:+-"},
    **{word: word.lower() for word in ("AND", "And", "OR", "Or", "NOT", "Not")},
    "= <": "<=",
    "= >": ">=",
    "< >": "!=",
    "~ =": "!=",
    "== =": "==",
    "&": "&&",
    "|": "||",
    "% %": "%",
    "+ ~": "+~",
    "+ +": "+= 1",
    "- -": "-= 1",
    "...": "..",
    "…": "..",
}


def mended(tokens: list[Lexeme]) -> Iterator[tuple[list[Lexeme], Diagnostic]]:
    """Guesses at what was meant by tokens that do not parse, each with the error to give."""
    tokens = _with_arrow(tokens)
    kinds = [token[0] for token in tokens]
    if kinds[:2] == ["NAME", "<-"]:
        yield tokens, error("An assignment is written with `:=`.", tokens[1][1], tokens[1][2])
    if kinds[0] in ("const", "data") and kinds[1:3] in (["NAME", ":="], ["NAME", "<-"]):
        _, start, end, _ = tokens[2]
        message = f"`{kinds[0]}` gives a name with `=`, as in {FORMS[kinds[0]]}"
        yield _swapped(tokens, 2, "="), replacing(message, start, end, "=")
    if kinds[0] in ("observe", "if", "while") and ":=" in kinds:
        index = kinds.index(":=")
        _, start, end, _ = tokens[index]
        message = "`:=` assigns. A condition compares with `=`."
        yield _swapped(tokens, index, "="), replacing(message, start, end, "=")
    if "~" in kinds and kinds[0] == "NUMBER":
        message = "Only a variable can be drawn. To condition on a value, put `observe` before it."
        problem = error(message, 0, tokens[kinds.index("~")][2], insertion("observe ", 0))
        yield [("observe", 0, 0, ""), *tokens], problem
    if kinds[0] == "for":
        yield from _with_plain_range(tokens)
    if kinds[0] not in HEAD_WORDS and len(tokens) > 1 and tokens[-1][3] in (",", ".", ":", "；"):
        _, start, end, text = tokens[-1]
        yield tokens[:-1], replacing(f"A statement ends with `;`, not `{text}`.", start, end, ";")
    if "," in kinds:
        yield from _with_decimal_points(tokens)
    yield from _respelt(tokens)


def _swapped(tokens: list[Lexeme], index: int, kind: str) -> list[Lexeme]:
    return [*tokens[:index], (kind, *tokens[index][1:]), *tokens[index + 1 :]]


def _with_arrow(tokens: list[Lexeme]) -> list[Lexeme]:
    at = 2 if tokens[0][0] in ("const", "data") else 1
    match tokens[at : at + 2]:
        case [("<", start, middle, _), ("-", next_start, end, _)] if middle == next_start:
            return [*tokens[:at], ("<-", start, end, "<-"), *tokens[at + 2 :]]
    return tokens


def _with_decimal_points(tokens: list[Lexeme]) -> Iterator[tuple[list[Lexeme], Diagnostic]]:
    joined: list[Lexeme] = []
    numbers: list[Lexeme] = []
    for token in tokens:
        joined.append(token)
        match joined[-3:]:
            case [("NUMBER", start, end, whole), (",", _, _, _), ("NUMBER", after, stop, rest)] if (
                after == end + 1 and whole.isdigit() and "." not in rest
            ):
                numbers.append(("NUMBER", start, stop, f"{whole}.{rest}"))
                joined[-3:] = numbers[-1:]
    if numbers:
        _, start, end, text = numbers[0]
        message = (
            f"{quote(text.replace('.', ','))} has a decimal comma. SGCL needs a point, as in "
            f"{quote(text)}, and no separator of thousands, because commas separate arguments."
        )
        fix = Fix("Write a decimal point", tuple(Edit(*number[1:]) for number in numbers))
        yield joined, error(message, start, end, fix)


def _with_plain_range(tokens: list[Lexeme]) -> Iterator[tuple[list[Lexeme], Diagnostic]]:
    """For R's and Stan's `for (i in 1:10)`, and Julia's `for i = 1:10`."""
    edits: list[Edit] = []
    whole = tokens[0][1], tokens[-1][2]
    if len(tokens) > 3 and (tokens[1][0], tokens[-1][0]) == ("(", ")"):
        edits += (Edit(tokens[0][2], tokens[2][1], " "), Edit(*tokens[-1][1:3], ""))
        tokens = [tokens[0], *tokens[2:-1]]
    meant = list(tokens)
    for index, (kind, start, end, text) in enumerate(tokens):
        if text == ":":
            edits.append(Edit(start, end, ".."))
            meant[index] = ("..", start, end, text)
        elif kind == "=" and index == 2 and len(tokens) > 3:
            edits.append(Edit(tokens[1][2], tokens[3][1], " in "))
            meant[index] = ("in", start, end, text)
    if edits:
        message = "A loop over a range is written `for i in 1..10 { … }`, with no parentheses."
        fix = Fix("Write it as `for i in a..b`", tuple(sorted(edits)))
        yield meant, error(message, *whole, fix)


def _respelt(tokens: list[Lexeme]) -> Iterator[tuple[list[Lexeme], Diagnostic]]:
    meant: list[Lexeme] = []
    edits: list[Edit] = []
    first_written = ""
    index = 0
    while index < len(tokens):
        run = tokens[index : index + 2]
        if " ".join(token[3] for token in run) not in _RESPELLINGS:
            run = run[:1]
        index += len(run)
        written = " ".join(token[3] for token in run)
        plain = _RESPELLINGS.get(written) or _narrow(run[0])
        if plain is None:
            meant += run
            continue
        start, end = run[0][1], run[-1][2]
        first_written = first_written or (
            written.replace(" ", "") if run[0][2] == run[-1][1] else written
        )
        edits.append(Edit(start, end, plain))
        meant += [(kind, start, end, text) for kind, _, _, text in scan(plain)]
    if edits:
        start, end, plain = edits[0]
        message = f"SGCL writes this as `{plain}`, not {quote(first_written)}."
        yield meant, error(message, start, end, Fix(f"Write `{plain}`", tuple(edits)))


def _narrow(token: Lexeme) -> str | None:
    """The plain form of a full-width symbol, which East Asian keyboards type."""
    is_wide = token[0] == "INVALID" and "！" <= token[3] <= "｝"
    return unicodedata.normalize("NFKC", token[3]) if is_wide else None
