"""The cost of a model in words, for the lens, the hover and the status bar."""

import math

from sgcl.presentation import figures
from sgcl_lsp.protocol.markup import counted
from sgcl_lsp.workspace.runs import Runs
from sgcl_lsp.workspace.snapshot import Snapshot


def describe_cost(snapshot: Snapshot, runs: Runs) -> str:
    if snapshot.errors:
        return f"Mend {counted(snapshot.errors, 'error')} to see the cost"
    cost, estimate = snapshot.analysis.cost, runs.estimate
    variables = f"n = {counted(cost.variables, 'variable')}"
    if estimate is not None:
        variables += f" ({estimate.live_variables:,} live at once)"
        time = f"estimated time {figures.show_seconds(estimate.seconds)}"
    else:
        time = "estimating the time…" if runs.is_estimating else "no estimate of the time"
    formula = "O(s·d³)" if cost.variables == 1 else "O(s·d^(n+3))"
    parts = (
        time,  # first, as a narrow editor cuts the end off
        variables,
        f"s = {counted(cost.statements, 'statement')}",
        f"d = {cost.order:,}",
        f"worst case {formula} ≈ {_from_log(cost.worst_case)}",
    )
    return " · ".join(parts)


def _from_log(log10: float) -> str:
    if log10 < 4:
        return f"{10**log10:.0f}"
    exponent = math.floor(log10)
    mantissa, carry = f"{10 ** (log10 - exponent):.1e}".split("e")
    return f"{mantissa}e{exponent + int(carry)}"
