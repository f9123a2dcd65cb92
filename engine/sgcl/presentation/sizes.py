"""The paper's measures of a model's size, as `sgcl check` and the editor put them."""

import math

from sgcl.analysis.cost import Cost
from sgcl.common.wording import counted


def describe_size(cost: Cost) -> str:
    sizes = f"n = {counted(cost.variables, 'variable')} · s = {cost.statements:,}"
    return f"{sizes} · d = {cost.order:,} · {worst_case(cost)}"


def describe_largest_part(part: Cost) -> str:
    """The work follows these, and not the whole model's n and d."""
    return f"largest independent part: n = {part.variables:,} · d = {part.order:,}"


def worst_case(cost: Cost) -> str:
    formula = "O(s·d^(n+3))" + ", here O(s·d³)" * (cost.variables == 1)
    return f"{formula} ≈ {_from_log(cost.worst_case)}"


def _from_log(log10: float) -> str:
    if log10 < 4:
        return f"{10**log10:.0f}"
    exponent = math.floor(log10)
    mantissa, carry = f"{10 ** (log10 - exponent):.1e}".split("e")
    return f"{mantissa}e{exponent + int(carry)}"
