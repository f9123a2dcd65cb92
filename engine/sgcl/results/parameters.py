"""What the data say of a model's parameters."""

from collections.abc import Mapping
from itertools import chain
from typing import Any, Literal, NamedTuple

from sgcl.common.origins import Origin
from sgcl.results.posteriors import Figure, Posterior


class FittedParameter(NamedTuple):
    """A parameter, or a *derived* one: a returned function of parameters alone."""

    name: str
    origin: Origin  # of its name in `param`, or of the `return`
    estimate: Figure
    # None for a parameter that is not identified, or that lies on a boundary.
    standard_error: Figure | None
    interval: tuple[Figure, Figure] | None  # an end of a profile interval may be infinite
    why_no_standard_error: str | None = None  # a sentence, if derived; the others have warnings


class Fit(NamedTuple):
    log_likelihood: Figure  # below 1 it counts decimal places
    aic: Figure
    converged: bool
    parameters: tuple[FittedParameter, ...]
    covariance: tuple[tuple[float | None, ...], ...]  # None where a standard error is
    intervals: Literal["wald", "profile"]  # of `parameters`; those of `derived` are Wald's
    evaluations: int
    derived: tuple[FittedParameter, ...] = ()
    level: float = 0.95  # of the intervals
    with_uncertainty: bool = False  # the variables' posteriors allow for that of the estimates
    effects: str | None = None  # how normal effects were integrated out, as it reads after "by"

    def named(self, name: str) -> FittedParameter | None:
        return next(
            (each for each in chain(self.parameters, self.derived) if each.name == name), None
        )


class IntegratedParameter(NamedTuple):
    origin: Origin  # of its name in `param`
    posterior: Posterior
    prior: Posterior | None = None  # for a chart, where the prior reads no other parameter


class Sampling(NamedTuple):
    """How well the chains did."""

    effective_draws: float  # the least of any parameter or effect
    r_hat: float  # the greatest
    divergences: int
    draws: Mapping[str, Any]  # of each parameter and effect, an array by chain and draw


class Integration(NamedTuple):
    method: str  # as it reads after "integrated numerically by"
    evaluations: int
    parameters: tuple[IntegratedParameter, ...]
    sampling: Sampling | None = None
    effects: int = 0  # how many normal effects were integrated or sampled with the parameters
