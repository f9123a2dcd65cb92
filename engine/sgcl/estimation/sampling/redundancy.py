"""Finds parameters that only their priors tell apart.

If the likelihood reads some parameters only through fewer combinations of them, the gradients of
all its parts lie in a space of that smaller dimension (Catchpole and Morgan, 1997).
"""

from collections.abc import Collection

import numpy as np

from sgcl.common.wording import listed
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.results import Notice

_MOST_PARAMETERS = 200
_SPARE_PARTS = 2  # with no more parts than parameters, any gradients would pass for too few
_NULL = 1e-10  # a singular value, beside the largest
_INVOLVED = 1e-3
_INFLATED = 50.0  # with less inflation of a variance, the priors are telling them apart well


def redundancy(likelihood: Likelihood, draws: Floats, members: Collection[int]) -> list[Notice]:
    """The `members` of a hierarchy are left out: their prior is part of the model."""
    axes = np.setdiff1d(np.arange(likelihood.size), list(members))
    axes = axes[[not likelihood.coordinates.parameters[axis].is_effect for axis in axes]]
    count, parts = len(axes) + _SPARE_PARTS, len(likelihood.counts)
    if not 2 <= len(axes) <= _MOST_PARAMETERS or parts < count:
        return []
    random, point = np.random.default_rng(0), np.tile(draws[-1], (count, 1))
    gradients = np.vstack(
        [
            likelihood.by_part(point[batch]).pullback(
                random.normal(size=(parts, len(point[batch])))
            )
            for batch in likelihood.circuit.batches(count)
        ]
    )[:, axes]
    lengths = np.linalg.norm(gradients, axis=0)
    axes, gradients = axes[lengths > 0], gradients[:, lengths > 0] / lengths[lengths > 0]
    if len(axes) < 2 or not np.isfinite(gradients).all():
        return []
    _, sizes, directions = np.linalg.svd(gradients, full_matrices=False)
    axes = axes[np.linalg.norm(directions[sizes < _NULL * sizes[0]], axis=0) > _INVOLVED]
    if len(axes) < 2:
        return []
    correlations = np.nan_to_num(np.corrcoef(draws[:, axes].T))
    if np.linalg.eigvalsh(correlations)[0] > 1 / _INFLATED:
        return []
    parameters = [likelihood.coordinates.parameters[axis] for axis in axes]
    message = (
        f"The data cannot tell {listed(each.name for each in parameters)} apart, so how far each "
        "can stray is up to the priors alone. Only their combinations are learnt. Give a factor a "
        "`baseline`, leave one of them out, or add data that set them apart."
    )
    return [Notice("not-identified", message, parameters[0].origin)]
