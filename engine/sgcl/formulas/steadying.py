"""Rewrites a formula so that floats compute it rightly at extreme values, however it is spelt.

Three things lose digits. A share a / (a + b) rounds to 1, and becomes logistic(log a − log b). A
difference of chances cancels, and becomes a sum of what is left. A log is taken of what has already
rounded or underflowed, and is taken apart instead.
"""

from fractions import Fraction
from functools import reduce
from operator import mul

from sgcl.formulas.functions import apply, power, resummed, varies
from sgcl.formulas.intervals import bounds, is_chance, is_nonnegative
from sgcl.formulas.logs import log_of, rest_of
from sgcl.formulas.nodes import Formula, Real, parts, scaled_part, total
from sgcl.formulas.remainders import Factors, what_is_left

_ZERO, _ONE = Fraction(0), Fraction(1)
_MOST_FACTORS = 200  # of a product that is searched for a share, or of a term of a difference
_ROOT_OF_TWO = power(2, _ONE / 2)
_EXPONENTIALS = {"log_logistic": "logistic", "log_pnorm": "pnorm"}


class _Steadied:
    def __contains__(self, formula: object) -> bool:
        return isinstance(formula, Formula) and formula.steady is not None


def steadied(value: Real) -> Real:
    """The same number. Where a log or a root has no value, it still has none."""
    if not isinstance(value, Formula):
        return value
    if value.steady is None:
        for formula in parts([value], _Steadied()):
            found = formula if formula.name or not varies(formula) else _rewritten(formula)
            formula.steady = found
            if isinstance(found, Formula) and (found.steady is None or found is formula):
                found.steady = True
    assert value.steady is not None
    return value if value.steady is True else value.steady


def _rewritten(formula: Formula) -> Real:
    operation, operands = formula.operation, tuple(map(steadied, formula.operands))
    first, is_same = operands[0], operands == formula.operands
    if operation == "sum":
        return _sum(formula, formula if is_same else resummed(formula, *operands))
    if operation in ("product", "power") and (found := _with_share(formula)) is not None:
        return found
    if operation == "share" and 0 not in operands:
        return apply("logistic", log_of(first) - log_of(operands[1]))
    if isinstance(first, Formula):
        if operation == "log":
            return log_of(first)
        if operation == "log1p" and is_nonnegative(first):
            return -apply("log_logistic", -log_of(first))
        if operation == "log1p" and is_chance(-first):
            return _log_of_rest(-first)
        if operation == "expm1" and is_nonnegative(-first):
            return -apply("rest", first)
        if operation == "exp" and first.operation in _EXPONENTIALS:
            return apply(_EXPONENTIALS[first.operation], *first.operands)
        if operation == "power" and _is_raised_by_log(first, operands[1]):
            return apply("exp", operands[1] * log_of(first))
    return formula if is_same else apply(operation, *operands)


def _is_raised_by_log(base: Formula, exponent: Real) -> bool:
    is_large = not isinstance(exponent, Fraction) or abs(exponent) > 100
    return base.operation == "exp" or (is_large and base.operation in ("logistic", "pnorm"))


def _log_of_rest(chance: Real) -> Real:
    rest = rest_of(chance)
    is_plain = isinstance(rest, Formula) and rest.operation == "sum" and rest.numbers[0]
    return apply("log_rest", log_of(chance)) if is_plain else log_of(rest)


def _factors(value: Formula) -> tuple[Fraction, Factors]:
    """A fraction and powers of formulas. Nothing that may be negative is taken apart."""
    constant, found = _ONE, dict[Formula, Fraction]()
    pending, steps = [(value, _ONE)], 0
    while pending:
        (part, exponent), steps = pending.pop(), steps + 1
        share, rest = scaled_part(part)
        if rest is not part and share > 0 and exponent.denominator == 1 and abs(exponent) < 100:
            constant, part = constant * share**exponent.numerator, rest
        inner: list[tuple[Real, Fraction]] = []
        if part.operation == "product":
            inner = [(operand, exponent) for operand in part.operands]
        elif part.operation == "power" and isinstance(part.operands[1], Fraction):
            inner = [(part.operands[0], exponent * part.operands[1])]
        apart = [(f, e) for f, e in inner if isinstance(f, Formula) and is_nonnegative(steadied(f))]
        if inner and len(apart) == len(inner) and steps < _MOST_FACTORS:
            pending += apart
        else:
            found[part] = found.get(part, _ZERO) + exponent
    return constant, {factor: exponent for factor, exponent in found.items() if exponent}


def _product(factors: Factors) -> Real:
    ordered = sorted(factors, key=lambda factor: factor.rank)
    return reduce(mul, (power(factor, factors[factor]) for factor in ordered), _ONE)


def _over(factors: Factors, divisor: Factors, times: Fraction = _ONE) -> Factors:
    found = {**factors, **{f: factors.get(f, _ZERO) - times * e for f, e in divisor.items()}}
    return {factor: exponent for factor, exponent in found.items() if exponent}


def _divides(divisor: Factors, factors: Factors, times: Fraction = _ONE) -> bool:
    return all(factors.get(f, _ZERO) / (times * e) >= 1 for f, e in divisor.items())


def _is_positive_sum(value: Real) -> bool:
    """Whether no term is negative."""
    if not isinstance(value, Formula) or value.operation != "sum":
        return is_nonnegative(steadied(value))
    terms = (steadied(term) * share for term, share in value.terms)
    return value.numbers[0] >= 0 and all(map(is_nonnegative, terms))


def _with_share(formula: Formula) -> Real | None:
    """a^n·(c·a + b)^−n is (logistic(log c·a − log b) / c)^n, where a may be 1."""
    if not formula.divides_by_sum:
        return None
    constant, factors = _factors(formula)
    for whole, exponent in factors.items():
        if exponent > 0 or whole.operation != "sum" or not _is_positive_sum(whole):
            continue
        for part, share, own in _numerators(whole, factors):
            others = whole - part * share
            if others != 0 and _divides(own, factors, -exponent) and _is_positive_sum(others):
                odds = log_of(steadied(part * share)) - log_of(steadied(others))
                rest = _product(_over(_over(factors, {whole: exponent}), own, -exponent))
                chance = power(apply("logistic", odds) / share, -exponent)
                return steadied(rest) * steadied(chance) * constant
    return None


def _numerators(whole: Formula, factors: Factors) -> list[tuple[Real, Fraction, Factors]]:
    """What the sum may be a multiple of and more: each with that multiple and its own factors."""
    shares = dict(whole.terms)
    found: list[tuple[Real, Fraction, Factors]] = []
    for factor, exponent in factors.items():
        if factor.operation == "sum" and exponent > 0:
            term, share = next(factor.terms)
            if (multiple := shares.get(term, _ZERO) / share) > 0:
                found.append((factor, multiple, {factor: _ONE}))
    for term, share in shares.items():
        constant, own = _factors(term)
        if share > 0 and constant == 1 and own:
            found.append((term, share, own))
    return [*found, (_ONE, whole.numbers[0], {})] if whole.numbers[0] else found


def _sum(written: Formula, value: Real) -> Real:
    """`value` is the written sum with its terms steadied."""
    if not isinstance(value, Formula) or value.operation != "sum":
        return value
    for rewrite in (_with_log_share, _with_normal_difference, _with_expm1):
        if (found := rewrite(value)) is not None:
            return found
    if all(share > 0 for share in value.numbers[1:]) or (bounds(value)[0] or 0) > 0:
        return value
    if scaled_part(value)[1] is not value or not all(map(is_nonnegative, value.operands)):
        return value
    found = _over_one_denominator(written)
    if found is None and len(value.operands) == 1:
        (term, share), constant = next(value.terms), value.numbers[0]
        if constant == -share and is_chance(term):
            found = rest_of(term) * constant
    if found is None:
        found = _what_is_left(value)
    return value if found is None else found


def _with_log_share(value: Formula) -> Real | None:
    """a − log(e^a + e^b) is log logistic(a − b)."""
    for term, share in value.terms:
        if term.operation == "log_sum":
            for own, other in (term.operands, term.operands[::-1]):
                rest = value - term * share + own * share
                if _count_of_terms(rest) < len(value.operands) - 1:
                    return rest - apply("log_logistic", own - other) * share
    return None


def _count_of_terms(value: Real) -> int:
    if not isinstance(value, Formula):
        return 0
    return len(value.operands) if value.operation == "sum" else 1


def _with_expm1(value: Formula) -> Real | None:
    (term, share), constant = next(value.terms), value.numbers[0]
    if len(value.operands) == 1 and constant == -share and term.operation == "exp":
        return steadied(apply("expm1", term.operands[0])) * share
    is_above_one = term.operation == "power" and (bounds(term.operands[0])[0] or 0) >= 1
    if len(value.operands) == 1 and constant == -share and is_above_one:
        return steadied(apply("expm1", log_of(term))) * share
    sign = {"expm1": 1, "rest": -1}.get(term.operation)
    if len(value.operands) == 1 and sign and constant == sign * share:
        return apply("exp", term.operands[0]) * constant
    return None


def _with_normal_difference(value: Formula) -> Real | None:
    """A multiple of the normal mass between two points, of which one may be 0 or infinite."""
    operations = {term.operation for term, _ in value.terms}
    if len(value.operands) > 2 or not operations <= {"pnorm", "erf"}:
        return None
    constant, masses = value.numbers[0], []
    for term, share in value.terms:
        if term.operation == "erf":
            constant -= share
            masses.append((term.operands[0] * _ROOT_OF_TWO, 2 * share))
        else:
            masses.append((term.operands[0], share))
    (point, share), *others = masses
    if others:
        ((other, opposite),) = others
        if opposite == share == -constant:  # pnorm(x) − 1 is −pnorm(−x)
            other = -other
        elif constant or opposite != -share:
            return None
        ends = (other, point) if share > 0 else (point, other)
        return apply("normal_between", *ends) * abs(share)
    if constant == -share / 2 and operations == {"pnorm"}:
        return apply("erf", point / _ROOT_OF_TWO) * (share / 2)
    if operations == {"erf"} and constant in (0, -share):
        return apply("pnorm", point) * share if constant == 0 else apply("pnorm", -point) * constant
    return None


def _over_one_denominator(written: Formula) -> Real | None:
    """1 − a / s − b / s is (s − a − b) / s, in which terms may cancel exactly."""
    if not all(term.divides_by_sum for term, _ in written.terms):
        return None
    terms = [(*_factors(term), share) for term, share in written.terms]
    for whole in terms[0][1]:
        if whole.operation == "sum" and all(own.get(whole) == -1 for _, own, _ in terms):
            above = [(_product(_over(own, {whole: -_ONE})), c * share) for c, own, share in terms]
            numerator = total([(whole, written.numbers[0]), *above])
            if _is_positive_sum(numerator) and _is_positive_sum(whole):
                return steadied(numerator / whole)
    return None


def _what_is_left(value: Formula) -> Real | None:
    terms = [(*_factors(term), share) for term, share in value.terms]
    found = what_is_left([(value.numbers[0], {}), *((c * share, own) for c, own, share in terms)])
    return None if found is None else total((_product(own), share) for share, own in found)
