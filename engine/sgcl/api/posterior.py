"""The posterior of one variable, as Python users meet it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from sgcl import results
from sgcl.api import notebook
from sgcl.api.errors import ModelError
from sgcl.api.model import Model, portable
from sgcl.api.values import read_fraction, read_level
from sgcl.presentation import figures, report
from sgcl.presentation.intervals import central_levels
from sgcl.results import Figure, InferenceError, Masses

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from fractions import Fraction

    from matplotlib.axes import Axes

_ONLY_BOUNDS = "an unfinished `while` leaves only bounds, and no quantiles"


def as_number(figure: Figure, *, places: bool = False) -> float:
    number = figures.as_float(figure, places=places)
    return math.nan if number is None else number


def bounds_of(named: report.Named) -> dict[str, Any]:
    return report.convert(
        named,
        lambda _, figure: figures.outward_floats(figure.bounds or (None, None)),
        lambda figure: figure.bounds is not None,
    )


def axes_or_new(axes: Axes | None) -> Axes:
    from sgcl.presentation import plots

    plots.require_matplotlib()
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=plots.SIZE, layout="constrained")
    return axes


def _asked(question: Callable[[Fraction], Figure], at: Fraction) -> Figure:
    try:
        return question(at)
    except InferenceError as error:
        raise ModelError(error.message) from None


def _at_each(
    x: Any, question: Callable[[Fraction], Figure], at_infinity: float
) -> float | NDArray[np.float64]:
    def at(value: Any) -> float:
        if not math.isfinite(value):
            return math.nan if math.isnan(value) else at_infinity if value > 0 else 0.0
        return as_number(_asked(question, read_fraction(value, "x")))

    if not np.ndim(x):
        return at(x)
    return np.array([at(value) for value in np.ravel(x)], np.float64).reshape(np.shape(x))


class Posterior:
    """The distribution of one variable at the end of a model, given all its observations.

    Floats have only the digits that hold. They are NaN where none does, as after an unfinished
    `while`: `bounds` then has the ranges.
    """

    def __init__(self, model: Model, posterior: results.Posterior | None) -> None:
        self._model = model
        self._posterior = posterior

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_posterior": self._posterior and portable(self._posterior)}

    @property
    def _own(self) -> results.Posterior:
        if self._posterior is None:
            if report.is_chosen(self._model.run):
                first = self._model.inference.posteriors[0].variable
                raise AttributeError(f"the model returns several items: ask for result[{first!r}]")
            raise AttributeError(
                "the model returns no variable: add `return X;` to it, or ask for result['X']"
            )
        return self._posterior

    @property
    def _named(self) -> report.Named:
        masses = self._own.masses
        return {**figures.moments(self._own), "masses": masses and masses.figures}

    @property
    def _named_quantiles(self) -> report.Named:
        known = self._posterior and self._posterior.quantiles
        return {"quantiles": {float(level): x for level, x in known.items()} if known else None}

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
            return figures.rounded(figure, digits, places=figures.counts_places(name))

        named = {**self._named, **self._named_quantiles}
        return report.convert(named, decimal, lambda figure: figure.value is not None)

    @property
    def exact(self) -> dict[str, Any]:
        """Each rational figure as a `Fraction`. Empty without `rational=True`."""
        return report.convert(self._named, lambda _, f: f.exact, lambda f: f.exact is not None)

    @property
    def bounds(self) -> dict[str, Any]:
        """Each figure's `(low, high)`. Empty without `bounds=True` or an unfinished `while`."""
        return bounds_of(self._named)

    @property
    def quantiles(self) -> dict[float, float] | None:
        """Those that `infer` was asked for, by level. `quantile` gives any other."""
        known = self._own.quantiles
        return None if known is None else {float(q): self._as_value(x) for q, x in known.items()}

    @property
    def density(self) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
        """Values of a real variable and the density at each, for a chart."""
        density = self._own.density
        return density and (np.array(density.x), np.array(density.y))

    @property
    def atoms(self) -> dict[float, float] | None:
        """The values of a real variable that have a probability of their own, with it."""
        atoms = self._own.atoms
        return None if atoms is None else {as_number(x): as_number(mass) for x, mass in atoms}

    @overload
    def quantile(self, level: float) -> Any: ...  # an int for a count, and otherwise a float
    @overload
    def quantile(self, level: Sequence[float] | NDArray[Any]) -> NDArray[Any]: ...
    def quantile(self, level: Any) -> Any:
        """The least x with P(X ≤ x) ≥ level; an array for several levels."""
        levels = [read_level(each, "a quantile") for each in np.ravel(level)]
        found = self._quantiles_at(levels)
        if not np.ndim(level):
            return found[0]
        return np.array(found, np.int64 if self._own.integer else np.float64).reshape(
            np.shape(level)
        )

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The equal-tailed credible interval, both ends included."""
        low, high = self._quantiles_at(central_levels(read_level(level, "an interval")))
        return low, high

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Sequence[float] | NDArray[Any]) -> NDArray[np.float64]: ...
    def cdf(self, x: Any) -> float | NDArray[np.float64]:
        """P(X ≤ x); an array for several values."""
        if not self._own.integer:
            return _at_each(x, self._distribution().cdf, 1.0)
        values = np.asarray(x, np.float64)
        masses = self._masses_up_to(values[np.isfinite(values)].max(initial=-math.inf))
        below = np.cumsum([0.0, *map(as_number, masses.figures)]).clip(max=1)
        listed = np.nan_to_num(np.floor(values) - masses.first + 1).clip(0, len(below) - 1)
        found = np.where(values == math.inf, 1.0, below[listed.astype(np.int64)])
        found = np.where(np.isnan(values), math.nan, found)
        return found if np.ndim(x) else float(found)

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: Sequence[float] | NDArray[Any]) -> NDArray[np.float64]: ...
    def pdf(self, x: Any) -> float | NDArray[np.float64]:
        """The density of a real variable, without its `atoms`; an array for several values."""
        if self._own.integer:
            raise ValueError(f"{self.variable} is a count: it has `masses`, and no density")
        return _at_each(x, self._distribution().pdf, 0.0)

    def _as_value(self, figure: Figure) -> Any:
        if self._own.integer and figure.value is not None and figure.value.is_finite():
            return int(figure.value)
        return as_number(figure)

    def _quantiles_at(self, levels: Sequence[Fraction]) -> list[Any]:
        known = dict(self._own.quantiles or {})
        if wanted := tuple(sorted({level for level in levels if level not in known})):
            if self._own.integer:
                known |= self._again(levels=wanted).quantiles or {}
            else:
                distribution = self._distribution()
                known |= {level: _asked(distribution.quantile, level) for level in wanted}
        for level in levels:
            if level not in known or known[level].value is None:
                raise ValueError(
                    f"the quantile of {self.variable} at {float(level)} is not known well enough; "
                    "a higher `precision` may tell it"
                )
        return [self._as_value(known[level]) for level in levels]

    def _distribution(self) -> results.RealDistribution:
        own = self._own
        if own.distribution is None and own.why_no_density is None:
            own = self._again()
            self._posterior = self._own._replace(
                distribution=own.distribution, why_no_density=own.why_no_density
            )
        if own.distribution is None:
            raise ValueError(own.why_no_density or f"{self.variable} has only its moments")
        return own.distribution

    def _masses_up_to(self, last: float) -> Masses:
        if not self._model.inference.finished:
            raise ValueError(_ONLY_BOUNDS)
        masses = self._own.masses
        if masses is None or last >= masses.first + len(masses.figures):
            # By Markov's inequality on the fourth moment, less than 1e-8 lies beyond this.
            reach = self.mean + 100 * self.stddev * (self.kurtosis or 1) ** 0.25
            masses = self._again(limit=int(max(min(last, reach), 0)) + 2).masses
        if masses is None:
            raise ValueError(f"the masses of {self.variable} could not be computed")
        return masses

    def _again(self, **changes: Any) -> results.Posterior:
        """This posterior, from a run with other options."""
        model = self._model
        if not model.inference.finished:
            raise ValueError(_ONLY_BOUNDS)
        options = model.run.options._replace(masses=True, **changes)
        if self.variable in model.run.analysis.variables:
            options = options._replace(variable=self.variable)
        inference = model.again(options).inference
        parameters = inference.integration.parameters if inference.integration else ()
        posteriors = (*inference.posteriors, *(each.posterior for each in parameters))
        return next(each for each in posteriors if each.variable == self.variable)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the posterior with matplotlib, on new axes or on those given."""
        from sgcl.presentation import plots

        ax = axes_or_new(ax)
        plots.draw(self._own, ax)
        return ax

    def __repr__(self) -> str:
        return f"<Posterior {self.variable}: {figures.mean_and_spread(self._own)}>"

    def _repr_html_(self) -> str:
        return notebook.html([self._own], None)
