"""The chance that a Poisson, binomial or negative binomial count lies from `low` to `high`.

A `high` of −1 stands for none. A Poisson count has a rate. The other two have a size and two
weights, `more` and `less`, in the ratio of the chances of the outcome that is counted and the rest.
Each chance is a difference of two incomplete gamma or beta functions, on the side where they are
small. In floats it is taken as a log, given the logs of the rate or the weights.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

from sgcl.formulas.floats import log_rising
from sgcl.formulas.libraries import flint, np, special

Kind: TypeAlias = Literal["poisson", "binomial", "negbinomial"]
_Tails: TypeAlias = tuple[Any, Any]  # the chances of fewer than so many, and of the rest

_GUARD_BITS = 48  # logs of large factorials lose so many
_LARGEST_BETA = 1e6  # up to this size, flint is quick where the masses fall slowly
_SHORT_HEAD = 30  # so many masses are summed sooner than a special function is worked out
_UNDERFLOW = 1e-280
_MOST_TERMS = 20_000  # of a tail that underflows; they fall like a geometric series
_LARGEST_SIZE = 1e50  # a larger negative binomial is Poisson to every digit, and scipy fails on it
_SIZE_STEP = 1e-3  # in the log; balances the truncation and rounding of a difference of order 4


class _Counts(NamedTuple):
    """Arrays of floats. `scale` is the log of the rate, or of more / less."""

    kind: Kind
    size: Any
    scale: Any

    def log_mass(self, count: Any) -> Any:
        kind, size, scale = self
        found = -special.gammaln(count + 1)
        if kind == "poisson":
            return found + count * scale - np.exp(scale)
        more, less = special.log_expit(scale), special.log_expit(-scale)
        if kind == "negbinomial":
            return found + log_rising(size, count) + count * more + size * less
        rest = np.maximum(size - count, 0)
        found = found + log_rising(rest + 1, count) + count * more + rest * less
        return np.where(count > size, -np.inf, found)

    def ratio(self, count: Any) -> Any:
        """Of the next mass to this one."""
        kind, size, scale = self
        if kind == "negbinomial":
            return (size + count) / (count + 1) * special.expit(scale)
        return np.exp(scale) / (count + 1) * (size - count if kind == "binomial" else 1)

    def tails(self, count: Any) -> _Tails:
        kind, size, scale = self
        if kind == "poisson":
            fewer = special.gammaincc(count, np.exp(scale))
            rest = special.gammainc(count, np.exp(scale))
        else:
            other = size - count + 1 if kind == "binomial" else size
            rare, pair = scale < 0, (count, other)
            shapes = np.where(rare, *pair), np.where(rare, *pair[::-1]), special.expit(-abs(scale))
            near = special.betainc(*shapes)
            far, cancels = 1 - near, near > 0.99
            far[cancels] = special.betaincc(*(each[cancels] for each in shapes))
            fewer, rest = np.where(rare, far, near), np.where(rare, near, far)
            fewer, rest = np.where(other <= 0, 1.0, fewer), np.where(other <= 0, 0.0, rest)
        return np.where(count <= 0, 0.0, fewer), np.where(count <= 0, 1.0, rest)

    def where(self, chosen: Any) -> _Counts:
        return _Counts(self.kind, self.size[chosen], self.scale[chosen])

    def head(self, low: Any, high: Any) -> tuple[Any, Any, Any]:
        """Where a lower limit alone cuts off few values, and not nearly all of the mass.

        Also gives that mass, and for a negative binomial its slope by the log of the size.
        """
        is_short = (high < 0) & (low <= _SHORT_HEAD)
        log_first = self.log_mass(0 * low)
        mass, found, score, slope = np.exp(log_first), 0 * low, log_first, 0 * low
        for count in range(int(low.max(where=is_short, initial=0))):
            mass = np.where(count < low, mass, 0.0)
            found, slope = found + mass, slope + mass * score
            if self.kind == "negbinomial":
                score = score + self.size / (self.size + count)
            mass = mass * self.ratio(count)
        return is_short & (found < 0.99), found, slope

    def log_between(self, low: Any, high: Any) -> Any:
        is_summed, head, _ = self.head(low, high)
        found = np.asarray(np.log1p(-head))
        if (rest := ~is_summed).any():
            found[rest] = self.where(rest).log_of_tails(low[rest], high[rest])
        return found

    def log_of_tails(self, low: Any, high: Any) -> Any:
        below, onwards = self.tails(low)
        within, beyond = self.tails(high + 1) if (high >= 0).any() else (1.0, 0.0)
        within, beyond = np.where(high < 0, 1.0, within), np.where(high < 0, 0.0, beyond)
        chance = np.where(onwards < within, onwards - beyond, within - below)
        found = np.where(below + beyond < 0.5, np.log1p(-below - beyond), np.log(chance))
        if (far := chance < _UNDERFLOW).any():
            found[far] = self.where(far).log_sum(low[far], high[far], (onwards < within)[far])
        return found

    def log_sum(self, low: Any, high: Any, upwards: Any) -> Any:
        """From the end that is nearer to the mean."""
        high = np.where(high < 0, np.inf, high)
        high = np.minimum(high, self.size) if self.kind == "binomial" else high
        first, left = np.where(upwards, low, high), high - low
        term, total = np.ones(first.shape), np.ones(first.shape)
        for step in range(_MOST_TERMS):
            ratio = np.where(upwards, self.ratio(first + step), 1 / self.ratio(first - step - 1))
            term = np.where(step < left, term * ratio, 0.0)
            total += term
            if not (term > 1e-17 * total).any():
                break
        else:
            total[term > 1e-17 * total] = np.nan
        return np.where(left < 0, -np.inf, self.log_mass(first) + np.log(total))


def _in_floats(kind: Kind, operands: tuple[Any, ...]) -> tuple[_Counts, Any, Any]:
    *own, low, high = np.broadcast_arrays(*(np.asarray(each, np.float64) for each in operands))
    if kind == "poisson":
        return _Counts(kind, own[0], own[0]), low, high
    size, scale = own[0], own[1] - own[2]
    if kind == "negbinomial":
        size, excess = np.minimum(size, _LARGEST_SIZE), np.maximum(size / _LARGEST_SIZE, 1)
        scale = scale + np.log(excess)
    return _Counts(kind, np.asarray(size), np.asarray(scale)), low, high


def log_between(kind: Kind, *operands: Any) -> Any:
    counts, low, high = _in_floats(kind, operands)
    return counts.log_between(low, high)


def log_between_slopes(kind: Kind, value: Any, *operands: Any) -> tuple[Any, ...]:
    """By the scale, a tail from m on changes by m·P(m), times `less` for a binomial count."""
    counts, low, high = _in_floats(kind, operands)
    entering, leaving = (end * np.exp(counts.log_mass(end) - value) for end in (low, high + 1))
    slope = entering - np.where(high < 0, 0.0, leaving)
    if kind == "poisson":
        return slope, 0.0, 0.0
    if kind == "binomial":
        slope = slope * special.expit(-counts.scale)
        return 0.0, slope, -slope, 0.0, 0.0
    is_summed, head, by_size = counts.head(low, high)
    by_size = np.asarray(-by_size / (1 - head))
    if (rest := ~is_summed).any():
        _, size, scale = counts.where(rest)

        def change(step: float) -> Any:
            """With the mean held, which leaves little to take differences of."""
            up, down = (_Counts(kind, size * np.exp(by), scale - by) for by in (step, -step))
            return up.log_of_tails(low[rest], high[rest]) - down.log_of_tails(low[rest], high[rest])

        held = (8 * change(_SIZE_STEP) - change(2 * _SIZE_STEP)) / (12 * _SIZE_STEP)
        by_size[rest] = held + np.asarray(slope)[rest]
    return by_size / operands[0], slope, -slope, 0.0, 0.0


def certain(kind: Kind, *operands: Any) -> int | None:
    """0 or 1 where the count cannot vary, or cannot or must lie within the limits."""
    *own, low, high = operands
    least, most = 0, own[0] if kind == "binomial" else None
    if own[0] == 0 or (kind != "poisson" and own[1] == 0):
        most = 0
    elif kind == "binomial" and own[2] == 0:
        least = own[0]
    if (most is not None and low > most) or 0 <= high < max(least, low):
        return 0
    return 1 if low <= least and (high < 0 or (most is not None and high >= most)) else None


def _between(tails: Callable[[int], _Tails], low: int, high: int) -> Any:
    below, onwards = tails(low) if low > 0 else (0, 1)
    within, beyond = tails(high + 1) if high >= 0 else (1, 0)
    return onwards - beyond if high < 0 or onwards < within else within - below


def of_balls(kind: Kind, *operands: Any) -> Any:
    *own, low, high = operands
    if (known := certain(kind, *operands)) is not None:
        return flint.arb(known)
    if not all(each.is_finite() for each in operands):
        return flint.arb("nan")

    def tails(count: int) -> _Tails:
        if kind == "binomial" and count > own[0]:
            return 1, 0
        if kind == "negbinomial" and own[0] < _LARGEST_BETA:
            return _beta_tails(count, *own)
        return _summed_tails(kind, count, *own)

    ends = (int(end.mid().floor().unique_fmpz()) for end in (low, high))
    with flint.ctx.workprec(flint.ctx.prec + _GUARD_BITS):
        return flint.arb(_between(tails, *ends))


def _beta_tails(count: int, size: Any, more: Any, less: Any) -> _Tails:
    if more * size < less * count:
        rest = (more / (more + less)).beta_lower(count, size, regularized=1)
        return 1 - rest, rest
    fewer = (less / (more + less)).beta_lower(size, count, regularized=1)
    return fewer, 1 - fewer


def _summed_tails(kind: Kind, count: int, size: Any, more: Any = 1, less: Any = 0) -> _Tails:
    """flint's functions fail for large arguments. The masses fall ever faster from the mean on.

    The ratio of the mass of x + 1 to that of x is (start + slope·x) / (x + 1).
    """
    if kind == "poisson":
        start, slope, log_first = size, flint.arb(0), -size
    elif kind == "binomial":
        start, slope, log_first = size * more / less, -more / less, -size * (more / less).log1p()
    else:
        slope = more / (more + less)
        start, log_first = size * slope, -size * (more / less).log1p()
    upwards = start + slope * count < count + 1
    value = count if upwards else count - 1
    if kind == "poisson":
        ways = size**value
    else:
        ways = (size - value + 1 if kind == "binomial" else size).rising(value) * abs(
            slope
        ) ** value
    term = total = ways * (log_first - flint.arb(value + 1).lgamma()).exp()
    small = term * flint.arb(2) ** -flint.ctx.prec
    last = 0 if not upwards else int(size.unique_fmpz()) if kind == "binomial" else -1
    while value != last:
        ratio = (
            (start + slope * value) / (value + 1)
            if upwards
            else value / (start + slope * (value - 1))
        )
        if not term.mid() > small.mid():
            total += flint.arb(0, 1) * term * ratio / (1 - ratio)
            break
        term *= ratio
        total, value = total + term, value + (1 if upwards else -1)
    return (1 - total, total) if upwards else (total, 1 - total)


def of_fractions(kind: Kind, *operands: Fraction) -> Fraction | int | None:
    """With a whole size r, a negative binomial is m or more if m + r − 1 trials have so many."""
    if (known := certain(kind, *operands)) is not None or kind == "poisson":
        return known
    size, more, less, low, high = operands
    if size.denominator > 1:
        return None

    def tails(count: int) -> _Tails:
        trials = int(size) + (count - 1 if kind == "negbinomial" else 0)
        top, bottom = (more / (more + less)).as_integer_ratio()
        if 2 * count <= trials:
            fewer = _head(trials, count, top, bottom)
            return fewer, 1 - fewer
        rest = _head(trials, trials - count + 1, bottom - top, bottom)
        return 1 - rest, rest

    return Fraction(_between(tails, int(low), int(high)))


def _head(trials: int, count: int, top: int, bottom: int) -> Fraction:
    """The chance of fewer successes than the count."""
    term, total = (bottom - top) ** trials, 0
    for seen in range(count):
        total += term
        term = term * (trials - seen) * top // ((seen + 1) * (bottom - top))
    return Fraction(total, bottom**trials)
