"""Turns balls and fractions into figures, and keeps count of the digits that hold."""

from collections.abc import Sequence
from decimal import MAX_EMAX, Decimal
from fractions import Fraction
from math import floor, log10

from flint import arb, fmpq

from sgcl.arithmetic.scalars import Scalar
from sgcl.results import PROMISED_DIGITS, Figure, Options

_DOUBLE_DIGITS = 15
_GUARD_DIGITS = 5
_ZERO_GUARD_DIGITS = 2
_DIGITS_PER_BIT = log10(2)
_FARTHEST_EXPONENT = MAX_EMAX // 2
_ZERO, _ONE = Decimal(0), Decimal(1)
_TINY = 1e-300
_MARGIN = 3  # half a unit is for rounding to the digits, and a sixth for going through a double


class Writer:
    def __init__(self, options: Options) -> None:
        self.promised = max(PROMISED_DIGITS, int((options.precision or 0) * _DIGITS_PER_BIT))
        # Six digits can be off by a unit in the last, which is more than a part in a million.
        self.aim = max(self.promised, PROMISED_DIGITS + 1)
        self._most = max(self.promised, _DOUBLE_DIGITS)
        self._encloses, self.rational = options.bounds, options.rational
        self._fits_double = self._most == _DOUBLE_DIGITS and not options.bounds
        self.fewest = self._most

    def count(self, ball: arb, places: bool = False) -> int:
        """So many digits that the true value is within one unit of the last of them."""
        return self._count(ball, abs(float(ball)), places)

    def _count(self, ball: arb, size: float, places: bool) -> int:
        bits = ball.rel_one_accuracy_bits() if places else ball.rel_accuracy_bits()
        digits = int((bits - 1) * _DIGITS_PER_BIT)
        if digits < self.aim:  # worth a closer look, at the leading digit too
            radius, digits = float(ball.rad()), max(digits, 0)
            if _TINY < size < 1 / _TINY and _TINY < radius < 1 / _TINY:
                leading = 0 if places and size < 1 else floor(log10(size) - 1e-12) + 1
                digits = max(digits, leading + floor(-log10(_MARGIN * radius)))
        if digits >= self._most:
            return self._most
        if digits < self.fewest:
            self.fewest = digits
        return digits

    def figure(self, number: Scalar, places: bool = False) -> Figure:
        """`places` counts decimal places for a number below 1."""
        exact = None
        if isinstance(number, fmpq):
            exact, number = Fraction(int(number.p), int(number.q)), arb(number)
        rounded = float(number)
        digits = self._count(number, abs(rounded), places)
        if digits and self._fits_double and _TINY < abs(rounded) < 1 / _TINY:
            return Figure(Decimal(repr(rounded)), digits, exact)
        low, middle, high = self._decimals(number)
        if middle is None and number.is_finite():  # not even a Decimal's exponent can hold it
            return Figure(None, 0, exact, (low, high))
        bounds = (low, high) if self._encloses else None
        return Figure(middle if digits else None, digits, exact, bounds)

    def ask_for_more(self) -> None:
        """The answer is in doubt, although it has no figure that could show it."""
        self.fewest = 0

    def whole(self, number: int) -> Figure:
        value = Decimal(number)
        exact = Fraction(number) if self.rational else None
        digits = max(self._most, value.adjusted() + 1)
        return Figure(value, digits, exact, (value, value) if self._encloses else None)

    def signed(self, number: Scalar, scale: Scalar) -> Figure:
        """A difference that may be exactly 0, which no ball can prove.

        It is written as 0 once it cannot be told from 0, and is negligible beside the scale.
        """
        digits = self.aim + _ZERO_GUARD_DIGITS
        may_be_zero = isinstance(number, arb) and number.contains(0) and not number.is_zero()
        if not (may_be_zero and number.rad() * 10**digits < arb(scale)):
            return self.figure(number)
        low, _, high = self._decimals(number)
        self.fewest = min(self.fewest, digits)
        return Figure(_ZERO, digits, None, (low, high) if self._encloses else None)

    def shares(self, parts: Sequence[Scalar], whole: Scalar) -> list[Figure]:
        """`figure` of each part over the whole, with a short cut for the long lists of masses."""
        if not (self._fits_double and isinstance(whole, arb)):
            return [self.figure(part / whole) for part in parts]
        shares = [part / whole for part in parts]
        bits = min(map(arb.rel_accuracy_bits, shares), default=0)
        digits = min(int((bits - 1) * _DIGITS_PER_BIT), self._most)
        if digits < self.aim:
            return list(map(self.figure, shares))
        self.fewest = min(self.fewest, digits)
        return [
            Figure(Decimal(repr(rounded)), digits) if rounded > _TINY else self.figure(share)
            for share, rounded in zip(shares, map(float, shares), strict=True)
        ]

    def between(self, low: Scalar | None, high: Scalar | None) -> Figure:
        """A number that is not negative, of which only bounds are known."""
        least = None if low is None else self._decimals(arb(low))[0]
        most = None if high is None else self._decimals(arb(high))[2]
        return Figure(None, 0, None, (max(least or _ZERO, _ZERO), most))

    def signed_between(self, low: arb | None, high: arb | None) -> Figure:
        least = None if low is None else self._decimals(low)[0]
        return Figure(None, 0, None, (least, None if high is None else self._decimals(high)[2]))

    def _decimals(self, ball: arb) -> tuple[Decimal | None, Decimal | None, Decimal | None]:
        """A lower bound, the middle and an upper bound."""
        if ball.is_zero():
            return _ZERO, _ZERO, _ZERO
        if ball == 1:
            return _ONE, _ONE, _ONE
        if not ball.is_finite():
            return None, None, None
        middle, radius, exponent = map(int, ball.mid_rad_10exp(self._most + _GUARD_DIGITS))
        if exponent > _FARTHEST_EXPONENT:
            return None, None, None
        if exponent < -_FARTHEST_EXPONENT:
            tiny = _decimal(1, -_FARTHEST_EXPONENT // 2)
            return _ZERO if ball > 0 else tiny.copy_negate(), None, tiny
        low, high = _decimal(middle - radius, exponent), _decimal(middle + radius, exponent)
        return low, _decimal(middle, exponent), high


def _decimal(whole: int, exponent: int) -> Decimal:
    sign, digits, _ = Decimal(whole).as_tuple()
    return Decimal((sign, digits, exponent))
