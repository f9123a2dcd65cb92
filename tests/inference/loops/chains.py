"""Random loops, each as SGCL and as an absorbing chain that is solved in fractions.

A and B are the state, within 0..2. T and U are counters. The reference follows T exactly, and of U
only `seen`: how many of its units a later observation sees, up to 3.
"""

import random
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from math import comb
from typing import NamedTuple

from flint import fmpq, fmpq_mat

MASSES = 5


class Simple(NamedTuple):
    text: str
    outcomes: Callable  # of A and B: a list of (chance, A, B, added to T, added to U)


class Condition(NamedTuple):
    text: str
    chance: Callable  # of A and B


class If(NamedTuple):
    condition: Condition
    then: tuple
    otherwise: tuple


class While(NamedTuple):
    condition: Condition
    body: tuple


def binomial(trials, chance):
    return [
        (comb(trials, k) * chance**k * (1 - chance) ** (trials - k), k) for k in range(trials + 1)
    ]


HALF, THIRD = Fraction(1, 2), Fraction(1, 3)
MOVES = [
    Simple("A ~ Uniform{0..2};", lambda a, b: [(THIRD, k, b, 0, 0) for k in range(3)]),
    Simple("B ~ Bernoulli(1/3);", lambda a, b: [(p, a, k, 0, 0) for p, k in binomial(1, THIRD)]),
    Simple("A ~ Binomial(A, 1/2);", lambda a, b: [(p, k, b, 0, 0) for p, k in binomial(a, HALF)]),
    Simple(
        "B ~ Binomial(2, A / 2);", lambda a, b: [(p, a, k, 0, 0) for p, k in binomial(2, a * HALF)]
    ),
    Simple("A -= 1;", lambda a, b: [(1, max(a - 1, 0), b, 0, 0)]),
    Simple("B := (B + 1) % 3;", lambda a, b: [(1, a, (b + 1) % 3, 0, 0)]),
    Simple("A := B;", lambda a, b: [(1, b, b, 0, 0)]),
]
ADDITIONS = [
    Simple("T += 1;", lambda a, b: [(1, a, b, 1, 0)]),
    Simple("T += 2 * A;", lambda a, b: [(1, a, b, 2 * a, 0)]),
    Simple("T +~ Binomial(B, 1/3);", lambda a, b: [(p, a, b, k, 0) for p, k in binomial(b, THIRD)]),
    Simple("U += 1;", lambda a, b: [(1, a, b, 0, 1)]),
    Simple("U += A * B;", lambda a, b: [(1, a, b, 0, a * b)]),
    Simple(
        "C ~ Binomial(2, 1/2); T += C; U += C;",
        lambda a, b: [(p, a, b, k, k) for p, k in binomial(2, HALF)],
    ),
]
OBSERVATIONS = [
    Simple("observe A + B != 3;", lambda a, b: [(a + b != 3, a, b, 0, 0)]),
    Simple("observe 0 ~ Binomial(B, 1/3);", lambda a, b: [((1 - THIRD) ** b, a, b, 0, 0)]),
    Simple("observe flip(1/2);", lambda a, b: [(HALF, a, b, 0, 0)]),
]
CONDITIONS = [
    Condition("A > 0", lambda a, b: a > 0),
    Condition("B < 2", lambda a, b: b < 2),
    Condition("A != B", lambda a, b: a != b),
    Condition("flip(1/2)", lambda a, b: HALF),
    Condition("A = 2 or flip(1/3)", lambda a, b: 1 if a == 2 else THIRD),
    Condition("flip(B / 2)", lambda a, b: b * HALF),
]
# The text, the chance that a unit of U is seen, and the likelihood from A, B and `seen`.
ENDINGS = [
    ("", 0, lambda a, b, seen: 1),
    ("observe A < 2;", 0, lambda a, b, seen: a < 2),
    ("observe U = 2;", 1, lambda a, b, seen: seen == 2),
    ("observe U > 1 or B = 0;", 1, lambda a, b, seen: seen > 1 or b == 0),
    ("observe 1 ~ Binomial(U, 1/2);", HALF, lambda a, b, seen: seen == 1),
]


class Answer(NamedTuple):
    evidence: Fraction
    mean: Fraction
    variance: Fraction
    masses: list
    passes: Fraction  # of the outer loop
    never_ending: Fraction  # the chance of staying for ever, in any loop


class RandomLoop:
    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        self._pool = ADDITIONS + MOVES + OBSERVATIONS * (rng.random() < 0.5)
        self.loop = self._while(nests=rng.random() < 0.3)
        self._ending, self._sight, self._likelihood = rng.choice(ENDINGS)

    def _while(self, nests):
        rng = self._rng
        body = [rng.choice(MOVES), rng.choice(MOVES), rng.choice(ADDITIONS), rng.choice(self._pool)]
        arms = ((rng.choice(self._pool),) for _ in range(2))
        body += [If(rng.choice(CONDITIONS), *arms)] + [self._while(False) for _ in range(nests)]
        rng.shuffle(body)
        return While(rng.choice(CONDITIONS), tuple(body))

    def text(self, unroll=""):
        def written(block):
            return " ".join(map(one, block))

        def one(each):
            if isinstance(each, While):
                return f"while {each.condition.text} {unroll} {{ {written(each.body)} }}"
            if isinstance(each, If):
                arms = written(each.then), written(each.otherwise)
                return f"if {each.condition.text} {{ {arms[0]} }} else {{ {arms[1]} }}"
            return each.text

        start = "A ~ Uniform{0..2}; B ~ Bernoulli(1/2); T := 0; U := 0; C := 0;"
        return f"{start}\n{one(self.loop)}\n{self._ending}\nreturn T;"

    def _until_a_head(self, rest, a, b, seen, chance, added):
        """Yields (state, chance, added to T). A state is what is left to run, A, B and `seen`."""
        if not chance:
            return
        if not rest or isinstance(rest[0], While):
            yield (rest, a, b, seen), chance, added
        elif isinstance(rest[0], If):
            holds = rest[0].condition.chance(a, b)
            for arm, p in ((rest[0].then, holds), (rest[0].otherwise, 1 - holds)):
                yield from self._until_a_head(arm + rest[1:], a, b, seen, chance * p, added)
        else:
            for p, *state, to_t, to_u in rest[0].outcomes(a, b):
                for q, more in binomial(to_u, Fraction(self._sight)):
                    now = *state, min(seen + more, 3), chance * p * q, added + to_t
                    yield from self._until_a_head(rest[1:], *now)

    def _moves(self, starts):
        """By state: the chance of each (next state, added to T, passes of the outer loop)."""
        moves, pending = {}, list(starts)
        while pending:
            rest, a, b, seen = state = pending.pop()
            if state in moves:
                continue
            moves[state] = found = defaultdict(Fraction)
            if rest:
                holds, outer = Fraction(rest[0].condition.chance(a, b)), rest[0] is self.loop
                for block, p, n in ((rest[0].body + rest, holds, outer), (rest[1:], 1 - holds, 0)):
                    for target, chance, added in self._until_a_head(block, a, b, seen, p, 0):
                        found[target, added, n] += chance
            pending += [target for target, _, _ in found]
        return moves

    def answer(self):
        """None if the observations are impossible."""
        starts = [((self.loop,), a, b, 0) for a in range(3) for b in range(2)]
        moves = self._moves(starts)
        stopping = {state for state, row in moves.items() if sum(row.values()) < 1}
        while (
            more := {s for s, row in moves.items() if any(t in stopping for t, _, _ in row)}
            - stopping
        ):
            stopping |= more
        states = [state for state in moves if state in stopping]
        places = {state: place for place, state in enumerate(states)}

        def solved(given, keeps=lambda added: True):
            matrix = fmpq_mat(len(states), len(states))
            for state, row in places.items():
                matrix[row, row] += 1
                for (target, added, _), chance in moves[state].items():
                    if target in places and keeps(added):
                        matrix[row, places[target]] -= fmpq(*chance.as_integer_ratio())
            column = [fmpq(*Fraction(given(state)).as_integer_ratio()) for state in states]
            found = matrix.solve(fmpq_mat(len(states), 1, column)).entries()
            values = (Fraction(int(each.p), int(each.q)) for each in found)
            return defaultdict(Fraction, zip(states, values, strict=True))

        def over_moves(term):
            return lambda state: sum(p * term(*move) for move, p in moves[state].items())

        def at_start(values):
            return sum(values[state] for state in starts) / len(starts)

        def at_end(state):
            return 0 if state[0] else self._likelihood(*state[1:])

        total = solved(at_end)
        if not (evidence := at_start(total)):
            return None
        first = solved(over_moves(lambda t, d, _: d * total[t]))
        second = solved(over_moves(lambda t, d, _: d * d * total[t] + 2 * d * first[t]))
        masses = [solved(at_end, lambda added: added == 0)]
        for k in range(1, MASSES):
            lower = over_moves(lambda t, d, _, k=k: masses[k - d][t] if 0 < d <= k else 0)
            masses.append(solved(lower, lambda added: added == 0))
        stops = solved(lambda state: 1 - sum(moves[state].values()))
        mean = at_start(first) / evidence
        return Answer(
            evidence,
            mean,
            at_start(second) / evidence - mean**2,
            [at_start(each) / evidence for each in masses],
            at_start(solved(over_moves(lambda t, _, n: n * total[t]))) / evidence,
            1 - at_start(stops),
        )
