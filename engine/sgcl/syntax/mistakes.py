"""The wording of syntax errors, and the fixes that go with them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from sgcl.common import limits
from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.syntax import tree
from sgcl.syntax.lexer import Lexeme

FORMS = {
    "observe": "`observe 3 ~ Poisson(X);` or `observe X > 0;`",
    "return": "`return X;`",
    "const": "`const size = 100;`",
    "data": '`data counts = [3, 0, 5];` or `data counts = csv("file.csv", "column");`',
    "param": "`param a, b;`, `param 0 < p < 1;` or `param rate ~ Gamma(2, 1);`",
    "def": "`def rate(x) = exp(a + b * x);`",
    "score": "`score 0.5^X;`",
    "enumerate": "`enumerate N, M;`",
    "if": "`if X > 0 { … }`",
    "else": "`if X > 0 { … } else { … }`",
    "loop": "`loop 10 { … }`",
    "while": "`while X > 0 unroll 10 { … }`",
    "for": "`for i in 1..10 { … }` or `for y in counts { … }`",
    "normalize": "`normalize X Y { … }`",
    "skip": "`skip;`",
    "fail": "`fail;`",
}
SETTING_FORMS = "`X ~ Poisson(3);` or `X := 2 * Y + 1;`"


class Malformed(Exception):
    """Tokens that fit the grammar and still make no node."""

    def __init__(self, problem: Diagnostic) -> None:
        self.problem = problem


def error(message: str, start: int, end: int, *fixes: Fix) -> Diagnostic:
    return Diagnostic("syntax", "error", message, start, end, (), fixes)


def past_limit(message: str, start: int, end: int) -> Diagnostic:
    return Diagnostic("limit-exceeded", "error", message, start, end)


def insertion(text: str, at: int) -> Fix:
    return Fix(f"Insert `{text.strip()}`", (Edit(at, at, text),))


def removal(text: str, start: int) -> Fix:
    return Fix(f"Remove `{text}`", (Edit(start, start + len(text), ""),))


def replacing(message: str, start: int, end: int, text: str) -> Diagnostic:
    return error(message, start, end, Fix(f"Write {quote(text)}", (Edit(start, end, text),)))


def quote(text: str) -> str:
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
        return replacing(message, start, start + 2, "# " if text.startswith("//=") else "#")
    message = "A block comment is written `#= … =#` in SGCL, not `/* … */`."
    if len(text) < 4 or not text.endswith("*/") or "=#" in text:
        return error(message, start, start + 2)
    edits = (Edit(start, start + 2, "#="), Edit(end - 2, end, "=#"))
    return error(message, start, start + 2, Fix("Write `#= … =#`", edits))


def dot_in_name(at: int, advice: str = "") -> Diagnostic:
    return error(f"A name has only letters, digits and `_`, so no `.`.{advice}", at, at + 1)


def missing_semicolon(last: Lexeme, same_line: bool) -> Diagnostic:
    reason = "another follows it" if same_line else "a line break does not end it"
    message = f"This statement needs a `;` at its end: {reason}."
    return error(message, last[1], last[2], insertion(";", last[2]))


def missing_open_brace(word: str, start: int, end: int, *fixes: Fix) -> Diagnostic:
    message = f"Expected `{{` here: a block always has braces, as in {FORMS[word]}."
    return error(message, start, end, *fixes)


def else_with_condition(start: int, end: int) -> Diagnostic:
    message = "`else` takes no condition. For one more case, write `else if`."
    return error(message, start, end, insertion(" if", end))


def stray_open_brace(at: int) -> Diagnostic:
    message = "A `{` opens a block only after `if`, `else`, `loop`, `for`, `while` or `normalize`."
    return error(message, at, at + 1)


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
