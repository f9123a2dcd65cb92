"""The items of `return`."""

from collections.abc import Iterator
from contextlib import suppress

from sgcl import core
from sgcl.analysis.checks import random_position
from sgcl.analysis.expressions.choices import Fault
from sgcl.analysis.names.series import Key, Series, indexed, written_key
from sgcl.analysis.translation.cases import Cases, NeverInRange
from sgcl.common.limits import MAX_RETURNED_VALUES
from sgcl.common.wording import listed
from sgcl.core.evaluation import Value, real
from sgcl.formulas import Formula, variables_of
from sgcl.syntax import tree

_MOST_REALS = 2
_OPEN = tree.Sum, tree.Product, tree.Power, tree.Negative, tree.Comparison, tree.Conditional


def returned(
    cases: Cases, node: tree.Expression, label: tree.Name | None, start: int
) -> list[core.Returned]:
    """One item, or one for each value of a list. It may be negative and need not be affine.

    What its random positions forbid is left in the prelude of `cases`.
    """
    evaluator, scope = cases.evaluator, cases.scope
    cases.reset(start)
    evaluator.reporting = True
    try:
        found = evaluator.many(node)
        name = label.text if label else " ".join(scope.written(node).split())
        if isinstance(found, Series):
            whole = f"({name})" if label is None and isinstance(node, _OPEN) else name
            is_row = label is None and found.levels is not None and found.name.endswith("]")
            values = [
                (
                    _in_row(found, keys) if is_row and found.is_declared else indexed(whole, keys),
                    evaluator.number(each.value, each),
                )
                for keys, each in _elements(found, node)
            ]
        else:
            values = [(name, evaluator.number(found, node))]
    finally:
        evaluator.reporting = False
    if len(values) > MAX_RETURNED_VALUES or not values:
        message = (
            f"{scope.quote(node)} has {len(values):,} values, and an item of `return` has "
            f"from 1 to {MAX_RETURNED_VALUES:,}."
        )
        raise scope.problem("limit-exceeded" if values else "invalid-parameter", message, node)
    _avoid_faults(cases, node)
    origin = core.Origin(start + node.start, start + node.end)
    items = []
    for name, value in values:
        _check_reals(cases, node, value)
        if label is None and isinstance(value, Formula) and value.name:
            is_element = isinstance(found, Series) and "@" not in value.name
            name = value.name if value.variables or is_element else name
        items.append(core.Returned(name, real(value), origin))
    return items


def _in_row(row: Series, keys: tuple[Key, ...]) -> str:
    return f"{row.name[:-1]}, {written_key(keys[0])}]"


def _elements(
    series: Series, node: tree.Expression
) -> Iterator[tuple[tuple[Key, ...], tree.Known]]:
    for position, value in enumerate(series.values, 1):
        key = position if series.levels is None else series.levels.keys[position - 1]
        if isinstance(value, Series):
            yield from (((key, *keys), each) for keys, each in _elements(value, node))
        else:
            yield (key,), tree.Known(node.start, node.end, value, series.origin(position))


def _check_reals(cases: Cases, node: tree.Expression, value: Value) -> None:
    if isinstance(value, Formula) and value.operation == "sum":
        for term, _ in value.terms:
            _check_reals(cases, node, term)
        return
    if len(names := variables_of(value)) == 1 and isinstance(value, Formula) and value.name:
        return
    reals = sorted(name for name in names if not cases.facts.support(name).integer)
    if len(reals) > _MOST_REALS:
        message = (
            f"{cases.scope.quote(node)} uses {listed(reals)} in one term, and a term of an item of "
            f"`return` may use at most {_MOST_REALS} real variables. Return them as separate "
            "items, or make them parameters, of which it may use any number."
        )
        raise cases.scope.problem("limit-exceeded", message, node)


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
