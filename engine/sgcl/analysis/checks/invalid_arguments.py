"""`invalid-parameter`: the arguments of a distribution are too few, too many, or do not agree."""

from fractions import Fraction

from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.wording import brief, counted
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.distributions import Entry
from sgcl.formulas import Formula
from sgcl.syntax import decimal_commas, tree

WEIGHT_TOLERANCE = Fraction(1, 1000)


def wrong_brackets(scope: Scope, node: tree.Call) -> Problem:
    message = (
        f"The parameters of `{node.function.text}` go in parentheses. Only `Uniform[a, b]` and "
        "`Uniform{m..n}` have other brackets."
    )
    inside = ", ".join(map(scope.written, node.arguments))
    fixes = [scope.replacing(node, f"{node.function.text}({inside})")] * (node.bracket == "[")
    return scope.problem("syntax", message, node, *fixes)


def out_of_order(scope: Scope, node: tree.Call, rule: str, low: Value, high: Value) -> Problem:
    message = (
        f"{scope.quote(node)} has no values. {rule}, but {summarize(low)} is above "
        f"{summarize(high)}."
    )
    if node.bracket == "(" and len(set(map(scope.written, node.arguments))) == 1:
        message = (
            f"{scope.quote(node)} has no values. The upper end is left out; `Uniform{{m..n}}` "
            "includes it."
        )
    return scope.problem("invalid-parameter", message, node)


def plain_uniform(scope: Scope, node: tree.Call, low: Value, high: Value) -> Diagnostic | None:
    """In other languages `Uniform(a, b)` is continuous. Gives a warning, or raises an error."""
    if not (isinstance(low, Formula) or isinstance(high, Formula)):
        if not 0 <= low < high:
            return None
        if low.denominator != 1 or high.denominator != 1 or (low, high) == (0, 1):
            effect = "is always 0" if (low, high) == (0, 1) else "needs whole numbers"
            message = (
                f"`Uniform(m, n)` is discrete and leaves n out, so {scope.quote(node)} {effect}. "
                "For a real number, write `UniformCont`."
            )
            continuous = scope.replacing(node.function, "UniformCont")
            raise scope.problem("invalid-parameter", message, node, continuous)
    message = (
        f"{scope.quote(node)} is discrete and leaves out {summarize(high)}. Write `UniformDisc` to "
        "say so, `Uniform{m..n}` to include n, or `UniformCont` for a real number."
    )
    discrete = scope.replacing(node.function, "UniformDisc")
    return scope.error("invalid-parameter", message, node.function, discrete)


def weights_sum(scope: Scope, node: tree.Call, total: Fraction, varies: bool) -> Diagnostic:
    """Gives a warning, or raises an error. If the sum `varies`, this is one of its values."""
    amount = brief(total)
    if amount == "about 1":
        amount = f"1 {'+' if total > 1 else '-'} {brief(abs(total - 1)).removeprefix('about ')}"
    message = (
        f"These chances {'may ' * varies}add up to {amount}, not 1. They are used as "
        "written, so the evidence would be off by that factor. Divide each by their sum."
    )
    fixes = []
    if total and all(isinstance(argument, tree.Number) for argument in node.arguments):
        divisor = f" / {brief(total)}"
        ends = (scope.base + argument.end for argument in node.arguments)
        if "about" not in divisor:
            edits = tuple(Edit(end, end, divisor) for end in ends)
            fixes.append(Fix("Divide each chance by their sum", edits))
    diagnostic = scope.error("invalid-parameter", message, node, *fixes)
    if abs(total - 1) > WEIGHT_TOLERANCE:
        raise Problem(diagnostic)
    return diagnostic


def decimal_comma(scope: Scope, entry: Entry, node: tree.Call) -> Problem | None:
    commas = decimal_commas(scope.text[scope.base : scope.base + node.end], node.arguments)
    left = len(node.arguments) - len(commas)
    if not commas or left != (len(commas) if entry.variadic else len(entry.parameters)):
        return None
    message = (
        f"{scope.quote(node)} seems to have a decimal comma, which separates parameters here. "
        "Write a decimal point, as in `0.5`."
    )
    edits = tuple(Edit(scope.base + start, scope.base + end, text) for start, end, text in commas)
    return scope.problem("invalid-parameter", message, node, Fix("Write a decimal point", edits))


def refuse_foreign(scope: Scope, entry: Entry, argument: tree.Comparison | tree.Collection) -> None:
    """Parameters as R and Python take them: by name, or in a list."""
    if isinstance(argument, tree.Collection):
        if entry.variadic:
            message = (
                f"The chances of `{entry.name}` stand in one list, or directly in its parentheses."
            )
            bare = scope.replacing(argument, ", ".join(map(scope.written, argument.items)))
            raise scope.problem("syntax", message, argument, bare)
    elif argument.operator.symbol == "=" and isinstance(argument.left, tree.Name):
        message = f"Parameters are given by position, without names: `{entry.signature}`."
        if argument.left.text in ("observed", "obs"):
            message = "To condition on a value, write `observe 3 ~ …;`."
        raise scope.problem("syntax", message, argument)


def wrong_count(scope: Scope, entry: Entry, node: tree.Call) -> Problem:
    name = node.function.text
    wanted = (
        "at least 1 parameter" if entry.variadic else counted(len(entry.parameters), "parameter")
    )
    form = "Uniform[a, b]" if node.bracket == "[" else name + entry.signature[len(entry.name) :]
    meanings = " and ".join(f"the {parameter.meaning}" for parameter in entry.parameters)
    message = (
        f"`{name}` takes {wanted}, not {len(node.arguments)}. Write `{form}`, with {meanings}."
    )
    return decimal_comma(scope, entry, node) or scope.problem("invalid-parameter", message, node)
