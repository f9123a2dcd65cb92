"""Says why a model is dear, and what would help."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias, assert_never

from sgcl.common.wording import listed
from sgcl.core import Supports

Kind: TypeAlias = Literal["length", "table", "factors", "digits", "fractions"]


class Cause(NamedTuple):
    kind: Kind
    names: Sequence[str] = ()  # of the variables that are held together


def shared_reals(cause: Cause, supports: Supports) -> tuple[str, ...]:
    names = cause.names if cause.kind == "table" else ()
    return tuple(name for name in supports if name in names and not supports[name].integer)


def advice(cause: Cause, supports: Supports) -> str:
    names = _listed(cause.names)
    match cause.kind:
        case "length":
            return (
                "The cause is the number of statements once the loops are written out. Use fewer "
                "passes, or sum up the data that share a distribution."
            )
        case "factors":
            return (
                f"The conditions tie many variables together, among them {names}, and the work is "
                "the product of their numbers of values. Give them fewer values or fewer links, "
                "or ask about one variable alone."
            )
        case "digits":
            return (
                "The cause is the arithmetic with many digits, which is far slower than floats. "
                "It is used for a precision, for bounds, and where a condition rules out all but "
                "a tiny share."
            )
        case "fractions":
            return "The exact fractions grow very long. Ask for floats or a precision instead."
        case "table":
            return _of_table(cause.names, shared_reals(cause, supports))
    assert_never(cause.kind)


def _of_table(names: Sequence[str], reals: Sequence[str]) -> str:
    if reals:
        them = "it" if len(reals) == 1 else "them"
        return (
            f"Every observation that depends on {_listed(reals, 'or')} makes the exact answer "
            f"longer. If the data share {them}, declare {them} with `param` and the same prior: "
            "the parts of the model are then solved one by one."
        )
    if len(names) > 1:
        return (
            f"{_listed(names)} depend on each other, and the work is the product of the counts "
            "that are observed from each. Observe smaller or fewer counts, or make fewer "
            "variables depend on each other."
        )
    return (
        f"The work grows with the counts that {_listed(names)} is observed at or compared with. "
        "Count in larger units, or observe fewer counts."
    )


def _listed(names: Sequence[str], joint: str = "and") -> str:
    return listed(names, joint) if names else "a variable"
