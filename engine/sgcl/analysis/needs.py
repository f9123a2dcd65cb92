"""What a statement needs of the supports of its variables, and what to say if that fails."""

from typing import Literal, NamedTuple, TypeAlias

from sgcl.analysis.state import is_unknown
from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.core import Support, Supports
from sgcl.core.support import ZERO, describe_support
from sgcl.syntax import tree

Use: TypeAlias = Literal["tested", "counted", "decremented", "chance", "normalized", "compared"]
Quality: TypeAlias = Literal["real", "above one", "unbounded"]
# The span of the statement that last gave a variable a quality.
Causes: TypeAlias = dict[tuple[str, Quality], tuple[int, int]]

_MESSAGES: dict[Use, tuple[str, str]] = {
    "tested": (
        "continuous-observation",
        "`{name}` may not be an integer here, so it cannot be tested. A generating function gives "
        "the chances of whole values only. Observe a count that depends on it instead, as in "
        "`observe 3 ~ Poisson({name});`.",
    ),
    "counted": (
        "invalid-parameter",
        "`{name}` may not be an integer here, but this parameter counts trials or successes. Draw "
        "a count from it first, as in `N ~ Poisson({name});`, and use that.",
    ),
    "decremented": (
        "invalid-parameter",
        "`{name}` may not be an integer here. `-=` stops at 0, which takes a test of its value, "
        "and only integers can be tested. Build the smaller value by adding instead.",
    ),
    "chance": (
        "invalid-parameter",
        "`{name}` is {support} here, but a chance must lie within [0, 1]. Draw it from "
        "`Beta(a, b)` or `UniformCont(0, 1)`, or bound a count with `observe {name} <= 1;`.",
    ),
    "normalized": (
        "invalid-parameter",
        "`{name}` is {support} here, but `normalize` rescales each value by itself, so it needs a "
        "bounded integer. Draw it from a finite distribution, or bound a count with `observe`.",
    ),
    "compared": (
        "variable-comparison",
        "`{name}` and `{other}` are both unbounded. A comparison is a sum over the values of one "
        "side, so that must be finite. Bound one first, as in `observe {other} <= 100;`, or "
        "compare with a constant.",
    ),
}
_EFFECTS: dict[Quality, str] = {
    "real": "may stop being an integer",
    "above one": "may pass 1",
    "unbounded": "becomes unbounded",
}


def qualities(support: Support) -> set[Quality]:
    found: set[Quality] = set() if support.integer else {"real"}
    if support.high is None:
        found.add("unbounded")
    if support.high is None or support.high > 1:
        found.add("above one")
    return found


class Need(NamedTuple):
    use: Use
    name: tree.Name
    other: tree.Name | None = None  # the right side of a comparison

    def obstacle(self, supports: Supports) -> Quality | None:
        use = self.use
        support = supports.get(self.name.text, ZERO)
        found: Quality | None
        if use == "chance":
            found = "above one" if support.high is None or support.high > 1 else None
        elif self.other is not None:
            other = supports.get(self.other.text, ZERO)
            unbounded = support.high is None and other.high is None and not is_unknown(other)
            found = "unbounded" if unbounded else None
        elif not support.integer:
            found = "real"
        else:
            found = "unbounded" if use == "normalized" and support.high is None else None
        return None if found is None or is_unknown(support) else found

    def order(self, supports: Supports) -> int:
        """The largest value that a comparison of two variables has to go through."""
        if self.other is None:
            return 0
        highs = (supports.get(name.text, ZERO).high for name in (self.name, self.other))
        return int(min((high for high in highs if high is not None), default=0))

    def explain(
        self, obstacle: Quality, supports: Supports, causes: Causes, base: int
    ) -> Diagnostic:
        code, template = _MESSAGES[self.use]
        last = self.other or self.name
        support = describe_support(supports[self.name.text])
        message = template.format(name=self.name.text, other=last.text, support=support)
        related = tuple(
            Related(f"`{name}` {_EFFECTS[obstacle]} here", *causes[name, obstacle])
            for name in dict.fromkeys((self.name.text, last.text))
            if (name, obstacle) in causes
        )
        return Diagnostic(code, "error", message, base + self.name.start, base + last.end, related)
