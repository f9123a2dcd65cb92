"""`out-of-range`: in a case that can happen, a number does not suit its place.

Only inference knows which cases can happen. These are the complaints that it is given to make.
"""

from collections.abc import Mapping

from sgcl.analysis.names.scope import Misfit, Scope
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import Domain, Support
from sgcl.core.support import describe_support
from sgcl.syntax import tree

VARIABLE = "A variable's value"


def outside(scope: Scope, node: tree.Expression, subject: str, domain: Domain, fault: str) -> str:
    return f"{subject} must be {domain.wording}, but {scope.quote(node)} can be {fault}."


def undefined(scope: Scope, node: tree.Expression, rule: str) -> str:
    return f"{rule}, and {scope.quote(node)} can break that rule."


def in_every_case(
    complaint: str, shown: Mapping[str, Support], span: tuple[int, int]
) -> Diagnostic:
    """The supports alone show it, at a place that every path gets to."""
    values = " and ".join(f"`{name}` is {describe_support(each)}" for name, each in shown.items())
    message = f"{complaint} That is so in every case{', since ' * bool(values)}{values}."
    return Diagnostic("out-of-range", "error", message, *span)


def no_chance(scope: Scope, node: tree.Expression, subject: str) -> Misfit:
    """Of a formula with a real or unbounded variable, which has no cases to tell apart."""
    message = (
        f"{subject} must lie within [0, 1], and {scope.quote(node)} may not. Build it from "
        "probabilities, with weights that add up to at most 1, as in `0.9 * P + 0.1 * (1 - P)`."
    )
    return scope.misfit("invalid-parameter", message, node)


def no_count(scope: Scope, node: tree.Expression, subject: str) -> Misfit:
    message = (
        f"{subject} must be a whole number, and {scope.quote(node)} may not be. Use whole "
        "multiples of counts."
    )
    return scope.misfit("invalid-parameter", message, node)
