"""`unsupported-distribution`: a distribution, or a variable in it, has no closed form."""

from collections.abc import Mapping

from sgcl.analysis.checks import continuous_observation
from sgcl.analysis.checks.foreign_names import recognise
from sgcl.analysis.checks.non_affine import no_cases
from sgcl.analysis.names.scope import Misfit, Problem, Scope
from sgcl.common.wording import nearest
from sgcl.core import CHANCE, Support
from sgcl.distributions import DISTRIBUTIONS, Slot
from sgcl.syntax import tree

_CODE = "unsupported-distribution"


def variable_argument(
    scope: Scope,
    call: tree.Call,
    slot: Slot,
    node: tree.Expression,
    supports: Mapping[str, Support],
) -> Misfit:
    message = (
        f"With a variable as the {slot.meaning} of `{call.function.text}`, the generating function "
        f"has no closed form. {no_cases(supports)}"
    )
    if slot.domain is CHANCE:
        message += " This distribution can be observed with a real chance, but not drawn from."
    return scope.misfit(_CODE, message, node)


def two_variables(
    scope: Scope, call: tree.Call, node: tree.Expression, first: Mapping[str, Support]
) -> Misfit:
    message = (
        f"Only one argument of `{call.function.text}` can be real or unbounded: with two, the "
        f"generating function has no closed form. {no_cases(first)}"
    )
    return scope.misfit(_CODE, message, node)


def variable_value(scope: Scope, node: tree.Expression, supports: Mapping[str, Support]) -> Misfit:
    message = (
        "The value before `~` in a condition picks one coefficient of the generating function, so "
        f"it must be a constant or a bounded integer. {no_cases(supports)}"
    )
    return scope.misfit(_CODE, message, node)


def fractional_count(scope: Scope, call: tree.Call, node: tree.Expression) -> Misfit:
    message = (
        f"With a variable chance, `{call.function.text}` has a closed form only for a whole number "
        f"of successes, and {scope.quote(node)} may be none."
    )
    return scope.misfit(_CODE, message, node)


def unknown(scope: Scope, node: tree.Call | tree.Name, observed: bool) -> Problem:
    word = node.function if isinstance(node, tree.Call) else node
    name = word.text
    if name in DISTRIBUTIONS:
        message = f"`{name}` needs its parameters. Write `{DISTRIBUTIONS[name].signature}`."
        return scope.problem("invalid-parameter", message, node)
    if scope.knows(name):
        advice = "To test a value, write `=`." if observed else "To copy a value, write `:=`."
        message = f"`{name}` is not a distribution, and `~` draws from one. {advice}"
        return scope.problem(_CODE, message, word)
    foreign = recognise(name)
    ours = foreign.ours if foreign else nearest(name, DISTRIBUTIONS)
    advice = foreign.advice if foreign else ""
    if observed and foreign and (not DISTRIBUTIONS[ours].discrete if ours else foreign.continuous):
        return continuous_observation.observed(scope, node)
    if ours is None:
        listed = advice or f"It has {', '.join(sorted(DISTRIBUTIONS))}."
        message = (
            f"SGCL has no `{name}`: it takes only distributions on nonnegative values whose "
            f"generating functions have a closed form. {listed}"
        )
        return scope.problem(_CODE, message, word)
    signature = DISTRIBUTIONS[ours].signature
    meant = f"Here it is `{signature}`." if foreign else f"Did you mean `{signature}`?"
    message = f"SGCL has no distribution `{name}`. {meant} {advice}".strip()
    fixes = [] if advice else [scope.replacing(word, ours)]
    return scope.problem(_CODE, message, word, *fixes)
