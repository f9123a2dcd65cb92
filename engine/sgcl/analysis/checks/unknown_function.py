"""What to say of a call that gives no number."""

from collections.abc import Collection

from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.wording import nearest
from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS
from sgcl.syntax import tree

# What R, Stan, numpy and spreadsheets call our functions.
_ELSEWHERE = {
    "len": "length size nrow",
    "logistic": "plogis inv_logit invlogit ilogit expit sigmoid",
    "logit": "qlogis",
    "pnorm": "phi inv_probit invprobit iprobit ndtr normcdf",
    "log": "ln",
    "sd": "std stdev",
    "mean": "average avg",
    "missing": "isna is_na isnan",
    "ceil": "ceiling",
    "abs": "fabs",
}

# Theirs that are a formula here. The nearest name would mislead: `log` is not `log10`.
_FORMULAS = {
    "log10": "`log(x) / log(10)`",
    "log2": "`log(x) / log(2)`",
    "log1p": "`log(1 + x)`",
    "expm1": "`exp(x) - 1`",
    "exp2": "`2^x`",
    "pow power": "`x^y`",
    "square": "`x^2`",
    "mod fmod": "`x % y`",
    "round": "`floor(x + 0.5)`, which rounds a half up",
    "var variance": "`sd(y)^2`",
    "scale": "`(y[i] - mean(y)) / sd(y)`",
    "ncol": "`len(y[1])`",
    "erfc": "`1 - erf(x)`",
    "tan": "`sin(x) / cos(x)`",
    "dnorm": "`exp(-x^2 / 2) / sqrt(2 * pi)`",
    "probit qnorm": "its inverse on the other side: `p = pnorm(x)` for `probit(p) = x`",
    "cloglog": "`log(-log(1 - p))`",
    "inv_cloglog icloglog invcloglog": "`1 - exp(-exp(x))`",
    "ifelse if_else where iif": "`if c then a else b`",
}


def unknown_function(scope: Scope, node: tree.Call, functions: Collection[str]) -> Problem:
    name = node.function.text
    if name in DISTRIBUTIONS or name in WRITTEN_PRIORS or name == "flip":
        message = (
            f"{scope.quote(node)} is random, and a number is needed here. Draw into a variable "
            f"first, as in `Y ~ {'Bernoulli' if name == 'flip' else name}(…);`, and use that."
        )
        return scope.problem("syntax", message, node)
    if name in ("csv", "histories"):
        message = f'A file is read only in a declaration: `data name = {name}("file", "column");`.'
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
    for others, formula in _FORMULAS.items():
        if name.lower() in others.split():
            return scope.problem("syntax", f"{message} Write {formula}.", node.function)
    meant = nearest(name, [*functions, *scope.functions])
    advice = f"Did you mean `{meant}`?" if meant else f"It has {', '.join(sorted(functions))}."
    return scope.problem("invalid-parameter", f"{message} {advice}", node.function)
