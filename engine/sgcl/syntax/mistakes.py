"""What to say about text that is not SGCL, and how to mend it where the intent is plain."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise

from sgcl import limits
from sgcl.diagnostics import Diagnostic, Edit, Fix
from sgcl.syntax import lalr, nodes, tree, walk
from sgcl.syntax.lexer import KEYWORDS, OPERAND_ENDS, SETTERS, Lexeme

# Only to tell a draw from an assignment: which distributions exist is the checker's business.
_DISTRIBUTION = (
    r"(?i)[dr]?(dirac|bern(oulli)?|categorical|(neg(ative)?_?|n)?binom(ial)?|geom(etric)?"
    r"|pois(son)?|exponential|gamma|beta|unif(orm(disc|cont)?)?|norm(al)?)|[dr]exp"
)
_FORMS = {
    "observe": "`observe 3 ~ Poisson(X);` or `observe X > 0;`",
    "return": "`return X;`",
    "const": "`const size = 100;`",
    "data": '`data counts = [3, 0, 5];` or `data counts = csv("file.csv", "column");`',
    "if": "`if X > 0 { … }`",
    "loop": "`loop 10 { … }`",
    "while": "`while X > 0 unroll 10 { … }`",
    "for": "`for i in 1..10 { … }` or `for y in counts { … }`",
    "normalize": "`normalize X Y { … }`",
    "skip": "`skip;`",
    "fail": "`fail;`",
}
_SETTING_FORMS = "`X ~ Poisson(3);` or `X := 2 * Y + 1;`"
_FOREIGN_WORDS = {"elif": "else if", "elseif": "else if", "elsif": "else if"}
_FOREIGN_SYMBOLS = {"&": "and", "|": "or"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_RELATIONS = frozenset({"=", "!=", "<", "<=", ">", ">="})


def error(message: str, start: int, end: int, *fixes: Fix) -> Diagnostic:
    return Diagnostic("syntax", "error", message, start, end, (), fixes)


def past_limit(message: str, start: int, end: int) -> Diagnostic:
    return Diagnostic("limit-exceeded", "error", message, start, end)


def insertion(text: str, at: int) -> Fix:
    return Fix(f"Insert `{text.strip()}`", (Edit(at, at, text),))


def removal(text: str, start: int) -> Fix:
    return Fix(f"Remove `{text}`", (Edit(start, start + len(text), ""),))


def _replacing(message: str, start: int, end: int, text: str) -> Diagnostic:
    return error(message, start, end, Fix(f"Write {_quote(text)}", (Edit(start, end, text),)))


def _quote(text: str) -> str:
    shown = "".join(c if c.isprintable() and c != "`" else "�" for c in text[:40])
    return f"`{shown}…`" if len(text) > 40 else f"`{shown}`"


def too_many_tokens(first: Lexeme) -> Diagnostic:
    return past_limit(
        f"More than {limits.MAX_STATEMENT_TOKENS:,} words, numbers and symbols follow with no "
        "`;`, which is the limit. Keep long series in a CSV file.",
        first[1],
        first[2],
    )


def too_deep(start: int, end: int) -> Diagnostic:
    return past_limit(
        f"This expression is nested more than {limits.MAX_EXPRESSION_DEPTH} deep, which is the "
        "limit. Write it with fewer brackets and negations.",
        start,
        end,
    )


def number_too_long(token: Lexeme) -> Diagnostic:
    return past_limit(
        f"Numbers are read exactly, so they may have at most {limits.MAX_NUMBER_DIGITS:,} digits "
        f"and an exponent within ±{limits.MAX_NUMBER_EXPONENT:,}. Round or rescale this one.",
        token[1],
        token[2],
    )


def bad_comment(token: Lexeme) -> Diagnostic:
    _, start, end, text = token
    if text.startswith("#="):
        line_end = start + len(re.split(r"[\r\n]", text, maxsplit=1)[0])
        return error(
            "`#=` opens a block comment, and this one is never closed. End it with `=#`, or put "
            "a space after `#` for a comment of one line.",
            start,
            start + 2,
            Fix("Close the comment at the end of the line", (Edit(line_end, line_end, " =#"),)),
        )
    if text.startswith("//"):
        message = "A comment starts with `#` in SGCL, not `//`."
        return _replacing(message, start, start + 2, "# " if text.startswith("//=") else "#")
    message = "A block comment is written `#= … =#` in SGCL, not `/* … */`."
    if len(text) < 4 or not text.endswith("*/") or "=#" in text:
        return error(message, start, start + 2)
    edits = (Edit(start, start + 2, "#="), Edit(end - 2, end, "=#"))
    return error(message, start, start + 2, Fix("Write `#= … =#`", edits))


def missing_semicolon(last: Lexeme, same_line: bool) -> Diagnostic:
    reason = "another follows it" if same_line else "a line break does not end it"
    message = f"This statement needs a `;` at its end: {reason}."
    return error(message, last[1], last[2], insertion(";", last[2]))


def missing_open_brace(word: Lexeme, last: Lexeme) -> Diagnostic:
    message = f"Expected `{{` here: a block always has braces, as in {_FORMS[word[0]]}."
    return error(message, last[1], last[2])


def stray_open_brace(at: int) -> Diagnostic:
    message = "A `{` opens a block only after `if`, `else`, `loop`, `for`, `while` or `normalize`."
    return error(message, at, at + 1)


def settle(
    statement: tree.Assign, text: str, earlier: Diagnostic | None
) -> tuple[tree.Simple | None, Diagnostic | None]:
    """The draw or assignment that is meant, and an error if its operator says otherwise."""
    target, operator, value = statement.target, statement.operator, statement.value
    written = operator.symbol
    if written in ("~", "+~"):
        if isinstance(value, (tree.Call, tree.Name, tree.Index)):
            return tree.Draw(0, target, operator, nodes.as_distribution(value)), earlier
        if any(isinstance(part, tree.Call) for part in walk.subexpressions(value)):
            message = (
                f"`{written}` takes one distribution and nothing more. Draw first, then compute "
                "in a second statement, as in `X ~ Poisson(3); X += 1;`."
            )
            return None, error(message, value.start, value.end)
        meant = ":=" if written == "~" else "+="
        message = f"`{written}` draws from a distribution. To compute a value, write `{meant}`."
    elif written != "-=" and _is_distribution(value):
        meant = "+~" if written == "+=" else "~"
        spelling = text[operator.start : operator.end]
        message = f"A draw from a distribution is written with `{meant}`, not `{spelling}`."
    elif written in ("=", "<-"):
        return _settle_equals(statement, text)
    else:
        return statement, earlier
    operator.symbol = meant
    problem = _replacing(message, operator.start, operator.end, meant)
    if isinstance(value, tree.Call):
        return tree.Draw(0, target, operator, value), problem
    return statement, problem


def _is_distribution(value: tree.Expression) -> bool:
    return isinstance(value, tree.Call) and bool(re.fullmatch(_DISTRIBUTION, value.function.text))


def _settle_equals(statement: tree.Assign, text: str) -> tuple[tree.Simple, Diagnostic]:
    target, operator, value = statement.target, statement.operator, statement.value
    spelling = text[operator.start : operator.end]
    if spelling == "==":
        message = "A condition is not a statement. To condition on it, put `observe` before it."
        broken = tree.Broken(0, None, None, (target,))
        return broken, error(message, 0, value.end, insertion("observe ", 0))
    if isinstance(value, tree.Collection) or (
        isinstance(value, tree.Call) and value.function.text == "csv"
    ):
        edits = (Edit(0, 0, "data "), Edit(operator.start, operator.end, "="))
        message = f"A series is declared with `data`, as in {_FORMS['data']}"
        problem = error(message, 0, operator.end, Fix("Declare it with `data`", edits))
        return tree.Data(0, target, value), problem
    operator.symbol = ":="
    message = (
        f"An assignment is written with `:=`, not `{spelling}`. A number that never changes can "
        f"also be named, as in {_FORMS['const']}"
    )
    return statement, _replacing(message, operator.start, operator.end, ":=")


def decimal_commas(text: str, arguments: Sequence[tree.Expression]) -> tuple[Edit, ...]:
    """Edits that make one number of each `0,5` among `arguments`, whose spans refer to `text`."""
    edits: list[Edit] = []
    joined = None
    for left, right in pairwise(arguments):
        if (
            left is not joined
            and text[left.end : right.start] == ","
            and re.search(r"(?<![\w.])[0-9]+\Z", text[left.start : left.end])
            and re.match(r"[0-9]+(?![0-9.])", text[right.start : right.end])
        ):
            edits.append(Edit(left.end, right.start, "."))
            joined = right if isinstance(right, tree.Number) else None
    return tuple(edits)


def mended(tokens: list[Lexeme]) -> Iterator[tuple[list[Lexeme], Diagnostic]]:
    """Guesses at what was meant by tokens that do not parse, each with the error to give."""
    tokens = _with_arrow(tokens)
    kinds = [token[0] for token in tokens]
    if kinds[:2] == ["NAME", "<-"]:
        yield tokens, error("An assignment is written with `:=`.", tokens[1][1], tokens[1][2])
    if kinds[0] in ("const", "data") and kinds[1:3] in (["NAME", ":="], ["NAME", "<-"]):
        _, start, end, _ = tokens[2]
        message = f"`{kinds[0]}` gives a name with `=`, as in {_FORMS[kinds[0]]}"
        yield _swapped(tokens, 2, "="), _replacing(message, start, end, "=")
    if kinds[0] in ("observe", "if", "while") and ":=" in kinds:
        index = kinds.index(":=")
        _, start, end, _ = tokens[index]
        message = "`:=` assigns. A condition compares with `=`."
        yield _swapped(tokens, index, "="), _replacing(message, start, end, "=")
    if "~" in kinds and (kinds[0] == "NUMBER" or kinds[:2] == ["NAME", "["]):
        message = "Only a variable can be drawn. To condition on a value, put `observe` before it."
        problem = error(message, 0, tokens[kinds.index("~")][2], insertion("observe ", 0))
        yield [("observe", 0, 0, ""), *tokens], problem
    if "," in kinds:
        yield from _with_decimal_points(tokens)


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
            f"{_quote(text.replace('.', ','))} has a decimal comma. SGCL needs a point, as in "
            f"{_quote(text)}, and no separator of thousands, because commas separate arguments."
        )
        fix = Fix("Write a decimal point", tuple(Edit(*number[1:]) for number in numbers))
        yield joined, error(message, start, end, fix)


def unexpected(tokens: list[Lexeme], stuck: lalr.Stuck) -> Diagnostic:
    """The error for the first token that fits no rule."""
    position = stuck.position
    if not stuck.expected:
        return too_deep(tokens[position][1], tokens[position][2])
    for token in tokens:
        if token[0] == "BAD_STRING":
            return _bad_string(token)
    if position < len(tokens) and tokens[position][0] == "INVALID":
        return _bad_character(tokens, position)
    return (
        _bad_beginning(tokens, position)
        or _bad_bracket(tokens, stuck)
        or _bad_continuation(tokens, stuck)
    )


def _form(tokens: list[Lexeme]) -> str:
    return _FORMS.get(tokens[0][0], _SETTING_FORMS)


def _bad_string(token: Lexeme) -> Diagnostic:
    _, start, end, text = token
    if text[0] == "'":
        quoted = '"' + text[1:-1].replace('"', '""') + '"'
        return _replacing("Text is written in double quotes.", start, end, quoted)
    return error('This text has no closing `"` on its line.', start, end)


def _bad_character(tokens: list[Lexeme], position: int) -> Diagnostic:
    _, start, end, text = tokens[position]
    if text in _FOREIGN_SYMBOLS:
        word = _FOREIGN_SYMBOLS[text]
        message = f"Conditions are joined with `{word}` or `{text * 2}`, not `{text}`."
        return _replacing(message, start, end, text * 2)
    if text == ":" and tokens[0][0] == "for" and position + 1 < len(tokens):
        return _replacing("A range is written `1..10`, not with `:`.", start, end, "..")
    if text == ":":
        return error(f"SGCL has no `:` here. Write it as in {_form(tokens)}", start, end)
    if text == "%":
        return error("SGCL has no `%`. Write a probability as `0.05` or `5/100`.", start, end)
    if text == "." and position and tokens[position - 1][0] == "NAME":
        return error("A name has only letters, digits and `_`, so no `.`.", start, end)
    shown = _quote(text)
    if not (text.isascii() and text.isprintable()):
        described = f"U+{ord(text[0]):04X} {unicodedata.name(text[0], '')}".strip()
        shown = f"{shown} ({described})" if text.isprintable() else described
    return error(f"The character {shown} has no meaning in SGCL. Remove it.", start, end)


def _bad_beginning(tokens: list[Lexeme], position: int) -> Diagnostic | None:
    kind, start, end, text = tokens[0]
    if kind in KEYWORDS and len(tokens) > 1 and tokens[1][0] in SETTERS:
        return error(f"{_quote(text)} is a keyword. Give the variable another name.", start, end)
    if position == 0:
        message = f"A statement cannot begin with {_quote(text)}. Write it as in {_SETTING_FORMS}"
        return error(message, start, end)
    if kind != "NAME" or position > 1:
        return None
    from difflib import get_close_matches

    following = tokens[1][0] if len(tokens) > 1 else ""
    words = get_close_matches(text[:40].lower(), [*_FORMS, "else"], n=1, cutoff=0.75)
    if (word := _FOREIGN_WORDS.get(text, words[0] if words else text)) != text:
        message = f"{_quote(text)} begins no statement. Did you mean `{word}`?"
        return _replacing(message, start, end, word)
    if following in _RELATIONS or following == "in":
        message = "A condition is not a statement. To condition on it, put `observe` before it."
        return error(message, start, tokens[1][2])
    if following == "[":
        message = "A variable holds one number, so it cannot be set by index."
    elif following == "NAME" and len(tokens) > 2 and tokens[2][0] in (*SETTERS, "="):
        message = (
            f"Variables are not declared in SGCL, and a name is one word: drop {_quote(text)}."
        )
    else:
        message = f"Expected `~` or `:=` after {_quote(text)}, as in {_SETTING_FORMS}"
    return error(message, start, end)


def _bad_bracket(tokens: list[Lexeme], stuck: lalr.Stuck) -> Diagnostic | None:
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


def _bad_continuation(tokens: list[Lexeme], stuck: lalr.Stuck) -> Diagnostic:
    position = stuck.position
    before, before_start, before_end, before_text = tokens[position - 1]
    if position == len(tokens):
        message = (
            f"Something is missing after {_quote(before_text)}. Write it as in {_form(tokens)}"
        )
        return error(message, before_start, before_end)
    kind, start, end, text = tokens[position]
    earlier = {token[0] for token in tokens[:position]}
    if kind in _RELATIONS and before in OPERAND_ENDS and earlier & _RELATIONS:
        advice = "Comparisons do not chain: write `0 < X and X < 5`."
    elif kind == "," and tokens[0][0] == "return":
        advice = "`return` takes one variable. Leave it out to have every variable reported."
    elif kind == "," and tokens[0][0] == "normalize":
        advice = f"Only spaces stand between these names, as in {_form(tokens)}"
    elif kind in ("..", ",", "}") and "{" in earlier:
        advice = "A range is written `Uniform{1..6}`, and a set lists its values: `{1, 2, 3}`."
    elif kind in ("(", "NUMBER") and before in ("NUMBER", ")"):
        advice = f"An operator or a `,` is missing after {_quote(before_text)}."
    elif kind in KEYWORDS and "NAME" in stuck.expected and text.isalpha():
        advice = f"It is a keyword, and a name or a number must follow {_quote(before_text)}."
    elif before in ("~", "+~"):
        advice = "A distribution must follow `~`, as in `Poisson(3)`. To compare, write `=`."
    elif "NUMBER" in stuck.expected:
        advice = f"A name or a number must follow {_quote(before_text)}."
    else:
        advice = f"Write it as in {_form(tokens)}"
    return error(f"{_quote(text)} cannot stand here. {advice}", start, end)
