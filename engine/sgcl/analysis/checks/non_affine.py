"""`non-affine`: only sums of nonnegative multiples of variables are substitutions.

Anything else is computed case by case where the variables are bounded integers, and gets a hint.
"""

from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

from sgcl.analysis.names.scope import Misfit, Scope
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_CASES
from sgcl.common.wording import brief, counted, shortened
from sgcl.core import Support
from sgcl.syntax import tree

CONDITION = "is a condition, not a number"
SUBTRACTS = "subtracts a variable"
_RULE = "Only sums of nonnegative multiples of variables give a closed form."
_SUGGESTED_BOUND = 100
_MOST_LISTED = 6


class Departure(NamedTuple):
    """A part of an expression that is not affine in its variables."""

    node: tree.Expression
    what: str
    variables: Set[str]
    others: Set[str] | None = None  # of a product: those of the second factor

    def concerns(self, names: Set[str]) -> bool:
        sides = [self.variables] if self.others is None else [self.variables, self.others]
        return not any(names.isdisjoint(side) for side in sides)


class Split(NamedTuple):
    """A statement is computed case by case. The span is relative to it."""

    start: int
    end: int
    what: str
    cases: int
    variables: tuple[str, ...]


def listed(names: Iterable[str]) -> str:
    *first, last = [f"`{name}`" for name in names]
    if len(first) > _MOST_LISTED:
        first, last = first[:_MOST_LISTED], f"{len(first) + 1 - _MOST_LISTED:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def bounding(supports: Mapping[str, Support]) -> str:
    """A statement that makes these counts bounded."""
    bounds = (f"{name} <= {brief(each.low + _SUGGESTED_BOUND)}" for name, each in supports.items())
    return f"`observe {' and '.join(bounds)};`"


def no_cases(supports: Mapping[str, Support]) -> str:
    """Why these variables cannot be gone through, and what to do."""
    if reals := [name for name, support in supports.items() if not support.integer]:
        return f"Only bounded integers are computed case by case, and {listed(reals)} may be real."
    return (
        f"Bounded integers are computed case by case, so bound {listed(supports)} first, as in "
        f"{bounding(supports)}, with a bound that leaves out only a negligible probability."
    )


def refusal(scope: Scope, departure: Departure, supports: Mapping[str, Support]) -> Misfit:
    """Given the supports of those of its variables that are real or unbounded."""
    node, what, *_ = departure
    if what == CONDITION:
        message = (
            f"{scope.quote(node)} {what}. To turn it into one, write "
            "`if … { X := 1; } else { X := 0; }`."
        )
        return scope.misfit("syntax", message, node)
    message = f"{scope.quote(node)} {what}. {_RULE} {no_cases(supports)}"
    if what == SUBTRACTS and all(each.integer for each in supports.values()):
        message += " For what is left after deaths, draw the survivors from a `Binomial` instead."
    elif what == SUBTRACTS and all((each.high or 2) <= 1 for each in supports.values()):
        message += " One minus a probability may stand directly in a chance or a rate."
    return scope.misfit("non-affine", message, node)


def below_zero(scope: Scope, node: tree.Expression) -> Misfit:
    message = (
        f"{scope.quote(node)} subtracts, and could be negative. {_RULE} Only a whole number can be "
        "subtracted, and only from a count."
    )
    return scope.misfit("non-affine", message, node)


def too_many_cases(scope: Scope, node: tree.Expression, names: Set[str], cases: int) -> Misfit:
    message = (
        f"{scope.quote(node)} would be computed for {brief(cases)} cases of "
        f"{listed(sorted(names))}, and the limit is {MAX_CASES:,}. Narrow their ranges, or work "
        "in several statements with fewer variables each."
    )
    return scope.misfit("limit-exceeded", message, node)


def notice(text: str, start: int, split: Split, strict: bool) -> Diagnostic:
    """For the statement at an offset."""
    span = start + split.start, start + split.end
    names = listed(split.variables)
    if split.cases == 1:
        how = f"as a constant, over 1 case, since nothing is random about {names} here"
    else:
        how = f"case by case, over {counted(split.cases, 'case')} of {names}"
    message = f"`{shortened(text[span[0] : span[1]])}` {split.what}, which "
    if strict:
        message += f"strict checking refuses. {_RULE} Otherwise it would be computed {how}."
    else:
        message += f"the paper's language leaves out. It is computed exactly, {how}."
    return Diagnostic("non-affine", "error" if strict else "hint", message, *span)
