"""What is said of a normal effect: that it is one, and where it cannot be drawn or read."""

from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.syntax import tree

_CODE = "unsupported-distribution"


def notice(scope: Scope, word: tree.Name, name: str, strict: bool) -> Diagnostic:
    cause = "`Normal` has no generating function on the counts"
    if strict:
        message = (
            f"{cause}, so strict checking refuses it. Otherwise `{name}` would be a normal effect, "
            "which is integrated out numerically. For a positive prior, write `Gamma(shape, rate)`."
        )
        return scope.error(_CODE, message, word)
    message = (
        f"{cause}, so `{name}` is a normal effect: it may stand wherever a parameter may, and is "
        "integrated out numerically."
    )
    return scope.error(_CODE, message, word)._replace(severity="hint")


def added(scope: Scope, written: tree.Draw) -> Problem:
    name = written.target.text
    message = (
        "A normal effect is drawn with `~`, and is added to no variable. For a step of a random "
        f"walk, write `{name} ~ Normal({name}, sd);`."
    )
    return scope.problem(_CODE, message, written.operator)


def already_a_variable(scope: Scope, name: tree.Name, start: int) -> Problem:
    message = (
        f"`{name.text}` is already a variable, which is never negative, and `Normal` draws an "
        "effect. Give the effect a name of its own."
    )
    first = Related(f"`{name.text}` is first set here", start, start + len(name.text))
    return scope.problem(_CODE, message, name, related=(first,))


def of_a_variable(scope: Scope, node: tree.Expression, variable: str) -> Problem:
    message = (
        "The arguments of `Normal` are constants, parameters or earlier effects, and "
        f"{scope.quote(node)} reads the variable `{variable}`. Draw `U ~ Normal(0, 1);`, and write "
        "`mean + sd * U` where the effect is used."
    )
    return scope.problem(_CODE, message, node)


def misplaced(scope: Scope, word: tree.Name, place: str) -> Problem:
    message = f"A normal effect cannot be drawn within {place}. Draw it before that."
    return scope.problem(_CODE, message, word)


def drawn_in_a_branch(
    scope: Scope, node: tree.Expression, name: str, draw: tuple[int, int]
) -> Problem:
    message = (
        f"The effect `{name}` is drawn under a random condition, so it can only be read within "
        "those braces. Draw an effect for each case before the `if`, and choose one with "
        "`if … then … else`."
    )
    related = (Related(f"`{name}` is drawn here", *draw),)
    return scope.problem(_CODE, message, node, related=related)


def maybe_negative(scope: Scope, node: tree.Expression) -> Diagnostic:
    message = (
        f"A standard deviation must be above 0, and {scope.quote(node)} can be negative. Put it "
        "through `exp`, or give its parameters ranges that keep it positive."
    )
    fix = scope.replacing(node, f"exp({scope.written(node)})")
    return scope.error("invalid-parameter", message, node, fix)._replace(severity="warning")
