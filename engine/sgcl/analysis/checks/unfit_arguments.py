"""`invalid-parameter` for the distributions that take names, lists or another distribution."""

from fractions import Fraction

from sgcl.analysis.names.scope import Problem, Scope
from sgcl.common.wording import counted, nearest
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.syntax import tree

_CODE = "invalid-parameter"
_BY_MEAN = "`NegBinomial(mean = m, size = k)`"
_ELSEWHERE = {"mu": "mean", "m": "mean", "phi": "size", "theta": "size", "k": "size", "n": "size"}


def wrong_name(scope: Scope, name: tree.Name, wanted: list[str]) -> Problem:
    """`wanted` are the names that have not been given."""
    meant = _ELSEWHERE.get(name.text.lower()) or nearest(name.text, wanted)
    message = f"`NegBinomial` has no argument `{name.text}`. Write {_BY_MEAN}"
    if name.text in ("mean", "size"):
        message = f"`{name.text}` is given twice. Write {_BY_MEAN}"
    message += ", or `NegBinomial(n, p)` without names."
    fixes = [scope.replacing(name, meant)] if meant and meant in wanted else []
    return scope.problem(_CODE, message, name, *fixes)


def half_named(scope: Scope, node: tree.Call) -> Problem:
    message = (
        f"`NegBinomial` takes two arguments, with names for both or for neither: {_BY_MEAN} or "
        "`NegBinomial(n, p)`."
    )
    return scope.problem(_CODE, message, node)


def truncation_form(scope: Scope, node: tree.Call) -> Problem:
    message = (
        "`Truncated` takes a distribution and one or two limits, by position, as in "
        "`Truncated(Poisson(2), 1)` or `Truncated(Poisson(2), 0, 10)`."
    )
    return scope.problem(_CODE, message, node)


def not_truncatable(scope: Scope, node: tree.Expression) -> Problem:
    message = (
        f"Only a distribution of one count can be truncated, and {scope.quote(node)} is none. To "
        "keep a real number within limits, declare a parameter with that range."
    )
    return scope.problem("unsupported-distribution", message, node)


def nothing_within(scope: Scope, node: tree.Call) -> Problem:
    message = (
        f"{scope.quote(node)} has no values: {scope.quote(node.arguments[0])} never lies within "
        "these limits."
    )
    return scope.problem(_CODE, message, node)


def too_wide(scope: Scope, node: tree.Call) -> Problem:
    message = (
        f"The chance that {scope.quote(node.arguments[0])} lies within these limits is a sum of "
        "too many terms. Give constant limits that are nearer to each other."
    )
    return scope.problem("limit-exceeded", message, node)


def only_observed(scope: Scope, node: tree.Call) -> Problem:
    message = (
        "`Multinomial` gives several counts at once, so it is only observed, as in `observe counts "
        "~ Multinomial(N, chances);`. To draw them, draw each from a `Binomial` of those left."
    )
    return scope.problem("unsupported-distribution", message, node)


def no_list(scope: Scope, node: tree.Expression, what: str) -> Problem:
    message = (
        f"The {what} of `Multinomial` must be a list or a series, with one value for each class, "
        f"and {scope.quote(node)} is none."
    )
    return scope.problem(_CODE, message, node)


def unequal_lists(scope: Scope, node: tree.Expression, counts: int, chances: int) -> Problem:
    message = (
        f"`Multinomial` needs one chance for each count, but has {counted(chances, 'chance')} for "
        f"{counted(counts, 'count')}."
    )
    if chances == counts + 1:
        message += " Leave out the chance of not being seen: it is what the others leave."
    return scope.problem(_CODE, message, node)


def above_one(scope: Scope, node: tree.Expression, total: Value) -> Problem:
    amount = summarize(total)
    if total - 1 != 0 and amount.removeprefix("about ") == "1":
        amount = f"1 + {summarize(total - Fraction(1))}"
    message = (
        f"These chances add up to {amount}, and those of `Multinomial` must add up to 1 or less. "
        "Divide each by their sum."
    )
    return scope.problem(_CODE, message, node)
