"""The branches of a tree of chances that a difference does not name.

A positive term m that divides a negative one is split into m·p + m·(1 − p), until all negative
terms have cancelled: 1 − p − (1 − p)·q becomes (1 − p)·(1 − q).
"""

from collections.abc import Iterable
from fractions import Fraction
from math import prod
from typing import TypeAlias

from sgcl.formulas.intervals import is_chance
from sgcl.formulas.logs import rest_of
from sgcl.formulas.nodes import Formula

Factors: TypeAlias = dict[Formula, Fraction]  # with their exponents
Term: TypeAlias = tuple[Fraction, Factors]
_Powers: TypeAlias = dict[Formula, int | Fraction]  # whole ones as `int`, which is far quicker
_Split: TypeAlias = tuple[_Powers, Formula]

_MOST_SPLITS = 300
_MOST_LEVELLED = 64  # terms of a polynomial once all have the same degree


def what_is_left(terms: Iterable[Term]) -> list[Term] | None:
    """The same sum with no negative term, if that can be found. No factor is negative."""
    tree = _Tree()
    for share, factors in terms:
        tree.add({f: int(e) if e.denominator == 1 else e for f, e in factors.items()}, share)
    for _ in range(_MOST_SPLITS):
        positive, negative = tree.sides()
        if not negative:
            return [(s, {f: Fraction(e) for f, e in own.items()}) for own, s in tree.terms.values()]
        if (split := _towards(positive, negative) or _to_level(positive + negative)) is None:
            return None
        tree.split(*split)
    return None


class _Tree:
    def __init__(self) -> None:
        self.terms: dict[frozenset[object], tuple[_Powers, Fraction]] = {}

    def add(self, powers: _Powers, share: Fraction) -> None:
        key = frozenset(powers.items())
        share += self.terms.pop(key)[1] if key in self.terms else 0
        if share:
            self.terms[key] = powers, share

    def sides(self) -> tuple[list[_Powers], list[_Powers]]:
        terms = self.terms.values()
        positive, negative = ([p for p, s in terms if (s.numerator > 0) == up] for up in (1, 0))
        return positive, negative

    def split(self, powers: _Powers, chance: Formula) -> None:
        share = self.terms.pop(frozenset(powers.items()))[1]
        for side in (chance, rest_of(chance)):
            assert isinstance(side, Formula)
            longer = {**powers, side: powers.get(side, 0) + 1}
            self.add({factor: exponent for factor, exponent in longer.items() if exponent}, share)


def _degree(powers: _Powers) -> int | Fraction:
    return sum(powers.values())


def _further(start: _Powers, end: _Powers) -> list[Formula]:
    """The chances that lead from one term towards another; none if it is no multiple of that."""
    if any(end.get(f, 0) < e or (e < 0 and end.get(f) != e) for f, e in start.items()):
        return []
    return [f for f, e in end.items() if e - start.get(f, 0) >= 1 and is_chance(f)]


def _towards(positive: list[_Powers], negative: list[_Powers]) -> _Split | None:
    """The way to the shortest negative term, from the longest positive one that leads there.

    Of its steps, that comes first which the other terms take most, and turn away from least.
    """
    end = min(negative, key=_degree)
    for start in sorted(positive, key=_degree, reverse=True):
        if chances := _further(start, end):
            break
    else:
        return None

    def support(chance: Formula) -> tuple[int | Fraction, ...]:
        rest = rest_of(chance)
        against = sum(each.get(rest, 0) for each in negative) if isinstance(rest, Formula) else 0
        return sum(each.get(chance, 0) for each in negative), -against, chance.rank

    return start, max(chances, key=support) if len(chances) > 1 else chances[0]


def _to_level(terms: list[_Powers]) -> _Split | None:
    """A term with fewer factors p or 1 − p than another has. Terms of one degree cancel exactly."""
    chances = {f for each in terms for f in each if f.operation in ("logistic", "pnorm")}
    degrees = {
        chance: [each.get(chance, 0) + each.get(rest, 0) for each in terms]
        for chance in sorted(chances, key=lambda each: each.rank)
        if isinstance(rest := 1 - chance, Formula)
        and (rest not in chances or rest.rank > chance.rank)
    }
    if prod(max(each) + 1 for each in degrees.values()) <= _MOST_LEVELLED:
        for chance, each in degrees.items():
            if min(each) + 1 <= max(each):
                return terms[each.index(min(each))], chance
    return None
