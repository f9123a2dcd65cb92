"""What to say of a call that gives no number."""

from collections.abc import Collection

from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.wording import nearest
from sgcl.distributions import DISTRIBUTIONS, PRIORS
from sgcl.syntax import tree

# What R, Stan, numpy and spreadsheets call our functions.
_ELSEWHERE = {
    "len": "length size nrow",
    "logistic": "plogis inv_logit invlogit ilogit expit sigmoid",
    "logit": "qlogis",
    "log": "ln",
    "sd": "std stdev",
    "mean": "average avg",
    "missing": "isna is_na isnan",
    "ceil": "ceiling",
    "abs": "fabs",
}


def unknown_function(scope: Scope, node: tree.Call, functions: Collection[str]) -> Problem:
    name = node.function.text
    if name in DISTRIBUTIONS or name in PRIORS or name == "flip":
        message = (
            f"{scope.quote(node)} is random, and a number is needed here. Draw into a variable "
            f"first, as in `Y ~ {'Bernoulli' if name == 'flip' else name}(…);`, and use that."
        )
        return scope.problem("syntax", message, node)
    if name == "csv":
        message = 'A file is read only in a declaration: `data name = csv("file", "column");`.'
        return scope.problem("syntax", message, node)
    if scope.knows(name) or node.bracket != "(":
        message = (
            f"`{name}` is no function. Write `{name} * (…)` for a product, or `{name}[i]` for "
            "one value of a data series."
        )
        return scope.problem("syntax", message, node.function)
    message = f"SGCL has no function `{name}`."
    for ours, others in _ELSEWHERE.items():
        if name.lower() in (ours, *others.split()):
            fix = scope.replacing(node.function, ours)
            return scope.problem("syntax", f"{message} Here it is `{ours}`.", node.function, fix)
    meant = nearest(name, functions)
    advice = f"Did you mean `{meant}`?" if meant else f"It has {', '.join(sorted(functions))}."
    return scope.problem("invalid-parameter", f"{message} {advice}", node.function)
