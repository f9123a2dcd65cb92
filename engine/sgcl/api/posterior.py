"""The posterior of one variable, as Python users meet it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from sgcl import results
from sgcl.api import notebook
from sgcl.api.model import Model
from sgcl.common import limits
from sgcl.presentation import figures, quantiles, report
from sgcl.results import Figure, Masses

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes


def as_number(figure: Figure, *, places: bool = False) -> float:
    number = figures.as_float(figure, places=places)
    return math.nan if number is None else number


def bounds_of(named: report.Named) -> dict[str, Any]:
    return report.convert(
        named,
        lambda _, figure: figures.outward_floats(figure.bounds or (None, None)),
        lambda figure: figure.bounds is not None,
    )


class Posterior:
    """The distribution of one variable at the end of a model, given all its observations.

    Floats have only the digits that hold. They are NaN where none does, as after an unfinished
    `while`: `bounds` then has the ranges.
    """

    def __init__(self, model: Model, posterior: results.Posterior | None) -> None:
        self._model = model
        self._posterior = posterior
        self._longest = posterior.masses if posterior else None

    @property
    def _own(self) -> results.Posterior:
        if self._posterior is None:
            raise AttributeError(
                "the model returns no variable: add `return X;` to it, or ask for result['X']"
            )
        return self._posterior

    @property
    def _named(self) -> report.Named:
        masses = self._own.masses
        return {**figures.moments(self._own), "masses": masses and masses.figures}

    @property
    def variable(self) -> str:
        return self._own.variable

    @property
    def mean(self) -> float:
        return as_number(self._own.mean)

    @property
    def variance(self) -> float:
        return as_number(self._own.variance)

    @property
    def stddev(self) -> float:
        return as_number(self._own.stddev)

    @property
    def skewness(self) -> float | None:
        """None for a point mass."""
        return self._own.skewness and as_number(self._own.skewness, places=True)

    @property
    def kurtosis(self) -> float | None:
        """Not the excess: it is 3 for a normal distribution. None for a point mass."""
        return self._own.kurtosis and as_number(self._own.kurtosis)

    @cached_property
    def masses(self) -> NDArray[np.float64] | None:
        """The probability of each of `values`. None for a real variable."""
        masses = self._own.masses
        return None if masses is None else np.array([*map(as_number, masses.figures)], np.float64)

    @property
    def values(self) -> NDArray[np.int64] | None:
        """The consecutive values whose masses are listed; they need not start at 0."""
        masses = self._own.masses
        if masses is None:
            return None
        return np.arange(masses.first, masses.first + len(masses.figures))

    @property
    def decimal(self) -> dict[str, Any]:
        """Each figure as a `Decimal` with all the digits that hold, however large or small."""
        precision = self._model.run.options.precision

        def decimal(name: str, figure: Figure) -> object:
            digits = (
                figures.FLOAT_DIGITS if precision is None else figures.digits_of_bits(precision)
            )
            return figures.rounded(figure, digits, places=name in ("skewness", "log_evidence"))

        return report.convert(self._named, decimal, lambda figure: figure.value is not None)

    @property
    def exact(self) -> dict[str, Any]:
        """Each rational figure as a `Fraction`. Empty without `rational=True`."""
        return report.convert(self._named, lambda _, f: f.exact, lambda f: f.exact is not None)

    @property
    def bounds(self) -> dict[str, Any]:
        """Each figure's `(low, high)`. Empty without `bounds=True` or an unfinished `while`."""
        return bounds_of(self._named)

    @overload
    def quantile(self, level: float) -> int: ...
    @overload
    def quantile(self, level: Sequence[float] | NDArray[Any]) -> NDArray[np.int64]: ...
    def quantile(self, level: Any) -> int | NDArray[np.int64]:
        """The least k with P(X ≤ k) ≥ level. Masses beyond those listed are computed if needed."""
        if np.ndim(level):
            return np.array([self.quantile(each) for each in level], np.int64)
        if not quantiles.LOWEST_LEVEL <= level <= 1 - quantiles.LOWEST_LEVEL:
            raise ValueError(f"the level of a quantile must lie between 0 and 1, not {level}")
        if not self._own.integer:
            raise ValueError(
                f"{self.variable} is real: the method gives its moments, but no quantiles"
            )
        if not self._model.inference.finished:
            raise ValueError("an unfinished `while` leaves only bounds, and no quantiles")
        # By Markov's inequality on the fourth central moment, the quantile is at most this.
        reach = self.stddev * ((self.kurtosis or 1) / (1 - level)) ** 0.25
        enough = self.mean + reach + 2
        masses = self._longest or self._masses_below(None)
        while (found := quantiles.quantile(masses, level)) is None:
            listed = len(masses.figures)
            if not masses.first + listed < enough or listed >= limits.MAX_MASSES:
                raise ValueError(
                    f"the masses of {self.variable} are not known well enough for the quantile "
                    f"at {level}; a higher `precision` may tell it"
                )
            longer = self._masses_below(
                int(min(enough + 1, max(masses.first, self.mean) + 2 * listed + 8))
            )
            if longer.first + len(longer.figures) <= masses.first + listed:
                enough = 0  # the engine has no more to list
            masses = longer
        return found

    def interval(self, level: float = 0.95) -> tuple[int, int]:
        """The equal-tailed credible interval, both ends included."""
        if not 0 < level < 1:
            raise ValueError(f"the level of an interval must lie between 0 and 1, not {level}")
        low, high = quantiles.central_levels(level)
        return self.quantile(low), self.quantile(high)

    def _masses_below(self, limit: int | None) -> Masses:
        options = self._model.run.options._replace(variable=self.variable, masses=True, limit=limit)
        self._longest = self._model.again(options).inference.posteriors[0].masses or Masses(0, ())
        return self._longest

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the posterior with matplotlib, on new axes or on those given."""
        from sgcl.presentation import plots

        plots.require_matplotlib()
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=plots.SIZE, layout="constrained")
        plots.draw(self._own, ax)
        return ax

    def __repr__(self) -> str:
        return f"<Posterior {self.variable}: {figures.mean_and_spread(self._own)}>"

    def _repr_html_(self) -> str:
        return notebook.html([self._own], None)
