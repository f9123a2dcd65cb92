"""`non-affine`: only sums of nonnegative multiples of variables are substitutions.

Anything else is computed case by case where the variables are bounded integers, and gets a hint.
"""

import math
import re
from collections.abc import Mapping, Set
from itertools import product
from typing import NamedTuple

from sgcl.analysis.names.scope import Misfit, Scope
from sgcl.analysis.supports.linear import linear
from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.limits import MAX_CASES, MAX_ORDER
from sgcl.common.wording import brief, counted, listed, shortened
from sgcl.core import Support
from sgcl.core.evaluation import Value, real
from sgcl.core.writing import write
from sgcl.formulas import Formula, substitution, variables_of
from sgcl.syntax import tree

CONDITION = "uses a condition as a number"
CHOOSES = "is a random choice between values"
SUBTRACTS = "subtracts a variable"
MAY_BE_REAL = "may be real."
_RULE = "Only sums of nonnegative multiples of variables give a closed form."
_SUGGESTED_BOUND = 100
_MOST_CASES = 64  # that the quick fix writes out
_LONGEST_STATEMENT = 500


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


def bounding(supports: Mapping[str, Support]) -> str:
    """A statement that makes these counts bounded."""
    bounds = (f"{name} <= {brief(each.low + _SUGGESTED_BOUND)}" for name, each in supports.items())
    return f"`observe {' and '.join(bounds)};`"


def no_cases(supports: Mapping[str, Support]) -> str:
    """Why these variables cannot be gone through, and what to do."""
    if reals := [name for name, support in supports.items() if not support.integer]:
        return f"Only bounded integers are computed case by case, and {listed(reals)} {MAY_BE_REAL}"
    return (
        f"Bounded integers are computed case by case, so bound {listed(supports)} first, as in "
        f"{bounding(supports)}, with a bound that leaves out only a negligible probability."
    )


def refusal(scope: Scope, departure: Departure, supports: Mapping[str, Support]) -> Misfit:
    """Given the supports of those of its variables that are real or unbounded."""
    node, what, *_ = departure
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
    named = [name for name in split.variables if name[0] != "#"]
    names = listed(named) if named else "its events"
    if named and len(named) < len(split.variables):
        names += " and its events"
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


def case_table(
    text: str, written: tree.Assign, start: int, value: Value, supports: Mapping[str, Support]
) -> Fix | None:
    """The quick fix that spells out an assignment with `if`, for strict checking.

    It is given the value on the right, and the supports of its variables in any pass.
    """
    if written.length > _LONGEST_STATEMENT or any(name[0] == "#" for name in supports):
        return None
    ranges = {
        name: range(int(low), int(high) + 1)
        for name, (integer, low, high) in sorted(supports.items())
        if integer and high is not None and high - low < _MOST_CASES and high <= MAX_ORDER
    }
    head = text[start : start + written.operator.end]
    # One variable is often enough: `B * X` is 0 or X.
    choices = [[name] for name in sorted(ranges, key=lambda name: len(ranges[name]))]
    for names in (*choices, list(ranges)):
        if not names or math.prod(len(ranges[name]) for name in names) > _MOST_CASES:
            continue
        cases = []
        for values in product(*(ranges[name] for name in names)):
            case = dict(zip(names, values, strict=True))
            if (right := _affine(value, case, written.operator.symbol == "-=")) is None:
                break
            condition = " and ".join(f"{name} = {number}" for name, number in case.items())
            cases.append((condition, f"{head} {right};"))
        else:
            edit = Edit(start, start + written.length, _chain(cases, _line_break(text, start)))
            return Fix(f"Write out the cases of {', '.join(f'`{n}`' for n in names)}", (edit,))
    return None


def _affine(value: Value, case: dict[str, int], subtracted: bool) -> str | None:
    """The value in this case, if the paper's language has it."""
    try:
        value = substitution(case)(real(value))
    except ArithmeticError:
        return None
    if (form := linear(value, variables_of(value))) is None:
        return None
    if any(isinstance(each, Formula) or each < 0 for each in (*form.terms.values(), form.constant)):
        return None
    if subtracted and (isinstance(value, Formula) or value.denominator != 1):
        return None
    return write(value)


def _chain(cases: list[tuple[str, str]], line_break: str) -> str:
    *tested, (_, last) = cases
    if not tested:
        return last
    arms = [f"if {condition} {{ {statement} }}" for condition, statement in tested]
    return f"{line_break}else ".join([*arms, f"{{ {last} }}"])


def _line_break(text: str, start: int) -> str:
    """The file's line end, and the indentation of the line that holds `start`."""
    line = text[max(text.rfind("\n", 0, start), text.rfind("\r", 0, start)) + 1 : start]
    end = re.search(r"\r\n?|\n", text)
    return (end[0] if end else "\n") + line[: len(line) - len(line.lstrip(" \t"))]
