"""The quick fix that spells out a non-affine function of bounded variables, case by case."""

import math
import re
from collections.abc import Callable
from itertools import product

from sgcl.analysis.arithmetic import Affine, Evaluator, Value
from sgcl.analysis.flow import Flow
from sgcl.analysis.names.scope import Binding, Number, Scope, Unusable
from sgcl.analysis.state import is_unknown
from sgcl.common.diagnostics import Edit, Fix
from sgcl.common.limits import MAX_ORDER
from sgcl.common.wording import show_number
from sgcl.core import Support
from sgcl.syntax import tree

_MOST_CASES = 64
_MOST_TABLES = 20
_LONGEST_STATEMENT = 500
_OF_ONE: dict[str, Callable[[Number], Number]] = {
    "abs": lambda value: max(value, -value),
    "floor": math.floor,
    "ceil": math.ceil,
}


class _WithFunctions(Evaluator):
    """Also knows the functions that people try on counts."""

    def call(self, node: tree.Call) -> Value:
        name = node.function.text
        values = [self.constant(argument, "An argument") for argument in node.arguments]
        if name in ("min", "max") and values:
            return min(values) if name == "min" else max(values)
        if name in _OF_ONE and len(values) == 1:
            return _OF_ONE[name](values[0])
        raise Unusable


def offer_tables(flow: Flow) -> None:
    """Add the fix to each `non-affine` error on an assignment for which there is one."""
    errors = flow.findings.errors
    for start, (written, supports) in list(flow.non_affine.items())[:_MOST_TABLES]:
        if fix := _table(flow.scope.text, written, start, supports):
            errors[start] = errors[start]._replace(fixes=(fix,))


def _table(text: str, written: tree.Assign, start: int, supports: dict[str, Support]) -> Fix | None:
    if written.length > _LONGEST_STATEMENT or any(map(is_unknown, supports.values())):
        return None
    ranges = {
        name: range(int(low), int(high) + 1)
        for name, (integer, low, high) in supports.items()
        if integer and high is not None and high - low < _MOST_CASES and high <= MAX_ORDER
    }
    # One variable is often enough: `B * X` is 0 or X.
    choices = [[name] for name in sorted(ranges, key=lambda name: len(ranges[name]))]
    for names in (*choices, list(ranges)):
        if not names or math.prod(len(ranges[name]) for name in names) > _MOST_CASES:
            continue
        try:
            cases = [
                _case(text, written, dict(zip(names, values, strict=True)), supports)
                for values in product(*(ranges[name] for name in names))
            ]
        except Unusable:
            continue
        edit = Edit(start, start + written.length, _chain(cases, _line_break(text, start)))
        return Fix(f"Write out the cases of {', '.join(f'`{name}`' for name in names)}", (edit,))
    return None


def _case(
    text: str, written: tree.Assign, values: dict[str, int], supports: dict[str, Support]
) -> tuple[str, str]:
    """The condition and the statement for these values."""
    scope = Scope(text)
    scope.variables = dict.fromkeys(supports, 0)
    for name, number in values.items():
        scope.bindings[name] = Binding("const", written.target, 0)
        scope.bindings[name].bind(number)
    value = _WithFunctions(scope).value(written.value)
    terms, constant = value if isinstance(value, Affine) else ({}, value)
    symbol = written.operator.symbol
    if constant < 0 or (symbol == "-=" and (terms or not isinstance(constant, int))):
        raise Unusable
    parts = [_multiple(factor, name) for name, factor in terms.items()]
    parts += [show_number(constant)] if constant or not parts else []
    condition = " and ".join(f"{name} = {number}" for name, number in values.items())
    return condition, f"{written.target.text} {symbol} {' + '.join(parts)};"


def _multiple(factor: Number, name: str) -> str:
    return name if factor == 1 else f"{show_number(factor)} * {name}"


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
