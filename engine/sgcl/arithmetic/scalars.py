"""Single numbers: balls at flint's working precision, or fractions."""

from abc import ABC, abstractmethod
from fractions import Fraction
from math import prod
from typing import Any, TypeAlias

from flint import arb, ctx, fmpq

from sgcl.arithmetic.points import ONE, ZERO, Atom, Points
from sgcl.common.origins import Located

Scalar: TypeAlias = Any  # `arb` or `fmpq`, whichever the `Scalars` at hand makes

_LONGEST_FRACTION_BITS = 1 << 26


class ImpreciseError(Exception):
    """This arithmetic cannot give a trustworthy answer, but a more precise one may."""


class IrrationalError(Exception):
    """Fractions cannot hold a value that the model needs."""

    def __init__(self, place: Located | None = None) -> None:
        self.place = place  # where that is not the statement at hand


class OversizeError(Exception):
    """A fraction would be too long to compute."""


class Scalars(ABC):
    def __init__(self, points: Points) -> None:
        self._points = points

    @abstractmethod
    def of(self, value: Fraction | int) -> Scalar: ...

    @abstractmethod
    def exp(self, value: Scalar) -> Scalar: ...

    @abstractmethod
    def power(self, base: Scalar, exponent: Fraction | int) -> Scalar: ...

    @abstractmethod
    def rising(self, first: Fraction | int, count: int) -> Scalar:
        """first · (first + 1) · … with `count` factors."""

    @abstractmethod
    def beta_transform(self, alpha: Fraction, beta: Fraction, point: int) -> Scalar:
        """E[point^X] for X ~ Beta(alpha, beta)."""

    @abstractmethod
    def value(self, point: int) -> Scalar: ...

    @abstractmethod
    def deficit(self, point: int) -> Scalar:
        """1 − point, without cancellation."""

    @abstractmethod
    def log(self, point: int) -> Scalar: ...

    def binomial(self, total: int, chosen: int) -> Scalar:
        if not 0 <= chosen <= total:
            return self.of(0)
        chosen = min(chosen, total - chosen)
        return self.rising(total - chosen + 1, chosen) / self.rising(1, chosen)


def ball(value: Fraction | int) -> arb:
    top, bottom = value.as_integer_ratio()
    return arb(top) if bottom == 1 else arb(top) / bottom


def is_zero(number: Scalar) -> bool:
    """Exactly, and not for all that a ball knows."""
    return bool(number == 0)


class BallScalars(Scalars):
    """Points are held by their logs, from which the value and the deficit both follow stably."""

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._atom_logs: list[arb] = []
        self._logs = {ONE: arb(0)}

    def of(self, value: Fraction | int) -> arb:
        return ball(value)

    def exp(self, value: Scalar) -> Scalar:
        return value.exp()

    def power(self, base: Scalar, exponent: Fraction | int) -> Scalar:
        if exponent == 1:
            return base
        return base if exponent > 0 and base.is_zero() else base ** ball(exponent)

    def rising(self, first: Fraction | int, count: int) -> Scalar:
        return ball(first).rising(count)

    def beta_transform(self, alpha: Fraction, beta: Fraction, point: int) -> Scalar:
        # Kummer's transformation makes every term of the series positive.
        log, wanted = self.log(point), ctx.prec
        for bits in (wanted, 4 * wanted, 16 * wanted, 64 * wanted):
            with ctx.workprec(bits):
                series = (-log.mid()).hypgeom_1f1(ball(beta), ball(alpha + beta))
            if series.rel_accuracy_bits() > wanted - 32:
                break
        # The log of the transform has a slope within [0, 1], so the radius carries over as is.
        return series * log.exp()

    def value(self, point: int) -> arb:
        return arb(0) if point == ZERO else self.log(point).exp()

    def deficit(self, point: int) -> arb:
        return arb(1) if point == ZERO else -self.log(point).expm1()

    def log(self, point: int) -> arb:
        log = self._logs.get(point)
        if log is None:
            factors, logs = self._points.factors[point], self._atom_logs
            while len(logs) <= factors[-1][0]:  # in order, so that a long chain needs no stack
                logs.append(self._atom_log(self._points.atoms[len(logs)]))
            log = arb(0)
            for atom, exponent in factors:
                log += logs[atom] * ball(exponent)
            self._logs[point] = log
        return log

    def _atom_log(self, atom: Atom) -> arb:
        kind, parameter, inner = atom
        if kind == "exponential":
            return -(-self.log(inner) / ball(parameter)).log1p()
        deficit = self.deficit(inner)
        if kind == "poisson":
            return -deficit
        if kind == "geometric":
            return -(deficit * ball((1 - parameter) / Fraction(parameter))).log1p()
        lost = deficit * ball(parameter)
        if lost < 0.5:
            return (-lost).log1p()
        return (ball(1 - parameter) + ball(parameter) * self.value(inner)).log()


class RationalScalars(Scalars):
    def __init__(self, points: Points) -> None:
        super().__init__(points)
        # For each atom, its value or (for a Poisson atom) its log, or why that is irrational.
        self._atoms: list[fmpq | IrrationalError] = []

    def of(self, value: Fraction | int) -> fmpq:
        return fmpq(value.numerator, value.denominator)

    def exp(self, value: Scalar) -> fmpq:
        if value != 0:
            raise IrrationalError
        return fmpq(1)

    def power(self, base: Scalar, exponent: Fraction | int) -> Scalar:
        if base == 1 or exponent == 0:
            return fmpq(1)
        if base == 0:
            return base
        degree = exponent.denominator
        if degree > 1:
            if degree > base.height_bits():
                raise IrrationalError
            root = fmpq(base.p.root(degree), base.q.root(degree))
            if root**degree != base:
                raise IrrationalError
            base = root
        if base.height_bits() * abs(exponent.numerator) > _LONGEST_FRACTION_BITS:
            raise OversizeError
        return base**exponent.numerator

    def rising(self, first: Fraction | int, count: int) -> fmpq:
        top, bottom = first.as_integer_ratio()
        if count * (top + count * bottom).bit_length() > _LONGEST_FRACTION_BITS:
            raise OversizeError
        if bottom == 1:
            return fmpq(fmpq(top).p.rising(count))
        return fmpq(prod(range(top, top + count * bottom, bottom)), bottom**count)

    def beta_transform(self, alpha: Fraction, beta: Fraction, point: int) -> fmpq:
        return self.exp(self.deficit(point))

    def value(self, point: int) -> fmpq:
        value = fmpq(0 if point == ZERO else 1)
        for atom, exponent in self._points.factors[point]:
            value *= self.power(self._atom(atom, as_log=False), exponent)
        return value

    def deficit(self, point: int) -> fmpq:
        return 1 - self.value(point)

    def log(self, point: int) -> fmpq:
        log = fmpq(0)
        for atom, exponent in self._points.factors[point]:
            log += self._atom(atom, as_log=True) * self.of(exponent)
        return log

    def _atom(self, index: int, as_log: bool) -> fmpq:
        while len(self._atoms) <= index:
            try:
                self._atoms.append(self._evaluated(self._points.atoms[len(self._atoms)]))
            except IrrationalError as error:
                self._atoms.append(error)
        found = self._atoms[index]
        if isinstance(found, IrrationalError):
            raise IrrationalError(found.place or self._points.places[index])
        if as_log != (self._points.atoms[index].kind == "poisson"):
            raise IrrationalError(self._points.places[index])
        return found

    def _evaluated(self, atom: Atom) -> fmpq:
        parameter = self.of(atom.parameter)
        if atom.kind == "exponential":
            return parameter / (parameter - self.log(atom.inner))
        deficit = self.deficit(atom.inner)
        if atom.kind == "geometric":
            return parameter / (parameter + (1 - parameter) * deficit)
        return -deficit if atom.kind == "poisson" else 1 - parameter * deficit
