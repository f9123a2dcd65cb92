"""The distribution of a mixture: its point masses, its distribution function and its density."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import exp, inf
from typing import NamedTuple

import numpy as np
from flint import arb

from sgcl.arithmetic.scalars import ImpreciseError, Scalar
from sgcl.formulas import Interval
from sgcl.inference.densities.mixtures import Mixture, Part
from sgcl.inference.densities.numerics.algebra import smooth_cases
from sgcl.inference.densities.numerics.curves import Sides
from sgcl.inference.densities.numerics.evaluation import evaluated
from sgcl.inference.densities.numerics.working import (
    Doubles,
    Exact,
    NoDensityError,
    Values,
    Working,
    floats,
    is_finite,
)
from sgcl.inference.densities.pieces import Joint, Piece


class UndefinedValueError(NoDensityError):
    def __init__(self) -> None:
        super().__init__("in some outcomes it has no value, as for 0 / 0 or the log of −1")


class Atoms(NamedTuple):
    """Ascending values with a mass of their own. Both are fractions where they can be."""

    values: Values
    masses: Values


def values_of(part: Part) -> Values:
    """Of a part that has no draw, by case."""
    (values,) = part.constants.values()
    return values


def masses_by_case(part: Part, chosen: Values = slice(None)) -> Values:
    """Of a part that has no draw, as balls or fractions."""
    values = values_of(part)
    cases, weights = part.cases[chosen], part.weights[chosen]
    if weights.dtype != object:
        sums, errors = (np.bincount(cases, n, len(values)) for n in (weights, part.errors[chosen]))
        return np.array([*map(arb, sums.tolist(), errors.tolist())], object)
    masses = np.zeros(len(values), object)
    np.add.at(masses, cases, weights)
    return masses


class Law:
    def __init__(self, work: Working, mixture: Mixture, depth: float) -> None:
        self.work, self.mixture = work, mixture
        self.pieces: list[Piece] = []
        points: list[tuple[Values, Values]] = []
        for part in mixture.parts:
            if part.draws:
                points += self._add_pieces(Joint(work, part, depth))
            else:
                points.append((values_of(part), masses_by_case(part)))
        self.atoms = _collected(work, points)
        self.atom_values = work.array(self.atoms.values)
        self._atom_masses = work.array(self.atoms.masses)
        radii = work.array([arb(mass).rad() for mass in self.atoms.masses])
        rounding = work.rounding * (2 + len(radii) ** 0.5)
        self._atom_sums = [
            _from_both_ends(work, each)
            for each in (self._atom_masses, radii + rounding * abs(self._atom_masses))
        ]
        self.unlisted = work.array(abs(mixture.unlisted).upper())[()]

    def _add_pieces(self, joint: Joint) -> Iterator[tuple[Values, Values]]:
        """Yields the point masses where the formula is flat, as a condition is everywhere."""
        part = joint.part
        try:
            cases = smooth_cases(part.value, [draw.name for draw in part.draws])
        except ArithmeticError:
            raise UndefinedValueError from None
        for guards, value in cases:
            piece = Piece(joint, guards, value)
            if piece.is_impossible():
                continue
            if not piece.is_constant:
                self.pieces.append(piece)
                continue
            chosen, masses, errors = piece.masses()
            known = {leaf: values[chosen] for leaf, values in part.constants.items()}
            values = evaluated(Exact(self.work.spend, 64), value, known)
            balls = np.array([*map(ball_about, masses, errors)], object)
            yield np.broadcast_to(values, chosen.shape), balls

    def sides(self, values: Values, strictly: Values = False) -> Sides:
        """P(X ≤ value) and P(X > value), or `strictly` P(X < value) and P(X ≥ value)."""
        left, right = (self.atom_values.searchsorted(values, side) for side in ("left", "right"))
        places = np.where(strictly, left, right)
        found = [sums[places] for pair in self._atom_sums for sums in pair]
        for piece in self.pieces:
            found = [old + new for old, new in zip(found, piece.sides(values), strict=True)]
        return Sides(found[0], found[1], found[2] + self.unlisted, found[3] + self.unlisted)

    def density(self, values: Values, tolerance: Values) -> tuple[Values, Values]:
        found, errors = self.work.array(np.zeros((2, len(values))))
        for piece in self.pieces:
            density, error = piece.density(values, tolerance)
            found, errors = found + density, errors + error
        return found, errors

    @cached_property
    def picture(self) -> tuple[Values, Values]:
        """Ascending values of all but the atoms, and their rough masses."""
        values, masses = map(np.concatenate, zip(*(p.picture() for p in self.pieces), strict=True))
        finite = is_finite(values)
        if (abs(masses[~finite]) > (exp(-30) if isinstance(self.work, Doubles) else 0)).any():
            raise ImpreciseError if isinstance(self.work, Doubles) else UndefinedValueError
        values, masses = values[finite], masses[finite]
        order = np.argsort(values if len(values) < 5000 else floats(values), kind="stable")
        return self.work.array(values[order]), masses[order]

    def ranges(self) -> Iterator[Interval]:
        """That of each piece in each of its cases."""
        for piece in self.pieces:
            for case in set(piece.arrangement.cases.tolist()):
                yield piece.joint.bounds(piece.value, case)

    def number(self, bound: Fraction | int | None, side: int) -> Values:
        return self.work.array(side * inf)[()] if bound is None else self.work.number(bound)


def ball_about(middle: Values, error: Values) -> arb:
    return arb(middle).mid() + arb(0, 1) * arb(error).upper()


def _from_both_ends(work: Working, masses: Values) -> tuple[Values, Values]:
    """The sums of those before each place, and of the rest."""
    nothing = work.array([0])
    after = np.concatenate((masses[::-1].cumsum()[::-1], nothing))
    return np.concatenate((nothing, masses.cumsum())), after


def _collected(work: Working, points: Sequence[tuple[Values, Values]]) -> Atoms:
    """With equal values merged."""
    if not points:
        return Atoms(np.empty(0, object), np.empty(0, object))
    values, masses = (np.concatenate(each).astype(object) for each in zip(*points, strict=True))
    work.spend(2e-6 * len(values))
    rough = floats(values)
    undefined = np.isnan(rough)
    if (masses[undefined] > 0).any():
        raise UndefinedValueError
    order = np.argsort(rough, kind="stable")[: len(rough) - np.count_nonzero(undefined)]
    values, masses = values[order], masses[order]
    if (values[1:] < values[:-1]).any():  # some are too close for floats to sort
        order = np.argsort(values, kind="stable")
        values, masses = values[order], masses[order]
    starts = np.concatenate(([True], values[1:] != values[:-1]))[: len(values)].nonzero()[0]
    totals: Scalar = np.add.reduceat(masses, starts) if len(starts) else masses
    possible = ~(totals == 0)
    return Atoms(values[starts][possible], totals[possible])
