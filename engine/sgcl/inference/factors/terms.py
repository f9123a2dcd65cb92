"""A statement as a sum of terms: each is a weight, at one value of each of its variables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import Scalar, Scalars
from sgcl.formulas import Formula
from sgcl.inference.cost import timings
from sgcl.inference.factors.cases import Value
from sgcl.inference.factors.paths import Address, Chance, Mass, Path, Values
from sgcl.inference.planning.expectations import mass


class Visits(NamedTuple):
    """Which terms pass which sites. A *tally* is one site with one value."""

    tallies: Mapping[Address, tuple[slice, Values]]
    size: int  # of all the tallies
    terms: Ints
    tally: Ints  # for each of the `terms`


class Weights:
    """The distinct weights of a statement's paths, which are worked out once in each arithmetic."""

    def __init__(self, products: Sequence[tuple[Chance, ...]]) -> None:
        self._products = products
        chances = [chance for each in products for chance in each]
        dear = [chance for chance in chances if type(chance) in (Mass, Formula)]
        self.reads_parameters = any(map(_reads_parameters, dear))
        self.seconds = len(chances) * timings.WEIGHT + len(dear) * timings.MASS

    def of(self, numbers: Numbers) -> Array:
        def compute() -> Array:
            scalars = numbers.scalars
            one = scalars.of(1)
            return numbers.array(
                [prod([_scalar(scalars, c) for c in each], start=one) for each in self._products]
            )

        return numbers.remember(self, compute)


def _reads_parameters(chance: Chance) -> bool:
    numbers = (
        [n for n, _ in chance.distribution.numbers()] if isinstance(chance, Mass) else [chance]
    )
    return any(isinstance(number, Formula) and number.parameters for number in numbers)


def _scalar(scalars: Scalars, chance: Chance) -> Scalar:
    if not isinstance(chance, Mass):
        return scalars.of(chance)
    found = mass(scalars, chance.distribution, chance.value)
    return found if chance.holds else 1 - found


class Terms:
    """Its variables are known by position: first those that are read, then those that are set."""

    def __init__(
        self,
        values: tuple[Values, ...],
        places: Ints,
        weights: Weights,
        weight: Ints,
        visits: Visits | None,
    ) -> None:
        self.values = values  # of each variable
        self.places = places  # by variable and then by term, the place of its value
        self.weights = weights
        self.weight = weight  # for each term, which of the `weights` it has
        self.visits = visits
        self.size = len(weight)
        self.possible = tuple(
            tuple([own[n] for n in np.bincount(line).nonzero()[0].tolist()])
            for own, line in zip(values, places, strict=True)
        )
        self._narrowed: dict[tuple[Values, ...], Terms] = {values: self}

    def within(self, values: tuple[Values, ...]) -> Terms:
        """Only the terms at these values, which are among the present ones."""
        if values not in self._narrowed:
            lines = []
            for old, new, line in zip(self.values, values, self.places, strict=True):
                place = {value: number for number, value in enumerate(new)}
                lines.append(np.array([place.get(value, -1) for value in old], np.int64)[line])
            places = np.array(lines)
            kept = places.min(axis=0) >= 0
            visits = self.visits
            if visits is not None:
                passing = kept[visits.terms]
                terms = (kept.cumsum() - 1)[visits.terms[passing]]
                visits = visits._replace(terms=terms, tally=visits.tally[passing])
            found = Terms(values, places[:, kept], self.weights, self.weight[kept], visits)
            self._narrowed[values] = found
        return self._narrowed[values]


def _ordered(values: set[Value]) -> Values:
    return tuple(sorted(values, key=lambda v: (1, v.rank) if isinstance(v, Formula) else (0, v)))


def terms_of(
    paths: Sequence[Path],
    inputs: Mapping[str, Values],
    outputs: Sequence[str],
    spend: Callable[[float], None],
) -> Terms:
    values = (*inputs.values(), *(_ordered({p.after[name] for p in paths}) for name in outputs))
    lookups = [{value: place for place, value in enumerate(own)} for own in values]
    read = list(zip(inputs, lookups, strict=False))
    written = list(zip(outputs, lookups[len(inputs) :], strict=True))
    # Equal numbers of the model are mostly one object, and identity is far quicker to compare.
    products: dict[tuple[int, ...], tuple[int, tuple[Chance, ...]]] = {}
    places: list[tuple[int, ...]] = []
    weight: list[int] = []
    visitors: dict[Address, dict[Value, list[int]]] = {}
    entered: list[list[int]] = []
    before, count = None, 1
    for path in paths:
        if path.before is not before:
            before = path.before
            entered = [[lookup[value] for value in before[name]] for name, lookup in read]
            count = prod(map(len, entered))
        if count > 1:
            spend(count * timings.TERM)
        places += product(*entered, *[(lookup[path.after[name]],) for name, lookup in written])
        key = tuple(map(id, path.chances))
        weight += [products.setdefault(key, (len(products), path.chances))[0]] * count
        for address, value in path.visits:
            passing = visitors.setdefault(address, {}).setdefault(value, [])
            passing += range(len(weight) - count, len(weight))
    weights = Weights([chances for _, chances in products.values()])
    spend(weights.seconds)
    lines = np.array(places, np.int64).reshape(len(places), len(values)).T
    return Terms(values, lines, weights, np.array(weight, np.int64), _visits(visitors))


def _visits(visitors: Mapping[Address, Mapping[Value, list[int]]]) -> Visits | None:
    if not visitors:
        return None
    tallies: dict[Address, tuple[slice, Values]] = {}
    terms: list[int] = []
    tally: list[int] = []
    count = 0
    for address, by_value in visitors.items():
        values = _ordered(set(by_value))
        tallies[address] = slice(count, count + len(values)), values
        for value in values:
            terms += by_value[value]
            tally += [count] * len(by_value[value])
            count += 1
    return Visits(tallies, count, np.array(terms, np.int64), np.array(tally, np.int64))
