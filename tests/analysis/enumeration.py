"""Seeded random models of bounded variables, each as text and as Python that enumerates it.

An expression is a pair of its text and a function of the variables. A statement is a pair of its
text and a function from a state to the states after it, with their weights.
"""

import operator
import random
from collections import defaultdict
from fractions import Fraction
from math import comb, floor

NAMES = ("X", "Y", "N[2]")
RELATIONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class OutOfRange(Exception):
    pass


def require(holds):
    if not holds:
        raise OutOfRange
    return True


def whole(rng, depth=1):
    """An integer, which is seldom negative."""
    if depth == 0 or rng.random() < 0.2:
        number, name = rng.randrange(4), rng.choice(NAMES)
        return rng.choices([(name, lambda s: s[name]), (str(number), lambda s: number)], [4, 1])[0]
    (a, f), (b, g), name = whole(rng, depth - 1), whole(rng, depth - 1), rng.choice(NAMES)
    forms = [
        (f"({a} + {b})", lambda s: f(s) + g(s)),
        (f"({a} + 2 * {name})", lambda s: f(s) + 2 * s[name]),
        (f"({a} * {b})", lambda s: f(s) * g(s)),
        (f"abs({a} - {b})", lambda s: abs(f(s) - g(s))),
        (f"min({a}, {b})", lambda s: min(f(s), g(s))),
        (f"max({name} - {a}, 0)", lambda s: max(s[name] - f(s), 0)),
        (f"({a} % 3)", lambda s: f(s) % 3),
        (f"floor({a} / 2)", lambda s: floor(Fraction(f(s), 2))),
        (f"({name} * ({name} + 1) / 2)", lambda s: s[name] * (s[name] + 1) // 2),
        (f"({a} < {b})", lambda s: int(f(s) < g(s))),
        (f"({name} + 1 - {a})", lambda s: s[name] + 1 - f(s)),
    ]
    return rng.choice(forms)


def chance(rng):
    (a, f), name = whole(rng), rng.choice(NAMES)
    forms = [
        ("1/3", lambda s: Fraction(1, 3)),
        (f"1 - 0.5^{name}", lambda s: 1 - Fraction(1, 2) ** s[name]),
        (f"1 / (1 + {name})", lambda s: Fraction(1, 1 + s[name])),
        (f"{a} / 9", lambda s: Fraction(f(s), 9)),
        (f"{name} / ({name} + 2)", lambda s: Fraction(s[name], s[name] + 2)),
    ]
    return rng.choice(forms)


def binomial(n, p):
    require(n >= 0 and 0 <= p <= 1)
    return {k: comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)}


def distribution(rng):
    (a, f), (p, g), name = whole(rng), chance(rng), rng.choice(NAMES)

    def uniform(s):
        return require(f(s) >= 0) and dict.fromkeys(range(f(s) + 1), Fraction(1, f(s) + 1))

    def sample(s):
        n = s[name]
        return {k: Fraction(comb(2, k) * comb(n + 1, 2 - k), comb(n + 3, 2)) for k in range(3)}

    forms = [
        (f"Binomial({a}, {p})", lambda s: binomial(f(s), g(s))),
        (f"Binomial({name}, {p})", lambda s: binomial(s[name], g(s))),
        (f"Bernoulli({p})", lambda s: binomial(1, g(s))),
        (f"Categorical(1 - ({p}), {p})", lambda s: binomial(1, g(s))),
        (f"Uniform{{0..{a}}}", uniform),
        (f"Hypergeometric({name} + 3, 2, 2)", sample),
    ]
    return rng.choice(forms)


def condition(rng, depth=1):
    """Its function gives the probability that it holds."""
    (a, f), (b, g), (d, masses) = whole(rng), whole(rng), distribution(rng)
    symbol, name = rng.choice(list(RELATIONS)), rng.choice(NAMES)
    forms = [
        (f"{a} {symbol} {b}", lambda s: int(RELATIONS[symbol](f(s), g(s)))),
        (f"{name} + X / 2 {symbol} 2", lambda s: int(RELATIONS[symbol](2 * s[name] + s["X"], 4))),
        (f"{a} + 0 in [0, 2, 3]", lambda s: int(f(s) in (0, 2, 3))),
        (f"1 ~ {d}", lambda s: masses(s).get(1, 0)),
        (f"{name} ~ {d}", lambda s: masses(s).get(s[name], 0)),
        (f"({name} > 0 and flip(1 / {name}))", lambda s: s[name] and Fraction(1, s[name])),
    ]
    if depth:
        (c, h) = condition(rng, 0)
        forms.append((f"not ({c})", lambda s: 1 - h(s)))
    return rng.choice(forms)


def run(statements, state, weight=1):
    states = {tuple(state.items()): weight}
    for _, step in statements:
        following = defaultdict(int)
        for before, mass in states.items():
            for after, share in step(dict(before)):
                if share:
                    following[tuple(after.items())] += mass * share
        states = following
    return [(dict(after), mass) for after, mass in states.items() if mass]


def text_of(statements):
    return " ".join(text for text, _ in statements)


def statement(rng, depth):
    name, other = rng.sample(NAMES, 2)
    (a, f), (c, holds), (d, masses) = whole(rng, 2), condition(rng), distribution(rng)

    def put(s, value):
        return require(value >= 0) and s | {name: value}

    def removal(s):
        thinned = binomial(s[name], Fraction(1, 2)).items()
        return [(s | {name: s[name] - k, other: s[other] + k, "K": k}, m) for k, m in thinned]

    if depth == 0 or rng.random() < 0.6:
        moved = f"K ~ Binomial({name}, 0.5); {name} := {name} - K; {other} += K;"
        forms = [
            (f"{name} := {a} % 5;", lambda s: [(put(s, f(s) % 5), 1)]),
            (f"{name} := min({a}, 4);", lambda s: [(put(s, min(f(s), 4)), 1)]),
            (f"{name} += {other} % 2;", lambda s: [(put(s, s[name] + s[other] % 2), 1)]),
            (f"{name} += 1 - {other};", lambda s: [(put(s, s[name] + 1 - s[other]), 1)]),
            (f"{name} -= {other};", lambda s: [(put(s, max(s[name] - s[other], 0)), 1)]),
            (f"{name} ~ {d};", lambda s: [(put(s, k), m) for k, m in masses(s).items()]),
            (f"observe {c};", lambda s: [(s, holds(s))]),
            (moved, removal),
        ]
        return rng.choice(forms)
    first, second, (e, also) = block(rng, depth - 1), block(rng, depth - 1), condition(rng)

    def chain(s):
        found = run(first, s, holds(s)) if holds(s) else []
        if rest := 1 - holds(s):
            found += run(second, s, rest * also(s)) if also(s) else []
            found.append((s, rest * (1 - also(s))))
        return found

    forms = [
        (f"if {c} {{ {text_of(first)} }} else if {e} {{ {text_of(second)} }}", chain),
        (f"loop 2 {{ {text_of(first)} }}", lambda s: run(first * 2, s)),
        (f"loop {name} % 3 {{ {text_of(first)} }}", lambda s: run(first * (s[name] % 3), s)),
    ]
    return rng.choice(forms)


def block(rng, depth):
    return [statement(rng, depth) for _ in range(rng.randint(1, 2))]


START = "X ~ Uniform{0..3}; Y ~ Bernoulli(0.5); N[2] := 1; K := 0; "
STARTS = [({"X": x, "Y": y, "N[2]": 1, "K": 0}, Fraction(1, 8)) for x in range(4) for y in range(2)]


def finite_model(seed):
    """Its text, and its final states with their weights; None if a value goes out of range."""
    rng = random.Random(seed)
    statements = [*block(rng, 1), *block(rng, 1)]
    try:
        finals = [final for state, mass in STARTS for final in run(statements, state, mass)]
    except OutOfRange:
        finals = None
    return START + text_of(statements), finals


def looping_model(seed, passes=70):
    """As `finite_model`, with a `while` that goes on with probability 1/2 at most."""
    rng = random.Random(seed)
    (c, holds), body = condition(rng), block(rng, 1)
    text = f"{START}T := 0; while flip(0.5) and ({c}) {{ {text_of(body)} T += 1; }}"
    finals, heads = [], [(state, float(mass)) for state, mass in STARTS]
    try:
        for count in range(passes):
            finals += [(s | {"T": count}, m * (1 - holds(s) / 2)) for s, m in heads]
            merged = defaultdict(float)
            for state, mass in heads:
                for after, share in (
                    run(body, state, mass * holds(state) / 2) if holds(state) else ()
                ):
                    merged[tuple(after.items())] += share
            heads = [(dict(state), mass) for state, mass in merged.items()]
            if any(max(state.values()) > 30 for state, _ in heads):
                return None
    except OutOfRange:
        finals = None
    return text, finals
