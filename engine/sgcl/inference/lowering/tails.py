"""Joins a draw and a later observation that it lies in a tail, or in a long range.

    X ~ D; observe low ≤ X ≤ high;   is   X ~ Truncated(D, low, high); score P(low ≤ D ≤ high);

Step by step, a tail is everything less a term for each lower value, which is slow and cancels.
"""

from collections.abc import Sequence

from sgcl import core
from sgcl.core.parts import Footprints, only
from sgcl.core.walk import inner_blocks
from sgcl.distributions import Binomial, Truncated, truncated
from sgcl.distributions.kinds import Discrete, Tailed
from sgcl.inference.lowering.functions import case_variables

_FEW_VALUES = 256  # so many are listed as quickly as a special function is worked out
_FARTHEST = 50  # statements that are looked at after a draw

_Limits = tuple[int, int | None]


def with_tails(block: core.Block) -> core.Block:
    statements = block.statements
    distinct = set(statements)
    is_tested = any(type(s) is core.Observe and type(s.event) is not core.Drawn for s in distinct)
    if not is_tested and {core.Branch, core.Normalize}.isdisjoint(map(type, distinct)):
        return block
    written: dict[int, list[core.Statement]] = {}
    for number, draw in enumerate(statements):
        if type(draw) is not core.Draw or draw.adds or not is_tested:
            if type(draw) is not core.Observe and (new := _within(draw)) is not draw:
                written[number] = [new]
            continue
        law = draw.distribution
        is_tailed = isinstance(law.whole if isinstance(law, Truncated) else law, Tailed)
        if not is_tailed or law.source or case_variables(law) or _is_short(law.support({})):
            continue
        assert isinstance(law, Discrete)
        tests = _tests(statements, number, draw.target)
        if (joined := _joined(draw.target, law, list(tests.values()))) is not None:
            written |= {number: joined[:1], **{place: [] for place in tests}}
            written[max(tests)] = joined[1:]
    if not written:
        return block
    pairs = [(n, new) for n, old in enumerate(statements) for new in written.get(n, [old])]
    return core.Block([new for _, new in pairs], only(block, [n for n, _ in pairs]).origins)


def _within(statement: core.Statement) -> core.Statement:
    if type(statement) is core.Normalize:
        body = with_tails(statement.body)
        return statement if body is statement.body else core.Normalize(statement.variables, body)
    if type(statement) is not core.Branch:
        return statement
    old = list(inner_blocks(statement))
    *bodies, otherwise = new = list(map(with_tails, old))
    if new == old:
        return statement
    arms = zip(statement.arms, bodies, strict=True)
    return core.Branch(tuple(core.Arm(a.event, body, a.origin) for a, body in arms), otherwise)


def _is_short(support: core.Support) -> bool:
    return support.high is not None and support.high - support.low < _FEW_VALUES


def _tests(statements: Sequence[core.Statement], drawn: int, name: str) -> dict[int, _Limits]:
    """The observations of its limits that nothing keeps from coming right after the draw."""
    found, footprints = {}, Footprints()
    for number in range(drawn + 1, min(drawn + 1 + _FARTHEST, len(statements))):
        statement = statements[number]
        if type(statement) is core.Observe:
            if (limits := _limits(statement.event, name, True)) is not None:
                found[number] = limits
        elif _weighs_what_enters(statement) or name in footprints.of(statement).writes:
            break
    return found


def _weighs_what_enters(statement: core.Statement) -> bool:
    """Whether it means something else once less mass gets to it."""
    if type(statement) is core.Branch:
        blocks = inner_blocks(statement)
        return any(_weighs_what_enters(each) for block in blocks for each in block.statements)
    return not isinstance(statement, core.Setting | core.Observe)


def _limits(event: core.Event, name: str, holds: bool) -> _Limits | None:
    match event:
        case core.Not(inner):
            return _limits(inner, name, not holds)
        case core.Among(variable, range() as values) if variable == name and values:
            if holds:
                return values.start, values.stop - 1
            return None if values.start else (values.stop, None)
        case core.And(events) | core.Or(events) if isinstance(event, core.And) == holds:
            each = [found for part in events if (found := _limits(part, name, holds))]
            return _within_all(each) if each and len(each) == len(events) else None
    return None


def _within_all(limits: Sequence[_Limits]) -> _Limits:
    highs = [high for _, high in limits if high is not None]
    return max(low for low, _ in limits), min(highs, default=None)


def _joined(name: str, law: Discrete, limits: Sequence[_Limits]) -> list[core.Statement] | None:
    if not limits:
        return None
    low, high = _within_all(limits)
    within = truncated(law, low, high)
    if _is_short(within.support({})) or (chance := law.between(low, high)) in (0, 1):
        return None
    return [core.Draw(name, within, False), core.Observe(core.Drawn(1, Binomial(1, chance)))]
