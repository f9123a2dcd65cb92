"""What a fit lists as parameters: the free ones, and the elements that those determine."""

from fractions import Fraction

import numpy as np

from sgcl import core
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates, unbounded
from sgcl.estimation.tape import Tape
from sgcl.formulas import Bound, Real, bounds


def _end(bound: Bound) -> Fraction | None:
    return None if bound is None else Fraction(bound)


class Reported:
    """Each has an unbounded *scale* for its interval: its coordinate, unless its range depends on
    others, and then the log or the logit over its widest range.
    """

    def __init__(self, coordinates: Coordinates, program: core.Program) -> None:
        self._coordinates = coordinates
        listed: list[tuple[float, core.Parameter, Real]] = []
        for axis, each in enumerate(coordinates.parameters):
            low, high = map(_end, each.widest_range)
            wide = each._replace(low=low, high=high) if coordinates.linked[axis] else each
            listed.append((axis, wide, each.formula))
        for name, value, origin, position in program.determined:
            low, high = map(_end, bounds(coordinates.placed(value)))
            before = sum(not each.is_effect for each in program.parameters[:position])
            listed.append((before - 0.5, core.Parameter(name, low, high, None, origin), value))
        listed.sort(key=lambda each: each[0])
        self.scales = Coordinates([each for _, each, _ in listed])
        self.parameters, self.formulas = self.scales.parameters, [value for _, _, value in listed]
        self.axes = np.array(
            [coordinates.axes.get(each.name, -1) for each in self.parameters], np.int64
        )
        self.is_plain = (self.axes >= 0) & ~coordinates.linked[self.axes]
        others = [
            coordinates.placed(unbounded(value, each.low, each.high))
            for (_, each, value), is_plain in zip(listed, self.is_plain, strict=True)
            if not is_plain
        ]
        self._others, self._tape = np.cumsum(~self.is_plain) - 1, Tape(others, coordinates.inputs)

    def scaled(self, point: Floats) -> tuple[Floats, Floats]:
        """Each on its scale, and the slopes of that by the coordinates."""
        values, slopes = point[self.axes], np.eye(len(point))[self.axes]
        if not self.is_plain.all():
            values[~self.is_plain], slopes[~self.is_plain] = self._tape.jacobian(point)
        return values, slopes

    def one_scaled(self, number: int, points: Floats) -> tuple[Floats, Floats]:
        """The same of one, at many points."""
        if self.is_plain[number]:
            slopes = np.zeros(points.shape)
            slopes[:, self.axes[number]] = 1
            return points[:, self.axes[number]], slopes
        nodes = self._tape.forward(points)
        weights = np.zeros((len(points), self._others[-1] + 1))
        weights[:, self._others[number]] = 1
        values = self._tape.outputs(nodes)[:, self._others[number]]
        return values, self._tape.pullback(nodes, weights)
