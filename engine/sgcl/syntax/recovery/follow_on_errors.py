"""A misplaced `;` or brace cuts a statement in two. Only the first part gets the error."""

from __future__ import annotations

from bisect import bisect_right
from operator import itemgetter

from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import mistakes, tree
from sgcl.syntax.clauses import Clause, Placed
from sgcl.syntax.lexer import scan, starts_line
from sgcl.syntax.splitter import begins_statement


def without_follow_on_errors(
    text: str, placed: list[Placed], errors: list[Diagnostic]
) -> list[Diagnostic]:
    """Drop each error that follows another on its line, in text that begins no statement."""
    kept: list[Diagnostic] = []
    previous_start = 0
    for error in sorted(errors, key=lambda error: error.start):
        index = bisect_right(placed, error.start, key=itemgetter(0)) - 1
        if (
            kept
            and not starts_line(text, previous_start, error.start)
            and index > 0
            and _is_fragment(placed[index - 1][1], placed[index], error)
        ):
            kept[-1] = _cut_short(text, kept[-1], placed[index - 1])
        else:
            kept.append(error)
        previous_start = error.start
    return kept


def _is_fragment(before: Clause, entry: Placed, error: Diagnostic) -> bool:
    offset, clause = entry
    if error.code != "syntax" or error.start >= offset + len(clause.text):
        return False
    if isinstance(before.node, tree.Broken) and before.role == "simple" and before.text[-1] != ";":
        return True  # a keyword cut it off
    return clause.role == "else" or not begins_statement(scan(clause.text, most=2), 0)


def _cut_short(text: str, error: Diagnostic, before: Placed) -> Diagnostic:
    """The error of a first part. Its fixes took that part for the whole, so they go."""
    offset, clause = before
    is_open = text.startswith(("(", "["), error.start) and error.start > offset
    if is_open and error.fixes and clause.text.endswith(";"):
        end = offset + len(clause.text)
        message = "Within brackets, values are separated by `,` and have a decimal point."
        return mistakes.replacing(message, end - 1, end, ",")
    return error._replace(fixes=())
