"""How statements and conditions change supports. The checker and the engine share these rules.

Every rule is sound (no reachable value is left out) and monotone (tighter in, tighter out).
"""

from bisect import bisect_left, bisect_right
from collections import ChainMap
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias, assert_never

from sgcl.common.wording import brief
from sgcl.core import program as core
from sgcl.core.distribution import Support, Supports
from sgcl.core.evaluation import outcomes
from sgcl.formulas import Bound, Formula, Real, bounds, is_whole

Narrowing: TypeAlias = dict[str, Support] | None  # what changed; None where the case cannot be

ZERO = Support(True, 0, 0)
COUNTS = Support(True, 0, None)
REALS = Support(False, 0, None)

# Bounds are loosened past this size, or a loop that doubles a variable would grow them forever.
_LARGEST_BOUND = 10**400


def exactly(value: int | Fraction) -> Support:
    if value.denominator == 1:
        return Support(True, value.numerator, value.numerator)
    return Support(False, value, value)


def of_number(value: Real | int | str, supports: Supports) -> Support:
    """Of a variable or a number, in the cases in which it is not negative."""
    if isinstance(value, str):
        return supports.get(value, ZERO)
    if not isinstance(value, Formula):
        return exactly(value)
    known = {name: supports.get(name, ZERO) for name in sorted(value.variables)}
    low: Bound
    high: Bound
    if known and (listed := outcomes(value, tuple(known.values()))):
        low, high = min((each for each in listed if each >= 0), default=0), max(listed)
    else:
        low, high = bounds(value, {name: each[1:] for name, each in known.items()})
    low, high = max(low or 0, 0), None if high is None else max(high, 0)
    if is_whole(value, lambda name: known[name].integer):
        if value.operation == "mod" and high and high == value.operands[1]:
            high -= 1
        return _loosened(True, -(-low // 1), None if high is None else high // 1)
    return _loosened(False, low, high)


def times(first: Support, second: Support) -> Support:
    if first.high == 0 or second.high == 0:
        return ZERO
    high = None if first.high is None or second.high is None else first.high * second.high
    return _loosened(first.integer and second.integer, first.low * second.low, high)


def join(first: Support, second: Support) -> Support:
    if first == second:
        return first
    high = None if first.high is None or second.high is None else max(first.high, second.high)
    return Support(first.integer and second.integer, min(first.low, second.low), high)


def add(first: Support, second: Support) -> Support:
    high = None if first.high is None or second.high is None else first.high + second.high
    return _loosened(first.integer and second.integer, first.low + second.low, high)


def scale(support: Support, factor: Real, supports: Supports) -> Support:
    if isinstance(factor, Formula):
        return times(support, of_number(factor, supports))
    if factor == 1 or support.high == 0:
        return support
    whole = factor.denominator == 1
    by = factor.numerator if whole else factor
    high = None if support.high is None else support.high * by
    return _loosened(support.integer and whole, support.low * by, high)


def _loosened(integer: bool, low: int | Fraction, high: int | Fraction | None) -> Support:
    if low.denominator > _LARGEST_BOUND:
        low = int(low)
    if high is not None and high.denominator > _LARGEST_BOUND:
        high = Fraction(int(high * _LARGEST_BOUND) + 1, _LARGEST_BOUND)
    if high is not None and high > _LARGEST_BOUND:
        high = None
    return Support(integer, min(low, _LARGEST_BOUND), high)


def _of_sum(statement: core.Assign, supports: Supports) -> Support:
    total = of_number(statement.constant, supports)
    varying = 0
    for variable, coefficient in statement.terms:
        total = add(total, scale(supports.get(variable, ZERO), coefficient, supports))
        varying += isinstance(coefficient, Formula)
    if varying > 1 and total.high is not None:  # in w·P + (1 − w)·Q, the two w cancel at the top
        tops = (share * (supports.get(name, ZERO).high or 0) for name, share in statement.terms)
        high = of_number(sum(tops, statement.constant), supports).high
        if high is not None and high < total.high:
            return total._replace(high=high // 1 if total.integer else high)
    return total


def after(statement: core.Setting, supports: Supports) -> Support:
    """The support of the statement's target once it has run."""
    if isinstance(statement, core.Assign):
        return _of_sum(statement, supports)
    before = supports.get(statement.target, ZERO)
    if isinstance(statement, core.Draw):
        drawn = statement.distribution.support(supports)
        return add(before, drawn) if statement.adds else drawn
    if isinstance(statement, core.Exponentiate):
        return Support(False, 0, 1)
    if isinstance(statement, core.Interpolate):
        ends = of_number(statement.at_zero, supports), of_number(statement.at_one, supports)
        return join(*ends)._replace(integer=False)
    _, least, most = of_number(statement.amount, supports)
    high = None if before.high is None else max(before.high - least, 0)
    return Support(before.integer, 0 if most is None else max(before.low - most, 0), high)


def within(values: range | tuple[int, ...], support: Support) -> range | tuple[int, ...]:
    """Those of the ascending `values` that the support allows."""
    low, high = int(support.low), support.high
    if isinstance(values, range):
        stop = values.stop if high is None else min(values.stop, int(high) + 1)
        return range(max(values.start, low), stop)
    end = len(values) if high is None else bisect_right(values, high)
    return values[bisect_left(values, low) : end]


def narrow(event: core.Event, holds: bool, supports: Supports) -> Narrowing:
    """The supports that tighten when the event is known to hold, or known not to."""
    if isinstance(event, core.Drawn):  # the commonest two, as `match` is slow
        return {}
    if isinstance(event, core.Among):
        left = _narrow_among(event.values, holds, supports.get(event.variable, ZERO))
        return None if left is None else {event.variable: left} if left else {}
    match event:
        case core.Holds(formula):
            known = {name: supports.get(name, ZERO)[1:] for name in formula.variables}
            low, high = bounds(formula, known)
            if holds:
                return None if low == 0 and high == 0 else {}
            return None if (low or 0) > 0 or (high or 0) < 0 else {}
        case core.Compare():
            return _narrow_comparison(event, holds, supports)
        case core.Not(inner):
            return narrow(inner, not holds, supports)
        case core.And(events) | core.Or(events):
            if isinstance(event, core.And) == holds:
                return _narrow_all(events, holds, supports)
            return _narrow_any(events, holds, supports)
    assert_never(event)


@lru_cache(maxsize=4096)  # the tables of a network ask the same again and again
def _narrow_among(
    among: range | tuple[int, ...], holds: bool, support: Support
) -> Support | tuple[()] | None:
    """What is left of the support: None for nothing, and the empty tuple if it is all."""
    values = within(among, support)
    if holds:
        return Support(True, values[0], values[-1]) if values else None
    if not values:
        return ()
    _, low, high = support
    if isinstance(values, range):
        low = values.stop if low == values.start else low
        high = values.start - 1 if high == values.stop - 1 else high
    else:
        for value in values:
            low += low == value
        for value in reversed(values):
            high = value - 1 if high == value else high
    if high is not None and low > high:
        return None
    return Support(True, low, high)


def _narrow_comparison(event: core.Compare, holds: bool, supports: Supports) -> Narrowing:
    left, right = event.left, event.right
    if event.relation == "<":
        orders = [(left, right, 1)] if holds else [(right, left, 0)]
    else:
        orders = [(left, right, 0), (right, left, 0)] if holds else []
    found = {name: supports.get(name, ZERO) for name in (left, right)}
    for smaller, larger, gap in orders:
        below, above = found[smaller], found[larger]
        if above.high is not None:
            if below.low + gap > above.high:
                return None
            if below.high is None or below.high > above.high - gap:
                found[smaller] = below._replace(high=above.high - gap)
        found[larger] = above._replace(low=max(above.low, below.low + gap))
    return found


def _narrow_all(events: tuple[core.Event, ...], holds: bool, supports: Supports) -> Narrowing:
    found: dict[str, Support] = {}
    known: Supports = ChainMap(found, supports)  # type: ignore[arg-type]  # only read
    for event in events:
        tighter = narrow(event, holds, known)
        if tighter is None:
            return None
        found.update(tighter)
    return found


def _narrow_any(events: tuple[core.Event, ...], holds: bool, supports: Supports) -> Narrowing:
    found: Narrowing = None
    for event in events:
        case = narrow(event, holds, supports)
        if found is None:
            found = case
        elif case is not None:
            found = {name: join(found[name], case[name]) for name in found if name in case}
    return found


def describe_support(support: Support) -> str:
    integer, low, high = support
    if low == high:
        return f"always {brief(low)}"
    kind = "an integer" if integer else "a real number"
    if high is None:
        return f"{kind}, {brief(low)} or more"
    return f"{kind} from {brief(low)} to {brief(high)}"
