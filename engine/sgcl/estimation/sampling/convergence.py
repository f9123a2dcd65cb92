"""R-hat and effective sample sizes, by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Arrays are by quantity, chain and draw.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sgcl.estimation.circuits.functions import Floats

_VALUES_AT_ONCE = 500_000
_TAILS = (0.05, 0.95)


class Convergence(NamedTuple):
    """By quantity. One that never moves has an infinite R-hat, and no effective draw."""

    r_hat: Floats
    bulk: Floats
    tail: Floats

    @property
    def effective(self) -> Floats:
        return np.minimum(self.bulk, self.tail)


def convergence(draws: Floats) -> Convergence:
    step = max(_VALUES_AT_ONCE // draws[0].size, 1)
    with np.errstate(all="ignore"):
        parts = [_of(draws[start : start + step]) for start in range(0, len(draws), step)]
    r_hat, bulk, tail = map(np.concatenate, zip(*parts, strict=True))
    return Convergence(np.where(r_hat > 0, r_hat, np.inf), *map(np.nan_to_num, (bulk, tail)))


def _of(draws: Floats) -> Convergence:
    halves = _split(draws)
    normal = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    quantiles = np.quantile(draws, _TAILS, axis=(1, 2), keepdims=True)
    bulk = _effective(normal)
    low, high = (_effective(1.0 * (halves <= each)) for each in quantiles)
    # Where a twentieth of the draws round to the end of the range, there is no tail to tell.
    tail = np.fmin(low, high)
    return Convergence(
        np.fmax(_r_hat(normal), _r_hat(folded)), bulk, np.where(np.isnan(tail), bulk, tail)
    )


def _split(draws: Floats) -> Floats:
    half = draws.shape[2] // 2
    return np.concatenate((draws[..., :half], draws[..., -half:]), axis=1)


def _normal_scores(draws: Floats) -> Floats:
    """Of the ranks among all chains. Equal draws share the mean of their ranks."""
    flat = draws.reshape(len(draws), -1)
    order, count = flat.argsort(axis=1), flat.shape[1]
    is_new = np.diff(np.take_along_axis(flat, order, axis=1), prepend=np.nan, append=np.nan) != 0
    places = np.arange(count)
    firsts = np.maximum.accumulate(np.where(is_new[:, :-1], places, 0), axis=1)
    lasts = np.minimum.accumulate(np.where(is_new[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    scores = ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    found = np.empty(flat.shape)
    np.put_along_axis(found, order, scores[firsts + lasts], axis=1)
    return found.reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within the chains, and with what lies between them."""
    length = draws.shape[2]
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    within, whole = _variances(draws)
    found: Floats = np.sqrt(whole / within)
    return found


def _effective(draws: Floats) -> Floats:
    """The autocorrelations are summed in pairs while those are positive, and made to fall."""
    _, chains, length = draws.shape
    size = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(draws - draws.mean(axis=2, keepdims=True), size)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    within, whole = (each[:, None] for each in _variances(draws))
    correlations = 1 - (within - np.fft.irfft(power, size)[:, :length] / length) / whole
    correlations[:, 0] = 1
    count = max((length - 1) // 2, 1)
    even = correlations[:, : 2 * count : 2]
    pairs = even + correlations[:, 1 : 2 * count : 2]
    pairs[:, -1] = 0
    stop = (pairs <= 0).argmax(axis=1)[:, None]
    summed = np.where(np.arange(count) < stop, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    time = 2 * summed - 1 + np.maximum(np.take_along_axis(even, stop, axis=1)[:, 0], 0)
    found: Floats = chains * length / np.maximum(time, 1 / np.log10(chains * length))
    return np.where(whole[:, 0] > 0, found, np.nan)
