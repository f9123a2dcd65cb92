"""The value of a formula that reads nothing, as a ball at flint's working precision."""

from fractions import Fraction
from math import sqrt
from typing import assert_never

from flint import acb, arb, ctx

from sgcl.formulas import Formula, Function, Real, parts

# A formula can cancel, as 1 − exp(−1e-50) does. Each try has four times the bits of the last, and
# they end because a formula that is exactly 0 never gains a digit.
_PRECISION_FACTORS = (1, 4, 16, 64)
_GUARD_BITS = 64  # covers the rounding of a long formula, so that one try is the rule
_SMALL_ARGUMENT = 30  # below it, flint sums the plain series itself
_MOST_TERMS = 3e6  # about a second, which cannot be interrupted


def ball(value: Fraction | int) -> arb:
    top, bottom = value.as_integer_ratio()
    return arb(top) if bottom == 1 else arb(top) / bottom


class FormulaBalls:
    """Works out each part of the formulas that it is given once for each precision."""

    def __init__(self) -> None:
        self._by_bits: dict[int, dict[Formula, arb]] = {}

    def of(self, formula: Formula) -> arb:
        wanted = ctx.prec
        for factor in _PRECISION_FACTORS:
            bits = factor * wanted + _GUARD_BITS
            known = self._by_bits.setdefault(bits, {})
            if formula not in known:
                with ctx.workprec(bits):
                    for part in parts([formula], known):
                        known[part] = _evaluated(part, known)
            if known[formula].rel_accuracy_bits() >= wanted:
                break
        return known[formula]


def _evaluated(formula: Formula, known: dict[Formula, arb]) -> arb:
    def of(operand: Real) -> arb:
        return known[operand] if isinstance(operand, Formula) else ball(operand)

    operation = formula.operation
    if operation == "parameter" or operation == "variable":
        raise ValueError(f"`{formula.name}` has no value here")
    if operation == "sum":
        terms = (known[term] * ball(share) for term, share in formula.terms)
        return sum(terms, ball(formula.numbers[0]))
    return of_balls(operation, *map(of, formula.operands))


def of_balls(function: Function, first: arb, *rest: arb) -> arb:
    match function:
        case "product":
            return first * rest[0]
        case "power":
            return ball_power(first, rest[0])
        case "exp":
            return first.exp()
        case "expm1":
            return first.expm1()
        case "log":
            return first.log()
        case "log1p":
            return first.log1p()
        case "logistic":
            return 1 / (1 + (-first).exp())
        case "abs":
            return abs(first)
        case "floor":
            return first.floor()
        case "min":
            return first.min(rest[0])
        case "max":
            return first.max(rest[0])
        case "mod":
            return first - rest[0] * (first / rest[0]).floor()
        case "less":
            return _truth(first < rest[0], first >= rest[0])
        case "equal":
            return _truth(first == rest[0], first != rest[0])
        case "log_rising":
            return arb(0) if rest[0].is_zero() else (first + rest[0]).lgamma() - first.lgamma()
        case "log_kummer":
            return _log_kummer(first, *rest)
    assert_never(function)


def ball_power(base: arb, exponent: arb) -> arb:
    """flint has no power of a ball that reaches 0, where a rising function is easy to bound."""
    if not (exponent > 0 and base.contains(0)):
        return base**exponent
    if base.is_zero():
        return base
    return arb(0, 1) * abs(base).upper() ** exponent


def _truth(surely: bool, surely_not: bool) -> arb:
    return arb(1) if surely else arb(0) if surely_not else arb(0.5, 0.5)


def _log_kummer(top: arb, bottom: arb, at: arb) -> arb:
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
    size, bits = float(at), ctx.prec
    if not _SMALL_ARGUMENT < size < min(20 * float(bottom) + 1000, _MOST_TERMS):
        return at.hypgeom_1f1(top, bottom)
    terms = int(size + 2 * sqrt(bits * size) + bits)
    found: arb = acb(at).hypgeom([acb(top)], [acb(bottom)], n=terms).real
    return found if found.is_finite() else at.hypgeom_1f1(top, bottom)
