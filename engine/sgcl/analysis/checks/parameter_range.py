"""`invalid-parameter`: where a parameter may stand, and whether its range suits those places.

Only a parameter that stands alone, or scaled and shifted, is checked here. Any other formula is
checked numerically, when it is evaluated.
"""

from fractions import Fraction
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.names.mentions import base_name
from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.diagnostics import Diagnostic, Edit, Fix, Related
from sgcl.common.wording import brief, listed, show_number
from sgcl.core.evaluation import Value
from sgcl.core.writing import write
from sgcl.formulas import Bound, Formula, Interval, bounds, parameters_of
from sgcl.syntax import tree, walk


def misplaced(scope: Scope, node: tree.Expression, value: Value, place: str) -> Problem:
    """`place` is what a parameter cannot be, such as "a count"."""
    names = sorted(parameters_of(value))
    if effects := [name for name in names if name in scope.effect_draws]:
        return _misplaced_effect(scope, node, effects[0], place)
    subject = "is a parameter" if scope.written(node) in names else f"depends on {listed(names)}"
    message = (
        f"{scope.quote(node)} {subject}, and a parameter cannot be {place}: the likelihood has to "
        "be smooth in it. Use a constant here, or a variable with a prior."
    )
    declared = dict.fromkeys(map(base_name, names))
    related = tuple(scope.bindings[n].declared_here(n) for n in declared if n in scope.bindings)
    return scope.problem("invalid-parameter", message, node, related=related)


def _misplaced_effect(scope: Scope, node: tree.Expression, effect: str, place: str) -> Problem:
    name = effect.partition("@")[0]
    subject = "is a" if scope.written(node) == name else f"depends on `{name}`, which is a"
    message = (
        f"{scope.quote(node)} {subject} normal effect. That is a real number, so it cannot be "
        f"{place}. Let it set a rate or a chance, as in `Poisson(exp({name}))` or "
        f"`flip(logistic({name}))`."
    )
    tested = place in ("part of a condition", "an observed value")
    if place == "part of a condition":
        message += " For the probability of a condition on it, `return` the condition."
    related = (Related(f"`{name}` is drawn here", *scope.effect_draws[effect]),)
    code = "continuous-observation" if tested else "invalid-parameter"
    return scope.problem(code, message, node, related=related)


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
        self._of_effects: dict[int, Diagnostic] = {}
        # The range that suits all uses of a parameter, and the first use that its own does not.
        self._unsuited: dict[str, tuple[Interval, Diagnostic]] = {}

    def declare(self, parameter: core.Parameter, statement: tree.Param, start: int) -> None:
        self._declared[parameter.name] = declared = _Declared(statement, start, parameter)
        self._declared.setdefault(base_name(parameter.name), declared)

    def require(
        self, value: Formula, domain: core.Domain, subject: str, node: tree.Expression
    ) -> None:
        """`subject` names the place, as in "The rate of `Poisson`"."""
        leaf, offset, factor = value, Fraction(0), Fraction(1)
        if value.operation == "sum" and len(value.operands) == 1:
            ((leaf, factor),), offset = value.terms, value.numbers[0]
        if leaf.operation != "parameter" or (value, domain.at_most_one) in self._checked:
            return
        inner = list(walk.subexpressions(node))
        names = {each.text for each in inner if type(each) is tree.Name}
        # Where a variable picks one parameter, that one must suit the place by itself.
        is_random = any(n in self._scope.variables or n in self._scope.families for n in names)
        named = set() if is_random else names & self._declared.keys()
        is_effect = leaf.name in self._scope.effect_draws
        if len(named) > 1 and tree.Sum in map(type, inner) and not is_effect:
            return  # as in `a + b * x[i]` where x is 0; the likelihood's margins guard it
        self._checked.add((value, domain.at_most_one))
        if is_effect:
            link = "logistic" if domain.at_most_one else "exp"
            message = (
                f"{subject} must be {domain.wording}, but with a normal effect in it, "
                f"{self._scope.quote(node)} can be any real number. Put it through `{link}`."
            )
            fix = self._scope.replacing(node, f"{link}({self._scope.written(node)})")
            error = self._scope.error("invalid-parameter", message, node, fix)
            self._of_effects.setdefault(error.start, error)
            return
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
        name = base_name(leaf.name)  # the elements of an array have one range
        earlier, error = self._unsuited.get(name, (own, error))
        self._unsuited[name] = _meet(earlier, narrower), error

    def diagnostics(self) -> list[Diagnostic]:
        unsuited = [self._explain(name, *found) for name, found in self._unsuited.items()]
        return [*unsuited, *self._of_effects.values()]

    def _explain(self, name: str, suiting: Interval, error: Diagnostic) -> Diagnostic:
        statement, start, parameter = self._declared[name]
        low, high = suiting
        related = (Related(f"`{name}` is declared here", *parameter.origin[:2]),)
        if low is not None and high is not None and low >= high:
            message = f"{error.message} No part of that range suits all its uses."
            return error._replace(message=message, related=related)
        text = self._scope.text[start : start + statement.length].rstrip(";")
        spans = zip(statement.names, statement.name_ends, strict=True)
        terms = {each.text: text[each.start : end] for each, end in spans}
        own = _declaration(terms.pop(name), low, high, parameter.prior)
        if parameter.name != name:
            baseline = statement.baseline
            traits = f" baseline {text[baseline.start : baseline.end]}" if baseline else ""
            own = f"{own[:-1]}{traits}{' increasing' * statement.increasing};"
        whole = own
        if terms:  # the one name is taken out into a declaration of its own
            head, tail = text[: statement.names[0].start], text[statement.name_ends[-1] :]
            whole = f"{head}{', '.join(terms.values())}{tail}; {own}"
        edit = Edit(start, start + statement.length, whole)
        return error._replace(
            message=f"{error.message} Declare it as `{own}`.",
            related=related,
            fixes=(Fix(f"Write `{own}`", (edit,)),),
        )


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
