"""The items of `return`."""

from contextlib import suppress

from sgcl import core
from sgcl.analysis.checks import random_position
from sgcl.analysis.expressions.choices import Fault
from sgcl.analysis.names.scope import real
from sgcl.analysis.translation.cases import Cases, NeverInRange
from sgcl.common.wording import listed
from sgcl.formulas import Formula, parameters_of, variables_of
from sgcl.syntax import tree

_MOST_REALS = 2


def returned(cases: Cases, node: tree.Expression, start: int) -> core.Returned:
    """It may be negative and need not be affine, since it is only read off the result.

    What its random positions forbid is left in the prelude of `cases`.
    """
    evaluator, scope = cases.evaluator, cases.scope
    cases.reset(start)
    evaluator.reporting = True
    try:
        value = evaluator.value(node)
    finally:
        evaluator.reporting = False
    _avoid_faults(cases, node)
    if isinstance(value, Formula) and value.operation == "variable":
        return core.Returned(value.name, value)
    reals = [name for name in variables_of(value) if not cases.facts.support(name).integer]
    if len(reals := sorted([*reals, *parameters_of(value)])) > _MOST_REALS:
        message = (
            f"{scope.quote(node)} uses {listed(reals)}, and an item of `return` may use at most "
            f"{_MOST_REALS} real variables or parameters. Return them as separate items."
        )
        raise scope.problem("limit-exceeded", message, node)
    return core.Returned(" ".join(scope.written(node).split()), real(value))


def _avoid_faults(cases: Cases, node: tree.Expression) -> None:
    """Of random positions and the expressions in them. Inference finds the other pitfalls."""
    evaluator = cases.evaluator
    places = [each.node for each in evaluator.departures if each.what == random_position.DEPARTURE]
    evaluator.pitfalls = [
        each
        for each in evaluator.pitfalls
        if isinstance(each, Fault) or any(at.start < each.node.start < at.end for at in places)
    ]
    with suppress(NeverInRange):
        cases.avoid_pitfalls(node)
