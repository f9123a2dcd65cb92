"""Arrays of moments: by term, then by the entries below, and then by point.

Entry 0 is the chance that the statement is reached. Entries 1 to 4 are the mean and the next three
central moments, and entries 5 to 8 their errors.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.rules import HEAVY_TAIL, beyond_rim

ENTRIES = 9
_ROUNDING = 2.0**-52


def of_power_sums(sums: Floats, errors: Floats, centres: Floats) -> Floats:
    """From the sums of the powers 0 to 4 of the distance from each term's centre."""
    reach = sums[:, 0]
    is_reached = (reach > 0) & np.isfinite(sums).all(axis=1)
    scale = np.where(is_reached, 1 / reach, 0)[:, None]
    powers, slips = np.nan_to_num(sums * scale), np.nan_to_num(errors * scale)
    found = np.empty((len(sums), ENTRIES, *sums.shape[2:]))
    found[:, 0], mean = np.where(is_reached, reach, 0), powers[:, 1]
    found[:, 1] = mean + centres
    _, _, second, third, fourth = np.moveaxis(powers, 1, 0)
    square, size = mean * mean, np.abs(mean)
    found[:, 2] = np.maximum(second - square, 0)
    found[:, 3] = third - mean * (3 * second - 2 * square)
    found[:, 4] = fourth - mean * (4 * third - mean * (6 * second - 3 * square))
    for order in range(1, 5):
        error = slips[:, 0]
        for lower in range(1, order + 1):
            error = error * size + comb(order, lower) * slips[:, lower]
        found[:, 4 + order] = 2 * error
    return found


def scaled(moments: Floats, weights: Floats) -> Floats:
    """Of multiples. The weights are by term and point."""
    square = weights * weights
    powers = np.stack((weights, square, square * weights, square * square), axis=1)
    moments[:, 1:5] *= powers
    moments[:, 5:] = moments[:, 5:] * np.abs(powers) + 4 * _ROUNDING * np.abs(moments[:, 1:5])
    is_undefined = ~np.isfinite(weights) & (moments[:, 0] > 0)
    moments[:, 5] = np.where(is_undefined, np.inf, moments[:, 5])
    return moments


def cumulants(moments: Floats) -> Floats:
    """In this form those of independent numbers add. It uses up the moments."""
    moments[:, 0] = np.log(moments[:, 0])
    moments[:, 4] -= 3 * moments[:, 2] ** 2
    return moments


def of_cumulants(sums: Floats) -> Floats:
    sums[:, 0] = np.exp(sums[:, 0])
    sums[:, 4] += 3 * sums[:, 2] ** 2
    sums[:, 8] += 6 * sums[:, 2] * sums[:, 6]
    return sums


def added(moments: Floats, times: Ints, starts: Ints) -> Floats:
    terms = cumulants(moments)
    if (times > 1).any():
        terms *= times.reshape(-1, *[1] * (terms.ndim - 1))
    return of_cumulants(np.add.reduceat(terms, starts))


def about(moments: Floats, centres: Floats) -> Floats:
    """The same entries as sums of powers of the distance from a centre, which average linearly."""
    reach, mean, second, third, fourth = np.moveaxis(moments[:, :5], 1, 0)
    gap, found = mean - centres, moments.copy()
    square = gap * gap
    found[:, 1], found[:, 2] = gap, second + square
    found[:, 3] = third + gap * (3 * second + square)
    found[:, 4] = fourth + gap * (4 * third + gap * (6 * second + square))
    # An error in each mean is one in the spread of the means too.
    slip, size = moments[:, 5], np.abs(gap)
    found[:, 6] += slip * 2 * size
    found[:, 7] += slip * 3 * found[:, 2]
    found[:, 8] += slip * 4 * (np.abs(third) + size * (3 * second + square))
    found[:, 1:] = np.where(reach[:, None] > 0, found[:, 1:] * reach[:, None], 0)
    return found


def of_sums(sums: Floats, centres: Floats) -> Floats:
    """Back from `about`, once those have been averaged."""
    sizes = np.abs(sums[:, :5])
    sizes[:, 1], sizes[:, 3] = (
        np.sqrt(sizes[:, 0] * sizes[:, 2]),
        np.sqrt(sizes[:, 2] * sizes[:, 4]),
    )
    found = of_power_sums(sums[:, :5], _ROUNDING * np.nan_to_num(sizes, posinf=0), centres)
    found[:, 5:] += np.where(found[:, :1] > 0, sums[:, 5:] / sums[:, :1], 0)
    found[:, 5] += _ROUNDING * np.abs(found[:, 1])
    return found


def mixed(moments: Floats, weights: Floats) -> Floats:
    """Over the last axis. The weights are by term and point."""
    heaviest = (weights * moments[:, 0]).argmax(axis=-1)[..., None]
    centres = np.take_along_axis(moments[:, 1], heaviest, axis=-1)
    terms = np.where(weights[:, None] > 0, about(moments, centres) * weights[:, None], 0)
    return of_sums(terms.sum(axis=-1), centres[..., 0])


class Summary(NamedTuple):
    """By term: the mean, the variance, the skewness and the kurtosis, and an error of each."""

    is_reached: Floats
    figures: Floats
    errors: Floats


def summary(sums: Floats, far: Floats | None, centres: Floats) -> Summary:
    """The sums are from `about`, over a whole rule and over its rim, and `far` beyond it."""
    found = of_sums(sums[..., 0], centres)

    def sizes(each: Floats) -> Floats:
        own = np.abs(each[:, 1:5])
        own[:, 0] = np.abs(each[:, 1] + centres * each[:, 0])
        return own / sums[:, :1, 0]

    whole, rim = sizes(sums[..., 0]), sizes(sums[..., 1])
    whole[:, 0] = np.fmax(whole[:, 0], np.sqrt(whole[:, 1]) * (whole[:, 0] < rim[:, 0]))
    whole[:, 2] = np.fmax(whole[:, 2], whole[:, 1] ** 1.5)
    errors = found[:, 5:] + np.nan_to_num(beyond_rim(rim, whole), posinf=np.inf)
    if far is not None:
        missed = np.nan_to_num(sizes(far[..., 0]), nan=np.inf, posinf=np.inf)
        errors += np.where(missed > HEAVY_TAIL * whole, missed, 0)
    values, units = found[:, 1:5], found[:, 2:3] ** np.array([0, 0, 1.5, 2])
    errors[:, 2:] += np.abs(values[:, 2:]) * 2 * (errors[:, 1:2] / values[:, 1:2])
    return Summary(sums[:, 0, 0] != 0, values / units, errors / units)
