"""The log of a factor, for all values of its axes at once, and its slopes by the parameters."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import lgamma, log, log1p, pi
from typing import Any, NamedTuple, TypeAlias, assert_never

import numpy as np

from sgcl.distributions import factors
from sgcl.formulas import (
    DEFINITIONS,
    Formula,
    Real,
    log_of,
    parameters_of,
    steadied,
    variables_of,
    varies,
)
from sgcl.formulas.libraries import special
from sgcl.inference.windows.networks.frames import LOG_OF_ZERO, Floats, Frame, Inputs, log_rest

Number: TypeAlias = Real | int
Pull: TypeAlias = Callable[[Floats], None]  # given the posterior of the factor's cells

_WALL = 1e60  # the log of the factorial of a negative number; it outweighs any count of zeros
_STIRLING_FROM, _LISTED = 1 << 10, 1 << 16
_PLAIN_GAMMAS = 1e4  # below this, a difference of two logs of Γ loses little


def _by_stirling(counts: Any) -> Any:
    series = (1 / 12 - 1 / (360 * counts * counts)) / counts
    return (counts + 0.5) * np.log(counts) - counts + (log(2 * pi) / 2 + series)


@cache
def _listed_factorials() -> Floats:
    """From −1 on."""
    small = [_WALL, *map(lgamma, range(1, _STIRLING_FROM + 1))]
    return np.concatenate([small, _by_stirling(np.arange(float(_STIRLING_FROM), _LISTED))])


def log_factorial(counts: Any, largest: float) -> Any:
    places = counts + 1 if largest < _LISTED else np.fmin(counts + 1, _LISTED)
    found = _listed_factorials().take(places.astype(np.intp), mode="clip")
    return found if largest < _LISTED else np.where(counts < _LISTED, found, _by_stirling(counts))


def _log_of(base: Number) -> Real:
    if isinstance(base, Formula):
        return log_of(steadied(base))
    if base <= 0:
        return Fraction(LOG_OF_ZERO)
    if Fraction(1, 2) < base < 2:
        return Fraction(log1p(base - 1))
    return Fraction(log(base.numerator) - log(base.denominator))


class Weight:
    @abstractmethod
    def numbers(self) -> Iterator[Number]:
        """All that it reads."""

    @abstractmethod
    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        """NaN stands for a cell in which a number is out of range."""


def _nothing(_: Floats) -> None:
    """The slopes of what reads no parameter."""


class _Product(NamedTuple):
    left: Number
    right: Number

    def value(self, frame: Frame) -> Any:
        right = frame.of(self.right)
        return right if self.left == 1 else frame.of(self.left) * right

    def pull(self, frame: Frame, shares: Floats) -> None:
        for one, other in (self, self[::-1]):
            if parameters_of(one):
                frame.push(one, shares if other == 1 else shares * frame.of(other))


class _Factorial(NamedTuple):
    of: Number
    sign: int

    def value(self, frame: Frame) -> Any:
        largest = float((counts := frame.of(self.of)).max())
        frame.largest, found = max(frame.largest, largest), log_factorial(counts, largest)
        return -found if self.sign < 0 else np.where(found < _WALL, found, np.nan)

    def pull(self, frame: Frame, shares: Floats) -> None:
        """No parameter decides a count."""


class _Rising(NamedTuple):
    """log Γ(first + length) − log Γ(first)."""

    first: Number
    length: Number
    sign: int = 1

    def value(self, frame: Frame) -> Any:
        first, count = frame.of(self.first), np.maximum(frame.of(self.length), 0)
        frame.largest = max(frame.largest, count.max() + min(first.max(), _PLAIN_GAMMAS))
        if first.max() < _PLAIN_GAMMAS:
            found = special.gammaln(first + count) - special.gammaln(first)
        else:
            found = DEFINITIONS["log_rising"].value(first, count)
        if not first.min() > 0:
            at_zero = np.where(first == 0, (count > 0) * LOG_OF_ZERO, np.nan)
            found = np.where(first > 0, found, at_zero)
        return found if self.sign > 0 else -found

    def pull(self, frame: Frame, shares: Floats) -> None:
        if parameters_of(self.first):
            first, count = frame.of(self.first), np.maximum(frame.of(self.length), 0)
            if first.max() < _PLAIN_GAMMAS:
                slope = special.psi(first + count) - special.psi(first)
            else:
                slope = DEFINITIONS["log_rising"].slopes(None, first, count)[0]
            frame.push(self.first, shares * np.where(first > 0, self.sign * slope, 0))


_Term: TypeAlias = _Product | _Factorial | _Rising


def _terms(factor: factors.Factor) -> Sequence[_Term | Weight]:
    match factor:
        case factors.Power(base, exponent):
            return [] if exponent == 0 else [_Product(exponent, _log_of(base))]
        case factors.Exp(exponent):
            return [_Product(1, steadied(exponent))]
        case factors.Choose(total, chosen, divides):
            sign = -1 if divides else 1
            if chosen == 0 or chosen == total:
                return []
            below = [_Factorial(each, -sign) for each in (chosen, total - chosen)]
            return [_Factorial(total, sign), *below]
        case factors.Multichoose(kinds, chosen):
            if kinds == 1 or chosen == 0:
                return [Within(0, chosen, None)]
            return [_Rising(kinds, chosen), _Factorial(chosen, -1)]
        case factors.Rising(first, length):
            return [_Rising(first, length)]
        case factors.Over(factors.Rising(first, length)):
            return [_Rising(first, length, -1)]
        case factors.OverFactorial(count):
            return [_Factorial(count, -1)]
        case factors.Pick(options, place):
            cases = {number: Mass([factors.Power(each)]) for number, each in enumerate(options)}
            return [Cases(place, cases, NEVER)]
    assert_never(factor)


class Mass(Weight):
    """A product that a distribution has written, times other weights."""

    def __init__(self, product: factors.Product, *others: Weight) -> None:
        pieces = [each for factor in product for each in _terms(factor)]
        terms = [each for each in pieces if not isinstance(each, Weight)]
        self._terms = sorted(terms, key=lambda term: len(set().union(*map(variables_of, term))))
        self._others = [*(each for each in pieces if isinstance(each, Weight)), *others]

    def numbers(self) -> Iterator[Number]:
        for term in self._terms:
            yield from term
        for other in self._others:
            yield from other.numbers()

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        others = [each.logs(frame) for each in self._others]
        by_shape: dict[tuple[int, ...], Any] = {}  # so that few sums are of the full size
        for value in (*(term.value(frame) for term in self._terms), *(each for each, _ in others)):
            known = by_shape.get(value.shape)
            by_shape[value.shape] = value if known is None else known + value

        def pull(shares: Floats) -> None:
            for term in self._terms:
                term.pull(frame, shares)
            for _, other in others:
                other(shares)

        first, *rest = sorted(by_shape.values(), key=np.size) or [np.float64(0)]
        return sum(rest, first), pull


class Within(Weight):
    """1 where the value lies between the ends, both included, and 0 elsewhere."""

    def __init__(self, low: Number, value: Number, high: Number | None) -> None:
        self._low, self._value, self._high = low, value, high

    def numbers(self) -> Iterator[Number]:
        return iter([self._low, self._value, self._high or 0])

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        value = frame.of(self._value)
        outside = value < frame.of(self._low)
        if self._high is not None:
            outside = outside | (value > frame.of(self._high))
        return np.where(np.isnan(value), np.nan, outside * -_WALL), _nothing


class Listed(Weight):
    """1 where the value is one of these, and 0 elsewhere."""

    def __init__(self, value: Number, among: Sequence[int]) -> None:
        self._value, self._among = value, np.array(among, np.float64)

    def numbers(self) -> Iterator[Number]:
        yield self._value

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        value = frame.of(self._value)
        return np.where(np.isnan(value), np.nan, ~np.isin(value, self._among) * -_WALL), _nothing


class Rest(Weight):
    """1 − weight."""

    def __init__(self, weight: Weight) -> None:
        self._weight = weight

    def numbers(self) -> Iterator[Number]:
        return self._weight.numbers()

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        inner, pull = self._weight.logs(frame)
        found = log_rest(inner)
        return found, lambda shares: pull(np.where(shares == 0, 0, -shares * np.exp(inner - found)))


class Cases(Weight):
    """A weight for each of some values of a count."""

    def __init__(self, count: Number, cases: Mapping[int, Weight], otherwise: Weight) -> None:
        self._count, self._cases, self._otherwise = count, cases, otherwise

    def numbers(self) -> Iterator[Number]:
        yield self._count
        for weight in (*self._cases.values(), self._otherwise):
            yield from weight.numbers()

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        count = frame.of(self._count)
        found, pull_rest = self._otherwise.logs(frame)
        pulls = [(~np.isin(count, list(self._cases)), pull_rest)]
        for value, weight in self._cases.items():
            own, pull_own = weight.logs(frame)
            found = np.where(count == value, own, found)
            pulls.append((count == value, pull_own))

        def pull(shares: Floats) -> None:
            for where, each in pulls:
                each(shares * where)

        return found, pull


class Idle(Weight):
    """A draw in an arm that is not taken. All its weight is at the start of its window."""

    def __init__(self, count: Formula) -> None:
        self._count = count

    def numbers(self) -> Iterator[Number]:
        yield self._count

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        values = frame.of(self._count)
        first = values.min(axis=tuple(range(1, values.ndim)), keepdims=True)
        return (values > first) * -_WALL, _nothing


def truth_of(weight: Weight) -> bool | None:
    """None unless it is 1 or 0 whatever the axes and the parameters are."""
    if any(map(varies, weight.numbers())):
        return None
    with np.errstate(all="ignore"):
        found = weight.logs(Frame(Inputs({}, 1), {}))[0]
    return True if found == 0 else False if found <= LOG_OF_ZERO else None


ALWAYS, NEVER = Mass([]), Mass([factors.Power(0)])
