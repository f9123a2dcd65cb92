"""Supports that stand for more than is known: after a mistake, and at the head of a loop."""

from sgcl.core import Support, support

# Stands for the value of a statement that has a mistake. Joins keep the negative bound.
UNKNOWN = Support(True, -1, 0)


def is_unknown(value: Support) -> bool:
    return value.low < 0


def widen(before: Support, after: Support) -> Support:
    """A support that holds both, reached in so few steps that any loop settles."""
    _, low, high = joined = support.join(before, after)
    if high != before.high:
        high = 1 if high is not None and high <= 1 else None
    if low != before.low:
        low = UNKNOWN.low if is_unknown(joined) else 0
    return Support(joined.integer, low, high)
