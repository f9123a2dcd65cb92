"""What `sgcl.likelihood` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sgcl.api.errors import ModelError, described, located
from sgcl.results import InferenceError
from sgcl.running import pipeline

if TYPE_CHECKING:
    from sgcl.running import queries

Points: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
_Array: TypeAlias = NDArray[np.float64]
_Answer = TypeVar("_Answer")


class Likelihood:
    """The exact log-likelihood of a model, as a function of its parameters.

    A point is a list or an array in the order of `names`, a mapping by name, or keywords. Many
    points are an array with one row each, or a mapping of arrays, which are broadcast together.
    They are computed together, which is far quicker than one by one. Outside the parameters' ranges
    the log-likelihood is -inf.
    """

    def __init__(self, name: str, checked: pipeline.Run) -> None:
        self._name = name
        self._checked = checked
        program = checked.analysis.program
        if program is None:
            raise ModelError(described(checked, name, "error"), located(checked))
        from sgcl.running.queries import likelihood

        self._compiled: queries.Likelihood = self._guarded(lambda: likelihood(program))

    def __reduce__(self) -> tuple[Any, ...]:
        return Likelihood, (self._name, self._checked)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order in which they are declared."""
        return tuple(self._compiled.names)

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """The lowest and the highest value of each parameter; infinite where there is none."""
        return self._compiled.ranges

    def __call__(self, points: Points | None = None, /, **values: ArrayLike) -> Any:
        """A float for one point, and an array for several."""
        rows, shape = self._rows(points, values)
        return _shaped(self._guarded(lambda: self._compiled.log_likelihood(rows)), shape)

    def gradient(self, points: Points | None = None, /, **values: ArrayLike) -> _Array:
        """The derivatives of the log-likelihood, along the last axis in the order of `names`."""
        return self.with_gradient(points, **values)[1]

    def with_gradient(
        self, points: Points | None = None, /, **values: ArrayLike
    ) -> tuple[Any, _Array]:
        """The log-likelihood and its gradient, for the price of the gradient."""
        rows, shape = self._rows(points, values)
        found, slopes = self._guarded(lambda: self._compiled.with_gradient(rows))
        return _shaped(found, shape), slopes.reshape(*shape, len(self.names))

    def log_prior(self, points: Points | None = None, /, **values: ArrayLike) -> Any:
        """The log density of the model's priors."""
        rows, shape = self._rows(points, values)
        return _shaped(self._guarded(lambda: self._compiled.log_prior(rows)), shape)

    def log_posterior(self, points: Points | None = None, /, **values: ArrayLike) -> Any:
        """The log prior plus the log-likelihood: what a sampler needs."""
        return self.log_prior(points, **values) + self(points, **values)

    def __repr__(self) -> str:
        return f"<Likelihood of {', '.join(self.names)}>"

    def _rows(
        self, points: Points | None, values: Mapping[str, ArrayLike]
    ) -> tuple[_Array, tuple[int, ...]]:
        """One row for each point, and the shape that the points came in."""
        names, listed = self.names, ", ".join(self.names)
        if points is not None and values:
            raise TypeError("give the parameters as one argument or as keywords, not as both")
        given: Any = values if points is None else points
        labels = list(given.keys()) if hasattr(given, "keys") else []
        if points is None or any(isinstance(label, str) for label in labels):  # a DataFrame too
            if unknown := [label for label in labels if label not in names]:
                raise ValueError(f"{unknown[0]!r} is not among the parameters {listed}")
            if absent := [name for name in names if name not in labels]:
                raise ValueError(f"no value is given for {', '.join(absent)}")
            columns = (np.asarray(given[name], np.float64) for name in names)
            array = np.stack(np.broadcast_arrays(*columns), axis=-1)
        else:
            array = np.asarray(given, np.float64)
            if len(names) == 1 and not array.ndim:
                array = array[None]
        if array.shape[-1:] != (len(names),):
            raise ValueError(
                f"a point has one value for each of {listed}, so its last axis must have the "
                f"length {len(names)}; the shape is {array.shape}"
            )
        return array.reshape(-1, len(names)), array.shape[:-1]

    def _guarded(self, compute: Callable[[], _Answer]) -> _Answer:
        try:
            return compute()
        except InferenceError as error:
            run = pipeline.assemble(self._checked.text, self._checked.analysis, outcome=error)
            raise ModelError(described(run, self._name, "error"), located(run)) from None


def _shaped(values: _Array, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])
