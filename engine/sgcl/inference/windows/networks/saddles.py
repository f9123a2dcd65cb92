"""The masses of large counts, in a form in which nothing cancels (Loader, 2000).

The log of a Poisson mass is a difference of terms near k·log k. Written as the mass at the mean,
less the deviance k·log(k / λ) + λ − k, its terms are only as large as λ − k. Binomial and negative
binomial masses are ratios of Poisson ones.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import pi, sqrt
from typing import Any

import numpy as np

from sgcl.distributions import Binomial, NegBinomial, Poisson
from sgcl.distributions.kinds import number
from sgcl.formulas import Formula, steadied
from sgcl.formulas.libraries import special
from sgcl.inference.windows.networks.frames import Frame
from sgcl.inference.windows.networks.weights import Number, Pull, Weight

_STIRLING_FROM = 100.0
_HOPELESS = -1e15  # a log so low needs no digits


def _poisson(count: Any, mean: Any) -> Any:
    large = np.maximum(count, _STIRLING_FROM)
    square = 1 / (large * large)
    peak = -np.log(2 * pi * large) / 2 - (1 / 12 - (1 / 360 - square / 1260) * square) / large
    ratio = mean / large
    logs = np.where(ratio < 0.5, np.log(ratio), np.log1p((mean - large) / large))
    found = peak + large * logs - (mean - large)
    if count.min() >= _STIRLING_FROM:
        return found
    small = special.xlogy(count, mean) - mean - special.gammaln(count + 1)
    return np.where(count < _STIRLING_FROM, small, found)


class Saddled(Weight):
    """The `plain` weight of a value under a law, mended where its counts are large."""

    def __init__(self, law: Poisson | Binomial | NegBinomial, value: Number, plain: Weight) -> None:
        self._law, self._value, self._plain = law, value, plain

    def numbers(self) -> Iterator[Number]:
        return self._plain.numbers()

    def logs(self, frame: Frame) -> tuple[Any, Pull]:
        before, frame.largest = frame.largest, 0.0
        found, pull = self._plain.logs(frame)
        if frame.largest > frame.inputs.largest_plain:
            mended = self._mended(frame)
            found = np.where((found > _HOPELESS) & np.isfinite(mended), mended, found)
            frame.largest = 4 * sqrt(frame.largest)
        frame.largest = max(frame.largest, before)
        return found, pull

    def _mended(self, frame: Frame) -> Any:
        def of(value: Number) -> Any:
            return frame.of(steadied(value) if isinstance(value, Formula) else value)

        law, count = self._law, frame.of(self._value)
        if isinstance(law, Poisson):
            return _poisson(count, of(law.rate))
        chance, rest = of(number(law.chance)), of(Fraction(1) - number(law.chance))
        if isinstance(law, Binomial):
            trials, scale = of(number(law.trials)), 0.0
            others = trials - count
        else:
            count, others = of(number(law.successes)), count
            trials = count + others
            scale = np.log(count / trials)
        both = _poisson(count, trials * chance) + _poisson(others, trials * rest)
        return both - _poisson(trials, trials) + scale
