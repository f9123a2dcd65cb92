"""Explains the first token of a statement that fits no rule of the grammar."""

from __future__ import annotations

import unicodedata
from difflib import get_close_matches

from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.limits import MAX_EXPRESSION_DEPTH
from sgcl.syntax import grammar
from sgcl.syntax.lexer import KEYWORDS, OPERAND_ENDS, SETTERS, Lexeme
from sgcl.syntax.mistakes import (
    FORMS,
    SETTING_FORMS,
    dot_in_name,
    error,
    insertion,
    quote,
    removal,
    replacing,
    too_deep,
)
from sgcl.syntax.splitter import ELSE_IF_WORDS, HEAD_WORDS

_FOREIGN_WORDS = {**dict.fromkeys(ELSE_IF_WORDS, "else if"), "repeat": "loop"}
_STAN_WORDS = frozenset(
    {"model", "parameters", "transformed", "generated", "real", "int", "vector"}
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_RELATIONS = frozenset({"=", "!=", "<", "<=", ">", ">="})
_CHOICE = "`if X = 1 then 0.8 else 0.05`."
_TRUNCATIONS = frozenset({("T", "["), ("T", "("), ("I", "(")})  # of Stan, JAGS and BUGS


def explain(tokens: list[Lexeme], stuck: grammar.Stuck) -> Diagnostic:
    position = stuck.position
    if deep := _first_too_deep(tokens):
        return too_deep(deep[1], deep[2])
    if tokens[0][3] == "%" or [token[3] for token in tokens[:2]] == ["-", "-"]:
        end = tokens[0][2] if tokens[0][3] == "%" else tokens[1][2]
        return replacing("A comment starts with `#` in SGCL.", 0, end, "#")
    if position > 1 and (tokens[position - 2][0], tokens[position - 1][0]) == ("NUMBER", "%"):
        message = "`%` gives a remainder. Write a probability as `0.05` or `5/100`."
        return error(message, *tokens[position - 1][1:3])
    if position < len(tokens) and tokens[position][0] == "INVALID":
        return _bad_character(tokens, position)
    if strings := [token for token in tokens if token[0] == "BAD_STRING"]:
        return _bad_strings(strings)
    return (
        _bad_dot(tokens, position)
        or _bad_beginning(tokens, position)
        or _bad_bracket(tokens, stuck)
        or _bad_continuation(tokens, stuck)
    )


def _first_too_deep(tokens: list[Lexeme]) -> Lexeme | None:
    depth = 0
    for token in tokens:
        depth += (token[0] in _CLOSERS) - (token[0] in _CLOSERS.values())
        if depth > MAX_EXPRESSION_DEPTH:
            return token
    return None


def _form(tokens: list[Lexeme]) -> str:
    return FORMS.get(tokens[0][0], SETTING_FORMS)


def _bad_strings(strings: list[Lexeme]) -> Diagnostic:
    _, start, end, text = strings[0]
    if text[0] != "'":
        return error('This text has no closing `"` on its line.', start, end)
    edits = tuple(
        Edit(start, end, '"' + text[1:-1].replace('"', '""') + '"')
        for _, start, end, text in strings
        if text[0] == "'"
    )
    return error("Text is written in double quotes.", start, end, Fix("Use double quotes", edits))


def _bad_character(tokens: list[Lexeme], position: int) -> Diagnostic:
    _, start, end, text = tokens[position]
    if text == ":" and (position == 0 or tokens[0][0] in HEAD_WORDS):
        form = FORMS["else" if position == 0 else tokens[0][0]]
        return error(f"SGCL has no `:` here. A block has braces, as in {form}.", start, end)
    if text == "?" and any(token[3] == ":" for token in tokens[position:]):
        return error(f"SGCL has no `? :`. Write a choice as in {_CHOICE}", start, end)
    if text in (":", "...", "…"):
        return error(f"SGCL has no `{text}` here. Write it as in {_form(tokens)}", start, end)
    if text in ("&", "|"):
        return error("Conditions are joined with `and` and `or`.", start, end)
    if text == "." and any(token[3] == "csv" for token in tokens):
        return error(f"The name of a file stands in quotes, as in {FORMS['data']}", start, end)
    if text in ".'$" and position and tokens[position - 1][0] == "NAME":
        if text == "$":
            return replacing("A column is written `d.count`, with a dot.", start, end, ".")
        if text == ".":
            message = 'The name of a column must follow the dot, as in `d.count` or `d["a b"]`.'
            return error(message, start, end)
        return error(f"A name has only letters, digits and `_`, so no `{text}`.", start, end)
    shown = quote(text)
    if not (text.isascii() and text.isprintable()):
        described = f"U+{ord(text[0]):04X} {unicodedata.name(text[0], '')}".strip()
        shown = f"{shown} ({described})" if text.isprintable() else described
    fixes = () if text.isprintable() else (Fix("Remove it", (Edit(start, end, ""),)),)
    return error(f"The character {shown} has no meaning in SGCL. Remove it.", start, end, *fixes)


def _bad_dot(tokens: list[Lexeme], position: int) -> Diagnostic | None:
    """As in `is.na(y)` and `const my.rate = 2`."""
    is_called = position < len(tokens) and tokens[position][0] == "("
    at = position - is_called
    if not 0 < at < len(tokens) or tokens[at][0] != "FIELD":
        return None
    if (tokens[at - 1][3], tokens[at][3]) == ("is", ".na"):
        message = "SGCL has no function `is.na`. Here it is `missing`."
        return replacing(message, tokens[at - 1][1], tokens[at][2], "missing")
    return dot_in_name(tokens[at][1])


def _bad_beginning(tokens: list[Lexeme], position: int) -> Diagnostic | None:
    kind, start, end, text = tokens[0]
    if kind in KEYWORDS and len(tokens) > 1 and tokens[1][0] in SETTERS:
        return error(f"{quote(text)} is a keyword. Give the variable another name.", start, end)
    if position == 0:
        message = f"A statement cannot begin with {quote(text)}. Write it as in {SETTING_FORMS}"
        return error(message, start, end)
    if kind != "NAME" or position > 1:
        return None
    if text in _STAN_WORDS or text == "data":
        message = (
            "SGCL has no sections and no types. Write the statements in the order in which they "
            f"happen, as in {SETTING_FORMS}"
        )
        return error(message, start, end)
    following = tokens[1][0] if len(tokens) > 1 else ""
    words = get_close_matches(text[:40].lower(), FORMS, n=1, cutoff=0.75)
    if (word := _FOREIGN_WORDS.get(text, words[0] if words else text)) != text:
        message = f"{quote(text)} begins no statement. Did you mean `{word}`?"
        return replacing(message, start, end, word)
    if following in _RELATIONS or following == "in":
        message = "A condition is not a statement. To condition on it, put `observe` before it."
        return error(message, start, tokens[1][2])
    if following == "NAME" and len(tokens) > 2 and tokens[2][0] in (*SETTERS, "="):
        message = f"Variables are not declared in SGCL, and a name is one word: drop {quote(text)}."
    else:
        message = f"Expected `~` or `:=` after {quote(text)}, as in {SETTING_FORMS}"
    return error(message, start, end)


def _bad_bracket(tokens: list[Lexeme], stuck: grammar.Stuck) -> Diagnostic | None:
    position = stuck.position
    open_brackets: list[Lexeme] = []
    for token in tokens[:position]:
        if token[0] in _CLOSERS:
            open_brackets.append(token)
        elif token[0] in _CLOSERS.values():
            open_brackets.pop()
    if position == len(tokens):
        if not open_brackets or tokens[-1][0] not in OPERAND_ENDS:
            return None
        kind, start, end, _ = open_brackets[-1]
        closers = "".join(_CLOSERS[bracket[0]] for bracket in reversed(open_brackets))
        message = f"This `{kind}` is never closed. Add its `{_CLOSERS[kind]}`."
        return error(message, start, end, insertion(closers, tokens[-1][2]))
    kind, start, end, _ = tokens[position]
    if kind not in _CLOSERS.values():
        return None
    if not open_brackets:
        return error(f"This `{kind}` closes nothing.", start, end, removal(kind, start))
    opening = open_brackets[-1][0]
    if kind == _CLOSERS[opening]:
        return None
    return error(f"Expected `{_CLOSERS[opening]}` to close `{opening}`, not `{kind}`.", start, end)


def _lacks_else(tokens: list[Lexeme]) -> bool:
    kinds = [token[0] for token in tokens]
    return kinds.count("then") > kinds.count("ELSE")


def _bad_continuation(tokens: list[Lexeme], stuck: grammar.Stuck) -> Diagnostic:
    position = stuck.position
    before, before_start, before_end, before_text = tokens[position - 1]
    if "ELSE" in stuck.expected and _lacks_else(tokens[:position]) and before in OPERAND_ENDS:
        message = f"A choice needs an `else` after this, as in {_CHOICE}"
        return error(message, before_start, before_end)
    if position == len(tokens):
        message = f"Something is missing after {quote(before_text)}. Write it as in {_form(tokens)}"
        return error(message, before_start, before_end)
    kind, start, end, text = tokens[position]
    following = tokens[position + 1][0] if position + 1 < len(tokens) else ""
    earlier = {token[0] for token in tokens[:position]}
    if (
        kind in _RELATIONS
        and before in OPERAND_ENDS
        and earlier & _RELATIONS
        and "param" not in earlier
    ):
        advice = "Comparisons do not chain: write `0 < X and X < 5`."
    elif kind == "IF" and before not in OPERAND_ENDS:
        advice = "Within arithmetic, a choice stands in parentheses: `2 * (if c then a else b)`."
    elif kind in ("if", "IF"):
        advice = f"A choice between values is written as in {_CHOICE}"
    elif kind == "," and tokens[0][0] == "normalize":
        advice = f"Only spaces stand between these names, as in {_form(tokens)}"
    elif kind in ("..", ",", "}") and "{" in earlier:
        advice = "A range is written `Uniform{1..6}`, and a set lists its values: `{1, 2, 3}`."
    elif "~" in earlier and before == ")" and (text, following) in _TRUNCATIONS:
        advice = "To truncate a distribution, write as in `X ~ Truncated(Poisson(3), 1);`."
    elif kind == "[" and before in ("]", ")"):
        advice = "Only a name takes a position. Declare a list first, as in `data p = [0.9, 0.6];`."
    elif kind in ("(", "NUMBER") and before in ("NUMBER", ")"):
        advice = f"An operator or a `,` is missing after {quote(before_text)}."
    elif kind in KEYWORDS and "NAME" in stuck.expected and text.isalpha():
        advice = f"It is a keyword, and a name or a number must follow {quote(before_text)}."
    elif before in ("~", "+~"):
        advice = "A distribution must follow `~`, as in `Poisson(3)`. To compare, write `=`."
    elif "NUMBER" in stuck.expected:
        advice = f"A name or a number must follow {quote(before_text)}."
    else:
        advice = f"Write it as in {_form(tokens)}"
    return error(f"{quote(text)} cannot stand here. {advice}", start, end)
