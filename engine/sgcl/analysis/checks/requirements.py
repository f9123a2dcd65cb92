"""What a statement needs of the support of a variable, and what to say if that fails."""

from typing import NamedTuple, TypeAlias, assert_never

from sgcl.analysis.checks import continuous_observation, variable_comparison
from sgcl.analysis.supports.widening import is_unknown
from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.core import Support, Supports, validity
from sgcl.core.evaluation import Value
from sgcl.core.support import ZERO, describe_support
from sgcl.core.validity import Quality, Use
from sgcl.core.writing import write
from sgcl.syntax import tree

# The span of the statement that last gave a variable a quality.
Causes: TypeAlias = dict[tuple[str, Quality], tuple[int, int]]

Question: TypeAlias = tuple[Value, str, Value]

_EFFECTS: dict[Quality, str] = {
    "real": "may stop being an integer",
    "above one": "may pass 1",
    "unbounded": "becomes unbounded",
}


class Requirement(NamedTuple):
    use: Use
    name: tree.Name
    other: tree.Name | None = None  # the right side of a comparison
    question: Question | None = None  # a test whose probability `return` could give

    def obstacle(self, supports: Supports) -> Quality | None:
        support = supports.get(self.name.text, ZERO)
        other = None if self.other is None else supports.get(self.other.text, ZERO)
        found = validity.obstacle(self.use, support, other)
        return None if found is None or is_unknown(support) or is_unknown(other or ZERO) else found

    def order(self, supports: Supports) -> int:
        """The largest value that a comparison of two variables has to go through."""
        if self.other is None:
            return 0
        highs = (supports.get(name.text, ZERO).high for name in (self.name, self.other))
        return int(min((high for high in highs if high is not None), default=0))

    def explain(
        self, obstacle: Quality, supports: Supports, causes: Causes, base: int
    ) -> Diagnostic:
        last = self.other or self.name
        code, message = self._message(supports[last.text])
        related = tuple(
            Related(f"`{name}` {_EFFECTS[obstacle]} here", *causes[name, obstacle])
            for name in dict.fromkeys((self.name.text, last.text))
            if (name, obstacle) in causes
        )
        return Diagnostic(code, "error", message, base + self.name.start, base + last.end, related)

    def _message(self, support: Support) -> tuple[str, str]:
        name, use = self.name.text, self.use
        match use:
            case "tested":
                question = None
                if self.question is not None:
                    left, symbol, right = self.question
                    question = f"{write(left)} {symbol} {write(right)}"
                message = continuous_observation.tested(name, question)
                return continuous_observation.CODE, message
            case "compared":
                other = (self.other or self.name).text
                message = variable_comparison.both_unbounded(name, other, {other: support})
                return variable_comparison.CODE, message
            case "counted":
                message = (
                    f"`{name}` may not be an integer here, but a count is needed. Draw a count "
                    f"from it first, as in `N ~ Poisson({name});`, and use that."
                )
            case "decremented":
                message = (
                    f"`{name}` may not be an integer here. `-=` stops at 0, which takes a test of "
                    "its value, and only integers can be tested. Build the smaller value by adding "
                    "instead."
                )
            case "chance":
                message = (
                    f"`{name}` is {describe_support(support)} here, but a chance must lie within "
                    "[0, 1]. Draw it from `Beta(a, b)` or `UniformCont(0, 1)`"
                    + (f", or bound it with `observe {name} <= 1;`." if support.integer else ".")
                )
            case "normalized":
                message = (
                    f"`{name}` is {describe_support(support)} here, but `normalize` rescales each "
                    "value by itself, so it needs a bounded integer. Draw it from a finite "
                    "distribution, or bound a count with `observe`."
                )
            case _:
                assert_never(use)
        return "invalid-parameter", message
