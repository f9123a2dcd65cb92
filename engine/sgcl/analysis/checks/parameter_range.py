"""`invalid-parameter`: where a parameter may stand, and whether its range suits those places.

Only a parameter that stands alone, or scaled and shifted, is checked here. Any other formula is
checked numerically, when it is evaluated.
"""

from fractions import Fraction
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import brief, listed, show_number
from sgcl.core.evaluation import Value
from sgcl.core.writing import write
from sgcl.formulas import Bound, Formula, Interval, bounds, parameters_of
from sgcl.syntax import tree


def misplaced(scope: Scope, node: tree.Expression, value: Value, place: str) -> Problem:
    """`place` is what a parameter cannot be, such as "a count"."""
    names = sorted(parameters_of(value))
    subject = "is a parameter" if scope.written(node) in names else f"depends on {listed(names)}"
    message = (
        f"{scope.quote(node)} {subject}, and a parameter cannot be {place}: the likelihood has to "
        "be smooth in it. Use a constant here, or a variable with a prior."
    )
    related = tuple(scope.bindings[n].declared_here(n) for n in names if n in scope.bindings)
    return scope.problem("invalid-parameter", message, node, related=related)


def describe_range(low: Bound, high: Bound) -> str:
    if low is None:
        return "any real number" if high is None else f"below {brief(high)}"
    return f"above {brief(low)}" if high is None else f"between {brief(low)} and {brief(high)}"


class _Declared(NamedTuple):
    statement: tree.Param
    start: int
    parameter: core.Parameter


class ParameterRanges:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._declared: dict[str, _Declared] = {}
        self._checked: set[tuple[Formula, bool]] = set()
        # The range that suits all uses of a parameter, and the first use that its own does not.
        self._unsuited: dict[str, tuple[Interval, Diagnostic]] = {}

    def declare(self, parameter: core.Parameter, statement: tree.Param, start: int) -> None:
        self._declared[parameter.name] = _Declared(statement, start, parameter)

    def require(
        self, value: Formula, domain: core.Domain, subject: str, node: tree.Expression
    ) -> None:
        """`subject` names the place, as in "The rate of `Poisson`"."""
        leaf, offset, factor = value, Fraction(0), Fraction(1)
        if value.operation == "sum" and len(value.operands) == 1:
            ((leaf, factor),), offset = value.terms, value.numbers[0]
        if leaf.operation != "parameter" or (value, domain.at_most_one) in self._checked:
            return
        self._checked.add((value, domain.at_most_one))
        parameter = self._declared[leaf.name].parameter
        if any(end is not None and parameters_of(end) for end in (parameter.low, parameter.high)):
            return
        ends = -offset / factor, (1 - offset) / factor if domain.at_most_one else None
        own = bounds(leaf)
        narrower = _meet(own, ends if factor > 0 else (ends[1], ends[0]))
        if narrower == own:
            return
        message = (
            f"{subject} must be {domain.wording}, but `{leaf.name}` is declared to be "
            f"{describe_range(*own)}."
        )
        error = self._scope.error("invalid-parameter", message, node)
        earlier, error = self._unsuited.get(leaf.name, (own, error))
        self._unsuited[leaf.name] = _meet(earlier, narrower), error

    def diagnostics(self) -> list[Diagnostic]:
        return [self._explain(name, *found) for name, found in self._unsuited.items()]

    def _explain(self, name: str, suiting: Interval, error: Diagnostic) -> Diagnostic:
        statement, start, parameter = self._declared[name]
        low, high = suiting
        related = (Related(f"`{name}` is declared here", *parameter.origin[:2]),)
        if low is not None and high is not None and low >= high:
            message = f"{error.message} No part of that range suits all its uses."
            return error._replace(message=message, related=related)
        own = _declaration(name, low, high, parameter.prior)
        edit = Edit(start, start + statement.length, self._split(statement, start, name, own))
        return error._replace(
            message=f"{error.message} Declare it as `{own}`.",
            related=related,
            fixes=(Fix(f"Write `{own}`", (edit,)),),
        )

    def _split(self, statement: tree.Param, start: int, name: str, own: str) -> str:
        """The declaration, with one of its names taken out into one of its own."""
        others = ", ".join(each.text for each in statement.names if each.text != name)
        if not others:
            return own
        text = self._scope.text[start : start + statement.length].rstrip(";")
        return f"{text[: statement.names[0].start]}{others}{text[statement.names[-1].end :]}; {own}"


def _meet(first: Interval, second: Interval) -> Interval:
    lows, highs = ([e for e in ends if e is not None] for ends in zip(first, second, strict=True))
    return max(lows, default=None), min(highs, default=None)


def _declaration(name: str, low: Bound, high: Bound, prior: core.Prior | None) -> str:
    least, most = (None if end is None else show_number(end) for end in (low, high))
    if prior is not None and least and most:
        flat = "Beta(1, 1)" if (low, high) == (0, 1) else f"UniformCont({least}, {most})"
        return f"param {name} ~ {flat};"
    if prior is not None and low is not None and low <= 0:  # only a normal prior goes below 0
        return f"param {name} ~ HalfNormal({write(prior.arguments[-1])});"
    if least and most:
        return f"param {least} < {name} < {most};"
    return f"param {name} > {least};" if least else f"param {name} < {most};"
