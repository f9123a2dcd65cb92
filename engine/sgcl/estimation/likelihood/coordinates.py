"""Unbounded coordinates for the parameters: a log for one end of a range, a logit for two."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import special

from sgcl.core import Parameter
from sgcl.distributions import PRIORS
from sgcl.estimation.circuits.functions import Floats, evaluated
from sgcl.formulas import Real, apply, parameter, substitution

FARTHEST = 700.0  # stands for the end of a range: e^−700 is still a float
_STEP = 1e-6  # for the slope of a range's end by an earlier parameter


class Coordinates:
    """Arrays are by point and then by parameter."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self.names = [each.name for each in parameters]
        self.inputs = [f"#{name}" for name in self.names]
        self.bounded = np.array([(each.low, each.high) != (None, None) for each in parameters])
        self._values: dict[str, Real] = {}
        self._slopes: list[Real] = []
        self.placed = substitution(self._values)  # writes a formula in the coordinates
        for (name, *ends, _, _, _), own in zip(parameters, self.inputs, strict=True):
            low, high = (None if end is None else self.placed(end) for end in ends)
            self._values[name], slope = _transform(parameter(own), low, high)
            self._slopes.append(slope)

    def log_prior(self) -> Real:
        """The density of the coordinates."""
        total: Real = Fraction(0)
        for (name, _, _, prior, *_), slope in zip(self.parameters, self._slopes, strict=True):
            assert prior is not None
            arguments = map(self.placed, prior.arguments)
            total += PRIORS[prior.family].log_density(self._values[name], *arguments)
            total += apply("log", slope)
        return total

    def of(self, formula: Real, points: Floats) -> Floats:
        """A formula of the parameters."""
        return self._each([self.placed(formula)], points)[:, 0]

    def _each(self, formulas: Sequence[Real], points: Floats) -> Floats:
        inputs = dict(zip(self.inputs, points.T, strict=True))
        return np.column_stack([evaluated(f, inputs) + np.zeros(len(points)) for f in formulas])

    def declared(self, points: Floats) -> Floats:
        return self._each(list(self._values.values()), points)

    def slopes(self, points: Floats) -> Floats:
        """Of each parameter by its own coordinate."""
        return self._each(self._slopes, points)

    def jacobians(self, points: Floats) -> Floats:
        """By point, parameter and coordinate. They are triangular."""
        found = np.zeros((*points.shape, len(self.names)))
        for column, step in enumerate(_STEP * np.eye(len(self.names))):
            change = self.declared(points + step) - self.declared(points - step)
            found[:, :, column] = change / (2 * _STEP)
        diagonal = np.arange(len(self.names))
        found[:, diagonal, diagonal] = self.slopes(points)
        return found

    def ends(self, values: Floats) -> tuple[Floats, Floats]:
        """Of each range, given the parameters' own values."""
        known = dict(zip(self.names, values.T, strict=True))
        low, high = np.full(values.shape, -np.inf), np.full(values.shape, np.inf)
        for column, each in enumerate(self.parameters):
            for side, end in ((low, each.low), (high, each.high)):
                if end is not None:
                    side[:, column] = evaluated(end, known)
        return low, high

    def unbounded(self, values: Floats) -> Floats:
        """NaN for a value outside its range."""
        low, high = self.ends(values)
        above = np.where(low > -np.inf, np.log(values - low), 0)
        below = np.where(high < np.inf, np.log(high - values), 0)
        return np.where(self.bounded, (above - below).clip(-FARTHEST, FARTHEST), values)

    def prior_quantiles(self, levels: Floats) -> Floats:
        """Turns points in the unit cube into draws from the priors, in declared units."""
        known: dict[str, Floats] = {}
        for (name, _, _, prior, *_), level in zip(self.parameters, levels.T, strict=True):
            assert prior is not None
            arguments = (evaluated(each, known) for each in prior.arguments)
            known[name] = PRIORS[prior.family].quantile(special, level, *arguments)
        return np.column_stack(list(known.values()))

    def described(self, point: Floats) -> str:
        pairs = zip(self.names, self.declared(point[None])[0], strict=True)
        return ", ".join(f"`{name}` = {value:.3g}" for name, value in pairs)


def _transform(own: Real, low: Real | None, high: Real | None) -> tuple[Real, Real]:
    """The parameter, which rises with its coordinate, and its slope."""
    if low is not None and high is not None:
        share, rest = apply("logistic", own), apply("logistic", -own)
        return low + (high - low) * share, (high - low) * share * rest
    if low is not None:
        return low + apply("exp", own), apply("exp", own)
    if high is not None:
        return high - apply("exp", -own), apply("exp", -own)
    return own, Fraction(1)
