"""What checking a model against its data, simulating from it and comparing models give."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple

from sgcl.common.origins import Origin
from sgcl.results.findings import Notice


class Prediction(NamedTuple):
    """An observation, and its distribution given those before it. An event has the value 1."""

    origin: Origin
    cell: str  # as `y[3, 2]`; empty if the value is no cell of the data
    value: int
    mean: float
    variance: float
    probability: float  # of the value
    below: float  # the probability of a smaller one
    residual: float  # a randomised quantile residual, which is standard normal under the model
    surprise: float  # twice the smaller of the two tails that include the value, and at most 1
    log_probability: float


class LineCheck(NamedTuple):
    """All the observations of one `observe`."""

    origin: Origin
    count: int  # type: ignore[assignment]  # it hides the method of tuples
    zeros: int
    expected_zeros: float
    dispersion: float | None  # None if each observation was certain
    # For a rootogram: how many values are, and should be, in each bin of `width` from `first` on.
    first: int
    width: int
    observed: tuple[int, ...]
    expected: tuple[float, ...]
    surprising: tuple[Prediction, ...]  # the most surprising first
    misfit: Notice | None
    is_judged: bool  # events are not, nor what only some arms of a branch observe


class Assessment(NamedTuple):
    observations: tuple[Prediction, ...]  # in the order of execution
    lines: tuple[LineCheck, ...]
    notices: tuple[Notice, ...]
    log_likelihood: float
    at_estimates: bool


class SimulatedData(NamedTuple):
    """One `data` of a model, in all replicates."""

    name: str
    values: list[Any]  # as it is declared: numbers, texts and None, or rows of those
    columns: tuple[str, ...]  # their names, if it has any
    # For each simulated cell, by its row and column from 0: its column in `Simulation.draws`.
    cells: Mapping[tuple[int, int | None], int]


class Simulation(NamedTuple):
    draws: Any  # an array of counts, by replicate and cell
    data: tuple[SimulatedData, ...]  # those with a simulated cell
    parameters: Mapping[str, Any]  # for each free parameter, its value in each replicate
    basis: Literal["given", "estimates", "posterior"]
    seed: int


class Observed(NamedTuple):
    """The observations of a model."""

    values: Counter[int]
    sources: frozenset[Hashable]  # files, and data that are written in the model
    places: Counter[Any] | None  # with their values; None if some values are no cells

    def agrees_with(self, other: "Observed") -> bool:
        """One table may be wide and the other long, so other sources need only the same values."""
        if self.sources == other.sources and self.places and other.places:
            return self.places == other.places
        return self.values == other.values


class ComparedModel(NamedTuple):
    file: str
    log_likelihood: float
    parameters: int
    aic: float
    delta_aic: float
    weight: float
    converged: bool
