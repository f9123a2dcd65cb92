"""Functions on arrays of floats, where numpy and scipy have none that serves."""

from math import pi, sqrt
from typing import Any

from sgcl.formulas.libraries import np, special

_TINY = 1e-300  # stands for 0 under a log, so that w^k · w^−k stays 1
_ROUNDING = 1e-12  # a difference of chances that is so little below 0 is 0
_STIRLING_FROM = 100.0  # from here on three terms of the series leave less than 1e-17
_KUMMER_STEP = 1e-5  # relative; balances a central difference's truncation and rounding


def log(x: Any) -> Any:
    return np.where(x < -_ROUNDING, np.nan, np.log(np.maximum(x, _TINY)))


def over(x: Any) -> Any:
    return np.where(np.abs(x) > _TINY, 1 / x, 0.0)


def log1p(x: Any) -> Any:
    return np.where(x > -1, np.log1p(x), log(1 + x))


def log_rising(x: Any, n: Any) -> Any:
    """log Γ(x + n) − log Γ(x). For large x the two nearly cancel, so Stirling's series serves."""
    y = x + n
    is_small = np.minimum(x, y) < _STIRLING_FROM
    small = np.where(n == 0, 0.0, special.gammaln(y) - special.gammaln(np.maximum(x, _TINY)))
    if np.all(is_small):
        return small
    large = (y - 0.5) * np.log1p(n / x) + n * (np.log(x) - 1) + (_stirling(y) - _stirling(x))
    return np.where(is_small, small, large)


def _stirling(x: Any) -> Any:
    square = 1 / x / x
    return (1 / 12 - (1 / 360 - square / 1260) * square) / x


def log_rising_slopes(_: Any, x: Any, n: Any) -> tuple[Any, Any]:
    y = x + n
    large = np.log1p(n / x) + n / (2 * x * y) - (y**-2 - x**-2) / 12 + (y**-4 - x**-4) / 120
    small = special.psi(y) - special.psi(x)
    return np.where(np.minimum(x, y) < _STIRLING_FROM, small, large), special.psi(y)


def log_kummer(a: Any, b: Any, t: Any) -> Any:
    """By Kummer's transformation where the function itself underflows."""
    direct = special.hyp1f1(a, b, t)
    return np.where(direct > _TINY, np.log(direct), t + np.log(special.hyp1f1(b - a, b, -t)))


def log_kummer_slopes(value: Any, a: Any, b: Any, t: Any) -> tuple[Any, ...]:
    by_a, by_b = _KUMMER_STEP * np.minimum(a, b - a), _KUMMER_STEP * (b - a)
    return (
        (log_kummer(a + by_a, b, t) - log_kummer(a - by_a, b, t)) / (2 * by_a),
        (log_kummer(a, b + by_b, t) - log_kummer(a, b - by_b, t)) / (2 * by_b),
        a / b * np.exp(log_kummer(a + 1, b + 1, t) - value),
    )


def log_rest(x: Any) -> Any:
    """log(1 − e^x), to full relative precision at both ends (Mächler, 2012)."""
    return np.where(x < -0.7, np.log1p(-np.exp(x)), log(np.maximum(-np.expm1(x), 0)))


def dnorm(x: Any) -> Any:
    return np.exp(-x * x / 2) / sqrt(2 * pi)


def log_pnorm_slope(x: Any) -> Any:
    return sqrt(2 / pi) / special.erfcx(-x / sqrt(2))


def normal_between(low: Any, high: Any) -> Any:
    """pnorm(high) − pnorm(low), from the middle or from the tail that both lie in."""
    side = np.sign(low + high)
    tails = side * (special.ndtr(-side * low) - special.ndtr(-side * high))
    middle = (special.erf(high / sqrt(2)) - special.erf(low / sqrt(2))) / 2
    return np.where(np.minimum(side * low, side * high) > 0.7, tails, middle)
