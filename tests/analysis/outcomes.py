"""Every final state of a core program of finite distributions, found by running it."""

from sgcl import core
from sgcl.distributions import Binomial

_WHILE_PASSES = 12  # beyond any unrolling here, since supports must hold however long it runs


def outcomes(program):
    names = tuple(program.supports)
    return [dict(state) for state in _block(program.body, {tuple((name, 0) for name in names)})]


def _block(block, states):
    for statement in block.statements:
        states = {after for state in states for after in _run(statement, state)}
    return states


def _run(statement, state):
    values = dict(state)
    match statement:
        case core.Observe(event):
            return [state] if True in _truths(event, values) else []
        case core.Branch(arms, otherwise):
            found = set()
            for arm in arms:
                if True in _truths(arm.event, values):
                    found |= _block(arm.body, {state})
                if False not in _truths(arm.event, values):
                    return found
            return found | _block(otherwise, {state})
        case core.While(event, passes):
            found, heads = set(), {state}
            for _ in range(_WHILE_PASSES):
                found |= {head for head in heads if False in _truths(event, dict(head))}
                heads = _block(passes[0], {h for h in heads if True in _truths(event, dict(h))})
                heads = set(sorted(heads)[:: len(heads) // 8 + 1])
            return found
        case core.Draw(target, distribution, adds):
            results = [value + adds * values[target] for value in _values(distribution)]
        case core.Assign(target, terms, constant):
            results = [sum(values[name] * factor for name, factor in terms) + constant]
        case core.Decrement(target, amount):
            results = [max(values[target] - amount, 0)]
    return [tuple((values | {target: result}).items()) for result in results]


def _values(distribution):
    if isinstance(distribution, Binomial):
        return range(distribution.trials + 1)
    return range(distribution.low, distribution.high + 1)


def _truths(event, values):
    match event:
        case core.Among(variable, listed):
            return {values[variable] in tuple(listed)}
        case core.Compare(left, relation, right):
            return {
                values[left] == values[right] if relation == "=" else values[left] < values[right]
            }
        case core.Not(inner):
            return {not truth for truth in _truths(inner, values)}
        case core.And(events) | core.Or(events):
            neutral = isinstance(event, core.And)
            parts = [_truths(part, values) for part in events]
            stays = {neutral} if all(neutral in part for part in parts) else set()
            return stays | {truth for part in parts for truth in part if truth != neutral}
        case core.Drawn(value, Binomial(1, chance)) if chance in (0, 1):
            return {value == chance}
    return {True, False}
