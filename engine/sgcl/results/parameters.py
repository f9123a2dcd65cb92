"""What the data say of a model's parameters."""

from typing import Literal, NamedTuple

from sgcl.common.origins import Origin
from sgcl.results.posteriors import Figure, Posterior


class FittedParameter(NamedTuple):
    name: str
    origin: Origin  # of its name in `param`
    estimate: Figure
    # None for a parameter that is not identified, or that lies on a boundary.
    standard_error: Figure | None
    interval: tuple[Figure, Figure] | None  # 95%; an end of a profile interval may be infinite


class Fit(NamedTuple):
    log_likelihood: Figure  # below 1 it counts decimal places
    aic: Figure
    converged: bool
    parameters: tuple[FittedParameter, ...]
    covariance: tuple[tuple[float | None, ...], ...]  # None where a standard error is
    intervals: Literal["wald", "profile"]
    evaluations: int


class IntegratedParameter(NamedTuple):
    origin: Origin  # of its name in `param`
    posterior: Posterior
    prior: Posterior | None = None  # for a chart, where the prior reads no other parameter


class Integration(NamedTuple):
    method: str  # as it reads after "integrated numerically by"
    evaluations: int
    parameters: tuple[IntegratedParameter, ...]
