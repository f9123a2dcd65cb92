"""Natural units for the coordinates, so that years need no centring and metres no scaling."""

import numpy as np

from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.search.sample import Sample
from sgcl.estimation.search.starts import LINKS
from sgcl.estimation.tape import Tape
from sgcl.formulas import Formula, parts

_COLLINEAR = 1e-11  # a singular value of the scaled slopes that is only rounding
# For a number near 0: its size counts as at least these shares of the median, here and at first.
_LEAST_SIZE, _LEAST_OF_FIRST = 0.1, 1e-3


class NaturalAxes:
    """Columns along which a unit step changes a typical argument of `exp`, `logistic` and their
    like by about 1, and any other rate or chance by about its own size.

    They only come from a sample. What a fit reports rests on the measured curvature.
    """

    def __init__(self, coordinates: Coordinates, sample: Sample) -> None:
        numbers = [each.formula for each in sample.numbers]
        linked = [part.operands[0] for part in parts(numbers) if part.operation in LINKS]
        arguments = [each for each in dict.fromkeys(linked) if isinstance(each, Formula)]
        others = [each for each in numbers if each.operation not in LINKS]
        self._coordinates, self._arguments = coordinates, len(arguments)
        self._tape = Tape([*arguments, *others], coordinates.names)
        self._first: float | None = None

    def at(self, point: Floats) -> Floats:
        coordinates = self._coordinates
        with np.errstate(all="ignore"):
            values, slopes = self._tape.jacobian(coordinates.declared(point[None])[0])
            if len(sizes := np.abs(values[self._arguments :])):
                median = np.nan_to_num(np.sort(sizes)[len(sizes) // 2], posinf=0)
                self._first = self._first or median
                least = max(_LEAST_SIZE * median, _LEAST_OF_FIRST * self._first)
                slopes[self._arguments :] /= np.maximum(sizes, least)[:, None]
            slopes = slopes @ coordinates.jacobian(point)
        slopes = slopes[(np.abs(slopes) < 1e100).all(axis=1)]
        slopes[np.abs(slopes) < 1e-100] = 0
        uses = np.count_nonzero(slopes, axis=0)
        # A log or a logit is a natural unit by itself.
        weights = np.sqrt(np.maximum(uses, 1))
        own = np.diag(weights / 2 * coordinates.bounded + (uses == 0))
        slopes = np.vstack((slopes, own))
        lengths = np.linalg.norm(slopes, axis=0)
        _, spreads, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
        root = directions.T / np.where(spreads > _COLLINEAR, spreads, 1) @ directions
        axes: Floats = (weights / lengths)[:, None] * root
        return axes


def natural_axes(likelihood: Likelihood, point: Floats | None = None) -> Floats:
    axes = NaturalAxes(likelihood.coordinates, Sample(likelihood))
    return axes.at(likelihood.typical if point is None else point)
