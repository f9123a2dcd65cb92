"""Single numbers: balls at flint's working precision, or fractions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import prod
from typing import Any, TypeAlias

import numpy as np
from flint import arb, ctx, fmpq

from sgcl.arithmetic.formula_balls import FormulaBalls
from sgcl.arithmetic.formula_balls import ball as ball
from sgcl.arithmetic.points import ZERO, Atom, Points
from sgcl.common.origins import Located
from sgcl.formulas import DEFINITIONS, Formula, Function, Real, balls, fold

Scalar: TypeAlias = Any  # `arb` or `fmpq`, whichever the `Scalars` at hand makes

_LONGEST_FRACTION_BITS = 1 << 26  # one product of such fractions takes seconds


@contextmanager
def working_at(bits: int) -> Iterator[None]:
    """All arithmetic is done within this. Wide floats mean to underflow, so numpy keeps quiet."""
    with balls.working_at(bits), np.errstate(all="ignore"):
        yield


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
    def of(self, value: Real | int) -> Scalar: ...

    @abstractmethod
    def exp(self, value: Scalar) -> Scalar: ...

    @abstractmethod
    def power(self, base: Scalar, exponent: Real | int) -> Scalar: ...

    @abstractmethod
    def rising(self, first: Real | int, count: int) -> Scalar:
        """first · (first + 1) · … with `count` factors."""

    @abstractmethod
    def applied(self, function: Function, *operands: Scalar) -> Scalar: ...

    @abstractmethod
    def beta_transform(self, alpha: Real, beta: Real, point: int) -> Scalar:
        """E[point^X] for X ~ Beta(alpha, beta)."""

    @abstractmethod
    def value(self, point: int) -> Scalar: ...

    @abstractmethod
    def deficit(self, point: int) -> Scalar:
        """1 − point, without cancellation."""

    @abstractmethod
    def log(self, point: int) -> Scalar: ...

    def _computed(self, atom: Atom) -> Scalar:
        assert isinstance(atom.parameter, int)
        return self._points.computed[atom.parameter](self)

    def binomial(self, total: int, chosen: int) -> Scalar:
        if not 0 <= chosen <= total:
            return self.of(0)
        chosen = min(chosen, total - chosen)
        return self.rising(total - chosen + 1, chosen) / self.rising(1, chosen)


def is_zero(number: Scalar) -> bool:
    """Exactly, and not for all that a ball knows."""
    return bool(number == 0)


class LogScalars(Scalars):
    """Points are held by their logs, from which the value and the deficit both follow stably."""

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._atom_logs: list[Scalar] = []
        self._logs: dict[int, Scalar] = {}

    @abstractmethod
    def ln(self, value: Scalar) -> Scalar:
        """The log of a scalar, where `log` is that of a point."""

    @abstractmethod
    def log1p(self, value: Scalar) -> Scalar: ...

    @abstractmethod
    def expm1(self, value: Scalar) -> Scalar: ...

    def log_of_rest(self, lost: Scalar, rest: Callable[[], Scalar]) -> Scalar:
        """log(1 − lost). Where nearly all is lost, `rest` gives 1 − lost without cancellation."""
        return self.log1p(-lost)

    def value(self, point: int) -> Scalar:
        return self.of(0) if point == ZERO else self.exp(self.log(point))

    def deficit(self, point: int) -> Scalar:
        return self.of(1) if point == ZERO else -self.expm1(self.log(point))

    def log(self, point: int) -> Scalar:
        log = self._logs.get(point)
        if log is None:
            log, logs = self.of(0), self._atom_logs
            for atom, exponent in self._points.factors[point]:
                while len(logs) <= atom:  # in order, so that a long chain needs no stack
                    logs.append(self._atom_log(self._points.atoms[len(logs)]))
                log = log + logs[atom] * self.of(exponent)
            self._logs[point] = log
        return log

    def _atom_log(self, atom: Atom) -> Scalar:
        """Each of `Atom`'s functions, rewritten in the deficit d = 1 − z of its inner point."""
        kind, parameter, inner = atom
        if kind == "computed":
            return self.ln(self._computed(atom))
        if kind == "exponential":  # 1 / (1 − log z / p)
            return -self.log1p(-self.log(inner) / self.of(parameter))
        deficit = self.deficit(inner)
        if kind == "poisson":  # exp(−d)
            return -deficit
        if kind == "geometric":  # 1 / (1 + d·(1 − p) / p)
            return -self.log1p(deficit * self.of((Fraction(1) - parameter) / parameter))
        chance = self.of(parameter)
        return self.log_of_rest(  # 1 − p·d
            deficit * chance, lambda: self.of(1 - parameter) + chance * self.value(inner)
        )


class BallScalars(LogScalars):
    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._formulas = FormulaBalls()

    def of(self, value: Real | int) -> arb:
        if type(value) is int:
            return arb(value)
        return self._formulas.of(value) if isinstance(value, Formula) else ball(value)

    def exp(self, value: Scalar) -> Scalar:
        return value.exp()

    def ln(self, value: Scalar) -> Scalar:
        return value.log()

    def log1p(self, value: Scalar) -> Scalar:
        return value.log1p()

    def expm1(self, value: Scalar) -> Scalar:
        return value.expm1()

    def log_of_rest(self, lost: Scalar, rest: Callable[[], Scalar]) -> Scalar:
        return (-lost).log1p() if lost < 0.5 else rest().log()

    def power(self, base: Scalar, exponent: Real | int) -> Scalar:
        if exponent == 1:
            return base
        return base**exponent if type(exponent) is int else balls.power(base, self.of(exponent))

    def rising(self, first: Real | int, count: int) -> Scalar:
        return self.of(first).rising(count)

    def applied(self, function: Function, *operands: Scalar) -> Scalar:
        return DEFINITIONS[function].ball(*operands)

    def beta_transform(self, alpha: Real, beta: Real, point: int) -> Scalar:
        # Kummer's transformation makes every term of the series positive.
        log, wanted = self.log(point), ctx.prec
        for bits in (wanted, 4 * wanted, 16 * wanted, 64 * wanted):
            with ctx.workprec(bits):
                series = balls.kummer(self.of(beta), self.of(alpha + beta), -log.mid())
            if series.rel_accuracy_bits() > wanted - 32:  # a long series loses that to rounding
                break
        # The log of the transform has a slope within [0, 1], so the radius carries over as is.
        return series * log.exp()


def _rational(value: Real | int) -> Fraction | int:
    """A formula may be a fraction that was too long to work out unasked."""
    if not isinstance(value, Formula):
        return value
    return fold(value, {}, Fraction, lambda part, *operands: _exactly(part.operation, *operands))


def _exactly(function: Function, *operands: Fraction) -> Fraction:
    found = None
    if function == "power" and operands[1].denominator == 1:
        base, count = operands[0], operands[1].numerator
        if max(map(int.bit_length, base.as_integer_ratio())) * abs(count) > _LONGEST_FRACTION_BITS:
            raise OversizeError
        return base**count
    if definition := DEFINITIONS.get(function):
        found = (definition.rational or definition.exact)(*operands)
    if found is None:
        raise IrrationalError
    return Fraction(found)


class RationalScalars(Scalars):
    def __init__(self, points: Points) -> None:
        super().__init__(points)
        # For each atom, its value or (for a Poisson atom) its log, or why that is irrational.
        self._atoms: list[fmpq | IrrationalError] = []

    def of(self, value: Real | int) -> fmpq:
        return fmpq(*_rational(value).as_integer_ratio())

    def exp(self, value: Scalar) -> fmpq:
        if value != 0:
            raise IrrationalError
        return fmpq(1)

    def power(self, base: Scalar, exponent: Real | int) -> Scalar:
        if base == 1 or exponent == 0:
            return fmpq(1)
        if base == 0:
            return base
        exponent = _rational(exponent)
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

    def rising(self, first: Real | int, count: int) -> fmpq:
        top, bottom = _rational(first).as_integer_ratio()
        if count * (top + count * bottom).bit_length() > _LONGEST_FRACTION_BITS:
            raise OversizeError
        if bottom == 1:
            return fmpq(fmpq(top).p.rising(count))
        return fmpq(prod(range(top, top + count * bottom, bottom)), bottom**count)

    def applied(self, function: Function, *operands: Scalar) -> fmpq:
        return self.of(_exactly(function, *(Fraction(int(x.p), int(x.q)) for x in operands)))

    def beta_transform(self, alpha: Real, beta: Real, point: int) -> fmpq:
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
        if atom.kind == "computed":
            found: fmpq = self._computed(atom)
            return found
        parameter = self.of(atom.parameter)
        if atom.kind == "exponential":
            return parameter / (parameter - self.log(atom.inner))
        deficit = self.deficit(atom.inner)
        if atom.kind == "geometric":
            return parameter / (parameter + (1 - parameter) * deficit)
        return -deficit if atom.kind == "poisson" else 1 - parameter * deficit
