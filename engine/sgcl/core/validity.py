"""What each use of a variable needs of its support. The checker and the engine share the rules."""

from typing import Literal, TypeAlias, assert_never

from sgcl.core.distribution import Support

Use: TypeAlias = Literal["tested", "counted", "decremented", "chance", "normalized", "compared"]
Quality: TypeAlias = Literal["real", "above one", "unbounded"]


def qualities(support: Support) -> set[Quality]:
    found: set[Quality] = set() if support.integer else {"real"}
    if support.high is None:
        found.add("unbounded")
    if support.high is None or support.high > 1:
        found.add("above one")
    return found


def obstacle(use: Use, support: Support, other: Support | None = None) -> Quality | None:
    """What keeps a variable from this use, if anything. `other` is what it is compared with."""
    match use:
        case "chance":
            return "above one" if support.high is None or support.high > 1 else None
        case "compared":
            return "unbounded" if support.high is None and (other or support).high is None else None
        case "normalized" if support.integer:
            return "unbounded" if support.high is None else None
        case "tested" | "counted" | "decremented" | "normalized":
            return None if support.integer else "real"
    assert_never(use)
