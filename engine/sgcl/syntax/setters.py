"""Tells a draw from an assignment, also where its operator is the wrong one."""

from __future__ import annotations

import re

from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.syntax import nodes, tree, walk
from sgcl.syntax.mistakes import FORMS, error, insertion, replacing

# Only to tell a draw from an assignment: which distributions exist is the checker's business.
_DISTRIBUTION = (
    r"(?i)[dr]?(dirac|bern(oulli)?|categorical|(neg(ative)?_?|n)?binom(ial)?"
    r"|(hyper)?geom(etric)?|pois(son)?|exponential|gamma|beta|unif(orm(disc|cont)?)?"
    r"|norm(al)?|betabinom(ial)?|truncated|multinom(ial)?)|[dr]exp"
)


def settle(
    statement: tree.Assign, text: str, earlier: Diagnostic | None
) -> tuple[tree.Simple | None, Diagnostic | None]:
    """The draw or assignment that is meant, and an error if its operator says otherwise."""
    operator, value = statement.operator, statement.value
    written = operator.symbol
    if written in ("~", "+~"):
        if isinstance(value, (tree.Call, tree.Name, tree.Index)):
            return _draw(statement, value), earlier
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
    problem = replacing(message, operator.start, operator.end, meant)
    if isinstance(value, (tree.Call, tree.Index)):
        return _draw(statement, value), problem
    return statement, problem


def _draw(statement: tree.Assign, source: tree.Call | tree.Name | tree.Index) -> tree.Draw:
    distribution = nodes.as_distribution(source)
    return tree.Draw(
        0,
        statement.target,
        statement.operator,
        distribution,
        statement.indices,
        statement.target_end,
    )


def _is_distribution(value: tree.Expression) -> bool:
    if isinstance(value, tree.Index):  # `beta[i, j]` is a cell
        return value.name.text == "Uniform" and len(value.positions) == 2
    return isinstance(value, tree.Call) and bool(re.fullmatch(_DISTRIBUTION, value.function.text))


def _settle_equals(statement: tree.Assign, text: str) -> tuple[tree.Simple, Diagnostic]:
    target, operator, value = statement.target, statement.operator, statement.value
    spelling = text[operator.start : operator.end]
    if spelling == "==":
        message = "A condition is not a statement. To condition on it, put `observe` before it."
        broken = tree.Broken(0, None, None, (target,))
        return broken, error(message, 0, value.end, insertion("observe ", 0))
    if isinstance(value, tree.Collection) or (
        isinstance(value, tree.Call) and value.function.text in ("csv", "histories")
    ):
        edits = (Edit(0, 0, "data "), Edit(operator.start, operator.end, "="))
        message = f"A series is declared with `data`, as in {FORMS['data']}"
        problem = error(message, 0, operator.end, Fix("Declare it with `data`", edits))
        return tree.Data(0, target, value), problem
    operator.symbol = ":="
    message = (
        f"An assignment is written with `:=`, not `{spelling}`. A number that never changes can "
        f"also be named, as in {FORMS['const']}"
    )
    return statement, replacing(message, operator.start, operator.end, ":=")
