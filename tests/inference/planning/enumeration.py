"""Runs a core program whose variables are all finite by listing its states, in fractions."""

from collections import defaultdict
from fractions import Fraction
from math import comb

from sgcl import core
from sgcl.distributions import Binomial, Categorical, Dirac, Hypergeometric, UniformDisc
from sgcl.formulas import substitution


def masses(law, state):
    def of(value):
        return Fraction(state[value]) if isinstance(value, str) else substitution(state)(value)

    match law:
        case Dirac(value):
            return {of(value): Fraction(1)}
        case Categorical(weights):
            return dict(enumerate(map(of, weights)))
        case UniformDisc(low, high):
            values = range(int(of(low)), int(of(high)) + 1)
            return dict.fromkeys(values, Fraction(1, len(values)))
        case Binomial(trials, chance):
            n, p = int(of(trials)), of(chance)
            return {k: comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)}
        case Hypergeometric():
            total, marked, drawn = (int(of(each)) for each in law.written()[1])
            ways = {k: comb(marked, k) * comb(total - marked, drawn - k) for k in range(drawn + 1)}
            return {k: Fraction(count, comb(total, drawn)) for k, count in ways.items()}
    raise NotImplementedError(law)


def chance(event, state, masses=masses):
    match event:
        case core.Among(name, values):
            return int(state[name] in values)
        case core.Compare(left, relation, right):
            return int(
                state[left] < state[right] if relation == "<" else state[left] == state[right]
            )
        case core.Holds(formula):
            return int(substitution(state)(formula) != 0)
        case core.Drawn(value, law):
            return masses(law, state).get(substitution(state)(value), 0)
        case core.Not(inner):
            return 1 - chance(inner, state, masses)
    negated, found = isinstance(event, core.Or), Fraction(1)
    for part in event.events:
        if found:
            share = chance(part, state, masses)
            found *= 1 - share if negated else share
    return 1 - found if negated else found


def successors(statement, state, masses=masses):
    put = substitution(state)
    match statement:
        case core.Observe(event):
            return [(state, chance(event, state, masses))]
        case core.Branch(arms, otherwise):
            found, untested = [], 1
            for event, body in [*((arm.event, arm.body) for arm in arms), (core.TRUE, otherwise)]:
                share = chance(event, state, masses) if untested else 0
                paths = [(state, untested * share)]
                for inner in body.statements:
                    paths = [
                        (b, p * q) for a, p in paths if p for b, q in successors(inner, a, masses)
                    ]
                found, untested = found + paths, untested * (1 - share)
            return found
        case core.Draw(target, law, adds):
            before = state[target] if adds else 0
            return [({**state, target: before + k}, p) for k, p in masses(law, state).items()]
        case core.Assign(_, terms, constant):
            value = put(constant) + sum(put(factor) * state[name] for name, factor in terms)
        case core.Decrement(target, amount):
            value = max(state[target] - put(amount), 0)
        case core.Interpolate(_, source, at_zero, at_one):
            value = put(at_zero) * (1 - state[source]) + put(at_one) * state[source]
        case core.Exponentiate(_, base, exponent):
            value = put(base) ** int(state[exponent])
    return [({**state, statement.target: value}, 1)]


def posterior(statements, name):
    """The unnormalised mass of each value of a variable."""
    states = {(): Fraction(1)}
    for statement in statements:
        later = defaultdict(Fraction)
        for items, weight in states.items():
            for state, share in successors(statement, dict(items)):
                if share:
                    later[tuple(sorted(state.items()))] += weight * share
        states = later
    found = defaultdict(Fraction)
    for items, weight in states.items():
        found[dict(items)[name]] += weight
    return dict(found)
