"""Functions on flint's balls, where flint has none that serves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from math import sqrt
from threading import RLock
from typing import TYPE_CHECKING

from sgcl.formulas.libraries import flint

if TYPE_CHECKING:
    from flint import arb

_SMALL_ARGUMENT = 30  # below it, flint sums the plain series itself
_MOST_TERMS = 3e6  # about a second, which cannot be interrupted
_LONGEST_END_BITS = 8000  # a ball's end is loosened, or dropped, beyond 2 to this power

_FLINT = RLock()  # its precision belongs to the process


@contextmanager
def working_at(bits: int) -> Iterator[None]:
    with _FLINT, flint.ctx.workprec(bits):
        yield


def ball(value: Fraction | int) -> arb:
    top, bottom = value.as_integer_ratio()
    return flint.arb(top) if bottom == 1 else flint.arb(top) / bottom


def ends_of(value: arb) -> tuple[Fraction | None, Fraction | None]:
    """Fractions that enclose it."""
    if not value.is_finite():
        return None, None
    return _end(value.lower(), -1), _end(value.upper(), 1)


def _end(exact: arb, side: int) -> Fraction | None:
    mantissa, exponent = map(int, exact.man_exp())
    if exponent > _LONGEST_END_BITS:
        return None
    if exponent + mantissa.bit_length() < -_LONGEST_END_BITS:
        return Fraction(side * (mantissa * side > 0), 2**_LONGEST_END_BITS)
    return mantissa * Fraction(2) ** exponent


def pnorm(value: arb) -> arb:
    found: arb = (-value / flint.arb(2).sqrt()).erfc() / 2
    return found


def log_rising(first: arb, count: arb) -> arb:
    return flint.arb(0) if count.is_zero() else (first + count).lgamma() - first.lgamma()


def power(base: arb, exponent: arb) -> arb:
    """flint has no power of a ball that reaches 0, where a rising function is easy to bound."""
    if not (exponent > 0 and base.contains(0)):
        return base**exponent
    if base.is_zero():
        return base
    return flint.arb(0, 1) * abs(base).upper() ** exponent


def truth(surely: bool, surely_not: bool) -> arb:
    return flint.arb(1) if surely else flint.arb(0) if surely_not else flint.arb(0.5, 0.5)


def log_kummer(top: arb, bottom: arb, at: arb) -> arb:
    """1F1(a; b; t) = e^t · 1F1(b − a; b; −t), whose series has no negative term for t < 0."""
    if at < 0:
        return at + kummer(bottom - top, bottom, -at).log()
    return kummer(top, bottom, at).log()


def kummer(top: arb, bottom: arb, at: arb) -> arb:
    """1F1(top; bottom; at), for 0 < top < bottom and at ≥ 0.

    flint takes seconds where `at` is large, but not so far beyond `bottom` that its asymptotic
    series works. The plain series is quick there. Its terms fall like those of a Poisson
    distribution with mean `at`, so that 2·√(bits · at) more of them leave less than 2^−bits.
    """
    size, bits = float(at), flint.ctx.prec
    if not _SMALL_ARGUMENT < size < min(20 * float(bottom) + 1000, _MOST_TERMS):
        return at.hypgeom_1f1(top, bottom)
    terms = int(size + 2 * sqrt(bits * size) + bits)
    found: arb = flint.acb(at).hypgeom([flint.acb(top)], [flint.acb(bottom)], n=terms).real
    return found if found.is_finite() else at.hypgeom_1f1(top, bottom)
