"""Standard errors and intervals for functions of the parameters, by the delta method.

With V the covariance of the estimates and g the gradient of f there, f has the variance gᵀVg. If
f = h(t) for one parameter or one exponent t, and h is monotone on the Wald interval of t, then the
interval of f is h of that one. Any other is f ± z standard errors, where z is 1.96 at 95%.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sgcl.core import Origin
from sgcl.estimation import figures
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.fitting.identification import Identification
from sgcl.estimation.fitting.wald import Wald
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.likelihood import ROUNDING
from sgcl.estimation.tape import Tape
from sgcl.formulas import Formula, Real, parameter, parts, substitution, varies
from sgcl.results import Figure, FittedParameter

_STEPS = 256  # from an estimate to each end of its interval, at which h must be monotone
_PLACES = np.linspace(-1, 1, 2 * _STEPS + 1)
_MOST_EXPONENTS = 8  # that are tried for t; a sum over sites has one for each site, and no t
_MOST_SHIFTS = 8  # of the estimates, by which the errors are found
_INNER = parameter("#inner")
_JUMPING = ("floor", "mod", "less", "equal")

_NOT_CONVERGED = "The fit did not converge."
_JUMPS = "It is not smooth: a comparison, `floor` or a remainder makes it jump."
_KINKED = "It is not smooth: `abs`, `min` or `max` has a corner within {} limits of the estimates."
_NO_SLOPE = "Its value or its slope at the estimates is undefined, or too large."
_LEVEL = "Its slope at the estimates cannot be told from 0, where the delta method fails."


class _Spread(NamedTuple):
    value: float
    slip: float  # the error in the value
    standard_error: float
    doubt: float  # the error in the standard error, as a share of it
    span: float  # how far the value moves when a parameter does so by its standard error


class _Ends(NamedTuple):
    """Of an interval, the lower first."""

    values: Floats
    errors: Floats


class DeltaMethod:
    def __init__(self, wald: Wald, found: Identification, converged: bool, level: Fraction) -> None:
        self._wald, self._found, self._scales = wald, found, wald.reported.scales
        self._converged, self._level = converged, level

    def described(
        self, name: str, origin: Origin, formula: Formula, value: Figure
    ) -> FittedParameter:
        """`value` is the formula's at the estimates, as if those were exact."""
        unchecked = value._replace(digits=min(value.digits, figures.UNCHECKED_DIGITS))
        bare = FittedParameter(name, origin, unchecked, None, None)
        if reason := self._why_undetermined(formula):
            return bare._replace(why_no_standard_error=reason)
        with np.errstate(all="ignore"):
            spread = self._spread(formula)
            if not np.isfinite(spread.value) or (value.value and value.value.is_nan()):
                return bare._replace(why_no_standard_error=_NO_SLOPE)
            jumps = any(part.operation in _JUMPING for part in _varying(formula))
            estimate = figures.location(spread.value, spread.slip, 0 if jumps else spread.span)
            bare = bare._replace(estimate=estimate)
            if reason := _JUMPS if jumps else self._why_not_linear(formula, spread):
                return bare._replace(why_no_standard_error=reason)
            low, high = (
                figures.location(end, error, abs(end - spread.value))
                for end, error in zip(*self._ends(formula, spread), strict=True)
            )
        error = figures.figure(spread.standard_error, spread.standard_error * spread.doubt)
        return bare._replace(standard_error=error, interval=(low, high))

    def _axes(self, formula: Formula) -> list[int]:
        return sorted(self._scales.axes[name] for name in formula.parameters)

    def _why_undetermined(self, formula: Formula) -> str | None:
        if not self._converged:
            return _NOT_CONVERGED
        if effects := sorted(formula.parameters - self._scales.axes.keys()):
            return f"It depends on `{effects[0]}`, which is a normal effect."
        for axis in self._axes(formula):
            name = self._scales.names[axis]
            if self._found.open[axis]:
                return f"It depends on `{name}`, which is not identified."
            if self._found.at_end[axis]:
                return f"It depends on `{name}`, which lies at an end of its range."
        return None

    def _why_not_linear(self, formula: Formula, spread: _Spread) -> str | None:
        for gap in _gaps(formula):
            low, high = self._ends(gap, self._spread(gap)).values
            if not (low > 0 or high < 0):
                return _KINKED.format(f"{float(100 * self._level):g}%")
        if not np.isfinite(spread.standard_error):
            return _NO_SLOPE
        error = spread.standard_error
        holds = error > spread.slip and figures.digits_within(error, error * spread.doubt)
        return None if holds else _LEVEL

    def _spread(self, formula: Formula) -> _Spread:
        """Its errors are found by moving the estimates as far as they may be from the maximum."""
        axes, wald = self._axes(formula), self._wald
        covariance, rough = (
            each[np.ix_(axes, axes)] for each in (wald.covariance, wald.rough_covariance)
        )
        names = [self._scales.names[axis] for axis in axes]
        tape, estimates = Tape([formula], names), wald.estimates[axes]
        wide = covariance / np.sqrt(np.diag(covariance))[:, None]
        if len(wide) > _MOST_SHIFTS:
            signs = np.random.default_rng(0).choice((-1, 1), (_MOST_SHIFTS, len(wide)))
            wide = signs @ wide / np.sqrt(len(wide))
        near = np.vstack((figures.ESTIMATE_ERROR * wide, 2 * wald.remaining[axes]))
        points = estimates + np.vstack((np.zeros(len(axes)), near, -near, wide, -wide))
        values, gradients, sizes = tape.with_sizes(points)
        rounding = ROUNDING * sizes
        close, gradient = 1 + 2 * len(near), gradients[0]
        # Scaled, so that the square of a slope of 1e-200 is not 0.
        scale = np.abs(gradient).max() or 1.0
        slopes, sizes = gradients[:close] / scale, np.abs(gradient) / scale
        variances = np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0)
        others = np.append(variances, slopes[0] @ rough @ slopes[0])
        cancelled = len(axes) * ROUNDING * (sizes @ np.abs(covariance) @ sizes) / variances[0]
        doubt = np.maximum(
            np.abs(np.sqrt(others / variances[0]) - 1).max() + cancelled, wald.least_doubt
        )
        error, moves = scale * np.sqrt(variances[0]), np.abs(values - values[0])
        slip = np.maximum(moves[:close].max(), figures.ESTIMATE_ERROR * error) + rounding[0]
        return _Spread(values[0], slip, error, doubt, np.fmax.reduce(moves, initial=error))

    def _ends(self, formula: Formula, spread: _Spread) -> _Ends:
        for outer, inner, doubt in self._decompositions(formula):
            values, slopes, sizes = Tape([outer], [_INNER.name]).with_sizes(inner[:, None])
            rounding = ROUNDING * np.nan_to_num(sizes)
            steps, noise = np.diff(values), rounding[1:] + rounding[:-1]
            rises = (steps > noise).any() or (slopes > 0).any()
            falls = (steps < -noise).any() or (slopes < 0).any()
            if not (np.isnan(values).any() or (rises and falls)):
                order = [-1, 0] if falls else [0, -1]
                return _Ends(values[order], np.abs(steps[order]) * _STEPS * doubt + rounding[order])
        reach = self._wald.z * spread.standard_error
        error = np.nan_to_num(reach * spread.doubt) + spread.slip
        return _Ends(spread.value + np.array([-reach, reach]), np.full(2, error))

    def _decompositions(self, formula: Formula) -> Iterator[tuple[Real, Floats, float]]:
        """Each h, with points across the interval of its t, and the relative error of its width."""
        if len(axes := self._axes(formula)) == 1:
            axis, wald = axes[0], self._wald
            own = Coordinates(self._scales.parameters[axis : axis + 1])
            inner = own.declared(wald.scaled[axis] + _PLACES[:, None] * wald.reaches[axis])
            yield substitution({own.names[0]: _INNER})(formula), inner[:, 0], wald.doubts[axis]
        exponents = list(dict.fromkeys(_exponents(formula)))
        for exponent in exponents if len(exponents) <= _MOST_EXPONENTS else ():
            if exponent.parameters != formula.parameters:
                continue
            replaced: dict[Formula, Real] = {exponent: _INNER}
            if isinstance(negated := -exponent, Formula):  # 1 − logistic(t) is logistic(−t)
                replaced[negated] = -_INNER
            outer = substitution({}, replaced)(formula)
            if isinstance(outer, Formula) and outer.parameters == _INNER.parameters:
                value, slip, error, doubt, _ = self._spread(exponent)
                yield (
                    outer,
                    value + self._wald.z * error * _PLACES,
                    doubt + slip / (self._wald.z * error),
                )


def _varying(formula: Formula) -> Iterator[Formula]:
    return filter(varies, parts([formula]))


def _exponents(formula: Formula) -> Iterator[Formula]:
    """What `exp`, `logistic`, `pnorm` and powers of constants are taken of, the innermost first."""
    for part in _varying(formula):
        is_power = part.operation == "power" and not varies(part.operands[0])
        if is_power or part.operation in ("exp", "expm1", "logistic", "pnorm"):
            exponent = part.operands[-1]
            assert isinstance(exponent, Formula)
            yield exponent


def _gaps(formula: Formula) -> Iterator[Formula]:
    """The formula has a corner where one of these is 0."""
    for part in _varying(formula):
        if part.operation in ("abs", "min", "max"):
            first, *rest = part.operands
            gap = first - rest[0] if rest else first
            if isinstance(gap, Formula) and varies(gap):
                yield gap
