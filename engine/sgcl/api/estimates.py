"""What `sgcl.fit` returns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sgcl import results
from sgcl.api import arrays
from sgcl.api.posterior import as_number, axes_or_new
from sgcl.api.result import Result
from sgcl.presentation import tables
from sgcl.presentation.exports import covariance_table
from sgcl.presentation.frames import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimate(NamedTuple):
    """A parameter, or a function of parameters.

    What is not identified, lies on a boundary or is not smooth has no standard error.
    """

    name: str
    estimate: float
    standard_error: float | None
    interval: tuple[float, float] | None  # 95%, unless another `level` was asked for


class Fit(Result):
    """Maximum likelihood estimates. As a `Result`, it gives the variables at those estimates."""

    @property
    def _fit(self) -> results.Fit:
        fit = self._model.inference.fit
        assert fit is not None
        return fit

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The `Estimate` of each parameter, by name."""
        return {each.name: _estimate(each) for each in self._fit.parameters}

    @property
    def derived(self) -> dict[str, Estimate]:
        """The `Estimate` of each returned function of parameters alone, by the delta method."""
        return {each.name: _estimate(each) for each in self._fit.derived}

    @property
    def estimates(self) -> dict[str, float]:
        """The values alone, as `constants=` and a `Likelihood` take them."""
        return {each.name: as_number(each.estimate) for each in self._fit.parameters}

    @property
    def arrays(self) -> dict[str, NDArray[np.float64]]:
        """The estimates of each array or returned list, in the order of its `table`."""
        named = {each.name: as_number(each.estimate) for each in self._fit.derived}
        found = arrays.gathered(self.estimates | named)
        return {name: each.values for name, each in found.items() if each.indices}

    def covariance_table(self) -> Table:
        """`covariance` with the parameters' names on its columns, and in a first column."""
        return covariance_table(self._fit)

    @property
    def covariance(self) -> NDArray[np.float64]:
        """Of the estimates, in the order of `parameters`. NaN where a standard error is None."""
        size = len(self._fit.parameters)
        entries = [math.nan if x is None else x for row in self._fit.covariance for x in row]
        return np.array(entries, np.float64).reshape(size, size)

    @property
    def log_likelihood(self) -> float:
        return as_number(self._fit.log_likelihood, places=True)

    @property
    def aic(self) -> float:
        return as_number(self._fit.aic)

    @property
    def converged(self) -> bool:
        return self._fit.converged

    def plot(self, ax: Axes | None = None, name: str | None = None) -> Axes:
        """Draw the estimates, or one array or list. `fit["N"].plot()` draws a variable."""
        from sgcl.presentation import plots

        if name is not None:
            return super().plot(ax, name)
        ax = axes_or_new(ax)
        plots.draw_fit(self._fit, ax)
        return ax

    def __repr__(self) -> str:
        fit = self._fit
        rows = [*tables.aligned(tables.fit_rows(fit)), *tables.aligned(tables.likelihood_rows(fit))]
        text = "\n  ".join([tables.fit_title(fit), *rows])
        if fit.derived:
            rows = [*tables.aligned(tables.derived_rows(fit)), *tables.derived_notes(fit)]
            text += "\n" + "\n  ".join([tables.DERIVED_TITLE, *rows])
        return text


def _estimate(parameter: results.FittedParameter) -> Estimate:
    error, interval = parameter.standard_error, parameter.interval
    return Estimate(
        parameter.name,
        as_number(parameter.estimate),
        None if error is None else as_number(error),
        None if interval is None else (as_number(interval[0]), as_number(interval[1])),
    )
