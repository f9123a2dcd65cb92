"""`unbounded-loop`: the paper's programs are finite, and a `while` sets no limit on its passes."""

from collections.abc import Iterable, Mapping

from sgcl.analysis.checks.non_affine import bounding
from sgcl.analysis.names.scope import Misfit, Scope
from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.limits import MAX_LOOP_STATES
from sgcl.common.wording import counted, listed
from sgcl.core import Support
from sgcl.syntax import tree

_CODE = "unbounded-loop"
_SUGGESTED_PASSES = 20

NESTED = "It holds a `normalize` or a `while` with `unroll`, so it cannot be solved exactly."
TOO_DEEP = "It is nested in too many others to be solved exactly."
STRICT = "Strict checking refuses to solve it."


def _at(start: int, message: str, *fixes: Fix) -> Diagnostic:
    return Diagnostic(_CODE, "error", message, start, start + len("while"), (), fixes)


def solved(start: int, states: int) -> Diagnostic:
    message = (
        "`while` sets no limit on its passes, which the paper's language leaves out. This loop "
        f"has at most {counted(states, 'state')}, so it is solved exactly, given that it ends."
    )
    return _at(start, message)._replace(severity="information")


def only_bounds(start: int, count: int) -> Diagnostic:
    message = (
        f"This loop may still be running after {counted(count, 'pass')}, so results are bounds "
        "rather than exact values. A larger `unroll` makes them tighter."
    )
    return _at(start, message)._replace(severity="warning")


def unbounded_state(supports: Mapping[str, Support]) -> str:
    """Why a loop that reads these variables cannot be solved."""
    reals = {name: each for name, each in supports.items() if not each.integer}
    supports, kind = (reals, "real") if reals else (supports, "unbounded")
    verb = "is" if len(supports) == 1 else "are"
    return (
        f"{listed(supports)} {verb} both {kind} and tested or read in it. A loop is solved "
        "exactly only if what it reads stays among finitely many integers."
    )


def too_many_states(names: Iterable[str], bounded: bool) -> str:
    what = "takes too many values" if bounded else "seems to be unbounded"
    return (
        f"It tests or reads {listed(names)}, which {what}: the loop can reach more than "
        f"{MAX_LOOP_STATES:,} states, the limit for solving it exactly."
    )


def unsolved(written: tree.While, start: int, reason: str, needed: int | None) -> Diagnostic:
    """`needed` is a number of passes within which the loop must end."""
    count = _SUGGESTED_PASSES if needed is None else needed
    after, end = start + written.condition.end, start + written.length
    fixes = [Fix(f"Add `unroll {count}`", (Edit(after, after, f" unroll {count}"),))]
    if needed is None:
        advice = (
            f"Write `while … unroll {count} {{ … }}` to get guaranteed bounds, or "
            "`loop n { … }` for a fixed number of passes."
        )
    else:
        advice = f"It ends within {counted(count, 'pass')}, so `unroll {count}` is exact."
        edits = (Edit(start, start + len("while"), f"loop {count} {{ if"), Edit(end, end, " }"))
        fixes.append(Fix(f"Rewrite with `loop {count}`", edits))
    return _at(start, f"This `while` sets no limit on its passes. {reason} {advice}", *fixes)


def no_sum_of_draws(
    scope: Scope, count: tree.Expression, fault: str, supports: Mapping[str, Support]
) -> Misfit:
    """Of `loop N`, given the supports of the unbounded variables in its count."""
    message = (
        f"{scope.quote(count)} has no upper bound, so the loop may only add fresh draws to "
        f"variables, but it {fault}. With a bound, any body will do: put {bounding(supports)} "
        "before the loop."
    )
    return scope.misfit(_CODE, message, count)
