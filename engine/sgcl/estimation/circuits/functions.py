"""The functions of formulas on arrays of floats, with their derivatives."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, assert_never

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sgcl.formulas import Formula, Function, Real, parts

Floats: TypeAlias = NDArray[np.float64]
Elementwise: TypeAlias = Literal[Function, "log_abs", "log_logistic", "log_rest"]

_TINY = 1e-300  # stands for 0 under a log, so that w^k · w^−k stays 1
_ROUNDING = 1e-12  # a difference of chances that is so little below 0 is 0
_STIRLING_FROM = 100.0  # from here on three terms of the series leave less than 1e-17
_KUMMER_STEP = 1e-5  # relative; balances a central difference's truncation and rounding


class Rule(NamedTuple):
    value: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]  # given the value, then the operands


def _log(x: Floats) -> Any:
    return np.where(x < -_ROUNDING, np.nan, np.log(np.maximum(x, _TINY)))


def _over(x: Floats) -> Any:
    return np.where(np.abs(x) > _TINY, 1 / x, 0.0)


def _log1p(x: Floats) -> Any:
    return np.where(x > -1, np.log1p(x), _log(1 + x))


def log_rising(x: Any, n: Any) -> Any:
    """log Γ(x + n) − log Γ(x). For large x the two nearly cancel, so Stirling's series serves."""
    y = x + n
    series = (1 / y - 1 / x) / 12 - (y**-3.0 - x**-3.0) / 360 + (y**-5.0 - x**-5.0) / 1260
    large = (y - 0.5) * np.log1p(n / x) + n * (np.log(x) - 1) + series
    small = special.gammaln(y) - special.gammaln(np.maximum(x, _TINY))
    return np.where(np.minimum(x, y) < _STIRLING_FROM, small, large)


def _log_rising_slopes(_: Floats, x: Floats, n: Floats) -> tuple[Any, Any]:
    y = x + n
    large = np.log1p(n / x) + n / (2 * x * y) - (y**-2 - x**-2) / 12 + (y**-4 - x**-4) / 120
    small = special.psi(y) - special.psi(x)
    return np.where(np.minimum(x, y) < _STIRLING_FROM, small, large), special.psi(y)


def _log_kummer(a: Floats, b: Floats, t: Floats) -> Any:
    """By Kummer's transformation where the function itself underflows."""
    direct = special.hyp1f1(a, b, t)
    return np.where(direct > _TINY, np.log(direct), t + np.log(special.hyp1f1(b - a, b, -t)))


def _log_kummer_slopes(value: Floats, a: Floats, b: Floats, t: Floats) -> tuple[Any, ...]:
    by_a, by_b = _KUMMER_STEP * np.minimum(a, b - a), _KUMMER_STEP * (b - a)
    return (
        (_log_kummer(a + by_a, b, t) - _log_kummer(a - by_a, b, t)) / (2 * by_a),
        (_log_kummer(a, b + by_b, t) - _log_kummer(a, b - by_b, t)) / (2 * by_b),
        a / b * np.exp(_log_kummer(a + 1, b + 1, t) - value),
    )


def rule(function: Elementwise) -> Rule:
    match function:
        case "product":
            return Rule(np.multiply, lambda _, x, y: (y, x))
        case "power":
            return Rule(np.power, lambda z, x, y: (y * x ** (y - 1), z * _log(np.abs(x))))
        case "exp":
            return Rule(np.exp, lambda z, _: (z,))
        case "expm1":
            return Rule(np.expm1, lambda _, x: (np.exp(x),))
        case "log":
            return Rule(_log, lambda _, x: (_over(x),))
        case "log_abs":
            return Rule(lambda x: _log(np.abs(x)), lambda _, x: (_over(x),))
        case "log1p":
            return Rule(_log1p, lambda _, x: (_over(1 + x),))
        case "logistic":
            return Rule(special.expit, lambda z, x: (z * special.expit(-x),))
        case "log_logistic":
            return Rule(special.log_expit, lambda _, x: (special.expit(-x),))
        case "log_rest":  # log(1 − e^x)
            return Rule(
                lambda x: _log(np.maximum(-np.expm1(x), 0)),
                lambda _, x: (-_over(np.expm1(-np.minimum(x, 0))),),
            )
        case "abs":
            return Rule(np.abs, lambda _, x: (np.sign(x),))
        case "floor":
            return Rule(np.floor, lambda _, x: (0.0,))
        case "min":
            return Rule(np.minimum, lambda _, x, y: (x <= y, x > y))
        case "max":
            return Rule(np.maximum, lambda _, x, y: (x >= y, x < y))
        case "mod":
            return Rule(np.mod, lambda _, x, y: (1.0, -np.floor(x / y)))
        case "less":
            return Rule(lambda x, y: 1.0 * (x < y), lambda *_: (0.0, 0.0))
        case "equal":
            return Rule(lambda x, y: 1.0 * (x == y), lambda *_: (0.0, 0.0))
        case "log_rising":
            return Rule(log_rising, _log_rising_slopes)
        case "log_kummer":
            return Rule(_log_kummer, _log_kummer_slopes)
    assert_never(function)


def evaluated(value: Real, parameters: Mapping[str, Floats]) -> Any:
    """One formula on arrays, with no circuit. It is a float if it reads no parameter."""
    found: dict[Formula, Any] = {}

    def of(operand: Real) -> Any:
        return found[operand] if isinstance(operand, Formula) else np.float64(operand)

    for formula in parts([value]):
        operation = formula.operation
        if operation == "parameter" or operation == "variable":
            found[formula] = parameters[formula.name]
        elif operation == "sum":
            terms = (found[term] * float(share) for term, share in formula.terms)
            found[formula] = sum(terms, of(formula.numbers[0]))
        else:
            found[formula] = rule(operation).value(*map(of, formula.operands))
    return of(value)
