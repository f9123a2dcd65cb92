"""Every function that a formula can hold. A new one is one entry here."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import floor, pi, prod, sqrt
from typing import Any, Literal, NamedTuple

from sgcl.formulas import balls, floats, ranges, tails
from sgcl.formulas.libraries import flint, np, special
from sgcl.formulas.ranges import Interval

_LONGEST_PRODUCT = 100


class Definition(NamedTuple):
    value: Callable[..., Any]  # on arrays of floats
    slopes: Callable[..., tuple[Any, ...]]  # by each operand; given the value, then the operands
    ball: Callable[..., Any]
    range: Callable[..., Interval] = lambda *_: ranges.EVERYTHING
    exact: Callable[..., int | Fraction | None] = lambda *_: None  # of fractions, where it is one
    # It gives whole numbers always, and so has steps; or for whole operands. Both are `exact`.
    whole: Literal["always", "kept"] | None = None
    log: str | None = None  # the function that is its log, and holds where it underflows
    logged: tuple[int, ...] = ()  # the operands that its log takes as logs
    rational: Callable[..., int | Fraction | None] | None = None  # a slower and fuller `exact`
    symmetric: bool = False  # 1 − f(x) is f(−x)
    help: str = ""  # with it, programs can call the function by its name, with one argument
    needs_positive: bool = False


def _at(point: int, value: int | Fraction) -> Callable[[Any], int | Fraction | None]:
    """For a function that is rational at one rational point alone."""
    return lambda x: value if x == point else None


def _erf(x: Any) -> Any:
    return x.erf()


def _sin(x: Any) -> Any:
    return x.sin()


def _cos(x: Any) -> Any:
    return x.cos()


def _times_pi(x: Any) -> Any:
    return x * flint.arb.pi()


def _pnorm_range(x: Interval) -> Interval:
    return ranges.rising(balls.pnorm, (0, 1), x)


def _share(own: Any, other: Any) -> Any:
    """Of nothing at all each has half, so that the two shares still add up to 1."""
    return (own + 1) / (other + 2) if own == 0 and other == 0 else own / (own + other)


def _share_range(*both: Interval) -> Interval:
    return (0, 1) if all(low is not None and low >= 0 for low, _ in both) else ranges.EVERYTHING


def _log_odds(own: Any, other: Any) -> Any:
    return floats.log(own) - floats.log(other)


def _rising(first: int | Fraction, count: int | Fraction) -> int | Fraction | None:
    if count.denominator > 1 or count < 0:
        return None
    return prod(first + step for step in range(int(count)))


def _with_log(name: str, log: Definition, logged: tuple[int, ...], **own: Any) -> dict[str, Any]:
    """A function that is never negative, and whose floats come from those of its log."""

    def given(operands: tuple[Any, ...]) -> list[Any]:
        return [floats.log(each) if at in logged else each for at, each in enumerate(operands)]

    def slopes(value: Any, *operands: Any) -> tuple[Any, ...]:
        inner = log.slopes(log.value(*given(operands)), *given(operands))
        outer = [floats.over(each) if at in logged else 1 for at, each in enumerate(operands)]
        return tuple(value * one * other for one, other in zip(inner, outer, strict=True))

    def value(*operands: Any) -> Any:
        return np.exp(log.value(*given(operands)))

    plain = Definition(value, slopes, log=f"log_{name}", logged=logged, **own)
    return {name: plain, f"log_{name}": log}


def _between(kind: tails.Kind) -> dict[str, Definition]:
    logged = (0,) if kind == "poisson" else (1, 2)

    def ball(*operands: Any) -> Any:
        plain = (each.exp() if at in logged else each for at, each in enumerate(operands))
        return tails.of_balls(kind, *plain).log()

    value, slopes = partial(tails.log_between, kind), partial(tails.log_between_slopes, kind)
    return _with_log(
        f"{kind}_between",
        Definition(value, slopes, ball, lambda *_: (None, 0)),
        logged,
        ball=partial(tails.of_balls, kind),
        range=lambda *_: (0, 1),
        exact=partial(tails.certain, kind),
        rational=partial(tails.of_fractions, kind),
    )


DEFINITIONS: dict[str, Definition] = {
    "product": Definition(
        operator.mul,
        lambda _, x, y: (y, x),
        operator.mul,
        ranges.times,
        operator.mul,
        whole="kept",
    ),
    "power": Definition(
        lambda x, y: np.power(x, y),
        lambda z, x, y: (y * x ** (y - 1), z * floats.log(np.abs(x))),
        balls.power,
        ranges.power,
    ),
    "exp": Definition(
        lambda x: np.exp(x),
        lambda z, _: (z,),
        lambda x: x.exp(),
        ranges.exp,
        _at(0, 1),
        help="e to the power x.",
    ),
    "log": Definition(
        floats.log,
        lambda _, x: (floats.over(x),),
        lambda x: x.log(),
        ranges.log,
        _at(1, 0),
        help="The natural logarithm of x.",
        needs_positive=True,
    ),
    "logistic": Definition(
        lambda x: special.expit(x),
        lambda z, x: (z * special.expit(-x),),
        lambda x: 1 / (1 + (-x).exp()),
        ranges.logistic,
        _at(0, Fraction(1, 2)),
        log="log_logistic",
        symmetric=True,
        help="1 / (1 + exp(−x)), which turns log odds into a probability.",
    ),
    "abs": Definition(
        abs,
        lambda _, x: (np.sign(x),),
        abs,
        ranges.absolute,
        abs,
        whole="kept",
        help="x without its sign.",
    ),
    "floor": Definition(
        lambda x: np.floor(x),
        lambda *_: (0.0,),
        lambda x: x.floor(),
        ranges.floored,
        floor,
        whole="always",
        help="x rounded down.",
    ),
    "min": Definition(
        lambda x, y: np.minimum(x, y),
        lambda _, x, y: (x <= y, x > y),
        lambda x, y: x.min(y),
        ranges.lesser,
        min,
        whole="kept",
    ),
    "max": Definition(
        lambda x, y: np.maximum(x, y),
        lambda _, x, y: (x >= y, x < y),
        lambda x, y: x.max(y),
        ranges.greater,
        max,
        whole="kept",
    ),
    "mod": Definition(
        lambda x, y: np.mod(x, y),
        lambda _, x, y: (1.0, -np.floor(x / y)),
        lambda x, y: x - y * (x / y).floor(),
        ranges.remainder,
        operator.mod,
        whole="kept",
    ),
    # These two are 1 where they hold, and 0 elsewhere.
    "less": Definition(
        lambda x, y: 1.0 * (x < y),
        lambda *_: (0.0, 0.0),
        lambda x, y: balls.truth(x < y, x >= y),
        partial(ranges.compared, if_less=1),
        lambda x, y: int(x < y),
        whole="always",
    ),
    "equal": Definition(
        lambda x, y: 1.0 * (x == y),
        lambda *_: (0.0, 0.0),
        lambda x, y: balls.truth(x == y, x != y),
        partial(ranges.compared, if_less=0),
        lambda x, y: int(x == y),
        whole="always",
    ),
    "pnorm": Definition(
        lambda x: special.ndtr(x),
        lambda _, x: (floats.dnorm(x),),
        balls.pnorm,
        _pnorm_range,
        _at(0, Fraction(1, 2)),
        log="log_pnorm",
        symmetric=True,
        help="The chance that a standard normal lies below x: the inverse of the probit link.",
    ),
    "erf": Definition(
        lambda x: special.erf(x),
        lambda _, x: (2 / sqrt(pi) * np.exp(-x * x),),
        _erf,
        partial(ranges.rising, _erf, (-1, 1)),
        _at(0, 0),
        help="The error function, 2·pnorm(x·√2) − 1.",
    ),
    "sin": Definition(
        lambda x: np.sin(x),
        lambda _, x: (np.cos(x),),
        _sin,
        partial(ranges.by_balls, _sin, (-1, 1)),
        _at(0, 0),
        help="The sine of x, in radians.",
    ),
    "cos": Definition(
        lambda x: np.cos(x),
        lambda _, x: (-np.sin(x),),
        _cos,
        partial(ranges.by_balls, _cos, (-1, 1)),
        _at(0, 1),
        help="The cosine of x, in radians.",
    ),
    "times_pi": Definition(
        lambda x: pi * x,
        lambda *_: (pi,),
        _times_pi,
        partial(ranges.rising, _times_pi, ranges.EVERYTHING),
    ),
    # Only the engine makes the rest.
    "log1p": Definition(
        floats.log1p,
        lambda _, x: (floats.over(1 + x),),
        lambda x: x.log1p(),
        lambda x: ranges.log(ranges.add(x, (1, 1))),
        _at(0, 0),
    ),
    "expm1": Definition(
        lambda x: np.expm1(x),
        lambda _, x: (np.exp(x),),
        lambda x: x.expm1(),
        lambda x: ranges.add(ranges.exp(x), (-1, -1)),
        _at(0, 0),
    ),
    "log_abs": Definition(
        lambda x: floats.log(np.abs(x)),
        lambda _, x: (floats.over(x),),
        lambda x: abs(x).log(),
        lambda x: ranges.log(ranges.absolute(x)),
    ),
    "log_logistic": Definition(
        lambda x: special.log_expit(x),
        lambda _, x: (special.expit(-x),),
        lambda x: -(-x).exp().log1p(),
        lambda x: ranges.log(ranges.logistic(x)),
    ),
    "log_pnorm": Definition(
        lambda x: special.log_ndtr(x),
        lambda _, x: (floats.log_pnorm_slope(x),),
        lambda x: balls.pnorm(x).log(),
        lambda x: ranges.log(_pnorm_range(x)),
    ),
    "rest": Definition(  # 1 − e^x, for an x that is not above 0
        lambda x: -np.expm1(x),
        lambda _, x: (-np.exp(x),),
        lambda x: -x.expm1(),
        lambda _: (0, 1),
        _at(0, 0),
        log="log_rest",
    ),
    "log_rest": Definition(  # log(1 − e^x)
        floats.log_rest,
        lambda _, x: (-floats.over(np.expm1(-np.minimum(x, 0))),),
        lambda x: (-x.expm1()).log(),
        lambda _: (None, 0),
    ),
    "log_sum": Definition(  # log(e^x + e^y)
        lambda x, y: np.logaddexp(x, y),
        lambda _, x, y: (special.expit(x - y), special.expit(y - x)),
        lambda x, y: (x.exp() + y.exp()).log(),
        lambda x, y: ranges.log(ranges.add(ranges.exp(x), ranges.exp(y))),
    ),
    "normal_between": Definition(  # pnorm(y) − pnorm(x)
        floats.normal_between,
        lambda _, x, y: (-floats.dnorm(x), floats.dnorm(y)),
        lambda x, y: balls.pnorm(y) - balls.pnorm(x),
        lambda *_: (-1, 1),
    ),
    "log_any": Definition(  # log(1 − exp(−e^x)), for a Poisson count that is not 0
        lambda x: np.where(x < -40, x, floats.log_rest(-np.exp(x))),
        lambda z, x: (np.exp(x - np.exp(x) - z),),
        lambda x: (-(-x.exp()).expm1()).log(),
        lambda _: (None, 0),
    ),
    "share": Definition(  # x / (x + y)
        lambda x, y: special.expit(_log_odds(x, y)),
        lambda z, x, y: (y * floats.over(x + y) ** 2, -z * floats.over(x + y)),
        _share,
        _share_range,
        lambda x, y: _share(Fraction(x), y),
    ),
    **_with_log(  # x·(x + 1)·… with n factors
        "rising",
        Definition(floats.log_rising, floats.log_rising_slopes, balls.log_rising),
        (),
        ball=lambda x, n: x.rising(n),
        range=lambda *_: (0, None),
        exact=lambda x, n: _rising(x, n) if n <= _LONGEST_PRODUCT else None,
        rational=_rising,
    ),
    **_between("poisson"),
    **_between("binomial"),
    **_between("negbinomial"),
    "log_kummer": Definition(floats.log_kummer, floats.log_kummer_slopes, balls.log_kummer),
}
