"""The shapes of written distributions: their entries, and their arguments in order."""

from collections.abc import Callable

from sgcl.analysis.checks import invalid_arguments, unfit_arguments, unsupported_distribution
from sgcl.analysis.names.scope import Scope
from sgcl.core.evaluation import Value, real
from sgcl.distributions import DISTRIBUTIONS, Entry, truncated
from sgcl.distributions.kinds import Discrete, Law
from sgcl.formulas import apply
from sgcl.syntax import tree

# What `Uniform` means depends on its brackets.
UNIFORM = DISTRIBUTIONS["Uniform"]
_BRACKETED = {"[": DISTRIBUTIONS["UniformCont"], "{": DISTRIBUTIONS["UniformDisc"]}
_NAMES = ("size", "mean")


def entry_of(scope: Scope, node: tree.Call | tree.Name, observed: bool) -> Entry:
    entry = DISTRIBUTIONS.get(node.function.text) if isinstance(node, tree.Call) else None
    if entry is None or isinstance(node, tree.Name):
        raise unsupported_distribution.unknown(scope, node, observed)
    if node.bracket == "(":
        return entry
    if entry is not UNIFORM:
        raise invalid_arguments.wrong_brackets(scope, node)
    return _BRACKETED[node.bracket]


def _name_of(argument: tree.Expression) -> tree.Name | None:
    match argument:
        case tree.Comparison(left=tree.Name() as name) if argument.operator.symbol == "=":
            return name
    return None


def size_and_mean(scope: Scope, node: tree.Call) -> tuple[tree.Expression, ...] | None:
    """Of a `NegBinomial` whose arguments have names."""
    if node.function.text != "NegBinomial" or not any(map(_name_of, node.arguments)):
        return None
    given: dict[str, tree.Expression] = {}
    texts = [name.text for each in node.arguments if (name := _name_of(each))]
    for argument in node.arguments:
        if (name := _name_of(argument)) is not None and isinstance(argument, tree.Comparison):
            if name.text not in _NAMES or name.text in given:
                raise unfit_arguments.wrong_name(scope, name, [n for n in _NAMES if n not in texts])
            given[name.text] = argument.right
    if not len(given) == len(node.arguments) == len(_NAMES):
        raise unfit_arguments.half_named(scope, node)
    return tuple(given[name] for name in _NAMES)


def law_of(
    scope: Scope,
    node: tree.Call,
    value: Callable[[tree.Expression], Value],
    spread: Callable[[tree.Expression], tuple[tree.Expression, ...] | None],
) -> Law:
    """Of a call that has been checked, and is no `Multinomial`. Its variables stay in formulas."""
    entry, arguments = entry_of(scope, node, False), node.arguments
    if entry.name == "Truncated":
        assert isinstance(arguments[0], tree.Call)
        whole = law_of(scope, arguments[0], value, spread)
        assert isinstance(whole, Discrete)
        return truncated(whole, *map(value, arguments[1:]))
    if named := size_and_mean(scope, node):
        size, mean = (real(value(each)) for each in named)
        return entry.build(size, apply("share", size, mean))
    if entry.variadic and len(arguments) == 1:
        arguments = spread(arguments[0]) or arguments
    values = [real(value(each)) for each in arguments]
    return entry.build(values[0], values[1] + 1) if node.bracket == "{" else entry.build(*values)
