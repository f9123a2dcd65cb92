"""Rewrites `N - c`, where c was seen from Binomial(N, p), so that it needs no subtraction.

Shifting a function of N alternates in sign. But an observation and the removal of its count have
a rule of their own as a pair. So the observation is made on a copy of N, the count is removed from
the copy at once, and the copy stands for `N - c` from then on.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from sgcl import core
from sgcl.core.parts import Footprints, only
from sgcl.core.walk import inner_blocks
from sgcl.distributions import Binomial


class _Less(NamedTuple):
    """The value of a variable, less an amount."""

    variable: str
    amount: int


def with_removals(block: core.Block, depth: int = 0) -> core.Block:
    statements = block.statements
    if not {core.Decrement, core.Branch}.intersection(map(type, statements)):
        return block
    written = {
        n: [new] for n, old in enumerate(statements) if (new := _within(old, depth)) is not old
    }
    if any(type(each) is core.Decrement and each.target.startswith("#") for each in statements):
        _rewrite(statements, written, depth)
    if not written:
        return block
    pairs = [(n, new) for n, old in enumerate(statements) for new in written.get(n, [old])]
    return core.Block([new for _, new in pairs], only(block, [n for n, _ in pairs]).origins)


def _within(statement: core.Statement, depth: int) -> core.Statement:
    if type(statement) is not core.Branch:
        return statement
    old = list(inner_blocks(statement))
    *bodies, otherwise = new = [with_removals(body, depth + 1) for body in old]
    if new == old:
        return statement
    arms = zip(statement.arms, bodies, strict=True)
    return core.Branch(tuple(core.Arm(a.event, body, a.origin) for a, body in arms), otherwise)


def _rewrite(
    statements: Sequence[core.Statement], written: dict[int, list[core.Statement]], depth: int
) -> None:
    footprints = Footprints()
    copies: dict[str, _Less] = {}  # what each temporary holds
    seen: dict[str, dict[int, int]] = {}  # the observation that allows each amount off a variable
    for number, statement in enumerate(statements):
        less = _difference(statements[number - 1], statement) if number else None
        for name in footprints.of(statement).writes:
            seen.pop(name, None)
            copies = {copy: held for copy, held in copies.items() if name not in (copy, held[0])}
        if (catch := _catch(statement)) is not None:
            name, amount = copies.get(catch.variable, _Less(catch.variable, 0))
            seen.setdefault(name, {})[amount + catch.amount] = number
        elif less and (place := seen.get(less.variable, {}).get(less.amount)) is not None:
            assert isinstance(statement, core.Decrement)
            rest = f"#rest {depth} {place}"
            written[place] = _removal(statements[place], rest)
            written[number - 1], written[number] = [], [_copy(statement.target, rest)]
            copies[statement.target] = less
            if number > 1 and _forbids_negative(statements[number - 2], less):
                written[number - 2] = []


def _copy(target: str, source: str) -> core.Assign:
    return core.Assign(target, ((source, Fraction(1)),), Fraction(0))


def _difference(first: core.Statement, second: core.Statement) -> _Less | None:
    """What a temporary is set to by `T := N; T -= c`."""
    match first, second:
        case core.Assign(target, ((name, 1),), 0), core.Decrement(same, int(amount)):
            return _Less(name, amount) if target == same != name and same.startswith("#") else None
    return None


def _catch(statement: core.Statement) -> _Less | None:
    match statement:
        case core.Observe(event):
            match _parts(event)[-1:]:
                case [core.Drawn(int(count), Binomial(str(name), _))]:
                    return _Less(name, count)
    return None


def _parts(event: core.Event) -> Sequence[core.Event]:
    """A multinomial's total comes last."""
    return event.events if isinstance(event, core.And) else [event]


def _removal(statement: core.Statement, rest: str) -> list[core.Statement]:
    assert isinstance(statement, core.Observe)
    *others, event = _parts(statement.event)
    assert isinstance(event, core.Drawn)
    law = event.distribution
    assert isinstance(law, Binomial) and isinstance(law.trials, str)
    observed = core.Observe(core.Drawn(event.value, Binomial(rest, law.chance)))
    removal: list[core.Statement] = [
        _copy(rest, law.trials),
        observed,
        core.Decrement(rest, event.value),
    ]
    return [*map(core.Observe, others), *removal]


def _forbids_negative(statement: core.Statement, less: _Less) -> bool:
    match statement:
        case core.Forbid(core.Among(name, values)):
            return name == less.variable and values == range(less.amount)
    return False
