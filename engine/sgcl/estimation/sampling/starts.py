"""Scattered points for the chains to start from."""

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.modes import PRIOR_ADVICE, require_in_range
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.sampling.chains import CHAINS
from sgcl.estimation.sampling.hierarchy import Hierarchy

_SCANNED = 32
_MODERATE = 30.0  # a log or a logit beyond this is no place to start from
_REACH = 3.0  # of a start from the middle of its prior, in unbounded coordinates
_SHRINKINGS = np.array([*(0.5 ** np.arange(7)), *(0.25 ** np.arange(4, 12)), 0])


def starts(likelihood: Likelihood, hierarchy: Hierarchy, random: np.random.Generator) -> Floats:
    """Draws from the priors, in pairs that mirror each other, so that peaks on both sides of the
    middle are found. One that is hopeless is drawn towards the middle until it is not.
    """
    coordinates, size = likelihood.coordinates, likelihood.size
    levels = random.uniform(0.02, 0.98, (_SCANNED, size))
    levels[1::2] = 1 - levels[::2]
    levels[-3:] = [[1e-4], [1 - 1e-4], [0.5]]
    scanned = coordinates.unbounded(coordinates.prior_quantiles(levels))
    values = likelihood.values(scanned, best=np.inf)
    require_in_range(likelihood, scanned, values)
    standard = np.nan_to_num(hierarchy.standard(scanned))
    # The median of a vague Gamma is 1e-300, where the data have no pull.
    middle = np.where(
        np.abs(standard[-1]) < _MODERATE, standard[-1], standard[-1] * ~coordinates.bounded
    )
    middle[hierarchy.axes] = 0
    offsets = (standard[:CHAINS] - standard[-1]).clip(-1e6, 1e6)
    offsets = np.where(coordinates.bounded, _REACH * np.tanh(offsets / _REACH), offsets)
    trials = (middle + _SHRINKINGS[:, None, None] * offsets).reshape(-1, size)
    heights, slopes = hierarchy.density(trials)
    heights = np.where(np.isfinite(heights + slopes.sum(axis=1)), heights, -np.inf)
    if heights.max() == -np.inf:
        if not np.isfinite(values).any():
            raise likelihood.out_of_range(scanned[-1], PRIOR_ADVICE)
        order = np.argsort(-np.nan_to_num(values, nan=-np.inf))[: np.isfinite(values).sum()]
        return np.asarray(standard[np.resize(order, CHAINS)])
    best = heights.max()
    fair = (heights > best - 100 - 2 * size - 2 * abs(best)).reshape(-1, CHAINS)
    places = fair.argmax(axis=0) * CHAINS + np.arange(CHAINS)
    return np.asarray(trials[np.where(fair.any(axis=0), places, heights.argmax())])
